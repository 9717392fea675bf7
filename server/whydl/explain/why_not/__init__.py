"""Why a fact does not hold.

Each rule is joined from the wanted head along real rows, and a literal that has no match, or is
false, is recorded as failing. A best-first search follows failing derived atoms down, and ends at a
missing input row, a false condition or a blocking fact. A missing row weighs more the more its
absence breaks a regularity of the other rows, and a way weighs less for each rule and each further
failure on it. The heaviest way is shown. The same search, allowed to drop values and to turn round
at negations and aggregates, proposes edits of the input, and each is checked by evaluation.

`instances` joins, `search` and `edit_search` follow, `expectation` weighs, `diagnosis` and
`findings` make what is shown, and `grounding` and `repair` the edits. `tuning` has the constants.
"""

from whydl.base.budget import Budget, Stopped
from whydl.explain.answers import Answers
from whydl.explain.version import Version
from whydl.explain.why_not.diagnosis import Diagnosis
from whydl.explain.why_not.expectation import View
from whydl.explain.why_not.findings import spelled
from whydl.explain.why_not.instances import Goal, Instances
from whydl.explain.why_not.repair import Repairer
from whydl.explain.why_not.tuning import FEW, MOST_DEPTH
from whydl.program.ir.core import Atom, Query, Rule, Variable, Wildcard
from whydl.program.ir.variables import variable_kinds, variables
from whydl.results import Gap, Repair, WhyNot


def explain(version: Version, query: Query, depth: int, budget: Budget) -> WhyNot:
    describer, depth = version.describer, min(depth, MOST_DEPTH)
    ground = not variables(*query.atom.arguments)
    result = WhyNot(describer.spelling(query), True, depth=depth, ground=ground)
    if Answers(version, query, budget):
        return result
    atom = version.evaluation.atom_of(_as_pattern(query))
    version.evaluation.require([atom.relation], budget)
    budget.check(f"looking for what {result.fact} lacks")
    instances, goal = Instances(version, budget, {}), Goal(atom.relation, describer.pattern(atom))
    diagnosis, repairer = Diagnosis(instances, goal, depth), Repairer(instances, goal)
    result = diagnosis.of(result)
    try:
        repairer.search()
        # The way to the likeliest edit says more than any other instance of its rule.
        for lead in repairer.causes()[:1]:
            result = diagnosis.along(result, lead, is_certain=bool(repairer.gap(lead)))
    except Stopped as stopped:
        # Checking a repair can take a whole evaluation, and the diagnosis is of use without.
        if stopped.reason == "cancelled":
            raise
        result = result._replace(stopped=stopped.with_traceback(None))
    repairs = tuple(
        Repair(
            tuple(describer.spell(*fact) for fact in sorted(added)),
            describer.with_every_place(removed),
        )
        for (added, removed), _ in repairer.found
    )
    edited = {fact.relation for repair in repairs for fact in (*repair.add, *repair.remove)}
    return result._replace(
        repairs=repairs,
        suggestions=tuple(repair.add for repair in repairs if not repair.remove),
        gaps=_gaps(instances, repairer),
        doubts=repairer.trials.doubts(edited or version.rulebook.names, is_settled=bool(repairs)),
    )


def _gaps(instances: Instances, repairer: Repairer) -> tuple[Gap, ...]:
    """The values on the way to the answer that lack a row, though others like them have one."""
    gaps: dict[Goal, Gap] = {}
    for missing, (_, like, having, others) in filter(None, map(repairer.gap, repairer.causes())):
        if len(gaps) < FEW and missing not in gaps:
            gaps[missing] = Gap(spelled(instances, missing), _name(instances, like), having, others)
    return tuple(gaps.values())


def _name(instances: Instances, view: View | None) -> str:
    if view is None:
        return "just the same columns"
    relation, pattern, position = view
    columns = instances.rulebook.relations[relation].columns
    rows = spelled(instances, Goal(relation, pattern)) if set(pattern) != {None} else relation
    name = columns[position].lstrip("?") or position + 1
    return rows if pattern.count(None) == 1 else f"column {name} of {rows}"


def _as_pattern(query: Query) -> Query:
    """An atom such as `p(x, x)` says more than which columns are known, so it becomes a rule."""
    open_terms = [t for t in query.atom.arguments if variables(t) and not isinstance(t, Wildcard)]
    if len({term.name for term in open_terms if isinstance(term, Variable)}) == len(open_terms):
        return query
    kinds = variable_kinds([query.atom])
    head = Atom("?", tuple(Variable(*pair) for pair in kinds.items()), query.span)
    return query._replace(atom=head, rule=Rule(head, (query.atom,), query.span))
