"""The textbook dialect's decimals: symbols such as `2.50`, which are ordered and computed by size.

They keep their spelling, so the versions 1.1 and 1.10 of a fact file stay two values. A size is
an integer, in units of the last decimal place, which makes sums and differences exact.
"""

import re

PLACES = 18
UNIT: int = 10**PLACES

_DECIMAL = re.compile(rf"(-?(?:0|[1-9][0-9]{{0,17}}))\.([0-9]{{1,{PLACES}}})")


def size_of(value: object) -> int | None:
    """The size of a whole number or a decimal, and None for any other value."""
    if isinstance(value, int):
        return value * UNIT
    found = _DECIMAL.fullmatch(value) if isinstance(value, str) and "." in value else None
    return int(found[1] + found[2].ljust(PLACES, "0")) if found else None


def decimal(size: int) -> str:
    """The shortest decimal of this size. Raises `OverflowError`."""
    whole, part = divmod(abs(size), UNIT)
    if whole >= UNIT:
        raise OverflowError
    return f"{'-' * (size < 0)}{whole}.{f'{part:0{PLACES}}'.rstrip('0') or '0'}"


def spellings(size: int) -> list[int | str]:
    """Every value that has this size."""
    shortest = decimal(size)
    room = PLACES - len(shortest.partition(".")[2])
    padded = [shortest + "0" * zeros for zeros in range(room + 1)]
    whole = [size // UNIT] if size % UNIT == 0 else []
    return [*whole, *padded, *(f"-{each}" for each in padded if not size)]


def compute(functor: str, *sizes: int) -> str:
    """Arithmetic, rounded to the last place. Raises `ArithmeticError` where it has no value."""
    match functor, sizes:
        case "+", (left, right):
            return decimal(left + right)
        case "-", (left, right):
            return decimal(left - right)
        case "*", (left, right):
            return decimal(_rounded(left * right, UNIT))
        case "/", (left, right):
            return decimal(_rounded(left * UNIT, right))
        case "^", (left, right) if right % UNIT == 0 and abs(power := right // UNIT) <= 1000:
            above, below = (left, UNIT) if power >= 0 else (UNIT, left)
            return decimal(_rounded(above ** abs(power) * UNIT, below ** abs(power)))
        case "neg", (only,):
            return decimal(-only)
        case "abs", (only,):
            return decimal(abs(only))
    raise ArithmeticError


def _rounded(above: int, below: int) -> int:
    size = (2 * abs(above) + abs(below)) // (2 * abs(below))
    return size if (above < 0) == (below < 0) else -size
