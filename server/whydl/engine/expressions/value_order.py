"""The order of values: numbers by size, then symbols by code point, then function terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whydl.base.decimals import size_of
from whydl.base.interning import Column, Interner
from whydl.base.values import Compound, Dialect, Kind, Value, format_value
from whydl.engine.storage.sort_and_group import group, sort_distinct, sort_order

# Up to this many, Python sorts symbols faster than several passes over arrays.
_FEW_SYMBOLS = 1000


def as_numbers(codes: Column, kind: Kind) -> NDArray[Any]:
    """A column of a numeric kind, as an array of that kind."""
    wide = codes.astype(np.int64, copy=False)
    if kind == "number":
        return wide
    return wide.view(np.uint64 if kind == "unsigned" else np.float64)


def ranks(codes: Column, kind: Kind, interner: Interner, ties: bool = False) -> Column:
    """Integers that compare as the values do. They mean nothing outside this column.

    With `ties`, the values 2, 2.0 and 2.00 have one rank.
    """
    if kind == "number":
        return codes
    if kind == "unsigned":
        return codes.astype(np.int64) ^ np.iinfo(np.int64).min
    if kind == "float":
        bits = codes.astype(np.int64)
        return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)
    if kind == "any" and not (codes & 1).any():
        return codes
    distinct, groups = _distinct(codes)
    rank = np.empty(len(distinct), np.int64)
    is_many = kind == "symbol" and len(distinct) > _FEW_SYMBOLS
    if is_many and (padded := interner.padded_symbols(distinct)) is not None:
        # UTF-8 sorts as its text does, and adding one turns the padding into the least byte.
        words = (padded + np.uint8(1)).view(">u4").astype(np.int64)
        rank[sort_order([*words.T], len(words))] = np.arange(len(words))
        return rank.take(groups)
    values = interner.decode_column(distinct, kind)
    keys: Sequence[Any] = values if kind == "symbol" else [_sort_key(value) for value in values]
    if ties and kind == "any":
        keys = [key[:2] for key in keys]
        places = {key: place for place, key in enumerate(sorted(set(keys)))}
        return np.array([places[key] for key in keys], np.int64).take(groups)
    rank[sorted(range(len(keys)), key=keys.__getitem__)] = np.arange(len(keys))
    return rank.take(groups)


def _distinct(codes: Column) -> tuple[Column, Column]:
    """The distinct codes in order, and the place of each code among them."""
    if len(codes) > _FEW_SYMBOLS and codes.min() >= 0 and codes.max() < 4 * len(codes):
        occurs = np.zeros(int(codes.max()) + 1, np.bool_)
        occurs[codes] = True
        return np.flatnonzero(occurs), (occurs.cumsum() - 1).take(codes)
    firsts, groups = group([codes], len(codes))
    return codes.take(firsts), groups


def _sort_key(value: Value) -> tuple[Any, ...]:
    if (size := size_of(value)) is not None:
        return 0, size, value if isinstance(value, str) else ""
    if not isinstance(value, Compound):
        return 1, value if isinstance(value, str) else format_value(value, Dialect.SOUFFLE)
    if not value.fields:
        return -1 if value.name == "#inf" else 3, 0
    # As in clingo: by the number of arguments, the name, and then each argument. The key is flat,
    # since terms nest as deep as a list is long.
    keys: list[tuple[Any, ...]] = []
    pending: list[Value] = [value]
    while pending:
        if isinstance(part := pending.pop(), Compound) and part.fields:
            keys.append((2, len(part.fields), part.name))
            pending += reversed(part.fields)
        else:
            keys.append(_sort_key(part))
    return 2, tuple(keys)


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
