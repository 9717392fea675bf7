"""Problems as values, shared by the command line, the API and the editor.

The catalogue of codes is the `Code` constants in this package's modules.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "note", "hint"]

# What spans give as the file of a typed question.
QUESTION_FILE = "<question>"


class Span(NamedTuple):
    """A stretch of a file. Lines and columns count code points from 1; the end is exclusive."""

    file: str
    line: int = 1
    column: int = 1
    end_line: int = 1
    end_column: int = 1

    @classmethod
    def at(cls, file: str, line: int, column: int = 1, length: int = 0) -> "Span":
        return cls(file, line, column, line, column + length)


class Fix(NamedTuple):
    """An edit that settles a problem: `text` replaces `span`, or with no span, `create` is made."""

    title: str
    span: Span | None = None
    text: str = ""
    create: str | None = None


class Problem(NamedTuple):
    """What is wrong and where. `related` is a second place, such as a fact file's `.input`."""

    code: str
    severity: Severity
    span: Span | None
    message: str
    fix: Fix | None = None
    related: Span | None = None

    def __str__(self) -> str:
        span = self.span
        place = f"{span.file}:{span.line}:{span.column}" if span else "whydl"
        return f"{place}: {self.severity}: {self.message} [{self.code}]"


class Code(NamedTuple):
    """One entry of the catalogue."""

    name: str
    severity: Severity
    meaning: str

    def at(
        self, span: Span | None, message: str, fix: Fix | None = None, related: Span | None = None
    ) -> Problem:
        return Problem(self.name, self.severity, span, message, fix, related)


class WhydlError(Exception):
    """Bad input. `problems` says what and where, and holds at least one error."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def errors(problems: Iterable[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.severity == "error"]


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    from difflib import get_close_matches

    by_folded = {other.casefold(): other for other in sorted(known) if other != name}
    close = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.6)
    return by_folded[close[0]] if close else None
