"""A query's answers."""

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import overload

from whydl.base.budget import Budget
from whydl.base.interning import Column
from whydl.base.values import quote
from whydl.engine.matching import Selection
from whydl.explain.version import Version
from whydl.problems import Problem
from whydl.problems.evaluation import VARIABLE_LIKE_SYMBOL
from whydl.program.ir.core import Query, Variable
from whydl.results import Fact

# Sorting this many answers takes a few milliseconds.
_FEW_TO_SORT = 20_000


class Answers(Sequence[Fact]):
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

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Answers | list | tuple) and list(self) == list(other)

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
        for name in self._variables_like_symbols():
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
        if names != self._variables_like_symbols():
            return None
        relation, bracket, rest = self.query.text.partition("(")
        quoted = re.sub(
            r"[\w?']+", lambda word: quote(word[0]) if word[0] in names else word[0], rest
        )
        return relation + bracket + quoted

    def _variables_like_symbols(self) -> list[str]:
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
