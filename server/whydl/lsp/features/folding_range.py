"""Folding: components, statements, runs of one relation's clauses, comments and conditionals."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from lsprotocol import types

from whydl.base.values import Dialect
from whydl.lsp.client.capabilities import capability
from whydl.lsp.features.page_outline import page_folds
from whydl.lsp.server import Server
from whydl.lsp.text.scanning import PREPROCESSOR_LINE, comments_and_strings, query_start
from whydl.lsp.text.views import current_view
from whydl.program import Entry
from whydl.syntax.source import File

# The first and last line, from 1, and the kind.
_Fold = tuple[int, int, types.FoldingRangeKind | None]


async def folding_ranges(
    server: Server, params: types.FoldingRangeParams
) -> list[types.FoldingRange]:
    if page := server.pages.find(params.text_document.uri):
        return await page_folds(server, page)
    view = await current_view(server, params.text_document.uri)
    if view is None:
        return []
    file, dialect = File(view.file, view.lines.text), view.analysis.program.dialect
    folds = [*_statements(view.analysis.outline(view.file)), *_comments(file, dialect)]
    folds += _preprocessor(file) if dialect.has_preprocessor else ()
    ranges: list[types.FoldingRange] = []
    around: list[_Fold] = []
    # Clients keep one range for a line, and need ranges to nest.
    for first, last, kind in sorted(folds, key=lambda fold: (fold[0], -fold[1])):
        while around and around[-1][1] < first:
            around.pop()
        if first < last and (not around or (around[-1][0] < first and last <= around[-1][1])):
            around.append((first, last, kind))
            ranges.append(types.FoldingRange(first - 1, last - 1, kind=kind))
    return ranges[: capability(server, "text_document.folding_range.range_limit")]


def _statements(entries: Iterable[Entry]) -> Iterator[_Fold]:
    for (kind, _), run in groupby(entries, lambda entry: (entry.kind, entry.name)):
        same = list(run)
        # A long rule folds by itself, and only one range can start on its line.
        if kind == "facts" or (kind == "rule" and same[0].span.line == same[0].span.end_line):
            yield same[0].span.line, same[-1].span.end_line, None
        for entry in same:
            # A component's closing brace stays in sight.
            yield entry.span.line, entry.span.end_line - (kind == "component"), None
            yield from _statements(entry.children)


def _comments(file: File, dialect: Dialect) -> Iterator[_Fold]:
    first = last = -1
    for token in comments_and_strings(file.text, dialect):
        if "COMMENT" not in token.kind or query_start(token) is not None:
            continue
        _, line, column, end_line, _ = file.span(token.start, token.end)
        if line < end_line:
            yield line, end_line, types.FoldingRangeKind.Comment
        elif not file.text[token.start - column + 1 : token.start].strip():
            first, last = first if line == last + 1 else line, line
            yield first, last, types.FoldingRangeKind.Comment


def _preprocessor(file: File) -> Iterator[_Fold]:
    branches: list[int] = []
    first_include = last_include = -1
    for found in PREPROCESSOR_LINE.finditer(file.text):
        _, line, _, end_line, _ = file.span(*found.span())
        keyword = found[1]
        yield line, end_line, None
        if keyword.startswith(("el", "endif")) and branches:
            yield branches.pop(), line - 1, types.FoldingRangeKind.Region
        if keyword.startswith(("el", "if")):
            branches.append(line)
        if keyword == "include":
            first_include, last_include = first_include if line == last_include + 1 else line, line
            yield first_include, last_include, types.FoldingRangeKind.Imports
