"""A best-first search from a missing fact down to the input facts that may be to blame.

If one edit would do, it must mend every failing literal of some instance, so following any one of
them finds it. Under a negation the question turns round: a fact that holds is unwanted, and ends
if a fact of its body goes, or if one that its body negates comes. A lead's `weight` is the product
of how likely each step to it is. The weights only set the order, since a trial has the last word.
"""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count, islice
from math import prod, sqrt
from typing import NamedTuple

from whydl.engine.matching import Pattern
from whydl.explain.why_not.aggregates import Aggregates, Move
from whydl.explain.why_not.barriers import barriers
from whydl.explain.why_not.blockers import Blockers
from whydl.explain.why_not.closest import Closest, Goal, Partial, Step
from whydl.explain.why_not.expectation import Expectations

# The weights of a step through a base rule and a recursive one, of an instance that passes over a
# real row, of one more failing literal, and of turning round at a negation or an aggregate.
BASE, RECURSIVE = 0.97, 0.9
_UNREAL = 0.1
_ALSO_DERIVED, _ALSO_CONDITION = 0.9, 0.1
_TURN = 0.3
# The weights of work that is put off: a rule with many rows, and a second way down one instance.
_CLOSER_LOOK, _SECOND_CHOICE = 0.08, 0.2
# The weight of removing an input fact, and of adding one where rules also derive the relation.
_REMOVAL = 0.01
_BESIDE_RULES = 0.02
# The chance of a row whose absence is a clear exception. Few leads end in anything as likely, so an
# edit that adds one comes before those that weigh up to this many times as much, and as many times
# again for each such effort that has been spent.
_SURE = 0.3
_HEAD_START, _PATIENCE = 10, 40_000
_NEGLIGIBLE = 1e-18
_MOST_STEPS_DOWN = 100


class Lead(NamedTuple):
    """Facts to bring about: `times` more of a `goal` or, with none, an end to the `unwanted`.

    `steps` lead here from the question. Those from `turn` on come after the last negation or
    aggregate. A lead that `is_edit` is to be done by editing the input, and not through rules.
    """

    weight: float
    steps: tuple[Step, ...]
    turn: int
    goal: Goal | None
    unwanted: tuple[int, ...] = ()
    times: int = 1
    is_edit: bool = False
    # The one rule to look at closely, after a glance at all of them left it unfinished.
    rule: int | None = None


class Leads:
    def __init__(self, closest: Closest, expectations: Expectations, goal: Goal) -> None:
        self.closest = closest
        self.expectations = expectations
        self.aggregates = Aggregates(closest)
        self.blockers = Blockers(closest)
        self.goal = goal
        # The search ends where leads weigh less than this.
        self.least_weight = _NEGLIGIBLE
        self._rulebook = closest.rulebook
        self._ties = count()
        # The leads still to be followed, and the edits, each with whether its weight is final.
        self._open: list[tuple[float, int, bool, Lead]] = []
        self._edits: list[tuple[float, int, bool, Lead]] = []
        # The edits that `is_sure` of are kept apart, since they have a head start.
        self._sure: list[tuple[float, int, bool, Lead]] = []
        self._seen: set[object] = set()
        self._promises: dict[Goal, float] = {}
        self._want(Lead(1, (), 0, goal))

    def best_first(self, effort: int) -> Iterator[Lead]:
        """The leads that are edits, the likeliest first. It spends about `effort` on them."""
        while True:
            before = self.closest.effort
            heaps = self._sure, self._edits, self._open if effort > 0 else []
            weights = [-h[0][0] if h and -h[0][0] >= self.least_weight else 0 for h in heaps]
            if not any(weights):
                return
            weights[0] *= _HEAD_START ** (1 + before / _PATIENCE)
            *_, is_final, lead = heapq.heappop(heaps[weights.index(max(weights))])
            key = lead.goal, lead.unwanted, lead.times, lead.rule
            if not lead.is_edit and (key in self._seen or len(lead.steps) >= _MOST_STEPS_DOWN):
                continue
            if not is_final:
                self._push(lead._replace(weight=lead.weight * self._outlook(lead)), True)
            elif lead.is_edit:
                yield lead
                continue
            else:
                self._seen.add(key)
                self._follow(lead) if lead.goal else self._turn_round(lead)
            effort -= 1 + self.closest.effort - before

    def shortest(self, most: int) -> list[Lead]:
        """Of the edits that were found and not yet given, those with fewest steps."""
        return [
            each[-1]
            for each in heapq.nsmallest(
                most, self._sure + self._edits, lambda e: (len(e[-1].steps), e[0])
            )
        ]

    def rules_of(self, relation: str) -> Sequence[int]:
        own = self.aggregates.rule_numbers.get(relation)
        return self._rulebook.rules_of[relation] if own is None else [own]

    def is_input(self, relation: str) -> bool:
        """Whether facts can be added to it. Those of a given relation are a finished run's."""
        evaluation = self.closest.evaluation
        declared = evaluation.program.relations.get(relation)
        # A fact with a choice domain fares differently in a program and in a fact file.
        if not declared or declared.choices or relation in evaluation.obstacles.given:
            return False
        return not self._rulebook.rules_of[relation] or evaluation.inputs.has_facts(relation)

    def weighed(
        self, number: int, pattern: Pattern, glance: bool = False
    ) -> list[tuple[Partial, float]]:
        """The instances of a rule that fail, each with its weight before what fails counts."""
        partials = [one for one in self.closest.partials(number, pattern, glance) if one.failing]
        rule = RECURSIVE if self.closest.body(number).is_recursive else BASE
        fewest = min((one.unanchored for one in partials), default=0)
        return [
            (one, rule * _UNREAL ** (one.is_invented + (one.unanchored > fewest)))
            for one in partials
        ]

    def is_sure(self, lead: Lead) -> bool:
        """Whether it ends at a row whose absence would explain enough."""
        return lead.goal is not None and self.expectations.chance(lead.goal) > _SURE

    def is_real(self, lead: Lead) -> bool:
        """Whether its first instance passes over no real row that the question binds."""
        return not any(
            partial.is_invented
            or partial.unanchored
            > self.closest.partials(partial.number, goal.pattern, True)[0].unanchored
            for goal, partial, _ in lead.steps[:1]
        )

    def mendable(self, partial: Partial, place: int) -> float:
        """The weight of one failing literal, without a look below it. It is 0 if no fact helps."""
        body = self.closest.body(partial.number)
        if atom := body.atoms.get(place):
            if self.rules_of(atom.relation):
                return _ALSO_DERIVED
            return self.expectations.chance(Goal(atom.relation, partial.lacking[place]))
        can_turn = place in body.negated or self.aggregates.behind(partial.number, place)
        return _ALSO_CONDITION if can_turn else 0

    def _push(self, lead: Lead, is_final: bool = False) -> None:
        if lead.weight >= _NEGLIGIBLE:
            heap = (
                self._open
                if not lead.is_edit
                else self._sure
                if self.is_sure(lead)
                else self._edits
            )
            heapq.heappush(heap, (-lead.weight, next(self._ties), is_final, lead))

    def _want(self, lead: Lead) -> None:
        assert lead.goal
        relation = lead.goal.relation
        has_rules = bool(self.rules_of(relation))
        if has_rules:
            self._push(lead)
        if self.is_input(relation) and (not has_rules or (lead.steps and lead.goal != self.goal)):
            chance = self.expectations.chance(lead.goal) * (_BESIDE_RULES if has_rules else 1)
            self._push(lead._replace(weight=lead.weight * chance, is_edit=True))

    def _follow(self, lead: Lead) -> None:
        assert lead.goal
        goal, closer = lead.goal, lead.rule
        lead = lead._replace(rule=None)
        for number in self.rules_of(goal.relation) if closer is None else [closer]:
            for weight, step in self._steps(number, goal, closer is None):
                self._step(lead._replace(weight=lead.weight * weight, steps=(*lead.steps, step)))
            if (number, goal.pattern) in self.closest.glanced:
                self._push(lead._replace(weight=lead.weight * _CLOSER_LOOK, rule=number), True)
        for number in self.rules_of(goal.relation) if len(lead.steps) > lead.turn else ():
            for move in self.aggregates.other_results(number, goal, lead.steps[lead.turn :]):
                self._move(lead, move)
        for barrier in (
            barriers(self.closest, *goal) if goal.relation in self._rulebook.kinds else ()
        ):
            if barrier.fact and (rival := self.closest.version.describer.number_of(barrier.fact)):
                self._move(lead, Move(unwanted=(rival,)))

    def _steps(self, number: int, goal: Goal, glance: bool) -> Iterator[tuple[float, Step]]:
        """One step for each literal of a rule, and each way in which it fails."""
        best: dict[object, tuple[float, Step]] = {}
        atoms = self.closest.body(number).atoms
        for partial, weight in self.weighed(number, goal.pattern, glance):
            chances = [self.mendable(partial, place) for place in partial.failing]
            # Of the missing derived facts any will do, and one that is known in full is cheapest.
            derived = (at for at in partial.lacking if self.rules_of(atoms[at].relation))
            order = sorted(
                derived, key=lambda at: (partial.lacking[at].count(None), len(partial.lacking[at]))
            )
            for at, place in enumerate(partial.failing if all(chances) else ()):
                own = weight * prod(chances[:at] + chances[at + 1 :])
                own *= _SECOND_CHOICE if place in order[1:] else 1
                key = place, partial.lacking.get(place, id(partial))
                if key not in best or own > best[key][0]:
                    best[key] = own, Step(goal, partial, place)
        # Where one literal could fail in many ways, each is less likely to be the cause. For an
        # input fact, its own chance says that.
        ways = Counter(
            place
            for _, (_, _, place) in best.values()
            if place not in atoms or self.rules_of(atoms[place].relation)
        )
        for weight, step in best.values():
            yield weight / max(1, ways[step.place]), step

    def _step(self, lead: Lead) -> None:
        _, partial, place = lead.steps[-1]
        body = self.closest.body(partial.number)
        if atom := body.atoms.get(place):
            goal = Goal(atom.relation, partial.lacking[place])
            if not self._is_circular(goal, lead.steps[lead.turn :]):
                self._want(lead._replace(goal=goal))
        elif place in body.negated:
            blockers = self.closest.matches(partial.number, place, partial.codes)
            self._move(lead, Move(unwanted=tuple(blockers)))
        else:
            for move in self.aggregates.moves(lead.steps[-1]):
                self._move(lead, move)

    def _move(self, lead: Lead, move: Move) -> None:
        turned = Lead(lead.weight * _TURN, lead.steps, len(lead.steps), *move)
        if move.goal:
            self._want(turned)
        elif move.unwanted:
            self._push(turned, True)

    def _is_circular(self, goal: Goal, steps: Sequence[Step]) -> bool:
        """Whether a fact for this goal would itself be one that is missing further up."""
        return any(
            above.relation == goal.relation
            and covers(above.pattern, goal.pattern)
            and (above == goal or not self.closest.rows.facts(*above))
            for above, _, _ in steps
        )

    def _outlook(self, lead: Lead) -> float:
        """One edit must mend the other missing facts of the instance too, so the worst counts."""
        if len(lead.steps) == lead.turn:
            return 1
        _, partial, place = lead.steps[-1]
        atoms = self.closest.body(partial.number).atoms
        others = (Goal(atoms[at].relation, p) for at, p in partial.lacking.items() if at != place)
        return min((self._promise(g, 2) for g in others if self.rules_of(g.relation)), default=1)

    def _promise(self, goal: Goal, depth: int) -> float:
        """How far a derived fact is from holding, by the input facts in its nearest rules."""
        if goal not in self._promises:
            self._promises[goal] = 0
            best = _BESIDE_RULES if self.is_input(goal.relation) else 0
            for number in self.rules_of(goal.relation):
                atoms = self.closest.body(number).atoms
                for partial, weight in self.weighed(number, goal.pattern, True)[:3]:
                    weight *= prod(self.mendable(partial, place) for place in partial.failing)
                    for at, pattern in partial.lacking.items():
                        if weight > best and depth > 1 and self.rules_of(atoms[at].relation):
                            weight *= self._promise(Goal(atoms[at].relation, pattern), depth - 1)
                    best = max(best, weight)
            self._promises[goal] = best**0.5
        # A look ahead can miss a way, so it only puts a lead back.
        return min(1, max(2 * self._promises[goal], 0.001))

    def _turn_round(self, lead: Lead) -> None:
        evaluation, unwanted = self.closest.evaluation, lead.unwanted
        if cut := self.blockers.cut(unwanted, needed(lead)):
            weight = lead.weight * _REMOVAL / sqrt(len(cut))
            self._push(lead._replace(weight=weight, unwanted=cut, is_edit=True))
        for fact in unwanted[:3]:
            instances = self.blockers.instances(fact)
            weight = (
                lead.weight
                * BASE
                / len(unwanted)
                / (len(instances) + evaluation.is_input(fact) or 1)
            )
            for partial in islice(instances, 3):
                for child in partial.facts.values():
                    self._push(lead._replace(weight=weight, unwanted=(child,)), True)
                body = self.closest.body(partial.number)
                for atom in body.negated.values():
                    goal = Goal(atom.relation, self.closest.rows.pattern(atom, partial.codes))
                    self._want(lead._replace(weight=weight, goal=goal, unwanted=()))
                for move in self.aggregates.upsets(partial):
                    self._move(lead._replace(weight=weight), move)


def needed(lead: Lead) -> set[int]:
    """The facts that hold on the way to a lead, which the answer would rest on."""
    return {fact for step in lead.steps for fact in step.partial.facts.values()}


def covers(general: Pattern, special: Pattern) -> bool:
    return all(one is None or one == other for one, other in zip(general, special, strict=True))
