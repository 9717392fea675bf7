"""The read-only pages: answers and explanations, kept in step with their program.

A client that has `workspace/textDocumentContent` gets `whydl:` URIs. Such a URI spells out its
question, so it works again after a restart. Any other client gets read-only temporary files.
"""

import asyncio
import base64
import json
import os
import re
import shutil
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from whydl.base.stamps import stamp_of
from whydl.lsp.client.positions import Lines, path_of, uri_of
from whydl.lsp.client.progress import Progress
from whydl.lsp.state.include_index import identity, stamps_in
from whydl.lsp.state.program_session import FAILURES, SECONDS_AFTER_A_STOP, ProgramSession
from whydl.lsp.worker.protocol import (
    LISTING_TITLES,
    SAVED,
    Content,
    FactMark,
    FoldMark,
    LineRange,
    Options,
    Topic,
    Write,
)
from whydl.problems import Span
from whydl.questions.table import QUESTIONS
from whydl.render.page import printable

SCHEME = "whydl"

_TITLES = LISTING_TITLES | {question.kind: question.title for question in QUESTIONS}
_FOLDER_PREFIX = "whydl-pages-"
_LONGEST_SUBJECT = 48
# A page that the client never says it opened is followed until this many newer ones are shown.
_UNOPENED_FOLLOWED = 16
_PAGES_KEPT = 200
# A page that takes longer than this to follow a change says that it is out of date meanwhile.
_QUIET_SECONDS = 0.7


class ResultDocument:
    """A page: the read-only document that answers one question about a program."""

    def __init__(self, program: str, topic: Topic, uri: str) -> None:
        self.program = program
        self.topic = topic
        self.uri = uri
        self.options = first_options(topic.kind)
        self.content = Content("")
        # What the client has been given: the content, below a notice if it is out of date.
        self.lines = Lines("")
        self.top = 0
        self.shown_text = ""
        self.is_open = False
        self.is_followed = False
        self.was_given = False
        # What the content was, or is being, written for, and why that failed if it did.
        self.basis: object = None
        self.failure: Exception | None = None
        self.writing: asyncio.Task[None] | None = None
        self.is_late = False
        # Ends that writing early, with what it has.
        self.interrupt: Callable[[], None] = lambda: None

    def range(self, mark: LineRange) -> types.Range:
        """Where a mark of the content is in the text."""
        line = mark.line + self.top
        return self.lines.range(Span(self.uri, line, mark.column, line, mark.end_column))

    def fact_at(self, position: types.Position) -> FactMark | None:
        """The fact under the cursor, or else the only one on its line."""
        line, column = self.lines.place(position)
        marks = [mark for mark in self.content.facts if mark.at.line + self.top == line]
        under = [mark for mark in marks if mark.at.column <= column <= mark.at.end_column]
        return next(iter(under or (marks if len(marks) == 1 else [])), None)

    def fold_at(self, position: types.Position) -> FoldMark | None:
        line, _ = self.lines.place(position)
        return next((fold for fold in self.content.folds if fold.at.line + self.top == line), None)


def first_options(kind: str) -> Options:
    """A list starts as long as its question's command makes it."""
    own = (option for each in QUESTIONS if each.kind == kind for option in each.options)
    limits: dict[str, Any] = {each.name: each.default for each in own if each.name == "limit"}
    return Options(**limits)


def title_of(topic: Topic) -> str:
    subject = os.path.basename(topic.subject) if topic.kind == "diff" else topic.subject
    subject = " ".join(printable(subject).split())
    if len(subject) > _LONGEST_SUBJECT:
        subject = subject[: _LONGEST_SUBJECT - 1] + "…"
    return _TITLES[topic.kind].format(subject)


class ResultDocuments:
    """All the pages. `changed` is called when a page's text has changed."""

    def __init__(self, server: LanguageServer, changed: Callable[[ResultDocument], None]) -> None:
        self.virtual = False
        self.encoding = "utf-16"
        self._server = server
        self._changed = changed
        # By URI, the most recently followed last.
        self._pages: dict[str, ResultDocument] = {}
        self._folder: str | None = None
        self._files: dict[str, ResultDocument] = {}

    def all(self) -> list[ResultDocument]:
        return list(self._pages.values())

    def page(self, program: str, topic: Topic) -> ResultDocument:
        """The page on this topic.

        One that followed its program from another name has that name in its `whydl:` URI, which
        would not work after a restart, so a new question does not get it.
        """
        for page in () if self.virtual else self._pages.values():
            if (page.program, page.topic) == (program, topic):
                return page
        page = ResultDocument(program, topic, "")
        page.uri = virtual_uri(program, topic) if self.virtual else self._new_file(page)
        # A page that had moved away comes back, if its program's old name is used again.
        page = self._pages.setdefault(page.uri, page)
        page.program = program
        return page

    def find(self, uri: str) -> ResultDocument | None:
        if not uri.startswith(f"{SCHEME}:"):
            path = path_of(uri)
            return self._files.get(identity(path)) if path and self._files else None
        try:
            encoded = unquote(urlsplit(uri).query)
            program, kind, subject, facts = json.loads(base64.urlsafe_b64decode(encoded + "=="))
            fits = kind in _TITLES and all(type(s) is str for s in [program, subject, *facts])
        except (ValueError, TypeError):
            return None
        if not fits:
            return None
        topic = Topic(kind, subject, tuple(facts))
        uri = virtual_uri(program, topic)
        return self._pages.get(uri) or self._pages.setdefault(
            uri, ResultDocument(program, topic, uri)
        )

    def is_page(self, uri: str) -> bool:
        """True also for another server's file: some editors start a new server to open one."""
        path = path_of(uri)
        if path is None:
            return uri.startswith(f"{SCHEME}:")
        return Path(path).parent.name.startswith(_FOLDER_PREFIX)

    def follow(self, page: ResultDocument) -> None:
        """Keep this page up to date from now on, and let go of the oldest."""
        page.is_followed = True
        self._pages.pop(page.uri, None)
        self._pages[page.uri] = page
        unopened = [page for page in self._pages.values() if not page.is_open]
        for old in unopened[:-_UNOPENED_FOLLOWED]:
            self.unfollow(old)
        for old in unopened[:-_PAGES_KEPT]:
            del self._pages[old.uri]

    def unfollow(self, page: ResultDocument) -> None:
        page.is_open = page.is_followed = False
        if page.writing:
            page.writing.cancel()
            page.writing = page.basis = None

    def update(self, page: ResultDocument, session: ProgramSession, asked: bool = False) -> None:
        """Start writing the page again if need be. `asked` says that the user is waiting."""
        options = page.options._replace(trees=page.options.trees or session.settings.trees)
        basis = session.generation, options, _further_basis(page.topic, session)
        if basis != page.basis or (asked and not page.writing):
            if page.writing:
                page.writing.cancel()
            page.basis = basis
            page.writing = asyncio.create_task(self._write(page, session, options, asked))
        self._publish(page, session)

    async def settle(self, page: ResultDocument, seconds: float | None = None) -> None:
        """Wait, for this long at most, until the page is written."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while page.writing:
                    await asyncio.wait([page.writing])

    async def _write(
        self, page: ResultDocument, session: ProgramSession, options: Options, asked: bool
    ) -> None:
        def be_late() -> None:
            page.is_late = True
            self._publish(page, session)

        timer = asyncio.get_running_loop().call_later(_QUIET_SECONDS, be_late)
        request, seconds = Write(page.topic, options), session.settings.time_limit
        page.interrupt = lambda: session.worker.interrupt(request)
        try:
            if not asked:
                await session.settle(None)
                seconds = SECONDS_AFTER_A_STOP if session.was_stopped else seconds
            with Progress(self._server, title_of(page.topic), page.interrupt) as progress:
                if asked:
                    timer.cancel()
                page.content = await session.ask(request, seconds, progress.report)
            page.failure = None
        except FAILURES as error:
            page.failure = error
        finally:
            timer.cancel()
            page.is_late = False
            if page.writing is asyncio.current_task():
                page.writing = None
        self._publish(page, session)

    def _publish(self, page: ResultDocument, session: ProgramSession) -> None:
        cause = session.obstacle or (page.failure and session.describe(page.failure))
        if not cause and (page.is_late or not page.content.text):
            cause = "still evaluating"
        lead = "These results are out of date" if page.content.text else "No results yet"
        notice = f"// ⚠ {lead}: {printable(cause)}.\n" if cause else ""
        if page.lines.text != notice + page.content.text:
            page.lines = Lines(notice + page.content.text, self.encoding)
            page.top = 1 if notice else 0
            if (path := path_of(page.uri)) is not None:
                _write_read_only(Path(path), page.lines.text)
            self._changed(page)

    def show_afresh(self, page: ResultDocument) -> None:
        """Give a page that has changed another file, for an editor that never reloads one."""
        if page.is_open and page.shown_text != page.lines.text:
            self._pages.pop(page.uri, None)
            page.uri = self._new_file(page)
            self.follow(page)
            _write_read_only(Path(path_of(page.uri) or ""), page.lines.text)
        page.shown_text = page.lines.text

    def _new_file(self, page: ResultDocument) -> str:
        if self._folder is None:
            self._folder = os.path.realpath(tempfile.mkdtemp(prefix=_FOLDER_PREFIX))
            # By this file, an editor that starts a server for each project finds the right one.
            root = path_of(self._server.workspace.root_uri or "") or os.path.dirname(page.program)
            Path(self._folder, "whydl-root").write_bytes(os.fsencode(os.path.join(root, "")))
        words = re.sub(r"[^A-Za-z0-9_]+", "-", title_of(page.topic)).strip("-")
        path = os.path.join(self._folder, f"{words}.dl")
        # macOS ignores case in names, though `identity` does not.
        if identity(path).casefold() in map(str.casefold, self._files):
            path = os.path.join(self._folder, f"{words}.{len(self._files)}.dl")
        self._files[identity(path)] = page
        return uri_of(path)

    def close(self) -> None:
        for path in self._files:
            with suppress(OSError):
                os.chmod(path, stat.S_IWRITE)
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


def _further_basis(topic: Topic, session: ProgramSession) -> object:
    """What a page depends on besides the program's present text and facts."""
    if topic.kind == "diff" and topic.subject == SAVED:
        return list(map(stamp_of, session.snapshot.sources if session.snapshot else ()))
    if topic.kind == "diff" and os.path.isabs(topic.subject):
        return stamps_in(topic.subject)
    return topic.kind == "profile" and session.evaluating


def virtual_uri(program: str, topic: Topic) -> str:
    # Clients spell URIs in their own ways, but none alters the letters of base 64.
    encoded = base64.urlsafe_b64encode(json.dumps([program, *topic]).encode()).decode()
    name = re.sub(r"[/\\]", "∕", title_of(topic))
    return f"{SCHEME}:/{quote(name, errors='replace')}?{encoded.rstrip('=')}"


def _write_read_only(path: Path, text: str) -> None:
    # A system may clear its temporary folder under a server that runs for days.
    path.parent.mkdir(mode=0o700, exist_ok=True)
    fresh = path.with_suffix(".new")
    fresh.write_bytes(text.encode("utf-8", "replace"))
    fresh.chmod(stat.S_IREAD)
    if os.name == "nt" and path.exists():
        path.chmod(stat.S_IWRITE)
    fresh.replace(path)
