from lsprotocol import types
from lsprotocol.types import SymbolKind

from tests.lsp.features.asking import places

PROGRAM = """#define LIMIT 3
.type Node <: symbol
.comp Graph {
  .decl edge(a: Node, b: Node)
  edge(x, y) :- edge(y, x).
}
broken(x :- .
.init g = Graph
.output g.edge
g.edge("a", "b").
g.edge("b", cat("c", "d")).
//?- g.edge(x, y).
"""


def symbols(editor, document):
    params = types.DocumentSymbolParams(document.id)
    return editor.request(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, params)


def search(editor, query):
    found = editor.request(types.WORKSPACE_SYMBOL, types.WorkspaceSymbolParams(query))
    return list(zip([s.name for s in found], places(s.location for s in found), strict=True))


def test_the_outline_nests(editor):
    document = editor.open("a.dl", PROGRAM)
    found = symbols(editor, document)
    assert [(s.name, s.kind) for s in found] == [
        ("LIMIT", SymbolKind.Constant),
        ("Node", SymbolKind.Interface),
        ("Graph", SymbolKind.Class),
        ("g", SymbolKind.Namespace),
        ("g.edge", SymbolKind.Array),
        ("?- g.edge(x, y).", SymbolKind.Boolean),
    ]
    inner = [(document.under(s.selection_range), s.detail) for s in found[2].children]
    assert inner == [("edge", "(a: Node, b: Node)"), ("edge", "(x, y)")]
    assert (found[4].range.start.line, found[4].range.end.line) == (9, 10)


def test_a_plain_client_gets_a_flat_list(start_editor):
    editor = start_editor(capabilities={})
    found = symbols(editor, editor.open("a.dl", PROGRAM))
    assert [(s.name, s.container_name) for s in found[2:4]] == [("Graph", None), ("edge", "Graph")]
    assert found[3].location.range.start == types.Position(3, 2)


def test_the_search_covers_closed_files_and_follows_edits(editor):
    editor.write("sub/closed.dl", PROGRAM)
    document = editor.open("b.dl", "?- wedge(X).\nwedge(X) :- ed(X).\nwedge(X) :- wedge(X).")
    assert search(editor, "EDGE") == [("edge", "closed.dl:3:8"), ("wedge", "b.dl:1:0")]
    assert search(editor, "graph.e") == [("edge", "closed.dl:3:8")]
    assert search(editor, "ed")[0] == ("ed", "b.dl:1:12")
    editor.change(document, "other(1).")
    assert search(editor, "wdg") == []
