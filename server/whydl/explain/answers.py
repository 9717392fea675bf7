"""A query's answers."""

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.values import Kind, quote
from whydl.engine.matching import Selection
from whydl.explain.version import Version
from whydl.problems import Problem, WhydlError
from whydl.problems.evaluation import BAD_QUESTION, VARIABLE_LIKE_SYMBOL
from whydl.program import parse_query
from whydl.program.ir.core import Query, Variable
from whydl.results import Fact
from whydl.results.showing import Tabular, compact, is_among

# Sorting this many answers takes a few milliseconds.
_FEW_TO_SORT = 20_000


class Answers(Tabular, Sequence[Fact]):
    """The facts that match a query, in the order of their values.

    Counting them sorts nothing, and a fact's text is made only when it is read.
    """

    def __init__(self, version: Version, query: Query, budget: Budget) -> None:
        self.query = query
        self._version = version
        self._describer = version.describer
        self._atom = version.evaluation.atom_of(query)
        self._selection = version.matcher.select(self._atom, budget)
        # The sorted numbers of answers that these were narrowed from, which saves sorting again.
        self._wider_order: Column | None = None

    def __len__(self) -> int:
        return len(self._selection)

    @cached_property
    def _numbers(self) -> Column:
        if self._wider_order is not None and len(self) > _FEW_TO_SORT:
            return self._selection.picked_from(self._wider_order)
        return self._selection.in_order()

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

    def __contains__(self, item: object) -> bool:
        """A fact, however it is written, or a tuple of values. A mistake raises `WhydlError`."""
        if isinstance(item, tuple) or (isinstance(item, str) and self.query.rule):
            return is_among(item, self)
        if not isinstance(item, str):
            raise TypeError("answers hold facts; look for a fact's text, or a tuple of its values")
        if isinstance(item, Fact) and item.relation != self._atom.relation:
            return False
        query = parse_query(item, self._version.evaluation.program)
        if query.rule or any(isinstance(term, Variable) for term in query.atom.arguments):
            message = f"{item} is no fact; write a symbol in quotes, and _ for any value"
            raise WhydlError(BAD_QUESTION.at(None, message))
        is_own = query.atom.relation == self._atom.relation
        return is_own and bool(Answers(self._version, query, Budget()).among(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Answers | list | tuple | set | frozenset):
            return False
        kind = set if isinstance(other, set | frozenset) else list
        return len(self) == len(other) and kind(map(compact, self)) == kind(map(compact, other))

    @property
    def columns(self) -> list[str]:
        """The names that its table has: the declared ones, or else the query's variables."""
        own = self._version.rulebook.relations[self._atom.relation].columns
        if self._describer.dialect.declares_relations and not self.query.rule:
            return list(own)
        names = [term.name if isinstance(term, Variable) else "" for term in self._atom.arguments]
        return [n if n and n not in names[:at] else f"#{at + 1}" for at, n in enumerate(names)]

    def encoded(self) -> tuple[Sequence[Kind], int, list[Column], Interner]:
        """The columns' kinds, the number of rows, and their codes in order. This is internal."""
        kinds = self._version.rulebook.kinds[self._atom.relation]
        return kinds, *sorted_union([self]), self._version.evaluation.interner

    # pandas.DataFrame takes any sequence but a list for an array, and reads these three from it.
    ndim = 2

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self._atom.arguments)

    @property
    def T(self) -> Any:
        kinds, size, columns, interner = self.encoded()
        values = (np.fromiter(each, object) for each in map(interner.decode_column, columns, kinds))
        matrix = np.array([*values], object).reshape(len(columns), size)
        return matrix.astype(np.int64) if {*kinds} == {"number"} else matrix

    def __repr__(self) -> str:
        shown = [*self[:10], *(["..."] if len(self) > 10 else [])]
        return f"<Answers [{', '.join(shown)}]>"

    def holding(self, word: str, column: int | None = None) -> "Answers":
        """Those in which a word is part of a value, or of one column's, whatever the case."""
        return self._narrowed(self._version.matcher.holding(self._selection, word, column))

    def narrowed(self, choose: Callable[[Selection], Selection]) -> "Answers":
        """Those that a function chooses. This is internal."""
        return self._narrowed(choose(self._selection))

    def among(self, other: "Answers") -> "Answers":
        """Those that also answer another query of one atom, about the same relation."""
        return self._narrowed(self._selection.among(other._selection))

    def agreeing(self, other: "Answers") -> "Answers":
        """Those that give the variables of both queries the values that another answer does."""
        own, theirs = (
            {term.name: at for at, term in enumerate(atom.arguments) if isinstance(term, Variable)}
            for atom in (self._atom, other._atom)
        )
        positions = {at: theirs[name] for name, at in own.items() if name in theirs}
        return self._narrowed(self._selection.agreeing(other._selection, positions))

    def against(self, columns: list[Column], size: int) -> "tuple[Column, Answers]":
        """Which of these rows a whole relation lacks, and its other facts. This is internal."""
        missing, others = self._selection.differences(columns, size)
        return missing, self._narrowed(others)

    def some(self, count: int) -> list[Fact]:
        """The first answers or, to save sorting very many, those that were found first."""
        if len(self) <= _FEW_TO_SORT:
            return self[:count]
        return list(map(self._describer.uncached_fact, self._selection.first(count)))

    def _narrowed(self, selection: Selection) -> "Answers":
        narrowed = copy.copy(self)
        narrowed._selection = selection
        narrowed._wider_order = vars(narrowed).pop("_numbers", self._wider_order)
        return narrowed

    def notes(self) -> list[Problem]:
        """A note for each variable that looks like a symbol whose quotes were forgotten."""
        notes = []
        for name in self.variables_like_symbols():
            message = (
                f"{name} is a variable here and matches any value;"
                f" for the symbol, write {quote(name)} in quotes"
            )
            notes.append(VARIABLE_LIKE_SYMBOL.at(None, message))
        return notes

    def with_quotes(self) -> str | None:
        """The question with its variables in quotes, if they were all surely meant as symbols."""
        names = [term.name for term in self._atom.arguments if isinstance(term, Variable)]
        # One letter is a variable's usual name, whatever the column holds.
        if self.query.rule or all(len(name) == 1 for name in names) or '"' in self.query.text:
            return None
        if names != self.variables_like_symbols():
            return None
        relation, bracket, rest = self.query.text.partition("(")
        quoted = re.sub(
            r"[\w?']+", lambda word: quote(word[0]) if word[0] in names else word[0], rest
        )
        return relation + bracket + quoted

    def variables_like_symbols(self) -> list[str]:
        """Those spelt like a symbol of their column. This is internal."""
        interner = self._version.evaluation.interner
        everything = self._version.matcher.everything(self._atom.relation)
        return [
            term.name
            for position, term in enumerate(self._atom.arguments)
            if isinstance(term, Variable)
            and term.kind in ("symbol", "any")
            and everything.having(position, [interner.encode(term.name, term.kind)])
        ]


def sorted_union(parts: Sequence[Answers]) -> tuple[int, list[Column]]:
    """The number and the codes, in order, of the answers to some queries about one relation."""
    return parts[0]._selection.sorted_union([part._selection for part in parts[1:]])
