"""Dropping options that only a tree with a fact below itself can use.

Some nodes are above a node on every way down to it, and some are in every tree of it. An option
is useless if one of the first kind for its head is of the second kind for a child. Without such
options more nodes become unavoidable, so this repeats. It spares the solver long arguments about
cycles, such as that no path can go round the rest of a graph and come back through the same gate.
"""

from collections import deque

from whydl.provenance.closure.and_or_graph import ROOT, Grammar
from whydl.provenance.closure.components import shape_of
from whydl.provenance.closure.derivability import deriver_of, productive
from whydl.provenance.resumable import Steps

_MOST_BITS = 1 << 28
_MOST_PASSES = 20


def without_circular_options(grammar: Grammar) -> Steps[Grammar]:
    """A view with the same non-recursive trees, and so the same unambiguous ones."""
    for _ in range(_MOST_PASSES):
        shape = yield from shape_of(grammar)
        on_cycles = [node for number in shape.cyclic for node in shape.components[number]]
        if not 0 < len(on_cycles) * len(shape.nodes) < _MOST_BITS:
            break
        own = dict.fromkeys(shape.nodes, 0) | {node: 1 << at for at, node in enumerate(on_cycles)}
        above = yield from _always_above(grammar, own)
        below = yield from _always_below(grammar, own)
        options: list[list[int]] = [[] for _ in grammar.options]
        for node in shape.nodes:
            options[node] = [
                option
                for option in grammar.options[node]
                if not any(above[node] & below[child] for child in grammar.body[option])
            ]
            yield None
        if all(len(options[node]) == len(grammar.options[node]) for node in shape.nodes):
            break
        pruned = yield from productive(grammar.with_options(options))
        assert pruned is not None, "a shallowest proof is non-recursive"
        grammar = pruned
    return grammar


def _always_above(grammar: Grammar, own: dict[int, int]) -> Steps[dict[int, int]]:
    """Each node's dominators, itself included, as the union of their `own` bits."""
    above = {ROOT: own[ROOT]}
    queue, queued = deque([ROOT]), {ROOT}
    while queue:
        node = queue.popleft()
        queued.remove(node)
        for child in grammar.children(node):
            mask = above.get(child, -1) & (above[node] | own[child])
            if mask != above.get(child):
                above[child] = mask
                if child not in queued:
                    queued.add(child)
                    queue.append(child)
        yield None
    return above


def _always_below(grammar: Grammar, own: dict[int, int]) -> Steps[dict[int, int]]:
    deriver = yield from deriver_of(grammar)
    derived = yield from deriver.derive(deriver.leaf_options)
    usable = {node: grammar.options[node] for node in derived if node in own}
    return (yield from deriver.in_every_tree(usable, lambda option: own[grammar.head[option]]))
