"""Supports of trees in which one fact may be proved in several ways.

A node's family of supports is the least solution of: take an option, one support of each node of
its body, and their union. This finds it bottom-up, keeping each set once per node however many
trees share it. Long bodies are joined two at a time, so partial unions are kept once as well.

A set is a bit mask. For non-recursive trees it has further bits for the nodes of the same
component that the tree holds: only those can be its ancestors, and a head must not be among them.
"""

from functools import partial
from heapq import heappop, heappush
from typing import NamedTuple

from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.and_or_graph import ROOT, UNKNOWN, AndOrGraph, size_of
from whydl.provenance.closure.components import Components, bits_of
from whydl.provenance.closure.derivability import deriver_of
from whydl.provenance.closure.landmarks import disjoint_landmarks
from whydl.provenance.proof import Found, ProofStep, Stream, build_proof
from whydl.provenance.resumable import Steps

# A limited search goes on while at least one union in this many gives a new support.
_STEPS_PER_SUPPORT = 200
# Caps the cost of the A* estimate, which tests every landmark against every set.
_MOST_LANDMARKS = 100

_NONE = -1


class _Join(NamedTuple):
    """One step of a body: a set of `left` united with a set of `right` is a set of `result`.

    All three are places. A place is a node, or a prefix of an option's body. `left` is `_NONE` for
    the empty prefix.
    """

    left: int
    right: int
    result: int
    option: int


class Families:
    """One bottom-up search for the family of supports of every node, driven by an agenda."""

    def __init__(self, graph: AndOrGraph, components: Components, non_recursive: bool) -> None:
        self.graph = graph
        self.components = components
        self.non_recursive = non_recursive
        self.unions = 0  # so far
        self._by_size = False
        self._most = 0.0
        self._landmarks: list[int] = []
        self._leaves: list[int] = []  # by bit
        self._always: frozenset[int] = frozenset()  # the essential leaves, which get no bit
        self._leaf_bits = 0
        self._counted_bits = 0
        self._own_bit: dict[int, int] = {}
        self._joins: dict[int, list[_Join]] = {}  # by `left` and by `right`
        self._distance = {ROOT: 0}  # by place
        # Back-pointers for proofs: an option, with the items of its body or of a prefix of it.
        self._items: list[tuple[int, tuple[int, ...]]] = []
        self._agenda: list[tuple[int, int, int, int, int]] = []
        self._offered: dict[int, dict[int, list[int]]] = {}  # place, leaf bits: the node bits
        self._taken: dict[int, list[tuple[int, int]]] = {_NONE: [(0, _NONE)]}  # masks and items

    def supports(self, listed: Listed, steps: float) -> Stream:
        """The supports that `listed` lacks, working nearest the root first, while `steps` last."""
        return self._search(listed, steps, float("inf"))

    def by_size(self, listed: Listed, steps: float, most: float) -> Stream:
        """The supports of up to `most` facts that `listed` lacks, smallest first.

        This is A*: a set's priority is its size plus the number of landmarks that it misses.
        """
        self._by_size = True
        return self._search(listed, steps, most)

    def _search(self, listed: Listed, steps: float, most: float) -> Stream:
        yield from self._prepare(most)
        while self._agenda:
            _, _, item, place, mask = heappop(self._agenda)
            if place == ROOT:
                bits = bits_of(mask & self._leaf_bits)
                leaves = self._always.union([self._leaves[bit] for bit in bits])
                if not listed.rules_out(leaves):
                    steps += _STEPS_PER_SUPPORT
                    yield Found(leaves, partial(_proof, self.graph, self._items, item))
            self._taken.setdefault(place, []).append((mask, item))
            for join in self._joins.get(place, ()):
                if join.left == place:
                    steps -= yield from self._unite(
                        join, [(mask, item)], self._taken.get(join.right, [])
                    )
                if join.right == place:
                    steps -= yield from self._unite(
                        join, self._taken.get(join.left, []), [(mask, item)]
                    )
            if steps < 0:
                return False
            yield None
        return True

    def _prepare(self, most: float) -> Steps[None]:
        graph, components = self.graph, self.components
        deriver = yield from deriver_of(graph)
        self._always = frozenset((yield from deriver.necessary(deriver.leaf_options)))
        self._leaves = [leaf for leaf in deriver.leaf_options if leaf not in self._always]
        bit = {leaf: place for place, leaf in enumerate(self._leaves)}
        self._leaf_bits = self._counted_bits = (1 << len(bit)) - 1
        if UNKNOWN in bit:
            self._counted_bits ^= 1 << bit[UNKNOWN]
        self._most = most - size_of(self._always)
        if self._by_size:
            for landmark in (yield from disjoint_landmarks(deriver)):
                if landmark[0] in bit and len(self._landmarks) < _MOST_LANDMARKS:
                    self._landmarks.append(sum(1 << bit[leaf] for leaf in landmark))
        if self.non_recursive:
            for number in components.cyclic:
                for place, node in enumerate(components.members[number], len(bit)):
                    self._own_bit[node] = place
        places = len(graph.options)
        nodes = [ROOT]
        for node in nodes:
            for option in graph.options[node]:
                body, left = graph.body[option], _NONE
                if not body:
                    leaf = graph.fact[node]
                    is_leaf = graph.rule[option] is None and leaf in bit
                    self._offer(node, 1 << bit[leaf] if is_leaf else 0, option, _NONE, _NONE)
                for position, child in enumerate(body, 1):
                    if child not in self._distance:
                        self._distance[child] = self._distance[node] + 1
                        nodes.append(child)
                    result = node
                    if position < len(body):
                        result, places = places, places + 1
                        self._distance[result] = self._distance[node]
                    join = _Join(left, child, result, option)
                    self._joins.setdefault(left, []).append(join)
                    self._joins.setdefault(child, []).append(join)
                    left = result
                yield None

    def _unite(
        self, join: _Join, lefts: list[tuple[int, int]], rights: list[tuple[int, int]]
    ) -> Steps[int]:
        head, component = self.graph.head[join.option], self.components.of
        kept = -1 if component[head] == component[join.right] else self._leaf_bits
        forbidden = 1 << self._own_bit[head] if head in self._own_bit else 0
        count = 0
        for right_mask, right in rights:
            right_mask &= kept
            if right_mask & forbidden:
                count += 1
                continue
            for left_mask, left in lefts:
                self._offer(join.result, left_mask | right_mask, join.option, left, right)
                count += 1
                if not count & 127:
                    yield None
        return count

    def _offer(self, place: int, mask: int, option: int, left: int, right: int) -> None:
        """Queue a set, unless the place has the same leaves with a subset of its node bits."""
        self.unions += 1
        if place in self._own_bit:
            mask |= 1 << self._own_bit[place]
        leaves = mask & self._leaf_bits
        nodes = mask ^ leaves
        size = (mask & self._counted_bits).bit_count()
        if self._by_size:
            order = size + [mask & landmark for landmark in self._landmarks].count(0), -size
            if order[0] > self._most:
                return
        else:
            # Each place gets one set before any gets more, so that every set can reach the root.
            order = self._distance[place] if place in self._offered else -1, size
        rivals = self._offered.setdefault(place, {}).setdefault(leaves, [])
        for rival in rivals:
            if rival | nodes == nodes:
                return
        rivals.append(nodes)
        before = () if left == _NONE else self._items[left][1]
        self._items.append((option, before if right == _NONE else (*before, right)))
        heappush(self._agenda, (*order, len(self._items) - 1, place, mask))


def _proof(
    graph: AndOrGraph, items: list[tuple[int, tuple[int, ...]]], root: int
) -> list[ProofStep]:
    def explain(item: int) -> tuple[int, int | None, tuple[int, ...]]:
        option, children = items[item]
        return graph.fact[graph.head[option]], graph.rule[option], children

    return build_proof(root, explain)
