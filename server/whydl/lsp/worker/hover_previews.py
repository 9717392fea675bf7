"""Quick looks at the answers, for hovers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from whydl.base.budget import Budget, Stopped
from whydl.explain.explanation import Explanation
from whydl.lsp.client.hover_size import COLUMNS
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.protocol import Glimpse, Options, Preview
from whydl.render import text
from whydl.render.brief.folded_trees import Reasons
from whydl.render.brief.glance import Glance, Glancer, cut_to
from whydl.render.page import Page
from whydl.render.why_not import add_findings
from whydl.results import Fact, WhyNot
from whydl.show.notation import Notation

_HOVER_SECONDS = 0.2
_HOVER_ANSWERS = 5
_HOVER_SUPPORTS = 10
_HOVER_FACTS = 6
# It leaves room on a fact's line for a link, or for branches and a verdict.
_FACT_COLUMNS = COLUMNS - 20
# The lines that may be left for supports, beside all else that is in the hover.
_GLANCE_ROWS = (10, 9, 8, 6, 5, 4, 3)


def peek(cache: ModelCache, question: str, trees: str, budget: Budget) -> Preview:
    budget.shorten(_HOVER_SECONDS)
    answers = cache.answers(question, budget)
    is_ground = cache.model.is_ground(answers.query)
    reasons = Reasons(cache.hide, budget)
    if not answers:
        with suppress(Stopped):
            return _absence(cache, question, cache.why_not(question, budget), reasons)
        return Preview(0, is_ground, ())
    searches = [cache.search(fact, Options(trees), budget) for fact in answers[:_HOVER_ANSWERS]]
    for search in searches:
        if is_ground:
            search.more(max(_HOVER_SUPPORTS - len(search.supports), 0), budget)
        elif not search.supports:
            search.more(1, budget)
    notation = cache.model.notation
    glimpses = tuple(_glimpse(notation, reasons, search, is_ground) for search in searches)
    facts = [fact for each in glimpses for fact in (each.fact, *each.premises * (not is_ground))]
    return Preview(len(answers), is_ground, glimpses, shown=notation.by_text(facts, _FACT_COLUMNS))


def _absence(cache: ModelCache, question: str, result: WhyNot, reasons: Reasons) -> Preview:
    page = Page(cache.name, notation=cache.model.notation, width=_FACT_COLUMNS)
    add_findings(page, result, with_cause=True)
    if result.closest is not None:
        page.table(reasons.attempt(result.attempts[result.closest], "").children)
    lines = page.laid_out(is_tagged=False)
    forms = tuple(_ever_shorter(lambda rows: cut_to(lines, rows, COLUMNS)))
    blockers = {str(line.node.parts[0]): None for line in lines if line.node.status == "blocker"}
    shown = cache.model.notation.by_text([question, *blockers], _FACT_COLUMNS)
    return Preview(0, result.ground, (), forms, tuple(blockers), shown)


def _ever_shorter(within: Callable[[int], Glance]) -> Iterator[Glance]:
    last = None
    for rows in _GLANCE_ROWS:
        if last is None or len(last) > rows:
            yield (last := within(rows))


def _glimpse(notation: Notation, reasons: Reasons, search: Explanation, is_ground: bool) -> Glimpse:
    supports, label = text.in_page_order(search.supports), search.fact.label
    glances: list[Glance] = []
    premises: Sequence[Fact] = ()
    if supports:
        proof, premises = supports[0].proof, supports[0].facts
        proof = proof if search.first_proof is None else search.first_proof
        label = proof.node(proof.root).label
        if len(premises) > _HOVER_FACTS:
            premises = [*map(proof.source.fact, proof.source.children(proof.root))]
        if is_ground:
            glances += _ever_shorter(Glancer(supports, proof, reasons, COLUMNS, notation).within)
    return Glimpse(
        str(search.fact),
        label,
        text.summary(search, is_brief=True),
        tuple(glances),
        len(supports[0]) if supports else None,
        tuple(map(str, premises)),
        frozenset(str(fact) for fact in [search.fact, *premises] if fact.is_given),
    )
