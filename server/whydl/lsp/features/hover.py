"""Hovers: a query's first answers, a fact's first supports, and what is known of a relation."""

import os
import time
from collections.abc import Iterator
from functools import partial

from lsprotocol import types

from whydl.base.budget import Stopped
from whydl.lsp.client.capabilities import capability
from whydl.lsp.client.markdown import Markdown, PlainText
from whydl.lsp.client.positions import Lines
from whydl.lsp.client.wording import short_path
from whydl.lsp.diagnostics import query_classes_uri
from whydl.lsp.features.page_links import rule_at
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import FAILURES, ProgramSession, is_refusal
from whydl.lsp.text.cursor import target_at
from whydl.lsp.worker.protocol import Glimpse, Peek, Preview, Sample
from whydl.problems import WhydlError
from whydl.program import query_class
from whydl.program.ir.core import Atom, Relation
from whydl.render.page import count
from whydl.render.text import CONDITIONS_NOTE

_SECONDS = 0.3

_WIDTH = 100
_HEIGHT = 10
_FACTS_PER_ANSWER = 6
# Hovers show code in the language of the pages, which suits both dialects.
_LANGUAGE = "datalog-explanation"

_COSTS = {
    "non-recursive": "proofs are of bounded size, so supports are cheap to list and to check.",
    "linear": "proofs are chains, but supports can be very many and hard to check.",
    "non-linear": "proofs branch, and supports can be very many and hard to check.",
}


async def hover(server: Server, params: types.HoverParams) -> types.Hover | None:
    uri = params.text_document.uri
    session = await server.session_of(uri)
    if session is None:
        return None
    formats = capability(server, "text_document.hover.content_format")
    markup = Markdown() if not formats or types.MarkupKind.Markdown in formats else PlainText()
    writer = _HoverWriter(server, session, markup)
    program = session.analysis.program

    target = target_at(server, session, uri, params.position)
    page = server.pages.find(uri)
    is_on_target = target and target.range.start <= params.position <= target.range.end
    if page and not is_on_target and (linked := rule_at(server, page, params.position)):
        span, link = linked
        written = Lines(program.sources[span.file]).slice(span)
        language = "datalog-souffle" if program.dialect.declares_relations else "datalog"
        return types.Hover(types.MarkupContent(markup.kind, markup.block(written, language)), link)
    range_ = target.range if target else None
    relations: list[Relation] = []
    if view := server.files.view(uri):
        name = view.analysis.occurrence_at(view.file, *view.lines.place(params.position))
        if name and name.kind == "relation":
            relations = [
                program.relations[each] for each in name.targets if each in program.relations
            ]
            range_ = view.lines.range(name.span)

    sections, deadline = [], time.monotonic() + _SECONDS
    derived = {rule.head.relation for rule in program.rules}
    if target and not (target.is_input and relations and relations[0].name not in derived):
        sections.append(await writer.results(target.text))
    for relation in relations[:3]:
        size = await writer.size(relation.name, deadline - time.monotonic())
        sections.append(list(writer.relation(relation, size)))
    if target and target.query:
        body = target.query.rule.body if target.query.rule else [target.query.atom]
        sections.append([writer.cost([each.relation for each in body if isinstance(each, Atom)])])
    elif relations and relations[0].name in derived:
        sections.append([writer.cost([relations[0].name])])
    text = "\n\n---\n\n".join("\n\n".join(filter(None, section)) for section in sections)
    return types.Hover(types.MarkupContent(markup.kind, text), range_) if text else None


def _join(*parts: str | None) -> str:
    return " · ".join(filter(None, parts))


def _listing(answer: Glimpse) -> str:
    """As many supports as fit in a hover."""
    lines: list[str] = []
    for shown, (facts, size) in enumerate(answer.supports):
        marked = tuple(f"{fact} /* given */" if fact in answer.given else fact for fact in facts)
        more = list(_in_braces(marked, size))
        if lines and len(lines) + len(more) > _HEIGHT:
            lines.append(f"// and {answer.found - shown} more")
            break
        lines += more
    return "\n".join(lines)


def _in_braces(facts: tuple[str, ...], size: int) -> Iterator[str]:
    """Lines that break only between facts."""
    line = "{ "
    for piece in [*facts, *([f"… {size - len(facts):,} more"] if size > len(facts) else [])]:
        if len(line) > 2 and len(line) + len(piece) > _WIDTH:
            yield line.rstrip()
            line = "  "
        line += f"{piece}, "
    yield f"{line.removesuffix(', ')} }}"


class _HoverWriter:
    """Each method gives paragraphs."""

    def __init__(self, server: Server, session: ProgramSession, markup: PlainText) -> None:
        self._server = server
        self._session = session
        self._program = session.analysis.program
        self._markup = markup
        self._command = partial(markup.command, program=server.files.uri(session.main))

    async def results(self, question: str) -> list[str]:
        session, markup = self._session, self._markup
        if is_refusal(refusal := session.counts.get(question)) and not session.obstacle:
            return [f"{markup.bold('No results:')} {markup.text(session.describe(refusal))}."]
        cause = await self._look(question)
        preview, is_current = session.recall(question)
        cause = session.obstacle or (None if is_current else cause)
        reason = markup.text(f"{cause}.")
        if preview is None:
            known = session.counts.get(question)
            lead = f"{count(known, 'answer')};" if isinstance(known, int) else "No results yet:"
            return [
                f"{markup.bold(lead)} {reason}",
                self._why(question) if session.snapshot else "",
            ]
        notice = [f"⚠ {markup.bold('These results are out of date:')} {reason}"] if cause else []
        if not preview.total:
            return [*notice, *self._absence(question, preview)]
        if preview.is_ground:
            return [*notice, *self._supports(preview.answers[0])]
        return [*notice, *self._answers(question, preview)]

    async def _look(self, question: str) -> str | None:
        """Have the session remember a fresh preview, or else say why there is none."""
        session = self._session
        if isinstance(failure := session.counts.get(question), Stopped):
            return str(failure)
        try:
            request = Peek(question, session.settings.trees)
            session.remember(question, await session.ask_briefly(request, _SECONDS))
        except Stopped:
            return (
                "still looking for supports" if question in session.counts else "still evaluating"
            )
        except FAILURES as error:
            return session.describe(error)
        return None

    def _why(self, fact: str) -> str:
        return self._command("Why?", "whydl.why", fact=fact)

    def _fact(self, fact: str, answer: Glimpse) -> str:
        return self._markup.code(fact) + (" (given)" if fact in answer.given else "")

    def _facts(self, answer: Glimpse, support: tuple[tuple[str, ...], int]) -> str:
        facts, size = support[0][:_FACTS_PER_ANSWER], support[1]
        rest = f" and {size - len(facts):,} more" if size > len(facts) else ""
        return (", ".join(self._fact(fact, answer) for fact in facts) or "no input fact") + rest

    def _title(self, answer: Glimpse) -> str:
        markup = self._markup
        return f"{self._fact(answer.fact, answer)} {markup.italic(answer.label or '')}".rstrip()

    def _supports(self, answer: Glimpse) -> Iterator[str]:
        markup = self._markup
        cut = self._command("What would remove this?", "whydl.cut", fact=answer.fact)
        title = _join(self._title(answer), self._why(answer.fact), cut)
        yield title + markup.line_break + markup.text(answer.summary)
        if answer.supports:
            yield markup.block(_listing(answer), _LANGUAGE)
        if answer.conditional:
            yield markup.text(CONDITIONS_NOTE)

    def _answers(self, query: str, preview: Preview) -> Iterator[str]:
        markup, shown = self._markup, len(preview.answers)
        part = f" (the first {shown} follow)" if shown < preview.total else ""
        link = self._command("Show answers", "whydl.answers", query=query)
        yield _join(markup.bold(count(preview.total, "answer")) + part, link)
        yield "\n".join(
            f"- {_join(self._title(answer), self._why(answer.fact))}"
            + "".join(
                f"{markup.line_break}  from {self._facts(answer, s)}" for s in answer.supports
            )
            for answer in preview.answers
        )
        if any(answer.conditional for answer in preview.answers):
            yield markup.text(CONDITIONS_NOTE)

    def _absence(self, query: str, preview: Preview) -> Iterator[str]:
        markup = self._markup
        link = self._command("Why not?", "whydl.whyNot", fact=query) or "Why not?"
        verdict = "does not hold" if preview.is_ground else "has no answer"
        yield f"{markup.code(query)} {markup.bold(verdict)}. {link}"
        if preview.why_not:
            yield markup.block(preview.why_not, _LANGUAGE)
        for fact in preview.blockers:
            yield _join(f"Blocked by {markup.code(fact)}", self._why(fact))

    def relation(self, relation: Relation, size: int | WhydlError | None) -> Iterator[str]:
        markup, program = self._markup, self._program
        if program.dialect.declares_relations:
            columns = zip(relation.columns, relation.types, strict=True)
            inside = ", ".join(f"{name}: {type_.name}" for name, type_ in columns)
            declaration = f".decl {relation.name}({inside}){' eqrel' * relation.eqrel}"
            yield markup.block(declaration, "datalog-souffle")
        else:
            yield markup.block(f"{relation.name}/{len(relation.columns)}", "datalog")
        for paragraph in relation.doc.split("\n\n"):
            yield "\n".join(map(markup.text, paragraph.split("\n")))
        origins = self._origins(relation.name)
        link = self._command("Show facts", "whydl.answers", query=relation.name)
        link = link if self._session.snapshot and size != 0 else ""
        if size is None:
            yield f"From {origins}; not evaluated yet. {link}".rstrip()
        elif isinstance(size, WhydlError):
            yield f"From {origins}; {markup.text(self._session.describe(size))}."
        else:
            doubt = " (out of date)" if self._session.obstacle else ""
            yield f"{markup.bold(count(size, 'fact'))}{doubt}, from {origins}. {link}".rstrip()

    async def size(self, relation: str, seconds: float) -> int | WhydlError | None:
        size = self._session.inventory.sizes.get(relation)
        if size is None and seconds > 0:
            try:
                size = (await self._session.ask_briefly(Sample(relation), seconds)).size
            except FAILURES as error:
                return error if is_refusal(error) else None
        return size

    def _origins(self, relation: str) -> str:
        if given := self._session.inventory.given.get(relation):
            return f"the given results in {self._file_link(given)}, in place of its rules"
        origins = [
            self._file_link(source.path) for source in self._session.files.sources.get(relation, ())
        ]
        attached = self._session.files.attached
        rules = {rule.span for rule in self._program.rules if rule.head.relation == relation}
        if attached and os.path.isfile(attached) and not rules:
            origins.append(self._file_link(attached))
        files = (fact.span.file for fact in self._program.facts if fact.relation == relation)
        origins += map(self._file_link, dict.fromkeys(files))
        origins += [count(len(rules), "rule")] if rules else []
        nothing = "a missing file" if self._program.relations[relation].inputs else "nowhere"
        return " and ".join(dict.fromkeys(origins)) or nothing

    def _file_link(self, path: str) -> str:
        name = path.removeprefix(os.path.join(os.path.dirname(self._session.main), ""))
        return self._markup.link(short_path(name, self._session.root), self._server.files.uri(path))

    def cost(self, relations: list[str]) -> str:
        markup = self._markup
        name, cycle, _ = query_class(self._program, relations)
        through = cycle if len(cycle) <= 6 else (*cycle[:4], "…", cycle[-1])
        recursion = f" ({markup.text(' → '.join(through))})" if cycle else ""
        link = markup.link(name, query_classes_uri())
        return f"A {link} query{recursion}: {_COSTS[name]}"
