"""The view of its program that a request is answered from."""

from whydl.lsp.client.positions import Lines
from whydl.lsp.server import Server
from whydl.lsp.state.workspace import View

# A program with fewer characters than this is checked in a few milliseconds.
_LARGE = 10_000


async def current_view(server: Server, uri: str) -> View | None:
    """Waits until the latest edits are analysed. Other requests are answered meanwhile."""
    await server.analysed()
    return server.files.view(uri)


def last_view(server: Server, uri: str) -> View | None:
    """An open file of a large program as it was last analysed, which may be some keys ago.

    This makes no system call, since after each one it would wait for the thread that analyses.
    """
    document = server.files.document(uri)
    for main, paths in server.members.items():
        if document and document.path in paths and (analysis := server.files.analyses.last(main)):
            text = analysis.program.sources.get(document.path)
            if text is not None and len(analysis.source.text) >= _LARGE:
                return View(uri, document.path, Lines(text, server.files.encoding), analysis)
    return None


async def typing_view(server: Server, uri: str, line: int) -> View | None:
    """Like `current_view`, but a large program's analysis may predate the last keys on `line`."""
    if (view := last_view(server, uri)) and (document := server.files.document(uri)):
        before, now = view.lines.lines, document.lines.lines
        if before[: line - 1] == now[: line - 1] and before[line:] == now[line:]:
            return view._replace(lines=document.lines)
    return await current_view(server, uri)
