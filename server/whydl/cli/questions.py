"""`whydl why`, `why-not`, `cut` and `is-support`."""

import sys
from collections.abc import Iterator, Mapping

from whydl.api import Model
from whydl.base.budget import Stopped
from whydl.cli.session import BAD_INPUT, NO, Session
from whydl.explain.answers import Answers
from whydl.explain.explanation import Explanation
from whydl.problems.evaluation import BAD_QUESTION
from whydl.program.ir.core import Query
from whydl.render import text
from whydl.render.page import Page, count, printable
from whydl.results import Fact


def why(session: Session) -> None:
    model, arguments = session.model(), session.arguments
    printer = Printer(session, {"trees": arguments.trees, "supports": [], "inputs": {}})
    if arguments.proofs:
        printer.blank["proofs"] = []
    for fact in facts_asked(session, model, session.queries(model), printer):
        explanation = model.why(
            fact,
            limit=arguments.limit,
            trees=arguments.trees,
            minimal=arguments.minimal,
            smallest=arguments.smallest,
            method=arguments.method,
            budget=session.budget,
        )
        if arguments.json or arguments.dot:
            _print_whole(session, explanation)
        elif session.is_brief:
            from whydl.render.brief.page import brief_page

            list(explanation)
            session.show(brief_page(printer.page(), explanation, arguments.proofs, session.hidden))
        else:
            _print_as_found(session, printer, explanation)
        explanation.close()
        if explanation.stopped and not explanation.supports:
            session.stop(explanation.stopped)


def _print_whole(session: Session, explanation: Explanation) -> None:
    supports = list(explanation)
    if session.arguments.dot:
        from whydl.render.graph import dot

        ordered = text.in_page_order(supports)
        session.write(dot(explanation.fact, text.summary(explanation), ordered))
    else:
        from whydl.render import objects

        session.write(objects.line(objects.explanation(explanation, session.arguments.proofs)))


def _print_as_found(session: Session, printer: "Printer", explanation: Explanation) -> None:
    page = printer.page()
    text.add_title(page, explanation.fact)
    for number, support in enumerate(explanation, 1):
        text.add_support(page, number, support, session.arguments.proofs, explanation.may_aggregate)
        session.show(page)
        if number <= 100:
            sys.stdout.flush()
        page = Page(flags=True)
    page.add()
    text.add_summary(page, explanation)
    session.show(page)


def why_not(session: Session) -> None:
    from whydl.render import objects
    from whydl.render.why_not import why_not_page

    model = session.model()
    printer = Printer(session, {"attempts": [], "suggestions": [], "inputs": {}})
    for query in session.queries(model):
        try:
            with session.deadline():
                if not model.is_ground(query) and _has_lost_its_quotes(
                    session, model.answers(query, budget=session.budget)
                ):
                    continue
                result = model.why_not(query, depth=session.arguments.depth, budget=session.budget)
        except Stopped as stopped:
            printer.unknown(query.text, stopped)
            continue
        session.report(())
        if session.arguments.json:
            session.write(objects.line(objects.why_not(result)))
        else:
            session.show(why_not_page(printer.page(), result, session.is_brief))
        if result.stopped:
            session.stop(result.stopped)
        if result.holds:
            session.fail(NO)


def cut(session: Session) -> None:
    from whydl.render import objects

    model = session.model()
    only = [name.strip() for names in session.arguments.only for name in names.split(",")]
    only = [model.relation(name).name for name in only]
    printer = Printer(session, {"essential": [], "cut": None, "proved": False, "inputs": {}})
    for fact in facts_asked(session, model, session.queries(model), printer):
        try:
            result = model.cut(fact, only=only, budget=session.budget)
        except Stopped as stopped:
            printer.unknown(fact, stopped, holds=True)
            continue
        if session.arguments.json:
            session.write(objects.line(objects.cut(result)))
        else:
            session.show(text.cut_page(printer.page(), result))
        if result.cut is None and not result.proved:
            with session.attempt():
                session.budget.check("looking for a cut")


def is_support(session: Session) -> None:
    from whydl.render import objects

    model, arguments = session.model(), session.arguments
    blank = {"trees": arguments.trees, "is_support": None, "reason": "stopped"}
    printer = Printer(session, {**blank, "inputs": {}})
    # A fact that does not hold gets a verdict too, with its reason.
    asked = session.queries(model)
    for fact in (
        asked if all(map(model.is_ground, asked)) else facts_asked(session, model, asked, printer)
    ):
        try:
            with session.deadline():
                result = model.is_support(
                    fact, arguments.set, trees=arguments.trees, budget=session.budget
                )
        except Stopped as stopped:
            printer.unknown(model.spelling(fact), stopped)
            continue
        session.report(())
        if arguments.json:
            session.write(objects.line(objects.membership(result)))
        else:
            session.show(text.membership_page(printer.page(), result))
        if result.stopped:
            session.stop(result.stopped)
        elif not result.is_support:
            session.fail(NO)


def _has_lost_its_quotes(session: Session, answers: Answers) -> bool:
    """Explaining the answers of such a question would be about other facts, so this asks."""
    meant = answers.with_quotes() if session.arguments.questions else None
    if meant:
        escaped = meant.replace('"', '\\"').replace(" ", "")
        message = (
            f"did you mean the symbols, as in {meant}? Without quotes they are variables; if those "
            "were meant, rename them. A shell may drop the quotes: in Windows PowerShell 5.1, "
            f"write '{escaped}'"
        )
        session.fail(BAD_INPUT, [*answers.notes(), BAD_QUESTION.at(None, message)])
    return meant is not None


def facts_asked(
    session: Session, model: Model, asked: list[Query], printer: "Printer"
) -> Iterator[Fact]:
    """The answers to take up. Whatever has none, or is left out, is reported on the way."""
    taken: set[Fact] = set()
    for query in asked:
        try:
            with session.deadline():
                answers = model.answers(query, budget=session.budget)
        except Stopped as stopped:
            printer.unknown(query.text, stopped)
            continue
        if _has_lost_its_quotes(session, answers):
            continue
        session.report(answers.notes() if session.arguments.questions else ())
        if not answers:
            printer.absent(model, query)
        shown = min(len(answers), session.arguments.answers or len(answers))
        for position in range(shown):
            fact = answers[position]
            if session.arguments.questions or fact not in taken:
                taken.add(fact)
                yield fact
            if session.budget.is_spent() and position + 1 < shown:
                session.stop(Stopped("timeout", f"going through the answers of {query.text}"))
                shown = position + 1
                break
        if shown < len(answers):
            printer.aside(
                f"{count(len(answers) - shown, 'more answer')} of {query.text} left out;"
                " --answers N takes N, and --answers 0 all."
            )


class Printer:
    """Prints the outcomes that all questions share. `blank` has a command's own JSON keys."""

    def __init__(self, session: Session, blank: dict[str, object]) -> None:
        self.blank = blank
        self._session = session
        self._is_text = not (session.arguments.json or getattr(session.arguments, "dot", False))
        self._pages = 0

    def page(self) -> Page:
        page = Page(flags=True)
        if self._pages:
            page.add()
        self._pages += 1
        return page

    def aside(self, sentence: str) -> None:
        if self._is_text:
            page = self.page()
            page.comment(sentence)
            self._session.show(page)
        else:
            self._session.remark(f"whydl: note: {printable(sentence)}\n")

    def absent(self, model: Model, query: Query) -> None:
        session = self._session
        misses = model.near_misses(query, budget=session.budget)
        question = model.spelling(query)
        if session.arguments.json:
            hints = {"near_misses": [miss._asdict() for miss in misses]} if misses else {}
            self._object({"fact": question, "holds": False, "complete": True}, hints)
        else:
            page = self.page()
            text.add_absence(page, question, misses, model.is_ground(query))
            if self._is_text:
                session.show(page)
            else:
                session.remark(page.text)
        session.fail(NO)

    def unknown(self, question: str, stopped: Stopped, holds: bool | None = None) -> None:
        if self._session.arguments.json:
            head: dict[str, object] = {"fact": question, "holds": holds, "complete": False}
            self._object(head, {"stopped": stopped.reason})
        elif self._is_text:
            self.aside(f"{question}: unknown, since a limit stopped the work.")
        self._session.stop(stopped)

    def _object(self, head: dict[str, object], tail: Mapping[str, object]) -> None:
        from whydl.render import objects

        self._session.write(objects.line({**head, **self.blank, **tail}))
