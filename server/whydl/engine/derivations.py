"""Finding the rule instances of facts on demand, by joining each rule backwards from its head."""

from collections.abc import Callable, Iterator, Sequence
from typing import overload

import numpy as np

from whydl.engine.bindings import Bindings
from whydl.engine.dependencies import atoms
from whydl.engine.join import Join, Sources, head_names
from whydl.engine.rows import first_rows, sort_order
from whydl.engine.steps import row_name
from whydl.hypergraph import Instance
from whydl.interning import Column, Interner
from whydl.program.core import Aggregate, Range, Rule

_GOAL = "@goal"
_ABSENT = -1


class BackwardRule:
    """A rule, compiled to find the rows that its atoms match for a given head."""

    def __init__(self, number: int, rule: Rule, interner: Interner) -> None:
        self.number = number
        self.names, equalities = head_names(rule.head)
        self.rows = [row_name(position) for position in range(len(atoms(rule)))]
        self.join = Join([*rule.body, *equalities], [_GOAL, *self.rows], interner, every_match=True)
        # Several values of a range, or several witnesses, can go with the same body facts.
        self.repeats = any(isinstance(literal, Range | Aggregate) for literal in rule.body)


class Instances(Sequence[Instance]):
    """A fact's instances: rows of latest round, rule and body facts, padded to one width."""

    __slots__ = ("_rows",)

    def __init__(self, rows: Column) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> Instance: ...
    @overload
    def __getitem__(self, index: slice) -> list[Instance]: ...
    def __getitem__(self, index: int | slice) -> Instance | list[Instance]:
        if isinstance(index, slice):
            return list(map(_instance, self._rows[index].tolist()))
        return _instance(self._rows[index].tolist())

    def __iter__(self) -> Iterator[Instance]:
        for start in range(0, len(self._rows), 64):
            yield from self[start : start + 64]


def _instance(row: list[int]) -> Instance:
    while row[-1] == _ABSENT:
        row.pop()
    return Instance(row[0], row[1], tuple(row[2:]))


def derivations(
    rules: Sequence[BackwardRule],
    heads: Sequence[Column],
    size: int,
    sources: Sources,
    fact_numbers: Callable[[str, Column], Column],
) -> list[Sequence[Instance]]:
    """The sorted instances of each of `size` heads, which are facts of the rules' relation."""
    goals: list[Column] = []
    blocks: list[Column] = []
    width = 2 + max((len(rule.rows) for rule in rules), default=0)
    for rule in rules:
        given = Bindings(size, dict(zip(rule.names, heads, strict=True)) | {_GOAL: np.arange(size)})
        for found in rule.join.run(sources, given):
            block = np.full((width, found.size), _ABSENT)
            block[0], block[1] = 0, rule.number
            for scan in rule.join.scans:
                rows = found.columns[rule.rows[scan.position]]
                np.maximum(block[0], sources.tables[scan.relation].rounds_of(rows), out=block[0])
                block[2 + scan.position] = fact_numbers(scan.relation, rows)
            goals.append(found.columns[_GOAL])
            blocks.append(block)
    if not blocks:
        return [()] * size
    goal, table = np.concatenate(goals), np.concatenate(blocks, axis=1)
    if any(rule.repeats for rule in rules):
        kept = first_rows([goal, *table], len(goal))
        if kept is not None:
            goal, table = goal[kept], table[:, kept]
    # A body fact's relation follows from the rule, so its row alone decides the order.
    order = sort_order([goal, table[0], table[1], *table[2:].astype(np.int32)], len(goal))
    ordered = table.take(order, axis=1).T
    ends = np.bincount(goal, minlength=size).cumsum().tolist()
    return [Instances(ordered[start:end]) for start, end in zip([0, *ends], ends, strict=False)]
