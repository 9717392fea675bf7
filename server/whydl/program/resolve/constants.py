"""The values of numbers as they are written, and of the textbook dialect's constant terms."""

import math
from collections.abc import Mapping
from contextlib import suppress

from whydl.base.decimals import PLACES, size_of
from whydl.base.values import Kind
from whydl.problems.language import WRONG_TYPE
from whydl.syntax import tree
from whydl.syntax.functor_table import BUILTINS
from whydl.syntax.tree import Fault

# How the floats that have no digits are printed.
FLOAT_WORDS = {"inf": math.inf, "nan": math.nan}


def written_kind(text: str) -> Kind | None:
    """The kind that a number's spelling demands. A plain integer suits any numeric column."""
    if text[-1] == "u":
        return "unsigned"
    if "x" in text or text.count(".") == 3:
        return None
    return "float" if "." in text or "e" in text or "E" in text else None


def number_value(text: str, kind: Kind) -> int | float:
    """Raises `ValueError`, with the cause as its message."""
    digits = text.removeprefix("-").removesuffix("u")
    radix = {"0x": 16, "0b": 2}.get(digits[:2], 10)
    if written_kind(text) == "float":
        if kind != "float":
            raise ValueError(f"{text} is not an integer; write it in quotes to make it a symbol")
        return float(text)
    if len(digits) > 300:
        raise ValueError("this number has too many digits")
    if "." in digits:
        octets = [int(octet) for octet in digits.split(".")]
        if max(octets) > 255:
            raise ValueError(f"{digits} is not an IPv4 address")
        value = int.from_bytes(bytes(octets), "big", signed=kind == "number")
    else:
        value = int(digits, radix)
    if radix != 10 and kind == "number" and 2**63 <= value < 2**64:
        value -= 2**64
    if kind == "float":
        return -float(value) if text[0] == "-" else float(value)
    value = -value if text[0] == "-" else value
    if kind == "unsigned" and not 0 <= value < 2**64:
        raise ValueError(f"{text} is outside the range of unsigned, 0 to 2^64 - 1")
    if kind != "unsigned" and not -(2**63) <= value < 2**63:
        raise ValueError(f"{text} is outside the range of a 64-bit number")
    return value


def literal_value(text: str, kind: Kind) -> int | float | str:
    """As `number_value`, but the textbook dialect's decimals are symbols."""
    if kind != "any" or "." not in text:
        return number_value(text, kind)
    if size_of(text) is None:
        raise ValueError(f"a decimal has at most {PLACES} digits on each side, and no leading zero")
    return text


def number(node: tree.Number, kind: Kind) -> int | float | str:
    try:
        return literal_value(node.text, kind)
    except ValueError as error:
        raise Fault(WRONG_TYPE, node.start, node.end, str(error)) from None


def fold(term: tree.Term, constants: Mapping[str, int | str]) -> int | str:
    """The value of a textbook term that must be known before evaluation."""
    if isinstance(term, tree.Number):
        written = number(term, "any")
        return written if isinstance(written, str) else int(written)
    if isinstance(term, tree.Symbol) and term.value is not None:
        return constants.get(term.value, term.value) if term.bare else term.value
    entry = BUILTINS.get(term.functor) if isinstance(term, tree.CallSyntax) else None
    if isinstance(term, tree.CallSyntax) and entry and entry.exact:
        values = [fold(argument, constants) for argument in term.arguments]
        if all(isinstance(value, int) for value in values):
            with suppress(ArithmeticError):
                if -(2**63) <= (value := entry.exact(*values)) < 2**63:
                    return value
    message = "expected a symbol, or arithmetic on numbers that has a 64-bit value"
    raise Fault(WRONG_TYPE, term.start, term.end, message)
