"""Code actions: the questions that can be asked of a fact or of a selection of facts."""

import re
from collections.abc import Iterator
from functools import partial

from lsprotocol import types

from whydl.lsp.features.code_lens import command, offered
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import FAILURES, ProgramSession
from whydl.lsp.state.result_documents import ResultDocument, title_of
from whydl.lsp.text.cursor import CursorTarget, facts_in, is_ground, target_at
from whydl.lsp.worker.protocol import Search, Topic

_SECONDS = 0.3
_MOST_GOALS = 8


async def questions(server: Server, params: types.CodeActionParams) -> list[types.Command]:
    """Bare commands: every client reads those, while lsprotocol misreads a literal around one."""
    uri, only = params.text_document.uri, params.context.only
    session = await server.session_of(uri)
    if session is None or session.snapshot is None or (only and "" not in only):
        return []
    await session.settle(_SECONDS)
    await server.analysed()
    program = server.files.uri(session.main)
    commands: list[types.Command] = []
    page = server.pages.find(uri)
    if page and (fold := page.fold_at(params.range.start)):
        commands.append(command("Open this fold", "whydl.setView", page=page.uri, open=fold.key))
    if target := target_at(server, session, uri, params.range.start):
        commands += _about(target, program, session)
        commands += _stopping(page, target) if page else ()
    if server.trusted and _is_on_a_functor(server, session, uri, params.range.start):
        title = "Allow or forbid loading the project's functors…"
        commands.append(command(title, "whydl.allowFunctors", program=program))
    if params.range.start != params.range.end:
        facts = await facts_in(server, session, uri, params.range)
        for goal in await _goals(server, session, uri) if facts else ():
            title = title_of(Topic("isSupport", goal)) if goal else "Is this a support of…"
            commands.append(
                command(title, "whydl.isSupport", program=program, fact=goal, facts=facts)
            )
    return commands


def _is_on_a_functor(server: Server, session: ProgramSession, uri: str, at: types.Position) -> bool:
    """Whether the line declares or calls a functor, for which the project may have code."""
    functors, path = session.analysis.program.functors, server.files.path(uri)
    if not (session.build and session.build.functors and functors and path):
        return False
    names = re.findall(r"(?:@|\.functor\s)\s*(\w+)", server.files.lines(path).line(at.line + 1))
    return any(name in functors for name in names)


def _about(target: CursorTarget, program: str, session: ProgramSession) -> list[types.Command]:
    about = partial(offered, program=program, fact=target.text)
    if target.has_answer is False:
        return about("no answer")
    is_single = target.is_ground or session.counts.get(target.text) == 1
    return [*about("answers"), *(about("one answer") if is_single else ())]


def _stopping(page: ResultDocument, target: CursorTarget) -> Iterator[types.Command]:
    """On a derived fact of a why page, the action that takes its relation's facts as leaves."""
    relation, goal = (text.partition("(")[0].strip() for text in (target.text, page.topic.subject))
    assumed = page.content.assumed
    is_derived = target.has_answer and not target.is_input
    if page.topic.kind == "why" and is_derived and relation not in (goal, *assumed):
        title = f"Stop at {relation}: take its facts as leaves"
        yield command(title, "whydl.setView", page=page.uri, assume=[*assumed, relation])


async def _goals(server: Server, session: ProgramSession, uri: str) -> list[str]:
    """The facts that a selection may be meant to support. "" lets the user pick one."""
    page = server.pages.find(uri)
    if page and page.content.fact:
        return [page.content.fact]
    pages = [p for p in reversed(server.pages.all()) if p.program == session.main and p.is_open]
    goals = [query.text for query in session.analysis.program.queries if is_ground(query)]
    goals += [page.content.fact for page in pages if page.content.fact]
    if not goals and not server.is_extension:
        try:
            goals = list((await session.ask_briefly(Search(None, ""), _SECONDS)).facts)
        except FAILURES:
            return []
    return [*list(dict.fromkeys(goals))[:_MOST_GOALS], *([""] if server.is_extension else [])]
