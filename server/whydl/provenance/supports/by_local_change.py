"""Local search: unambiguous trees that differ from a known one in one choice.

Backtracking changes the last choice first, and stalls where the last choices add no new leaf or
only close cycles. This changes any one choice, and completes the tree with first proofs. It cannot
tell when it has found everything.
"""

from collections import deque

from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.proof import Stream

# The search goes on while at least one try in this many gives a new support.
_TRIES_PER_SUPPORT = 12


def vary(graph: AndOrGraph, listed: Listed, tries: int) -> Stream:
    """Supports that `listed` does not rule out, while `tries` last."""
    first = graph.reached()
    seen = {graph.leaves(first)}
    trees = deque([first])
    while trees:
        choice = {graph.head[option]: option for option in trees.popleft()}
        for node, usual in list(choice.items()):
            for option in graph.options[node]:
                if option == usual:
                    continue
                if tries < 0:
                    return False
                tries -= 1
                choice[node] = option
                if chosen := _tree(graph, choice):
                    found = graph.found(chosen)
                    if found.leaves not in seen:
                        seen.add(found.leaves)
                        trees.append(chosen)
                        if not listed.rules_out(found.leaves):
                            tries += _TRIES_PER_SUPPORT
                            yield found
                yield None
            choice[node] = usual
    return False


def _tree(graph: AndOrGraph, choice: dict[int, int]) -> list[int] | None:
    """Like `AndOrGraph.reached`, or None if the choices make a cycle."""
    options, body = graph.options, graph.body
    chosen = []
    is_open: dict[int, bool] = {}
    stack = [ROOT]
    while stack:
        node = stack.pop()
        if node < 0:
            is_open[~node] = False
        elif node not in is_open:
            option = choice[node] if node in choice else options[node][0]
            chosen.append(option)
            is_open[node] = bool(body[option])
            if body[option]:
                stack.append(~node)
                stack += body[option]
        elif is_open[node]:
            return None
    return chosen
