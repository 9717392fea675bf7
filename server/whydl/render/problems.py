"""Problems for a terminal, each with its source line."""

import os
from collections.abc import Mapping

from whydl.base.decoding import decode
from whydl.facts.formats import other_format
from whydl.problems import Problem, Span
from whydl.render.page import printable

_WIDTH = 120
_LARGEST_FILE_QUOTED = 32 << 20


class ProblemPrinter:
    def __init__(self, sources: Mapping[str, str]) -> None:
        self._sources = sources
        self._lines: dict[str, list[str]] = {}

    def format(self, problem: Problem) -> str:
        lines = [printable(str(problem))]
        span = problem.span
        if span and span.line <= len(source := self._source(span.file)):
            lines += _excerpt(source[span.line - 1], span)
        return "\n".join(lines) + "\n"

    def _source(self, file: str) -> list[str]:
        if file not in self._lines:
            text = self._sources.get(file)
            self._lines[file] = (_read(file) if text is None else text).split("\n")
        return self._lines[file]


def _read(file: str) -> str:
    try:
        if not os.path.isfile(file) or os.path.getsize(file) > _LARGEST_FILE_QUOTED:
            return ""
        with open(file, "rb") as stream:
            data = stream.read()
    except (OSError, ValueError):
        return ""
    text = "" if data.startswith(b"\x1f\x8b") or other_format(data) else decode(data)[0]
    return "" if "\0" in text else text


def _excerpt(line: str, span: Span) -> list[str]:
    if not line.strip():
        return []
    start = span.column - 1
    end = span.end_column - 1 if span.end_line == span.line else len(line)
    skipped = start - _WIDTH // 2 if start > _WIDTH - 20 else 0
    shown = printable(line[skipped : skipped + _WIDTH])
    lead = "".join("\t" if character == "\t" else " " for character in shown[: start - skipped])
    carets = "^" * max(1, min(end - skipped, len(shown)) - len(lead))
    return [f"    {shown}", f"    {lead}{carets}"]
