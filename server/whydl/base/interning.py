"""Values as 64-bit codes, so that every column is an integer array.

| Kind     | Code                                                                  |
|----------|-----------------------------------------------------------------------|
| number   | the number                                                            |
| unsigned | its bits                                                              |
| float    | its bits, with one NaN; 0.0 and -0.0 are two values                   |
| symbol   | its position in the table of symbols                                  |
| record   | its position in the table of records; `nil` is 0                      |
| any      | twice the number, or twice the position of a symbol plus one; numbers |
|          | too large to double, and function terms, are in the table of symbols  |

Equal values of one kind have equal codes.
"""

import struct
from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, chain, count, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from whydl.base.symbols import PackedSymbols, Symbols, Utf8
from whydl.base.values import Branch, Compound, Kind, Value

# One code per row. Stored columns may be narrower than 64 bits.
Column: TypeAlias = NDArray[np.signedinteger[Any]]

NIL = 0
_DOUBLES_BELOW = 1 << 62
# Symbols read from files, repeats included, after which packing them pays.
_PACK_AFTER = 30_000
# So many unused values take up to 15 MB, which is not worth evaluating everything again for.
_SPARE_VALUES = 100_000


class Shape(NamedTuple):
    """The layout of a record (with no branch name) or of one branch of a data type."""

    branch: str | None
    kinds: tuple[Kind, ...]
    # A function term is in the table of symbols, as its name and then its arguments' codes.
    is_untyped: bool = False


class Interner:
    """The tables of symbols and records. Codes stay valid for as long as it lives."""

    def __init__(self) -> None:
        self._symbols: Symbols | PackedSymbols = Symbols()
        self._symbols_read = 0
        self._large_numbers: set[int] = set()
        self._compounds: dict[int, Compound] = {}
        self._shapes: list[Shape] = []
        self._shape_codes: dict[Shape, int] = {}
        # Each record is its shape's code and then its fields' codes, from its start on.
        self._record_codes: defaultdict[tuple[int, ...], int] = defaultdict(count(1).__next__)
        # Decoded records share their fields, so keeping them costs no more than their table.
        self._decoded_records: dict[int, Value] = {NIL: None}
        self._record_starts = array("q", [0])
        self._record_words = array("q", [-1])
        # How many values there were when the last version ended, and the most that one has added.
        self._count_before = self._most_added = 0

    def serves_another_version(self) -> bool:
        """End a version of the program. False once most values are likely of earlier versions."""
        count = len(self._symbols) + len(self._record_starts) + len(self._large_numbers)
        self._most_added = max(self._most_added, count - self._count_before)
        self._count_before = count
        return count <= 2 * self._most_added + _SPARE_VALUES

    @property
    def symbol_count(self) -> int:
        return len(self._symbols)

    def encode_symbols(self, symbols: Sequence[str]) -> Column:
        return self._symbols.codes(symbols)

    def find_symbol(self, symbol: str) -> int | None:
        """The symbol's code if it has one. It is not given one."""
        return self._symbols.find(symbol)

    def look_ahead(self, texts: Utf8) -> None:
        """Do the part of `encode_utf8` that changes nothing. Any thread may call this."""
        if isinstance(self._symbols, PackedSymbols):
            texts.packed()

    def encode_utf8(self, texts: Utf8) -> Column:
        self._symbols_read += len(texts)
        if self._symbols_read > _PACK_AFTER and isinstance(self._symbols, Symbols):
            self._symbols = PackedSymbols(self._symbols.all_entries())
        return self._symbols.codes_of_utf8(texts)

    def decode_symbols(self, codes: Column) -> list[str]:
        return self._symbols.entries(codes)

    def padded_symbols(self, codes: Column) -> NDArray[np.uint8] | None:
        """One row of UTF-8 per code, filled with 0xFF, where that needs no Python string."""
        return self._symbols.padded(codes) if isinstance(self._symbols, PackedSymbols) else None

    @staticmethod
    def encode_floats(floats: NDArray[np.float64]) -> Column:
        return np.where(np.isnan(floats), np.nan, floats).view(np.int64)

    def encode_untyped_numbers(self, numbers: Column) -> Column:
        numbers = numbers.astype(np.int64, copy=False)
        codes = numbers << 1
        for row in np.flatnonzero((codes >> 1) != numbers).tolist():
            codes[row] = self.encode(int(numbers[row]), "any")
        return codes

    def encode_untyped_symbols(self, symbols: Sequence[str]) -> Column:
        return 2 * self.encode_symbols(symbols) + 1

    def untyped_numbers(self, codes: Column) -> tuple[Column, NDArray[np.bool_]]:
        """The numbers in an untyped column, and which rows hold one."""
        numbers = codes.astype(np.int64) >> 1
        is_number = (codes & 1) == 0
        if self._large_numbers:
            rows = np.flatnonzero(~is_number)
            rows = rows[np.isin(codes[rows], list(self._large_numbers))]
            numbers[rows] = self._symbols.entries(numbers[rows])
            is_number[rows] = True
        return numbers, is_number

    def encode_records(self, shape: Shape, fields: Sequence[Column], size: int) -> Column:
        if shape.is_untyped:
            terms = zip([shape.branch] * size, *(f.tolist() for f in fields), strict=True)
            return 2 * np.fromiter(map(self._symbols.code, terms), np.int64, size) + 1
        rows = zip([self._shape_code(shape)] * size, *(f.tolist() for f in fields), strict=True)
        codes = np.fromiter(map(self._record_codes.__getitem__, rows), np.int64, size)
        self._store_records()
        return codes

    def _store_records(self) -> None:
        """Store each record that has only a code so far, even from a call that Ctrl+C ended."""
        if missing := len(self._record_codes) + 1 - len(self._record_starts):
            added = list(islice(reversed(self._record_codes), missing))[::-1]
            start = len(self._record_words)
            self._record_words.extend(chain.from_iterable(added))
            self._record_starts.extend(accumulate(map(len, added[:-1]), initial=start))

    def unpack_records(self, shape: Shape, codes: Column) -> tuple[Column, list[Column]]:
        """The rows whose record has this shape, and the fields of those rows."""
        if shape.is_untyped:
            found = [self.unpack_record(shape, code) for code in codes.tolist()]
            rows = np.flatnonzero([each is not None for each in found])
            matrix = np.array([each for each in found if each is not None], np.int64)
            return rows, [*matrix.reshape(len(rows), len(shape.kinds)).T.copy()]
        words = np.frombuffer(self._record_words, np.int64)
        starts = np.frombuffer(self._record_starts, np.int64)[codes]
        rows = np.flatnonzero(words[starts] == self._shape_code(shape))
        starts = starts[rows]
        return rows, [words[starts + 1 + field] for field in range(len(shape.kinds))]

    def encode_record(self, shape: Shape, fields: Sequence[int]) -> int:
        if shape.is_untyped:
            return 2 * self._symbols.code((shape.branch, *fields)) + 1
        words = (self._shape_code(shape), *fields)
        code = self._record_codes[words]
        if code == len(self._record_starts):
            self._record_words.extend(words)
            self._record_starts.append(len(self._record_words) - len(words))
        elif code > len(self._record_starts):
            self._store_records()
        return code

    def unpack_record(self, shape: Shape, code: int) -> Sequence[int] | None:
        """The fields of a record, if it has this shape."""
        if shape.is_untyped:
            entry = self._symbols.entry(code >> 1) if code & 1 else None
            fits = type(entry) is tuple and (entry[0], len(entry) - 1) == (shape[0], len(shape[1]))
            return entry[1:] if entry and fits else None
        start = self._record_starts[code]
        if self._record_words[start] != self._shape_code(shape):
            return None
        return self._record_words[start + 1 : start + 1 + len(shape.kinds)]

    def record(self, code: int) -> tuple[Shape, Sequence[int]]:
        """The shape and the fields of a record other than `nil`."""
        start = self._record_starts[code]
        shape = self._shapes[self._record_words[start]]
        return shape, self._record_words[start + 1 : start + 1 + len(shape.kinds)]

    def _shape_code(self, shape: Shape) -> int:
        if shape not in self._shape_codes:
            self._shapes.append(shape)
            self._shape_codes[shape] = len(self._shapes) - 1
        return self._shape_codes[shape]

    def encode(self, value: int | float | str | None, kind: Kind) -> int:
        """The code of a value that is not a record, or of `nil`."""
        if value is None:
            return NIL
        if kind == "float":
            return int(self.encode_floats(np.array([value], np.float64))[0])
        if kind == "symbol":
            return self._symbols.code(value)
        if kind == "any":
            if isinstance(value, int) and -_DOUBLES_BELOW <= value < _DOUBLES_BELOW:
                return 2 * value
            code = 2 * self._symbols.code(value) + 1
            if isinstance(value, int):
                self._large_numbers.add(code)
            return code
        number = int(value)
        return number - (1 << 64) if number >= 1 << 63 else number

    def decode(self, code: int, kind: Kind) -> Value:
        value: Value
        if kind == "number":
            value = code
        elif kind == "symbol":
            value = self._symbols.entry(code)
        elif kind == "any":
            value = self._symbols.entry(code >> 1) if code & 1 else code >> 1
            if type(value) is tuple:
                value = self._decode_compound(code)
        elif kind == "unsigned":
            value = code % (1 << 64)
        elif kind == "float":
            (value,) = struct.unpack("d", struct.pack("q", code))
        else:
            value = self._decode_record(code)
        return value

    def decode_column(self, codes: Column, kind: Kind) -> Sequence[Value]:
        if kind == "symbol":
            return self.decode_symbols(codes)
        if kind in ("number", "unsigned", "float"):
            dtype = {"number": np.int64, "unsigned": np.uint64, "float": np.float64}[kind]
            numbers: list[Value] = codes.astype(np.int64).view(dtype).tolist()
            return numbers
        distinct, positions = np.unique(codes, return_inverse=True)
        values = [self.decode(code, kind) for code in distinct.tolist()]
        return list(map(values.__getitem__, positions.tolist()))

    def _decode_compound(self, root: int) -> Compound:
        decoded, entry = self._compounds, self._symbols.entry
        pending = [root]
        while pending:
            if (code := pending.pop()) in decoded:
                continue
            name, *fields = entry(code >> 1)
            inner = [
                f for f in fields if f & 1 and type(entry(f >> 1)) is tuple and f not in decoded
            ]
            if inner:
                pending += [code, *inner]
            else:
                decoded[code] = Compound(name, tuple([self.decode(f, "any") for f in fields]))
        return decoded[root]

    def _decode_record(self, root: int) -> Value:
        decoded = self._decoded_records
        pending = [root]
        while pending:
            code = pending.pop()
            if code in decoded:
                continue
            (branch, kinds, _), words = self.record(code)
            fields = list(zip(words, kinds, strict=True))
            inner = [word for word, kind in fields if kind == "record" and word not in decoded]
            if inner:
                pending += [code, *inner]
                continue
            values = tuple(
                decoded[word] if kind == "record" else self.decode(word, kind)
                for word, kind in fields
            )
            decoded[code] = values if branch is None else Branch(branch, values)
        return decoded[root]
