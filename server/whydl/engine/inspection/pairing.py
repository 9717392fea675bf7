"""Two evaluations side by side: which facts one has, and the other lacks."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column
from whydl.base.values import Kind
from whydl.engine.evaluation import Evaluation
from whydl.engine.inspection.recoding import Recoder
from whydl.engine.selection import Selection
from whydl.engine.storage.table import Table

if TYPE_CHECKING:
    from whydl.engine.equivalence.pairs import Pairs

# The place of a version in each pair of values: the old one, and then the new.
Side: TypeAlias = Literal[0, 1]
OLD: Side = 0
NEW: Side = 1


class Pairing:
    """The relations that are compared must have columns of the same kinds in both versions."""

    def __init__(self, old: Evaluation, new: Evaluation) -> None:
        self.evaluations = old, new
        # Each recodes the values of its own side for the other.
        self.recoders = Recoder(old, new), Recoder(new, old)

    def differing(self, old_relation: str, new_relation: str) -> tuple[Selection, Selection]:
        """Of an evaluated relation, the facts that hold only in the old version, and in the new."""
        old, new = self.evaluations
        before, after = old.pairs(old_relation), new.pairs(new_relation)
        if before and after:
            kind = new.rulebook.kinds[new_relation][0]
            rows = (
                _unshared_pairs(before, after, self.recoders[OLD], kind),
                _unshared_pairs(after, before, self.recoders[NEW], kind),
            )
        else:
            rows = self._unshared(old.tables[old_relation], new.tables[new_relation], new_relation)
        return Selection(old, old_relation, rows[OLD]), Selection(new, new_relation, rows[NEW])

    def differing_inputs(
        self, relation: str, apart: Sequence[Collection[int]], budget: Budget
    ) -> list[list[tuple[int, list[int]]]]:
        """For each side, the number and the codes of each input fact that only it has.

        A side's rows that are `apart` count as absent.
        """
        kinds = next(e.rulebook.kinds for e in self.evaluations if relation in e.rulebook.kinds)
        arity = len(kinds[relation])
        tables, kept = [], []
        for each, gone in zip(self.evaluations, apart, strict=True):
            is_known = relation in each.program.relations
            table = each.inputs.table(relation, arity, budget) if is_known else Table(arity)
            rows = np.delete(np.arange(table.size), list(gone))
            tables.append(Table(arity, table.take(rows), len(rows)) if gone else table)
            kept.append(rows)
        unshared = self._unshared(tables[OLD], tables[NEW], relation)
        return [
            [(each.fact(relation, rows.item(at)), table.row(at)) for at in own.tolist()]
            for each, table, rows, own in zip(self.evaluations, tables, kept, unshared, strict=True)
        ]

    def _unshared(self, old: Table, new: Table, new_relation: str) -> tuple[Column, Column]:
        if old is new:
            return np.arange(0), np.arange(0)
        if not (old.size and new.size):
            return np.arange(old.size), np.arange(new.size)
        kinds = self.evaluations[NEW].rulebook.kinds[new_relation]
        located = old.locate([*map(self.recoders[NEW].column, new.columns(), kinds)], new.size)
        is_shared = np.zeros(old.size, np.bool_)
        is_shared[located[located >= 0]] = True
        return np.flatnonzero(~is_shared), np.flatnonzero(located < 0)

    def is_shared(self, side: Side, fact: int) -> bool:
        """Whether a fact of one side is known to hold in the other."""
        own, other = self.evaluations[side], self.evaluations[1 - side]
        relation = own.split(fact)[0]
        if relation not in other.tables or relation not in other.program.relations:
            return False
        codes = self.recoders[side].row(own.codes(fact), own.rulebook.kinds[relation])
        return other.number(relation, codes) is not None

    def in_old_codes(self, relation: str, codes: Sequence[int]) -> tuple[int, ...]:
        """A row of a relation of the new version."""
        return self.recoders[NEW].row(codes, self.evaluations[NEW].rulebook.kinds[relation])


def _unshared_pairs(own: "Pairs", other: "Pairs", recoder: Recoder, kind: Kind) -> Column:
    """The rows of the pairs that the other `eqrel` lacks, found without reading those it has."""
    if not (own.size and other.size):
        return np.arange(own.size)
    values, classes = own.members.columns()
    known = other.members.projection((0,))
    places = known.locate([recoder.column(values, kind)], len(values))
    # For each value its class in the other, or 0. Values that agree in both classes are a group.
    theirs = np.zeros(known.size + 1, np.int64)
    theirs[known.locate([other.members.column(0)], known.size)] = other.members.column(1)
    groups = classes.astype(np.int64) * (known.size + 1) + theirs.take(places)
    order = groups.argsort()
    values, classes, groups = values.take(order), classes.take(order), groups.take(order)
    start, end = classes.searchsorted(classes), classes.searchsorted(classes, "right")
    first = groups.searchsorted(groups)
    shared = (groups.searchsorted(groups, "right") - first) * (places.take(order) >= 0)
    # A value is paired with all of its class, but for the stretch that is its own group.
    counts = end - start - shared
    left = np.arange(len(values)).repeat(counts)
    right = np.arange(len(left)) - (counts.cumsum() - counts - start).take(left)
    right += shared.take(left) * (right >= first.take(left))
    return own.locate([values.take(left), values.take(right)], len(left))
