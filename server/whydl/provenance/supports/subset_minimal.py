"""Shrinking a support to a minimal one, and finding supports that will shrink to new ones.

A minimal set that derives the goal is the support of its own first proof, which is unambiguous.
So three classes have the same minimal supports, and `minimal-depth` those of its unfolding.
"""

from collections import Counter

from whydl.provenance.already_listed import Given
from whydl.provenance.closure.and_or_graph import Grammar
from whydl.provenance.closure.derivability import Deriver, deriver_of
from whydl.provenance.closure.views import Source
from whydl.provenance.closure.window import whole_closure
from whydl.provenance.proof import Found, Stream
from whydl.provenance.resumable import Steps

_TRIES_PER_SUPPORT = 4


def instances_over(leaves: frozenset[int], source: Source) -> Steps[Deriver]:
    """All instances over a support's own facts, which no window is known to hold."""
    graph = yield from source.work.ask(
        lambda budget: source.graph.only(sorted(leaves), source.goal, budget)
    )
    return (yield from deriver_of((yield from whole_closure(source.over(graph)))))


def shrink(found: Found, deriver: Deriver) -> Steps[Found]:
    """A subset that is minimal in the deriver's grammar."""
    grammar = deriver.grammar
    while spare := found.leaves - (yield from deriver.necessary(sorted(found.leaves))):
        choice = yield from deriver.derive(sorted(found.leaves - {max(spare)}))
        found = grammar.found(grammar.reached(choice))
    return found


def avoid(grammar: Grammar, given: Given) -> Stream:
    """Supports that hold no given one, by deriving without a leaf of each (after Reiter, 1987).

    It gives up after a few evaluations that bring nothing.
    """
    deriver = yield from deriver_of(grammar)
    popularity = Counter(leaf for leaves in given.supports for leaf in leaves)
    stack, seen, tries = [frozenset[int]()], set(), 2 * _TRIES_PER_SUPPORT
    while stack and tries:
        removed = stack.pop()
        tries -= 1
        left = [leaf for leaf in deriver.leaf_options if leaf not in removed]
        found = grammar.found(grammar.reached((yield from deriver.derive(left))))
        if not given.rules_out(found.leaves):
            tries += _TRIES_PER_SUPPORT
            yield found
        old = next(leaves for leaves in reversed(given.supports) if leaves <= found.leaves)
        spare = old - (yield from deriver.necessary(left))
        for leaf in sorted(spare, key=lambda leaf: (popularity[leaf], leaf)):
            if (fewer := removed | {leaf}) not in seen:
                seen.add(fewer)
                stack.append(fewer)
    return not stack
