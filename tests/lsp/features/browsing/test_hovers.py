"""Hovers on variables, rows and relations, each with a way on."""

import pytest

from tests.lsp.features.test_hover import commands_in
from tests.lsp.programs import ENDLESS, PATHS, open_reach, supports_on

TYPED = """\
.type Place <: symbol
.type Trip = [to: Place, hours: float]
.decl trip(from: Place, leg: Trip)
.decl far(place: symbol, total: number)
far(here, n) :- trip(here, [there, _]), there != here,
  n = count : { trip(other, _) }, k = n + 1, k > 0.
"""


@pytest.mark.parametrize(
    ("needle", "wanted"),
    [
        ("here, n)", "here: Place  // a symbol"),
        ("there !=", "there: Place"),
        ("other", "`from` of `trip`"),
        ("n = count", "n: number"),
        ("k > 0", "k: number"),
    ],
)
def test_a_variable_shows_its_type(editor, needle, wanted):
    program = editor.open("typed.dl", TYPED)
    assert wanted in editor.hover(program, program.at(needle))


def test_a_textbook_variable_shows_its_columns(editor):
    program = editor.open("p.dl", f"edge(1, 2).\n{PATHS}")
    assert "`2` of `path`, `1` of `edge`" in editor.hover(program, program.at("Y, Z)"))


def test_a_row_of_a_fact_file_shows_its_fact_with_the_column_names(editor):
    open_reach(editor)
    facts = editor.open("edge.facts")
    hover = editor.hover(facts, facts.at("2\t4"), "`edge(2, 4)`")
    assert "from: number = 2\nto: number = 4" in hover
    assert [title for title, *_ in commands_in(hover)] == ["Why?", "Uses", "Show facts"]
    facts = editor.change(facts, "7\t8\n")
    editor.hover(facts, facts.at("7"), "`edge(7, 8)`")


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("// Not this.\n\n// One,\n// two.\n.decl $0e(x: number)\n", "One,\ntwo."),
        ("/* One,\n * two. */\n.decl $0e(x: number)\n", "One,\ntwo."),
        ("// -----\n// One.\n// -----\n.decl $0e(x: number) // Not this.\n", "One."),
        (".decl d(x: number) // Not this.\n.decl $0e(x: number) // One.\n", "One."),
        ("// Not this.\n/// One.\n.decl $0e(x: number)\n", "One."),
        (".decl d(x: number)\n//?- d(1).\n.decl $0e(x: number)\n", ""),
        ("% One.\n$0e(1).\n", "One."),
    ],
)
def test_a_relation_shows_the_plain_comment_at_its_declaration(editor, text, wanted):
    hover = editor.hover(editor.open("comment.dl", text))
    assert f"```\n\n{wanted}" in hover and "Not this" not in hover and "d(1)" not in hover


def test_a_relation_shows_a_few_facts_each_with_a_why(editor):
    program = editor.open("new.dl", f"edge(1, 2). edge(2, 3). edge(3, 4).\n$0{PATHS}")
    links = commands_in(hover := editor.hover(program, expecting="6 facts"))
    assert [arguments[0].get("fact") for *_, arguments in links] == [
        None,
        *(f"path(1, {n})" for n in (2, 3, 4)),
    ]
    assert supports_on(editor.read(editor.execute(links[1][1], *links[1][2]))) == [{"edge(1, 2)"}]
    assert "6 answers" in editor.read(editor.execute(links[0][1], *links[0][2])).text
    assert "linear" not in hover


def test_a_hover_during_an_evaluation_offers_ways_on(editor):
    program = editor.open("running.dl", ENDLESS)
    hover = editor.hover(program, program.at("?- n", 3), "still evaluating")
    links = {title: (name, *arguments) for title, name, arguments in commands_in(hover)}
    assert {"Show answers", "Why?", "Stop evaluating"} <= links.keys()
    editor.execute(*links["Stop evaluating"])
    editor.hover(program, program.at("?- n", 3), "Evaluate again")
