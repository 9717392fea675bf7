"""Functors, which are loaded only with the user's leave; given results; and refused queries."""

import pytest
from lsprotocol import types

from tests.lsp.editor import CAPABLE

PROGRAM = """\
.functor twice(n: number): number
.decl seed, grown, large(n: number)
seed(1). seed(2).
grown($0@twice(n)) :- seed(n).
large(n) :- grown(n), n > 3.
.output seed
.output large
"""
PROJECT = '[[program]]\nmain = "main.dl"\nfunctors = ["code.py"]\n'
CODE = "open(__file__ + '.ran', 'w').close()\ndef twice(n):\n    return 2 * n\n"
REFUSED = "Cannot be evaluated: see why"


@pytest.fixture
def start(start_editor, tmp_path, monkeypatch):
    """Opens the program in a new server, for a user who presses `button` at each prompt."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    root = tmp_path / "workspace"
    root.mkdir()
    (root / "whydl.toml").write_text(PROJECT)
    (root / "code.py").write_text(CODE)

    def start(button, **arguments):
        editor = start_editor(root, **arguments)
        editor.button = button
        return editor, editor.open("main.dl", PROGRAM)

    return start


def has_run(editor):
    return (editor.root / "code.py.ran").exists()


def with_code(editor, document, code):
    """The one diagnostic with this code, once there is one."""
    found = editor.diagnostics(document, lambda found: code in [each.code for each in found])
    (diagnostic,) = [each for each in found if each.code == code]
    return diagnostic


def test_code_is_loaded_after_a_yes_which_is_kept_outside_the_workspace(start):
    editor, main = start("Load")
    editor.expect_lenses(main, "2 answers", "1 answer")
    (prompt,) = editor.prompts
    assert "code.py" in prompt and str(editor.root / "whydl.toml") in prompt
    editor.diagnostics(main, lambda found: not found)
    assert len(list(editor.root.iterdir())) == 4

    editor, main = start(None)
    editor.expect_lenses(main, "2 answers", "1 answer")
    editor.write("code.py", CODE.replace("2 * n", "20 * n"))
    editor.expect_lenses(main, "2 answers", "2 answers")
    assert editor.prompts == []

    editor.write("other.py", CODE)
    editor.write("whydl.toml", PROJECT.replace("code.py", "other.py"))
    editor.expect_lenses(main, "2 answers", REFUSED)
    assert len(editor.prompts) == 1 and not (editor.root / "other.py.ran").exists()


@pytest.mark.parametrize(("button", "prompts_next_time"), [("Don't load", 0), (None, 1)])
def test_without_a_yes_only_the_other_queries_are_answered(start, button, prompts_next_time):
    for prompts in 1, prompts_next_time:
        editor, main = start(button)
        editor.expect_lenses(main, "2 answers", REFUSED)
        assert "not allowed" in with_code(editor, main, "functors-not-loaded").message
        editor.diagnostics(editor.change(main, f"\n{main.text}"))
        assert len(editor.prompts) == prompts and not has_run(editor)


def test_the_user_can_change_their_mind(start):
    editor, main = start("Don't load")
    editor.expect_lenses(main, "2 answers", REFUSED)
    for editor.button, lens in ("Load", "1 answer"), ("Don't load", REFUSED):
        (action,) = [one for one in editor.actions(main) if "functors" in one.title]
        editor.execute(action.command, *action.arguments)
        editor.expect_lenses(main, "2 answers", lens)


def test_an_untrusted_workspace_neither_asks_nor_loads_what_was_allowed(start):
    editor, main = start("Load")
    editor.expect_lenses(main, "2 answers", "1 answer")
    (editor.root / "code.py.ran").unlink()
    editor, main = start("Load", options={"untrusted": True})
    assert "not trusted" in with_code(editor, main, "functors-not-loaded").message
    editor.execute("whydl.allowFunctors", {"program": main.uri})
    editor.hover(main, main.at("large\n"), expecting="not trusted")
    assert editor.prompts == [] and editor.workers() == [] and not has_run(editor)


def test_a_faulty_functor_is_a_located_error_and_the_server_lives_on(start):
    editor, main = start("Load")
    for body, cause in (
        ("return 1 // (n - 2)", "ZeroDivisionError"),
        ("return 'two'", "two"),
        ("import os; os.abort()", "crashed"),
    ):
        editor.write("code.py", f"def twice(n):\n    {body}\n")
        found = editor.diagnostics(main, lambda found, c=cause: any(c in d.message for d in found))
        (error,) = found
        assert (error.code, main.under(error.range)) == ("functor-failed", "@twice(n)")
        assert editor.lenses(main)[0].title == "2 answers"

    editor.write("code.py", "\ndef twice(n)\n")
    error = with_code(editor, main, "bad-functor-source")
    assert error.message.startswith("code.py:2: ") and main.under(error.range) == "twice"
    editor.expect_lenses(main, "2 answers", REFUSED)
    editor.write("code.py", CODE)
    editor.expect_lenses(main, "2 answers", "1 answer")
    editor.diagnostics(main, lambda found: not found)


def test_a_refused_query_shows_its_error_and_the_others_are_answered(start_editor):
    editor = start_editor(capabilities=CAPABLE | {"experimental": {"whydl": True}})
    main = editor.open("main.dl", PROGRAM)
    refused = editor.expect_lenses(main, "2 answers", REFUSED)[1]
    assert with_code(editor, main, "missing-functor").severity == types.DiagnosticSeverity.Warning
    hover = editor.hover(main, main.at(".output large"))
    assert "it depends on grown" in hover and "whydl.toml" in hover and "--" not in hover[:200]
    assert "cannot evaluate large" in editor.hover(main, main.at("large(n) :-"))
    editor.execute(refused.command, *refused.arguments)
    assert "cannot evaluate large" in editor.client.messages[-1].message
    editor.until(lambda: editor.statuses[-1].detail, lambda detail: "1 of 2 queries" in detail)

    main = editor.change(main, f"{main.text}//?- large(4).\n")
    found = editor.diagnostics(main, lambda found: any(each.severity == 1 for each in found))
    assert [main.under(each.range) for each in found if each.severity == 1] == ["?- large(4)."]


def test_given_facts_are_marked_wherever_they_show_and_are_followed(editor):
    editor.write("whydl.toml", '[[program]]\nmain = "main.dl"\ngiven = ["run"]\n')
    editor.write("run/grown.csv", "2\n4\n")
    main = editor.open("main.dl", f"{PROGRAM}//?- large(4).\n")
    editor.expect_lenses(main, "2 answers", "1 answer", "1 answer", "Why?")
    assert "grown(4) /* given */" in editor.hover(main, main.at("large(4)"), expecting="support")
    editor.hover(main, main.at(".output large"), expecting="`grown(4)` (given)")
    editor.hover(main, main.at("grown(n)"), expecting="the given results in [run/grown.csv]")
    assert "given · run/grown.csv:2" in editor.act(main, "Why?", main.at("large(4)")).text
    answers = editor.execute("whydl.answers", {"program": main.uri, "query": "grown"})
    assert "given · run/grown.csv:1" in editor.read(answers).text
    graph = editor.execute("whydl.proofs", {"program": main.uri, "fact": "large(4)"})
    assert "given" in graph["proofs"][0]["nodes"][1]["label"]
    editor.write("run/grown.csv", "4\n5\n")
    editor.expect_lenses(main, "2 answers", "2 answers", "1 answer", "Why?")


def test_a_given_fact_that_blocks_a_negation_is_marked_in_the_hover(editor):
    editor.write("whydl.toml", '[[program]]\nmain = "main.dl"\ngiven = ["grown.csv"]\n')
    editor.write("grown.csv", "2\n")
    text = ".decl odd(n: number)\nodd(n) :- seed(n), !grown(n).\n//?- odd(2).\n"
    main = editor.open("main.dl", PROGRAM + text)
    assert "grown(2) /* given */" in editor.hover(main, main.at("odd(2)"), expecting="Blocked by")
