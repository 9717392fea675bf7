"""Whether the user lets the server load the code that a `whydl.toml` names.

An answer holds for one project file with one list of code files. It is kept in the user's own
state folder, so a repository cannot bring its own permission.
"""

import asyncio
import hashlib
import json
import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from whydl.lsp.client.markdown import as_message
from whydl.lsp.state.include_index import identity
from whydl.project import Build, state_folder

_YES, _NO = "Load", "Don't load"


class FunctorTrust:
    """The stored answers, and the prompt. `changed` is called when an answer arrives."""

    def __init__(self, server: LanguageServer, changed: Callable[[], None]) -> None:
        self._server = server
        self._changed = changed
        # The latest prompt for each record. One that is dismissed does not come back by itself.
        self._prompts: dict[Path, asyncio.Task[None]] = {}
        self._unstored: dict[Path, bool] = {}
        self._tickets: dict[tuple[Path, bool], str] = {}

    def answer(self, build: Build) -> bool | None:
        """None if the user has not answered."""
        record = _record(build)
        if record in self._unstored:
            return self._unstored[record]
        try:
            return json.loads(record.read_bytes())["load"] is True
        except (OSError, ValueError, LookupError, TypeError):
            return None

    def ask(self, build: Build, again: bool = False) -> None:
        """Show the prompt, without waiting for the answer."""
        record = _record(build)
        if again or record not in self._prompts:
            self._prompts[record] = asyncio.create_task(self._ask(build, record))

    def ticket(self, build: Build, load: bool) -> str:
        """Stands for one answer in a code action. It is random, so that no link can give it."""
        return self._tickets.setdefault((_record(build), load), secrets.token_hex(16))

    def redeem(self, build: Build, ticket: str) -> None:
        """A ticket for another list of files than the build has now has no effect."""
        for load in True, False:
            if ticket == self.ticket(build, load):
                self._store(_record(build), build, load)
                self._changed()

    async def _ask(self, build: Build, record: Path) -> None:
        names = ", ".join(os.path.relpath(path, Path(build.file).parent) for path in build.functors)
        question = (
            f"Load the functors in {names}? {build.file} names this code, which would run with "
            "your rights whenever the program is evaluated."
        )
        actions = [types.MessageActionItem(title) for title in (_YES, _NO)]
        params = types.ShowMessageRequestParams(
            types.MessageType.Warning, as_message(question), actions
        )
        with suppress(JsonRpcException):
            if chosen := await self._server.window_show_message_request_async(params):
                self._store(record, build, chosen.title == _YES)
                self._changed()

    def _store(self, record: Path, build: Build, load: bool) -> None:
        content = {"project": build.file, "functors": build.functors, "load": load}
        try:
            record.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile("w", dir=record.parent, delete=False) as fresh:
                json.dump(content, fresh, indent=2)
            os.replace(fresh.name, record)
            self._unstored.pop(record, None)
        except OSError as error:
            self._unstored[record] = load
            message = f"whydl cannot keep this answer in {record.parent}: {error.strerror}."
            params = types.ShowMessageParams(types.MessageType.Warning, as_message(message))
            self._server.window_show_message(params)


def _record(build: Build) -> Path:
    """The file that holds the answer. A link that comes to point elsewhere needs a new one."""
    paths = [identity(build.file), *sorted(map(identity, build.functors))]
    name = hashlib.sha256(json.dumps(paths).encode()).hexdigest()
    return Path(state_folder(), "functors", f"{name}.json")
