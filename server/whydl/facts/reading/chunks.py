"""A fact file as UTF-8 chunks of whole lines, each ending in LF."""

import codecs
import io
from collections.abc import Iterator

from whydl.base.budget import Budget
from whydl.base.decoding import MIXED, WINDOWS_1252, decode, normalise
from whydl.facts.reading.report import Report, excerpt
from whydl.problems.facts import FACTS_ENCODING, UNREADABLE_FACTS

MAX_ROW_BYTES = 16 << 20
# Small enough that the arrays made from one chunk stay in the processor's cache.
CHUNK_BYTES = 1 << 18
# In a large file chunks grow to this size, at which threads seldom wait for each other.
LARGE_CHUNK_BYTES = 1 << 20

_OTHER_FORMATS = {
    b"SQLite format 3\0": "a SQLite database; read it with IO=sqlite",
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0\xa1\xb1": "a workbook; save it as CSV",
    b"\xfd7zXZ\0": "compressed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
    b"BZh91AY&SY": "compressed with bzip2; unpack it, or use gzip",
    b"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
}
_IF_LETTERS_ARE_WRONG = (
    "; if letters come out wrong, save it as UTF-8, or name its encoding in the .input, as in "
    'encoding="cp1251"'
)


class NotUtf8(Exception):
    """The file must be read again, through `transcode`."""


class RowTooLong(Exception):
    """The row after the last chunk is past the limit."""


def file_blocks(path: str, report: Report, budget: Budget) -> Iterator[bytes]:
    """The file's bytes, unpacked if it is gzipped, whatever its name."""
    try:
        with open(path, "rb") as file:
            start = file.peek(32)
            for magic, what in _OTHER_FORMATS.items():
                if start.startswith(magic):
                    raise report.error(UNREADABLE_FACTS, 1, f"this file is {what}")
            for block in _unpack(file) if start.startswith(b"\x1f\x8b") else _blocks(file):
                budget.check()
                yield block
    except OSError as error:
        message = f"cannot read this file: {error.strerror or error}"
        raise report.error(UNREADABLE_FACTS, 1, message) from None


def memory_blocks(data: bytes, budget: Budget) -> Iterator[bytes]:
    for block in _blocks(io.BytesIO(data)):
        budget.check()
        yield block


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


def transcode(
    blocks: Iterator[bytes], report: Report, budget: Budget, stated: str | None = None
) -> bytes:
    """The whole file in UTF-8. It stops early in a row that is sure to be refused."""
    parts = []
    row_bytes = 0
    for block in blocks:
        parts.append(block)
        row_bytes = 0 if b"\n" in block or b"\r" in block else row_bytes + len(block)
        if row_bytes > 4 * MAX_ROW_BYTES:
            break
    budget.reserve(3 * sum(map(len, parts)))
    data = b"".join(parts)
    parts.clear()
    if stated is not None:
        return _decode_as(stated, data, report).encode("utf-8", "replace")
    text, encoding = decode(data)
    if "\0" in text[:CHUNK_BYTES] and encoding is not None:
        raise report.error(UNREADABLE_FACTS, 1, "this file holds binary data, not text")
    if encoding is not None:
        guessed = encoding in (WINDOWS_1252, MIXED)
        line = _first_line_not_utf8(data) if guessed else 1
        advice = _IF_LETTERS_ARE_WRONG if guessed else ""
        report.add(FACTS_ENCODING, line, f"read this file as {encoding}{advice}")
    return text.encode("utf-8", "replace")


def _decode_as(encoding: str, data: bytes, report: Report) -> str:
    try:
        return normalise(data.decode(encoding))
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


def line_chunks(blocks: Iterator[bytes], *, verify: bool) -> Iterator[bytes]:
    """Regroup blocks at line ends. With `verify`, raise `NotUtf8` at any other encoding."""
    for number, chunk in enumerate(_whole_lines(blocks, verify)):
        if not chunk.isascii():
            if verify:
                _verify(chunk)
            # Joining files leaves their marks at the start of lines.
            chunk = chunk.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
            if number == 0 and not chunk:
                continue
        yield chunk


def _verify(chunk: bytes) -> None:
    try:
        chunk.decode()
    except UnicodeDecodeError:
        raise NotUtf8 from None


def _whole_lines(blocks: Iterator[bytes], verify: bool) -> Iterator[bytes]:
    unfinished: list[bytes] = []
    unfinished_bytes = 0
    after_return = False
    for number, block in enumerate(blocks):
        if verify and number == 0 and b"\0" in block:
            raise NotUtf8
        if after_return:
            block = block.removeprefix(b"\n")
        after_return = block.endswith(b"\r")
        if b"\r" in block:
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
