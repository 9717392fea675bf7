"""The links on a page. Going to the definition follows them too, in editors that show no links."""

import os

from lsprotocol import types

from whydl.lsp.client.markdown import command_uri
from whydl.lsp.features.execute_command import write
from whydl.lsp.server import Server
from whydl.lsp.state.result_documents import ResultDocument, virtual_uri
from whydl.lsp.worker.protocol import Topic
from whydl.problems import Span


async def page_links(server: Server, page: ResultDocument) -> list[types.DocumentLink]:
    await server.settled(page)
    files = {link.target[0] for link in page.content.links if not isinstance(link.target, Topic)}
    uris = {file: server.files.uri(file) for file in files}
    links = []
    for at, target in page.content.links:
        if not isinstance(target, Topic):
            links.append(types.DocumentLink(page.range(at), f"{uris[target[0]]}#L{target[1]}"))
        elif server.pages.virtual:
            links.append(types.DocumentLink(page.range(at), virtual_uri(page.program, target)))
    for at, key in page.content.folds if server.is_extension else ():
        uri = command_uri("whydl.setView", page=page.uri, open=key)
        links.append(types.DocumentLink(page.range(at), uri, "Open this fold"))
    return links


async def page_definition(
    server: Server, page: ResultDocument, position: types.Position
) -> types.Location | None:
    """Where the link under the cursor leads, or else the first link on its line.

    On a line with a fold, it opens that. VS Code has a link for it instead, since it also asks for
    definitions as the mouse moves.
    """
    line, column = page.lines.place(position)
    if (fold := page.fold_at(position)) and not server.is_extension:
        page.options = page.options._replace(opened=(*page.options.opened, fold.key))
        here = types.Range(position, position)
        return types.Location(page.uri, here) if await write(server, page) else None
    links = [link for link in page.content.links if link.at.line + page.top == line]
    links.sort(key=lambda link: (not link.at.column <= column <= link.at.end_column, link.at))
    if not links:
        return None
    target = links[0].target
    if isinstance(target, Topic):
        other = server.pages.page(page.program, target)
        if not await write(server, other):
            return None
        uri, start = other.uri, types.Position(0, 0)
    else:
        uri, start = server.files.uri(target[0]), types.Position(target[1] - 1, 0)
    return types.Location(uri, types.Range(start, start))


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
