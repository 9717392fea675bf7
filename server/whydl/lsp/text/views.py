"""The view of its program that a request is answered from."""

from whydl.lsp.server import Server
from whydl.lsp.state.workspace import View

# A program with fewer characters than this is checked in a few milliseconds.
_LARGE = 10_000


async def current_view(server: Server, uri: str) -> View | None:
    await server.configured.wait()
    return server.files.view(uri)


async def typing_view(server: Server, uri: str, line: int) -> View | None:
    """Like `current_view`, but a large program's analysis may predate the last keys on `line`."""
    await server.configured.wait()
    if document := server.files.document(uri):
        for session in server.sessions.values():
            analysis = session.analysis
            checked = analysis.program.sources.get(document.path)
            if checked is not None and len(analysis.source.text) >= _LARGE:
                before, now = checked.split("\n"), document.lines.lines
                if before[: line - 1] == now[: line - 1] and before[line:] == now[line:]:
                    return View(uri, document.path, document.lines, analysis)
    return server.files.view(uri)
