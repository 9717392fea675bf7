"""Quick looks at the answers, for hovers."""

import re
from collections.abc import Sequence
from contextlib import suppress

from whydl.base.budget import Budget, Stopped
from whydl.explain.explanation import Explanation
from whydl.lsp.client.hover_size import COLUMNS, ROWS
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.protocol import Glimpse, Options, Preview
from whydl.lsp.worker.render_pages import blockers
from whydl.render import text
from whydl.render.brief.abridging import abridged
from whydl.render.brief.folding import hider
from whydl.render.brief.glance import Glance, glance
from whydl.render.page import Page
from whydl.render.why_not import why_not_page
from whydl.results import Fact, WhyNot

_HOVER_SECONDS = 0.2
_HOVER_ANSWERS = 5
_HOVER_SUPPORTS = 10
_HOVER_FACTS = 6
# More than a hover holds, since it may leave out the literals that hold.
_WHY_NOT_LINES = 4 * ROWS
# The lines that may be left for supports, beside all else that is in the hover.
_GLANCE_ROWS = (10, 9, 8, 6, 5, 4, 3)


def peek(cache: ModelCache, question: str, trees: str, budget: Budget) -> Preview:
    budget.shorten(_HOVER_SECONDS)
    answers = cache.answers(question, budget)
    is_ground = cache.model.is_ground(answers.query)
    if not answers:
        with suppress(Stopped):
            result = _closest_first(cache.why_not(question, budget))
            lines = _with_few_remarks(why_not_page(Page(cache.name), result))
            shown = tuple(abridged(line, COLUMNS) for line in lines[:_WHY_NOT_LINES])
            blocking = tuple(dict.fromkeys(blockers(result.attempts)))[:_HOVER_ANSWERS]
            return Preview(0, is_ground, (), shown, blocking)
        return Preview(0, is_ground, ())
    searches = [cache.search(fact, Options(trees), budget) for fact in answers[:_HOVER_ANSWERS]]
    for search in searches:
        if is_ground:
            search.more(max(_HOVER_SUPPORTS - len(search.supports), 0), budget)
        elif not search.supports:
            search.more(1, budget)
    glimpses = tuple(_glimpse(cache, search, is_ground) for search in searches)
    return Preview(len(answers), is_ground, glimpses)


def _closest_first(result: WhyNot) -> WhyNot:
    """A hover is cut off after a few lines, so the likeliest cause must lead."""
    if not (at := result.closest):
        return result
    attempts = result.attempts
    return result._replace(attempts=(attempts[at], *attempts[:at], *attempts[at + 1 :]), closest=0)


def _with_few_remarks(page: Page) -> list[str]:
    """The lines below the heading, each with only its first remark and the mark of a given fact."""
    lines = page.lines
    for mark in page.marks:
        if mark.kind != "location" and "// " in (rest := lines[mark.line][mark.end :]):
            first, *others = rest.split(" · ")
            kept = [first, *(remark for remark in others if remark == "given")]
            lines[mark.line] = lines[mark.line][: mark.end] + " · ".join(kept)
    return [re.sub(r"  +// (?=[^\"]*$)", "  // ", line) for line in lines[2:] if line]


def _glimpse(cache: ModelCache, search: Explanation, is_ground: bool) -> Glimpse:
    supports, label = text.in_page_order(search.supports), search.fact.label
    glances: list[Glance] = []
    premises: Sequence[Fact] = ()
    if supports:
        proof, premises = supports[0].proof, supports[0].facts
        label = proof.node(proof.root).label
        if len(premises) > _HOVER_FACTS:
            premises = [*map(proof.source.fact, proof.source.children(proof.root))]
        for rows in _GLANCE_ROWS if is_ground else ():
            if not glances or len(glances[-1].lines) > rows:
                glances.append(glance(supports, hider(cache.hide), rows, COLUMNS))
    return Glimpse(
        str(search.fact),
        label,
        text.summary(search),
        search.conditional,
        tuple(glances),
        len(supports[0]) if supports else None,
        tuple(map(str, premises)),
        frozenset(str(fact) for fact in [search.fact, *premises] if fact.is_given),
    )
