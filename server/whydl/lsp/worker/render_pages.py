"""The text of the pages, and the proof graphs."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from typing import Any, cast

from whydl.base.budget import Budget
from whydl.explain.explanation import Explanation
from whydl.lsp.worker.debugging_pages import DEBUGGING
from whydl.lsp.worker.listing_pages import LISTINGS, window
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.protocol import (
    Content,
    FactMark,
    FoldMark,
    LineRange,
    LinkMark,
    Options,
    Topic,
)
from whydl.provenance import Trees
from whydl.render import text
from whydl.render.brief.folding import hider
from whydl.render.brief.page import brief_page
from whydl.render.graph import FoldedNode, folded_graph
from whydl.render.page import Page, count
from whydl.render.why_not import why_not_page
from whydl.results import Attempt

_EXPLANATIONS_PER_PAGE = 10
_PROOFS_ALWAYS_DRAWN = 10
# What half of a laptop's screen shows.
_COLUMNS_IN_VIEW = 84
# Once it has a new support to show, a page waits no longer than this for the rest.
_SECONDS_FOR_THE_REST = 3.0
_SECONDS_TO_PROVE_SMALLEST = 10.0


def write(cache: ModelCache, topic: Topic, options: Options, budget: Budget) -> Content:
    page, model = Page(cache.name), cache.model
    if writer := (LISTINGS | DEBUGGING).get(topic.kind):
        fields = writer(cache, page, topic, options, budget)
        return _content(page, fields.pop("links", ()))._replace(**fields)
    query = cache.query(topic.subject, budget)
    answers = cache.answers(topic.subject, budget)
    holds = len(answers) > 0
    fact = str(answers[0]) if len(answers) == 1 else None
    if topic.kind == "whyNot":
        result = cache.why_not(topic.subject, budget)
        why_not_page(page, result, not options.full, options.opened)
        links = _link_to_why(page, set(blockers(result.attempts)))
        return _content(page, links)._replace(fact=fact, holds=holds)
    if topic.kind == "cut":
        only = [options.only] if options.only in model.program.relations else []
        cut = model.cut(answers[0] if fact else query, only=only, budget=budget)
        text.cut_page(page, cut)
        return _content(page)._replace(fact=fact, holds=holds, removable=cut.relations)
    if topic.kind == "isSupport":
        trees = cast(Trees, options.trees)
        text.membership_page(page, model.is_support(query, topic.facts, trees=trees, budget=budget))
    elif fact:
        search = extend(cache.search(answers[0], options, budget), options.limit, budget)
        _add_explanation(cache, page, search, options)
        more = None if search.complete else _next_limit(len(search.supports))
        return _content(page)._replace(fact=fact, holds=True, more=more)
    elif holds:
        return _explain_answers(cache, topic.subject, options, budget)
    else:
        page.comment(f"Why {query.text}?")
        near_misses = model.near_misses(query, budget=budget)
        text.add_absence(page, query.text, near_misses, model.is_ground(query))
    return _content(page)._replace(fact=fact, holds=holds)


def _add_explanation(cache: ModelCache, page: Page, search: Explanation, options: Options) -> None:
    if options.full:
        text.explanation_page(page, search)
    else:
        brief_page(page, search, True, cache.hide, options.opened)


def extend(search: Explanation, limit: int, budget: Budget) -> Explanation:
    """Carry a search on towards `limit` supports."""
    with budget.within(_SECONDS_TO_PROVE_SMALLEST) if search.smallest else nullcontext():
        if len(search.supports) < limit:
            search.more(1, budget)
        if len(search.supports) < limit and not search.stopped:
            with budget.within(_SECONDS_FOR_THE_REST):
                search.more(limit - len(search.supports), budget)
    return search


def _next_limit(shown: int) -> int:
    return shown + min(max(shown, 10), 100)


def _explain_answers(cache: ModelCache, query: str, options: Options, budget: Budget) -> Content:
    """A query with several answers: a few supports for each."""
    page, answers = Page(cache.name), cache.answers(query, budget)
    shown, around, where = window(len(answers), options.offset, _EXPLANATIONS_PER_PAGE)
    page.comment(f"{answers.query.text} has {count(len(answers), 'answer')}{where}.")
    searches = [cache.search(fact, options, budget) for fact in answers[shown]]
    for search in searches:
        page.add()
        with budget.within(_SECONDS_FOR_THE_REST / 3):
            _add_explanation(cache, page, extend(search, options.limit // 3, budget), options)
    more = None if all(search.complete for search in searches) else _next_limit(options.limit)
    return _content(page)._replace(holds=True, more=more, **around)


def blockers(attempts: Iterable[Attempt]) -> Iterator[str]:
    """The facts that block a negation."""
    for attempt in attempts:
        for finding in attempt.findings:
            if finding.status == "blocked" and finding.fact:
                yield str(finding.fact)
            if finding.attempt:
                yield from blockers([finding.attempt])


def _link_to_why(page: Page, facts: set[str]) -> Iterator[LinkMark]:
    for mark in page.marks:
        if (
            mark.text in facts
            and mark.kind != "missing"
            and "// " in page.lines[mark.line][mark.end :]
        ):
            page.lines[mark.line] += " · Why?"
            end = len(page.lines[mark.line]) + 1
            yield LinkMark(
                LineRange(mark.line + 1, end - len("Why?"), end), Topic("why", mark.text)
            )


def _content(page: Page, more_links: Iterable[LinkMark] = ()) -> Content:
    facts: list[FactMark] = []
    links, folds = list(more_links), []
    for line, start, end, kind, written, location in page.marks:
        at = LineRange(line + 1, start + 1, end + 1)
        if kind == "fold":
            folds.append(FoldMark(at, written))
        elif kind != "location":
            facts.append(FactMark(at, written, kind))
        elif location:
            target = os.path.abspath(location.file), location.line
            is_first = not links or links[-1].at.line != at.line
            if end > _COLUMNS_IN_VIEW and is_first and facts and facts[-1].at.line == at.line:
                # The link may be past the right edge, so the fact's name leads there too.
                own = facts[-1]
                length = len(re.split(r"[(,]", own.fact)[0])
                links.append(LinkMark(own.at._replace(end_column=own.at.column + length), target))
            links.append(LinkMark(at, target))
    headings = tuple(line + 1 for line in sorted(page.headings))
    return Content(page.text, tuple(facts), tuple(links), folds=tuple(folds), headings=headings)


def draw(cache: ModelCache, fact: str, options: Options, budget: Budget) -> dict[str, Any]:
    """The result of `whydl.proofs`, but with paths where the server will put URIs."""
    search = extend(cache.search(fact, options, budget), options.limit, budget)
    is_hidden = hider(cache.hide)
    proofs: list[dict[str, Any]] = []
    # An earlier request may have taken the same search much further.
    for support in text.in_page_order(search.supports)[: options.limit]:
        # Drawing thousands of proofs takes seconds, which a cancelled request must not.
        if len(proofs) >= _PROOFS_ALWAYS_DRAWN and budget.is_spent():
            break
        nodes = [_node(cache, node) for node in folded_graph(support.proof, is_hidden)]
        proofs.append({"root": 0, "support": list(map(str, support.facts)), "nodes": nodes})
    summary = text.summary(search) if search.holds else "It does not hold, so it has no proof."
    if search.conditional:
        summary += f" {text.CONDITIONS_NOTE}"
    return {
        "fact": str(search.fact),
        "summary": summary,
        "proofs": proofs,
        "complete": search.complete and len(proofs) == len(search.supports),
    }


def _node(cache: ModelCache, folded: FoldedNode) -> dict[str, Any]:
    node, is_open, is_hidden, run = folded
    at = None if node.kind == "condition" else node.location
    return {
        "text": node.text,
        "kind": node.kind,
        "label": "the proof goes on; explain this fact to follow it"
        if node.cut_off
        else node.label,
        "place": at and {"uri": at.file, "line": at.line, "text": cache.name(at)},
        "children": node.children,
        "open": is_open,
        "hidden": is_hidden,
        "run": run and {"steps": run[0], "from": run[1]},
    }
