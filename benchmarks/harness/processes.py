"""Time whole processes.

On Linux a child's peak memory is never reported as less than its parent's, so the process that
starts them must stay small: it imports neither whydl nor NumPy, and leaves such work to `apart`.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from typing import NamedTuple

_MAXRSS_PER_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024


class Failure(Exception):
    """A tool failed, or two disagreed. No figure may be reported then."""


class Run(NamedTuple):
    """Wall-clock seconds and peak resident memory. Unless `finished`, both are lower bounds."""

    seconds: float
    megabytes: float
    finished: bool
    output: str = ""


def run(command, timeout, stdin="", environment=None, status=0):
    """It must end with this `status`. Unless that is 0, its messages count as its output."""
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as out:
        given.write(stdin.encode())
        given.seek(0)
        with tempfile.TemporaryFile() as err:
            start = time.perf_counter()
            process = subprocess.Popen(
                list(map(str, command)),
                stdin=given,
                stdout=out,
                stderr=out if status else err,
                env=environment,
            )
            timer = threading.Timer(timeout, process.kill)
            timer.start()
            try:
                megabytes = _wait(process)
                seconds = time.perf_counter() - start
            finally:
                timer.cancel()
                process.kill()
            finished = process.returncode == status
            if not finished and seconds < timeout:
                err.seek(0)
                said = err.read(2000).decode(errors="replace")
                raise Failure(f"{' '.join(process.args)} ended with {process.returncode}\n{said}")
        out.seek(0)
        return Run(seconds, megabytes, finished, out.read().decode(errors="replace"))


def _wait(process):
    """Wait for the process to end, and give its peak memory."""
    if hasattr(os, "wait4"):
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        return usage.ru_maxrss / _MAXRSS_PER_MEGABYTE
    import psutil

    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            # The interpreter of a virtual environment is a launcher with a child.
            root = psutil.Process(process.pid)
            peak = max(peak, *(p.memory_info().peak_wset for p in [root, *root.children(True)]))
        time.sleep(0.005)
    return peak / 1e6


def own_peak_megabytes():
    try:
        import resource
    except ImportError:
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MAXRSS_PER_MEGABYTE


def alternate(starters, repeats, patience, check=None):
    """Call each in turn, up to `repeats` times over, but start no turn after `patience` seconds.

    Gives each one's run of median time. `check` sees the first turn's runs before any more.
    """
    start = time.perf_counter()
    turns = []
    while len(turns) < repeats and (not turns or time.perf_counter() - start < patience):
        turns.append([starter() for starter in starters])
        if check and len(turns) == 1:
            check(*turns[0])
    return [statistics.median_low(runs) for runs in zip(*turns, strict=True)]


def apart(function, *arguments):
    """Call the function in a fresh process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *arguments).result()
