"""Choosing the instance to show for each rule, and those below it.

The heaviest way down is the main one. Each other missing derived fact gets a search of its own,
while effort is left. Every step is an instance of its rule for exactly the atom above it.
"""

from collections.abc import Sequence

from whydl.explain.why_not.barriers import barriers
from whydl.explain.why_not.expectation import Expectations
from whydl.explain.why_not.findings import Findings
from whydl.explain.why_not.instances import Goal, Instances, Step, covers
from whydl.explain.why_not.search import NOWHERE, Lead, Search
from whydl.explain.why_not.tuning import CAUSE_SHARE, CONDITION, DETOUR, EFFORT, FEW, SEARCHES
from whydl.program.ir.core import Call, Constant
from whydl.results import Attempt, NearRow, WhyNot


class Diagnosis:
    def __init__(self, instances: Instances, goal: Goal, depth: int) -> None:
        self._instances = instances
        self._expectations = Expectations(instances)
        self._findings = Findings(instances, goal)
        self._goal = goal
        self._depth = depth
        self._numbers = instances.rules_of(goal.relation)
        self._end_of_effort = instances.effort + EFFORT * SEARCHES
        self._ends = self._search(goal, depth, FEW * EFFORT)

    def of(self, result: WhyNot, is_quick: bool = False) -> WhyNot:
        """The result with an attempt for each rule. With `is_quick`, only the closest goes down."""
        instances, goal, numbers = self._instances, self._goal, self._numbers
        closest = self._ends[0].steps[0].instance.number if self._ends else [*numbers, None][0]
        found = {}
        for number in sorted(numbers, key=lambda number: number != closest):
            depth = 1 if is_quick and number != closest else self._depth
            ends = [end for end in self._ends if end.steps[0].instance.number == number]
            ends = ends or self._search(goal, depth, EFFORT // len(numbers), [number])
            if not ends:
                found[number] = self._findings.without_instance(number)
            elif depth < self._depth:
                found[number] = self._findings.attempt(ends[0].steps[0], {}, is_thorough=False)
            else:
                found[number] = self._down(ends[0].steps, ends, _least(ends), ())
        near_misses = instances.near_misses.describe(*goal)
        near_row = None if near_misses else instances.near_misses.near_row(instances.rows, *goal)
        return result._replace(
            holds=False,
            attempts=tuple(found[number] for number in numbers),
            closest=None if closest is None else numbers.index(closest),
            near_misses=near_misses,
            near_row=near_row if near_row and self._is_result(near_row) else None,
            barriers=barriers(instances, *goal),
        )

    def along(self, result: WhyNot, lead: Lead, is_certain: bool) -> WhyNot:
        """The result with a lead's way as its closest attempt, if its first step can be shown."""
        # A condition that real rows make false says more than a row that might be added.
        is_refuted = not is_certain and any(end.goal is None for end in self._ends[:1])
        if is_refuted or not self._can_show(lead.steps, self._goal):
            return result
        self._end_of_effort = self._instances.effort + EFFORT * FEW
        rivals = [] if is_certain else [lead, *self._ends]
        attempts, place = list(result.attempts), self._numbers.index(lead.steps[0].instance.number)
        attempts[place] = self._down(lead.steps, rivals, _least(rivals), ())
        return result._replace(attempts=tuple(attempts), closest=place)

    def _is_result(self, row: NearRow) -> bool:
        """Whether a row differs in what the rules work out, rather than in what it is about."""
        heads = (self._instances.rulebook.rules[number].head for number in self._numbers)
        is_computed = [isinstance(head.arguments[row.position], Call | Constant) for head in heads]
        is_amount = isinstance(row.found, int | float) and row.position == len(row.fact.values) - 1
        return is_amount or any(is_computed) or not is_computed

    def _search(self, goal: Goal, depth: int, effort: int, rules: Sequence[int] = ()) -> list[Lead]:
        return Search(self._instances, self._expectations, depth).run(goal, effort, rules)

    def _can_show(self, steps: Sequence[Step], goal: Goal) -> bool:
        return any(
            s.goal == goal and not self._instances.is_invented(s.instance) for s in steps[:1]
        )

    def _down(
        self, steps: Sequence[Step], rivals: Sequence[Lead], least: float, above: tuple[Goal, ...]
    ) -> Attempt:
        """The attempt for the first of some steps.

        `rivals` are the ways that agree with them so far, from here on. The cause lies no deeper
        than where those that still agree weigh `least`.
        """
        instances, (goal, instance, main) = self._instances, steps[0]
        body, above = instances.body(instance.number), (*above, goal)
        here = [e for e in rivals if e.steps and e.steps[0].instance.number == instance.number]
        same = [lead for lead in here if lead.steps[0].place == main]
        names = body.names[main] if main != NOWHERE else ()
        alike = [
            lead._replace(steps=lead.steps[1:])
            for lead in same
            if all(lead.steps[0].instance.codes.get(n) == instance.codes.get(n) for n in names)
        ]
        followed: dict[int, Attempt] = {}
        # Two searches must not each choose a value for one variable.
        chosen: set[str] = set()
        missing = () if instances.hopeless(goal, instance) else body.atoms.keys() & instance.failed
        for place in sorted(missing, key=lambda place: (place != main, place)):
            below, unknown = (
                instances.goal(instance, place),
                body.names[place] - instance.codes.keys(),
            )
            if unknown & chosen or not self._may_follow(below, above):
                continue
            way, others, bound = steps[1:], alike, least
            if place != main or not self._can_show(way, below):
                has_effort = instances.effort < self._end_of_effort
                others = self._search(below, self._depth - len(above), EFFORT) if has_effort else []
                way, bound = others[0].steps if others else (), _least(others)
            # A pattern cannot say that two open columns are equal, so that is checked here.
            terms, heads = (
                body.atoms[place].arguments,
                (instances.head(*s.instance[:2]) for s in way[:1]),
            )
            if any(instances.rows.unify(terms, head, instance.codes) is not None for head in heads):
                fitting = [n for n in instances.rules_of(below[0]) if instances.start(n, below[1])]
                followed[place] = self._down(way, others, bound, above)._replace(rules=len(fitting))
                chosen |= unknown
        # With no real row in it and no strong cause below, one of many rules is only a guess.
        has_many_rules = len(instances.rules_of(goal.relation)) * CAUSE_SHARE > 1
        is_guess = (
            has_many_rules and not instance.facts and 0 < least < CAUSE_SHARE * CONDITION * DETOUR
        )
        is_cause = len(above) == 1 or (sum(lead.weight for lead in here) >= least and not is_guess)
        is_one_of_many = len(alike) < len(same) and sum(lead.weight for lead in alike) < least
        step = steps[0] if is_cause else steps[0]._replace(place=NOWHERE)
        return self._findings.attempt(step, followed, is_one_of_many)

    def _may_follow(self, goal: Goal, above: Sequence[Goal]) -> bool:
        is_circular = any(g.relation == goal.relation and covers(g[1], goal[1]) for g in above)
        is_derived = len(above) < self._depth and self._instances.rules_of(goal.relation)
        return bool(is_derived) and not (is_circular or self._instances.rows.facts(*goal))


def _least(leads: Sequence[Lead]) -> float:
    return CAUSE_SHARE * sum(lead.weight for lead in leads)
