"""The features that need only the program's text."""

from lsprotocol import types

from whydl.lsp.server import Server


def register(server: Server) -> None:
    pass


async def definition(server: Server, params: types.DefinitionParams) -> list[types.Location] | None:
    return None


async def document_links(
    server: Server, params: types.DocumentLinkParams
) -> list[types.DocumentLink]:
    return []


async def quick_fixes(server: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    return []
