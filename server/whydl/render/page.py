"""Text that remembers where its facts and locations stand, so that an editor can link them."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from whydl.problems import QUESTION_FILE, Span
from whydl.results import Fact, Location

_UNPRINTABLE = "[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]"
_LEAST_COMMENT_COLUMN = 23
_MOST_COMMENT_COLUMN = 72


def printable(text: str) -> str:
    """The text on one line, with nothing in it that a terminal would act on."""
    return text if text.isprintable() else re.sub(_UNPRINTABLE, "\ufffd", text)


class Missing(str):
    """The text of a fact that does not hold, or of an atom that no fact matches."""


class Fold(str):
    """Words that stand for something left out. An editor opens it by its `key`."""

    key: str

    @classmethod
    def of(cls, key: str, words: str) -> "Fold":
        fold = cls(words)
        fold.key = key
        return fold


class Link(str):
    """Words that lead to a `location` without spelling it out."""

    location: Location

    @classmethod
    def to(cls, location: Location, words: str) -> "Link":
        link = cls(words)
        link.location = location
        return link


# A Fact, a Missing, a Fold, a Link and a Location get a mark; any other str is plain text.
Part: TypeAlias = str | Location
# A line's code, and the comment beside it.
Row: TypeAlias = tuple[Sequence[Part], Sequence[Part]]


class Mark(NamedTuple):
    """A fact, a location, or a fold with its key as `text`. Lines and code points count from 0."""

    line: int
    start: int
    end: int
    kind: Literal["input", "derived", "missing", "location", "fold"]
    text: str
    # Where a location points, or where an input fact is written.
    location: Location | None = None


class Page:
    """`name` words a location. `flags` allows advice about the command line's options."""

    def __init__(self, name: Callable[[Location], str] = str, flags: bool = False) -> None:
        self.lines: list[str] = []
        self.marks: list[Mark] = []
        # For each line with a comment, the column where that starts.
        self.comments: dict[int, int] = {}
        self.headings: set[int] = set()
        self.flags = flags
        self._name = name

    @property
    def text(self) -> str:
        return "".join(f"{line}\n" for line in self.lines)

    def add(self, *parts: Part) -> None:
        line = ""
        for part in parts:
            text = self._words(part)
            place = len(self.lines), len(line), len(line) + len(text)
            if isinstance(part, Location):
                self.marks.append(Mark(*place, "location", text, part))
            elif isinstance(part, Link):
                self.marks.append(Mark(*place, "location", text, part.location))
            elif isinstance(part, Fold):
                self.marks.append(Mark(*place, "fold", part.key))
            elif isinstance(part, Fact) and not part.is_subsumed:
                kind: Literal["input", "derived"] = "input" if part.is_input else "derived"
                self.marks.append(Mark(*place, kind, text, part.location))
            elif isinstance(part, Missing | Fact):
                self.marks.append(Mark(*place, "missing", text))
            line += text
        self.lines.append(line)

    def comment(self, *parts: Part) -> None:
        self.comments[len(self.lines)] = 0
        self.add("// ", *parts)

    def heading(self, *parts: Part) -> None:
        self.headings.add(len(self.lines))
        self.comment(*parts)

    def table(self, rows: Iterable[Row]) -> None:
        """Lines whose comments start in one column."""
        sized = [(code, note, sum(len(self._words(part)) for part in code)) for code, note in rows]
        widths = [width + 2 for _, note, width in sized if note and width < _MOST_COMMENT_COLUMN]
        column = max([_LEAST_COMMENT_COLUMN, *widths])
        for code, note, width in sized:
            if note:
                self.comments[len(self.lines)] = max(width + 2, column)
            self.add(*code, *([" " * max(2, column - width) + "// ", *note] if note else []))

    def _words(self, part: Part) -> str:
        return printable(self._name(part) if isinstance(part, Location) else part)


def is_written(location: Location) -> bool:
    """False for the implicit rule of a question that was typed, and stands in no file."""
    return location.file != QUESTION_FILE


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def slowest_rules(seconds: Mapping[Span, float], most: int) -> str:
    """A clause that names the rules that have taken longest, or nothing if none took long."""
    ranked = sorted(seconds.items(), key=lambda each: -each[1])[:most]
    named = [f"{os.path.basename(at.file)}:{at.line} ({s:.1f} s)" for at, s in ranked if s >= 0.05]
    return f"slowest rule{'s' * (len(named) > 1)}: {', '.join(named)}" if named else ""


def standing(fact: Fact) -> list[Part]:
    """The words for a fact that is neither a plain input fact nor a plain derived one."""
    words = {"given": fact.is_given, "later subsumed": fact.is_subsumed}
    return [word for word, applies in words.items() if applies]


def about(fact: Fact) -> list[Part]:
    """The comment beside a fact: how it stands, where it is written, and its label."""
    return remarks(*standing(fact), fact.location, *fact.also_at, fact.label)


def remarks(*parts: Part | None) -> list[Part]:
    """Those parts that are there, set apart for one comment."""
    present = [p for p in parts if p and (isinstance(p, str) or is_written(p))]
    return [piece for part in present for piece in (" · ", part)][1:]
