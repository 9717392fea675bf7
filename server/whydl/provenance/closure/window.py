"""The window: a part of a goal's closure that grows on demand."""

from collections.abc import Iterator
from heapq import heappop, heappush

from whydl.base.hypergraph import Instance
from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.views import ClosureView
from whydl.provenance.resumable import Steps


class ClosureWindow:
    """A part of a closure as an AND/OR graph, with a queue of the instances still outside it.

    Every node's first option is that of its first proof, so every node has a tree, and each tree
    is a real one. Further instances are admitted in order of the head's distance from the goal
    plus the body's latest round.
    """

    def __init__(self, view: ClosureView) -> None:
        self.view = view
        self.graph = AndOrGraph()
        self.size = 0  # in rule instances
        self.nodes: dict[int, int] = {}  # by the view's key
        self._keys: list[int] = []
        self._distance: list[int] = []
        self._opened = 0  # Nodes from this one on have no option yet.
        # A node with instances left has its next one in the heap `_waiting`. `_rest` has an
        # iterator over the others, and the bodies seen so far, so that duplicates are skipped.
        self._waiting: list[tuple[int, int, Instance]] = []
        self._rest: dict[int, tuple[Iterator[Instance], set[tuple[int, ...]]]] = {}
        self._add_node(view.root, 0)

    @property
    def whole(self) -> bool:
        """Whether nothing of the closure is left out."""
        return not self._waiting and self._opened == len(self._keys)

    def grow(self, size: float) -> Steps[None]:
        """Admit instances until there are `size`, and then the first proofs that they need."""
        return self.view.work.timed("closure_seconds", self._grow(size))

    def double(self) -> Steps[None]:
        return self.grow(2 * self.size + 4)

    def _grow(self, size: float) -> Steps[None]:
        waiting, statistics = self._waiting, self.view.work.statistics
        while True:
            # Count one instance for each node that is still to get its first option.
            while waiting and self.size + len(self._keys) - self._opened < size:
                _, node, instance = heappop(waiting)
                self._admit(node, instance)
                while not self._advance(node):
                    yield None
                if not self.size & 63:
                    yield None
            statistics.window = max(statistics.window, self.size)
            if self._opened == len(self._keys):
                return
            yield from self._open()

    def _open(self) -> Steps[None]:
        """Give each new node its first option."""
        view, first = self.view, self._opened
        fetched = yield from view.instances(self._keys[first:])
        for node, instances in enumerate(fetched, first):
            bodies: set[tuple[int, ...]] = set()
            if view.is_input(self._keys[node]):
                self.graph.add_option(node, None)
            else:
                instance = next(instances)
                bodies.add(tuple(sorted(instance.body)))
                self._admit(node, instance)
            self._rest[node] = instances, bodies
            while not self._advance(node):
                yield None
            if not node & 63:
                yield None
        self._opened = first + len(fetched)

    def _advance(self, node: int) -> bool:
        """Queue the node's next useful instance. False means: pause, then call again."""
        instances, bodies = self._rest[node]
        key, root, circular = self._keys[node], self._keys[ROOT], self.view.circular
        for skipped, instance in enumerate(instances):
            body = tuple(sorted(instance.body))
            if body not in bodies and (circular or (key not in body and root not in body)):
                bodies.add(body)
                heappush(self._waiting, (self._distance[node] + instance.latest, node, instance))
                return True
            if skipped == 256:
                return False
        del self._rest[node]
        return True

    def _admit(self, node: int, instance: Instance) -> None:
        nodes, below = self.nodes, self._distance[node] + 1
        body = [nodes[key] if key in nodes else self._add_node(key, below) for key in instance.body]
        self.graph.add_option(node, instance.rule, tuple(body))
        self.size += 1

    def _add_node(self, key: int, distance: int) -> int:
        node = self.nodes[key] = self.graph.add_node(self.view.fact(key))
        self._keys.append(key)
        self._distance.append(distance)
        return node


def whole_closure(view: ClosureView) -> Steps[AndOrGraph]:
    window = ClosureWindow(view)
    yield from window.grow(float("inf"))
    return window.graph
