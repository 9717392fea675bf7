"""Telling that a file has changed, without reading it."""

import os


def stamp_of(path: str) -> tuple[int, ...] | None:
    """Something that changes when the file does, or None if there is no such file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


def stamp_of_facts(path: str) -> object:
    """The same for a fact file. SQLite in WAL mode commits to a log, and leaves the file alone."""
    try:
        log = os.stat(os.path.realpath(path) + "-wal")
    except (OSError, ValueError):
        return stamp_of(path)
    # Merely reading the database can make an empty log, and can change a log's ctime.
    return (stamp_of(path), log.st_mtime_ns, log.st_size) if log.st_size else stamp_of(path)
