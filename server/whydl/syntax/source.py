"""The text that is parsed, and the way back from it to the user's own files."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeAlias

from whydl.problems import Fix, Problem, Span, WhydlError
from whydl.problems.language import PROGRAM_ENCODING, PROGRAM_LIMIT, UNREADABLE_PROGRAM
from whydl.syntax import limits
from whydl.syntax.tree import Fault
from whydl.text import decode, normalise
from whydl.values import Dialect

Reader: TypeAlias = Callable[[str], str | None]

_SOUFFLE_MARK = (
    r"\.(?:decl|type|comp|init|include)(?=\s+[\w?\"/]|\s*\Z)|#[ \t]*define\b"
    r'|#[ \t]*include\b(?![ \t]*(?:"[^"\n]*"|<[^>\n]*>)\s*\.(?![a-z]))'
)
_NOT_CODE = r'"(?:[^"\\\n]|\\.)*+"?|%\*[\s\S]*?(?:\*%|\Z)|(?:%|//).*|/\*[\s\S]*?(?:\*/|\Z)'


def detect_dialect(text: str) -> Dialect:
    if not any(word in text for word in (".decl", ".type", ".comp", ".in", "#")):
        return "textbook"
    marks = re.finditer(f"{_NOT_CODE}|({_SOUFFLE_MARK})", text)
    return "souffle" if any(mark[1] for mark in marks) else "textbook"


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

    def __init__(self, main: File, dialect: Dialect) -> None:
        self.dialect = dialect
        self.main = main
        self.files = {main.name: main}
        self.text = main.text
        self.offsets = [0]
        self.pieces = [Piece(main, 0)]
        self.problems: list[Problem] = []
        # Text is missing, so names may be unknown through no fault of their own.
        self.incomplete = False
        # Each include's file name as written, with the file that it found.
        self.includes: list[tuple[Span, str]] = []
        # Each macro's name where it is defined or used, with the definition in force.
        self.macros: list[tuple[str, Span, Span | None]] = []

    def span(self, start: int, end: int) -> Span:
        """Where text was written. What a macro made is at the use of that macro."""
        offsets = self.offsets
        if len(offsets) == 1 and self.pieces[0].end is None:
            file, origin, _ = self.pieces[0]
            return file.span(origin + start, origin + end)
        first = bisect_right(offsets, start) - 1
        last = max(first, bisect_right(offsets, end - 1, first) - 1)
        file = self.pieces[first].file
        low, high = len(file.text), 0
        for index in range(first, last + 1):
            other, origin, macro_end = self.pieces[index]
            if other is not file:
                break
            if macro_end is None:
                stop = end if index == last else offsets[index + 1]
                low = min(low, origin + max(start - offsets[index], 0))
                high = max(high, origin + stop - offsets[index])
            else:
                low, high = min(low, origin), max(high, macro_end)
        return file.span(low, min(max(low, high), len(file.text)))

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
        whole = self.span(start, end)
        key: list[Hashable] = []
        for index in range(
            bisect_right(self.offsets, start) - 1, bisect_right(self.offsets, end - 1)
        ):
            offset = max(self.offsets[index], start)
            name, line, column, end_line, end_column = self.span(offset, offset + 1)
            lines = (line - whole.line, end_line - whole.line) if name == whole.file else object()
            key.append((offset - start, name, lines, column, end_column))
        return whole.line, tuple(key)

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
            fix = Fix(title, span, fault.fix)
        return fault.code.at(span, fault.message, fix)
