"""The values that facts hold, how each dialect writes them, and other shared names."""

import re
from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import Literal, NamedTuple, TypeAlias, get_args

from whydl.base.decimals import size_of


class Dialect(StrEnum):
    """One of the two languages that whydl reads. It is equal to its name as a string.

    Code asks for the difference that it depends on, and not for the dialect by name.
    """

    SOUFFLE = "souffle"
    TEXTBOOK = "textbook"

    def __init__(self, name: str) -> None:
        souffle = name == "souffle"
        # A relation has a `.decl` with named, typed columns, and takes part in input and output
        # only through directives. Otherwise it exists by being used, and holds any value.
        self.declares_relations = souffle
        # The text passes through the C preprocessor.
        self.has_preprocessor = souffle
        # A functor with no value, as in `1 / 0`, ends the run. Otherwise it drops the instance.
        self.undefined_is_fatal = souffle
        # A word in small letters is a symbol, so a variable starts with a capital.
        self.bare_symbols = not souffle
        # An atom with no arguments has no brackets.
        self.bare_atoms = not souffle
        # `%` starts a comment, and `%* ... *%` is a block comment.
        self.percent_comments = not souffle
        # `1..3` stands for each number in turn. Otherwise that is written `range(1, 4)`.
        self.has_intervals = not souffle
        # `?` is a letter. Otherwise it only ends a query, and a name may end in `'`.
        self.question_mark_is_letter = souffle
        # It is part of the answer-set languages, so a syntax error may be a feature of theirs.
        self.is_answer_set_syntax = not souffle
        self.negation = "!" if souffle else "not "
        # The grammar's terminal for a variable.
        self.variable_terminal = "NAME" if souffle else "VARIABLE"


# The classes of proof tree.
Trees = Literal["unambiguous", "any", "non-recursive", "minimal-depth"]
TREES: tuple[Trees, ...] = get_args(Trees)

# How a column is stored. "record" covers records and algebraic data types.
# "any" is the textbook dialect's only kind: a number, a symbol or a function term.
Kind = Literal["number", "unsigned", "float", "symbol", "record", "any"]


class Branch(NamedTuple):
    """A value of an algebraic data type, such as `$Pair(1, 2)`."""

    name: str
    fields: "tuple[Value, ...]"


class Compound(Branch):
    """A function term of the textbook dialect, such as `f(a, 1)`.

    A tuple has the name "". `#inf` and `#sup` have those names, and no fields.
    """

    __slots__ = ()


# A record is a tuple, and `nil` is None.
Value: TypeAlias = "int | float | str | Branch | tuple[Value, ...] | None"

_BARE_SYMBOL = re.compile(r"(?!not\Z)[a-z][A-Za-z0-9_]*")
# Compiling this takes a hundredth of a short run, so that is left until it is needed.
_NEEDS_ESCAPE = '["\\\\\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]'
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t", "\r": "\\r"}


def quote(symbol: str) -> str:
    """A string literal on one line, with nothing in it that a terminal would act on."""
    if symbol.isprintable() and '"' not in symbol and "\\" not in symbol:
        return f'"{symbol}"'
    escaped = re.sub(
        _NEEDS_ESCAPE, lambda found: _ESCAPES.get(found[0]) or f"\\u{ord(found[0]):04x}", symbol
    )
    return f'"{escaped}"'


def format_value(value: Value, dialect: Dialect) -> str:
    """The value as a program writes it; parsing the result gives the value back."""
    if isinstance(value, str):
        is_bare = dialect.bare_symbols and (
            _BARE_SYMBOL.fullmatch(value) or size_of(value) is not None
        )
        return value if is_bare else quote(value)
    if isinstance(value, int | float):
        return repr(value)
    if value is None:
        return "nil"
    if isinstance(value, Branch) and not value.fields:
        return value.name if isinstance(value, Compound) else f"${value.name}()"
    if isinstance(value, Compound):
        dialect = Dialect.TEXTBOOK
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
            if isinstance(item, Compound):
                opening, fields, closing = f"{item.name}(", item.fields, ")"
            elif isinstance(item, Branch):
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
    return f"{relation}({inside})" if inside or not dialect.bare_atoms else relation


def format_fact(relation: str, values: Iterable[Value], dialect: Dialect) -> str:
    return format_atom(relation, [format_value(value, dialect) for value in values], dialect)
