"""Problems, marks, included files and settings."""

import pytest
from lsprotocol import types

from tests.lsp.editor import Document
from tests.lsp.programs import BOTH_WAYS, DIAMOND, PATHS, REACH, open_reach, supports_on

Severity = types.DiagnosticSeverity

SHAPES = """
    e(1, 2).
    p(X, Y) :- e(X, Y).
    p(X, Z) :- p(X, Y), p(Y, Z).
    q(X) :- p(X, 1), p(1, X).
"""


def summary(document, diagnostics):
    return {(each.code, document.under(each.range), each.severity) for each in diagnostics}


def codes(diagnostics):
    return [each.code for each in diagnostics if each.severity == Severity.Error]


def test_marks_stand_on_the_atoms_that_cause_them(editor):
    program = editor.open("shapes.dl", SHAPES)
    marks = editor.diagnostics(program)
    assert summary(program, marks) == {
        ("recursive-rule", "p(X, Y)", Severity.Information),
        ("non-linear-rule", "p(Y, Z)", Severity.Information),
        ("non-linear-rule", "p(1, X)", Severity.Hint),
    }
    assert all(mark.code_description.href.endswith("provenance.md#query-classes") for mark in marks)


def test_a_comment_silences_a_mark(editor):
    text = SHAPES.replace("p(1, X).", "p(1, X). % whydl: ignore non-linear-rule")
    program = editor.open("shapes.dl", text)
    assert {program.under(m.range) for m in editor.diagnostics(program)} == {"p(X, Y)", "p(Y, Z)"}


def test_a_setting_changes_the_level_of_marks(editor):
    program = editor.open("shapes.dl", SHAPES)
    levels = {"warning": {Severity.Warning, Severity.Hint}, "hint": {Severity.Hint}, "off": set()}
    for level, wanted in levels.items():
        editor.configure(ruleMarks=level)
        editor.diagnostics(program, lambda found, w=wanted: {each.severity for each in found} == w)


def test_an_unusable_setting_is_named_and_ignored(editor):
    editor.configure(trees="tall", timeLimit="soon")
    page = editor.act(open_reach(editor), "Why?")
    others = [lens.title for lens in editor.lenses(page) if lens.title.startswith("Trees")]
    assert others == ["Trees: any", "Trees: non-recursive", "Trees: minimal-depth"]
    complaints = " ".join(message.message for message in editor.client.messages)
    assert "whydl.trees must be one of" in complaints and "whydl.timeLimit" in complaints


def test_diagnostics_go_when_the_file_is_closed(editor):
    program = editor.open("typo.dl", "p(X) :- q(X\n")
    assert codes(editor.diagnostics(program)) == ["syntax"]
    editor.close(program.uri)
    editor.diagnostics(program, lambda found: not found)


def test_a_bad_fact_file_is_a_diagnostic_on_its_input(editor):
    program = open_reach(editor, "1\t2\n2\tfour\n")
    found = editor.diagnostics(program, codes)
    (error,) = [each for each in found if each.severity == Severity.Error]
    assert error.range.start.line == 1
    assert error.message.startswith("edge.facts:2: ")
    assert error.related_information[0].location.range.start.line == 1

    facts = editor.open("edge.facts")
    assert [each.range.start.line for each in editor.diagnostics(facts, codes)] == [1]
    editor.change(facts, DIAMOND)
    editor.diagnostics(program, lambda found: not codes(found))
    editor.expect_lenses(program, "5 answers", "1 answer", "Why?")


def test_every_bad_fact_file_is_reported_even_if_no_query_needs_it(editor):
    editor.write("a.facts", "x\n")
    editor.write("b.facts", "1\ny\n")
    program = editor.open("two.dl", ".decl a, b(n: number)\n.input a\n.input b\n")
    found = editor.diagnostics(program, codes)
    assert [(each.range.start.line, each.message[:10]) for each in found] == [
        (1, "a.facts:1:"),
        (2, "b.facts:2:"),
    ]


def test_a_missing_fact_file_is_noticed_when_it_appears(editor):
    program = editor.open("reach.dl", REACH)
    assert codes(editor.diagnostics(program)) == ["missing-facts"]
    editor.write("facts/edge.tsv", DIAMOND)
    editor.diagnostics(program, lambda found: not codes(found))
    editor.expect_lenses(program, "5 answers", "1 answer", "Why?")


def test_attached_facts_outrank_those_beside_the_program(editor):
    program = open_reach(editor)
    editor.write("data/edge.facts", "1\t4\n")
    editor.write("ground.dl", "edge(7, 8).\nedge(8, 9).\n")
    editor.configure(facts={"./reach.dl": "data"})
    editor.expect_lenses(program, "1 answer", "1 answer", "Why?")
    editor.configure(facts={"reach.dl": "ground.dl"})
    editor.expect_lenses(program, "3 answers", "0 answers", "Why not?")
    ground = editor.change(editor.open("ground.dl"), "edge(1, 4).\n")
    editor.expect_lenses(program, "1 answer", "1 answer", "Why?")
    assert "// Yes" in editor.act(ground, "Is this a", ground.range_of("edge(1, 4).")).text
    editor.configure(facts={"reach.dl": "nowhere"})
    editor.diagnostics(program, lambda found: any("nowhere" in each.message for each in found))


def test_only_paths_inside_the_workspace_are_shortened(editor):
    program = editor.open("src/reach.dl", REACH)
    (message,) = [each.message for each in editor.diagnostics(program) if each.severity == 1]
    assert message.endswith(
        " in src, src/facts or the workspace root; "
        "name their folder in whydl.toml or the setting whydl.facts"
    )
    name = f"{editor.root}-old/with -F.csv"
    program = editor.change(program, f'.decl p(x: number)\n.input p(filename="{name}")\n')
    assert f"found no {name};" in editor.diagnostics(program)[0].message


def test_the_workspace_root_is_the_working_folder(editor):
    editor.write("edge.facts", DIAMOND)
    assert supports_on(editor.act(editor.open("src/reach.dl", REACH), "Why?")) == BOTH_WAYS


RULES = "path(x, y) :- edge(x, y).\npath(x, z) :- path(x, y), edge(y, z).\n//?- $0path(1, y).\n"


def main_with(facts):
    return f'.decl edge, path(a: number, b: number)\n{facts}\n#include "lib/all.dl"\n'


def test_an_included_file_is_part_of_its_program(editor):
    editor.write("main.dl", main_with("edge(1, 2). edge(2, 3)."))
    editor.write("lib/all.dl", '#include "rules.dl"\n')
    rules = editor.open("lib/rules.dl", RULES)
    assert [each.code for each in editor.diagnostics(rules)] == ["recursive-rule"]
    editor.expect_lenses(rules, "2 answers")
    assert "lib/rules.dl:2" in editor.act(rules, "Why?").text

    rules = editor.change(rules, RULES.replace("edge(y, z)", "egde(y, z)"))
    assert codes(editor.diagnostics(rules)) == ["unknown-relation"]
    main = editor.write("main.dl", main_with("edge(1, 2).\n.decl egde(a: number, b: number)"))
    editor.diagnostics(rules, lambda found: not codes(found))
    editor.expect_lenses(rules, "1 answer")

    editor.write("main.dl", main_with("edge(1)."))
    editor.diagnostics(Document(main.as_uri(), ""), lambda found: codes(found) == ["wrong-arity"])


def test_main_file_settles_a_tie(editor):
    editor.write("a.dl", main_with("edge(1, 2)."))
    editor.write("b.dl", main_with("edge(1, 2). edge(2, 3)."))
    rules = editor.open("lib/all.dl", RULES)
    editor.expect_lenses(rules, "1 answer")
    editor.configure(mainFile="b.dl")
    editor.expect_lenses(rules, "2 answers")
    editor.expect_lenses(editor.open("other.dl", "p(1).\n?- p(X).\n"), "1 answer")


def test_a_refused_feature_is_named_and_the_rest_still_works(editor):
    text = ".decl p(x: number, y: number<>)\np(1, 2).\np(x, y) :- $0p(y, x).\n"
    program = editor.open("lattice.dl", text)
    found = editor.diagnostics(program)
    assert codes(found) == []
    assert "unsupported-feature" in [each.code for each in found]
    assert "recursive-rule" in [each.code for each in found]
    assert ".decl p(x: number, y: number" in editor.hover(program)


def test_outputs_are_never_written(editor):
    text = '.decl p(x: number)\np(1).\n.output $0p(filename="out.csv")\n.output p\n'
    editor.act(editor.open("out.dl", text), "Why?")
    assert [path.name for path in editor.root.iterdir()] == ["out.dl"]


def test_a_document_that_was_never_saved_is_explained(editor):
    text = f"edge(1, 2).\n{PATHS}?- path(1, 2).\n"
    item = types.TextDocumentItem("untitled:Untitled-1", "datalog", 1, text)
    editor.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
    editor.versions[item.uri] = 1
    program = Document(item.uri, text)
    page = editor.act(program, "Why?", program.at("?- "))
    assert {link.target for link in editor.links(page)} == {f"{item.uri}#L{n}" for n in (1, 2)}


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_positions_hold_with_odd_characters_and_paths(editor, line_end):
    text = (
        '% a\u2028b\x0cc\nedge("😀\u2028é", "𝒳"). p(X) :- edge("😀😀", X), p(X).\n'
        f'{PATHS}q("😀😀"). ?- $0path("😀\u2028é", "𝒳").\n'
    )
    program = editor.open("mes données/été 100%.dl", text.replace("\n", line_end))
    marked = {program.under(each.range) for each in editor.diagnostics(program)}
    assert marked == {"p(X)", "path(X, Y)"}
    editor.hover(program, expecting="1 support")
    page = editor.act(program, "Why?")
    links = {page.under(link.range): link.target for link in editor.links(page)}
    assert links.pop("r1") == f"{program.uri}#L3"
    assert links == {f"été 100%.dl:{line}": f"{program.uri}#L{line}" for line in (2, 3)}
