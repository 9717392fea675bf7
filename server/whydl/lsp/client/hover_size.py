"""How much a hover holds before it scrolls.

VS Code's is at least 750 by 250 pixels. The other figures were measured there at its default font
size of 14, in DejaVu, which is among the widest of the usual fonts.
"""

import re
from collections.abc import Sequence
from math import ceil

COLUMNS = 86
ROWS = 12

_HEIGHT = 242
_LINE = 19
_GAP = 8
_RULE = 1
# Beside a character of code, one of prose is narrower, and a code span has padding.
_PROSE = 0.86
_PADDING = 1.4
_BULLET = 1

_FENCED = re.compile(r"(`{3,})[\w-]*\n(.*)\n\1", re.DOTALL)
_SPAN = re.compile(r"(?<!\\)(`+)(.+?)\1(?!`)")
_UNSEEN = re.compile(r"\]\([^)]*\)|\\(?=.)|(?<!\\)[*\[]")


def columns(line: str) -> float:
    """The width of a line of Markdown, in characters of code."""
    code = sum(len(span[2]) + _PADDING for span in _SPAN.finditer(line))
    prose = _UNSEEN.sub("", _SPAN.sub("", line)).rstrip()
    return code + _PROSE * len(prose) + _BULLET * line.startswith(("- ", "  "))


def _height(paragraph: str) -> int:
    if fenced := _FENCED.fullmatch(paragraph):
        return sum(_LINE * max(1, ceil(len(line) / COLUMNS)) for line in fenced[2].split("\n"))
    # A code span makes its line a pixel taller.
    lines = paragraph.split("\n")
    return sum((_LINE + ("`" in line)) * ceil(columns(line) / COLUMNS) for line in lines)


def fits(sections: Sequence[Sequence[str]]) -> bool:
    """Whether these paragraphs show without scrolling, with a rule between their sections."""
    paragraphs = [paragraph for section in sections for paragraph in section if paragraph]
    between = _GAP * (len(paragraphs) - 1) + _RULE * (sum(map(any, sections)) - 1)
    return sum(map(_height, paragraphs)) + between <= _HEIGHT
