"""The brief page: one proof with its rules, and then the supports."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from whydl.render import text
from whydl.render.brief.folding import Folding, hider
from whydl.render.brief.proof_rows import ProofRows
from whydl.render.brief.support_lists import add_listings, listings
from whydl.render.page import Page

if TYPE_CHECKING:
    from whydl.explain.explanation import Explanation

# The lines of a page, about three screens, of which the lists of facts get at least `_LEAST_ROOM`.
_ROOM = 110
_LEAST_ROOM = 30
_FACTS_BELOW_A_PROOF = 12
_AGGREGATED_SHOWN = 5


def brief_page(
    page: Page,
    explanation: "Explanation",
    with_proof: bool = True,
    hide: Sequence[str] = (),
    opened: Collection[str] = (),
) -> Page:
    """The supports found so far. `hide` has patterns of relations, and `opened` keys of folds."""
    start = len(page.lines)
    text.add_title(page, explanation.fact, explanation.holds)
    if not explanation.holds:
        text.add_absence(page, explanation.fact, explanation.near_misses)
        return page
    page.comment(text.summary(explanation))
    supports = text.in_page_order(explanation.supports)
    is_hidden = hider(hide)
    has_folds = False
    if supports and with_proof and supports[0].proof.source.rule(0) is not None:
        rows = ProofRows(supports[0].proof, Folding(supports[0].proof, is_hidden, opened))
        page.add()
        page.heading("Proof" if len(supports) == 1 else "Proof of the smallest support listed")
        page.table(rows.rows)
        page.add()
        page.heading("Its rules")
        rows.add_rules(page)
        has_folds = rows.has_folds
    if supports:
        page.add()
        room = max(_LEAST_ROOM, _ROOM - (len(page.lines) - start))
        longest = _FACTS_BELOW_A_PROOF if with_proof else room
        has_folds |= add_listings(page, listings(supports), room, longest, is_hidden, opened)
        most = text.MOST_FACTS if "aggregated" in opened else _AGGREGATED_SHOWN
        text.add_beside(page, supports, explanation.may_aggregate, most)
    page.add()
    text.add_notes(page, explanation)
    if has_folds and page.flags:
        page.comment("+ marks a fold. --full opens all, and why explains a folded fact in turn.")
    elif has_folds:
        page.comment(
            "+ marks a fold. Follow its link, or without links its definition, to open it."
        )
    if not page.lines[-1]:
        page.lines.pop()
    return page
