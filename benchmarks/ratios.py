"""Measure whydl against its targets, side by side with its peers, and print Markdown tables.

Soufflé is the binary that SOUFFLE names, or else the one on the PATH. Tools take turns, and a
figure is the median of the repeats. Results that disagree end the run.
"""

import argparse
import statistics
import sys
import tempfile
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

from benchmarks import data_sets, shapes
from benchmarks.enumeration import Plan, measure
from benchmarks.harness import against
from benchmarks.harness.processes import Failure, alternate, apart, run
from benchmarks.harness.reporting import (
    figure,
    machine,
    megabytes,
    print_table,
    seconds,
    write_json,
)
from benchmarks.harness.side_by_side import (
    TEN_LINES,
    WHYDL,
    Limits,
    an_answer,
    compare_run,
    compare_why,
    why,
)

LARGE = ["transclosure/facebook", "transclosure/bitcoin", "andersen/100", "csda/10"]
SMALL = ["andersen/hmmer", "galen/50", "doctors/100k"]


@cache
def explained(name, limits):
    data_set = data_sets.find(name)
    return compare_why(data_set, an_answer(data_set), limits)


def verdict(met):
    return "–" if met is None else "yes" if met else "**no**"


def time_ratio(mine, theirs, most):
    """The cells that compare two runs' times, and whether the ratio is known to be small enough."""
    if theirs is None or not (mine.finished or theirs.finished):
        return [seconds(mine), seconds(theirs), "–"], None
    ratio = mine.seconds / theirs.seconds
    bound = "over " if not mine.finished else "" if theirs.finished else "under "
    met = ratio <= most
    known = not bound or met == (bound == "under ")
    return [seconds(mine), seconds(theirs), f"{bound}{figure(ratio)}×"], met if known else None


def against_souffle(titles, compare, most_large, most_small, options):
    yield *titles, "Ratio", "At most", "Met"
    for name in options.data_sets:
        most = most_large if name in LARGE else most_small if name in SMALL else None
        cells, met = time_ratio(*compare(name), most or 0)
        yield name, *cells, f"{most}×" if most else "–", verdict(met if most else None)


def cold_why(options):
    """A cold `why --limit 1`, against `souffle -t explain` writing no output"""
    titles = ("Data set", "whydl why", "souffle -t explain")
    return against_souffle(titles, lambda n: explained(n, options.limits), 0.4, 1.0, options)


def run_to_files(options):
    """`run -D`, against plain `souffle`"""

    def compare(name):
        return compare_run(data_sets.find(name), options.limits)

    return against_souffle(("Data set", "whydl run", "souffle"), compare, 0.7, 1.5, options)


def memory(options):
    """Peak memory of a cold `why --limit 1`; the target is twice Soufflé's plus 150 MB"""
    yield "Data set", "whydl why", "souffle -t explain", "At most", "Met"
    for name in options.data_sets:
        mine, theirs = explained(name, options.limits)
        if theirs is None or not (mine.finished and theirs.finished):
            yield name, megabytes(mine), megabytes(theirs), "–", "–"
            continue
        most = 2 * theirs.megabytes + 150
        met = verdict(mine.megabytes <= most)
        yield name, megabytes(mine), megabytes(theirs), f"{most:,.0f} MB", met


def supports_per_second(options):
    """Supports per second up to 10,000, from the question on, with the model evaluated"""
    peers = ("paper", "clingo") if find_spec("clingo") else ("paper",)
    yield "Answer", "whydl", "The paper's method", "clingo", "Ratio to the paper", "At least", "Met"
    for name, least in (("transclosure/facebook", 100), ("doctors/100k", 30)):
        data_set = data_sets.find(name)
        facts = data_sets.answers_with_many_supports(data_set)
        plan = Plan(facts[: options.answers], timeout=options.answer_timeout, peers=peers)
        for answer in apart(measure, data_set, plan)["answers"]:
            runs = [answer.get(method) for method in ("whydl", "paper", "clingo")]
            mine, paper, clingo = (one and one["supports"] / one["seconds"] for one in runs)
            # A peer that found nothing in the time given has no rate yet.
            met = None
            if paper:
                met = mine >= least * paper and (mine > clingo if clingo else None)
            ratio_cell = f"{figure(mine / paper)}×" if paper else "–"
            target = f"{least}×, and clingo's"
            yield f"`{answer['fact']}`", *map(rate_cell, runs), ratio_cell, target, verdict(met)


def rate_cell(one):
    if one is None:
        return "–"
    rate = figure(one["supports"] / one["seconds"])
    return f"{rate} ({one['supports']:,} in {figure(one['seconds'])} s)"


def hmmer(options):
    """hmmer's sample answers, with the model evaluated"""
    data_set = data_sets.find("andersen/hmmer")
    facts = list(data_sets.sample_answers(data_set))[: options.answers]
    plan = Plan(facts, timeout=options.answer_timeout)
    runs = [answer["whydl"] for answer in apart(measure, data_set, plan)["answers"]]
    yield "Supports", "Median", "Slowest", "At most", "Met"
    never = float("inf")
    first = [one["tenth_seconds"] or never for one in runs]
    every = [one["seconds"] if one["supports"] == plan.limit else never for one in runs]
    for title, times, most in (("the first 10", first, 0.1), ("10,000", every, 5)):
        median = statistics.median(times)
        cells = (
            f"over {plan.timeout:g} s" if time == never else f"{figure(time)} s"
            for time in (median, max(times))
        )
        unknown = median == never and plan.timeout < most
        yield title, *cells, f"{most} s", verdict(None if unknown else median <= most)


def largest(options):
    """A cold `why --limit 1` on the largest input"""
    data_set = data_sets.find(options.largest)
    mine = why(data_set, an_answer(data_set), options.limits)
    yield "Data set", "Time", "Peak memory", "At most", "Met"
    met = mine.megabytes <= 6000 and (mine.finished or None)
    yield data_set.name, seconds(mine), megabytes(mine), "6,000 MB", verdict(met)


def scaling(options):
    """A cold `why --limit 1` on ten times the input"""
    pair = [
        data_sets.find(f"andersen/{copies}") for copies in (options.copies, 10 * options.copies)
    ]
    # The larger data set holds the smaller, so one answer serves both.
    starters = [partial(why, one, an_answer(pair[0]), options.limits) for one in pair]
    small, large = alternate(starters, options.limits.repeats, options.limits.patience)
    yield "Measure", pair[1].name, pair[0].name, "Ratio", "At most", "Met"
    cells, met = time_ratio(large, small, 13)
    yield "time", *cells, "13×", verdict(met)
    ratio = large.megabytes / small.megabytes
    met = ratio <= 11 if small.finished and large.finished else None
    yield "memory", megabytes(large), megabytes(small), f"{figure(ratio)}×", "11×", verdict(met)


def start_up(options):
    """`why` on a ten-line program, against `python -c "import numpy"`"""
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "reach.dl")
        program.write_text(TEN_LINES)
        commands = [[*WHYDL, "why", program], [sys.executable, "-c", "import numpy"]]
        starters = [partial(run, command, options.limits.timeout) for command in commands]
        # The first turn fills the caches that every later run finds.
        alternate(starters, 1, 0)
        runs = alternate(starters, 7 * options.limits.repeats, options.limits.patience)
    yield "whydl why", "import numpy", "Ratio", "At most", "Met"
    cells, met = time_ratio(*runs, 2.5)
    yield *cells, "2.5×", verdict(met)


def other_shapes(options):
    """Other shapes: `run -D` within 5× of plain `souffle`, or within one second"""
    yield "Shape", "whydl run", "souffle", "Ratio", "Met", "Peak memory", "A cold `why --limit 1`"
    for name in options.shapes:
        data_set = shapes.find(name)
        mine, theirs = compare_run(data_set, options.limits)
        cells, met = time_ratio(mine, theirs, 5)
        met = (mine.finished and mine.seconds <= 1) or met
        explaining = why(data_set, an_answer(data_set), options.limits) if mine.finished else None
        title = shapes.SHAPES[name].__doc__
        yield title, *cells, verdict(met), megabytes(mine), seconds(explaining)


MEASURES = {
    "why": cold_why,
    "memory": memory,
    "run": run_to_files,
    "supports": supports_per_second,
    "hmmer": hmmer,
    "largest": largest,
    "scaling": scaling,
    "start-up": start_up,
    "shapes": other_shapes,
}


def parse():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ratios", description=__doc__)
    add = parser.add_argument
    known = [*MEASURES, *shapes.SHAPES]
    add("names", nargs="*", metavar="NAME", help=f"all by default: {', '.join(known)}")
    add("--against", metavar="REV", help="compare with this revision; exit with 1 if a tenth worse")
    add("--data-sets", nargs="+", default=LARGE + SMALL, help="for why, memory and run")
    add("--repeats", type=int, default=3, help="turns per comparison (default: 3)")
    add(
        "--patience", type=float, default=10, help="start no turn after these seconds (default: 10)"
    )
    add("--timeout", type=float, default=300, help="seconds per process (default: 300)")
    add("--answers", type=int, default=5, help="per data set, for supports and hmmer (default: 5)")
    add("--answer-timeout", type=float, default=15, help="seconds per answer (default: 15)")
    add("--largest", default="csda/44", help="the data set for largest (default: csda/44)")
    add("--copies", type=int, default=10, help="the smaller andersen, for scaling (default: 10)")
    add("--output", type=Path, default=data_sets.RESULTS, help="the folder for ratios-NAME.json")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"nothing is named {min(unknown)}; there are {', '.join(known)}")
    if min(options.repeats, options.answers) < 1:
        parser.error("--repeats and --answers must be at least 1")
    options.shapes = [name for name in options.names if name in shapes.SHAPES] or shapes.SHAPES
    names = ("shapes" if name in shapes.SHAPES else name for name in options.names or MEASURES)
    options.names = list(dict.fromkeys(names))
    options.limits = Limits(options.repeats, options.patience, options.timeout)
    return options


def main():
    options = parse()
    if options.against:
        if worse := against.compare(options):
            sys.exit(f"\nMore than a tenth worse than {options.against}: {'; '.join(worse)}")
        print(f"\nNothing is more than a tenth worse than {options.against}.")
        return
    for name in options.names:
        print(f"{MEASURES[name].__doc__}:")
        table = MEASURES[name](options)
        rows = print_table(next(table), table)
        print()
        report = {"machine": machine(), "limits": options.limits._asdict(), "rows": rows}
        write_json(options.output / f"ratios-{name}.json", report)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
