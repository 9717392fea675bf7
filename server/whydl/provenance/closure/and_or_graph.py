"""A part of a closure as an AND/OR graph, the structure that every search works on."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

from whydl.provenance.proof import Found, ProofStep, build_proof

ROOT = 0

# A placeholder leaf for the unexplored part of a closure. It does not count in a support's size.
UNKNOWN = -1


def size_of(leaves: frozenset[int]) -> int:
    return len(leaves) - (UNKNOWN in leaves)


class AndOrGraph:
    """Nodes (OR) with their options (AND). Both are numbered from 0, and node 0 is the goal.

    A node stands for a fact; after unfolding, several stand for the same one. An option is a rule
    instance whose body is nodes or, if its rule is None, the use of an input fact as a leaf.
    Choosing one option for each node reached, with no cycle, gives an unambiguous proof tree.

    `fact` and `options` are indexed by node; `head`, `rule` and `body` by option. Nothing is ever
    removed, so numbers stay valid as the graph grows.
    """

    __slots__ = ("body", "fact", "head", "options", "rule")

    def __init__(self) -> None:
        self.fact: list[int] = []
        self.options: list[list[int]] = []
        self.head: list[int] = []
        self.rule: list[int | None] = []
        self.body: list[tuple[int, ...]] = []

    def add_node(self, fact: int) -> int:
        self.fact.append(fact)
        self.options.append([])
        return len(self.fact) - 1

    def add_option(self, node: int, rule: int | None, body: tuple[int, ...] = ()) -> int:
        option = len(self.head)
        self.options[node].append(option)
        self.head.append(node)
        self.rule.append(rule)
        self.body.append(body)
        return option

    def with_options(self, options: list[list[int]]) -> "AndOrGraph":
        """A subgraph with the same numbering, in which each node has only these options."""
        view = AndOrGraph()
        view.fact, view.head, view.rule, view.body = self.fact, self.head, self.rule, self.body
        view.options = options
        return view

    def is_leaf(self, node: int) -> bool:
        """Whether the node can be nothing but a leaf."""
        options = self.options[node]
        return len(options) == 1 and self.rule[options[0]] is None

    def children(self, node: int) -> Iterator[int]:
        body = self.body
        return (child for option in self.options[node] for child in body[option])

    def leaves(self, chosen: Iterable[int]) -> frozenset[int]:
        fact, head, rule = self.fact, self.head, self.rule
        return frozenset([fact[head[option]] for option in chosen if rule[option] is None])

    def proof(self, chosen: Iterable[int], root: int = ROOT) -> list[ProofStep]:
        """The tree in which each node takes its option in `chosen`, or else its first."""
        choice = {self.head[option]: option for option in chosen}

        def explain(node: int) -> tuple[int, int | None, tuple[int, ...]]:
            option = choice[node] if node in choice else self.options[node][0]
            return self.fact[node], self.rule[option], self.body[option]

        return build_proof(root, explain)

    def reached(self, choice: Mapping[int, int] | None = None) -> list[int]:
        """The options of the tree in which each node takes its `choice`, or else its first."""
        choice = choice or {}
        nodes, seen, chosen = [ROOT], {ROOT}, []
        for node in nodes:
            option = choice[node] if node in choice else self.options[node][0]
            chosen.append(option)
            for child in self.body[option]:
                if child not in seen:
                    seen.add(child)
                    nodes.append(child)
        return chosen

    def found(self, chosen: list[int]) -> Found:
        return Found(self.leaves(chosen), partial(self.proof, chosen))
