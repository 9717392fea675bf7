"""A cut, and a lower bound on the weight of cuts, from one maximum flow.

Each option becomes an arc from its head to one of its children. If removing a single leaf makes one
of the other children underivable, the arc has that leaf's weight as its capacity, and otherwise it
is unbounded. A cut of this network is then a cut of the AND/OR graph. Each path of the flow extends
to a support, and sharing out the leaves' weights among those supports gives the bound. Cut and
bound are equal where the closure is linear and its leaves are not shared, as in reachability.
"""

from collections import Counter, defaultdict
from collections.abc import Callable

from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import components_of, rigid_nodes
from whydl.provenance.resumable import Steps

# More than any sum of weights.
_UNBOUNDED = 1 << 256


class _Network:
    """The residual flow network. Arc 2 * option runs forward, and the next arc is its reverse."""

    def __init__(self, graph: AndOrGraph) -> None:
        self.graph = graph
        self.sink = len(graph.options)
        self.arcs: list[list[int]] = [[] for _ in range(self.sink + 1)]
        self.target = [0] * (2 * len(graph.head))
        self.room = [0] * (2 * len(graph.head))  # residual capacities
        self.ended_by: dict[int, int] = {}  # by option: a leaf whose removal disables it

    def build(self, weight: Callable[[int], int]) -> Steps[None]:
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
        fatal: dict[int, int] = {}  # for a rigid node, the lightest removable leaf below it
        for node in components.nodes:
            bodies = set(map(graph.body.__getitem__, graph.options[node]))
            for option in graph.options[node]:
                body = graph.body[option]
                # One that only adds to another option's body needs no arc, and would share a leaf.
                if len(body) > 1 and any((child,) in bodies for child in body):
                    continue
                onward = max(body, key=rank.__getitem__, default=self.sink)
                ends = [fatal[child] for child in body if child != onward and child in fatal]
                if graph.rule[option] is None and weight(graph.fact[node]):
                    ends.append(graph.fact[node])
                if ends:
                    self.ended_by[option] = min(ends, key=weight)
                self.room[2 * option] = weight(self.ended_by[option]) if ends else _UNBOUNDED
                ends += [fatal[onward]] if onward in fatal else []
                if node in rigid and ends:
                    fatal[node] = min(ends, key=weight)
                self.target[2 * option : 2 * option + 2] = onward, node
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
                amount = min(map(room.__getitem__, path))
                for arc in path:
                    room[arc] -= amount
                    room[arc ^ 1] += amount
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

    def paths(self) -> Steps[list[tuple[list[int], int]]]:
        """The flow as lists of options with their amounts, after cancelling its cycles."""
        flow, target = self.room[1::2], self.target

        def take(options: list[int]) -> int:
            amount = min(map(flow.__getitem__, options))
            for option in options:
                flow[option] -= amount
            return amount

        leaving: defaultdict[int, list[int]] = defaultdict(list)
        between: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for option in filter(flow.__getitem__, range(len(flow))):
            onward, node = target[2 * option : 2 * option + 2]
            # The walk below would miss a cycle whose two arcs lie on different paths.
            for opposite in between[onward, node]:
                take([option, opposite])
            between[node, onward].append(option)
            leaving[node].append(option)
            yield None
        paths = []
        path: dict[int, int] = {}  # the option that is taken from each node, in order
        node = ROOT
        while True:
            if node == self.sink:
                paths.append((options := list(path.values()), take(options)))
                path, node = {}, ROOT
                yield None
            elif node in path:
                cycle = []
                while node in path:
                    cycle.append(path.popitem()[1])
                take(cycle)
            elif not leaving[node]:
                return paths
            elif flow[option := leaving[node][-1]]:
                path[node], node = option, target[2 * option]
            else:
                leaving[node].pop()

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
    graph: AndOrGraph, weight: Callable[[int], int]
) -> Steps[tuple[int, frozenset[int] | None]]:
    """A lower bound on the weight of a cut, and a cut if the network has a finite one."""
    network = _Network(graph)
    yield from network.build(weight)
    if network.sink in (yield from network.levels(least_room=_UNBOUNDED)):
        return 0, None
    while network.sink in (level := (yield from network.levels())):
        yield from network.saturate(level)
    cut = frozenset(
        leaf
        for option, leaf in network.ended_by.items()
        if graph.head[option] in level and network.target[2 * option] not in level
    )
    bound, spent = 0, Counter[int]()
    for path, amount in (yield from network.paths()):
        leaves = list(filter(weight, network.leaves(path)))
        share = min(amount, *(weight(leaf) - spent[leaf] for leaf in leaves))
        spent.update(dict.fromkeys(leaves, share))
        bound += share
        yield None
    return bound, cut
