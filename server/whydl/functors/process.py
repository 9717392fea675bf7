"""The child process that runs one file's functors, as whydl sees it."""

import os
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from queue import Empty, SimpleQueue

from whydl.base.budget import Budget
from whydl.functors import wire

# As often as a budget reports progress.
_SECONDS_BETWEEN_CHECKS = 0.05

# The child must run this copy of whydl, whether or not it is installed.
_START = (
    "import sys; sys.path.insert(0, sys.argv[1]); import whydl; del sys.path[0];"
    " from whydl.functors.child import main; main(sys.argv[2])"
)


class Crashed(Exception):
    """The child ended without a reply. `row` is the last that it announced."""

    def __init__(self, how: str, row: int | None) -> None:
        super().__init__(how, row)
        self.how = how
        self.row = row


class Runner:
    """Passes requests to a child, which it starts when one is needed and ends when dropped."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._child: _Child | None = None
        # Models in different threads may share a runner.
        self._turn = threading.Lock()

    def ask(self, request: wire.Message, budget: Budget) -> wire.Message:
        """The reply. Raises `Crashed` or `Stopped`, and the next request then gets a new child."""
        while not self._turn.acquire(timeout=_SECONDS_BETWEEN_CHECKS):
            budget.check()
        try:
            budget.check()
            if self._child is None or self._child.has_ended():
                self._child = _Child(self._path)
                self._end_child = weakref.finalize(self, self._child.end)
            is_usable = False
            try:
                reply = self._child.ask(request, budget)
                is_usable = reply[0] != wire.NOT_LOADED
                return reply
            finally:
                if not is_usable:
                    self._end_child()
                    self._child = None
        finally:
            self._turn.release()


class _Child:
    """One process, and a thread that does all waiting on its pipes, so the asker never blocks."""

    def __init__(self, path: str) -> None:
        self._owner = os.getpid()
        self._requests: SimpleQueue[wire.Message | None] = SimpleQueue()
        self._replies: SimpleQueue[wire.Message | Crashed] = SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._started = threading.Event()
        threading.Thread(target=self._relay, args=[path], daemon=True).start()
        self._started.wait()

    def has_ended(self) -> bool:
        """In a fork of whydl it has, too: the thread was not copied."""
        return self._owner != os.getpid() or not self._process or self._process.poll() is not None

    def ask(self, request: wire.Message, budget: Budget) -> wire.Message:
        self._requests.put(request)
        while True:
            try:
                reply = self._replies.get(timeout=_SECONDS_BETWEEN_CHECKS)
            except Empty:
                budget.check()
                if budget.max_memory is not None:
                    budget.reserve(self._resident_bytes())
                continue
            if isinstance(reply, Crashed):
                raise reply
            return reply

    def end(self) -> None:
        self._requests.put(None)
        if self._process and not self.has_ended():
            if sys.platform == "win32":
                self._process.kill()
            else:
                # The group also holds any process that a functor started.
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def _relay(self, path: str) -> None:
        # Linux ends the child with the thread that started it, so this thread must be that one.
        root = os.path.abspath(os.path.join(__file__, *[os.pardir] * 3))
        # -P keeps the working folder's modules out, and -B keeps __pycache__ out of the project.
        command = [sys.executable, "-P", "-B", "-c", _START, root, path]
        try:
            # In a session of its own, Ctrl+C does not reach it. whydl ends it then.
            self._process = process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
            )
        except OSError as error:
            self._replies.put(Crashed(f"got no process to run in ({error.strerror})", None))
            return
        finally:
            self._started.set()
        assert process.stdin and process.stdout
        row = None
        with suppress(OSError, EOFError, ValueError), process:
            for line in process.stdout:
                if line.endswith(wire.GREETING):
                    break
            while request := self._requests.get():
                wire.send(process.stdin, request)
                while (reply := wire.receive(process.stdout))[0] == wire.AT_ROW:
                    row = reply[1]
                self._replies.put(reply)
        self._replies.put(Crashed(_how_it_ended(process.wait()), row))

    def _resident_bytes(self) -> int:
        import psutil

        with suppress(psutil.Error):
            return psutil.Process(self._process.pid).memory_info().rss if self._process else 0
        return 0


def _how_it_ended(status: int) -> str:
    if status < 0:
        return f"crashed ({signal.strsignal(-status) or f'signal {-status}'})"
    return f"ended its process with status {status}"
