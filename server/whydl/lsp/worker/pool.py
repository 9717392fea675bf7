"""The server's end of a worker process, which is started when needed and may be killed."""

import asyncio
import itertools
import multiprocessing
import threading
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar, cast

from whydl.base.budget import Reason, Stopped
from whydl.lsp.worker.main import serve
from whydl.lsp.worker.protocol import Cancel, Job, Reply, Request, Snapshot

Result = TypeVar("Result")

# How long a job may run on after its time is up, or it is cancelled, before the process is killed.
_GRACE_SECONDS = 5.0
_IDLE_WORKERS_KEPT = 4
_SPARE_SECONDS = 60


class WorkerDied(Exception):
    """The process ended while it held this job."""

    def __init__(self, activity: str) -> None:
        super().__init__(f"the worker process ended while {activity or 'starting'}")


class _Pending(NamedTuple):
    job: Job
    future: "asyncio.Future[Any]"
    progress: Callable[[str], None] | None


class Worker:
    """A handle on one worker process, which runs jobs one at a time, in the order asked."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._numbers = itertools.count()
        self._pending: dict[int, _Pending] = {}
        self._link: _Link | None = None
        self._snapshot: Snapshot | None = None
        self._running: int | None = None
        self._activity = ""
        self._watchdog: asyncio.TimerHandle | None = None
        self._ready = asyncio.Event()
        self._started = 0.0
        self.last_used = 0.0
        # The time that each kind of request has run for, not counting its wait in the queue.
        self.seconds_spent: defaultdict[type, float] = defaultdict(float)
        # Called when the process, and its model with it, is lost between jobs.
        self.on_loss: Callable[[], None] | None = None

    @property
    def alive(self) -> bool:
        return self._link is not None

    @property
    def busy(self) -> bool:
        return bool(self._pending)

    def start(self) -> None:
        if self._link is None:
            self._link = _Link(self._loop, self._receive)
            self._snapshot = None

    async def wake(self, seconds: float) -> None:
        """Wait this long at most for the process to have started up."""
        self.start()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._ready.wait()

    def close(self) -> None:
        self._kill()
        for pending in self._pending.values():
            pending.future.cancel()
        self._pending.clear()

    async def ask(
        self,
        snapshot: Snapshot,
        request: Request[Result],
        timeout: float | None,
        memory: int | None,
        progress: Callable[[str], None] | None = None,
    ) -> Result:
        """Raises what the job raised. Cancelling the caller cancels the job."""
        job = Job(next(self._numbers), snapshot, request, timeout, memory)
        future = self._loop.create_future()
        self.last_used = self._loop.time()
        self._pending[job.number] = _Pending(job, future, progress)
        self._send(job)
        try:
            return cast(Result, await future)
        except asyncio.CancelledError:
            self._cancel(job.number)
            raise

    def interrupt(self, request: Request[Any] | None = None) -> None:
        """Make this job, or all, reply now: with what it has, or else by raising `Stopped`."""
        for number, pending in self._pending.items():
            if request is None or pending.job.request is request:
                self._cancel(number)
                if number != self._running and not pending.future.done():
                    pending.future.set_exception(Stopped("cancelled"))

    def ask_to_stop(self, request: Request[Any]) -> None:
        """Like `interrupt`, but the process is not killed if the job is slow to stop."""
        for number, pending in self._pending.items():
            if self._link and pending.job.request is request:
                self._link.send(Cancel(number))

    def _cancel(self, number: int) -> None:
        if self._link and number in self._pending:
            self._link.send(Cancel(number))
            if number == self._running and not self._pending[number].job.request.brief:
                self._watch(0, "cancelled")

    def _send(self, job: Job) -> None:
        self.start()
        assert self._link
        known, self._snapshot = self._snapshot, job.snapshot
        self._link.send(job._replace(snapshot=None) if job.snapshot is known else job)

    def _receive(self, link: "_Link", reply: Reply | None) -> None:
        if link is not self._link:
            return
        if reply is None:
            was_idle = self._ready.is_set() and not self._pending
            self._replace(WorkerDied(self._activity))
            if was_idle and self.on_loss:
                self.on_loss()
            return
        if reply.kind == "ready":
            self._ready.set()
            return
        pending = self._pending.get(reply.number)
        if pending is None:
            return
        if reply.kind == "started":
            self._running, self._activity = reply.number, ""
            self._started = self._loop.time()
            abandoned = pending.future.done() and not pending.job.request.brief
            self._watch(0 if abandoned else pending.job.timeout)
        elif reply.kind == "progress":
            self._activity = reply.value
            if pending.progress and not pending.future.done():
                pending.progress(reply.value)
        else:
            del self._pending[reply.number]
            self.seconds_spent[type(pending.job.request)] += self._loop.time() - self._started
            self._running = None
            self._watch(None)
            if pending.future.done():
                return
            if reply.kind == "result":
                pending.future.set_result(reply.value)
            else:
                pending.future.set_exception(reply.value)

    def _watch(self, seconds: float | None, reason: Reason = "timeout") -> None:
        if self._watchdog:
            self._watchdog.cancel()
        if seconds is not None:
            self._watchdog = self._loop.call_later(
                seconds + _GRACE_SECONDS, lambda: self._replace(Stopped(reason, self._activity))
            )

    def _replace(self, error: Exception) -> None:
        """Fail the job that was running, and give those that waited to a new process."""
        self._kill()
        if self._pending:
            blamed = self._pending.pop(next(iter(self._pending)))
            if not blamed.future.done():
                blamed.future.set_exception(error)
        self._pending = {n: p for n, p in self._pending.items() if not p.future.done()}
        for pending in self._pending.values():
            self._send(pending.job)

    def _kill(self) -> None:
        self._watch(None)
        if self._link:
            self._link.close()
        self._link = self._running = None
        self._ready.clear()


class Workers:
    """The pool. Each program has its own worker, so an endless one does not block the others."""

    def __init__(self) -> None:
        self._taken: list[Worker] = []
        self._spare: Worker | None = None

    def warm_up(self) -> None:
        self._spare = self._spare or Worker()
        self._spare.start()

    def take(self) -> Worker:
        worker, self._spare = self._spare or Worker(), None
        self._taken.append(worker)
        return worker

    def give_back(self, worker: Worker) -> None:
        """Keep the worker as the spare, with its model, since a closed file is often reopened."""
        self._taken.remove(worker)
        worker.on_loss = None
        if self._spare:
            self._spare.close()
        self._spare = worker

    def trim(self) -> None:
        """End idle processes. A worker starts a new one when it is next asked something."""
        idle = [worker for worker in self._taken if worker.alive and not worker.busy]
        for worker in sorted(idle, key=lambda worker: worker.last_used)[:-_IDLE_WORKERS_KEPT]:
            worker.close()
        now = asyncio.get_running_loop().time()
        if self._spare and 0 < self._spare.last_used < now - _SPARE_SECONDS:
            self._spare.close()

    def close(self) -> None:
        for worker in [*self._taken, *filter(None, [self._spare])]:
            worker.close()


class _Link:
    """A process and its pipes. Threads do the reading and writing, which can block."""

    def __init__(
        self, loop: asyncio.AbstractEventLoop, receive: "Callable[[_Link, Reply | None], None]"
    ) -> None:
        context = multiprocessing.get_context("spawn")
        jobs, self._jobs = context.Pipe(duplex=False)
        self._replies, replies = context.Pipe(duplex=False)
        self._process = context.Process(target=serve, args=(jobs, replies), daemon=True)
        self._process.start()
        jobs.close()
        replies.close()
        self._writer = ThreadPoolExecutor(1)
        threading.Thread(target=self._read, args=(loop, receive), daemon=True).start()

    def send(self, message: Job | Cancel) -> None:
        # A failure to write means that the process is gone, which the reader reports.
        self._writer.submit(self._jobs.send, message)

    def close(self) -> None:
        self._process.kill()
        self._writer.submit(self._jobs.close)
        self._writer.submit(self._process.join)
        self._writer.shutdown(wait=False)

    def _read(
        self, loop: asyncio.AbstractEventLoop, receive: "Callable[[_Link, Reply | None], None]"
    ) -> None:
        # RuntimeError means that the event loop has closed, because the server is exiting.
        with self._replies, suppress(RuntimeError):
            try:
                while True:
                    loop.call_soon_threadsafe(receive, self, self._replies.recv())
            except (EOFError, OSError):
                loop.call_soon_threadsafe(receive, self, None)
