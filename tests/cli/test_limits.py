"""Limits hold inside a single step, and on a stand-in for Windows."""

import errno
import os
import random
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import whydl as api
from whydl.base.budget import Budget, Stopped
from whydl.cli import execute
from whydl.cli.arguments import parse
from whydl.cli.session import Session
from whydl.cli.watchdog import alarm
from whydl.engine.expressions import regex

MEGABYTES = 120
NUMBERS = ".decl n(x: number) n(x) :- x = range(0, 5000).\n"
GREEDY = {
    "range": ".decl q(x: number) q(x) :- x = range(0, 90000000000).",
    "sparse": ".decl q(x: number) q(x * 977) :- x = range(0, 90000000000).",
    "product": NUMBERS + ".decl q(a: number, b: number, c: number) q(a, b, c) :- n(a), n(b), n(c).",
    "symbols": NUMBERS
    + """.decl s(x: symbol, k: number) s("xyz", 0). s(cat(x, x), k + 1) :- s(x, k), k < 17.
    .decl q(x: symbol) q(cat(to_string(i), x)) :- s(x, 17), n(i).""",
}
# A child's peak starts from its parent's size, so a small process stands in between.
MEASURE = """
import os, resource, subprocess, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
_, status, usage = os.wait4(subprocess.Popen([sys.executable, *sys.argv[1:]]).pid, 0)
print(status >> 8, usage.ru_maxrss >> 10)
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and wait4")


def stops_near_the_limit(*start):
    command = [sys.executable, "-c", MEASURE, *start, "--max-memory", f"{MEGABYTES}M"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    status, peak = map(int, result.stdout.split())
    assert status == 3 and "stopped at the memory limit" in result.stderr
    assert peak <= 1.25 * MEGABYTES


@linux_only
@pytest.mark.parametrize("name", GREEDY)
def test_memory_stays_within_a_quarter_of_the_limit(folder, name):
    (folder / "p.dl").write_text(GREEDY[name])
    stops_near_the_limit("-m", "whydl", "run", "p.dl", "q")


@linux_only
def test_one_large_call_that_checks_no_budget_is_ended(folder):
    script = (
        "import numpy, whydl.cli, whydl.cli.run\n"
        "whydl.cli.run.run = lambda session: numpy.ones(1 << 27)\n"
        "whydl.cli.main()"
    )
    stops_near_the_limit("-c", script, "run", "reach.dl")


def matching(pattern, text):
    return f'.decl s, t(x: symbol) .output t s("{text}"). t(x) :- s(x), match("{pattern}", x).'


@pytest.mark.parametrize("pattern", ["(x|xx)*y", r"(x+)+\\1y", "x*" * 20 + "y", "x?" * 40 + "y"])
def test_a_runaway_match_obeys_the_time_limit_in_any_thread(pattern):
    with ThreadPoolExecutor() as pool, pytest.raises(Stopped):
        pool.submit(api.loads, matching(pattern, "x" * 90), timeout=0.5).result()


def test_matches_are_the_same_under_a_time_limit():
    rng = random.Random(1)
    parts = ["a", "b*", ".", "(a|b)*", "(ab?)+", "é", "[ab]{1,2}", "(?=a)"]
    patterns = ["".join(rng.choices(parts, k=3)) for _ in range(300)]
    texts = ["".join(rng.choices("abé", k=rng.randrange(6))) for _ in patterns]
    expected = regex.match_all(None, patterns, texts)
    assert regex.match_all(Budget(60), patterns, texts) == expected and any(expected)


def test_the_alarm_needs_no_timer_signal(monkeypatch):
    monkeypatch.delattr(signal, "setitimer", raising=False)
    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(Stopped), alarm(Budget(0.01)):
        for _ in range(3000):
            time.sleep(0.01)
    assert signal.getsignal(signal.SIGINT) == before


def test_nul_on_windows_is_no_terminal(folder, monkeypatch):
    (folder / "p.dl").write_text(".decl n(x: number) .output n n(0). n(x + 1) :- n(x).")
    monkeypatch.setattr("whydl.cli.session._SECONDS_BEFORE_PROGRESS", 0)
    with open(os.devnull, "w") as nul:
        monkeypatch.setattr(nul, "isatty", lambda: True)
        monkeypatch.setattr(sys, "stderr", nul)
        assert execute(["run", "p.dl", "--timeout", "0.4"]) == 3


def test_a_closed_pipe_on_windows_is_a_closed_pipe(folder, monkeypatch):
    def write_to_a_closed_pipe(session):
        monkeypatch.setattr(sys, "platform", "win32")
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("whydl.cli.run.run", write_to_a_closed_pipe)
    with pytest.raises(BrokenPipeError):
        execute(["run", "reach.dl"])


def test_a_stop_that_two_threads_report_is_written_before_either_ends(monkeypatch):
    session, stopped = Session(parse(["run", "p.dl"])), Stopped("memory")
    written, seen_at_the_end = [], []

    def stop_and_look():
        session.stop(stopped)
        seen_at_the_end.extend(written)

    other = threading.Thread(target=stop_and_look)

    def slow_remark(text):
        other.start()
        other.join(0.05)
        written.append(text)

    monkeypatch.setattr(session, "remark", slow_remark)
    session.stop(stopped)
    other.join()
    assert len(seen_at_the_end) == 1 and "memory limit" in seen_at_the_end[0]
