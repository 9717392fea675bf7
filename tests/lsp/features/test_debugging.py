"""The count beside each rule, the profile, the uses of a row, and what has changed."""

import re

import pytest
from lsprotocol import types

REACH = """\
.decl edge(from: number, to: number)
.input edge
.decl path(from: number, to: number)
.output path
#include "rules.dl"
"""
RULES = "path(x, y) :- edge(x, y).\npath(x, z) :- path(x, y),\n  edge(y, z), z > 0.\n"


@pytest.fixture
def project(editor):
    """The program, its rules and its fact file, all open."""
    editor.write("rules.dl", RULES)
    edges = editor.open("edge.facts", "1\t2\n2\t3\n")
    return editor.open("reach.dl", REACH), editor.open("rules.dl"), edges


def expect_hints(editor, document, *starts):
    def hints():
        whole = types.Range(types.Position(0, 0), types.Position(99, 0))
        return editor.request(
            types.TEXT_DOCUMENT_INLAY_HINT, types.InlayHintParams(document.id, whole)
        )

    def fit(found):
        # A busy machine can add a time.
        words = [re.sub(r" · [\d.]+ s", "", hint.label[0].value) for hint in found]
        return words == list(starts)

    return editor.until(hints, fit)


def changes(editor, program, **argument):
    return editor.read(editor.execute("whydl.diff", {"program": program.uri, **argument}))


def test_each_rule_has_its_count_which_lists_its_facts_and_follows_an_edit(editor, project):
    _, rules, _ = project
    hints = expect_hints(editor, rules, "2 facts", "1 fact")
    assert hints[1].position == rules.at("z > 0.", 6)
    page = editor.choose([hints[1].label[0].command], "Show")
    assert page.text.splitlines()[2:] == ["path(1, 3)."]
    rules = editor.change(rules, RULES.replace("z > 0", "z > 7"))
    expect_hints(editor, rules, "2 facts", "0 facts: dry at z > 7")
    page = editor.read(page.uri, "✗ z > 7")
    assert "z > 7" in editor.read(editor.links(page)[-1].target).text
    rules = editor.change(rules, RULES.replace("path(x, y),", "path(x, y), x > y,"))
    hints = expect_hints(editor, rules, "2 facts", "✗ runs dry", "0 facts: dry at x > y")
    assert hints[1].position == rules.at("x > y", 5)
    editor.configure(ruleCounts=False)
    expect_hints(editor, rules)


def test_the_profile_leads_to_each_rule_and_its_facts(editor, project):
    _, rules, _ = project
    page = editor.act(rules, "Profile the rules", rules.at("path(x, z)"))
    (link, *_) = (each for each in editor.links(page) if page.under(each.range) == "1 fact")
    assert "path(1, 3)." in editor.read(link.target, "1 fact by the rule at rules.dl:2").text


def test_the_profile_places_a_row_that_cannot_be_read(editor, project):
    program, _, edges = project
    editor.change(edges, "1\t2\n2\tx\n")
    editor.read(editor.execute("whydl.profile", {"program": program.uri}), '"x" · edge.facts:2')


def test_a_stopped_evaluation_names_its_slowest_rule(editor):
    editor.configure(timeLimit=1)
    program = editor.open("endless.dl", "n(0).\nn(X + 1) :- n(X).\n?- n(X).\n")

    def names_it():
        (lens,) = editor.expect_lenses(program, "Stopped at the time limit: evaluate again")
        editor.pause(0.3)
        found = any("rule: endless.dl:2" in each.message for each in editor.diagnostics(program))
        # On a busy machine the first second may go on reading the program.
        return found or editor.execute(lens.command, *lens.arguments)

    editor.until(names_it)


def test_a_row_leads_to_its_uses_and_each_of_those_to_its_own(editor, project):
    *_, edges = project
    page = editor.act(edges, "What is this used for?", types.Position(0, 0))
    assert "It helps to derive 1 fact\npath(1, 2)." in page.text
    assert "Without it, 2 answers are lost" in page.text
    further = editor.act(page, "What is this used for?", page.at("path(1, 2)"))
    assert "It helps to derive 1 fact\npath(1, 3)." in further.text


def test_unsaved_edits_are_compared_with_the_saved_files(editor, project):
    program, rules, edges = project
    editor.change(edges, "1\t2\n")
    page = changes(editor, program, against="saved")
    assert "- edge(2, 3)." in page.text and "old edge.facts:2" in page.text
    editor.change(edges, edges.text)
    rules = editor.change(rules, RULES.replace("z > 0", "z > 7"))
    page = editor.read(page.uri, "rule edited · rules.dl:2")
    assert "path" in [page.under(link.range) for link in editor.links(page)]
    assert "path(1, 3)" in editor.act(page, "Why did this change?", page.at("path(1, 3)")).text
    editor.write("rules.dl", rules.text)
    editor.read(page.uri, "No answer differs")


def test_a_folder_is_a_copy_of_the_project_or_else_has_the_old_facts(editor, project):
    program, rules, _ = project
    editor.write("data/edge.facts", "1\t2\n")
    page = changes(editor, program, folder="data")
    assert "+ edge(2, 3)." in page.text
    editor.change(rules, RULES.replace("z > 0", "z > 7"))
    editor.read(page.uri, "0 answers removed and 1 added, after 1 edit of facts and 0 of rules")
    for name, text in ("reach.dl", REACH), ("rules.dl", RULES), ("edge.facts", "1\t2\n2\t3\n"):
        editor.write(f"copy/{name}", text)
    page = changes(editor, program, folder=(editor.root / "copy").as_uri())
    assert re.search(r"- z > 0 +// copy/rules.dl:2", page.text)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "there is no such folder"),
        ({"reach.dl": ".decl path(x: number)"}, "path had the columns (x: number)"),
        ({"reach.dl": "path("}, "reach.dl:1: "),
    ],
)
def test_a_version_that_cannot_be_compared_is_told_why(editor, project, files, words):
    for name, text in files.items():
        editor.write(f"old/{name}", text)
    assert editor.execute("whydl.diff", {"program": project[0].uri, "folder": "old"}) is None
    assert words in editor.until(lambda: editor.client.messages)[-1].message


def test_an_edited_rule_is_one_edit_with_the_literal_that_differs(editor):
    rules = "p(X) :- e(X), X > 1, X < 9.\nq(X) :- e(X), X > 1.\n"
    program = editor.open("p.dl", f"e(1). e(2).\n{rules}?- p(X).\n?- q(X).\n")
    editor.change(program, program.text.replace("X > 1, ", "").replace("X > 1.", "X > 2."))
    text = changes(editor, program, against="saved").text
    assert "0 edits of facts and 2 of rules" in text and "rule added" not in text
    assert re.search(r"~ p\(X\) :- … +// rule edited.*\n +- X > 1 .*\n +✓ p\(1\)", text), text
    assert re.search(r"~ q\(X\) :- … .*\n +- X > 1 .*\n +\+ X > 2\n +✗ q\(2\)", text), text


def test_the_uses_of_a_repeated_row_name_both_places(editor, project):
    edges = editor.change(project[2], "1\t2\n2\t3\n1\t2\n")
    text = editor.act(edges, "What is this used for?", types.Position(2, 0)).text
    assert "edge.facts:1 · edge.facts:3" in text and "Without it in all 2 places, 2 answers" in text


def test_a_rule_of_a_given_relation_says_that_it_is_not_evaluated(editor):
    editor.write("whydl.toml", '[[program]]\nmain = "p.dl"\ngiven = ["p.csv"]\n')
    editor.write("p.csv", "7\n")
    program = editor.open("p.dl", ".decl e, p(n: number)\ne(1).\np(n) :- e(n).\n.output p\n")
    expect_hints(editor, program, "not evaluated: its relation is given")


def test_what_matters_on_a_page_is_within_70_columns(editor):
    name = "a_relation_whose_name_takes_most_of_the_line"
    editor.write("whydl.toml", f'[[program]]\nmain = "p.dl"\ngiven = ["{name}.csv"]\n')
    editor.write(f"{name}.csv", "1234567890123456\n")
    rules = f"p(n) :- {name}(n), e(_), n > 0.\nq(n) :- {name}(n), {name}(n + 1000000).\n"
    text = f".decl e, p, q, {name}(n: number)\ne(1).\n{rules}"
    about = {"program": editor.open("p.dl", text).uri, "fact": "p(1234567890123456)"}
    for command, words in ("why", "given"), ("why", "p.dl:3"), ("profile", "gets past this"):
        lines = editor.read(editor.execute(f"whydl.{command}", about)).text.splitlines()
        assert any(words in line[:70] for line in lines), lines
