"""Soufflé's preprocessing, in process: the C preprocessor, `.include`, `.once` and annotations."""

import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from whydl.base.values import quote
from whydl.problems import Span, WhydlError
from whydl.problems.language import (
    PREPROCESSOR,
    PREPROCESSOR_WARNING,
    PROGRAM_LIMIT,
    SOUFFLE_DIFFERS,
)
from whydl.syntax.conditions import holds
from whydl.syntax.includes import Joiner
from whydl.syntax.macros import Expander, Macro, Word, Words, define, join_words, split_words, wrong
from whydl.syntax.predefined import PLACE_MACROS, predefined_macros
from whydl.syntax.source import File, Piece, Reader, Source
from whydl.syntax.tree import Fault

_STRING = r'"(?:[^"\\\n]++|\\[\s\S])*+"?'
_BLOCK_COMMENT = r"/\*[\s\S]*?(?:\*/|\Z)"
# A comment that holds a query is read as code, so that macros work in it.
_EVENT = re.compile(
    rf"(?P<name>[A-Za-z_]\w*+)|[0-9]\w*+|(?P<text>{_STRING}|//(?!\?-)(?:\\\n|.)*+|{_BLOCK_COMMENT})"
    rf"|(?P<directive>#(?:{_STRING}|//(?:\\\n|.)*+|{_BLOCK_COMMENT}|\\\n|.)*+)"
    r'|\.include\s*+(?P<include>"[^"\n]*")|(?P<once>\.once\b(?![.(]))'
    r"|(?P<splice>\\[ \t]*\n)|(?P<annotation>@!?\s*\[)"
)
_EVENT_IN_A_TEST = re.compile(_EVENT.pattern.replace(r"(?!\?-)", r"(?!\?-|expect\s|mock\s)"))
_IGNORED = ("", "ident")
_LONGEST_REMEMBERED = 300
_MOST_REMEMBERED = 20_000
# The tokens of an expansion that takes milliseconds.
_COSTLY = 2000
# Room for a few large analyses: cclyzer++ has 115 files, and none has 100,000 characters.
_FILES_REMEMBERED = 512
_LARGEST_FILE_REMEMBERED = 200_000


class _Expansion(NamedTuple):
    """What replaces `length` characters: texts, each with its offset among those or else -1."""

    length: int
    parts: list[tuple[str, int]]


# By the history of definitions and the rest of the line, for the next edit of the same program.
_remembered: dict[tuple[int, str], _Expansion] = {}


# For one text: the next event, by the history of definitions and the position to search from.
_Events: TypeAlias = dict[tuple[int, int], re.Match[str] | None]


@lru_cache(maxsize=_FILES_REMEMBERED)
def _remembered_events(text: str) -> _Events:
    return {}


def _events_of(text: str) -> _Events:
    return _remembered_events(text) if len(text) <= _LARGEST_FILE_REMEMBERED else {}


def _remember(key: tuple[int, str], expansion: _Expansion) -> None:
    if len(_remembered) > _MOST_REMEMBERED:
        _remembered.clear()
    if sum(len(text) for text, _ in expansion.parts) < 10 * _LONGEST_REMEMBERED:
        _remembered[key] = expansion


class Preprocessor(Joiner):
    def __init__(
        self,
        source: Source,
        read: Reader | None,
        folders: Sequence[str],
        macros: Mapping[str, str],
        defined: Mapping[str, Macro] = {},
    ) -> None:
        super().__init__(source, read, folders)
        self.expander = Expander(self._builtin)
        source.definitions = self.expander.macros
        self._here = (source.main, 0)
        # What `#line` has made of the file in hand: a shift of its lines, and its quoted name.
        self._renumbered = (0, "")
        # A hash of all that changes how text is read: being a test, and each change of a macro.
        self._history = int(source.is_test)
        self._reads_place = False
        # By history and macro: the text of each use, its expansion, and the work that it took.
        self._costly: dict[tuple[int, str], list[tuple[str, _Expansion, tuple[int, int]]]] = {}
        for name, value in {**predefined_macros(), **macros}.items():
            try:
                self._define(split_words(f"{name} {value}"), None)
            except Fault as fault:
                source.problems.append(fault.code.at(None, f"macro {name}: {fault.message}"))
        self.expander.macros.update(defined)
        self._history = hash((self._history, *((name, m[:3]) for name, m in defined.items())))

    def state(self) -> Hashable:
        return self._history, len(self.once)

    def scan(self, file: File) -> None:
        text, events = file.text, _events_of(file.text)
        # For each open conditional: where it starts, and whether a branch has been taken.
        conditionals: list[tuple[Span, bool]] = []
        # How many of them are open where the text starts being skipped, or None if it is not.
        skipping: int | None = None
        copied = position = 0
        self._renumbered = (0, quote(file.name))
        while found := self._next_event(text, position, events):
            self.source.budget.check()
            kind, (start, position) = found.lastgroup, found.span()
            if kind == "directive" and not _starts_line(text, start):
                # Soufflé's own scanner skips from a stray `#` to the end of the line.
                kind, position = "remark", start + len(found[0].partition("\n")[0])
            if skipping is not None and kind != "directive":
                continue
            if skipping is None:
                self.copy(file, copied, start)
            self._here = (file, start)
            try:
                if kind == "directive":
                    skipping = self._directive(file, found, conditionals, skipping)
                elif kind == "once":
                    self._mark_once()
                elif kind != "remark":
                    position = self._replace(file, found)
            except Fault as fault:
                problem = fault.code.at(file.span(start, position), fault.message)
                if fault.code is PROGRAM_LIMIT:
                    raise WhydlError(problem) from None
                self.source.problems.append(problem)
                if kind != "directive":
                    self.source.incomplete = True
                    if "closing bracket" in fault.message:
                        return
            copied = position
        if skipping is None:
            self.copy(file, copied, len(text))
        for span, _ in conditionals:
            self.source.problems.append(PREPROCESSOR.at(span, "this conditional has no #endif"))

    def _next_event(self, text: str, position: int, events: _Events) -> re.Match[str] | None:
        """The first thing from `position` on that is not simply copied."""
        key = (self._history, position)
        with suppress(KeyError):
            return events[key]
        if len(events) > _MOST_REMEMBERED:
            events.clear()
        macros, event = self.expander.macros, None
        for found in (_EVENT_IN_A_TEST if self.source.is_test else _EVENT).finditer(text, position):
            kind = found.lastgroup
            if kind == "name":
                if found[0] not in macros and found[0] not in PLACE_MACROS:
                    continue
            elif kind is None or (kind == "text" and "\\\n" not in found[0]):
                continue
            event = found
            break
        events[key] = event
        return event

    def _mark_once(self) -> None:
        self.once.add(self.stack[-1][0])

    def _replace(self, file: File, found: re.Match[str]) -> int:
        """Emit what stands for the match, and give the position after what was used."""
        start, end = found.span()
        if found.lastgroup == "name":
            return self._expand(file, found)
        if found.lastgroup == "text":
            self.emit(found[0].replace("\\\n", ""), Piece(file, start, end))
        elif found.lastgroup == "include":
            self._include(file, found["include"][1:-1], file.span(*found.span("include")))
        elif found.lastgroup == "annotation":
            words, depth = Words(file.text, end), 1
            while depth and (word := words.take()):
                depth += (word.text == "[") - (word.text == "]")
            if depth:
                raise wrong("this annotation has no closing bracket")
            self.emit(" ", Piece(file, start))
            return words.position
        return end

    def _expand(self, file: File, found: re.Match[str]) -> int:
        start, name = found.start(), found[0]
        line = file.text[start : start + _LONGEST_REMEMBERED].partition("\n")[0]
        expansion = _remembered.get((self._history, line))
        if expansion is None and (expansion := self._repeated(file.text, start, name)) is None:
            self._reads_place = False
            tokens, characters = self.expander.work
            expansion = self._expansion(file.text, start, name)
            work = self.expander.work[0] - tokens, self.expander.work[1] - characters
            if work[0] > _COSTLY and not self._reads_place:
                use = file.text[start : start + expansion.length]
                self._costly.setdefault((self._history, name), []).append((use, expansion, work))
            # Unless code follows on this line, the macro might take arguments from the next line.
            if line[expansion.length :].lstrip()[:1] not in "/\\" and not self._reads_place:
                _remember((self._history, line), expansion)
        length, parts = expansion
        macro = self.expander.macros.get(name)
        if macro is not None and parts[0][1] != 0:
            self.source.macros.append((name, file.span(*found.span()), macro.span))
        made = Piece(file, start, start + length)
        for text, offset in parts:
            self.emit(text, made if offset < 0 else Piece(file, start + offset))
        return start + length

    def _repeated(self, text: str, start: int, name: str) -> _Expansion | None:
        """A costly expansion that is used again, so that a runaway meets its limit at once."""
        for use, expansion, work in self._costly.get((self._history, name), ()):
            # A bracket may be the arguments of a macro at the expansion's end.
            if text.startswith(use, start) and not Words(text, start + len(use)).take("("):
                self.expander.repeat(*work)
                return expansion
        return None

    def _expansion(self, text: str, start: int, name: str) -> _Expansion:
        rest = Words(text, start + len(name))
        parts: list[tuple[list[str], int]] = [([], -1)]
        last = Word(" ", False)
        for word in self.expander.expand([Word(name, False, start)], rest):
            space = " " * (word.spaced or _would_merge(last, word))
            after = last.offset + len(last.text) + len(space)
            if word.offset < 0 and last.offset >= 0:
                parts.append(([], -1))
            elif word.offset >= 0 and (last.offset < 0 or word.offset != after):
                # A space between two words of an argument belongs to that argument.
                if space and 0 <= last.offset < word.offset:
                    parts[-1][0].append(space)
                elif space:
                    parts.append(([space], -1))
                parts.append(([], word.offset - start))
                space = ""
            parts[-1][0].append(space + word.text)
            last = word
        if re.match(r"\w\w", last.text[-1] + text[rest.position : rest.position + 1]):
            parts.append(([" "], -1))
        joined = [("".join(words), offset) for words, offset in parts if words]
        return _Expansion(rest.position - start, joined or [("", -1)])

    def _directive(
        self,
        file: File,
        found: re.Match[str],
        conditionals: list[tuple[Span, bool]],
        skipping: int | None,
    ) -> int | None:
        """Obey a `#` line, and give the new value of `skipping`."""
        words = split_words(found[0][1:])
        name = words.pop(0).text if words else ""
        span = file.span(*found.span())
        if name in ("if", "ifdef", "ifndef"):
            conditionals.append((span, False))
            if skipping is not None:
                return skipping
        elif name in ("elif", "elifdef", "elifndef", "else", "endif"):
            if not conditionals:
                raise wrong(f"this #{name} has no #if before it")
            outer = skipping is not None and skipping < len(conditionals)
            if name == "endif":
                conditionals.pop()
                return skipping if outer else None
            if outer or conditionals[-1][1]:
                return skipping if outer else len(conditionals)
        else:
            if skipping is None:
                self._command(file, found, name, words)
            return skipping
        if re.search(r"[-+*/%<>=&|^] ?\([^()]*\?", join_words(words)):
            message = "mcpp, which Soufflé runs, miscomputes a ?: in brackets after an operator"
            self.source.problems.append(SOUFFLE_DIFFERS.at(span, message))
        taken = self._condition(name, words)
        conditionals[-1] = (conditionals[-1][0], taken)
        return None if taken else len(conditionals)

    def _condition(self, name: str, words: list[Word]) -> bool:
        if name.endswith("def"):
            return self.expander.is_defined(_macro_name(words)) != name.endswith("ndef")
        return name == "else" or holds(words, self.expander)

    def _command(self, file: File, found: re.Match[str], name: str, words: list[Word]) -> None:
        span = file.span(*found.span())
        if words and (at := found[0].find(words[0].text, found[0].find(name) + len(name))) >= 0:
            first = file.span(found.start() + at, found.start() + at + len(words[0].text))
        else:
            first = span
        if name == "define":
            self._define(words, first)
        elif name == "undef":
            if self.expander.macros.pop(_macro_name(words), None) is not None:
                self._history = hash((self._history, words[0].text))
        elif name == "include":
            if words and words[0].text[0] not in '"<':
                words = self.expander.expand(words)
            written = re.match(r'"([^"]+)"|<([^>]+)>', join_words(words))
            if written is None:
                raise wrong('expected a file name in quotes, as in #include "rules.dl"')
            self._include(file, written[1] or written[2], first, is_angled=not written[1])
        elif name == "line":
            place = re.fullmatch(r'([0-9]{1,10}) ?(".*")?', join_words(self.expander.expand(words)))
            if place is None:
                raise wrong('expected a line number, as in #line 10 or #line 10 "rules.dl"')
            self._renumbered = int(place[1]) - span.end_line - 1, place[2] or self._renumbered[1]
        elif name == "pragma":
            if join_words(words) == "once":
                self._mark_once()
        elif name in ("error", "warning"):
            code = PREPROCESSOR if name == "error" else PREPROCESSOR_WARNING
            text = join_words(words)
            text = text if text.isprintable() else quote(text)
            self.source.problems.append(code.at(span, f"#{name} {text}"))
        elif name not in _IGNORED and not name.isdigit():
            shown = name if name.isprintable() else quote(name)
            raise wrong(f"there is no directive #{shown} in the Soufflé dialect")

    def _define(self, words: list[Word], span: Span | None) -> None:
        name = _macro_name(words)
        macro = define(words[1:], span)
        earlier: Macro | None = self.expander.macros.get(name)
        if earlier is None or earlier[:3] != macro[:3]:
            self._history = hash((self._history, name, macro[:3]))
        self.expander.macros[name] = macro
        if span is not None:
            self.source.macros.append((name, span, span))

    def _include(self, file: File, written: str, at: Span, is_angled: bool = False) -> None:
        renumbered = self._renumbered
        self.include(file, written, at, is_angled)
        self._renumbered = renumbered

    def _builtin(self, name: str) -> str | None:
        file, offset = self._here
        self._reads_place |= name in PLACE_MACROS
        if name == "__LINE__":
            return str(file.position(offset)[0] + self._renumbered[0])
        if name == "__INCL__":
            return quote(";".join(f"{at.file}:{at.line}" for at in self.included_at))
        return self._renumbered[1] if name == "__FILE__" else None


def _starts_line(text: str, offset: int) -> bool:
    while offset and text[offset - 1] in " \t\f\v":
        offset -= 1
    return offset == 0 or text.endswith(("\n", "*/"), 0, offset)


def _macro_name(words: list[Word]) -> str:
    if not words or not words[0].text.isidentifier():
        raise wrong("expected a macro's name")
    return words[0].text


def _would_merge(left: Word, right: Word) -> bool:
    pair = left.text[-1] + right.text[0]
    return pair in ("//", "/*", "->") or pair.replace("_", "a").isalnum()
