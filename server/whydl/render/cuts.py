"""The pages of cuts and of blame. Their prose is in comments, so each is a file of ground facts."""

from typing import TYPE_CHECKING

from whydl.render.page import Page, about, count
from whydl.render.text import add_absence, add_assumed, add_facts
from whydl.render.tree import Formula, Label, Missing, Node, Repairing, Size
from whydl.render.why_not import repair_title
from whydl.results import Repair

if TYPE_CHECKING:
    from whydl.results import Blame, Cut


def cut_sentence(cut: "Cut") -> str:
    among = f" of {', '.join(cut.only)}" if cut.only else ""
    it = "them all" if (cut.answers or 1) > 1 else "it"
    if cut.cut is None and cut.proved:
        return f"Removing input facts{among} cannot end {it}."
    if cut.cut is None:
        return f"No set of input facts{among} that ends {it} was found, but one may exist."
    least = f"no {'cheaper' if cut.has_costs else 'smaller'} set does"
    doubt = "" if cut.proved else "it is not proved that "
    return f"Removing {count(len(cut.cut), 'fact')}{among} ends {it}, and {doubt}{least}."


def edits_of(cut: "Cut") -> list[tuple[str, Repair]]:
    """Each cut and then each repair as an edit, under a title of its own."""
    edits = [*(Repair((), each) for each in cut.cuts), *cut.repairs]
    numbers = [f" ({at + 1} of {len(edits)})" * (len(edits) > 1) for at in range(len(edits))]
    return [(repair_title(edit) + at, edit) for at, edit in zip(numbers, edits, strict=True)]


def cut_page(page: Page, cut: "Cut") -> Page:
    if cut.answers:
        page.heading(
            f"What would remove the {count(cut.answers, 'answer')} of ", Formula(cut.fact), "?"
        )
    else:
        page.heading("What would remove ", cut.fact if cut.holds else Missing(cut.fact), "?")
    if not cut.holds:
        add_absence(page, cut.fact, (), cut.answers is None)
        return page
    page.comment(cut_sentence(cut))
    if len(cut.cuts) > 1 or (cut.cuts and cut.cuts_complete):
        others = "there are no others" if cut.cuts_complete else "there may be more"
        page.comment(f"{count(len(cut.cuts), 'cut')}, none inside another, and {others}.")
    add_assumed(page, [*(fact for each in cut.cuts for fact in each), *cut.essential])
    for each in cut.doubts:
        page.comment("⚠ ", each.sentence("Removing facts"))
    if not cut.monotone:
        cause = (
            "An order-dependent feature" if cut.order_dependent else "A negation or an aggregate"
        )
        page.comment(f"{cause} takes part, so the answer is not monotone:")
        page.comment("removing an essential fact may not end it, and removing more may restore it.")
    for at, (edit, (add, remove)) in enumerate(edits_of(cut)):
        if remove:
            cost = f", cost {cut.costs[at]:,}" * cut.has_costs
            title = f"Cut{f' {at + 1}' * (len(cut.cuts) > 1)}: {count(len(remove), 'fact')}{cost}"
        else:
            title = f"{'Or add' if at else 'Add'} {count(len(add), 'input fact')}"
        heading = Repairing(f"{title}, checked by evaluation")
        heading.edit = edit
        page.add()
        # A derived fact is written nowhere, so no editor could remove it.
        page.heading(str(heading) if any(fact.is_assumed for fact in remove) else heading)
        add_facts(page, remove)
        if any(fact.also_at for fact in remove):
            page.comment("A fact that stands in several places must be removed from each.")
        for fact in add:
            page.comment("+ ", Missing(fact), remarks=[Label(fact.label or "")])
    page.add()
    doubt = "" if cut.essential_proved else " found so far; there may be more"
    if cut.essential:
        page.heading(f"Essential, in every support: {count(len(cut.essential), 'fact')}{doubt}")
        add_facts(page, cut.essential)
    else:
        page.comment(f"No essential fact{doubt or ': none is in every support'}.")
    return page


def blame_page(page: Page, blame: "Blame") -> Page:
    total = count(blame.answers, "answer")
    page.heading(f"What is most to blame for the {total} of ", Formula(blame.fact), "?")
    if not blame.answers:
        add_absence(page, blame.fact, (), ground=False)
        return page
    fact = f"fact of {', '.join(blame.only)}" if blame.only else "input fact"
    if blame.ranking:
        page.comment(f"Beside each {fact} are the answers that are lost without it alone.")
    else:
        page.comment(f"No {fact} {'is' if blame.proved else 'was found to be'} to blame alone.")
    add_assumed(page, (each.fact for each in blame.ranking))
    for doubt in blame.doubts:
        page.comment("⚠ ", doubt.sentence("Removing facts"))
    if not blame.proved:
        cause = "a limit stopped the search" if blame.stopped else "not every fact could be tried"
        page.comment(f"The order is not proved, since {cause}.")
    page.add()
    page.table(
        Node(
            [fact, "."],
            [Size(count(lost, "answer") + " (not checked)" * (not checked)), *about(fact)],
        )
        for fact, lost, _, checked in blame.ranking
    )
    if page.flags and blame.has_more:
        page.comment("--limit N lists up to N, and --limit 0 all.")
    return page
