"""Comparing the CPU time of some work with and without one part of whydl."""

import argparse
import gc
import time
from functools import partial
from typing import NamedTuple

from benchmarks.harness.processes import Failure
from benchmarks.harness.reporting import figure, header, row
from whydl.base.budget import Budget, Stopped

# Quick work is repeated for this long, and its least time counts.
_SECONDS_OF_REPEATS = 0.4
_MOST_REPEATS = 5
# Below this, the ratio of two times says little, and matters to no user.
_NOTICEABLE_SECONDS = 0.02
_MOST_MEMORY = 2_000_000_000


class Timing(NamedTuple):
    """CPU seconds, and the work's result. Unless `finished`, the time is a lower bound."""

    seconds: float
    finished: bool
    result: object = None


def cpu_seconds(work, limit, prepare=tuple):
    """Time `work(*prepare(), budget)`, stopping it after `limit` seconds of CPU time or at 2 GB."""
    runs = [_once(partial(work, *prepare()), limit)]
    while len(runs) < _MOST_REPEATS and sum(run.seconds for run in runs) < _SECONDS_OF_REPEATS:
        runs.append(_once(partial(work, *prepare()), limit))
    return min(runs, key=lambda run: run.seconds)


def _once(work, limit):
    def cancel_if_late(activity):
        if time.process_time() - start > limit:
            budget.cancel()

    gc.collect()
    budget, start = Budget(None, _MOST_MEMORY, cancel_if_late), time.process_time()
    try:
        result = work(budget)
    except Stopped:
        return Timing(time.process_time() - start, False)
    return Timing(time.process_time() - start, True, result)


class Comparison(NamedTuple):
    """One case with and without a part. `without` is None if nothing else can do its job."""

    part: str
    case: str
    with_it: Timing
    without: Timing | None

    TITLES = ("Left out", "Case", "With, s", "Without, s", "Ratio")

    @classmethod
    def of(cls, part, case, with_it, without):
        if without and with_it.finished and without.finished and with_it.result != without.result:
            raise Failure(f"without {part}, the result of {case} differs")
        return cls(part, case, with_it, without)

    @property
    def ratio(self):
        """None where the times say nothing: both were stopped, or both are tiny."""
        if self.without is None:
            return float("inf")
        runs = self.with_it, self.without
        if not any(run.finished for run in runs):
            return None
        if max(run.seconds for run in runs) < _NOTICEABLE_SECONDS:
            return None
        return self.without.seconds / max(self.with_it.seconds, 1e-4)

    def ratio_cell(self):
        if self.without is None:
            return "needed"
        if self.ratio is None:
            return "–"
        bound = "over " if not self.without.finished else "" if self.with_it.finished else "under "
        return f"{bound}{figure(self.ratio)}×"

    def print(self):
        times = (
            "–" if run is None else "over " * (not run.finished) + figure(run.seconds)
            for run in (self.with_it, self.without)
        )
        row(self.part, self.case, *times, self.ratio_cell())


def print_summary(parts, comparisons):
    """For each part, the case that misses it most and the case that gains most without it."""
    header("Left out", "Cases", "Greatest ratio", "Least ratio")
    for part in parts:
        own = [each for each in comparisons if each.part == part and each.ratio is not None]
        own.sort(key=lambda each: each.ratio)
        ends = [f"{each.ratio_cell()} ({each.case})" for each in own[-1:] + own[:1]]
        row(part, len(own), *(ends or ["–", "–"]))


def parse_options(script, description, cases, seconds):
    prog = f"python -m benchmarks.parts.{script}"
    parser = argparse.ArgumentParser(prog=prog, description=description)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(cases)}")
    parser.add_argument(
        "--seconds", type=float, default=seconds, help=f"of CPU per run (default: {seconds})"
    )
    options = parser.parse_args()
    if unknown := set(options.cases) - set(cases):
        parser.error(f"no case is named {min(unknown)}")
    return options
