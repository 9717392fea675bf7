import pytest

from tests.program.helpers import cursor, written_at
from whydl.program import analyse

PROGRAM = """\
#define STEP(a, b) edge(a, b)
.type Id <: number
/// @label {from} leads on
.decl edge(from: Id, to: Id) choice-domain from
edge(1, 2). edge(2, 3).
.comp Graph<T> {
    .decl path(from: T, to: T)
    path(x, y) :- STEP(x, y).
}
.comp Unused { .decl path(x: Id) path(x) :- path(x). }
.init g = Graph<Id>
.init h = Graph<Id>
g.path(x, z) :- h.path(x, y), edge(y, z), oops oops.
//?- g.path(1, 2)
"""


def at(marked):
    text, place = cursor(PROGRAM.replace(marked.replace("$0", ""), marked, 1))
    return analyse("a.dl", text), place


@pytest.mark.parametrize(
    ("marked", "kind", "lines"),
    [
        ("g.pa$0th(1, 2)", "relation", [7, 8, 13, 13, 14]),
        ("path(x) :- path$0(x)", "relation", [10, 10, 10]),
        ("$0edge(2, 3)", "relation", [4, 5, 5, 8, 13]),
        ("$0g.path(1, 2)", "instance", [11, 13, 14]),
        ("STEP(x, $0y)", "variable", [8, 8]),
        ("edge($0y, z)", "variable", [13, 13]),
        ("h = Graph<I$0d>", "type", [2, 4, 4, 10, 11, 12]),
        ("h = Gr$0aph", "component", [6, 11, 12]),
        ("to: $0T", "parameter", [6, 7, 7]),
        ("{fr$0om}", "column", [3, 4]),
        (":- ST$0EP", "macro", [1, 8]),
    ],
)
def test_references_resolve_through_components_macros_and_errors(marked, kind, lines):
    analysis, place = at(marked)
    found = analysis.occurrence_at(*place)
    references = analysis.references(found)
    assert (found.kind, [each.span.line for each in references]) == (kind, lines)
    assert written_at(found.definition, PROGRAM) == found.name
    assert all((written_at(r.span, PROGRAM) == found.name) == r.written for r in references)


def test_an_atom_of_a_component_belongs_to_each_instance():
    analysis, place = at("path(x,$0 y) :-")
    site = analysis.atom_at(*place)
    assert (site.texts, site.role, site.ground) == (("g.path(x, y)", "h.path(x, y)"), "head", False)


def test_a_fact_and_a_query_under_the_cursor():
    analysis, place = at("edge(2,$0 3)")
    assert analysis.atom_at(*place).texts == ("edge(2, 3)",)
    assert analysis.query_at(*place) is None
    assert analysis.query_at("a.dl", 14, 8).text == "g.path(1, 2)"


def test_completion_offers_what_is_in_scope():
    analysis, place = at(":- $0STEP")
    names = analysis.names_at("relation", *place)
    assert set(names) == {"path", "edge", "g.path", "h.path"}
    assert analysis.columns(names["path"]) == [("from", "T"), ("to", "T")]
    assert set(analysis.names_at("variable", *place)) == {"x", "y"}


def test_the_outline_nests_components():
    graph = next(e for e in analyse("a.dl", PROGRAM).outline("a.dl") if e.name == "Graph")
    assert (graph.span.line, graph.span.end_line) == (6, 9)
    assert [(e.kind, e.name) for e in graph.children] == [("relation", "path"), ("rule", "path")]


def test_a_textbook_relation_is_defined_by_its_first_head():
    text, place = cursor("a(X) :- $0b(X).\nb(X) :- c(X).\n{ b(1) }.")
    analysis = analyse("a.dl", text)
    found = analysis.occurrence_at(*place)
    assert found.definition[1:3] == (2, 1)
    assert [each.role for each in analysis.references(found)] == ["use", "head", "use"]
