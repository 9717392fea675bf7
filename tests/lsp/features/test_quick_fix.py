from lsprotocol import types

from tests.lsp.editor import path_of
from tests.lsp.features.asking import applied

DECLS = ".decl edge(a: symbol, b: number)\n.decl p(a: symbol)\n"


def fixes(editor, document, diagnostics=()):
    actions = editor.actions(document, diagnostics=diagnostics)
    return {action.title: action for action in actions if isinstance(action, types.CodeAction)}


def test_a_near_name_can_be_corrected_or_declared(editor):
    document = editor.open("a.dl", DECLS + "/* 😀 */ p(x) :- edge(x, n), eg$0de(x, n).")
    diagnostics = editor.diagnostics(document)
    found = fixes(editor, document, diagnostics)
    assert list(found) == ["Change to edge", "Declare egde"]
    assert found["Change to edge"].is_preferred
    assert list(found["Change to edge"].diagnostics) == diagnostics
    assert applied(found["Change to edge"].edit)["a.dl"] == document.text.replace("egde", "edge")
    declared = applied(found["Declare egde"].edit)["a.dl"]
    assert ".decl egde(x: symbol, n: number)\n" in declared
    assert editor.diagnostics(editor.change(document, declared)) == []


def test_a_declaration_keeps_the_files_line_ends(editor):
    document = editor.open("a.dl", '.decl p()\r\n.output $0colour\r\ncolour("red", 1).\r\n')
    [action] = fixes(editor, document).values()
    assert applied(action.edit)["a.dl"] == (
        ".decl p()\r\n.output colour\r\n"
        '.decl colour(x1: symbol, x2: number)\r\ncolour("red", 1).\r\n'
    )


def test_near_types_and_components(editor):
    assert list(fixes(editor, editor.open("a.dl", ".decl p(a: sym$0bl)"))) == ["Change to symbol"]
    document = editor.open("b.dl", ".comp Graph {}\n.init g = Gr$0ahp")
    assert list(fixes(editor, document)) == ["Change to Graph"]


def test_a_missing_fact_file_is_created(editor):
    document = editor.open("a.dl", DECLS + ".input ed$0ge")
    [creation] = fixes(editor, document)["Create edge.facts"].edit.document_changes
    assert creation.options.ignore_if_exists
    path_of(creation.uri).touch()
    editor.diagnostics(document, lambda found: not found)


def test_an_empty_textbook_relation_is_a_slip_or_lacks_its_file(editor):
    document = editor.open("a.dl", "edge(1). p(X) :- $0edges(X).")
    assert list(fixes(editor, document)) == ["Change to edge", "Create edges.facts"]


def test_only_what_was_asked_for_and_only_at_the_problem(editor):
    document = editor.open("a.dl", DECLS + "$0p(x) :- egde(x, _).")
    assert fixes(editor, document) == {}
    context = types.CodeActionContext([], only=["refactor"])
    params = types.CodeActionParams(document.id, document.range_of("egde"), context)
    assert not editor.request(types.TEXT_DOCUMENT_CODE_ACTION, params)


def test_no_file_is_offered_to_a_client_that_cannot_create_one(start_editor):
    editor = start_editor(capabilities={})
    assert fixes(editor, editor.open("a.dl", DECLS + ".input ed$0ge")) == {}
