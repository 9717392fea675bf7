"""Is this set of facts a support?"""

from collections.abc import Iterable, Sequence

from whydl import provenance
from whydl.base.budget import Budget, Stopped
from whydl.explain.describer import Describer
from whydl.results import Fact, Membership


def decide(
    describer: Describer,
    fact: Fact,
    goal: int | None,
    candidate: Iterable[tuple[str, Sequence[int]]],
    trees: provenance.Trees,
    budget: Budget,
) -> Membership:
    """`candidate` holds the relation and codes of each fact; those relations are evaluated."""
    leaves: set[int] = set()
    strangers: dict[Fact, None] = {}
    for relation, codes in candidate:
        number = describer.number(relation, codes)
        if number is not None and describer.graph.round(number) == 0:
            leaves.add(number)
        else:
            strangers[describer.spell(relation, codes)] = None
    facts = (*describer.facts(leaves), *strangers)
    result = Membership(fact, goal is not None, trees, facts, False, "not-derived")
    if strangers:
        return result._replace(reason="not-in-input", offending=tuple(strangers))
    if goal is None:
        return result
    try:
        budget.check("looking for a proof that uses the whole set")
        verdict = provenance.is_support(describer.graph, goal, frozenset(leaves), trees, budget)
    except Stopped as stopped:
        return result._replace(is_support=None, reason="stopped", stopped=stopped)
    if verdict.proof is not None:
        return result._replace(
            is_support=True,
            reason="proof",
            proof=describer.proof(verdict.proof),
            conditional=describer.is_conditional(verdict.proof),
        )
    if verdict.reason == "no-tree":
        return result._replace(reason="no-tree", offending=describer.facts(verdict.unusable))
    return result
