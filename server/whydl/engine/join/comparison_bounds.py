"""Turning the comparisons on an atom's columns into a range of one column, for an index to find.

The range may hold too much, since the comparisons still run afterwards, but never too little.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from whydl.base.interning import Column, Interner
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.evaluate import evaluate
from whydl.engine.expressions.functors import Undefined
from whydl.engine.join.planner import Limits
from whydl.engine.storage.table import Table

_LEAST, _GREATEST = -(1 << 63), (1 << 63) - 1
# Sums and differences of three codes below this size do not overflow.
_SMALL = 1 << 61


class ColumnRange(NamedTuple):
    """For each row of bindings, the least and the greatest code that a column may have."""

    position: int
    low: Column
    high: Column


def column_range(
    limits: Sequence[Limits],
    positions: Mapping[str, int],
    table: Table,
    bindings: Bindings,
    interner: Interner,
) -> ColumnRange | None:
    """A range with two ends if one can be had, as for `a < x, x < b` or `from < a, a < to`."""
    ranges = []
    for each in limits:
        if found := _range(each, positions[each.variable.name], table, bindings, interner):
            if each.lower and each.upper:
                return found
            ranges.append((each, found))
    starts = [found for each, found in ranges if each.upper]
    ends = [found for each, found in ranges if each.lower]
    if starts and ends:
        return _reaching(starts[0], ends[0], table)
    return ranges[0][1] if ranges else None


def _range(
    limits: Limits, position: int, table: Table, bindings: Bindings, interner: Interner
) -> ColumnRange | None:
    try:
        lows = [evaluate(term, bindings, interner) for term in limits.lower]
        highs = [evaluate(term, bindings, interner) for term in limits.upper]
    except Undefined:
        return None
    column, kind, size = table.column(position), limits.variable.kind, bindings.size
    # Untyped codes are in the order of their values only while all of them are numbers.
    if kind == "any" and any((codes & 1).any() for codes in (column, *lows, *highs)):
        return None
    # An unsigned from 2^63 on has a negative code. Flipping the sign bit puts codes in order.
    flip = np.int64(_LEAST if kind == "unsigned" else 0)
    low = reduce(np.maximum, (codes ^ flip for codes in lows), np.full(size, _LEAST)) ^ flip
    high = reduce(np.minimum, (codes ^ flip for codes in highs), np.full(size, _GREATEST)) ^ flip
    if kind == "unsigned":
        passes_the_sign = (low >= 0) & (high < 0)
        high[passes_the_sign] = _GREATEST
        if column.min() < 0:
            low[passes_the_sign] = _LEAST
    return ColumnRange(position, low, high)


def _reaching(start: ColumnRange, end: ColumnRange, table: Table) -> ColumnRange:
    """An interval that ends after a point starts at most the longest interval's length before."""
    starts, ends = table.column(start.position), table.column(end.position)
    if any(int(column.min()) < -_SMALL or int(column.max()) > _SMALL for column in (starts, ends)):
        return start
    longest = (ends.astype(np.int64) - starts).max()
    return start._replace(low=np.maximum(start.low, end.low.clip(-_SMALL, _SMALL) - longest))
