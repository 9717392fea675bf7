"""A query's answers."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column
from whydl.base.values import quote
from whydl.engine.expressions.value_order import sorted_columns, value_order
from whydl.engine.storage.sort_and_group import distinct
from whydl.explain.describer import Describer
from whydl.problems import Problem
from whydl.problems.evaluation import VARIABLE_LIKE_SYMBOL
from whydl.program.ir.core import Query, Variable
from whydl.results import Fact


class Answers(Sequence[Fact]):
    """The facts that match a query, in the order of their values.

    Counting them sorts nothing, and a fact's text is made only when it is read.
    """

    def __init__(self, describer: Describer, query: Query, budget: Budget) -> None:
        self.query = query
        self._describer = describer
        database = describer.database
        self._atom = atom = database.atom_of(query)
        database.require([atom.relation], budget)
        self._table = database.tables[atom.relation]
        self._kinds = database.kinds[atom.relation]
        # The rows that match, or None for all.
        self._rows: Column | None = None
        if len({t.name for t in atom.arguments if isinstance(t, Variable)}) < len(atom.arguments):
            self._rows = np.concatenate([np.arange(0), *database.matching_rows(atom, budget)])

    def __len__(self) -> int:
        return self._table.size if self._rows is None else len(self._rows)

    def _unsorted(self) -> list[Column]:
        return self._table.columns() if self._rows is None else self._table.take(self._rows)

    @cached_property
    def _numbers(self) -> Column:
        database = self._describer.database
        order = value_order(self._unsorted(), len(self), self._kinds, database.interner)
        rows = order if self._rows is None else self._rows.take(order)
        return rows + database.fact(self._atom.relation, 0)

    @overload
    def __getitem__(self, index: int) -> Fact: ...
    @overload
    def __getitem__(self, index: slice) -> list[Fact]: ...
    def __getitem__(self, index: int | slice) -> Fact | list[Fact]:
        if isinstance(index, slice):
            return list(map(self._describer.uncached_fact, self._numbers[index].tolist()))
        return self._describer.uncached_fact(int(self._numbers[index]))

    def __iter__(self) -> Iterator[Fact]:
        for start in range(0, len(self), 1024):
            yield from self[start : start + 1024]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Answers | list | tuple) and list(self) == list(other)

    def __repr__(self) -> str:
        shown = [*self[:10], *(["..."] if len(self) > 10 else [])]
        return f"<Answers [{', '.join(shown)}]>"

    def notes(self) -> list[Problem]:
        """A note for each variable that looks like a symbol whose quotes were forgotten."""
        notes = []
        interner = self._describer.database.interner
        for position, term in enumerate(self._atom.arguments):
            if isinstance(term, Variable) and term.kind in ("symbol", "any"):
                code = interner.encode(term.name, term.kind)
                if (self._table.column(position) == code).any():
                    message = (
                        f"{term.name} is a variable here and matches any value;"
                        f" for the symbol, write {quote(term.name)} in quotes"
                    )
                    notes.append(VARIABLE_LIKE_SYMBOL.at(None, message))
        return notes


def sorted_union(parts: Sequence[Answers]) -> tuple[int, list[Column]]:
    """The number and the codes, in order, of the answers to some queries about one relation."""
    first = parts[0]
    columns, size = first._unsorted(), len(first)
    if len(parts) > 1:
        joined = zip(*(part._unsorted() for part in parts), strict=True)
        columns, size = distinct(list(map(np.concatenate, joined)), sum(map(len, parts)))
    return size, sorted_columns(columns, size, first._kinds, first._describer.database.interner)
