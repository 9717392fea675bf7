"""The search for input facts to add or remove, which goes on where an explanation would end.

It also wants a further row beside a real one, and a missing fact with fewer values than its
instance gives it. Under a negation the question turns round: a fact that holds is unwanted, and
goes if a fact of each of its instances goes, or if one that they negate comes.
"""

from collections.abc import Collection, Iterable, Sequence
from math import sqrt

from whydl.explain.why_not.aggregates import Aggregates, Move
from whydl.explain.why_not.barriers import rivals
from whydl.explain.why_not.expectation import Expectations
from whydl.explain.why_not.instances import Goal, Instance, Instances
from whydl.explain.why_not.search import Lead, Search
from whydl.explain.why_not.tuning import (
    CONDITION,
    FEW,
    MOST_DEPTH,
    MOST_EDITS,
    RULE,
    UNLIKELY,
    WEAK,
)


class EditSearch(Search):
    """Each way ends at an input fact to add, as its `goal`, or at `unwanted` input facts."""

    def __init__(self, instances: Instances, expectations: Expectations, adds_only: bool) -> None:
        super().__init__(instances, expectations, MOST_DEPTH)
        self._adds_only = adds_only
        self._aggregates = Aggregates(instances)
        self._evaluation = instances.evaluation

    def _is_editable(self, relation: str) -> bool:
        declared = self._evaluation.program.relations.get(relation)
        # A fact with a choice domain fares differently in a program and in a fact file.
        if not declared or declared.choices or relation in self._evaluation.obstacles.given:
            return False
        return not self._instances.rules_of(relation) or self._evaluation.inputs.has_facts(relation)

    def _leaf_weight(self, instance: Instance, place: int) -> float:
        """It is 0 for a literal that no edit can mend."""
        body = self._instances.body(instance.number)
        if atom := body.atoms.get(place):
            return super()._leaf_weight(instance, place) if self._is_editable(atom.relation) else 0
        return CONDITION if place in body.negated or self._aggregates.behind(body, place) else 0

    def _follow(self, lead: Lead) -> None:
        if lead.goal is None:
            return self._turn_round(lead)
        general = self._generalised(lead.goal)
        if general != lead.goal and (lead.goal, "put off") not in self._seen:
            # Whatever mends the goal mends the general one, which many goals share.
            self._seen.add((lead.goal, "put off"))
            self._push(lead._replace(goal=general, joined_from=len(lead.steps)))
            return self._push(lead._replace(ways=lead.ways / UNLIKELY))
        return super()._follow(lead)

    def _open(self, lead: Lead, rules: Sequence[int]) -> None:
        assert lead.goal
        if self._is_editable(lead.goal.relation) and (lead.steps or not rules):
            weight = self._expectations.of(lead.goal).weight * (WEAK if rules else 1)
            self._end(lead._replace(weight=lead.weight * weight))
        super()._open(lead, rules)

    def _generalised(self, goal: Goal) -> Goal:
        """A derived goal with as few values as it can have while no fact matches it."""
        relation, pattern = goal
        for at in range(len(pattern)) if self._instances.rulebook.rules_of.get(relation) else ():
            wider = (*pattern[:at], None, *pattern[at + 1 :])
            if wider != pattern and any(wider) and not self._instances.rows.facts(relation, wider):
                pattern = wider
        return Goal(relation, pattern)

    def _before_choice(self, lead: Lead, instance: Instance) -> None:
        """Go on from an atom that fails whichever rows are chosen, or that was passed over."""
        for below in self._onward(lead, instance) if instance.failed else ():
            place = below.steps[-1].place
            if not below.goal:
                continue
            if self._instances.rules_of(below.goal.relation):
                goal = below.goal._replace(pattern=instance.failed[place])
                weight = below.weight * (UNLIKELY if place == instance.passed_over else 1)
                if any(goal.pattern) and (instance.left or goal != below.goal):
                    self._want(
                        Lead(weight, below.steps, goal, (), lead.times, len(below.steps), lead.ways)
                    )
            elif instance.left and self._expectations.of(below.goal, (instance.number, place))[1]:
                self._end(below)

    def _finish(self, lead: Lead, instance: Instance) -> None:
        instances, body = self._instances, self._instances.body(instance.number)
        if not instance.failed:
            return self._change_head(lead, instance)
        place = instance.passed_over
        if (
            place is not None
            and body.shared[place] <= instance.codes.keys()
            and instances.is_invented(instance)
        ):
            return None
        for below in self._onward(lead, instance):
            step = below.steps[-1]
            if below.goal:
                self._want(below) if instances.rules_of(below.goal.relation) else self._end(below)
            elif step.place in body.negated:
                self._move(below, [Move(unwanted=tuple(instances.matches(instance, step.place)))])
            else:
                self._move(below, self._aggregates.moves(step))
        return self._before_choice(lead, instance)

    def _change_head(self, lead: Lead, instance: Instance) -> None:
        """An instance holds, but its head is not the one that is wanted, or is kept out."""
        assert lead.goal
        instances, goal, above = self._instances, lead.goal, lead.steps[lead.joined_from :]
        moves = [*self._aggregates.other_results(instance, goal, above)] if above else []
        if instances.rulebook.is_order_dependent(goal.relation):
            head = goal._replace(pattern=instances.head(instance.number, instance.codes))
            if not instances.rows.facts(*head):
                moves += (Move(unwanted=(rival,)) for rival, _ in rivals(instances, *head))
        self._move(lead._replace(weight=lead.weight * CONDITION), moves)

    def _move(self, lead: Lead, moves: Iterable[Move]) -> None:
        for move in moves:
            if move.goal or move.unwanted:
                self._push(Lead(lead.weight, lead.steps, *move, len(lead.steps), lead.ways))

    def _turn_round(self, lead: Lead) -> None:
        if lead.unwanted in self._seen:
            return
        self._seen.add(lead.unwanted)
        needed = {fact for step in lead.steps for fact in step.instance.facts.values()}
        if not self._adds_only and (cut := self._cut(lead.unwanted, needed)):
            weight = lead.weight * UNLIKELY / FEW / len(cut)
            self._end(lead._replace(weight=weight, unwanted=cut))
        for fact in lead.unwanted[:FEW]:
            found = self._instances_of(fact)
            ways = len(lead.unwanted) * max(1, len(found) + self._evaluation.is_input(fact))
            for instance in found[:FEW]:
                moves = [Move(unwanted=(child,)) for child in instance.facts.values()]
                for atom in self._instances.body(instance.number).negated.values():
                    pattern = self._instances.rows.pattern(atom, instance.codes)
                    moves.append(Move(Goal(atom.relation, pattern)))
                moves += self._aggregates.upsets(instance)
                self._move(lead._replace(weight=lead.weight * RULE / ways), reversed(moves))

    def _instances_of(self, fact: int) -> list[Instance]:
        relation, _ = self._evaluation.split(fact)
        return list(self._instances.whole(relation, tuple(self._evaluation.codes(fact))))

    def _cut(self, unwanted: Iterable[int], kept: Collection[int]) -> tuple[int, ...]:
        """Input facts whose removal ends the unwanted facts and spares the `kept`, if it finds any.

        Every instance of a fact that is to go gets a body fact that goes too. Those facts could
        then only derive each other, so none of them holds.
        """
        evaluation, going = self._evaluation, list(dict.fromkeys(unwanted))
        for fact in going:
            if fact in kept or len(going) > MOST_EDITS * FEW:
                return ()
            bodies = [[*one.facts.values()] for one in self._instances_of(fact)]
            uses = [child for body in bodies for child in body]
            for body in (body for body in bodies if not any(child in going for child in body)):
                if not (free := [child for child in reversed(body) if child not in kept]):
                    return ()
                going.append(max(free, key=lambda f: (uses.count(f), evaluation.is_input(f))))
        cut = tuple(sorted(filter(evaluation.is_input, going)))
        is_given = any(evaluation.split(fact)[0] in evaluation.obstacles.given for fact in cut)
        return () if is_given or len(cut) > MOST_EDITS else cut

    def _end(self, lead: Lead) -> None:
        """A way that chose among many rows is more likely to have come here by chance."""
        if lead.weight:
            super()._end(lead._replace(weight=lead.weight / sqrt(lead.ways)))
