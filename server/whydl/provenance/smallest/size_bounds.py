"""Bounds on the size of supports, from an AND/OR graph alone."""

from heapq import heapify, heappop, heappush
from math import ceil

from whydl.provenance.closure.and_or_graph import ROOT, UNKNOWN, AndOrGraph
from whydl.provenance.closure.components import components_of
from whydl.provenance.closure.derivability import Deriver
from whydl.provenance.proof import Found
from whydl.provenance.resumable import Steps

# A tolerance for sums of fractions, so that rounding up never overshoots.
_ROUNDING = 1e-6
# Caps the cost of one union in `small_support`.
_LARGEST_SET = 500


def least_sizes(deriver: Deriver, circular: bool) -> Steps[dict[int, int]]:
    """For each option but plain leaves, a lower bound on the supports whose trees use it.

    Each leaf's cost of 1 is split evenly among the nodes that use it. The shares along one branch
    of a tree, whose nodes differ, then add up to no more than the support's size. An option costs
    the lightest way down to it, its own share, and the heaviest branch that must lie below it.
    With `circular` trees the part below may run through the part above, so on a cycle the two
    do not add.
    """
    graph = deriver.graph
    share = yield from _shares(deriver, circular)
    below = yield from _heaviest_branches(deriver, share)
    above = yield from _lightest_ways_down(graph, share)
    on_cycle: set[int] = set()
    if circular:
        components = yield from components_of(graph)
        on_cycle = {node for number in components.cyclic for node in components.members[number]}
    sizes = {}
    for node, way in above.items():
        for option in () if graph.is_leaf(node) else graph.options[node]:
            upper = way + share[option]
            lower = max(map(below.__getitem__, graph.body[option]), default=0)
            weight = max(upper, lower) if node in on_cycle else upper + lower
            sizes[option] = ceil(weight - _ROUNDING)
            if not option & 255:
                yield None
    return sizes


def _shares(deriver: Deriver, circular: bool) -> Steps[list[float]]:
    """For each option, its share of the cost of the leaves in its body."""
    graph = deriver.graph
    # The leaves that a child stands for: itself if it is a leaf, or else its body, if that is all
    # leaves and the child has one option and one parent.
    adds: dict[int, list[int]] = {}
    for node, fact in enumerate(graph.fact):
        if graph.is_leaf(node):
            adds[node] = [] if fact == UNKNOWN else [fact]
        if not node & 255:
            yield None
    for node, (first, *others) in enumerate(graph.options):
        body = graph.body[first]
        only_leaves = body and not others and all(map(graph.is_leaf, body))
        if only_leaves and node != ROOT and len({graph.head[o] for o in deriver.uses[node]}) == 1:
            adds[node] = [fact for child in body for fact in adds[child]]
        if not node & 63:
            yield None
    users: dict[int, list[int]] = {}
    for option, body in enumerate(graph.body):
        if graph.head[option] not in adds:
            for fact in {fact for child in body if child in adds for fact in adds[child]}:
                users.setdefault(fact, []).append(option)
        if not option & 255:
            yield None
    share = [0.0] * len(graph.body)
    for count, options in enumerate(users.values()):
        heads = len({graph.head[option] for option in options}) if len(options) > 1 else 1
        if len(options) == 2 and not circular:
            # Two options that use each other's head, as for an undirected edge, cannot both be on
            # one branch, so each may bear the whole cost.
            one, other = options
            if graph.head[one] in graph.body[other] and graph.head[other] in graph.body[one]:
                heads = 1
        for option in options:
            share[option] += 1 / heads
        if not count & 255:
            yield None
    return share


def _heaviest_branches(deriver: Deriver, share: list[float]) -> Steps[dict[int, float]]:
    """The least, over a node's trees, of the heaviest branch (Knuth, 1977)."""
    graph = deriver.graph
    missing = [len(body) for body in graph.body]
    heap = [(0.0, graph.head[option]) for option, count in enumerate(missing) if not count]
    heapify(heap)
    weights: dict[int, float] = {}
    while heap:
        weight, node = heappop(heap)
        if node not in weights:
            weights[node] = weight
            for use in deriver.uses.get(node, ()):
                missing[use] -= 1
                if not missing[use] and graph.head[use] not in weights:
                    heappush(heap, (weight + share[use], graph.head[use]))
            if not node & 31:
                yield None
    return weights


def _lightest_ways_down(graph: AndOrGraph, share: list[float]) -> Steps[dict[int, float]]:
    ways = {ROOT: 0.0}
    heap = [(0.0, ROOT)]
    while heap:
        way, node = heappop(heap)
        if way == ways[node]:
            for option in graph.options[node]:
                further = way + share[option]
                for child in graph.body[option]:
                    if child not in ways or further < ways[child]:
                        ways[child] = further
                        if not graph.is_leaf(child):
                            heappush(heap, (further, child))
                if not option & 255:
                    yield None
    return ways


def small_support(deriver: Deriver) -> Steps[Found]:
    """A small support, found greedily: each node takes the option that needs the fewest leaves.

    Large sets are only counted, as if they had no leaf in common, which keeps this linear.
    """
    graph = deriver.graph
    missing = [len(body) for body in graph.body]
    heap = [
        (int(graph.rule[option] is None), option)
        for option, count in enumerate(missing)
        if not count
    ]
    heapify(heap)
    choice: dict[int, int] = {}
    sets: dict[int, frozenset[int]] = {}
    uncounted: dict[int, int] = {}

    def union(option: int) -> tuple[frozenset[int], int]:
        if graph.rule[option] is None:
            return frozenset([graph.fact[graph.head[option]]]), 0
        body = set(graph.body[option])
        return frozenset().union(*[sets[c] for c in body]), sum([uncounted[c] for c in body])

    while ROOT not in choice:
        size, option = heappop(heap)
        node = graph.head[option]
        if node in choice:
            continue
        choice[node] = option
        sets[node], uncounted[node] = union(option) if size < _LARGEST_SET else (frozenset(), size)
        for use in deriver.uses.get(node, ()):
            missing[use] -= 1
            if not missing[use] and graph.head[use] not in choice:
                leaves, more = union(use)
                heappush(heap, (len(leaves) + more, use))
                yield None
    return graph.found(graph.reached(choice))
