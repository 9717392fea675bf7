"""Rules and literals as the user wrote them."""

from whydl.problems import Span
from whydl.program.ir.core import Program
from whydl.syntax.lexer import tokenise


class WrittenText:
    """Cuts pieces out of a program's files."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._lines: dict[str, list[str]] = {}

    def at(self, span: Span) -> str:
        """The text on one line, and without comments."""
        if span.file not in self._lines:
            self._lines[span.file] = self._program.sources.get(span.file, "").split("\n")
        lines = self._lines[span.file][span.line - 1 : span.end_line] or [""]
        lines[-1] = lines[-1][: span.end_column - 1]
        text = "\n".join(lines)[span.column - 1 :]
        tokens, _ = tokenise(text, self._program.dialect)
        ends = [0, *(token.end for token in tokens)]
        spaced = (
            " " * (t.start > e) + text[t.start : t.end] for t, e in zip(tokens, ends, strict=False)
        )
        return "".join(spaced)

    def line(self, span: Span) -> str:
        """All of the line on which the span starts."""
        return self.at(Span(span.file, span.line, 1, span.line + 1, 1)).strip()
