"""The open documents, and the current analysis of the program that each belongs to."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from lsprotocol import types

from whydl.base.decoding import decode
from whydl.lsp.client.positions import Lines, path_of, uri_of
from whydl.lsp.client.settings import Settings, read_settings
from whydl.lsp.state.include_index import PROGRAM_SUFFIXES, IncludeIndex, included_names, stamp_of
from whydl.problems import Span
from whydl.program import Analysis, analyse

FACT_SUFFIXES = (".facts", ".tsv", ".csv")

_PROGRAM_LANGUAGES = ("datalog", "datalog-souffle", "souffle", "dl")
_CLOSED_ANALYSES_KEPT = 8


def identity(path: str) -> str:
    """The same for all names of one file."""
    return os.path.normcase(os.path.realpath(path))


class Document:
    """An open document. One that was never saved has a made-up `path` in the workspace root."""

    def __init__(self, uri: str, path: str, language: str) -> None:
        self.uri = uri
        self.path = path
        self.version = 0
        self.lines = Lines("")
        self.includes: frozenset[str] = frozenset()
        self.is_program = not path.lower().endswith(FACT_SUFFIXES) and (
            path.lower().endswith(PROGRAM_SUFFIXES) or language.lower() in _PROGRAM_LANGUAGES
        )
        # Whether the text has been other than the file's. None until that is asked.
        self.edited: bool | None = None

    def unsaved_text(self) -> str | None:
        """The text, unless reading the file does as well. Merely opening a file changes nothing."""
        if self.edited is None:
            self.edited = self.lines.text != _read(self.path)
        return self.lines.text if self.edited else None


class View(NamedTuple):
    """A file as part of its program. `file` is its name in the analysis's spans."""

    uri: str
    file: str
    lines: Lines
    analysis: Analysis


class _Checked(NamedTuple):
    analysis: Analysis
    settings: object
    # Each file that the analysis looked for, with its version then.
    versions: dict[str, object]
    # The analysis's name for each of its files, by identity.
    names: dict[str, str]


class Workspace:
    """The client's folders, settings and open documents, with the analyses of their programs.

    `is_page` knows the URIs of the server's own pages, which are no part of any program.
    """

    def __init__(self, is_page: Callable[[str], object]) -> None:
        self.encoding = "utf-16"
        self.roots: list[str] = []
        # The settings of each root, and under None those for files outside them.
        self.settings: dict[str | None, Settings] = {None: read_settings()[0]}
        self._is_page = is_page
        self.documents: dict[str, Document] = {}
        self._by_uri: dict[str, Document] = {}
        self._index = IncludeIndex()
        self._index_is_current = False
        self._checked: dict[str, _Checked] = {}
        self._closed_lines: dict[str, tuple[object, Lines]] = {}

    def open(self, item: types.TextDocumentItem) -> None:
        path = path_of(item.uri)
        if path is None:
            name = os.path.basename(unquote(urlsplit(item.uri).path)) or "Untitled"
            path = os.path.join(self.root_of(""), name)
            while os.path.lexists(path) or identity(path) in self.documents:
                path += "~"
        document = Document(item.uri, path, item.language_id)
        self.documents[identity(path)] = self._by_uri[unquote(item.uri)] = document
        self.change(item.uri, item.text, item.version)
        document.edited = None
        self.files_changed()

    def change(self, uri: str, text: str, version: int) -> None:
        if document := self.document(uri):
            document.lines = Lines(text, self.encoding)
            document.version = version
            document.edited = True
            document.includes = included_names(text) if document.is_program else frozenset()

    def close(self, uri: str) -> None:
        if closed := self._by_uri.pop(unquote(uri), None):
            self.documents = {key: d for key, d in self.documents.items() if d is not closed}

    def files_changed(self) -> None:
        """Files may have come or gone, or may include others now."""
        self._index_is_current = False

    def document(self, uri: str) -> Document | None:
        return self._by_uri.get(unquote(uri))

    def is_open(self, path: str) -> bool:
        return identity(path) in self.documents

    def path(self, uri: str) -> str | None:
        document = self.document(uri)
        return document.path if document else path_of(uri)

    def uri(self, path: str) -> str:
        """The file's URI, spelt as the client spells it if it is open."""
        document = self.documents.get(identity(path))
        return document.uri if document else uri_of(path)

    def lines(self, path: str) -> Lines:
        """A file's current text, from its buffer or the disk."""
        if document := self.documents.get(identity(path)):
            return document.lines
        stamp = stamp_of(path)
        if path not in self._closed_lines or self._closed_lines[path][0] != stamp:
            self._closed_lines[path] = stamp, Lines(_read(path) or "", self.encoding)
        return self._closed_lines[path][1]

    def location(self, span: Span) -> types.Location:
        return types.Location(self.uri(span.file), self.lines(span.file).range(span))

    def root_of(self, path: str) -> str:
        """The working folder for a file: the workspace root that holds it, else the first."""
        holding = [root for root in self.roots if Path(path).is_relative_to(root)]
        if holding:
            return max(holding, key=len)
        return self.roots[0] if self.roots else os.path.dirname(path) or os.path.expanduser("~")

    def settings_of(self, path: str) -> Settings:
        return self.settings.get(self.root_of(path), self.settings[None])

    def facts_of(self, program: str) -> str | None:
        """The folder or file that `whydl.facts` attaches to a program."""
        root = self.root_of(program)
        for name, facts in self.settings_of(program).facts.items():
            if identity(os.path.join(root, name)) == identity(program):
                return os.path.normpath(os.path.join(root, facts))
        return None

    def view(self, uri: str) -> View | None:
        """A program's file, up to date. Fact files and the server's own pages have no view."""
        path = None if self._is_page(uri) else self.path(uri)
        main = path and self.main_of(path)
        if not path or not main:
            return None
        checked = self._check(main)
        return View(
            uri, checked.names.get(identity(path), path), self.lines(path), checked.analysis
        )

    def analysis(self, main: str) -> Analysis:
        """The same object for as long as none of the program's files changes."""
        return self._check(main).analysis

    def program_files(self) -> list[str]:
        """The workspace's programs and included files, open or not."""
        self._scan()
        opened = [document.path for document in self.documents.values() if document.is_program]
        closed = [path for path in self._index.paths if identity(path) not in self.documents]
        return opened + closed

    def main_of(self, path: str) -> str | None:
        """The program that a file is checked as part of. It is None for a file of facts."""
        key = identity(path)
        document = self.documents.get(key)
        is_program = document.is_program if document else path.lower().endswith(PROGRAM_SUFFIXES)
        if path.lower().endswith(FACT_SUFFIXES) or self._is_attached(path):
            return None
        for main in self._candidates(path):
            if key in self._check(main).names:
                return main
        return path if is_program else None

    def programs_with(self, path: str) -> list[str]:
        """Every program that a file is part of."""
        mains = dict.fromkeys([*self._candidates(path), path])
        return [m for m in mains if self.main_of(m) == m and identity(path) in self._check(m).names]

    def _candidates(self, path: str) -> list[str]:
        self._scan()
        unsaved = {d.path: d.includes for d in self.documents.values() if d.is_program}
        includers = self._index.includers(path, unsaved)
        main_file = self.settings_of(path).main_file
        chosen = os.path.normpath(os.path.join(self.root_of(path), main_file))
        return [chosen, *includers] if main_file and self._version(chosen) else includers

    def _is_attached(self, path: str) -> bool:
        root, key = self.root_of(path), identity(path)
        attached = self.settings_of(path).facts.values()
        return any(identity(os.path.join(root, facts)) == key for facts in attached)

    def _scan(self) -> None:
        if not self._index_is_current:
            parents = (Path(document.path).parents[:3] for document in self.documents.values())
            self._index.scan(self.roots, [str(folder) for each in parents for folder in each])
            self._index_is_current = True

    def _version(self, path: str) -> object:
        document = self.documents.get(identity(path))
        return document.lines.text if document else stamp_of(path)

    def _check(self, main: str) -> _Checked:
        dialect, root = self.settings_of(main).dialect, self.root_of(main)
        checked = self._checked.pop(main, None)
        if (
            checked is None
            or checked.settings != (dialect, root)
            or any(self._version(path) != seen for path, seen in checked.versions.items())
        ):
            versions: dict[str, object] = {}
            read = self._recording_reader(versions)
            analysis = analyse(main, dialect=dialect, read=read, include_dirs=[root])
            names = {identity(name): name for name in analysis.program.sources}
            checked = _Checked(analysis, (dialect, root), versions, names)
        self._checked[main] = checked
        if len(self._checked) > len(self.documents) + _CLOSED_ANALYSES_KEPT:
            del self._checked[next(iter(self._checked))]
        return checked

    def _recording_reader(self, versions: dict[str, object]) -> Callable[[str], str | None]:
        def read(path: str) -> str | None:
            versions[path] = version = self._version(path)
            return version if isinstance(version, str) else None

        return read


def _read(path: str) -> str | None:
    try:
        return decode(Path(path).read_bytes())[0] if os.path.isfile(path) else None
    except OSError:
        return None
