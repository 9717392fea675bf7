"""Relations that do not keep every fact that their rules derive.

What a round derives for such a relation is only proposed. At the end of the round the relation's
filters decide what it admits. They look at values, never at codes or at the order of a join, so the
same facts give the same model however they were read.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from whydl.base.interning import Column, Interner
from whydl.base.values import Kind
from whydl.engine.expressions.value_order import value_order
from whydl.engine.fixpoint.subsumption import Subsumption
from whydl.engine.join.atom_lookup import Window, has_match
from whydl.engine.join.execute import Sources
from whydl.engine.storage.sort_and_group import group
from whydl.engine.storage.table import Table

# From the rows that a round proposes, and the relation so far, to the rows to admit.
Filter: TypeAlias = Callable[[Table, Table, Sources], Table]


class Gate:
    """The proposals for one relation and, if it has subsumptions, every fact it ever admitted."""

    def __init__(
        self, inputs: Table, filters: Sequence[Filter], subsumptions: Sequence[Subsumption] = ()
    ) -> None:
        self.subsumptions = subsumptions
        # It keeps the refused rows too, so no row is judged twice.
        self.proposed = Table(inputs.arity, inputs.columns(), inputs.size)
        self.history = Table(inputs.arity, inputs.columns(), inputs.size) if subsumptions else None
        self._filters = filters

    def admitted(self, table: Table, sources: Sources) -> Table:
        """Those of this round's proposals that pass. Nothing is changed yet."""
        start, stop = self.proposed.visible, self.proposed.size
        rows = Table(table.arity, [c[start:] for c in self.proposed.columns()], stop - start)
        for passes in self._filters:
            if rows.size:
                rows = passes(rows, table, sources)
        return rows

    def admit(self, rows: Table, table: Table, round_: int) -> None:
        self.proposed.end_round()
        for target in filter(None, (table, self.history)) if rows.size else ():
            target.add_rounds(rows.columns(), [round_], [target.size])

    def hide_subsumed_inputs(self, table: Table, sources: Sources) -> None:
        if self.history is not None and table.shown is None:
            kept = np.arange(table.size)
            for subsumption in self.subsumptions:
                kept = subsumption.not_subsumed_within(self.history, kept, sources)
            if len(kept) < table.size:
                table.hide(np.delete(np.arange(table.size), kept))

    def newly_subsumed(self, sources: Sources) -> Column:
        """The distinct rows of the relation that the last round's facts subsume."""
        found = [rows for each in self.subsumptions for rows in each.newly_subsumed(sources)]
        rows = np.concatenate([np.arange(0), *found])
        return rows.take(group([rows], len(rows))[0])


def by_subsumption(subsumptions: Sequence[Subsumption]) -> Filter:
    """Refuse each row that a fact of the relation, or another proposal, subsumes."""

    def passes(rows: Table, table: Table, sources: Sources) -> Table:
        kept = np.arange(rows.size)
        for subsumption in subsumptions:
            kept = subsumption.not_subsumed_by(table, rows, kept, sources)
        for subsumption in subsumptions:
            kept = subsumption.not_subsumed_within(rows, kept, sources)
        return _some(rows, kept)

    return passes


def by_choice(
    domains: Sequence[tuple[int, ...]], kinds: Sequence[Kind], interner: Interner
) -> Filter:
    """Take the rows in the order of their values, and refuse each whose key is taken."""

    def passes(rows: Table, table: Table, sources: Sources) -> Table:
        window = Window(table, 0, table.size)
        for domain in domains:
            taken = has_match(window, domain, [rows.column(at) for at in domain], rows.size)
            if not (rows := _some(rows, np.flatnonzero(~taken))).size:
                return rows
        keys = [group([rows.column(at) for at in domain], rows.size)[1] for domain in domains]
        clashes = np.any([np.bincount(key).take(key) > 1 for key in keys], axis=0)
        rivals = np.flatnonzero(clashes)
        if not len(rivals):
            return rows
        rivals = rivals.take(value_order(rows.take(rivals), len(rivals), kinds, interner))
        winners = rivals.take(_firsts([key.take(rivals) for key in keys]))
        return _some(rows, np.concatenate([np.flatnonzero(~clashes), winners]))

    return passes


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


def by_numbering(first: int, kinds: Sequence[Kind], interner: Interner) -> Filter:
    """Number the rows in their last column, from `first` on and in the order of their values."""

    def passes(rows: Table, table: Table, sources: Sources) -> Table:
        columns = rows.take(value_order(rows.columns(), rows.size, kinds, interner))
        numbers = np.arange(first, first + rows.size)
        if kinds[-1] == "float":
            numbers = interner.encode_floats(numbers.astype(np.float64))
        return Table(rows.arity, [*columns[:-1], numbers], rows.size)

    return passes


def _some(rows: Table, kept: Column) -> Table:
    return rows if len(kept) == rows.size else Table(rows.arity, rows.take(kept), len(kept))
