"""The outline of a page: its sections, and the branches of its trees.

Editors make folding, the outline view and sticky scroll from it.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol import types

from whydl.lsp.server import Server
from whydl.lsp.state.result_documents import ResultDocument
from whydl.problems import Span

# A tree's margin and branches. How far they reach is the line's depth.
_BRANCHES = re.compile(r"(?:r\d+|\+)? +[ │]*(?:[├└][─┈] )?")
_LONGEST_NAME = 100
_DEEPEST = 40


class _Part(NamedTuple):
    """Lines count from 0, and `lines` grows as the page is read."""

    name: str
    depth: int
    lines: list[int]
    parts: "list[_Part]"


def _parts(page: ResultDocument) -> list[_Part]:
    headings = set(page.content.headings)
    around = [_Part("", -1, [0, 0], [])]
    for number, line in enumerate(page.content.text.split("\n"), 1):
        branches, at = _BRANCHES.match(line), number - 1 + page.top
        if not line:
            continue
        depth = 0 if number in headings else branches.end() if branches else 1
        while around[-1].depth >= depth:
            around.pop()
        for outer in around:
            outer.lines[1] = at
        if number in headings or branches:
            name = line[branches.end() :].partition("  // ")[0] if branches else line[3:]
            around.append(_Part(name.strip()[:_LONGEST_NAME] or "…", depth, [at, at], []))
            around[-2].parts.append(around[-1])
    return around[0].parts


def _longer_than_a_line(parts: list[_Part]) -> Iterator[tuple[_Part, str | None]]:
    """Each with the name of the part around it, outer ones first."""
    pending: list[tuple[_Part, str | None]] = [(part, None) for part in reversed(parts)]
    while pending:
        part, outer = pending.pop()
        if part.lines[1] > part.lines[0]:
            yield part, outer
            pending += [(inner, part.name) for inner in reversed(part.parts)]


async def page_folds(server: Server, page: ResultDocument) -> list[types.FoldingRange]:
    await server.settled(page)
    return [
        types.FoldingRange(part.lines[0], part.lines[1])
        for part, _ in _longer_than_a_line(_parts(page))
    ]


async def page_symbols(
    server: Server, page: ResultDocument
) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
    await server.settled(page)

    def extent(part: _Part) -> types.Range:
        first, last = part.lines
        end = page.lines.range(Span.at(page.uri, last + 1, len(page.lines.line(last + 1)) + 1)).end
        return types.Range(types.Position(first, 0), end)

    def kind(part: _Part) -> types.SymbolKind:
        return types.SymbolKind.Function if part.depth else types.SymbolKind.Namespace

    def nested(parts: list[_Part], levels: int) -> list[types.DocumentSymbol]:
        return [
            types.DocumentSymbol(
                part.name,
                kind(part),
                extent(part),
                types.Range(extent(part).start, extent(part).start),
                children=nested(part.parts, levels - 1) if levels else None,
            )
            for part in parts
            if part.lines[1] > part.lines[0] or not part.depth
        ]

    if server.supports("text_document.document_symbol.hierarchical_document_symbol_support"):
        return nested(_parts(page), _DEEPEST)
    return [
        types.SymbolInformation(
            types.Location(page.uri, extent(part)), part.name, kind(part), container_name=outer
        )
        for part, outer in _longer_than_a_line(_parts(page))
    ]
