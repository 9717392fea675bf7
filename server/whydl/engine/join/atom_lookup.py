"""Joining bindings with one atom, and choosing which.

Counting an atom's matches costs little beside producing them, so the join counts first. Where the
best atom differs from row to row, each row takes its own, as in worst-case optimal joins (Ngo, Ré
and Rudra, 2013); that keeps a triangle on a skewed graph from going quadratic.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from whydl.base.interning import Column, Interner
from whydl.base.threads import MANY_ROWS, MOST_THREADS
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.join.planner import Probe, State
from whydl.engine.storage.sort_and_group import distinct
from whydl.engine.storage.sorted_index import CHUNK, Matches
from whydl.engine.storage.table import Table

# Up to this many rows, choosing well or deduplicating costs more than it can save.
_FEW_ROWS = 256


class Window(NamedTuple):
    """The rows of a table that an atom may match."""

    table: Table
    start: int
    stop: int


# Bindings or, where they are many, a call that makes them, on any thread.
Part: TypeAlias = Bindings | Callable[[], Bindings]


def made(part: Part) -> Bindings:
    return part if isinstance(part, Bindings) else part()


def projected(probe: Probe, window: Window) -> tuple[Probe, Window]:
    """The same probe on a table cut down to the columns that it reads, if the table is finished."""
    table = window.table
    read = (*probe.key_positions, *(position for _, position in probe.outputs))
    whole = table.finished and window.stop - window.start == table.size > _FEW_ROWS
    if len(read) == table.arity or probe.repeats or not whole:
        return probe, window
    positions = tuple(sorted(read))
    table = table.projection(positions)
    probe = probe._replace(
        key_positions=tuple(map(positions.index, probe.key_positions)),
        outputs=tuple((name, positions.index(position)) for name, position in probe.outputs),
    )
    return probe, Window(table, 0, table.size)


def join_best(
    options: Sequence[tuple[Probe, Window]], bindings: Bindings, interner: Interner
) -> Iterator[tuple[State, Part]]:
    """Join the bindings with whichever of the probes matches them least."""
    counted: list[_Lookup] = []
    for probe, window in options:
        lookup = _Lookup(probe, bindings, window)
        if probe.bounds and lookup.matches.total > 4 * (bindings.size + _FEW_ROWS):
            lookup.narrow(interner)
        if lookup.matches.total <= 2 * bindings.size + _FEW_ROWS:
            return lookup.results()
        counted.append(lookup)
    best = min(counted, key=lambda lookup: lookup.matches.total)
    if len(counted) > 1 and bindings.size > 1:
        counts = np.stack([lookup.counts() for lookup in counted])
        if 2 * counts.min(axis=0).sum() < best.matches.total:
            return _join_each_with_its_best(counted, counts)
    return best.results()


def _join_each_with_its_best(
    lookups: Sequence["_Lookup"], counts: "np.typing.NDArray[np.float64]"
) -> Iterator[tuple[State, Part]]:
    choices = counts.argmin(axis=0)
    for number, lookup in enumerate(lookups):
        matches = lookup.matches
        (mine,) = (choices.take(matches.probes) == number).nonzero()
        lookup.matches = matches._replace(
            probes=matches.probes.take(mine),
            starts=matches.starts.take(mine),
            counts=matches.counts.take(mine),
            total=int(matches.counts.take(mine).sum()),
        )
        yield from lookup.results()


def scan(probe: Probe, window: Window) -> Iterator[tuple[State, Bindings]]:
    """The rows of a window that fit an atom, when no variable is bound yet."""
    table = window.table
    for start in range(window.start, window.stop, CHUNK):
        stop = min(start + CHUNK, window.stop)
        columns = {name: table.column(at)[start:stop] for name, at in probe.outputs}
        if probe.row:
            columns[probe.row] = np.arange(start, stop)
        found = Bindings(stop - start, columns)
        if probe.keys or probe.repeats or table.shown is not None:
            fits = np.ones(stop - start, np.bool_)
            if table.shown is not None:
                fits &= table.shown[start:stop]
            for position, code in zip(probe.key_positions, probe.keys, strict=True):
                fits &= table.column(position)[start:stop] == code
            for first, second in probe.repeats:
                fits &= table.column(first)[start:stop] == table.column(second)[start:stop]
            found = found.where(fits)
        yield probe.then, _merged(found) if probe.merges else found


def has_match(
    window: Window, positions: tuple[int, ...], keys: Sequence[Column], size: int
) -> "np.typing.NDArray[np.bool_]":
    """Which of `size` rows of keys some row of the window has at these positions."""
    table = window.table
    if table.finished and 0 < len(positions) < table.arity and window[1:] == (0, table.size):
        table = table.projection(positions)
        window, positions = Window(table, 0, table.size), tuple(range(len(positions)))
    matches = table.find(positions, keys, size, window.start, window.stop)
    found = np.zeros(size, np.bool_)
    if matches.exact:
        found[matches.probes] = matches.total > 0
    else:
        for pair in matches.pairs():
            found[table.confirm(positions, keys, *pair)[0]] = True
    return found


def test(probe: Probe, bindings: Bindings, window: Window) -> tuple[State, Bindings]:
    """The bindings that an atom with nothing to bind holds for."""
    found = has_match(window, probe.key_positions, _keys(probe, bindings), bindings.size)
    kept = bindings.take(found.nonzero()[0], probe.carried)
    return probe.then, _merged(kept) if probe.merges else kept


def _keys(probe: Probe, bindings: Bindings) -> list[Column]:
    return [
        bindings.columns[key] if isinstance(key, str) else np.full(bindings.size, key)
        for key in probe.keys
    ]


def _merged(bindings: Bindings) -> Bindings:
    if bindings.size <= 8 and bindings.columns:
        return bindings
    columns, size = distinct(list(bindings.columns.values()), bindings.size)
    return Bindings(size, dict(zip(bindings.columns, columns, strict=True)))


class _Lookup:
    """An atom's matches for some bindings, counted but not yet produced."""

    def __init__(self, probe: Probe, bindings: Bindings, window: Window) -> None:
        self._probe = probe
        self._bindings = bindings
        self._window = window
        self._keys = _keys(probe, bindings)
        self.matches: Matches = window.table.find(
            probe.key_positions, self._keys, bindings.size, window.start, window.stop
        )

    def narrow(self, interner: Interner) -> None:
        """Leave out rows that a comparison would refuse, so that `a < x, x < b` is a range."""
        from whydl.engine.join.interval_index import narrowed

        if type(self._window.table) is Table:
            self.matches = narrowed(
                self.matches, self._probe, self._keys, self._bindings, self._window, interner
            )

    def counts(self) -> "np.typing.NDArray[np.float64]":
        counts = np.bincount(self.matches.probes, self.matches.counts, self._bindings.size)
        return counts.astype(np.float64, copy=False)

    def results(self) -> Iterator[tuple[State, Part]]:
        if not self._probe.keys and not self._bindings.columns and self._bindings.size == 1:
            return scan(self._probe, self._window)
        then, total = self._probe.then, self.matches.total
        if total < 2 * MANY_ROWS:
            return ((then, self._joined(part)) for part in self.matches.parts())
        # The last step of a join is divided so that each thread has a share.
        shares = 1 if then.left else min(MOST_THREADS, total // MANY_ROWS)
        return ((then, partial(self._joined, part)) for part in self.matches.parts(shares))

    def _joined(self, part: slice) -> Bindings:
        """It reads only rows that are there already, so any thread may run it."""
        probe, table = self._probe, self._window.table
        probes, rows = self.matches.expand(part)
        if not self.matches.exact:
            probes, rows = table.confirm(probe.key_positions, self._keys, probes, rows)
        for first, second in probe.repeats:
            agree = table.column(first).take(rows) == table.column(second).take(rows)
            probes, rows = probes[agree], rows[agree]
        joined = self._bindings.take(probes, probe.carried)
        for name, position in probe.outputs:
            joined.columns[name] = table.column(position).take(rows)
        if probe.row:
            joined.columns[probe.row] = rows
        return _merged(joined) if probe.merges else joined
