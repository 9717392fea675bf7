"""Time, memory and cancellation for long work."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

# "effort" is the limit that the search for a smallest support sets itself when it has no deadline.
Reason = Literal["timeout", "memory", "cancelled", "effort"]

_SECONDS_BETWEEN_REPORTS = 0.05
# Filling arrays takes up to 2 MB a millisecond, and a measurement about 20 microseconds.
_SECONDS_BETWEEN_MEASUREMENTS = 0.005


class Activity(str):
    """What long work is doing, in words, with the relation that it is about.

    Progress callbacks and `Stopped.activity` are given this, or a plain string for other work.
    """

    relation: str | None = None

    @classmethod
    def about(cls, relation: str, words: str) -> "Activity":
        activity = cls(words)
        activity.relation = relation
        return activity


class Stopped(Exception):
    """A limit or a cancellation ended the work. `activity` says what was going on."""

    def __init__(self, reason: Reason, activity: str = "") -> None:
        super().__init__(reason, activity)
        self.reason = reason
        self.activity = activity

    def __str__(self) -> str:
        cause = {
            "timeout": "stopped at the time limit",
            "memory": "stopped at the memory limit",
            "cancelled": "cancelled",
            "effort": "stopped at the effort limit",
        }[self.reason]
        return f"{cause} while {self.activity}" if self.activity else cause


class Overdue(Stopped):
    """A stop that came from a timer and not from a check, so the work may be in any state."""


# What can end work at any line. The work is then dropped, and must not be tidied up.
ABRUPT = KeyboardInterrupt, MemoryError, Overdue


class Budget:
    """Limits that long work checks as it goes. The clock starts when the budget is made.

    `max_memory` is in bytes, for the whole process. `progress` is called with the current
    activity at most 20 times a second. Any thread may call `cancel`.
    """

    def __init__(
        self,
        timeout: float | None = None,
        max_memory: int | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self.deadline = None if timeout is None else time.monotonic() + timeout
        self.max_memory = max_memory
        self.activity = ""
        self._progress = progress
        self._cancelled = False
        self._next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
        self._next_measurement = time.monotonic() + _SECONDS_BETWEEN_MEASUREMENTS

    def cancel(self) -> None:
        self._cancelled = True

    def shorten(self, seconds: float) -> None:
        """Leave at most this long from now."""
        soon = time.monotonic() + seconds
        self.deadline = soon if self.deadline is None else min(soon, self.deadline)

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Shorten the budget for a block only."""
        deadline = self.deadline
        self.shorten(seconds)
        try:
            yield
        finally:
            self.deadline = deadline

    def is_spent(self) -> bool:
        """Whether the time is up, or the work was cancelled."""
        return self._cancelled or (self.deadline is not None and time.monotonic() >= self.deadline)

    def check(self, activity: str | None = None) -> None:
        """Raise `Stopped` if the work must end. Cheap enough to call every few microseconds."""
        if activity is not None:
            self.activity = activity
        if self._cancelled:
            raise Stopped("cancelled", self.activity)
        now = time.monotonic()
        if self.deadline is not None and now >= self.deadline:
            raise Stopped("timeout", self.activity)
        if now >= self._next_measurement:
            self.reserve(0)
            self._next_measurement = now + _SECONDS_BETWEEN_MEASUREMENTS
            if self._progress and now >= self._next_report:
                self._next_report = now + _SECONDS_BETWEEN_REPORTS
                self._progress(self.activity)

    def reserve(self, size: int) -> None:
        """Raise `Stopped` if `size` more bytes would pass the memory limit."""
        if self.max_memory is not None and resident_bytes() + size > self.max_memory:
            raise Stopped("memory", self.activity)


def resident_bytes() -> int:
    try:
        # Where this file exists it saves importing psutil, which takes a tenth of a short run.
        with open("/proc/self/statm", "rb", buffering=0) as stream:
            return int(stream.read(200).split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        import psutil

        return psutil.Process().memory_info().rss
