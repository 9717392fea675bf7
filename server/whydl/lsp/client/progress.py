"""Progress for work that turns out to be long, with a button that cancels it."""

import asyncio
import uuid
from collections.abc import Callable
from contextlib import suppress

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from whydl.lsp.client.capabilities import capability
from whydl.lsp.client.markdown import as_message

_QUIET_SECONDS = 0.4
_SECONDS_BETWEEN_REPORTS = 0.2


class Progress:
    """A context manager. It shows nothing if the work is quick, or the client cannot."""

    def __init__(self, server: LanguageServer, title: str, cancel: Callable[[], object]) -> None:
        self._server = server
        self._title = as_message(title)
        self._cancel = cancel
        self._activity = ""
        self._done = asyncio.Event()

    def report(self, activity: str) -> None:
        self._activity = as_message(activity)

    def __enter__(self) -> "Progress":
        if capability(self._server, "window.work_done_progress"):
            self._task = asyncio.create_task(self._show())
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    async def _ends_within(self, seconds: float) -> bool:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._done.wait(), seconds)
        return self._done.is_set()

    async def _show(self) -> None:
        if await self._ends_within(_QUIET_SECONDS):
            return
        bar, token = self._server.work_done_progress, str(uuid.uuid4())
        try:
            await bar.create_async(token)
        except JsonRpcException:
            return
        shown = self._activity
        bar.begin(token, types.WorkDoneProgressBegin(self._title, cancellable=True, message=shown))
        bar.tokens[token].add_done_callback(lambda _: self._done.is_set() or self._cancel())
        while not await self._ends_within(_SECONDS_BETWEEN_REPORTS):
            if shown != self._activity:
                shown = self._activity
                bar.report(token, types.WorkDoneProgressReport(cancellable=True, message=shown))
        bar.end(token, types.WorkDoneProgressEnd())
