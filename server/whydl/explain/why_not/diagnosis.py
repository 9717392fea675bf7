"""Choosing the closest instance of each rule, by following its missing facts down."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import NamedTuple

from whydl.engine.matching import Pattern
from whydl.explain.why_not.closest import Goal, Partial, Step
from whydl.explain.why_not.leads import Leads, covers
from whydl.explain.why_not.spelling_out import is_equality

# A recursive relation is followed into itself this many times, unless a repair lies further on.
_MOST_REPEATS = 4
# After this effort for one rule one instance is followed in place of three, and after twice as
# much, none. It is shared out among the rules of a relation that has many.
_EFFORT = 1500
_RULES_AT_FULL_EFFORT = 4
# The weights of a derived fact that was not followed, of a false condition, which rests on real
# rows alone, and of an equality, which says that these rows were never the right ones.
_UNFOLLOWED = 0.001
_FALSE = 0.05
_UNEQUAL = 0.002
# The weight of an atom that no question could change: its rule is meant for other inputs.
_SETTING = 1e-6
# The cause lies no further down than where this many ways would have done as well.
MOST_GUESSES = 4


class Diagnosis(NamedTuple):
    """The closest instance of a rule, if its head fits, and those of its missing derived facts."""

    number: int
    partial: Partial | None
    followed: "Mapping[int, Diagnosis]"
    weight: float
    # The place of the failing literal that leads to the likeliest cause, unless that lies above.
    main: int | None = None
    # What is wanted of the head. It can say less than the atom above, if no fact matches even that.
    pattern: Pattern = ()


class Diagnoser:
    def __init__(self, leads: Leads, depth: int) -> None:
        self._leads = leads
        self._closest = leads.closest
        self._depth = depth
        self._effort = _EFFORT
        self._start = 0
        # The instances that were compared since then. Those that `closest` remembers cost it none.
        self._compared = 0

    def _restart(self) -> None:
        self._start, self._compared = self._closest.effort, 0

    @property
    def _spent(self) -> int:
        return self._closest.effort - self._start + self._compared

    def for_each_rule(self) -> list[Diagnosis]:
        goal, diagnoses = self._leads.goal, []
        numbers = self._leads.rules_of(goal.relation)
        self._effort = _EFFORT * _RULES_AT_FULL_EFFORT // max(_RULES_AT_FULL_EFFORT, len(numbers))
        for number in numbers:
            self._restart()
            best = self._best(self._instances(number, goal), (goal,))
            # A search that found no instance does not show that the head cannot fit.
            diagnoses.append(
                self._down_to_the_cause(best, 1)
                if best
                else Diagnosis(number, self._closest.bare(number, goal.pattern), {}, 0)
            )
        return diagnoses

    def along(self, steps: Sequence[Step], trail: tuple[Goal, ...] = ()) -> Diagnosis | None:
        """The diagnosis that takes these steps, if it starts from rows as real as any."""
        goal, partial, place = steps[0]
        trail = (*trail, goal)
        real = self._instances(partial.number, goal, glance=True)
        if partial.is_invented or not real or partial.unanchored > real[0][0].unanchored:
            return None
        self._restart()
        known = {}
        is_followed = len(steps) > 1 and place in partial.lacking and len(trail) < self._depth
        if is_followed and (below := self.along(steps[1:], trail)):
            known[place] = below
        return self._follow(partial, 1, trail, known)._replace(main=place)

    def _down_to_the_cause(self, diagnosis: Diagnosis, ways: int) -> Diagnosis:
        """End the main way where the rows no longer say which rule, or which rows, were meant."""
        place = diagnosis.main
        if place is None or not (below := diagnosis.followed.get(place)) or not below.partial:
            return diagnosis
        closest, body = self._closest, self._closest.body(below.number)
        is_anchored = self._anchors(below.partial, below.pattern)
        # A glance leaves out the atoms that have several rows.
        unmet = len({*below.partial.failing, *body.atoms} - below.partial.facts.keys())
        # A rule that lacks one of the program's own constants is meant for another case.
        lacks = None if below.main is None else body.atoms.get(below.main)
        is_special = lacks is not None and self._leads.expectations.is_constant(lacks.relation)
        if unmet > 1 or not is_anchored or is_special:
            numbers = self._leads.rules_of(body.head.relation)
            base = (number for number in numbers if not self._is_circular(number))
            rules = sum(closest.bare(number, below.pattern) is not None for number in base)
            ways *= rules * unmet if rules > 1 else 1
        is_unequal = below.main is not None and is_equality(body.literals[below.main])
        if ways > MOST_GUESSES or (is_unequal and not is_anchored):
            below = below._replace(main=None)
        followed = {**diagnosis.followed, place: self._down_to_the_cause(below, ways)}
        return diagnosis._replace(followed=followed)

    def _is_circular(self, number: int) -> bool:
        body = self._closest.body(number)
        return any(atom.relation == body.head.relation for atom in body.atoms.values())

    def _anchors(self, partial: Partial, pattern: Pattern) -> bool:
        """Whether one of its real rows has a value that is wanted of the head."""
        body = self._closest.body(partial.number)
        wanted = self._closest.rows.unify(body.head.arguments, pattern, {}) or {}
        return any(not body.names[place].isdisjoint(wanted) for place in partial.facts)

    def _instances(
        self, number: int, goal: Goal, glance: bool = False
    ) -> list[tuple[Partial, float]]:
        """Those of a rule's instances in which most of what the goal binds are real rows."""
        glance = glance or self._spent > self._effort // 2
        partials = self._closest.partials(number, goal.pattern, glance)
        if partials and not partials[0].failing:
            # In an order-dependent relation a whole instance can hold, and yet its head not.
            return [(partials[0], 1)]
        weighed = self._leads.weighed(number, goal.pattern, glance)
        best = [(one.is_invented, one.unanchored) for one, _ in weighed[:1]]
        return [pair for pair in weighed if (pair[0].is_invented, pair[0].unanchored) in best]

    def _best(
        self, instances: Sequence[tuple[Partial, float]], trail: tuple[Goal, ...]
    ) -> Diagnosis | None:
        """The closest of some instances. Only the likeliest are followed down."""

        def hope(pair: tuple[Partial, float]) -> float:
            leads = self._missing(pair[0], trail)
            return pair[1] * prod(
                0.5
                if place in leads and not self._is_setting(pair[0], place)
                else self._weight(pair[0], place)
                for place in pair[0].failing
            )

        self._compared += 1 + len(instances) // 4
        ranked = sorted(instances, key=hope, reverse=True)
        # An instance that ends here costs nothing, so it has its turn however many look better.
        ending = (pair for pair in ranked if not self._missing(pair[0], trail))
        best = next((self._follow(*pair, trail, {}) for pair in ending), None)
        for position, pair in enumerate(ranked[:6]):
            is_spent = self._spent > self._effort
            if best and (hope(pair) <= best.weight or (is_spent and position)):
                break
            diagnosis = self._follow(*pair, trail, {})
            if best is None or diagnosis.weight > best.weight:
                best = diagnosis
        return best

    def _follow(
        self, partial: Partial, weight: float, trail: tuple[Goal, ...], known: dict[int, Diagnosis]
    ) -> Diagnosis:
        followed = dict(known)
        for place, goal in self._missing(partial, trail).items():
            if place not in followed and self._spent < 2 * self._effort:
                numbers = self._leads.rules_of(goal.relation)
                instances = [pair for number in numbers for pair in self._instances(number, goal)]
                if best := self._best(instances, (*trail, goal)):
                    followed[place] = best
        weights = {
            place: followed[place].weight * (_SETTING if self._is_setting(partial, place) else 1)
            if place in followed
            else self._weight(partial, place)
            for place in partial.failing
        }
        main = max(weights, key=weights.__getitem__, default=None)
        weight *= prod(weights.values())
        return Diagnosis(partial.number, partial, followed, weight, main, trail[-1].pattern)

    def _weight(self, partial: Partial, place: int) -> float:
        """How well a failing literal explains, if it is not followed."""
        body = self._closest.body(partial.number)
        if place not in body.atoms:
            return _UNEQUAL if getattr(body.literals[place], "operator", "") == "=" else _FALSE
        goal = self._closest.goal(partial, place)
        if self._is_setting(partial, place):
            return _SETTING
        if self._leads.rules_of(goal.relation):
            return (
                _UNFOLLOWED**2 if self._closest.body(partial.number).is_recursive else _UNFOLLOWED
            )
        return self._leads.expectations.chance(goal)

    def _is_setting(self, partial: Partial, place: int) -> bool:
        """Whether a missing atom is missing whatever is asked: it has no variable, or no facts."""
        body = self._closest.body(partial.number)
        is_empty = not self._closest.evaluation.size([body.atoms[place].relation])
        return not body.names[place] or (is_empty and body.names[place].isdisjoint(partial.codes))

    def _missing(self, partial: Partial, trail: tuple[Goal, ...]) -> dict[int, Goal]:
        """The missing derived facts that may be followed from here."""
        goals = {}
        for place in partial.lacking if len(trail) < self._depth else ():
            goal = self._closest.goal(partial, place)
            # If no fact matched before the other atoms had rows, then those rows are arbitrary.
            if not self._closest.rows.facts(goal.relation, partial.lacking[place]):
                goal = goal._replace(pattern=partial.lacking[place])
            above = [each.pattern for each in trail if each.relation == goal.relation]
            if (
                self._leads.rules_of(goal.relation)
                and len(above) <= _MOST_REPEATS
                and not any(covers(pattern, goal.pattern) for pattern in above)
                and not self._closest.rows.facts(*goal)
            ):
                goals[place] = goal
        return goals
