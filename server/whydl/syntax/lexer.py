"""Cut text into the terminals of a dialect's grammar."""

import re
from functools import cache

from whydl.base.values import Dialect
from whydl.syntax.tables import tables
from whydl.syntax.tree import Token

# A directive's keyword needs this after it, or `a.type(x)` would hold one.
AFTER_DIRECTIVE = r'(?=[\s"]|/[/*]|\Z)'
# How a comment starts that holds code: a query or, in a test, an expectation or a mock.
MARKER = re.compile(
    r"(?://|%)(?:\?-|(?P<mock>mock)(?!\S)|(?P<expect>expect)(?!\S)"
    r"(?:[ \t]+(?:(?P<none>not)(?!\S)|(?P<count>[0-9]{1,18})(?=[ \t]+(?:[^\W\d]|[?!(]))))?)"
)

_ESCAPED = dict(zip("\"'\\abfnrtv", "\"'\\\a\b\f\n\r\t\v", strict=True))
_ESCAPE = r"\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|\\u[0-9a-fA-F]{4}|\\."
_UNUSUAL = re.compile(r"[^\0-\x7f]|NOT|[&~]|\?(?!-)|\b_+[a-z]")


def open_comment(dialect: Dialect) -> str:
    """The pattern of a block comment that is never closed. Try it after that of a comment."""
    return r"[/%]\*[\s\S]*" if dialect.percent_comments else r"/\*[\s\S]*"


@cache
def _scanner(dialect: Dialect) -> tuple[re.Pattern[str], dict[str, str]]:
    grammar = tables(dialect)
    longer, single = [], ""
    for text in sorted(grammar.literals, key=len, reverse=True):
        if re.fullmatch(r"\w+", text):
            continue
        if len(text) == 1:
            single += re.escape(text)
        else:
            after = (AFTER_DIRECTIVE if text[0] == "." else r"\b") if text[-1].isalpha() else ""
            longer.append(re.escape(text) + after)
    groups = {name: pattern for name, pattern in grammar.patterns.items() if name[0] != "_"}
    groups = {
        # Half of all tokens are these, and no longer token starts with one.
        "COMMONEST": "[(),]",
        "COMMENT": groups.pop("COMMENT"),
        "OPEN_COMMENT": open_comment(dialect),
        "LONGER": "|".join(longer),
        "FOREIGN": ":~|[:?][−–—‐‑]",
        **groups,
        "SINGLE": f"[{single}]",
        "OPEN_STRING": r'"[^\n]*',
        "UNKNOWN": r"#\w+|\S",
    }
    pattern = "|".join(f"(?P<{name}>{pattern})" for name, pattern in groups.items())
    return re.compile(rf"(?=\S)(?:{pattern})"), {text: text for text in grammar.literals}


def tokenise(
    text: str, dialect: Dialect, start: int = 0, end: int | None = None
) -> tuple[list[Token], list[Token]]:
    """The tokens and the comments. What no terminal matches is a token that no rule takes."""
    scanner, literals = _scanner(dialect)
    stop = len(text) if end is None else end
    new, literal = tuple.__new__, literals.get
    found = [
        new(Token, (literal(word := match[0]) or match.lastgroup, word, *match.span()))
        for match in scanner.finditer(text, start, stop)
    ]
    if dialect.is_answer_set_syntax and _UNUSUAL.search(text, start, stop):
        from whydl.syntax.other_spellings import plain_tokens

        is_bit_or = re.compile(tables(dialect).patterns["BIT_OR"]).match
        found = [
            token._replace(kind="BIT_OR")
            if token[0] == "?" and is_bit_or(text, token[2])
            else token
            for token in plain_tokens(found)
        ]
    comments = [token for token in found if token[0] == "COMMENT"]
    return [token for token in found if token[0] != "COMMENT"] if comments else found, comments


def unquote(literal: str) -> str:
    """The symbol that a string literal stands for. An unknown escape stays as it is written."""
    inside = literal[1:-1]
    return re.sub(_ESCAPE, _unescape, inside) if "\\" in inside else inside


def _unescape(match: re.Match[str]) -> str:
    escape = match[0]
    if len(escape) == 2:
        return _ESCAPED.get(escape[1], escape)
    try:
        return bytes.fromhex(escape.replace("\\u", "")).decode("utf-16-be")
    except ValueError:
        return escape
