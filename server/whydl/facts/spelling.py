"""How values and names are spelt in stored facts, for those who read and those who write them."""

import re
from collections.abc import Callable, Mapping

from whydl.base.values import Branch, Compound, Dialect, Value, format_nested, format_value

_FORMULA_START = re.compile(r"'*\s*[-=+@]")


def field_text(
    value: Value,
    symbol: Callable[[str], str] = str,
    nil: str = "nil",
    floats: Mapping[str, str] = {},
) -> str:
    """A value as a fact file holds it: symbols bare, and no parentheses on an empty branch.

    `floats` has other spellings for some floats, by their `repr`.
    """

    def leaf(item: Value) -> str:
        if isinstance(item, str):
            return symbol(item)
        if isinstance(item, Branch):
            return f"${item.name}"
        text = nil if item is None else repr(item)
        return floats.get(text) or text.removesuffix(".0")

    if isinstance(value, Compound):
        return format_value(value, Dialect.TEXTBOOK)
    return format_nested(value, leaf)


def symbol_in_record(symbol: str) -> str:
    """The symbol bare if it reads back so inside a record, and else in quotes."""
    if not re.search(r'\A[\s"]|[,\])]', symbol):
        return symbol
    return '"' + symbol.replace("\\", "\\\\").replace('"', '\\"') + '"'


def with_formula_guard(symbol: str) -> str:
    """An apostrophe keeps a spreadsheet from running a cell. One that is there is doubled."""
    return f"'{symbol}" if _FORMULA_START.match(symbol) else symbol


def without_formula_guard(field: Value) -> Value:
    is_guarded = isinstance(field, str) and _FORMULA_START.match(field)
    return str(field).removeprefix("'") if is_guarded else field


def sql_name(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def end_of(pattern: re.Pattern[str], text: str, at: int) -> int:
    """The position after what the pattern matches at `at`."""
    found = pattern.match(text, at)
    return found.end() if found else at
