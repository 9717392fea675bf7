"""The lenses, inlay hints and code actions that lead to a relation's facts, and on from a list."""

import re
from collections.abc import Iterator, Mapping

from lsprotocol import types

from whydl.lsp.client.positions import Lines
from whydl.lsp.features.browsing.commands import recent, sizes
from whydl.lsp.features.code_lens import command
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import ProgramSession
from whydl.lsp.state.result_documents import ResultDocument
from whydl.lsp.state.workspace import View
from whydl.lsp.text.cursor import patterns_at, target_at
from whydl.lsp.worker.protocol import ROWS_PER_PAGE, FactMark
from whydl.problems import Span
from whydl.questions.table import QUESTIONS
from whydl.render.page import count, printable

_SECONDS_FOR_SIZES = 0.2
_MOST_INSTANCES = 8
_LONGEST_SELECTION = 200
_VALUE = re.compile(r'(?:\w+=)?(?:(?:[\w-]*:)?"(?:[^"\\]|\\.)*"|‹[^›]*›|[\w.:-]+)')


async def lenses(server: Server, params: types.CodeLensParams) -> list[types.CodeLens]:
    uri = params.text_document.uri
    session = await server.session_of(uri)
    if session is None or session.snapshot is None:
        return []
    if page := server.pages.find(uri):
        top = types.Range(types.Position(page.top, 0), types.Position(page.top, 0))
        found = [types.CodeLens(top, each) for each in _ways_on(server, page)]
        # A lens takes a line of its own in VS Code, which gets inlay hints instead.
        rows = () if server.is_extension else _rows(server, page)
        return found + [types.CodeLens(page.range(mark.at), why) for mark, why in rows]
    if session.analysis.program.queries:
        return []
    known = await sizes(session, _SECONDS_FOR_SIZES)
    await server.analysed()
    view = server.files.view(uri)
    return list(_relation_lenses(server, session, view, known)) if view else []


def _relation_lenses(
    server: Server, session: ProgramSession, view: View, known: Mapping[str, int | str]
) -> Iterator[types.CodeLens]:
    """A program with no query has a lens where each relation is declared or first defined."""
    here = [r for r in view.analysis.program.relations.values() if r.span.file == view.file]
    program, doubt = server.files.uri(session.main), " (out of date)" if session.obstacle else ""
    for relation in here:
        size = known.get(relation.name)
        words = count(size, "fact") + doubt if isinstance(size, int) else "show facts"
        title = f"{relation.name}: {words}"
        show = command(title, "whydl.answers", program=program, query=relation.name)
        yield types.CodeLens(view.lines.range(relation.span), show)


def _ways_on(server: Server, page: ResultDocument) -> Iterator[types.Command]:
    content, is_answers = page.content, page.topic.kind == "answers"
    if is_answers and content.holds and server.is_extension:
        yield command("Filter…", "whydl.filter", page=page.uri, filter=page.options.filter)
    if page.topic.kind in ("answers", "diff", "cut", "blame") and page.options.filter:
        yield command("Clear filter", "whydl.setView", page=page.uri, filter="")
    if content.total > ROWS_PER_PAGE:
        yield command("Jump…", "whydl.jump", page=page.uri, total=content.total)
    if content.is_partial:
        yield command("Evaluate the rest", "whydl.setView", page=page.uri, thorough=True)
    about = {"program": server.files.uri(page.program), "fact": page.topic.subject}
    for each in QUESTIONS if is_answers and content.total else ():
        if each.on_lists:
            yield command(each.on_lists, f"whydl.{each.kind}", **about, filter=page.options.filter)


def _rows(server: Server, page: ResultDocument) -> Iterator[tuple[FactMark, types.Command]]:
    program = server.files.uri(page.program)
    for mark in page.content.facts if page.topic.kind in ("answers", "search", "rule") else ():
        yield mark, command("Why?", "whydl.why", program=program, fact=mark.fact)


async def inlay_hints(server: Server, params: types.InlayHintParams) -> list[types.InlayHint]:
    """A Why? before each row of a list, where the longest row cannot push it out of view."""
    page = server.pages.find(params.text_document.uri)
    if page is None or (server.supports("text_document.code_lens") and not server.is_extension):
        return []
    await server.settled(page)
    lines = range(params.range.start.line, params.range.end.line + 1)
    return [
        types.InlayHint(
            types.Position(line, 0),
            [types.InlayHintLabelPart(why.title, command=why)],
            padding_right=True,
        )
        for mark, why in _rows(server, page)
        if (line := mark.at.line + page.top - 1) in lines
    ]


async def actions(server: Server, params: types.CodeActionParams) -> list[types.Command]:
    uri, only, at = params.text_document.uri, params.context.only, params.range
    session = await server.session_of(uri)
    if session is None or session.snapshot is None or (only and "" not in only):
        return []
    program, page = server.files.uri(session.main), server.pages.find(uri)
    if page:
        return list(_narrowing(page, program, at))
    view = server.files.view(uri)
    if view is None:
        return []
    target, found = target_at(server, session, uri, at.start), []
    if target and target.query and not target.is_ground and target.has_answer is not False:
        found.append(command("Show answers", "whydl.answers", program=program, query=target.text))
    patterns = {} if target else patterns_at(view, at.start)
    for relation in list(patterns)[:_MOST_INSTANCES]:
        title = f"Show the facts of {relation}"
        found.append(command(title, "whydl.answers", program=program, query=relation))
    if server.is_extension:
        return found
    # These editors have no picker, so what is selected stands for what is typed.
    if typed := _selected(view.lines, at):
        title = f"Search the facts for {printable(typed)}"
        found.append(command(title, "whydl.showMatches", program=program, typed=typed))
    if patterns:
        found.append(command("Show all relations", "whydl.showRelations", program=program))
    if patterns and recent(server, session):
        found.append(command("Ask a recent question again…", "whydl.askAgain", program=program))
    return found


def _narrowing(page: ResultDocument, program: str, at: types.Range) -> Iterator[types.Command]:
    """Filter by the selection or the value under the cursor, or search for it."""
    typed = _selected(page.lines, at)
    line, column = page.lines.place(at.start)
    mark = page.fact_at(at.start)
    if not typed and mark and mark.at.column <= column <= mark.at.end_column:
        text = page.lines.line(line)
        opening = text.find("(", mark.at.column - 1, mark.at.end_column)
        values = _VALUE.finditer(text, opening, mark.at.end_column - 1) if opening > 0 else ()
        typed = next((each[0] for each in values if each.start() < column <= each.end() + 1), "")
    if typed and page.topic.kind == "answers":
        title = f"Only answers with {printable(typed)}"
        yield command(title, "whydl.setView", page=page.uri, filter=typed)
    if typed:
        title = f"Search the facts for {printable(typed)}"
        yield command(title, "whydl.showMatches", program=program, typed=typed)


def _selected(lines: Lines, at: types.Range) -> str:
    """A short selection on one line, or else nothing."""
    if at.start.line != at.end.line or at.end.character - at.start.character > _LONGEST_SELECTION:
        return ""
    return lines.slice(Span("", *lines.place(at.start), *lines.place(at.end))).strip()
