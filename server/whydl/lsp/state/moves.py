"""Noticing that a program was renamed, or saved under another name, so that its pages can follow.

LSP reports only a rename that the editor itself makes. Otherwise one document closes and another
opens, in either order, and what connects them is their text.
"""

import os
import time
from collections.abc import Iterable
from typing import NamedTuple

# The opening, saving and closing that make up one "Save As" take less than this on a slow machine.
_SECONDS_TO_SAVE_AS = 10.0
_CLOSED_KEPT = 8


class _Texts(NamedTuple):
    """Texts that a document had at one time, as their words, since saving may trim spaces."""

    words: list[list[str]]
    time: float


def _texts(*texts: str) -> _Texts:
    return _Texts([words for text in texts if (words := text.split())], time.monotonic())


class Moves:
    """Detects renamed programs from the opening, saving and closing of their documents."""

    def __init__(self) -> None:
        self._opened: dict[str, float] = {}
        self._saved_at_once: dict[str, _Texts] = {}
        self._closed: dict[str, _Texts] = {}
        self._renamed: list[tuple[str, str]] = []

    def was_closed(self, path: str) -> bool:
        return path in self._closed

    def opened(self, path: str) -> None:
        self._opened[path] = time.monotonic()
        self._closed.pop(path, None)

    def saved(self, path: str, text: str) -> None:
        if path in self._opened and time.monotonic() - self._opened.pop(path) < _SECONDS_TO_SAVE_AS:
            self._saved_at_once[path] = _texts(text)

    def closed(self, path: str, text: str, earlier_text: str) -> None:
        """The text before the last change counts too, since VS Code reverts what it has saved."""
        self._opened.pop(path, None)
        self._saved_at_once.pop(path, None)
        self._closed = dict([*self._closed.items()][-_CLOSED_KEPT:])
        self._closed[path] = _texts(text, earlier_text)

    def renamed(self, old: str, new: str) -> None:
        self._renamed.append((old, new))

    def take(self, programs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
        """The old and new path of each move since the last call. It may be of a folder.

        `programs` are the paths and texts of those that are open, the latest first.
        """
        moves, self._renamed, programs = self._renamed, [], list(programs)
        for old, closed in self._closed.items():
            if new := closed.words and self._successor(old, closed, programs):
                moves.append((old, new))
                closed.words.clear()
        return moves

    def _successor(self, old: str, closed: _Texts, programs: list[tuple[str, str]]) -> str | None:
        for path, saved in self._saved_at_once.items():
            is_then = abs(saved.time - closed.time) < _SECONDS_TO_SAVE_AS
            if is_then and any(words in closed.words for words in saved.words):
                return path
        if os.path.lexists(old):
            return None
        return next((path for path, text in programs if text.split() in closed.words), None)
