"""Landmarks, as in planning: sets of leaves such that every support contains one of each set.

Suppose that the leaves taken so far do not derive the root. From the root, follow each option to
its first underived child. The leaves reached form a landmark, since no node on the way has a tree
without one of them. Taking those too and repeating gives disjoint landmarks, whose number is a
lower bound on the size of a support. For reachability they are the layers of a breadth-first
search.
"""

from collections.abc import Iterable

from whydl.provenance.closure.and_or_graph import ROOT, UNKNOWN
from whydl.provenance.closure.derivability import Deriver
from whydl.provenance.resumable import Steps

# Each landmark may cost a pass over the graph. Stopping after about ten passes, or a million steps
# in a small graph, keeps the time linear and only weakens the bound.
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
