"""The links on a page. Going to the definition follows them too, in editors that show no links."""

from lsprotocol import types

from whydl.lsp.features.execute_command import write
from whydl.lsp.server import Server
from whydl.lsp.state.result_documents import ResultDocument, virtual_uri
from whydl.lsp.worker.protocol import Topic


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
    return links


async def page_definition(
    server: Server, page: ResultDocument, position: types.Position
) -> types.Location | None:
    """Where the link under the cursor leads, or else the first link on its line."""
    line, column = page.lines.place(position)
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
