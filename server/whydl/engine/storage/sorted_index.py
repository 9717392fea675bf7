"""Finding the rows of a table that have given values in some columns."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from whydl.base.interning import Column
from whydl.base.threads import by_blocks
from whydl.engine.storage.key_packing import KEY_BITS, Bounds, Packing, bounds_of, hashed
from whydl.engine.storage.sort_and_group import sort, spread

# Joins work on about this many rows at a time, which bounds their memory.
CHUNK = 1 << 17
# A run is merged into the one before it until that one is this many times as long.
_RUN_RATIO = 4
# The entries that this many binary searches read are still in the cache when their ends are sought.
_SEARCHES = 1 << 12
# Up to this many binary searches are quicker one by one.
_FEW_SEARCHES = 12
# A probe by binary search costs about as much as making this many offsets.
_OFFSETS_PER_SEARCH = 12

# Probes, and for each the start and the length of its range of entries.
_Ranges: TypeAlias = tuple[Column, Column, Column]


class Matches(NamedTuple):
    """For each probe in `probes`, a range of an index's entries or, with no index, of rows.

    Unless `exact`, a row in a range may differ from its probe, and the caller must compare them.
    """

    probes: Column
    starts: Column
    counts: Column
    total: int
    exact: bool
    entries: Column | None = None
    row_mask: int = 0

    def pairs(self) -> Iterator[tuple[Column, Column]]:
        """Chunks of (probe, row) pairs, as two arrays."""
        return map(self.expand, self.parts())

    def parts(self, fewest: int = 1) -> list[slice]:
        """The ranges, divided into chunks."""
        size = min(CHUNK, -(-self.total // fewest))
        if self.total <= size:
            cuts = [0, len(self.counts)] if self.total else []
        else:
            inner = self.counts.cumsum().searchsorted(np.arange(size, self.total, size), "right")
            cuts = sorted({0, *inner.tolist(), len(self.counts)})
        return list(map(slice, cuts, cuts[1:]))

    def expand(self, part: slice) -> tuple[Column, Column]:
        """The (probe, row) pairs of some of the ranges."""
        ranges, rows = spread(self.starts[part], self.counts[part])
        if self.entries is not None:
            rows = self.entries.take(rows)
            rows &= self.row_mask
        return self.probes[part].take(ranges), rows


class _Run:
    """The sorted entries of rows `start` to `stop`."""

    __slots__ = ("offsets", "probed", "start", "stop")

    def __init__(self, start: int, stop: int) -> None:
        self.start = start
        self.stop = stop
        self.probed = 0
        # Where each key starts, for keys dense enough and probed often enough to pay for it.
        self.offsets: Column | None = None


def _found(probes: Column, starts: Column, counts: Column, run: _Run) -> _Ranges:
    (found,) = (counts > 0).nonzero()
    return probes.take(found), starts.take(found) + run.start, counts.take(found)


class Index:
    """One entry per row: its key in the high bits and its number in the low bits.

    The entries are a few sorted runs, merged geometrically, so that keeping up with a growing
    table costs in proportion to the new rows. Each run holds a consecutive stretch of rows.
    """

    def __init__(self) -> None:
        self.size = 0
        self._entries: Column = np.empty(0, np.int64)
        self._runs: list[_Run] = []
        self._packing: Packing | None = None
        self._row_bits = 0
        self._exact = True

    def catch_up(self, columns: Sequence[Column], bounds: Sequence[Bounds]) -> None:
        """Cover all rows of `columns`, which start with the rows covered so far."""
        size = len(columns[0])
        packing = self._packing
        if (
            packing is None
            or size >> self._row_bits
            or (self._exact and not packing.covers(bounds))
        ):
            self._row_bits = size.bit_length() + (0 if packing is None else 2)
            self._packing = Packing(bounds, packing)
            self._exact = self._packing.bits + self._row_bits <= KEY_BITS
            self._runs, self.size = [], 0
        if not self.size or size > len(self._entries):
            grown = np.empty(2 * size if self.size else size, np.int64)
            grown[: self.size] = self._entries[: self.size]
            self._entries = grown
        by_blocks(partial(self._enter, columns), size - self.size)
        start = self.size
        while self._runs and start - self._runs[-1].start < _RUN_RATIO * (size - start) + 1024:
            start = self._runs.pop().start
        sort(self._entries[start:size])
        self._runs.append(_Run(start, size))
        self.size = size

    def _enter(self, columns: Sequence[Column], block: slice) -> None:
        start, stop = self.size + block.start, self.size + block.stop
        keys = self._keys([column[start:stop] for column in columns])
        keys <<= self._row_bits
        np.add(keys, np.arange(start, stop), out=self._entries[start:stop])

    def _keys(self, columns: Sequence[Column]) -> Column:
        if self._exact and self._packing:
            return self._packing.pack(columns)
        return hashed(columns, KEY_BITS - self._row_bits)

    def find(self, columns: Sequence[Column], start: int, stop: int) -> Matches:
        """The matches of each row of `columns` among the table's rows `start` to `stop`."""
        assert self._packing is not None and start < stop <= self.size
        if self._exact and len(columns[0]) * len(self._runs) <= _FEW_SEARCHES:
            return self._find_each(self._packing, columns, start, stop)
        probes: Column = np.arange(len(columns[0]))
        if self._exact and not self._packing.covers(bounds_of(columns)):
            probes = np.flatnonzero(self._packing.inside(columns))
            columns = [column.take(probes) for column in columns]
        keys = self._keys(columns)
        runs = [run for run in self._runs if run.start < stop and start < run.stop]
        direct = [start <= r.start and r.stop <= stop and self._has_offsets(r, keys) for r in runs]
        if not all(direct) and len(keys) >= 256 and self._can_sort(probes):
            # A binary search is several times faster when its needles are in order.
            keys = np.sort((keys << self._row_bits) | probes)
            probes = keys & ((1 << self._row_bits) - 1)
            keys >>= self._row_bits
        parts = []
        for run, is_direct in zip(runs, direct, strict=True):
            if is_direct and run.offsets is not None:
                starts = run.offsets.take(keys, mode="clip")
                counts = run.offsets[1:].take(keys, mode="clip") - starts
                parts.append(_found(probes, starts, counts, run))
            else:
                search = partial(self._search, run, probes, keys << self._row_bits, start, stop)
                parts += by_blocks(search, len(keys), _SEARCHES)
        return self._matches(parts)

    def _find_each(
        self, packing: Packing, columns: Sequence[Column], start: int, stop: int
    ) -> Matches:
        """The same for a few rows, where each call to NumPy would cost more than the search."""
        rows = zip(*[column.tolist() for column in columns], strict=True)
        keys = list(enumerate(map(packing.key_of, rows)))
        entries, bits, found, total = self._entries.data, self._row_bits, [], 0
        for run in self._runs:
            for probe, key in keys if run.start < stop and start < run.stop else ():
                if key is not None:
                    first = bisect_left(entries, key << bits | start, run.start, run.stop)
                    if count := bisect_left(entries, key << bits | stop, first, run.stop) - first:
                        found.append((probe, first, count))
                        total += count
        probes, starts, counts = np.array(found, np.int64).reshape(-1, 3).T
        return Matches(probes, starts, counts, total, True, self._entries, (1 << bits) - 1)

    def candidates(self, codes: Sequence[int]) -> Iterator[int]:
        """For a single probe, the rows that match it and, where keys are hashed, a few others."""
        if self._exact and self._packing:
            key = self._packing.key_of(codes)
        else:
            key = self._keys([np.array([code]) for code in codes]).item(0)
        entries, bits = self._entries.data, self._row_bits
        if key is None:
            return
        for run in self._runs:
            first = bisect_left(entries, key << bits, run.start, run.stop)
            for entry in entries[first : bisect_left(entries, key + 1 << bits, first, run.stop)]:
                yield entry - (key << bits)

    def _search(
        self, run: _Run, probes: Column, shifted: Column, start: int, stop: int, block: slice
    ) -> _Ranges:
        entries, shifted = self._entries[run.start : run.stop], shifted[block]
        starts = entries.searchsorted(shifted | start)
        return _found(probes[block], starts, entries.searchsorted(shifted | stop) - starts, run)

    def _matches(self, parts: Sequence[_Ranges]) -> Matches:
        probes, starts, counts = (
            parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        )
        row_mask = (1 << self._row_bits) - 1
        total = int(counts.sum())
        return Matches(probes, starts, counts, total, self._exact, self._entries, row_mask)

    def _can_sort(self, probes: Column) -> bool:
        return int(probes[-1]) >> self._row_bits == 0

    def _has_offsets(self, run: _Run, keys: Column) -> bool:
        if run.offsets is None and self._exact:
            run.probed += len(keys)
            length = run.stop - run.start
            key_count = (self._entries.item(run.stop - 1) >> self._row_bits) + 1
            pays = key_count + length <= _OFFSETS_PER_SEARCH * run.probed
            if pays and key_count <= 4 * length + CHUNK:
                run.offsets = self._offsets(self._entries[run.start : run.stop], key_count)
        return run.offsets is not None

    def _offsets(self, entries: Column, key_count: int) -> Column:
        """For each key, and for one past the last, how many entries have smaller keys."""
        offsets: Column = np.empty(key_count + 1, np.int32 if self.size < 2**31 else np.int64)

        def fill(keys: slice) -> None:
            edges = [keys.start << self._row_bits, (keys.stop << self._row_bits) - 1]
            start, stop = entries.searchsorted(edges[0]), entries.searchsorted(edges[1], "right")
            part = entries[start:stop] >> self._row_bits
            part -= keys.start
            counts = np.bincount(part, minlength=keys.stop - keys.start)
            counts[0] += start
            offsets[1:][keys] = counts.cumsum()

        offsets[0] = 0
        by_blocks(fill, key_count)
        return offsets
