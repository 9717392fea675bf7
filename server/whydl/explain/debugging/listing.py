"""Lists of facts that may be too long to spell out, and the answers that a program is about."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import accumulate
from typing import NamedTuple, overload

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column
from whydl.engine.matching import Matcher, Selection
from whydl.problems import WhydlError
from whydl.program import parse_query
from whydl.program.ir.core import Atom, Program, Query, Relation, Wildcard
from whydl.results import Fact


class Part(NamedTuple):
    """`size` facts of one relation. `numbers` gives them in the order of their values."""

    size: int
    numbers: Callable[[], Column]


class Listing(Sequence[Fact]):
    """Facts by relation. They are sorted, and their text is made, only when they are read."""

    def __init__(self, describe: Callable[[int], Fact], parts: Sequence[Part]) -> None:
        self._describe = describe
        self._numbers = [cache(part.numbers) for part in parts]
        self._starts = [0, *accumulate(part.size for part in parts)]

    def __len__(self) -> int:
        return self._starts[-1]

    @overload
    def __getitem__(self, index: int) -> Fact: ...
    @overload
    def __getitem__(self, index: slice) -> list[Fact]: ...
    def __getitem__(self, index: int | slice) -> Fact | list[Fact]:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        index = range(len(self))[index]
        part = bisect_right(self._starts, index) - 1
        return self._describe(self._numbers[part]().item(index - self._starts[part]))

    def __iter__(self) -> Iterator[Fact]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Listing | list | tuple) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<Facts [{', '.join([*self[:10], *['...'][: len(self) > 10]])}]>"


def answering(facts: Selection, matcher: Matcher, atoms: Sequence[Atom], budget: Budget) -> Part:
    """Those of a relation's facts that match one of the atoms."""
    matching = [facts.among(matcher.select(atom, budget)) for atom in atoms if len(facts)]
    if len(matching) == 1:
        return Part(len(matching[0]), matching[0].in_order)
    wanted = np.concatenate([np.arange(0), *(each.in_order() for each in matching)])
    numbers = facts.in_order() if len(wanted) else wanted
    numbers = numbers[np.isin(numbers, wanted)]
    return Part(len(numbers), lambda: numbers)


def program_queries(*programs: Program) -> list[Query]:
    """The queries and outputs or, in programs that have none, one for each derived relation."""
    if queries := [query for program in programs for query in program.queries]:
        return queries
    derived = {r.head.relation: p.relations[r.head.relation] for p in programs for r in p.rules}
    return list(map(_all_facts_of, derived.values()))


def query_of_either(question: str | Query, old: Program, new: Program) -> Query:
    """A question may be about a relation that only the old version has."""
    if isinstance(question, Query):
        return question
    if relation := new.relations.get(question.strip()) or old.relations.get(question.strip()):
        return _all_facts_of(relation)
    try:
        return parse_query(question, new)
    except WhydlError as error:
        with suppress(WhydlError):
            return parse_query(question, old)
        raise error from None


def _all_facts_of(relation: Relation) -> Query:
    atom = Atom(relation.name, tuple(map(Wildcard, relation.kinds)), relation.span)
    return Query(relation.name, atom, None, relation.span)
