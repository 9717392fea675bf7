"""A cut, and a lower bound on the size of cuts, from one maximum flow.

Each option becomes an arc from its head to one of its children. The arc has capacity one if
removing a single leaf makes one of the other children underivable, and is unbounded otherwise. A
cut of this network is then a cut of the AND/OR graph. Each path of the flow extends to a support,
and supports that share no removable leaf need one fact each, which gives the bound. Cut and bound
are equal where the closure is linear and its leaves are not shared, as in reachability.
"""

from collections import Counter
from collections.abc import Callable

from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import components_of, rigid_nodes
from whydl.provenance.resumable import Steps

_UNBOUNDED = 1 << 40


class _Network:
    """The residual flow network. Arc 2 * option runs forward, and the next arc is its reverse."""

    def __init__(self, graph: AndOrGraph) -> None:
        self.graph = graph
        self.sink = len(graph.options)
        self.arcs: list[list[int]] = [[] for _ in range(self.sink + 1)]
        self.target = [0] * (2 * len(graph.head))
        self.room = [0] * (2 * len(graph.head))  # residual capacities
        self.ended_by: dict[int, int] = {}  # by option: a leaf whose removal disables it

    def build(self, removable: Callable[[int], bool]) -> Steps[None]:
        graph = self.graph
        components = yield from components_of(graph)
        rigid = yield from rigid_nodes(graph, components)
        uses: Counter[int] = Counter()
        for node in components.nodes:
            uses.update(graph.children(node))
            yield None
        # The child to follow is one with choices, or else the one that others share most.
        rank = {
            node: (node not in rigid, uses[node], len(graph.body[graph.options[node][0]]))
            for node in components.nodes
        }
        fatal: dict[int, int] = {}  # for a rigid node, a removable leaf below it
        for node in components.nodes:
            for option in graph.options[node]:
                body = graph.body[option]
                onward = max(body, key=rank.__getitem__, default=self.sink)
                ends = [fatal[child] for child in body if child != onward and child in fatal]
                if graph.rule[option] is None and removable(graph.fact[node]):
                    ends.append(graph.fact[node])
                if ends:
                    self.ended_by[option] = ends[0]
                if node in rigid and (ends or onward in fatal):
                    fatal[node] = ends[0] if ends else fatal[onward]
                self.target[2 * option : 2 * option + 2] = onward, node
                self.room[2 * option] = 1 if ends else _UNBOUNDED
                self.arcs[node].append(2 * option)
                self.arcs[onward].append(2 * option + 1)
                if not option & 63:
                    yield None

    def levels(self, least_room: int = 1) -> Steps[dict[int, int]]:
        """Breadth-first distances from the root, over arcs with this much residual capacity."""
        level = {ROOT: 0}
        nodes = [ROOT]
        for node in nodes:
            for arc in self.arcs[node]:
                if self.room[arc] >= least_room and self.target[arc] not in level:
                    level[self.target[arc]] = level[node] + 1
                    nodes.append(self.target[arc])
            if self.sink in level:
                break
            yield None
        return level

    def saturate(self, level: dict[int, int]) -> Steps[None]:
        """Add a blocking flow along the shortest paths (Dinitz, 1970)."""
        room, target = self.room, self.target
        untried: dict[int, list[int]] = {}
        path: list[int] = []
        while True:
            node = target[path[-1]] if path else ROOT
            if node == self.sink:
                for arc in path:
                    room[arc] -= 1
                    room[arc ^ 1] += 1
                path = []
                continue
            if node not in untried:
                below = level[node] + 1
                untried[node] = [arc for arc in self.arcs[node] if level.get(target[arc]) == below]
                yield None
            arcs = untried[node]
            while arcs and not room[arcs[-1]]:
                arcs.pop()
            if arcs:
                path.append(arcs[-1])
            elif path:
                untried[target[path.pop() ^ 1]].pop()
            else:
                return

    def paths(self) -> Steps[list[list[int]]]:
        """The flow as lists of options, after cancelling flow that runs both ways."""
        flow: dict[int, dict[int, list[int]]] = {}
        for option, amount in enumerate(self.room[1::2]):
            for _ in range(amount):
                onward, node = self.target[2 * option : 2 * option + 2]
                if opposite := flow.get(onward, {}).get(node):
                    opposite.pop()
                else:
                    flow.setdefault(node, {}).setdefault(onward, []).append(option)
                yield None
        leaving = {node: [o for each in arcs.values() for o in each] for node, arcs in flow.items()}
        paths = []
        while leaving.get(ROOT):
            path, node = [], ROOT
            while node != self.sink:
                path.append(leaving[node].pop())
                node = self.target[2 * path[-1]]
            paths.append(path)
            yield None
        return paths

    def leaves(self, path: list[int]) -> frozenset[int]:
        """Leaves that derive the root: the path's, and those of first proofs beside it."""
        graph = self.graph
        chosen, seen = list(path), set()
        for count, option in enumerate(chosen):
            for child in graph.body[option]:
                if child not in seen and (count >= len(path) or child != self.target[2 * option]):
                    seen.add(child)
                    chosen.append(graph.options[child][0])
        return graph.leaves(chosen)


def flow_bounds(
    graph: AndOrGraph, removable: Callable[[int], bool]
) -> Steps[tuple[int, frozenset[int] | None]]:
    """A lower bound on the size of a cut, and a cut if the network has a finite one."""
    network = _Network(graph)
    yield from network.build(removable)
    if network.sink in (yield from network.levels(least_room=2)):
        return 0, None
    while network.sink in (level := (yield from network.levels())):
        yield from network.saturate(level)
    cut = frozenset(
        leaf
        for option, leaf in network.ended_by.items()
        if graph.head[option] in level and network.target[2 * option] not in level
    )
    disjoint, taken = 0, set[int]()
    for path in (yield from network.paths()):
        leaves = set(filter(removable, network.leaves(path)))
        if taken.isdisjoint(leaves):
            disjoint += 1
            taken |= leaves
        yield None
    return disjoint, cut
