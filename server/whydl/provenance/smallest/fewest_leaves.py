"""The tree with fewest leaves, by Knuth's generalisation of Dijkstra's algorithm (1977).

A node costs the least, over its instances, of the sum of its children's costs. A leaf costs its
weight each time that it occurs. Nodes are settled in order of cost, and here all those of one cost
at once, in a wave. A node takes an instance whose children are of earlier waves, so the tree has
no cycle and proves each node in one way.
"""

from functools import partial
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from whydl.base.interning import Column
from whydl.provenance.closure.and_or_graph import ROOT
from whydl.provenance.proof import Found, build_proof
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.smallest.flat_closure import FlatClosure, distinct, spend_on

# The cost and the wave of a node that was not settled.
NEVER = (1 << 31) - 1
# A tree can have exponentially many leaves. Those with this many or more count as equal.
_DEAREST = NEVER - 1
# An instance's tally has the number of its unsettled children in these low bits, and the cost of
# the others above them, so that one addition updates both.
_COUNT_BITS = 16
_COUNT_MASK = (1 << _COUNT_BITS) - 1


class Costs(NamedTuple):
    """`cost` and `wave` are by node, and `tally` by instance. Only a settled cost is final."""

    cost: Column
    wave: Column
    tally: Column


class _Queue:
    """Nodes by their least cost so far, in a bucket for each cost."""

    def __init__(self, size: int) -> None:
        self.cost = np.full(size, NEVER)
        self.levels: list[int] = []  # a heap of the buckets' costs
        self._buckets: dict[int, list[Column]] = {}

    def offer(self, nodes: Column, costs: Column) -> int:
        """Lower these nodes' costs. Gives the number of buckets that grew."""
        costs = np.minimum(costs, _DEAREST)
        (lower,) = (costs < self.cost.take(nodes)).nonzero()
        if not len(lower):
            return 0
        nodes = nodes.take(lower)
        np.minimum.at(self.cost, nodes, costs.take(lower))
        pairs = distinct(self.cost.take(nodes) << 32 | nodes)
        costs, nodes = pairs >> 32, pairs & 0xFFFFFFFF
        starts = [0, *((costs[1:] != costs[:-1]).nonzero()[0] + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], len(nodes)], strict=True):
            if (level := costs.item(start)) not in self._buckets:
                self._buckets[level] = []
                heappush(self.levels, level)
            self._buckets[level].append(nodes[start:stop])
        return len(starts)

    def pop(self) -> tuple[int, Column]:
        """The least cost in the queue, and the nodes that still have it, ascending."""
        level = heappop(self.levels)
        nodes = np.concatenate(self._buckets.pop(level))
        return level, np.sort(nodes[self.cost.take(nodes) == level])


def least_costs(
    closure: FlatClosure,
    weights: Column,
    work: Work,
    optimistic: bool = False,
    most: int = NEVER,
    by_branch: bool = False,
) -> Steps[Costs]:
    """Settle the nodes up to the goal. `weights` is by node, and counts for input facts.

    If `optimistic`, a node that was not read costs nothing, and all nodes up to a cost of `most`
    are settled. Otherwise only real trees count. With `by_branch`, an instance costs its dearest
    child plus the weights of all its children, which are 0 or 1. A leaf then costs 1, unless its
    weight has paid for it.
    """
    queue, wave = _Queue(len(closure.fact)), np.full(len(closure.fact), NEVER)
    tally = np.diff(closure.body.starts)
    free = closure.head[tally == 0]
    if optimistic:
        free = np.concatenate([free, np.flatnonzero(~closure.is_read)])
    queue.offer(free, np.zeros(len(free), np.int64))
    (inputs,) = closure.is_input.nonzero()
    queue.offer(inputs, 1 - weights.take(inputs) if by_branch else weights.take(inputs))
    yield from spend_on(len(tally) // 4 + len(wave), work)
    waves = 0
    while queue.levels and queue.levels[0] <= most and (optimistic or wave[ROOT] == NEVER):
        level, nodes = queue.pop()
        wave[nodes] = waves
        waves += 1
        for part in closure.uses.parts(nodes):
            uses, counts = closure.uses.of(part)
            added = weights.take(part).repeat(counts) if by_branch else level
            np.add.at(tally, uses, (added << _COUNT_BITS) - 1)
            tallies = tally.take(uses)
            (ready,) = (tallies & _COUNT_MASK == 0).nonzero()
            heads = closure.head.take(uses.take(ready))
            buckets = queue.offer(heads, (tallies.take(ready) >> _COUNT_BITS) + level * by_branch)
            yield from spend_on(len(uses) + 30 * buckets, work)
    return Costs(queue.cost, wave, tally)


def fewest_leaves(closure: FlatClosure, work: Work) -> Steps[Found | None]:
    """The tree with fewest leaves, or None if the part that was read has no tree."""
    costs = yield from least_costs(closure, np.ones(len(closure.fact), np.int64), work)
    if costs.wave[ROOT] == NEVER:
        return None
    steps: dict[int, tuple[int, int | None, list[int]]] = {}
    pending = [ROOT]
    while pending:
        if (node := pending.pop()) in steps:
            continue
        fact = closure.fact.item(node)
        if closure.is_input[node] and costs.cost[node] == 1:
            steps[node] = fact, None, []
        else:
            steps[node] = fact, *(yield from _cheapest_instance(closure, costs, node, work))
            pending += steps[node][2]
    leaves = frozenset(fact for fact, rule, _ in steps.values() if rule is None)
    return Found(leaves, partial(build_proof, ROOT, steps.__getitem__))


def _cheapest_instance(
    closure: FlatClosure, costs: Costs, node: int, work: Work
) -> Steps[tuple[int, list[int]]]:
    """The rule and body that settled a node. Of several, the least in that order."""
    options, _ = closure.options.of(np.array([node]))
    yield from spend_on(len(options), work)
    tallies = costs.tally.take(options)
    sums = np.minimum(tallies >> _COUNT_BITS, _DEAREST)
    options = options[(tallies & _COUNT_MASK == 0) & (sums == costs.cost[node])]
    children, widths = closure.body.of(options)
    too_late = costs.wave.take(children) >= costs.wave[node]
    options = np.delete(options, np.arange(len(options)).repeat(widths)[too_late])
    for order in (closure.rule.take, closure.body.lengths):
        values = order(options)
        options = options[values == values.min()]
    bodies = closure.body.of(options)[0].reshape(len(options), -1)
    for position in range(bodies.shape[1] if len(bodies) > 1 else 0):
        bodies = bodies[bodies[:, position] == bodies[:, position].min()]
    return closure.rule.item(options[0]), bodies[0].tolist()
