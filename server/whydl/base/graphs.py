"""Strongly connected components (Tarjan, 1972), with no recursion."""

from collections.abc import Callable, Generator, Hashable, Iterable
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def strong_components(
    roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]]
) -> Generator[None, None, list[list[Node]]]:
    """The components below `roots`, each after those that it reaches.

    It yields now and then, so that a caller with a budget can pause it.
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
