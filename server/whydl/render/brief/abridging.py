"""Shortening lines to a width. What is left out is marked with `…`."""

import re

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
