"""The child process: it loads one file, and answers the requests of `wire`."""

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Callable
from queue import SimpleQueue
from types import ModuleType
from typing import IO, NoReturn

from whydl.functors import wire
from whydl.functors.functor import describe, lines_of, summary
from whydl.functors.library import Library, Unfit

# From <linux/prctl.h>.
_PR_SET_PDEATHSIG = 1


class PythonFile:
    """A Python file, run as a module that can import its neighbours."""

    def __init__(self, path: str) -> None:
        module = sys.modules["whydl_functors"] = ModuleType("whydl_functors")
        module.__file__ = path
        sys.argv = [path]
        sys.path.insert(0, os.path.dirname(path))
        self._names = vars(module)
        with open(path, "rb") as stream:
            code = compile(stream.read(), path, "exec")
        exec(code, self._names)

    def defines(self, name: str) -> bool:
        return callable(self._names.get(name))

    def function(self, signature: wire.Signature) -> Callable[..., object]:
        function: Callable[..., object] = self._names[signature.name]
        return function


def main(path: str) -> NoReturn:
    incoming, replies = _take_standard_streams()
    libc = None if sys.platform == "win32" else ctypes.CDLL(None)
    if libc and sys.platform == "linux":
        # The thread below cannot run while a functor holds Python's lock, as a regex does.
        libc.prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    requests: SimpleQueue[wire.Message] = SimpleQueue()
    threading.Thread(target=_listen, args=[incoming, requests], daemon=True).start()
    replies.write(wire.GREETING)
    replies.flush()
    code: PythonFile | Library | None = None
    while True:
        kind, *arguments = requests.get()
        try:
            code = code or (PythonFile if wire.is_python(path) else Library)(path)
        except BaseException as error:
            reply = _not_loaded(path, error)
        else:
            if kind == wire.DEFINED:
                reply = (wire.RESULT, [*filter(code.defines, arguments[0])])
            else:
                reply = _call(code, replies, *arguments)
        if libc:
            # What C code printed would be lost when this process is killed.
            libc.fflush(None)
        wire.send(replies, reply)


def _take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes for messages. The user's code reads nothing, and prints to standard error."""
    # If standard error is closed, this takes its place.
    nothing = os.open(os.devnull, os.O_RDWR)
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return incoming, replies


def _listen(incoming: IO[bytes], requests: SimpleQueue[wire.Message]) -> None:
    """Pass requests on, and end the process once whydl has gone, even during a call."""
    try:
        while True:
            requests.put(wire.receive(incoming))
    finally:
        os._exit(0)


def _not_loaded(path: str, error: BaseException) -> wire.Message:
    lines = [line for file, line in lines_of(error) if file == path]
    if isinstance(error, SyntaxError) and error.filename == path:
        lines.append(error.lineno or 1)
    cause = str(error) if isinstance(error, Unfit) else summary(error)
    return wire.NOT_LOADED, lines[-1] if lines else None, cause


def _call(
    code: PythonFile | Library,
    replies: IO[bytes],
    fields: wire.Message,
    flat: list[object],
    size: int,
    announce: bool,
) -> wire.Message:
    signature, values = wire.Signature(*fields), wire.unflatten(flat)
    if not code.defines(signature.name):
        return wire.NOT_LOADED, None, f"it does not define {signature.name}"
    function, width = code.function(signature), len(signature.parameters)
    results: list[object] = []
    for row in range(size):
        if announce:
            wire.send(replies, (wire.AT_ROW, row))
        try:
            result = function(*values[row * width : (row + 1) * width])
        except Unfit as error:
            return wire.FAILED, row, str(error)
        except BaseException as error:
            return wire.FAILED, row, describe(error, function)
        try:
            results += wire.flatten([result])
        except TypeError as error:
            return wire.FAILED, row, f"it returned {error}, which no fact can hold"
    return wire.RESULT, results
