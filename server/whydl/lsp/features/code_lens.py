"""Code lenses: the count of answers over a query, and the further questions on a page."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from lsprotocol import types

from whydl.base.budget import Stopped
from whydl.base.values import TREES
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import ProgramSession, is_refusal
from whydl.lsp.state.result_documents import ResultDocument
from whydl.lsp.text.cursor import is_ground
from whydl.lsp.text.views import current_view
from whydl.program.ir.core import Query
from whydl.questions import Place
from whydl.questions.table import QUESTIONS, question_named
from whydl.render.page import count

# How long to wait for counts. A client that can be told to ask again need not wait long.
_SECONDS = 1.0
_SECONDS_WITHOUT_REFRESH = 10.0
_MOST_RELATIONS = 8
_LISTED = {"diff": "causes", "cut": "cuts", "blame": "facts"}
# In the narrow font of lenses, this is about the right edge of a page. Later ones get a second row.
_LAST_LENS_COLUMN = 86


def command(title: str, name: str, **argument: Any) -> types.Command:
    return types.Command(title=title, command=name, arguments=[argument])


def offered(place: Place, **argument: Any) -> list[types.Command]:
    """The questions that the table offers in such a place."""
    here = (each for each in QUESTIONS if each.offer and each.offer[1] == place)
    return [command(q.offer[0], f"whydl.{q.kind}", **argument) for q in here if q.offer]


async def lenses(server: Server, params: types.CodeLensParams) -> list[types.CodeLens]:
    uri = params.text_document.uri
    session = await server.session_of(uri)
    if session is None:
        return []
    if page := server.pages.find(uri):
        await server.settled(page)
        return list(_page_lenses(server, session, page))
    refreshes = server.supports("workspace.code_lens.refresh_support")
    await session.settle(_SECONDS if refreshes else _SECONDS_WITHOUT_REFRESH)
    view = await current_view(server, uri)
    if view is None:
        return []
    session.sync()
    queries = [query for query in view.analysis.program.queries if query.span.file == view.file]
    on_line = Counter(query.span.line for query in queries)
    program = server.files.uri(session.main)
    return [
        types.CodeLens(view.lines.range(query.span), lens)
        for query in queries
        for lens in _query_lenses(session, program, query, on_line[query.span.line] > 1)
    ]


def _query_lenses(
    session: ProgramSession, program: str, query: Query, named: bool
) -> Iterator[types.Command]:
    name = f"{query.atom.relation if query.origin == 'output' else query.text}: " if named else ""
    result, earlier = session.counts.get(query.text), session.last_counts.get(query.text)
    if is_refusal(result) and not session.obstacle:
        title = f"{name}Cannot be evaluated: see why"
        yield command(title, "whydl.answers", program=program, query=query.text)
    elif session.obstacle or isinstance(result, Exception):
        if earlier is not None:
            title = f"{name}{count(earlier, 'answer')} (out of date)"
            yield command(title, "whydl.answers", program=program, query=query.text)
        if isinstance(result, Stopped) and not session.obstacle:
            title = f"{name}{str(Stopped(result.reason)).capitalize()}: evaluate again"
            yield command(title, "whydl.evaluate", program=program)
    elif result is None:
        yield command(f"{name}Evaluating…", "whydl.answers", program=program, query=query.text)
    else:
        title = name + count(result, "answer")
        yield command(title, "whydl.answers", program=program, query=query.text)
        if result == 0:
            yield from offered("no answer", program=program, fact=query.text)
        elif is_ground(query) or query.fault(result):
            yield from offered("answers", program=program, fact=query.text)


def _page_lenses(
    server: Server, session: ProgramSession, page: ResultDocument
) -> Iterator[types.CodeLens]:
    def lenses_on(line: int, commands: Iterable[types.Command]) -> Iterator[types.CodeLens]:
        start = types.Position(line, 0)
        return (types.CodeLens(types.Range(start, start), each) for each in commands)

    if page.content.text:
        start = 0
        for each in (*_paging(page), *_questions(server, session, page)):
            yield from lenses_on(page.top + (start > _LAST_LENS_COLUMN), [each])
            start += len(each.title) + len(" | ")
        yield from lenses_on(len(page.lines.lines) - 1, _paging(page))
    about = {"program": server.files.uri(page.program), "fact": page.topic.subject}
    for line, edit in page.content.repairs if server.supports("workspace.apply_edit") else ():
        apply = command("Apply", "whydl.applyRepair", **about, page=page.uri, repair=edit)
        yield from lenses_on(page.top + line, [apply])


def _paging(page: ResultDocument) -> Iterator[types.Command]:
    if page.content.more:
        title = f"More {_LISTED.get(page.topic.kind, 'supports')}"
        yield command(title, "whydl.setView", page=page.uri, limit=page.content.more)
    for title, offset in ("Previous page", page.content.previous), ("Next page", page.content.next):
        if offset is not None:
            yield command(title, "whydl.setView", page=page.uri, offset=offset)


def _questions(
    server: Server, session: ProgramSession, page: ResultDocument
) -> Iterator[types.Command]:
    kind, content, options = page.topic.kind, page.content, page.options
    about = {"program": server.files.uri(page.program), "fact": content.fact or page.topic.subject}
    trees = options.trees or session.settings.trees

    def view(title: str, **change: object) -> types.Command:
        return command(title, "whydl.setView", page=page.uri, **change)

    if kind == ("why" if content.holds else "whyNot"):
        yield view("Brief form" if options.full else "Full form", full=not options.full)
        if options.opened and not options.full:
            yield view("Close folds", close=True)
    if not content.holds:
        if kind != "whyNot":
            yield command("Why not?", "whydl.whyNot", **about)
        elif server.is_extension:
            yield command("Graph", "whydl.showProofGraph", **about)
        return
    if content.assumed:
        yield view("Down to the input", assume=["none"])
    elif options.assume:
        yield view("Usual level", assume=[])
    if kind == "why":
        if server.is_extension and content.fact:
            shown = options._asdict() | about
            del shown["others"]
            yield command("Proof graph", "whydl.showProofGraph", **shown)
        yield view(
            "All supports" if options.minimal else "Minimal only", minimal=not options.minimal
        )
        yield view(
            "Any order" if options.smallest else "Smallest first", smallest=not options.smallest
        )
        if content.fact:
            yield from offered("one answer", **about)
    elif (question := question_named(kind)) and question.about not in ("program", "versions"):
        yield command("Why?", "whydl.why", **about)
    if content.removable and options.only:
        yield view("Any relation", only="")
    if len(content.removable) > 1:
        others = [name for name in content.removable if name != options.only]
        yield from (view(f"Only {name}", only=name) for name in others[:_MOST_RELATIONS])
    if kind in ("why", "isSupport"):
        if server.is_extension:
            yield view(f"Trees: {trees}", trees=None)
        else:
            yield from (view(f"Trees: {other}", trees=other) for other in TREES if other != trees)
