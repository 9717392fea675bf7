"""Stating the likeliest cause without the values that the search merely picked.

An attempt shows one instance. Where many others fail in the same way, its values are only an
example, and to blame a fact with those values would send the reader to the wrong rows.
"""

from collections.abc import Iterator

from whydl.engine.matching import Codes, Pattern
from whydl.explain.why_not.closest import Closest, Goal, Partial
from whydl.explain.why_not.diagnosis import MOST_GUESSES, Diagnosis
from whydl.explain.why_not.findings import spelled
from whydl.explain.why_not.leads import Leads
from whydl.program.ir.core import Atom, Constant
from whydl.results import Attempt, Finding


def generalised(leads: Leads, diagnosis: Diagnosis, attempt: Attempt) -> Attempt:
    """The diagnosis's attempt, in which one finding on the main way may be stated `in_general`."""
    closest, way = leads.closest, list(_main_way(diagnosis, attempt))
    if not way:
        return attempt
    last, partial, place, cause = way[-1]
    if cause.status != "missing" or cause.undefined or cause.near_misses or cause.barriers:
        return attempt
    goal = closest.goal(partial, place)
    if place in last.followed:
        goal = goal._replace(pattern=last.followed[place].pattern)
    if wider := _without_picked_values(leads, goal, closest.body(last.number).atoms[place]):
        return _with(attempt, cause, cause._replace(in_general=spelled(closest, *wider)))
    if leads.expectations.precedent(goal):
        return attempt
    for step, partial, place, finding in way:
        if text := _for_any_rows(closest, step, partial, place):
            return _with(attempt, finding, finding._replace(in_general=text, is_for_any=True))
    return attempt


def _main_way(
    diagnosis: Diagnosis, attempt: Attempt
) -> Iterator[tuple[Diagnosis, Partial, int, Finding]]:
    main = next((finding for finding in attempt.findings if finding.is_main), None)
    if main and diagnosis.partial and diagnosis.main is not None:
        yield diagnosis, diagnosis.partial, diagnosis.main, main
        if main.attempt:
            yield from _main_way(diagnosis.followed[diagnosis.main], main.attempt)


def _without_picked_values(leads: Leads, goal: Goal, atom: Atom) -> Goal | None:
    """A missing atom with only the question's values and its own, if nothing matches even that."""
    pattern = tuple(
        code if isinstance(term, Constant) or code in leads.goal.pattern else None
        for term, code in zip(atom.arguments, goal.pattern, strict=True)
    )
    is_wider = pattern != goal.pattern and not leads.closest.rows.facts(goal.relation, pattern)
    return Goal(goal.relation, pattern) if is_wider else None


def _for_any_rows(
    closest: Closest, diagnosis: Diagnosis, partial: Partial, place: int
) -> str | None:
    """The atom with only the head's values, if it alone fails, and does so for many rows.

    It then fails wherever the rest of the body holds, or some fact would match the head.
    """
    pattern, body = diagnosis.pattern, closest.body(diagnosis.number)
    relation, atom = body.head.relation, body.rule.body[place]
    if partial.failing != (place,) or not isinstance(atom, Atom):
        return None
    if closest.rulebook.is_order_dependent(relation) or closest.rows.facts(relation, pattern):
        return None
    codes = closest.rows.unify(body.head.arguments, pattern, {}) or {}
    if not _is_one_of_many(closest, partial, pattern, codes):
        return None
    conditions = closest.version.conditions
    return conditions.phrases(body.rule, codes).literal(
        conditions.computed(atom, codes, closest.budget)
    )


def _is_one_of_many(closest: Closest, partial: Partial, pattern: Pattern, wanted: Codes) -> bool:
    """Whether many other rows would have made an instance that lacks one fact, as this one does."""
    body, (place,) = closest.body(partial.number), partial.failing
    if body.names[place] & partial.codes.keys() <= wanted.keys():
        return False
    # A search among rows that have nothing to do with the head runs out of steps early.
    is_blind = partial.facts and all(
        body.names[at].isdisjoint(wanted)
        and closest.evaluation.size([body.atoms[at].relation]) > MOST_GUESSES
        for at in partial.facts
    )
    lacking = {
        (at, closest.goal(one, at))
        for one in closest.partials(partial.number, pattern)
        if len(one.failing) == 1 and not one.is_invented
        for at in one.lacking
    }
    has_choice = sum(at == place for at, _ in lacking) > 1
    return bool(is_blind) or (has_choice and len(lacking) > MOST_GUESSES)


def _with(attempt: Attempt, old: Finding, new: Finding) -> Attempt:
    def replaced(finding: Finding) -> Finding:
        if finding is old:
            return new
        if finding.is_main and finding.attempt:
            return finding._replace(attempt=_with(finding.attempt, old, new))
        return finding

    return attempt._replace(findings=tuple(map(replaced, attempt.findings)))
