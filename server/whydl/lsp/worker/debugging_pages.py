"""The pages of a rule's facts, the profile and changes, and the count of each rule."""

import os

from whydl.base.budget import Budget, Stopped
from whydl.lsp.client.wording import for_editor
from whydl.lsp.worker import searching
from whydl.lsp.worker.listing_pages import Fields, window
from whydl.lsp.worker.model_cache import ROWS_AT_FIRST, ModelCache
from whydl.lsp.worker.protocol import ROWS_PER_PAGE, Options, RuleCount, Topic
from whydl.problems import Problem
from whydl.render import debugging
from whydl.render.page import Page, count, fact_row
from whydl.render.tree import Link, Node, Part
from whydl.results import Location

# How long the relations that no query needs are evaluated, for the counts and for the profile.
_SECONDS_FOR_COUNTS = 0.5
_SECONDS_FOR_A_PROFILE = 2.0
_CAUSES_PER_CLICK = 10


def rule_counts(cache: ModelCache, file: str, budget: Budget) -> list[RuleCount]:
    """For the rules of one file. At the time limit, those that are counted by then."""
    profiler = cache.profiler()
    spans = [span for span in profiler.spans if span.file == file]
    names = dict.fromkeys(name for span in spans for name in profiler.relations(span))
    try:
        searching.evaluate(cache, names, _SECONDS_FOR_COUNTS, budget)
        profiler.count(spans, budget)
    except Stopped as stopped:
        if stopped.reason == "cancelled":
            raise
    return [
        RuleCount(
            rule.span, rule.text, rule.derives, rule.seconds, rule.dry, rule.unknown == "given"
        )
        for rule in profiler.rules(spans)
    ]


def write_rule(
    cache: ModelCache, page: Page, topic: Topic, options: Options, budget: Budget
) -> Fields:
    """The page follows its rule when that moves and, if it is edited, stays on its line."""
    profiler, (file, line) = cache.profiler(), (*topic.facts, "", "")[:2]
    asked = int(line) if line.isdecimal() else 0
    here = profiler.rules([span for span in profiler.spans if span.file == file])
    fitting = [rule for rule in here if rule.text == topic.subject or rule.line == asked]
    if not fitting:
        page.comment("This rule is no longer in the program.")
        return {"holds": True}
    span = min(fitting, key=lambda r: (r.text != topic.subject, abs(r.line - asked))).span
    cache.model.evaluate(budget, profiler.relations(span))
    profiler.count([span], budget)
    (rule,) = profiler.rules([span])
    facts = rule.facts or ()
    shown, around, where = window(len(facts), options.offset, ROWS_PER_PAGE)
    page.comment(f"{count(len(facts), 'fact')} by the rule at ", Location(*span[:2]), f"{where}.")
    page.comment(rule.text if rule.facts is not None else "Its relation is given.")
    page.table(map(fact_row, facts[shown]))
    if rule.dry:
        page.add()
        page.comment("It runs dry at:")
        remarks: list[Part] = [debugging.dry_words(rule), Location(*rule.dry.span[:2])]
        page.table([Node([rule.dry.text], remarks, "fails")], "  ")
        if rule.dry.query:
            page.comment(Link("Why not?", Topic("whyNot", rule.dry.query)))
    return {"holds": True, "total": len(facts), **around}


def write_profile(
    cache: ModelCache, page: Page, topic: Topic, options: Options, budget: Budget
) -> Fields:
    profile = cache.profiler().profile(budget, None if options.thorough else _SECONDS_FOR_A_PROFILE)
    debugging.profile_page(page, profile)
    add_problems(cache, page, profile.problems)
    return {"holds": True, "is_partial": profile.stopped is not None}


def write_diff(
    cache: ModelCache, page: Page, topic: Topic, options: Options, budget: Budget
) -> Fields:
    old = cache.old_version(topic.subject, budget)

    def old_place(location: Location) -> Part:
        if old.present is None:
            return location
        return f"old {cache.file_name(old.present(location.file))}:{location.line}"

    asked = [options.filter] if options.filter.strip() else []
    diff = cache.model.diff(old.model, *asked, answers=options.limit, budget=budget)
    page.heading("What changed?")
    page.comment(f"Against {old.title}{''.join(f', for {each}' for each in asked)}.")
    if names := [cache.file_name(path) for path in old.untracked]:
        rest = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        page.comment(f"⚠ Not in that commit, and so taken as saved: {', '.join(names[:3])}{rest}.")
    debugging.diff_page(page, diff, ROWS_AT_FIRST, old_place, brief=True)
    add_problems(cache, page, diff.problems)
    has_more = len(diff.changes) < len(diff.added) + len(diff.removed)
    more = options.limit + _CAUSES_PER_CLICK if has_more else None
    return {"holds": True, "more": more}


def add_problems(cache: ModelCache, page: Page, problems: tuple[Problem, ...]) -> None:
    for number, problem in enumerate(problems):
        if not number:
            page.add()
        # The files of a commit are gone once they are read.
        file = problem.span.file if problem.span else ""
        can_open = file in cache.model.program.sources or os.path.exists(file)
        place = Location(*problem.span[:2]) if problem.span and can_open else None
        page.comment("⚠ ", for_editor(problem.message, cache.root), remarks=[place])


DEBUGGING = {"rule": write_rule, "profile": write_profile, "diff": write_diff}
