"""The `range` generator."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Interner
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.evaluate import evaluate
from whydl.engine.expressions.functors import Undefined
from whydl.engine.expressions.value_order import as_numbers
from whydl.engine.storage.sort_and_group import spread
from whydl.engine.storage.sorted_index import CHUNK
from whydl.program.ir.core import Range

# Longer than any range that can be gone through, yet safe to add up.
_ENDLESS = 1 << 44


def apply(range_: Range, bindings: Bindings, interner: Interner) -> Iterator[Bindings]:
    """The bindings, each with every value of its range. Raises `Undefined` before any result."""
    kind, name = range_.variable.kind, range_.variable.name
    columns = [evaluate(argument, bindings, interner) for argument in range_.arguments]
    if kind == "any":
        columns, are_numbers = map(list, zip(*map(interner.untyped_numbers, columns), strict=True))
        if not (defined := np.logical_and.reduce(are_numbers)).all():
            raise Undefined(~defined, range_.span, "an interval from a symbol")
    start, stop, *given = (as_numbers(c, "number" if kind == "any" else kind) for c in columns)
    falling = given[0] < 0 if given else start > stop
    step = given[0] if given else np.where(falling, -1, 1).astype(start.dtype)
    lengths = _lengths(start, stop, step, falling)
    if name in bindings.columns and kind in ("number", "unsigned"):
        value = as_numbers(bindings.columns[name], kind)
        distance = np.where(falling, start - value, value - start).view(np.uint64)
        stride = np.maximum(np.where(falling, -step, step).view(np.uint64), 1)
        return iter([bindings.where((distance % stride == 0) & (distance // stride < lengths))])

    def chunks() -> Iterator[Bindings]:
        counts = np.minimum(lengths, _ENDLESS).astype(np.int64)
        ends = counts.cumsum()
        begins = ends - counts
        for first in range(0, int(ends[-1]), CHUNK):
            low, high = (np.clip(edge, first, first + CHUNK) for edge in (begins, ends))
            rows, offsets = spread(low - begins, high - low)
            values = start.take(rows) + offsets.astype(start.dtype) * step.take(rows)
            if kind == "float":
                codes = interner.encode_floats(values)
            elif kind == "any":
                codes = interner.encode_untyped_numbers(values)
            else:
                codes = values.view(np.int64)
            yield bindings.take(rows).equating(name, codes)

    return chunks()


def _lengths(
    start: NDArray[Any], stop: NDArray[Any], step: NDArray[Any], falling: NDArray[np.bool_]
) -> NDArray[np.uint64]:
    distance = np.where(falling, start - stop, stop - start)
    stride = np.where(falling, -step, step)
    with np.errstate(all="ignore"):
        if start.dtype.kind == "f":
            lengths = np.clip(np.nan_to_num(np.ceil(distance / stride)), 0, _ENDLESS)
        else:
            lengths = (distance.view(np.uint64) - 1) // stride.view(np.uint64) + 1
    lengths = np.where(np.where(falling, start > stop, start < stop), lengths, 0)
    # A step of zero gives the start alone.
    return np.where(step == 0, start != stop, lengths).astype(np.uint64)
