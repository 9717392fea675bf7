"""The command of each question in the table: its subjects, its output and its status."""

import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from typing import Any

from whydl import render
from whydl.base.budget import Stopped
from whydl.cli.session import BAD_INPUT, DONE, NO, STOPPED, Session
from whydl.explain.answers import Answers
from whydl.explain.explanation import Explanation
from whydl.problems import WhydlError
from whydl.problems.evaluation import BAD_QUESTION
from whydl.program.ir.core import Query
from whydl.questions import Question, Settings
from whydl.questions.table import WHY, absences, question_named
from whydl.render import text
from whydl.render.page import Page, count, printable
from whydl.results import Fact

# How much of a long list the brief form shows.
_BRIEF_ROWS = 20
_STATUS = {"yes": DONE, "no": NO, "unknown": STOPPED}


def ask(session: Session) -> None:
    question = question_named(session.arguments.command)
    assert question
    Asking(session, question).run()


class Asking:
    """One command or one line of the shell, which may ask its question of several subjects."""

    def __init__(self, session: Session, question: Question[Any]) -> None:
        self._session = session
        self._question = question
        self._model = session.model()
        self._arguments = arguments = session.arguments
        self._is_text = not (arguments.json or arguments.dot)
        self._settings = Settings(**vars(arguments), brief=session.is_brief and self._is_text)
        if question is WHY and arguments.negations:
            self._settings.proofs = True
        self._settings.budget = session.budget
        self._settings.hide = session.hidden
        self._settings.rows = _BRIEF_ROWS if session.is_brief else None
        self._is_joint = question.about == "answers" or getattr(arguments, "all", False)
        self._pages = 0

    def run(self) -> None:
        session, model, about = self._session, self._model, self._question.about
        for name in self._arguments.only:
            model.relation(name)
        if about == "program":
            with session.interruptible():
                result = self._question.ask(model, None, self._settings, session.budget)
            return self._report(result)
        if about == "versions":
            versions = self._versions()
            result = self._question.ask(model, versions, self._settings, session.budget)
            # How an old fact file was read can be the very reason for a difference.
            problems, sources = versions[0].problems, versions[0].program.sources
            session.report(
                session.listed(p for p in problems if p.span and p.span.file not in sources)
            )
            # The differences are known even if a limit stops the search for their causes.
            return self._report(result, status_if_stopped=NO)
        queries = session.queries(model)
        is_as_typed = about == "query" or (about == "fact" and all(map(model.is_ground, queries)))
        subjects = (query for query, _ in self._answered(queries)) if self._is_joint else None
        for subject in queries if is_as_typed else subjects or self.answers(queries):
            self._ask(subject)

    def _ask(self, subject: Query | Fact) -> None:
        session, model, about = self._session, self._model, self._question.about
        try:
            # A question about an answer starts with its relation evaluated, and may keep what it
            # has found at the time limit. The others are stopped wherever they are.
            with nullcontext() if about in ("answer", "answers") else session.deadline():
                is_open = about == "query" and not model.is_ground(subject)
                if is_open and self._has_lost_its_quotes(
                    model.answers(subject, budget=session.budget)
                ):
                    return
                result = self._question.ask(model, subject, self._settings, session.budget)
        except Stopped as stopped:
            if isinstance(subject, Fact):
                return self._unknown(subject, stopped, about == "answer" or None)
            return self._unknown(
                subject.text if about == "query" else model.spelling(subject), stopped
            )
        self._report(result)

    def _versions(self) -> list[Any]:
        """The old model, and the queries to compare."""
        from whydl.explain.debugging.comparable import of_the_old_version
        from whydl.explain.debugging.listing import query_of_either

        arguments = self._arguments
        flags = Namespace(**vars(arguments))
        flags.program = arguments.old or arguments.program
        flags.facts = arguments.old_facts or arguments.facts
        flags.more_files = [] if arguments.old else arguments.more_files
        try:
            old = self._session.other_model(flags)
        except WhydlError as error:
            raise of_the_old_version(error) from None
        asked = []
        for question in arguments.questions:
            self._session.quote(question)
            plain = self._model.plain(question, self._session.budget)
            asked.append(query_of_either(plain, old.program, self._model.program))
        return [old, *asked]

    def _report(self, result: Any, status_if_stopped: int = STOPPED) -> None:
        session, question = self._session, self._question
        session.report(question.outcome(result).problems)
        if question is WHY:
            self._print_supports(result)
        else:
            self._print(result)
        verdict, stopped, problems, is_undecided = question.outcome(result)
        session.fail(BAD_INPUT if problems else _STATUS[verdict])
        if stopped:
            session.stop(stopped, status_if_stopped)
        elif is_undecided:
            with session.attempt():
                session.budget.check(f"looking for a {question.name}")

    def _print(self, result: Any) -> None:
        if self._arguments.json:
            for each in self._question.objects(result, self._settings):
                self._session.write(render.objects.line(each))
        else:
            self._question.page(page := self.page(), result, self._settings)
            self._session.show(page)

    def _print_supports(self, explanation: Explanation) -> None:
        """The search goes on as its supports are read. The full form prints each as it is found."""
        session = self._session
        if self._is_text and not self._settings.brief:
            page, absence = self.page(), absences(self._settings)
            text.add_title(page, explanation.fact)
            for number, support in enumerate(explanation, 1):
                text.add_support(
                    page, number, support, self._settings.proofs, explanation.may_aggregate, absence
                )
                session.show(page)
                if number <= 100:
                    sys.stdout.flush()
                page = Page(flags=True)
            page.add()
            text.add_summary(page, explanation)
            session.show(page)
        elif self._arguments.dot:
            from whydl.render.graph import dot

            supports = text.in_page_order(list(explanation))
            session.write(dot(explanation.fact, text.summary(explanation), supports))
        else:
            list(explanation)
            self._print(explanation)
        explanation.close()

    def _answered(self, queries: list[Query]) -> Iterator[tuple[Query, Answers]]:
        """The queries that have answers. The others are reported on the way."""
        session = self._session
        for query in queries:
            try:
                with session.deadline():
                    answers = self._model.answers(query, budget=session.budget)
            except Stopped as stopped:
                self._unknown(query.text, stopped)
                continue
            if self._has_lost_its_quotes(answers):
                continue
            session.report(answers.notes() if self._arguments.questions else ())
            if answers:
                yield query, answers
            else:
                self._absent(query)

    def answers(self, queries: list[Query]) -> Iterator[Fact]:
        """The answers to ask about. Whatever has none, or is left out, is reported on the way."""
        session, arguments = self._session, self._arguments
        taken: set[Fact] = set()
        for query, answers in self._answered(queries):
            shown = min(len(answers), arguments.answers or len(answers))
            for position in range(shown):
                fact = answers[position]
                if arguments.questions or fact not in taken:
                    taken.add(fact)
                    yield fact
                if session.budget.is_spent() and position + 1 < shown:
                    session.stop(Stopped("timeout", f"going through the answers of {query.text}"))
                    shown = position + 1
                    break
            if shown < len(answers):
                self._aside(
                    f"{count(len(answers) - shown, 'more answer')} of {query.text} left out;"
                    " --answers N takes N, and --answers 0 all."
                )

    def _has_lost_its_quotes(self, answers: Answers) -> bool:
        """Report a question whose symbols have become variables, since its answers are others."""
        meant = answers.with_quotes() if self._arguments.questions else None
        if meant:
            escaped = meant.replace('"', '\\"').replace(" ", "")
            message = (
                f"did you mean the symbols, as in {meant}? Without quotes they are variables; if "
                "those were meant, rename them. A shell may drop the quotes: in Windows PowerShell "
                f"5.1, write '{escaped}'"
            )
            self._session.fail(BAD_INPUT, [*answers.notes(), BAD_QUESTION.at(None, message)])
        return meant is not None

    def page(self) -> Page:
        """A new page, which an empty line sets apart from the one before."""
        page = Page(flags=True, notation=self._model.notation if self._session.is_brief else None)
        if self._pages:
            page.add()
        self._pages += 1
        return page

    def _aside(self, sentence: str) -> None:
        if self._is_text:
            page = self.page()
            page.comment(sentence)
            self._session.show(page)
        else:
            self._session.remark(f"whydl: note: {printable(sentence)}\n")

    def _absent(self, query: Query) -> None:
        session, model = self._session, self._model
        misses = model.near_misses(query, budget=session.budget)
        question = model.spelling(query)
        if self._arguments.json:
            hints = {"near_misses": [miss._asdict() for miss in misses]} if misses else {}
            self._blank({"fact": question, "holds": False, "complete": True}, hints)
        else:
            page = self.page()
            text.add_absence(page, question, misses, model.is_ground(query))
            if self._is_text:
                session.show(page)
            else:
                session.remark(page.text)
        session.fail(NO)

    def _unknown(self, question: str, stopped: Stopped, holds: bool | None = None) -> None:
        if self._arguments.json:
            self._blank(
                {"fact": question, "holds": holds, "complete": False}, {"stopped": stopped.reason}
            )
        elif self._is_text:
            self._aside(f"{question}: unknown, since a limit stopped the work.")
        self._session.stop(stopped)

    def _blank(self, head: Mapping[str, object], tail: Mapping[str, object]) -> None:
        keys = self._question.blank(self._settings)
        self._session.write(render.objects.line({**head, **keys, **tail}))
