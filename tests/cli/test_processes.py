"""What only a real process shows: pipes, signals, terminals and limits."""

import json
import os
import signal
import subprocess
import sys

import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")

WHYDL = [sys.executable, "-m", "whydl"]
ENDLESS = ".decl n(x: number)\n.output n\nn(0).\nn(x + 1) :- n(x).\n"
DOUBLING = ".decl n(x: number)\n.output n\nn(1).\nn(2 * x) :- n(x).\nn(2 * x + 1) :- n(x).\n"


def run(folder, program, *arguments, **options):
    (folder / "p.dl").write_text(program)
    command = [*WHYDL, arguments[0], "p.dl", *arguments[1:]]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def many_supports(folder):
    edges = (f"{a}\t{b}\n" for a in range(40) for b in range(a + 1, 40))
    (folder / "edge.facts").write_text("".join(edges))
    return [*WHYDL, "why", "reach.dl", "path(0, 39)", "--limit", "0"]


def test_a_closed_pipe_ends_quietly(folder):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(many_supports(folder), **pipes) as process:
        assert process.stdout.readline().startswith(b"// Why")
        process.stdout.close()
        assert process.stderr.read() == b""
        assert process.wait(60) == 141


@posix_only
@pytest.mark.parametrize("method", ["auto", "sat"])
def test_ctrl_c_ends_quietly(folder, method):
    with subprocess.Popen(
        [*many_supports(folder), "--method", method],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while b"Support 50" not in process.stdout.readline():
            pass
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == b""
        assert process.returncode == 130


def test_a_time_out_after_some_supports_is_no_failure(folder):
    command = [*many_supports(folder), "--timeout", "4", "--json", "--method", "sat"]
    result = subprocess.run(command, capture_output=True, timeout=120)
    found = json.loads(result.stdout)
    assert (result.returncode, found["complete"], found["stopped"]) == (0, False, "timeout")
    assert found["supports"]


@pytest.mark.parametrize("program", [ENDLESS, DOUBLING])
@pytest.mark.parametrize("limit", [("--timeout", "3"), ("--max-memory", "120M")])
def test_an_endless_program_stops_and_names_the_relation(folder, program, limit):
    result = run(folder, program, "run", *limit)
    assert (result.returncode, result.stdout) == (3, "")
    assert "evaluating n, which had grown to" in result.stderr and limit[0] in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_a_memory_cap_from_outside_is_a_limit_too(folder):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))

    result = run(folder, DOUBLING, "run", preexec_fn=cap)
    assert result.returncode == 3
    assert "memory limit while evaluating n" in result.stderr


def test_a_time_out_gives_unknown_and_never_no(folder):
    (folder / "set.dl").write_text("n(0).")
    result = run(
        folder, ENDLESS, "is-support", "n(5)", "--set", "set.dl", "--timeout", "1", "--json"
    )
    assert (result.returncode, json.loads(result.stdout)["is_support"]) == (3, None)


@posix_only
def test_progress_shows_on_a_terminal(folder):
    (folder / "p.dl").write_text(ENDLESS)
    screen, terminal = os.openpty()
    subprocess.run([*WHYDL, "run", "p.dl", "--timeout", "2"], stderr=terminal, timeout=60)
    shown = os.read(screen, 1 << 16)
    os.close(terminal), os.close(screen)
    assert b"\r\x1b[K" in shown and b" s: evaluating n" in shown


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(("redirection", "status"), [(">&-", 0), ("2>&-", 0), (">/dev/full", 2)])
def test_an_unusable_stream_gives_no_traceback(folder, redirection, status):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *WHYDL, "run", "reach.dl"]
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    result = subprocess.run(command, capture_output=True, text=True, env=buffered)
    assert result.returncode == status and "Traceback" not in result.stderr
