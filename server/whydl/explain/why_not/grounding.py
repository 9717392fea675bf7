"""From a missing pattern to facts that could be added.

An open column gets one of its own values, or else a value near those that the rules mention, such
that the conditions on the way back up to the question hold.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise, product
from typing import cast

from whydl.base.values import Kind
from whydl.engine.evaluation import Ground
from whydl.explain.why_not.expectation import Expectations
from whydl.explain.why_not.instances import Goal, Instances, Step, covers
from whydl.explain.why_not.search import Lead
from whydl.explain.why_not.tuning import FEW, MOST_TRIES
from whydl.explain.why_not.values import nearest_numbers, number_code
from whydl.program.ir.visit import subterms, terms_of


class Grounder:
    def __init__(self, instances: Instances, expectations: Expectations, question: Goal) -> None:
        self._instances = instances
        self._expectations = expectations
        self._question = question
        self._interner = instances.evaluation.interner
        self._kinds = instances.rulebook.kinds

    def additions(self, lead: Lead) -> list[Ground]:
        """New facts for the lead's goal, as many as it asks for, or none if none fit."""
        goal, steps, instances = lead.goal, lead.steps[lead.joined_from :], self._instances
        assert goal
        domains = [
            self._passing(goal, at, steps, lead.times) if code is None else [code]
            for at, code in enumerate(goal.pattern)
        ]
        is_asked = goal.relation == self._question.relation and instances.rules_of(goal.relation)
        found = (
            (goal.relation, codes)
            for codes in islice(product(*domains), MOST_TRIES + lead.times)
            # A repair must not merely assert the answer.
            if not (is_asked and covers(self._question.pattern, codes))
            and not instances.rows.facts(goal.relation, codes)
            and instances.rises(codes, steps)
        )
        facts = list(islice(found, lead.times))
        return facts if len(facts) == lead.times else []

    def _passing(self, goal: Goal, at: int, steps: Sequence[Step], times: int) -> list[int]:
        """The values for an open column that pass on their own, which keeps combinations few."""
        kind, decode = self._kinds[goal.relation][at], self._interner.decode

        def passes(code: int | None) -> bool:
            alone = (*goal.pattern[:at], code, *goal.pattern[at + 1 :])
            return code is not None and self._instances.rises(alone, steps)

        usual, new, mentioned = self._domain(goal, at, steps, times)
        # In a wide row, a key that no comparison tests is an id, and gets a new value.
        is_id = (
            not mentioned and len(goal.pattern) > 2 and self._expectations.is_key(goal.relation, at)
        )
        tried = (new + usual if is_id else usual) + mentioned + new
        passing, start = [*filter(passes, tried)], decode(tried[0], kind)
        if isinstance(start, int | float) and {*usual, tried[0]}.isdisjoint(passing):
            nearest = nearest_numbers(start, lambda value: passes(self._code(value, kind)))
            passing += (self._code(value, kind) or 0 for value in islice(nearest, 1))
            passing.sort(key=lambda code: abs(cast(float, decode(code, kind)) - start))
        return list(dict.fromkeys(passing))

    def _domain(
        self, goal: Goal, position: int, steps: Sequence[Step], times: int
    ) -> tuple[list[int], list[int], list[int]]:
        """The column's own values, new ones, and those near what the rules mention."""
        instances, kind = self._instances, self._kinds[goal.relation][position]
        decode, evaluation = self._interner.decode, instances.evaluation
        misses = instances.near_misses.find(*goal) if evaluation.input_facts(goal.relation) else []
        column = instances.version.matcher.everything(goal.relation).column(position)
        usual = [evaluation.codes(fact)[position] for fact, _ in misses]
        usual = list(dict.fromkeys(usual + column[:MOST_TRIES].tolist()))[: FEW + times]
        mentioned = dict(self._mentioned(steps))
        own = [code for code, other in mentioned.items() if other == kind]
        if kind == "record":
            return usual, [0], own
        bounds = [v for cell in mentioned.items() if isinstance(v := decode(*cell), int | float)]
        # A column of the textbook dialect has no kind but that of its values, or of its bounds.
        sample = [*(decode(code, kind) for code in usual), *bounds, ""][0]
        if kind == "symbol" or (kind == "any" and not isinstance(sample, int | float)):
            new = [self._interner.encode(f"x{n or ''}", kind) for n in range(times + 1)]
            return usual, new, []
        usual = [code for code in usual if isinstance(decode(code, kind), int | float)]
        top = decode(int(column.max()), kind) if len(column) else -1
        above = [(top if isinstance(top, int | float) else 0) + 1 + n for n in range(times)]
        near = [value + step for value in bounds for step in (0, 1, -1)]
        near += (sum(pair) / 2 for pair in pairwise(sorted(bounds)) if kind == "float")
        new, own = (
            [c for v in each if (c := self._code(v, kind)) is not None] for each in (above, near)
        )
        return usual, new or [0], own

    def _code(self, value: float, kind: Kind) -> int | None:
        return number_code(self._interner, value, kind)

    def _mentioned(self, steps: Sequence[Step]) -> Iterator[tuple[int, Kind]]:
        """The values in the nearest comparisons on the way."""
        for _, instance, _ in reversed(steps[-FEW:]):
            body = self._instances.body(instance.number)
            for term in subterms(t for at in body.comparisons for t in terms_of(body.literals[at])):
                code = self._instances.rows.value(term, instance.codes)
                if code is not None:
                    yield code, term.kind
