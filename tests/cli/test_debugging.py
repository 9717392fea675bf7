"""`whydl profile`, `uses`, `diff` and `shell`."""

import io
import os
import signal
import sys

import pytest

import whydl as api
from tests.cli.conftest import REACH

DRY = REACH + "path(x, x) :- edge(x, _), x > 9.\n"
ENDLESS = "n(0).\nn(X + 1) :- n(X).\nd(1).\n"


def test_profile_gives_an_object_for_each_rule(whydl):
    result = whydl("profile", "dry.dl", "--json", files={"dry.dl": DRY})
    found = [(o["file"], o["line"], o["derives"], o.get("empty_at")) for o in result.objects]
    assert found == [("dry.dl", 6, 4, None), ("dry.dl", 7, 1, None), ("dry.dl", 8, 0, "x > 9")]
    assert result.status == 0 and all(each["seconds"] >= 0 for each in result.objects)
    assert "✗ x > 9" in whydl("profile", "dry.dl").out


def test_a_stopped_profile_prints_what_it_has(whydl):
    result = whydl("profile", "n.dl", "--json", "--timeout", "0.2", files={"n.dl": ENDLESS})
    if result.objects:  # On a busy machine the time can be up before the program is read.
        assert [(o["derives"], o["stopped"]) for o in result.objects] == [(None, "timeout")]
    assert result.status == 3


def test_uses_bounds_its_lists_and_gives_the_totals(whydl):
    files = {"edge.facts": "0\t1\n1\t2\n2\t3\n"}
    (found,) = whydl("uses", "reach.dl", "edge(1, 2)", "--json", "--answers=1", files=files).objects
    assert (found["used_by"], found["lost"], found["gained"]) == (["path(0, 2)"],) * 2 + ([],)
    assert found["totals"] == {"used_by": 2, "lost": 4, "gained": 0}
    (derived,) = whydl("uses", "reach.dl", "path(0, 1)", "--json").objects
    assert derived["used_by"] == ["path(0, 2)"] and "lost" not in derived
    assert whydl("uses", "reach.dl", "edge(9, 9)").status == 1


def test_diff_lists_every_answer_and_the_causes_of_some(whydl, folder):
    (folder / "old").mkdir()
    files = {"old/edge.facts": "1\t2\n1\t3\n2\t4\n3\t4\n4\t5\n"}
    result = whydl("diff", "reach.dl", "--old-facts", "old", "--json", "--answers=1", files=files)
    first, *others = result.objects
    assert (result.status, first["fact"], first["change"]) == (1, "path(1, 5)", "removed")
    assert first["cause"] == {"added": [], "removed": ["edge(4, 5)"], "rules": []}
    assert first["inputs"]["edge(4, 5)"]["line"] == 5
    assert [each["cause"] for each in others] == [None] * 3
    assert whydl("diff", "reach.dl", "path(_, 4)", "--old-facts", "old").status == 0


@pytest.mark.parametrize(
    ("old", "new", "before", "after"),
    [
        ("x = 1, edge(_, z)", "x = 2, edge(_, z)", "…, x = 1, …", "…, x = 2, …"),
        ("x = 1", 'x = 1, "a, (" = "b"', "…", '…, "a, (" = "b"'),
        ("max(x, 1) = 1", "max(x, 2) = 1", "…, max(x, 1) = 1", "…, max(x, 2) = 1"),
    ],
)
def test_a_long_rule_is_shown_where_it_was_edited(whydl, old, new, before, after):
    rule = "path(x, z) :- " + "edge(x, y), " * 6 + "edge(y, z), {}.\n"
    start = REACH.rpartition("path(x, z)")[0]
    files = {"reach.dl": start + rule.format(new), "old.dl": start + rule.format(old)}
    out = whydl("diff", "reach.dl", "--old", "old.dl", files=files).out
    assert f"- path(…) :- {before}  " in out and f"  path(…) :- {after}  " in out


def test_a_rule_whose_macro_changed_is_spelt_out(whydl):
    text = "#define LEAST {}\n" + REACH + "path(x, x) :- edge(x, _), x > LEAST.\n"
    files = {"reach.dl": text.format(2), "old.dl": text.format(1)}
    *_, before, after, _ = whydl(
        "diff", "reach.dl", "--old", "old.dl", files=files
    ).out.splitlines()
    assert "x > 1." in before and "stood for" in before and "x > 2." in after


def test_a_renamed_output_is_named(whydl):
    out = whydl(
        "diff", "reach.dl", "--old", "o.dl", files={"o.dl": REACH.replace("path", "way")}
    ).out
    assert "Only the old version has way.\n// Only the new version has path." in out


def test_an_old_program_outside_the_project_is_built_as_the_new_one_is(whydl, folder):
    (folder / "data").mkdir()
    (folder / "edge.facts").rename(folder / "data/edge.facts")
    files = {"whydl.toml": '[[program]]\nmain = "reach.dl"\nfacts = "data"\n'}
    files["old.dl"] = REACH.rpartition("path(x, z)")[0]
    (found,) = whydl("diff", "reach.dl", "--old", "old.dl", "--json", files=files).objects
    assert found["cause"]["rules"] == [{"file": "reach.dl", "line": 7, "change": "added"}]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "name the old version"),
        (["--old", "none.dl"], "none.dl"),
        (["--old-facts", "none"], "no folder or file is named none"),
        (["--old", "bad.dl"], "bad.dl:8:1: error: in the old version: "),
        (["--old", "wide.dl"], "reach.dl:3:7: error: cannot compare the versions: path had"),
        (["pth(1, x)", "--old", "reach.dl"], "did you mean path?"),
    ],
)
def test_diff_says_what_is_wrong_with_its_input(whydl, arguments, words):
    files = {"bad.dl": REACH + "q(1).", "wide.dl": ".decl path(x: symbol)"}
    result = whydl("diff", "reach.dl", *arguments, files=files)
    assert (result.status, result.out) == (2, "") and words in result.err


@pytest.fixture
def shell(whydl, monkeypatch):
    def run(script, *options):
        monkeypatch.setattr(sys, "stdin", io.StringIO(script))
        return whydl("shell", "reach.dl", *options)

    return run


@pytest.mark.parametrize(
    ("line", "arguments"),
    [
        ("path(1, x), x > -3", ["run", "path(1, x), x > -3"]),
        ("?- path(1, 4).", ["run", "path(1, 4)"]),
        ("edge", ["run", "edge"]),
        ("why --limit 1 path(1, 4) --proofs", ["why", "path(1, 4)", "--limit=1", "--proofs"]),
        ("cut 'path(1, 4)'", ["cut", "path(1, 4)"]),
        ("uses edge(1, 2) --json", ["uses", "edge(1, 2)", "--json"]),
        ("setdepth 1\nexplainnegation path(4, 1)", ["why-not", "path(4, 1)", "--depth=1"]),
        ("format json\nexplain path(1, 2)", ["why", "path(1, 2)", "--proofs", "--json"]),
    ],
)
def test_a_line_of_the_shell_is_a_command(whydl, shell, line, arguments):
    assert shell(line) == whydl(arguments[0], "reach.dl", *arguments[1:])


def test_the_brief_form_says_when_a_query_has_no_answer(shell):
    script = "path(4, x)\npath(1, 2)"
    assert [shell(script, form).err.count("no answer") for form in ("--brief", "--full")] == [1, 0]


def test_setdepth_bounds_the_proof_that_explain_shows(shell):
    deep, shallow = (shell(f"setdepth {depth}\nexplain path(1, 4)").out for depth in (2, 1))
    assert "edge(1, 2)" in deep and "edge(1, 2)" not in shallow and "path(1, 2)" in shallow


def test_a_bad_line_does_not_end_the_shell_and_quit_does(shell):
    bad = ["whi x", "path(", "path(", "why --bogus", "why -F x", "setdepth 0", "uses", "profile x"]
    bad += ["explain", "explainnegation"]
    result = shell("\n".join([*bad, "why --help", "// a comment", "path(1, 2)", "quit", "edge"]))
    assert result.err.count("error: ") == len(bad) and "did you mean why?" in result.err
    assert result.status == 0 and result.out.endswith("\npath(1, 2)\n")


@pytest.mark.skipif(sys.platform == "win32", reason="there a signal to oneself ends the process")
def test_ctrl_c_ends_only_the_question(capsys):
    def interrupting(number):
        if number == 0:
            os.kill(os.getpid(), signal.SIGINT)
        return number + 1

    text = ".functor f(x: number): number\n.decl n(x: number)\nn(0). n(@f(x)) :- n(x).\n"
    model = api.loads(text + ".decl d(x: number)\nd(7).", functors={"f": interrupting}, lazy=True)
    model.shell("n\nd(x)")
    out, err = capsys.readouterr()
    assert out == "d(7)\n" and "cancelled" in err
