"""What `profile` and `diff` cost, against the evaluations that they cannot do without.

    python -m benchmarks.debugging [DATA_SET] [--edits N] [--seeds N] [--repeats N]

`profile` is timed as a whole process beside `whydl run`, and inside one beside `whydl.load`. For
`diff`, half of the edits remove a random row, and half add one made of two rows' values. It is
timed from loading both versions to the tenth cause. Each cause is then tried in a cold run, and so
is each set with one edit fewer.
"""

import argparse
import random
import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks import data_sets
from benchmarks.harness import processes
from benchmarks.harness.reporting import figure, header, row

LARGE_CAUSES = {
    "a count": "r(n) :- n = count : { e(_, _) }.",
    "a path": "r(0). r(b) :- r(a), e(a, b).",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data_set", nargs="?", default="andersen/hmmer")
    parser.add_argument("--edits", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--unconfirmed", action="store_true", help="skip the cold runs")
    arguments = parser.parse_args()
    data_set = data_sets.find(arguments.data_set)

    header("profile", "Evaluation, s", "With the profile, s", "Ratio")
    command = [sys.executable, "-m", "whydl"]
    starters = [
        partial(processes.run, [*command, name, data_set.program, "-F", data_set.facts], 600)
        for name in ("run", "profile")
    ]
    plain, profiled = (run.seconds for run in processes.alternate(starters, arguments.repeats, 120))
    row("Whole process", figure(plain), figure(profiled), f"{profiled / plain:.2f}×")
    times = (processes.apart(time_profile, data_set) for _ in range(arguments.repeats))
    plain, profiled = map(statistics.median, zip(*times, strict=True))
    row("In one process", figure(plain), figure(profiled), f"{profiled / plain:.2f}×")

    titles = "Removed", "Added", "Edits in each cause", "Two evaluations, s", "diff, s", "Ratio"
    header("diff, by seed", *titles)
    for seed in range(arguments.seeds):
        cells = processes.apart(time_diff, data_set, arguments.edits, seed, arguments.unconfirmed)
        row(seed, *cells)

    header("A large cause", "Edits", "In the cause", "Two evaluations, s", "diff, s", "Ratio")
    for name in LARGE_CAUSES:
        for edits in 1000, 10_000:
            row(name, f"{edits:,}", *processes.apart(time_large_cause, name, edits))


def time_large_cause(name, edits):
    """The new version has this many more links of a chain, and its answer needs them all."""
    import whydl

    text = f".decl e(a: number, b: number) .decl r(n: number) {LARGE_CAUSES[name]}"
    sizes, start = (10_000, 10_000 + edits), time.perf_counter()
    old, new = (whydl.loads(text, {"e": [(n, n + 1) for n in range(size)]}) for size in sizes)
    both = time.perf_counter() - start
    [change] = new.diff(old, f"r({sizes[1]})").changes
    whole = time.perf_counter() - start
    return f"{len(change.cause.added):,}", figure(both), figure(whole), f"{whole / both:.1f}×"


def time_profile(data_set):
    import whydl

    load, start = whydl.load, time.perf_counter()
    model = load(data_set.program, data_set.facts)
    evaluated = time.perf_counter()
    model.profile()
    return evaluated - start, time.perf_counter() - start


def time_diff(data_set, count, seed, is_unconfirmed):
    import whydl

    rows = {file.name: file.read_text().splitlines() for file in sorted(data_set.facts.iterdir())}
    with tempfile.TemporaryDirectory() as folder:
        new_rows = edited(rows, count, random.Random(seed))
        write(new_rows, folder)
        load, start = whydl.load, time.perf_counter()
        old, new = load(data_set.program, data_set.facts), load(data_set.program, folder)
        evaluated = time.perf_counter()
        diff = new.diff(old, answers=10)
        both, whole = evaluated - start, time.perf_counter() - start
    if not all(change.cause for change in diff.changes):
        raise processes.Failure("an answer has no cause")
    for change in () if is_unconfirmed else diff.changes:
        confirm(data_set.program, rows, new_rows, change)
    sizes = " ".join(str(sum(map(len, change.cause))) for change in diff.changes)
    counts = f"{len(diff.removed):,}", f"{len(diff.added):,}"
    return *counts, sizes, figure(both), figure(whole), f"{whole / both:.2f}×"


def edited(rows, count, rng):
    everything = sorted({(name, line) for name, lines in rows.items() for line in lines})
    removed, known, added = set(rng.sample(everything, count // 2)), set(everything), []
    while len(added) < count - len(removed):
        name, line = rng.choice(everything)
        first, rest = line.split("\t")[:1], rng.choice(rows[name]).split("\t")[1:]
        if (fact := (name, "\t".join(first + rest))) not in known:
            known.add(fact)
            added.append(fact)
    return applied(rows, removed, added)


def applied(rows, removed, added):
    return {
        name: [line for line in lines if (name, line) not in removed]
        + [line for other, line in added if other == name]
        for name, lines in rows.items()
    }


def write(rows, folder):
    for name, lines in rows.items():
        Path(folder, name).write_text("".join(f"{line}\n" for line in lines))


def confirm(program, old_rows, new_rows, change):
    import whydl

    def line_of(fact, rows):
        name = Path(fact.file).name
        return name, rows[name][fact.line - 1]

    removed = {line_of(fact, old_rows) for fact in change.cause.removed}
    added = {line_of(fact, new_rows) for fact in change.cause.added}
    # With no edit at all, the old version is known not to change the answer.
    for spare in [None, *(removed | added if len(removed | added) > 1 else ())]:
        with tempfile.TemporaryDirectory() as folder:
            write(applied(old_rows, removed - {spare}, added - {spare}), folder)
            holds = whydl.load(program, folder).holds(str(change.fact))
        if (holds == (change.change == "added")) != (spare is None):
            raise processes.Failure(f"a cold run refutes {change}")


if __name__ == "__main__":
    main()
