"""Algorithms on directed graphs. None of them recurses, so a graph may be of any depth."""

from collections import deque
from collections.abc import Callable, Collection, Generator, Hashable, Iterable, Mapping
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def strong_components(
    roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]
) -> Generator[None, None, list[list[Node]]]:
    """The strongly connected components below `roots`, each after those that it reaches.

    This is Tarjan's algorithm (1972). It yields now and then, so that a caller can pause it.
    """
    components: list[list[Node]] = []
    low: dict[Node, int] = {}  # a place on `pending`, or `finished`
    finished = 1 << 62
    pending: list[Node] = []
    closed = 0
    for root in roots:
        if root in low:
            continue
        low[root] = 0
        pending.append(root)
        path = [(root, 0, iter(successors(root)))]
        while path:
            node, place, rest = path[-1]
            least = low[node]
            for child in rest:
                if child not in low:
                    low[node], low[child] = least, len(pending)
                    path.append((child, len(pending), iter(successors(child))))
                    pending.append(child)
                    break
                if low[child] < least:
                    least = low[child]
            else:
                path.pop()
                if least == place:
                    components.append(pending[place:])
                    del pending[place:]
                    for member in components[-1]:
                        low[member] = finished
                else:
                    low[node] = least
                    parent = path[-1][0]
                    low[parent] = min(low[parent], least)
                closed += 1
                if not closed & 15:
                    yield None
    return components


def strongly_connected(graph: Mapping[Node, Iterable[Node]]) -> list[tuple[Node, ...]]:
    """`strong_components` of a whole graph, with the members of each in the graph's order."""
    place = {name: index for index, name in enumerate(graph)}
    search = strong_components(graph, graph.__getitem__)
    try:
        while True:
            next(search)
    except StopIteration as end:
        return [tuple(sorted(members, key=place.__getitem__)) for members in end.value]


def reachable(roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> list[Node]:
    """The roots and all that they reach, in breadth-first order."""
    found = list(dict.fromkeys(roots))
    seen = set(found)
    for node in found:
        for other in successors(node):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def shortest_path(
    graph: Mapping[Node, Collection[Node]], start: Node, goal: Node, most: int | None = None
) -> list[Node] | None:
    """A shortest path with both its ends, or None if there is none among the `most` nearest."""
    before: dict[Node, Node | None] = {start: None}
    queue = deque([start])
    while queue and goal not in before:
        node = queue.popleft()
        if goal in graph[node]:
            before[goal] = node
            break
        if most is not None and len(before) + len(graph[node]) > most:
            return None
        for successor in graph[node]:
            if successor not in before:
                before[successor] = node
                queue.append(successor)
    if goal not in before:
        return None
    path = [goal]
    while (previous := before[path[-1]]) is not None:
        path.append(previous)
    return path[::-1]


def propagate(known: list[Node], implications: list[tuple[set[Node], list[Node]]]) -> set[Node]:
    """Forward chaining: all that follows from `known` by pairs of premises and conclusions.

    It takes linear time, and changes both of its arguments.
    """
    waiting: dict[Node, list[tuple[set[Node], list[Node]]]] = {}
    for implication in implications:
        premises, conclusions = implication
        known += [] if premises else conclusions
        for node in premises:
            waiting.setdefault(node, []).append(implication)
    for node in known:
        for premises, conclusions in waiting.pop(node, ()):
            premises.remove(node)
            known += [] if premises else conclusions
    return set(known)
