"""Which function of the worker answers which of the server's requests."""

from typing import Any

from whydl.base.budget import Budget
from whydl.lsp.worker import (
    debugging_pages,
    hover_previews,
    protocol,
    render_pages,
    repair_edits,
    searching,
)
from whydl.lsp.worker.model_cache import ModelCache
from whydl.model import Model
from whydl.program import load_program


def warm_up() -> None:
    """Import what explaining needs, so that the first hover does not spend its time on that."""
    program = load_program("<string>", "p(X) :- e(X). p(X) :- p(Y), e(X).")
    model = Model(program, {"e": [[1], [2]]}).evaluate()
    model.why("p(1)").more()
    model.why_not("p(3)")


def run(cache: ModelCache, job: protocol.Job, budget: Budget) -> Any:
    cache.catch_up(job.snapshot, budget)
    match job.request:
        case protocol.Count(query):
            return len(cache.answers(query, budget))
        case protocol.Sample(relation):
            return searching.sample(cache, relation, budget)
        case protocol.Survey(seconds):
            return searching.survey(cache, seconds, budget)
        case protocol.RowOnLine(file, line):
            return searching.row_on_line(cache, file, line)
        case protocol.TakeInventory(thorough):
            return cache.inventory(thorough, budget)
        case protocol.FactsOnLines(file, first, last):
            return list(map(str, cache.model.facts_at(file, first, last)))
        case protocol.Peek(query, trees):
            return hover_previews.peek(cache, query, trees, budget)
        case protocol.Search(query, typed):
            return searching.search(cache, typed, query, budget)
        case protocol.CountRules(file):
            return debugging_pages.rule_counts(cache, file, budget)
        case protocol.Mend(topic, options):
            return repair_edits.mendings(cache, topic, options, budget)
        case protocol.Write(topic, options):
            return render_pages.write(cache, topic, options, budget)
        case protocol.Draw(fact, options):
            return render_pages.draw(cache, fact, options, budget)
    raise TypeError(job.request)
