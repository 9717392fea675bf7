"""The values that facts hold, how each dialect writes them, and other shared names."""

import re
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, TypeAlias, get_args

Dialect = Literal["souffle", "textbook"]

# The classes of proof tree.
Trees = Literal["unambiguous", "any", "non-recursive", "minimal-depth"]
TREES: tuple[Trees, ...] = get_args(Trees)

# How a column is stored. "record" covers records and algebraic data types.
# "any" is the textbook dialect's only kind: a number or a symbol.
Kind = Literal["number", "unsigned", "float", "symbol", "record", "any"]


class Branch(NamedTuple):
    """A value of an algebraic data type, such as `$Pair(1, 2)`."""

    name: str
    fields: "tuple[Value, ...]"


# A record is a tuple, and `nil` is None.
Value: TypeAlias = "int | float | str | Branch | tuple[Value, ...] | None"

_BARE_SYMBOL = re.compile(r"(?!not\Z)[a-z][A-Za-z0-9_]*")
_NEEDS_ESCAPE = re.compile('["\\\\\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]')
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t", "\r": "\\r"}


def quote(symbol: str) -> str:
    """A string literal on one line, with nothing in it that a terminal would act on."""
    escaped = _NEEDS_ESCAPE.sub(
        lambda found: _ESCAPES.get(found[0]) or f"\\u{ord(found[0]):04x}", symbol
    )
    return f'"{escaped}"'


def format_value(value: Value, dialect: Dialect) -> str:
    """The value as a program writes it; parsing the result gives the value back."""
    if isinstance(value, str):
        return value if dialect == "textbook" and _BARE_SYMBOL.fullmatch(value) else quote(value)
    if isinstance(value, int | float):
        return repr(value)
    if value is None:
        return "nil"
    if isinstance(value, Branch) and not value.fields:
        return f"${value.name}()"
    return format_nested(value, lambda inner: format_value(inner, dialect))


def format_nested(value: Value, leaf: Callable[[Value], str]) -> str:
    """A record or a branch in its brackets. `leaf` writes the rest, and branches with no fields."""
    # Lists built from records nest as deep as they are long, so this must not recurse.
    parts: list[str] = []
    # A list is literal text.
    pending: list[Value | list[str]] = [value]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            parts += item
        elif not isinstance(item, tuple) or (isinstance(item, Branch) and not item.fields):
            parts.append(leaf(item))
        else:
            if isinstance(item, Branch):
                opening, fields, closing = f"${item.name}(", item.fields, ")"
            else:
                opening, fields, closing = "[", item, "]"
            parts.append(opening)
            pending.append([closing])
            for position in reversed(range(len(fields))):
                pending.append(fields[position])
                if position:
                    pending.append([", "])
    return "".join(parts)


def format_atom(relation: str, arguments: Iterable[str], dialect: Dialect) -> str:
    inside = ", ".join(arguments)
    return f"{relation}({inside})" if inside or dialect == "souffle" else relation


def format_fact(relation: str, values: Iterable[Value], dialect: Dialect) -> str:
    return format_atom(relation, [format_value(value, dialect) for value in values], dialect)
