"""Functors and comparisons on one row's codes, for the plain loops of small rounds.

Each gives what its vectorised form gives, and raises `Unsuited` where that would have no value.
"""

import operator
import struct
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.values import Kind
from whydl.engine.expressions import functors
from whydl.program.ir.core import Call, Comparison
from whydl.syntax.functor_table import BUILTINS

_FLOAT, _CODE = struct.Struct("d"), struct.Struct("q")
_ON_BITS: dict[str, Callable[..., int]] = {
    "bshl": lambda left, right: left << (right & 63),
    "bshr": lambda left, right: left >> (right & 63),
    "bshru": lambda left, right: left % 2**64 >> (right & 63),
    "min": min,
    "max": max,
}
_TESTS: dict[str, Callable[[Any, Any], bool]] = {
    **functors.ORDERS,
    "contains": lambda part, text: part in text,
    "!contains": lambda part, text: part not in text,
}


class Unsuited(Exception):
    """The rule, or this round of it, is one for the vectorised join."""


def functor(call: Call, interner: Interner) -> Callable[..., int]:
    """A function from the codes of the call's arguments to that of its value."""
    builtin = BUILTINS[call.functor]
    function: Callable[..., Any] | None = functors.on_strings(call)
    if builtin.is_uniform and call.kind in ("number", "unsigned"):
        function = builtin.exact or _ON_BITS.get(call.functor)
    elif builtin.is_uniform and call.kind == "float" and call.functor != "^":
        # NumPy's power may round differently from Python's.
        function = builtin.on_floats
    if function is None:
        return _by_row(lambda arguments: functors.apply(call, arguments, interner))
    return _on_codes(function, call.arguments, _encoder(call.kind, interner), interner)


def test(comparison: Comparison, interner: Interner, budget: Budget | None) -> Callable[..., Any]:
    """A function from the codes of the comparison's sides to whether it holds."""
    if comparison.operator in _TESTS and comparison.left.kind in ("float", "symbol"):
        return _on_codes(_TESTS[comparison.operator], comparison[1:3], bool, interner)
    return _by_row(lambda both: functors.compare(comparison, both[0], both[1], interner, budget))


def _on_codes(
    function: Callable[..., Any],
    arguments: Sequence[Any],
    encode: Callable[[Any], int],
    interner: Interner,
) -> Callable[..., int]:
    decoders = [_decoder(argument.kind, interner) for argument in arguments]

    def on_codes(*codes: int) -> int:
        try:
            return encode(function(*map(operator.call, decoders, codes)))
        except (ArithmeticError, ValueError):
            raise Unsuited from None

    return on_codes


def _decoder(kind: Kind, interner: Interner) -> Callable[[int], Any]:
    if kind == "float":
        return lambda code: _FLOAT.unpack(_CODE.pack(code))[0]
    return int if kind == "number" else partial(interner.decode, kind=kind)


def _encoder(kind: Kind, interner: Interner) -> Callable[[Any], int]:
    def of_float(value: float) -> int:
        code: int = _CODE.unpack(_FLOAT.pack(value))[0]
        return code if value == value else interner.encode(value, kind)

    if kind == "symbol":
        return partial(interner.encode, kind=kind)
    return of_float if kind == "float" else lambda number: (number + 2**63) % 2**64 - 2**63


def _by_row(vectorised: Callable[[list[Column]], NDArray[Any]]) -> Callable[..., Any]:
    """The vectorised form on a single row, which still beats a whole round."""

    @lru_cache(maxsize=4096)
    def on_codes(*codes: int) -> Any:
        try:
            return vectorised([np.array([code]) for code in codes]).item(0)
        except functors.Undefined:
            raise Unsuited from None

    return on_codes
