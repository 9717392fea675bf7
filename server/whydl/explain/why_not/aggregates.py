"""The facts that would move an aggregate far enough for a condition to hold."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, cast

from whydl.engine.matching import Codes, Pattern
from whydl.explain.why_not.instances import Goal, Instance, Instances, Step
from whydl.explain.why_not.spelling_out import Body, is_equality
from whydl.explain.why_not.tuning import MOST_EDITS
from whydl.explain.why_not.values import nearest_numbers, number_code
from whydl.program.ir.core import Aggregate, Atom, Comparison, Constant, Rule, Variable
from whydl.program.ir.variables import variables
from whydl.program.ir.visit import subterms, terms_of

_TARGET = "@target"


class Move(NamedTuple):
    """A subgoal: add `times` facts that match `goal`, or make the `unwanted` facts go."""

    goal: Goal | None = None
    unwanted: tuple[int, ...] = ()
    times: int = 1


class _Match(NamedTuple):
    value: float
    facts: tuple[int, ...]


class Aggregates:
    """It treats an aggregate's body as a rule, whose head is the target and the group."""

    def __init__(self, instances: Instances) -> None:
        self._instances = instances
        self._interner = instances.evaluation.interner

    def behind(self, body: Body, place: int) -> list[int]:
        """The places of the aggregates whose results a condition tests, or which it is."""
        if not (aggregates := self._aggregates(body)) or place in aggregates:
            return [place] if aggregates else []
        real = {name for at in body.atoms for name in body.names[at]}
        names = body.names[place] - real
        for at in body.comparisons * len(body.comparisons):
            if is_equality(body.literals[at]) and names & body.names[at]:
                names |= body.names[at] - real
        return [at for at, aggregate in aggregates.items() if aggregate.result.name in names]

    def moves(self, step: Step) -> Iterator[Move]:
        """Ways to mend a failing condition."""
        goal, instance, place = step
        for at in self.behind(self._instances.body(instance.number), place):
            aggregate = self._aggregate(instance.number, at)
            if not all(variable.name in instance.codes for variable in aggregate.outer):
                continue
            code = instance.codes.get(aggregate.result.name)
            if at == place and code is None:
                yield Move(self._goal(instance, at, None))
            elif at == place:
                yield from self._towards(instance, at, code)
            else:
                excused = instance._replace(failed={p: () for p in instance.failed if p != place})
                yield from self._nearest(excused, at, goal.pattern, lambda head: head is not None)

    def other_results(self, whole: Instance, goal: Goal, above: Sequence[Step]) -> Iterator[Move]:
        """Ways to make an instance that holds give another head, which the steps above accept."""

        def is_accepted(head: Pattern | None) -> bool:
            return head is not None and self._instances.rises(head, above)

        for at in self._aggregates(self._instances.body(whole.number)):
            yield from self._nearest(whole, at, goal.pattern, is_accepted)

    def upsets(self, whole: Instance) -> Iterator[Move]:
        """Ways to make an instance that holds fail, or give another head."""
        for at in self._aggregates(self._instances.body(whole.number)):
            pattern = self._instances.head(whole.number, whole.codes)
            yield from self._nearest(whole, at, pattern, lambda head: head is None)

    def _aggregates(self, body: Body) -> dict[int, Aggregate]:
        late, is_draw = (
            ((at, body.literals[at]) for at in body.late),
            self._instances.rulebook.is_draw,
        )
        return {at: each for at, each in late if isinstance(each, Aggregate) and not is_draw(each)}

    def _aggregate(self, number: int, at: int) -> Aggregate:
        return cast(Aggregate, self._instances.body(number).literals[at])

    def _nearest(
        self, instance: Instance, at: int, pattern: Pattern, wants: Callable[[Pattern | None], bool]
    ) -> Iterator[Move]:
        """Moves to the nearest results with which the rule gives a head that `wants` accepts."""
        aggregate = self._aggregate(instance.number, at)
        name, kind = aggregate.result

        def passes(value: float) -> bool:
            code = number_code(self._interner, value, kind)
            if code is None or (aggregate.function == "count" and value < 0):
                return False
            return wants(self._head_with(instance, at, code, pattern))

        now = self._interner.decode(instance.codes[name], kind) if name in instance.codes else None
        # A test of equality is not monotone, so its value must be tried as such.
        literals = self._instances.body(instance.number).literals
        terms = subterms(term for literal in literals for term in terms_of(literal))
        bounds = (t.value for t in terms if isinstance(t, Constant) and t.kind == kind)
        exact = (value for value in bounds if isinstance(value, int | float) and passes(value))
        for value in [*nearest_numbers(now, passes)] or [*islice(exact, 1)]:
            yield from self._towards(instance, at, number_code(self._interner, value, kind))

    def _head_with(
        self, instance: Instance, at: int, code: int, pattern: Pattern
    ) -> Pattern | None:
        """The head that the instance's facts give with this result, unless a condition fails."""
        instances, body = self._instances, self._instances.body(instance.number)
        aggregate = self._aggregate(instance.number, at)
        kept = variables(*aggregate.outer, *aggregate.witnesses)
        kept.update(name for place in instance.facts for name in body.names[place])
        terms = (aggregate.result, *body.head.arguments)
        own = {name: instance.codes[name] for name in kept if name in instance.codes}
        given = instances.rows.unify(terms, (code, *pattern), own)
        others = instance._replace(failed={**instance.failed, at: ()})
        codes = None if given is None else instances.settle(others, given)
        return None if codes is None else instances.head(instance.number, codes)

    def _towards(self, instance: Instance, at: int, code: int | None) -> Iterator[Move]:
        aggregate = self._aggregate(instance.number, at)
        function, kind = aggregate.function, aggregate.result.kind
        wanted = None if code is None else self._interner.decode(code, kind)
        if not isinstance(wanted, int | float):
            yield from [Move(self._goal(instance, at, code))] if code is not None else []
            return
        matches = self._matches(instance, at)
        total = sum(match.value for match in matches)
        if function == "count" and 0 < wanted - total <= MOST_EDITS:
            yield Move(self._goal(instance, at, None), times=int(wanted - total))
        elif function in ("min", "max"):
            sign = 1 if function == "min" else -1
            better = [match for match in matches if sign * match.value < sign * wanted]
            yield _ending(better, instance) if better else Move(self._goal(instance, at, code))
        elif function != "count" and aggregate.target:
            more = wanted - total if function == "sum" else wanted * (len(matches) + 1) - total
            target = number_code(self._interner, more, aggregate.target.kind)
            # A negative amount is no advice where there is none so far.
            if target is not None and (more > 0 or any(match.value < 0 for match in matches)):
                yield Move(self._goal(instance, at, target))
        if function in ("count", "sum", "mean"):
            yield _ending(_surplus(matches, wanted, function == "mean", instance), instance)

    def _rule(self, number: int, at: int) -> tuple[str, int, Aggregate]:
        aggregate, name = self._aggregate(number, at), f"@matches {number} {at}"
        if not self._instances.rules_of(name):
            body = list(aggregate.body)
            target = Variable(_TARGET, aggregate.target.kind if aggregate.target else "number")
            if aggregate.target:
                body.append(Comparison("=", target, aggregate.target, aggregate.span))
            head = Atom(name, (target, *aggregate.outer), aggregate.span)
            self._instances.define(Rule(head, tuple(body), aggregate.span))
        return name, self._instances.rules_of(name)[0], aggregate

    def _goal(self, instance: Instance, at: int, target: int | None) -> Goal:
        name, _, aggregate = self._rule(instance.number, at)
        return Goal(name, (target, *(instance.codes[each.name] for each in aggregate.outer)))

    def _matches(self, instance: Instance, at: int) -> list[_Match]:
        _, number, aggregate = self._rule(instance.number, at)
        instances = self._instances
        outer: Codes = {each.name: instance.codes[each.name] for each in aggregate.outer}
        found = instances.version.matcher.match(
            instances.body(number).rule, outer, instances.budget
        )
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


def _surplus(
    matches: list[_Match], wanted: float, is_mean: bool, instance: Instance
) -> list[_Match]:
    """Few matches without which a total reaches or passes the wanted one."""
    offset, kept = wanted if is_mean else 0, set(instance.facts.values())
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


def _ending(matches: list[_Match], instance: Instance) -> Move:
    """One fact of each match: one that the instance does not need, and that few others share."""
    kept, facts = set(instance.facts.values()), [fact for match in matches for fact in match.facts]
    if len(matches) > MOST_EDITS or not all(match.facts for match in matches):
        return Move()
    chosen = (min(m.facts, key=lambda fact: (fact in kept, facts.count(fact))) for m in matches)
    return Move(unwanted=tuple(dict.fromkeys(chosen)))
