"""From a lead to facts that could be added.

A lead says only as much of each missing fact as is certain. Going down its steps again, the rest
of each rule gives further values. What is then still open is chosen from the column's own values,
so that the conditions on the way back up hold.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise, product
from math import prod
from typing import NamedTuple, cast

from whydl.base.values import Kind
from whydl.engine.evaluation import Ground
from whydl.explain.why_not.closest import Goal, Step
from whydl.explain.why_not.leads import Lead, Leads, covers
from whydl.explain.why_not.values import nearest_numbers, number_code
from whydl.program.ir.core import Comparison, Constant, Variable
from whydl.program.ir.visit import subterms, terms_of

# For one lead: the effort of going down again, the ways down that are compared, and the
# combinations of values that are tried for each.
_EFFORT = 2500
_MOST_WAYS = 48
_MOST_COMBINATIONS = 60
# The weight of a value that the rules leave open, and which is therefore a guess.
_GUESS = 0.001
_NUMERIC: tuple[Kind, ...] = ("number", "unsigned", "float")


class Addition(NamedTuple):
    """Facts to add for the last of some steps. `weight` is 1 if nothing else fails on the way."""

    facts: tuple[Ground, ...]
    steps: tuple[Step, ...]
    weight: float


class Grounder:
    def __init__(self, leads: Leads) -> None:
        self._leads = leads
        self._closest = leads.closest
        self._interner = leads.closest.evaluation.interner
        self._kinds = leads.closest.rulebook.kinds

    def additions(self, lead: Lead) -> Iterator[Addition]:
        """The likeliest first."""
        assert lead.goal
        above, own = lead.steps[: lead.turn], lead.steps[lead.turn :]
        # Nothing above a goal that is known in full can say more of what is below it.
        goals = [*(step.goal for step in own), lead.goal]
        top = max((at for at, goal in enumerate(goals) if None not in goal.pattern), default=0)
        end = self._closest.effort + _EFFORT
        found = islice(self._ways_down(own[top:], goals[top], lead.goal, end), _MOST_WAYS)
        ways = [(goal, own[:top] + steps) for goal, steps in found]
        completions = self._leads.expectations.completions(lead.goal)
        ways += ((goal, own) for goal in completions)
        ways.sort(key=lambda way: -self._likelihood(*way))
        if not any(goal == lead.goal for goal, _ in ways):
            ways.append((lead.goal, own))
        if self._leads.is_sure(lead) and own:
            # The first way to an exception may be a wrong one, where another would take the row.
            ways += ((goal, ()) for goal in [*completions, lead.goal])
        facts: dict[Ground, None] = {}
        for goal, steps in ways:
            if self._closest.effort > end + _EFFORT and goal != lead.goal:
                continue
            for codes in islice(self._filled(goal, steps, lead.times), lead.times):
                facts[goal.relation, codes] = None
                if len(facts) == lead.times:
                    is_guess = self._is_guess(goal, steps) or len(steps) < len(own)
                    way = above + (steps or own)
                    yield Addition(tuple(facts), way, self._weight(way) * (0.1 if is_guess else 1))
                    facts = {}

    def _likelihood(self, goal: Goal, steps: Sequence[Step]) -> float:
        guesses = goal.pattern.count(None) + sum(step.partial.is_invented for step in steps)
        return self._leads.expectations.chance(goal) * self._weight(steps) * _GUESS**guesses

    def _weight(self, steps: Sequence[Step]) -> float:
        return prod(
            self._leads.mendable(partial, other)
            for _, partial, place in steps
            for other in partial.failing
            if other != place
        )

    def _is_guess(self, goal: Goal, steps: Sequence[Step]) -> bool:
        """Whether a value was made up that another missing fact would have to share."""
        return None in goal.pattern and any(
            (body := self._closest.body(partial.number)).names[place]
            & body.names[other] - partial.codes.keys()
            for _, partial, place in steps
            for other in partial.lacking
            if other != place
        )

    def _ways_down(
        self, steps: Sequence[Step], goal: Goal, last: Goal, end: int
    ) -> Iterator[tuple[Goal, tuple[Step, ...]]]:
        """The same steps through the instances for a goal that may say more than theirs did."""
        if not steps:
            yield goal, ()
            return
        closest, (_, (number, *_), place) = self._closest, steps[0]
        general = steps[1].goal if len(steps) > 1 else last
        options: dict[Goal, tuple[float, Step]] = {}
        for partial, weight in self._leads.weighed(number, goal.pattern):
            if place in partial.lacking:
                below, step = closest.goal(partial, place), Step(goal, partial, place)
                weight *= self._weight([step])
                if (
                    below != goal
                    and covers(general.pattern, below.pattern)
                    and weight > options.get(below, (0,))[0]
                ):
                    options[below] = weight, step
        for below, (_, step) in sorted(options.items(), key=lambda item: -item[1][0]):
            if closest.effort < end:
                for found, rest in self._ways_down(steps[1:], below, last, end):
                    yield found, (step, *rest)

    def _filled(self, goal: Goal, steps: Sequence[Step], times: int) -> Iterator[tuple[int, ...]]:
        """New facts for the goal, with which no further condition fails on the way up."""
        question = self._leads.goal
        is_derived = goal.relation == question.relation and self._leads.rules_of(goal.relation)
        if self._has_wrapped(goal):
            return
        domains = [
            self._passing(goal, at, steps, times) if code is None else [code]
            for at, code in enumerate(goal.pattern)
        ]
        for codes in islice(product(*domains), _MOST_COMBINATIONS + times):
            if is_derived and covers(question.pattern, codes):
                continue  # It would only assert the answer.
            if not self._closest.rows.facts(goal.relation, codes) and self._closest.rises(
                codes, steps
            ):
                yield codes

    def _passing(self, goal: Goal, at: int, steps: Sequence[Step], times: int) -> list[int]:
        """The values for an open column that pass on their own, which keeps combinations few."""
        kind, decode = self._kinds[goal.relation][at], self._interner.decode

        def passes(code: int | None) -> bool:
            alone = (*goal.pattern[:at], code, *goal.pattern[at + 1 :])
            return code is not None and self._closest.rises(alone, steps)

        usual, others = self._domain(goal, at, steps, times)
        passing, start = [*filter(passes, usual + others)], decode((usual + others)[0], kind)
        if (
            isinstance(start, int | float)
            and passing[:1] != (usual + others)[:1]
            and not set(passing) & set(usual)
        ):
            nearest = nearest_numbers(start, lambda value: passes(self._code(value, kind)))
            passing += (self._code(value, kind) or 0 for value in islice(nearest, 1))
            passing.sort(key=lambda code: abs(cast(float, decode(code, kind)) - start))
        return list(dict.fromkeys(passing))

    def _has_wrapped(self, goal: Goal) -> bool:
        """Whether solving for an unsigned value went below zero, in a column with no such value."""
        facts = self._closest.version.matcher.everything(goal.relation)
        cells = enumerate(zip(goal.pattern, self._kinds[goal.relation], strict=True))
        return any(
            kind == "unsigned" and (code or 0) < 0 and not (facts.column(at) < 0).any()
            for at, (code, kind) in cells
        )

    def _domain(
        self, goal: Goal, position: int, steps: Sequence[Step], times: int
    ) -> tuple[list[int], list[int]]:
        """Values worth trying: its column's, and others near what the rules mention, or new."""
        closest, kind = self._closest, self._kinds[goal.relation][position]
        decode, evaluation = self._interner.decode, closest.evaluation
        misses = closest.near_misses.find(*goal) if evaluation.input_facts(goal.relation) else []
        column = closest.version.matcher.everything(goal.relation).column(position)
        usual = [evaluation.codes(fact)[position] for fact, _ in misses] + column[:64].tolist()
        usual = list(dict.fromkeys(usual))[: 3 + times]
        mentioned = self._mentioned(steps, kind)
        if kind == "record":
            return usual, [*mentioned, 0]
        values = [decode(code, kind) for code in usual]
        bounds = [v for code in mentioned if isinstance(v := decode(code, kind), int | float)]
        # A column of the textbook dialect has no kind but that of its values, or of its bounds.
        if kind == "symbol" or (kind == "any" and isinstance([*values, *bounds, ""][0], str)):
            fresh = (self._interner.encode(f"x{n or ''}", kind) for n in range(times + 1))
            return usual, [*fresh, *(c for c in mentioned if isinstance(decode(c, kind), str))]
        for other in (each for each in _NUMERIC if each != kind):
            bounds += (cast(float, decode(code, other)) for code in self._mentioned(steps, other))
        own = [value for value in values if isinstance(value, int | float)]
        numbers = [value + step for value in (*bounds, *own[:1], 0) for step in (0, 1, -1)]
        numbers += (max(own, default=0) + 1 + n for n in range(times))
        if kind == "float":
            numbers += (sum(pair) / 2 for pair in pairwise(sorted(bounds)))
        usual = [c for c, value in zip(usual, values, strict=True) if not isinstance(value, str)]
        return usual, [code for value in numbers if (code := self._code(value, kind)) is not None]

    def _code(self, value: float, kind: Kind) -> int | None:
        return number_code(self._interner, value, kind)

    def _mentioned(self, steps: Sequence[Step], kind: Kind) -> list[int]:
        """The values in the comparisons on the way."""
        found = []
        for _, partial, _ in reversed(steps):
            literals = self._closest.body(partial.number).literals
            sides = (t for each in literals if isinstance(each, Comparison) for t in terms_of(each))
            for term in subterms(sides):
                if term.kind == kind and isinstance(term, Constant | Variable):
                    found.append(self._closest.rows.value(term, partial.codes))
        return [code for code in dict.fromkeys(found) if code is not None][:8]
