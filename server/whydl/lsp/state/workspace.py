"""Which program each file belongs to, how that program is built, and its current analysis."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import unquote, urlsplit

from lsprotocol import types

from whydl.base.values import Dialect
from whydl.lsp.client.positions import Lines, covers, path_of
from whydl.lsp.client.settings import Settings, read_settings
from whydl.lsp.state.analyses import Analyses, Recipe
from whydl.lsp.state.conditionals import macros_tested, skipped_spans
from whydl.lsp.state.documents import Documents
from whydl.lsp.state.include_index import (
    FACT_SUFFIXES,
    INCLUDE,
    PROGRAM_SUFFIXES,
    IncludeIndex,
    identity,
    may_name,
)
from whydl.lsp.state.projects import Projects
from whydl.problems import Span
from whydl.problems.language import MISSING_INCLUDE, SYNTAX
from whydl.problems.project import TEST_SUFFIX
from whydl.program import Analysis
from whydl.project import FILE_NAME, Build


class View(NamedTuple):
    """A file as part of its program. `file` is its name in the analysis's spans."""

    uri: str
    file: str
    lines: Lines
    analysis: Analysis


class LeftOut(NamedTuple):
    """The include by which the program `main` would reach a file, if it were followed.

    Either the preprocessor skips it, depending on `macros`, or it finds no file.
    """

    main: str
    dialect: Dialect
    include: Span
    is_skipped: bool
    macros: dict[str, str]


class Workspace(Documents):
    """The client's folders, settings and open documents, with the analyses of their programs.

    `is_page` knows the URIs of the server's own pages, which are no part of any program.
    """

    def __init__(self, is_page: Callable[[str], object]) -> None:
        super().__init__()
        self.roots: list[str] = []
        # The settings of each root, and under None those for files outside them.
        self.settings: dict[str | None, Settings] = {None: read_settings()[0]}
        self.projects = Projects(self)
        self.analyses = Analyses(self, self.recipe_of)
        self._is_page = is_page
        self._index = IncludeIndex()
        self._index_is_current = False
        # The files with other suffixes that have been seen to be Datalog.
        self._unusual_programs: set[str] = set()

    def open(self, item: types.TextDocumentItem) -> None:
        path = path_of(item.uri)
        if path is None:
            name = os.path.basename(unquote(urlsplit(item.uri).path)) or "Untitled"
            path = os.path.join(self.root_of(""), name)
            # An editor uses its names again, while pages may still be about the earlier buffer.
            while os.path.lexists(path) or self.is_open(path) or self.moves.was_closed(path):
                path += "~"
        self.add(item, path)
        self.files_changed()

    def files_changed(self) -> None:
        """Files may have come or gone, or may include others now."""
        self._index_is_current = False

    def root_of(self, path: str) -> str:
        """The working folder for a file: the workspace root that holds it, else the first."""
        holding = [root for root in self.roots if Path(path).is_relative_to(root)]
        if holding:
            return max(holding, key=len)
        return self.roots[0] if self.roots else os.path.dirname(path) or os.path.expanduser("~")

    def settings_of(self, path: str) -> Settings:
        return self.settings.get(self.root_of(path), self.settings[None])

    def recipe_of(self, main: str) -> Recipe:
        build = self.projects.build_of(main) or Build("", main)
        folders = (*build.include, self.root_of(main))
        return Recipe(self.settings_of(main).dialect, folders, build.macros)

    def facts_of(self, main: str, key: Literal["facts", "results"] = "facts") -> str | None:
        """The folder or file that a setting, or else `whydl.toml`, attaches to a program."""
        root = self.root_of(main)
        for name, facts in getattr(self.settings_of(main), key).items():
            if identity(os.path.join(root, name)) == identity(main):
                return os.path.normpath(os.path.join(root, facts))
        build = self.projects.build_of(main)
        return getattr(build, key, None)

    def view(self, uri: str) -> View | None:
        """A program's file, up to date. Fact files and the server's own pages have no view."""
        path = None if self._is_page(uri) else self.path(uri)
        main = path and self.main_of(path)
        if not path or not main:
            return None
        analysis = self.analyses.get(main)
        file = self.analyses.names(main).get(identity(path), path)
        return View(uri, file, self.lines(path), analysis)

    def all_files(self) -> list[str]:
        """The workspace's closed and open files that may be Datalog, whatever their suffixes."""
        return self._scanned().paths

    def program_files(self) -> list[str]:
        """The workspace's programs and included files, open or not."""
        opened = [document.path for document in self.documents if document.is_program]
        usual = [path for path in self.all_files() if path.endswith(PROGRAM_SUFFIXES)]
        return opened + [path for path in usual if not self.is_open(path)]

    def unusual_includers(self) -> list[str]:
        """The files with other suffixes that include Datalog, and so may be programs."""
        return self._scanned().unusual_includers

    def builds(self, path: str = "") -> list[Build]:
        """Those that are open come first, and then those of the projects above the file."""
        others = filter(os.path.isfile, self._scanned().projects)
        projects = [*(self.projects.above(path) if path else ()), *map(self.projects.get, others)]
        builds = {(b.file, b.main): b for project in projects for b in project.builds}
        return sorted(builds.values(), key=lambda build: not self.is_open(build.main))

    def main_of(self, path: str) -> str | None:
        """The program that a file is checked as part of. None if the file is not Datalog."""
        if path.lower().endswith(FACT_SUFFIXES) or os.path.basename(path) == FILE_NAME:
            return None
        if self._is_attached(path):
            return None
        key = identity(path)
        for main in self._named_programs(path):
            if key in self.analyses.names(main):
                return main
        # What a project's program leaves out is not handed to whatever else includes it.
        left_out = self.left_out(path, only_builds=True)
        for main in () if left_out else self._includers(path):
            if key in self.analyses.names(main) and self._is_program(main):
                return main
        return path if self._is_program(path) else None

    def programs_with(self, path: str) -> list[str]:
        """Every program that a file is part of."""
        key = identity(path)
        mains = dict.fromkeys([*self._named_programs(path), *self._includers(path, True), path])
        return [m for m in mains if key in self.analyses.names(m) and self.main_of(m) == m]

    def left_out(self, path: str, only_builds: bool = False) -> LeftOut | None:
        """Where a program would include this file, if it had other macros or include folders."""
        includers = self._includers(path)
        built = [main for main in includers if self.projects.build_of(main)]
        for main in built if built or only_builds else filter(self._is_program, includers[:1]):
            names = self.analyses.names(main)
            if identity(path) in names:
                return None
            missed = [file for file in (path, *includers) if identity(file) not in names]
            for name in filter(None, (names.get(identity(file)) for file in includers)):
                for left_out in self._unfollowed(main, name, missed):
                    return left_out
        return None

    def _unfollowed(self, main: str, name: str, missed: list[str]) -> Iterator[LeftOut]:
        """The includes in one of a program's files that name one of `missed`."""
        analysis = self.analyses.get(main)
        file, dialect = analysis.source.files[name], analysis.source.dialect
        for found in INCLUDE.finditer(file.text):
            if any(may_name(name, found[1], path) for path in missed):
                span = file.span(*found.span(1))
                lost = [p.span for p in analysis.source.problems if p.code == MISSING_INCLUDE.name]
                if any(each and each.file == name and covers(each, span[1:3]) for each in lost):
                    yield LeftOut(main, dialect, span, False, {})
                elif any(covers(each, span[1:3]) for each in skipped_spans(analysis.source, name)):
                    yield LeftOut(
                        main, dialect, span, True, macros_tested(file.text, found.start())
                    )

    def _named_programs(self, path: str) -> Iterator[str]:
        """The main files that the settings and the projects name, in order of rank."""
        main_file = self.settings_of(path).main_file
        chosen = os.path.normpath(os.path.join(self.root_of(path), main_file))
        if main_file and self.version(chosen):
            yield chosen
        if own := self.projects.build_of(path):
            yield own.main
        yield from (build.main for build in self.builds(path) if self.version(build.main))

    def _includers(self, path: str, with_tests: bool = False) -> list[str]:
        """A test includes rules, but is not the program that they are checked as part of."""
        unsaved = {d.path: d.includes for d in self.documents}
        found = self._scanned().includers(path, unsaved)
        return [file for file in found if with_tests or not file.endswith(TEST_SUFFIX)]

    def _is_program(self, path: str) -> bool:
        """A file with another suffix is one if it includes Datalog, and has parsed as Datalog.

        So a README that shows an include is none, and a slip in `all.project` changes nothing.
        """
        document = self.document_at(path)
        if path.lower().endswith(PROGRAM_SUFFIXES) or (document and document.is_program):
            return True
        if path not in self._unusual_programs and any(
            name.endswith(PROGRAM_SUFFIXES) for name in self.analyses.names(path).values()
        ):
            problems = self.analyses.get(path).program.problems
            if not any(p.code == SYNTAX.name and p.span and p.span.file == path for p in problems):
                self._unusual_programs.add(path)
        return path in self._unusual_programs

    def _is_attached(self, path: str) -> bool:
        root = self.root_of(path)
        attached = [os.path.join(root, facts) for facts in self.settings_of(path).facts.values()]
        attached += [build.facts for build in self.builds(path) if build.facts]
        return identity(path) in map(identity, attached)

    def _scanned(self) -> IncludeIndex:
        if not self._index_is_current:
            parents = (Path(document.path).parents[:3] for document in self.documents)
            self._index.scan(self.roots, [str(folder) for each in parents for folder in each])
            self._index_is_current = True
        return self._index
