"""Relations that do not keep every fact that their rules derive.

What a round derives for such a relation is only proposed. At the end of the round the relation's
gate decides what it admits. It looks at values and at the order of the rules, never at codes or at
the order of a join, so the same facts give the same model however they were read.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from whydl.base.interning import Column, Interner
from whydl.base.values import Kind
from whydl.engine.expressions.value_order import value_order
from whydl.engine.fixpoint.clock import RuleClock
from whydl.engine.fixpoint.subsumption import Subsumption
from whydl.engine.join.atom_lookup import Window, has_match
from whydl.engine.join.execute import Sources
from whydl.engine.storage.sort_and_group import group
from whydl.engine.storage.table import Table


class Choice(NamedTuple):
    """The choice domains of a relation whose columns have these kinds."""

    domains: Sequence[tuple[int, ...]]
    kinds: Sequence[Kind]
    interner: Interner

    def untaken(self, rows: Table, table: Table) -> Column:
        """The rows none of whose keys the table has."""
        window, taken = Window(table, 0, table.size), np.zeros(rows.size, np.bool_)
        for domain in self.domains:
            taken |= has_match(window, domain, [rows.column(at) for at in domain], rows.size)
        return np.flatnonzero(~taken)

    def winners(self, rows: Table, ranks: Column) -> Column:
        """Each row that shares no key with an earlier winner, going by rank and then by value."""
        keys = [group([rows.column(at) for at in key], rows.size)[1] for key in self.domains]
        clashes = np.any([np.bincount(key).take(key) > 1 for key in keys], axis=0)
        rivals = np.flatnonzero(clashes)
        if len(rivals):
            columns = [ranks.take(rivals), *rows.take(rivals)]
            order = value_order(columns, len(rivals), ["number", *self.kinds], self.interner)
            rivals = rivals.take(order)
            rivals = rivals.take(_firsts([key.take(rivals) for key in keys]))
        return np.concatenate([np.flatnonzero(~clashes), rivals])


class Numbering(NamedTuple):
    """The count of a relation of `autoinc` draws, which starts at `first`."""

    first: int
    kinds: Sequence[Kind]
    interner: Interner

    def numbered(self, rows: Table) -> Table:
        """The rows in the order of their values, each with its number in the last column."""
        columns = rows.take(value_order(rows.columns(), rows.size, self.kinds, self.interner))
        numbers = np.arange(self.first, self.first + rows.size)
        if self.kinds[-1] == "float":
            numbers = self.interner.encode_floats(numbers.astype(np.float64))
        return Table(rows.arity, [*columns[:-1], numbers], rows.size)


class Gate:
    """The proposals for one relation and, if it has subsumptions, every fact it ever admitted."""

    def __init__(
        self,
        inputs: Table,
        subsumptions: Sequence[Subsumption],
        choice: Choice | None,
        numbering: Numbering | None,
    ) -> None:
        self.subsumptions = subsumptions
        self.choice = choice
        self._numbering = numbering
        # It keeps the refused rows too, so no row is judged twice.
        self.proposed = Table(inputs.arity, inputs.columns(), inputs.size)
        self.history = Table(inputs.arity, inputs.columns(), inputs.size) if subsumptions else None
        # For this round: the rank of each rule that has proposed rows, and where those rows end.
        self.batches: list[tuple[int, int]] = []

    def admitted(self, table: Table, sources: Sources, clock: RuleClock) -> Table:
        """Those of this round's proposals that pass. Nothing is changed yet."""
        start, stop = self.proposed.visible, self.proposed.size
        rows = Table(table.arity, [c[start:] for c in self.proposed.columns()], stop - start)
        kept = np.arange(rows.size)
        for subsumption in self.subsumptions:
            clock.switch(subsumption.span)
            kept = subsumption.not_subsumed_by(table, rows, kept, sources)
        for subsumption in self.subsumptions:
            clock.switch(subsumption.span)
            kept = subsumption.not_subsumed_within(rows, kept, sources)
        clock.switch(None)
        if self.choice and len(kept):
            kept = kept.take(self.choice.untaken(_some(rows, kept), table))
        rows = _some(rows, kept)
        if self.choice and rows.size > 1:
            ranks, ends = np.array(self.batches).T
            own = ranks.take(ends.searchsorted(start + kept, "right"))
            rows = _some(rows, self.choice.winners(rows, own))
        return self._numbering.numbered(rows) if self._numbering else rows

    def admit(self, rows: Table, table: Table, round_: int) -> None:
        self.proposed.end_round()
        self.batches = []
        for target in filter(None, (table, self.history)) if rows.size else ():
            target.add_rounds(rows.columns(), [round_], [target.size])

    def hide_subsumed_inputs(self, table: Table, sources: Sources) -> None:
        if self.history is not None and table.shown is None:
            kept = np.arange(table.size)
            for subsumption in self.subsumptions:
                kept = subsumption.not_subsumed_within(self.history, kept, sources)
            if len(kept) < table.size:
                table.hide(np.delete(np.arange(table.size), kept))

    def newly_subsumed(self, sources: Sources, clock: RuleClock) -> Column:
        """The distinct rows of the relation that the last round's facts subsume."""
        found: list[Column] = [np.arange(0)]
        for subsumption in self.subsumptions:
            clock.switch(subsumption.span)
            found += subsumption.newly_subsumed(sources)
        clock.switch(None)
        rows = np.concatenate(found)
        return rows.take(group([rows], len(rows))[0])


def _firsts(keys: Sequence[Column]) -> Column:
    """The rows that a greedy pass takes: each that shares no key with one taken before it."""
    if len(keys) == 1:
        return group(keys, len(keys[0]))[0]
    taken: set[int] = set()
    firsts = []
    apart = [(key * len(keys) + number).tolist() for number, key in enumerate(keys)]
    for row, own in enumerate(zip(*apart, strict=True)):
        if taken.isdisjoint(own):
            taken.update(own)
            firsts.append(row)
    return np.array(firsts)


def _some(rows: Table, kept: Column) -> Table:
    return rows if len(kept) == rows.size else Table(rows.arity, rows.take(kept), len(kept))
