"""The facts that would move an aggregate far enough for a condition to hold."""

import functools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from whydl.engine.matching import Codes
from whydl.explain.why_not.blockers import MOST_EDITS
from whydl.explain.why_not.closest import Closest, Goal, Partial
from whydl.explain.why_not.spelling_out import is_equality
from whydl.explain.why_not.values import nearest_numbers, number_code
from whydl.program.ir.core import Aggregate, Atom, Comparison, Rule, Variable
from whydl.program.ir.variables import variable_kinds

_TARGET = "@target"


class Move(NamedTuple):
    """`times` more facts for a goal or, with none, an end to the unwanted facts."""

    goal: Goal | None = None
    unwanted: tuple[int, ...] = ()
    times: int = 1


class _Match(NamedTuple):
    value: float
    facts: tuple[int, ...]


class Aggregates:
    """It treats an aggregate's body as a rule, whose head is the target and the group."""

    def __init__(self, closest: Closest) -> None:
        self._closest = closest
        self._interner = closest.evaluation.interner
        self.rule_numbers: dict[str, int] = {}
        self._behind: dict[tuple[int, int], list[int]] = {}

    def behind(self, number: int, place: int) -> list[int]:
        """The places of the aggregates whose results a condition tests, or which it is."""
        if (number, place) not in self._behind:
            body, is_draw = self._closest.body(number), self._closest.rulebook.is_draw
            real = {name for at in body.atoms for name in body.names[at]}
            names = body.names[place] - real
            for _ in body.conditions:
                for at in body.conditions:
                    if is_equality(body.literals[at]) and names & body.names[at]:
                        names |= body.names[at] - real
            is_one = isinstance(body.literals[place], Aggregate)
            self._behind[number, place] = [
                at
                for at, each in enumerate(body.literals)
                if isinstance(each, Aggregate) and not is_draw(each)
                if (at == place if is_one else each.result.name in names)
            ]
        return self._behind[number, place]

    def moves(self, partial: Partial, place: int) -> Iterator[Move]:
        """Ways to mend the failing condition at a place."""
        for at in self.behind(partial.number, place):
            aggregate = self._closest.body(partial.number).literals[at]
            assert isinstance(aggregate, Aggregate)
            if not all(variable.name in partial.codes for variable in aggregate.outer):
                continue
            code = partial.codes.get(aggregate.result.name)
            if at == place and code is None:
                yield Move(self._goal(partial, at, None))
            elif at == place:
                yield from self._towards(partial, at, code)
            else:
                yield from self._towards(partial, at, self._enough(partial, place, at))

    def upsets(self, whole: Partial) -> Iterator[Move]:
        """Ways to make an instance that holds fail, through the result of an aggregate."""
        for at, literal in enumerate(self._closest.body(whole.number).literals):
            if isinstance(literal, Aggregate) and not self._closest.rulebook.is_draw(literal):
                now = self._interner.decode(whole.codes[literal.result.name], literal.result.kind)
                for value in nearest_numbers(now, functools.partial(self._upsets, whole, at)):
                    yield from self._towards(
                        whole, at, number_code(self._interner, value, literal.result.kind)
                    )

    def _upsets(self, whole: Partial, at: int, value: float) -> bool:
        return not self._holds_with(whole, at, value, [])

    def _enough(self, partial: Partial, place: int, at: int) -> int | None:
        """The result nearest to the present one with which the condition at `place` holds."""
        aggregate = self._closest.body(partial.number).literals[at]
        assert isinstance(aggregate, Aggregate)
        result, others = aggregate.result, [each for each in partial.failing if each != place]
        if result.name not in partial.codes:
            return None
        now = self._interner.decode(partial.codes[result.name], result.kind)
        for value in nearest_numbers(now, lambda v: self._holds_with(partial, at, v, others)):
            return number_code(self._interner, value, result.kind)
        return None

    def _holds_with(self, partial: Partial, at: int, value: float, excused: list[int]) -> bool:
        """Whether the conditions hold if the aggregate at a place gives this value."""
        body = self._closest.body(partial.number)
        aggregate = body.literals[at]
        assert isinstance(aggregate, Aggregate)
        code = number_code(self._interner, value, aggregate.result.kind)
        if code is None or (aggregate.function == "count" and value < 0):
            return not partial.failing
        fixed = {name for place in partial.facts for name in body.names[place]}
        if not partial.failing:
            fixed |= variable_kinds([body.head]).keys()
        codes = {name: partial.codes[name] for name in fixed | {v.name for v in aggregate.outer}}
        # What the question says of the head stays, but not what was computed from the result.
        computed = {
            n for p in body.conditions for n in body.names[p] if is_equality(body.literals[p])
        }
        codes = {n: c for n, c in partial.codes.items() if n not in computed} | codes
        if aggregate.result.name in fixed and codes[aggregate.result.name] != code:
            return False
        codes[aggregate.result.name] = code
        return self._closest.settle(partial._replace(failing=(at, *excused)), codes) is not None

    def _towards(self, partial: Partial, at: int, code: int | None) -> Iterator[Move]:
        aggregate = self._closest.body(partial.number).literals[at]
        assert isinstance(aggregate, Aggregate)
        function, kind = aggregate.function, aggregate.result.kind
        wanted = None if code is None else self._interner.decode(code, kind)
        if not isinstance(wanted, int | float):
            yield from [Move(self._goal(partial, at, code))] if code is not None else []
            return
        matches = self._matches(partial, at)
        total = sum(match.value for match in matches)
        if function == "count" and 0 < wanted - total <= MOST_EDITS:
            yield Move(self._goal(partial, at, None), times=int(wanted - total))
        elif function in ("min", "max"):
            sign = 1 if function == "min" else -1
            better = [match for match in matches if sign * match.value < sign * wanted]
            yield _ending(better, partial) if better else Move(self._goal(partial, at, code))
        elif function != "count" and aggregate.target:
            more = wanted - total if function == "sum" else wanted * (len(matches) + 1) - total
            target = number_code(self._interner, more, aggregate.target.kind)
            # A negative amount is no advice where there is none so far.
            if target is not None and (more > 0 or any(match.value < 0 for match in matches)):
                yield Move(self._goal(partial, at, target))
        if function in ("count", "sum", "mean"):
            yield _ending(_surplus(matches, wanted, function == "mean", partial), partial)

    def _rule(self, number: int, at: int) -> tuple[str, int, Aggregate]:
        aggregate, name = self._closest.body(number).literals[at], f"@matches {number} {at}"
        assert isinstance(aggregate, Aggregate)
        if name not in self.rule_numbers:
            body = list(aggregate.body)
            target = Variable(_TARGET, aggregate.target.kind if aggregate.target else "number")
            if aggregate.target:
                body.append(Comparison("=", target, aggregate.target, aggregate.span))
            head = Atom(name, (target, *aggregate.outer), aggregate.span)
            self.rule_numbers[name] = self._closest.define(Rule(head, tuple(body), aggregate.span))
        return name, self.rule_numbers[name], aggregate

    def _goal(self, partial: Partial, at: int, target: int | None) -> Goal:
        name, _, aggregate = self._rule(partial.number, at)
        return Goal(name, (target, *(partial.codes[each.name] for each in aggregate.outer)))

    def _matches(self, partial: Partial, at: int) -> list[_Match]:
        _, number, aggregate = self._rule(partial.number, at)
        closest = self._closest
        outer: Codes = {each.name: partial.codes[each.name] for each in aggregate.outer}
        found = closest.version.matcher.match(closest.rule(number), outer, closest.budget)
        if found is None:
            return []
        values: list[object] = [1] * found.size
        if aggregate.target and aggregate.function != "count":
            kind = aggregate.target.kind
            values = [*self._interner.decode_column(found.variables[_TARGET], kind)]
        columns: Mapping[int, list[int]] = {at: f.tolist() for at, f in found.facts.items()}
        return [
            _Match(value, tuple(column[row] for column in columns.values()))
            for row, value in enumerate(values)
            if isinstance(value, int | float)
        ]


def _surplus(matches: list[_Match], wanted: float, is_mean: bool, partial: Partial) -> list[_Match]:
    """Few matches without which a total reaches or passes the wanted one."""
    offset, kept = wanted if is_mean else 0, set(partial.facts.values())
    excess = sum(match.value - offset for match in matches) - (wanted - offset)
    sign = 1 if excess > 0 else -1
    spare = [m for m in matches if sign * (m.value - offset) > 0 and not kept >= set(m.facts)]
    spare.sort(key=lambda match: abs(match.value - offset))
    chosen: list[_Match] = []
    while spare and sign * excess > 0 and len(chosen) <= MOST_EDITS:
        enough = (at for at, m in enumerate(spare) if abs(m.value - offset) >= abs(excess))
        chosen.append(spare.pop(next(enough, -1)))
        excess -= chosen[-1].value - offset
    return chosen if sign * excess <= 0 else []


def _ending(matches: list[_Match], partial: Partial) -> Move:
    """One fact of each match: one that the instance does not need, and that few others share."""
    kept, facts = set(partial.facts.values()), [fact for match in matches for fact in match.facts]
    if len(matches) > MOST_EDITS or not all(match.facts for match in matches):
        return Move()
    chosen = (min(m.facts, key=lambda fact: (fact in kept, facts.count(fact))) for m in matches)
    return Move(unwanted=tuple(dict.fromkeys(chosen)))
