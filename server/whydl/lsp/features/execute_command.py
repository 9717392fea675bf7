"""The server's commands. Each takes one object, and docs/editors.md lists their fields."""

import asyncio
import os
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar

from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInvalidParams

from whydl.base.budget import Stopped
from whydl.base.values import TREES
from whydl.lsp.client.progress import Progress
from whydl.lsp.server import Server
from whydl.lsp.state.include_index import FACT_SUFFIXES
from whydl.lsp.state.program_session import FAILURES, ProgramSession
from whydl.lsp.state.result_documents import ResultDocument, first_options
from whydl.lsp.state.row_pages import RowPages
from whydl.lsp.text.cursor import facts_in, patterns_at, target_at
from whydl.lsp.worker.protocol import Draw, Options, Topic
from whydl.questions import Question
from whydl.questions.table import QUESTIONS, question_named

Argument: TypeAlias = dict[str, Any]
Commands: TypeAlias = dict[str, Callable[[Server, Argument], Awaitable[Any]]]
Value = TypeVar("Value")

_REQUEST_FAILED = types.LSPErrorCodes.RequestFailed.value


def field(argument: Argument, name: str, type_: type[Value]) -> Value:
    value = argument.get(name)
    if type(value) is not type_:
        kind = {str: "string", int: "integer", bool: "boolean", dict: "object"}.get(type_, "list")
        raise JsonRpcInvalidParams(f"the command's argument needs the {kind} {name}")
    return value


def options_in(argument: Argument, options: Options, kind: str) -> Options:
    """The options of a page of this `kind`, with the changes that the argument asks for."""
    question = question_named(kind)
    declared = {each.name: each for each in question.options} if question else {}
    defaults = {name: each.default for name, each in declared.items()} | Options()._asdict()
    if argument.get("filter") not in (None, options.filter):
        options = options._replace(offset=0)
    chosen, others = options._asdict(), dict(options.others)
    for name, default in defaults.items():
        if argument.get(name) is None or name == "others":
            continue
        if isinstance(default, tuple):
            value: object = tuple(map(str, field(argument, name, list)))
        else:
            value = field(argument, name, str if default is None else type(default))
        choices = TREES if name == "trees" else name in declared and declared[name].choices
        if choices and value not in choices:
            raise JsonRpcInvalidParams(f"{name} must be one of {', '.join(choices)}")
        (chosen if name in chosen else others)[name] = value
    options = Options(**chosen)._replace(others=tuple(others.items()))
    if argument.get("open") is not None:
        opened = dict.fromkeys([*options.opened, field(argument, "open", str)])
        options = options._replace(opened=tuple(opened))
    if argument.get("close"):
        options = options._replace(opened=())
    return options._replace(limit=max(options.limit, 1))


async def session_for(server: Server, argument: Argument) -> ProgramSession:
    uri = field(argument, "program", str)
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


async def show(server: Server, page: ResultDocument, options: Options) -> str | None:
    page.options, edits = options, server.files.edits
    if not await write(server, page):
        return None
    if page.topic.kind == "why" and not page.content.holds and not page.is_open:
        server.pages.unfollow(page)
        why_not = server.pages.page(page.program, page.topic._replace(kind="whyNot"))
        return await show(server, why_not, options)
    # A user who has gone on typing meanwhile keeps the keyboard.
    await server.show(page, take_focus=server.files.edits == edits)
    return page.uri


async def open_page(
    server: Server, argument: Argument, kind: str, subject: str | None, facts: tuple[str, ...] = ()
) -> str | None:
    """Show the page on a topic. With no `subject`, it is about the whole program."""
    main = (await session_for(server, argument)).main
    topic = Topic(kind, os.path.basename(main) if subject is None else subject, facts)
    options = options_in(argument, first_options(kind), kind)
    return await show(server, server.pages.page(main, topic), options)


def _asked(argument: Argument, name: str) -> str:
    return field(argument, name, str).strip().removesuffix(".")


async def _ask(question: Question[Any], server: Server, argument: Argument) -> str | None:
    subject = None if question.about == "program" else _asked(argument, "fact")
    takes_a_set = any(option.name == "set" for option in question.options)
    facts = tuple(map(str, field(argument, "facts", list))) if takes_a_set else ()
    return await open_page(server, argument, question.kind, subject, facts)


async def _answers(server: Server, argument: Argument) -> str | None:
    return await open_page(server, argument, "answers", _asked(argument, "query"))


def page_in(server: Server, argument: Argument) -> ResultDocument:
    page = server.pages.find(field(argument, "page", str))
    if page is None:
        raise JsonRpcInvalidParams("there is no such page")
    return page


async def _set_view(server: Server, argument: Argument) -> str | None:
    page = page_in(server, argument)
    page.options = options_in(argument, page.options, page.topic.kind)
    if not await write(server, page):
        return None
    if argument.get("show") is not False:
        await server.show(page, take_focus=False)
    return page.uri


async def _evaluate(server: Server, argument: Argument) -> None:
    (await session_for(server, argument)).evaluate()


async def _cancel(server: Server, argument: Argument) -> None:
    (await session_for(server, argument)).cancel()


async def _allow_functors(server: Server, argument: Argument) -> None:
    """Nothing loads code but the user's answer, to the prompt or by a code action."""
    build = (await session_for(server, argument)).build
    if not (server.trusted and build and build.functors):
        return
    if "answer" in argument:
        server.functor_trust.redeem(build, field(argument, "answer", str))
    else:
        server.functor_trust.ask(build, again=True)


async def row_at(
    server: Server, session: ProgramSession, uri: str, at: types.Position
) -> str | None:
    """The fact on this line of a fact file."""
    if not uri.lower().endswith(FACT_SUFFIXES):
        return None
    line = types.Range(types.Position(at.line, 0), types.Position(at.line + 1, 0))
    return next(iter(await facts_in(server, session, uri, line)), None)


async def _fact_at(server: Server, argument: Argument) -> dict[str, Any] | None:
    uri, place = field(argument, "uri", str), field(argument, "position", dict)
    position = types.Position(field(place, "line", int), field(place, "character", int))
    session = await server.session_of(uri)
    if session is None:
        return None
    target, page = target_at(server, session, uri, position), server.pages.find(uri)
    view = server.files.view(uri)
    patterns = list(patterns_at(view, position).values()) if view else []
    fact = target.text if target and target.is_ground else None
    if not view and not page:
        fact = await row_at(server, session, uri, position)
    return {
        "program": server.files.uri(session.main),
        "fact": fact,
        "patterns": patterns,
        "subject": page.content.fact if page else None,
        "query": target.text if target and target.query else None,
        "queries": list(dict.fromkeys(query.text for query in session.analysis.program.queries)),
    }


async def _proofs(server: Server, argument: Argument) -> dict[str, Any]:
    session = await session_for(server, argument)
    options = options_in(argument, Options(session.settings.trees, full=True), "why")
    request = Draw(field(argument, "fact", str), options)
    try:
        cancel = partial(session.worker.interrupt, request)
        with Progress(server, f"Proving {request.fact}", cancel) as progress:
            graph = await session.ask(request, session.settings.time_limit, progress.report)
    except FAILURES as error:
        message = f"No proof to show: {session.describe(error)}."
        raise JsonRpcException(message, _REQUEST_FAILED) from None
    trees = [*graph["proofs"], *filter(None, [graph.get("attempt")])]
    nodes = [node for tree in trees for node in tree["nodes"] if node["place"]]
    files, row_pages = {node["place"]["uri"] for node in nodes}, RowPages(session)
    uris = {file: server.files.uri(os.path.abspath(file)) for file in files}
    for node in nodes:
        place = node["place"]
        row = server.pages.virtual and row_pages.virtual(place["uri"], place["line"], node["text"])
        place["uri"], place["line"] = row or (uris[place["uri"]], place["line"])
    if session.obstacle:
        graph["summary"] = f"These results are out of date: {session.obstacle}."
    return graph | {"outOfDate": bool(session.obstacle)}


COMMANDS: Commands = {
    # The old version of a `diff` is chosen in the editor's own way. See `debugging/commands.py`.
    **{f"whydl.{q.kind}": partial(_ask, q) for q in QUESTIONS if q.about != "versions"},
    "whydl.answers": _answers,
    "whydl.setView": _set_view,
    "whydl.evaluate": _evaluate,
    "whydl.cancel": _cancel,
    "whydl.allowFunctors": _allow_functors,
    "whydl.factAt": _fact_at,
    "whydl.proofs": _proofs,
}


async def execute(server: Server, commands: Commands, params: types.ExecuteCommandParams) -> Any:
    if params.command not in commands:
        raise JsonRpcInvalidParams(f"no command is named {params.command}")
    arguments = params.arguments or []
    if len(arguments) != 1 or not isinstance(arguments[0], dict):
        raise JsonRpcInvalidParams(f"{params.command} takes one argument, an object")
    return await commands[params.command](server, arguments[0])
