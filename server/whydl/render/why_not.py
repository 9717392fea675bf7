"""Why a fact does not hold, as a page."""

from collections.abc import Iterator

from whydl.base.values import Dialect, format_value
from whydl.render.page import Missing, Page, Part, Row, about, count, is_written, remarks, standing
from whydl.render.text import add_near_misses, key_name
from whydl.results import Attempt, Barrier, Finding, WhyNot

_SIGNS = {"holds": "✓ ", "open": "? "}


def why_not_sentence(result: WhyNot) -> str:
    if result.holds:
        return "It holds." if result.ground else "It has answers."
    absent = "It does not hold" if result.ground else "It has no answer"
    if not result.attempts and result.barriers:
        return f"{absent}."
    if not result.attempts:
        return f"{absent}: no input fact matches it, and no rule derives its relation."
    return f"{absent}. The closest instance of each rule follows."


def why_not_page(page: Page, result: WhyNot) -> Page:
    page.comment("Why not ", result.fact if result.holds else Missing(result.fact), "?")
    page.comment(why_not_sentence(result))
    if result.holds:
        if page.flags:
            page.comment("whydl why says why.")
        return page
    for barrier in result.barriers:
        page.comment(*barrier_words(barrier), ".")
    add_near_misses(page, result.near_misses)
    for attempt in result.attempts:
        page.add()
        if attempt.findings:
            if is_written(attempt.rule):
                page.comment("By the rule at ", attempt.rule)
            page.table([(["  ", Missing(attempt.head)], []), *_rows(attempt, "  ")])
        elif not is_written(attempt.rule):
            page.comment("Its equalities contradict each other.")
        else:
            page.comment("The rule at ", attempt.rule, f" derives only {attempt.head}.")
    for number, facts in enumerate(result.suggestions):
        page.add()
        lead = "Or with" if number else "It would hold with"
        page.comment(f"{lead} {count(len(facts), 'more input fact')} (checked):")
        page.table(([Missing(fact), "."], remarks(fact.label)) for fact in facts)
    if result.stopped:
        page.add()
        page.comment("A limit stopped the search for input facts that would make it hold.")
    elif not result.suggestions:
        page.add()
        page.comment(f"Found no input facts to add that make it hold, within {result.depth} rules.")
    return page


def barrier_words(barrier: Barrier) -> list[Part]:
    if barrier.fact is None:
        size = f"{barrier.relation} had {count(barrier.limit or 0, 'fact')} or more"
        return [f".limitsize ended the recursion once {size}, so it may be incomplete"]
    if barrier.kind == "subsumed":
        return [barrier.fact, " subsumes it, by the rule at ", barrier.location]
    took = f" took the key {key_name(barrier.columns)}, by the choice domain at "
    return [barrier.fact, took, barrier.location]


def _rows(attempt: Attempt, indent: str) -> Iterator[Row]:
    for position, finding in enumerate(attempt.findings, 1):
        branch, below = ("└─ ", "   ") if position == len(attempt.findings) else ("├─ ", "│  ")
        yield [indent + branch, _SIGNS.get(finding.status, "✗ "), _subject(finding)], _note(finding)
        inner = indent + below
        for barrier in finding.barriers:
            yield [inner + "  ! ", *barrier_words(barrier)], []
        for fact, difference in finding.near_misses:
            note = remarks(f"differs by {difference}", fact.location)
            yield [inner + "  ≈ ", fact], note
        if finding.status == "blocked" and finding.fact:
            yield (
                [inner + "└─ ", finding.fact],
                remarks("holds", *standing(finding.fact), finding.fact.location),
            )
        if finding.condition:
            for fact in finding.condition.facts:
                yield [inner + "  · ", fact], about(fact)
        if finding.attempt:
            yield from _rows(finding.attempt, inner)


def _subject(finding: Finding) -> Part:
    if finding.status == "missing":
        return Missing(finding.text)
    return finding.fact if finding.status == "holds" and finding.fact else finding.text


def _note(finding: Finding) -> list[Part]:
    if finding.status == "holds" and finding.fact:
        return about(finding.fact)
    if finding.undefined:
        return [f"{finding.undefined} has no value"]
    if finding.status == "missing" and finding.attempt:
        is_kept_out = all(each.status == "holds" for each in finding.attempt.findings)
        return remarks(
            "derivable, but kept out" if is_kept_out else "not derived",
            finding.attempt.rule,
            finding.label,
        )
    if finding.status == "missing" and finding.barriers and not finding.derived:
        return remarks("does not hold", finding.label)
    if finding.status == "missing":
        return remarks("not derived" if finding.derived else "not in the input", finding.label)
    words = {"blocked": "blocked", "fails": "false", "open": "needs the missing values"}
    condition, detail = finding.condition, ""
    if condition and condition.kind == "aggregate":
        detail = f"over {count(condition.fact_count, 'fact')}"
        if finding.status == "fails":
            value = (
                "nothing"
                if condition.value is None
                else format_value(condition.value, Dialect.SOUFFLE)
            )
            detail = f"it gives {value}, {detail}"
    elif condition and condition.kind == "draw" and finding.status == "fails":
        detail = "it drew nothing" if condition.value is None else f"it drew {condition.value}"
    return remarks(words.get(finding.status), detail)
