"""Evaluating a changed input from the model of the unchanged one.

A stratum whose premises are as before keeps its tables. One whose premises only gained facts, and
which negates none of them, goes on from its old fixpoint with those facts as the delta. Any other
is evaluated anew, and then compared with its old tables, so that the change can end there.
"""

from collections.abc import Mapping

import numpy as np

from whydl.engine.rulebook import Rulebook
from whydl.engine.storage.table import Table
from whydl.program.ir.dependencies import judged


class Continuation:
    """How the `new` tables, as they are finished, differ from the `old` ones."""

    def __init__(
        self, rulebook: Rulebook, old: Mapping[str, Table], new: Mapping[str, Table]
    ) -> None:
        self._rulebook = rulebook
        self._old = old
        self._new = new
        # For a new table that is the old one with more rows at its end: the first of those.
        self.first_new_rows: dict[str, int] = {}

    def changed_premises(self, stratum: tuple[str, ...]) -> set[str]:
        read = {other for name in stratum for other in self._rulebook.reads(name)}
        return {name for name in read - set(stratum) if self._new[name] is not self._old[name]}

    def can_go_on(self, stratum: tuple[str, ...], changed: set[str]) -> bool:
        rules = (rule for name in stratum for rule in self._rulebook.rules_for(name))
        return (
            changed <= self.first_new_rows.keys()
            and not any(map(self._is_special, stratum))
            and not any(self._rulebook.relations[name].eqrel for name in stratum)
            and changed.isdisjoint(name for rule in rules for name in judged(rule))
        )

    def reopened(self, relation: str) -> Table:
        old = self._old[relation]
        table = Table(old.arity, old.columns(), old.size)
        table.input_count = old.input_count
        return table

    def compared(self, relation: str, table: Table, went_on: bool) -> Table:
        """A table with the same facts: the old one if it can be, or else one that starts alike."""
        old = self._old[relation]
        if table.size < old.size or self._is_special(relation):
            return table
        if not went_on and old.size:
            kept = table.locate(old.columns(), old.size)
            if (kept < 0).any():
                return table
            if table.size > old.size:
                order = np.concatenate([kept, np.delete(np.arange(table.size), kept)])
                table = Table(table.arity, table.take(order), table.size)
                if self._rulebook.rules_of[relation]:
                    table.input_count = old.input_count
                table.finish()
        if table.size == old.size:
            return old
        self.first_new_rows[relation] = old.size
        return table

    def _is_special(self, relation: str) -> bool:
        """Whether its facts depend on the order of their derivation."""
        return self._rulebook.is_order_dependent(relation) or relation in self._rulebook.draws
