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


class FilePath(str):
    """A path in a `Message`, which a front end may shorten."""


class Option(str):
    """Words in a `Message` that name a flag, for which a front end may name its own setting."""


FACTS_OPTION = Option("with -F")
FUNCTORS_OPTION = Option("with --functors FILE.py or -l LIBRARY")
GIVEN_OPTION = Option("with --given DIR")
WORD_SIZE_OPTION = Option("with --word-size 32 or 64")


class Message(str):
    """A message or a fix's title as the command line prints it, which also knows its parts.

    Each part is a `FilePath`, an `Option` or plain text. Any string operation gives plain text, so
    make a longer message with `Message(shorter, more)`.
    """

    parts: tuple[str, ...]

    def __new__(cls, *parts: str) -> "Message":
        message = super().__new__(cls, "".join(parts))
        nested = (part.parts if isinstance(part, Message) else (part,) for part in parts)
        message.parts = tuple(each for inner in nested for each in inner)
        return message


class Fix(NamedTuple):
    """An edit that settles a problem: `text` replaces `span`, or with no span, `create` is made."""

    title: str
    span: Span | None = None
    text: str = ""
    create: str | None = None

    @classmethod
    def creating(cls, path: str) -> "Fix":
        return cls(Message("Create ", FilePath(path)), create=path)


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


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    from difflib import get_close_matches

    by_folded = {other.casefold(): other for other in sorted(known) if other != name}
    close = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.6)
    return by_folded[close[0]] if close else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name. It is empty if no known name is near."""
    near = nearest(name, known)
    return f"; did you mean {near}?" if near else ""
