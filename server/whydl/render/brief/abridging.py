"""Shortening lines to a width. What is left out is marked with `…`."""

import re
from collections.abc import Iterable

_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_COMPONENTS = re.compile(r'^([^"(]*?)(?:\w+\.)+(?=\w+\()')
_CHARACTER = re.compile(r"\\.|.")
# Characters. A shorter string would no longer be recognised.
_SHORTEST_STRING = 12


def abridged(line: str, width: int) -> str:
    """Long strings lose their middles, and then a name its components, so all arguments show."""
    if len(line) <= width:
        return line
    for each in line, _COMPONENTS.sub(r"\1…", line, count=1):
        if len(short := _with_shorter_strings(each, width)) <= width:
            return short
    # A string that is cut must be closed, or highlighting would run on past it.
    start = short[: width - 2].rstrip("\\…")
    return start + ('…"' if '"' in _STRING.sub("", start) else "…")


def _with_shorter_strings(line: str, width: int) -> str:
    lengths = [len(string) - 2 for string in _STRING.findall(line)]
    enough = (
        most
        for most in range(width, _SHORTEST_STRING, -1)
        if len(line) - sum(max(0, length - most) for length in lengths) <= width
    )
    most = next(enough, _SHORTEST_STRING)
    return _STRING.sub(lambda string: _without_middle(string[0], most), line)


def _without_middle(string: str, most: int) -> str:
    """Qualified names differ at their ends, so more of the end is kept."""
    if len(string) - 2 <= most:
        return string
    characters, head = _CHARACTER.findall(string[1:-1]), most // 3
    tail = _first(reversed(characters), most - head - 1)
    return f'"{"".join(_first(characters, head))}…{"".join(reversed(tail))}"'


def _first(characters: Iterable[str], room: int) -> list[str]:
    kept = []
    for character in characters:
        if (room := room - len(character)) < 0:
            break
        kept.append(character)
    return kept


def flowed(pieces: Iterable[str], width: int, lead: str = "", indent: str = "") -> list[str]:
    """Lines that break only between the pieces, which are joined by spaces."""
    lines: list[str] = []
    for piece in pieces:
        if lines and len(lines[-1]) + 1 + len(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(abridged((indent if lines else lead) + piece, width))
    return lines
