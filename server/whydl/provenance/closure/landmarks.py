"""Landmarks: sets of leaves of which every support has one.

Suppose some free leaves do not derive the root. Follow from it, for each option, the first child
that they do not derive. The leaves so reached are a landmark, since without them none of the nodes
passed has a tree. Freeing them and repeating gives disjoint landmarks, so their number is a lower
bound on the size of a support. For reachability they are the layers of a breadth-first search.
"""

from collections.abc import Iterable

from whydl.provenance.closure.and_or_graph import ROOT, UNKNOWN
from whydl.provenance.closure.derivability import Deriver
from whydl.provenance.resumable import Steps

_STEPS_PER_OPTION = 10
_SPARE_STEPS = 1_000_000


def disjoint_landmarks(deriver: Deriver) -> Steps[list[list[int]]]:
    graph = deriver.graph
    missing = [len(body) for body in graph.body]
    derived: set[int] = set()

    def set_free(leaves: Iterable[int], ready: list[int]) -> Steps[None]:
        ready += [option for leaf in leaves for option in deriver.leaf_options.get(leaf, ())]
        for count, option in enumerate(ready):
            if graph.head[option] not in derived:
                derived.add(graph.head[option])
                for use in deriver.uses.get(graph.head[option], ()):
                    missing[use] -= 1
                    if not missing[use]:
                        ready.append(use)
            if not count & 127:
                yield None

    always = (yield from deriver.necessary(deriver.leaf_options)) - {UNKNOWN}
    landmarks = [[leaf] for leaf in sorted(always)]
    yield from set_free([UNKNOWN, *always], list(deriver.free_options))
    steps = _SPARE_STEPS + _STEPS_PER_OPTION * len(missing)
    while ROOT not in derived and steps > 0:
        nodes, seen, leaves = [ROOT], {ROOT}, set()
        for node in nodes:
            steps -= len(graph.options[node])
            for option in graph.options[node]:
                if graph.rule[option] is None:
                    leaves.add(graph.fact[node])
                for child in graph.body[option]:
                    if child not in derived:
                        if child not in seen:
                            seen.add(child)
                            nodes.append(child)
                        break
            yield None
        landmarks.append(sorted(leaves))
        yield from set_free(leaves, [])
    return landmarks
