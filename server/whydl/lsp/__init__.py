"""The language server.

The server process parses and checks. Each program's evaluation and solving run in a worker
process, which imports this package too, so nothing heavy is imported here.
"""

import gc
import os
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] = ()) -> int:
    """Serve one client on standard input and output. Many clients pass `--stdio` to say so."""
    if unknown := [argument for argument in arguments if argument != "--stdio"]:
        print(f"whydl lsp: unknown argument {unknown[0]}", file=sys.stderr)
        return 2

    # Workers inherit the standard streams, so the protocol moves to private copies of them.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    # A worker starts as `python -c`, which would import modules from the user's project.
    os.environ["PYTHONSAFEPATH"] = "1"

    from whydl.lsp.handlers import create_server

    server = create_server()
    # With the default thresholds, looking for garbage doubles the time to check a large program.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    # A request is passed between threads several times, and by default each turn would wait 5 ms
    # for the thread that analyses.
    sys.setswitchinterval(0.0005)
    return server.run(incoming, outgoing)
