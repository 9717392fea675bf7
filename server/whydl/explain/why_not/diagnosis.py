"""Choosing the closest instance of each rule, by following its missing facts down."""

import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from whydl.engine.matching import Pattern
from whydl.explain.why_not.closest import Closest, Partial, is_open
from whydl.program.ir.core import Atom

# A recursive relation is followed into itself this many times.
_MOST_REPEATS = 4
# After this many joins one lead is followed in place of two, and after twice as many, none.
_EFFORT = 120


class Distance(NamedTuple):
    """How far an instance is from holding. Each field breaks the ties of the one before."""

    # The failures at the leaves. One that could not be followed or judged counts for more.
    failures: float
    # Those that no near miss accounts for, and of those, the missing facts: a false condition
    # over facts that all hold is closer than facts that would satisfy it and are not there.
    unexplained: int
    missing: int
    steps: int
    negative_evidence: int

    def plus(self, other: "Distance") -> "Distance":
        return Distance._make(map(operator.add, self, other))


class Diagnosis(NamedTuple):
    """The closest instance of a rule, if its head fits, and those of its missing derived facts."""

    number: int
    partial: Partial | None
    followed: "Mapping[int, Diagnosis]"
    distance: Distance


_UNFOLLOWED = Distance(1.5, 1, 1, 0, 0)
_NO_FIT = Distance(float("inf"), 0, 0, 0, 0)

Trail = tuple[tuple[str, Pattern], ...]


class Diagnoser:
    def __init__(self, closest: Closest, depth: int) -> None:
        self._closest = closest
        self._rules_of = closest.rulebook.rules_of
        self._depth = depth
        self._joins_before = 0

    def for_each_rule(self, relation: str, pattern: Pattern) -> list[Diagnosis]:
        diagnoses = []
        for number in self._rules_of[relation]:
            self._joins_before = self._closest.joins
            partials = self._closest.closest(number, pattern)
            best = self._best(partials, ((relation, pattern),))
            diagnoses.append(best or Diagnosis(number, None, {}, _NO_FIT))
        return diagnoses

    def _best(self, partials: Sequence[Partial], trail: Trail) -> Diagnosis | None:
        """The closest of some partial instances. Only the likeliest are followed down."""
        shallow = sorted((self._shallow(partial) for partial in partials), key=_by_distance)
        leads = [one for one in shallow if self._leads(one, trail)]
        if shallow and shallow[0].distance[:2] == (1, 0):
            leads = []
        for position, lead in enumerate(leads[:3]):
            spent = self._closest.joins - self._joins_before
            if spent < (_EFFORT if position else 2 * _EFFORT) and (position < 2 or len(trail) == 1):
                shallow[shallow.index(lead)] = self._follow(lead, trail)
        # A lead that was followed has taken more steps, but says more than one that was not.
        followed = [one for one in shallow if one.followed or one not in leads]
        return min(followed or shallow, key=_by_distance, default=None)

    def _shallow(self, partial: Partial, followed: Mapping[int, Diagnosis] = {}) -> Diagnosis:
        closest = self._closest
        # Where no literal fails, the one failure is that a barrier keeps the head out.
        distance = Distance(0 if partial.failing else 1, 0, 0, 1, -partial.evidence)
        for place, literal in enumerate(closest.rule(partial.number).body):
            if place in followed:
                distance = distance.plus(followed[place].distance)
            elif not isinstance(literal, Atom):
                if is_open(literal, partial.codes):
                    distance = distance.plus(
                        Distance(0.25 + (place in partial.failing), 0, 0, 0, 0)
                    )
                elif place in partial.failing:
                    distance = distance.plus(Distance(1, 1, 0, 0, 0))
            elif place in partial.failing and self._rules_of[literal.relation]:
                distance = distance.plus(_UNFOLLOWED)
            elif place in partial.failing:
                pattern = closest.pattern(literal, partial.codes)
                is_slip = bool(closest.near_misses.find(literal.relation, pattern))
                distance = distance.plus(Distance(1, not is_slip, 1, 0, 0))
        return Diagnosis(partial.number, partial, followed, distance)

    def _leads(self, diagnosis: Diagnosis, trail: Trail) -> dict[int, tuple[str, Pattern]]:
        """The missing derived facts that may be followed from here."""
        assert diagnosis.partial is not None
        leads = {}
        for place, atom in self._closest.missing(diagnosis.partial).items():
            repeats = sum(relation == atom.relation for relation, _ in trail)
            if (
                self._rules_of[atom.relation]
                and len(trail) < self._depth
                and repeats <= _MOST_REPEATS
            ):
                wanted = atom.relation, self._closest.pattern(atom, diagnosis.partial.codes)
                if wanted not in trail:
                    leads[place] = wanted
        return leads

    def _follow(self, diagnosis: Diagnosis, trail: Trail) -> Diagnosis:
        closest, followed = self._closest, {}
        for place, (relation, pattern) in self._leads(diagnosis, trail).items():
            if closest.matcher.first_fact(relation, pattern) is None:
                rules = self._rules_of[relation]
                partials = [one for number in rules for one in closest.closest(number, pattern)]
                if best := self._best(partials, (*trail, (relation, pattern))):
                    followed[place] = best
        assert diagnosis.partial is not None
        return self._shallow(diagnosis.partial, followed)


def _by_distance(diagnosis: Diagnosis) -> Distance:
    return diagnosis.distance
