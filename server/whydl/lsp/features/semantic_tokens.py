"""Semantic tokens: each name by what it stands for and, for clients with no grammar, the rest."""

import asyncio
import time
from collections.abc import Iterator

from lsprotocol import types

from whydl.base.values import Dialect
from whydl.lsp.client.refusal import Outdated
from whydl.lsp.server import Server
from whydl.lsp.state.workspace import View
from whydl.lsp.text.scanning import WORDS, comments_and_strings, query_start
from whydl.lsp.text.views import current_view
from whydl.lsp.text.vocabulary import PRIMITIVE_TYPES
from whydl.syntax.lexer import tokenise
from whydl.syntax.source import File
from whydl.syntax.tree import Token

_TYPE_OF_NAME = {
    "relation": "function",
    "variable": "variable",
    "column": "parameter",
    "type": "type",
    "branch": "enumMember",
    "component": "class",
    "parameter": "typeParameter",
    "instance": "namespace",
    "constant": "enumMember",
    "macro": "macro",
}
_TYPES = [*dict.fromkeys(_TYPE_OF_NAME.values()), "keyword", "string", "number", "comment"]
_MODIFIERS = ["declaration", "definition", "defaultLibrary"]
_BITS_OF_ROLE = {"declaration": 1, "head": 2, "use": 0}
_BUILT_IN = 4
LEGEND = types.SemanticTokensLegend(_TYPES, _MODIFIERS)

# A longer file is data. Its first lines are coloured, and any range that is asked for.
_MOST_LINES = 20_000
_LINES_AT_A_TIME = 100
_SECONDS_AT_A_TIME = 0.01

# Offsets into the file, the type and the modifiers.
_Colour = tuple[int, int, str, int]


async def tokens(
    server: Server, params: types.SemanticTokensParams | types.SemanticTokensRangeParams
) -> types.SemanticTokens | None:
    range_ = params.range if isinstance(params, types.SemanticTokensRangeParams) else None
    view = await current_view(server, params.text_document.uri)
    if view is None or (file := view.analysis.source.files.get(view.file)) is None:
        return None
    first, last = (range_.start.line + 1, range_.end.line + 1) if range_ else (1, _MOST_LINES)
    last = min(last, len(file.line_starts))
    data: list[int] = []
    previous = types.Position(0, 0)
    rested = time.monotonic()
    for colours in _stretches(view, file, first, last, names_only=server.is_extension):
        for start, end, type_, modifiers in colours:
            where = view.lines.range(file.span(start, end))
            down = where.start.line - previous.line
            across = where.start.character - (0 if down else previous.character)
            length = where.end.character - where.start.character
            data += [down, across, length, _TYPES.index(type_), modifiers]
            previous = where.start
        if time.monotonic() - rested > _SECONDS_AT_A_TIME:
            # Completion must not wait for the colours of a long file.
            await asyncio.sleep(0.002)
            rested = time.monotonic()
            if server.files.lines(view.file).text != view.lines.text:
                raise Outdated
    return types.SemanticTokens(data)


def _stretches(
    view: View, file: File, first: int, last: int, names_only: bool
) -> Iterator[list[_Colour]]:
    """The colours of a few lines at a time, in order. None overlaps another or a line's end."""
    dialect, starts = view.analysis.program.dialect, file.line_starts
    not_code = comments_and_strings(file.text, dialect)
    ahead = next(not_code, None)
    for line in range(first, last + 1, _LINES_AT_A_TIME):
        stop = min(line + _LINES_AT_A_TIME - 1, last)
        low, high = starts[line - 1], starts[stop] if stop < len(starts) else len(file.text)
        names = _names(view, file, line, stop)
        if names_only:
            yield names
            continue
        others: list[_Colour] = []
        done = low
        while ahead and ahead.start < high:
            if ahead.end > low:
                others += _code(file.text, dialect, done, max(ahead.start, done))
                others += _comment_or_string(file.text, dialect, ahead, low, high)
                done = ahead.end
            if ahead.end > high:
                break
            ahead = next(not_code, None)
        others += _code(file.text, dialect, min(done, high), high)
        yield sorted([*names, *_without(others, names)])


def _names(view: View, file: File, first: int, last: int) -> list[_Colour]:
    names: list[_Colour] = []
    for each in view.analysis.occurrences(view.file, first, last):
        start, end = file.offset(*each.span[1:3]), file.offset(*each.span[3:5])
        if each.written and file.text[start:end] == each.name:
            is_built_in = each.kind == "type" and each.name in PRIMITIVE_TYPES
            modifiers = _BUILT_IN if is_built_in else _BITS_OF_ROLE[each.role]
            if not names or names[-1][1] <= start:
                names.append((start, end, _TYPE_OF_NAME[each.kind], modifiers))
    return names


def _code(text: str, dialect: Dialect, start: int, end: int) -> Iterator[_Colour]:
    for token in tokenise(text, dialect, start, end)[0]:
        is_keyword = token.kind == token.text or token.text[0] == "#"
        if token.kind in ("NUMBER", "STRING"):
            yield token.start, token.end, token.kind.lower(), 0
        elif is_keyword and token.text[-1].isalpha() and token.kind not in WORDS:
            yield token.start, token.end, "keyword", 0


def _comment_or_string(
    text: str, dialect: Dialect, token: Token, low: int, high: int
) -> Iterator[_Colour]:
    if (query := query_start(token)) is not None:
        yield token.start, query, "keyword", 0
        yield from _code(text, dialect, query, token.end)
        return
    start = max(token.start, low)
    for line in text[start : min(token.end, high)].split("\n"):
        if line:
            yield start, start + len(line), "comment" if "COMMENT" in token.kind else "string", 0
        start += len(line) + 1


def _without(colours: list[_Colour], names: list[_Colour]) -> Iterator[_Colour]:
    """The colours, with holes for the names in them, such as a label's placeholders."""
    index = 0
    for start, end, type_, modifiers in colours:
        while index < len(names) and names[index][0] < end:
            if start < names[index][0]:
                yield start, names[index][0], type_, modifiers
            start = max(start, names[index][1])
            if start > end:
                break
            index += 1
        if start < end:
            yield start, end, type_, modifiers
