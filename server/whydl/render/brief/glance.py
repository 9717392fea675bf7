"""A page in the few lines of a hover.

Small supports are listed as sets. Where even one is too large for that, or the reason is a
negation, the top of the proof says more.
"""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from whydl.render.brief.abridging import abridged
from whydl.render.brief.folded_trees import Reasons
from whydl.render.brief.support_lists import without_supersets
from whydl.render.layout import Line, words
from whydl.render.page import Page, printable
from whydl.render.steps import supplies
from whydl.render.tree import Formula, Standing
from whydl.results import Fact, Location, Proof, Support

if TYPE_CHECKING:
    from whydl.show.notation import Notation

# The columns to leave for braces, branches and a short remark.
_BESIDE_A_FACT = 12
# A support that exceeds both of these is too large to list.
_FEW_LINES = 3
_FEW_FACTS = 6
_MOST_FACTS = 60


# The lines of a hover's block of code.
Glance = tuple[str, ...]


class Glancer:
    """The hover on one fact, at any height. The smallest support comes first."""

    def __init__(
        self,
        supports: Sequence[Support],
        proof: Proof,
        reasons: Reasons,
        width: int,
        notation: "Notation | None" = None,
    ) -> None:
        self._supports = without_supersets(supports)
        self._proof = proof
        self._reasons = reasons
        self._width = width
        self._notation = notation
        facts = {fact: None for each in self._supports for fact in each.facts[:_MOST_FACTS]}
        self._shown = notation.by_text([*facts], width - _BESIDE_A_FACT) if notation else {}

    def within(self, rows: int) -> Glance:
        """At most `rows` lines, which must be three or more."""
        supports, reasons, width = self._supports, self._reasons, self._width
        sets = [_in_braces(self._words(each.facts), width) for each in supports[:rows]]
        smallest = supports[0]
        is_large = len(sets[0]) >= rows or (
            len(sets[0]) > _FEW_LINES and len(smallest) > _FEW_FACTS
        )
        page = Page(_short_name, notation=self._notation, width=width - _BESIDE_A_FACT)
        page.table([reasons.proof(self._proof, room=rows)])
        if is_large or reasons.has_absences or any(fact.is_assumed for fact in smallest.facts):
            # The goal is in the hover's title.
            return cut_to(page.laid_out(is_tagged=False)[1:], rows, width)
        return tuple(_first_sets(sets, len(supports), rows))

    def _words(self, facts: Sequence[Fact]) -> list[str]:
        words = (self._shown.get(f, f) + " /* given */" * f.is_given for f in facts[:_MOST_FACTS])
        return [*map(printable, words), *["…"] * (len(facts) > _MOST_FACTS)]


def cut_to(lines: Sequence[Line], rows: int, width: int) -> tuple[str, ...]:
    """The lines that lead to what fails, and then those nearest the top, with few remarks."""
    needed: set[int] = set()
    above: list[int] = []
    for at, line in enumerate(lines):
        above = [*(each for each in above if lines[each].depth < line.depth), at]
        if line.node.kind == "prose" or line.node.status in ("fails", "near", "blocker", "barrier"):
            needed.update(above)
    failing = (line.node.parts[0] for line in lines if line.node.status == "fails")
    false = " ".join(part for part in failing if isinstance(part, Formula))

    def rank(at: int) -> tuple[bool, bool, int]:
        node = lines[at].node
        is_source = node.status == "holds" and supplies(str(node.parts[0]), false)
        return at not in needed, not is_source, lines[at].depth

    kept = sorted(range(len(lines)), key=rank)
    if len(lines) <= rows:
        return tuple(_shortened(line, width) for line in lines)
    shown = (_shortened(lines[at], width) for at in sorted(kept[: rows - 1]))
    return *shown, f"// and {len(lines) - rows + 1:,} more lines"


def _shortened(line: Line, width: int) -> str:
    """A literal keeps its verdict, and a fact the mark that it is given or folded."""
    node = line.node
    if node.kind != "code":
        return abridged(words(line.comment), width)
    end = "".join(f" /* {each} */" for each in node.remarks if isinstance(each, Standing))
    if node.fold:
        end += "  +"
    elif node.status not in (None, "holds", "run") and node.remarks:
        end += f"  // {line.comment[2][0]}"
    return abridged(words(line.lead[-1:] + line.code), width - len(end)) + end


def _short_name(place: Location) -> str:
    return f"{os.path.basename(place.file)}:{place.line}"


def _in_braces(pieces: Sequence[str], width: int) -> list[str]:
    """A set, in lines that break only between its members."""
    lines = ["{"]
    for piece in [*(f"{piece}," for piece in pieces[:-1]), *pieces[-1:]]:
        if lines[-1] != "{" and len(f"{lines[-1]} {piece} }}") > width:
            lines.append(" ")
        lines[-1] = abridged(f"{lines[-1]} {piece}", width - 2)
    return [*lines[:-1], f"{lines[-1]} }}"]


def _first_sets(sets: Sequence[list[str]], total: int, rows: int) -> list[str]:
    lines: list[str] = []
    for shown, more in enumerate(sets):
        if len(lines) + len(more) + (shown + 1 < total) > rows:
            return [*lines, f"// and {total - shown:,} more"]
        lines += more
    return lines
