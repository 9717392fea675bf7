"""`python -m benchmarks.ratios --against REV`: the working tree beside an earlier revision.

Each ratio divides a figure of whydl's by a peer's. The peer is the same for both revisions, so it
cancels, and only the two revisions are run, in turns. Every figure here is better when smaller.
"""

import compileall
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from benchmarks import data_sets, shapes
from benchmarks.data_sets import ROOT
from benchmarks.harness.processes import Failure, alternate, run
from benchmarks.harness.reporting import figure, header, machine, row, write_json
from benchmarks.harness.side_by_side import TEN_LINES, WHYDL, an_answer, digests

MOST_WORSE = 1.1

# This runs in either revision, so it uses the public API only.
_ENUMERATE = """
import json, sys, time, whydl
program, facts, timeout, *answers = sys.argv[1:]
model = whydl.load(program, facts)
for answer in answers:
    start = time.perf_counter()
    explanation = model.why(answer, limit=10_000, timeout=float(timeout))
    moments = [time.perf_counter() - start for _ in explanation] or [float("inf")]
    last = time.perf_counter() - start if explanation.stopped else moments[-1]
    print(json.dumps([moments[:10][-1], last / len(moments)]))
    explanation.close()
"""


@contextmanager
def checked_out(revision):
    """A temporary folder with the revision's files."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", revision, "--"], capture_output=True)
    if archive.returncode:
        sys.exit(f"cannot read {revision}: {archive.stderr.decode(errors='replace').strip()}")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


def environment(checkout):
    """The environment in which `import whydl` finds the checkout's, whatever is installed."""
    # Where Python may not write bytecode, a fresh checkout would be compiled in every run.
    compileall.compile_dir(checkout / "server", quiet=1)
    return os.environ | {"PYTHONPATH": str(checkout / "server")}


class Comparison:
    """Each measure yields rows of a title, a unit, the figure now and the earlier figure."""

    def __init__(self, earlier, options):
        self.environments = [environment(ROOT), environment(earlier)]
        self.options = options
        self.explained = cache(self._explained)

    def starters(self, *commands):
        """One command for both revisions, or one for each."""
        timeout = self.options.limits.timeout
        pairs = zip(commands * 2, self.environments, strict=False)
        return [partial(run, command, timeout, environment=each) for command, each in pairs]

    def turns(self, starters, check=None):
        limits = self.options.limits
        return alternate(starters, limits.repeats, limits.patience, check)

    def _why(self, data_set, fact):
        files = [data_set.program, fact, "-F", data_set.facts]
        return self.starters([*WHYDL, "why", *files, "--limit", 1])

    def _explained(self, name):
        data_set = data_sets.find(name)
        return self.turns(self._why(data_set, an_answer(data_set)))

    def _written(self, data_set):
        with tempfile.TemporaryDirectory() as now, tempfile.TemporaryDirectory() as then:

            def check(*runs):
                if all(one.finished for one in runs) and digests(now) != digests(then):
                    raise Failure(f"the revisions write different rows for {data_set.name}")

            command = [*WHYDL, "run", data_set.program, "-F", data_set.facts, "-D"]
            return self.turns(self.starters([*command, now], [*command, then]), check)

    def _enumerated(self, name, facts):
        """For each revision and fact: the seconds to ten supports, and the seconds per support."""
        data_set = data_sets.find(name)
        arguments = [data_set.program, data_set.facts, self.options.answer_timeout, *facts]
        starters = self.starters([sys.executable, "-c", _ENUMERATE, *arguments])
        turns = [[start() for start in starters] for _ in range(self.options.limits.repeats)]
        if not all(one.finished for turn in turns for one in turn):
            raise Failure(f"listing supports on {name} took longer than --timeout")
        for runs in zip(*turns, strict=True):
            by_fact = zip(*(map(json.loads, one.output.splitlines()) for one in runs), strict=True)
            yield [[*map(statistics.median, zip(*pairs, strict=True))] for pairs in by_fact]

    def why(self):
        for name in self.options.data_sets:
            yield name, "s", *_seconds(self.explained(name))

    def memory(self):
        for name in self.options.data_sets:
            yield name, "MB", *_megabytes(self.explained(name))

    def run(self):
        for name in self.options.data_sets:
            yield name, "s", *_seconds(self._written(data_sets.find(name)))

    def supports(self):
        for name in ("transclosure/facebook", "doctors/100k"):
            facts = data_sets.answers_with_many_supports(data_sets.find(name))
            facts = facts[: self.options.answers]
            for fact, *pair in zip(facts, *self._enumerated(name, facts), strict=True):
                yield f"`{fact}`", "µs a support", *(1e6 * each for _, each in pair)

    def hmmer(self):
        facts = [*data_sets.sample_answers(data_sets.find("andersen/hmmer"))]
        both = list(self._enumerated("andersen/hmmer", facts[: self.options.answers]))
        for column, title, unit, scale in (
            (0, "the first 10", "ms", 1e3),
            (1, "up to 10,000", "µs a support", 1e6),
        ):
            yield title, unit, *(scale * statistics.median(f[column] for f in one) for one in both)

    def largest(self):
        runs = self.explained(self.options.largest)
        yield self.options.largest, "s", *_seconds(runs)
        yield self.options.largest, "MB", *_megabytes(runs)

    def scaling(self):
        pair = [data_sets.find(f"andersen/{self.options.copies * times}") for times in (1, 10)]
        runs = self.turns([start for one in pair for start in self._why(one, an_answer(pair[0]))])
        for title, figures in (("time", _seconds(runs)), ("memory", _megabytes(runs))):
            pairs = zip(figures[:2], figures[2:], strict=True)
            yield title, "×", *(small and large and large / small for small, large in pairs)

    def start_up(self):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "reach.dl").write_text(TEN_LINES)
            starters = self.starters([*WHYDL, "why", Path(folder, "reach.dl")])
            limits = self.options.limits
            yield "why", "s", *_seconds(alternate(starters, 7 * limits.repeats, limits.patience))

    def shapes(self):
        for name in self.options.shapes:
            yield name, "s", *_seconds(self._written(shapes.find(name)))


def _seconds(runs):
    return [one.seconds if one.finished else None for one in runs]


def _megabytes(runs):
    return [one.megabytes if one.finished else None for one in runs]


def is_worse(now, earlier):
    """None stands for a run that did not finish."""
    return earlier is not None and (now is None or now > MOST_WORSE * earlier)


def compare(options):
    """Print the table, and give the rows that are more than a tenth worse."""
    titles = ("Measure", "Case", "Now", options.against, "Unit", "Change", "Within a tenth")
    rows, worse = [], []
    with checked_out(options.against) as earlier:
        comparison = Comparison(earlier, options)
        # Fill each revision's caches of bytecode and parser tables.
        list(comparison.start_up())
        header(*titles)
        for name in options.names:
            for case, unit, now, then in getattr(comparison, name.replace("-", "_"))():
                change = f"{now / then - 1:+.0%}" if now and then else "–"
                verdict = "**no**" if is_worse(now, then) else "yes" if now else "–"
                row(*(cells := (name, case, figure(now), figure(then), unit, change, verdict)))
                rows.append(dict(zip(titles, cells, strict=True)))
                worse += [f"{name}: {case}"] if is_worse(now, then) else []
    report = {"machine": machine(), "limits": options.limits._asdict(), "rows": rows}
    write_json(options.output / "ratios-against.json", report)
    return worse
