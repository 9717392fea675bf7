"""How values and names are spelt in stored facts, for those who read and those who write them."""

from collections.abc import Callable

from whydl.base.values import Branch, Compound, Dialect, Value, format_nested, format_value


def field_text(value: Value, symbol: Callable[[str], str] = str, nil: str = "nil") -> str:
    """A value as a fact file holds it: symbols bare, and no parentheses on an empty branch."""

    def leaf(item: Value) -> str:
        if isinstance(item, str):
            return symbol(item)
        if isinstance(item, Branch):
            return f"${item.name}"
        return nil if item is None else repr(item).removesuffix(".0")

    if isinstance(value, Compound):
        return format_value(value, Dialect.TEXTBOOK)
    return format_nested(value, leaf)


def sql_name(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'
