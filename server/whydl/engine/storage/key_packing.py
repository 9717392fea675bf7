"""Rows as single 64-bit keys: packed exactly where they fit, hashed where they do not."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column

# The least and the greatest code of a column.
Bounds: TypeAlias = tuple[int, int]

KEY_BITS = 63
_LEAST = -(1 << 63)
MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def bounds_of(columns: Sequence[Column]) -> list[Bounds]:
    """The bounds of each column, none of which is empty."""
    if columns and len(columns[0]) <= 32:
        return [(min(codes), max(codes)) for codes in (column.tolist() for column in columns)]
    return [(int(column.min()), int(column.max())) for column in columns]


class Packing:
    """Gives each column a field of the key, so that keys sort as their rows do.

    A field that outgrows the `previous` packing at least doubles, so repacking is rare.
    """

    __slots__ = ("bits", "lows", "widths")

    def __init__(self, bounds: Sequence[Bounds], previous: "Packing | None" = None) -> None:
        self.lows: list[int] = []
        self.widths: list[int] = []
        for position, (least, greatest) in enumerate(bounds):
            width = (greatest - least).bit_length()
            if previous is not None:
                outgrown = not previous._field_covers(position, least, greatest)
                width = max(width, previous.widths[position] + outgrown)
            if least >= 0 and greatest < 1 << width:
                low = 0
            else:
                low = max(_LEAST, least - ((1 << width) - 1 - (greatest - least)) // 2)
            self.lows.append(low)
            self.widths.append(width)
        self.bits = sum(self.widths)

    def _field_covers(self, position: int, least: int, greatest: int) -> bool:
        low = self.lows[position]
        return low <= least and greatest < low + (1 << self.widths[position])

    def covers(self, bounds: Sequence[Bounds]) -> bool:
        return all(self._field_covers(position, *pair) for position, pair in enumerate(bounds))

    def inside(self, columns: Sequence[Column]) -> NDArray[np.bool_]:
        """Which rows can be packed."""
        inside = np.ones(len(columns[0]), np.bool_)
        for column, low, width in zip(columns, self.lows, self.widths, strict=True):
            inside &= (column >= low) & (column < low + (1 << width))
        return inside

    def pack(self, columns: Sequence[Column]) -> Column:
        keys = columns[0].astype(np.int64)
        offset = self.lows[0]
        for position in range(1, len(columns)):
            keys <<= self.widths[position]
            keys += columns[position]
            offset = (offset << self.widths[position]) + self.lows[position]
        if offset:
            # The sums above may wrap around; this wraps them back.
            keys -= (offset - _LEAST) % (1 << 64) + _LEAST
        return keys

    def key_of(self, row: Sequence[int]) -> int | None:
        """`pack` for one row, or None if it is not `inside`."""
        key = 0
        for code, low, width in zip(row, self.lows, self.widths, strict=True):
            if (code - low) >> width:
                return None
            key = (key << width) + code - low
        return key

    def unpack(self, keys: Column) -> list[Column]:
        columns: list[Column] = []
        shift = self.bits
        for low, width in zip(self.lows, self.widths, strict=True):
            shift -= width
            column = keys >> shift
            if columns:
                column &= (1 << width) - 1
            if low:
                column += low
            columns.append(column)
        return columns


def hashed(columns: Sequence[Column], bits: int) -> Column:
    """Keys of `bits` bits. Equal rows have equal keys; the converse must be checked."""
    state = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        state ^= column.astype(np.int64, copy=False).view(np.uint64)
        state *= MULTIPLIER
        state ^= state >> np.uint64(29)
    state *= MULTIPLIER
    state >>= np.uint64(64 - bits)
    return state.view(np.int64)
