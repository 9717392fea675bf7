"""One tree that uses every leaf of a grammar, where a node may be proved in several ways.

Each option gets a count, in unary. A tree exists when no node is proved more often than it is
needed (after Verma, Seidl and Schwentick, 2005): a spare need repeats a subtree, which changes no
leaf. Nodes on a cycle keep the unambiguous encoding, so the caller must have removed every cycle
that two branches reach.
"""

from collections import Counter

from whydl.provenance.closure.and_or_graph import ROOT, Grammar
from whydl.provenance.closure.components import Shape, repeating_components, shape_of
from whydl.provenance.closure.derivability import deriver_of
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.sat.solver import Solver
from whydl.provenance.sat.tree_encoding import Formula

# An occurrence is a node and an index. Each has an option, and an occurrence for each child.
Occurrence = tuple[int, int]
Tree = dict[Occurrence, tuple[int, list[Occurrence]]]

# The variable at index k says that the number is more than k.
Unary = list[int]


def cover(
    grammar: Grammar, leaves: frozenset[int], several: bool, work: Work
) -> Steps[Tree | None]:
    """A tree with all of `leaves`, which is unambiguous unless `several` ways are allowed."""
    shape = yield from shape_of(grammar)
    enough = (yield from _enough_occurrences(grammar, shape)) if several else {}
    limit = 1
    while True:
        most = {node: min(count, limit) for node, count in enough.items() if limit > 1}
        formula = Formula(grammar, work)
        yield from formula.encode(shape, most)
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


def _enough_occurrences(grammar: Grammar, shape: Shape) -> Steps[dict[int, int]]:
    """How many different subtrees a node can be worth, where that is more than one.

    Each must bring a leaf of its own that some supports lack, there cannot be more of them than
    the children can use, and no more than the parents provide.
    """
    repeating = (yield from repeating_components(grammar, shape)) - shape.cyclic
    if not repeating:
        return {}
    deriver = yield from deriver_of(grammar)
    always = yield from deriver.necessary(deriver.leaf_options)
    bit = {leaf: place for place, leaf in enumerate(deriver.leaf_options.keys() - always)}
    below = [0] * len(shape.components)
    enough = dict.fromkeys(shape.nodes, 1)
    for node in shape.nodes:
        number, usable = shape.component[node], 0
        for option in grammar.options[node]:
            if grammar.rule[option] is None and grammar.fact[node] in bit:
                below[number] |= 1 << bit[grammar.fact[node]]
            for child in grammar.body[option]:
                below[number] |= below[shape.component[child]]
            usable += max(map(enough.__getitem__, grammar.body[option]), default=1)
            yield None
        if number in repeating:
            enough[node] = max(1, min(usable, below[number].bit_count()))
    provided = Counter({ROOT: 1})
    for node in reversed(shape.nodes):
        enough[node] = max(1, min(enough[node], provided[node]))
        places: dict[int, int] = {}
        for option in grammar.options[node]:
            for child, count in Counter(grammar.body[option]).items():
                places[child] = max(count, places.get(child, 0))
            yield None
        for child, count in places.items():
            provided[child] += count * enough[node]
    return {node: count for node, count in enough.items() if count > 1}


def _proved_no_more_than_needed(formula: Formula, most: dict[int, int]) -> Steps[dict[int, Unary]]:
    grammar, solver = formula.grammar, formula.solver
    counts: dict[int, Unary] = {}
    needs: dict[int, list[Unary]] = {node: [] for node in most}
    for option, variable in formula.option.items():
        body = grammar.body[option]
        useful = max([most.get(child, 1) for child in body], default=1)
        count = counts[option] = [variable]
        while len(count) < min(useful, most.get(grammar.head[option], 1)):
            count.append(solver.variable())
            solver.add((-count[-1], count[-2]))
        for child in body:
            if child in needs:
                needs[child].append(count)
        yield None
    for node, limit in most.items():
        proofs = [counts[option] for option in grammar.options[node]]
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


def _tree(formula: Formula, counts: dict[int, Unary]) -> Steps[Tree]:
    """Hand a node's occurrences to the places that need it. Spare places share the last."""
    grammar, model = formula.grammar, formula.model
    chosen: dict[int, list[int]] = {}
    for option, count in counts.items():
        if times := sum(model[variable] > 0 for variable in count):
            chosen.setdefault(grammar.head[option], []).extend([option] * times)
        yield None
    handed: Counter[int] = Counter()
    tree: Tree = {}
    for node, options in chosen.items():
        for index, option in enumerate(options):
            children = []
            for child in grammar.body[option]:
                children.append((child, min(handed[child], len(chosen[child]) - 1)))
                handed[child] += 1
            tree[node, index] = option, children
        yield None
    return tree
