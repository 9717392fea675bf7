"""The server object: it holds the state, and keeps the client's view of that state current."""

import asyncio
import os
import re
import signal
import traceback
from collections import defaultdict
from collections.abc import Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInternalError
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol

from whydl import __version__
from whydl.lsp.client.capabilities import capability
from whydl.lsp.client.markdown import as_message
from whydl.lsp.client.messages import tolerant_converter
from whydl.lsp.diagnostics import Diagnostics
from whydl.lsp.state.functor_trust import FunctorTrust
from whydl.lsp.state.include_index import FACT_SUFFIXES, PROGRAM_SUFFIXES, identity
from whydl.lsp.state.program_session import ProgramSession
from whydl.lsp.state.result_documents import ResultDocument, ResultDocuments
from whydl.lsp.state.workspace import Workspace
from whydl.lsp.worker.pool import Workers

# A burst of edits is checked once. Files are polled, since many clients do not watch them.
_SECONDS_AFTER_AN_EDIT = 0.02
_SECONDS_BETWEEN_POLLS = 0.5
_SECONDS_FOR_A_PAGE = 2.0


class Server(LanguageServer):
    """One client's documents, programs and workers, and what it was last told of them."""

    def __init__(self, protocol: type[LanguageServerProtocol]) -> None:
        # pygls's incremental sync splits lines at more characters than LSP does.
        super().__init__(
            "whydl",
            __version__,
            types.TextDocumentSyncKind.Full,
            protocol_cls=protocol,
            converter_factory=tolerant_converter,
        )
        self.pages = ResultDocuments(self, self._page_changed)
        self.files = Workspace(self.pages.is_page)
        self.workers = Workers()
        self.sessions: dict[str, ProgramSession] = {}
        # The open files of each session, as the client was last told.
        self.members: dict[str, list[str]] = {}
        # The programs that the client shows outside any document, such as in a graph: the path
        # that each has now, by the URI that the client gave.
        self.held: dict[str, str] = {}
        self.diagnostics = Diagnostics(self, self.files)
        # No capability tells what is special about Helix: it shows a document though it does not
        # say so, refuses `window/showMessageRequest`, and does not reload a file that changes.
        self.is_helix = False
        self.trusted = True
        self.functor_trust = FunctorTrust(self, self.changed)
        # Nothing is checked until the settings are known.
        self.configured = asyncio.Event()
        self.is_shut_down = self.was_told_to_exit = False
        self._timer: asyncio.TimerHandle | None = None
        self._tasks: set[asyncio.Task[Any]] = set()
        # What the client was last sent, so that only changes are.
        self._statuses: dict[str, dict[str, Any]] = {}
        self._lens_basis: object = []
        self._hint_basis: object = []
        self._asked_for: set[str] = set()
        self._last_fault = ""

    def run(self, incoming: BinaryIO, outgoing: BinaryIO) -> int:
        def end(number: int, frame: object) -> None:
            self.pages.close()
            os._exit(128 + number)

        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, end)
        try:
            self.start_io(incoming, outgoing)
        finally:
            self.pages.close()
        return 1 if self.was_told_to_exit and not self.is_shut_down else 0

    def stop_working(self) -> None:
        self.is_shut_down = True
        for session in self.sessions.values():
            session.close()
        self.workers.close()

    def supports(self, path: str) -> bool:
        """For example "window.show_document.support"."""
        return bool(capability(self, path))

    @property
    def is_extension(self) -> bool:
        """Whether the client has our status item, pickers and proof graph."""
        experimental = self.client_capabilities.experimental
        return isinstance(experimental, dict) and bool(experimental.get("whydl"))

    def start(self, work: Coroutine[Any, Any, Any]) -> None:
        """Run something in the background."""
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def request(self, method: str, params: object) -> None:
        """Send a request whose result, or refusal, changes nothing here."""
        self.protocol.send_request(method, params)

    def tell(self, message: str, level: types.MessageType = types.MessageType.Warning) -> None:
        self.window_show_message(types.ShowMessageParams(level, as_message(message)))

    def report_server_error(self, error: Exception, source: Any) -> None:
        """A fault goes to the log, once, and not into the user's face."""
        text = "".join(traceback.format_exception(error))
        refusal = isinstance(error, JsonRpcException) and error.code != JsonRpcInternalError.CODE
        if text != self._last_fault and not refusal:
            self._last_fault = text
            self.window_log_message(types.LogMessageParams(types.MessageType.Error, text))

    async def analysed(self) -> None:
        """Wait until `files` and `session` can answer without analysing an edit first."""
        await self.configured.wait()
        await self.files.analyses.renew(self.sessions)

    def session(self, main: str) -> ProgramSession:
        """A program's session, up to date with its text and files."""
        if main not in self.sessions:
            trust = self.functor_trust if self.trusted else None
            self.sessions[main] = ProgramSession(
                self, self.files, main, self.workers.take(), trust, self.changed
            )
        self.sessions[main].sync()
        return self.sessions[main]

    async def session_of(self, uri: str) -> ProgramSession | None:
        """The session of the program that a source file, fact file or page belongs to."""
        await self.analysed()
        if page := self.pages.find(uri):
            return self.session(page.program)
        path = self.files.path(uri)
        if path is None or self.pages.is_page(uri):
            return None
        main = self.files.main_of(path) or next(iter(self._readers_of(path)), None)
        return self.session(main) if main else None

    def _readers_of(self, path: str) -> list[str]:
        key = identity(path)
        return [main for main, session in self.sessions.items() if key in session.files.identities]

    def changed(self, delay: float = _SECONDS_AFTER_AN_EDIT) -> None:
        """Bring the client up to date soon."""
        loop = asyncio.get_running_loop()
        if self._timer is None or self._timer.when() > loop.time() + delay:
            if self._timer:
                self._timer.cancel()
            self._timer = loop.call_later(delay, lambda: self.start(self._catch_up()))

    async def _catch_up(self) -> None:
        try:
            # The timer stays set meanwhile, since this turn will see any further change too.
            try:
                await self.files.analyses.renew(self.sessions)
            finally:
                self._timer = None
            if self.is_shut_down:
                return
            if self.configured.is_set():
                with self.files.standing_still():
                    self.members = self._sync_sessions()
                    self.diagnostics.publish(self.sessions, self.members)
                self._publish_statuses()
                self._refresh_lenses()
                self._refresh_hints()
                self._ask_for_unusual_files()
                self.workers.trim()
        except Exception as error:
            self.report_server_error(error, None)
        self.changed(_SECONDS_BETWEEN_POLLS)

    def _sync_sessions(self) -> dict[str, list[str]]:
        """Have a session for each program in use, and no other. Gives each one's open files."""
        members: defaultdict[str, list[str]] = defaultdict(list)
        others: list[str] = []
        for document in self.files.documents:
            main = self.files.main_of(document.path)
            (members[main] if main else others).append(document.path)
        self._follow_moves()
        pages = [page for page in self.pages.all() if page.is_followed]
        in_use = {*members, *self.held.values()}
        in_use.update(page.program for page in pages if page.is_open or page.writing)
        for main in [
            main for main, s in self.sessions.items() if not s.worker.busy or s.evaluating
        ]:
            if main not in in_use:
                self.sessions[main].close()
                self.workers.give_back(self.sessions.pop(main).worker)
        for main in sorted(in_use):
            self.session(main)
        for page in pages:
            if page.program in in_use:
                self.pages.update(page, self.sessions[page.program])
        for path in others:
            for main in self._readers_of(path):
                members[main].append(path)
        return members

    def _follow_moves(self) -> None:
        """What is shown of a program stays with it when it gets another name."""
        for old, new in self.files.take_moves():

            def moved(path: str, old: str = old, new: str = new) -> str:
                if not Path(path).is_relative_to(old):
                    return path
                path = str(Path(new, Path(path).relative_to(old)))
                return self.files.main_of(path) or path

            self.held = {uri: moved(path) for uri, path in self.held.items()}
            for page in self.pages.all():
                page.program = moved(page.program)

    def _publish_statuses(self) -> None:
        before, self._statuses = self._statuses, {}
        for main, session in self.sessions.items() if self.is_extension else ():
            state, detail = session.status()
            shown = [page for page in self.pages.all() if page.program == main and page.is_open]
            pages = {p.uri: p.options._asdict() | dict(p.options.others) for p in shown}
            opened, unusual = self.members.get(main, ()), self.files.unusual_includers()
            self._statuses[main] = status = {
                "program": self.files.uri(main),
                "documents": [*map(self.files.uri, opened), *pages],
                "sources": [self.files.uri(p) for p in opened if p == main or p in unusual],
                "views": pages,
                "held": [uri for uri, path in self.held.items() if path == main],
                "dialect": (session.left_out or session.analysis.program).dialect,
                "state": state,
                "detail": detail,
                "unanswered": len(session.failures) if state == "ready" else 0,
                "facts": session.files.attached,
                "revision": f"{session.generation} {session.settings.trees} {state}",
            }
            if status != before.get(main):
                self.protocol.notify("whydl/status", status)
        for main in before.keys() - self._statuses.keys():
            self.protocol.notify("whydl/closed", {"program": before[main]["program"]})

    def _refresh_lenses(self) -> None:
        basis: list[object] = [
            (s.generation, len(s.counts), s.obstacle, s.evaluating) for s in self.sessions.values()
        ]
        # Another option can leave the text of a page as it is.
        basis += (page.options for page in self.pages.all() if page.is_open)
        if basis != self._lens_basis:
            self._lens_basis = basis
            if self.supports("workspace.code_lens.refresh_support"):
                self.request(types.WORKSPACE_CODE_LENS_REFRESH, None)

    def _refresh_hints(self) -> None:
        basis = [
            (s.rule_counts.revision, s.obstacle, s.settings.rule_counts)
            for s in self.sessions.values()
        ]
        if basis != self._hint_basis:
            self._hint_basis = basis
            if self.supports("workspace.inlay_hint.refresh_support"):
                self.request(types.WORKSPACE_INLAY_HINT_REFRESH, None)

    def _ask_for_unusual_files(self) -> None:
        """A client cannot know that, say, a `.txt` file holds facts, and send its edits unasked."""
        programs = [*(build.main for build in self.files.builds()), *self.files.unusual_includers()]
        paths = list(programs)
        for session in self.sessions.values():
            paths += [*session.files.paths, *session.analysis.program.sources]
        names = {
            name
            for path in paths
            if (name := os.path.basename(path)) not in self._asked_for
            if not name.endswith((*FACT_SUFFIXES, *PROGRAM_SUFFIXES))
            if not self.files.is_open(path)
        }
        if names and self.supports("text_document.synchronization.dynamic_registration"):
            self._asked_for |= names
            # The extension gives a program its own language, which has hovers already.
            others = names - set(map(os.path.basename, programs if self.is_extension else ()))
            full = {"syncKind": types.TextDocumentSyncKind.Full}
            registrations = [
                types.Registration(f"{method} {len(self._asked_for)}", method, _files(some) | more)
                for method, some, more in (
                    (types.TEXT_DOCUMENT_DID_OPEN, names, {}),
                    (types.TEXT_DOCUMENT_DID_CHANGE, names, full),
                    (types.TEXT_DOCUMENT_DID_CLOSE, names, {}),
                    (types.TEXT_DOCUMENT_HOVER, others, {}),
                )
                if some
            ]
            self.request(types.CLIENT_REGISTER_CAPABILITY, types.RegistrationParams(registrations))

    def _page_changed(self, page: ResultDocument) -> None:
        if self.pages.virtual and page.was_given:
            params = types.TextDocumentContentRefreshParams(page.uri)
            self.request(types.WORKSPACE_TEXT_DOCUMENT_CONTENT_REFRESH, params)
        if page.topic.kind in ("rule", "profile") and page.program in self.sessions:
            self.sessions[page.program].rule_counts.forget()
        self._lens_basis = None
        self.changed()

    async def settled(self, page: ResultDocument) -> None:
        """Bring a page up to date, if that is quick."""
        await self.analysed()
        self.pages.follow(page)
        self.pages.update(page, self.session(page.program))
        await self.pages.settle(page, _SECONDS_FOR_A_PAGE)

    async def show(self, page: ResultDocument, take_focus: bool = True) -> None:
        """Ask the client to open a page or, if it does not, tell the user where that is."""
        page.was_given = True
        if self.is_helix:
            # Without the focus, it would split its window for each change of a page.
            take_focus = True
            self.pages.show_afresh(page)
        if not await self.show_document(page.uri, take_focus):
            where = self.files.path(page.uri) or page.uri
            self.tell(f"The explanation is in {where}", types.MessageType.Info)

    async def show_document(
        self, uri: str, take_focus: bool = True, at: types.Position | None = None
    ) -> bool:
        if self.supports("window.show_document.support") or self.is_helix:
            selection = types.Range(at, at) if at else None
            params = types.ShowDocumentParams(uri, take_focus=take_focus, selection=selection)
            with suppress(JsonRpcException):
                return (await self.window_show_document_async(params)).success
        return False


def _files(names: set[str]) -> dict[str, object]:
    """The options that register a feature for the files with these names."""
    globs = [re.sub(r"[][{}*!,]", "?", name) for name in sorted(names)]
    return {"documentSelector": [{"pattern": f"**/{glob}"} for glob in globs]}
