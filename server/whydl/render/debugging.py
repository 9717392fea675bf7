"""Profiles, uses and differences, as pages and as JSON objects."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import groupby, starmap, takewhile

from whydl.problems import Span
from whydl.render.brief.abridging import abridged
from whydl.render.objects import Object, doubts, inputs, present
from whydl.render.page import Page, about, count, first_rows
from whydl.render.text import add_absence
from whydl.render.tree import Advice, Label, Link, Missing, Node, Part
from whydl.results import Fact, Location
from whydl.results.debugging import Cause, Diff, Profile, RuleEdit, RuleProfile, Uses

_RULE_COLUMNS = 56
_WHOLE_RULE = 80
_WHOLE_HEAD = 30
_NAMES = 5
_PUNCTUATION = re.compile(r'"(?:[^"\\]|\\.)*"|:-|[][(){},]')
_ALL = "--full lists all"
_LEAST_SECONDS = 0.01
_UNKNOWN = {
    "stopped": "not finished",
    "not evaluated": "cannot be evaluated",
    "given": "its relation is given",
    "subsumption": "a subsumption, which only removes facts",
    "eqrel": "the rules of eqrel",
}


def _place(span: Span) -> Location:
    return Location(span.file, span.line)


def _linked(page: Page, rule: str, place: Part) -> list[Part]:
    """A rule's place may be past an editor's right edge, so there its head leads to it too."""
    name, bracket, rest = rule.partition("(")
    if isinstance(place, Location) and not page.flags:
        return [Link(name, place), bracket + rest]
    return [rule]


def dry_words(rule: RuleProfile) -> str:
    """Why the literal where a rule runs dry leaves nothing."""
    assert rule.dry
    return {
        "empty": "its relation is empty",
        "no match": "no match gets past this",
        "head": "the body matches, but no such fact has a value and is kept",
    }[rule.dry.reason]


def profile_page(page: Page, profile: Profile, most: int | None = None) -> Page:
    """Each section has `most` rules at most. A count leads to the page of the rule's facts."""

    def section(title: str, rules: Sequence[RuleProfile], is_timed: bool = False) -> None:
        def figure(rule: RuleProfile) -> str:
            facts = "" if rule.unknown else count(rule.derives or 0, "fact")
            return f"{rule.seconds:.2f} s" if is_timed else facts

        def rows(rule: RuleProfile) -> Node:
            # The figure comes first, since the rule may run past the edge.
            lead, place = figure(rule), _place(rule.span)
            link = Link(lead, ("rule", rule.text, (rule.file, str(rule.line))))
            text = _linked(page, abridged(rule.text, _RULE_COLUMNS), place)
            code = [lead if is_timed or rule.unknown else link, " " * (width - len(lead)), *text]
            facts = count(rule.derives, "fact") if is_timed and rule.derives is not None else None
            lines = [Node(code, [facts, _UNKNOWN.get(rule.unknown or ""), place])]
            if rule.dry and not is_timed:
                elsewhere = _place(rule.dry.span) if rule.dry.span[:2] != rule.span[:2] else None
                literal = abridged(rule.dry.text, _RULE_COLUMNS - 2)
                lines.append(Node([" " * width, literal], [dry_words(rule), elsewhere], "fails"))
            return Node((), children=lines, kind="table")

        if rules:
            page.add()
            page.heading(title if is_timed else f"{title}: {count(len(rules), 'rule')}")
            width = max(len(lead) + 2 * bool(lead) for lead in map(figure, rules[:most]))
            page.table(first_rows(map(rows, rules), len(rules), most, title, _ALL))

    page.heading("What does each rule derive?")
    if profile.stopped:
        page.comment(f"⚠ Not finished: the work ended while {profile.stopped.activity}.")
    if not profile.rules:
        page.comment("The program has no rules.")
    section("Slowest", [r for r in profile.slowest() if r.seconds >= _LEAST_SECONDS], True)
    # An empty relation is often only the effect of another rule that runs dry.
    dry = [(rule.dry.reason == "empty", rule) for rule in profile.rules if rule.dry]
    section("No facts", [rule for _, rule in sorted(dry, key=lambda each: each[0])])
    fruitful = [rule for rule in profile.rules if rule.derives]
    if most and len(fruitful) > most:
        fruitful.sort(key=lambda rule: -(rule.derives or 0))
    section("Some facts", fruitful)
    section("Not counted", [rule for rule in profile.rules if rule.unknown])
    return page


def profile_objects(profile: Profile) -> Iterator[Object]:
    for rule in profile.rules:
        yield {
            "file": rule.file,
            "line": rule.line,
            "rule": rule.text,
            "derives": rule.derives,
            "seconds": round(rule.seconds, 6),
            **present(
                empty_at=rule.empty_at,
                empty_line=rule.dry and rule.dry.span.line,
                empty_because=rule.dry and rule.dry.reason,
                unknown=rule.unknown,
                stopped=profile.stopped and profile.stopped.reason,
            ),
        }


def uses_page(page: Page, uses: Uses, most: int | None) -> Page:
    def section(title: str, facts: Sequence[Fact], hold: bool = True) -> None:
        def row(fact: Fact) -> Node:
            return Node([fact if hold else Missing(fact), "."], [Label(fact.label or "")])

        page.add()
        page.heading(title)
        advice = "--answers N lists N, and --answers 0 all"
        page.table(first_rows(map(row, facts), len(facts), most, title, advice))

    page.heading("What is ", uses.fact if uses.holds else Missing(uses.fact), " used for?")
    if not uses.holds:
        add_absence(page, uses.fact, ())
        return page
    kind = "An input fact" if uses.fact.is_input else "A derived fact"
    page.comment(kind, remarks=about(uses.fact))
    if uses.fact.also_at:
        page.comment("It stands in several places, so deleting one of them changes nothing.")
    if uses.problems:
        page.comment("⚠ What cannot be evaluated is left out, and may depend on it too.")
    for doubt in uses.doubts:
        page.comment("⚠ ", doubt.sentence("It"))
    if uses.used_by:
        section(f"It helps to derive {count(len(uses.used_by), 'fact')}", uses.used_by)
    else:
        page.add()
        is_in_part = any(doubt.reason == "given" for doubt in uses.doubts)
        which = "rule instance that was evaluated" if is_in_part else "rule instance"
        page.comment(f"No {which} has it as a positive atom.")
    copies = len(uses.fact.also_at) + 1
    without = "Without it" if copies == 1 else f"Without it in all {copies:,} places"
    if uses.lost:
        section(f"{without}, {_answers(len(uses.lost))} lost", uses.lost)
    if uses.gained:
        section(f"{without}, {_answers(len(uses.gained))} gained", uses.gained, hold=False)
    if uses.fact.is_input and not (uses.lost or uses.gained):
        page.add()
        if uses.stopped:
            page.comment(f"What would change without it is unknown: the work was {uses.stopped}.")
        elif uses.failure:
            page.comment(f"Without it, the program has no model: {uses.failure}.")
        elif uses.doubts:
            page.comment("What would change without it is unknown.")
        else:
            page.comment("Without it, no answer changes.")
    return page


def _answers(number: int) -> str:
    return f"{count(number, 'answer')} {'is' if number == 1 else 'are'}"


def uses_object(uses: Uses, most: int | None) -> Object:
    lists = {"used_by": uses.used_by, "lost": uses.lost, "gained": uses.gained}
    known = {name: facts for name, facts in lists.items() if facts is not None}
    return {
        "fact": uses.fact,
        "holds": uses.holds,
        **{name: list(facts[:most]) for name, facts in known.items()},
        "totals": {name: len(facts) for name, facts in known.items()},
        "inputs": inputs([uses.fact]),
        **present(
            failure=uses.failure,
            in_part=bool(uses.problems),
            doubts=doubts(uses.doubts),
            stopped=uses.stopped and uses.stopped.reason,
        ),
    }


def unexplained(diff: Diff) -> Iterator[tuple[Fact, str]]:
    """The answers that changed, and whose causes were not sought."""
    sought = {(change.fact, change.change) for change in diff.changes}
    for facts, change in (diff.removed, "removed"), (diff.added, "added"):
        yield from ((fact, change) for fact in facts if (fact, change) not in sought)


def diff_page(
    page: Page,
    diff: Diff,
    most: int | None,
    old_place: Callable[[Location], Part],
    brief: bool = False,
) -> Page:
    """Below a heading. `most` bounds each list.

    With `brief`, a rule that was edited in place is one edit, and not a removal and an addition.
    """

    def size(cause: Cause) -> str:
        twice = sum(r.change == "added" and _lists_both(cause, r) for r in cause.rules)
        return count(sum(map(len, cause)) - brief * twice, "edit")

    def cause_rows(cause: Cause) -> list[Node]:
        return list(_cause_rows(page, cause, old_place, brief))

    rule_edits = diff.rule_edits - brief * diff.edited_in_place
    edits = f"{count(diff.fact_edits, 'edit')} of facts and {rule_edits:,} of rules"
    if diff:
        page.comment(
            f"{count(len(diff.removed), 'answer')} removed and {len(diff.added):,} added,"
            f" after {edits}."
        )
    elif diff.unknown:
        page.comment(f"Whether any answer differs is unknown, after {edits}.")
    else:
        page.comment(f"No answer differs, after {edits} that the answers depend on.")
    for doubt in diff.doubts:
        page.comment("⚠ ", doubt.sentence())
    if diff.problems:
        page.comment("⚠ Some queries cannot be compared, and are left out.")
    for names, which in (diff.only_old, "old"), (diff.only_new, "new"):
        if names:
            others = f" and {len(names) - _NAMES:,} more" * (len(names) > _NAMES)
            page.comment(f"Only the {which} version has {', '.join(names[:_NAMES])}{others}.")
    by_cause: defaultdict[Cause | None, list[Node]] = defaultdict(list)
    for fact, change, cause in diff.changes:
        by_cause[cause].append(_answer_row(fact, change))
    for number, (cause, answers) in enumerate(by_cause.items()):
        page.add()
        if cause is None:
            page.heading("No cause was found among the edits")
            if all(doubt.reason == "given" for doubt in diff.doubts):
                page.comment(
                    "They may depend on the order of rules, on ord, or on a functor's code."
                )
            page.table(answers)
            continue
        page.heading(f"Because of {size(cause)}, checked by evaluation")
        if cause in diff.unproved:
            advice = Advice(" With --timeout it goes on for that long.")
            page.comment("Fewer may do: the search for a minimal cause gave up.", advice)
        rows = cause_rows(cause)
        page.table([*first_rows(rows, len(rows), most, f"cause {number}", _ALL), *answers])
    if diff.unknown:
        page.add()
        page.heading(f"Effect unknown: {size(diff.unknown)}")
        # Edits of rules are few, and a long list of facts must not push them out of sight.
        page.table(cause_rows(diff.unknown._replace(added=(), removed=())))
        facts = cause_rows(diff.unknown._replace(rules=()))
        page.table(first_rows(facts, len(facts), most, "unknown", _ALL))
    if rest := len(diff.added) + len(diff.removed) - len(diff.changes):
        page.add()
        page.heading(f"Cause not sought: {count(rest, 'answer')}")
        if diff.stopped:
            page.comment(f"The search was {diff.stopped}.")
        elif page.flags:
            page.comment("--answers N finds N causes, and a QUERY picks the answers.")
        changed = starmap(_answer_row, unexplained(diff))
        page.table(first_rows(changed, rest, most, "not sought", _ALL))
    return page


def _answer_row(fact: Fact, change: str) -> Node:
    if change == "added":
        return Node(["  ", fact], ["now holds", Label(fact.label or "")], "holds")
    return Node(["  ", Missing(fact)], ["no longer holds", Label(fact.label or "")], "fails")


def _lists_both(cause: Cause, rule: RuleEdit) -> bool:
    """Whether the cause has the other form of an edited rule too."""
    other = rule.counterpart
    return any(other and (r.change, r.span) == (other.change, other.span) for r in cause.rules)


def _cause_rows(
    page: Page, cause: Cause, old_place: Callable[[Location], Part], brief: bool
) -> Iterator[Node]:
    def row(sign: str, rule: RuleEdit, words: str) -> Node:
        other, place = rule.counterpart, _place(rule.span)
        at = old_place(place) if rule.change == "removed" else place
        text = _where_it_differs(rule.text, other.text) if other else rule.text
        return Node([sign, *_linked(page, text, at)], [words, at])

    for fact in cause.removed:
        places = map(old_place, filter(None, [fact.location, *fact.also_at]))
        yield Node(["- ", Missing(fact), "."], ["fact removed", *places, Label(fact.label or "")])
    for fact in cause.added:
        yield Node(["+ ", fact, "."], ["fact added", *about(fact)])
    for rule in cause.rules:
        other, is_listed = rule.counterpart, _lists_both(cause, rule)
        if brief and other:
            if rule.change == "added" or not is_listed:
                yield from _edited_rows(page, rule, other, is_listed, old_place)
            continue
        what = "declaration" if rule.change == "changed" else "rule"
        yield row("- " if rule.change == "removed" else "+ ", rule, f"{what} {rule.change}")
        if other and other.text == rule.text and not (is_listed and rule.change == "added"):
            yield from _spelt_out_rows(rule, other)
        elif other and not is_listed:
            words = "it was" if other.change == "removed" else "it is now"
            yield row("  ", other._replace(counterpart=rule), words)


def _edited_rows(
    page: Page,
    rule: RuleEdit,
    other: RuleEdit,
    needs_both: bool,
    old_place: Callable[[Location], Part],
) -> Iterator[Node]:
    """A rule's head, and the literals that only one of its forms has.

    Unless the cause `needs_both` forms, only the `rule`'s own removal or addition was checked.
    """
    old, new = sorted([rule, other], key=lambda form: form.change == "added")
    before, after, at = _pieces(old.text), _pieces(new.text), _place(new.span)
    half = "by its new form" if rule is new else "by losing its old form"
    head = after[0] if len(after[0]) <= _WHOLE_HEAD else f"{after[0].partition('(')[0]}(…)"
    remarks: list[Part | None] = ["rule edited", at, None if needs_both else half]
    yield Node(["~ ", *_linked(page, f"{head} :- …", at)], remarks)
    if old.text == new.text:
        yield from _spelt_out_rows(old, new)
    for tag, *ends in SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        if tag != "equal":
            was = old_place(_place(old.span))
            yield from (Node([f"    - {each}"], [was]) for each in before[ends[0] : ends[1]])
            yield from (Node([f"    + {each}"]) for each in after[ends[2] : ends[3]])


def _spelt_out_rows(*forms: RuleEdit) -> Iterator[Node]:
    """For two forms of a rule that read the same."""
    before, after = (each.spelt_out for each in sorted(forms, key=lambda f: f.change == "added"))
    yield Node(["  …"], ["it reads the same; a macro, a type, an inline rule or an .init differs"])
    for own, other, words in (before, after, "it stood for"), (after, before, "it now stands for"):
        if own:
            yield Node([f"  {_where_it_differs(own, other or own)}"], [f"{words} this"])


def _where_it_differs(rule: str, other: str) -> str:
    """A long rule without most of the start and the end that it shares with its other form."""
    if max(len(rule), len(other)) <= _WHOLE_RULE or rule == other or ":-" not in rule:
        return rule
    own, theirs = _pieces(rule), _pieces(other)

    def shared(one: Iterable[str], two: Iterable[str]) -> int:
        return len([*takewhile(lambda pair: pair[0] == pair[1], zip(one, two, strict=False))])

    start = shared(own, theirs)
    end = len(own) - shared(reversed(own[start:]), reversed(theirs[start:]))
    head = f"{rule.partition('(')[0]}(…)" if start and "(" in own[0] else own[0]
    start = max(start, 1)
    body = [*["…"][: start > 1], *own[start:end], *["…"][: max(start, end) < len(own)]]
    return f"{head} :- {', '.join(key for key, _ in groupby(body))}"


def _pieces(rule: str) -> list[str]:
    """Its heads, and then each part of its body that stands between commas."""
    pieces: list[str] = []
    start = depth = 0
    for found in _PUNCTUATION.finditer(rule):
        depth += (found[0] in ("(", "[", "{")) - (found[0] in (")", "]", "}"))
        if not depth and found[0] == ("," if pieces else ":-"):
            pieces.append(rule[start : found.start()].strip())
            start = found.end()
    return [*pieces, rule[start:].strip().removesuffix(".")]


def diff_objects(diff: Diff) -> Iterator[Object]:
    totals = {"added": len(diff.added), "removed": len(diff.removed)}
    shared = {"totals": totals, **present(doubts=doubts(diff.doubts))}
    for fact, change, cause in diff.changes:
        found = {"cause": None, "unexplained": True} if cause is None else _cause(cause)
        found |= present(unproved=cause in diff.unproved)
        yield {"fact": fact, "change": change, **found, **shared}
    stopped = present(stopped=diff.stopped and diff.stopped.reason)
    for fact, other in unexplained(diff):
        yield {"fact": fact, "change": other, "cause": None, **shared, **stopped}
    if diff.unknown:
        yield {"fact": None, "change": "unknown", **_cause(diff.unknown), **shared}


def _cause(cause: Cause) -> Object:
    rules = [{"file": rule.file, "line": rule.line, "change": rule.change} for rule in cause.rules]
    return {
        "cause": {"added": cause.added, "removed": cause.removed, "rules": rules},
        "inputs": inputs([*cause.added, *cause.removed]),
    }
