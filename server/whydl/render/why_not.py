"""Why a fact does not hold, as a page."""

from collections.abc import Sequence

from whydl.base.budget import Budget
from whydl.render.brief.folded_trees import Reasons, main_finding
from whydl.render.brief.page import add_fold_advice
from whydl.render.page import Page, about, count
from whydl.render.steps import barrier_words, differing_column, lack, whole_attempt
from whydl.render.text import add_near_misses
from whydl.render.tree import Formula, Label, Missing, Node, Part, Repairing, is_written
from whydl.results import Attempt, Fact, Repair, WhyNot


def _absence(result: WhyNot) -> str:
    return "It does not hold" if result.ground else "It has no answer"


def why_not_sentence(result: WhyNot) -> str:
    if result.holds:
        return "It holds." if result.ground else "It has answers."
    absent = _absence(result)
    if not result.attempts and result.barriers:
        return f"{absent}."
    if not result.attempts:
        return f"{absent}: no input fact matches it, and no rule derives its relation."
    return f"{absent}. The closest instance of each rule follows."


def why_not_page(
    page: Page,
    result: WhyNot,
    brief: bool = False,
    hide: Sequence[str] = (),
    budget: Budget | None = None,
) -> Page:
    """With `brief`, the cause, the repairs and the closest attempt lead, and `hide` is folded."""
    page.heading("Why not ", result.fact if result.holds else Missing(result.fact), "?")
    is_brief = brief and result.closest is not None
    page.comment(_absence(result) + "." if is_brief else why_not_sentence(result))
    if result.holds:
        if page.flags:
            page.comment("whydl why says why.")
        return page
    add_findings(page, result, brief)
    if is_brief:
        _add_repairs(page, result, brief)
        _add_briefly(page, result, Reasons(hide, budget))
        return page
    for attempt in result.attempts:
        _add_attempt(page, attempt, whole_attempt(_without_near_rows(attempt)))
    _add_repairs(page, result, brief)
    return page


def _without_near_rows(attempt: Attempt) -> Attempt:
    """Programs read the full form, so it gains no lines but comments."""
    findings = (
        each._replace(near_row=None, attempt=each.attempt and _without_near_rows(each.attempt))
        for each in attempt.findings
    )
    return attempt._replace(findings=tuple(findings))


def add_findings(page: Page, result: WhyNot, with_cause: bool) -> None:
    """The sentences that come before the attempts."""
    for barrier in result.barriers:
        page.comment(*barrier_words(barrier), ".")
    add_near_misses(page, result.near_misses)
    if row := result.near_row:
        page.comment(row.fact, f" holds, and {differing_column(row)}.")
    if with_cause and result.closest is not None and not result.barriers:
        closest = result.attempts[result.closest]
        # A repair that fills a gap, or lies deeper than the attempts go, is a better cause.
        if not (result.repairs and (result.gaps or _goes_on(closest, result.depth))):
            _add_cause(page, closest)
    for gap in result.gaps:
        have = "all" if gap.having == gap.others else f"{gap.having:,} of the"
        page.comment("No input fact matches ", Missing(gap.missing), ",")
        page.comment(f"  though one does for {have} {gap.others:,} others in {gap.like}.")


def _add_cause(page: Page, attempt: Attempt) -> None:
    """The last of the main literals, which in a large program is screens below the question."""
    if not (cause := main_finding(attempt)):
        return
    above = None
    while not cause.in_general and cause.attempt and (below := main_finding(cause.attempt)):
        above, attempt, cause = cause, cause.attempt, below
    rule: list[Part] = ["the rule at ", attempt.rule] if is_written(attempt.rule) else ["the query"]
    lead = "Likeliest cause: "
    if cause.status == "blocked" and cause.fact:
        page.comment(lead, cause.fact, " holds,")
        page.comment("  and ", *rule, " forbids it.")
    elif cause.in_general and cause.is_for_any:
        page.comment(lead, Formula(cause.in_general), f" is {lack(cause)}")
        page.comment("  for any values that the rest of ", *rule, " allows.")
        if above:
            page.comment("  So ", Missing(above.text), " is not derived.")
    elif cause.status == "missing" and not cause.undefined:
        absence = " does not hold," if cause.barriers else f" is {lack(cause)},"
        page.comment(lead, Missing(cause.in_general or cause.text), absence)
        page.comment("  and ", *rule, " needs it.")
    else:
        fault = " has no value," if cause.undefined else " is false,"
        page.comment(lead, Formula(cause.undefined or cause.text), fault)
        end = ", so no input can help." if cause.is_hopeless else "."
        page.comment("  in ", *rule, ", for ", Formula(attempt.head), end)
    for barrier in cause.barriers[:1]:
        page.comment("  ", *barrier_words(barrier), ".")
    for fact, difference in cause.near_misses[:1]:
        page.comment("  ", fact, f" differs by {difference}.")
    if cause.near_row:
        page.comment("  ", cause.near_row.fact, f" {differing_column(cause.near_row)}.")


def repair_title(repair: Repair) -> str:
    """What a repair does, in a line."""
    edits = [
        f"{verb} {_some(facts)}"
        for verb, facts in zip(("add", "remove"), repair, strict=True)
        if facts
    ]
    title = " and ".join(edits)
    return title[0].upper() + title[1:]


def _some(facts: Sequence[Fact]) -> str:
    return ", ".join(facts) if len(facts) < 3 else f"{facts[0]} and {len(facts) - 1} more"


def _add_repairs(page: Page, result: WhyNot, brief: bool) -> None:
    """The full form ends in a file of facts to add, so a repair that also removes is a comment."""
    removals = [repair for repair in result.repairs if repair.remove]
    repairs = result.repairs if brief else [r for r in result.repairs if not r.remove] + removals
    if not (result.stopped or (result.repairs if brief else result.suggestions)):
        page.add()
        edits = "add or remove" if brief else "add"
        gave_up = any(doubt.reason != "given" for doubt in result.doubts)
        within = "" if gave_up else f", within {result.depth} rules"
        page.comment(f"Found no input facts to {edits} that make it hold{within}.")
    for number, (add, remove) in enumerate(repairs):
        page.add()
        ways = [f"without {count(len(remove), 'input fact')}"] * bool(remove)
        ways += [f"with {count(len(add), 'more input fact')}"] * bool(add)
        title = Repairing(f"{'Or' if number else 'It would hold'} {' and '.join(ways)} (checked):")
        title.edit = repair_title(repairs[number])
        page.heading(title)
        if not remove:
            page.table(Node([Missing(fact), "."], [Label(fact.label or "")]) for fact in add)
            continue
        for fact in remove:
            page.comment("- ", fact, remarks=about(fact))
        for fact in add:
            page.comment("+ ", Missing(fact), remarks=[Label(fact.label or "")])
    for doubt in result.doubts:
        page.comment("⚠ ", doubt.sentence("A repair" if result.repairs else "An edit of the input"))
    if result.stopped:
        page.add()
        page.comment("A limit stopped the search for input facts that would make it hold.")


def _add_attempt(page: Page, attempt: Attempt, tree: Node, lead: str = "By") -> None:
    page.add()
    if attempt.findings:
        if is_written(attempt.rule):
            page.heading(f"{lead} the rule at ", attempt.rule)
        page.table([tree], "  ")
    elif not is_written(attempt.rule):
        page.comment("Its equalities contradict each other.")
    else:
        page.comment("The rule at ", attempt.rule, " derives only ", Formula(attempt.head), ".")


def _add_briefly(page: Page, result: WhyNot, reasons: Reasons) -> None:
    assert result.closest is not None
    closest = result.attempts[result.closest]
    others = [each for each in result.attempts if each is not closest]
    tree = reasons.attempt(closest, "closest")
    _add_attempt(page, closest, tree, "It comes closest by" if others else "By")
    if _goes_on(closest, result.depth):
        how = "--depth N follows it further" if page.flags else "ask why not of the last fact"
        page.comment(f"The way goes on below {count(result.depth, 'rule')}; {how}.")
    if others:
        page.add()
        page.heading("The other rule" if len(others) == 1 else f"The {len(others)} other rules")
        page.table(reasons.in_a_line_each(others, "rule"))
    add_fold_advice(page)


def _goes_on(attempt: Attempt, depth: int) -> bool:
    """Whether the main literals end at a derived fact only because the depth was reached."""
    main = main_finding(attempt)
    if main and main.attempt:
        return _goes_on(main.attempt, depth - 1)
    return bool(main and main.derived and depth <= 1)
