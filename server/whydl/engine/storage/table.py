"""The facts of one relation."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from whydl.base.arrays import extended, is_wide
from whydl.base.budget import Budget
from whydl.base.interning import Column
from whydl.base.threads import BLOCK
from whydl.engine.storage.key_packing import KEY_BITS, Bounds, Packing, bounds_of
from whydl.engine.storage.key_set import KeySet
from whydl.engine.storage.sort_and_group import distinct
from whydl.engine.storage.sorted_index import CHUNK, Index, Matches
from whydl.engine.storage.zone_map import ZoneMap

_FEW_PAIRS = 512
# A zone map serves at most this many probes, since each is a turn of a Python loop.
_FEW_PROBES = 64
# Costs, in units of what it takes to put one row in an index.
_ROWS_PER_CALL = 500
_ROWS_READ_PER_ROW_INDEXED = 50
_NO_KEYS = None, KeySet(0, 0, 0)


class Batch(NamedTuple):
    """Rows on their way into a table. With `packing`, one column of keys that may be new."""

    columns: Sequence[Column]
    size: int
    bounds: list[Bounds]
    packing: Packing | None = None


class Table:
    """Distinct rows in the order in which they were found, so a row's number gives its round.

    Rows from `stable` to `visible` are those of the last round; rows past `visible` are of the
    round under way, and no join sees them yet.
    """

    def __init__(self, arity: int, inputs: Sequence[Column] = (), size: int = 0) -> None:
        """Start with `size` distinct input facts. Their arrays are shared, and never written."""
        self.arity = arity
        self.size = self.stable = self.visible = self.input_count = size
        self.finished = False
        self._storage = list(inputs) if size else [np.empty(0, np.int32) for _ in range(arity)]
        self._bounds = bounds_of(inputs) if size else []
        self._round_starts = [0]
        self._rounds = [0]
        self._round_arrays: tuple[Column, Column] | None = None
        self._indexes: dict[tuple[int, ...], Index] = {}
        self._spent: dict[tuple[int, ...], int] = {}
        self._zones: dict[int, ZoneMap] = {}
        self._projections: dict[tuple[int, ...], Table] = {}
        # The rows as keys. It is one value, so that another thread never sees half of a change.
        self._known: tuple[Packing | None, KeySet] = _NO_KEYS
        # How many rows it was offered, the known ones included.
        self._offered = 0
        # While some rows are hidden, because they were subsumed: for each row, whether it is not.
        self.shown: NDArray[np.bool_] | None = None
        self.hidden_count = 0
        # For a table that is a part of another, the number of each row in that one.
        self.origins: Column | None = None

    def column(self, position: int) -> Column:
        return self._storage[position][: self.size]

    def columns(self) -> list[Column]:
        return [column[: self.size] for column in self._storage]

    def take(self, rows: Column) -> list[Column]:
        return [column.take(rows) for column in self._storage]

    def row(self, row: int) -> list[int]:
        return [column.item(row) for column in self._storage]

    @property
    def last_round(self) -> int:
        return self._rounds[-1]

    def round_of(self, row: int) -> int:
        return self._rounds[bisect_right(self._round_starts, row) - 1]

    def rounds_of(self, rows: Column) -> Column:
        if self._round_arrays is None:
            self._round_arrays = np.array(self._round_starts[1:]), np.array(self._rounds)
        starts, rounds = self._round_arrays
        return rounds.take(starts.searchsorted(rows, "right"))

    def rows_before(self, round_: int) -> int:
        """How many rows are of earlier rounds than `round_`."""
        position = bisect_right(self._rounds, round_ - 1)
        return self._round_starts[position] if position < len(self._rounds) else self.size

    def add(
        self, columns: Sequence[Column], size: int, round_: int, budget: Budget | None = None
    ) -> None:
        """Add those of the rows that are new. There is at least one row.

        If that would pass the budget's memory, it raises `Stopped` with the table unchanged.
        """
        self.add_batch(self.batch(columns, size), round_, budget)

    def batch(self, columns: Sequence[Column], size: int) -> Batch:
        """The first half of `add`, which changes nothing, and which any thread may do."""
        bounds, (packing, keys) = bounds_of(columns), self._known
        if packing is None or not 0 < packing.bits <= KEY_BITS or not packing.covers(bounds):
            return Batch(columns, size, bounds)
        return Batch([keys.sifted(packing.pack(columns))], size, bounds, packing)

    def add_batch(self, batch: Batch, round_: int, budget: Budget | None) -> None:
        """The second half of `add`."""
        columns, size, bounds = batch.columns, batch.size, self._widened(batch.bounds)
        if budget and self.size > CHUNK and self.size + size > len(self._storage[0]):
            # Columns that are full are copied one at a time.
            budget.reserve(self._storage[0].nbytes)
        self._offered += size
        packing = self._known[0]
        if packing is None or (packing is not batch.packing and not packing.covers(bounds)):
            packing = Packing(bounds, packing)
            self._refill(packing, self.size, budget)
        if batch.packing and batch.packing is not packing:
            if not (size := len(columns[0])):
                return
            columns = batch.packing.unpack(columns[0])
        if not self.arity:
            size = 1 - self.size
        elif packing.bits <= KEY_BITS:
            keys = columns[0]
            if packing is not batch.packing:
                keys = self._known[1].sifted(packing.pack(columns))
            while (new := self._known[1].add(keys, self._offered)) is None:
                self._refill(packing, max(self.size + len(keys), self._known[1].capacity), budget)
            columns, size = packing.unpack(new), len(new)
        else:
            columns, size = distinct(columns, size)
            (new,) = (self.locate(columns, size) < 0).nonzero()
            columns, size = [column.take(new) for column in columns], len(new)
        if size:
            if self._rounds[-1] != round_:
                self._rounds.append(round_)
                self._round_starts.append(self.size)
            self._append(columns, size, bounds)

    def _refill(self, packing: Packing, size: int, budget: Budget | None) -> None:
        """Replace the set of the rows' keys by one that has room for more than `size`."""
        if not self.arity or packing.bits > KEY_BITS:
            self._known = packing, _NO_KEYS[1]
            return
        known = KeySet(packing.bits, size, self._offered)
        if budget and self.size > CHUNK:
            budget.reserve(known.nbytes - self._known[1].nbytes)
        self._known = _NO_KEYS
        for start in range(0, self.size, BLOCK):
            keys = packing.pack([column[start : start + BLOCK] for column in self.columns()])
            if known.add(keys, self._offered) is None:
                return self._refill(packing, known.capacity, budget)
        self._known = packing, known

    def add_rounds(self, columns: Sequence[Column], rounds: list[int], starts: list[int]) -> None:
        """Append new rows of several later rounds, which start at the rows `starts`."""
        self._rounds += rounds
        self._round_starts += starts
        self._append(columns, len(columns[0]) if columns else 1, self._widened(bounds_of(columns)))
        self._known = _NO_KEYS

    def count_as_derived(self, first: int, round_: int) -> None:
        """Take the input facts from the row `first` on as derived, all in one round."""
        self.input_count = first
        self._rounds.append(round_)
        self._round_starts.append(first)

    def _widened(self, bounds: list[Bounds]) -> list[Bounds]:
        pairs = zip(bounds, self._bounds or bounds, strict=True)
        return [(min(new[0], old[0]), max(new[1], old[1])) for new, old in pairs]

    def _append(self, columns: Sequence[Column], size: int, bounds: list[Bounds]) -> None:
        end = self.size + size
        for at, pair in enumerate(bounds):
            self._storage[at] = extended(self._storage[at], self.size, columns[at], is_wide(*pair))
        self.size, self._bounds, self._round_arrays = end, bounds, None
        if self.shown is not None and end > len(self.shown):
            self.shown = np.concatenate([self.shown, np.ones(end, np.bool_)])

    def hide(self, rows: Column) -> None:
        """Keep these distinct rows, which are still shown, out of every later join."""
        if self.shown is None:
            self.shown = np.ones(self.size, np.bool_)
        self.shown[rows] = False
        self.hidden_count += len(rows)

    def part(self, rows: Column) -> "Table":
        """A table of these rows, which are ascending. Each keeps its round."""
        part = Table(self.arity, self.take(rows), len(rows))
        marks = [self.input_count, self.stable, self.visible]
        part.input_count, part.stable, part.visible = rows.searchsorted(marks).tolist()
        starts = rows.searchsorted([*self._round_starts[1:], self.size])
        (filled,) = (starts[:-1] < starts[1:]).nonzero()
        part._rounds = [0, *np.take(self._rounds, filled + 1).tolist()]
        part._round_starts = [0, *starts.take(filled).tolist()]
        part.origins = rows
        return part

    def without_hidden(self) -> "Table":
        return self if self.shown is None else self.part(np.flatnonzero(self.shown[: self.size]))

    def end_round(self) -> None:
        self.stable, self.visible = self.visible, self.size

    def finish(self) -> None:
        """No more rows will come."""
        self.stable = self.visible = self.size
        self.finished = True
        self._known = _NO_KEYS

    def find(
        self, positions: tuple[int, ...], keys: Sequence[Column], size: int, start: int, stop: int
    ) -> Matches:
        """Match `size` probes, with values for the columns at `positions`, against some rows."""
        index = self._indexes.get(positions)
        rows = stop - start
        if not positions or rows == 0 or (index is None and size * rows <= _FEW_PAIRS):
            starts, counts = np.full(size, start), np.full(size, rows)
            matches = Matches(np.arange(size), starts, counts, size * rows, not positions)
        else:
            found = None if index else self._find_without_index(positions, keys, size, start, stop)
            matches = found or self.index(positions, stop).find(keys, start, stop)
        return matches if self.shown is None else matches._replace(exact=False)

    def index(self, positions: tuple[int, ...], stop: int) -> Index:
        """The index on these columns, covering the visible rows and all before `stop`.

        Catching up moves the entries that earlier matches point to. So a round's first lookup does
        it for all, even one that reads only older rows.
        """
        index = self._indexes.get(positions) or Index()
        if index.size < (covered := max(stop, self.visible)):
            # Ctrl+C must not leave the table with half an index.
            self._indexes.pop(positions, None)
            index.catch_up(
                [self._storage[position][:covered] for position in positions],
                [self._bounds[position] for position in positions],
            )
            self._indexes[positions] = index
        return index

    def _find_without_index(
        self, positions: tuple[int, ...], keys: Sequence[Column], size: int, start: int, stop: int
    ) -> Matches | None:
        """A few probes go through an index on some of their columns, or read a column.

        That goes on until it has cost about as much as building their own index would.
        """
        credit = self.size - self._spent.get(positions, 0) - _ROWS_PER_CALL
        if credit <= 0 or size > _FEW_PAIRS:
            return None
        by_position = dict(zip(positions, keys, strict=True))
        for some, index in self._indexes.items():
            if index.size >= stop and by_position.keys() >= set(some):
                matches = index.find([by_position[position] for position in some], start, stop)
                if (cost := matches.total // 4) <= credit and matches.total <= CHUNK:
                    pair = matches.expand(slice(None))
                    break
        else:
            if size > (_FEW_PROBES if self._has_zones else 4):
                return None
            lows, highs = self._stretches(positions[0], keys[0], start, stop)
            cost = int((highs - lows).sum()) // _ROWS_READ_PER_ROW_INDEXED
            # Each further probe is a quarter of a call, and reading the zone map is four calls.
            cost += (size - 1) * _ROWS_PER_CALL // 4 + 4 * _ROWS_PER_CALL * self._has_zones
            if cost > credit:
                return None
            column = self._storage[positions[0]]
            stretches = zip(keys[0].tolist(), lows.tolist(), highs.tolist(), strict=True)
            found = [
                np.flatnonzero(column[low:high] == code) + low for code, low, high in stretches
            ]
            pair = np.arange(size).repeat([len(rows) for rows in found]), np.concatenate(found)
            cost += len(pair[0]) // 4
        self._spent[positions] = self._spent.get(positions, 0) + cost + _ROWS_PER_CALL
        probes, rows = self.confirm(positions, keys, *pair)
        places = np.arange(len(rows))
        return Matches(probes, places, np.ones_like(places), len(rows), True, rows, -1)

    @property
    def _has_zones(self) -> bool:
        return self.finished and self.size > CHUNK

    def _stretches(
        self, position: int, codes: Column, start: int, stop: int
    ) -> tuple[Column, Column]:
        """For each code, where the rows that may have it begin and end."""
        if not self._has_zones:
            return np.full(len(codes), start), np.full(len(codes), stop)
        if position not in self._zones:
            self._zones[position] = ZoneMap(self.column(position))
        lows = self._zones[position].starts(codes).clip(start, stop)
        return lows, self._zones[position].stops(codes).clip(lows, stop)

    def confirm(
        self, positions: Sequence[int], keys: Sequence[Column], probes: Column, rows: Column
    ) -> tuple[Column, Column]:
        """Those (probe, row) pairs that really agree, and whose row is not hidden."""
        if self.shown is not None:
            is_shown = self.shown.take(rows)
            probes, rows = probes[is_shown], rows[is_shown]
        for position, key in zip(positions, keys, strict=True):
            (agree,) = (self._storage[position].take(rows) == key.take(probes)).nonzero()
            if len(agree) < len(rows):
                probes, rows = probes.take(agree), rows.take(agree)
        return probes, rows

    def locate(self, columns: Sequence[Column], size: int) -> Column:
        """The number of each given row, or -1."""
        positions = tuple(range(self.arity))
        located = np.full(size, -1)
        matches = self.find(positions, columns, size, 0, self.size)
        for probes, rows in matches.pairs():
            if not matches.exact:
                probes, rows = self.confirm(positions, columns, probes, rows)
            located[probes] = rows
        return located

    def projection(self, positions: tuple[int, ...]) -> "Table":
        """The distinct values of some columns of this finished table."""
        if positions not in self._projections:
            columns, size = distinct([self.column(position) for position in positions], self.size)
            self._projections[positions] = Table(len(positions), columns, size)
        return self._projections[positions]
