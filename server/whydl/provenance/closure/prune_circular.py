"""Pruning the options that occur only in trees where a fact is its own descendant.

An option is such if some node both dominates its head (lies on every path from the root to it) and
occurs in every tree of one of its children. Pruning makes more nodes unavoidable, so it repeats.
This spares the solver long refutations, such as that no simple path can enter a subgraph and leave
it through the same node.
"""

from collections import deque

from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import components_of
from whydl.provenance.closure.derivability import deriver_of, productive
from whydl.provenance.resumable import Steps

# Pruning is optional, so its cost is capped: 32 MB for each table of masks, and linear time.
_MOST_BITS = 1 << 28
_MOST_PASSES = 20


def without_circular_options(graph: AndOrGraph) -> Steps[AndOrGraph]:
    """A subgraph with the same non-recursive trees, and so the same unambiguous ones."""
    for _ in range(_MOST_PASSES):
        components = yield from components_of(graph)
        on_cycles = [node for number in components.cyclic for node in components.members[number]]
        if not 0 < len(on_cycles) * len(components.nodes) < _MOST_BITS:
            break
        own = dict.fromkeys(components.nodes, 0) | {
            node: 1 << at for at, node in enumerate(on_cycles)
        }
        above = yield from _always_above(graph, own)
        below = yield from _always_below(graph, own)
        options: list[list[int]] = [[] for _ in graph.options]
        for node in components.nodes:
            options[node] = [
                option
                for option in graph.options[node]
                if not any(above[node] & below[child] for child in graph.body[option])
            ]
            yield None
        if all(len(options[node]) == len(graph.options[node]) for node in components.nodes):
            break
        pruned = yield from productive(graph.with_options(options))
        assert pruned is not None, "a shallowest proof is non-recursive"
        graph = pruned
    return graph


def _always_above(graph: AndOrGraph, own: dict[int, int]) -> Steps[dict[int, int]]:
    """Each node's dominators, itself included, as the union of their `own` bits."""
    above = {ROOT: own[ROOT]}
    queue, queued = deque([ROOT]), {ROOT}
    while queue:
        node = queue.popleft()
        queued.remove(node)
        for child in graph.children(node):
            mask = above.get(child, -1) & (above[node] | own[child])
            if mask != above.get(child):
                above[child] = mask
                if child not in queued:
                    queued.add(child)
                    queue.append(child)
        yield None
    return above


def _always_below(graph: AndOrGraph, own: dict[int, int]) -> Steps[dict[int, int]]:
    """For each node, the nodes in every one of its trees, as the union of their `own` bits."""
    deriver = yield from deriver_of(graph)
    derived = yield from deriver.derive(deriver.leaf_options)
    usable = {node: graph.options[node] for node in derived if node in own}
    return (yield from deriver.in_every_tree(usable, lambda option: own[graph.head[option]]))
