"""The shape of a grammar: its cycles, and the nodes that one tree can hold twice."""

from whydl.base.graphs import strong_components
from whydl.provenance.closure.and_or_graph import ROOT, Grammar
from whydl.provenance.resumable import Steps

_MOST_BITS = 1 << 30


class Shape:
    """The nodes that the root reaches, by component. Children come before their parents."""

    def __init__(self, components: list[list[int]]) -> None:
        self.components = components
        self.nodes: list[int] = []
        self.component: dict[int, int] = {}
        self.cyclic: set[int] = set()  # of components


def shape_of(grammar: Grammar) -> Steps[Shape]:
    shape = Shape((yield from strong_components([ROOT], grammar.children)))
    for number, members in enumerate(shape.components):
        shape.nodes += members
        for node in members:
            shape.component[node] = number
        if len(members) > 1 or members[0] in grammar.children(members[0]):
            shape.cyclic.add(number)
        if not number & 63:
            yield None
    return shape


def rigid_nodes(grammar: Grammar, shape: Shape) -> Steps[set[int]]:
    """The nodes that have exactly one tree."""
    rigid: set[int] = set()
    for node in shape.nodes:
        options = grammar.options[node]
        if len(options) == 1 and rigid.issuperset(grammar.body[options[0]]):
            rigid.add(node)
        if not node & 255:
            yield None
    return rigid


def repeating_components(grammar: Grammar, shape: Shape) -> Steps[set[int]]:
    """The components, rigid ones aside, that two branches of one tree may both reach.

    Where there is none, a non-recursive tree meets each choice once, so it is unambiguous.
    """
    rigid = yield from rigid_nodes(grammar, shape)
    component = shape.component
    forks: set[tuple[int, ...]] = set()
    for node in shape.nodes:
        for option in grammar.options[node]:
            branches = [component[child] for child in grammar.body[option] if child not in rigid]
            if len(branches) > 1:
                forks.add(tuple(branches))
            if not option & 255:
                yield None
    if not forks:
        return set()
    flexible = [n for n, members in enumerate(shape.components) if members[0] not in rigid]
    if len(flexible) ** 2 > _MOST_BITS:
        return set(flexible)
    below: dict[int, int] = {}  # a bit for each of `flexible`
    for bit, number in enumerate(flexible):
        reach = 1 << bit
        for node in shape.components[number]:
            for child in set(grammar.children(node)):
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
    digits = bin(mask)[:1:-1]
    places = []
    place = digits.find("1")
    while place >= 0:
        places.append(place)
        place = digits.find("1", place + 1)
    return places
