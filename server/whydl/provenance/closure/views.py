"""Views of a goal's closure, from which a window reads its nodes and rule instances.

A view names each node by an integer key, which is the fact itself unless the view unfolds facts.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import islice

from whydl.base.budget import Budget, Stopped
from whydl.base.hypergraph import Hypergraph, Instance
from whydl.provenance.closure.and_or_graph import UNKNOWN
from whydl.provenance.resumable import Steps, Work

# Batches large enough to amortise a call of the engine, and small enough to pause between.
_FACTS_PER_CALL = 1024
_INSTANCES_PER_CALL = 8192
# The effort of making an instance into Python objects.
_STEPS_PER_INSTANCE = 8


class ClosureView:
    """A goal's closure as the hypergraph has it, and the base of the other views.

    Unless `circular`, the window may drop instances that prove a fact from itself.
    """

    def __init__(
        self, hypergraph: Hypergraph, goal: int, work: Work, circular: bool = False
    ) -> None:
        self.hypergraph = hypergraph
        self.goal = goal
        self.root = goal
        self.work = work
        self.circular = circular

    def fact(self, key: int) -> int:
        return key

    def is_input(self, key: int) -> bool:
        return self.hypergraph.round(self.fact(key)) == 0

    def over(self, hypergraph: Hypergraph) -> "ClosureView":
        """The same kind of view, of the same goal, in another hypergraph."""
        return ClosureView(hypergraph, self.goal, self.work, self.circular)

    def instances(self, keys: Sequence[int]) -> Steps[list[Iterator[Instance]]]:
        """Each key's instances over keys, beginning with that of its first proof."""
        found: list[Iterator[Instance]] = []
        count = _FACTS_PER_CALL

        def fetch(budget: Budget) -> list[Sequence[Instance]]:
            nonlocal count
            try:
                return self.hypergraph.instances(keys[len(found) : len(found) + count], budget)
            except Stopped:
                # A stopped call loses its work. Retry with fewer facts, so that a series of
                # short budgets still makes progress.
                count = (count + 3) // 4
                raise

        while len(found) < len(keys):
            found += map(iter, (yield from self.work.ask(fetch)))
            yield None
        return found


class ByDepth(ClosureView):
    """A view of the trees no deeper than `depth`. A key is a fact with the depth left for it."""

    def __init__(self, hypergraph: Hypergraph, goal: int, work: Work, depth: int) -> None:
        super().__init__(hypergraph, goal, work)
        self.depth = depth
        self.root = goal * (depth + 1) + depth
        # Each fact's instances, sorted, with the least depth of the deepest child as `latest`.
        self._sorted: dict[int, list[Instance]] = {}
        self._depths: dict[int, int] = {}

    def fact(self, key: int) -> int:
        return key // (self.depth + 1)

    def over(self, hypergraph: Hypergraph) -> ClosureView:
        return ByDepth(hypergraph, self.goal, self.work, self.depth)

    def instances(self, keys: Sequence[int]) -> Steps[list[Iterator[Instance]]]:
        facts = [fact for fact in dict.fromkeys(map(self.fact, keys)) if fact not in self._sorted]
        batch: list[tuple[int, Instance]] = []
        for fact, instances in zip(facts, (yield from super().instances(facts)), strict=True):
            self._sorted[fact] = []
            for instance in instances:
                batch.append((fact, instance))
                if len(batch) == _INSTANCES_PER_CALL:
                    yield from self._measure(batch)
                    batch = []
        yield from self._measure(batch)
        for fact in facts:
            self._sorted[fact].sort()
            yield None
        return [self._fitting(key) for key in keys]

    def _measure(self, batch: list[tuple[int, Instance]]) -> Steps[None]:
        depths = self._depths
        new = list({child for _, instance in batch for child in instance.body}.difference(depths))
        if new:
            measured = yield from self.work.ask(lambda budget: self.hypergraph.depths(new, budget))
            depths.update(zip(new, measured, strict=True))
        yield from self.work.spend(_STEPS_PER_INSTANCE * len(batch))
        for fact, (_, rule, body) in batch:
            deepest = max(map(depths.__getitem__, body), default=0)
            if deepest < self.depth:
                self._sorted[fact].append(Instance(deepest, rule, body))
        yield None

    def _fitting(self, key: int) -> Iterator[Instance]:
        span = self.depth + 1
        fact, left = divmod(key, span)
        instances = self._sorted[fact]
        for deepest, rule, body in islice(instances, bisect_left(instances, (left,))):
            yield Instance(deepest, rule, tuple([child * span + left - 1 for child in body]))


class Horizon(ClosureView):
    """Another view, cut off after about `size` instances, breadth first.

    Each fact beyond the horizon gets one instance, over the leaf `UNKNOWN`. Every real tree thus
    has a truncated copy here, so sizes here are lower bounds, and a cut here is a real cut.
    """

    def __init__(self, view: ClosureView, size: int) -> None:
        super().__init__(view.hypergraph, view.goal, view.work, view.circular)
        self.root = view.root
        self._inner = view
        self._size = size
        self._facts = self._instances = 0

    def fact(self, key: int) -> int:
        return key if key == UNKNOWN else self._inner.fact(key)

    def is_input(self, key: int) -> bool:
        return key == UNKNOWN or self._inner.is_input(key)

    def instances(self, keys: Sequence[int]) -> Steps[list[Iterator[Instance]]]:
        inputs, derived = [], []
        for key in keys:
            if not self.is_input(key):
                derived.append(key)
            elif key != UNKNOWN:
                inputs.append(key)
            yield None
        found = dict(zip(inputs, (yield from self._inner.instances(inputs)), strict=True))
        found[UNKNOWN] = iter(())
        start = 0
        while start < len(derived) and (room := self._size - self._instances) > 0:
            # Enough facts to fill half of the room left, at the average so far.
            batch = derived[start : start + 1 + room * self._facts // (self._instances + 1) // 2]
            start += len(batch)
            for key, rest in zip(batch, (yield from self._inner.instances(batch)), strict=True):
                instances: list[Instance] = []
                while part := list(islice(rest, _INSTANCES_PER_CALL)):
                    instances += part
                    yield from self.work.spend(_STEPS_PER_INSTANCE * len(part))
                found[key] = iter(instances)
                self._facts += 1
                self._instances += len(instances)
        beyond = [Instance(0, 0, (UNKNOWN,))]
        return [found[key] if key in found else iter(beyond) for key in keys]


class LostFacts(ClosureView):
    """A view of the facts that were lost when input facts were removed, leaving `rest`.

    Bodies keep only lost facts and the input facts in `watched`. Every real tree has a thinned
    copy here, so a leaf that is essential here is essential in the whole closure.
    """

    def __init__(self, view: ClosureView, rest: Hypergraph, watched: Collection[int]) -> None:
        super().__init__(view.hypergraph, view.goal, view.work)
        self._is_kept = cache(lambda fact: fact in watched or not rest.holds(fact))

    def instances(self, keys: Sequence[int]) -> Steps[list[Iterator[Instance]]]:
        return [map(self._thinned, each) for each in (yield from super().instances(keys))]

    def _thinned(self, instance: Instance) -> Instance:
        latest, rule, body = instance
        return Instance(latest, rule, tuple(filter(self._is_kept, body)))


def least_depth(hypergraph: Hypergraph, fact: int, work: Work) -> Steps[int]:
    return (yield from work.ask(lambda budget: hypergraph.depths([fact], budget)))[0]
