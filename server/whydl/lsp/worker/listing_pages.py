"""The pages that list things: answers, what a search finds, relations, and the rows of a file."""

from itertools import groupby
from typing import Any

from whydl.base.budget import Budget
from whydl.lsp.worker import searching
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.protocol import ROWS_PER_PAGE, Options, Topic, coverage
from whydl.problems import WhydlError
from whydl.render.page import Page, count, fact_row
from whydl.render.tree import Formula, Link, Node
from whydl.show.places import column_names

_SECONDS_FOR_SIZES = 1.0

# The fields of a page's `Content` beyond its text and marks.
Fields = dict[str, Any]


def window(total: int, offset: int, size: int) -> tuple[slice, Fields, str]:
    """The answers on a page, the offsets of its neighbours, and words for where it is."""
    start = max(0, min(offset, total - 1)) // size * size
    end = min(start + size, total)
    around = {"previous": start - size if start else None, "next": end if end < total else None}
    where = f"; these are {start + 1:,} to {end:,}" if total > size else ""
    return slice(start, end), around, where


def list_answers(
    cache: ModelCache, page: Page, topic: Topic, options: Options, budget: Budget
) -> Fields:
    kept = answers = cache.answers(topic.subject, budget)
    lead = [f"{count(len(answers), 'answer')} to ", Formula(answers.query.text)]
    if typed := options.filter.strip():
        try:
            kept = searching.filtered(cache, topic.subject, typed, budget)
        except WhydlError as error:
            page.comment(*lead, ".")
            page.comment(f"⚠ The filter {typed} is wrong:")
            page.comment(f"{error.problems[0].message}.")
            return {"holds": len(answers) > 0, "total": 0}
        lead.append(f", and {len(kept):,} with the filter {typed}")
    shown, around, where = window(len(kept), options.offset, ROWS_PER_PAGE)
    page.comment(*lead, f"{where}.")
    # A query has its variables on show, but a relation's name does not tell what a filter can use.
    program = cache.model.program
    if topic.subject in program.relations and program.dialect.declares_relations:
        names = ", ".join(column_names(program.relations[topic.subject]))
        page.comment(f"Columns: {names or 'none'}.")
    else:
        page.add()
    page.table(map(fact_row, kept[shown]))
    return {"holds": len(answers) > 0, "total": len(kept), **around}


def list_matches(
    cache: ModelCache, page: Page, topic: Topic, options: Options, budget: Budget
) -> Fields:
    matches = searching.find(cache, topic.subject, None, options.thorough, budget)
    # For a pattern, the groups before the last only put its likeliest facts first.
    is_pattern = searching.pattern_in(topic.subject, cache.model.program)
    groups = matches.groups[-1:] if is_pattern else matches.groups
    shown, around, where = window(matches.total, options.offset, ROWS_PER_PAGE)
    page.comment(f"{count(matches.total, 'fact')} found for {topic.subject}{where}.")
    note = coverage(matches.unsearched)
    page.comment(f"⚠ {note}" if note else "Every relation that could match was searched.")
    rows: list[Node] = []
    before = 0
    for group in groups:
        start, stop = max(shown.start - before, 0), shown.stop - before
        if start < len(group) and stop > 0:
            rows += map(fact_row, group[start:stop])
        before += len(group)
    page.table(rows)
    return {"holds": True, "total": matches.total, "is_partial": bool(note), **around}


def list_relations(
    cache: ModelCache, page: Page, topic: Topic, options: Options, budget: Budget
) -> Fields:
    program = cache.model.program
    sizes = searching.survey(cache, None if options.thorough else _SECONDS_FOR_SIZES, budget)
    page.comment(f"{count(len(program.relations), 'relation')}.")
    names = sorted(program.relations, key=lambda name: name.rpartition(".")[::2])
    for component, members in groupby(names, lambda name: name.rpartition(".")[0]):
        page.add()
        if component:
            page.heading(component)
        rows: list[Node] = []
        for name in members:
            size = sizes.get(name)
            lack = f"cannot be evaluated: {size}" if size else "not evaluated"
            remark = count(size, "fact") if isinstance(size, int) else lack
            rows.append(Node([Link(name, Topic("answers", name))], [remark]))
        page.table(rows)
    return {"holds": True, "is_partial": len(sizes) < len(names)}


def list_rows(
    cache: ModelCache, page: Page, topic: Topic, options: Options, budget: Budget
) -> Fields:
    """A thousand lines of a file that is not text. Each has a line here, so that links find it."""
    model, (file, start) = cache.model, (*topic.facts, "", "")[:2]
    first = max(int(start) if start.isdecimal() else 1, 1)
    model.evaluate(budget, [topic.subject])
    # One more than the page holds, to tell whether there is a next.
    found = model.rows_at(file, first, first + 2 * ROWS_PER_PAGE, topic.subject)
    facts = {line: fact for line, fact in found if line < first + ROWS_PER_PAGE}
    last = max(facts, default=first - 1)
    name = cache.file_name(file)
    which = f"Rows {first:,} to {last:,} of {name}" if facts else f"No rows here in {name}"
    page.comment(f"{which}, as facts of {topic.subject}.")
    page.comment(f"Columns: {', '.join(model.relation(topic.subject).columns)}.")
    page.table(
        Node([facts[line], "."], [f"row {line:,}"]) if line in facts else Node(())
        for line in range(first, last + 1)
    )
    starts = {"Previous rows": first - ROWS_PER_PAGE} if first > ROWS_PER_PAGE else {}
    starts |= {"Next rows": first + ROWS_PER_PAGE} if len(found) > len(facts) else {}
    for words, line in starts.items():
        page.comment(Link(words, topic._replace(facts=(file, str(line)))))
    return {"holds": True}


LISTINGS = {
    "answers": list_answers,
    "search": list_matches,
    "relations": list_relations,
    "rows": list_rows,
}
