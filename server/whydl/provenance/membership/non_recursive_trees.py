"""Unfolding by ancestors, so that every tree of the result is non-recursive.

Only nodes of the same strongly connected component can be both above and below a node. A component
that at most one branch of a tree reaches is not unfolded, as the acyclicity clauses suffice there.
"""

from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import bits_of, components_of, repeating_components
from whydl.provenance.closure.derivability import productive
from whydl.provenance.resumable import Steps


def unfold_by_ancestors(graph: AndOrGraph) -> Steps[AndOrGraph]:
    components = yield from components_of(graph)
    bit: dict[int, int] = {}  # by node: its position in its component
    successors: dict[int, list[int]] = {}  # by component and bit, as masks
    for number in (yield from repeating_components(graph, components)) & components.cyclic:
        members = components.members[number]
        bit.update((node, place) for place, node in enumerate(members))
        successors[number] = []
        for node in members:
            inside = {child for child in graph.children(node) if components.of[child] == number}
            successors[number].append(sum(1 << bit[child] for child in inside))
            yield None

    unfolded = AndOrGraph()
    # A state is a node and the nodes of its component that it can reach without an ancestor.
    states: list[tuple[int, int]] = []
    numbers: dict[tuple[int, int], int] = {}

    def state_of(node: int, allowed: int) -> int:
        reach = 0
        if node in bit:
            reach = fresh = 1 << bit[node]
            while fresh:
                step = 0
                for place in bits_of(fresh):
                    step |= successors[components.of[node]][place]
                fresh = step & allowed & ~reach
                reach |= fresh
            reach ^= 1 << bit[node]
        if (node, reach) not in numbers:
            numbers[node, reach] = unfolded.add_node(graph.fact[node])
            states.append((node, reach))
        return numbers[node, reach]

    state_of(ROOT, -1)
    for state, (node, allowed) in enumerate(states):
        for option in graph.options[node]:
            body = graph.body[option]
            inside = {c for c in body if c in bit and components.of[c] == components.of[node]}
            if all(allowed >> bit[child] & 1 for child in inside):
                children = [state_of(child, allowed if child in inside else -1) for child in body]
                unfolded.add_option(state, graph.rule[option], tuple(children))
            yield None
    result = yield from productive(unfolded)
    assert result is not None, "a first proof is non-recursive"
    return result
