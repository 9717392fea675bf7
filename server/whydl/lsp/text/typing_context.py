"""What is being typed at the cursor, told from the tokens around it, as it seldom parses."""

import re
from bisect import bisect_right
from typing import NamedTuple

from whydl.base.values import Dialect
from whydl.lsp.client.positions import Lines
from whydl.lsp.text.scanning import PREPROCESSOR_LINE, WORDS, comments_and_strings, query_start
from whydl.program.ide.occurrences import joined_names
from whydl.syntax.lexer import tokenise
from whydl.syntax.tree import Token

# How many characters are read on each side of the cursor.
_REACH = 2500
_CLAUSE_END = re.compile(r"^[^/%\n]*\)\.\n", re.MULTILINE)
_WORD = re.compile(r"[\w?']*")
_TYPED = {
    Dialect.SOUFFLE: re.compile(r"(?:(?<![^\s{}])[.#]|[$@])?(?:[A-Za-z_?][\w?]*\.)*[\w?]*\Z"),
    Dialect.TEXTBOOK: re.compile(r"(?:(?<!\S)\.|#)?[\w']*\Z"),
}
_CLOSING = (")", "]", "}")
# The tokens that a whole term, literal or directive may end with.
ENDINGS = (*WORDS, *_CLOSING, "NUMBER", "STRING", "_", "nil", "true", "false", "#true", "#false")
QUALIFIERS = ("eqrel", "inline", "no_inline", "overridable", "btree", "btree_delete", "brie")
_DIRECTIVE_ENDINGS = (*ENDINGS, *QUALIFIERS, "magic", "no_magic", "input", "output", ">")


class Bracket(NamedTuple):
    """An open bracket, with the name or functor that it follows, if any, and the commas since."""

    kind: str
    callee: str
    commas: int = 0


class TypingContext(NamedTuple):
    """`typed` is the word up to the cursor, with its qualifiers and its `.`, `#`, `$` or `@`.

    `before` and `after` are the other tokens of its statement, and `brackets` those open at it.
    `following` is what comes after the word on its line.
    """

    typed: str
    before: list[Token]
    after: list[Token]
    brackets: list[Bracket]
    following: str
    in_string: bool

    @property
    def directive(self) -> str:
        """The statement's keyword, or "" in a clause."""
        return self.before[0].kind if self.before and is_directive(self.before[0]) else ""

    @property
    def previous(self) -> str:
        return self.before[-1].kind if self.before else ""


def is_directive(token: Token) -> bool:
    """Whether the token is a keyword that opens a statement."""
    if token.kind in ("#true", "#false"):
        return False
    return token.kind[0] in ".#" and token.kind[-1].isalpha()


def context_at(lines: Lines, line: int, column: int, dialect: Dialect) -> TypingContext | None:
    """None in a comment that is no query, and where no statement could be written."""
    text = lines.text
    if line > len(lines.lines):
        return None
    line_start = sum(map(len, lines.lines[: line - 1])) + line - 1
    cursor = line_start + column - 1
    low, high = _window(text, line_start, cursor)
    low, enclosing = _enclosing(text, dialect, 0, low, cursor)
    marker = []
    if enclosing and (query := query_start(enclosing)) is not None and cursor >= query:
        # A mock names relations as `.override` does.
        kind = ".override" if text.endswith("mock", 0, query) else "?-"
        marker, low, high = [Token(kind, kind, enclosing.start, query)], query, enclosing.end
        if cursor == query and text[cursor - 1].isalnum():
            return None
        _, enclosing = _enclosing(text, dialect, low, low, cursor)
    if enclosing and "COMMENT" in enclosing.kind:
        return None
    if enclosing:
        start, end, typed = enclosing.start, enclosing.end, ""
    else:
        word = _TYPED[dialect].search(text, max(line_start, cursor - 300), cursor)
        rest = _WORD.match(text, cursor)
        assert word is not None and rest is not None
        start, end, typed = word.start(), rest.end(), word[0]

    if dialect.has_preprocessor:
        for found in PREPROCESSOR_LINE.finditer(text, low, high):
            if found.start() <= cursor <= found.end() and not typed.startswith("#"):
                head = re.match(r"\s*#\s*define\s+\w++(?:\([^)]*\))?+\s", found[0])
                if head is None or cursor < found.start() + head.end():
                    return None
                low, high = found.start() + head.end(), found.end()
                break
    here = Token("NAME", typed, start, end)
    left, right = marker + _tokens(text, dialect, low, start), _tokens(text, dialect, end, high)
    tokens = [*left, here, *right]
    starts = [*_statement_starts(tokens, text), len(tokens)]
    number = bisect_right(starts, len(left))
    before = left[starts[number - 1] :]
    # Straight after a final dot, nothing new has been begun.
    if not before and not typed and left and left[-1].kind == "." and left[-1].end == start:
        return None
    following = text[end : end + 80].partition("\n")[0]
    after = tokens[len(left) + 1 : starts[number]]
    return TypingContext(typed, before, after, _open_brackets(before), following, bool(enclosing))


def _window(text: str, line_start: int, cursor: int) -> tuple[int, int]:
    """A stretch that holds the cursor's statement, and is short where that is easy to tell."""
    low = max(text.rfind("\n", 0, max(cursor - _REACH, 0)) + 1, cursor - 2 * _REACH)
    high = cursor + _REACH
    if re.search(r"[/%]\*|\*[/%]", text[low:high]):
        return low, high
    above = [found.end() for found in _CLAUSE_END.finditer(text, low, line_start)]
    below = _CLAUSE_END.search(text, cursor + 1, high)
    return max([low, *above]), below.end() if below else high


def _enclosing(
    text: str, dialect: Dialect, start: int, low: int, cursor: int
) -> tuple[int, Token | None]:
    """`low`, moved out of any comment or string, and the one of those that the cursor is in."""
    for token in comments_and_strings(text, dialect, start):
        if token.start >= cursor:
            break
        is_open = token.kind.startswith("OPEN") or (
            token.kind == "COMMENT" and not token.text.startswith(("/*", "%*"))
        )
        if cursor < token.end + is_open:
            return min(low, token.start), token
        if token.start < low < token.end:
            low = token.end
    return low, None


def _tokens(text: str, dialect: Dialect, start: int, end: int) -> list[Token]:
    tokens, _ = tokenise(text, dialect, start, end)
    if not dialect.has_preprocessor:
        return tokens
    skipped = [found.span() for found in PREPROCESSOR_LINE.finditer(text, start, end)]
    bounds = [offset for span in skipped for offset in span]
    code = (token for token in tokens if bisect_right(bounds, token.start) % 2 == 0)
    return joined_names([token for token in code if token.text != "\\"])


def _statement_starts(tokens: list[Token], text: str) -> list[int]:
    """Where statements start. One that was left unfinished ends where the next clearly begins."""

    def column(index: int) -> int:
        return tokens[index].start - text.rfind("\n", 0, tokens[index].start)

    starts = [0]
    depth = line_first = 0
    has_neck = False
    for index in range(1, len(tokens)):
        token, previous, opening = tokens[index], tokens[index - 1], tokens[starts[-1]]
        if new_line := text.find("\n", previous.end, token.start) >= 0:
            line_first = index
        depth += (previous.kind in ("(", "[", "{")) - (previous.kind in _CLOSING)
        has_neck |= previous.kind in (":-", "?-")
        is_word = token.kind == "NAME"
        if (
            previous.kind in (".", "?")
            or is_directive(token)
            or token.kind == "?-"
            or (opening.kind == ".comp" and previous.kind == "{")
            or (previous.kind == "}" and depth < 0)
            or (new_line and is_word and token.text.startswith((".", "#")))
        ):
            begins = True
        elif new_line and is_word and is_directive(opening):
            begins = previous.kind in _DIRECTIVE_ENDINGS and (
                depth <= 0 or column(index) <= column(starts[-1])
            )
        else:
            begins = new_line and is_word and previous.kind in ENDINGS
            begins = begins and column(index) <= column(starts[-1])
        if begins or (token.kind == ":-" and has_neck and line_first > starts[-1]):
            starts.append(index if begins else line_first)
            depth, has_neck = 0, False
    return starts


def _open_brackets(tokens: list[Token]) -> list[Bracket]:
    brackets: list[Bracket] = []
    callee = sigil = ""
    for token in tokens:
        if token.kind in ("(", "[", "{"):
            brackets.append(Bracket(token.kind, callee if token.kind == "(" else ""))
        elif token.kind in _CLOSING:
            del brackets[-1:]
        elif token.kind == "," and brackets:
            brackets[-1] = brackets[-1]._replace(commas=brackets[-1].commas + 1)
        elif token.kind == ":-":
            brackets.clear()
        is_callee = token.kind == "NAME" or (token.kind.islower() and token.kind != "not")
        callee = sigil + token.text if is_callee else ""
        sigil = token.kind if token.kind in ("$", "@") else ""
    return brackets
