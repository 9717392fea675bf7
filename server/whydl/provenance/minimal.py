"""Shrinking a support to a minimal one.

A minimal set that derives the goal is the support of its own first proof, which is unambiguous.
So three classes have the same minimal supports, and `minimal-depth` those of its unfolding.
"""

from whydl.provenance.derivation import Deriver, deriver_of
from whydl.provenance.proofs import Found
from whydl.provenance.sources import Source
from whydl.provenance.window import whole_closure
from whydl.provenance.work import Steps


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
