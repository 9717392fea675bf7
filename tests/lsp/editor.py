"""A small editor for tests: pytest-lsp's client on a real server, behind plain blocking calls."""

import asyncio
import sys
import textwrap
import time
import uuid
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import psutil
from lsprotocol import converters, types
from pytest_lsp import make_test_lsp_client

CURSOR = "$0"
SERVER = (sys.executable, "-m", "whydl", "lsp", "--stdio")

CAPABLE = {
    "workspace": {
        "applyEdit": True,
        "configuration": True,
        "codeLens": {"refreshSupport": True},
        "textDocumentContent": {"dynamicRegistration": True},
        "didChangeWatchedFiles": {"dynamicRegistration": True},
        "workspaceEdit": {"documentChanges": True, "resourceOperations": ["create"]},
    },
    "textDocument": {
        "hover": {"contentFormat": ["markdown"]},
        "documentLink": {"tooltipSupport": True},
        "completion": {
            "completionItem": {"snippetSupport": True, "documentationFormat": ["markdown"]}
        },
        "documentSymbol": {"hierarchicalDocumentSymbolSupport": True},
        "rename": {"prepareSupport": True},
        "publishDiagnostics": {"codeDescriptionSupport": True, "relatedInformation": True},
        "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": ["quickfix"]}}},
    },
    "window": {"showDocument": {"support": True}, "workDoneProgress": True},
}


class Document(NamedTuple):
    """A document's text at one time. `cursor` is where the text had `$0`."""

    uri: str
    text: str
    cursor: types.Position | None = None

    @property
    def id(self):
        return types.TextDocumentIdentifier(self.uri)

    def at(self, needle, offset=0):
        """The UTF-16 position `offset` characters into the first `needle`."""
        return position_in(self.text, self.text.index(needle) + offset)

    def range_of(self, needle):
        return types.Range(self.at(needle), self.at(needle, len(needle)))

    def under(self, range_):
        """The text of a range on one line."""
        line = self.text.split("\n")[range_.start.line].encode("utf-16-le")
        return line[2 * range_.start.character : 2 * range_.end.character].decode("utf-16-le")


def position_in(text, index):
    *above, line = text[:index].split("\n")
    return types.Position(len(above), len(line.encode("utf-16-le")) // 2)


def path_of(uri):
    return Path(unquote(urlsplit(uri).path))


class Editor:
    """Files are named relative to `folder`, which is in the workspace `root`."""

    def __init__(
        self, root, capabilities=CAPABLE, options=None, settings=None, command=SERVER, name=None
    ):
        self.root = self.folder = Path(root)
        self.registered = []
        self.refreshed = []
        self.statuses = []
        self.versions = {}
        self.published = {}
        # The prompts that were shown, and the title of the button that the user presses, if any.
        self.prompts = []
        self.button = None
        # The edits that the server has asked for.
        self.edits = []
        self.loop = asyncio.new_event_loop()
        self.client = self.run(self._start(command, settings or {}))
        self.initialized = self.run(
            self.client.initialize_session(
                types.InitializeParams(
                    capabilities=converters.get_converter().structure(
                        capabilities, types.ClientCapabilities
                    ),
                    client_info=name and types.ClientInfo(name),
                    root_uri=self.root.as_uri(),
                    initialization_options=options,
                )
            )
        )
        self.process = psutil.Process(self.client._server.pid)

    async def _start(self, command, settings):
        client = make_test_lsp_client()
        client.set_configuration(settings, section="whydl")
        del client.protocol.fm.features[types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS]
        handlers = {
            types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS: lambda p: self.published.update({p.uri: p}),
            types.CLIENT_REGISTER_CAPABILITY: lambda p: self.registered.extend(p.registrations),
            types.WORKSPACE_TEXT_DOCUMENT_CONTENT_REFRESH: lambda p: self.refreshed.append(p.uri),
            types.WORKSPACE_CODE_LENS_REFRESH: lambda p: self.refreshed.append("lenses"),
            types.WINDOW_SHOW_MESSAGE_REQUEST: lambda p: self._press(p),
            types.WORKSPACE_APPLY_EDIT: lambda p: self._take_edit(p),
            "whydl/closed": lambda p: None,
            "whydl/status": lambda p: self.statuses.append(p),
        }
        for method, handler in handlers.items():
            client.feature(method)(handler)
        await client.start_io(*command)
        return client

    def _press(self, prompt):
        self.prompts.append(prompt.message)
        return next((action for action in prompt.actions if action.title == self.button), None)

    def _take_edit(self, params):
        self.edits.append(params.edit)
        return types.ApplyWorkspaceEditResult(applied=True)

    def save(self, document):
        path_of(document.uri).write_bytes(document.text.encode())
        self.client.text_document_did_save(types.DidSaveTextDocumentParams(document.id))

    def stop(self):
        try:
            if self.client._server.returncode is None:
                self.run(self.client.shutdown_session())
        finally:
            if self.client._server.returncode is None:
                self.client._server.kill()
            self.run(self.client.stop())
            self.loop.close()

    def run(self, awaitable, seconds=90):
        return self.loop.run_until_complete(asyncio.wait_for(awaitable, seconds))

    def request(self, method, params):
        """For example request(types.TEXT_DOCUMENT_DEFINITION, types.DefinitionParams(...))."""

        async def send():
            return await self.client.protocol.send_request_async(method, params)

        return self.run(send())

    def execute_and_cancel(self, command, argument, seconds=0):
        params, protocol = types.ExecuteCommandParams(command, [argument]), self.client.protocol
        number = str(uuid.uuid4())

        async def send():
            request = protocol.send_request_async(types.WORKSPACE_EXECUTE_COMMAND, params, number)
            reply = asyncio.ensure_future(request)
            await asyncio.sleep(seconds)
            protocol.notify(types.CANCEL_REQUEST, types.CancelParams(number))
            await asyncio.gather(reply, return_exceptions=True)

        self.run(send())

    def pause(self, seconds=0.02):
        self.run(asyncio.sleep(seconds))

    def until(self, get, wanted=bool, seconds=60):
        """The first value of `get()` that is `wanted`."""
        deadline = time.monotonic() + seconds
        while not wanted(value := get()):
            assert time.monotonic() < deadline, f"still {value}"
            self.pause()
        return value

    def configure(self, **settings):
        self.client.set_configuration(settings, section="whydl")
        self.client.workspace_did_change_configuration(types.DidChangeConfigurationParams(None))

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
        return path

    def open(self, name, text=None):
        """Open a file, after writing it if `text` is given. An indented text is dedented."""
        path = self.folder / name
        document = _marked(path.as_uri(), path.read_bytes().decode() if text is None else text)
        if text is not None:
            self.write(name, document.text)
        return self.did_open(document)

    def did_open(self, document):
        self.versions[document.uri] = 1
        self.published.pop(document.uri, None)
        language = "datalog" if document.uri.endswith(".dl") else "plaintext"
        item = types.TextDocumentItem(document.uri, language, 1, document.text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        return document

    def change(self, document, text):
        """Replace the text without saving it."""
        changed = _marked(document.uri, text)
        self.versions[document.uri] += 1
        self.client.text_document_did_change(
            types.DidChangeTextDocumentParams(
                types.VersionedTextDocumentIdentifier(
                    uri=document.uri, version=self.versions[document.uri]
                ),
                [types.TextDocumentContentChangeWholeDocument(changed.text)],
            )
        )
        return changed

    def close(self, uri):
        del self.versions[uri]
        self.client.text_document_did_close(
            types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri))
        )

    def diagnostics(self, document, wanted=lambda found: True):
        """The diagnostics of the document's current version, once they are as `wanted`."""

        def current():
            published = self.published.get(document.uri)
            fresh = published and published.version == self.versions.get(document.uri)
            return list(published.diagnostics) if fresh else None

        return self.until(current, lambda found: found is not None and wanted(found))

    def lenses(self, document):
        found = self.request(types.TEXT_DOCUMENT_CODE_LENS, types.CodeLensParams(document.id))
        return [lens.command for lens in found or []]

    def expect_lenses(self, document, *titles):
        return self.until(
            lambda: self.lenses(document), lambda found: [c.title for c in found] == list(titles)
        )

    def hover(self, document, position=None, expecting=""):
        """The hover's text, once it holds `expecting`."""
        params = types.HoverParams(document.id, position or document.cursor)

        def text():
            hover = self.request(types.TEXT_DOCUMENT_HOVER, params)
            return hover.contents.value if hover else ""

        return self.until(text, lambda found: expecting in found)

    def actions(self, document, where=None, diagnostics=()):
        """The code actions at a position or on a range."""
        where = where or document.cursor
        range_ = where if isinstance(where, types.Range) else types.Range(where, where)
        params = types.CodeActionParams(document.id, range_, types.CodeActionContext(diagnostics))
        return list(self.request(types.TEXT_DOCUMENT_CODE_ACTION, params) or [])

    def links(self, document):
        params = types.DocumentLinkParams(document.id)
        return list(self.request(types.TEXT_DOCUMENT_DOCUMENT_LINK, params) or [])

    def execute(self, command, *arguments):
        params = types.ExecuteCommandParams(command, list(arguments))
        return self.request(types.WORKSPACE_EXECUTE_COMMAND, params)

    def choose(self, offered, title):
        """Run the lens or code action whose title starts so, and read the page that it shows."""
        matches = [item for item in offered if item.title.startswith(title)]
        assert matches, [item.title for item in offered]
        command = matches[0].command if isinstance(matches[0], types.CodeAction) else matches[0]
        self.client.shown_documents.clear()
        self.execute(command.command, *command.arguments)
        return self.read(self.client.shown_documents[-1].uri)

    def act(self, document, title, where=None):
        offered = self.until(
            lambda: self.actions(document, where),
            lambda found: any(action.title.startswith(title) for action in found),
        )
        return self.choose(offered, title)

    def read(self, uri, expecting=""):
        """A page of the server's, once it holds `expecting`."""

        def text():
            if uri.startswith("file:"):
                return path_of(uri).read_text(encoding="utf-8")
            params = types.TextDocumentContentParams(uri)
            return self.request(types.WORKSPACE_TEXT_DOCUMENT_CONTENT, params).text

        return Document(uri, self.until(text, lambda found: expecting in found))

    def workers(self):
        found = []
        for child in self.process.children():
            try:
                found += [child] if "--multiprocessing-fork" in child.cmdline() else []
            except psutil.NoSuchProcess:
                continue
        return found


def _marked(uri, text):
    if text.startswith("\n "):
        text = textwrap.dedent(text).lstrip("\n")
    cursor = position_in(text, text.index(CURSOR)) if CURSOR in text else None
    return Document(uri, text.replace(CURSOR, ""), cursor)
