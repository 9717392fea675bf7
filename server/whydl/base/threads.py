"""Running array work on several cores. NumPy releases the interpreter's lock inside a call.

Work is divided in a way that does not depend on the number of threads, and results are taken in
the order of the work. So nothing that whydl gives depends on that number, or on timing.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Beyond this, threads only wait for the interpreter's lock, and each holds a chunk in memory.
MOST_THREADS = 8

_count = 0
_helpers: list[threading.Thread] = []
_waiting: "SimpleQueue[Task[Any]]" = SimpleQueue()


def use_threads(count: int | None) -> None:
    """Set how many threads this process reads, joins and writes with. None or 0 is one a core."""
    global _count
    if count is not None and count < 0:
        raise ValueError(f"the number of threads cannot be {count}")
    _count = min(count or 0, MOST_THREADS)


def thread_count() -> int:
    if not _count:
        has_affinity = hasattr(os, "sched_getaffinity")
        use_threads(len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1)
    return _count


class Task(Generic[Result]):
    """A call that an idle helper thread makes, or else the thread that wants its result.

    So it ends even where no thread can start, and in a forked process, whose helpers are gone.
    """

    _result: Result

    def __init__(self, call: Callable[[], Result]) -> None:
        self._unclaimed = [call]
        self._error: Exception | None = None
        self._running = threading.Lock()
        if thread_count() > 1:
            _start_helpers()
            _waiting.put(self)

    def run(self) -> None:
        """Make the call, unless some thread has begun it."""
        if self._unclaimed and self._running.acquire(blocking=False):
            try:
                self._call()
            finally:
                self._running.release()

    def _call(self) -> None:
        if self._unclaimed:
            try:
                self._result = self._unclaimed.pop()()
            except Exception as error:
                self._error = error

    @property
    def is_running(self) -> bool:
        return self._running.locked()

    def result(self) -> Result:
        with self._running:
            self._call()
        if self._error:
            raise self._error
        return self._result

    def give_up(self) -> None:
        """Drop the call or, if it has begun, wait for its end."""
        with self._running:
            self._unclaimed.clear()


def _start_helpers() -> None:
    # Under a tight limit on memory there may be no room for a thread.
    with suppress(RuntimeError):
        while len(_helpers) < thread_count() - 1:
            helper = threading.Thread(target=_help, daemon=True)
            helper.start()
            _helpers.append(helper)


def _help() -> None:
    while True:
        _waiting.get().run()


def in_order(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map`, with the next few items under way on other threads. `items` is read by this one."""
    ahead: deque[Task[Result]] = deque()

    def oldest() -> Result:
        for task in ahead:
            task.run()
            if not ahead[0].is_running:
                break
        return ahead.popleft().result()

    try:
        for item in items:
            ahead.append(Task(partial(function, item)))
            if len(ahead) > 2 * (thread_count() - 1):
                yield oldest()
        while ahead:
            yield oldest()
    finally:
        for task in ahead:
            task.give_up()
