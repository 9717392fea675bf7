"""Unambiguous trees by depth-first backtracking: a shortcut for where supports abound.

A node is open while its subtree is being chosen, and done afterwards. A done node is shared, and
an option that holds an open node would close a cycle. The search visits every tree, so it can be
exponentially slower than SAT. It therefore has an allowance of steps, which each new support
raises, and it gives up when that is spent.
"""

from functools import partial
from typing import Any

from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph, size_of
from whydl.provenance.proof import Found, Stream

# The steps that a new support adds: about what finding it with the solver would have cost.
_STEPS_PER_SUPPORT = 600

_NEW, _OPEN, _DONE = 0, 1, 2


def backtrack(graph: AndOrGraph, listed: Listed, steps: int, most: float = float("inf")) -> Stream:
    """The supports of up to `most` facts that `listed` does not rule out, while `steps` last."""
    options, proof_of = graph.options, graph.proof
    state = [_NEW] * len(options)
    plans: dict[int, tuple[list[int], list[int]]] = {}
    todo: Any = (ROOT, None)  # a linked list of nodes to prove, and of ~node to close one
    trail: list[int] = []
    chosen: list[int] = []
    leaves: list[int] = []
    # Choice points: a node, its next option's index, and the `todo` and list lengths to restore.
    retries: list[tuple[int, int, Any, int, int, int]] = []
    until_pause = 0
    failed = False
    while True:
        if failed:
            if not retries:
                return True
            node, index, todo, trail_length, chosen_length, leaves_length = retries.pop()
            while len(trail) > trail_length:
                undone = trail.pop()
                if undone < 0:
                    state[~undone] = _OPEN
                else:
                    state[undone] = _NEW
            del chosen[chosen_length:], leaves[leaves_length:]
        elif todo is None:
            failed = True
            support = frozenset(leaves)
            steps -= len(leaves) // 4
            until_pause -= len(leaves) // 4
            if not listed.rules_out(support):
                steps += _STEPS_PER_SUPPORT + len(chosen)
                yield Found(support, partial(proof_of, tuple(chosen)))
            continue
        else:
            node, todo = todo
            if node < 0:
                state[~node] = _DONE
                trail.append(node)
                continue
            if state[node]:
                continue
            state[node] = _OPEN
            trail.append(node)
            index = 0

        steps -= 1
        until_pause -= 1
        if until_pause < 0:
            if steps < 0:
                return False
            until_pause = 256
            yield None
        if index + 1 < len(options[node]):
            retries.append((node, index + 1, todo, len(trail), len(chosen), len(leaves)))
        option = options[node][index]
        if option not in plans:
            plans[option] = _plan(graph, option)
        own_leaves, inner = plans[option]
        chosen.append(option)
        leaves += own_leaves
        todo = (~node, todo)
        failed = len(leaves) > most and size_of(frozenset(leaves)) > most
        for child in inner:
            if state[child] == _OPEN:
                failed = True
            todo = (child, todo)


def _plan(graph: AndOrGraph, option: int) -> tuple[list[int], list[int]]:
    """The leaves that an option adds at once, and the nodes still to prove, last first."""
    if graph.rule[option] is None:
        return [graph.fact[graph.head[option]]], []
    body = graph.body[option]
    return (
        [graph.fact[child] for child in body if graph.is_leaf(child)],
        [child for child in reversed(body) if not graph.is_leaf(child)],
    )
