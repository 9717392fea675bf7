"""Terms and literals as text, with values in place of the variables that have one."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count

from whydl.base.values import Branch, Dialect, Kind, Value, format_atom, format_nested, format_value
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
    Rule,
    Term,
    Variable,
)
from whydl.program.ir.visit import terms_of, variables
from whydl.syntax.functor_table import BUILTINS

# Contexts, above every infix operator's precedence. The dialects differ on whether `-2 ^ 2` is 4,
# so the base of a power brackets a prefix operator, and a prefix operator brackets a power.
_OPERAND = 100
_BASE = 101


class Phrases:
    """A printer for the parts of one rule. What it prints parses back to the same meaning."""

    def __init__(self, values: Mapping[str, Value], dialect: Dialect) -> None:
        self._values = values
        self._dialect = dialect
        # The aggregates and ranges that lowering took out of terms, by their variables' names.
        self._hoisted: dict[str, Aggregate | Range] = {}
        # The floats that lowering took out of atoms, to test them by value.
        self._tested: dict[str, Term] = {}
        # Names for the generated variables that join two places, where `_` would not.
        self._names: dict[str, str] = {}

    def term(self, term: Term, context: int = 0, suffix: bool = False) -> str:
        """`context` is the least precedence that needs no brackets here.

        With `suffix`, an unsigned value is written with its `u`.
        """
        if isinstance(term, Variable):
            term = self._tested.get(term.name, term)
        if isinstance(term, Variable) and (hoisted := self._hoisted.get(term.name)):
            text = self._generator(hoisted, suffix)
            return f"({text})" if context else text
        if isinstance(term, Constant) or (isinstance(term, Variable) and term.name in self._values):
            value = term.value if isinstance(term, Constant) else self._values[term.name]
            text = self._value(value, term.kind, suffix)
            return f"({text})" if context == _BASE and text[0] == "-" else text
        if isinstance(term, Variable):
            return self._names.get(term.name) or self._name(term)
        if isinstance(term, Record):
            fields = ", ".join([self.term(field, 0, suffix) for field in term.fields])
            if term.kind == "any":
                return f"{term.branch}({fields})" if fields else f"{term.branch}"
            return f"[{fields}]" if term.branch is None else f"${term.branch}({fields})"
        return self._call(term, context, suffix) if isinstance(term, Call) else "_"

    def _name(self, variable: Variable) -> str:
        name = written_name(variable)
        # Scoping gives a prime to an aggregate's own variable, which Soufflé could not read.
        return name if self._dialect.bare_symbols else name.rstrip("'")

    def _value(self, value: Value, kind: Kind, suffix: bool) -> str:
        if suffix and isinstance(value, tuple) and not (isinstance(value, Branch) and not value[1]):
            return format_nested(value, lambda field: self._value(field, kind, suffix))
        is_unsigned = kind == "unsigned" or (isinstance(value, int) and value >= 2**63)
        return format_value(value, self._dialect) + "u" * (suffix and is_unsigned)

    def _call(self, call: Call, context: int, suffix: bool) -> str:
        arguments = call.arguments
        if call.is_user:
            return f"@{call.functor}({', '.join(map(self.term, arguments))})"
        if call.functor == "as":
            return self._cast(call)
        entry = BUILTINS[call.functor]
        spelling = entry.spelling(self._dialect) or entry.name
        if entry.form == "bars":
            return f"{spelling}{self.term(arguments[0])}{spelling}"
        if entry.form == "prefix":
            operand = self.term(arguments[0], _OPERAND, suffix)
            operand = f"({operand})" if operand[0] == "-" else operand
            text = f"{spelling}{' ' * spelling.isalpha()}{operand}"
            return f"({text})" if context == _BASE else text
        if entry.form == "call":
            parts = [
                self.term(term, 0, suffix if entry.is_uniform else self._needs_suffix(term))
                for term in arguments
            ]
            return f"{spelling}({', '.join(parts)})"
        level = entry.precedence
        left = self.term(arguments[0], _BASE if entry.groups_right else level, suffix)
        right = self.term(arguments[1], level + 1, suffix)
        # Before a name, `?` would end a query.
        right = (
            f"({right})"
            if spelling == "?" and not (right[0].isdigit() or right[0].isupper())
            else right
        )
        text = f"{left} {spelling} {right}"
        return f"({text})" if level < context else text

    def _cast(self, call: Call) -> str:
        (operand,) = call.arguments
        is_plain = call.kind in ("number", "unsigned") and self._natural(operand) is not None
        text = self.term(operand, 0, not is_plain)
        # A literal takes the type that it is cast to, where a variable keeps its bits.
        if operand.kind == "number" and not is_plain and text.lstrip("-").isdigit():
            text = f"as({text}, number)"
        return f"as({text}, {call.type_name or call.kind})"

    def _needs_suffix(self, *terms: Term) -> bool:
        """Whether terms of one kind, which no column gives, mean something else without `u`."""
        if terms[0].kind != "unsigned":
            return terms[0].kind == "record"
        return not any(map(self._tells_kind, terms)) and None in map(self._natural, terms)

    def _tells_kind(self, term: Term) -> bool:
        if isinstance(term, Call):
            is_uniform = not term.is_user and BUILTINS[term.functor].is_uniform
            return not is_uniform or any(map(self._tells_kind, term.arguments))
        if isinstance(term, Variable):
            return term.name not in self._values and term.name not in self._hoisted
        return False

    def _natural(self, term: Term) -> int | None:
        """The term's value, if it is surely the same as a number and as an unsigned."""
        value: Value = None
        if isinstance(term, Constant):
            value = term.value
        elif isinstance(term, Variable):
            value = self._values.get(term.name)
        elif isinstance(term, Call) and not term.is_user:
            exact, numbers = BUILTINS[term.functor].exact, [*map(self._natural, term.arguments)]
            if exact and None not in numbers:
                with suppress(ArithmeticError):
                    value = exact(*numbers)
        return value if isinstance(value, int) and 0 <= value < 2**63 else None

    def _needs_bits(self, equality: Comparison) -> bool:
        """Whether this equates the bits of two known floats, and would read as another test."""
        sides = equality.left, equality.right
        if equality.operator != "=" or equality.by_value or sides[0].kind != "float":
            return False
        if not all(variable.name in self._values for variable in variables(sides)):
            return False
        left, right = map(self._float, sides)
        if left is None or right is None:
            return left != left or right != right
        return (left == right) != (repr(left) == repr(right))

    def _float(self, term: Term) -> float | None:
        """The term's value, where plain arithmetic gives it."""
        value: Value = None
        if isinstance(term, Constant):
            value = term.value
        elif isinstance(term, Variable):
            value = self._values[term.name]
        elif isinstance(term, Call) and not term.is_user and term.kind == "float":
            on_floats, numbers = (
                BUILTINS[term.functor].on_floats,
                [*map(self._float, term.arguments)],
            )
            if on_floats and None not in numbers:
                with suppress(ArithmeticError, ValueError):
                    value = on_floats(*numbers)
        return value if isinstance(value, int | float) else None

    def literal(self, literal: BodyLiteral) -> str:
        if isinstance(literal, Atom):
            return format_atom(literal.relation, map(self.term, literal.arguments), self._dialect)
        if isinstance(literal, Negation):
            return self._dialect.negation + self.literal(literal.atom)
        if isinstance(literal, Comparison):
            suffix = self._needs_suffix(literal.left, literal.right)
            left, right = self.term(literal.left, 0, suffix), self.term(literal.right, 0, suffix)
            if literal.operator[-1].isalpha():
                return f"{literal.operator}({left}, {right})"
            if self._needs_bits(literal):
                return _equal_bits(left, right)
            return f"{left} {literal.operator} {right}"
        if isinstance(literal, Range):
            result, terms = literal.variable, literal.arguments
        else:
            result, terms = literal.result, (literal.target,) if literal.target else ()
        suffix = self._needs_suffix(result, *terms)
        left, right = self.term(result, 0, suffix), self._generator(literal, suffix)
        if result.kind == "float" and repr(self._values.get(result.name)) in ("nan", "-0.0"):
            return _equal_bits(left, right)
        return f"{left} = {right}"

    def body(self, literals: Iterable[BodyLiteral], others: Iterable[Term] = ()) -> str:
        """The literals as a query that can be asked again. `others` share their variables."""
        literals = list(literals)
        used = [*others, *(term for literal in literals for term in terms_of(literal))]
        uses = Counter(variables(used))
        shown: list[BodyLiteral] = []
        for literal in literals:
            result = literal.result if isinstance(literal, Aggregate) else None
            result = literal.variable if isinstance(literal, Range) else result
            if result and result.is_generated and uses[result] == 2:
                assert isinstance(literal, Aggregate | Range)
                self._hoisted[result.name] = literal
            elif isinstance(literal, Comparison) and literal.was_argument:
                assert isinstance(literal.left, Variable)
                self._tested[literal.left.name] = literal.right
            else:
                shown.append(literal)
        taken = {variable.name for variable in uses} | {*self._names.values()}
        for variable, times in uses.items():
            is_named = variable.name in self._hoisted or variable.name in self._names
            if variable.is_generated and times > 1 and not is_named:
                name = next(name for n in count(1) if (name := f"_V{n}") not in taken)
                taken.add(name)
                self._names[variable.name] = name
        return ", ".join(map(self.literal, shown))

    def rule(self, rule: Rule) -> str:
        body = self.body(rule.body, rule.head.arguments)
        return f"{self.literal(rule.head)} :- {body}."

    def subsumption(self, rule: Rule) -> str:
        """One of `Program.subsumptions`."""
        dominated, dominating, *rest = rule.body
        body = self.body(rest, [*terms_of(dominated), *terms_of(dominating)]) or "true"
        return f"{self.literal(dominated)} <= {self.literal(dominating)} :- {body}."

    def _generator(self, literal: Aggregate | Range, suffix: bool) -> str:
        if isinstance(literal, Aggregate):
            return self.aggregate(literal, suffix)
        start, stop, *_ = literal.arguments
        if self._dialect.has_intervals and isinstance(stop, Call):
            # An interval includes its end, which lowering has moved on by one.
            return f"{self.term(start, 1)}..{self.term(stop.arguments[0], 1)}"
        return f"range({', '.join([self.term(each, 0, suffix) for each in literal.arguments])})"

    def aggregate(self, aggregate: Aggregate, suffix: bool = False) -> str:
        outer = {v.name: self._values[v.name] for v in aggregate.outer if v.name in self._values}
        inside = Phrases(outer, self._dialect)
        inside._names = dict(self._names)
        targets = [] if aggregate.target is None else [aggregate.target]
        if self._dialect.is_answer_set_syntax:
            targets += aggregate.distinct or ()
            body = inside.body(aggregate.body, targets)
            terms = ", ".join(map(inside.term, targets)) or "1"
            return f"#{aggregate.function} {{ {terms} : {body} }}"
        body = inside.body(aggregate.body, targets)
        target = "".join(f" {inside.term(each, 0, suffix)}" for each in targets)
        return f"{aggregate.function}{target} : {{ {body} }}"


def _equal_bits(left: str, right: str) -> str:
    return f"as({left}, number) = as({right}, number)"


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
