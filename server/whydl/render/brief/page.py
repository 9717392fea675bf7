"""The brief page: one proof with its rules, and then the supports."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from whydl.render import text
from whydl.render.brief.folded_trees import FoldedProof, rule_rows
from whydl.render.brief.folding import Folding, hider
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
    page: Page, explanation: "Explanation", with_proof: bool = True, hide: Sequence[str] = ()
) -> Page:
    """The supports found so far. `hide` has patterns of the relations to fold."""
    start = len(page.lines)
    text.add_title(page, explanation.fact, explanation.holds)
    if not explanation.holds:
        text.add_absence(page, explanation.fact, explanation.near_misses)
        return page
    page.comment(text.summary(explanation))
    supports = text.in_page_order(explanation.supports)
    is_hidden = hider(hide)
    if supports and with_proof and (proof := supports[0].proof).source.rule(0) is not None:
        page.add()
        page.heading("Proof" if len(supports) == 1 else "Proof of the smallest support listed")
        tree = page.table([FoldedProof(proof, Folding(proof, is_hidden)).tree()])
        page.add()
        page.heading("Its rules")
        page.table(rule_rows(tree))
    if supports:
        page.add()
        room = max(_LEAST_ROOM, _ROOM - (len(page.lines) - start))
        longest = _FACTS_BELOW_A_PROOF if with_proof else room
        add_listings(page, listings(supports), room, longest, is_hidden)
        text.add_beside(page, supports, explanation.may_aggregate, _AGGREGATED_SHOWN)
    text.add_notes(page, explanation)
    add_fold_advice(page)
    return page


def add_fold_advice(page: Page) -> None:
    if page.has_folds:
        page.add()
        in_editor = "Follow its link, or without links its definition, to open it"
        page.comment(f"+ marks a fold. {'--full opens all' if page.flags else in_editor}.")
