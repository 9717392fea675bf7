"""The patterns of `match`: C++'s ECMAScript regular expressions, which work on bytes.

Python's differ in small ways that would change answers silently, so each is translated.
"""

import re
from functools import lru_cache

from whydl.base.values import quote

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
