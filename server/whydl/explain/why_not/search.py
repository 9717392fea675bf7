"""The best-first search from a missing fact down to what may be to blame.

If one edit would make an instance hold, it must mend each of its failing literals. So the search
ends at a failing literal that it cannot follow, and goes on only where derived facts alone fail.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from math import prod
from operator import length_hint
from typing import NamedTuple

from whydl.explain.why_not.expectation import Expectations
from whydl.explain.why_not.instances import Goal, Instance, Instances, Step, covers
from whydl.explain.why_not.spelling_out import is_equality
from whydl.explain.why_not.tuning import CONDITION, DETOUR, EFFORT, FEW, RULE, WEAK

# The place of a step in which nothing is to blame, as when a choice domain keeps its head out.
NOWHERE = -1


class Lead(NamedTuple):
    """A subgoal: add `times` facts that match `goal`, or make the `unwanted` facts go.

    With neither, the last of its `steps` from the question is a condition that fails.
    """

    weight: float
    steps: tuple[Step, ...]
    goal: Goal | None
    unwanted: tuple[int, ...] = ()
    times: int = 1
    # From this step on, the goal below each step is exactly its failing atom.
    joined_from: int = 0
    # The number of ways to choose the rows on its way. They share the search's attention.
    ways: float = 1


class _Choice(NamedTuple):
    """Instances for a lead's goal, of which the search takes one at a time."""

    lead: Lead
    instances: Iterator[Instance]


class Search:
    """It takes only steps that can be shown: each failing atom has no match with its values."""

    def __init__(self, instances: Instances, expectations: Expectations, depth: int) -> None:
        self._instances = instances
        self._expectations = expectations
        self._depth = depth
        self._ends: list[Lead] = []
        self._best = 0.0
        self._heap: list[tuple[float, int, _Choice | Lead]] = []
        # Of equal priorities the last comes first, so that an instance is finished soon.
        self._order = count(0, -1)
        self._seen: set[object] = set()

    def run(self, goal: Goal, effort: int, rules: Sequence[int] = ()) -> list[Lead]:
        """Where the ways from a goal end, the heaviest first. `rules` limits their first step."""
        end = self._instances.effort + effort
        self._open(Lead(1, (), goal), rules or self._instances.rules_of(goal.relation))
        while self._heap:
            left = end - self._instances.effort
            # The best so far may come to nothing, so lighter ways get a part of the effort too.
            is_settled = -self._heap[0][0] < self._best * WEAK and effort - left > min(
                effort / FEW, EFFORT
            )
            if is_settled or left <= (0 if self._ends else -EFFORT):
                break
            item = heapq.heappop(self._heap)[-1]
            self._grow(item, left <= 0) if isinstance(item, _Choice) else self._follow(item)
        return sorted(self._ends, key=lambda lead: -lead.weight)

    def _push(
        self, lead: Lead, instances: Iterator[Instance] | None = None, own: float = 1
    ) -> None:
        """Queue a lead, or instances for it in which what fails has the weight `own`."""
        if priority := lead.weight * own / lead.ways:
            item = lead if instances is None else _Choice(lead, instances)
            heapq.heappush(self._heap, (-priority, next(self._order), item))

    def _follow(self, lead: Lead) -> None:
        assert lead.goal
        if (key := (lead.goal, lead.times)) not in self._seen and len(lead.steps) < self._depth:
            self._seen.add(key)
            self._open(lead, self._instances.rules_of(lead.goal.relation))

    def _open(self, lead: Lead, rules: Sequence[int]) -> None:
        assert lead.goal
        starts = (self._instances.start(number, lead.goal.pattern) for number in rules)
        self._push(lead._replace(weight=lead.weight * RULE), filter(None, starts))

    def _grow(self, choice: _Choice, is_late: bool) -> None:
        """Grow the next instance until it has rows to choose from, or something more fails.

        A search that `is_late` has no explanation yet, and so grows the instance to its end.
        """
        lead, instances = choice
        if (instance := next(instances, None)) is None:
            return None
        weight = self._weight(instance)
        if length_hint(instances, 1):
            self._push(lead, instances, weight)
        while instance.left:
            instances, size, passing = self._instances.grown(instance)
            if passing:
                self._push(lead, iter([passing]), self._weight(passing))
            if size > 1 and not is_late:
                self._before_choice(lead, instance)
                return self._push(lead._replace(ways=lead.ways * size), instances, weight)
            if (grown := next(instances, None)) is None:
                return None
            if grown.failed is not instance.failed and grown.left and not is_late:
                return self._push(lead, iter([grown]), self._weight(grown))
            instance = grown
        return self._finish(lead, instance)

    def _before_choice(self, lead: Lead, instance: Instance) -> None:
        """A hook for the search for edits, which also follows an unfinished instance."""

    def _weight(self, instance: Instance) -> float:
        """The weight of what fails in an instance. One missing derived fact alone costs nothing."""
        if not instance.failed:
            # What fails may be a literal that cannot be checked. Only real rows speak for that.
            is_guess = (
                not (instance.left or instance.facts)
                and instance.number in self._instances.rulebook.relaxed
            )
            return WEAK if is_guess else 1
        weights = [self._leaf_weight(instance, place) for place in self._leaves(instance)]
        derived = len(instance.failed) - max(1, len(weights))
        return prod(weights) * DETOUR ** (derived + (instance.passed_over is not None))

    def _leaves(self, instance: Instance) -> list[int]:
        """The failing literals that are not derived facts, and so cannot be followed."""
        atoms, rules_of = self._instances.body(instance.number).atoms, self._instances.rules_of
        return [at for at in instance.failed if not (at in atoms and rules_of(atoms[at].relation))]

    def _leaf_weight(self, instance: Instance, place: int) -> float:
        body = self._instances.body(instance.number)
        if place in body.atoms:
            goal = self._instances.goal(instance, place)
            return self._expectations.of(goal, (instance.number, place)).weight
        # A condition says little of an instance whose rows are not all real.
        is_real = body.atoms.keys().isdisjoint(instance.failed)
        return CONDITION if is_real and not is_equality(body.literals[place]) else WEAK

    def _onward(self, lead: Lead, instance: Instance, places: Iterable[int] = ()) -> Iterator[Lead]:
        """The lead, a step further: to the heaviest leaf or, with none, to each missing fact."""
        assert lead.goal
        instances, body = self._instances, self._instances.body(instance.number)
        weight = lead.weight * self._weight(instance)
        passed_over = instance.passed_over
        if (
            passed_over is not None
            and not instance.left
            and not self._is_due(instance, passed_over)
        ):
            # Real rows say more than invented ones, so one of them should tie in with the goal.
            wanted = instances.rows.unify(body.head.arguments, lead.goal.pattern, {}) or {}
            is_apart = all(body.names[at].isdisjoint(wanted) for at in instance.facts)
            weight *= WEAK if instance.facts and is_apart else 1
        leaves = sorted(self._leaves(instance), key=lambda at: -self._leaf_weight(instance, at))
        for place in places or leaves[:1] or instance.failed or [NOWHERE]:
            goal = instances.goal(instance, place) if place in body.atoms else None
            steps = (*lead.steps, Step(lead.goal, instance, place))
            yield lead._replace(weight=weight, steps=steps, goal=goal)

    def _is_due(self, instance: Instance, place: int) -> bool:
        """Whether an atom lacks an input row whose absence is a slip or an exception."""
        return place in self._leaves(instance) and self._leaf_weight(instance, place) >= CONDITION

    def _finish(self, lead: Lead, instance: Instance) -> None:
        assert lead.goal
        instances = self._instances
        if instances.is_invented(instance):
            return
        hopeless = instances.hopeless(lead.goal, instance)
        if not instances.rises(instances.head(instance.number, instance.codes), lead.steps):
            lead = lead._replace(weight=lead.weight * WEAK)
        # A rule that no input could make hold is meant for other cases, and is the last resort.
        for below in self._onward(lead, instance, hopeless[:1]):
            is_derived = below.goal and instances.rules_of(below.goal.relation)
            if below.goal and is_derived and not instances.rows.facts(*below.goal):
                self._want(below)
            self._end(
                below._replace(weight=below.weight * WEAK**2) if is_derived or hopeless else below
            )

    def _want(self, lead: Lead) -> None:
        """Queue a lead, unless a fact for its goal would itself be one that is missing above it."""
        assert lead.goal
        relation, pattern = lead.goal
        above = (step.goal for step in lead.steps[lead.joined_from :])
        wider = (goal for goal in above if goal.relation == relation and covers(goal[1], pattern))
        if all(self._instances.rows.facts(*goal) for goal in wider):
            self._push(lead)

    def _end(self, lead: Lead) -> None:
        self._ends.append(lead)
        self._best = max(self._best, lead.weight)
