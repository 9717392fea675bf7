"""Simple rules as nested Python loops, for rounds too small to pay for a NumPy call.

The source that is compiled holds only numbered names and integer codes, never a user's text.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from whydl.engine.join import Join
from whydl.engine.plan import Condition, Match, Probe
from whydl.interning import Interner
from whydl.program.core import Call, Comparison, Constant, Negation, Term, Variable, Wildcard

Row: TypeAlias = tuple[int, ...]
# Gives the `get` of a dictionary from a relation's values at some columns to its rows.
Lookups: TypeAlias = Callable[[str, tuple[int, ...]], Callable[..., Any]]
# Joins some rows of the first atom with the rest of the body, and reports each head.
Loop: TypeAlias = Callable[[Iterable[Row], Callable[[Row], object]], None]

_MOST_MATCHES = 2048
# Python compiles at most 20 nested blocks.
_MOST_ATOMS = 16


class Unsuited(Exception):
    """The rule, or this round of it, is one for the vectorised join."""


def _number(value: int) -> int:
    if not -(2**63) <= value < 2**63:
        raise Unsuited
    return value


def _untyped(code: int) -> int:
    if code & 1:
        raise Unsuited
    return code >> 1


def compile_loop(
    join: Join, first: int, head: Sequence[str], lookups: Lookups, interner: Interner
) -> Loop:
    """The loops of a join that starts at the atom at `first`. Raises `Unsuited`."""
    if len(join.scans) > _MOST_ATOMS:
        raise Unsuited
    writer = _Writer(lookups, interner)
    choice: Condition | Probe = join.plan.opening(first)
    writer.scan(join.plan.opening(first), "rows", tests_keys=True)
    while choice.then.left:
        choices = join.plan.choices(choice.then)
        choice = choices if isinstance(choices, Condition) else choices[0]
        if isinstance(choice, Condition):
            writer.condition(choice)
        else:
            writer.probe(choice)
    writer.line(f"report({_tuple(map(writer.name, head))})")
    exec("\n".join(writer.lines), writer.scope)
    loop: Loop = writer.scope["loop"]
    return loop


def _tuple(items: Iterable[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"


def _key(items: Sequence[str]) -> str:
    """As `operator.itemgetter` gives it: bare for one column."""
    return items[0] if len(items) == 1 else _tuple(items)


class _Writer:
    def __init__(self, lookups: Lookups, interner: Interner) -> None:
        self.lines = ["def loop(rows, report):", " matches = 0"]
        self.scope: dict[str, Any] = {"Unsuited": Unsuited, "number": _number, "untyped": _untyped}
        self._lookups = lookups
        self._interner = interner
        self._names: dict[str, str] = {}
        self._depth = 1

    def line(self, text: str) -> None:
        self.lines.append(" " * self._depth + text)

    def name(self, variable: str) -> str:
        return self._names.setdefault(variable, f"v{len(self._names)}")

    def _slot(self, slot: str | int) -> str:
        return self.name(slot) if isinstance(slot, str) else str(slot)

    def _lookup(self, relation: str, positions: tuple[int, ...], keys: Sequence[str]) -> str:
        name = f"lookup{len(self.scope)}"
        self.scope[name] = self._lookups(relation, positions)
        return f"{name}({_key(keys)}, ())"

    def probe(self, probe: Probe) -> None:
        keys = list(map(self._slot, probe.keys))
        self.line(f"found = {self._lookup(probe.scan.relation, probe.key_positions, keys)}")
        if probe.only_tests:
            self.line("if not found: continue")
            return
        self.line("matches += len(found)")
        self.line(f"if matches > {_MOST_MATCHES}: raise Unsuited")
        self.scan(probe, "found", tests_keys=False)

    def scan(self, probe: Probe, rows: str, tests_keys: bool) -> None:
        columns = [f"c{len(self.lines)}_{position}" for position in range(len(probe.scan.slots))]
        for variable, position in probe.outputs:
            columns[position] = self.name(variable)
        self.line(f"for {_tuple(columns)} in {rows}:")
        self._depth += 1
        for position, key in (
            zip(probe.key_positions, probe.keys, strict=True) if tests_keys else ()
        ):
            self.line(f"if {columns[position]} != {self._slot(key)}: continue")
        for one, other in probe.repeats:
            self.line(f"if {columns[one]} != {columns[other]}: continue")

    def condition(self, condition: Condition) -> None:
        action = condition.action
        if isinstance(action, Match) and isinstance(action.pattern, Variable):
            self.line(f"{self.name(action.pattern.name)} = {self._code(action.value)}")
        elif isinstance(action, Comparison) and action.operator in ("=", "!="):
            opposite = "!=" if action.operator == "=" else "=="
            self.line(
                f"if {self._code(action.left)} {opposite} {self._code(action.right)}: continue"
            )
        elif isinstance(action, Comparison) and action.operator in ("<", "<=", ">", ">="):
            left, right = self._integer(action.left), self._integer(action.right)
            self.line(f"if not {left} {action.operator} {right}: continue")
        elif isinstance(action, Negation):
            terms = enumerate(action.atom.arguments)
            keys = {at: self._code(term) for at, term in terms if not isinstance(term, Wildcard)}
            lookup = self._lookup(action.atom.relation, tuple(keys), list(keys.values()))
            self.line(f"if {lookup}: continue")
        else:
            raise Unsuited

    def _code(self, term: Term, depth: int = 0) -> str:
        if isinstance(term, Variable):
            return self.name(term.name)
        if isinstance(term, Constant):
            return f"({self._interner.encode(term.value, term.kind)})"
        if not isinstance(term, Call) or term.functor not in ("+", "-", "*") or depth > 20:
            raise Unsuited
        left, right = (self._integer(argument, depth + 1) for argument in term.arguments)
        return f"number({'2 * ' if term.kind == 'any' else ''}({left} {term.functor} {right}))"

    def _integer(self, term: Term, depth: int = 0) -> str:
        if term.kind not in ("number", "any"):
            raise Unsuited
        code = self._code(term, depth)
        return code if term.kind == "number" else f"untyped({code})"
