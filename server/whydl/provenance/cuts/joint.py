"""Several goals as one, so that any search of a closure can be about all of them."""

from collections.abc import Collection, Sequence
from typing import cast

from whydl.base.budget import Budget
from whydl.base.hypergraph import Hypergraph, Instance

JOINT = -2


class Joint:
    """A hypergraph with one more fact, `JOINT`, which has an instance over each of the `bodies`.

    Their facts are of one relation. It has only the methods that cuts and blame need.
    """

    def __init__(self, inner: Hypergraph, bodies: Sequence[tuple[int, ...]]) -> None:
        self._inner = inner
        self._own = [Instance(0, 0, body) for body in bodies]

    def round(self, fact: int) -> int:
        return 1 if fact == JOINT else self._inner.round(fact)

    def holds(self, fact: int) -> bool:
        return bool(self._own) if fact == JOINT else self._inner.holds(fact)

    def instances(self, facts: Sequence[int], budget: Budget) -> list[Sequence[Instance]]:
        found = iter(self._inner.instances([fact for fact in facts if fact != JOINT], budget))
        return [self._own if fact == JOINT else next(found) for fact in facts]

    def without(self, inputs: Collection[int], goal: int, budget: Budget) -> Hypergraph:
        rest = self._inner.without(inputs, self._own[0].body[0], budget)
        return joint(rest, [each.body for each in self._own if all(map(rest.holds, each.body))])


def joint(inner: Hypergraph, bodies: Sequence[tuple[int, ...]]) -> Hypergraph:
    return cast(Hypergraph, Joint(inner, bodies))
