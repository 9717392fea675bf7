"""Finding the rows of a table that have given keys, and are within the bounds of some comparisons.

A row is taken as an interval, of which the start has upper bounds and the end lower ones; for a
range of one column the two are the same. Rows are sorted by their start, beside the running maximum
of their ends, so two binary searches give the candidates. Intervals of very different lengths are
kept in different layers, lest one long interval make candidates of all that it covers.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from whydl.base.interning import Column, Interner
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.value_order import ranks
from whydl.engine.join.bound_values import Unordered, Values, least_and_greatest
from whydl.engine.join.comparison_bounds import Sum
from whydl.engine.join.planner import Probe
from whydl.engine.storage.sort_and_group import group, sort_order
from whydl.engine.storage.sorted_index import CHUNK, Matches
from whydl.engine.storage.table import Table
from whydl.program.ir.core import Variable

# A side of a bound, and whether it is rearranged.
_Side: TypeAlias = tuple[Sum, bool]

# A search costs about as much as testing this many pairs, and sorting a row as much as four.
_PAIRS_PER_SEARCH = 1024
_PAIRS_PER_ROW = 4
_MOST_TRIED = 4
_MOST_FILTERED = 16 * CHUNK


class _Run:
    """Some consecutive rows, in layers. Within a layer they are sorted by key and start."""

    def __init__(
        self, first: int, keys: list[Column], starts: Values, ends: Values, ties: list[Column]
    ) -> None:
        self.first, size = first, len(starts)
        firsts, groups = group(keys, size) if keys else (np.zeros(1, int), np.zeros(size, int))
        self._keys = Table(len(keys), [key.take(firsts) for key in keys], len(firsts))
        self._width = size + 1
        bases = groups * self._width
        self._starts, start_places = np.unique(starts, return_inverse=True)
        start_places += bases
        self._ends, end_places, layers = self._starts, start_places, np.zeros(size, np.int64)
        if ends is not starts:
            self._ends, end_places = np.unique(ends, return_inverse=True)
            end_places += bases
            if starts.dtype == ends.dtype:
                ordered, reach = np.sort(start_places), bases + self._starts.searchsorted(ends)
                covered = ordered.searchsorted(reach) - ordered.searchsorted(start_places, "right")
                layers = np.log2(np.maximum(covered, 1)).astype(np.int64) // 3
        self.order = order = sort_order([layers, start_places, *ties], size)
        edges = [0, *(np.flatnonzero(np.diff(layers.take(order))) + 1).tolist(), size]
        self._layers = [
            (at, start_places.take(order[at:to]), np.maximum.accumulate(end_places[order[at:to]]))
            for at, to in pairwise(edges)
        ]

    def find(
        self, keys: Sequence[Column], size: int, limits: Sequence[tuple[str, Values]]
    ) -> Iterator[tuple[Column, Column]]:
        """For each layer, where the candidates of each probe begin and stop among the entries."""
        # NaN is sorted last, and passes no limit.
        has_nan = bool(limits) and self._starts[-1] != self._starts[-1]
        low, high = np.zeros(size, np.int64), np.full(size, len(self._starts) - has_nan)
        for operator, values in limits:
            if "<" in operator:
                places = self._starts.searchsorted(values, "left" if operator == "<" else "right")
                high = np.minimum(high, places)
            else:
                places = self._ends.searchsorted(values, "right" if operator == ">" else "left")
                low = np.maximum(low, places)
        if keys:
            # A key that no row has gets the group -1, which is before all rows.
            bases = self._keys.locate(keys, size) * self._width
            low, high = low + bases, high + bases
        for at, starts, reach in self._layers:
            at += self.first
            yield reach.searchsorted(low) + at, starts.searchsorted(high) + at


class _Shape(NamedTuple):
    """What an index sorts by: the key columns, and sums of the variables in some other columns."""

    key_positions: tuple[int, ...]
    outputs: tuple[tuple[str, int], ...]
    start: _Side
    end: _Side


class _Index:
    """A few runs, merged geometrically as their table grows."""

    def __init__(self) -> None:
        self.size = 0
        # How many pairs were tested one by one because the index lacked some rows.
        self.spent = 0
        self.is_possible = True
        self.runs: list[_Run] = []
        self.entries: Column = np.empty(0, np.int64)

    def catch_up(self, table: Table, stop: int, shape: _Shape, interner: Interner) -> None:
        runs, first = list(self.runs), self.size
        while runs and first - runs[-1].first < 4 * (stop - first):
            first = runs.pop().first
        columns = {name: table.column(at)[first:stop] for name, at in shape.outputs}
        rows = Bindings(stop - first, columns)
        try:
            starts, ends = least_and_greatest(*shape.start, rows, interner)
            if shape.end != shape.start:
                _, ends = least_and_greatest(*shape.end, rows, interner)
        except Unordered:
            self.is_possible = False
            return
        # Values of one size, such as 0.0 and -0.0, stand in the order that `min` gives them.
        term, ties = shape.start[0][0][1], []
        if isinstance(term, Variable) and term.kind in ("float", "any"):
            ties.append(ranks(columns[term.name], term.kind, interner))
        keys = [table.column(at)[first:stop] for at in shape.key_positions]
        run = _Run(first, keys, starts, ends, ties)
        self.entries = np.concatenate([self.entries[:first], run.order + first])
        del run.order
        self.runs, self.size, self.spent = [*runs, run], stop, 0


_INDEXES: WeakKeyDictionary[Table, dict[_Shape, _Index]] = WeakKeyDictionary()


def is_worth_narrowing(matches: Matches, size: int) -> bool:
    return matches.total > _PAIRS_PER_ROW * size + _PAIRS_PER_SEARCH


def narrowed(
    matches: Matches,
    probe: Probe,
    keys: Sequence[Column],
    bindings: Bindings,
    window: tuple[Table, int, int],
    interner: Interner,
) -> Matches:
    """The `matches` of the probe's keys, without most of those that its bounds rule out."""
    table, start, stop = window
    limits: dict[_Side, list[tuple[str, Values]]] = {}
    only_ends = probe.only_ends and table.shown is None
    for bound in probe.bounds:
        own = limits.setdefault((bound.own, bound.is_rearranged), [])
        try:
            if bound.operator != "!=":
                least, greatest = least_and_greatest(
                    bound.known, bound.is_rearranged, bindings, interner
                )
                own.append((bound.operator, greatest if "<" in bound.operator else least))
        except Unordered:
            only_ends = False
    for first, last in islice(_intervals(limits, only_ends), _MOST_TRIED):
        if not is_worth_narrowing(matches, bindings.size):
            break
        shape = _Shape(probe.key_positions, probe.outputs, first, last)
        index = _INDEXES.setdefault(table, {}).setdefault(shape, _Index())
        if index.size < stop and index.is_possible:
            index.spent += matches.total
            if index.spent > _PAIRS_PER_ROW * (stop - index.size):
                index.catch_up(table, max(stop, table.visible), shape, interner)
        if index.size < stop:
            continue
        used = [each for each in limits[first] if "<" in each[0]]
        used += (each for each in limits[last] if ">" in each[0])
        is_whole = (start, stop) == (0, index.size)
        found = _matches(index, keys, bindings.size, used, only_ends and is_whole)
        if found.total < matches.total and (is_whole or found.total <= _MOST_FILTERED):
            found = found if is_whole else _among(found, start, stop)
            matches = found._replace(exact=table.shown is None)
    return matches


def _intervals(
    limits: dict[_Side, list[tuple[str, Values]]], only_ends: bool
) -> list[tuple[_Side, _Side]]:
    """The sides that could be a start and an end, the most promising first."""
    starts, ends = (
        [side for side, own in limits.items() if any(sign in operator for operator, _ in own)]
        for sign in "<>"
    )
    pairs = sorted(((one, other) for one in starts for other in ends), key=lambda p: p[0] != p[1])
    return pairs or [(side, side) for side, own in limits.items() if own or only_ends]


def _matches(
    index: _Index,
    keys: Sequence[Column],
    size: int,
    limits: Sequence[tuple[str, Values]],
    only_ends: bool,
) -> Matches:
    parts: list[tuple[Column, Column, Column]] = []
    for begins, stops in (each for run in index.runs for each in run.find(keys, size, limits)):
        (probes,) = (begins < stops).nonzero()
        begins, stops = begins.take(probes), stops.take(probes)
        if only_ends:
            parts += ((probes, edge, np.ones_like(edge)) for edge in (begins, stops - 1))
        else:
            parts.append((probes, begins, stops - begins))
    probes, begins, counts = map(np.concatenate, zip(*parts, strict=True))
    return Matches(probes, begins, counts, int(counts.sum()), True, index.entries, -1)


def _among(matches: Matches, start: int, stop: int) -> Matches:
    probes, rows = matches.expand(slice(None))
    (inside,) = ((start <= rows) & (rows < stop)).nonzero()
    return Matches(probes.take(inside), inside, np.ones_like(inside), len(inside), True, rows, -1)
