"""The flags of a Makefile, and the commands of Soufflé's explain shell."""

import io
import sys

import pytest

from tests.cli.conftest import REACH
from whydl import api

SUBTYPES = """\
.type A <: number
.type B <: number
.decl a(x: A) .decl b(x: B) .output b
a(1). b(x) :- a(x).
"""
LACKING = ".decl a, b(x: number) .input a .output b\nb(1). b(x) :- a(x), a(lonely), a(lonley).\n"


@pytest.mark.parametrize(
    "flags",
    [
        "-c",
        "-cv",
        "-m *",
        "--magic-transform=path",
        "-p prof.log --profile-frequency",
        "-t explain",
        "-o reach",
        "--show=scc-graph",
        "-P RamSIPS:max-bound",
    ],
)
def test_a_flag_that_changes_no_answer_is_ignored_with_a_note(whydl, folder, flags):
    before = sorted(folder.iterdir())
    status, out, err = whydl("run", *flags.split(), "reach.dl")
    assert (status, out) == (0, whydl("run", "reach.dl").out)
    assert err.startswith("whydl: note: ignoring -") and sorted(folder.iterdir()) == before


def test_the_flags_of_a_run_serve_a_question_too(whydl):
    result = whydl("why", "-c", "-D", "out", "-j2", "-W", "all", "reach.dl", "path(1, 2)")
    assert result.status == 0 and "edge(1, 2)" in result.out and "ignoring -D" in result.err


@pytest.mark.parametrize("flags", ["-w", "--no-warn", "-P no-warn"])
def test_no_warn_makes_a_missing_fact_file_empty(whydl, flags):
    assert whydl("run", "p.dl", files={"p.dl": LACKING}).status == 2
    assert whydl("run", "p.dl", *flags.split()) == (0, "b(1)\n", "")


def test_so_does_its_pragma_but_not_for_a_database(whydl):
    result = whydl("run", "p.dl", files={"p.dl": f'.pragma "no-warn"\n{LACKING}'})
    assert (result.status, result.out) == (0, "b(1)\n") and "taken as empty" in result.err
    many = "".join(f".decl r{n}(x: number) .input r{n}\n" for n in range(20))
    database = LACKING.replace(".input a", '.input a(IO=sqlite, dbname="a.db")')
    assert whydl("run", "p.dl", "-w", files={"p.dl": many + database}).status == 2


def test_wno_drops_one_warning(whydl):
    files = {"p.dl": LACKING, "a.facts": ""}
    flags = ["no-rules-nor-facts", "var-appears-once", "all"]
    errors = [whydl("run", "p.dl", "--wno", flag, files=files).err for flag in flags]
    assert ["singleton-variable" in each for each in errors] == [True, False, False]


def test_legacy_and_pragmas_are_honoured(whydl, folder):
    assert whydl("run", "p.dl", files={"p.dl": SUBTYPES}).status == 2
    assert whydl("run", "p.dl", "--legacy") == (0, "b(1)\n", "")
    (folder / "other").mkdir()
    result = whydl("run", "reach.dl", "-P", "fact-dir:other", files={"other/edge.facts": "7\t8\n"})
    assert result == (0, "path(7, 8)\n", "")


@pytest.mark.parametrize("flags", ["-c n=2", "-cn=2", "--const n=2", "-M n=2"])
def test_a_constant_is_given_as_in_clingo(whydl, flags):
    files = {"p.lp": "#const n = 1.\np(n).\n?- p(X).\n"}
    assert whydl("run", "p.lp", *flags.split(), files=files) == (0, "p(2)\n", "")


@pytest.fixture
def shell(whydl, monkeypatch):
    def run(script, program=REACH):
        monkeypatch.setattr(sys, "stdin", io.StringIO(script))
        return whydl("shell", "reach.dl", files={"reach.dl": program})

    return run


@pytest.mark.parametrize(
    ("script", "printed"),
    [
        ("query path(1, y), edge(y, x)\n;\n.", "x = 4, y = 2\nx = 4, y = 3.\n"),
        ("query path(x, 2)", "x = 1.\n"),
        ("query path(1, 4)\nquery path(1, _)\nquery path(4, x)", "true.\ntrue.\nfalse.\n"),
        ("printrel edge", "edge(1, 2)\nedge(1, 3)\nedge(2, 4)\nedge(3, 4)\n"),
        ("rule path 2", "path(x, z) :- path(x, y), edge(y, z).  // reach.dl:7\n"),
        ("measure path", "path  // 5 facts\n"),
    ],
)
def test_the_commands_of_souffles_shell(shell, script, printed):
    status, out, err = shell(script)
    assert (status, out.split(), err) == (0, printed.split(), "")


def test_they_say_what_is_wrong(shell):
    err = shell("rule path 3\nrule edge\nrule pth 1\nprintrel\nquery\noutput no/such/file").err
    for words in "has 2 rules", "has 0 rules", "mean path?", "name a relation", "no/such/file":
        assert words in err
    assert err.count("error: ") == 6


def test_output_goes_to_a_file_until_it_is_turned_off(shell, folder):
    assert shell("output a.txt\npath(1, 2)\npath(1, 3)\noutput\npath(1, 4)").out == "path(1, 4)\n"
    assert (folder / "a.txt").read_text() == "path(1, 2)\npath(1, 3)\n"


def test_a_relation_keeps_a_name_that_is_also_a_command(shell):
    program = ".decl rule(x: number)\nrule(1). rule(2) :- rule(1)."
    out = shell("rule\nrule (2)\nrule rule 1", program).out
    assert out.startswith("rule(1)\nrule(2)\nrule(2)\nrule(2) :- rule(1).")


def test_each_pasted_line_is_run(capsys):
    # The prompt gives what was pasted as one text, just as this list does.
    api.loads("p(1). p(2). p(3).").shell(["p(1)\r\n% a comment\np(2)\rp(3)"])
    assert capsys.readouterr() == ("p(1)\np(2)\np(3)\n", "")
