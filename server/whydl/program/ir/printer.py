"""Terms and literals as text, with values in place of the variables that have one."""

from collections.abc import Iterable, Mapping

from whydl.base.values import Dialect, Value, format_atom, format_value
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Constant,
    Label,
    Negation,
    Range,
    Record,
    Term,
    Variable,
)

_PRECEDENCE = {
    functor: level
    for level, functors in enumerate(
        ["lor", "lxor", "land", "bor", "bxor", "band", "bshl bshr bshru", "+ -", "* / %", "^"]
    )
    for functor in functors.split()
}
_PREFIXES = {"neg": "-", "bnot": "bnot ", "lnot": "lnot "}
_TIGHTEST = len(_PRECEDENCE)


class Phrases:
    def __init__(self, values: Mapping[str, Value], dialect: Dialect) -> None:
        self._values = values
        self._dialect = dialect
        self._hoisted: dict[str, Aggregate | Range] = {}

    def term(self, term: Term, context: int = 0) -> str:
        """`context` is the least precedence that needs no brackets here."""
        if isinstance(term, Constant):
            return format_value(term.value, self._dialect)
        if isinstance(term, Variable) and (hoisted := self._hoisted.get(term.name)):
            text = (
                self.aggregate(hoisted) if isinstance(hoisted, Aggregate) else self._range(hoisted)
            )
            return f"({text})" if context else text
        if isinstance(term, Variable) and term.name in self._values:
            return format_value(self._values[term.name], self._dialect)
        if isinstance(term, Variable):
            return written_name(term)
        if isinstance(term, Record):
            fields = ", ".join(map(self.term, term.fields))
            return f"[{fields}]" if term.branch is None else f"${term.branch}({fields})"
        return self._call(term, context) if isinstance(term, Call) else "_"

    def _call(self, call: Call, context: int) -> str:
        functor, arguments = call.functor, call.arguments
        if functor in _PREFIXES:
            operand = self.term(arguments[0], _TIGHTEST)
            return _PREFIXES[functor] + (f"({operand})" if operand[0] == "-" else operand)
        if functor == "abs":
            return f"|{self.term(arguments[0])}|"
        if functor == "as":
            return f"as({self.term(arguments[0])}, {call.kind})"
        if functor not in _PRECEDENCE:
            return f"{functor}({', '.join(map(self.term, arguments))})"
        level = _PRECEDENCE[functor]
        left = self.term(arguments[0], level + (functor == "^"))
        if self._dialect is Dialect.TEXTBOOK:
            functor = {"%": "\\", "^": "**"}.get(functor, functor)
        text = f"{left} {functor} {self.term(arguments[1], level + 1)}"
        return f"({text})" if level < context else text

    def literal(self, literal: BodyLiteral) -> str:
        if isinstance(literal, Atom):
            return format_atom(literal.relation, map(self.term, literal.arguments), self._dialect)
        if isinstance(literal, Negation):
            return self._dialect.negation + self.literal(literal.atom)
        if isinstance(literal, Comparison):
            left, right = self.term(literal.left), self.term(literal.right)
            if literal.operator[-1].isalpha():
                return f"{literal.operator}({left}, {right})"
            return f"{left} {literal.operator} {right}"
        if isinstance(literal, Range):
            return f"{self.term(literal.variable)} = {self._range(literal)}"
        return f"{self.term(literal.result)} = {self.aggregate(literal)}"

    def body(self, literals: Iterable[BodyLiteral]) -> str:
        """The literals as a query that can be asked again."""
        shown = []
        for literal in literals:
            # Lowering gave these a variable of their own, so they go back into their places.
            if isinstance(literal, Aggregate) and literal.result.is_generated:
                self._hoisted[literal.result.name] = literal
            elif isinstance(literal, Range) and literal.variable.is_generated:
                self._hoisted[literal.variable.name] = literal
            else:
                shown.append(literal)
        return ", ".join(map(self.literal, shown))

    def _range(self, range_: Range) -> str:
        arguments = [self.term(argument) for argument in range_.arguments]
        if self._dialect.has_intervals and isinstance(stop := range_.arguments[1], Call):
            # An interval includes its end, which lowering has moved on by one.
            return f"{arguments[0]}..{self.term(stop.arguments[0])}"
        return f"range({', '.join(arguments)})"

    def aggregate(self, aggregate: Aggregate) -> str:
        outer = {v.name: self._values[v.name] for v in aggregate.outer if v.name in self._values}
        inside = Phrases(outer, self._dialect)
        target = "" if aggregate.target is None else f" {inside.term(aggregate.target)}"
        return f"{aggregate.function}{target} : {{ {inside.body(aggregate.body)} }}"


def written_name(variable: Variable) -> str:
    """The name that the user wrote, or `_` for a variable that lowering made."""
    return "_" if variable.is_generated else variable.name


def fill(label: Label, values: Mapping[int | str, Value], dialect: Dialect) -> str:
    """A label with its placeholders filled in. Symbols stand in it as plain words."""
    pieces = []
    for piece in label:
        if not isinstance(piece, str):
            value = values.get(piece if isinstance(piece, int) else piece.name, "_")
            is_plain = isinstance(value, str) and value.isprintable()
            piece = str(value) if is_plain else format_value(value, dialect)
        pieces.append(piece)
    return "".join(pieces)
