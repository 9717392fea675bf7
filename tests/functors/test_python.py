"""Functors written in Python: as callables, and in files that run in a child process."""

import gc
import multiprocessing
import os
import random
import subprocess
import sys
import time

import psutil
import pytest

from whydl import Branch, Budget, Stopped, WhydlError
from whydl.functors import FunctorFailure, load_functors


@pytest.fixture
def functor(declare, python_file):
    """`f` of a file with this text."""
    return lambda text: load_functors(declare(f="number -> number"), [python_file(text)])["f"]


def failure(functor, *values):
    with pytest.raises(FunctorFailure) as raised:
        functor([(value,) for value in values], Budget())
    return raised.value.row, raised.value.cause


def wait_for_end(pid):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.01)
    psutil.Process(pid).kill()
    pytest.fail("the child was left running")


def test_callables_are_found_by_name(declare):
    declared = declare(f="number -> number", g="-> number")
    found = load_functors(declared, {"f": abs, "undeclared": abs})
    assert list(found) == ["f"] and found["f"]([(-1,), (2,)], Budget()) == [1, 2]
    assert found == load_functors(declared, {"f": abs}) != load_functors(declared, {"f": int})
    with pytest.raises(WhydlError, match="@f is not a function"):
        load_functors(declared, {"f": 3})


def test_a_callable_that_raises_gives_its_row_and_line(declare):
    def f(x):
        return 1 // x

    row, cause = failure(load_functors(declare(f="number -> number"), {"f": f})["f"], 1, 0)
    assert row == 1 and cause.endswith(f"{__file__}:{f.__code__.co_firstlineno + 1}")


def test_the_first_file_that_defines_a_name_counts(declare, python_file):
    declared = declare(f="-> number", g="-> number stateful", hash="symbol -> number")
    first = python_file("def f(): return 1", "first.py")
    python_file("def g(): return 3", "neighbour.py")
    second = python_file("from neighbour import g\ndef f(): return 2", "second.py")
    found = load_functors(declared, [first, second])
    assert {name: each([()], Budget()) for name, each in found.items()} == {"f": [1], "g": [3]}
    assert not (first.parent / "__pycache__").exists()


def test_no_code_runs_unless_a_functor_needs_some(python_file):
    assert load_functors({}, [python_file("raise SystemExit")]) == {}


def test_values_come_back_as_they_went(functor):
    chance = random.Random(1)

    def value(depth):
        fields = tuple(value(depth - 1) for _ in range(chance.randrange(4 if depth else 1)))
        plain = [2**64 - 1, -(2**63), -0.0, float("nan"), "é\0\n", "", None]
        return chance.choice([chance.choice(plain), fields, Branch("B", fields)])

    values = [value(3) for _ in range(300)]
    assert repr(functor("def f(x): return x")([(v,) for v in values], Budget())) == repr(values)


def test_a_long_list_of_records_passes_both_ways(functor):
    chain = None
    for number in range(20_000):
        chain = (number, chain)
    (chain,) = functor("def f(x): return (20_000, x)")([(chain,)], Budget())
    for number in range(20_000, -1, -1):
        head, chain = chain
        assert head == number
    assert chain is None


def test_subclasses_of_values_are_values(functor):
    f = functor("""
        import enum, whydl
        N, S = enum.IntEnum("N", "one"), enum.StrEnum("S", "word")
        def f(x): return whydl.Branch("B", (N.one, S.word))
    """)
    assert repr(f([(0,)], Budget())) == repr([Branch("B", (1, "word"))])


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ("{}['key']", "KeyError: 'key', at FILE:4"),
        ("json.loads('')", "JSONDecodeError: Expecting value: line 1 column 1 (char 0), at FILE:4"),
        ("sys.exit(7)", "it called sys.exit(7), at FILE:4"),
        ("input()", "EOFError: EOF when reading a line, at FILE:4"),
        ("os._exit(7)", "functors.py ended its process with status 7"),
        ("ctypes.string_at(0)", "functors.py crashed (Segmentation fault"),
        ("return (1, {2})", "it returned a value of type set, which no fact can hold"),
    ],
)
def test_a_failure_names_its_row_and_the_functor_works_on(functor, tmp_path, action, cause):
    f = functor(f"""
        import ctypes, json, os, sys
        def f(x):
            if x == 13:
                {action}
            return -x
    """)
    row, found = failure(f, 1, 2, 13, 4)
    assert row == 2 and found.startswith(cause.replace("FILE", str(tmp_path / "functors.py")))
    assert f([(5,)], Budget()) == [-5]


def test_the_wrong_number_of_parameters_points_at_the_function(functor):
    _, cause = failure(functor("x = 1\ndef f(): pass"), 1)
    assert "takes 0 positional arguments" in cause and cause.endswith("functors.py:2")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("x = 1\ndef f(:\n", 2, "SyntaxError"),
        ("\nx = 1\nimport not_installed", 2, "No module named 'not_installed'"),
        ("import sys\nsys.exit()", 2, "it called sys.exit()"),
        ("import os\nos.abort()", None, "it crashed (Abort"),
    ],
)
def test_a_file_that_does_not_load_is_a_located_error(functor, text, line, cause):
    with pytest.raises(WhydlError) as raised:
        functor(text)
    (problem,) = raised.value.problems
    assert cause in problem.message and (problem.span and problem.span.line) == line


def test_a_missing_file_or_a_folder_is_an_error(tmp_path):
    with pytest.raises(WhydlError, match=r"absent\.py: No such file"):
        load_functors({}, [tmp_path / "absent.py"])
    with pytest.raises(WhydlError, match="it is not a file"):
        load_functors({}, [tmp_path])


def test_printing_goes_to_standard_error(functor, capfd):
    f = functor("import os\nprint('loaded')\ndef f(x): os.write(1, b'called'); return x")
    assert f([(1,)], Budget()) == [1]
    assert capfd.readouterr() == ("", "loaded\ncalled")


def test_the_budget_stops_an_endless_loop(functor, declare, python_file):
    f = functor("import os\ndef f(x):\n  while x: pass\n  return os.getpid()")
    (pid,) = f([(0,)], Budget())
    with pytest.raises(Stopped, match="time limit"):
        f([(1,)], Budget(timeout=0.2))
    assert not psutil.pid_exists(pid) and f([(0,)], Budget()) != [pid]
    with pytest.raises(Stopped, match="while loading"):
        load_functors(declare(f="-> number"), [python_file("while 1: pass")], budget=Budget(0.2))


def test_the_memory_of_the_child_counts(functor):
    f = functor("import time\ndef f(x): held = b'x' * 200_000_000; time.sleep(60)")
    with pytest.raises(Stopped, match="memory limit"):
        f([(1,)], Budget(max_memory=psutil.Process().memory_info().rss + 100_000_000))


def test_functors_are_equal_and_share_a_process_until_their_file_changes(declare, python_file):
    declared, path = declare(f="-> number"), python_file("from os import getpid as f")
    first, second = (load_functors(declared, [path])["f"] for _ in range(2))
    assert first == second and hash(first) == hash(second)
    assert first([()], Budget()) == second([()], Budget()) != [os.getpid()]
    changed = load_functors(declared, [python_file("def f(): return 0")])["f"]
    assert changed != first and changed([()], Budget()) == [0]


def test_the_child_ends_with_its_last_functor(functor):
    f = functor("import os\ndef f(x): return os.getpid()")
    (pid,) = f([(0,)], Budget())
    del f
    gc.collect()
    assert not psutil.pid_exists(pid)


def test_the_child_ends_when_whydl_is_killed_during_a_call(python_file):
    path = python_file("""
        import itertools, os, sys
        def f():
            print(os.getpid())
            # Only Linux can end a process that never lets another thread run.
            while True:
                sum(itertools.repeat(0, 2**62 if sys.platform == "linux" else 1))
    """)
    script = """if True:
        import sys, whydl
        from whydl.functors import load_functors
        from whydl.program.ir.core import Type, UserFunctor
        declared = {"f": UserFunctor("f", (), Type("number", "number"), False, None)}
        load_functors(declared, sys.argv[1:])["f"]([()], whydl.Budget())
    """
    with subprocess.Popen([sys.executable, "-c", script, path], stderr=subprocess.PIPE) as parent:
        pid = int(parent.stderr.readline())
        parent.kill()
    wait_for_end(pid)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif(sys.platform == "win32", reason="it needs fork")
def test_a_daemonic_process_can_run_functors(functor):
    f, context = functor("def f(x): return x + 1"), multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    worker = context.Process(target=lambda: results.put(f([(1,)], Budget(60))), daemon=True)
    worker.start()
    worker.join()
    assert worker.exitcode == 0 and results.get() == [2] == f([(1,)], Budget())
