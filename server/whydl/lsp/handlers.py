"""Which function answers which request."""

from collections.abc import Generator
from typing import Any, cast

from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidParams
from pygls.protocol import LanguageServerProtocol, lsp_method

from whydl.lsp.features import (
    code_action,
    code_lens,
    execute_command,
    hover,
    page_links,
    registration,
)
from whydl.lsp.lifecycle import Lifecycle
from whydl.lsp.server import Server
from whydl.lsp.state.result_documents import SCHEME


class _Protocol(LanguageServerProtocol):
    @lsp_method(types.INITIALIZE)
    def lsp_initialize(
        self, params: types.InitializeParams
    ) -> Generator[Any, Any, types.InitializeResult]:
        """Adds the capabilities that pygls does not know of."""
        result = yield from super().lsp_initialize(params)
        server, capabilities = cast(Server, self._server), result.capabilities
        capabilities.execute_command_provider = types.ExecuteCommandOptions(
            list(execute_command.COMMANDS)
        )
        dynamic = server.supports("workspace.text_document_content.dynamic_registration")
        if server.pages.virtual and not dynamic and capabilities.workspace:
            content = types.TextDocumentContentOptions([SCHEME])
            capabilities.workspace.text_document_content = content
        return result

    @lsp_method(types.WORKSPACE_EXECUTE_COMMAND)
    async def lsp_workspace__execute_command(self, params: types.ExecuteCommandParams) -> Any:  # type: ignore[override]
        """Unlike pygls's own, this one stops the command when the request is cancelled."""
        return await execute_command.execute(cast(Server, self._server), params)


def create_server() -> Server:
    server = Server(_Protocol)
    Lifecycle(server).register()
    registration.register(server)

    @server.feature(types.TEXT_DOCUMENT_HOVER)
    async def _hover(params: types.HoverParams) -> types.Hover | None:
        return await hover.hover(server, params)

    @server.feature(types.TEXT_DOCUMENT_CODE_LENS)
    async def _code_lens(params: types.CodeLensParams) -> list[types.CodeLens]:
        return await code_lens.lenses(server, params)

    @server.feature(types.TEXT_DOCUMENT_CODE_ACTION)
    async def _code_action(
        params: types.CodeActionParams,
    ) -> list[types.CodeAction | types.Command]:
        questions = await code_action.questions(server, params)
        return [*await registration.quick_fixes(server, params), *questions]

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_LINK)
    async def _document_link(params: types.DocumentLinkParams) -> list[types.DocumentLink]:
        if page := server.pages.find(params.text_document.uri):
            return await page_links.page_links(server, page)
        return await registration.document_links(server, params)

    @server.feature(types.TEXT_DOCUMENT_DEFINITION)
    async def _definition(params: types.DefinitionParams) -> list[types.Location] | None:
        if page := server.pages.find(params.text_document.uri):
            location = await page_links.page_definition(server, page, params.position)
            return [location] if location else None
        return await registration.definition(server, params)

    @server.feature(types.WORKSPACE_TEXT_DOCUMENT_CONTENT)
    async def _content(params: types.TextDocumentContentParams) -> types.TextDocumentContentResult:
        page = server.pages.find(params.uri)
        if page is None:
            raise JsonRpcInvalidParams(f"{params.uri} is not one of whydl's pages")
        await server.settled(page)
        page.was_given = True
        return types.TextDocumentContentResult(page.lines.text)

    return server
