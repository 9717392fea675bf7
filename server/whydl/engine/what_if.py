"""Another input: an evaluation's own, with some facts added or left out."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from whydl.base.interning import Column
from whydl.engine.storage.sort_and_group import distinct
from whydl.engine.storage.table import Table

# A fact that need not hold: its relation and its codes.
Ground: TypeAlias = tuple[str, tuple[int, ...]]


class Change:
    """`removed` and `only` have rows by relation. `only` may name derived facts too.

    So do `leaves`, which count as input unless `only` is given.
    """

    def __init__(
        self,
        added: Iterable[Ground],
        removed: Mapping[str, Collection[int]],
        only: Mapping[str, Collection[int]] | None,
        leaves: Mapping[str, Collection[int]] = {},
    ) -> None:
        self._added: dict[str, list[Sequence[int]]] = {}
        for relation, codes in added:
            self._added.setdefault(relation, []).append(codes)
        self._removed = removed
        self._only = only
        self._leaves = leaves

    def touches(self, relation: str) -> bool:
        parts = self._added, self._removed, self._leaves
        return self._only is not None or any(relation in part for part in parts)

    def rows(self, relation: str, whole: Table) -> Column:
        """The rows of the relation's table that the new input keeps, ascending."""
        if self._only is None:
            rows = np.arange(whole.input_count)
            if relation in self._leaves:
                rows = np.append(rows, sorted(self._leaves[relation]))
        else:
            rows = np.array(sorted(self._only.get(relation, ())), np.int64)
        gone = self._removed.get(relation)
        return rows[~np.isin(rows, list(gone))] if gone else rows

    def input_table(self, relation: str, whole: Table) -> Table:
        rows, added = self.rows(relation, whole), self._added.get(relation, ())
        columns = whole.take(rows)
        if not added:
            return Table(whole.arity, columns, len(rows))
        for position, codes in enumerate(zip(*added, strict=True)):
            columns[position] = np.concatenate([columns[position], codes])
        return Table(whole.arity, *distinct(columns, len(rows) + len(added)))
