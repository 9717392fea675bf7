"""Why a fact does not hold, as a page."""

import os
from collections.abc import Collection, Iterator, Sequence
from math import inf

from whydl.base.values import Dialect, format_value
from whydl.render.page import (
    Fold,
    Missing,
    Page,
    Part,
    Row,
    about,
    count,
    is_written,
    remarks,
    standing,
)
from whydl.render.text import add_near_misses, key_name, proof_rows
from whydl.results import Attempt, Barrier, Fact, Finding, Proof, Repair, WhyNot

_SIGNS = {"holds": "✓ ", "open": "? "}
# In the brief form: the lines of an attempt and of a blocker's proof that are shown whole, the
# literals that hold in the question's own rule, and the rules that get a line.
_SHORT_TREE = 14
_SHORT_PROOF = 8
_HOLDING_SHOWN_AT_THE_TOP = 4
_MOST_RULES = 8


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
    page: Page, result: WhyNot, brief: bool = False, opened: Collection[str] = ()
) -> Page:
    """With `brief`, the cause, repairs and closest attempt lead. `opened` has the keys of folds."""
    page.heading("Why not ", result.fact if result.holds else Missing(result.fact), "?")
    is_brief = brief and result.closest is not None
    page.comment(_absence(result) + "." if is_brief else why_not_sentence(result))
    if result.holds:
        if page.flags:
            page.comment("whydl why says why.")
        return page
    for barrier in result.barriers:
        page.comment(*barrier_words(barrier), ".")
    add_near_misses(page, result.near_misses)
    if brief and result.closest is not None and not result.barriers:
        closest = result.attempts[result.closest]
        # A repair says more than the way to it, if it fills a gap or lies below the way's end.
        if not (result.repairs and (result.gaps or _goes_on(closest, result.depth))):
            _add_cause(page, closest)
    for gap in result.gaps:
        have = "all" if gap.having == gap.others else f"{gap.having:,} of the"
        page.comment("No input fact matches ", Missing(gap.missing), ",")
        page.comment(f"  though one does for {have} {gap.others:,} others in {gap.like}.")
    if is_brief:
        _add_repairs(page, result, brief)
        _add_briefly(page, result, opened)
        return page
    for attempt in result.attempts:
        _add_attempt(page, attempt, _Tree(attempt, "", None))
    _add_repairs(page, result, brief)
    return page


def _main(attempt: Attempt) -> Finding | None:
    return next((finding for finding in attempt.findings if finding.is_main), None)


def _add_cause(page: Page, attempt: Attempt) -> None:
    """Where the main way ends, which in a large program is screens below the question."""
    if not (cause := _main(attempt)):
        return
    above = None
    while not cause.in_general and cause.attempt and (below := _main(cause.attempt)):
        above, attempt, cause = cause, cause.attempt, below
    rule: list[Part] = ["the rule at ", attempt.rule] if is_written(attempt.rule) else ["the query"]
    lead = "Likeliest cause: "
    if cause.status == "blocked" and cause.fact:
        page.comment(lead, cause.fact, " holds,")
        page.comment("  and ", *rule, " forbids it.")
    elif cause.in_general and cause.is_for_any:
        page.comment(lead, f"{cause.in_general} is {_lack(cause)}")
        page.comment("  for any values that the rest of ", *rule, " allows.")
        if above:
            page.comment("  So ", Missing(above.text), " is not derived.")
    elif cause.status == "missing" and not cause.undefined:
        absence = " does not hold," if cause.barriers else f" is {_lack(cause)},"
        page.comment(lead, Missing(cause.in_general or cause.text), absence)
        page.comment("  and ", *rule, " needs it.")
    else:
        fault = f"{cause.undefined} has no value" if cause.undefined else f"{cause.text} is false"
        page.comment(lead, fault, ",")
        page.comment("  in ", *rule, ", for ", attempt.head, ".")
    for barrier in cause.barriers[:1]:
        page.comment("  ", *barrier_words(barrier), ".")
    for fact, difference in cause.near_misses[:1]:
        page.comment("  ", fact, f" differs by {difference}.")


def _lack(missing: Finding) -> str:
    if missing.is_given:
        return "not in the given run"
    return "not derived" if missing.derived else "not in the input"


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
        page.comment(
            f"Found no input facts to {edits} that make it hold, within {result.depth} rules."
        )
    for number, (add, remove) in enumerate(repairs):
        page.add()
        ways = [f"without {count(len(remove), 'input fact')}"] * bool(remove)
        ways += [f"with {count(len(add), 'more input fact')}"] * bool(add)
        page.heading(f"{'Or' if number else 'It would hold'} {' and '.join(ways)} (checked):")
        if not remove:
            page.table(([Missing(fact), "."], remarks(fact.label)) for fact in add)
            continue
        for fact in remove:
            page.comment("- ", *remarks(fact, *about(fact)[::2]))
        for fact in add:
            page.comment("+ ", *remarks(Missing(fact), fact.label))
    if result.stopped:
        page.add()
        page.comment("A limit stopped the search for input facts that would make it hold.")


def _add_attempt(page: Page, attempt: Attempt, tree: "_Tree", lead: str = "By") -> None:
    page.add()
    if attempt.findings:
        if is_written(attempt.rule):
            page.heading(f"{lead} the rule at ", attempt.rule)
        page.table([(["  ", Missing(attempt.head)], []), *tree.rows])
    elif not is_written(attempt.rule):
        page.comment("Its equalities contradict each other.")
    else:
        page.comment("The rule at ", attempt.rule, f" derives only {attempt.head}.")


def _add_briefly(page: Page, result: WhyNot, opened: Collection[str]) -> None:
    has_folds, others = False, list[tuple[str, Attempt]]()
    ranked = sorted(enumerate(result.attempts), key=lambda pair: pair[0] != result.closest)
    for number, attempt in ranked:
        key = f"rule {number}"
        if number == result.closest or key in opened:
            tree = _Tree(attempt, key, None)
            if len(tree.rows) > _SHORT_TREE or _ends_in_a_guess(attempt):
                tree = _Tree(attempt, key, opened)
            is_first = number == result.closest and len(result.attempts) > 1
            _add_attempt(page, attempt, tree, "It comes closest by" if is_first else "By")
            has_folds |= tree.has_folds
            if _goes_on(attempt, result.depth):
                how = (
                    "--depth N follows it further" if page.flags else "ask why not of the last fact"
                )
                page.comment(f"The way goes on below {count(result.depth, 'rule')}; {how}.")
        else:
            others.append((key, attempt))
    if others:
        page.add()
        page.heading("The other rule" if len(others) == 1 else f"The {len(others)} other rules")
        others.sort(key=lambda pair: len(_failing(pair[1])) or inf)
        shown = (
            others if "rules" in opened or len(others) <= _MOST_RULES + 1 else others[:_MOST_RULES]
        )
        page.table(_in_a_line(*pair) for pair in shown)
        if len(shown) < len(others):
            page.add(Fold.of("rules", f"+ {len(others) - len(shown)} more rules"))
    if has_folds or any(attempt.findings for _, attempt in others):
        page.add()
        how = (
            "--full opens all"
            if page.flags
            else "Follow its link, or without links its definition, to open it"
        )
        page.comment(f"+ marks a fold. {how}.")


def _ends_in_a_guess(attempt: Attempt) -> bool:
    main = _main(attempt)
    return bool(main.attempt and _ends_in_a_guess(main.attempt) if main else _failing(attempt))


def _goes_on(attempt: Attempt, depth: int) -> bool:
    """Whether the main way ends at a derived fact only because it is this deep."""
    main = _main(attempt)
    if main and main.attempt:
        return _goes_on(main.attempt, depth - 1)
    return bool(main and main.derived and depth <= 1)


def _failing(attempt: Attempt) -> list[Finding]:
    return [finding for finding in attempt.findings if finding.status not in _SIGNS]


def _in_a_line(key: str, attempt: Attempt) -> Row:
    if not attempt.findings:
        return [f"  derives only {attempt.head}"], remarks(attempt.rule)
    failing = _failing(attempt)
    if not failing:
        return [Fold.of(key, "+"), " derivable, but kept out"], remarks(attempt.rule)
    first = next((finding for finding in failing if finding.is_main), failing[0])
    more = f"and {len(failing) - 1} more" if len(failing) > 1 else None
    return [Fold.of(key, "+"), " ✗ ", _subject(first)], remarks(more, attempt.rule)


def barrier_words(barrier: Barrier) -> list[Part]:
    if barrier.file is not None:
        name = os.path.basename(barrier.file)
        return [f"{name} is there, but {barrier.relation} has no .input at ", barrier.location]
    if barrier.fact is None:
        size = f"{barrier.relation} had {count(barrier.limit or 0, 'fact')} or more"
        return [f".limitsize ended the recursion once {size}, so it may be incomplete"]
    if barrier.kind == "subsumed":
        return [barrier.fact, " subsumes it, by the rule at ", barrier.location]
    took = f" took the key {key_name(barrier.columns)}, by the choice domain at "
    return [barrier.fact, took, barrier.location]


class _Tree:
    """The rows below an attempt's head. Unless `opened` is None, all but the main way is folded."""

    def __init__(self, attempt: Attempt, key: str, opened: Collection[str] | None) -> None:
        self._opened = opened
        self.has_folds = False
        self.rows = list(self._rows(attempt, "  ", key, True))

    def _is_folded(self, key: str) -> bool:
        is_folded = self._opened is not None and key not in self._opened
        self.has_folds |= is_folded
        return is_folded

    def _rows(self, attempt: Attempt, indent: str, key: str, is_top: bool = False) -> Iterator[Row]:
        findings = list(enumerate(attempt.findings))
        fine = [finding for _, finding in findings if finding.status in _SIGNS]
        is_many = len(fine) > (_HOLDING_SHOWN_AT_THE_TOP if is_top else 1) and _failing(attempt)
        if is_many and self._is_folded(f"{key} holding"):
            names = ", ".join(dict.fromkeys(each.fact.relation for each in fine if each.fact))
            fold = Fold.of(f"{key} holding", f"+ {len(fine)} do not fail")
            yield [indent + "├─ ", fold], remarks(names)
            findings = [pair for pair in findings if pair[1].status not in _SIGNS]
        if self._opened is not None:
            # With the main way last, the rest of each rule stands beside its head.
            findings.sort(key=lambda pair: pair[1].is_main)
        for position, (place, finding) in enumerate(findings, 1):
            branch, below = ("└─ ", "   ") if position == len(findings) else ("├─ ", "│  ")
            code = [indent + branch, _SIGNS.get(finding.status, "✗ "), _subject(finding)]
            own = f"{key}.{place}"
            # What lies below the cause is a guess, unless it shows a fact that is kept out.
            is_aside = finding.attempt and not (
                finding.is_main and (_main(finding.attempt) or not _failing(finding.attempt))
            )
            if is_aside and self._is_folded(own):
                yield [*code, " ", Fold.of(own, "+")], _note(finding)
                continue
            yield code, _note(finding)
            yield from self._below(finding, indent + below, own)

    def _below(self, finding: Finding, indent: str, key: str) -> Iterator[Row]:
        for barrier in finding.barriers:
            yield [indent + "  ! ", *barrier_words(barrier)], []
        for fact, difference in finding.near_misses:
            yield [indent + "  ≈ ", fact], remarks(f"differs by {difference}", fact.location)
        if finding.status == "blocked" and finding.fact:
            fact, rule = finding.fact, finding.proof.node(0).rule if finding.proof else None
            yield [indent + "└─ ", fact], remarks("holds", *standing(fact), fact.location or rule)
        if finding.proof:
            yield from self._proof(finding.proof, indent + " ", key)
        if finding.condition:
            for fact in finding.condition.facts:
                yield [indent + "  · ", fact], about(fact)
        if finding.attempt:
            yield from self._rows(finding.attempt, indent, key)

    def _proof(self, proof: Proof, indent: str, key: str) -> Iterator[Row]:
        rows = proof_rows(proof, with_places=True)[1:]
        is_folded = len(rows) > _SHORT_PROOF and self._is_folded(key)
        for code, note in proof_rows(proof, 1, True)[1:] if is_folded else rows:
            yield [indent, *code], note
        if is_folded:
            yield [indent + "  ", Fold.of(key, "+ the rest of its proof")], []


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
        return remarks(_lack(finding), finding.label)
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
    return remarks(words.get(finding.status), detail, condition and condition.remark)
