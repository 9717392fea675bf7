"""Programs on which an engine can take quadratic time or space, against Soufflé's interpreter.

Each is run at two sizes, the second ten times the first. At both, whydl must take at most 3 times
as long as Soufflé, or one second. The larger may cost at most 13 times the time and the memory.
Soufflé is the binary that SOUFFLE names, or else the one on the PATH. Rows that differ end the run.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks import data_sets
from benchmarks.harness.processes import Failure, alternate, run
from benchmarks.harness.reporting import (
    figure,
    machine,
    megabytes,
    print_table,
    seconds,
    write_json,
)
from benchmarks.harness.side_by_side import WHYDL, Limits, digests, souffle
from benchmarks.ratios import time_ratio, verdict

MOST_TIMES_SOUFFLE = 3
ALWAYS_ENOUGH_SECONDS = 1
MOST_GROWTH = 13


class Case(NamedTuple):
    """`ask` is whydl's command, and `says` a part of what it must print.

    A program may read `link`, a chain as long as its size. Soufflé always evaluates the program,
    and the rows of `run` are compared with its.
    """

    program: Callable[[int], str]
    size: int
    ask: tuple[str, ...] = ("run",)
    says: str = ""
    status: int = 0


def one_question(n):
    return f"""
    .decl road, drive(from: number, to: number)
    road(a, (a + 1) % {n}) :- a = range(0, {n}).
    road(a, (a * 41 + 7) % {n}) :- a = range(0, {n}).
    drive(a, b) :- road(a, b).
    drive(a, c) :- drive(a, b), road(b, c).
    .decl asked() asked() :- drive(0, 2).
    .output asked
    .pragma "magic-transform" "*"
    """


def intervals(body, kind="number", more=""):
    return lambda n: (
        f"""
    .decl block, function(from: {kind}, to: {kind})
    .decl address(at: {kind})
    block(i * 12, i * 12 + 7) :- i = range(0, {n}).
    function(i * 60, i * 60 + 59) :- i = range(0, {n // 5}).
    address(i * 25 + 1) :- i = range(0, {n // 2}).
    {more}
    .decl found(at: {kind}, of: {kind})
    .output found
    found(x, a) :- {body}.
    """
    )


def inline(body):
    return lambda n: (
        f"""
    .decl player(id: number) player(i) :- i = range(0, {n}).
    .decl may_meet(a: number, b: number) inline
    may_meet(a, b) :- player(a), player(b), a != b.
    .decl drawn, found(a: number, b: number)
    drawn(i, i * 7 % {n}) :- i = range(0, {n}, 10).
    .output found
    found(a, b) :- {body}.
    """
    )


def independent(atoms):
    return lambda n: (
        f"""
    .decl pump, working, hour(n: number)
    pump(i) :- i = range(0, 800).
    working(i) :- i = range(0, 800, 3).
    .output hour
    hour(0).
    hour(h + 1) :- hour(h), h < {n}, {atoms}.
    """
    )


def many_rules(rule):
    start = ".decl step, on(n: number)\n.output step\nstep(0). on(0).\n"
    return lambda n: start + "".join(rule.format(at, at + 1) + "\n" for at in range(n))


def eqrel(n):
    return """
    .decl link(a: number, b: number)
    .input link
    .decl same(a: number, b: number) eqrel
    same(a, b) :- link(a, b).
    .decl with_first(b: number) with_first(b) :- same(0, b).
    .output with_first
    """


def eqrel_in_rounds(n):
    return f"""
    .decl next(a: number, b: number) next(i, i + 1) :- i = range(0, {n}).
    .decl same(a: number, b: number) eqrel
    same(0, 2).
    same(c, d) :- same(a, b), next(a, c), next(b, d), b = a + 2.
    .decl with_first(b: number) with_first(b) :- same(0, b).
    .output with_first
    """


def doubling_macros(n):
    macros = "".join(f"#define M{at + 1} M{at} M{at}\n" for at in range(20))
    return f".decl p(x: number)\n.output p\n#define M0 p(1).\n{macros}" + "M20\n" * n


def strings_in_rounds(n):
    return f"""
    .decl name(text: symbol)
    .output name
    name("v0").
    name(cat("v", to_string(i + 1))) :-
        name(s), i = to_number(substr(s, 1, strlen(s) - 1)), i < {n}.
    """


def written_facts(n):
    facts = "".join(f'owns("p{at}", {at * 7 % 1000}).\n' for at in range(n))
    return f".decl owns(who: symbol, what: number)\n.output owns\n{facts}"


def over_timestamps(rule):
    return lambda n: (
        f"""
    .decl event(at: float) event(to_float(i) / 2.0) :- i = range(0, {n}).
    .decl found(at: float, other: float)
    .output found
    found(t, u) :- event(t), {rule}.
    """
    )


def running(aggregate):
    return lambda n: (
        f"""
    .decl sale, found(at: number, amount: number)
    sale(3 * i, i % 17) :- i = range(0, {n}).
    .output found
    found(t, n) :- sale(t, _), n = {aggregate} : {{ sale(u, amount), u <= t }}.
    """
    )


def body_order(n):
    return f"""
    .decl link, colour, reached(a: number, b: number)
    .input link
    colour(i, 1) :- i = range(0, {n + 1}).
    .output reached
    reached(0, 1).
    reached(y, c) :- reached(x, c), colour(y, c), link(x, y).
    """


def under_negation(n):
    skips = "\n".join(f"skip({at}, {at + 2})." for at in range(n))
    return f"""
    .decl link, skip(a: number, b: number) .input link
    .decl closed, reached(a: number) closed(7).
    .decl done() .output done
    {skips}
    reached(y) :- link(0, y); skip(0, y).
    reached(y) :- reached(x), (link(x, y); skip(x, y)), !closed(y).
    done() :- reached({n}).
    """


INSIDE = "block(a, b), address(x), a <= x, x < b"
NESTED = f"{INSIDE}, function(c, d), c <= x, b <= d"
CASES = {
    "one-question": Case(one_question, 8000, ("why", "drive(0, 2)", "--limit", "1"), "drive(0, 2)"),
    "interval-join": Case(intervals(INSIDE), 3000),
    "interval-join-nested": Case(intervals(NESTED), 3000),
    "interval-join-unsigned": Case(intervals(NESTED, "unsigned"), 3000),
    "interval-join-one-long": Case(intervals(INSIDE, more="block(0, 1000000)."), 3000),
    "float-next": Case(over_timestamps("u = min v : { event(v), v > t }"), 30_000),
    "float-window": Case(over_timestamps("event(u), t - u < 1.0, u - t < 1.0"), 30_000),
    "running-count": Case(running("count"), 30_000),
    "running-sum": Case(running("sum amount"), 30_000),
    "running-maximum": Case(running("max amount"), 30_000),
    "body-order": Case(body_order, 20_000),
    "cut-under-negation": Case(under_negation, 2500, ("cut", "done()"), "Cut: 1 fact"),
    "inline-product": Case(inline("drawn(a, b), may_meet(a, b)"), 20_000),
    "inline-negated": Case(inline("drawn(a, b), !may_meet(a + 1, b + 1)"), 20_000),
    "independent-atoms": Case(independent("pump(p), working(p)"), 30_000),
    "independent-compared": Case(independent("pump(p), working(q), p = q + 1"), 30_000),
    "independent-growing": Case(independent("hour(p), working(p)"), 30_000),
    "many-rules-one-recursion": Case(many_rules("step({1}) :- step({0}), on(0)."), 100),
    "large-eqrel-run": Case(eqrel, 10_000),
    "large-eqrel-why": Case(eqrel, 10_000, ("why", "same(0, 2)"), "link(1, 2)"),
    "large-eqrel-cut": Case(eqrel, 10_000, ("cut", "same(0, 2)"), "link(1, 2)"),
    "eqrel-in-rounds": Case(eqrel_in_rounds, 1000),
    "slow-refusal": Case(doubling_macros, 3, ("check",), "program-limit", status=1),
    "strings-in-rounds": Case(strings_in_rounds, 10_000),
    "written-facts": Case(written_facts, 10_000),
}


def measure(name, size, limits):
    """whydl's run and Soufflé's, which is None if it is missing or has nothing to compare."""
    case = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        program, mine, theirs = (Path(folder, each) for each in ("main.dl", "mine", "theirs"))
        program.write_text(case.program(size))
        Path(folder, "link.facts").write_text("".join(f"{n}\t{n + 1}\n" for n in range(size)))
        mine.mkdir()
        theirs.mkdir()
        is_run = case.ask == ("run",)
        command = [*WHYDL, case.ask[0], program, *(["-D", mine] if is_run else case.ask[1:])]
        starters = [lambda: run([*command, "-F", folder], limits.timeout, status=case.status)]
        if souffle() and not case.status:
            starters.append(
                lambda: run([souffle(), program, "-F", folder, "-D", theirs], limits.timeout)
            )

        def check(own, peer=None):
            if own.finished and case.says not in own.output:
                raise Failure(f"for {name}, whydl does not say {case.says}")
            have_rows = is_run and peer and own.finished and peer.finished
            if have_rows and digests(mine) != digests(theirs):
                raise Failure(f"whydl and Soufflé write different rows for {name}")

        return (*alternate(starters, limits.repeats, limits.patience, check), None)[:2]


def is_quick(mine, theirs):
    """None if it takes Soufflé's time to tell, and that is not known."""
    if not mine.finished or mine.seconds <= ALWAYS_ENOUGH_SECONDS:
        return mine.finished
    return time_ratio(mine, theirs, MOST_TIMES_SOUFFLE)[1]


def cells(name, limits):
    size = CASES[name].size
    small, large = (measure(name, each, limits) for each in (size, 10 * size))
    found = [name, f"{size:,}"]
    for mine, theirs in (small, large):
        found += seconds(mine), seconds(theirs), verdict(is_quick(mine, theirs))
    growth = large[0].seconds / small[0].seconds, large[0].megabytes / small[0].megabytes
    found += megabytes(large[0]), *(f"{figure(ratio)}×" for ratio in growth)
    return [*found, verdict(large[0].finished and max(growth) <= MOST_GROWTH)]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cliffs", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"all by default: {', '.join(CASES)}")
    add("--repeats", type=int, default=3, help="turns per comparison (default: 3)")
    add("--patience", type=float, default=2, help="start no turn after these seconds (default: 2)")
    add("--timeout", type=float, default=6, help="seconds per process (default: 6)")
    add("--output", type=Path, default=data_sets.RESULTS, help="the folder for cliffs.json")
    options = parser.parse_args()
    if unknown := set(options.names) - set(CASES):
        parser.error(f"nothing is named {min(unknown)}; there are {', '.join(CASES)}")
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    limits = Limits(options.repeats, options.patience, options.timeout)
    titles = ["Case", "Size", "whydl", "Soufflé", "Met", "whydl at 10×", "Soufflé at 10×"]
    titles += "Met at 10×", "Memory at 10×", "Time grew", "Memory grew", "Growth met"
    rows = print_table(titles, (cells(name, limits) for name in options.names or CASES))
    report = {"machine": machine(), "limits": limits._asdict(), "rows": rows}
    write_json(options.output / "cliffs.json", report)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
