"""The version that the editor's is compared with: the saved files, the last commit, or a folder.

Macros, functors and given results are always the present ones.
"""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from whydl.base.budget import Budget
from whydl.base.stamps import stamp_of, stamp_of_facts
from whydl.engine.evaluation import Reader
from whydl.facts.formats import is_folder_of_files
from whydl.functors import Functor
from whydl.lsp.worker.commits import Commit, NoCommit
from whydl.lsp.worker.committed_files import CommittedFiles
from whydl.lsp.worker.protocol import COMMIT, SAVED, Snapshot
from whydl.model import Model
from whydl.problems import WhydlError, errors
from whydl.problems.evaluation import NOT_COMPARABLE
from whydl.program import load_program
from whydl.program.ir.core import Program


class OldVersion(NamedTuple):
    """`present` gives the path that a file of it has now. It is None if its files can be opened."""

    model: Model
    title: str
    present: Callable[[str], str] | None
    # What it was read from, and the files that the commit lacks and that were taken as saved.
    watched: Sequence[str]
    untracked: Sequence[str] = ()
    has_present_rules: bool = False


class OldVersions:
    """Keeps the last one, with what it has evaluated, for as long as its files stay the same."""

    def __init__(self) -> None:
        self._last: OldVersion | None = None
        self._basis: object = None
        self._stamps: dict[str, object] = {}

    def get(
        self, against: str, now: Snapshot, new: Program, code: Mapping[str, Functor], budget: Budget
    ) -> OldVersion:
        """`against` is `SAVED`, `COMMIT` or a folder. Raises `WhydlError` if it cannot be read."""
        try:
            commit = Commit(os.path.dirname(now.path), budget) if against == COMMIT else None
            basis = against, commit and commit.id, now._replace(sources={}, fact_files={}), code
            is_stale = any(_stamp(path) != stamp for path, stamp in self._stamps.items())
            if self._last and self._last.has_present_rules:
                is_stale |= self._last.model.program.sources != now.sources
            if self._last is None or is_stale or basis != self._basis:
                self._last = None
                loader = _Loader(now, new, code)
                old = loader.committed(commit, budget) if commit else loader.on_disk(against)
                self._stamps = {path: _stamp(path) for path in old.watched}
                self._last, self._basis = old, basis
            return self._last
        except (NoCommit, OSError) as error:
            cause = str(error)
        except WhydlError as error:
            first = (errors(error.problems) or error.problems)[0]
            place = f"{os.path.basename(first.span.file)}:{first.span.line}: " if first.span else ""
            cause = place + first.message
        raise WhydlError(NOT_COMPARABLE.at(None, f"cannot compare with {against}: {cause}"))


class _Loader:
    def __init__(self, now: Snapshot, new: Program, code: Mapping[str, Functor]) -> None:
        self._now = now
        self._new = new
        self._code = code

    def on_disk(self, against: str) -> OldVersion:
        """A folder is a copy of the project if it has the program, and else has only facts."""
        now = self._now
        if against == SAVED:
            model = self._copied(str)
            return OldVersion(model, SAVED, str, _files_and_folders(model))
        if not os.path.isdir(against):
            raise NotADirectoryError("there is no such folder")
        for home in map(str, Path(now.path).parents):
            if os.path.isfile(_moved(now.path, home, against)):
                model = self._copied(partial(_moved, source=home, target=against))
                return OldVersion(model, f"the copy in {against}", None, _files_and_folders(model))
        model = Model(
            self._new, against, functors=self._code, given=list(now.given), results=now.results
        )
        if not any(model.database.inputs.sources.values()):
            raise FileNotFoundError(f"it has neither {os.path.basename(now.path)} nor a fact file")
        watched = [against, *_fact_files(model)]
        return OldVersion(model, f"the facts in {against}", None, watched, has_present_rules=True)

    def committed(self, commit: Commit, budget: Budget) -> OldVersion:
        now = self._now
        with tempfile.TemporaryDirectory(prefix="whydl-commit-") as folder:
            files = CommittedFiles(commit, folder)
            program = files.program(now.path, partial(self._program, folders=now.include_dirs))
            if errors(program.problems):
                raise WhydlError(*program.problems)
            model = self._model(*files.facts(program, now.facts, now.root), folder)
            if problems := model.database.inputs.read_all(budget):
                raise WhydlError(*problems)
        title, untracked = f"{COMMIT}, {commit.id[:7]}", sorted(files.untracked)
        return OldVersion(
            model, title, lambda path: files.originals.get(path, path), untracked, untracked
        )

    def _copied(self, moved: Callable[[str], str]) -> Model:
        now = self._now
        program = self._program(moved(now.path), None, list(map(moved, now.include_dirs)))
        return self._model(program, now.facts and moved(now.facts), moved(now.root))

    def _program(self, main: str, read: Reader | None, folders: Sequence[str]) -> Program:
        now = self._now
        return load_program(
            main, dialect=now.dialect, read=read, include_dirs=folders, macros=now.macros
        )

    def _model(self, program: Program, facts: str | None, root: str) -> Model:
        code = {n: f for n, f in self._code.items() if _types(program, n) == _types(self._new, n)}
        given, results = list(self._now.given), self._now.results
        return Model(program, facts, functors=code, given=given, results=results, working_dir=root)


def _types(program: Program, name: str) -> object:
    declared = program.functors.get(name)
    return declared and [each.kind for each in (*declared.parameters, declared.result)]


def _fact_files(model: Model) -> list[str]:
    """With a file of ground facts, which is known by the facts that stand in it."""
    names, written = model.program.relations, model.database.inputs.written
    ground = {atom.span.file for name in names for atom in written(name)[-1:]}
    return [*(f for name in names for f in model.files(name)), *(ground - {*model.program.sources})]


def _files_and_folders(model: Model) -> list[str]:
    files = [*model.program.sources, *_fact_files(model)]
    return [*files, *map(os.path.dirname, files)]


def _moved(path: str, source: str, target: str) -> str:
    inside = Path(path).is_relative_to(source)
    return str(Path(target, Path(path).relative_to(source))) if inside else path


def _stamp(path: str) -> object:
    return stamp_of(path) if is_folder_of_files(path) else stamp_of_facts(path)
