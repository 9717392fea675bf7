"""Is this set of facts a support?"""

from collections.abc import Iterable, Sequence

from whydl.base.budget import Budget, Stopped
from whydl.explain.version import Version
from whydl.problems.evaluation import NOT_IN_SIGHT
from whydl.provenance import Trees
from whydl.provenance.membership.decide import is_support
from whydl.results import Fact, Membership


def decide(
    version: Version,
    fact: Fact,
    goal: int | None,
    candidate: Iterable[tuple[str, Sequence[int]]],
    trees: Trees,
    budget: Budget,
) -> Membership:
    """`candidate` holds the relation and codes of each fact; those relations are evaluated."""
    describer, evaluation, assumed = version.describer, version.evaluation, version.assumed
    leaves: set[int] = set()
    strangers: dict[Fact, None] = {}
    for relation, codes in candidate:
        budget.check()
        number = evaluation.number(relation, codes, subsumed=True)
        if number is not None and (
            assumed.holding([number], budget)
            if assumed and assumed.is_assumed(number)
            else version.graph.round(number) == 0
        ):
            leaves.add(number)
        else:
            strangers[describer.spell(relation, codes)] = None
    facts = (*describer.facts(leaves), *strangers)
    result = Membership(fact, goal is not None, trees, facts, False, "not-derived")
    result = result._replace(assumed=assumed.relations if assumed else ())
    if strangers:
        return result._replace(reason="not-in-input", offending=tuple(strangers))
    if goal is None:
        return result
    try:
        budget.check("looking for a proof that uses the whole set")
        verdict = is_support(assumed or version.graph, goal, frozenset(leaves), trees, budget)
        if not verdict.is_support and (doubt := version.graph.doubt(goal, result.assumed, budget)):
            span = evaluation.rulebook.relations[evaluation.split(goal)[0]].span
            evaluation.warn(NOT_IN_SIGHT.at(span, f"the set may still be a support: {doubt}"))
    except Stopped as stopped:
        return result._replace(is_support=None, reason="stopped", stopped=stopped)
    if verdict.proof is not None:
        return result._replace(
            is_support=True,
            reason="proof",
            proof=version.proof(verdict.proof),
            conditional=version.is_conditional(verdict.proof),
        )
    if verdict.reason == "no-tree":
        return result._replace(reason="no-tree", offending=describer.facts(verdict.unusable))
    return result
