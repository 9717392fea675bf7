"""Long runs of rounds that find a few facts each, as on a chain.

A vectorised round costs a hundred microseconds however little it finds. Once enough of them have
gone by to pay for copying the tables into dictionaries, rounds run as plain loops instead, until
one of them grows again.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np

from whydl.base.budget import Budget
from whydl.engine.fixpoint.small_rounds_codegen import Loop, Row, Unsuited
from whydl.engine.storage.table import Table

MOST_FACTS_IN_A_ROUND = 48
_ROUNDS_BETWEEN_CHECKS = 512


def _rows(table: Table, start: int = 0) -> list[Row]:
    if not table.arity:
        return [()] * (table.size - start)
    return list(zip(*(column[start:].tolist() for column in table.columns()), strict=True))


class _Copy:
    """A table as dictionaries, and the rounds that it has gained since."""

    def __init__(self, table: Table, growing: bool) -> None:
        self.table = table
        self.rows = _rows(table)
        self.known = set(self.rows) if growing else set()
        self.rounds: list[int] = []
        self.starts: list[int] = []
        self.indexes: dict[tuple[int, ...], tuple[Callable[[Row], Any], dict[Any, list[Row]]]] = {}

    def lookup(self, positions: tuple[int, ...]) -> Callable[..., Any]:
        if positions not in self.indexes:
            key_of = itemgetter(*positions) if positions else itemgetter(slice(0))
            index: defaultdict[Any, list[Row]] = defaultdict(list)
            for key, row in zip(map(key_of, self.rows), self.rows, strict=True):
                index[key].append(row)
            self.indexes[positions] = key_of, index
        return self.indexes[positions][1].get

    def add(self, rows: list[Row], round_: int) -> None:
        self.rounds.append(round_)
        self.starts.append(len(self.rows))
        self.rows += rows
        self.known.update(rows)
        for key_of, index in self.indexes.values():
            for row in rows:
                index[key_of(row)].append(row)

    def write_back(self, last_round: int) -> None:
        table = self.table
        if self.rounds:
            added = np.array(self.rows[table.size :], np.int64)
            table.add_rounds(list(added.T), self.rounds, self.starts)
        table.stable, table.visible = table.rows_before(last_round), table.size


class Trickle:
    def __init__(self, growing: Mapping[str, Table], others: Mapping[str, Table]) -> None:
        self._growing = {name: _Copy(table, True) for name, table in growing.items()}
        self._others = others
        self._copies = dict(self._growing)
        # The number of the next round.
        self.round = 0

    def lookup(self, relation: str, positions: tuple[int, ...]) -> Callable[..., Any]:
        if relation not in self._copies:
            self._copies[relation] = _Copy(self._others[relation], False)
        return self._copies[relation].lookup(positions)

    def run(
        self,
        loops: Mapping[str, Sequence[tuple[Loop, str]]],
        first_round: int,
        budget: Budget,
        activity: Callable[[str, int], str],
    ) -> None:
        """Run rounds, given the loops that read each relation and the relations they derive.

        However it ends, the tables are left at the end of a round, and `round` is the next.
        """
        copies, self.round = self._growing, first_round
        deltas = {name: copy.rows[copy.table.stable :] for name, copy in copies.items()}
        try:
            while True:
                found: dict[str, dict[Row, None]] = {}
                for relation, delta in deltas.items():
                    for loop, head in loops[relation]:
                        loop(delta, found.setdefault(head, {}).setdefault)
                deltas, size = {}, 0
                for relation, heads in found.items():
                    copy = copies[relation]
                    if delta := [row for row in heads if row not in copy.known]:
                        copy.add(delta, self.round)
                        deltas[relation] = delta
                        size += len(delta)
                self.round += 1
                if not 0 < size <= MOST_FACTS_IN_A_ROUND:
                    break
                if not self.round % _ROUNDS_BETWEEN_CHECKS:
                    relation = next(iter(deltas))
                    budget.check(activity(relation, len(copies[relation].rows)))
        except Unsuited:
            pass
        finally:
            for copy in copies.values():
                copy.write_back(self.round - 1)
