"""The commands that search and browse. docs/editors.md lists their fields."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from whydl.lsp.client.progress import Progress
from whydl.lsp.features.execute_command import (
    Argument,
    Commands,
    field,
    open_page,
    page_in,
    session_for,
    show,
)
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import FAILURES, ProgramSession
from whydl.lsp.state.result_documents import ResultDocument, title_of
from whydl.lsp.state.row_pages import rows_topic
from whydl.lsp.worker.protocol import (
    ROWS_PER_PAGE,
    Findings,
    Search,
    Survey,
    coverage,
)
from whydl.problems import WhydlError
from whydl.program import parse_query

Choice = TypeVar("Choice")

_SECONDS_TO_SEARCH = 5.0
_SECONDS_FOR_SIZES = 0.3
_MOST_CHOICES = 10


async def _findings(session: ProgramSession, argument: Argument) -> Findings:
    query = field(argument, "query", str) if argument.get("query") else None
    request = Search(query, field(argument, "typed", str))
    return await session.ask_briefly(request, _SECONDS_TO_SEARCH)


async def _suggest_facts(server: Server, argument: Argument) -> list[str]:
    try:
        return list((await _findings(await session_for(server, argument), argument)).facts)
    except FAILURES:
        return []


async def _search(server: Server, argument: Argument) -> dict[str, Any]:
    session = await session_for(server, argument)
    try:
        found = await _findings(session, argument)
        note = coverage(found.unsearched)
        if session.obstacle:
            note = f"These results are out of date: {session.obstacle}. {note}".rstrip()
    except FAILURES as error:
        found, note = Findings((), 0, {}, ()), f"Not searched: {session.describe(error)}."
    return {
        "isQuestion": _is_question(session, field(argument, "typed", str)),
        "facts": list(found.facts),
        "shown": list(found.shown),
        "total": found.total,
        "relations": [{"name": name, "size": size} for name, size in found.relations.items()],
        "unsearched": list(found.unsearched),
        "note": note,
    }


def _is_question(session: ProgramSession, typed: str) -> bool:
    program = session.analysis.program
    try:
        return typed.strip() in program.relations or bool(parse_query(typed, program))
    except WhydlError:
        return False


async def sizes(session: ProgramSession, seconds: float) -> Mapping[str, int | str]:
    """Those that are known or quickly had. The evaluation of the queries is not held up."""
    if not session.evaluating:
        with suppress(*FAILURES):
            return await session.ask_briefly(Survey(seconds), _SECONDS_TO_SEARCH)
    return session.inventory.sizes


async def _relations(server: Server, argument: Argument) -> list[dict[str, Any]]:
    session = await session_for(server, argument)
    known = await sizes(session, _SECONDS_FOR_SIZES)
    if argument.get("thorough"):
        request = Survey(None)
        cancel = partial(session.worker.interrupt, request)
        with suppress(*FAILURES), Progress(server, "Evaluating every relation", cancel) as progress:
            known = await session.ask(request, session.settings.time_limit, progress.report)
    program = session.analysis.program
    uris = {file: server.files.uri(file) for file in program.sources}
    derived = {rule.head.relation for rule in program.rules}
    return [
        {
            "name": name,
            "component": name.rpartition(".")[0],
            "size": size if isinstance(size := known.get(name), int) else None,
            "cause": size if isinstance(size, str) else None,
            "role": "output" if each.outputs else "derived" if name in derived else "input",
            "place": {"uri": uris.get(each.span.file), "line": each.span.line},
        }
        for name, each in sorted(program.relations.items())
    ]


async def _show_matches(server: Server, argument: Argument) -> str | None:
    return await open_page(server, argument, "search", field(argument, "typed", str).strip())


async def _show_rows(server: Server, argument: Argument) -> str | None:
    topic = rows_topic(field(argument, "relation", str), field(argument, "file", str), 1)
    return await open_page(server, argument, *topic)


async def choose(server: Server, message: str, choices: Mapping[str, Choice]) -> Choice | None:
    """Plain LSP has no way to ask for text, but it can offer buttons."""
    buttons = list(map(types.MessageActionItem, choices))
    params = types.ShowMessageRequestParams(types.MessageType.Info, message, buttons)
    with suppress(JsonRpcException):
        if chosen := await server.window_show_message_request_async(params):
            return choices.get(chosen.title)
    return None


def jump_rows(page: ResultDocument) -> list[int]:
    """The first rows of some pages, spread over a list."""
    last, steps = max(page.content.total - 1, 0) // ROWS_PER_PAGE, range(_MOST_CHOICES)
    return sorted({last * step // steps[-1] * ROWS_PER_PAGE + 1 for step in steps})


async def _jump(server: Server, argument: Argument) -> str | None:
    page = page_in(server, argument)
    if argument.get("row") is not None:
        row: int | None = field(argument, "row", int)
    else:
        row = await choose(server, "Jump to the row", {f"{row:,}": row for row in jump_rows(page)})
    if row is None:
        return None
    return await show(server, page, page.options._replace(offset=row - 1))


def recent(server: Server, session: ProgramSession) -> list[ResultDocument]:
    """The pages of the questions that were last asked of a program, the latest first."""
    pages = (page for page in reversed(server.pages.all()) if page.program == session.main)
    asked = (page for page in pages if page.topic.kind not in ("relations", "rows"))
    return [page for page in asked if page.content.text][:_MOST_CHOICES]


async def _ask_again(server: Server, argument: Argument) -> str | None:
    pages = recent(server, await session_for(server, argument))
    page = await choose(server, "Ask again", {title_of(each.topic): each for each in pages})
    return await show(server, page, page.options) if page else None


COMMANDS: Commands = {
    "whydl.suggestFacts": _suggest_facts,
    "whydl.search": _search,
    "whydl.showMatches": _show_matches,
    "whydl.relations": _relations,
    "whydl.showRelations": partial(open_page, kind="relations", subject=None),
    "whydl.showRows": _show_rows,
    "whydl.jump": _jump,
    "whydl.askAgain": _ask_again,
}
