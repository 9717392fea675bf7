"""The features that need only the program's text, and so never wait for an evaluation."""

import logging

from lsprotocol import types

from whydl.lsp.client import refusal
from whydl.lsp.features import (
    completion,
    folding_range,
    navigation,
    rename,
    semantic_tokens,
    signature_help,
    symbols,
)
from whydl.lsp.features.document_link import document_links
from whydl.lsp.features.navigation import definition
from whydl.lsp.features.quick_fix import quick_fixes
from whydl.lsp.server import Server

__all__ = ["definition", "document_links", "quick_fixes", "register"]


def register(server: Server) -> None:
    """Definitions, links and code actions are left to the caller, as pages have them too."""
    logging.getLogger("pygls.protocol.json_rpc").addFilter(refusal.is_fault)
    workspace_symbols = symbols.WorkspaceSymbols(server)

    @server.feature(types.TEXT_DOCUMENT_REFERENCES)
    async def _references(params: types.ReferenceParams) -> list[types.Location] | None:
        return await navigation.references(server, params)

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)
    async def _highlights(params: types.DocumentHighlightParams) -> list[types.DocumentHighlight]:
        return await navigation.highlights(server, params)

    @server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
    async def _prepare_rename(params: types.PrepareRenameParams) -> types.Range | None:
        return await rename.prepare(server, params)

    @server.feature(types.TEXT_DOCUMENT_RENAME)
    async def _rename(params: types.RenameParams) -> types.WorkspaceEdit | None:
        return await rename.rename(server, params)

    @server.feature(types.TEXT_DOCUMENT_COMPLETION, completion.OPTIONS)
    async def _completion(params: types.CompletionParams) -> types.CompletionList:
        return await completion.complete(server, params)

    @server.feature(types.TEXT_DOCUMENT_SIGNATURE_HELP, signature_help.OPTIONS)
    async def _signature(params: types.SignatureHelpParams) -> types.SignatureHelp | None:
        return await signature_help.signature_help(server, params)

    @server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
    async def _document_symbols(
        params: types.DocumentSymbolParams,
    ) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
        return await symbols.document_symbols(server, params)

    @server.feature(types.WORKSPACE_SYMBOL)
    async def _workspace_symbols(
        params: types.WorkspaceSymbolParams,
    ) -> list[types.SymbolInformation]:
        return await workspace_symbols.search(params.query)

    @server.feature(types.TEXT_DOCUMENT_FOLDING_RANGE)
    async def _folding(params: types.FoldingRangeParams) -> list[types.FoldingRange]:
        return await folding_range.folding_ranges(server, params)

    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, semantic_tokens.LEGEND)
    async def _all_tokens(params: types.SemanticTokensParams) -> types.SemanticTokens | None:
        return await semantic_tokens.tokens(server, params.text_document.uri)

    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_RANGE, semantic_tokens.LEGEND)
    async def _tokens(params: types.SemanticTokensRangeParams) -> types.SemanticTokens | None:
        return await semantic_tokens.tokens(server, params.text_document.uri, params.range)
