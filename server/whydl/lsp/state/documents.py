"""The client's open documents, and the current text of any file."""

import os
import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar, cast
from urllib.parse import unquote

from lsprotocol import types

from whydl.base.decoding import decode, normalise
from whydl.base.stamps import stamp_of
from whydl.lsp.client.positions import Lines, path_of, uri_of
from whydl.lsp.state.include_index import FACT_SUFFIXES, PROGRAM_SUFFIXES, identity, included_paths
from whydl.lsp.state.moves import Moves
from whydl.problems import Span

Answer = TypeVar("Answer")

_UNDECODED = re.compile("\ufffd+")
# What an editor may take a file for. UTF-8 is mistaken only for the first two.
_WESTERN = ("cp1252", "latin-1")
_OTHER_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "iso8859-2"),
    *("iso8859-15", "koi8-r", "mac-roman", "cp437", "cp850", "cp932", "gbk", "big5", "cp949"),
)
_PROGRAM_LANGUAGES = ("datalog", "datalog-souffle", "souffle", "dl")


class Document:
    """An open document. One that was never saved has a made-up `path` in the workspace root."""

    def __init__(self, uri: str, path: str, language: str) -> None:
        self.uri = uri
        self.path = path
        self.identity = identity(path)
        self.version = 0
        self.lines = Lines("")
        self.earlier_text = ""
        self.includes: frozenset[str] = frozenset()
        self.holds_rows = path.lower().endswith(FACT_SUFFIXES)
        self.is_program = not self.holds_rows and (
            path.lower().endswith(PROGRAM_SUFFIXES) or language.lower() in _PROGRAM_LANGUAGES
        )
        # Whether the text was other than the file's when it last changed or was saved. It is None
        # until that is asked.
        self.edited: bool | None = None

    def unsaved_text(self) -> str | None:
        """The text if it differs from the saved file. Merely opening a file changes nothing."""
        if self.edited is None:
            self.edited = _saved_text(self.path, self.lines.text) is None
        return self.lines.text if self.edited else None


class Documents:
    """The open documents, over the files on disk. Through links, several can be of one file."""

    def __init__(self) -> None:
        self.encoding = "utf-16"
        # Counts the edits, so that slow work can tell whether the user has moved on.
        self.edits = 0
        self._by_uri: dict[str, Document] = {}
        # The document that stands for each file: of those that are open, the one edited last.
        self._by_identity: dict[str, Document] = {}
        self.moves = Moves()
        self._closed_lines: dict[str, tuple[object, Lines]] = {}
        self._answers: dict[Hashable, object] | None = None

    @property
    def documents(self) -> list[Document]:
        """A copy, since the thread that analyses reads it too."""
        return list(self._by_uri.values())

    @contextmanager
    def standing_still(self) -> Iterator[None]:
        """In this block, which must not await, `once` caches what is read from the disk."""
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
        self.close(item.uri)
        document = self._by_uri[unquote(item.uri)] = Document(item.uri, path, item.language_id)
        self._by_identity.setdefault(document.identity, document)
        if document.is_program:
            self.moves.opened(path)
        self._set_text(document, item.text, item.version)

    def change(self, uri: str, text: str, version: int) -> None:
        if document := self.document(uri):
            self.edits += 1
            self._by_identity[document.identity] = document
            self._set_text(document, text, version)

    def _set_text(self, document: Document, text: str, version: int) -> None:
        lines = Lines(text, self.encoding)
        if not (document.holds_rows or text.isascii()):
            # A program that the editor decoded otherwise means what its file does. The texts have
            # the same length unless a character took several bytes, so positions still agree.
            saved = _saved_text(document.path, lines.text)
            if saved and saved != lines.text and len(saved) == len(lines.text):
                lines = Lines(saved, self.encoding)
        document.earlier_text = document.lines.text if document.is_program else ""
        document.lines, document.version, document.edited = lines, version, None
        document.includes = frozenset() if document.holds_rows else included_paths(lines.text)

    def saved(self, uri: str) -> None:
        if document := self.document(uri):
            document.edited = None
            self.moves.saved(document.path, document.lines.text)

    def version(self, path: str, key: str | None = None) -> object:
        """An open file's text, or a closed one's stamp. `key` saves finding its identity."""
        document = self.document_at(path, key)
        return document.lines.text if document else stamp_of(path)

    def close(self, uri: str) -> None:
        closed = self._by_uri.pop(unquote(uri), None)
        if closed and self._by_identity[closed.identity] is closed:
            del self._by_identity[closed.identity]
            for other in self.documents:
                self._by_identity.setdefault(other.identity, other)
        if closed and closed.is_program:
            self.moves.closed(closed.path, closed.lines.text, closed.earlier_text)

    def take_moves(self) -> list[tuple[str, str]]:
        programs = (each for each in reversed(self.documents) if each.is_program)
        return self.moves.take((each.path, each.lines.text) for each in programs)

    def document(self, uri: str) -> Document | None:
        return self._by_uri.get(unquote(uri))

    def is_open(self, path: str) -> bool:
        return self.document_at(path) is not None

    def document_at(self, path: str, key: str | None = None) -> Document | None:
        """The document of that very path, or else of the same file, whose identity is `key`."""
        alike = (document for document in self.documents if document.path == path)
        return next(alike, None) or self._by_identity.get(key or identity(path))

    def path(self, uri: str) -> str | None:
        document = self.document(uri)
        return document.path if document else path_of(uri)

    def uri(self, path: str) -> str:
        """The file's URI, spelt as the client spells it if it is open."""
        document = self.document_at(path)
        return document.uri if document else uri_of(path)

    def lines(self, path: str) -> Lines:
        """A file's current text, from its buffer or the disk."""
        if document := self.document_at(path):
            return document.lines
        stamp = stamp_of(path)
        if path not in self._closed_lines or self._closed_lines[path][0] != stamp:
            self._closed_lines[path] = stamp, Lines(decode(_read(path) or b"")[0], self.encoding)
        return self._closed_lines[path][1]

    def location(self, span: Span) -> types.Location:
        return types.Location(self.uri(span.file), self.lines(span.file).range(span))


def _read(path: str) -> bytes | None:
    try:
        return Path(path).read_bytes() if os.path.isfile(path) else None
    except OSError:
        return None


def _saved_text(path: str, shown: str) -> str | None:
    """The file's text, if an editor that has only decoded the file could be showing `shown`."""
    if (data := _read(path)) is None:
        return None
    text, encoding = decode(data)
    if text == shown:
        return text
    if shown.isascii() or shown.count("\n") != text.count("\n"):
        return None
    # Editors differ in how many U+FFFD they show for bytes that they cannot decode.
    shown = _UNDECODED.sub("\ufffd", shown)
    codecs = _WESTERN if encoding is None else ("utf-8", *_WESTERN, *_OTHER_CODE_PAGES)
    decodings = (normalise(data.decode(codec, "replace")) for codec in codecs)
    is_alike = any(_UNDECODED.sub("\ufffd", each) == shown for each in decodings)
    return text if is_alike else None
