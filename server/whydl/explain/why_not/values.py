"""Searching the numbers for one that passes a test."""

from collections.abc import Callable, Iterator

from whydl.base.interning import Interner
from whydl.base.values import Kind, Value

# Steps double this many times. Beyond, a test would sooner pass by an overflow than by size.
_DOUBLINGS = 40


def nearest_numbers(start: Value, passes: Callable[[float], bool]) -> Iterator[float]:
    """On each side of a number that fails, about the nearest that passes, the nearer first.

    Steps double until one passes, and are then halved. That is exact for a monotone test.
    """
    if not isinstance(start, int | float) or not abs(start) < 2**62:
        return
    sides = [1, -1]
    for power in range(_DOUBLINGS):
        for sign in [sign for sign in sides if passes(start + sign * 2**power)]:
            failing, passing = 2**power // 2, 2**power
            while passing - failing > 1:
                middle = (failing + passing) // 2
                if passes(start + sign * middle):
                    passing = middle
                else:
                    failing = middle
            sides.remove(sign)
            yield start + sign * passing


def number_code(interner: Interner, value: float, kind: Kind) -> int | None:
    """The code of a number, or None if the kind has no such value."""
    if kind == "float":
        return interner.encode(value, kind)
    if kind in ("symbol", "record") or not abs(value) < 2**63 or value != int(value):
        return None
    return None if kind == "unsigned" and value < 0 else interner.encode(int(value), kind)
