"""Proving a pair of an `eqrel` by a walk along its links, one link a step.

Under the `eqrel`'s own rules the closure of a pair is cubic in the size of its class. As walks from
its first value it is linear in the links, and the same sets of input facts derive it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

from whydl.base.hypergraph import Instance
from whydl.engine.equivalence.links import Ball
from whydl.engine.equivalence.pair_instances import Generated, PairInstances

# A walk asks for one link at a time, and each join has a fixed cost, so this many come together.
_LINKS_PER_JOIN = 512


class Walks:
    """For a relation that was evaluated with all of its links. A walk is a pair with `bit` set."""

    def __init__(self, own: PairInstances, bit: int) -> None:
        self._own = own
        self._bit = bit
        self._balls: dict[tuple[int, int], Ball] = {}
        # For each link that a walk has used, its row among the links.
        self._rows: dict[int, int] = {}
        self._times_read: Counter[int] = Counter()

    def walk(self, x: int, z: int) -> int:
        """The walk for a pair. Walks from one value share their steps, so it starts at the value
        that has turned up more often.
        """
        times = self._times_read
        times[x] += 1
        times[z] += 1
        return (
            self._own.number(z, x) if times[z] > times[x] else self._own.number(x, z)
        ) | self._bit

    def beside(self, link: int) -> list[int]:
        """Some links to fetch together with one that a walk has used, which is among them."""
        start = self._rows[link] - self._rows[link] % _LINKS_PER_JOIN
        columns = (c[start : start + _LINKS_PER_JOIN] for c in self._own.pairs.links.columns())
        return list(map(self._own.number, *(column.tolist() for column in columns)))

    def of(self, row: int) -> Sequence[Instance]:
        """An instance for each link at a pair's second value. The first ends a shortest walk."""
        return Generated(partial(self._last_steps, row))

    def _last_steps(self, row: int) -> Iterator[Instance]:
        pairs, neighbours = self._own.pairs, self._own.neighbours
        (x, z), round_ = pairs.row(row), pairs.merge_round_of(row)
        if (x, round_) not in self._balls:
            self._balls[x, round_] = Ball(neighbours, x, pairs.links.rows_before(round_ + 1))
        first = self._balls[x, round_].way_to(z)
        yield self._step(x, *first, round_)
        for y, link in neighbours[z]:
            # Any other bridge leads away from x, so a walk would come back over it.
            if link != first[1] and (x == z or not self._own.bridges.has(y, z)):
                yield self._step(x, y, link, round_ + 1)

    def _step(self, x: int, y: int, row: int, latest: int) -> Instance:
        own = self._own
        link = own.number(*own.pairs.links.row(row))
        self._rows[link] = row
        body = (link,) if x == y else (own.number(x, y) | self._bit, link)
        return Instance(latest, own.transitive, body)
