"""Subsumption and `autoinc`: where each may stand, and the note that it gets."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from whydl.problems import Problem, Span
from whydl.problems.language import BAD_SUBSUMPTION, MISPLACED_AUTOINC, ORDER_DEPENDENT
from whydl.program.ir.core import Relation, Rule
from whydl.program.ir.dependencies import atoms


def check_subsumptions(
    subsumptions: Iterable[Rule], relations: Mapping[str, Relation], undeletable: Mapping[str, str]
) -> Iterator[Problem]:
    """`undeletable` has, for a relation that nothing can be deleted from, the reason."""
    for rule in subsumptions:
        name = rule.head.relation
        if name in undeletable:
            message = f"subsumption deletes facts, which {undeletable[name]} does not allow"
            yield BAD_SUBSUMPTION.at(rule.head.span, message, related=relations[name].span)
        else:
            message = (
                "what follows from a fact before it is subsumed depends on the order of "
                "evaluation, so Soufflé may derive other facts"
            )
            yield ORDER_DEPENDENT.at(rule.head.span, message)


def check_counters(
    counters: Iterable[tuple[Span, Rule]],
    strata: Iterable[Collection[str]],
    inlined: Collection[str],
) -> Iterator[Problem]:
    """`counters` has the place of each `autoinc`, with each rule that it stands in."""
    stratum = {name: names for names in strata for name in names}
    for span, rule in counters:
        head, used = rule.head.relation, [atom.relation for atom in atoms(rule)]
        if head in inlined:
            message = "autoinc cannot stand in a rule that is inlined into its callers"
            yield MISPLACED_AUTOINC.at(span, message)
        elif any(stratum.get(name) is stratum[head] for name in used):
            message = "autoinc cannot stand in a recursive rule, which would never run out of facts"
            yield MISPLACED_AUTOINC.at(span, message)
        else:
            message = (
                "autoinc numbers rule instances in one fixed order, and Soufflé may use another"
            )
            yield ORDER_DEPENDENT.at(span, message)
