"""The server's commands. Each takes one object, and docs/editors.md lists their fields."""

import asyncio
import os
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, Literal, TypeAlias, TypeVar

from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInvalidParams

from whydl.base.budget import Stopped
from whydl.base.values import TREES
from whydl.lsp.client.progress import Progress
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import FAILURES, ProgramSession
from whydl.lsp.state.result_documents import ResultDocument
from whydl.lsp.text.cursor import target_at
from whydl.lsp.worker.protocol import Draw, Options, Suggest, Topic

Argument: TypeAlias = dict[str, Any]
Value = TypeVar("Value")

_SECONDS_TO_SUGGEST = 2.0
_REQUEST_FAILED = types.LSPErrorCodes.RequestFailed.value


def _field(argument: Argument, name: str, type_: type[Value]) -> Value:
    value = argument.get(name)
    if type(value) is not type_:
        kind = {str: "string", int: "integer", bool: "boolean", dict: "object"}.get(type_, "list")
        raise JsonRpcInvalidParams(f"the command's argument needs the {kind} {name}")
    return value


def _options(argument: Argument, options: Options) -> Options:
    types_ = {"trees": str, "minimal": bool, "smallest": bool, "limit": int, "offset": int}
    types_ |= {"only": str, "full": bool}
    given = {name: type_ for name, type_ in types_.items() if argument.get(name) is not None}
    options = options._replace(**{n: _field(argument, n, type_) for n, type_ in given.items()})
    if argument.get("open") is not None:
        opened = dict.fromkeys([*options.opened, _field(argument, "open", str)])
        options = options._replace(opened=tuple(opened))
    if argument.get("close"):
        options = options._replace(opened=())
    if options.trees not in (None, *TREES):
        raise JsonRpcInvalidParams(f"trees must be one of {', '.join(TREES)}")
    return options._replace(limit=max(options.limit, 1))


async def _session(server: Server, argument: Argument) -> ProgramSession:
    uri = _field(argument, "program", str)
    session = await server.session_of(uri)
    if session is None:
        raise JsonRpcInvalidParams(f"{uri} is not a Datalog program")
    return session


async def write(server: Server, page: ResultDocument) -> bool:
    """Write a page for a user who waits. If there is nothing to show, the user is told why."""
    await server.analysed()
    session = server.session(page.program)
    server.pages.follow(page)
    server.pages.update(page, session, asked=True)
    try:
        await server.pages.settle(page)
    except asyncio.CancelledError:
        if page.is_open:
            # The task may not have put its request to the worker yet, and then does so first.
            asyncio.get_running_loop().call_soon(lambda: page.interrupt())
        else:
            server.pages.unfollow(page)
        raise
    failure = page.failure
    if isinstance(failure, Stopped) and failure.reason == "cancelled":
        return False
    if failure and not page.content.text:
        server.pages.unfollow(page)
        server.tell(f"whydl: {session.describe(failure)}.")
    return bool(page.content.text)


async def _ask(
    kind: Literal["answers", "why", "whyNot", "cut", "isSupport"],
    server: Server,
    argument: Argument,
) -> str | None:
    session = await _session(server, argument)
    subject = _field(argument, "query" if kind == "answers" else "fact", str).strip()
    facts = tuple(map(str, _field(argument, "facts", list))) if kind == "isSupport" else ()
    page = server.pages.page(session.main, Topic(kind, subject.removesuffix("."), facts))
    page.options, edits = _options(argument, Options()), server.files.edits
    if not await write(server, page):
        return None
    if kind == "why" and not page.content.holds and not page.is_open:
        server.pages.unfollow(page)
        return await _ask("whyNot", server, argument)
    # A user who has gone on typing meanwhile keeps the keyboard.
    await server.show(page, take_focus=server.files.edits == edits)
    return page.uri


async def _set_view(server: Server, argument: Argument) -> str | None:
    page = server.pages.find(_field(argument, "page", str))
    if page is None:
        raise JsonRpcInvalidParams("there is no such page")
    page.options = _options(argument, page.options)
    if not await write(server, page):
        return None
    await server.show(page, take_focus=False)
    return page.uri


async def _evaluate(server: Server, argument: Argument) -> None:
    (await _session(server, argument)).evaluate()


async def _cancel(server: Server, argument: Argument) -> None:
    (await _session(server, argument)).cancel()


async def _allow_functors(server: Server, argument: Argument) -> None:
    """Only asks. Nothing but the user's answer to the prompt loads code."""
    build = (await _session(server, argument)).build
    if server.trusted and build and build.functors:
        server.functor_trust.ask(build, again=True)


async def _fact_at(server: Server, argument: Argument) -> dict[str, Any] | None:
    uri, place = _field(argument, "uri", str), _field(argument, "position", dict)
    position = types.Position(_field(place, "line", int), _field(place, "character", int))
    session = await server.session_of(uri)
    if session is None:
        return None
    target, page = target_at(server, session, uri, position), server.pages.find(uri)
    return {
        "program": server.files.uri(session.main),
        "fact": target.text if target and target.is_ground else None,
        "subject": page.content.fact if page else None,
        "query": target.text if target and target.query else None,
        "queries": list(dict.fromkeys(query.text for query in session.analysis.program.queries)),
    }


async def _suggest_facts(server: Server, argument: Argument) -> list[str]:
    session = await _session(server, argument)
    query = _field(argument, "query", str) if argument.get("query") else None
    request = Suggest(query, _field(argument, "typed", str))
    try:
        return await session.ask_briefly(request, _SECONDS_TO_SUGGEST)
    except FAILURES:
        return []


async def _proofs(server: Server, argument: Argument) -> dict[str, Any]:
    session = await _session(server, argument)
    options = _options(argument, Options(session.settings.trees))
    request = Draw(_field(argument, "fact", str), options)
    try:
        cancel = partial(session.worker.interrupt, request)
        with Progress(server, f"Proving {request.fact}", cancel) as progress:
            graph = await session.ask(request, session.settings.time_limit, progress.report)
    except FAILURES as error:
        message = f"No proof to show: {session.describe(error)}."
        raise JsonRpcException(message, _REQUEST_FAILED) from None
    places = [
        node["place"] for proof in graph["proofs"] for node in proof["nodes"] if node["place"]
    ]
    uris = {file: server.files.uri(os.path.abspath(file)) for file in {p["uri"] for p in places}}
    for place in places:
        place["uri"] = uris[place["uri"]]
    if session.obstacle:
        graph["summary"] = f"These results are out of date: {session.obstacle}."
    return graph | {"outOfDate": bool(session.obstacle)}


COMMANDS: dict[str, Callable[[Server, Argument], Awaitable[Any]]] = {
    "whydl.answers": partial(_ask, "answers"),
    "whydl.why": partial(_ask, "why"),
    "whydl.whyNot": partial(_ask, "whyNot"),
    "whydl.cut": partial(_ask, "cut"),
    "whydl.isSupport": partial(_ask, "isSupport"),
    "whydl.setView": _set_view,
    "whydl.evaluate": _evaluate,
    "whydl.cancel": _cancel,
    "whydl.allowFunctors": _allow_functors,
    "whydl.factAt": _fact_at,
    "whydl.suggestFacts": _suggest_facts,
    "whydl.proofs": _proofs,
}


async def execute(server: Server, params: types.ExecuteCommandParams) -> Any:
    if params.command not in COMMANDS:
        raise JsonRpcInvalidParams(f"no command is named {params.command}")
    arguments = params.arguments or []
    if len(arguments) != 1 or not isinstance(arguments[0], dict):
        raise JsonRpcInvalidParams(f"{params.command} takes one argument, an object")
    return await COMMANDS[params.command](server, arguments[0])
