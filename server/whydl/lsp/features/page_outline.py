"""The outline of a page: its sections, and the branches of its trees.

Editors make folding, the outline view and sticky scroll from it.
"""

from lsprotocol import types

from whydl.lsp.server import Server
from whydl.lsp.state.result_documents import ResultDocument
from whydl.problems import Span

# Clients read nested symbols by recursion, so deeper branches are left out.
_DEEPEST = 40


async def page_folds(server: Server, page: ResultDocument) -> list[types.FoldingRange]:
    await server.settled(page)
    return [
        types.FoldingRange(first + page.top, last + page.top)
        for _, _, first, last in page.content.outline
        if first < last
    ]


async def page_symbols(
    server: Server, page: ResultDocument
) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
    await server.settled(page)
    nested: list[types.DocumentSymbol] = []
    flat: list[types.SymbolInformation] = []
    # For each section around the current one: its depth, its name and its children.
    around: list[tuple[int, str | None, list[types.DocumentSymbol]]] = [(-1, None, nested)]
    for name, depth, first, last in page.content.outline:
        start, below = types.Position(first + page.top, 0), last + page.top + 1
        end = page.lines.range(Span.at(page.uri, below, len(page.lines.line(below)) + 1)).end
        extent = types.Range(start, end)
        kind = types.SymbolKind.Function if depth else types.SymbolKind.Namespace
        around = [each for each in around if each[0] < depth]
        _, outer, siblings = around[-1]
        children: list[types.DocumentSymbol] = []
        around.append((depth, name, children))
        place = types.Location(page.uri, extent)
        flat.append(types.SymbolInformation(place, name, kind, container_name=outer))
        if depth <= _DEEPEST:
            top = types.Range(start, start)
            siblings.append(types.DocumentSymbol(name, kind, extent, top, children=children))
    is_nested = server.supports(
        "text_document.document_symbol.hierarchical_document_symbol_support"
    )
    return nested if is_nested else flat
