"""What an AND/OR graph derives from some of its leaves, and which leaves are essential."""

from collections import deque
from collections.abc import Callable, Collection, Iterable

from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import bits_of
from whydl.provenance.resumable import Steps

# Testing this many leaves at once takes a mask of 256 bytes for each node.
_LEAVES_PER_PASS = 2048


class Deriver:
    """The indexes for evaluating a graph bottom-up. They go stale if the graph grows."""

    def __init__(self, graph: AndOrGraph) -> None:
        self.graph = graph
        self.uses: dict[int, list[int]] = {}  # by node: the options over it, once per occurrence
        self.leaf_options: dict[int, list[int]] = {}  # by fact
        self.free_options: list[int] = []  # instances with no body

    def derive(self, leaves: Iterable[int], reserve: Iterable[int] = ()) -> Steps[dict[int, int]]:
        """The option of a shallowest proof, for each node that these leaves derive.

        The leaves in `reserve` are added one by one, whenever nothing more follows.
        """
        head, body, uses = self.graph.head, self.graph.body, self.uses
        first = [option for leaf in leaves for option in self.leaf_options.get(leaf, ())]
        choice: dict[int, int] = {}
        missing: dict[int, int] = {}
        for ready in first + self.free_options, *([*self.leaf_options[leaf]] for leaf in reserve):
            for count, option in enumerate(ready):
                node = head[option]
                if node not in choice:
                    choice[node] = option
                    for use in uses.get(node, ()):
                        missing[use] = left = (missing.get(use) or len(body[use])) - 1
                        if not left:
                            ready.append(use)
                if not count & 127:
                    yield None
        return choice

    def necessary(self, leaves: Collection[int]) -> Steps[set[int]]:
        """The essential ones among `leaves`: without any one, the rest do not derive the root."""
        graph = self.graph
        choice = yield from self.derive(leaves)
        usable: dict[int, list[int]] = {node: [] for node in choice}
        for node, option in choice.items():
            if not graph.body[option]:
                usable[node].append(option)
            for use in self.uses.get(node, ()):
                body = graph.body[use]
                if body[0] == node and all(child in choice for child in body):
                    usable[graph.head[use]].append(use)
            yield None
        for option in self.free_options:
            if choice[graph.head[option]] != option:
                usable[graph.head[option]].append(option)
        necessary = yield from self._plainly_necessary(usable)
        doubtful = sorted(graph.leaves(graph.reached(choice)) - necessary)
        if len(doubtful) > _LEAVES_PER_PASS:
            # A proof that avoids them where it can saves the passes for most of them.
            reserve = [graph.fact[graph.head[option]] for option in reversed(graph.reached(choice))]
            reserve = list(filter(set(doubtful).__contains__, reserve))
            other = yield from self.derive(set(leaves).difference(reserve), reserve)
            doubtful = sorted(graph.leaves(graph.reached(other)).intersection(doubtful))
        for start in range(0, len(doubtful), _LEAVES_PER_PASS):
            tested = doubtful[start : start + _LEAVES_PER_PASS]
            needs = yield from self.needs(usable, tested)
            necessary.update(tested[bit] for bit in bits_of(needs[ROOT]))
        return necessary

    def _plainly_necessary(self, usable: dict[int, list[int]]) -> Steps[set[int]]:
        """Some essential leaves, cheaply: a child of every option of a needed node is needed."""
        graph = self.graph
        nodes, seen, leaves = [ROOT], {ROOT}, set()
        for node in nodes:
            first, *others = usable[node]
            if not others and graph.rule[first] is None:
                leaves.add(graph.fact[node])
            shared = set(graph.body[first]).intersection(*(graph.body[o] for o in others))
            nodes += shared - seen
            seen |= shared
            yield None
        return leaves

    def needs(self, usable: dict[int, list[int]], tested: list[int]) -> Steps[dict[int, int]]:
        """For each node, a bit for each tested leaf, set if the node needs it."""
        graph = self.graph
        bit = {leaf: 1 << place for place, leaf in enumerate(tested)}

        def own(option: int) -> int:
            is_leaf = graph.rule[option] is None
            return bit.get(graph.fact[graph.head[option]], 0) if is_leaf else 0

        return (yield from self.in_every_tree(usable, own))

    def in_every_tree(
        self, usable: dict[int, list[int]], own: Callable[[int], int]
    ) -> Steps[dict[int, int]]:
        """For each node, the bits that occur in every one of its trees. `own` gives an option's.

        This is a must-analysis, as in data flow: union over a body, intersection over options.
        It converges fastest if `usable` has the nodes in the order in which they are derived.
        """
        graph = self.graph
        needs = dict.fromkeys(usable, -1)
        queue, queued = deque(usable), set(usable)
        while queue:
            node = queue.popleft()
            queued.remove(node)
            mask = needs[node]
            for option in usable[node]:
                bits = own(option)
                for child in graph.body[option]:
                    bits |= needs[child]
                mask &= bits
            if mask != needs[node]:
                needs[node] = mask
                for use in self.uses.get(node, ()):
                    parent = graph.head[use]
                    if parent not in queued and parent in usable:
                        queued.add(parent)
                        queue.append(parent)
            yield None
        return needs


def deriver_of(graph: AndOrGraph) -> Steps[Deriver]:
    deriver = Deriver(graph)
    uses = deriver.uses
    for node, options in enumerate(graph.options):
        for option in options:
            if graph.rule[option] is None:
                deriver.leaf_options.setdefault(graph.fact[node], []).append(option)
            elif not graph.body[option]:
                deriver.free_options.append(option)
            for child in graph.body[option]:
                if child in uses:
                    uses[child].append(option)
                else:
                    uses[child] = [option]
            if not option & 255:
                yield None
    return deriver


def productive(graph: AndOrGraph, leaves: Iterable[int] | None = None) -> Steps[AndOrGraph | None]:
    """The subgraph that is derivable from `leaves` (default: all), or None if the root is not.

    Each node's first option is that of a shallowest tree.
    """
    deriver = yield from deriver_of(graph)
    allowed = deriver.leaf_options if leaves is None else dict.fromkeys(leaves)
    choice = yield from deriver.derive(allowed)
    if ROOT not in choice:
        return None
    options: list[list[int]] = [[] for _ in graph.options]
    for node, first in choice.items():
        options[node] = [first] + [
            option
            for option in graph.options[node]
            if option != first
            and all(child in choice for child in graph.body[option])
            and (graph.rule[option] is not None or graph.fact[node] in allowed)
        ]
        yield None
    return graph.with_options(options)
