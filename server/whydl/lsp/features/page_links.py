"""The links on a page. Going to the definition follows them too, in editors that show no links."""

import os
from bisect import bisect_right

from lsprotocol import types

from whydl.lsp.client.markdown import command_uri
from whydl.lsp.features.execute_command import write
from whydl.lsp.server import Server
from whydl.lsp.state.result_documents import ResultDocument, virtual_uri
from whydl.lsp.state.row_pages import RowPages
from whydl.lsp.worker.protocol import LineRange, Topic
from whydl.problems import Span


async def page_links(server: Server, page: ResultDocument) -> list[types.DocumentLink]:
    await server.settled(page)
    files = {link.target[0] for link in page.content.links if not isinstance(link.target, Topic)}
    uris = {file: server.files.uri(file) for file in files}
    links, rows = [], _rows_linked(server, page)
    for at, target in page.content.links:
        if at in rows:
            # Without virtual documents a page must be written first, which definition does.
            uri = f"{virtual_uri(page.program, rows[at][0])}#L{rows[at][1]}"
            links += [types.DocumentLink(page.range(at), uri)] if server.pages.virtual else []
        elif not isinstance(target, Topic):
            links.append(types.DocumentLink(page.range(at), f"{uris[target[0]]}#L{target[1]}"))
        elif server.pages.virtual:
            links.append(types.DocumentLink(page.range(at), virtual_uri(page.program, target)))
    for at, key in page.content.folds if server.is_extension else ():
        uri = command_uri("whydl.setView", page=page.uri, open=key)
        links.append(types.DocumentLink(page.range(at), uri, "Open this fold"))
    return links


def _rows_linked(server: Server, page: ResultDocument) -> dict[LineRange, tuple[Topic, int]]:
    """The links into files that are not text, each with the page and line that show its row."""
    row_pages, found = RowPages(server.session(page.program)), {}
    facts = sorted(page.content.facts)
    for at, target in page.content.links:
        if not isinstance(target, Topic):
            before = bisect_right(facts, at[:2], key=lambda mark: mark.at[:2])
            if place := row_pages.place(*target, facts[before - 1].fact if before else ""):
                found[at] = place
    return found


async def page_location(
    server: Server, program: str, topic: Topic, line: int | None
) -> types.Location | None:
    """Write a page, and give the place of a line of its content, or of its top."""
    page = server.pages.page(program, topic)
    if not await write(server, page):
        return None
    start = types.Position(line - 1 + page.top if line else 0, 0)
    return types.Location(page.uri, types.Range(start, start))


async def page_definition(
    server: Server, page: ResultDocument, position: types.Position
) -> types.Location | None:
    """Where the link under the cursor leads, or else the first link on its line.

    On a line with a fold, it opens that. VS Code has a link for it instead, since it also asks for
    definitions as the mouse moves.
    """
    line, column = page.lines.place(position)
    fold = page.fold_at(position)
    if fold and server.is_extension and fold.at.column <= column <= fold.at.end_column:
        return None
    if fold and not server.is_extension:
        page.options = page.options._replace(opened=(*page.options.opened, fold.key))
        here = types.Range(position, position)
        return types.Location(page.uri, here) if await write(server, page) else None
    links = [link for link in page.content.links if link.at.line + page.top == line]
    links.sort(key=lambda link: (not link.at.column <= column <= link.at.end_column, link.at))
    if not links:
        return None
    target = links[0].target
    if isinstance(target, Topic):
        return await page_location(server, page.program, target, None)
    if row := _rows_linked(server, page).get(links[0].at):
        return await page_location(server, page.program, *row)
    start = types.Position(target[1] - 1, 0)
    return types.Location(server.files.uri(target[0]), types.Range(start, start))


def rule_at(
    server: Server, page: ResultDocument, position: types.Position
) -> tuple[Span, types.Range] | None:
    """The rule that the link under the cursor leads to, and the link's range."""
    line, column = page.lines.place(position)
    for at, target in page.content.links:
        is_under = at.line + page.top == line and at.column <= column <= at.end_column
        if is_under and not isinstance(target, Topic):
            program = server.session(page.program).analysis.program
            for span in (rule.span for rule in (*program.rules, *program.subsumptions)):
                if span.line == target[1] and os.path.abspath(span.file) == target[0]:
                    return span, page.range(at)
    return None
