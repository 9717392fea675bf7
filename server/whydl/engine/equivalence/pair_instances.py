"""The instances of an `eqrel`'s own rules, which are made as they are read.

A pair in a class of n values has n instances of the transitive rule, and a search reads few of
them. The first halves a shortest path of links, so the first proof is short and shallow.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import overload

import numpy as np

from whydl.base.hypergraph import Instance
from whydl.base.interning import Column
from whydl.engine.equivalence.links import Ball, Bridges, Forest, neighbours_in
from whydl.engine.equivalence.pairs import Pairs


class Generated(Sequence[Instance]):
    """Instances that are made anew on each reading."""

    __slots__ = ("_make",)

    def __init__(self, make: Callable[[], Iterator[Instance]]) -> None:
        self._make = make

    def __iter__(self) -> Iterator[Instance]:
        return self._make()

    def __bool__(self) -> bool:
        return any(True for _ in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @overload
    def __getitem__(self, index: int) -> Instance: ...
    @overload
    def __getitem__(self, index: slice) -> list[Instance]: ...
    def __getitem__(self, index: int | slice) -> Instance | list[Instance]:
        if isinstance(index, slice):
            return list(islice(self, index.start, index.stop, index.step))
        return self[index : index + 1][0]


class PairInstances:
    """For the `pairs` of one graph, whose facts are numbered by their codes through `number`.

    `rules` are the numbers of the relation's `equivalence_rules`.
    """

    def __init__(
        self, pairs: Pairs, rules: Sequence[int], number: Callable[[int, int], int]
    ) -> None:
        self.pairs = pairs
        self.number = number
        self._by_first, self._by_second, self._symmetric, self.transitive = rules
        self.neighbours = neighbours_in(pairs.links)
        self.bridges = Bridges(self.neighbours)

    def of(self, row: int, written: Sequence[Instance], circular: bool) -> Sequence[Instance]:
        """All instances of a pair, given those of the rules that the user wrote.

        Unless `circular`, it may leave out those whose body has no proof without the pair itself.
        """
        return Generated(partial(self._all, row, written, circular))

    def distances(self, rows: Column) -> Column:
        """For these pairs, the length of a path of links. It is the shortest in a class that has no
        cycle, and for a link itself.
        """
        (x, y), links = self.pairs.take(rows), self.pairs.links
        is_link = np.maximum(links.locate([x, y], len(x)), links.locate([y, x], len(x))) >= 0
        return np.where(is_link, x != y, self._forest.distances(x, y))

    @cached_property
    def _forest(self) -> Forest:
        return Forest(self.neighbours, self.pairs.links.size)

    def _all(self, row: int, written: Sequence[Instance], circular: bool) -> Iterator[Instance]:
        (x, z), round_, first = self.pairs.row(row), self.pairs.round_of(row), None
        if round_:
            first = next(iter(written), None)
            if first is None or first.latest >= round_:
                first = self._first(x, z, round_)
            yield first
        yield from (each for each in written if each != first)
        is_link = bool(written) or not round_
        if circular or not (is_link and self.pairs.has_all_links and self.bridges.has(x, z)):
            own = self._own(x, z, round_)
            yield from (each for each in own if first is None or each[1:] != first[1:])

    def _first(self, x: int, z: int, round_: int) -> Instance:
        """Its body is nearer to the links, and uses none of a later round than this."""
        number, links = self.number, self.pairs.links
        if x == z:
            link = links.row(self.neighbours[x][0][1])
            rule = self._by_first if link[0] == x else self._by_second
            return Instance(round_, rule, (number(*link),))
        y = self._between(x, z, links.rows_before(round_ + 1))
        if y in (x, z):
            return Instance(round_, self._symmetric, (number(z, x),))
        return Instance(round_, self.transitive, (number(x, y), number(y, z)))

    def _between(self, x: int, z: int, stop: int) -> int:
        """A value inside a shortest path, or an end if that is one link."""
        one, other = Ball(self.neighbours, x, stop), Ball(self.neighbours, z, stop)
        while True:
            if other.cost < one.cost:
                one, other = other, one
            one.grow()
            for y in one.rim:
                if y in other.reached_by:
                    return one.reached_by[y][0] if y in (x, z) else y

    def _own(self, x: int, z: int, round_: int) -> Iterator[Instance]:
        """By way of the nearest values first. `latest` rises with their distance."""
        number = self.number
        yield Instance(round_, self._symmetric, (number(z, x),))
        for y, distance in self._nearest(x, z):
            if x == z:
                yield Instance(round_ + distance, self._by_first, (number(x, y),))
                yield Instance(round_ + distance, self._by_second, (number(y, x),))
            yield Instance(round_ + distance, self.transitive, (number(x, y), number(y, z)))

    def _nearest(self, x: int, z: int) -> Iterator[tuple[int, int]]:
        distances = {x: 0, z: 0}
        yield from distances.items()
        values = list(distances)
        for value in values:
            for other, _ in self.neighbours[value]:
                if other not in distances:
                    distances[other] = distances[value] + 1
                    values.append(other)
                    yield other, distances[other]
