"""Running jobs side by side, in processes that may crash or hang without harm to other jobs."""

import multiprocessing
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_SECONDS_BETWEEN_LOOKS = 0.2


class _Worker:
    """A process that takes one job after another, and so keeps what it has parsed."""

    def __init__(self, work: Callable[[Any], object]) -> None:
        # A fork has nothing to import again, but is safe only on Linux.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(work, theirs, self.pipe), daemon=True)
        self._process.start()
        theirs.close()

    def end(self) -> int:
        """Kill it if it is still there, and give its exit status."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        return int(self._process.exitcode)


def _serve(work: Callable[[Any], object], pipe: Any, parents_end: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parents_end.close()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(work(pipe.recv()))


def side_by_side(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    width: int,
    seconds: float,
    lost: Callable[[Job, int | None], Result],
    progress: Callable[[int, list[Job]], None],
) -> Generator[Result, None, None]:
    """The result of each job, in their order, with up to `width` of them under way.

    `lost` gives the result of a job whose process ended with some status or, with None, was killed
    after `seconds`. `progress` is told how many jobs are done, and which are under way.
    """
    waiting, turn = deque(range(len(jobs))), 0
    idle: list[_Worker] = []
    # For each busy worker, the number of its job and the time at which it is killed.
    busy: dict[_Worker, tuple[int, float]] = {}
    done: dict[int, Result] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < width:
                worker, number = idle.pop() if idle else _Worker(work), waiting.popleft()
                busy[worker] = number, time.monotonic() + seconds
                # If the process is gone, reading from it will tell.
                with suppress(OSError):
                    worker.pipe.send(jobs[number])
            progress(turn + len(done), [jobs[number] for number, _ in busy.values()])
            ready = wait([worker.pipe for worker in busy], _SECONDS_BETWEEN_LOOKS)
            for worker, (number, deadline) in [*busy.items()]:
                if worker.pipe in ready:
                    try:
                        done[number] = worker.pipe.recv()
                        idle.append(worker)
                    except (EOFError, OSError):
                        done[number] = lost(jobs[number], worker.end())
                elif time.monotonic() > deadline:
                    worker.end()
                    done[number] = lost(jobs[number], None)
                if number in done:
                    del busy[worker]
            while turn in done:
                yield done.pop(turn)
                turn += 1
    finally:
        for worker in [*idle, *busy]:
            worker.end()
