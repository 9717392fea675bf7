"""Running array work on several cores. NumPy releases the interpreter's lock inside most calls.

Work is divided in a way that does not depend on the number of threads, and results are taken in
the order of the work. So nothing that whydl gives depends on that number, or on timing.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from whydl.base.machine import cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# More threads would only wait for the interpreter's lock, and each holds a chunk in memory.
MOST_THREADS = 4
# Waking a thread takes some 50 microseconds, and each NumPy call on fewer rows takes less.
MANY_ROWS = 1 << 14
# The arrays of a block of this many rows stay in the processor's cache.
BLOCK = 1 << 16


class _Task(Generic[Result]):
    """A call that an idle helper thread makes, or else the thread that wants its result."""

    _result: Result

    def __init__(self, call: Callable[[], Result]) -> None:
        self._call: Callable[[], Result] | None = call
        self._error: Exception | None = None
        self.running = threading.Lock()

    def run(self) -> None:
        """Make the call, unless some thread has begun it."""
        if self._call and self.running.acquire(blocking=False):
            try:
                self._make_call()
            finally:
                self.running.release()

    def _make_call(self) -> None:
        call, self._call = self._call, None
        try:
            if call:
                self._result = call()
        except Exception as error:
            self._error = error

    def result(self) -> Result:
        with self.running:
            self._make_call()
        if self._error:
            raise self._error
        return self._result

    def give_up(self) -> None:
        self._call = None


class _Helpers:
    """The threads beside the one that asks. They start with the first task."""

    def __init__(self) -> None:
        self.wanted: int | None = None
        self.forget()

    def forget(self) -> None:
        self._count: int | None = None
        self._waiting: SimpleQueue[_Task[Any] | None] = SimpleQueue()

    def stop(self) -> None:
        for _ in range(self._count or 0):
            self._waiting.put(None)
        self.forget()

    def offer(self, task: _Task[Any]) -> None:
        if self._count is None:
            self._count = 0
            # Under a tight limit on memory there may be no room for a thread.
            with suppress(RuntimeError):
                while self._count + 1 < min(self.wanted or cores(), MOST_THREADS):
                    threading.Thread(target=_help, args=[self._waiting], daemon=True).start()
                    self._count += 1
        if self._count:
            self._waiting.put(task)


def _help(waiting: "SimpleQueue[_Task[Any] | None]") -> None:
    while task := waiting.get():
        task.run()
        del task


_helpers = _Helpers()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.forget)


def use_threads(count: int | None) -> None:
    """Set how many threads this process reads, joins and writes with. None or 0 is one a core."""
    if count is not None and count < 0:
        raise ValueError(f"the number of threads cannot be {count}")
    _helpers.stop()
    _helpers.wanted = count


def in_order(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    is_large: Callable[[Item], bool] = lambda item: True,
) -> Generator[Result, None, None]:
    """`map`, with the next few large items under way on other threads.

    This thread reads `items`, and keeps as far ahead with one thread as with many. So `items` may
    depend on what is done with the results, and still be the same in every run. If `items` fails,
    the results of those before come first.
    """
    ahead: deque[_Task[Result]] = deque()

    def oldest() -> Result:
        # Rather than wait for a helper, take on the later items.
        for task in ahead:
            task.run()
            if not ahead[0].running.locked():
                break
        return ahead.popleft().result()

    remaining = iter(items)
    try:
        while True:
            try:
                item = next(remaining)
            except Exception as end:
                while ahead:
                    yield oldest()
                if isinstance(end, StopIteration):
                    return
                raise
            if ahead or is_large(item):
                ahead.append(_Task(partial(function, item)))
                _helpers.offer(ahead[-1])
                if len(ahead) == MOST_THREADS:
                    yield oldest()
            else:
                yield function(item)
    finally:
        for task in ahead:
            task.give_up()


def by_blocks(function: Callable[[slice], Result], size: int, block: int = 0) -> list[Result]:
    """Call the function, on any threads, for each stretch of `size` rows: a `BLOCK` by default."""
    block = block or BLOCK
    if size <= block:
        return [function(slice(0, size))]
    starts = range(0, size, block)
    return list(in_order(function, (slice(at, min(at + block, size)) for at in starts)))
