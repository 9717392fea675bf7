"""A fact file as UTF-8 chunks of whole lines, each ending in LF."""

import codecs
import io
import os
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Literal, TypeAlias

from whydl.base.decoding import MIXED, WINDOWS_1252, decode_as_is
from whydl.base.stamps import stamp_of
from whydl.facts.formats import START_BYTES, other_format
from whydl.facts.reading.report import Report, excerpt
from whydl.facts.reading.rows import Steps
from whydl.problems.facts import FACTS_ENCODING, UNREADABLE_FACTS

# A file is read as Soufflé reads it, as an engine wrote it, or with repairs.
Mode: TypeAlias = Literal["souffle", "written", "repair"]

MAX_ROW_BYTES = 16 << 20
# Small enough that the arrays made from one chunk stay in the processor's cache.
CHUNK_BYTES = 1 << 18
# In a large file chunks grow to this size, at which threads seldom wait for each other.
LARGE_CHUNK_BYTES = 1 << 20
# Reading this much row by row takes some hundredths of a second.
_PIECE_BYTES = 1 << 15

_IF_LETTERS_ARE_WRONG = (
    "; if letters come out wrong, save it as UTF-8, or name its encoding in the .input, as in "
    'encoding="cp1251"'
)


class NotUtf8(Exception):
    """The file must be read again, through `transcode`."""


class Changed(Exception):
    """The file was written to while it was read."""


class RowTooLong(Exception):
    """The row after the last chunk is past the limit."""


def file_blocks(path: str, report: Report) -> Iterator[bytes]:
    """The file's bytes, unpacked if it is gzipped, whatever its name."""
    # A pipe changes with every write.
    stamp = stamp_of(path) if os.path.isfile(path) else None
    try:
        with open(path, "rb") as file:
            start = file.peek(START_BYTES)
            if what := other_format(start):
                raise report.error(UNREADABLE_FACTS, 1, f"this file is {what}")
            for block in _unpack(file) if start.startswith(b"\x1f\x8b") else _blocks(file):
                if stamp and stamp != stamp_of(path):
                    break
                yield block
    except OSError as error:
        if not stamp or stamp == stamp_of(path):
            message = f"cannot read this file: {error.strerror or error}"
            raise report.error(UNREADABLE_FACTS, 1, message) from None
    if stamp and stamp != stamp_of(path):
        raise Changed


def memory_blocks(data: bytes) -> Iterator[bytes]:
    return _blocks(io.BytesIO(data))


def pieces(chunk: bytes) -> list[bytes]:
    """The chunk's lines in smaller chunks."""
    ends = [0]
    while ends[-1] < len(chunk):
        ends.append(chunk.find(b"\n", ends[-1] + _PIECE_BYTES) + 1 or len(chunk))
    return [chunk[start:end] for start, end in pairwise(ends)]


def _blocks(file: io.BufferedIOBase) -> Iterator[bytes]:
    done = 0
    while block := file.read(CHUNK_BYTES if done < 4 * LARGE_CHUNK_BYTES else LARGE_CHUNK_BYTES):
        done += len(block)
        yield block


def _unpack(file: io.BufferedIOBase) -> Iterator[bytes]:
    import gzip
    import zlib

    try:
        yield from _blocks(gzip.GzipFile(fileobj=file))
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise OSError("its gzip data is damaged or cut short") from None


def transcode(blocks: Iterator[bytes], report: Report, stated: str | None) -> Steps[bytes]:
    """The whole file in UTF-8. It stops early in a row that is sure to be refused."""
    parts = []
    row_bytes = 0
    for block in blocks:
        parts.append(block)
        row_bytes = 0 if b"\n" in block or b"\r" in block else row_bytes + len(block)
        if row_bytes > 4 * MAX_ROW_BYTES:
            break
        yield
    budget = yield
    budget.reserve(3 * sum(map(len, parts)))
    data = b"".join(parts)
    parts.clear()
    if stated is not None:
        return _decode_as(stated, data, report).removeprefix("\ufeff").encode("utf-8", "replace")
    text, encoding = decode_as_is(data)
    if "\0" in text[:CHUNK_BYTES] and encoding is not None:
        raise report.error(UNREADABLE_FACTS, 1, "this file holds binary data, not text")
    if encoding is not None:
        guessed = encoding in (WINDOWS_1252, MIXED)
        line = _first_line_not_utf8(data) if guessed else 1
        advice = _IF_LETTERS_ARE_WRONG if guessed else ""
        report.add(FACTS_ENCODING, line, f"read this file as {encoding}{advice}")
    return text.removeprefix("\ufeff").encode("utf-8", "replace")


def _decode_as(encoding: str, data: bytes, report: Report) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = f"this line is not in the encoding {excerpt(encoding)}, which the .input names"
        raise report.error(UNREADABLE_FACTS, line, message) from None


def _first_line_not_utf8(data: bytes) -> int:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        above = data[: error.start]
        return above.count(b"\n") + above.count(b"\r") - above.count(b"\r\n") + 1
    return 1


def line_chunks(blocks: Iterator[bytes], mode: Mode, *, verify: bool) -> Iterator[bytes]:
    """Regroup blocks at line ends. With `verify`, raise `NotUtf8` at any other encoding."""
    first = next(blocks, b"")
    if verify and mode != "written" and b"\0" in first:
        raise NotUtf8
    feeds, pairs = (first.count(b"\n"), first.count(b"\r\n")) if b"\r" in first else (1, 0)
    # Where lines end in LF, Soufflé takes a CR inside a line for a character like any other. In an
    # engine's output, so is one at the end of a line, unless every line has one.
    has_cr_ends = b"\r" in first and (
        first.count(b"\r") - pairs > feeds or first.count(b"\r\r\n") == feeds
    )
    ends_at_cr = mode == "repair" or (has_cr_ends and (mode == "souffle" or not feeds))
    for number, chunk in enumerate(_whole_lines(chain([first], blocks), ends_at_cr)):
        if (mode != "written" or feeds == pairs) and b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n")
        if not chunk.isascii():
            if verify:
                _verify(chunk)
            # Concatenated files have a byte order mark at the start of each part.
            if number == 0 or mode != "written":
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
            if mode != "written":
                chunk = chunk.replace(b"\n" + codecs.BOM_UTF8, b"\n")
            if number == 0 and not chunk:
                continue
        yield chunk


def _verify(chunk: bytes) -> None:
    try:
        chunk.decode()
    except UnicodeDecodeError:
        raise NotUtf8 from None


def _whole_lines(blocks: Iterator[bytes], ends_at_cr: bool) -> Iterator[bytes]:
    unfinished: list[bytes] = []
    unfinished_bytes = 0
    after_return = False
    for block in blocks:
        if after_return:
            block = block.removeprefix(b"\n")
        after_return = ends_at_cr and block.endswith(b"\r")
        if ends_at_cr and b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = block.rfind(b"\n") + 1
        if unfinished_bytes + (block.find(b"\n") if end else len(block)) > MAX_ROW_BYTES:
            raise RowTooLong
        if end:
            yield b"".join([*unfinished, memoryview(block)[:end]])
            unfinished, unfinished_bytes = [], 0
        unfinished.append(block[end:])
        unfinished_bytes += len(block) - end
    # Some Windows tools end a file with Ctrl+Z.
    last = b"".join(unfinished).removesuffix(b"\x1a")
    if last.removeprefix(codecs.BOM_UTF8):
        yield last + b"\n"
