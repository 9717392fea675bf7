"""The instances of a rule that come closest to deriving a wanted fact.

An instance grows from the head along real rows, always by the atom with fewest matches. An atom
with no match fails, and the rest of the body goes on without it. One atom may also be passed over
though it has matches, since the row that is needed can be missing beside them.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from whydl.base.budget import Budget
from whydl.engine.matching import Codes, Pattern, Row, RowMatcher
from whydl.explain.near_misses import NearMisses
from whydl.explain.version import Version
from whydl.explain.why_not.concatenation import divisions
from whydl.explain.why_not.spelling_out import Body, is_equality, prepared
from whydl.program.ir.core import BodyLiteral, Rule
from whydl.program.ir.variables import WILDCARD, is_glue, variables
from whydl.program.ir.visit import terms_of

# For one rule and head: the steps spent on real rows, those spent for each atom that is passed
# over, and the instances kept of each way to fail. A step takes about 10 microseconds.
_STEPS = 1500
_STEPS_PAST_AN_ATOM = 150
_MOST_ALIKE = 64
# A glance takes this many steps, passes over no atom, and makes no choice after a failure.
_GLANCE = 80
# How many steps one call of NumPy is worth.
_SLOW_STEP = 5


class Goal(NamedTuple):
    """A fact that is wanted. If some fact matches the pattern, then another one is."""

    relation: str
    pattern: Pattern


class Partial(NamedTuple):
    """A rule instance whose `failing` literals, by place in the body, are false or have no fact."""

    number: int
    failing: tuple[int, ...]
    codes: Codes
    # The fact of each atom that holds.
    facts: Mapping[int, int]
    # For each failing atom, as much of it as was known when it was found to have no match.
    lacking: Mapping[int, Pattern]
    # Whether a failing atom does have matches, and stands for a further row with other values.
    is_invented: bool
    # How many of the failing atoms have a value from the head.
    unanchored: int


class Step(NamedTuple):
    """From a goal to one failing literal of an instance for it."""

    goal: Goal
    partial: Partial
    place: int


class _State(NamedTuple):
    codes: Codes
    left: tuple[int, ...]
    facts: Mapping[int, int] = {}
    # The failing literals, with the pattern of each that is an atom.
    failed: Mapping[int, Pattern] = {}
    passed_over: int | None = None


class Closest:
    def __init__(self, version: Version, budget: Budget, bodies: dict[int, Body]) -> None:
        """`bodies` holds the rules that have been prepared, which trials share."""
        self.version = version
        self.evaluation = version.evaluation
        self.rulebook = version.rulebook
        self.rows = RowMatcher(version.evaluation, budget)
        self.budget = budget
        self.near_misses = NearMisses(version)
        self.bodies = bodies
        self._steps = 0
        self._partials: dict[tuple[int, Pattern], list[Partial]] = {}
        # Those of them that are from a glance that ran out of steps.
        self.glanced: set[tuple[int, Pattern]] = set()
        self._ran_out = self._is_glance = False
        self._steps_left = _STEPS

    @property
    def effort(self) -> int:
        """The steps so far, by which the searches bound themselves without a clock."""
        return self._steps + _SLOW_STEP * self.rows.slow_steps

    def body(self, number: int) -> Body:
        if number not in self.bodies:
            rule = self.rulebook.rules[number]
            self.bodies[number] = prepared(rule, self.rulebook.stratum(rule.head.relation))
        return self.bodies[number]

    def define(self, rule: Rule) -> int:
        """A number for the body of an aggregate, in which each further match counts."""
        number = min([0, *self.bodies]) - 1
        body = prepared(rule, ())
        self.bodies[number] = body._replace(shared=body.names)
        return number

    def rule(self, number: int) -> Rule:
        return self.body(number).rule

    def goal(self, partial: Partial, place: int) -> Goal:
        """What the atom at a place of an instance asks for."""
        atom = self.body(partial.number).atoms[place]
        return Goal(atom.relation, self.rows.pattern(atom, partial.codes))

    def head(self, number: int, codes: Codes) -> Pattern:
        return self.rows.pattern(self.body(number).head, codes)

    def matches(self, number: int, place: int, codes: Codes) -> Iterator[int]:
        """The facts of an atom, or those that a negated one forbids."""
        body = self.body(number)
        atom = body.atoms.get(place) or body.negated[place]
        for fact, row in self.rows.facts(atom.relation, self.rows.pattern(atom, codes)):
            if self.rows.unify(atom.arguments, row, codes) is not None:
                yield fact

    def settle(self, partial: Partial, codes: Codes) -> Codes | None:
        """The codes with all that follows from them, or None if one more condition then fails."""
        body = self.body(partial.number)
        left = [at for at in body.conditions if at not in partial.failing]
        self._steps += 1
        while left:
            for place in left:
                solutions = self.rows.solve(body.literals[place], codes)
                if solutions is not None:
                    break
            else:
                break
            if not solutions:
                return None
            codes = solutions[0]
            left.remove(place)
        return codes

    def rises(self, pattern: Pattern, steps: Sequence[Step]) -> bool:
        """Whether a fact at the end of these steps makes no further condition of theirs fail."""
        for _, partial, place in reversed(steps):
            atom = self.body(partial.number).atoms[place]
            unified = self.rows.unify(atom.arguments, pattern, partial.codes)
            if unified is None or (codes := self.settle(partial, unified)) is None:
                return False
            pattern = self.head(partial.number, codes)
        return True

    def partials(self, number: int, pattern: Pattern, glance: bool = False) -> list[Partial]:
        """The rule's instances for this head, the closest first. Those that hold are among them.

        There is none if the head does not fit the rule, or contradicts its equalities.
        """
        key = number, pattern
        if key not in self._partials or (key in self.glanced and not glance):
            self._ran_out, self._is_glance = False, glance
            body = self.body(number)
            self._steps += 1
            codes = self.rows.unify(body.head.arguments, pattern, {})
            found = [] if codes is None else self._search(number, codes)
            (self.glanced.add if glance and self._ran_out else self.glanced.discard)(key)
            found.sort(key=lambda one: (one.is_invented, one.unanchored, len(one.failing)))
            self._partials[key] = found
        return self._partials[key]

    def bare(self, number: int, pattern: Pattern) -> Partial | None:
        """The instance that has only the head's values, if the head fits the rule."""
        body = self.body(number)
        codes = self.rows.unify(body.head.arguments, pattern, {})
        everything = tuple(range(len(body.literals)))
        start = None if codes is None else self._with_equalities(body, _State(codes, everything))
        if start is None:
            return None
        false = (
            at for at in body.conditions if self.rows.solve(body.literals[at], start.codes) == []
        )
        failing = sorted([*body.atoms, *(at for at in false if at < len(body.rule.body))])
        return Partial(number, tuple(failing), start.codes, {}, {}, True, 0)

    def whole(self, number: int, pattern: Pattern) -> list[Partial]:
        """The rule's instances that hold for this head, or the first of very many."""
        body = self.body(number)
        codes = self.rows.unify(body.head.arguments, pattern, {})
        states = [] if codes is None else [_State(codes, tuple(range(len(body.literals))))]
        found, end, self._steps_left = [], self.effort + _STEPS, _STEPS
        self._is_glance = False
        while states and self.effort < end:
            self.budget.check()
            self._steps += 1
            state = states.pop()
            if state.left:
                grown = reversed(self._grown(body, state, every_row=True))
                states += (each for each in grown if not each.failed and each.passed_over is None)
            else:
                found.append(Partial(number, (), state.codes, state.facts, {}, False, 0))
        return found

    def completed(self, partial: Partial) -> Partial:
        """An instance from a glance, with facts for those atoms that no failing one depends on."""
        body, codes, facts = self.body(partial.number), partial.codes, dict(partial.facts)
        undecided = {name for at in partial.failing for name in body.names[at]} - codes.keys()
        for place, atom in body.atoms.items():
            if place in facts or place in partial.failing or body.names[place] & undecided:
                continue
            for fact, row in self.rows.facts(atom.relation, self.rows.pattern(atom, codes))[
                :_MOST_ALIKE
            ]:
                unified = self.rows.unify(atom.arguments, row, codes)
                settled = None if unified is None else self.settle(partial, unified)
                if settled is not None and undecided.isdisjoint(settled):
                    codes, facts[place] = settled, fact
                    break
        return partial._replace(codes=codes, facts=facts)

    def _search(self, number: int, codes: Codes) -> list[Partial]:
        body = self.body(number)
        start = self._with_equalities(body, _State(codes, tuple(range(len(body.literals)))))
        if start is None:
            return []
        anchors = {at for at in body.atoms if not body.names[at].isdisjoint(start.codes)}
        # The states by the atom that they pass over. None, the first, is for real rows alone.
        starts: dict[int | None, list[_State]] = {None: [start]}
        alike: defaultdict[tuple[int, ...], dict[object, Partial]] = defaultdict(dict)
        for passed_over in [None] if self._is_glance else [None, *body.atoms]:
            steps = (
                _GLANCE
                if self._is_glance
                else _STEPS
                if passed_over is None
                else _STEPS_PAST_AN_ATOM
            )
            for state in self._finished(body, starts.get(passed_over, []), steps, starts):
                if partial := self._partial(number, state, anchors):
                    others = alike[partial.failing]
                    # Instances that agree on what the failing literals see fail in the same way.
                    seen = (name for at in partial.failing for name in body.names[at])
                    key = (*map(state.codes.get, seen),) if partial.failing else len(others)
                    if len(others) < _MOST_ALIKE:
                        others.setdefault(key, partial)
        self._ran_out |= len(starts) > 1
        return [partial for others in alike.values() for partial in others.values()]

    def _with_equalities(self, body: Body, state: _State) -> _State | None:
        """The state with what the head and the equalities alone say, or None if they disagree."""
        for place in state.left:
            if is_equality(body.literals[place]) and place not in body.late:
                solutions = self.rows.solve(body.literals[place], state.codes)
                if solutions is not None and len(solutions) < 2:
                    rest = _without(state.left, place)
                    return (
                        self._with_equalities(body, _State(solutions[0], rest))
                        if solutions
                        else None
                    )
        interner = self.evaluation.interner
        cats = (body.concatenations[at] for at in state.left if at in body.concatenations)
        fits = all(divisions(*each, state.codes, self.rows, interner) != [] for each in cats)
        return state if fits else None

    def _finished(
        self, body: Body, states: list[_State], steps: int, starts: dict[int | None, list[_State]]
    ) -> Iterator[_State]:
        """Grow states to the end of the body, those with fewest failures first."""
        ties = count()
        heap = [(len(s.failed), len(s.left), next(ties), s) for s in states[:_MOST_ALIKE]]
        heapq.heapify(heap)
        end, finished = self.effort + steps, 0
        while heap:
            state = heapq.heappop(heap)[-1]
            if self.effort >= end:
                # Out of steps: finish the best state, without its alternatives.
                self._ran_out = True
                if finished or self.effort >= end + steps:
                    return
                heap.clear()
            self.budget.check()
            self._steps += 1
            self._steps_left = max(1, end - self.effort)
            if not state.left:
                finished += 1
                yield state
            for grown in self._grown(body, state) if state.left else ():
                if grown.passed_over != state.passed_over:
                    starts.setdefault(grown.passed_over, []).append(grown)
                else:
                    heapq.heappush(heap, (len(grown.failed), len(grown.left), next(ties), grown))

    def _grown(self, body: Body, state: _State, every_row: bool = False) -> Sequence[_State]:
        """The states with one literal more: a condition, or else the atom with fewest matches."""
        codes, atoms = state.codes, body.atoms
        joined = [
            at
            for at in state.left
            if at in atoms and not (body.names[at] and body.names[at].isdisjoint(codes))
        ]
        for place in state.left:
            if place not in atoms and not (joined and place in body.late):
                solutions = self.rows.solve(body.literals[place], codes)
                if solutions is not None:
                    return self._judged(body, state, place, solutions)
        for place in (at for at in body.concatenations if at in state.left):
            ways = divisions(
                *body.concatenations[place], codes, self.rows, self.evaluation.interner
            )
            self._steps += 2
            if ways is not None:
                return [state._replace(codes=each) for each in ways] or self._judged(
                    body, state, place, ()
                )
        best: tuple[int, Pattern, Sequence[Row]] | None = None
        for place in joined or [at for at in state.left if at in atoms]:
            pattern = self.rows.pattern(atoms[place], codes)
            rows = self.rows.facts(atoms[place].relation, pattern)
            if best is None or len(rows) < len(best[2]):
                best = place, pattern, rows
                if not rows:
                    break
        if best is None:
            return [state._replace(left=())]
        told_apart_by = (body.names if every_row else body.shared)[best[0]]
        return self._joined(body, state, *best, [n for n in told_apart_by if n not in codes])

    def _judged(
        self, body: Body, state: _State, place: int, solutions: Sequence[Codes]
    ) -> Sequence[_State]:
        left = _without(state.left, place)
        if solutions:
            return [_State(codes, left, *state[2:]) for codes in solutions]
        owner = body.owners.get(place)
        if owner in left:
            # A functor in this atom has no value.
            failed = {**state.failed, owner: self.rows.pattern(body.atoms[owner], state.codes)}
            return [state._replace(left=_without(left, owner), failed=failed)]
        if place >= len(body.rule.body) or is_glue(body.literals[place]):
            return []
        return [state._replace(left=left, failed={**state.failed, place: ()})]

    def _joined(
        self,
        body: Body,
        state: _State,
        place: int,
        pattern: Pattern,
        rows: Sequence[Row],
        news: list[str],
    ) -> Sequence[_State]:
        """One state for each combination of values that the rows give to the `news`."""
        codes, left, terms = state.codes, _without(state.left, place), body.atoms[place].arguments
        if self._is_glance and state.failed and news and len(rows) > 1:
            self._ran_out = True
            return [state._replace(left=left)]
        has_failed = state.failed or state.passed_over is not None
        most = 1 if not news else min(self._steps_left, _MOST_ALIKE if has_failed else _STEPS)
        grown: dict[object, _State] = {}
        tried = 0
        for tried, (fact, row) in enumerate(rows, 1):
            if (extended := self.rows.unify(terms, row, codes)) is not None:
                key = (*map(extended.get, news),)
                if key not in grown:
                    grown[key] = _State(extended, left, {**state.facts, place: fact}, *state[3:])
                if len(grown) >= most:
                    self._ran_out |= bool(news) and tried < len(rows)
                    break
        self._steps += tried // 4
        if not grown:
            return [state._replace(left=left, failed={**state.failed, place: pattern})]
        if news and state.passed_over is None:
            return [*grown.values(), state._replace(left=left, passed_over=place)]
        return [*grown.values()]

    def _partial(self, number: int, state: _State, anchors: set[int]) -> Partial | None:
        body, failed, is_invented = self.body(number), state.failed, False
        if (place := state.passed_over) is not None:
            if next(self.matches(number, place, state.codes), None) is not None:
                if body.shared[place] <= state.codes.keys():
                    return None
                is_invented = True
            failed = {**failed, place: self.rows.pattern(body.atoms[place], state.codes)}
        lacking = {at: pattern for at, pattern in failed.items() if at in body.atoms}
        unanchored = len(anchors.intersection(failed))
        failing = tuple(sorted(failed))
        return Partial(number, failing, state.codes, state.facts, lacking, is_invented, unanchored)


def _without(places: tuple[int, ...], place: int) -> tuple[int, ...]:
    at = places.index(place)
    return places[:at] + places[at + 1 :]


def is_open(literal: BodyLiteral, codes: Codes) -> bool:
    """Whether a literal has variables without a value."""
    return not variables(*terms_of(literal)) - {WILDCARD} <= codes.keys()
