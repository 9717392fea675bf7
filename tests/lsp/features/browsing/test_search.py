"""Asking and searching: what is typed, what the cursor is on, and what a search covers."""

import pytest

from tests.lsp.editor import CAPABLE
from tests.lsp.programs import ENDLESS, PATHS, open_reach
from tests.scenarios import SCENARIOS, needs_scenarios

PARTS = """\
.comp Graph {
  .decl reachable_load(from: symbol, cost: number)
  reachable_load(x, n + 1) :- cost(x, n).
}
.comp Outer { .init inner = Graph }
.init left = Outer
.init right = Graph
.decl cost(place: symbol, amount: number)
cost("New York", 1040). cost("Zürich", 7). cost("f(int)", -3).
.decl cheap(place: symbol)
.output cheap
cheap(x) :- cost(x, n), n < 10.
"""


def search(editor, program, typed):
    return editor.execute("whydl.search", {"program": program.uri, "typed": typed})


def context(editor, document, position):
    place = {"line": position.line, "character": position.character}
    return editor.execute("whydl.factAt", {"uri": document.uri, "position": place})


def test_a_question_with_a_variable_is_not_taken_for_a_fact(editor):
    program = editor.open("p.dl", f"edge(a, b). edge(b, x).\n{PATHS}")
    found = search(editor, program, "path(a, X)")
    assert found["isQuestion"] and sorted(found["facts"]) == ["path(a, b)", "path(a, x)"]
    page = editor.execute("whydl.why", {"program": program.uri, "fact": "path(a, X)"})
    assert "path(a, X) has 2 answers" in editor.read(page).text


@pytest.mark.parametrize(
    ("typed", "is_question"),
    [("path(9, 9)", True), ("path", True), ("path(x, y), x < 2", True), ("pat", False)],
)
def test_a_question_is_told_from_a_search_whether_or_not_it_holds(editor, typed, is_question):
    assert search(editor, open_reach(editor), typed)["isQuestion"] == is_question


@pytest.mark.parametrize(
    ("typed", "facts"),
    [
        ("ÜRI chea", ['cheap("Zürich")']),
        ("york 104 cost", ['cost("New York", 1040)']),
        ('"w y" inner', ['left.inner.reachable_load("New York", 1041)']),
        ("f(int) -3", ['cost("f(int)", -3)']),
        ('cost("New York", 04', ['cost("New York", 1040)']),
        ('cheap("zür', ['cheap("Zürich")']),
        ('cheap("zürich")', ['cheap("Zürich")']),
        ("cost(x, n), n > 7", ['cost("New York", 1040), 1040 > 7']),
        ("nowhere", []),
    ],
)
def test_any_part_of_a_name_or_a_value_is_found(editor, typed, facts):
    program = editor.open("parts.dl", PARTS)
    found = editor.until(lambda: search(editor, program, typed), lambda found: not found["note"])
    assert (found["facts"], found["total"]) == (facts, len(facts))


def test_a_relation_is_found_by_a_part_of_its_name_in_every_instance(editor):
    found = search(editor, editor.open("parts.dl", PARTS), "able_lo")
    assert found["relations"] == [
        {"name": "right.reachable_load", "size": 3},
        {"name": "left.inner.reachable_load", "size": 3},
    ]
    assert found["total"] == len(found["facts"]) == 6


def test_the_last_of_many_answers_is_found(editor):
    program = editor.open("many.dl", "n(1..30000).\nm(X, last) :- n(X).\n?- m(X, Y).\n")
    editor.expect_lenses(program, "30,000 answers")
    assert search(editor, program, "30000 las")["facts"] == ["m(30000, last)"]
    found = search(editor, program, "LAST")
    assert (len(found["facts"]), found["total"]) == (50, 30_000)


def test_a_search_says_what_it_did_not_cover(editor):
    editor.configure(timeLimit=2)
    rules = ENDLESS.replace("?- n(X).", "z(found).\nlater(X) :- z(X).")
    program = editor.open("partly.dl", rules)
    found = editor.until(lambda: search(editor, program, "found"), lambda f: f["total"] == 2)
    assert found["unsearched"] == ["n"] and "Not searched" in found["note"]
    page = editor.read(
        editor.execute("whydl.showMatches", {"program": program.uri, "typed": "found"})
    )
    assert page.text.splitlines()[1] == "// ⚠ Not searched, because not evaluated: n."
    assert "later(found)." in editor.choose(editor.lenses(page), "Evaluate the rest").text


def test_a_search_says_when_its_results_are_out_of_date_or_there_are_none(editor):
    program = editor.open("p.dl", "e(1).\n")
    assert search(editor, program, "1")["facts"] == ["e(1)"]
    editor.change(program, "e(2). oops(")
    assert "out of date" in search(editor, program, "1")["note"]
    assert "has errors" in search(editor, editor.open("q.dl", "oops("), "1")["note"]


def test_the_matches_of_several_relations_are_paged_as_one_list(editor):
    program = editor.open("two.dl", "a(1..700).\nb(X) :- a(X).\n")
    page = editor.read(editor.execute("whydl.showMatches", {"program": program.uri, "typed": ""}))
    rows = page.text.splitlines()[2:]
    rows += editor.choose(editor.lenses(page), "Next page").text.splitlines()[2:]
    assert [row.split()[0] for row in rows] == [f"{r}({n})." for r in "ba" for n in range(1, 701)]


@pytest.mark.parametrize(
    ("needle", "patterns"),
    [
        ("cost(place", ["cost(place, amount)"]),
        ("cost(x, n), n", ["cost(x, n)"]),
        ("x, n), n", ["cost(x, n)"]),
        (
            "reachable_load(x, n + 1)",
            ["left.inner.reachable_load(from, cost)", "right.reachable_load(from, cost)"],
        ),
        (".init left", []),
    ],
)
def test_a_question_starts_from_the_cursor(editor, needle, patterns):
    program = editor.open("parts.dl", PARTS)
    assert sorted(context(editor, program, program.at(needle))["patterns"]) == patterns
    for query in patterns:
        assert editor.execute("whydl.answers", {"program": program.uri, "query": query})


def test_a_question_starts_from_a_row_of_a_fact_file(editor):
    editor.expect_lenses(open_reach(editor), "5 answers", "1 answer", "Why?")
    facts = editor.open("edge.facts")
    assert context(editor, facts, facts.at("2\t4"))["fact"] == "edge(2, 4)"


def test_plain_lsp_searches_for_a_selection_and_asks_a_question_again(start_editor):
    editor = start_editor(capabilities={"window": CAPABLE["window"]})
    program = editor.open("parts.dl", PARTS)
    page = editor.act(program, "Search the facts for York", program.range_of("York"))
    assert page.text.startswith("// 3 facts found for York.")
    editor.execute("whydl.answers", {"program": program.uri, "query": "cost(x, 7)"})
    editor.button = "Search for York"
    assert editor.act(program, "Ask a recent", program.at("cost(place")).uri == page.uri


@needs_scenarios
def test_a_value_is_found_among_hmmers_answers(start_editor):
    editor = start_editor(SCENARIOS / "andersen", settings={"facts": {"andersen.dl": "hmmer"}})
    program = editor.open("andersen.dl")
    editor.expect_lenses(program, "710,361 answers")
    facts = search(editor, program, "parse_comment_alloca_s")["facts"]
    assert facts[0].startswith("pointsTo(")
    assert all("parse_comment_alloca_s" in fact for fact in facts)
