"""The facts of a finished `eqrel`, which are computed from its classes and never stored.

The values are lined up class by class, so each has a *place*. A pair's *index* counts the pairs in
the order of their places. Its row is the same count, but with the input facts moved to the front,
where every table has them.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from whydl.base.interning import Column
from whydl.engine.equivalence.classes import Classes
from whydl.engine.storage.key_packing import bounds_of
from whydl.engine.storage.sorted_index import CHUNK, Matches
from whydl.engine.storage.table import Table


class _Computed:
    """Stands in for an array. Only what is taken from it is computed."""

    def __init__(self, size: int, take: Callable[[Column], Column]) -> None:
        self._size = size
        self.take = take

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, rows: slice) -> Column:
        return self.take(np.arange(*rows.indices(self._size)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Column:
        whole = np.empty(self._size, self[:0].dtype)
        for start in range(0, self._size, CHUNK):
            whole[start : start + CHUNK] = self[start : start + CHUNK]
        return whole

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)


class Pairs(Table):
    """A pair's round is the one in which its values came into one class. Rows do not follow it."""

    def __init__(self, links: Table, classes: Classes, has_all_links: bool) -> None:
        super().__init__(2)
        self.links = links
        # Whether the head of every instance of a written rule is among the links.
        self.has_all_links = has_all_links
        self.size, self.input_count = classes.pair_count, links.input_count
        self.finish()
        count = len(classes.class_of)
        class_of = np.fromiter(classes.class_of.values(), np.int64, count)
        order = class_of.argsort(kind="stable")
        class_of = class_of.take(order)
        codes = np.fromiter(classes.class_of, np.int64, count).take(order)
        # By place: the value, where its class starts, the class's size, and its first pair's index.
        self._codes = codes.astype(np.result_type(*links.columns()))
        self._first = class_of.searchsorted(class_of)
        self._count = np.bincount(class_of).take(class_of)
        self._start = self._count.cumsum() - self._count
        self._place_by_code = codes.argsort()
        self._sorted_codes = codes.take(self._place_by_code)
        # The union-find's history, by place.
        self._born = np.array(classes.born, np.int64).take(order)
        self._parent = order.argsort().take(np.array(classes.parent, np.int64).take(order))
        self._left_at = np.array(classes.left_at, np.int64).take(order)
        self._merge_rounds = np.array(classes.merge_rounds, np.int64)
        self._rounds = sorted({0, *classes.born, *classes.merge_rounds})
        # The input facts' indexes by row, and ascending with their rows. Each ends in a sentinel.
        inputs = self._places(links.take(np.arange(self.input_count)))[1:]
        self._input_index = np.append(self._index(*inputs), self.size)
        self._input_row = self._input_index.argsort()
        self._input_marks = self._input_index.take(self._input_row)
        self._others_before = self._input_marks - np.arange(self.input_count + 1)
        self._bounds = bounds_of([codes, codes]) if count else []
        self._storage = [self._computed(partial(self._values, at)) for at in (0, 1)]
        self.members = _finished([codes, self._first + 1])
        firsts = np.unique(self._first)
        self.sizes = _finished([firsts + 1, self._count.take(firsts)])

    def _computed(self, take: Callable[[Column], Column]) -> Column:
        return cast(Column, _Computed(self.size, take))

    def _places(self, columns: Sequence[Column]) -> list[Column]:
        """The rows whose values are all in one class, and the places of those values."""
        if not self.size:
            return [np.arange(0)] * (len(columns) + 1)
        found = [self._sorted_codes.searchsorted(column) for column in columns]
        places = [self._place_by_code.take(each, mode="clip") for each in found]
        fits = self._first.take(places[0]) == self._first.take(places[-1])
        for column, own in zip(columns, places, strict=True):
            fits &= self._codes.take(own) == column
        return [np.flatnonzero(fits), *(own[fits] for own in places)]

    def _index(self, firsts: Column, seconds: Column) -> Column:
        indexes: Column = self._start.take(firsts) + seconds - self._first.take(firsts)
        return indexes

    def _places_at(self, indexes: Column) -> tuple[Column, Column]:
        firsts = self._start.searchsorted(indexes, "right") - 1
        return firsts, indexes - self._start.take(firsts) + self._first.take(firsts)

    def _rows_at(self, indexes: Column) -> Column:
        before = self._input_marks.searchsorted(indexes)
        is_input = self._input_marks.take(before) == indexes
        return np.where(is_input, self._input_row.take(before), indexes - before + self.input_count)

    def _mirrored_rows_at(self, indexes: Column) -> Column:
        return self._rows_at(self._index(*self._places_at(indexes)[::-1]))

    def _places_in(self, rows: Column) -> tuple[Column, Column]:
        if self.input_count:
            others = rows - np.int64(self.input_count)
            indexes = others + self._others_before.searchsorted(others, "right")
            rows = np.where(others < 0, self._input_index.take(rows, mode="clip"), indexes)
        return self._places_at(rows)

    def _values(self, position: int, rows: Column) -> Column:
        return self._codes.take(self._places_in(rows)[position])

    def column(self, position: int) -> Column:
        return self._storage[position]

    def columns(self) -> list[Column]:
        return [np.asarray(column) for column in self._storage]

    def take(self, rows: Column) -> list[Column]:
        return [self._codes.take(places) for places in self._places_in(rows)]

    def projection(self, positions: tuple[int, ...]) -> Table:
        return self.members.projection((0,) * len(positions))

    def find(
        self, positions: tuple[int, ...], keys: Sequence[Column], size: int, start: int, stop: int
    ) -> Matches:
        assert (start, stop) == (0, self.size), "rows are in no order that a window could use"
        if not positions and size == 1:
            # A range is always expanded whole.
            starts = np.arange(0, stop, CHUNK)
            return Matches(np.zeros_like(starts), starts, np.diff(starts, append=stop), stop, True)
        if not positions:
            return super().find(positions, keys, size, start, stop)
        probes, *places = self._places(keys)
        if len(places) == 2:
            starts, counts = self._index(*places), np.ones_like(probes)
        else:
            starts, counts = self._start.take(places[0]), self._count.take(places[0])
        rows = self._computed(self._mirrored_rows_at if positions == (1,) else self._rows_at)
        return Matches(probes, starts, counts, int(counts.sum()), True, rows, -1)

    def rounds_of(self, rows: Column) -> Column:
        return np.where(rows < self.input_count, 0, self._merge_rounds_of(rows))

    def round_of(self, row: int) -> int:
        return 0 if row < self.input_count else self.merge_round_of(row)

    def merge_round_of(self, row: int) -> int:
        if len(self._rounds) == 2:
            return self.last_round
        return self._merge_rounds_of(np.array([row])).item(0)

    def _merge_rounds_of(self, rows: Column) -> Column:
        """Follow both values' classes through their merges, the earliest first, until they meet."""
        one, other = self._places_in(rows)
        rounds, open_ = self._born.take(one), np.arange(len(rows))
        while len(apart := (one != other).nonzero()[0]):
            open_, one, other = open_.take(apart), one.take(apart), other.take(apart)
            is_earlier = self._left_at.take(one) < self._left_at.take(other)
            one, other = np.where(is_earlier, one, other), np.where(is_earlier, other, one)
            rounds[open_] = self._merge_rounds.take(self._left_at.take(one))
            one = self._parent.take(one)
        return rounds

    def has_the_facts_of(self, other: "Pairs") -> bool:
        shared = other._places([self._codes, self._codes.take(self._first)])[0]
        return self.size == other.size and len(shared) == len(self._codes)

    # A proof reads one pair at a time, where a NumPy call would cost more than the arithmetic.

    def row(self, row: int) -> list[int]:
        if row < self.input_count:
            return self.links.row(row)
        index = row - self.input_count
        index += bisect_right(self._others_before.data, index)
        place = bisect_right(self._start.data, index) - 1
        other = index - self._start.item(place) + self._first.item(place)
        return [self._codes.item(place), self._codes.item(other)]

    def row_of(self, first: int, second: int) -> int:
        """The row of the pair of these codes, or -1."""
        place, other = self._place_of.get(first), self._place_of.get(second)
        if place is None or other is None or self._first.item(place) != self._first.item(other):
            return -1
        index: int = self._start.item(place) + other - self._first.item(place)
        before = bisect_left(self._input_marks.data, index)
        is_input = self._input_marks.item(before) == index
        return self._input_row.item(before) if is_input else index - before + self.input_count

    @cached_property
    def _place_of(self) -> dict[int, int]:
        return {code: place for place, code in enumerate(self._codes.tolist())}


def _finished(columns: list[Column]) -> Table:
    table = Table(len(columns), columns, len(columns[0]))
    table.finish()
    return table
