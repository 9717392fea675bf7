"""Membership for arbitrary trees, by condensing the cycles.

A tree that enters a strongly connected component can go round it any number of times. So it can
collect every leaf that hangs off an instance inside the component, and then leave by one instance
that has no child inside. That gives an acyclic graph with a node per component, to which the
counting encoding applies. A tree of that graph is expanded into a proof by adding the tours of
each component.
"""

from collections.abc import Iterable, Iterator

from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import Components, components_of
from whydl.provenance.membership.counting_encoding import Occurrence, Tree, cover
from whydl.provenance.proof import ProofStep
from whydl.provenance.resumable import Steps, Work

_NO_FACT = -2

_Step = tuple[int, int]  # an option, and a position in its body


def cover_by_any_tree(
    graph: AndOrGraph, leaves: frozenset[int], work: Work
) -> Steps[list[ProofStep] | None]:
    components = yield from components_of(graph)
    condensed = yield from _condense(graph, components)
    tree = yield from cover(condensed, leaves, True, work)
    return (tree and (yield from _ProofBuilder(graph, components).proof(condensed, tree))) or None


def _onward(graph: AndOrGraph, components: Components, option: int) -> int | None:
    """The position of the option's first child in its head's component."""
    own = components.of[graph.head[option]]
    body = graph.body[option]
    return next((at for at, child in enumerate(body) if components.of[child] == own), None)


def _sides(graph: AndOrGraph, components: Components, members: list[int]) -> Iterator[_Step]:
    """The other children of the options that stay inside a component."""
    for node in members:
        for option in graph.options[node]:
            if (onward := _onward(graph, components, option)) is not None:
                yield from ((option, at) for at in range(len(graph.body[option])) if at != onward)


def _condense(graph: AndOrGraph, components: Components) -> Steps[AndOrGraph]:
    """The acyclic graph. It has two nodes for each component, and then some helper nodes.

    The first node stands for one tree of the component, and the `rule` of each of its options is
    the original option by which that tree leaves. The second stands for all leaves below it.
    """
    condensed = AndOrGraph()
    count = len(components.members)
    for _ in range(2 * count):
        condensed.add_node(_NO_FACT)

    def one_tree_of(node: int) -> int:
        return count - 1 - components.of[node]

    def all_leaves_below(node: int) -> int:
        return count + components.of[node]

    for number, members in enumerate(components.members):
        collected = []
        if number in components.cyclic:
            sides = {
                all_leaves_below(graph.body[o][at]) for o, at in _sides(graph, components, members)
            }
            collected.append(condensed.add_node(_NO_FACT))
            condensed.add_option(collected[0], 0, tuple(sorted(sides)))
        below: set[int] = set()
        for node in members:
            for option in graph.options[node]:
                children = [one_tree_of(child) for child in graph.body[option]]
                below.update(map(all_leaves_below, graph.body[option]))
                if graph.rule[option] is None:
                    children.append(condensed.add_node(graph.fact[node]))
                    condensed.add_option(children[0], None)
                    below.add(children[0])
                if _onward(graph, components, option) is None:
                    condensed.add_option(one_tree_of(node), option, (*children, *collected))
                yield None
        condensed.add_option(count + number, 0, tuple(sorted(below - {count + number})))
    return condensed


class _ProofBuilder:
    """A proof under construction from a condensed tree, as a graph with one option per node.

    It starts as a copy of every node with its first proof, and later nodes are built on those.
    """

    def __init__(self, graph: AndOrGraph, components: Components) -> None:
        self.graph = graph
        self.components = components
        self.built = AndOrGraph()
        self.original: list[int] = []  # by built node
        self.placed: set[int] = set()  # nodes whose first proof is in the tree

    def proof(self, condensed: AndOrGraph, tree: Tree) -> Steps[list[ProofStep]]:
        graph, count = self.graph, len(self.components.members)
        for node, (first, *_) in enumerate(graph.options):
            self.original.append(node)
            self.built.add_node(graph.fact[node])
            self.built.add_option(node, graph.rule[first], graph.body[first])
        proved: dict[Occurrence, int] = {}
        for occurrence in sorted((each for each in tree if each[0] < count), reverse=True):
            choice, children = tree[occurrence]
            option = condensed.rule[choice]
            assert option is not None
            subtrees = {}
            for at, child in enumerate(graph.body[option]):
                subtrees[at] = yield from self._reach(child, proved[children[at]])
            proved[occurrence] = yield from self._go_round(self._add(option, subtrees))
        root = yield from self._reach(ROOT, proved[ROOT, 0])
        return self.built.proof((), root)

    def _add(self, option: int, subtrees: dict[int, int]) -> int:
        """A node with these subtrees, by position, and first proofs for its other children."""
        graph = self.graph
        body = graph.body[option]
        pending = [child for at, child in enumerate(body) if at not in subtrees]
        if graph.rule[option] is None:
            pending.append(graph.head[option])
        for node in pending:
            if node not in self.placed:
                self.placed.add(node)
                pending += graph.body[graph.options[node][0]]
        self.original.append(graph.head[option])
        node = self.built.add_node(graph.fact[graph.head[option]])
        children = tuple(subtrees.get(at, child) for at, child in enumerate(body))
        self.built.add_option(node, graph.rule[option], children)
        return node

    def _ways_down(self, starts: Iterable[int], end: int | None) -> Steps[dict[int, _Step | None]]:
        """A breadth-first tree from `starts`. With `end`, it stays in that node's component."""
        component = self.components.of
        ways: dict[int, _Step | None] = dict.fromkeys(starts)
        nodes = list(ways)
        for node in nodes:
            if end in ways:
                break
            for option in self.graph.options[node]:
                for at, child in enumerate(self.graph.body[option]):
                    if child not in ways and (end is None or component[child] == component[end]):
                        ways[child] = option, at
                        nodes.append(child)
            yield None
        return ways

    def _climb(self, subtree: int, ways: dict[int, _Step | None]) -> Steps[int]:
        while (step := ways[self.original[subtree]]) is not None:
            subtree = self._add(step[0], {step[1]: subtree})
            yield None
        return subtree

    def _reach(self, start: int, subtree: int) -> Steps[int]:
        """A tree of `start` that holds a subtree of another node of its component."""
        ways = yield from self._ways_down([start], self.original[subtree])
        return (yield from self._climb(subtree, ways))

    def _go_round(self, subtree: int) -> Steps[int]:
        """A tree in the same component with `subtree`, and every leaf that a tour can collect."""
        graph, components = self.graph, self.components
        members = components.members[components.of[self.original[subtree]]]
        sides = {
            graph.body[option][at]: (option, at)
            for option, at in _sides(graph, components, members)
        }
        ways = yield from self._ways_down(sides, None)
        for node in ways:
            first = graph.options[node][0]
            if graph.rule[first] is None and node not in self.placed:
                side = yield from self._climb(self._add(first, {}), ways)
                option, at = sides[self.original[side]]
                onward = _onward(graph, components, option)
                assert onward is not None
                rest = yield from self._reach(graph.body[option][onward], subtree)
                subtree = self._add(option, {at: side, onward: rest})
        return subtree
