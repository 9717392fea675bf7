"""The order of values: numbers by size and before symbols, symbols by code point."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column, Interner
from whydl.base.values import Dialect, Kind, Value, format_value
from whydl.engine.storage.sort_and_group import group, sort_distinct, sort_order


def as_numbers(codes: Column, kind: Kind) -> NDArray[Any]:
    """A column of a numeric kind, as an array of that kind."""
    wide = codes.astype(np.int64, copy=False)
    if kind == "number":
        return wide
    return wide.view(np.uint64 if kind == "unsigned" else np.float64)


def ranks(codes: Column, kind: Kind, interner: Interner) -> Column:
    """Integers that compare as the values do. They mean nothing outside this column."""
    if kind == "number":
        return codes
    if kind == "unsigned":
        return codes.astype(np.int64) ^ np.iinfo(np.int64).min
    if kind == "float":
        bits = codes.astype(np.int64)
        return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)
    if kind == "any" and not (codes & 1).any():
        return codes
    firsts, groups = group([codes], len(codes))
    values = interner.decode_column(codes.take(firsts), kind)
    keys: Sequence[Any] = values if kind == "symbol" else [_sort_key(value) for value in values]
    rank = np.empty(len(keys), np.int64)
    rank[sorted(range(len(keys)), key=keys.__getitem__)] = np.arange(len(keys))
    return rank.take(groups)


def _sort_key(value: Value) -> tuple[int, int | str]:
    if isinstance(value, int):
        return 0, value
    return 1, value if isinstance(value, str) else format_value(value, Dialect.SOUFFLE)


def value_order(
    columns: Sequence[Column], size: int, kinds: Sequence[Kind], interner: Interner
) -> Column:
    """The rows in the order of their values."""
    pairs = zip(columns, kinds, strict=True)
    return sort_order([ranks(column, kind, interner) for column, kind in pairs], size)


def sorted_columns(
    columns: Sequence[Column], size: int, kinds: Sequence[Kind], interner: Interner
) -> list[Column]:
    """Distinct rows, rearranged into the order of their values."""
    if size and columns and all(kind == "number" for kind in kinds):
        return sort_distinct(columns, size)
    order = value_order(columns, size, kinds, interner)
    return [column.take(order) for column in columns]
