"""Why a fact does not hold.

`closest` finds the instances of a rule in which fewest literals fail, `diagnosis` follows their
missing facts down to the input, and `repair` turns that into input facts to add.
`barriers` names the subsumption, choice or limit that keeps a derivable fact out.
"""

from whydl.base.budget import Budget, Stopped
from whydl.explain.answers import Answers
from whydl.explain.version import Version
from whydl.explain.why_not.barriers import barriers
from whydl.explain.why_not.closest import Closest
from whydl.explain.why_not.diagnosis import Diagnoser
from whydl.explain.why_not.findings import describe_attempt
from whydl.explain.why_not.repair import Repairer
from whydl.program.ir.core import Atom, Query, Rule, Variable, Wildcard
from whydl.program.ir.variables import variable_kinds, variables
from whydl.results import Fact, WhyNot

MOST_DEPTH = 100
_MOST_SUGGESTIONS = 3


def explain(version: Version, query: Query, depth: int, budget: Budget) -> WhyNot:
    describer = version.describer
    depth = min(depth, MOST_DEPTH)
    ground = not variables(*query.atom.arguments)
    result = WhyNot(describer.spelling(query), True, depth=depth, ground=ground)
    if Answers(version, query, budget):
        return result
    atom = version.evaluation.atom_of(_as_pattern(query))
    version.evaluation.require([atom.relation], budget)
    relation, pattern = atom.relation, describer.pattern(atom)
    budget.check(f"looking for what {result.fact} lacks")
    closest = Closest(version, budget)
    diagnoser = Diagnoser(closest, depth)
    diagnoses = diagnoser.for_each_rule(relation, pattern)
    result = result._replace(
        holds=False,
        attempts=tuple(describe_attempt(closest, diagnosis) for diagnosis in diagnoses),
        near_misses=closest.near_misses.describe(relation, pattern),
        barriers=barriers(closest, relation, pattern, diagnoses),
    )
    repairs = Repairer(closest, depth).suggest(relation, pattern, diagnoses, _MOST_SUGGESTIONS)
    suggestions: list[tuple[Fact, ...]] = []
    try:
        for facts in repairs:
            suggestions.append(tuple(describer.spell(*fact) for fact in facts))
    except Stopped as stopped:
        # Checking a suggestion can take a whole evaluation, and the diagnosis is of use without.
        if stopped.reason == "cancelled":
            raise
        result = result._replace(stopped=stopped.with_traceback(None))
    return result._replace(suggestions=tuple(suggestions))


def _as_pattern(query: Query) -> Query:
    """An atom such as `p(x, x)` says more than which columns are known, so it becomes a rule."""
    open_terms = [t for t in query.atom.arguments if variables(t) and not isinstance(t, Wildcard)]
    if len({term.name for term in open_terms if isinstance(term, Variable)}) == len(open_terms):
        return query
    kinds = variable_kinds([query.atom])
    head = Atom("?", tuple(Variable(*pair) for pair in kinds.items()), query.span)
    return query._replace(atom=head, rule=Rule(head, (query.atom,), query.span))
