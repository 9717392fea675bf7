"""A SAT encoding of a tree that uses every leaf, where a node may be proved in several ways.

Each option gets a unary count of its uses. A tree exists when no node is proved more often than
its parents need it (after Verma, Seidl and Schwentick, 2005): where it is needed more often, a
subtree is repeated, which changes no leaf. Nodes on a cycle keep the unambiguous encoding, so the
caller must have removed every cycle that two branches reach.
"""

from collections import Counter

from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import Components, components_of, repeating_components
from whydl.provenance.closure.derivability import deriver_of
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.sat.solver import Solver
from whydl.provenance.sat.tree_encoding import TreeFormula

# An occurrence is a node and an index. Each has an option, and an occurrence for each child.
Occurrence = tuple[int, int]
Tree = dict[Occurrence, tuple[int, list[Occurrence]]]

# The variable at index k says that the number is more than k.
Unary = list[int]


def cover(
    graph: AndOrGraph, leaves: frozenset[int], several: bool, work: Work
) -> Steps[Tree | None]:
    """A tree with all of `leaves`, which is unambiguous unless `several` ways are allowed."""
    components = yield from components_of(graph)
    enough = (yield from _enough_occurrences(graph, components)) if several else {}
    limit = 1  # Small counts usually suffice and are cheap to encode, so they are tried first.
    while True:
        most = {node: min(count, limit) for node, count in enough.items() if limit > 1}
        formula = TreeFormula(graph, work)
        yield from formula.encode(components, most)
        if not formula.leaf.keys() >= leaves:
            return None
        for variable in formula.leaf.values():
            formula.solver.add([variable])
        counts = yield from _proved_no_more_than_needed(formula, most)
        if (yield from formula.solve()):
            return (yield from _tree(formula, counts))
        if limit >= max(enough.values(), default=1):
            return None
        limit *= 3


def _enough_occurrences(graph: AndOrGraph, components: Components) -> Steps[dict[int, int]]:
    """An upper bound on the different subtrees that each node needs, where that is above one.

    There are three bounds: each subtree must add a leaf that is not essential, the children must
    offer that many different subtrees, and the parents must have that many places for the node.
    """
    repeating = (yield from repeating_components(graph, components)) - components.cyclic
    if not repeating:
        return {}
    deriver = yield from deriver_of(graph)
    always = yield from deriver.necessary(deriver.leaf_options)
    bit = {leaf: place for place, leaf in enumerate(deriver.leaf_options.keys() - always)}
    below = [0] * len(components.members)
    enough = dict.fromkeys(components.nodes, 1)
    for node in components.nodes:
        number, usable = components.of[node], 0
        for option in graph.options[node]:
            if graph.rule[option] is None and graph.fact[node] in bit:
                below[number] |= 1 << bit[graph.fact[node]]
            for child in graph.body[option]:
                below[number] |= below[components.of[child]]
            usable += max(map(enough.__getitem__, graph.body[option]), default=1)
            yield None
        if number in repeating:
            enough[node] = max(1, min(usable, below[number].bit_count()))
    provided = Counter({ROOT: 1})
    for node in reversed(components.nodes):
        enough[node] = max(1, min(enough[node], provided[node]))
        places: dict[int, int] = {}
        for option in graph.options[node]:
            for child, count in Counter(graph.body[option]).items():
                places[child] = max(count, places.get(child, 0))
            yield None
        for child, count in places.items():
            provided[child] += count * enough[node]
    return {node: count for node, count in enough.items() if count > 1}


def _proved_no_more_than_needed(
    formula: TreeFormula, most: dict[int, int]
) -> Steps[dict[int, Unary]]:
    graph, solver = formula.graph, formula.solver
    counts: dict[int, Unary] = {}
    needs: dict[int, list[Unary]] = {node: [] for node in most}
    for option, variable in formula.option.items():
        body = graph.body[option]
        useful = max([most.get(child, 1) for child in body], default=1)
        count = counts[option] = [variable]
        while len(count) < min(useful, most.get(graph.head[option], 1)):
            count.append(solver.variable())
            solver.add((-count[-1], count[-2]))
        for child in body:
            if child in needs:
                needs[child].append(count)
        yield None
    for node, limit in most.items():
        proofs = [counts[option] for option in graph.options[node]]
        proved = yield from _sum(solver, proofs, limit + 1, at_least=True)
        needed = yield from _sum(solver, needs[node], limit, at_least=False)
        for index, variable in enumerate(proved):
            solver.add([-variable, *needed[index : index + 1]])
    return counts


def _sum(solver: Solver, terms: list[Unary], limit: int, at_least: bool) -> Steps[Unary]:
    """A number up to `limit` that is at least, or else at most, the sum of the terms."""
    while len(terms) > 1:
        sums = terms[len(terms) // 2 * 2 :]
        for left, right in zip(terms[::2], terms[1::2], strict=False):
            total = [solver.variable() for _ in range(min(limit, len(left) + len(right)))]
            for i in range(len(left) + 1):
                for j in range(min(len(right), len(total) - i) + 1):
                    if at_least and i + j:
                        reached = left[max(i - 1, 0) : i] + right[max(j - 1, 0) : j]
                        solver.add([*(-variable for variable in reached), total[i + j - 1]])
                    elif not at_least and i + j < len(total):
                        solver.add([*left[i : i + 1], *right[j : j + 1], -total[i + j]])
                yield None
            sums.append(total)
        terms = sums
    return terms[0][:limit]


def _tree(formula: TreeFormula, counts: dict[int, Unary]) -> Steps[Tree]:
    """The model's tree. Each use of a node takes its next subtree, or else repeats its last."""
    graph, model = formula.graph, formula.model
    chosen: dict[int, list[int]] = {}
    for option, count in counts.items():
        if times := sum(model[variable] > 0 for variable in count):
            chosen.setdefault(graph.head[option], []).extend([option] * times)
        yield None
    handed: Counter[int] = Counter()
    tree: Tree = {}
    for node, options in chosen.items():
        for index, option in enumerate(options):
            children = []
            for child in graph.body[option]:
                children.append((child, min(handed[child], len(chosen[child]) - 1)))
                handed[child] += 1
            tree[node, index] = option, children
        yield None
    return tree
