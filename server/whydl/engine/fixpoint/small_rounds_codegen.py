"""Rules as nested Python loops, for rounds too small to pay for a NumPy call.

The source that is compiled holds only numbered names and integer codes, never a user's text.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial
from operator import add, mul, neg, sub
from typing import Any, Protocol, TypeAlias

import numpy as np

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.base.interning import Interner
from whydl.engine.expressions import functors
from whydl.engine.expressions.evaluate import shape_of
from whydl.engine.fixpoint.small_rounds_functors import Unsuited, functor, test
from whydl.engine.join.aggregates import TARGET
from whydl.engine.join.execute import Join, aggregate_join
from whydl.engine.join.flatten_body import Scan, step_variables
from whydl.engine.join.planner import ConditionStep, Match, Probe, State
from whydl.program.ir.core import (
    Aggregate,
    Call,
    Comparison,
    Constant,
    Negation,
    Record,
    Term,
    Variable,
    Wildcard,
)
from whydl.program.ir.totality import is_total
from whydl.program.ir.visit import is_equality
from whydl.syntax.functor_table import BUILTINS

Row: TypeAlias = tuple[int, ...]
# Joins some rows of the first atom with the rest of the body, and reports each head.
Loop: TypeAlias = Callable[[Iterable[Row], Callable[[Row], object]], None]

_MOST_MATCHES = 2048
# An aggregate with no outer variable is computed only once.
_MOST_MATCHES_ONCE = 1 << 21
# Python compiles at most 20 nested blocks.
_MOST_LOOPS = 17
_DEEPEST_TERM = 20

# A functor's `exact` function is called, unless Python has an operator for it.
_OPERATORS: dict[object, str] = {add: "{} + {}", sub: "{} - {}", mul: "{} * {}", neg: "-{}"}
# These act on codes as they do on numbers, whether signed or unsigned, and wrap around.
_ON_WORDS = {"+": "{} + {}", "-": "{} - {}", "*": "{} * {}", "neg": "-{}", "bnot": "~{}"}
_ON_WORDS |= {"band": "{} & {}", "bor": "{} | {}", "bxor": "{} ^ {}"}
_SIGN, _WORD = 1 << 63, (1 << 64) - 1


class Lookups(Protocol):
    def lookup(self, relation: str, positions: tuple[int, ...]) -> Mapping[Any, list[Row]]:
        """From any values at some columns of a relation to its rows that have them."""

    def rows_per_key(self, relation: str, positions: tuple[int, ...]) -> float:
        """How many rows a lookup by these columns finds, for the values of an average row."""

    def between(self, relation: str, start: int, end: int) -> Callable[..., Sequence[Row]]:
        """What narrows the rows of a lookup to about those whose interval meets a given one."""


def _number(value: int) -> int:
    if not -(2**63) <= value < 2**63:
        raise Unsuited
    return value


def _untyped(code: int) -> int:
    if code & 1:
        raise Unsuited
    return code >> 1


@lru_cache(maxsize=4096)
def _equal_floats(code: int) -> list[int]:
    codes: list[int] = functors.equal_floats(np.array([code]))[1].tolist()
    return codes


def _attempt(exact: Callable[..., int], *numbers: int) -> int:
    try:
        return exact(*numbers)
    except ArithmeticError:
        raise Unsuited from None


def compile_loop(
    join: Join,
    first: int,
    head: Sequence[str],
    lookups: Lookups,
    interner: Interner,
    budget: Budget | None = None,
) -> Loop:
    """The loops of a join that starts at the atom at `first`. Raises `Unsuited`."""
    if not join.plan.can_open(first):
        raise Unsuited
    writer = _LoopWriter(lookups, interner, budget, _MOST_MATCHES)
    writer.scan(join.plan.opening(first), "rows", tests_keys=True)
    return writer.finished(join, join.plan.opening(first).then, head, _deciding(join, head))


def _deciding(join: Join, head: Iterable[str]) -> set[str] | None:
    """The variables that a head depends on. None if every match counts, as a functor may fail."""
    conditions = [step for step in join.steps if not isinstance(step, Scan)]
    if not is_total(conditions):
        return None
    ties = [step_variables(s) for s in conditions if isinstance(s, Aggregate) or is_equality(s)]
    return set(reachable(head, lambda name: (n for tie in ties if name in tie for n in tie)))


def _on_text(call: Call) -> Callable[..., Any] | None:
    """The function of a string functor that takes and gives only symbols and numbers."""
    is_plain = {call.kind, *(each.kind for each in call.arguments)} <= {"symbol", "number"}
    return functors.on_strings(call) if is_plain and not call.is_user else None


def _tuple(items: Iterable[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"


def _key(items: Sequence[str]) -> str:
    """As `operator.itemgetter` gives it: bare for one column."""
    return items[0] if len(items) == 1 else _tuple(items)


class _LoopWriter:
    def __init__(
        self, lookups: Lookups, interner: Interner, budget: Budget | None, most_matches: int
    ) -> None:
        self._most_matches = most_matches
        self.lines = ["def loop(rows, report):", " matches = 0", " try:"]
        self.scope: dict[str, Any] = {"Unsuited": Unsuited, "number": _number, "untyped": _untyped}
        self.scope |= {"encode": interner.encode, "decode": interner.decode}
        self._lookups = lookups
        self._interner = interner
        self._budget = budget
        self._names: dict[str, str] = {}
        self._depth = 2

    def finished(
        self, join: Join, state: State, head: Iterable[str], deciding: set[str] | None = None
    ) -> Loop:
        """The loop that does the steps left. Past the `deciding` variables, one match is enough."""
        kept = self._depth
        while state.left:
            choices, depth = join.plan.choices(state), self._depth
            if isinstance(choices, ConditionStep):
                self.condition(choices)
                state = choices.then
            else:
                probe = min(choices, key=self._cost) if len(choices) > 1 else choices[0]
                self.probe(probe)
                state = probe.then
                if deciding is not None and deciding.isdisjoint(dict(probe.outputs)):
                    continue
            if self._depth > depth:
                kept = self._depth
        self.line(f"report({_tuple(map(self.name, head))})")
        while self._depth > kept:
            self.line("break")
            self._depth -= 1
            self.line("else: continue")
        self.lines.append(" except ValueError: raise Unsuited")
        exec("\n".join(self.lines), self.scope)
        loop: Loop = self.scope["loop"]
        return loop

    def _cost(self, probe: Probe) -> float:
        return self._lookups.rows_per_key(probe.scan.relation, probe.key_positions)

    def line(self, text: str) -> None:
        self.lines.append(" " * self._depth + text)

    def _loop(self, target: str, items: str) -> None:
        if self._depth > _MOST_LOOPS:
            raise Unsuited
        self.line(f"for {target} in {items}:")
        self._depth += 1

    def name(self, variable: str) -> str:
        return self._names.setdefault(variable, f"v{len(self._names)}")

    def _slot(self, slot: str | int) -> str:
        return self.name(slot) if isinstance(slot, str) else str(slot)

    def _lookup(self, relation: str, positions: tuple[int, ...], keys: Sequence[str]) -> str:
        return f"{self._helper(self._lookups.lookup(relation, positions))}[{_key(keys)}]"

    def _helper(self, value: object) -> str:
        """A name by which the loop can reach a function or a value."""
        name = f"helper{len(self.scope)}"
        self.scope[name] = value
        return name

    def probe(self, probe: Probe) -> None:
        keys = list(map(self._slot, probe.keys))
        self.line(f"found = {self._lookup(probe.scan.relation, probe.key_positions, keys)}")
        if probe.only_tests:
            self.line("if not found: continue")
            return
        self._narrow(probe)
        self.line("matches += len(found)")
        self.line(f"if matches > {self._most_matches}: raise Unsuited")
        self.scan(probe, "found", tests_keys=False)

    def _narrow(self, probe: Probe) -> None:
        """Keep the rows `found` to an interval, if two of the probe's bounds make one."""
        positions, sides = dict(probe.outputs), {}
        for bound in probe.bounds:
            variable, limit = bound.variable, bound.known[0][1] if bound.variable else None
            if variable and limit and variable.kind in ("number", "unsigned"):
                sides[bound.operator[0]] = positions[variable.name], limit
        if "<" in sides and ">" in sides:
            (start, high), (end, low) = sides["<"], sides[">"]
            between = self._helper(self._lookups.between(probe.scan.relation, start, end))
            is_signed = high.kind == low.kind == "number"
            self.line(
                f"found = {between}(found, {self._code(low)}, {self._code(high)}, {is_signed})"
            )

    def scan(self, probe: Probe, rows: str, tests_keys: bool) -> None:
        columns = [f"c{len(self.lines)}_{position}" for position in range(len(probe.scan.slots))]
        for variable, position in probe.outputs:
            columns[position] = self.name(variable)
        self._loop(_tuple(columns), rows)
        for position, key in (
            zip(probe.key_positions, probe.keys, strict=True) if tests_keys else ()
        ):
            self.line(f"if {columns[position]} != {self._slot(key)}: continue")
        for one, other in probe.repeats:
            self.line(f"if {columns[one]} != {columns[other]}: continue")

    def condition(self, condition: ConditionStep) -> None:
        action = condition.action
        if isinstance(action, Match) and action.by_value:
            assert isinstance(action.pattern, Variable)
            equals = f"{self._helper(_equal_floats)}({self._code(action.value)})"
            self._loop(self.name(action.pattern.name), equals)
        elif isinstance(action, Match):
            self._match(action.pattern, self._code(action.value), set(condition.skipped.bound))
        elif isinstance(action, Comparison):
            self.line(f"if not {self._test(action)}: continue")
        elif isinstance(action, Negation):
            terms = enumerate(action.atom.arguments)
            keys = {at: self._code(term) for at, term in terms if not isinstance(term, Wildcard)}
            lookup = self._lookup(action.atom.relation, tuple(keys), list(keys.values()))
            self.line(f"if {lookup}: continue")
        elif isinstance(action, Aggregate):
            outer = _tuple(self.name(variable.name) for variable in action.outer)
            self.line(f"result = {self._helper(self._aggregate(action))}({outer})")
            self.line("if result is None: continue")
            self._match(action.result, "result", set(condition.skipped.bound))
        else:
            raise Unsuited

    def _aggregate(self, aggregate: Aggregate) -> Callable[[Row], int | None]:
        """A function from the outer variables to the result, if there is one."""
        function, kind, outer = aggregate.function, aggregate.result.kind, aggregate.outer
        is_plain = function == "count" or (kind == "number" and function != "mean")
        if not is_plain or kind == "float" or aggregate.witnesses:
            raise Unsuited
        most = _MOST_MATCHES if outer else _MOST_MATCHES_ONCE
        writer = _LoopWriter(self._lookups, self._interner, self._budget, most)
        writer._loop(_tuple(writer.name(variable.name) for variable in outer), "rows")
        join = aggregate_join(aggregate, self._interner)
        head = [] if aggregate.target is None else [TARGET]
        head += (variable.name for variable in aggregate.distinct or ())
        loop = writer.finished(join, join.plan.start({each.name for each in outer}), head)

        @cache
        def result(row: Row) -> int | None:
            found: list[Row] = []
            loop([row], found.append)
            matches = found if aggregate.distinct is None else set(found)
            if function == "count":
                return self._interner.encode(len(matches), kind)
            targets = [match[0] for match in matches]
            if function == "sum":
                return _number(sum(targets))
            return (min if function == "min" else max)(targets, default=None)

        return result

    def _match(self, pattern: Term, code: str, bound: set[str]) -> None:
        if isinstance(pattern, Variable) and pattern.name not in bound:
            bound.add(pattern.name)
            self.line(f"{self.name(pattern.name)} = {code}")
        elif isinstance(pattern, Record):
            fields = f"fields{len(self.lines)}"
            unpack = self._helper(partial(self._interner.unpack_record, shape_of(pattern)))
            self.line(f"if ({fields} := {unpack}({code})) is None: continue")
            for position, field in enumerate(pattern.fields):
                self._match(field, f"{fields}[{position}]", bound)
        elif not isinstance(pattern, Wildcard):
            self.line(f"if {self._code(pattern)} != {code}: continue")

    def _test(self, comparison: Comparison) -> str:
        left, right = self._code(comparison.left), self._code(comparison.right)
        operator, kind = comparison.operator, comparison.left.kind
        by_code = kind != "float" or (operator == "=" and not comparison.by_value)
        if (operator in ("=", "!=") and by_code) or (operator[0] in "<>" and kind == "number"):
            return f"{left} {'==' if operator == '=' else operator} {right}"
        if operator[0] in "<>" and kind == "any":
            return f"untyped({left}) {operator} untyped({right})"
        if operator[0] in "<>" and kind == "symbol":
            return f"{self._value(comparison.left)} {operator} {self._value(comparison.right)}"
        if operator[0] in "<>" and kind == "unsigned":
            return f"{left} & {_WORD} {operator} {right} & {_WORD}"
        return f"{self._helper(test(comparison, self._interner, self._budget))}({left}, {right})"

    def _code(self, term: Term, depth: int = 0) -> str:
        if isinstance(term, Variable):
            return self.name(term.name)
        if isinstance(term, Constant):
            return f"({self._interner.encode(term.value, term.kind)})"
        if isinstance(term, Wildcard) or depth > _DEEPEST_TERM:
            raise Unsuited
        if isinstance(term, Record):
            pack = self._helper(partial(self._interner.encode_record, shape_of(term)))
            return f"{pack}({_tuple(self._code(field, depth + 1) for field in term.fields)})"
        if _on_text(term):
            value = self._value(term, depth)
            return value if term.kind == "number" else f"encode({value}, 'symbol')"
        parts = [self._code(argument, depth + 1) for argument in term.arguments]
        return self._call(term, parts)

    def _value(self, term: Term, depth: int = 0) -> str:
        """A number or a string, so that what passes between two functors needs no code."""
        if isinstance(term, Call) and (function := _on_text(term)) and depth <= _DEEPEST_TERM:
            parts = (self._value(argument, depth + 1) for argument in term.arguments)
            return f"{self._helper(function)}({', '.join(parts)})"
        if isinstance(term, Constant):
            return self._helper(term.value)
        code = self._code(term, depth)
        return code if term.kind == "number" else f"decode({code}, 'symbol')"

    def _call(self, call: Call, parts: list[str]) -> str:
        if call.is_external:
            raise Unsuited
        if call.functor in ("as", "ord"):
            return parts[0]
        if call.functor in _ON_WORDS and call.kind in ("number", "unsigned"):
            exact_value = _ON_WORDS[call.functor].format(*parts)
            return f"((({exact_value}) + {_SIGN} & {_WORD}) - {_SIGN})"
        exact = BUILTINS[call.functor].exact
        if exact and call.kind == "number":
            return f"number({self._arithmetic(exact, parts)})"
        if exact and call.kind == "any":
            numbers = [f"untyped({part})" for part in parts]
            return f"number(2 * ({self._arithmetic(exact, numbers)}))"
        return f"{self._helper(functor(call, self._interner))}({', '.join(parts)})"

    def _arithmetic(self, exact: Callable[..., int], numbers: list[str]) -> str:
        if exact in _OPERATORS:
            return _OPERATORS[exact].format(*numbers)
        return f"{self._helper(partial(_attempt, exact))}({', '.join(numbers)})"
