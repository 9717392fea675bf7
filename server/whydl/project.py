"""`whydl.toml`, which says how a project's programs are built. See docs/projects.md.

Every command looks for the file, so what reading one needs is imported only once one is found.
Nothing here raises on bad input, or loads the code that the file names.
"""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from whydl.base.decoding import decode, normalise
from whydl.problems import Code, Fix, Problem, Span, did_you_mean, nearest
from whydl.problems.project import BAD_PROJECT, PROJECT_SETTING, TEST_SUFFIX, Setting, Style

FILE_NAME = "whydl.toml"
VERSION = 1

# The keys of a [[program]], each with what its value must be.
PROGRAM_KEYS = {
    "main": 'a path, as in main = "main.dl"',
    "facts": 'a path, as in facts = "facts"',
    "include": 'a list of folders, as in include = ["lib"]',
    "macros": 'a table of names and their text, as in macros = { DEBUG = "1" }',
    "functors": 'a list of files, as in functors = ["functors.py"]',
    "given": 'a list of folders or files, as in given = ["results"]',
    "results": 'the folder of a finished run, as in results = "out"',
    "hide": 'a list of patterns, as in hide = ["util.*"]',
    "assume": 'a list of patterns, as in assume = ["points_to.*"]',
    "ignore": 'a list of codes, as in ignore = ["recursive-rule"]',
    "tests": 'a list of patterns of folders, as in tests = ["cases/*"]',
    "word_size": "32 or 64",
    "show": 'a table of types and columns, as in show = { address = "hex" }',
}
_STYLES = '"hex", "decimal", { names = "relation" } or { prefixes = { name = "text" } }'
_DEEPEST_KEY = 32
PREFIX_NAME = r"([A-Za-z_][A-Za-z0-9_-]*)?"
MACRO_NAME = r"[A-Za-z_][A-Za-z0-9_]*(\([^()]*\))?"

# The way to a value, such as ("program", 0, "main").
KeyPath: TypeAlias = tuple[str | int, ...]


def state_folder() -> str:
    """Where whydl keeps what it remembers for the user, outside any project."""
    folder = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME", "")
    is_set = os.path.isabs(folder)
    return os.path.join(folder if is_set else os.path.expanduser("~/.local/state"), "whydl")


class Build(NamedTuple):
    """One [[program]] of the `whydl.toml` at `file`. Do not use it if `problems` has an error.

    Its paths are absolute if the path that it was found from is, and otherwise start from the
    working folder. `word_size` is None if it is not set.
    """

    file: str
    main: str
    facts: str | None = None
    include: tuple[str, ...] = ()
    macros: Mapping[str, str] = {}
    functors: tuple[str, ...] = ()
    given: tuple[str, ...] = ()
    hide: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    word_size: int | None = None
    problems: tuple[Problem, ...] = ()
    assume: tuple[str, ...] = ()
    results: str | None = None
    show: tuple[Style, ...] = ()
    # The folders and files that the patterns of `tests` match.
    tests: tuple[str, ...] = ()


class Project(NamedTuple):
    """A whole `whydl.toml`: its builds, and all of its problems."""

    file: str
    builds: tuple[Build, ...]
    problems: tuple[Problem, ...]


def find_build(path: str | os.PathLike[str]) -> Build | None:
    """The build whose main file this is, or else the first that includes it.

    The nearest `whydl.toml` that has such a build counts. One that has none but has problems may
    have been meant for this file, so it gives a build of `path` with those and nothing else.
    """
    path = os.fspath(path)
    for file in project_files(path):
        project = read_project(file)
        if build := build_of_test(path, project):
            return build
        for belongs in _is_main, _is_included:
            for build in project.builds:
                if belongs(path, build):
                    return build
        if project.problems:
            return Build(file, path, problems=project.problems)
    return None


def build_of_test(path: str, project: Project) -> Build | None:
    """A test is built like the program that lists it, else one that it includes, else the first.

    It does not take that program's facts or results.
    """
    builds = project.builds if path.endswith(TEST_SUFFIX) else ()
    if not builds or any(_is_main(path, build) for build in builds):
        return None

    def rank(build: Build) -> tuple[bool, bool]:
        is_listed = _identity(path) in map(_identity, build.tests)
        return is_listed, _is_included(build.main, build._replace(main=path))

    build = max(builds, key=rank) if builds[1:] else builds[0]
    return build._replace(main=path, facts=None, given=(), results=None, assume=())


def without_ignored(problems: Iterable[Problem], build: Build | None) -> list[Problem]:
    """The problems whose codes are not in the build's `ignore`. An error always stays."""
    ignore = build.ignore if build else ()
    return [each for each in problems if each.severity == "error" or each.code not in ignore]


def project_files(path: str) -> Iterator[str]:
    """Each `whydl.toml` in a folder above this file, the nearest first."""
    inner = os.path.abspath(path)
    while (folder := os.path.dirname(inner)) != inner:
        file, inner = os.path.join(folder, FILE_NAME), folder
        if os.path.isfile(file):
            yield file if os.path.isabs(path) else os.path.relpath(file)


def read_project(file: str, text: str | None = None) -> Project:
    """`text` stands for the file's content."""
    import tomllib

    try:
        if text is None:
            with open(file, "rb") as stream:
                text = decode(stream.read())[0]
        text = normalise(text)
        document = tomllib.loads(text)
    except OSError as error:
        problem = BAD_PROJECT.at(Span(file), f"cannot read this file: {error.strerror}")
    except RecursionError:
        problem = BAD_PROJECT.at(Span(file), "this is not valid TOML: values nest too deeply")
    except ValueError as error:
        problem = _syntax_problem(file, text or "", str(error))
    else:
        return _Checker(file, text).project(document)
    return Project(file, (), (problem,))


def _is_main(path: str, build: Build) -> bool:
    return _identity(path) == _identity(build.main)


def _is_included(path: str, build: Build) -> bool:
    from whydl.syntax.reading import read_source

    source = read_source(build.main, None, None, None, build.include, build.macros)
    return _identity(path) in map(_identity, source.files)


def _identity(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))


def _syntax_problem(file: str, text: str, error: str) -> Problem:
    # Before Python 3.14, tomllib gives the place only in its message.
    cause, _, place = error.partition(" (at ")
    numbers = [*map(int, re.findall(r"\d+", place))] or [text.rstrip().count("\n") + 1, 1]
    message = f"this is not valid TOML: {cause[:1].lower()}{cause[1:]}"
    if "\\" in cause or "hex value" in cause:
        message += "; write a path with / or in single quotes"
    return BAD_PROJECT.at(Span.at(file, *numbers[:2]), message)


_BARE_OR_QUOTED = r"""[\w-]+|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
_KEY = rf"(?:{_BARE_OR_QUOTED})(?:[ \t]*\.[ \t]*(?:{_BARE_OR_QUOTED}))*"
_TOKEN = (
    rf"(?P<key>{_KEY})[ \t]*=[ \t]*|#.*"
    r'''|"""(?:[^\\]|\\[\s\S])*?"{3,5}'''
    rf"|'''[\s\S]*?'{{3,5}}|{_BARE_OR_QUOTED}|\S"
)


class KeyPlace(NamedTuple):
    """The offsets of a key or a table's header, and of the value or the text after the header."""

    start: int
    end: int
    value: int


def key_places(text: str) -> dict[KeyPath, KeyPlace]:
    """Where each key of valid TOML is first written, which tomllib does not tell."""
    token_pattern, header_pattern = re.compile(_TOKEN), re.compile(rf"\[(\[?)\s*({_KEY})\s*]]?")
    places: dict[KeyPath, KeyPlace] = {}
    # For each array of tables, the index of its latest table.
    latest: dict[KeyPath, int] = {}
    # The current table, and then each bracket that is open in it.
    scopes: list[KeyPath] = [()]
    key: KeyPath | None = None
    position = 0
    while token := token_pattern.search(text, position):
        position, pending, key = token.end(), key, None
        is_outside = len(scopes) == 1 and pending is None
        if is_outside and (header := header_pattern.match(text, token.start())):
            position = header.end()
            table: KeyPath = ()
            for name in _names(header[2]):
                table = (*table, latest[table], name) if table in latest else (*table, name)
                places.setdefault(table, KeyPlace(*header.span(2), position))
            if header[1]:
                latest[table] = latest.get(table, -1) + 1
                table = (*table, latest[table])
                places[table] = KeyPlace(*header.span(2), position)
            scopes = [table]
        elif token["key"]:
            key = scopes[-1]
            for name in _names(token["key"]):
                key = (*key, name)
                places.setdefault(key, KeyPlace(*token.span("key"), position))
        elif token[0] in ("[", "{"):
            if pending is None:
                latest[scopes[-1]] = index = latest.get(scopes[-1], -1) + 1
                pending = (*scopes[-1], index)
            scopes.append(pending)
        elif token[0] in ("]", "}"):
            scopes.pop()
    return places


def _names(dotted: str) -> list[str]:
    names = re.findall(_BARE_OR_QUOTED, dotted)
    return [name[1:-1] if name[0] in "\"'" else name for name in names]


class _Checker:
    """Turns parsed TOML into builds, and locates what is wrong with it."""

    def __init__(self, file: str, text: str) -> None:
        self._file = file
        self._text = text
        self._problems: list[Problem] = []

    def project(self, document: dict[str, Any]) -> Project:
        version = document.get("version", VERSION)
        if type(version) is not int or version < 1:
            self._report(BAD_PROJECT, ("version",), f"version must be {VERSION}")
        elif version > VERSION:
            message = f"this file is of version {version}, but this whydl reads only {VERSION}"
            self._report(BAD_PROJECT, ("version",), f"{message}; upgrade whydl")
            return Project(self._file, (), tuple(self._problems))
        for key in document:
            if key in PROGRAM_KEYS:
                message = f"{key} has no effect here; put it below a line [[program]]"
                self._report(PROJECT_SETTING, (key,), message)
            elif key not in ("version", "program"):
                self._unknown((key,), ("version", "program"))
        tables = document.get("program", [])
        if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
            message = "each program must start with the line [[program]], in double brackets"
            self._report(BAD_PROJECT, ("program",), message)
            tables = []
        shared, builds = tuple(self._problems), []
        for index, table in enumerate(tables):
            first = len(self._problems)
            if build := self._build(("program", index), table):
                builds.append(build._replace(problems=(*shared, *self._problems[first:])))
        return Project(self._file, tuple(builds), tuple(self._problems))

    def _build(self, at: KeyPath, table: dict[str, Any]) -> Build | None:
        values: dict[str, Any] = {}
        for key, value in table.items():
            if key not in PROGRAM_KEYS:
                self._unknown((*at, key), PROGRAM_KEYS)
            elif _fits(key, value):
                values[key] = self._value(at, key, value)
            else:
                self._report(BAD_PROJECT, (*at, key), f"{key} must be {PROGRAM_KEYS[key]}")
        if "main" not in table:
            self._report(BAD_PROJECT, at, 'this program has no main file; add main = "main.dl"')
        return Build(self._file, **values) if "main" in values else None

    def _value(self, at: KeyPath, key: str, value: Any) -> object:
        at = (*at, key)
        match key:
            case "main" | "facts" | "results":
                return self._path(at, value)
            case "include" | "functors" | "given":
                return tuple(self._path(at, each) for each in value)
            case "tests":
                return tuple(path for pattern in value for path in self._matches(at, pattern))
            case "macros":
                for name in value:
                    if not re.fullmatch(MACRO_NAME, name):
                        self._report(BAD_PROJECT, (*at, name), f"{name!r} is no name for a macro")
                return {name: str(text) for name, text in value.items()}
            case "ignore":
                self._check_codes(at, value)
            case "show":
                return tuple(self._styles(at, value, len(at)))
            case "assume":
                value = list(map(Setting, value))
                for glob in value:
                    glob.span = self._span(at)
        return tuple(value) if isinstance(value, list) else value

    def _styles(self, at: KeyPath, table: dict[str, Any], depth: int) -> Iterator[Style]:
        """TOML reads `relation.column` without quotes as one table inside another."""
        outer = ".".join(map(str, at[depth:]))
        for name, value in table.items():
            here, key = (*at, name), f"{outer}.{name}".removeprefix(".")
            span = self._span(here)
            if value in ("hex", "decimal"):
                yield Style(key, span, value)
            elif outer and name == "names" and _is_text(value):
                yield Style(outer, span, "names", value)
            elif outer and name == "prefixes" and _are_prefixes(value):
                yield Style(outer, span, "prefixes", prefixes=tuple(value.items()))
            elif outer and name == "prefixes":
                message = 'prefixes must be words with their texts, as in { ex = "http://e.org/" }'
                self._report(BAD_PROJECT, here, message)
            elif isinstance(value, dict) and value and len(here) < _DEEPEST_KEY:
                yield from self._styles(here, value, depth)
            else:
                self._report(BAD_PROJECT, here, f"{key} must be shown as {_STYLES}")

    def _path(self, at: KeyPath, written: str) -> str:
        path = os.path.join(os.path.dirname(self._file), written)
        # Dropping "a/.." would change the meaning where a is a link.
        if _identity(os.path.normpath(path)) == _identity(path):
            path = os.path.normpath(path)
        # The other paths often name what a build has yet to make, and are reported when needed.
        if at[-1] == "main" and not os.path.isfile(path):
            self._report(PROJECT_SETTING, at, f"no file is named {written!r}")
        elif at[-1] == "include" and not os.path.isdir(path):
            self._report(PROJECT_SETTING, at, f"no folder is named {written!r}")
        return path

    def _matches(self, at: KeyPath, pattern: str) -> list[str]:
        from glob import glob

        found = glob(pattern, root_dir=os.path.dirname(self._file) or None, recursive=True)
        if not found:
            self._report(PROJECT_SETTING, at, f"no folder matches {pattern!r}")
        return [self._path(at, each) for each in sorted(found)]

    def _check_codes(self, at: KeyPath, names: list[str]) -> None:
        codes = _catalogue() if names else set()
        ignorable = {code.name for code in codes if code.severity != "error"}
        for name in names:
            if name in ignorable:
                continue
            if any(code.name == name for code in codes):
                message = f"{name} is an error, and errors cannot be ignored"
            else:
                message = f"no warning or note has the code {name!r}{did_you_mean(name, ignorable)}"
            self._report(PROJECT_SETTING, at, message)

    def _unknown(self, at: KeyPath, known: Iterable[str]) -> None:
        near = nearest(str(at[-1]), known)
        advice = f"did you mean {near}?" if near else f"the keys here are {', '.join(known)}"
        span = self._span(at)
        is_whole_key = span.end_column - span.column == len(str(at[-1]))
        fix = Fix(f"Change to {near}", span, near) if near and is_whole_key else None
        self._problems.append(PROJECT_SETTING.at(span, f"unknown key {at[-1]!r}; {advice}", fix))

    def _report(self, code: Code, at: KeyPath, message: str) -> None:
        self._problems.append(code.at(self._span(at), message))

    @cached_property
    def _places(self) -> dict[KeyPath, KeyPlace]:
        return key_places(self._text)

    def _span(self, at: KeyPath) -> Span:
        while at and at not in self._places:
            at = at[:-1]
        start, end, _ = self._places.get(at, (0, 0, 0))
        line, column = (
            self._text.count("\n", 0, start) + 1,
            start - self._text.rfind("\n", 0, start),
        )
        return Span.at(self._file, line, column, end - start)


def _fits(key: str, value: object) -> bool:
    match key:
        case "main" | "facts" | "results":
            return _is_text(value)
        case "word_size":
            return type(value) is int and value in (32, 64)
        case "show":
            return isinstance(value, dict)
        case "macros":
            return isinstance(value, dict) and all(type(v) in (str, int) for v in value.values())
    return isinstance(value, list) and all(map(_is_text, value))


def _are_prefixes(value: object) -> bool:
    return isinstance(value, dict) and all(
        re.fullmatch(PREFIX_NAME, name) and _is_text(text) for name, text in value.items()
    )


def _is_text(value: object) -> bool:
    return isinstance(value, str) and value != "" and "\0" not in value


def _catalogue() -> set[Code]:
    from importlib import import_module
    from pkgutil import iter_modules

    from whydl import problems

    modules = (import_module(f"whydl.problems.{m.name}") for m in iter_modules(problems.__path__))
    return {each for module in modules for each in vars(module).values() if type(each) is Code}
