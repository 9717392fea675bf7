"""How the editor words the paths and options in a message."""

import os
from pathlib import Path

from whydl.problems import (
    FACTS_OPTION,
    FUNCTORS_OPTION,
    GIVEN_OPTION,
    WORD_SIZE_OPTION,
    FilePath,
    Message,
    Option,
)

_OPTIONS = {
    FACTS_OPTION: "in whydl.toml or the setting whydl.facts",
    FUNCTORS_OPTION: "with functors in whydl.toml",
    GIVEN_OPTION: "with given in whydl.toml",
    WORD_SIZE_OPTION: "with word_size in whydl.toml",
}


def for_editor(message: str, root: str) -> str:
    """A message with paths relative to the workspace root, and settings in place of flags."""

    def word(part: str) -> str:
        if isinstance(part, Option):
            return _OPTIONS.get(part, part)
        return short_path(part, root) if isinstance(part, FilePath) else part

    return "".join(map(word, message.parts)) if isinstance(message, Message) else message


def short_path(path: str, root: str) -> str:
    """The path from the workspace root, if it is inside that."""
    if os.path.dirname(root) == root or not Path(path).is_relative_to(root):
        return str(path)
    inside = Path(path).relative_to(root)
    return str(inside) if inside.parts else "the workspace root"
