import pytest
from lsprotocol import types

from tests.lsp.features.asking import definition, highlights, places, references

DECLS = ".decl e(a: number, b: number)\n.decl p(a: number)\n"
GRAPH = ".comp G<T> {\n  .decl r(a: T)\n  r(x) :- r(x).\n}\n.init g = G<number>\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (DECLS + "p(x) :- $0e(x, _).", ["0:6"]),
        (DECLS + "p(x) :- e$0(x, _).", ["0:6"]),
        (DECLS + "p($0x) :- e(x, _).", ["2:10"]),
        (DECLS + "//?- $0p(x).", ["1:6"]),
        (DECLS + "// $0p(x).", []),
        (DECLS + ".output $0p", ["1:6"]),
        (DECLS + "p(x) :- $0e(x, ", ["0:6"]),
        (DECLS + "p(x) <= p(y) :- $0e(x, y).", ["0:6"]),
        (DECLS + "#define STEP(x) $0e(x, _)\n", ["0:6"]),
        (DECLS + "#define STEP(x) e(x, _)\np(y) :- ST$0EP(y).", ["2:8"]),
        (DECLS + "#define ALL(r) r(x)\np(x) :- ALL($0p).", ["1:6"]),
        (".type N <: number\n.decl p(a: $0N)", ["0:6"]),
        (".decl p(a: num$0ber)", []),
        (GRAPH + ".output g.$0r", ["1:8"]),
        (GRAPH + ".output $0g.r", ["4:6"]),
        (GRAPH.replace("= G", "= $0G"), ["0:6"]),
        (GRAPH.replace(": T", ": $0T"), ["0:8"]),
        ("?- $0p(X).\np(X) :- e(X).\np(X) :- p(X).\ne(1). e(2).", ["1:0", "2:0"]),
        ("p(X) :- $0e(X).\ne(1). e(2).", ["1:0"]),
        ("p(X) :- $0i(X).\n.input i", ["1:7"]),
        ('q("😀\u2028"). e(1).\r\np("😀", X) :- $0e(X).\r\n', ["0:10"]),
    ],
)
def test_definition(editor, text, expected):
    document = editor.open("a.dl", text)
    assert places(definition(editor, document)) == [f"a.dl:{place}" for place in expected]


def test_definition_leads_into_included_files_and_fact_files(editor):
    editor.write("lib é/decls.dl", DECLS)
    editor.write("e.facts", "1\t2\n")
    document = editor.open("a.dl", '#include "lib é/decls.dl"\n.input e\np(x) :- e(x, _).')
    assert places(definition(editor, document, document.at("e(x"))) == ["decls.dl:0:6"]
    assert places(definition(editor, document, document.at("decls"))) == ["decls.dl:0:0"]
    assert places(definition(editor, document, document.at("input"))) == ["e.facts:0:0"]
    textbook = editor.open("b.dl", "p(X) :- $0e(X, _).")
    assert places(definition(editor, textbook)) == ["e.facts:0:0"]


def test_references_reach_every_program_that_includes_the_declaration(editor):
    editor.write("decls.dl", DECLS)
    editor.write("b.dl", '#include "decls.dl"\ne(1, 2).')
    editor.write("unrelated.dl", DECLS + "e(1, 2).")
    document = editor.open("a.dl", '#include "decls.dl"\np(x) :- $0e(x, _).\n//?- e(1, y).')
    uses = ["a.dl:1:8", "a.dl:2:5", "b.dl:1:0"]
    assert places(references(editor, document)) == [*uses, "decls.dl:0:6"]
    assert places(references(editor, document, declaration=False)) == uses


def test_references_tell_a_components_relation_from_its_namesake(editor):
    document = editor.open("a.dl", GRAPH + ".decl r(a: number)\nr(x) :- g.$0r(x).")
    assert places(references(editor, document)) == [
        "a.dl:1:8",
        "a.dl:2:2",
        "a.dl:2:10",
        "a.dl:6:10",
    ]


def test_a_variables_references_stay_in_its_clause(editor):
    document = editor.open("a.dl", "p(X) :- e($0X). q(X) :- e(X).")
    assert places(references(editor, document)) == ["a.dl:0:2", "a.dl:0:10"]


def test_highlights_tell_heads_from_uses(editor):
    document = editor.open("a.dl", 'p("😀", X) :- $0p(X, X). % p(1, 1)')
    found = [(h.range.start.character, h.kind) for h in highlights(editor, document)]
    assert found == [(0, types.DocumentHighlightKind.Write), (14, types.DocumentHighlightKind.Read)]


def test_in_a_long_file_only_the_facts_nearby_are_highlighted(editor):
    document = editor.open("a.dl", "e(1).\n" * 6000 + "$0e(2).\nf(1).")
    lines = [each.range.start.line for each in highlights(editor, document)]
    assert lines == list(range(5800, 6001))


def test_a_large_program_gives_right_definitions_straight_after_an_edit(editor):
    filler = "".join(f".decl r{n}(x: number)\nr{n}({n}).\n" for n in range(1000))
    text = f".decl p(x: number)\n{filler}.decl q(x: number)\np(x) :- q(x).\n"
    document = editor.open("large.dl", text)
    for edited, place in (
        ("\n\n" + text.replace(":- q", ":- $0q"), "large.dl:2003:6"),
        (text.replace("q(x).", "q(x), $0r1(x)."), "large.dl:3:6"),
        (text.replace(".decl q", "  .decl q").replace(":- q", ":- $0q"), "large.dl:2001:8"),
        (text + ".decl fresh()\n$0fresh().\n", "large.dl:2003:6"),
        (text.replace(".decl q", ".decl qq").replace(":- q", ":- $0q"), None),
    ):
        editor.diagnostics(editor.change(document, text))
        found = places(definition(editor, editor.change(document, edited)))
        assert found == ([place] if place else [])
