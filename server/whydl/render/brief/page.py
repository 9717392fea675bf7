"""The brief page: one proof with its rules, and then the supports."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from whydl.base.budget import Budget
from whydl.render import text
from whydl.render.brief.folded_trees import Reasons, in_pieces, rule_rows
from whydl.render.brief.support_lists import add_listings, listings, without_supersets
from whydl.render.page import Page, first_rows

if TYPE_CHECKING:
    from whydl.explain.explanation import Explanation

# The lines of a page with no fold opened, about two screens. The last few are for its notes.
_ROOM = 70
_NOTES = 5
_LEAST_ROOM_FOR_SUPPORTS = 6
# The rules end at this line, so that the supports and what is said about them have room.
_END_OF_RULES = 50
_FACTS_OF_A_SUPPORT = 12
_AGGREGATED_SHOWN = 3


def brief_page(
    page: Page, explanation: "Explanation", hide: Sequence[str] = (), budget: Budget | None = None
) -> Page:
    """The supports found so far. `hide` has patterns of the relations to fold."""
    start = _length(page)
    text.add_title(page, explanation.fact, explanation.holds)
    if not explanation.holds:
        text.add_absence(page, explanation.fact, explanation.near_misses)
        return page
    reasons, found = Reasons(hide, budget), text.in_page_order(explanation.supports)
    supports = without_supersets(found)
    proof = explanation.first_proof
    if proof is None and supports:
        proof = supports[0].proof
    if proof is not None and not proof.source.is_leaf(proof.root):
        page.add()
        is_plain = len(supports) < 2 or proof is explanation.first_proof
        page.heading("Proof" if is_plain else "Proof of the smallest support listed")
        rules = rule_rows(page.table(in_pieces(reasons.proof(proof))))
        page.add()
        page.heading("Its rules")
        most = max(1, _END_OF_RULES - _length(page) + start)
        page.table(first_rows(rules, len(rules), most, "rules"))
    page.add()
    page.heading(text.summary(explanation, is_brief=True))
    if more := len(found) - len(supports):
        verb = "adds" if more == 1 else "add"
        page.comment(f"Not listed: {more:,} that only {verb} facts to another.")
    text.add_assumed(page, (fact for each in supports for fact in each.facts))
    if reasons.has_absences:
        page.comment("The facts that stand below a negation are not part of a support.")
    if supports:
        # The input facts behind an aggregate lie below the level of an assumed fact.
        has_aggregated = explanation.may_aggregate and not explanation.assumed
        beside = (_AGGREGATED_SHOWN + 2) * has_aggregated
        room = max(_LEAST_ROOM_FOR_SUPPORTS, _ROOM - _NOTES - beside - _length(page) + start)
        lists = listings(supports)
        add_listings(page, lists, room, _FACTS_OF_A_SUPPORT, reasons.is_hidden)
        if has_aggregated:
            text.add_aggregated(page, supports, _AGGREGATED_SHOWN)
    text.add_limits(page, explanation)
    add_fold_advice(page)
    return page


def _length(page: Page) -> int:
    return sum(node.kind != "table" for block in page.blocks for node, _ in block.walk())


def add_fold_advice(page: Page) -> None:
    if page.explains_folds and page.has_folds:
        page.add()
        in_editor = "Follow its link, or without links its definition, to open it"
        in_terminal = "Ask why or why-not of it, or use --full"
        page.comment(f"+ marks a fold. {in_terminal if page.flags else in_editor}.")
