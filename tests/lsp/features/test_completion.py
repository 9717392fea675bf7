import pytest
from lsprotocol import types

from tests.lsp.features.asking import completion, definition, edited

SOUFFLE = """.type Node <: symbol
.type Shape = Dot {} | Line {size: number}
/// One step.
.decl edge(from: Node, to: Node)
.decl path(from: Node, to: Node)
.comp Graph<T> {
  .decl inner(a: T)
}
.init g = Graph<Node>
#define LIMIT 3
"""
TEXTBOOK = "#const top = 3.\nedge(1, 2).\npath(From, To) :- edge(From, To).\n"


def labels(editor, text):
    return {item.label for item in completion(editor, editor.open("a.dl", text)).items}


@pytest.mark.parametrize(
    ("text", "present", "absent"),
    [
        (SOUFFLE + "$0", "edge g.inner .decl LIMIT", "inner Node cat"),
        (SOUFFLE + ".$0", ".decl .output", "edge #define"),
        (SOUFFLE + ".decl q(a: Node)\n.ou$0", ".output", "edge"),
        (SOUFFLE + ".decl q(a: Node)\nq$0", "q edge", "eqrel"),
        (SOUFFLE + "#$0", "#include #define", ".decl"),
        (SOUFFLE + "path(x, y) :- $0", "edge x y match", ".decl Node"),
        (SOUFFLE + "path(x, y) :- edge(x, z), !pa$0", "path z", "pa"),
        (SOUFFLE + "path(x, y) :-\nedge(x, z),\npath($0", "x y z cat LIMIT $Dot", "edge match"),
        (SOUFFLE + "path(u, v) :- edge(u, v). path($0) :- edge(x, y).", "x y", "u v"),
        (SOUFFLE + "path(x, y) :- edge($0\npath(u, v) :- edge(u, v).", "x y", "u v"),
        (SOUFFLE + "path(x, y) :- edge($0,\npath(u, v) :- edge(u, v).", "x y", "u v"),
        (SOUFFLE + "path(u, v) :- edge(u,\npath(x, y) :- $0", "x y edge", "u v"),
        (SOUFFLE + "path(x, y) :- n = count : { $0 }.", "edge n", ".decl"),
        (SOUFFLE + "path(x, y) :- (edge(x, y); $0", "edge x", ".decl"),
        (SOUFFLE + "path(x, y) :- x = $0", "y strlen count", "edge"),
        (SOUFFLE + "path(x, y) :- x = $$0", "$Line", "y"),
        (SOUFFLE + "path(x, y) :- x = as(y, $0", "Node symbol", "y"),
        (SOUFFLE + "path(x, y) :- g.$0", "g.inner", "edge x"),
        (SOUFFLE + "//?- edge(x, y), $0", "path x", ".decl"),
        (SOUFFLE + "#define BOTH(x) edge(x, x), $0", "path x", ".decl"),
        (SOUFFLE + ".decl q(a: $0", "Node symbol", "edge T"),
        (SOUFFLE + ".decl q(\n  a: Node,\n  b: $0\n)", "Node", "edge"),
        (SOUFFLE + ".decl q(a: Node) $0", "eqrel inline", "edge"),
        (SOUFFLE + ".type U = Node | $0", "Node", "edge"),
        (SOUFFLE + ".output edge, $0", "path g.inner", "Node"),
        (SOUFFLE + ".input edge($0", "filename delimiter", "path"),
        (SOUFFLE + ".input edge(IO=$0)", "sqlite", "filename stdout"),
        (SOUFFLE + ".init h = $0", "Graph", "Node edge"),
        (SOUFFLE + ".init h = Graph<$0", "Node", "edge"),
        (SOUFFLE + ".comp Sub : $0 {}", "Graph", "edge"),
        (SOUFFLE.replace("(a: T)", "(a: T)\n  inner(x) :- $0"), "inner edge x", "T"),
        (SOUFFLE.replace("(a: T)", "(a: $0)"), "T Node", "edge"),
        (SOUFFLE + ".decl c(a: Node) choice-domain a\npath(x, x) :- $0", "c edge", ".decl"),
        (SOUFFLE + "#define ALL(r) r(_, _)\npath(x, x) :- ALL($0", "edge x", ".decl"),
        (SOUFFLE + "path(x, y) :-\n/*\nedge(u, v).\n*/ // edge(u, v).\n$0", "x y", "u .decl"),
        (".de$0", ".decl", "edge"),
        (TEXTBOOK + "$0", "edge .input #show", ".decl #define"),
        (TEXTBOOK + "far(X) :- ed$0", "edge far X not", "ed cat From"),
        (TEXTBOOK + "far(X) :- edge(X, Y'), not $0", "path far", "not"),
        (TEXTBOOK + "far(X) :- edge(X, Y), edge($0", "X Y top", "edge"),
        (TEXTBOOK + "%?- $0", "edge path", ".input"),
        (TEXTBOOK + "?- path(Start, $0", "Start", "From"),
        (TEXTBOOK + "#show $0", "path", "top"),
    ],
)
def test_offers_what_fits(editor, text, present, absent):
    found = labels(editor, text)
    assert set(present.split()) <= found
    assert not set(absent.split()) & found


@pytest.mark.parametrize(
    "text",
    [
        SOUFFLE + "// ed$0",
        SOUFFLE + "// ?- ed$0",
        SOUFFLE + "//?- edge(x, y). // ed$0",
        SOUFFLE + "/* a\n ed$0 */",
        SOUFFLE + "/* a\n ed$0",
        SOUFFLE + 'edge("ed$0", "b").',
        SOUFFLE + 'edge("ed$0',
        SOUFFLE + '//?- edge("ed$0", y).',
        SOUFFLE + 'edge("a", "b").$0',
        SOUFFLE + "path(x, y) :- x = y.$0",
        SOUFFLE + "path(x, y) :- x = 1$0",
        SOUFFLE + ".decl ed$0",
        SOUFFLE + ".decl q(ed$0",
        SOUFFLE + "#define ED$0",
        TEXTBOOK + "% ed$0",
        TEXTBOOK + "%* a\ned$0 *%",
        TEXTBOOK + "edge('ed$0', 1).",
        TEXTBOOK + "a :- b.$0",
    ],
)
def test_offers_nothing(editor, text):
    assert labels(editor, text) == set()


@pytest.mark.parametrize(
    ("text", "label", "result"),
    [
        (SOUFFLE + 'path("😀", y) :- ed$0', "edge", 'path("😀", y) :- edge(${1:from}, ${2:to})'),
        (SOUFFLE + "path(x, y) :- ed$0(x, y).", "edge", "path(x, y) :- edge(x, y)."),
        (SOUFFLE + ".output g.in$0", "g.inner", ".output g.inner"),
        (SOUFFLE + ".de$0", ".decl", ".decl"),
        (TEXTBOOK.replace("\n", "\r\n") + "?- pa$0", "path", "?- path(${1:From}, ${2:To})"),
    ],
)
def test_inserts(editor, text, label, result):
    document = editor.open("a.dl", text)
    [item] = [item for item in completion(editor, document).items if item.label == label]
    assert edited(document.text, [item.text_edit]).split("\n")[-1] == result


def test_a_plain_client_gets_columns_and_documentation_but_no_snippet(start_editor):
    editor = start_editor(capabilities={})
    editor.write("lib.dl", SOUFFLE)
    document = editor.open("a.dl", '#include "lib.dl"\nedge$0')
    [item] = [item for item in completion(editor, document).items if item.label == "edge"]
    assert (item.detail, item.documentation) == ("edge(from: Node, to: Node)", "One step.")
    assert item.text_edit.new_text == "edge"
    assert item.insert_text_format != types.InsertTextFormat.Snippet


def test_a_large_program_narrows_the_list_and_follows_edits(editor):
    text = "".join(f".decl r{n}(a: number)\n" for n in range(1500))
    document = editor.open("a.dl", text + "r1(x) :- $0")
    assert completion(editor, document).is_incomplete
    found = completion(editor, editor.change(document, text + "r1(x) :- r1499$0"))
    assert ([item.label for item in found.items], found.is_incomplete) == (["r1499"], False)
    document = editor.change(document, text + ".decl fresh(a: number)\nr1(x) :- fre$0")
    assert [item.label for item in completion(editor, document).items] == ["fresh"]


def test_completion_and_definition_answer_during_an_endless_evaluation(start_editor):
    editor = start_editor(capabilities={"experimental": {"whydl": True}})
    document = editor.open("a.dl", "n(0).\nn(X + 1) :- n(X).\n?- $0n(X).")
    editor.until(lambda: editor.statuses)
    assert "n" in [item.label for item in completion(editor, document).items]
    assert len(definition(editor, document)) == 2
    assert editor.statuses[-1].state == "evaluating"


def test_a_complete_name_needs_no_completion(editor):
    declarations = ".decl conn(a: number)\n.decl connected(a: number)\n"
    found = completion(editor, editor.open("a.dl", declarations + ".output conn$0"))
    assert not found.items and found.is_incomplete
    assert completion(editor, editor.open("b.dl", declarations + ".output conne$0")).items
