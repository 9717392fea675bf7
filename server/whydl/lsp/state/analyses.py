"""The analyses of programs, each kept for as long as its files and its recipe stay the same.

A large program takes tenths of a second to analyse. After an edit that happens in a thread, so
that requests which can do with the previous analysis are answered meanwhile.
"""

import asyncio
import threading
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from whydl.base.values import Dialect
from whydl.lsp.state.documents import Documents
from whydl.lsp.state.include_index import identity
from whydl.problems import Problem
from whydl.program import Analysis, analyse, rule_shapes
from whydl.syntax.reading import read_source
from whydl.syntax.source import Reader

_CLOSED_ANALYSES_KEPT = 8


class Recipe(NamedTuple):
    """How a program's text is read. The fields are arguments of `analyse`."""

    dialect: Dialect | None
    include_dirs: tuple[str, ...]
    macros: Mapping[str, str]


class _Reading(NamedTuple):
    """The files that a program was made of when it was last read."""

    recipe: Recipe
    # Each file that was looked for, with its identity and its version then.
    versions: dict[str, tuple[str, object]]
    # The program's name for each of its files, by identity.
    names: dict[str, str]


class Checked(NamedTuple):
    """An analysis, with what else the diagnostics need that is too slow for the event loop."""

    reading: _Reading
    analysis: Analysis
    marks: list[Problem]


class Analyses:
    """A cache of analyses by main file. `recipe_of` gives a main file's current recipe."""

    def __init__(self, documents: Documents, recipe_of: Callable[[str], Recipe]) -> None:
        self._documents = documents
        self._recipe_of = recipe_of
        # The most recently used comes last.
        self._analysed: dict[str, Checked] = {}
        # Programs that were only preprocessed, to see whether they include some file.
        self._preprocessed: dict[str, _Reading] = {}
        self._renewals: dict[str, asyncio.Task[None]] = {}
        # A load reuses the work of the one before, so two at once would be slower than in turn.
        self._loading = threading.Lock()

    def get(self, main: str) -> Analysis:
        """The same object for as long as none of the program's files changes."""
        return self.checked(main).analysis

    def checked(self, main: str) -> Checked:
        return self._documents.once(("analysis", main), lambda: self._current(main))

    def _current(self, main: str) -> Checked:
        recipe, known = self._recipe_of(main), self._analysed.pop(main, None)
        if known is None or not self._is_current(known.reading, recipe):
            known = self._analyse(main, recipe)
        self._analysed[main] = known
        if len(self._analysed) > len(self._documents.documents) + _CLOSED_ANALYSES_KEPT:
            del self._analysed[next(iter(self._analysed))]
        return known

    def names(self, main: str) -> Mapping[str, str]:
        """The program's name for each of its files, by identity."""
        if main in self._analysed:
            return self.checked(main).reading.names
        return self._documents.once(("files", main), lambda: self._preprocess(main))

    def _preprocess(self, main: str) -> Mapping[str, str]:
        recipe, known = self._recipe_of(main), self._preprocessed.get(main)
        if known is None or not self._is_current(known, recipe):
            known = self._preprocessed[main] = _Reading(recipe, {}, {})
            with self._loading:
                source = read_source(main, None, read=self._reader(known), **recipe._asdict())
            known.names.update((identity(name), name) for name in source.files)
        return known.names

    def last(self, main: str) -> Analysis | None:
        """The latest analysis that is ready, though the files may have changed since."""
        return self._analysed[main].analysis if main in self._analysed else None

    async def renew(self, mains: Collection[str]) -> None:
        """Do in a thread what `get` would have to do for these, until nothing is left to do."""
        while main := next(filter(self._is_stale, mains), None):
            if main not in self._renewals:
                self._renewals[main] = asyncio.create_task(self._renew(main))
            await asyncio.shield(self._renewals[main])

    def _is_stale(self, main: str) -> bool:
        if main in self._renewals:
            return True
        known = self._analysed.get(main)
        return known is not None and not self._is_current(known.reading, self._recipe_of(main))

    async def _renew(self, main: str) -> None:
        before = self._analysed.get(main)
        try:
            renewed = await asyncio.to_thread(self._analyse, main, self._recipe_of(main))
            if self._analysed.get(main) is before:
                self._analysed[main] = renewed
        finally:
            del self._renewals[main]

    def _is_current(self, reading: _Reading, recipe: Recipe) -> bool:
        version = self._documents.version
        return reading.recipe == recipe and all(
            version(path, key) == seen for path, (key, seen) in reading.versions.items()
        )

    def _analyse(self, main: str, recipe: Recipe) -> Checked:
        reading = _Reading(recipe, {}, {})
        with self._loading:
            analysis = analyse(main, read=self._reader(reading), **recipe._asdict())
        for name in analysis.program.sources:
            reading.names[reading.versions[name][0]] = name
        # The first look-up builds an index, which the next request would otherwise wait for.
        analysis.occurrences(main, 1, 1)
        return Checked(reading, analysis, rule_shapes(analysis.program))

    def _reader(self, reading: _Reading) -> Reader:
        def read(path: str) -> str | None:
            key = identity(path)
            version = self._documents.version(path, key)
            reading.versions[path] = key, version
            return version if isinstance(version, str) else None

        return read
