"""An AND/OR graph's strongly connected components, and those that a tree can reach twice."""

from whydl.base.graphs import strong_components
from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.resumable import Steps

# Keeps the matrix of which component reaches which within 128 MB. Past that, all may repeat.
_MOST_BITS = 1 << 30


class Components:
    """The strongly connected components below the root, numbered with children before parents."""

    def __init__(self, members: list[list[int]]) -> None:
        self.members = members  # by component: its nodes
        self.nodes: list[int] = []  # all of them, in the order of their components
        self.of: dict[int, int] = {}  # by node: its component
        self.cyclic: set[int] = set()  # the components that have a cycle


def components_of(graph: AndOrGraph) -> Steps[Components]:
    components = Components((yield from strong_components([ROOT], graph.children)))
    for number, members in enumerate(components.members):
        components.nodes += members
        for node in members:
            components.of[node] = number
        if len(members) > 1 or members[0] in graph.children(members[0]):
            components.cyclic.add(number)
        if not number & 63:
            yield None
    return components


def rigid_nodes(graph: AndOrGraph, components: Components) -> Steps[set[int]]:
    """The nodes that have exactly one tree."""
    rigid: set[int] = set()
    for node in components.nodes:
        options = graph.options[node]
        if len(options) == 1 and rigid.issuperset(graph.body[options[0]]):
            rigid.add(node)
        if not node & 255:
            yield None
    return rigid


def repeating_components(graph: AndOrGraph, components: Components) -> Steps[set[int]]:
    """The components with several trees that two branches of one tree may both reach.

    If there is none, a non-recursive tree makes each choice only once, so it is unambiguous.
    """
    rigid = yield from rigid_nodes(graph, components)
    component = components.of
    forks: set[tuple[int, ...]] = set()
    for node in components.nodes:
        for option in graph.options[node]:
            branches = [component[child] for child in graph.body[option] if child not in rigid]
            if len(branches) > 1:
                forks.add(tuple(branches))
            if not option & 255:
                yield None
    if not forks:
        return set()
    flexible = [n for n, members in enumerate(components.members) if members[0] not in rigid]
    if len(flexible) ** 2 > _MOST_BITS:
        return set(flexible)
    below: dict[int, int] = {}  # by component: a bit for each of `flexible` that it reaches
    for bit, number in enumerate(flexible):
        reach = 1 << bit
        for node in components.members[number]:
            for child in set(graph.children(node)):
                reach |= below.get(component[child], 0)
            yield None
        below[number] = reach
    twice = 0
    for fork in forks:
        once = 0
        for number in fork:
            twice |= once & below[number]
            once |= below[number]
        yield None
    return {flexible[bit] for bit in bits_of(twice)}


def bits_of(mask: int) -> list[int]:
    """The positions of the set bits, lowest first."""
    digits = bin(mask)[:1:-1]
    places = []
    place = digits.find("1")
    while place >= 0:
        places.append(place)
        place = digits.find("1", place + 1)
    return places
