"""Which function answers which request."""

import logging
from collections.abc import Awaitable, Callable, Generator
from typing import Any, cast

from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidParams
from pygls.protocol import lsp_method

from whydl.lsp import show_offers
from whydl.lsp.client import refusal
from whydl.lsp.client.messages import AlwaysReplying
from whydl.lsp.features import (
    code_action,
    code_lens,
    completion,
    document_link,
    execute_command,
    folding_range,
    hover,
    navigation,
    on_screen,
    page_links,
    quick_fix,
    rename,
    semantic_tokens,
    signature_help,
    symbols,
)
from whydl.lsp.features.browsing import commands, hovers, offers, plain_editors
from whydl.lsp.features.debugging import commands as debugging_commands
from whydl.lsp.features.debugging import offers as debugging_offers
from whydl.lsp.features.debugging import repair_action, testing
from whydl.lsp.lifecycle import Lifecycle
from whydl.lsp.server import Server
from whydl.lsp.state.result_documents import SCHEME

_COMMANDS = execute_command.COMMANDS | commands.COMMANDS | debugging_commands.COMMANDS
_COMMANDS |= on_screen.COMMANDS | repair_action.COMMANDS | testing.COMMANDS


class _Protocol(AlwaysReplying):
    @lsp_method(types.INITIALIZE)
    def lsp_initialize(
        self, params: types.InitializeParams
    ) -> Generator[Any, Any, types.InitializeResult]:
        """Adds the capabilities that pygls does not know of."""
        result = yield from super().lsp_initialize(params)
        server, capabilities = cast(Server, self._server), result.capabilities
        capabilities.execute_command_provider = types.ExecuteCommandOptions(list(_COMMANDS))
        dynamic = server.supports("workspace.text_document_content.dynamic_registration")
        if server.pages.virtual and not dynamic and capabilities.workspace:
            content = types.TextDocumentContentOptions([SCHEME])
            capabilities.workspace.text_document_content = content
        return result

    @lsp_method(types.WORKSPACE_EXECUTE_COMMAND)
    async def lsp_workspace__execute_command(self, params: types.ExecuteCommandParams) -> Any:  # type: ignore[override]
        """Unlike pygls's own, this one stops the command when the request is cancelled."""
        return await execute_command.execute(cast(Server, self._server), _COMMANDS, params)


def create_server() -> Server:
    logging.getLogger("pygls.protocol.json_rpc").addFilter(refusal.is_fault)
    server = Server(_Protocol)
    Lifecycle(server).register()
    workspace_symbols = symbols.WorkspaceSymbols(server)

    def answer(
        method: str, handler: Callable[[Server, Any], Awaitable[Any]], options: object = None
    ) -> None:
        @server.feature(method, options)
        async def _handle(params: Any) -> Any:
            return await handler(server, params)

    answer(types.TEXT_DOCUMENT_CODE_ACTION, _code_actions)
    answer(types.TEXT_DOCUMENT_CODE_LENS, _code_lenses)
    answer(types.TEXT_DOCUMENT_COMPLETION, completion.complete, completion.OPTIONS)
    answer(types.TEXT_DOCUMENT_DEFINITION, _definition)
    answer(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT, navigation.highlights)
    answer(types.TEXT_DOCUMENT_DOCUMENT_LINK, _document_links)
    answer(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, symbols.document_symbols)
    answer(types.TEXT_DOCUMENT_FOLDING_RANGE, folding_range.folding_ranges)
    answer(types.TEXT_DOCUMENT_HOVER, _hover)
    answer(types.TEXT_DOCUMENT_INLAY_HINT, _inlay_hints)
    answer(types.TEXT_DOCUMENT_PREPARE_RENAME, rename.prepare)
    answer(types.TEXT_DOCUMENT_REFERENCES, navigation.references)
    answer(types.TEXT_DOCUMENT_RENAME, rename.rename)
    answer(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, semantic_tokens.tokens, semantic_tokens.LEGEND)
    answer(
        types.TEXT_DOCUMENT_SEMANTIC_TOKENS_RANGE, semantic_tokens.tokens, semantic_tokens.LEGEND
    )
    answer(
        types.TEXT_DOCUMENT_SIGNATURE_HELP, signature_help.signature_help, signature_help.OPTIONS
    )
    answer(types.WORKSPACE_SYMBOL, lambda _, params: workspace_symbols.search(params.query))
    answer(types.WORKSPACE_TEXT_DOCUMENT_CONTENT, _page_text)
    return server


async def _code_actions(
    server: Server, params: types.CodeActionParams
) -> list[types.CodeAction | types.Command]:
    start, end = params.range.start, params.range.end
    if server.is_helix and (end.line, end.character) == (start.line, start.character + 1):
        # Its cursor is a selection of one character.
        params.range = types.Range(start, start)
    questions = await code_action.questions(server, params)
    browsing = await offers.actions(server, params)
    fixes = await quick_fix.quick_fixes(server, params)
    debugging = await debugging_offers.actions(server, params)
    repairs = await repair_action.repairs(server, params)
    showing = await show_offers.actions(server, params)
    found: list[plain_editors.Action]
    found = [*fixes, *questions, *repairs, *browsing, *debugging, *showing]
    found += testing.actions(server, params)
    document = params.text_document
    session, page = await server.session_of(document.uri), server.pages.find(document.uri)
    has_lenses = any(map(server.supports, ("text_document.code_lens", "workspace.code_lens")))
    if page and not has_lenses and not params.context.only:
        lenses = await _code_lenses(server, types.CodeLensParams(document))
        on_top = (each.command for each in lenses if each.range.start.line - page.top < 2)
        titles = {action.title for action in found}
        found += (each for each in on_top if each and each.title not in titles)
    if session and server.is_helix:
        return list(plain_editors.without_prompts(server, session, found))
    return found


async def _inlay_hints(server: Server, params: types.InlayHintParams) -> list[types.InlayHint]:
    if server.pages.find(params.text_document.uri):
        return await offers.inlay_hints(server, params)
    return await debugging_offers.inlay_hints(server, params)


async def _hover(server: Server, params: types.HoverParams) -> types.Hover | None:
    return await hover.hover(server, params) or await hovers.hover(server, params)


async def _code_lenses(server: Server, params: types.CodeLensParams) -> list[types.CodeLens]:
    return [*await code_lens.lenses(server, params), *await offers.lenses(server, params)]


async def _document_links(
    server: Server, params: types.DocumentLinkParams
) -> list[types.DocumentLink]:
    if page := server.pages.find(params.text_document.uri):
        return await page_links.page_links(server, page)
    return await document_link.document_links(server, params)


async def _definition(
    server: Server, params: types.DefinitionParams
) -> list[types.Location] | None:
    if page := server.pages.find(params.text_document.uri):
        location = await page_links.page_definition(server, page, params.position)
        return [location] if location else None
    return await navigation.definition(server, params)


async def _page_text(
    server: Server, params: types.TextDocumentContentParams
) -> types.TextDocumentContentResult:
    page = server.pages.find(params.uri)
    if page is None:
        raise JsonRpcInvalidParams(f"{params.uri} is not one of whydl's pages")
    await server.settled(page)
    page.was_given = True
    return types.TextDocumentContentResult(page.lines.text)
