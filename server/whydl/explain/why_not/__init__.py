"""Why a fact does not hold.

`closest` grows the instances of a rule from real rows. `leads` follows their failing literals down
to the input, through `blockers` and `aggregates`, in the order that `expectation` suggests.
`grounding` and `repair` turn leads into edits that are checked. `diagnosis` chooses the instances
to show, `findings` words them, `generality` takes arbitrary values out of the cause, and `barriers`
names what keeps a derivable fact out.
"""

from whydl.base.budget import Budget, Stopped
from whydl.explain.answers import Answers
from whydl.explain.version import Version
from whydl.explain.why_not.barriers import barriers
from whydl.explain.why_not.closest import Closest, Goal
from whydl.explain.why_not.diagnosis import Diagnoser
from whydl.explain.why_not.expectation import Expectations
from whydl.explain.why_not.findings import describe_attempt, describe_gaps, describe_repair
from whydl.explain.why_not.generality import generalised
from whydl.explain.why_not.leads import Leads
from whydl.explain.why_not.repair import Repairer
from whydl.program.ir.core import Atom, Query, Rule, Variable, Wildcard
from whydl.program.ir.variables import variable_kinds, variables
from whydl.results import WhyNot

MOST_DEPTH = 100


def explain(version: Version, query: Query, depth: int, budget: Budget) -> WhyNot:
    describer = version.describer
    depth = min(depth, MOST_DEPTH)
    ground = not variables(*query.atom.arguments)
    result = WhyNot(describer.spelling(query), True, depth=depth, ground=ground)
    if Answers(version, query, budget):
        return result
    atom = version.evaluation.atom_of(_as_pattern(query))
    version.evaluation.require([atom.relation], budget)
    goal = Goal(atom.relation, describer.pattern(atom))
    budget.check(f"looking for what {result.fact} lacks")
    closest = Closest(version, budget, {})
    leads = Leads(closest, Expectations(closest, goal.relation), goal)
    diagnoser, repairer = Diagnoser(leads, depth), Repairer(leads)
    diagnoses = {diagnosis.number: diagnosis for diagnosis in diagnoser.for_each_rule()}
    attempts = {number: describe_attempt(closest, each) for number, each in diagnoses.items()}
    nearest = max(diagnoses, key=lambda number: diagnoses[number].weight, default=None)
    result = result._replace(
        holds=False,
        near_misses=closest.near_misses.describe(*goal),
        barriers=barriers(closest, *goal),
    )
    try:
        repairer.search()
        # The way to the likeliest cause says more than any other instance of its rule.
        causes = [lead.steps for lead in repairer.causes()]
        if causes and causes[0] and (diagnosis := diagnoser.along(causes[0])):
            attempts[diagnosis.number] = describe_attempt(closest, diagnosis)
            nearest, diagnoses[diagnosis.number] = diagnosis.number, diagnosis
        if nearest is not None:
            attempts[nearest] = generalised(leads, diagnoses[nearest], attempts[nearest])
    except Stopped as stopped:
        # Checking a repair can take a whole evaluation, and the diagnosis is of use without.
        if stopped.reason == "cancelled":
            raise
        result = result._replace(stopped=stopped.with_traceback(None))
    repairs = tuple(describe_repair(closest, each.edits) for each in repairer.found)
    edited = {fact.relation for repair in repairs for fact in (*repair.add, *repair.remove)}
    return result._replace(
        attempts=tuple(attempts.values()),
        closest=None if nearest is None else list(attempts).index(nearest),
        repairs=repairs,
        suggestions=tuple(repair.add for repair in repairs if not repair.remove),
        gaps=describe_gaps(leads, repairer.causes()),
        doubts=repairer.trials.doubts(edited or version.rulebook.names, is_settled=bool(repairs)),
    )


def _as_pattern(query: Query) -> Query:
    """An atom such as `p(x, x)` says more than which columns are known, so it becomes a rule."""
    open_terms = [t for t in query.atom.arguments if variables(t) and not isinstance(t, Wildcard)]
    if len({term.name for term in open_terms if isinstance(term, Variable)}) == len(open_terms):
        return query
    kinds = variable_kinds([query.atom])
    head = Atom("?", tuple(Variable(*pair) for pair in kinds.items()), query.span)
    return query._replace(atom=head, rule=Rule(head, (query.atom,), query.span))
