"""The values of a bound's sides, as arrays that NumPy orders as the comparison does."""

from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from whydl.base.decimals import UNIT
from whydl.base.interning import Column, Interner
from whydl.engine.expressions import untyped
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.evaluate import evaluate
from whydl.engine.expressions.functors import Undefined
from whydl.engine.expressions.value_order import as_numbers
from whydl.engine.join.comparison_bounds import MOST_ADDENDS, Sum
from whydl.program.ir.core import Term

# Integers, floats, fractions or strings.
Values: TypeAlias = NDArray[Any]

# Sums of addends below these sizes do not overflow.
_SMALL = (1 << 62) // MOST_ADDENDS
_SMALL_FLOAT = 1e300
# Each addition rounds by at most 2^-53 of its addends' sizes, both as written and as rearranged.
_ROUNDING = 4 * MOST_ADDENDS * 2.0**-53


class Unordered(Exception):
    """A side of a bound has no value in some row, or one that cannot be searched for."""


def least_and_greatest(
    side: Sum, is_rearranged: bool, bindings: Bindings, interner: Interner
) -> tuple[Values, Values]:
    """For each row, the side's value twice. A rearranged sum of floats gets a margin each way."""
    addends = [(sign, _values(term, bindings, interner)) for sign, term in side]
    if not is_rearranged:
        return addends[0][1], addends[0][1]
    if any(term.kind == "float" for _, term in side):
        with np.errstate(all="ignore"):
            total = np.sum([sign * values for sign, values in addends], axis=0)
            size = np.sum([abs(values) for _, values in addends], axis=0)
            margin, is_small = size * _ROUNDING, size < _SMALL_FLOAT
            least = np.where(is_small, total - margin, -np.inf)
            return least, np.where(is_small, total + margin, np.inf)
    total = np.zeros(bindings.size, np.int64)
    for sign, values in addends:
        if values.max() > _SMALL or values.min() < -_SMALL:
            raise Unordered
        total = total + sign * (values.view(np.int64) if values.dtype == np.uint64 else values)
    return total, total


def _values(term: Term, bindings: Bindings, interner: Interner) -> Values:
    try:
        codes = evaluate(term, bindings, interner).astype(np.int64, copy=False)
    except Undefined:
        raise Unordered from None
    if term.kind == "symbol":
        return np.array(interner.decode_symbols(codes), object)
    if term.kind != "any":
        return as_numbers(codes, term.kind)
    return _doubled(codes, interner) if (codes & 1).any() else codes


def _doubled(codes: Column, interner: Interner) -> Values:
    """Twice each untyped number, which for a whole number is its code."""
    sizes = [size for size in untyped.sizes(codes, interner) if size is not None]
    if len(sizes) < len(codes):
        raise Unordered
    return np.array([Fraction(2 * size, UNIT) for size in sizes], object)
