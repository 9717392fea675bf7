"""Telling that a file has changed, without reading it."""

import os
import time

# SQLite writes a commit to its log, waits for the disk, and only then shows it to readers, through
# shared memory. Rows that were read in between are old, so a fresh log is read once more.
_SECONDS_TO_COMMIT = 2


def stamp_of(path: str) -> tuple[int, ...] | None:
    """Something that changes when the file does, or None if there is no such file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def files_in(path: str) -> list[str]:
    """A file itself, or the parts in a folder. Names that begin with . or _ are no parts."""
    if not os.path.isdir(path):
        return [path]
    parts: list[str] = []
    # A folder that cannot be listed counts as a part, so that reading it fails.
    for folder, folders, names in os.walk(path, onerror=lambda error: parts.append(error.filename)):
        folders[:] = (name for name in folders if name[0] not in "._" or "=" in name)
        parts.extend(os.path.join(folder, name) for name in names if name[0] not in "._")
    return sorted(parts)


def stamp_of_facts(path: str) -> object:
    """The same for a fact file. SQLite in WAL mode commits to a log, and leaves the file alone."""
    if os.path.isdir(path):
        return tuple((part, stamp_of(part)) for part in files_in(path))
    try:
        log = os.stat(os.path.realpath(path) + "-wal")
    except (OSError, ValueError):
        return stamp_of(path)
    # Merely reading the database can make an empty log, and can change a log's ctime.
    if not log.st_size:
        return stamp_of(path)
    is_fresh = time.time() - log.st_mtime < _SECONDS_TO_COMMIT
    return stamp_of(path), log.st_mtime_ns, log.st_size, is_fresh
