"""Sorting, grouping and deduplicating rows that are given as columns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column
from whydl.base.threads import BLOCK, by_blocks, in_order
from whydl.engine.storage.key_packing import KEY_BITS, Packing, bounds_of, hashed
from whydl.engine.storage.zone_map import ZoneMap

# With fewer ranges, one call of `repeat` is quicker than the two that replace it.
_MANY_RANGES = 512


def sort(keys: Column) -> None:
    """Sort in place. Many keys are divided at their median, and the halves sorted side by side."""
    half = (len(keys) + 1) // 2
    if half > BLOCK:
        keys.partition(half)
        by_blocks(lambda part: keys[part].sort(), len(keys), half)
    else:
        keys.sort()


def sorted_unique(keys: Column, bits: int) -> Column:
    """The distinct keys in order. May reorder `keys`."""
    if bits < 32 and len(keys) > 256:
        keys = keys.astype(np.int32)
    keys.sort()
    first = np.empty(len(keys), np.bool_)
    first[:1] = True
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    return keys.compress(first).astype(np.int64, copy=False)


def _sort_with_rows(keys: Column, row_bits: int) -> Column:
    """Sort `keys` in place, and give the row that each came from. Far faster than argsort."""
    keys <<= row_bits
    keys |= np.arange(len(keys))
    keys.sort()
    rows = keys & ((1 << row_bits) - 1)
    keys >>= row_bits
    return rows


def sort_order(columns: Sequence[Column], size: int) -> Column:
    """The rows in lexicographic order. Equal rows keep their order."""
    if size <= 1 or not columns:
        return np.arange(size)
    bounds, row_bits = bounds_of(columns), size.bit_length()
    order: Column | None = None
    # A radix sort from the last column, with as many columns to a digit as fit in a key.
    stop = len(columns)
    while stop:
        start = stop - 1
        while start and Packing(bounds[start - 1 : stop]).bits + row_bits <= KEY_BITS:
            start -= 1
        digit = [column if order is None else column.take(order) for column in columns[start:stop]]
        packing = Packing(bounds[start:stop])
        if packing.bits + row_bits <= KEY_BITS:
            moves = _sort_with_rows(packing.pack(digit), row_bits)
        else:
            moves = digit[0].argsort(kind="stable")
        order, stop = moves if order is None else order.take(moves), start
    assert order is not None
    return order


def sort_distinct(columns: Sequence[Column], size: int) -> list[Column]:
    """The distinct rows in lexicographic order. There must be a column and a row."""
    packing = Packing(bounds_of(columns))
    if packing.bits <= KEY_BITS:
        return packing.unpack(sorted_unique(packing.pack(columns), packing.bits))
    firsts, _ = group(columns, size)
    return [column.take(firsts) for column in columns]


def _starts_group(columns: Sequence[Column], order: Column) -> NDArray[np.bool_]:
    starts = np.zeros(len(order), np.bool_)
    starts[:1] = True
    for column in columns:
        ordered = column.take(order)
        starts[1:] |= ordered[1:] != ordered[:-1]
    return starts


def group(columns: Sequence[Column], size: int) -> tuple[Column, Column]:
    """The first row of each group of equal rows, in their sorted order, and each row's group."""
    if size <= 1:
        return np.arange(size), np.arange(size)
    order = sort_order(columns, size)
    starts = _starts_group(columns, order)
    groups = np.empty(size, np.int64)
    groups[order] = starts.cumsum() - 1
    return order[starts], groups


def repeated_rows(columns: Sequence[Column], size: int) -> Column:
    """The rows that equal an earlier one, ascending."""
    if size <= 1 or not columns:
        return np.arange(1, size)
    if size <= BLOCK:
        return _repeated(columns, size)
    # For each block, the first row that one of its own may repeat.
    blocks = np.arange(0, size, BLOCK)
    firsts = ZoneMap(columns[0]).starts(np.minimum.reduceat(columns[0], blocks))

    def nearby(block: slice) -> Column:
        first = firsts.item(block.start // BLOCK)
        rows = _repeated([column[first : block.stop] for column in columns], block.stop - first)
        rows += first
        return rows[rows.searchsorted(block.start) :]

    if (blocks - firsts).sum() < size // 2:
        return np.concatenate(by_blocks(nearby, size))
    suspects = _rows_that_may_repeat(columns, size)
    if suspects is None:
        return _repeated(columns, size)
    return suspects.take(_repeated([c.take(suspects) for c in columns], len(suspects)))


def _rows_that_may_repeat(columns: Sequence[Column], size: int) -> Column | None:
    """All rows that equal another, and a few more. None if they are not a small part."""
    keys = np.empty(size, np.int64)

    def fill(block: slice) -> None:
        keys[block] = hashed([column[block] for column in columns], KEY_BITS)

    by_blocks(fill, size)
    sort(keys)
    shared = keys[1:].compress(keys[1:] == keys[:-1])
    if not 0 < len(shared) < size // 32:
        return None if len(shared) else shared
    bits = len(shared).bit_length() + 5
    flags = np.zeros(1 << bits, np.bool_)
    flags[shared >> (KEY_BITS - bits)] = True

    def flagged(block: slice) -> Column:
        (rows,) = flags.take(hashed([column[block] for column in columns], bits)).nonzero()
        return rows + int(block.start)

    return np.concatenate(by_blocks(flagged, size))


def _repeated(columns: Sequence[Column], size: int) -> Column:
    if not size:
        return np.arange(0)
    packing, bits = Packing(bounds_of(columns)), KEY_BITS - size.bit_length()
    # Only rows that share their key can be equal and, if it is a hash, those alone are compared.
    keys = packing.pack(columns) if packing.bits <= bits else hashed(columns, bits)
    order = _sort_with_rows(keys, size.bit_length())
    (shared,) = (keys[1:] == keys[:-1]).nonzero()
    repeats: Column = order.take(shared + 1)
    before = order.take(shared)
    if not all((column.take(repeats) == column.take(before)).all() for column in columns):
        suspects = np.union1d(repeats, before)
        firsts, _ = group([column.take(suspects) for column in columns], len(suspects))
        repeats = np.delete(suspects, firsts)
    repeats.sort()
    return repeats


def distinct(columns: Sequence[Column], size: int) -> tuple[list[Column], int]:
    """The distinct rows, in no stated order, and how many they are."""
    if size <= 1 or not columns:
        return list(columns), min(size, 1)
    packing = Packing(bounds_of(columns))
    if packing.bits <= KEY_BITS:
        keys = sorted_unique(packing.pack(columns), packing.bits)
        return packing.unpack(keys), len(keys)
    return without_rows(columns, size, repeated_rows(columns, size))


def without_rows(columns: Sequence[Column], size: int, rows: Column) -> tuple[list[Column], int]:
    """What is left, and its size, once these distinct rows are taken out."""
    if not len(rows):
        return list(columns), size
    keep = np.ones(size, np.bool_)
    keep[rows] = False
    return list(in_order(lambda c: c[keep], columns, lambda _: size > BLOCK)), size - len(rows)


def spread(starts: Column, counts: Column) -> tuple[Column, Column]:
    """Every position of the ranges `[start, start + count)`, and the range that it is in."""
    ends = counts.cumsum()
    if len(counts) < _MANY_RANGES:
        ranges = np.arange(len(counts)).repeat(counts)
    else:
        # `repeat` is slow on short ranges, and keeps the interpreter's lock.
        ranges = np.bincount(ends)[:-1].cumsum()
    positions = (starts - ends + counts).take(ranges)
    positions += np.arange(len(ranges))
    return ranges, positions
