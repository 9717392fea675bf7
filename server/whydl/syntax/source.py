"""The text that is parsed, and the way back from it to the user's own files."""

import re
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import repeat
from operator import sub
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from whydl.base.budget import Budget
from whydl.base.decoding import decode, normalise
from whydl.base.values import Dialect
from whydl.problems import Fix, Problem, Span, WhydlError
from whydl.problems.language import PROGRAM_ENCODING, PROGRAM_LIMIT, UNREADABLE_PROGRAM
from whydl.problems.project import TEST_SUFFIX
from whydl.syntax import limits
from whydl.syntax.tree import Fault, Part, Token

if TYPE_CHECKING:
    from whydl.syntax.macros import Macro

Reader: TypeAlias = Callable[[str], str | None]

_SOUFFLE_MARK = (
    r"\.(?:decl|type|comp|init|include)(?=\s+[\w?\"/]|\s*\Z)|#[ \t]*define\b"
    r'|#[ \t]*include\b(?![ \t]*(?:"[^"\n]*"|<[^>\n]*>)\s*\.(?![a-z]))'
)
_NOT_CODE = (
    r'"(?:[^"\\\n]|\\.)*+"?|%\*(?:%\*[\s\S]*?(?:\*%|\Z)|[^%*]++|[%*])*?(?:\*%|\Z)'
    r"|(?:%|//).*|/\*[\s\S]*?(?:\*/|\Z)"
)


def detect_dialect(text: str) -> Dialect:
    if not any(word in text for word in (".decl", ".type", ".comp", ".in", "#")):
        return Dialect.TEXTBOOK
    marks = re.finditer(f"{_NOT_CODE}|({_SOUFFLE_MARK})", text)
    return Dialect.SOUFFLE if any(mark[1] for mark in marks) else Dialect.TEXTBOOK


class File:
    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self.line_starts = array("q", [0])
        self.line_starts.extend(map(re.Match.end, re.finditer("\n", text)))

    def position(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self.line_starts, offset)
        return line, offset - self.line_starts[line - 1] + 1

    def offset(self, line: int, column: int) -> int:
        return self.line_starts[min(max(line, 1), len(self.line_starts)) - 1] + column - 1

    def span(self, start: int, end: int) -> Span:
        starts = self.line_starts
        line = bisect_right(starts, start)
        last = bisect_right(starts, end, line)
        fields = (self.name, line, start - starts[line - 1] + 1, last, end - starts[last - 1] + 1)
        return tuple.__new__(Span, fields)


def read_file(
    path: str,
    text: str | None,
    read: Reader | None,
    problems: list[Problem],
    at: Span | None = None,
) -> File:
    """A file from the given text, an editor's buffer or the disk. Raises `WhydlError`."""
    if text is None and read is not None:
        text = read(path)
    content: str | bytes
    try:
        if text is None:
            with open(path, "rb") as file:
                content = file.read(limits.PROGRAM_BYTES + 1)
        else:
            content = text
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        message = f"cannot read {path}: {cause[:1].lower()}{cause[1:]}"
        raise WhydlError(UNREADABLE_PROGRAM.at(at or Span(path), message)) from None
    if len(content) > limits.PROGRAM_BYTES:
        raise WhydlError(too_large(at or Span(path)))
    if isinstance(content, str):
        return File(path, normalise(content))
    text, encoding = decode(content)
    if "\0" in text[:1024]:
        message = f"{path} is not a text file"
        raise WhydlError(UNREADABLE_PROGRAM.at(at or Span(path), message))
    if encoding is not None:
        problems.append(PROGRAM_ENCODING.at(Span(path), f"this file was read as {encoding}"))
    return File(path, text)


def too_large(span: Span) -> Problem:
    size = limits.PROGRAM_BYTES >> 20
    message = f"the program is larger than {size} MB, which is the limit; use fact files for data"
    return PROGRAM_LIMIT.at(span, message)


class Piece(NamedTuple):
    """A stretch of the source that is copied from `start` on, or made by the macro up to `end`."""

    file: File
    start: int
    end: int | None = None


class Source:
    """A program's text after preprocessing. Piece n begins at `offsets[n]` of `text`."""

    def __init__(self, main: File, dialect: Dialect, budget: Budget | None = None) -> None:
        """Each stage that reads the text checks the `budget`, and so may raise `Stopped`."""
        self.budget = budget or Budget()
        self.dialect = dialect
        self.main = main
        self.is_test = main.name.endswith(TEST_SUFFIX)
        self.files = {main.name: main}
        self.text = main.text
        self.offsets = [0]
        self.pieces = [Piece(main, 0)]
        self.problems: list[Problem] = []
        # Text is missing, so names may be unknown through no fault of their own.
        self.incomplete = False
        # Once an include is missing: for each file, how many of its lines were read before it.
        self.lines_before_gap: dict[str, int] | None = None
        # Each include's file name as written, with the file that it found.
        self.includes: list[tuple[Span, str]] = []
        # Each macro's name where it is defined or used, with the definition in force.
        self.macros: list[tuple[str, Span, Span | None]] = []
        # The macros that are in force at the end.
        self.definitions: dict[str, Macro] = {}
        # In the textbook dialect, the text of each constant that is given from outside.
        self.given_constants: Mapping[str, str] = {}

    def span(self, start: int, end: int) -> Span:
        """Where text was written. What a macro made is at the use of that macro."""
        offsets = self.offsets
        if len(offsets) == 1 and self.pieces[0].end is None:
            file, origin, _ = self.pieces[0]
            return file.span(origin + start, origin + end)
        first = bisect_right(offsets, start) - 1
        last = max(first, bisect_right(offsets, end - 1, first) - 1)
        file, origin, macro_end = self.pieces[first]
        if macro_end is None:
            low = origin + start - offsets[first]
            high = low + (end if first == last else offsets[first + 1]) - start
        else:
            low, high = origin, macro_end
        # A macro may reorder its arguments, so any piece can be the first or last in the file.
        for index in range(first + 1, last + 1):
            other, origin, stop = self.pieces[index]
            if other is not file:
                break
            if stop is None:
                stop = origin + (end if index == last else offsets[index + 1]) - offsets[index]
            low, high = origin if origin < low else low, stop if stop > high else high
        return file.span(low, high)

    def span_of(self, base: int, part: Part | Token) -> Span:
        """Where a node or a token was written. `base` is the offset of its chunk."""
        return self.span(base + part.start, base + part.end)

    def spans(self, starts: list[int], ends: list[int]) -> Iterable[Span]:
        """The spans of many stretches that are in order, and none of which has a line break."""
        copy = self.copied(starts[0], ends[-1]) if starts else None
        if copy is None:
            return map(self.span, starts, ends)
        file, shift = copy[0], copy[1] - starts[0]
        above, last = file.position(copy[1])[0] - 1, file.position(ends[-1] + shift)[0]
        # For each line, the offset into the source that its column 0 would have.
        margins = [start - shift - 1 for start in file.line_starts[above:last]]
        places = [*map(bisect_left, repeat(margins), starts)]
        lines = [above + place for place in places]
        left = [margins[place - 1] for place in places]
        fields = zip(repeat(file.name), lines, map(sub, starts, left), lines, map(sub, ends, left))
        return map(tuple.__new__, repeat(Span), fields)

    def copied(self, start: int, end: int) -> tuple[File, int] | None:
        """The file and offset from which this text was copied whole, if it was."""
        index = bisect_right(self.offsets, start) - 1
        file, origin, macro_end = self.pieces[index]
        whole = index + 1 == len(self.offsets) or end <= self.offsets[index + 1]
        return (file, origin + start - self.offsets[index]) if whole and macro_end is None else None

    def layout(self, start: int, end: int) -> tuple[int, Hashable]:
        """A line, and a key that is the same wherever equal text has equal spans from that line."""
        if (copy := self.copied(start, end)) is not None:
            line, column = copy[0].position(copy[1])
            return line, (copy[0].name, column)
        first = bisect_right(self.offsets, start) - 1
        pieces = self.pieces[first : bisect_right(self.offsets, end - 1, first)]
        file = pieces[0].file
        if any(piece.file is not file for piece in pieces):
            return 0, object()
        name, line, column, end_line, end_column = self.span(start, end)
        written = file.text[file.offset(line, column) : file.offset(end_line, end_column)]
        return line, (name, column, written)

    def follows_gap(self, span: Span | None) -> bool:
        """Whether this text comes after a missing include, whose macros it may need."""
        before = self.lines_before_gap
        return before is not None and span is not None and span.line > before.get(span.file, 0)

    def problem(self, fault: Fault, base: int) -> Problem:
        start, end = base + fault.start, base + fault.end
        if start == end and start > 0:
            # An empty span belongs to the text before it, which may be of another piece.
            before = self.span(start - 1, start)
            span = Span.at(before.file, before.end_line, before.end_column)
        else:
            span = self.span(start, end)
        fix = None
        if fault.fix is not None and self.copied(max(min(start, end - 1), 0), end):
            title = f"Change to {fault.fix}" if end > start else f"Insert {fault.fix}"
            fix = Fix(title if fault.fix else "Remove it", span, fault.fix)
        return fault.code.at(span, fault.message, fix)
