"""Read a chunk of regular rows with no Python loop per row.

Anything irregular makes `read_regular` give up on the chunk, and `by_row.py` reads it instead.
So this module reports nothing, and must accept only what that one would read the same way.
"""

import binascii
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from whydl.base.arrays import extended
from whydl.base.interning import Column, Interner
from whydl.base.symbols import PackedSymbols, Utf8
from whydl.base.values import Kind
from whydl.facts.reading.fields import INTEGER_RANGES, BadField, Parser
from whydl.facts.reading.from_python import encode_column
from whydl.facts.reading.layout import Layout
from whydl.facts.reading.rows import Job, Steps
from whydl.program.ir.core import Type

Offsets: TypeAlias = NDArray[np.intp]
Words: TypeAlias = NDArray[np.uint64]

_MAX_DIGITS = 18
_EACH_BYTE = 0x0101010101010101
# For each count, the mask of a word's last bytes.
_LAST_BYTES = np.array([(1 << 64) - (1 << 8 * (8 - size)) for size in range(9)], np.uint64)
_LONGEST_FLOAT = 40
_IN_FLOATS = np.array([byte in b"-+.0123456789eE" for byte in range(256)])
_LONG_DECIMALS = rb"(?:-?[0-9]{19,20}\n)*+"
# Where records hardly repeat, remembering more of their texts would only take memory.
_MOST_TEXTS = 1 << 18
# Parsing this many takes some hundredths of a second.
_TEXTS_IN_A_STEP = 2000
_NEWLINE, _QUOTE, _MINUS, _ZERO, _SPACE = b'\n"-0 '
_ZEROS = np.uint64(_ZERO * _EACH_BYTE)
_HEX_PREFIX = int.from_bytes(b"0x", "little")


class RecordCodes:
    """The codes of a column's records, by their texts, so that each text is parsed only once."""

    def __init__(self, parse: Parser, type_: Type, job: Job) -> None:
        self._parse = parse
        self._type = type_
        self._job = job
        self._forget()

    def _forget(self) -> None:
        self._texts = PackedSymbols([])
        # The record's code for each of those texts.
        self._codes: Column = np.empty(0, np.int64)

    def of(self, texts: Utf8) -> Steps[Column | None]:
        """None if one of them is no value of the type."""
        if len(self._texts) > _MOST_TEXTS:
            self._forget()
        known, numbers = len(self._texts), self._texts.codes_of_utf8(texts)
        for start in range(known, len(self._texts), _TEXTS_IN_A_STEP):
            new = np.arange(start, min(start + _TEXTS_IN_A_STEP, len(self._texts)))
            try:
                values = [*map(self._parse, self._texts.entries(new))]
            except BadField:
                self._forget()
                return None
            codes = encode_column(values, self._type, self._job.program, self._job.interner)
            self._codes = extended(self._codes, start, codes)
            yield
        return self._codes.take(numbers)


class Regular(NamedTuple):
    """The fields of a chunk, all read but for the codes of its symbols and records."""

    # None for a column of symbols or of records.
    columns: list[Column | None]
    # Those columns' symbols, row by row, so that codes follow the order in which they first appear.
    symbols: Utf8 | None
    # For each untyped column, the rows that hold a symbol, and those symbols.
    untyped: list[tuple[Column, NDArray[np.bool_], Utf8]]
    # The texts of each column of records, by its position.
    records: dict[int, Utf8]

    def encoded(
        self, interner: Interner, record_codes: Mapping[int, RecordCodes]
    ) -> Steps[list[Column] | None]:
        """The columns' codes, or None if a record cannot be read."""
        for at, texts in self.records.items():
            self.columns[at] = yield from record_codes[at].of(texts)
            if self.columns[at] is None:
                return None
        for column, rows, texts in self.untyped:
            column[rows] = 2 * interner.encode_utf8(texts) + 1
        codes: Iterator[Column] = iter(())
        if self.symbols is not None:
            width = sum(column is None for column in self.columns)
            codes = iter(interner.encode_utf8(self.symbols).reshape(-1, width).T)
        return [next(codes) if column is None else column for column in self.columns]


def read_regular(
    chunk: bytes, layout: Layout, width: int, kinds: Sequence[Kind], interner: Interner
) -> Regular | None:
    """A chunk whose every line has `width` well-formed fields, or None. Any thread may call it."""
    delimiter = layout.delimiter.encode()
    if layout.brackets and (b"[" in chunk or b"$" in chunk):
        return None
    if any(mark.encode() in chunk for mark in layout.comments):
        return None
    if len(delimiter) > 1:
        if b"\x1f" in chunk or (layout.quotes != "text" and b'"' in chunk):
            return None
        chunk, delimiter = chunk.replace(delimiter, b"\x1f"), b"\x1f"
    fields = _Fields(chunk, delimiter[0])
    if not fields.arrange(width) or (layout.quotes != "text" and not fields.unquote()):
        return None
    if layout.repair and fields.need_repair(layout):
        return None
    columns: list[Column | None] = []
    untyped, records = [], {}
    for kind, pick in zip(kinds, layout.picks, strict=True):
        if kind == "symbol":
            columns.append(None)
        elif kind == "record":
            records[len(columns)] = texts = Utf8(chunk, *fields.bounds(pick))
            texts.packed()
            columns.append(None)
        elif kind == "float":
            if (floats := fields.floats(pick)) is None:
                return None
            columns.append(interner.encode_floats(floats))
        elif kind == "any":
            if (found := fields.untyped(pick)) is None:
                return None
            codes, rows = 2 * found[0], found[1]
            columns.append(codes)
            starts, ends = fields.bounds(pick)
            untyped.append((codes, rows, Utf8(chunk, starts[rows], ends[rows])))
            interner.look_ahead(untyped[-1][2])
        else:
            if (numbers := fields.numbers(pick, kind)) is None:
                return None
            columns.append(numbers)
    symbols = None
    if picks := [pick for kind, pick in zip(kinds, layout.picks, strict=True) if kind == "symbol"]:
        starts, ends = fields.starts, fields.ends
        if picks != list(range(width)):
            starts, ends = starts.take(picks, axis=1), ends.take(picks, axis=1)
        interner.look_ahead(symbols := Utf8(chunk, starts.ravel(), ends.ravel()))
    return Regular(columns, symbols, untyped, records)


class _Fields:
    """Where the fields of a chunk start and end. After `arrange`, both are (rows, width)."""

    def __init__(self, chunk: bytes, delimiter: int) -> None:
        self._chunk = chunk
        self._bytes = np.frombuffer(chunk, np.uint8)
        is_newline = self._bytes == _NEWLINE
        self._rows = int(np.count_nonzero(is_newline))
        self.ends: Offsets = np.flatnonzero(is_newline | (self._bytes == delimiter))
        self.starts: Offsets = np.empty_like(self.ends)
        self.starts[0] = 0
        np.add(self.ends[:-1], 1, out=self.starts[1:])
        padded = b"".join([bytes(24), chunk, b"\0"])
        # Item i is the eight bytes that end at offset i - 16.
        self._words = np.ndarray(len(chunk) + 17, "V8", padded, strides=(1,))
        # Item i is the two bytes from offset i on.
        self._pairs = np.ndarray(len(chunk), "<u2", padded, offset=24, strides=(1,))

    def arrange(self, width: int) -> bool:
        if len(self.ends) != self._rows * width:
            return False
        self.starts, self.ends = self.starts.reshape(-1, width), self.ends.reshape(-1, width)
        return bool((self._bytes[self.ends[:, -1]] == _NEWLINE).all())

    def bounds(self, field: int) -> tuple[Offsets, Offsets]:
        return self.starts[:, field], self.ends[:, field]

    def unquote(self) -> bool:
        """Take off quotes, if each is at an end of a field and has its partner at the other."""
        if b'"' not in self._chunk:
            return True
        quoted = (self._bytes[self.starts] == _QUOTE) & (self._bytes[self.ends - 1] == _QUOTE)
        quoted &= self.ends - self.starts >= 2
        self.starts += quoted
        self.ends -= quoted
        return 2 * int(np.count_nonzero(quoted)) == self._chunk.count(b'"')

    def need_repair(self, layout: Layout) -> bool:
        """Whether a row may be blank, or a field has space to trim."""
        first, last = self._bytes[self.starts], self._bytes[self.ends - 1]
        filled = self.ends > self.starts
        if layout.trim and (filled & ((first <= _SPACE) | (last <= _SPACE))).any():
            return True
        solid = filled & (first > _SPACE)
        return not (solid[:, 0].all() or solid.any(axis=1).all())

    def integers(self, field: int) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The field's value in each row, and the rows where it is a short decimal integer."""
        starts, ends = self.bounds(field)
        digits = ends - starts
        if digits.item(0) == 1 and (digits == 1).all():
            numbers = self._bytes[starts].astype(np.int64) - _ZERO
            return numbers, numbers.view(np.uint64) < 10
        negative = self._bytes[starts] == _MINUS if b"-" in self._chunk else None
        if negative is not None:
            digits -= negative
        valid = (digits > 0) & (digits <= _MAX_DIGITS)
        longest = min(int(digits.max()), _MAX_DIGITS)
        total, faults = self._eight_digits(ends + 16, digits)
        for done in range(8, longest, 8):
            part, more_faults = self._eight_digits(ends + (16 - done), digits - done)
            total += part * np.uint64(10**done)
            faults |= more_faults
        valid &= faults == 0
        numbers = total.view(np.int64)
        if negative is not None:
            np.negative(numbers, out=numbers, where=negative)
        return numbers, valid

    def numbers(self, field: int, kind: Kind) -> NDArray[np.int64] | None:
        """The codes of a `number` or `unsigned` column, in which some rows may be like `0x1f`."""
        starts, ends = self.bounds(field)
        if self._chunk.startswith(b"0x", starts.item(0)):
            numbers, valid = self._hexadecimal(starts, ends, kind)
            if valid.all():
                return numbers
        numbers, valid = self.integers(field)
        if kind == "unsigned":
            valid &= numbers >= 0
        if valid.all():
            return numbers
        rows = np.flatnonzero(~valid)
        starts, ends = starts.take(rows), ends.take(rows)
        numbers[rows], is_hex = self._hexadecimal(starts, ends, kind)
        # What is left may be decimals of 19 or 20 digits.
        slices = map(slice, starts[~is_hex].tolist(), ends[~is_hex].tolist())
        if texts := list(map(self._chunk.__getitem__, slices)):
            if not re.fullmatch(_LONG_DECIMALS, b"\n".join([*texts, b""])):
                return None
            long = list(map(int, texts))
            if min(long) not in INTEGER_RANGES[kind] or max(long) not in INTEGER_RANGES[kind]:
                return None
            numbers[rows[~is_hex]] = np.array(long, np.int64 if kind == "number" else np.uint64)
        return numbers

    def _hexadecimal(
        self, starts: Offsets, ends: Offsets, kind: Kind
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The bits of each of these fields, and whether it is `0x` and 1 to 16 digits that fit."""
        digits = ends - starts - 2
        valid = (digits > 0) & (digits <= 16) & (self._pairs[starts] == _HEX_PREFIX)
        digits *= valid
        values = np.zeros(len(starts), np.int64)
        for done in range(0, int(digits.max()), 8):
            # Eight characters for each field, filled with zeros from the left.
            words = self._words[ends + (16 - done)].view("<u8") ^ _ZEROS
            words &= _LAST_BYTES.take(digits - done, mode="clip")
            words ^= _ZEROS
            try:
                part = np.frombuffer(binascii.unhexlify(words.data), ">u4")
            except binascii.Error:
                return values, np.zeros_like(valid)
            values |= part.astype(np.int64) << 4 * done
        return values, valid if kind == "unsigned" else valid & (values >= 0)

    def _eight_digits(self, items: Offsets, digits: Offsets) -> tuple[Words, Words]:
        """The value of the last digits of each word, and a flag for each byte that is no digit."""
        words: Words = self._words[items].view("<u8")
        words ^= _ZEROS
        words &= _LAST_BYTES.take(digits, mode="clip")
        faults = words + np.uint64((0x80 - 10) * _EACH_BYTE)
        faults |= words
        faults &= np.uint64(0x80 * _EACH_BYTE)
        # Neighbours merge three times: digits into pairs, pairs into fours, fours into eights.
        for bits, keep in ((8, 0x00FF00FF00FF00FF), (16, 0x0000FFFF0000FFFF), (32, None)):
            words *= np.uint64((10 ** (bits // 8) << bits) + 1)
            words >>= np.uint64(bits)
            if keep is not None:
                words &= np.uint64(keep)
        return words, faults

    def untyped(self, field: int) -> tuple[Column, NDArray[np.bool_]] | None:
        """The numbers of a textbook column, and the rows that hold a symbol instead."""
        starts, ends = self.bounds(field)
        numbers, valid = self.integers(field)
        signed = self._bytes[starts] == _MINUS
        leading = self._bytes[starts + signed]
        long = np.flatnonzero((ends - starts > _MAX_DIGITS) & (leading - _ZERO < 10))
        for start, end in zip(starts[long].tolist(), ends[long].tolist(), strict=True):
            if self._chunk[start + 1 : end].isdigit():
                return None
        return numbers, ~valid | ((leading == _ZERO) & (ends - starts > 1))

    def floats(self, field: int) -> NDArray[np.float64] | None:
        starts, ends = self.bounds(field)
        lengths = ends - starts
        if not 0 < (width := int(lengths.max())) <= _LONGEST_FLOAT:
            return None
        # Item i is the `width` bytes from offset i on.
        items = np.ndarray(len(self._chunk), f"S{width}", self._chunk + bytes(width), strides=(1,))
        texts = items[starts]
        signs = texts.view(np.uint8).reshape(-1, width)
        inside = np.arange(width) < lengths[:, None]
        if (inside & ~_IN_FLOATS.take(signs)).any():
            return None
        signs *= inside
        try:
            with np.errstate(all="ignore"):
                floats = texts.astype(np.float64)
        except ValueError:
            return None
        return floats if np.isfinite(floats).all() else None
