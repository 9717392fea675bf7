"""Folders near a program that hold the fact files which it lacks."""

import os
from collections.abc import Collection, Iterator
from itertools import islice

_MOST_FOLDERS = 200
_MOST_ENTRIES = 5000
_MOST_OFFERED = 4


def folders_near(program: str) -> list[str]:
    """The folders in the program's folder, those beside that, and then the folders in both."""
    home = os.path.dirname(program)
    near = dict.fromkeys([*_folders_in(home), *_folders_in(os.path.dirname(home))])
    near.pop(home, None)
    deeper = (inner for folder in list(near)[:_MOST_FOLDERS] for inner in _folders_in(folder))
    return [*near, *islice(deeper, max(_MOST_FOLDERS - len(near), 0))][:_MOST_FOLDERS]


def holding(folders: list[str], names: Collection[str]) -> dict[str, int]:
    """Those folders that have most of these files, the fullest first, and how many each has."""
    counts = {}
    for folder in folders:
        entries = {entry.name for entry in _entries(folder)}
        counts[folder] = sum(not entries.isdisjoint(_spellings(name)) for name in names)
    enough = [folder for folder in folders if 2 * counts[folder] > len(names)]
    return {f: counts[f] for f in sorted(enough, key=lambda f: -counts[f])[:_MOST_OFFERED]}


def _spellings(name: str) -> list[str]:
    stem = name.removesuffix(".facts")
    return [name] if stem == name else [name, f"{stem}.tsv", f"{stem}.csv"]


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return list(islice(entries, _MOST_ENTRIES))
    except OSError:
        return []


def _folders_in(folder: str) -> Iterator[str]:
    for entry in sorted(_entries(folder), key=lambda entry: entry.name):
        is_plain = not entry.name.startswith(".") and entry.name != "node_modules"
        if is_plain and os.path.isdir(entry.path):
            yield entry.path
