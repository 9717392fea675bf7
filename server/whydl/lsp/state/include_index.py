"""Which programs may include a file. This finds candidates by name, and reading one settles it."""

import os
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path

from whydl.base.decoding import decode

PROGRAM_SUFFIXES = (".dl", ".datalog")

_INCLUDE = re.compile(r'[#.][ \t]*include\s*["<]([^">\n]+)[">]')
_SKIPPED_FOLDERS = ("node_modules", "__pycache__", "site-packages")
# A workspace may be a whole home folder, so the search ends after this many directory entries.
_MOST_ENTRIES = 20_000
_LARGEST_SCANNED = 4 * 2**20


def included_names(text: str) -> frozenset[str]:
    """The last part of each path that the text includes."""
    if "include" not in text:
        return frozenset()
    return frozenset(re.split(r"[/\\]", path)[-1] for path in _INCLUDE.findall(text))


def stamp_of(path: str) -> tuple[int, ...] | None:
    """Something that changes when the file does."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


class IncludeIndex:
    def __init__(self) -> None:
        self._files: dict[str, tuple[object, frozenset[str]]] = {}

    @property
    def paths(self) -> list[str]:
        """The programs, and parts of programs, that the last scan found."""
        return list(self._files)

    def scan(self, roots: Iterable[str], near: Iterable[str]) -> None:
        """Look in the folders `near`, and then at all depths of `roots`."""
        known, self._files = self._files, {}
        for entry in islice(_entries(roots, near), _MOST_ENTRIES):
            if entry.name.endswith(PROGRAM_SUFFIXES) and os.path.isfile(entry):
                stamp = stamp_of(entry.path)
                unchanged = entry.path in known and known[entry.path][0] == stamp
                self._files[entry.path] = known[entry.path] if unchanged else (stamp, _names(entry))

    def includers(self, path: str, unsaved: Mapping[str, frozenset[str]]) -> list[str]:
        """The files that name this one, directly or through others, the likeliest program first.

        That is one that nothing includes; among those one that is open, and then the nearest.
        """
        names = {file: names for file, (_, names) in self._files.items() if names} | dict(unsaved)
        found = [path]
        for inner in found:
            name = os.path.basename(inner)
            found += sorted(f for f in names if name in names[f] and f not in found)
        included = frozenset().union(*(names[file] for file in found[1:]))

        def rank(file: str) -> tuple[bool, bool, int]:
            distance = len(set(Path(file).parents) ^ set(Path(path).parents))
            return os.path.basename(file) in included, file not in unsaved, distance

        return sorted(found[1:], key=rank)


def _names(entry: os.DirEntry[str]) -> frozenset[str]:
    try:
        if entry.stat().st_size <= _LARGEST_SCANNED:
            return included_names(decode(Path(entry).read_bytes())[0])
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
