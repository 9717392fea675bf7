"""Columns to lines of text, in bulk.

Each column becomes a matrix of bytes with one row per value, padded with a byte that UTF-8 never
uses. The matrices are set side by side, and the padding is deleted in one pass.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column, Interner
from whydl.base.threads import in_order
from whydl.base.values import Dialect, Kind, Value, format_atom, format_value

Matrix: TypeAlias = NDArray[np.uint8]

_PAD = 0xFF
_BATCH_ROWS = 1 << 15
_MAX_MATRIX_BYTES = 1 << 23
# Lines that are joined one by one come in chunks that stay in the processor's cache.
_CHUNK_BYTES = 1 << 19
# Below this, building the table of digits costs more than it saves.
_FEW_ROWS = 500
# The bytes that need no escape between quotes, and the padding.
_PLAIN = np.array(
    [(32 <= byte < 127 and byte not in b'"\\') or byte == _PAD for byte in range(256)]
)


class Style(NamedTuple):
    """How a row is written.

    `spell` writes an integer in plain digits, and a symbol of plain ASCII as `symbols` says.
    """

    opening: str
    separator: str
    closing: str
    spell: Callable[[Value], str]
    symbols: Literal["bare", "quoted", "otherwise"]


def format_facts(
    relation: str,
    size: int,
    columns: Sequence[Column],
    kinds: Sequence[Kind],
    dialect: Dialect,
    interner: Interner,
) -> Iterator[bytes]:
    """One line per fact, spelt as `format_fact` does, in chunks of UTF-8."""
    if not kinds:
        return iter([f"{format_atom(relation, [], dialect)}\n".encode()] * size)
    style = Style(f"{relation}(", ", ", ")\n", lambda value: format_value(value, dialect), "quoted")
    return format_rows(size, columns, kinds, style, interner)


def format_rows(
    size: int, columns: Sequence[Column], kinds: Sequence[Kind], style: Style, interner: Interner
) -> Iterator[bytes]:
    def in_bulk(start: int) -> bytes | list[Matrix | None]:
        """A batch's text or, if that needs Python's strings, those columns that do not."""
        pairs = zip(batch(start), kinds, strict=True)
        spelt = [_spell_in_bulk(column, kind, style, interner) for column, kind in pairs]
        whole = [matrix for matrix in spelt if matrix is not None]
        return b"".join(_lines(whole, len(whole[0]), style)) if len(whole) == len(spelt) else spelt

    def batch(start: int) -> list[Column]:
        return [column[start : min(size, start + _BATCH_ROWS)] for column in columns]

    starts = range(0, size, _BATCH_ROWS)
    for start, done in zip(
        starts, in_order(in_bulk, starts, lambda _: len(starts) > 4), strict=True
    ):
        if isinstance(done, bytes):
            yield done
            continue
        cells = [
            _spell(column, kind, style, interner) if matrix is None else matrix
            for matrix, column, kind in zip(done, batch(start), kinds, strict=True)
        ]
        yield from _lines(cells, min(size - start, _BATCH_ROWS), style)


class _Spelt(NamedTuple):
    """The texts of a column's distinct values, and for each row the position of its own."""

    texts: list[bytes]
    positions: Column


def _lines(cells: Sequence[Matrix | _Spelt], size: int, style: Style) -> Iterator[bytes]:
    parts: list[bytes | Matrix | _Spelt] = [_utf8(style.opening)]
    for cell in cells:
        parts += [cell, _utf8(style.separator)]
    parts[-1] = _utf8(style.closing)
    widths = list(map(_width, parts))
    if size * sum(widths) > _MAX_MATRIX_BYTES:
        yield from _join_rows(parts, size, max(1, _CHUNK_BYTES // sum(widths)))
        return
    matrix = np.empty((size, sum(widths)), np.uint8)
    start = 0
    for part, width in zip(parts, widths, strict=True):
        if width:
            # Copying each row's bytes as one item is far faster than byte by byte.
            target = matrix[:, start : start + width].view(f"V{width}")
            target[...] = _as_matrix(part, width).view(f"V{width}")
            start += width
    yield matrix.tobytes().translate(None, bytes([_PAD]))


def _width(part: bytes | Matrix | _Spelt) -> int:
    if isinstance(part, bytes):
        return len(part)
    return max(map(len, part.texts)) if isinstance(part, _Spelt) else int(part.shape[1])


def _as_matrix(part: bytes | Matrix | _Spelt, width: int) -> Matrix:
    if isinstance(part, bytes):
        return np.frombuffer(part, np.uint8).reshape(1, width)
    if isinstance(part, _Spelt):
        padded = b"".join([text.ljust(width, bytes([_PAD])) for text in part.texts])
        return np.frombuffer(padded, np.uint8).reshape(-1, width).take(part.positions, axis=0)
    return part


def _join_rows(parts: list[bytes | Matrix | _Spelt], size: int, step: int) -> Iterator[bytes]:
    """The same lines without a matrix, which one long value would make huge."""
    cells: list[list[bytes]] = []
    for part in parts:
        if isinstance(part, bytes):
            cells.append([part] * size)
        elif isinstance(part, _Spelt):
            cells.append(list(map(part.texts.__getitem__, part.positions.tolist())))
        else:
            cells.append([row.tobytes().translate(None, bytes([_PAD])) for row in part])
    for start in range(0, size, step):
        rows = zip(*(column[start : start + step] for column in cells), strict=True)
        yield b"".join(map(b"".join, rows))


def _spell_in_bulk(column: Column, kind: Kind, style: Style, interner: Interner) -> Matrix | None:
    """It changes nothing in the interner, so any thread may call it."""
    if len(column) > _FEW_ROWS:
        if kind in ("number", "unsigned"):
            return _digits(column, signed=kind == "number")
        if kind == "any" and not (column & 1).any():
            return _digits(column >> 1, signed=True)
        padded = interner.padded_symbols(column) if kind == "symbol" else None
        if padded is not None and style.symbols == "bare":
            return padded
        if padded is not None and style.symbols == "quoted" and _PLAIN.take(padded).all():
            quotes = np.full((len(column), 1), ord('"'), np.uint8)
            return np.hstack([quotes, padded, quotes])
    return None


def _spell(column: Column, kind: Kind, style: Style, interner: Interner) -> _Spelt:
    distinct, positions = np.unique(column, return_inverse=True)
    if kind == "symbol" and style.symbols == "bare":
        texts = interner.decode_symbols(distinct)
    else:
        texts = list(map(style.spell, interner.decode_column(distinct, kind)))
    return _Spelt(list(map(_utf8, texts)), positions)


def _utf8(text: str) -> bytes:
    return text.encode("utf-8", "replace")


def _digits(numbers: Column, signed: bool) -> Matrix:
    """Integers in decimal, four digits at a time."""
    negative = numbers < 0
    minus = signed and bool(negative.any())
    rest = numbers.astype(np.int64)
    if minus:
        np.negative(rest, out=rest, where=negative)
    largest = int(rest.view(np.uint64).max())
    left: NDArray[np.unsignedinteger[Any]] = rest.astype(
        np.uint32 if largest < 1 << 32 else np.uint64
    )
    length = len(str(largest)) + minus
    groups = np.empty((len(numbers), (length + 3) // 4), np.uint32)
    last = groups.shape[1] - 1
    for position in range(last, -1, -1):
        higher = left // 10_000
        group = (left - higher * 10_000).astype(np.intp)
        group += (higher == 0) * (20_000 if position == last else 10_000)
        groups[:, position] = _digit_groups().take(group)
        left = higher
    matrix = groups.view(np.uint8)[:, -length:]
    if minus:
        matrix[negative, 0] = ord("-")
    return matrix


@cache
def _digit_groups() -> NDArray[np.uint32]:
    """0 to 9999 three times: with leading zeros, without, and without but with a digit for 0."""
    numbers, scales = np.arange(10_000)[:, None], np.array([1000, 100, 10, 1])
    full = (numbers // scales % 10 + ord("0")).astype(np.uint8)
    bare = np.where(numbers >= scales, full, _PAD).astype(np.uint8)
    table = np.concatenate([full, bare, bare])
    table[20_000, 3] = ord("0")
    return table.view(np.uint32).ravel()
