"""Parse a chunk of text by the LALR tables, one statement at a time, recovering at the next."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from whydl.base.values import Dialect
from whydl.problems.language import BAD_EXPECTATION, PROGRAM_LIMIT, SKIPPED_DIRECTIVE, SYNTAX
from whydl.syntax import build, limits, tree
from whydl.syntax.lexer import MARKER, open_comment, tokenise
from whydl.syntax.tables import END, tables
from whydl.syntax.tree import Fault, Node, Token

_DOC_COMMENTS = ("///", "/**", "%%")
_NAME = r"[\w?']++(?:\.[\w?']++)*+"
_MOCKED = rf"\s*({_NAME}(?:\s*,\s*{_NAME})*)\s*\.?\s*(?:(?://|%).*)?"
_BRACKETS = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
# Fewer tokens than this cannot nest deep enough to trouble Python.
_SHALLOW = 60
# How many places to try for a new start after one error, which keeps recovery linear.
_RESTARTS = 8
# A longer chunk is searched for runaway nesting before it is parsed, which takes far longer.
_LONG = 50_000


class Chunk(NamedTuple):
    """Each node with its doc comments. `unfinished`: it ends in the dot of a qualified name."""

    nodes: tuple[tuple[Node, tuple[Token, ...]], ...]
    faults: tuple[Fault, ...]
    unfinished: bool


class _Stuck(Exception):
    def __init__(self, states: list[int], position: int) -> None:
        self.states = states
        self.position = position


@cache
def _reductions(dialect: Dialect) -> list[tuple[str, int, Callable[..., Any] | None]]:
    makers = vars(build)
    if dialect.is_answer_set_syntax:
        from whydl.syntax import answer_set_forms

        makers = makers | vars(answer_set_forms)
    return [
        (symbol, size, makers[alias] if alias else None)
        for symbol, size, alias in tables(dialect).rules
    ]


def parse_chunk(text: str, dialect: Dialect, is_test: bool = False) -> Chunk:
    """Outside a test, expectations and mocks are plain comments."""
    if len(text) > _LONG and (at := _runaway_nesting(text, dialect)) is not None:
        broken = tree.Plain("broken", (Token("UNKNOWN", text[at], at, at + 1),), at, len(text))
        return Chunk(((broken, ()),), (_nesting_fault(at, at + 1),), False)
    tokens, comments = tokenise(text, dialect)
    parser = _Parser(text, dialect, tokens)
    nodes = parser.statements()
    if not comments:
        return Chunk(tuple([(node, ()) for node in nodes]), tuple(parser.faults), parser.unfinished)
    docs = [comment for comment in comments if _is_doc(comment.text)]
    starts = [doc.start for doc in docs]
    documented, previous_end = [], 0
    for node in nodes:
        own = docs[bisect_left(starts, previous_end) : bisect_right(starts, node.start)]
        documented.append((node, tuple(own)))
        previous_end = node.end
    faults = parser.faults
    for comment in comments:
        marker = MARKER.match(text, comment.start, comment.end)
        if marker and (is_test or not marker.lastgroup):
            code = _commented(marker, dialect)
            documented += code.nodes
            faults += code.faults
    documented.sort(key=lambda entry: entry[0].start)
    return Chunk(tuple(documented), tuple(faults), parser.unfinished)


def _commented(marker: re.Match[str], dialect: Dialect) -> Chunk:
    """The query, expectation or mock that takes up the rest of a comment."""
    text, start, end = marker.string, marker.end(), marker.endpos
    if not marker.lastgroup:
        return parse_question(text, dialect, start - len("?-"), end)
    if marker["mock"]:
        if listed := re.compile(_MOCKED).fullmatch(text, start, end):
            words = re.compile(_NAME).finditer(text, *listed.span(1))
            names = tuple((Token("NAME", word[0], *word.span()), None) for word in words)
            mock = tree.DirectiveSyntax("mock", names, {}, marker.start(), listed.end(1))
            return Chunk(((mock, ()),), (), False)
        advice = f"name a relation without its arguments, as in {marker[0]} edge."
    elif not text[start:end].strip(" \t."):
        advice = f"write a fact or a query here, as in {marker[0]} path(1, 2)."
    else:
        query = parse_question(text, dialect, end - len(text[start:end].lstrip()), end)
        node = query.nodes[0][0]
        if query.faults or not isinstance(node, tree.Clause):
            return query
        if len(query.nodes) == 1 and not MARKER.search(text, node.end, end):
            count = marker["count"]
            node = node._replace(
                expects=int(count) if count else "none" if marker["none"] else "some"
            )
            return Chunk(((node, ()),), (), False)
        advice = "give each expectation a line of its own"
    return Chunk((), (Fault(BAD_EXPECTATION, marker.start(), end, advice),), False)


def parse_question(text: str, dialect: Dialect, start: int = 0, end: int | None = None) -> Chunk:
    """Parse a query, with or without its `?-` and its final `.` or `?`."""
    tokens, _ = tokenise(text, dialect, start, end)
    if not tokens or tokens[0].kind != "?-":
        tokens.insert(0, Token("?-", "?-", start, start))
    last = tokens.pop() if tokens[-1].kind in (".", "?") else None
    last = last or Token(".", "", tokens[-1].end, tokens[-1].end)
    parser = _Parser(text, dialect, [*tokens, last._replace(kind=".")])
    nodes = parser.statements()
    return Chunk(tuple((node, ()) for node in nodes), tuple(parser.faults), False)


def _is_doc(comment: str) -> bool:
    # A longer run of the marker is a banner.
    return comment.startswith(_DOC_COMMENTS) and not comment.startswith(("////", "/***", "%%%"))


class _Parser:
    def __init__(self, text: str, dialect: Dialect, tokens: list[Token]) -> None:
        self.text = text
        self.dialect = dialect
        self.tables = tables(dialect)
        self.reductions = _reductions(dialect)
        end = tokens[-1].end if tokens else 0
        self.tokens = [*tokens, Token(END, "", end, end)]
        self.faults: list[Fault] = []
        self.unfinished = False

    def statements(self) -> list[Node]:
        nodes: list[Node] = []
        position, tokens = 0, self.tokens
        while tokens[position].kind != END:
            if tokens[position][0] == ":-" and (skipped := self._prolog_directive(position)):
                nodes.append(skipped)
                position += len(skipped.tokens)
                continue
            try:
                node, after = self._statement(position, mend=True)
            except _Stuck as stuck:
                after = self._next_start(position, stuck.position)
                node = self._broken(position, after, self._explain(stuck, position, after))
            except Fault as fault:
                at = bisect_left(tokens, fault.start, key=lambda token: token.start)
                after = self._next_start(position, at)
                node = self._broken(position, after, fault.with_traceback(None))
            if after - position > _SHALLOW and _too_deep(node, tokens[position:after]):
                refusal = _nesting_fault(node.start, tokens[position].end)
                node = self._broken(position, after, refusal)
            if type(node) is tree.Plain and node.kind == "language":
                message = "skipped Racket's #lang line; the rest is read as the textbook dialect"
                self.faults.append(Fault(SKIPPED_DIRECTIVE, node.start, node.end, message))
            nodes.append(node)
            position = after
        return nodes

    def _prolog_directive(self, position: int) -> tree.Plain | None:
        from whydl.syntax.other_spellings import prolog_directive

        words = prolog_directive(self.tokens, position) if self.dialect.is_answer_set_syntax else []
        if not words:
            return None
        message = f"skipped Prolog's directive {words[1].text}, which changes no answer"
        self.faults.append(Fault(SKIPPED_DIRECTIVE, words[0].start, words[-1].end, message))
        kind = "defined" if words[1].text == "dynamic" else "hint"
        return tree.Plain(kind, tuple(words), words[0].start, words[-1].end)

    def _respelt(self, states: list[int], position: int) -> tuple[Token, int] | None:
        from whydl.syntax.other_spellings import respelt

        if not self.dialect.is_answer_set_syntax or self.tokens[position].kind == END:
            return None
        found = respelt(self.tokens[position - 1], *self.tokens[position : position + 2])
        return found if found and self._accepts(states, found[0].kind) else None

    def _statement(self, position: int, mend: bool) -> tuple[Node, int]:
        """The statement that starts at a token, and the position after it."""
        actions, reductions, tokens = self.tables.actions, self.reductions, self.tokens
        first = position
        states = [self.tables.start]
        values: list[Any] = []
        token = tokens[position]
        kind = token[0]
        while True:
            action = actions[states[-1]].get(kind)
            if action is None:
                if (
                    kind == "?"
                    and self.dialect.question_mark_is_letter
                    and self._accepts(states, "NAME")
                ):
                    kind = "NAME"
                elif values and self._accepts(states, END):
                    kind = END
                elif other := self._respelt(states, position):
                    token, kind = other[0], other[0].kind
                    position += other[1] - 1
                elif mend and self._lacks_dot(states, first, position):
                    position -= 1
                    end = tokens[position].end
                    self.faults.append(Fault(SYNTAX, end, end, "expected . after this clause", "."))
                    token, kind = Token(".", "", end, end), "."
                else:
                    raise _Stuck(states, position)
            elif action >= 0:
                states.append(action)
                values.append(token)
                position += 1
                token = tokens[position]
                kind = token[0]
            else:
                symbol, size, make = reductions[~action]
                if make is None:
                    states[-1] = actions[states[-2]][symbol]
                    continue
                if size == 1:
                    values[-1] = make(values[-1])
                elif size:
                    values[-size:] = (make(*values[-size:]),)
                    del states[1 - size :]
                else:
                    values.append(make())
                    states.append(0)
                if symbol == "<statement>":
                    return values[-1], position
                states[-1] = actions[states[-2]][symbol]

    def _accepts(self, states: list[int], *kinds: str) -> bool:
        """Whether these terminals may come next. `END` may where a statement is whole."""
        states = states.copy()
        for kind in kinds:
            while (action := self.tables.actions[states[-1]].get(kind)) is not None and action < 0:
                symbol, size, _ = self.reductions[~action]
                if symbol == "<statement>":
                    return kind == END
                del states[len(states) - size :]
                states.append(self.tables.actions[states[-1]][symbol])
            if action is None:
                return False
            states.append(action)
        return True

    def _lacks_dot(self, states: list[int], first: int, position: int) -> bool:
        token = self.tokens[position]
        if position == first or not self._accepts(states, ".", END):
            return False
        if token.kind in (END, "}"):
            return True
        return self._accepts([self.tables.start], token.kind) and self._is_outdented(
            first, position
        )

    def _is_outdented(self, first: int, position: int) -> bool:
        """Whether a token starts a line that is indented no more than the statement's first."""
        start, gap = self.tokens[position].start, self.tokens[position - 1].end
        newline = self.text.rfind("\n", gap, start)
        opening = self.tokens[first].start
        return newline >= 0 and start - newline <= opening - self.text.rfind("\n", 0, opening)

    def _next_start(self, first: int, failed: int) -> int:
        """Where to go on after an error: past the clause's end, or at a line that stands alone."""
        tokens, tries = self.tokens, _RESTARTS
        # An unclosed bracket swallows the start of the next clause, so look back a little too.
        for position in range(max(first + 1, failed - _SHALLOW), len(tokens) - 1):
            before = tokens[position - 1]
            if (
                position > max(failed, first + 1)
                and before.kind in (".", "?")
                and self._ends_clause(position - 1)
            ):
                return position
            if tries and self._is_outdented(first, position):
                tries -= 1
                if self._stands_alone(position, failed):
                    return position
        return len(tokens) - 1

    def _ends_clause(self, position: int) -> bool:
        tokens = self.tokens
        return tokens[position - 1].kind == ")" or tokens[position + 1].start > tokens[position].end

    def _stands_alone(self, position: int, failed: int) -> bool:
        """Whether a whole statement starts here that cannot be the tail of a rule's body."""
        try:
            node, after = self._statement(position, mend=False)
        except Fault:
            return False
        except _Stuck as stuck:
            # It has an error of its own, but is plainly a rule or meant as a directive.
            kinds = [token.kind for token in self.tokens[position : stuck.position]]
            dot, word = self.tokens[position : position + 2]
            misspelt = dot.kind == "." and word.kind == "NAME" and dot.end == word.start
            return stuck.position > failed and (":-" in kinds or misspelt)
        if isinstance(node, tree.Clause) and node.body is None:
            ground = not any(isinstance(part, tree.VariableSyntax) for part in tree.walk(node))
            return ground and after > failed and self.tokens[position - 1].kind not in (",", ":-")
        return after > failed

    def _broken(self, first: int, after: int, fault: Fault) -> Node:
        self.faults.append(fault)
        tokens = tuple(self.tokens[first:after])
        return tree.Plain("broken", tokens, tokens[0].start, tokens[-1].end)

    def _explain(self, stuck: _Stuck, first: int, after: int) -> Fault:
        from whydl.syntax.mistakes import explain

        tokens, position = self.tokens, stuck.position
        expected = {
            kind
            for kind in self.tables.actions[stuck.states[-1]]
            if not (kind[0] == "<" and kind[1:2].isalpha()) and self._accepts(stuck.states, kind)
        }
        if tokens[position].kind == END and tokens[position - 1].kind == ".":
            self.unfinished = expected == {"NAME"}
        if not self._accepts(stuck.states, ".", END):
            expected.discard(".")
        statement = tokens[first : max(after, position + 1)]
        return explain(statement, position - first, expected, self.dialect)


def _nesting_fault(start: int, end: int) -> Fault:
    message = f"this nests more than {limits.NESTING} deep, which is the limit"
    return Fault(PROGRAM_LIMIT, start, end, message)


def _runaway_nesting(text: str, dialect: Dialect) -> int | None:
    """Where brackets, or one chain of operators, are surely far past the limit."""
    patterns = tables(dialect).patterns
    skipped = f'{patterns["COMMENT"]}|{open_comment(dialect)}|{patterns["STRING"]}|".*'
    depth = operators = 0
    for mark in re.finditer(rf"{skipped}|([(\[{{])|([)\]}}])|([-+*/%^!])|([,;])", text):
        if mark.lastindex is not None:
            depth += (mark.lastindex == 1) - (mark.lastindex == 2)
            operators = operators + 1 if mark.lastindex == 3 else 0
            if depth > 2 * limits.NESTING or operators > limits.NESTING**2:
                return mark.start()
    return None


def _too_deep(node: Node, tokens: list[Token]) -> bool:
    # An atom's own brackets are not nesting, nor are the clause, its body and the last term.
    deepest = max(accumulate([_BRACKETS.get(token.kind, 0) for token in tokens], initial=0)) - 1
    level: list[tree.Part] = [node]
    height = -4
    while level and height <= limits.NESTING:
        level = [child for part in level for child in tree.children(part)]
        height += 1
    deepest = max(deepest, height)
    if _SHALLOW // 2 < deepest <= limits.NESTING:
        limits.allow_nesting()
    return deepest > limits.NESTING
