"""Starting up with what the client can do, reading its settings, and following its documents."""

import asyncio
import os
from contextlib import suppress

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from whydl.facts.formats import PLAIN_EXTENSIONS
from whydl.lsp.client.positions import path_of, uri_of
from whydl.lsp.client.settings import read_settings, section
from whydl.lsp.server import Server
from whydl.lsp.state.result_documents import SCHEME
from whydl.project import FILE_NAME

_SECONDS_FOR_SETTINGS = 2.0


class Lifecycle:
    """The handlers of the notifications that change the server's state."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._options: object = None
        self._pushed: object = None
        self._pulled: dict[str | None, object] = {}
        self._complaints: list[str] = []
        self._pulls = 0

    def register(self) -> None:
        handlers = {
            types.INITIALIZE: self._initialize,
            types.INITIALIZED: self._initialized,
            types.SHUTDOWN: lambda _: self._server.stop_working(),
            types.EXIT: self._exit,
            types.TEXT_DOCUMENT_DID_OPEN: self._did_open,
            types.TEXT_DOCUMENT_DID_CHANGE: self._did_change,
            types.TEXT_DOCUMENT_DID_CLOSE: self._did_close,
            types.TEXT_DOCUMENT_DID_SAVE: self._did_save,
            types.WORKSPACE_DID_CHANGE_WATCHED_FILES: self._files_changed,
            types.WORKSPACE_DID_CHANGE_CONFIGURATION: self._did_change_configuration,
            types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS: self._did_change_folders,
        }
        for method, handler in handlers.items():
            # pygls sets attributes on a handler, which a bound method does not allow.
            self._server.feature(method)(lambda params, handler=handler: handler(params))
        everything = types.FileOperationFilter(types.FileOperationPattern("**"), scheme="file")
        options = types.FileOperationRegistrationOptions([everything])
        renames = self._server.feature(types.WORKSPACE_DID_RENAME_FILES, options)
        renames(lambda params: self._did_rename(params))

    def _initialize(self, params: types.InitializeParams) -> None:
        server = self._server
        self._options = params.initialization_options
        server.is_helix = bool(params.client_info and params.client_info.name == "helix")
        server.trusted = not section(self._options).get("untrusted")
        encoding = types.PositionEncodingKind(server.workspace.position_encoding).value
        server.files.encoding = server.pages.encoding = encoding
        server.pages.virtual = server.supports("workspace.text_document_content")
        uris = [folder.uri for folder in params.workspace_folders or ()]
        server.files.roots = _paths(uris or [server.workspace.root_uri or ""])
        if server.trusted:
            server.workers.warm_up()

    def _initialized(self, _: object) -> None:
        watched = ",".join(suffix[1:] for suffix in (".dl", *PLAIN_EXTENSIONS))
        globs = f"**/*.{{{watched}}}", f"**/{FILE_NAME}"
        watchers = {"watchers": [{"globPattern": glob} for glob in globs]}
        for capability, method, options in (
            ("text_document_content", types.WORKSPACE_TEXT_DOCUMENT_CONTENT, {"schemes": [SCHEME]}),
            ("did_change_watched_files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, watchers),
            ("did_change_configuration", types.WORKSPACE_DID_CHANGE_CONFIGURATION, {}),
        ):
            if self._server.supports(f"workspace.{capability}.dynamic_registration"):
                params = types.RegistrationParams([types.Registration(method, method, options)])
                self._server.request(types.CLIENT_REGISTER_CAPABILITY, params)
        self._reconfigure()

    def _exit(self, _: object) -> None:
        self._server.was_told_to_exit = True

    def _did_change_configuration(self, params: types.DidChangeConfigurationParams) -> None:
        self._pushed = params.settings
        self._reconfigure()

    def _did_change_folders(self, params: types.DidChangeWorkspaceFoldersParams) -> None:
        files = self._server.files
        removed = _paths([folder.uri for folder in params.event.removed])
        added = _paths([folder.uri for folder in params.event.added])
        files.roots = [root for root in files.roots if root not in removed + added] + added
        files.files_changed()
        self._reconfigure()

    def _reconfigure(self) -> None:
        if self._server.supports("workspace.configuration"):
            self._server.configured.clear()
            self._pulls += 1
            self._server.start(self._pull(self._pulls))
        else:
            self._apply()

    async def _pull(self, number: int) -> None:
        roots = [None, *self._server.files.roots]
        items = [types.ConfigurationItem(root and uri_of(root), "whydl") for root in roots]
        # A slow client is not waited for, but its answer counts when it comes.
        timer = asyncio.get_running_loop().call_later(_SECONDS_FOR_SETTINGS, self._apply)
        values = None
        with suppress(JsonRpcException):
            params = types.ConfigurationParams(items)
            values = await self._server.workspace_configuration_async(params)
        timer.cancel()
        if number == self._pulls:
            self._pulled = dict(zip(roots, values or (), strict=False))
            self._apply()

    def _apply(self) -> None:
        server = self._server
        settings, complaints = {}, []
        for root in None, *server.files.roots:
            pulled = self._pulled.get(root) or self._pulled.get(None)
            settings[root], found = read_settings(self._options, self._pushed, pulled)
            complaints += found
        for complaint in dict.fromkeys(complaints):
            if complaint not in self._complaints:
                server.tell(complaint)
        server.files.settings, self._complaints = settings, complaints
        server.configured.set()
        server.changed(0)

    def _did_open(self, params: types.DidOpenTextDocumentParams) -> None:
        server, item = self._server, params.text_document
        if page := server.pages.find(item.uri):
            # After a restart, the client has its text from the server before.
            page.is_open = page.was_given = True
            server.pages.follow(page)
        elif not server.pages.is_page(item.uri):
            server.files.open(item)
            server.diagnostics.forget(item.uri)
        server.changed(0)

    def _did_change(self, params: types.DidChangeTextDocumentParams) -> None:
        document = params.text_document
        if params.content_changes:
            self._server.files.change(
                document.uri, params.content_changes[-1].text, document.version
            )
            self._server.changed()

    def _did_close(self, params: types.DidCloseTextDocumentParams) -> None:
        server, uri = self._server, params.text_document.uri
        if page := server.pages.find(uri):
            page.is_open = page.is_followed = False
        server.files.close(uri)
        server.changed()

    def _did_save(self, params: types.DidSaveTextDocumentParams) -> None:
        self._server.files.saved(params.text_document.uri)
        self._files_changed(params)

    def _did_rename(self, params: types.RenameFilesParams) -> None:
        for each in params.files:
            if len(paths := _paths([each.old_uri, each.new_uri])) == 2:
                self._server.files.moves.renamed(*paths)
        self._files_changed(params)

    def _files_changed(self, _: object) -> None:
        self._server.files.files_changed()
        self._server.changed()


def _paths(uris: list[str]) -> list[str]:
    return [os.path.abspath(path) for path in map(path_of, uris) if path]
