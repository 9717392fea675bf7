"""The part of a hover that answers a question, in forms from the fullest to the shortest."""

from collections.abc import Iterator, Mapping
from functools import partial

from whydl.base.budget import Stopped
from whydl.lsp.client.hover_size import COLUMNS, columns
from whydl.lsp.client.markdown import PlainText
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import FAILURES, ProgramSession, is_refusal
from whydl.lsp.worker.protocol import Glimpse, Peek, Preview
from whydl.render.brief.abridging import abridged
from whydl.render.page import count

# Hovers show code in the language of the pages, which suits both dialects.
_LANGUAGE = "datalog-explanation"
_BLOCKERS_SHOWN = 2
# It leaves room on its line for "from" and "and 12 more".
_LONGEST_PREMISE = COLUMNS - 18


def _join(*parts: str | None) -> str:
    return " · ".join(filter(None, parts))


class ResultWriter:
    """A form is a list of paragraphs."""

    def __init__(self, server: Server, session: ProgramSession, markup: PlainText) -> None:
        self._session = session
        self._markup = markup
        self._shown: Mapping[str, str] = {}
        self._command = partial(markup.command, program=server.files.uri(session.main))

    async def results(self, question: str, seconds: float) -> list[list[str]]:
        session, markup = self._session, self._markup
        if is_refusal(refusal := session.counts.get(question)) and not session.obstacle:
            return [[f"{markup.bold('No results:')} {markup.text(session.describe(refusal))}."]]
        cause = await self._look(question, seconds)
        preview, is_current = session.recall(question)
        cause = session.obstacle or (None if is_current else cause)
        reason = markup.text(f"{cause}.")
        if preview is None:
            known = session.counts.get(question)
            lead = f"{count(known, 'answer')};" if isinstance(known, int) else "No results yet:"
            links = self._ways_on(question) if session.snapshot else ""
            return [[f"{markup.bold(lead)} {reason}", links]]
        notice = [f"⚠ {markup.bold('These results are out of date:')} {reason}"] if cause else []
        self._shown = preview.shown
        if not preview.total:
            forms = self._absence(question, preview)
        elif preview.is_ground:
            forms = self._supports(preview.answers[0])
        else:
            forms = self._answers(question, preview)
        return [[*notice, *form] for form in forms]

    async def _look(self, question: str, seconds: float) -> str | None:
        """Have the session remember a fresh preview, or else say why there is none."""
        session = self._session
        if isinstance(failure := session.counts.get(question), Stopped):
            return str(failure)
        try:
            request = Peek(question, session.settings.trees)
            session.remember(question, await session.ask_briefly(request, seconds))
        except Stopped:
            return (
                "still looking for supports" if question in session.counts else "still evaluating"
            )
        except FAILURES as error:
            return session.describe(error)
        return None

    def _ways_on(self, question: str) -> str:
        """A hover cannot wait, but the pages that these links open do."""
        session = self._session
        work = ""
        if session.evaluating:
            work = self._command("Stop evaluating", "whydl.cancel")
        elif isinstance(session.counts.get(question), Stopped):
            work = self._command("Evaluate again", "whydl.evaluate")
        answers = self._command("Show answers", "whydl.answers", query=question)
        links = _join(answers, self._why(question), work)
        return links or "The code actions here wait for the results."

    def _why(self, fact: str) -> str:
        return self._command("Why?", "whydl.why", fact=fact)

    def _code(self, text: str, room: int) -> str:
        return self._markup.code(abridged(self._shown.get(text, text), room))

    def _fact(self, fact: str, answer: Glimpse, room: float = COLUMNS) -> str:
        mark = " (given)" if fact in answer.given else ""
        return self._code(fact, int(room) - len(mark) - 2) + mark

    def _title(self, answer: Glimpse, *links: str) -> str:
        """One line, unless there is a label."""
        fact = self._fact(answer.fact, answer, COLUMNS - 1 - columns(_join("- ", *links)))
        return _join(f"{fact} {self._markup.italic(answer.label or '')}".rstrip(), *links)

    def _supports(self, answer: Glimpse) -> Iterator[list[str]]:
        markup = self._markup
        cut = self._command("What would remove this?", "whydl.cut", fact=answer.fact)
        links = _join(self._why(answer.fact), cut)
        title, summary = self._title(answer), markup.text(answer.summary)
        if columns(_join(title, links)) <= COLUMNS:
            head = _join(title, links) + markup.line_break + summary
        else:
            head = title + markup.line_break + _join(summary, links)
        for lines in answer.glances:
            yield [head, markup.block("\n".join(lines), _LANGUAGE)]
        yield [head]

    def _answers(self, query: str, preview: Preview) -> Iterator[list[str]]:
        markup = self._markup
        link = self._command("Show answers", "whydl.answers", query=query)
        items = [self._answer(answer) for answer in preview.answers]
        for shown in range(len(items), 0, -1):
            first = "first follows" if shown == 1 else f"first {shown} follow"
            part = f" (the {first})" if shown < preview.total else ""
            yield [
                _join(markup.bold(count(preview.total, "answer")) + part, link),
                "\n".join(items[:shown]),
            ]

    def _answer(self, answer: Glimpse) -> str:
        """An item of the list, with what it follows from beside it or on one more line."""
        title = f"- {self._title(answer, self._why(answer.fact))}"
        if answer.size is None:
            return title
        facts = [self._fact(fact, answer, _LONGEST_PREMISE) for fact in answer.premises]
        origin = f"from {count(answer.size, 'input fact') if answer.size else 'no input fact'}"
        for shown in range(len(facts), 0, -1):
            rest = f" and {len(facts) - shown:,} more" if shown < len(facts) else ""
            if columns(f"  {(listed := 'from ' + ', '.join(facts[:shown]) + rest)}") <= COLUMNS:
                origin = listed
                break
        one_line = _join(title, origin)
        fits = columns(one_line) <= COLUMNS
        return one_line if fits else f"{title}{self._markup.line_break}  {origin}"

    def _absence(self, query: str, preview: Preview) -> Iterator[list[str]]:
        markup = self._markup
        link = self._command("Why not?", "whydl.whyNot", fact=query) or "Why not?"
        verdict = "does not hold" if preview.is_ground else "has no answer"
        title = f"{self._code(query, COLUMNS - 26)} {markup.bold(verdict)}. {link}"
        blockers = markup.line_break.join(
            _join(f"Blocked by {self._code(fact, COLUMNS - 20)}", self._why(fact))
            for fact in preview.blockers[:_BLOCKERS_SHOWN]
        )
        for lines in preview.why_not:
            yield [title, markup.block("\n".join(lines), _LANGUAGE) if lines else "", blockers]
        yield [title, blockers]
