"""Code actions on a page's fact, which write a `show` setting into `whydl.toml`."""

from lsprotocol import types

from whydl.lsp.features.project_fix import project_edit, project_file
from whydl.lsp.server import Server
from whydl.project import FILE_NAME
from whydl.show.suggestions import suggestions

_MOST_OFFERS = 6


async def actions(server: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    page = server.pages.find(params.text_document.uri)
    mark = page.fact_at(params.range.start) if page else None
    if not (page and mark) or (params.context.only and "" not in params.context.only):
        return []
    session = server.session(page.program)
    program = session.analysis.program._replace(show=session.build.show if session.build else ())
    file = project_file(server.files, session.main)
    return [
        types.CodeAction(f"{each.title} (edits {FILE_NAME})", edit=edit)
        for each in suggestions(program, mark.fact)[:_MOST_OFFERS]
        if (edit := project_edit(server, file, session.main, each))
    ]
