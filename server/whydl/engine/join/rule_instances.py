"""Finding the rule instances of facts on demand, by joining each rule backwards from its head."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import NamedTuple, overload

import numpy as np

from whydl.base.budget import Budget
from whydl.base.hypergraph import Block, Instance
from whydl.base.interning import Column, Interner
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.join.atom_lookup import Window
from whydl.engine.join.execute import Join, Sources, head_names
from whydl.engine.join.flatten_body import row_name
from whydl.engine.storage.sort_and_group import repeated_rows, sort_order
from whydl.program.ir.core import Aggregate, Constant, Range, Rule
from whydl.program.ir.dependencies import atoms

# A fact with more instances than this gets them as a stream.
MOST_LISTED = 250_000

_GOAL = "@goal"
_ABSENT = -1


class BackwardRule:
    """A rule, compiled to find the rows that its atoms match for a given head."""

    def __init__(
        self, number: int, rule: Rule, interner: Interner, finds_rows: bool = True
    ) -> None:
        self.number = number
        self.names, equalities = head_names(rule.head)
        self.constants = [
            (position, interner.encode(term.value, term.kind))
            for position, term in enumerate(rule.head.arguments)
            if isinstance(term, Constant)
        ]
        self.rows = [row_name(position) for position in range(len(atoms(rule)) * finds_rows)]
        self.join = Join([*rule.body, *equalities], [_GOAL, *self.rows], interner, finds_rows)
        # Several values of a range, or several witnesses, can go with the same body facts.
        self.repeats = any(isinstance(literal, Range | Aggregate) for literal in rule.body)


class Instances(Sequence[Instance]):
    """A fact's instances: rows of latest round, rule and body facts, padded to one width."""

    __slots__ = ("_rows", "_start", "_stop")

    def __init__(self, rows: Column, start: int, stop: int) -> None:
        self._rows = rows
        self._start = start
        self._stop = stop

    def __len__(self) -> int:
        return self._stop - self._start

    @overload
    def __getitem__(self, index: int) -> Instance: ...
    @overload
    def __getitem__(self, index: slice) -> list[Instance]: ...
    def __getitem__(self, index: int | slice) -> Instance | list[Instance]:
        rows = self._rows[self._start : self._stop][index].tolist()
        return list(map(_instance, rows)) if isinstance(index, slice) else _instance(rows)

    def __iter__(self) -> Iterator[Instance]:
        start, step = self._start, 4
        while start < self._stop:
            yield from map(_instance, self._rows[start : min(start + step, self._stop)].tolist())
            start, step = start + step, min(2 * step, 256)


def _instance(row: list[int]) -> Instance:
    while row[-1] == _ABSENT:
        row.pop()
    return Instance(row[0], row[1], tuple(row[2:]))


class _Stream(Sequence[Instance]):
    """Too many instances to hold, joined anew on each reading. Only the first has a fixed place."""

    def __init__(self, first: list[Instance], chunks: Callable[[], Iterator[Instances]]) -> None:
        self._first = first
        self._chunks = chunks

    def __iter__(self) -> Iterator[Instance]:
        yield from self._first
        for chunk in self._chunks():
            yield from (instance for instance in chunk if instance not in self._first)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return sum(map(len, self._chunks()))

    @overload
    def __getitem__(self, index: int) -> Instance: ...
    @overload
    def __getitem__(self, index: slice) -> list[Instance]: ...
    def __getitem__(self, index: int | slice) -> Instance | list[Instance]:
        if isinstance(index, slice):
            return list(islice(self, index.start, index.stop, index.step))
        return self[index : index + 1][0]


class Derivations(NamedTuple):
    """The instances of `size` heads, which are facts of the rules' relation."""

    rules: Sequence[BackwardRule]
    heads: Sequence[Column]
    size: int
    sources: Sources
    # Turns rows of a table of `sources` into the numbers of their facts.
    fact_numbers: Callable[[str, Column], Column]

    def listed(self) -> list[Sequence[Instance]] | None:
        """Each head's instances in order, or None if they are too many to hold."""
        blocks, total = [], 0
        for block in self._padded():
            blocks.append(block)
            total += block.shape[1]
            if total > MOST_LISTED * min(self.size, 4):
                return None
        if not blocks:
            return [()] * self.size
        ordered = self._ordered(np.concatenate(blocks, axis=1))
        ends = np.bincount(ordered[0], minlength=self.size).cumsum().tolist()
        if max(map(operator.sub, ends, [0, *ends])) > MOST_LISTED:
            return None
        rows = ordered[1:].T
        return [Instances(rows, start, end) for start, end in zip([0, *ends], ends, strict=False)]

    def streamed(self, round_: int, joins_all: bool) -> Sequence[Instance]:
        """The instances of a single head, which was first derived in this round.

        The first has a body of earlier rounds, which is sought among the tables' first rows unless
        `joins_all`. A pair of an `eqrel` may have no such instance, and gets its earliest.
        """

        def chunks(search: Derivations, before: int | None) -> Iterator[Instances]:
            for block in search._padded(before):
                ordered = self._ordered(block)[1:].T
                yield Instances(ordered, 0, len(ordered))

        first: list[Instance] = []
        early = () if joins_all else chunks(self, round_)
        for chunk in chain(early, chunks(self, None)) if round_ else ():
            first = [min([*first, chunk[0]])]
            if first[0].latest < round_:
                break
        # The stream is read after the question that made it, whose budget may have run out.
        later = self._replace(sources=self.sources._replace(budget=Budget()))
        return _Stream(first, lambda: chunks(later, None))

    def unordered(self) -> Iterator[Block]:
        """The instances as the joins give them."""
        for rule, heads, rows in self._matches(None):
            yield Block(rule.number, heads, [self.fact_numbers(*each) for each in rows])

    def matched(self) -> list[int]:
        """The places of the heads that have an instance. The rules need not find rows."""
        return sorted({head for _, heads, _ in self._matches(None) for head in heads.tolist()})

    def _matches(
        self, before: int | None
    ) -> Iterator[tuple[BackwardRule, Column, list[tuple[str, Column]]]]:
        """Chunks of instances: their rule, their heads, and each atom's relation and rows.

        With `before`, the body facts are all of earlier rounds than that.
        """
        goals = {_GOAL: np.arange(self.size)}
        # Generated programs have thousands of rules that differ in a constant of the head.
        codes_at = cache(lambda position: set(self.heads[position].tolist()))
        for rule in self.rules:
            if not all(code in codes_at(position) for position, code in rule.constants):
                continue
            given = Bindings(self.size, dict(zip(rule.names, self.heads, strict=True)) | goals)
            tables = [self.sources.tables[scan.relation] for scan in rule.join.scans]
            windows = [
                Window(t, 0, t.size if before is None else t.rows_before(before)) for t in tables
            ]
            for found in rule.join.run(self.sources, given, windows):
                named = zip(rule.join.scans, rule.rows, strict=False)
                rows = [(scan.relation, found.columns[name]) for scan, name in named]
                yield rule, found.columns[_GOAL], rows

    def _padded(self, before: int | None = None) -> Iterator[Column]:
        """Arrays with a column per instance: its head, latest round, rule and body facts."""
        width = 3 + max((len(rule.rows) for rule in self.rules), default=0)
        for rule, heads, atoms_rows in self._matches(before):
            block = np.full((width, len(heads)), _ABSENT)
            block[0], block[1], block[2] = heads, 0, rule.number
            for place, (relation, rows) in enumerate(atoms_rows, 3):
                table = self.sources.tables[relation]
                if table.last_round:
                    np.maximum(block[1], table.rounds_of(rows), out=block[1])
                block[place] = self.fact_numbers(relation, rows)
            yield block

    def _ordered(self, block: Column) -> Column:
        if any(rule.repeats for rule in self.rules):
            block = np.delete(block, repeated_rows(list(block), block.shape[1]), axis=1)
        # A body fact's relation follows from the rule, so its row alone decides the order.
        order = sort_order([*block[:3], *block[3:].astype(np.int32)], block.shape[1])
        return block.take(order, axis=1)
