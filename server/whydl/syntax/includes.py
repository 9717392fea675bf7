"""Join files into one source, following includes. The textbook dialect needs no more than this."""

import os
import re
from collections.abc import Hashable, Sequence

from whydl.base.values import Dialect, quote
from whydl.problems import Problem, Span, WhydlError, nearest
from whydl.problems.language import (
    INCLUDE_CYCLE,
    MISSING_INCLUDE,
    PREPROCESSOR_WARNING,
    PROGRAM_LIMIT,
)
from whydl.syntax import limits
from whydl.syntax.lexer import open_comment
from whydl.syntax.source import File, Piece, Reader, Source, read_file, too_large
from whydl.syntax.tables import tables


class Joiner:
    """Fills in a `Source`. A limit raises `WhydlError`, which ends the whole job."""

    def __init__(self, source: Source, read: Reader | None, folders: Sequence[str]) -> None:
        self.source = source
        self.read = read
        self.folders = folders
        # The real paths of the files that are not to be entered again.
        self.once: set[str] = set()
        # The real path, name and state on entry of each file that is being read.
        self.stack: list[tuple[str, str, Hashable]] = []
        # The includes that led to the file in hand.
        self.included_at: list[Span] = []
        self._names = {os.path.realpath(source.main.name): source.main.name}
        self._parts: list[str] = []
        self._length = 0
        self._last: Piece | None = None
        self._copied_to: tuple[File, int] | None = None
        self._read_so_far = 0
        self._entered = 0

    def run(self, more: Sequence[str] = ()) -> None:
        """`more` are files to read after the main one, by their paths from the working folder."""
        source = self.source
        source.offsets, source.pieces = [], []
        try:
            self._enter(source.main, os.path.realpath(source.main.name))
            end = len(source.main.text)
            for path in more:
                self.emit("\n", Piece(source.main, end, end))
                self.include(File("", ""), path, Span(source.main.name))
        except WhydlError as error:
            source.problems += error.problems
            source.incomplete = True
        source.text = "".join(self._parts)
        if not source.pieces:
            source.offsets, source.pieces = [0], [Piece(source.main, 0)]

    def scan(self, file: File) -> None:
        """Emit a file's text. As in clingo, each file is included once."""
        self.once.add(self.stack[-1][0])
        patterns = tables(Dialect.TEXTBOOK).patterns
        skipped = (
            f"{patterns['COMMENT']}|{open_comment(Dialect.TEXTBOOK)}|\\w'+|{patterns['STRING']}"
        )
        position = 0
        for found in re.finditer(
            rf'{skipped}|[#.]include\s*("[^"\n]*")(?:\s*\.(?![a-z]))?', file.text
        ):
            if found[1]:
                self.copy(file, position, found.start())
                self.include(file, found[1][1:-1], file.span(*found.span(1)))
                position = found.end()
        self.copy(file, position, len(file.text))

    def state(self) -> Hashable:
        """Whatever can make a file read differently the next time."""
        return None

    def emit(self, text: str, piece: Piece) -> None:
        if not text:
            return
        source = self.source
        # A macro's piece is one object, and a copy goes on where the last one ended.
        if piece is not self._last and (piece.end is not None or piece[:2] != self._copied_to):
            source.offsets.append(self._length)
            source.pieces.append(piece)
        self._last = piece
        self._copied_to = (piece.file, piece.start + len(text)) if piece.end is None else None
        self._parts.append(text)
        self._length += len(text)
        if self._length > limits.PROGRAM_BYTES:
            raise WhydlError(too_large(piece.file.span(piece.start, piece.start)))

    def copy(self, file: File, start: int, end: int) -> None:
        self.emit(file.text[start:end], Piece(file, start))

    def include(self, parent: File, written: str, at: Span, is_angled: bool = False) -> None:
        source = self.source
        try:
            file, real = self._find(parent, written, at, is_angled)
        except WhydlError as error:
            source.problems += error.problems
            source.incomplete = True
            if source.lines_before_gap is None:
                whole = {name: len(each.line_starts) for name, each in source.files.items()}
                source.lines_before_gap = whole | {a.file: a.line for a in (*self.included_at, at)}
            return
        source.includes.append((at, file.name))
        if real in self.once:
            return
        self._entered += 1
        self._read_so_far += len(file.text)
        if problem := self._refusal(file, real, at):
            raise WhydlError(problem)
        self.included_at.append(at)
        self._enter(file, real)
        self.included_at.pop()
        end = len(file.text)
        self.emit("\n", Piece(file, end, end))

    def _enter(self, file: File, real: str) -> None:
        self.stack.append((real, file.name, self.state()))
        self.scan(file)
        self.stack.pop()

    def _refusal(self, file: File, real: str, at: Span) -> Problem | None:
        entries = [index for index, entry in enumerate(self.stack) if entry[0] == real]
        too_deep = len(self.stack) > limits.INCLUDE_DEPTH
        if entries and (too_deep or self.stack[entries[-1]][2] == self.state()):
            cycle = " -> ".join([entry[1] for entry in self.stack[entries[-1] :]] + [file.name])
            message = f"the includes form a cycle: {cycle}; put .once at the top of {file.name}"
            return INCLUDE_CYCLE.at(at, message)
        if too_deep:
            message = f"includes nest more than {limits.INCLUDE_DEPTH} deep, which is the limit"
            return PROGRAM_LIMIT.at(at, message)
        if self._entered > limits.INCLUDES:
            message = f"files are included more than {limits.INCLUDES:,} times, which is the limit"
            return PROGRAM_LIMIT.at(at, message)
        return too_large(at) if self._read_so_far > limits.PROGRAM_BYTES else None

    def _find(self, parent: File, written: str, at: Span, is_angled: bool) -> tuple[File, str]:
        # Soufflé's first include folder is the working folder.
        beside, folders = os.path.dirname(parent.name), ["", *self.folders]
        if found := self._first(folders if is_angled else [beside, *folders], written, at):
            return found
        if is_angled and (found := self._first([beside], written, at)):
            message = (
                f"{found[0].name} is read, but Soufflé looks for <...> only in the working folder "
                "and the include folders; write the name in quotes, or give its folder with -I"
            )
            self.source.problems.append(PREPROCESSOR_WARNING.at(at, message))
            return found
        message = f"cannot find the included file {quote(written)}"
        folder, name = os.path.split(os.path.join(beside, written))
        try:
            near = nearest(name, os.listdir(folder or "."))
        except (OSError, ValueError):
            near = None
        if near is not None and near != os.path.basename(parent.name):
            message += f"; did you mean {quote(os.path.join(os.path.dirname(written), near))}?"
        raise WhydlError(MISSING_INCLUDE.at(at, message))

    def _first(self, folders: Sequence[str], written: str, at: Span) -> tuple[File, str] | None:
        """The file of this name in the first folder that has one, and its real path."""
        source = self.source
        spellings = [] if "\0" in written else dict.fromkeys([written, written.replace("\\", "/")])
        for path in (os.path.join(folder, name) for folder in folders for name in spellings):
            real = os.path.realpath(path)
            if real in self._names:
                return source.files[self._names[real]], real
            if (short := os.path.normpath(path)) != path and os.path.realpath(short) == real:
                path = short
            try:
                text = self.read(path) if self.read else None
            except FileNotFoundError:
                # The reader knows that there is no such file, whatever the disk has.
                continue
            if text is not None or os.path.isfile(path):
                source.files[path] = read_file(path, text, None, source.problems, at)
                self._names[real] = path
                return source.files[path], real
        return None
