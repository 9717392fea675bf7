"""Limits that hold even inside a step that checks no budget, such as one large sort."""

import _thread
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from whydl.base.budget import Budget, Overdue, resident_bytes

# The budget's own checks get this much room to stop the work first, with what it has found.
_SECONDS_OF_GRACE = 0.5
_MEMORY_GRACE = 1.125
# No step fills memory faster, so far from the limit the watch can sleep long.
_BYTES_PER_SECOND = 8 << 30
_SHORTEST_SLEEP = 0.001
# Windows waits for 49 days at most.
_LONGEST_TIMER = 4e6


@contextmanager
def alarm(budget: Budget) -> Iterator[None]:
    """Raise `Stopped` in the block soon after the deadline, wherever it is."""
    seconds = max(0, (budget.deadline or math.inf) - time.monotonic()) + _SECONDS_OF_GRACE
    if seconds > _LONGEST_TIMER or threading.current_thread() is not threading.main_thread():
        yield
        return

    def expire(*_: object) -> None:
        raise Overdue("timeout", budget.activity) if budget.is_spent() else KeyboardInterrupt

    if hasattr(signal, "setitimer"):
        previous = signal.signal(signal.SIGALRM, expire)
        signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)
    else:
        # Windows has no timer signal, so a thread acts as Ctrl+C would.
        previous = signal.signal(signal.SIGINT, expire)
        timer = threading.Timer(seconds, _thread.interrupt_main)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            signal.signal(signal.SIGINT, previous)


def watch_memory(limit: int, give_up: Callable[[], object]) -> None:
    """Call `give_up`, from another thread, once the process is well past the limit."""

    def watch() -> None:
        with suppress(MemoryError):
            # A short command ends before the first look, which may have to import psutil.
            time.sleep(min(0.5, limit / _BYTES_PER_SECOND))
            while (room := limit * _MEMORY_GRACE - resident_bytes()) > 0:
                time.sleep(min(1, max(_SHORTEST_SLEEP, room / _BYTES_PER_SECOND)))
            give_up()

    # Under a tight limit from outside there may be no room for a thread.
    with suppress(RuntimeError):
        threading.Thread(target=watch, daemon=True).start()
