"""Membership for arbitrary trees, by condensing the cycles.

A tree that enters a strongly connected component can go round it at will. So it collects every
leaf that hangs off an instance inside the component, and then leaves by one instance that has no
child inside. That is an acyclic grammar with a node per component. A tree of it becomes a proof
by walking the rounds that it skipped.
"""

from collections.abc import Iterable, Iterator

from whydl.provenance.closure.and_or_graph import ROOT, Grammar
from whydl.provenance.closure.components import Shape, shape_of
from whydl.provenance.membership.counting_encoding import Occurrence, Tree, cover
from whydl.provenance.proof import ProofNode
from whydl.provenance.resumable import Steps, Work

_NO_FACT = -2

_Step = tuple[int, int]  # an option, and a position in its body


def cover_by_any_tree(
    grammar: Grammar, leaves: frozenset[int], work: Work
) -> Steps[list[ProofNode] | None]:
    shape = yield from shape_of(grammar)
    condensed = yield from _condense(grammar, shape)
    tree = yield from cover(condensed, leaves, True, work)
    return (tree and (yield from _Expansion(grammar, shape).proof(condensed, tree))) or None


def _onward(grammar: Grammar, shape: Shape, option: int) -> int | None:
    """The position of the option's first child in its head's component."""
    own = shape.component[grammar.head[option]]
    body = grammar.body[option]
    return next((at for at, child in enumerate(body) if shape.component[child] == own), None)


def _sides(grammar: Grammar, shape: Shape, members: list[int]) -> Iterator[_Step]:
    """The children that a tree passes by as it goes round a component."""
    for node in members:
        for option in grammar.options[node]:
            if (onward := _onward(grammar, shape, option)) is not None:
                yield from ((option, at) for at in range(len(grammar.body[option])) if at != onward)


def _condense(grammar: Grammar, shape: Shape) -> Steps[Grammar]:
    """Components come first, the root's at 0. Their options have the original ones as rules."""
    condensed = Grammar()
    count = len(shape.components)
    for _ in range(2 * count):
        condensed.add_node(_NO_FACT)

    def one_tree_of(node: int) -> int:
        return count - 1 - shape.component[node]

    def all_leaves_below(node: int) -> int:
        return count + shape.component[node]

    for number, members in enumerate(shape.components):
        collected = []
        if number in shape.cyclic:
            sides = {
                all_leaves_below(grammar.body[o][at]) for o, at in _sides(grammar, shape, members)
            }
            collected.append(condensed.add_node(_NO_FACT))
            condensed.add_option(collected[0], 0, tuple(sorted(sides)))
        below: set[int] = set()
        for node in members:
            for option in grammar.options[node]:
                children = [one_tree_of(child) for child in grammar.body[option]]
                below.update(map(all_leaves_below, grammar.body[option]))
                if grammar.rule[option] is None:
                    children.append(condensed.add_node(grammar.fact[node]))
                    condensed.add_option(children[0], None)
                    below.add(children[0])
                if _onward(grammar, shape, option) is None:
                    condensed.add_option(one_tree_of(node), option, (*children, *collected))
                yield None
        condensed.add_option(count + number, 0, tuple(sorted(below - {count + number})))
    return condensed


class _Expansion:
    """Builds a proof as a grammar with one option per node. Its first nodes are first proofs."""

    def __init__(self, grammar: Grammar, shape: Shape) -> None:
        self.grammar = grammar
        self.shape = shape
        self.built = Grammar()
        self.original: list[int] = []  # by built node
        self.placed: set[int] = set()  # nodes whose first proof is in the tree

    def proof(self, condensed: Grammar, tree: Tree) -> Steps[list[ProofNode]]:
        grammar, count = self.grammar, len(self.shape.components)
        for node, (first, *_) in enumerate(grammar.options):
            self.original.append(node)
            self.built.add_node(grammar.fact[node])
            self.built.add_option(node, grammar.rule[first], grammar.body[first])
        proved: dict[Occurrence, int] = {}
        for occurrence in sorted((each for each in tree if each[0] < count), reverse=True):
            choice, children = tree[occurrence]
            option = condensed.rule[choice]
            assert option is not None
            subtrees = {}
            for at, child in enumerate(grammar.body[option]):
                subtrees[at] = yield from self._reach(child, proved[children[at]])
            proved[occurrence] = yield from self._go_round(self._add(option, subtrees))
        root = yield from self._reach(ROOT, proved[ROOT, 0])
        return self.built.proof((), root)

    def _add(self, option: int, subtrees: dict[int, int]) -> int:
        """A node with these subtrees, by position, and first proofs for its other children."""
        grammar = self.grammar
        body = grammar.body[option]
        pending = [child for at, child in enumerate(body) if at not in subtrees]
        if grammar.rule[option] is None:
            pending.append(grammar.head[option])
        for node in pending:
            if node not in self.placed:
                self.placed.add(node)
                pending += grammar.body[grammar.options[node][0]]
        self.original.append(grammar.head[option])
        node = self.built.add_node(grammar.fact[grammar.head[option]])
        children = tuple(subtrees.get(at, child) for at, child in enumerate(body))
        self.built.add_option(node, grammar.rule[option], children)
        return node

    def _ways_down(self, starts: Iterable[int], end: int | None) -> Steps[dict[int, _Step | None]]:
        """The step into each node below `starts`. Given an `end`, only in its component."""
        component = self.shape.component
        ways: dict[int, _Step | None] = dict.fromkeys(starts)
        nodes = list(ways)
        for node in nodes:
            if end in ways:
                break
            for option in self.grammar.options[node]:
                for at, child in enumerate(self.grammar.body[option]):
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
        """A tree in the same component that holds `subtree`, and the leaves to be had there."""
        grammar, shape = self.grammar, self.shape
        members = shape.components[shape.component[self.original[subtree]]]
        sides = {
            grammar.body[option][at]: (option, at) for option, at in _sides(grammar, shape, members)
        }
        ways = yield from self._ways_down(sides, None)
        for node in ways:
            first = grammar.options[node][0]
            if grammar.rule[first] is None and node not in self.placed:
                side = yield from self._climb(self._add(first, {}), ways)
                option, at = sides[self.original[side]]
                onward = _onward(grammar, shape, option)
                assert onward is not None
                rest = yield from self._reach(grammar.body[option][onward], subtree)
                subtree = self._add(option, {at: side, onward: rest})
        return subtree
