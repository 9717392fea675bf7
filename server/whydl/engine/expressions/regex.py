"""The patterns of `match`: C++'s ECMAScript regular expressions, which work on bytes.

Python's differ in small ways that would change answers silently, so each is translated.

Nothing interrupts a match, and backtracking can take years. So under a time limit, a match that
may be slow runs in a child process, which loads this file and is ended when the time is up.
"""

import re
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from whydl.base.budget import Budget
from whydl.base.values import quote

if TYPE_CHECKING:
    from whydl.functors.process import Runner

_CLASSES = {
    b"alpha": rb"a-zA-Z",
    b"digit": rb"0-9",
    b"alnum": rb"a-zA-Z0-9",
    b"upper": rb"A-Z",
    b"lower": rb"a-z",
    b"space": rb"\s",
    b"blank": rb" \t",
    b"xdigit": rb"0-9a-fA-F",
    b"punct": rb"!-/:-@\[-`{-~",
    b"print": rb" -~",
    b"graph": rb"!-~",
    b"cntrl": rb"\x00-\x1f\x7f",
    b"d": rb"\d",
    b"s": rb"\s",
    b"w": rb"\w",
}
_ESCAPE = rb"\\(?:x[0-9a-fA-F]{2}|u00[0-9a-fA-F]{2}|[1-9][0-9]*|[^xu])"
_PART = (
    rb"(?s)(?P<set>\[(?:\[:\w+:\]|\\.|[^\]\\])*+\])|(?P<repeat>(?:[*+?]|\{\d+(?:,\d*)?\})\??)"
    rb"|(?P<open>\((?:\?[:=!])?)|(?P<escape>" + _ESCAPE + rb")|."
)
_FIXED = {b".": rb"[^\n\r]", b"$": rb"\Z", b"^": b"^", b"|": b"|"}
# Python's matcher takes about a tenth of a second for this many.
_FEW_STEPS = 2e7


def matches(pattern: str, text: str) -> bool:
    return compiled(pattern).fullmatch(text.encode("utf-8", "surrogatepass")) is not None


def match_all(budget: Budget | None, patterns: list[str], texts: list[str]) -> list[bool]:
    """Whether each pattern matches its text. Raises `ValueError` and `Stopped`."""
    if budget is None or budget.deadline is None:
        return list(map(matches, patterns, texts))
    results, slow = [False] * len(texts), []
    for row, (pattern, text) in enumerate(zip(patterns, texts, strict=True)):
        if len(text) * (1 if text.isascii() else 4) > _longest_quick_text(pattern):
            slow.append(row)
        else:
            budget.check()
            results[row] = matches(pattern, text)
    if slow:
        pairs = [(patterns[row], texts[row]) for row in slow]
        for row, result in zip(slow, _match_in_child(pairs, budget), strict=True):
            results[row] = result
    return results


@lru_cache(maxsize=1024)
def _longest_quick_text(pattern: str) -> float:
    """The bytes up to which a match surely takes few steps, from a bound on the ways to try it."""
    compiled(pattern)
    loops, forks = 0, 1.0
    # For each open group: its alternatives, and whether there is any choice inside it.
    alternatives, has_choice = [1], [False]
    last_has_choice = False
    for found in re.finditer(_PART, pattern.encode("utf-8", "surrogatepass")):
        text, is_repeat = found[0], found.lastgroup == "repeat"
        if is_repeat and text.startswith(b"?"):
            forks *= 2
        elif is_repeat and last_has_choice:
            return -1
        elif is_repeat or re.fullmatch(rb"\\[1-9][0-9]*", text):
            loops += 1
        elif found.lastgroup == "open":
            alternatives.append(1)
            has_choice.append(False)
        elif text == b"|":
            alternatives[-1] += 1
        last_has_choice = is_repeat or text == b"|"
        if text == b")":
            forks *= alternatives.pop()
            last_has_choice = has_choice.pop()
        has_choice[-1] |= last_has_choice
    steps = _FEW_STEPS / (forks * alternatives[0])
    return float(steps ** (1 / max(loops, 1))) - 1


def _match_in_child(pairs: list[tuple[str, str]], budget: Budget) -> list[bool]:
    from whydl.functors import wire
    from whydl.functors.process import Crashed

    signature = tuple(wire.Signature("matches", ("symbol", "symbol"), "number", 64))
    values = wire.flatten([text for pair in pairs for text in pair])
    try:
        reply = _runner().ask((wire.CALL, signature, values, len(pairs), False), budget)
        if reply[0] == wire.RESULT:
            return list(map(bool, wire.unflatten(reply[1])))
    except Crashed:
        pass
    # Where no child can run, a late answer is better than none.
    return [matches(*pair) for pair in pairs]


@cache
def _runner() -> "Runner":
    from whydl.functors.process import Runner

    return Runner(__file__)


@lru_cache(maxsize=1024)
def compiled(pattern: str) -> re.Pattern[bytes]:
    """Raises `ValueError` for what is no regular expression."""
    try:
        return re.compile(_translate(pattern.encode("utf-8", "surrogatepass")))
    except (re.error, OverflowError, RecursionError) as error:
        cause = getattr(error, "msg", "it is too large")
        raise ValueError(f"{quote(pattern)} is no regular expression: {cause}") from None


def _translate(pattern: bytes) -> bytes:
    parts: list[bytes] = []
    opened: list[int] = []
    # Where in `parts` the last thing that can be repeated starts, and whether it has been.
    last, repeated = None, False
    for found in re.finditer(_PART, pattern):
        text, kind = found[0], found.lastgroup
        if kind == "repeat":
            if last is None:
                raise re.error("nothing to repeat")
            if repeated:  # `a*+` repeats `a*`, where Python's would be possessive.
                parts[last:] = [b"(?:", *parts[last:], b")"]
            parts.append(text)
            repeated = True
            continue
        last, repeated = len(parts), False
        if kind == "open":
            opened.append(last)
            last = None
        elif text == b")":
            last = opened.pop() if opened else None
        elif kind == "set":
            text = _set(text[1:-1])
        elif kind == "escape":
            text = _escape(text)
        elif text in b"[{\\":
            raise re.error(f"{text.decode()} has nothing valid after it")
        else:
            last = None if text in b"^$|" else last
            text = _FIXED.get(text) or re.escape(text)
        parts.append(text)
    return b"".join(parts)


def _escape(text: bytes) -> bytes:
    if text[1:2] == b"u":
        return b"\\x" + text[4:]
    return text if text[1:2] in b"bBdDsSwWfnrtvx0123456789" else re.escape(text[1:])


def _set(inside: bytes) -> bytes:
    negated = inside.startswith(b"^")
    if len(inside) == negated:
        return rb"[\s\S]" if negated else b"(?!)"
    members = []
    for found in re.finditer(rb"(?s)\[:(\w+):\]|" + _ESCAPE + b"|.", inside[negated:]):
        if found[1] and found[1] not in _CLASSES:
            raise re.error("no character class has this name")
        if found[1]:
            members.append(_CLASSES[found[1]])
        elif len(found[0]) > 1:
            members.append(_escape(found[0]))
        else:
            is_range = found[0] == b"-" and members[-1:] != [b"-"]
            members.append(b"-" if is_range else re.escape(found[0]))
    return b"[" + b"^" * negated + b"".join(members) + b"]"
