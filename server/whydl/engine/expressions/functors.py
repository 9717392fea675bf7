"""The functors of `syntax/functor_table.py`, and the constraints, over whole columns."""

import operator
import re
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.values import Kind, quote
from whydl.engine.expressions import untyped
from whydl.engine.expressions.regex import compiled, match_all
from whydl.engine.expressions.value_order import as_numbers, ranks
from whydl.engine.storage.sort_and_group import group
from whydl.problems import Span
from whydl.program.ir.core import Call, Comparison

Mask = NDArray[np.bool_]
Numbers = NDArray[Any]


class Undefined(Exception):
    """The term at `span` has no value in some `rows`. Unless it is `fatal`, they are skipped."""

    fatal = True

    def __init__(self, rows: Mask, span: Span, cause: str) -> None:
        super().__init__(cause)
        self.rows = rows
        self.span = span
        self.cause = cause


class MixedComparison(Undefined):
    """In some `rows`, text was ordered against a number. They are not skipped."""

    fatal = False
    # The code of the text in each row.
    codes: Column


def _require(defined: Mask, span: Span, cause: str) -> None:
    if not defined.all():
        raise Undefined(~defined, span, cause)


def _encode(numbers: Numbers, kind: Kind) -> Column:
    if kind == "float":
        return Interner.encode_floats(numbers.astype(np.float64, copy=False))
    return numbers.astype(np.int64, copy=False)


def _divide(left: Numbers, right: Numbers) -> Numbers:
    """Division that rounds towards zero, as in C."""
    quotient: Numbers = (left - np.fmod(left, right)) // right
    return quotient


def _power(base: Numbers, exponent: Numbers) -> Numbers:
    # A negative exponent gives a fraction, which rounds to zero unless the base is 1 or -1.
    whole = base ** np.where(exponent < 0, exponent & 1, exponent)
    return np.where((exponent < 0) & (np.abs(base) != 1), 0, whole)


def _bits(numbers: Numbers) -> Numbers:
    return numbers.view(np.uint64)


_ON_FLOATS: dict[str, Callable[..., Numbers]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": np.fmod,
    "^": operator.pow,
    "neg": operator.neg,
    "abs": operator.abs,
}
_ON_INTEGERS: dict[str, Callable[..., Numbers]] = _ON_FLOATS | {
    "/": _divide,
    "^": _power,
    "band": operator.and_,
    "bor": operator.or_,
    "bxor": operator.xor,
    "xor": operator.xor,
    "bnot": operator.invert,
    "bshl": lambda left, right: _bits(left) << _bits(right & 63),
    "bshr": lambda left, right: left >> (right & 63),
    "bshru": lambda left, right: _bits(left) >> _bits(right & 63),
    "land": np.logical_and,
    "lor": np.logical_or,
    "lxor": np.logical_xor,
    "lnot": np.logical_not,
}


def apply(
    call: Call, arguments: Sequence[Column], interner: Interner, budget: Budget | None = None
) -> Column:
    """The functor's value in each row. Raises `Undefined`."""
    functor, kind = call.functor, call.kind
    if functor in ("min", "max"):
        return reduce(lambda a, b: _extreme(functor, a, b, kind, interner), arguments)
    if functor in ("as", "ord"):
        return arguments[0]
    if function := on_strings(call):
        return _on_values(call, function, arguments, interner, budget)
    if functor.startswith("to_"):
        return _convert(call, arguments[0])
    with np.errstate(all="ignore"):
        if kind == "any":
            return _on_untyped(call, arguments, interner)
        numbers = [as_numbers(argument, kind) for argument in arguments]
        if kind == "float":
            return _encode(_ON_FLOATS[functor](*numbers), kind)
        return _on_integers(call, numbers)


def _on_integers(call: Call, numbers: Sequence[Numbers]) -> Column:
    if call.functor in ("/", "%"):
        _require(numbers[1] != 0, call.span, "division by zero")
    elif call.functor == "^":
        _require((numbers[0] != 0) | (numbers[1] >= 0), call.span, "division by zero")
    return _encode(_ON_INTEGERS[call.functor](*numbers), "number")


def _on_untyped(call: Call, arguments: Sequence[Column], interner: Interner) -> Column:
    numbers, are_whole = zip(*map(interner.untyped_numbers, arguments), strict=True)
    if not all(is_whole.all() for is_whole in are_whole):
        return _on_decimals(call, arguments, np.logical_and.reduce(are_whole), interner)
    result = _on_integers(call, numbers)
    if call.functor != "%" and call.functor in _ON_FLOATS:
        # A result that wrapped around is off from its estimate by nearly 2 ** 64, or more.
        estimate = _ON_FLOATS[call.functor](*(values.astype(np.float64) for values in numbers))
        _require(np.abs(estimate - result) < 2.0**62, call.span, "a result beyond 64 bits")
    return interner.encode_untyped_numbers(result)


def _on_decimals(
    call: Call, arguments: Sequence[Column], whole: Mask, interner: Interner
) -> Column:
    """`whole` are the rows in which every argument is a whole number."""
    for argument in arguments:
        _require(untyped.is_numeric(argument, interner), call.span, "arithmetic on a symbol")
    codes, defined = np.zeros(len(whole), np.int64), np.ones(len(whole), np.bool_)
    others = [argument[~whole] for argument in arguments]
    codes[~whole], defined[~whole] = untyped.compute(call.functor, others, interner)
    _require(defined, call.span, "arithmetic on a decimal that has no decimal result")
    try:
        codes[whole] = _on_untyped(call, [argument[whole] for argument in arguments], interner)
    except Undefined as undefined:
        defined[whole] = ~undefined.rows
        _require(defined, call.span, undefined.cause)
    return codes


def _extreme(functor: str, left: Column, right: Column, kind: Kind, interner: Interner) -> Column:
    """As in C++, the first value stays unless the second beats it, which a NaN never does."""
    beats = operator.lt if functor == "min" else operator.gt
    return np.where(_ordered(beats, right, left, kind, interner), right, left)


def on_strings(call: Call) -> Callable[..., Any] | None:
    """For a functor that reads or makes text, its function on values. That raises `ValueError`."""
    if not call.functor.startswith("to_"):
        return _ON_STRINGS.get(call.functor)
    source, target = call.arguments[0].kind, call.kind
    if target == "symbol" != source:
        return "{:f}".format if source == "float" else str
    return partial(_parse, kind=target) if source == "symbol" != target else None


def _convert(call: Call, argument: Column) -> Column:
    source, target = call.arguments[0].kind, call.kind
    if source == target:
        return argument
    numbers = as_numbers(argument, source)
    if source == "float":
        most = 2.0**64 if target == "unsigned" else 2.0**63
        _require((numbers >= -(2.0**63)) & (numbers < most), call.span, "a result beyond 64 bits")
        high = numbers >= 2.0**63
        numbers = np.where(high, numbers - 2.0**64, numbers)
    return _encode(numbers, target)


_INTEGER = r"\s*[-+]?(0x[0-9a-fA-F]+|0b[01]+|[0-9]+)"
_FLOAT = r"(?i)\s*[-+]?(inf|nan|([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?)"


def _parse(text: str, kind: Kind) -> int | float:
    """The number that `text` starts with."""
    if kind != "float" and len(text) < 19 and text.isascii() and text.isdigit():
        return int(text)
    found = re.match(_FLOAT if kind == "float" else _INTEGER, text)
    if not found:
        raise ValueError(f"{quote(text)} is not a number")
    if kind == "float":
        return float(found[0])
    least = 0 if kind == "unsigned" else -(1 << 63)
    if len(found[0]) < 100:
        number = int(found[0], 10 if found[1].isdigit() else 0)
        if least <= number < least + (1 << 64):
            return number
    raise ValueError(f"{quote(text)} is out of range for the type {kind}")


def _substring(text: str, start: int, length: int) -> str:
    data = text.encode()
    if not 0 <= start <= len(data):
        return ""
    try:
        return data[start : start + length if length >= 0 else None].decode()
    except UnicodeDecodeError:
        raise ValueError(f"substr counts bytes, and cuts a character of {quote(text)}") from None


_LONGEST_SYMBOL = 16 << 20


def _concatenate(*texts: str) -> str:
    if sum(map(len, texts)) > _LONGEST_SYMBOL:
        raise ValueError("a symbol longer than 16 MB")
    return "".join(texts)


_ON_STRINGS: dict[str, Callable[..., Any]] = {
    "cat": _concatenate,
    "strlen": lambda text: len(text.encode()),
    "substr": _substring,
}


# String functors go between two checks of the budget through this many characters of arguments.
_CHARACTERS_PER_CHECK = 4 << 20


def _map_within(
    function: Callable[..., Any], budget: Budget | None, *values: list[Any]
) -> list[Any]:
    """With a budget the work is done in slices, since each result may be megabytes long."""
    if budget is None or len(values[0]) < 2:
        return list(map(function, *values))
    longest = sum(max(map(len, texts)) for texts in values if isinstance(texts[0], str))
    step = _CHARACTERS_PER_CHECK // (longest + 1) + 1
    results: list[Any] = []
    for start in range(0, len(values[0]), step):
        budget.check()
        results += map(function, *(column[start : start + step] for column in values))
    return results


def _per_distinct_row(
    on_all: Callable[..., list[Any]],
    on_one: Callable[..., Any],
    arguments: Sequence[Column],
    kinds: Sequence[Kind],
    span: Span,
    interner: Interner,
) -> tuple[list[Any], Column]:
    """The result for each distinct row of arguments, and each row's place among them.

    If `on_all` the columns raises `ValueError`, `on_one` row at a time tells which are at fault.
    """
    firsts, groups = group(arguments, len(arguments[0]))
    pairs = zip(arguments, kinds, strict=True)
    values = [interner.decode_column(argument.take(firsts), kind) for argument, kind in pairs]
    try:
        return on_all(*values), groups
    except ValueError as first_error:
        failed = np.zeros(len(firsts), np.bool_)
        for position, row in enumerate(zip(*values, strict=True)):
            try:
                on_one(*row)
            except ValueError:
                failed[position] = True
        raise Undefined(failed.take(groups), span, str(first_error)) from None


def _on_values(
    call: Call,
    function: Callable[..., Any],
    arguments: Sequence[Column],
    interner: Interner,
    budget: Budget | None = None,
) -> Column:
    kinds = [argument.kind for argument in call.arguments]
    on_all = partial(_map_within, function, budget)
    results, groups = _per_distinct_row(on_all, function, arguments, kinds, call.span, interner)
    if call.kind == "symbol":
        return interner.encode_symbols(results).take(groups)
    dtype = {"number": np.int64, "unsigned": np.uint64, "float": np.float64}[call.kind]
    return _encode(np.array(results, dtype), call.kind).take(groups)


ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _ordered(
    test: Callable[[Any, Any], Mask], left: Column, right: Column, kind: Kind, interner: Interner
) -> Mask:
    if kind in ("number", "unsigned", "float"):
        return test(as_numbers(left, kind), as_numbers(right, kind))
    both = ranks(np.concatenate([left, right]), kind, interner, ties=True)
    return test(both[: len(left)], both[len(left) :])


def equal_floats(codes: Column) -> tuple[Column, Column]:
    """Each float that equals one of these by value, as that one's position and its own code."""
    floats = as_numbers(codes, "float")
    numbers, zeros = np.flatnonzero(floats == floats), np.flatnonzero(floats == 0)
    equal = np.concatenate([floats.take(numbers), -floats.take(zeros)])
    return np.concatenate([numbers, zeros]), equal.view(np.int64)


def mixed(
    comparison: Comparison, left: Column, right: Column, interner: Interner
) -> MixedComparison | None:
    """Where this orders text against a number, which clingo allows but few mean."""
    if comparison.operator not in ORDERS or comparison.left.kind != "any":
        return None
    if not ((left | right) & 1).any():
        return None
    on_left, on_right = untyped.is_numeric(left, interner), untyped.is_numeric(right, interner)
    found = MixedComparison(on_left != on_right, comparison.span, "")
    found.codes = np.where(on_left, right, left)
    others = interner.decode_column(found.codes[found.rows], "any")
    found.rows[found.rows] = [isinstance(value, str) for value in others]
    return found if found.rows.any() else None


def compare(
    comparison: Comparison,
    left: Column,
    right: Column,
    interner: Interner,
    budget: Budget | None = None,
) -> Mask:
    """The rows in which the comparison holds. Raises `Undefined`."""
    name = comparison.operator
    if name in ORDERS:
        return _ordered(ORDERS[name], left, right, comparison.left.kind, interner)
    if comparison.by_value or (name, comparison.left.kind) == ("!=", "float"):
        holds = np.equal(as_numbers(left, "float"), as_numbers(right, "float"))
    elif name in ("=", "!="):
        holds = np.equal(left, right)
    else:
        if name.endswith("match"):
            test = partial(match_all, budget)
        else:
            test = partial(_map_within, lambda part, text: part in text, budget)
        try:
            results, groups = _per_distinct_row(
                test,
                lambda pattern, _: compiled(pattern),
                [left, right],
                ["symbol", "symbol"],
                comparison.span,
                interner,
            )
        except Undefined as wrong_pattern:
            # Soufflé warns, and lets neither `match` nor `!match` hold.
            wrong_pattern.fatal = False
            raise
        holds = np.array(results, np.bool_).take(groups)
    result: Mask = holds != name.startswith("!")
    return result
