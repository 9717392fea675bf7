"""Which programs may include a file. This finds candidates by name, and reading one settles it."""

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path

from whydl.base.decoding import decode
from whydl.base.stamps import stamp_of
from whydl.project import FILE_NAME

PROGRAM_SUFFIXES = (".dl", ".datalog")
FACT_SUFFIXES = (".facts", ".tsv", ".csv")

# The group is the path. A macro that stands for a string counts, as in `#include RULES`.
INCLUDE = re.compile(r'(?:[#.][ \t]*include\s*|#[ \t]*define[ \t]+\w+[ \t]+)["<]([^">\n\0]+)[">]')
_SKIPPED_FOLDERS = ("node_modules", "__pycache__", "site-packages")
# A workspace may be a whole home folder, so the search ends after this many directory entries.
_MOST_ENTRIES = 20_000
_LARGEST_PROGRAM = 4 * 2**20
# A file with any other suffix may be a program too. These bounds keep the first scan of a
# workspace full of other languages to about a tenth of a second.
_MOST_OTHERS = 2000
_LARGEST_OTHER = 2**18


def included_paths(text: str) -> frozenset[str]:
    """Each path that the text may include, as written but with forward slashes."""
    if "include" not in text and "define" not in text:
        return frozenset()
    return frozenset(path.replace("\\", "/") for path in INCLUDE.findall(text))


def may_name(includer: str, written: str, path: str) -> bool:
    """Whether an include in `includer` may find `path`, given the right include folders."""
    if written.replace("\\", "/").rpartition("/")[2] != os.path.basename(path):
        return False
    beside = os.path.join(os.path.dirname(includer), written)
    return identity(beside) == identity(path) or not os.path.isfile(beside)


def identity(path: str) -> str:
    """The same for all names of one file."""
    return os.path.normcase(os.path.realpath(path))


def stamps_in(path: str) -> object:
    """A file's stamp, or something that differs whenever a file in a folder may."""
    try:
        return hash(tuple(stamp_of(os.path.join(path, name)) or () for name in os.listdir(path)))
    except OSError:
        return stamp_of(path)


class IncludeIndex:
    """The files of the workspace that may be Datalog, each with the paths that it includes."""

    def __init__(self) -> None:
        self._files: dict[str, tuple[object, frozenset[str]]] = {}
        self.projects: list[str] = []
        self.unusual_includers: list[str] = []

    @property
    def paths(self) -> list[str]:
        return list(self._files)

    def scan(self, roots: Iterable[str], near: Iterable[str]) -> None:
        """Look in the folders `near`, and then at all depths of `roots`."""
        known, self._files, self.projects = self._files, {}, []
        others = 0
        for entry in islice(_entries(roots, near), _MOST_ENTRIES):
            if entry.name == FILE_NAME:
                self.projects.append(entry.path)
                continue
            if not entry.name.endswith(PROGRAM_SUFFIXES):
                if others == _MOST_OTHERS or entry.name.endswith(FACT_SUFFIXES):
                    continue
                others += 1
            if os.path.isfile(entry):
                stamp = stamp_of(entry.path)
                unchanged = entry.path in known and known[entry.path][0] == stamp
                self._files[entry.path] = known[entry.path] if unchanged else (stamp, _read(entry))
        self.unusual_includers = [
            path
            for path, (_, included) in self._files.items()
            if not path.endswith(PROGRAM_SUFFIXES)
            if any(each.endswith(PROGRAM_SUFFIXES) for each in included)
        ]

    def includers(self, path: str, unsaved: Mapping[str, frozenset[str]]) -> list[str]:
        """The files that name this one, directly or through others, the likeliest program first.

        That is one that nothing includes; among those one that is open, then one with a usual
        suffix, and then the nearest.
        """
        paths = {file: paths for file, (_, paths) in self._files.items() if paths} | dict(unsaved)
        found, included = [path], set()
        for inner in found:
            name = os.path.basename(inner)
            outer = {
                file
                for file in paths
                for written in paths[file]
                if written.endswith(name) and may_name(file, written, inner)
            }
            found += sorted(outer.difference(found))
            included.update([inner] if outer else [])

        def rank(file: str) -> tuple[bool, bool, bool, int]:
            distance = len(set(Path(file).parents) ^ set(Path(path).parents))
            is_unusual = not file.endswith(PROGRAM_SUFFIXES)
            return file in included, file not in unsaved, is_unusual, distance

        return sorted(found[1:], key=rank)


def _read(entry: os.DirEntry[str]) -> frozenset[str]:
    largest = _LARGEST_PROGRAM if entry.name.endswith(PROGRAM_SUFFIXES) else _LARGEST_OTHER
    try:
        if entry.stat().st_size <= largest:
            data = Path(entry).read_bytes()
            # Wide encodings put zero bytes between the letters.
            letters = data.replace(b"\0", b"")
            if b"include" in letters or b"define" in letters:
                return included_paths(decode(data)[0])
    except OSError:
        pass
    return frozenset()


def _entries(roots: Iterable[str], near: Iterable[str]) -> Iterator[os.DirEntry[str]]:
    deep = dict.fromkeys(roots, True)
    pending = deque((dict.fromkeys(near, False) | deep).items())
    while pending:
        folder, descend = pending.popleft()
        try:
            with os.scandir(folder) as entries:
                for entry in entries:
                    yield entry
                    hidden = entry.name.startswith(".") or entry.name in _SKIPPED_FOLDERS
                    if descend and not hidden and entry.is_dir(follow_symlinks=False):
                        pending.append((entry.path, True))
        except OSError:
            continue
