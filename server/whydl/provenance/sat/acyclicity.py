"""Clauses that keep chosen edges acyclic.

Vertex elimination (Rankooh and Rintanen, 2022) removes a vertex and joins its predecessors to its
successors, so every cycle shrinks to one of two edges, which is forbidden. Where that would take
too many clauses it stops, and the remaining cycles are forbidden lazily, as they turn up in models.
Each such model lets the elimination go a little further, since a dense graph has too many cycles to
forbid one by one.
"""

from heapq import heappop, heappush

from whydl.base.graphs import strong_components
from whydl.provenance.resumable import Steps
from whydl.provenance.sat.solver import Solver

# Elimination can take cubically many clauses. This allowance keeps the formula linear in the graph,
# and covers a complete graph of 45 nodes.
_CLAUSES_PER_EDGE = 8
_SPARE_CLAUSES = 30_000
# Adding this many clauses takes about as long as finding one model of a small formula.
_CLAUSES_PER_MODEL = 200


class Acyclicity:
    """A directed graph with a solver variable for each edge, constrained to have no true cycle."""

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        # The edges not yet eliminated, by either end, with their variables.
        self._out: dict[int, dict[int, int]] = {}
        self._in: dict[int, dict[int, int]] = {}
        # A heap of nodes by the clauses that eliminating them takes, and the clauses left to spend.
        self._cheapest: list[tuple[int, int]] = []
        self._allowance = 0

    def edge(self, source: int, target: int) -> int:
        """The variable that the caller makes true when this edge is chosen."""
        for node in (source, target):
            if node not in self._out:
                self._out[node], self._in[node] = {}, {}
        edges = self._out[source]
        if target not in edges:
            edges[target] = self._in[target][source] = self.solver.variable()
        return edges[target]

    def eliminate(self) -> Steps[None]:
        self._cheapest = sorted((self._cost(node), node) for node in self._out)
        edges = sum(map(len, self._out.values()))
        return self._eliminate_for(_SPARE_CLAUSES + _CLAUSES_PER_EDGE * edges)

    def _eliminate_for(self, clauses: int) -> Steps[None]:
        outgoing, incoming, heap, add = self._out, self._in, self._cheapest, self.solver.add
        self._allowance += clauses
        while heap and heap[0][0] <= self._allowance:
            cost, node = heappop(heap)
            if node not in outgoing or cost != self._cost(node):
                continue
            self._allowance -= cost
            sources, targets = incoming.pop(node), outgoing.pop(node)
            for source, first in sources.items():
                del outgoing[source][node]
                for target, second in targets.items():
                    if source == target:
                        add((-first, -second))
                    else:
                        add((-first, -second, self.edge(source, target)))
                yield None
            for target in targets:
                del incoming[target][node]
            for neighbour in sources | targets:
                heappush(heap, (self._cost(neighbour), neighbour))

    def _cost(self, node: int) -> int:
        return len(self._in[node]) * len(self._out[node])

    def cut_cycles(self, model: list[int]) -> Steps[bool]:
        """Forbid a short cycle in each component of the model's edges. False if it has none."""
        chosen: dict[int, list[int]] = {}
        for node, edges in self._out.items():
            chosen[node] = [target for target, variable in edges.items() if model[variable] > 0]
            yield None
        components = yield from strong_components(chosen, chosen.__getitem__)
        cyclic = [members for members in components if len(members) > 1]
        for members in cyclic:
            cycle = _shortest_cycle(members[0], chosen, set(members))
            self.solver.add([-self._out[source][target] for source, target in cycle])
            yield None
        if cyclic:
            yield from self._eliminate_for(_CLAUSES_PER_MODEL)
        return bool(cyclic)


def _shortest_cycle(
    start: int, successors: dict[int, list[int]], members: set[int]
) -> list[tuple[int, int]]:
    before: dict[int, int] = {}
    queue = [start]
    for node in queue:
        for target in successors[node]:
            if target in members and target not in before:
                before[target] = node
                queue.append(target)
        if start in before:
            break
    cycle = [(before[start], start)]
    while (node := cycle[-1][0]) != start:
        cycle.append((before[node], node))
    return cycle
