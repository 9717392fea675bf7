"""Tables as Python dictionaries, for the plain loops of small rounds."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import accumulate
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from whydl.base.interning import Column
from whydl.engine.fixpoint.small_rounds_codegen import Loop, Row
from whydl.engine.storage.table import Table

if TYPE_CHECKING:
    from whydl.engine.fixpoint.gates import Gate

# Testing this many rows costs no more than searching among them.
_FEW_ROWS = 8
# Fetching the rows of one key takes about 4 microseconds, and copying a row 0.3 to 1.5.
_ROWS_COPIED_PER_FETCH = 8


def _rows(table: Table) -> list[Row]:
    if not table.arity:
        return [()] * table.size
    return list(zip(*(column.tolist() for column in table.columns()), strict=True))


def _columns(rows: Sequence[Row]) -> list[Column]:
    return [np.fromiter(map(itemgetter(at), rows), np.int64) for at in range(len(rows[0]))]


def between(start: int, end: int) -> Callable[[list[Row], int, int, bool], Sequence[Row]]:
    """What narrows lists of rows, which never change, to about those that meet an interval."""
    known: dict[int, tuple[list[Row], list[int], list[int], bool]] = {}

    def narrowed(rows: list[Row], low: int, high: int, is_signed: bool) -> Sequence[Row]:
        if len(rows) <= _FEW_ROWS:
            return rows
        if id(rows) not in known:
            ordered = sorted(rows, key=itemgetter(start))
            starts, ends = ([row[at] for row in ordered] for at in (start, end))
            known[id(rows)] = ordered, starts, [*accumulate(ends, max)], min(*starts, *ends) >= 0
        ordered, starts, reach, are_positive = known[id(rows)]
        # Unsigned values are in the order of their codes only below 2^63.
        if not (is_signed or (are_positive and low >= 0 and high >= 0)):
            return rows
        return ordered[bisect_left(reach, low) : bisect_right(starts, high)]

    return narrowed


def _key_of(positions: tuple[int, ...]) -> Callable[[Row], Any]:
    return itemgetter(*positions) if positions else itemgetter(slice(0))


def _by_key(rows: list[Row], positions: tuple[int, ...]) -> defaultdict[Any, list[Row]]:
    index: defaultdict[Any, list[Row]] = defaultdict(list)
    for key, row in zip(map(_key_of(positions), rows), rows, strict=True):
        index[key].append(row)
    return index


class Fetched(dict[Any, list[Row]]):
    """The rows of a table that does not grow, by key. It fetches those that are asked for.

    Once that has cost as much as copying the whole table would, it copies the whole table.
    """

    def __init__(self, table: Table, positions: tuple[int, ...]) -> None:
        self._table, self._positions, self._key_of = table, positions, _key_of(positions)
        has_index = positions and type(table) is Table
        self._fetches_left = table.size // _ROWS_COPIED_PER_FETCH if has_index else 0
        self._is_whole = False

    def __missing__(self, key: Any) -> list[Row]:
        table, positions = self._table, self._positions
        if self._is_whole:
            return []
        if self._fetches_left <= 0:
            # The lists that were given out stay, since `between` knows them by their identity.
            given = dict(self)
            self.update(_by_key(_rows(table), positions))
            self.update(given)
            self._is_whole = True
            return self[key]
        numbers = table.index(positions, table.size).candidates(key if positions[1:] else [key])
        rows = map(tuple, map(table.row, numbers))
        self[key] = found = [row for row in rows if self._key_of(row) == key]
        self._fetches_left -= 1 + len(found) // 4
        return found


class TableCopy:
    """A growing table with no hidden rows, and the rounds that it has gained as a copy."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.rows = _rows(table)
        self.known = set(self.rows)
        self.rounds: list[int] = []
        self.starts: list[int] = []
        self.indexes: dict[tuple[int, ...], tuple[Callable[[Row], Any], dict[Any, list[Row]]]] = {}

    def lookup(self, positions: tuple[int, ...]) -> dict[Any, list[Row]]:
        if positions not in self.indexes:
            self.indexes[positions] = _key_of(positions), _by_key(self.rows, positions)
        return self.indexes[positions][1]

    def add(self, heads: Iterable[Row], round_: int) -> list[Row]:
        """Add those of a round's rows that are new, and give them."""
        known, rows = self.known, []
        for row in heads:
            if row not in known:
                known.add(row)
                rows.append(row)
        if rows:
            self.rounds.append(round_)
            self.starts.append(len(self.rows))
            self.rows += rows
            if self.indexes:
                for key_of, index in self.indexes.values():
                    for row in rows:
                        index[key_of(row)].append(row)
        return rows

    def write_back(self, last_round: int) -> None:
        table = self.table
        if self.rounds:
            table.add_rounds(_columns(self.rows[table.size :]), self.rounds, self.starts)
        table.stable, table.visible = table.rows_before(last_round), table.size

    def release(self) -> None:
        """Free the rows now. Their loops are in cycles, which only the collector frees."""
        self.rows, self.known = [], set()
        for _, index in self.indexes.values():
            index.clear()


class GatedCopy(TableCopy):
    """The copy of a relation with a gate. It admits the same rows as the gate would."""

    def __init__(self, table: Table, gate: "Gate") -> None:
        super().__init__(table)
        self.known = set(_rows(gate.proposed))
        # For each subsumption, the loops that start at the subsumed and at the subsuming atom.
        # Each reports the two rows of a match, joined into one.
        self.loops: list[tuple[Loop, Loop]] = []
        self._gate = gate
        self._domains = gate.choice.domains if gate.choice else ()
        for domain in self._domains:
            self.lookup(domain)
        self._refused: list[Row] = []
        self._subsumed: list[Row] = []
        # What the rows that `judge` last admitted will subsume, once they are added.
        self._doomed: Iterable[Row] = ()

    def judge(self, heads: Mapping[Row, int]) -> list[Row]:
        """Those of a round's rows, given with their ranks, to be added. Raises `Unsuited`."""
        rows = proposed = [row for row in heads if row not in self.known]
        if self.loops:
            for key_of, index in self.indexes.values():
                for row in proposed:
                    index[key_of(row)].append(row)
            beaten = self._subsumed_in_matches(0, proposed)
            self._unindex(proposed)
            rows = [row for row in proposed if row not in beaten]
        if self._domains:
            rows = self._chosen(rows, heads)
        self._doomed = self._subsumed_in_matches(1, rows)
        if len(rows) < len(proposed):
            refused = set(proposed).difference(rows)
            self.known |= refused
            self._refused += refused
        return rows

    def _subsumed_in_matches(self, first: int, rows: list[Row]) -> set[Row]:
        pairs: list[Row] = []
        for loops in self.loops:
            loops[first](rows, pairs.append)
        arity = self.table.arity
        return {pair[:arity] for pair in pairs if pair[:arity] != pair[arity:]}

    def _chosen(self, rows: list[Row], ranks: Mapping[Row, int]) -> list[Row]:
        keys = [self.indexes[domain] for domain in self._domains]
        rows = [row for row in rows if not any(index.get(key_of(row)) for key_of, index in keys)]
        if self._gate.choice and any(len({*map(key_of, rows)}) < len(rows) for key_of, _ in keys):
            rivals = Table(self.table.arity, _columns(rows), len(rows))
            winners = self._gate.choice.winners(rivals, np.array([ranks[row] for row in rows]))
            return [rows[at] for at in winners.tolist()]
        return rows

    def _unindex(self, rows: Iterable[Row]) -> None:
        for key_of, index in self.indexes.values():
            for row in rows:
                index[key_of(row)].remove(row)

    def add(self, heads: Iterable[Row], round_: int) -> list[Row]:
        if rows := super().add(heads, round_):
            self._unindex(self._doomed)
            self._subsumed += self._doomed
        return rows

    def write_back(self, last_round: int) -> None:
        table, proposed, history = self.table, self._gate.proposed, self._gate.history
        added = self.rows[table.size :]
        if added and history is not None:
            starts = [start - table.size + history.size for start in self.starts]
            history.add_rounds(_columns(added), self.rounds, starts)
        if judged := added + self._refused:
            proposed.add(_columns(judged), len(judged), last_round)
            proposed.end_round()
        super().write_back(last_round)
        if self._subsumed:
            table.hide(table.locate(_columns(self._subsumed), len(self._subsumed)))
