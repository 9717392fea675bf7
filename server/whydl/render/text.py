"""Explanations and memberships as pages.

Prose is in comments, so a page without proofs is a file of ground facts.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from whydl.render.page import MOST_FACTS, Page, about, count, fact_row, first_rows
from whydl.render.steps import Absence, whole_proof
from whydl.render.tree import Advice, Formula, Missing, Node
from whydl.results import Fact, NearMiss, Proof, Support

if TYPE_CHECKING:
    from whydl.explain.explanation import Explanation
    from whydl.results import Membership

_MOST_AGGREGATED = 10
_MOST_NAMES = 3
CONDITIONS_NOTE = (
    "Negations and aggregates are judged on the whole input, and add no fact to a support."
)


def summary(explanation: "Explanation", is_brief: bool = False) -> str:
    """One sentence: how many supports there are, and whether that is all of them.

    The brief form names the class of proof tree only if the user chose another than the default.
    """
    found = count(
        len(explanation.supports), "minimal support" if explanation.minimal else "support"
    )
    if explanation.complete:
        state = f"{found}, and there are no others"
    elif explanation.doubt:
        state = f"{found}, as far as the run shows"
    elif explanation.has_more:
        state = f"{found}, and there are more"
    else:
        state = f"{found} so far; there may be more"
    is_plain = is_brief and explanation.trees == "unambiguous"
    notes = [] if is_plain else [f"{explanation.trees} proof trees"]
    if explanation.smallest and explanation.supports:
        notes.append("smallest first" if explanation.proved else "the last not proved smallest")
    return f"{state} ({', '.join(notes)})." if notes else f"{state}."


def explanation_page(
    page: Page, explanation: "Explanation", absence: Absence | None = None
) -> Page:
    """The supports found so far, with proofs, smallest first."""
    add_title(page, explanation.fact, explanation.holds)
    if not explanation.holds:
        add_absence(page, explanation.fact, explanation.near_misses)
        return page
    add_summary(page, explanation)
    for number, support in enumerate(in_page_order(explanation.supports), 1):
        add_support(page, number, support, True, explanation.may_aggregate, absence)
    return page


def in_page_order(supports: Sequence[Support]) -> list[Support]:
    return sorted(supports, key=len)


def add_title(page: Page, fact: Fact, holds: bool = True) -> None:
    page.heading("Why ", fact if holds else Missing(fact), "?")
    if fact.label:
        page.comment(fact.label)


def add_summary(page: Page, explanation: "Explanation") -> None:
    page.comment(summary(explanation))
    add_assumed(page, (fact for each in explanation.supports for fact in each.facts))
    add_limits(page, explanation)
    if explanation.conditional:
        page.comment(CONDITIONS_NOTE)


def add_assumed(page: Page, facts: Iterable[Fact]) -> None:
    """Name the relations of those facts that are leaves only because they were assumed."""
    if names := [*dict.fromkeys(fact.relation for fact in facts if fact.is_assumed)]:
        rest = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
        page.comment(f"Derived facts are assumed: {', '.join(names[:_MOST_NAMES])}{rest}.")
        if page.flags:
            page.comment("--assume none goes down to the input.")


def add_limits(page: Page, explanation: "Explanation") -> None:
    if (bounds := explanation.bounds) and not explanation.proved:
        which = "smallest" if len(explanation.supports) == 1 else "next smallest"
        page.comment(f"The {which} support has from {bounds.lower:,} to {bounds.best:,} facts.")
    if explanation.doubt:
        page.comment(f"The list is not proved complete: {explanation.doubt}.")
    elif page.flags and explanation.stopped:
        page.comment(f"The search was {explanation.stopped}.")
        if explanation.stopped.reason == "effort":
            page.comment("With --timeout SECONDS it goes on for that long.")
    elif page.flags and not explanation.complete:
        page.comment("--limit N lists up to N, and --limit 0 all.")


def add_absence(
    page: Page, question: str, near_misses: Iterable[NearMiss], ground: bool = True
) -> None:
    page.comment(Missing(question), " does not hold." if ground else " has no answer.")
    add_near_misses(page, near_misses)
    if page.flags:
        page.comment("whydl why-not says what is missing.")


def add_near_misses(page: Page, near_misses: Iterable[NearMiss]) -> None:
    for fact, difference in near_misses:
        page.comment("Did you mean ", fact, f"? It holds, and differs by {difference}.")


def add_support(
    page: Page,
    number: int,
    support: Support,
    proof: bool,
    may_aggregate: bool,
    absence: Absence | None = None,
) -> None:
    page.add()
    page.heading(f"Support {number}: {count(len(support), 'fact')}{doubt_about(support)}")
    add_facts(page, support.facts)
    if not (may_aggregate and add_aggregated(page, [support])) and not support.facts:
        _add_needs_no_fact(page, support.proof)
    if proof:
        page.add()
        add_proof(page, support.proof, absence)


def doubt_about(support: Support) -> str:
    unproved = "" if support.proved else " (the best found, not proved smallest)"
    return unproved + " (unchecked)" * support.unchecked


def add_aggregated(page: Page, supports: Sequence[Support], most: int = _MOST_AGGREGATED) -> bool:
    """Add the input facts behind the proofs' aggregates, as comments. False if there are none."""
    behind = [support.proof.source.aggregated() for support in supports]
    if facts := list(dict.fromkeys(fact for each in behind for fact in each.facts)):
        whose = "Its" if len(supports) == 1 else "Their"
        least = "" if all(each.whole for each in behind) else "at least "
        page.comment(f"{whose} aggregates rest on {least}{count(len(facts), 'input fact')}:")
        rows = (Node([fact], about(fact), "counted", kind="prose") for fact in facts)
        page.table(first_rows(rows, len(facts), most, "aggregated", "--json lists them"))
    return bool(facts)


def _add_needs_no_fact(page: Page, proof: Proof) -> None:
    last = proof.node(next(at for at in range(len(proof)) if not proof.source.children(at)))
    since = [part for each in last.conditions for part in (", ", Formula(each.text))]
    words = [" needs no fact", *([", since ", *since[1:]] if since else [])]
    page.comment(last.fact, *words, remarks=[last.rule])


def add_facts(page: Page, facts: Sequence[Fact]) -> None:
    page.table(map(fact_row, facts[:MOST_FACTS]))
    if len(facts) > MOST_FACTS:
        page.comment(f"… and {len(facts) - MOST_FACTS:,} more", Advice("; --json lists all"))


def add_proof(page: Page, proof: Proof, absence: Absence | None = None) -> None:
    page.table([whole_proof(proof, absence=absence)], "  ")


def membership_sentence(membership: "Membership") -> str:
    fact, trees, offending = membership.fact, membership.trees, membership.offending
    tree = "proof tree" if trees == "any" else f"{trees} proof tree"
    if membership.reason == "proof":
        return f"Yes: these facts are exactly the leaves of one {tree}."
    if membership.reason == "stopped":
        return "Unknown: a limit stopped the search."
    if membership.reason == "not-in-input":
        others = f", nor {'is' if len(offending) == 2 else 'are'} {len(offending) - 1} more"
        return f"No: {offending[0]} is not in the input{others if len(offending) > 1 else ''}."
    if membership.reason == "no-tree":
        return f"No: the set derives {fact}, but no {tree} uses all of it and nothing else."
    whole = "" if membership.holds else ", and nor does the whole input"
    return f"No: the set does not derive {fact}{whole}."


def membership_page(page: Page, membership: "Membership") -> Page:
    fact = membership.fact if membership.holds else Missing(membership.fact)
    page.comment(
        f"Is this set of {count(len(membership.candidate), 'fact')} a support of ", fact, "?"
    )
    page.comment(membership_sentence(membership))
    add_assumed(page, membership.candidate)
    if membership.conditional:
        page.comment(CONDITIONS_NOTE)
    if membership.offending:
        page.add()
        if membership.reason == "no-tree":
            page.comment("No proof over the set can use:")
            add_facts(page, membership.offending)
        else:
            page.comment("Not in the input:")
            page.table(Node([Missing(fact), "."]) for fact in membership.offending[:MOST_FACTS])
    if membership.proof:
        page.add()
        add_facts(page, membership.candidate)
        page.add()
        add_proof(page, membership.proof)
    return page
