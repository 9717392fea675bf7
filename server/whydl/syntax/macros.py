"""Macro expansion by the rules of the C preprocessor."""

import re
from collections.abc import Callable
from typing import NamedTuple

from whydl.problems import Span, count
from whydl.problems.language import PREPROCESSOR, PROGRAM_LIMIT
from whydl.syntax import limits
from whydl.syntax.predefined import PLACE_MACROS
from whydl.syntax.tree import Fault

_WORD = re.compile(
    r"((?:\s++|\\\n|//(?:\\\n|.)*+|/\*[\s\S]*?(?:\*/|\Z))*+)"
    r'("(?:[^"\\\n]++|\\[\s\S])*+"?|'
    r"L?'(?:[^'\\\n]|\\.){1,8}'|\w++|##|\.\.\.|&&|\|\||<<|>>|[<>=!]=|\S)?"
)


class Word(NamedTuple):
    """A preprocessing token. `offset` is -1 unless it stands at the place of use."""

    text: str
    spaced: bool
    offset: int = -1
    # It named a macro inside that macro's own expansion, so it is never expanded.
    inert: bool = False


class Macro(NamedTuple):
    """`parameters` is None for a macro that takes no brackets."""

    parameters: tuple[str, ...] | None
    variadic: bool
    body: tuple[Word, ...]
    span: Span | None


class Words:
    """Reads words from a text, from `position` on."""

    def __init__(self, text: str, position: int = 0) -> None:
        self.text = text
        self.position = position

    def take(self, only: str | None = None) -> Word | None:
        found = _WORD.match(self.text, self.position)
        if found is None or found[2] is None or (only is not None and found[2] != only):
            return None
        self.position = found.end()
        return Word(found[2].replace("\\\n", ""), found[1] not in ("", "\\\n"), found.start(2))


def split_words(text: str) -> list[Word]:
    return [Word(word.text, word.spaced) for word in iter(Words(text).take, None)]


def join_words(words: list[Word]) -> str:
    return "".join(" " * word.spaced + word.text for word in words).strip()


def wrong(message: str) -> Fault:
    """A fault of the directive or macro use in hand, which the preprocessor knows the place of."""
    return Fault(PREPROCESSOR, 0, 0, message)


def define(words: list[Word], span: Span | None) -> Macro:
    """The macro that the words after a macro's name define."""
    if not words or words[0].text != "(" or words[0].spaced:
        return Macro(None, False, tuple(words), span)
    texts = [word.text for word in words]
    if ")" not in texts:
        raise wrong("the macro's parameters have no closing bracket")
    closing = texts.index(")")
    listed = texts[1:closing]
    variadic = listed[-1:] == ["..."]
    if variadic:
        listed[-1:] = ["__VA_ARGS__"] if listed[-2:-1] in ([], [","]) else []
    names = listed[::2]
    if set(listed[1::2]) - {","} or not all(name.isidentifier() for name in names):
        raise wrong("a macro's parameters are names, with commas between them")
    return Macro(tuple(names), variadic, tuple(words[closing + 1 :]), span)


class Expander:
    """`builtin` gives the text of `__FILE__` and its like, and None for any other name."""

    def __init__(self, builtin: Callable[[str], str | None]) -> None:
        self.macros: dict[str, Macro] = {}
        self._builtin = builtin
        self._active: set[str] = set()
        self._made = 0
        self._allowed = 0
        self._characters = 0

    def expand(self, words: list[Word], rest: Words | None = None) -> list[Word]:
        """Expand the words. A macro at their end takes its arguments from `rest`."""
        self._active.clear()
        self._allowed = min(self._made + limits.TOKENS_PER_MACRO_USE, limits.MACRO_TOKENS)
        return self._expand(words, rest, 0)

    def is_defined(self, name: str) -> bool:
        return name in self.macros or name in PLACE_MACROS

    @property
    def work(self) -> tuple[int, int]:
        """The tokens and the characters made so far."""
        return self._made, self._characters

    def repeat(self, tokens: int, characters: int) -> None:
        """Count an earlier expansion against the limits once more."""
        self._allowed = limits.MACRO_TOKENS
        self._made += tokens
        self._characters += characters
        self._count([])

    def _expand(self, words: list[Word], rest: Words | None, depth: int) -> list[Word]:
        if depth > limits.NESTING:
            message = f"macro uses nest more than {limits.NESTING} deep, which is the limit"
            raise Fault(PROGRAM_LIMIT, 0, 0, message)
        if depth == 30:
            limits.allow_nesting()
        # A stack. A macro's name on it marks the end of that macro's expansion.
        pending: list[Word | str] = [*reversed(words)]
        done: list[Word] = []
        while (word := self._take(pending, None)) is not None:
            macro = None if word.inert else self.macros.get(word.text)
            if macro is None:
                text = self._builtin(word.text) if word.text.startswith("__") else None
                done.append(word if text is None else Word(text, word.spaced))
                continue
            arguments: dict[str, list[Word]] = {}
            if macro.parameters is not None:
                if self._take(pending, rest, "(") is None:
                    done.append(word)
                    continue
                arguments = self._arguments(word.text, macro, pending, rest)
            body = self._substitute(macro, arguments, depth)
            if body:
                body[0] = body[0]._replace(spaced=word.spaced)
            self._active.add(word.text)
            pending.append(word.text)
            pending += reversed(body)
        return done

    def _take(
        self, pending: list[Word | str], rest: Words | None, only: str | None = None
    ) -> Word | None:
        while pending:
            word = pending.pop()
            if isinstance(word, str):
                self._active.discard(word)
            elif only is not None and word.text != only:
                pending.append(word)
                return None
            else:
                return word._replace(inert=True) if word.text in self._active else word
        return rest.take(only) if rest else None

    def _arguments(
        self, name: str, macro: Macro, pending: list[Word | str], rest: Words | None
    ) -> dict[str, list[Word]]:
        names = macro.parameters or ()
        given: list[list[Word]] = [[]]
        depth = 0
        while (word := self._take(pending, rest)) is not None:
            if depth == 0 and word.text == ")":
                break
            if (
                depth == 0
                and word.text == ","
                and not (macro.variadic and len(given) == len(names))
            ):
                given.append([])
                continue
            depth += (word.text == "(") - (word.text == ")")
            if depth > limits.NESTING:
                message = f"this nests more than {limits.NESTING} deep, which is the limit"
                raise Fault(PROGRAM_LIMIT, 0, 0, message)
            given[-1].append(word)
        else:
            raise wrong(f"the arguments of the macro {name} have no closing bracket")
        if macro.variadic and len(given) == len(names) - 1:
            given.append([])
        if len(given) != len(names) and (names or given != [[]]):
            wanted = count(len(names), "argument")
            raise wrong(f"the macro {name} takes {wanted}, but is given {len(given)}")
        return dict(zip(names, given, strict=False))

    def _substitute(self, macro: Macro, arguments: dict[str, list[Word]], depth: int) -> list[Word]:
        body = macro.body
        expanded: dict[str, list[Word]] = {}
        result: list[Word] = []
        index, pasting, left_is_empty = 0, False, True
        self._count([])
        while index < len(body):
            word = body[index]
            index += 1
            following = body[index].text if index < len(body) else ""
            if word.text == "##":
                pasting = True
                continue
            if word.text == "#" and following in arguments:
                words = [Word(_stringify(arguments[following]), word.spaced)]
                index += 1
            elif word.text not in arguments:
                words = [word]
            elif pasting or following == "##":
                words = arguments[word.text]
            else:
                if word.text not in expanded:
                    expanded[word.text] = self._expand(arguments[word.text], None, depth + 1)
                words = expanded[word.text]
            self._count(words)
            if pasting and not left_is_empty and result[-1].text == "," and macro.variadic:
                # As in GCC, `, ## __VA_ARGS__` drops the comma if there are no arguments.
                result[-1:] = [result[-1], *words] if words else []
            elif words and pasting and not left_is_empty:
                result[-1] = Word(result[-1].text + words[0].text, result[-1].spaced)
                result += words[1:]
            elif words:
                result.append(
                    words[0] if words[0] is word else words[0]._replace(spaced=word.spaced)
                )
                result += words[1:]
            left_is_empty = not result or (not words and (left_is_empty or not pasting))
            pasting = False
        return result

    def _count(self, words: list[Word]) -> None:
        self._made += len(words) or 1
        for word in words:
            self._characters += len(word.text)
        if self._made > self._allowed or self._characters > 2 * limits.PROGRAM_BYTES:
            message = (
                f"runaway macro expansion: the limits are {limits.TOKENS_PER_MACRO_USE:,} tokens "
                f"for one use, and {limits.MACRO_TOKENS:,} tokens or "
                f"{limits.PROGRAM_BYTES >> 20} MB in all"
            )
            raise Fault(PROGRAM_LIMIT, 0, 0, message)


def _stringify(words: list[Word]) -> str:
    return '"' + join_words(words).replace("\\", "\\\\").replace('"', '\\"') + '"'
