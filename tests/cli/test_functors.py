"""The flags that give functors their code, or a relation its rows."""

import shutil
import subprocess
import sys

import pytest

PROGRAM = """\
#include "reach.dl"
.functor twice(x: number): number
.decl double, large(x: number)
double(@twice(x)) :- edge(x, _).
large(x) :- double(x), x > 4.
.output large
"""
CODE = "open('ran', 'w').close()\ndef twice(x):\n    return 2 * x\n"
PROJECT = '[[program]]\nmain = "p.dl"\n'


@pytest.fixture(autouse=True)
def files(folder):
    (folder / "p.dl").write_text(PROGRAM)
    (folder / "f.py").write_text(CODE)
    (folder / "done").mkdir()
    (folder / "done/double.csv").write_text("8\n")


def test_python_functors(whydl):
    assert whydl("run", "p.dl", "large", "--functors", "f.py") == (0, "large(6)\n", "")
    assert "edge(3, 4)." in whydl("why", "p.dl", "large(6)", "--functors", "f.py").out


def test_without_code_only_the_questions_that_need_it_are_refused(whydl):
    status, out, err = whydl("run", "p.dl")
    assert status == 2 and "path(1, 4)" in out and "--functors" in err and "--trust" not in err
    assert whydl("why", "p.dl", "path(1, 2)").status == 0


@pytest.mark.parametrize(
    ("code", "place", "cause"),
    [
        ("def twice(x): return 1 // (x - 2)", "p.dl:4:8", "ZeroDivisionError"),
        ("import os\ndef twice(x): os._exit(9)", "p.dl:4:8", "status 9"),
        ("def twice(x): return 'two'", "p.dl:4:8", "two"),
        ("\ndef twice(x) return 1", "f.py:2:1", "SyntaxError"),
    ],
)
def test_a_faulty_functor_is_a_located_error(whydl, code, place, cause):
    status, _, err = whydl("run", "p.dl", "large", "--functors", "f.py", files={"f.py": code})
    assert status == 2 and f"{place}: error: " in err and cause in err


def test_the_time_limit_ends_a_functor(whydl):
    files = {"f.py": "def twice(x):\n    while True: pass"}
    assert whydl("run", "p.dl", "--functors", "f.py", "--timeout", "1", files=files).status == 3


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="it needs cc on Linux"
)
def test_a_library_of_either_word_size(whydl):
    command = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", "done/libmine.so"]
    subprocess.run(command, input=b"int twice(int x) { return -2 * x; }", check=True)
    question, answer = ["run", "p.dl", "double(-6)"], (0, "double(-6)\n", "")
    assert whydl(*question, "-L", "done", "-lmine", "--word-size", "32") == answer
    project = PROJECT + 'functors = ["done/libmine.so"]\nword_size = 32'
    assert whydl(*question, "--trust", files={"whydl.toml": project}) == answer
    assert whydl(*question, "--trust", "--word-size", "64").status == 1


def test_the_code_of_a_project_runs_only_with_trust(whydl, folder):
    (folder / "whydl.toml").write_text(PROJECT + 'functors = ["f.py"]')
    for command in ("run", "why", "why-not", "cut"):
        status, _, err = whydl(command, "p.dl", "large(6)")
        assert status == 2 and "with --trust, which runs f.py as whydl.toml asks" in err
    assert whydl("why", "p.dl", "path(1, 2)").status == 0
    other = {"g.py": "def twice(x): return 3 * x"}
    assert whydl("run", "p.dl", "large(9)", "--functors", "g.py", files=other).status == 0
    assert not (folder / "ran").exists()
    assert whydl("run", "p.dl", "large", "--trust") == (0, "large(6)\n", "")
    assert (folder / "ran").exists()


def test_check_never_runs_code(whydl, folder):
    assert "[missing-functor]" in whydl("check", "p.dl").err
    clean = "p.dl: 0 errors, 0 warnings\n"
    assert whydl("check", "p.dl", "--functors", "f.py").out == clean
    files = {"whydl.toml": PROJECT + 'functors = ["f.py"]'}
    assert whydl("check", "p.dl", "--trust", files=files).out == clean
    assert not (folder / "ran").exists()


def test_given_results(whydl):
    assert whydl("run", "p.dl", "large", "--given", "done") == (0, "large(8)\n", "")
    # A folder only stands in for what cannot be evaluated. A file always does.
    with_code = ["run", "p.dl", "large", "--functors", "f.py", "--given"]
    assert whydl(*with_code, "done").out == "large(6)\n"
    assert whydl(*with_code, "done/double.csv").out == "large(8)\n"
    assert "[bad-given-path]" in whydl(*with_code, "absent").err


def test_the_results_of_a_project_need_no_trust(whydl):
    files = {"whydl.toml": PROJECT + 'given = ["done"]'}
    assert whydl("run", "p.dl", "large", files=files) == (0, "large(8)\n", "")
    files = {"whydl.toml": PROJECT + 'given = ["later"]'}
    assert "whydl.toml takes the results from later" in whydl("run", "p.dl", files=files).err
    assert whydl("check", "p.dl").status == 0
    assert whydl("run", "p.dl", "large", "--given", "done").out == "large(8)\n"
