"""The worker process: it holds one program's model, and runs the server's jobs on it.

Nothing here knows LSP, and the server imports only this module, which is light.
"""

import gc
import os
import queue
import signal
import sys
import threading
import traceback
from functools import partial
from typing import Any

from whydl.base.allocator import bound_freed_memory
from whydl.base.budget import Activity, Budget, Stopped
from whydl.lsp.worker.protocol import Cancel, Job, Reply
from whydl.problems import WhydlError


class _Inbox:
    """Reads the pipe in a thread, so that a cancellation reaches the job that is running."""

    def __init__(self, pipe: Any) -> None:
        self.jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._cancelled: set[int] = set()
        self._running: tuple[int, Budget] | None = None
        threading.Thread(target=self._read, args=(pipe,), daemon=True).start()

    def begin(self, number: int, budget: Budget) -> None:
        with self._lock:
            self._running = number, budget
            if number in self._cancelled:
                budget.cancel()
            self._cancelled = {later for later in self._cancelled if later > number}

    def _read(self, pipe: Any) -> None:
        try:
            while True:
                message = pipe.recv()
                if isinstance(message, Cancel):
                    self._cancel(message.number)
                else:
                    self.jobs.put(message)
        finally:
            # The pipe closes when the server exits or is killed.
            os._exit(0)

    def _cancel(self, number: int) -> None:
        with self._lock:
            self._cancelled.add(number)
            if self._running and self._running[0] == number:
                self._running[1].cancel()


def serve(jobs: Any, replies: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _die_with_the_server()
    bound_freed_memory()
    inbox = _Inbox(jobs)

    from whydl.lsp.worker.jobs import run, warm_up
    from whydl.lsp.worker.model_cache import ModelCache

    sending = threading.Lock()

    def reply(number: int, kind: Any, value: object = None) -> None:
        # The thread that watches a solver reports progress too.
        with sending:
            replies.send(Reply(number, kind, value))

    def report(number: int, activity: str) -> None:
        if isinstance(activity, Activity) and activity.relation and (slowest := cache.slowest(1)):
            activity = Activity.about(activity.relation, f"{activity}; {slowest}")
        reply(number, "progress", activity)

    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    cache = ModelCache()
    reply(-1, "ready")
    is_warm = False
    while True:
        if not is_warm and inbox.jobs.empty():
            warm_up()
            is_warm = True
        job = inbox.jobs.get()
        reply(job.number, "started")
        budget = Budget(job.timeout, job.memory, partial(report, job.number))
        inbox.begin(job.number, budget)
        try:
            reply(job.number, "result", run(cache, job, budget))
        except (Stopped, WhydlError) as error:
            reply(job.number, "error", error)
        except MemoryError:
            reply(job.number, "error", Stopped("memory", budget.activity))
        except Exception as error:
            traceback.print_exc()
            reply(job.number, "error", RuntimeError(f"internal error: {error!r}"))


def _die_with_the_server() -> None:
    """Have Linux kill this process when the server ends, even during a long call into C."""
    if sys.platform == "linux":
        import ctypes

        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, ctypes.c_ulong(signal.SIGKILL))
