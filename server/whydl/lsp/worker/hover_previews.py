"""Quick looks at the answers, for hovers."""

from contextlib import suppress

from whydl.base.budget import Budget, Stopped
from whydl.explain.explanation import Explanation
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.protocol import Glimpse, Options, Preview
from whydl.lsp.worker.render_pages import blockers
from whydl.render import text
from whydl.render.page import Page
from whydl.render.why_not import why_not_page

_HOVER_SECONDS = 0.2
_HOVER_ANSWERS = 5
_HOVER_SUPPORTS = 10
_HOVER_FACTS = 16
_HOVER_LINES = 16


def peek(cache: ModelCache, question: str, trees: str, budget: Budget) -> Preview:
    budget.shorten(_HOVER_SECONDS)
    answers = cache.answers(question, budget)
    is_ground = cache.model.is_ground(answers.query)
    if not answers:
        with suppress(Stopped):
            result = cache.why_not(question, budget)
            lines = _abridged(why_not_page(Page(cache.name), result))
            shown = lines[:_HOVER_LINES] + ["…"] * (len(lines) > _HOVER_LINES)
            blocking = tuple(dict.fromkeys(blockers(result.attempts)))[:_HOVER_ANSWERS]
            return Preview(0, is_ground, (), "\n".join(shown), blocking)
        return Preview(0, is_ground, ())
    searches = [cache.search(fact, Options(trees), budget) for fact in answers[:_HOVER_ANSWERS]]
    wanted = _HOVER_SUPPORTS if is_ground else 1
    for search in searches:
        if is_ground:
            search.more(max(wanted - len(search.supports), 0), budget)
        elif not search.supports:
            search.more(1, budget)
    return Preview(len(answers), is_ground, tuple(_glimpse(each, wanted) for each in searches))


def _abridged(page: Page) -> list[str]:
    """The lines below the heading, each with only its first remark and the mark of a given fact."""
    lines = page.lines
    for mark in page.marks:
        if mark.kind != "location" and "// " in (rest := lines[mark.line][mark.end :]):
            first, *others = rest.split(" · ")
            kept = [first, *(remark for remark in others if remark == "given")]
            lines[mark.line] = lines[mark.line][: mark.end] + " · ".join(kept)
    return "\n".join(lines[2:]).strip().split("\n")


def _glimpse(search: Explanation, wanted: int) -> Glimpse:
    shown = text.in_page_order(search.supports)[:wanted]
    supports = tuple((tuple(map(str, each.facts[:_HOVER_FACTS])), len(each)) for each in shown)
    facts = [search.fact, *(fact for each in shown for fact in each.facts[:_HOVER_FACTS])]
    label = search.fact.label
    if search.supports:
        proof = search.supports[0].proof
        label = proof.node(proof.root).label
    return Glimpse(
        str(search.fact),
        label,
        supports,
        len(search.supports),
        text.summary(search),
        search.conditional,
        frozenset(str(fact) for fact in facts if fact.is_given),
    )
