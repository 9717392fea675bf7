"""Some facts of one relation, held as rows until they are read."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from whydl.base.interning import Column
from whydl.engine.evaluation import Evaluation
from whydl.engine.expressions.value_order import sorted_columns, value_order
from whydl.engine.storage.sort_and_group import distinct, group, repeated_rows
from whydl.engine.storage.table import Table
from whydl.engine.text_search import Flags, TextSearch

# Given a column's position and some of its codes, a flag for each code.
ColumnTest: TypeAlias = Callable[[int, Column], Flags]


class Selection:
    """The facts in these `rows` of an evaluated relation, or all of them."""

    def __init__(self, evaluation: Evaluation, relation: str, rows: Column | None = None) -> None:
        self._evaluation = evaluation
        self._relation = relation
        self._table = evaluation.tables[relation]
        self._kinds = evaluation.rulebook.kinds[relation]
        self._rows = rows
        # The pairs of an `eqrel` can be too many to read, so they are looked up by value.
        self._is_all_pairs = rows is None and evaluation.pairs(relation) is not None

    def __len__(self) -> int:
        return self._table.size if self._rows is None else len(self._rows)

    def column(self, position: int) -> Column:
        column = self._table.column(position)
        return np.asarray(column) if self._rows is None else column.take(self._rows)

    def distinct(self, position: int) -> Column:
        """The codes in a column, each once."""
        if self._is_all_pairs:
            return self._table.projection((position,)).column(0)
        column = self.column(position)
        return column.take(group([column], len(column))[0])

    def having(self, position: int, codes: Collection[int]) -> "Selection":
        """Those of the facts that have one of these codes in a column."""
        if self._is_all_pairs:
            keys = np.unique(np.array(list(codes), np.int64))
            found = self._table.find((position,), [keys], len(keys), 0, self._table.size)
            return Selection(self._evaluation, self._relation, found.expand(slice(None))[1])
        column = self.column(position)
        fits = column == next(iter(codes)) if len(codes) == 1 else np.isin(column, list(codes))
        return Selection(self._evaluation, self._relation, self._take(np.flatnonzero(fits)))

    def holding(self, word: str, search: TextSearch, position: int | None = None) -> "Selection":
        """Those of the facts in which a word is part of a value, or of that in one column."""
        return self.where(lambda at, codes: search.holding(word, codes, self._kinds[at]), position)

    def where(self, test: ColumnTest, position: int | None = None) -> "Selection":
        """Those of the facts in which some value passes a test, or that in one column does."""
        positions = range(self._table.arity) if position is None else [position]
        if self._is_all_pairs:
            codes = self.distinct(0)
            first, *others = (self.having(at, codes[test(at, codes)]) for at in positions)
            return first.united(others)
        fits = np.zeros(len(self), np.bool_)
        for at in positions:
            fits |= test(at, self.column(at))
        return Selection(self._evaluation, self._relation, self._take(np.flatnonzero(fits)))

    def united(self, others: "Iterable[Selection]") -> "Selection":
        """The facts that are in this or in other selections from the same relation."""
        parts = [each._take(np.arange(len(each))) for each in (self, *others) if each]
        rows = np.unique(np.concatenate(parts)) if len(parts) > 1 else [*parts, np.arange(0)][0]
        return Selection(self._evaluation, self._relation, rows)

    def among(self, other: "Selection") -> "Selection":
        """Those of the facts that are also in another selection from the same relation."""
        if self._rows is None or other._rows is None:
            return other if self._rows is None else self
        is_in_other = np.isin(self._rows, other._rows)
        return Selection(self._evaluation, self._relation, self._rows[is_in_other])

    def agreeing(self, other: "Selection", positions: Mapping[int, int]) -> "Selection":
        """Those of the facts that agree with one of the others. `positions` pairs their columns."""
        if not (positions and other):
            return self if other else Selection(self._evaluation, self._relation, np.arange(0))
        theirs = distinct([other.column(at) for at in positions.values()], len(other))
        rows = Table(len(positions), *theirs).locate(list(map(self.column, positions)), len(self))
        return Selection(self._evaluation, self._relation, self._take(np.flatnonzero(rows >= 0)))

    def differences(self, columns: list[Column], size: int) -> "tuple[Column, Selection]":
        """The places of those of some rows that the relation lacks, and its facts beside them."""
        places = self._table.locate(columns, size) if size else np.arange(0)
        missing = np.flatnonzero(places < 0)
        repeats = repeated_rows([column.take(missing) for column in columns], len(missing))
        others = np.setdiff1d(np.arange(self._table.size), places)
        return np.delete(missing, repeats), Selection(self._evaluation, self._relation, others)

    def first(self, count: int) -> list[int]:
        """The numbers of the first facts, in the order in which they were found."""
        rows = self._take(np.arange(min(count, len(self))))
        return list(self._evaluation.facts(self._relation, rows).tolist())

    def in_order(self) -> Column:
        """The numbers of the facts, in the order of their values."""
        order = value_order(self._columns(), len(self), self._kinds, self._evaluation.interner)
        return self._evaluation.facts(self._relation, self._take(order))

    def picked_from(self, numbers: Column) -> Column:
        """Those of some numbers of the relation's facts that are selected, in the same order."""
        if self._rows is None:
            return numbers
        selected = self._evaluation.facts(self._relation, self._rows)
        return numbers.compress(np.isin(numbers, selected))

    def sorted_union(self, others: "Sequence[Selection]") -> tuple[int, list[Column]]:
        """How many facts are in this or the others, and their codes in the order of values."""
        columns, size = self._columns(), len(self)
        if others:
            joined = zip(columns, *(other._columns() for other in others), strict=True)
            columns = list(map(np.concatenate, joined))
            columns, size = distinct(columns, size + sum(map(len, others)))
        return size, sorted_columns(columns, size, self._kinds, self._evaluation.interner)

    def _columns(self) -> list[Column]:
        return [self.column(position) for position in range(self._table.arity)]

    def _take(self, places: Column) -> Column:
        return places if self._rows is None else self._rows.take(places)
