"""Read a file as it is written, before macros, and whether or not it parses."""

import re
from collections.abc import Iterator
from functools import cache

from whydl.base.values import Dialect
from whydl.syntax.lexer import MARKER, open_comment, tokenise
from whydl.syntax.tables import tables
from whydl.syntax.tree import Token

WORDS = ("NAME", "VARIABLE")
# A line for the preprocessor, with the lines that continue it. The group is its keyword.
PREPROCESSOR_LINE = re.compile(r"^[ \t]*#[ \t]*(\w*)(?:\\\n|.)*+", re.MULTILINE)


@cache
def _not_code(dialect: Dialect) -> re.Pattern[str]:
    patterns = tables(dialect).patterns
    # After a letter, ' is a prime.
    return re.compile(
        rf"(?=[/%\"'])(?:(?P<COMMENT>{patterns['COMMENT']})|(?P<OPEN_COMMENT>{open_comment(dialect)})"
        rf"|(?P<STRING>(?!(?<=[\w'])')(?:{patterns['STRING']}))|(?P<OPEN_STRING>\".*))"
    )


def comments_and_strings(text: str, dialect: Dialect, start: int = 0) -> Iterator[Token]:
    """Much quicker than finding all tokens. Those that are never closed have kinds of their own."""
    for found in _not_code(dialect).finditer(text, start):
        yield Token(found.lastgroup or "", found[0], *found.span())


def query_start(comment: Token) -> int | None:
    """Where the code starts, if the comment holds a query, an expectation or a mock."""
    marker = MARKER.match(comment.text)
    return marker and comment.start + marker.end()


def code_tokens(text: str, dialect: Dialect) -> list[Token]:
    """The tokens, with those of queries in comments."""
    tokens, comments = tokenise(text, dialect)
    for comment in comments:
        if (query := query_start(comment)) is not None:
            tokens += tokenise(text, dialect, query, comment.end)[0]
    return sorted(tokens, key=lambda token: token.start) if comments else tokens
