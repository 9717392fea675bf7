"""The built-in functors: how each is written, what it takes and gives, and what it means.

A new functor is an entry here, its word in `grammars/`, and its implementation in
`engine/expressions/functors.py`. `tests/syntax/test_functor_table.py` fails until it has all three.
"""

import math
import operator
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from whydl.base.values import Dialect, Kind

Kinds: TypeAlias = tuple[Kind, ...]

INTEGER: Kinds = ("number", "unsigned")
NUMERIC: Kinds = (*INTEGER, "float")
ORDERED: Kinds = (*NUMERIC, "symbol")
ALL: Kinds = (*ORDERED, "record")
_NUMBER: Kinds = ("number",)
_SYMBOL: Kinds = ("symbol",)


class Builtin(NamedTuple):
    """A built-in functor. `name` is what the syntax tree and the core call it."""

    name: str
    form: Literal["infix", "prefix", "call", "bars"]
    # Its spelling in each dialect, or None if that dialect lacks it.
    souffle: str | None
    textbook: str | None
    meaning: str
    # Each argument's name, with the kinds that it may have. No kinds means the result's kind.
    parameters: tuple[tuple[str, Kinds], ...]
    result: Kinds
    # The fewest and most arguments. Any past the parameters are like the last.
    fewest: int
    most: int | None
    # An infix operator with a higher precedence binds tighter.
    precedence: int = 0
    groups_right: bool = False
    # Its value on integers of any size, for work on one row at a time. It raises
    # `ArithmeticError` for a case that it leaves to the engine.
    exact: Callable[..., int] | None = None
    # The same for a result of the kind float. It may also raise `ValueError`.
    on_floats: Callable[..., float] | None = None
    # Whether some arguments of the right kinds give it no value, as a zero does for a division.
    may_fail: bool = False

    def spelling(self, dialect: Dialect) -> str | None:
        return self.textbook if dialect.is_answer_set_syntax else self.souffle

    def takes(self, position: int) -> Kinds:
        return self.parameters[min(position, len(self.parameters) - 1)][1]

    @property
    def is_uniform(self) -> bool:
        """Whether its arguments have the kind of its result."""
        return bool(self.parameters) and not self.takes(0)


def quotient(left: int, right: int) -> int:
    """As in C, it rounds towards zero."""
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def remainder(left: int, right: int) -> int:
    return left - quotient(left, right) * right


def _power(base: int, exponent: int) -> int:
    if not 0 <= exponent <= 64:
        raise OverflowError
    return int(base**exponent)


def _infix(
    name: str,
    textbook: str | None,
    precedence: int,
    kinds: Kinds,
    meaning: str,
    exact: Callable[[int, int], int] | None = None,
) -> Builtin:
    sides = (("left", ()), ("right", ()))
    entry = Builtin(name, "infix", name, textbook, meaning, sides, kinds, 2, 2, precedence)
    return entry._replace(exact=exact)


def _prefix(name: str, kinds: Kinds, meaning: str) -> Builtin:
    return Builtin(name, "prefix", name, None, meaning, (("value", ()),), kinds, 1, 1)


def _call(name: str, result: Kinds, meaning: str, **parameters: Kinds) -> Builtin:
    size = len(parameters)
    return Builtin(name, "call", name, None, meaning, (*parameters.items(),), result, size, size)


_ENTRIES = (
    _infix("..", "..", 1, _NUMBER, "Each number from left to right.")._replace(souffle=None),
    _infix("lor", None, 2, INTEGER, "1 if either is not 0, else 0."),
    _infix("lxor", None, 3, INTEGER, "1 if exactly one is 0, else 0."),
    _infix("land", None, 4, INTEGER, "1 if neither is 0, else 0."),
    _infix("xor", "^", 4, _NUMBER, "The bits that are set in exactly one.", operator.xor)._replace(
        souffle=None
    ),
    _infix("bor", "?", 5, INTEGER, "The bits that are set in either.", operator.or_),
    _infix("bxor", None, 6, INTEGER, "The bits that are set in exactly one."),
    _infix("band", "&", 7, INTEGER, "The bits that are set in both.", operator.and_),
    _infix("bshl", None, 8, INTEGER, "The bits, shifted left."),
    _infix("bshr", None, 8, INTEGER, "The bits, shifted right. A number keeps its sign."),
    _infix("bshru", None, 8, INTEGER, "The bits, shifted right and filled with zeros."),
    _infix("+", "+", 9, ORDERED, "The sum, or the symbols joined.", operator.add),
    _infix("-", "-", 9, NUMERIC, "The difference.", operator.sub),
    _infix("*", "*", 10, NUMERIC, "The product.", operator.mul),
    _infix("/", "/", 10, NUMERIC, "The quotient. Integers round towards zero.", quotient),
    _infix("%", "\\", 10, INTEGER, "The remainder, with the sign of the left.", remainder),
    _infix("^", "**", 11, NUMERIC, "The power.", _power)._replace(groups_right=True),
    _prefix("neg", ("number", "float"), "The value with its sign changed.")._replace(
        souffle="-", textbook="-", exact=operator.neg
    ),
    _prefix("abs", _NUMBER, "The value without its sign.")._replace(
        form="bars", souffle=None, textbook="|", exact=operator.abs
    ),
    _prefix("bnot", INTEGER, "The bits that are not set.")._replace(textbook="~"),
    _prefix("lnot", INTEGER, "1 if the value is 0, else 0."),
    _call("as", ALL, "The value, taken to be of another type.", value=ALL, type=ALL),
    _call("autoinc", NUMERIC, "A number that no other rule instance draws."),
    _call("cat", _SYMBOL, "The symbols, joined.", first=_SYMBOL, rest=_SYMBOL)._replace(
        fewest=0, most=None
    ),
    _call("max", ORDERED, "The greatest of the values.", first=(), rest=())._replace(most=None),
    _call("min", ORDERED, "The least of the values.", first=(), rest=())._replace(most=None),
    _call("ord", _NUMBER, "A number that no other value of its kind has.", value=ALL),
    _call(
        "range",
        NUMERIC,
        "Each number before stop. The step is optional.",
        start=(),
        stop=(),
        step=(),
    )._replace(fewest=2),
    _call("strlen", _NUMBER, "The symbol's length in bytes.", text=_SYMBOL),
    _call(
        "substr",
        _SYMBOL,
        "A part of the symbol, from 0.",
        text=_SYMBOL,
        start=_NUMBER,
        length=_NUMBER,
    ),
    _call("to_float", ("float",), "The value as a float.", value=ORDERED),
    _call("to_number", _NUMBER, "The value as a number.", value=ORDERED),
    _call("to_string", _SYMBOL, "The value as a symbol.", value=ORDERED),
    _call("to_unsigned", ("unsigned",), "The value as an unsigned number.", value=ORDERED),
)
_ON_FLOATS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "neg": operator.neg,
    "min": min,
    "max": max,
    "to_float": float,
}
_MAY_FAIL = ("/", "%", "^", "substr", "to_float", "to_number", "to_unsigned")
BUILTINS = {
    entry.name: entry._replace(
        on_floats=_ON_FLOATS.get(entry.name), may_fail=entry.name in _MAY_FAIL
    )
    for entry in _ENTRIES
}

# Each infix operator by its spellings, of which only `^` means another in the textbook dialect.
INFIX = {
    spelling: entry
    for entry in BUILTINS.values()
    if entry.form == "infix"
    for spelling in (entry.souffle, entry.textbook)
    if spelling and entry.name != "xor"
} | {"xor": BUILTINS["xor"]}
