"""The one place where spans and LSP positions are converted, and paths and URIs.

A span counts lines and code points from 1. A position counts from 0, in the units that client and
server agreed on. For both, only LF, CRLF and CR end a line.
"""

import os
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote, urlsplit

from lsprotocol import types

from whydl.base.decoding import normalise
from whydl.problems import Span


class Lines:
    """A text, whose `encoding` is "utf-16", "utf-8" or "utf-32". Places beyond it are clamped."""

    def __init__(self, text: str, encoding: str = "utf-16") -> None:
        self.text = normalise(text)
        self._encoding = encoding
        # Spans do not count a byte order mark, but a client that sends one does.
        self._mark = self._units("\ufeff") if text.startswith("\ufeff") else 0

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def line(self, number: int) -> str:
        return self.lines[number - 1] if 1 <= number <= len(self.lines) else ""

    def position(self, line: int, column: int) -> types.Position:
        if line > len(self.lines):
            line, column = len(self.lines), len(self.lines[-1]) + 1
        line = line if line > 1 else 1
        character = self._units(self.lines[line - 1][: column - 1]) if column > 1 else 0
        return types.Position(line - 1, character + (self._mark if line == 1 else 0))

    def range(self, span: Span) -> types.Range:
        _, line, column, end_line, end_column = span
        return types.Range(self.position(line, column), self.position(end_line, end_column))

    def place(self, position: types.Position) -> tuple[int, int]:
        """The line and column of a position."""
        text = self.line(position.line + 1)
        left = max(position.character - (self._mark if position.line == 0 else 0), 0)
        if text.isascii():
            return position.line + 1, min(left, len(text)) + 1
        for column, character in enumerate(text, 1):
            left -= self._units(character)
            if left < 0:
                return position.line + 1, column
        return position.line + 1, len(text) + 1

    def slice(self, span: Span) -> str:
        """The text that a span covers."""
        lines = self.lines[span.line - 1 : span.end_line]
        if len(lines) > span.end_line - span.line:
            lines[-1] = lines[-1][: span.end_column - 1]
        return "\n".join(lines)[span.column - 1 :]

    def _units(self, text: str) -> int:
        if text.isascii() or self._encoding == "utf-32":
            return len(text)
        if self._encoding == "utf-8":
            return len(text.encode("utf-8", "surrogatepass"))
        return len(text.encode("utf-16-le", "surrogatepass")) // 2


def covers(span: Span, place: tuple[int, int]) -> bool:
    """Whether a cursor at `place` is in the span, or touches its end."""
    return (span.line, span.column) <= place <= (span.end_line, span.end_column)


def path_of(uri: str) -> str | None:
    """The path of a `file:` URI."""
    parts = urlsplit(uri)
    if parts.scheme.lower() != "file":
        return None
    path = unquote(parts.path, errors="surrogateescape")
    if parts.netloc not in ("", "localhost"):
        path = f"//{unquote(parts.netloc)}{path}"
    elif os.name == "nt" and path[2:3] == ":":
        path = path[1].upper() + path[2:]
    return os.path.normpath(path)


def uri_of(path: str) -> str:
    return Path(os.path.abspath(path)).as_uri()
