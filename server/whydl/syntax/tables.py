"""LALR tables, which Lark builds from a grammar once and which are then read from a cache.

Importing Lark takes longer than the rest of a small run, so the cache holds plain data.
"""

import marshal
import os
import sys
import zlib
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from whydl.base.values import Dialect

END = "$END"

# Part of the cache's key: change it when the layout of `Tables` changes.
_LAYOUT = b"1"
_HERE = os.path.dirname(os.path.abspath(__file__))


class Tables(NamedTuple):
    """A terminal with fixed text is known by that text, and a rule by its name in angles."""

    # For each state, symbol -> the next state, or ~n to reduce by rule n.
    actions: list[dict[str, int]]
    # Each rule's symbol, length and alias.
    rules: list[tuple[str, int, str | None]]
    # The state in which a statement may start.
    start: int
    literals: list[str]
    patterns: dict[str, str]


def grammar_path(dialect: Dialect) -> str:
    """The grammars are inside an installed package, and at the top of a checkout."""
    package = os.path.dirname(_HERE)
    installed = os.path.join(package, "grammars", f"{dialect}.lark")
    checkout = os.path.join(os.path.dirname(os.path.dirname(package)), "grammars")
    return installed if os.path.exists(installed) else os.path.join(checkout, f"{dialect}.lark")


@cache
def tables(dialect: Dialect) -> Tables:
    with open(grammar_path(dialect), "rb") as file:
        grammar = file.read()
    name = f"{dialect}-{zlib.crc32(_LAYOUT + grammar):08x}.{sys.implementation.cache_tag}.tables"
    paths = [os.path.join(folder, name) for folder in _cache_folders()]
    for path in paths:
        if (cached := _read(path)) is not None:
            return cached
    built = _build(grammar.decode())
    for path in paths:
        if _write(path, built):
            break
    return built


def _cache_folders() -> Iterator[str]:
    yield os.path.join(_HERE, "__pycache__")
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    folder = os.path.join(home or os.path.expanduser("~/.cache"), "whydl")
    if os.path.isabs(folder):
        yield folder


def _read(path: str) -> Tables | None:
    try:
        with open(path, "rb") as file:
            # The checksum of the compressed form tells a damaged file from a whole one.
            return Tables(*marshal.loads(zlib.decompress(file.read())))
    except (OSError, ValueError, EOFError, TypeError, zlib.error):
        return None


def _write(path: str, built: Tables) -> bool:
    partial = f"{path}.{os.getpid()}"
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(partial, "wb") as file:
            file.write(zlib.compress(marshal.dumps(tuple(built))))
        os.replace(partial, path)
    except OSError:
        return False
    return True


def _build(grammar: str) -> Tables:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark = Lark(grammar, parser="lalr", lexer="basic", keep_all_tokens=True)
    table: Any = lark.parse_interactive("").parser_state.parse_conf.parse_table
    fixed = {t.name: t.pattern.value for t in lark.terminals if t.pattern.type == "str"}
    patterns = {str(t.name): t.pattern.value for t in lark.terminals if t.name not in fixed}
    symbols = {END: END} | fixed | {name: name for name in patterns}
    symbols |= {rule.origin.name: f"<{rule.origin.name}>" for rule in lark.rules}
    numbers = {rule: number for number, rule in enumerate(lark.rules)}
    actions = [
        {
            sys.intern(str(symbols[symbol])): target if action is Shift else ~numbers[target]
            for symbol, (action, target) in table.states[state].items()
        }
        for state in range(len(table.states))
    ]
    rules = [
        (symbols[rule.origin.name], len(rule.expansion), str(rule.alias) if rule.alias else None)
        for rule in lark.rules
    ]
    start = actions[table.start_states["start"]]["<start>"]
    return Tables(actions, rules, start, [str(text) for text in fixed.values()], patterns)
