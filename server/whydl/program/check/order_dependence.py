"""Subsumption, `autoinc` and `ord`: where each may stand, and the note that it gets."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain

from whydl.problems import Problem, Span
from whydl.problems.language import BAD_SUBSUMPTION, MISPLACED_AUTOINC, ORDER_DEPENDENT
from whydl.program.ir.core import Program, Relation, Rule
from whydl.program.ir.dependencies import atoms
from whydl.program.ir.visit import calls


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


def check_ordinals(program: Program) -> Iterator[Problem]:
    """One warning, at the first `ord` of a symbol or a record."""
    if not any(re.search(r"ord\b(?<!\word)", text) for text in program.sources.values()):
        return
    rules = (*program.rules, *program.subsumptions)
    literals = (literal for rule in rules for literal in (rule.head, *rule.body))
    for call in calls(chain(literals, program.facts)):
        if call.functor == "ord" and call.uses_ordinals:
            message = "ord numbers values in one fixed order, and Soufflé may number otherwise"
            yield ORDER_DEPENDENT.at(call.span, message)._replace(severity="warning")
            return
