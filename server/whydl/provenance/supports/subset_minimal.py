"""Shrinking a support to a minimal one, and finding supports that will shrink to new ones.

A minimal set that derives the goal is the support of its own first proof, which is unambiguous.
So three classes have the same minimal supports, and `minimal-depth` those of its unfolding.
"""

from collections import Counter

from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.and_or_graph import AndOrGraph
from whydl.provenance.closure.derivability import Deriver, deriver_of
from whydl.provenance.closure.views import ClosureView
from whydl.provenance.closure.window import ClosureWindow, whole_closure
from whydl.provenance.proof import Found, Stream, StreamReader
from whydl.provenance.resumable import Steps

# `avoid` goes on while at least one evaluation in this many gives a new support.
_TRIES_PER_SUPPORT = 4


def instances_over(leaves: frozenset[int], view: ClosureView) -> Steps[Deriver]:
    """All instances over a support's own facts. A partial window may lack some of them."""
    hypergraph = yield from view.work.ask(
        lambda budget: view.hypergraph.only(sorted(leaves), view.goal, budget)
    )
    return (yield from deriver_of((yield from whole_closure(view.over(hypergraph)))))


def shrink(found: Found, deriver: Deriver) -> Steps[Found]:
    """A subset that is minimal in the deriver's graph."""
    graph = deriver.graph
    while spare := found.leaves - (yield from deriver.necessary(sorted(found.leaves))):
        choice = yield from deriver.derive(sorted(found.leaves - {max(spare)}))
        found = graph.found(graph.reached(choice))
    return found


def shrink_each(stream: Stream, window: ClosureWindow) -> Stream:
    """The supports of a stream over this window, each shrunk to a minimal one."""
    reader, whole = StreamReader(stream), None
    for found in reader:
        if found is not None:
            if window.whole:
                deriver = whole = whole or (yield from deriver_of(window.graph))
            else:
                deriver = yield from instances_over(found.leaves, window.view)
            found = yield from shrink(found, deriver)
        yield found
    return reader.exhausted


def avoid(graph: AndOrGraph, listed: Listed) -> Stream:
    """Supports that contain no listed one, by deriving without a leaf of each.

    This explores a hitting-set tree (Reiter, 1987), and gives up when it stops finding supports.
    """
    deriver = yield from deriver_of(graph)
    popularity = Counter(leaf for leaves in listed.supports for leaf in leaves)
    stack, seen, tries = [frozenset[int]()], set(), 2 * _TRIES_PER_SUPPORT
    while stack and tries:
        removed = stack.pop()
        tries -= 1
        left = [leaf for leaf in deriver.leaf_options if leaf not in removed]
        found = graph.found(graph.reached((yield from deriver.derive(left))))
        if not listed.rules_out(found.leaves):
            tries += _TRIES_PER_SUPPORT
            yield found
        old = next(leaves for leaves in reversed(listed.supports) if leaves <= found.leaves)
        spare = old - (yield from deriver.necessary(left))
        for leaf in sorted(spare, key=lambda leaf: (popularity[leaf], leaf)):
            if (fewer := removed | {leaf}) not in seen:
                seen.add(fewer)
                stack.append(fewer)
    return not stack
