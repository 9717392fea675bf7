"""Checking a model against its case, and explaining the first failures."""

import os
from collections import Counter
from contextlib import suppress
from typing import Any

from whydl.base.budget import Budget, Stopped
from whydl.engine.matching import Heads
from whydl.facts.writing.outputs import replacing
from whydl.model import Model
from whydl.problems import Span, WhydlError
from whydl.problems.language import BAD_EXPECTATION
from whydl.program.ir.core import Query
from whydl.questions import Question, Settings
from whydl.questions.table import WHY, WHY_NOT
from whydl.render.page import Page, count, fact_row, first_rows, printable
from whydl.testing.cases import Case
from whydl.testing.expected_files import MOST_ROWS, ExpectedFiles, Rows
from whydl.testing.results import Failure, Kind, Result

# This many failures of each kind are explained.
_EXPLAINED = 3
_ANSWERS_SHOWN = 10


class Check:
    """One case with its model. `hide` has patterns of the relations that explanations fold."""

    def __init__(self, case: Case, model: Model, hide: tuple[str, ...]) -> None:
        self._case = case
        self._model = model
        self._hide = hide
        # Each failure with the fact or query that explains it, if one does.
        self._failures: list[tuple[Failure, str | Query | None]] = []
        self._unlisted: Counter[Kind] = Counter()
        self._updated: dict[str, str] = {}

    def run(self, update: bool, budget: Budget) -> None:
        """Raises `WhydlError` for a faulty case, and `Stopped`."""
        case, program = self._case, self._model.program
        queries = program.expectations + [c._replace(expects="none") for c in program.constraints]
        for query in queries:
            self._expect(query, budget)
        has_files = case.is_folder and self._compare(update, budget)
        if not (queries or has_files):
            lead = "%" if program.dialect.percent_comments else "//"
            advice = "--update writes its outputs as" if case.is_folder else "add a line such as"
            advice += " expected files" if case.is_folder else f" {lead}expect path(1, 2)."
            raise WhydlError(
                BAD_EXPECTATION.at(Span(case.path), f"this case checks nothing; {advice}")
            )

    def _expect(self, query: Query, budget: Budget) -> None:
        answers = self._model.answers(query, budget=budget)
        if meant := answers.with_quotes():
            message = (
                f"without quotes these are variables, and match any value; did you mean {meant}?"
            )
            raise WhydlError(BAD_EXPECTATION.at(query.span, message))
        if not (fault := query.fault(len(answers))):
            return
        if query.expects == "none":
            self._add(
                "unwanted", Rows(len(answers), [(f, query.span) for f in answers[:MOST_ROWS]])
            )
        elif query.expects == "some":
            self._failures.append((Failure("missing", query.text, query.span, query.text), query))
        else:
            self._failures.append((Failure("count", query.text, query.span, fault), query))

    def _add(self, kind: Kind, rows: Rows, are_facts: bool = True) -> None:
        self._unlisted[kind] += rows.total - len(rows.first)
        for row, span in rows.first:
            self._failures.append(
                (Failure(kind, str(row), span, str(row)), row if are_facts else None)
            )

    def _compare(self, update: bool, budget: Budget) -> bool:
        """Compare or rewrite the expected files of a folder, and say whether it has any."""
        files, printed = ExpectedFiles(self._case, self._model, budget), self._case.printed
        expected = files.find()
        has_printed = os.path.isfile(printed)
        if update and not expected:
            expected = files.of_outputs()
        # Nothing is written until all is evaluated, so that a case is never left half updated.
        sizes = {name: len(self._model.answers(name, budget=budget)) for name, _ in expected}
        if has_printed and self._differs(printed, *files.compare_printed(), update):
            with replacing(printed) as file:
                file.write(files.printed())
        for name, source in expected:
            try:
                is_stale = self._differs(source.path, *files.compare(name, source), update)
            except WhydlError:
                if not update:
                    raise
                is_stale = True
                self._updated[source.path] = f"written with {count(sizes[name], 'row')}"
            if is_stale:
                files.rewrite(name, source)
        return bool(expected) or (has_printed and bool(os.path.getsize(printed) or files.printed()))

    def _differs(self, path: str, missing: Rows, unwanted: Rows, update: bool) -> bool:
        """Record the differences of one file, and say whether it is to be rewritten."""
        if not update:
            self._add("missing", missing, path != self._case.printed)
            self._add("unwanted", unwanted, path != self._case.printed)
        elif missing.total or unwanted.total:
            self._updated[path] = f"{count(unwanted.total, 'row')} added, {missing.total:,} removed"
        return path in self._updated

    def result(self, budget: Budget) -> Result:
        """Explain the first failures of each kind, for as long as the budget allows."""
        failures: list[Failure] = []
        seen: Counter[Kind] = Counter()
        for failure, subject in self._failures:
            seen[failure.kind] += subject is not None
            if subject is not None and seen[failure.kind] <= _EXPLAINED:
                page = Page(flags=True, notation=self._model.notation)
                try:
                    self._explain(page, subject, budget)
                    text = page.text
                except (Stopped, WhydlError) as error:
                    text = f"// Not explained: {printable(str(error))}\n"
                failure = failure._replace(explanation=text)
            failures.append(failure)
        return Result(self._case, tuple(failures), dict(+self._unlisted), updated=self._updated)

    def _explain(self, page: Page, subject: str | Query, budget: Budget) -> None:
        answers = self._model.answers(subject, budget=budget)
        wanted = answers.query.expects
        if answers and isinstance(wanted, int):
            page.heading(f"The answers to {answers.query.text}")
            page.table(first_rows(map(fact_row, answers), len(answers), _ANSWERS_SHOWN, "answers"))
            if len(answers) < wanted:
                return page.comment("To see why another is missing, expect it by itself.")
            page.add()
        question: Question[Any] = WHY if answers else WHY_NOT
        defaults = {option.name: option.default for option in question.options}
        settings = Settings(
            **defaults | {"limit": 1, "hide": self._hide}, brief=True, budget=budget
        )
        found = question.ask(self._model, answers[-1] if answers else subject, settings, budget)
        # A why finds its supports only as they are read.
        if answers:
            list(found)
        question.page(page, found, settings)


def coverage(model: Model, budget: Budget) -> dict[Span, bool | None]:
    """Whether each rule derives a fact, or None if an error or a limit keeps that unknown."""
    database, program = model.database, model.program
    written = (rule.span for rule in program.rules if rule.origin != "eqrel")
    hits: dict[Span, bool | None] = dict.fromkeys(written)
    hits |= dict.fromkeys(program.mocked_rules, False)
    rules = (rule for rule in database.rulebook.program.rules if rule.span in hits)
    # The relations that the case needed come first, since another may be endless.
    for rule in sorted(rules, key=lambda rule: rule.head.relation not in database.tables):
        name = rule.head.relation
        with suppress(WhydlError, Stopped):
            if not hits[rule.span]:
                has_facts = model.evaluate(budget, [name]).size(name)
                hits[rule.span] = bool(has_facts and Heads(database, name, [rule], budget))
    return hits
