"""The text of the pages, and the proof graphs."""

from contextlib import nullcontext
from typing import Any

from whydl.base.budget import Budget
from whydl.explain.explanation import Explanation
from whydl.lsp.worker import searching
from whydl.lsp.worker.debugging_pages import DEBUGGING, add_problems
from whydl.lsp.worker.listing_pages import LISTINGS, Fields, window
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.page_content import content
from whydl.lsp.worker.protocol import Content, Options, Topic
from whydl.questions.table import WHY, question_named
from whydl.render import text
from whydl.render.brief.folded_trees import Reasons
from whydl.render.graph import Box, add_tree, folded_graph
from whydl.render.page import Page, count, shown_parts
from whydl.render.steps import GOES_ON
from whydl.render.tree import Formula
from whydl.results import Blame, Cut, WhyNot

_EXPLANATIONS_PER_PAGE = 10
_PROOFS_ALWAYS_DRAWN = 10
# Once it has a new support to show, a page waits no longer than this for the rest.
_SECONDS_FOR_THE_REST = 3.0
_SECONDS_TO_PROVE_SMALLEST = 10.0


def write(cache: ModelCache, topic: Topic, options: Options, budget: Budget) -> Content:
    page = Page(cache.name, opened=options.opened, notation=cache.model.notation)
    fields = _WRITERS.get(topic.kind, _write_question)(cache, page, topic, options, budget)
    return content(page, topic.kind in (*LISTINGS, "rule"))._replace(**fields)


def result_of(cache: ModelCache, topic: Topic, options: Options, budget: Budget) -> Any:
    """The result of a question in the table, for those answers that the page's filter keeps."""
    question = question_named(topic.kind)
    assert question
    typed = options.filter.strip() if question.on_lists else ""
    kept = searching.filtered(cache, topic.subject, typed, budget) if typed else None
    return cache.result(question, topic, options, budget, kept)


def _write_question(
    cache: ModelCache, page: Page, topic: Topic, options: Options, budget: Budget
) -> Fields:
    """The page of any question in the table that needs no writer of its own."""
    question = question_named(topic.kind)
    assert question
    result = result_of(cache, topic, options, budget)
    if question.on_lists and options.filter.strip():
        page.comment(f"Only the answers with the filter {options.filter.strip()} count here.")
    question.page(page, result, cache.settings(question, options, budget=budget))
    add_problems(cache, page, question.outcome(result).problems)
    if question.about == "program":
        return {"holds": True}
    answers, ranks = cache.answers(topic.subject, budget), isinstance(result, Cut | Blame)
    return {
        "holds": len(answers) > 0,
        "fact": str(answers[0]) if len(answers) == 1 else None,
        "removable": result.relations if ranks else (),
        "more": options.limit + min(4 * options.limit, 100) if ranks and result.has_more else None,
        "assumed": getattr(result, "assumed", ()),
    }


def _write_why(
    cache: ModelCache, page: Page, topic: Topic, options: Options, budget: Budget
) -> Fields:
    """A search goes on from where the last page left it. Several answers get a few supports."""
    model, answers = cache.model, cache.answers(topic.subject, budget)
    query, settings = answers.query, cache.settings(WHY, options, budget=budget)
    if not answers:
        page.comment("Why ", Formula(query.text), "?")
        near_misses = model.near_misses(query, budget=budget)
        text.add_absence(page, query.text, near_misses, model.is_ground(query))
        return {}
    if len(answers) == 1:
        search = extend(cache.search(answers[0], options, budget), options.limit, budget)
        WHY.page(page, search, settings)
        more = None if search.complete or search.doubt else _next_limit(len(search.supports))
        return {"holds": True, "fact": str(search.fact), "more": more, "assumed": search.assumed}
    shown, around, where = window(len(answers), options.offset, _EXPLANATIONS_PER_PAGE)
    page.comment(Formula(query.text), f" has {count(len(answers), 'answer')}{where}.")
    searches = [cache.search(fact, options, budget) for fact in answers[shown]]
    for search in searches:
        page.add()
        with budget.within(_SECONDS_FOR_THE_REST / 3):
            WHY.page(page, extend(search, options.limit // 3, budget), settings)
    more = None if all(s.complete or s.doubt for s in searches) else _next_limit(options.limit)
    assumed = tuple(sorted({name for search in searches for name in search.assumed}))
    return {"holds": True, "more": more, "assumed": assumed, **around}


_WRITERS = LISTINGS | DEBUGGING | {"why": _write_why}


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


def draw(cache: ModelCache, fact: str, options: Options, budget: Budget) -> dict[str, Any]:
    """The result of `whydl.proofs`, but with paths where the server will put URIs."""
    reasons = Reasons(cache.hide, budget)
    if not cache.answers(fact, budget):
        return _draw_attempt(cache, cache.why_not(fact, budget), reasons)
    search = extend(cache.search(fact, options, budget), options.limit, budget)
    proofs: list[dict[str, Any]] = []
    # An earlier request may have taken the same search much further.
    for support in text.in_page_order(search.supports)[: options.limit]:
        # Drawing thousands of proofs takes seconds, which a cancelled request must not.
        if len(proofs) >= _PROOFS_ALWAYS_DRAWN and budget.is_spent():
            break
        nodes = _nodes(cache, folded_graph(support.proof, reasons))
        proofs.append({"root": 0, "support": list(map(str, support.facts)), "nodes": nodes})
    return {
        "fact": str(search.fact),
        "summary": text.summary(search, is_brief=True),
        "proofs": proofs,
        "complete": search.complete and len(proofs) == len(search.supports),
    }


def _draw_attempt(cache: ModelCache, result: WhyNot, reasons: Reasons) -> dict[str, Any]:
    summary = "It does not hold, so it has no proof."
    drawn = {"fact": result.fact, "summary": summary, "proofs": [], "complete": True}
    if result.closest is not None and (closest := result.attempts[result.closest]).findings:
        add_tree(boxes := list[Box](), reasons.attempt(closest, ""))
        drawn["summary"] = f"{summary} This is the rule instance that comes closest."
        drawn["attempt"] = {"root": 0, "support": [], "nodes": _nodes(cache, boxes)}
    return drawn


def _nodes(cache: ModelCache, boxes: list[Box]) -> list[dict[str, Any]]:
    steps = (box for box in boxes if box.is_open and box.kind == "derived")
    rules = {boxes[at].node: box.location for box in steps if box.location for at in box.children}
    shown = shown_parts(cache.model.notation, (box.node for box in boxes), rules)
    return [_node(cache, box) | {"shown": box.text(shown)} for box in boxes]


def _node(cache: ModelCache, box: Box) -> dict[str, Any]:
    at = box.location
    return {
        "text": box.text(),
        "kind": box.kind,
        "status": box.node.status,
        "label": GOES_ON if box.cut_off else box.label,
        "place": at and {"uri": at.file, "line": at.line, "text": cache.name(at)},
        "children": box.children,
        "open": box.is_open,
        "hidden": box.is_hidden,
        "run": box.run and {"steps": box.run[0], "from": box.run[1]},
    }
