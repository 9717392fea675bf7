"""Opening any relation, and finding one's way in a long list of answers."""

import pytest
from lsprotocol import types

from tests.lsp.editor import CAPABLE
from tests.lsp.programs import PATHS, open_reach, supports_on

SQUARES = "n(0..2499).\nsquare(X, X * X) :- n(X).\n?- square(X, Y).\n"


def titles(offered):
    return [item.title for item in offered]


def rows(page):
    return [line.partition("  //")[0].rstrip(" .") for line in page.text.splitlines()[2:]]


def answers(editor, program, query, **options):
    argument = {"program": program.uri, "query": query, **options}
    return editor.read(editor.execute("whydl.answers", argument))


@pytest.mark.parametrize(
    ("typed", "keeps"),
    [
        ("249", lambda x: "249" in f"{x} {x * x}"),
        ("24 99", lambda x: "24" in f"{x} {x * x}" and "99" in f"{x} {x * x}"),
        ("square(_, 144)", lambda x: x == 12),
        ("square(A, A)", lambda x: x < 2),
        ("square(_, 9999", lambda x: "9999" in str(x * x)),
        ("no such thing", lambda x: False),
    ],
)
def test_a_filter_keeps_the_answers_that_match(editor, typed, keeps):
    page = answers(editor, editor.open("squares.dl", SQUARES), "square(X, Y)", offset=2000)
    page = editor.read(editor.execute("whydl.setView", {"page": page.uri, "filter": typed}))
    wanted = [f"square({x}, {x * x})" for x in range(2500) if keeps(x)]
    assert rows(page) == wanted
    assert f"2,500 answers to square(X, Y), and {len(wanted)} with the filter" in page.text
    assert len(rows(editor.choose(editor.lenses(page), "Clear filter"))) == 1000


def test_a_filter_narrows_the_query_and_never_widens_it(editor):
    program = open_reach(editor)
    assert rows(answers(editor, program, "path(1, y)", filter="path(_, 4)")) == ["path(1, 4)"]
    assert rows(answers(editor, program, "path(1, y)", filter="y > 3")) == ["path(1, 4)"]
    assert len(rows(answers(editor, program, "path", filter="from + 1 = to"))) == 2
    joined = answers(editor, program, "edge(x, y), edge(y, z)", filter="3")
    assert rows(joined) == ["edge(1, 3), edge(3, 4)"]
    assert (
        "⚠ The filter path(1, 2, 3) is wrong"
        in answers(editor, program, "path", filter="path(1, 2, 3)").text
    )


def test_a_filter_stays_as_the_facts_change(editor):
    program = editor.open("p.dl", "e(ann). e(bob).\n")
    page = answers(editor, program, "e", filter="an")
    editor.change(program, "e(ann). e(bob). e(dan).\n")
    assert rows(editor.read(page.uri, "3 answers")) == ["e(ann)", "e(dan)"]


def test_the_value_under_the_cursor_is_a_filter(editor):
    page = answers(editor, open_reach(editor), "path")
    page = editor.act(page, "Only answers with 3", page.at("path(1, 3)", len("path(1, ")))
    assert rows(page) == ["path(1, 3)", "path(3, 4)"]


def test_a_jump_goes_to_any_page(editor):
    page = answers(editor, editor.open("squares.dl", SQUARES), "square")
    editor.button = "2,001"
    assert "these are 2,001 to 2,500" in editor.choose(editor.lenses(page), "Jump").text
    editor.button = None
    editor.execute("whydl.jump", {"page": page.uri, "row": 2000})
    assert "these are 1,001 to 2,000" in editor.read(page.uri).text


def test_each_row_has_a_why_as_a_lens_or_as_an_inlay_hint(editor, start_editor):
    page = answers(editor, open_reach(editor), "path(1, y)")
    whys = [lens for lens in editor.lenses(page) if lens.title == "Why?"]
    assert [lens.arguments[0]["fact"] for lens in whys] == rows(page) != []

    extension = start_editor(editor.root, capabilities=CAPABLE | {"experimental": {"whydl": True}})
    extension.expect_lenses(page, "Filter…", "What would remove all?", "What is most to blame?")
    whole = types.Range(types.Position(0, 0), types.Position(9, 0))
    hints = extension.request(types.TEXT_DOCUMENT_INLAY_HINT, types.InlayHintParams(page.id, whole))
    assert [hint.position for hint in hints] == [page.at(row) for row in rows(page)]
    why = extension.choose([hints[0].label[0].command], "Why?")
    assert supports_on(why) == [{"edge(1, 2)"}]


def test_a_program_with_no_query_shows_its_results_a_click_away(editor):
    program = editor.open("new.dl", f"edge(1, 2). edge(2, 3).\n{PATHS}")
    lenses = editor.expect_lenses(program, "edge: 2 facts", "path: 3 facts")
    page = editor.choose(lenses, "path")
    assert rows(page) == ["path(1, 2)", "path(1, 3)", "path(2, 3)"]
    program = editor.change(program, program.text + "oops(")
    editor.expect_lenses(program, "edge: 2 facts (out of date)", "path: 3 facts (out of date)")


def test_an_endless_relation_does_not_hide_the_others(editor):
    program = editor.open("new.dl", "a(0).\na(X + 1) :- a(X).\ny(1).\nz(X) :- y(X).\n")
    editor.expect_lenses(program, "a: show facts", "y: 1 fact", "z: 1 fact")


@pytest.mark.parametrize("needle", ["edge(from", "edge\n", "edge(y, z)", "y, z)"])
def test_a_relation_opens_from_its_declaration_and_its_rules(editor, needle):
    program = open_reach(editor)
    assert len(rows(editor.act(program, "Show the facts of edge", program.at(needle)))) == 4


def test_the_relations_are_listed_by_component_with_their_sizes(editor):
    program = editor.open(
        "parts.dl",
        """
        .functor f(n: number): number
        .decl e(x: number)
        e(1). e(2).
        .comp C {
          .decl p(x: number)
          p(x) :- e(x), x > 1.
        }
        .init c = C
        .decl refused(x: number)
        refused(@f(x)) :- e(x).
        .output c.p
        """,
    )
    editor.expect_lenses(program, "1 answer")
    found = editor.execute("whydl.relations", {"program": program.uri})
    assert [(r["component"], r["name"], r["size"], r["role"]) for r in found] == [
        ("c", "c.p", 1, "output"),
        ("", "e", 2, "input"),
        ("", "refused", None, "derived"),
    ]
    assert found[0]["place"] == {"uri": program.uri, "line": 5}

    page = editor.act(program, "Show all relations", program.at("e(x: number)"))
    lines = [" ".join(line.split()) for line in page.text.splitlines() if line]
    refused = "refused // cannot be evaluated: the functor @f has no code"
    assert lines[1:] == ["e // 2 facts", refused, "// c", "c.p // 1 fact"]
    links = {page.under(link.range): link.target for link in editor.links(page)}
    assert rows(editor.read(links["c.p"], "answer")) == ["c.p(2)"]


OPERANDS = """\
.decl operand(EA: number, Type: symbol)
.decl used(EA: number, By: number)
operand(1, "code"). operand(2, "data"). operand(3, "code").
used(1, 7). used(1, 8).
"""


@pytest.mark.parametrize(
    ("typed", "kept"),
    [('Type = "code"', [1, 3]), ('EA > 1, "code" = Type', [3]), ("used(EA, by), by > 0", [1])],
)
def test_a_row_that_a_condition_keeps_is_its_fact_alone(editor, typed, kept):
    page = answers(editor, editor.open("p.dl", OPERANDS), "operand", filter=typed)
    assert page.text.splitlines()[1] == "// Columns: EA, Type."
    assert rows(page) == [f'operand({n}, "code")' for n in kept]


@pytest.mark.parametrize("typed", ['type = "code"', '"code" = type', "ea > 1", "Type = code"])
def test_a_condition_on_no_column_is_an_error_that_lists_the_columns(editor, typed):
    page = answers(editor, editor.open("p.dl", OPERANDS), "operand", filter=typed)
    assert "is no column; the columns are EA, Type" in page.text and "operand(" not in page.text


def test_a_relation_that_cannot_be_evaluated_has_its_cause(editor):
    text = ".functor f(): number\n.decl a, b, c(n: number)\na(0).\nb(@f()).\nc(1 / n) :- a(n).\n"
    about = {"program": editor.open("p.dl", text).uri, "thorough": True}
    a, b, c = editor.execute("whydl.relations", about)
    assert (a["size"], a["cause"], b["size"], c["size"]) == (1, None, None, None)
    assert "@f has no code" in b["cause"] and "zero" in c["cause"]
