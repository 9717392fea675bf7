"""Folders near a program that hold the fact files which it lacks."""

import os
from collections.abc import Collection
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from whydl.base.stamps import stamp_of
from whydl.facts.formats import PLAIN_EXTENSIONS

_MOST_FOLDERS = 200
_MOST_ENTRIES = 5000
_MOST_OFFERED = 4


class _Listing(NamedTuple):
    names: frozenset[str]
    folders: list[str]


def folders_near(program: str, root: str) -> list[str]:
    """The folders in the program's folder, beside that and in `root`, and then those in them.

    The last two kinds count only if the program's folder is inside the workspace `root`.
    """
    home = os.path.dirname(program)
    parent = os.path.dirname(home)
    above = dict.fromkeys([home, parent, root] if Path(parent).is_relative_to(root) else [home])
    near = [each for top in above for each in _listing(top).folders if each != home][:_MOST_FOLDERS]
    deeper = (inner for folder in near for inner in _listing(folder).folders)
    return [*near, *islice(deeper, _MOST_FOLDERS - len(near))]


def holding(folders: list[str], names: Collection[str]) -> dict[str, int]:
    """Those folders that have most of these files, the fullest first, and how many each has."""
    counts, spellings = {}, list(map(_spellings, names))
    for folder in folders:
        entries = _listing(folder).names
        counts[folder] = sum(not entries.isdisjoint(each) for each in spellings)
    enough = [folder for folder in folders if 2 * counts[folder] > len(names)]
    return {f: counts[f] for f in sorted(enough, key=lambda f: -counts[f])[:_MOST_OFFERED]}


def _spellings(name: str) -> list[str]:
    stem = name.removesuffix(".facts")
    return [name] if stem == name else [stem + extension for extension in PLAIN_EXTENSIONS]


def _listing(folder: str) -> _Listing:
    return _read(folder, stamp_of(folder))


# Each edit of a program with missing facts asks again.
@lru_cache(maxsize=2 * _MOST_FOLDERS)
def _read(folder: str, stamp: object) -> _Listing:
    try:
        with os.scandir(folder) as found:
            entries = list(islice(found, _MOST_ENTRIES))
        plain = (e for e in entries if not e.name.startswith(".") and e.name != "node_modules")
        folders = sorted(entry.path for entry in plain if entry.is_dir())
    except OSError:
        return _Listing(frozenset(), [])
    return _Listing(frozenset(entry.name for entry in entries), folders)
