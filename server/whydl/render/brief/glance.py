"""A fact's supports in the few lines of a hover.

Small supports are listed, with shared facts once and choices in place of their products. Where
even one is too large for that, the top of its proof says more than some of its facts would.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from whydl.render.brief.abridging import abridged, flowed
from whydl.render.brief.choices import Option, one_by_one
from whydl.render.brief.folding import Folding
from whydl.render.brief.proof_rows import ProofRows
from whydl.render.brief.support_lists import Listing, listings
from whydl.render.page import count, printable
from whydl.results import Fact, Support

# A support that exceeds both of these is a wall of facts.
_FEW_LINES = 3
_FEW_FACTS = 6
# Nodes. Folding a larger proof takes longer than a hover may.
_LARGEST_FOLDED = 5000
_MOST_FACTS = 60


class Glance(NamedTuple):
    """With `is_proof`, the lines are the top of a proof and not a list of supports."""

    lines: tuple[str, ...]
    is_proof: bool = False


def glance(
    supports: Sequence[Support], is_hidden: Callable[[str], bool], rows: int, width: int
) -> Glance:
    """At most `rows` lines, which must be three or more. The smallest support comes first."""
    smallest = supports[0]
    needed = len(_in_braces(smallest.facts, width))
    is_large = needed >= rows or (needed > _FEW_LINES and len(smallest) > _FEW_FACTS)
    if is_large and len(smallest.proof) <= _LARGEST_FOLDED:
        return Glance(tuple(_top_of_proof(smallest, is_hidden, rows, width)), True)
    if is_large:
        heading = f"// The smallest listed has {count(len(smallest), 'fact')}:"
        return Glance((heading, *_some([(fact,) for fact in smallest.facts], rows - 1, width)))
    lists = listings(supports)
    # A lone choice with an option for each support is only a list of those.
    is_plain = len(lists) == 1 and len(lists[0].options) == len(supports)
    choices = [] if is_plain else _as_choices(lists, rows, width)
    return Glance(tuple(choices or _as_sets(supports, rows, width)))


def _marked(fact: Fact) -> str:
    return printable(f"{fact} /* given */" if fact.is_given else fact)


def _with_commas(pieces: Sequence[str]) -> list[str]:
    return [*(f"{piece}," for piece in pieces[:-1]), *pieces[-1:]]


def _in_braces(facts: Sequence[Fact], width: int) -> list[str]:
    pieces = [*map(_marked, facts[:_MOST_FACTS]), *["…"] * (len(facts) > _MOST_FACTS)]
    *lines, last = flowed(_with_commas(pieces), width - 2, "{ ", "  ") or ["{"]
    return [*lines, f"{last} }}"]


def _as_sets(supports: Sequence[Support], rows: int, width: int) -> list[str]:
    """Each support in braces. If they take more than a line each, what they share comes once."""
    sets = [_in_braces(support.facts, width) for support in supports[:rows]]
    if len(supports) > 1 and any(len(lines) > 1 for lines in sets):
        shared, cases = one_by_one([support.facts for support in supports])
        every = "both" if len(supports) == 2 else f"all {len(supports):,}"
        common = flowed(_with_commas([*map(_marked, shared.facts)]), width)
        lead = [f"// In {every} supports:", *common, "// Each also has one of these sets:"]
        rests = [_in_braces(case.facts, width) for case in cases[:rows]]
        if common and len(lead) + len(rests[0]) + len(rests[1]) + (len(supports) > 2) <= rows:
            return [*lead, *_first_sets(rests, len(supports), rows - len(lead))]
    return _first_sets(sets, len(supports), rows)


def _first_sets(sets: Sequence[list[str]], total: int, rows: int) -> list[str]:
    lines: list[str] = []
    for shown, more in enumerate(sets):
        if len(lines) + len(more) + (shown + 1 < total) > rows:
            return [*lines, f"// and {total - shown:,} more"]
        lines += more
    return lines


def _as_choices(lists: Sequence[Listing], rows: int, width: int) -> list[str]:
    """Nothing, unless there are choices and all their headings fit."""
    if not any(each.is_choice for each in lists) or len(lists) > rows:
        return []
    for most in range(rows, 0, -1):
        # Only the options of a choice may be cut, since they are much alike.
        parts = [_some(each.options, most if each.is_choice else rows, width) for each in lists]
        if len(lists) + sum(map(len, parts)) <= rows:
            return [
                line
                for each, part in zip(lists, parts, strict=True)
                for line in (f"// {each.heading}", *part)
            ]
    return []


def _some(options: Sequence[Option], rows: int, width: int) -> list[str]:
    """As many options as fit, and the number of the rest. Facts that go together are in braces."""
    pieces = [
        _marked(option[0]) if len(option) == 1 else f"{{ {', '.join(map(_marked, option))} }}"
        for option in options[:_MOST_FACTS]
    ]
    for shown in range(len(pieces), 0, -1):
        rest = [f"… {len(options) - shown:,} more"] if shown < len(options) else []
        if len(lines := flowed(_with_commas([*pieces[:shown], *rest]), width)) <= rows:
            return lines
    tail = f", … {len(options) - 1:,} more"
    return [abridged(piece, width - len(tail)) + tail for piece in pieces[:1]]


def _top_of_proof(
    support: Support, is_hidden: Callable[[str], bool], rows: int, width: int
) -> list[str]:
    """The goal is in the hover's title, so a line about the proof stands in its place."""
    folding = Folding(support.proof, is_hidden, room=rows)
    top = "The top of a" if folding.folds() else "A"
    lines = [f"// {top} proof from {count(len(support), 'input fact')}:"]
    for (margin, _, *code), note in ProofRows(support.proof, folding, tags=False).rows[1:]:
        end = " /* given */" * ("given" in note) + "  +" * (margin == "+" or "folded above" in note)
        lines.append(abridged(printable("".join(map(str, code))), width - len(end)) + end)
    if len(lines) > rows:
        lines[rows - 1 :] = [f"// and {len(lines) - rows + 1:,} more lines"]
    return lines
