"""Finding the cases of `whydl test`. The language server lists them too, so nothing is loaded."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from whydl.problems import Problem, Span
from whydl.problems.language import NO_TESTS
from whydl.problems.project import TEST_SUFFIX
from whydl.project import FILE_NAME, project_files, read_project

EXPECTED_SUFFIXES = (".csv", ".csv.gz")


class Case(NamedTuple):
    """`path` is a test file, which is its own `program`, or a folder."""

    name: str
    path: str
    program: str

    @property
    def is_folder(self) -> bool:
        return self.path != self.program

    @property
    def facts(self) -> str | None:
        inner = os.path.join(self.path, "facts")
        return None if not self.is_folder else inner if os.path.isdir(inner) else self.path

    @property
    def printed(self) -> str:
        """The file of a folder that has what a run prints, as in Soufflé's suite."""
        return _namesake(self.path, ".out")

    @property
    def has_own_program(self) -> bool:
        return not self.is_folder or self.program == _namesake(self.path, ".dl")


def find_cases(paths: Sequence[str], program: str | None) -> tuple[list[Case], list[Problem]]:
    """The cases at or below the paths, sorted by name. `program` is for folders that have none."""
    finder, cases = _Finder(program), {}
    for path in map(os.path.normpath, paths):
        for file in project_files(os.path.join(path, FILE_NAME)):
            finder.read_project(file)
        found = [*finder.below(path)] or [(path, main) for main in finder.programs(path, True)]
        if not found:
            what = f"file NAME{TEST_SUFFIX}, and no folder with NAME.dl and expected files R.csv"
            message = f"found no {what}" if os.path.exists(path) else "there is no such path"
            finder.problems.append(NO_TESTS.at(None, f"{path}: {message}"))
        for place, main in found:
            name = _name(place, path)
            if len(finder.programs(place)) > 1:
                name += f" ({os.path.basename(main)})"
            cases[os.path.abspath(place), os.path.abspath(main)] = Case(name, place, main)
    return sorted(cases.values()), finder.problems


class _Finder:
    def __init__(self, program: str | None) -> None:
        self.problems: list[Problem] = []
        self._program = program
        self._projects: set[str] = set()
        # By each folder that a project's `tests` lists, the main files of the programs that do.
        self._listed: dict[str, list[str]] = {}

    def read_project(self, file: str) -> None:
        if os.path.abspath(file) not in self._projects:
            self._projects.add(os.path.abspath(file))
            project = read_project(file)
            self.problems += project.problems
            for build in project.builds:
                for folder in filter(os.path.isdir, build.tests):
                    self._listed.setdefault(os.path.realpath(folder), []).append(build.main)

    def below(self, path: str) -> Iterator[tuple[str, str]]:
        """Each case with its program."""
        if path.endswith(TEST_SUFFIX) and os.path.isfile(path):
            yield path, path
        for folder, inner, files in os.walk(path, onerror=self._unreadable):
            folder = os.path.normpath(folder)
            if FILE_NAME in files:
                self.read_project(os.path.join(folder, FILE_NAME))
            tests = (os.path.join(folder, f) for f in files if f.endswith(TEST_SUFFIX))
            yield from ((test, test) for test in map(os.path.normpath, tests))
            yield from ((folder, main) for main in self.programs(folder))
            inner[:] = [n for n in inner if n[0] != "." and n not in ("facts", "node_modules")]

    def _unreadable(self, error: OSError) -> None:
        if os.path.isdir(error.filename):
            message = f"cannot look for tests here: {error.strerror}"
            self.problems.append(NO_TESTS.at(Span(error.filename), message))

    def programs(self, folder: str, is_named: bool = False) -> list[str]:
        """A folder with nothing to compare yet is a case only if it is named or listed."""
        if not os.path.isdir(folder):
            return []
        own, listed = _namesake(folder, ".dl"), self._listed.get(os.path.realpath(folder), [])
        mains = [own] if os.path.isfile(own) else [self._program] if self._program else listed
        if is_named or listed or not mains or os.path.isfile(_namesake(folder, ".out")):
            return mains
        return mains if any(f.endswith(EXPECTED_SUFFIXES) for f in os.listdir(folder)) else []


def _namesake(folder: str, suffix: str) -> str:
    name = os.path.basename(os.path.abspath(folder)) + suffix
    return os.path.normpath(os.path.join(folder, name))


def _name(place: str, root: str) -> str:
    """The path from the working folder or, for a case outside it, from the path that was given."""
    path = Path(os.path.abspath(place))
    start = Path.cwd() if Path.cwd() in path.parents else Path(os.path.abspath(root)).parent
    return path.relative_to(start).as_posix()
