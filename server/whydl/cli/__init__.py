"""The command line."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from whydl.base.allocator import bound_freed_memory
from whydl.cli.arguments import parse
from whydl.questions.table import question_named

# The statuses of a process that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main() -> NoReturn:
    # No linear algebra happens here, and starting its threads slows the import of NumPy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.argv[1:2] == ["lsp"]:
        parse(sys.argv[1:])
        from whydl import lsp

        try:
            sys.exit(lsp.main())
        except KeyboardInterrupt:
            sys.exit(_INTERRUPTED)
    # Nearly everything made here lives to the end, so frequent collections only cost time.
    gc.set_threshold(200_000, 20, 100)
    bound_freed_memory()
    # A stream that was closed before the start is None.
    sys.stdout, sys.stderr = (one or open(os.devnull, "w") for one in (sys.stdout, sys.stderr))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        status = execute(sys.argv[1:], owns_process=True)
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except BrokenPipeError:
        status = _PIPE_CLOSED
    # What is still unwritten after Ctrl+C or a failed write is dropped, since it could block.
    with suppress(OSError):
        sys.stderr.flush()
    # Freeing millions of symbols one by one would only keep the user waiting.
    os._exit(status)


def execute(argv: Sequence[str], owns_process: bool = False) -> int:
    """Run one command, other than `lsp`, and give its exit status."""
    arguments = parse(argv)
    from whydl.cli.session import Session

    session = Session(arguments)
    if owns_process:
        session.take_over_the_process()
    # Each other command is the function of that name, in the module of that name.
    name = arguments.command
    module, function = ("questions", "ask") if question_named(name) else (name, name)
    return session.guard(getattr(import_module(f"{__name__}.{module}"), function))
