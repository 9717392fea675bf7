"""The client's open documents, and the current text of any file."""

import os
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar, cast
from urllib.parse import unquote

from lsprotocol import types

from whydl.base.decoding import decode
from whydl.lsp.client.positions import Lines, path_of, uri_of
from whydl.lsp.state.include_index import (
    FACT_SUFFIXES,
    PROGRAM_SUFFIXES,
    identity,
    included_paths,
    stamp_of,
)
from whydl.problems import Span

Answer = TypeVar("Answer")

_PROGRAM_LANGUAGES = ("datalog", "datalog-souffle", "souffle", "dl")


class Document:
    """An open document. One that was never saved has a made-up `path` in the workspace root."""

    def __init__(self, uri: str, path: str, language: str) -> None:
        self.uri = uri
        self.path = path
        self.version = 0
        self.lines = Lines("")
        self.includes: frozenset[str] = frozenset()
        self.holds_rows = path.lower().endswith(FACT_SUFFIXES)
        self.is_program = not self.holds_rows and (
            path.lower().endswith(PROGRAM_SUFFIXES) or language.lower() in _PROGRAM_LANGUAGES
        )
        # Whether the text has been other than the file's. None until that is asked.
        self.edited: bool | None = None

    def unsaved_text(self) -> str | None:
        """The text, unless reading the file does as well. Merely opening a file changes nothing."""
        if self.edited is None:
            self.edited = self.lines.text != _read(self.path)
        return self.lines.text if self.edited else None


class Documents:
    """The open documents, in `documents` by identity, over the files on disk."""

    def __init__(self) -> None:
        self.encoding = "utf-16"
        self.documents: dict[str, Document] = {}
        self._by_uri: dict[str, Document] = {}
        self._closed_lines: dict[str, tuple[object, Lines]] = {}
        self._answers: dict[Hashable, object] | None = None

    @contextmanager
    def standing_still(self) -> Iterator[None]:
        """For work that does not await, and asks the same of the disk for every open file."""
        self._answers = {}
        try:
            yield
        finally:
            self._answers = None

    def once(self, question: Hashable, find: Callable[[], Answer]) -> Answer:
        """`find()`, but while `standing_still`, what it gave the first time."""
        if self._answers is None:
            return find()
        if question not in self._answers:
            self._answers[question] = find()
        return cast(Answer, self._answers[question])

    def add(self, item: types.TextDocumentItem, path: str) -> None:
        document = Document(item.uri, path, item.language_id)
        self.documents[identity(path)] = self._by_uri[unquote(item.uri)] = document
        self.change(item.uri, item.text, item.version)
        document.edited = None

    def change(self, uri: str, text: str, version: int) -> None:
        if document := self.document(uri):
            document.lines = Lines(text, self.encoding)
            document.version = version
            document.edited = True
            document.includes = frozenset() if document.holds_rows else included_paths(text)

    def version(self, path: str, key: str | None = None) -> object:
        """An open file's text, or a closed one's stamp. `key` saves finding its identity."""
        document = self.documents.get(key or identity(path))
        return document.lines.text if document else stamp_of(path)

    def close(self, uri: str) -> None:
        if closed := self._by_uri.pop(unquote(uri), None):
            self.documents = {key: d for key, d in self.documents.items() if d is not closed}

    def document(self, uri: str) -> Document | None:
        return self._by_uri.get(unquote(uri))

    def is_open(self, path: str) -> bool:
        return self._at(path) is not None

    def _at(self, path: str) -> Document | None:
        """The usual case, in which the client spells the path alike, needs no system call."""
        alike = (document for document in self.documents.values() if document.path == path)
        return next(alike, None) or self.documents.get(identity(path))

    def path(self, uri: str) -> str | None:
        document = self.document(uri)
        return document.path if document else path_of(uri)

    def uri(self, path: str) -> str:
        """The file's URI, spelt as the client spells it if it is open."""
        document = self._at(path)
        return document.uri if document else uri_of(path)

    def lines(self, path: str) -> Lines:
        """A file's current text, from its buffer or the disk."""
        if document := self._at(path):
            return document.lines
        stamp = stamp_of(path)
        if path not in self._closed_lines or self._closed_lines[path][0] != stamp:
            self._closed_lines[path] = stamp, Lines(_read(path) or "", self.encoding)
        return self._closed_lines[path][1]

    def location(self, span: Span) -> types.Location:
        return types.Location(self.uri(span.file), self.lines(span.file).range(span))


def _read(path: str) -> str | None:
    try:
        return decode(Path(path).read_bytes())[0] if os.path.isfile(path) else None
    except OSError:
        return None
