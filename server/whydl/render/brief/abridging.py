"""Shortening lines to a width. What is left out is marked with `…`."""

import re
from collections.abc import Iterable

_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_COMPONENTS = re.compile(r'^([^"(]*?)(?:\w+\.)+(?=\w+\()')


def abridged(line: str, width: int) -> str:
    """A name loses its components, and then the line its end. `show.cutting` shortens values."""
    if len(line) > width:
        line = _COMPONENTS.sub(r"\1…", line, count=1)
    if len(line) <= width:
        return line
    # A string that is cut must be closed, or highlighting would run on past it.
    start = line[: width - 2].rstrip("\\…")
    return start + ('…"' if '"' in _STRING.sub("", start) else "…")


def flowed(pieces: Iterable[str], width: int, lead: str = "", indent: str = "") -> list[str]:
    """Lines that break only between the pieces, which are joined by spaces."""
    lines: list[str] = []
    for piece in pieces:
        if lines and len(lines[-1]) + 1 + len(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(abridged((indent if lines else lead) + piece, width))
    return lines
