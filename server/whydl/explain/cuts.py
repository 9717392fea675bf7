"""What would remove these answers?

Provenance finds cuts with conditions frozen. Where removing facts can change a condition, or take
a functor's value away, only a trial of the real program settles whether the answers are gone. Where
it can make a true condition false, only trying every cheaper set proves a cut cheapest.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from heapq import heappop, heappush
from math import inf

from whydl.base.budget import Budget, Stopped
from whydl.base.graphs import reachable
from whydl.explain.costs import Costs
from whydl.explain.removals import Goals, Removals
from whydl.problems import Span
from whydl.program.ir.core import Atom, Constant, Negation, Query, Rule, Wildcard
from whydl.program.ir.variables import variables
from whydl.provenance.cuts.joint import JOINT, joint
from whydl.provenance.cuts.search import find_cuts
from whydl.results import Cut, Repair

# Guesses at a cut are trials too, and cost less than reading a large closure.
_MOST_GUESSES = 4
# For a longer list of facts, the search for additions would give up before it had ended them all.
_MOST_NEGATED = 50


def find(
    goals: Goals, only: Collection[str], costs: Costs, limit: int | None, budget: Budget
) -> Cut:
    removals, describer = Removals(goals, only, budget), goals.version.describer
    rulebook, relation, assumed = removals.rulebook, removals.relation, goals.version.assumed
    needs_trials = removals.needs_trials(removals.open)

    def weight(fact: int) -> int:
        return costs.weight(fact) if removals.is_open(fact) else 0

    budget.check("looking for a cut")
    graph, roots = removals.closure()
    if len(roots) > 1:
        graph, roots = joint(graph, [(root,) for root in roots]), [JOINT]
    accept = removals.ends_all if needs_trials else None
    # In a list, one cut more shows whether the list is complete.
    wanted = 1 if limit == 1 else (limit or inf) + 1
    guesses = min(_MOST_GUESSES, removals.most_trials)
    found = find_cuts(graph, roots[0], weight, budget, accept, guesses, wanted)
    cuts, floor = found.cuts, max(found.floor, costs.least_weight)
    if needs_trials:
        # Otherwise removing facts can only add rule instances, so the search's bound holds.
        floor = costs.least_weight if rulebook.can_falsify(relation, removals.open) else floor
        floor = _try_lighter_sets(removals, weight, cuts, floor, limit or inf, budget)
    listed = cuts[:limit]
    last = sum(map(weight, listed[-1])) if listed else inf
    # No cut is lighter than one fact. A heavier one is lightest only if no other edit is in doubt.
    is_least = last == costs.least_weight
    edited = [removals.evaluation.split(f)[0] for cut in listed for f in cut] if is_least else only
    repairs = _additions(goals, relation, budget)
    edited = edited and [*edited, *(fact.relation for each in repairs for fact in each.add)]
    doubts = removals.trials.doubts(edited or rulebook.names, is_least)
    # A trial, or a search for several goals, may also have used a circular fact.
    is_circular = assumed and assumed.recursion and (needs_trials or len(goals.numbers) > 1)
    if doubts or is_circular or removals.trials.gave_up:
        floor = costs.least_weight
    ordered = (n for n in removals.cone if rulebook.is_order_dependent(n) or n in rulebook.draws)
    described = tuple(map(describer.with_every_place, listed))
    return Cut(
        goals.asked,
        True,
        describer.with_every_place(found.essential),
        found.essential_proved,
        described[0] if listed else None,
        floor >= last,
        rulebook.is_monotone(relation, removals.open),
        tuple(only) or None,
        removals.with_inputs,
        not removals.open.isdisjoint(reachable(ordered, rulebook.reads)),
        doubts,
        assumed.relations if assumed else (),
        cuts=described,
        repairs=repairs,
        costs=tuple(map(costs.total, listed)),
        cuts_complete=floor == inf and listed == cuts,
    )


def _additions(goals: Goals, relation: str, budget: Budget) -> tuple[Repair, ...]:
    """Facts whose addition ends the goals: why-not's repairs of the query that negates them."""
    version, span = goals.version.plain, Span("")
    evaluation = version.evaluation
    is_long = not goals.atom and len(goals.numbers) > _MOST_NEGATED
    if is_long or not version.rulebook.conditioning(relation):
        return ()
    from whydl.explain.why_not.instances import Goal, Instances
    from whydl.explain.why_not.repair import Repairer

    if goals.atom:
        rows = [tuple(Wildcard(t.kind) if variables(t) else t for t in goals.atom.arguments)]
    else:
        # A number is its own code, so it can stand for a value of any kind.
        rows = [tuple(Constant(c, "number") for c in evaluation.codes(f)) for f in goals.numbers]
    head = Atom("?", (), span)
    rule = Rule(head, tuple(Negation(Atom(relation, row, span), span) for row in rows), span)
    none = Goal(version.rulebook.atom_of(Query("", head, rule, span)).relation, ())
    repairer = None
    with suppress(Stopped):
        evaluation.require([none.relation], budget)
        repairer = Repairer(Instances(version, budget, {}), none, adds_only=True)
        repairer.search()
    found = (sorted(edits.added) for edits, _ in (repairer.found if repairer else ()))
    return tuple(Repair(tuple(version.describer.spell(*f) for f in each), ()) for each in found)


def _try_lighter_sets(
    removals: Removals,
    weight: Callable[[int], int],
    cuts: list[frozenset[int]],
    floor: float,
    limit: float,
    budget: Budget,
) -> float:
    """Try sets, the lightest first, and put those that end the goals among the `cuts`.

    It gives a new `floor`, which is the least weight of any cut that contains none of them.
    """

    def total(cut: Collection[int]) -> int:
        return sum(map(weight, cut))

    def is_settled() -> bool:
        return floor == inf or (len(cuts) >= limit and total(cuts[int(limit) - 1]) <= floor)

    if is_settled() or not (trials := removals.most_trials):
        return floor
    inputs = map(removals.evaluation.input_facts, sorted(removals.open))
    facts = sorted((fact for each in inputs for fact in each), key=weight)
    # A set of places leads on to two others: with the next place added, or in place of its last.
    queue: list[tuple[int, tuple[int, ...]]] = [(weight(fact), (0,)) for fact in facts[:1]]
    with suppress(Stopped):
        while trials:
            floor = max(floor, queue[0][0] if queue else inf)
            if is_settled():
                break
            budget.check()
            places = heappop(queue)[1]
            chosen = frozenset(facts[at] for at in places)
            is_cut = any(map(chosen.issuperset, cuts))
            trials -= not is_cut
            if not is_cut and (is_cut := removals.ends_all(chosen)):
                cuts[:] = sorted([*(cut for cut in cuts if not chosen < cut), chosen], key=total)
            for start in [places[:-1]] if is_cut else [places[:-1], places]:
                if (more := (*start, places[-1] + 1))[-1] < len(facts):
                    heappush(queue, (total([facts[at] for at in more]), more))
    return floor
