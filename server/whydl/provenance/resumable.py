"""Computations that can be paused and resumed.

Every long computation here is a generator that yields None often. Whoever drives it checks the
budget at those pauses, so a time-out leaves it suspended, not broken. No decision depends on the
clock, which makes the order of results the same however often the work was stopped.
"""

import time
from collections.abc import Callable, Generator
from typing import TypeVar

from whydl.base.budget import Budget, Stopped

T = TypeVar("T")

Steps = Generator[None, None, T]


class Statistics:
    """A search's times, for benchmarks. `window` is the largest window's size, in instances."""

    __slots__ = ("closure_seconds", "formula_seconds", "window")

    def __init__(self) -> None:
        self.closure_seconds = 0.0
        self.formula_seconds = 0.0
        self.window = 0


class Work:
    """A search's current budget and its statistics. Resuming a search replaces the budget.

    `effort` stands in for the clock where a decision depends on how long something has run. Its
    unit is a step, which is weighted to take about a microsecond.
    """

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.statistics = Statistics()
        self.effort = 0
        self._stopped: Stopped | None = None

    def spend(self, steps: int) -> Steps[None]:
        """Count some effort and pause, so that it is seen at the same point on every run."""
        self.effort += steps
        yield None

    def by_pauses(self, steps: Steps[T], each: int) -> Steps[T]:
        """Count `each` for every pause of `steps`. They must not `ask`, whose pauses vary."""
        try:
            while True:
                next(steps)
                yield from self.spend(each)
        except StopIteration as end:
            result: T = end.value
            return result

    def check(self) -> None:
        """Raise `Stopped` if the budget is spent, or stopped `ask`. Call it at each pause."""
        if self._stopped is not None:
            stopped, self._stopped = self._stopped, None
            raise stopped
        self.budget.check()

    def ask(self, question: Callable[[Budget], T]) -> Steps[T]:
        """Query the hypergraph. If the budget stops the query, pause, and retry on resuming."""
        while True:
            activity = self.budget.activity
            try:
                answer = question(self.budget)
            except Stopped as stopped:
                self._stopped = stopped
            else:
                self.budget.activity = activity
                return answer
            yield None

    def finish(self, steps: Steps[T]) -> T:
        """Drive `steps` to their end, for work that is never resumed."""
        try:
            while True:
                self.check()
                next(steps)
        except StopIteration as end:
            result: T = end.value
            return result

    def timed(self, statistic: str, steps: Steps[T]) -> Steps[T]:
        """Add the time inside `steps`, without that of its pauses, to a statistic."""
        seconds = 0.0
        try:
            while True:
                start = time.perf_counter()
                try:
                    next(steps)
                finally:
                    seconds += time.perf_counter() - start
                yield None
        except StopIteration as end:
            result: T = end.value
            return result
        finally:
            setattr(self.statistics, statistic, getattr(self.statistics, statistic) + seconds)
