"""Adding a macro, a folder or a `show` setting to a `whydl.toml`, leaving the rest as it is."""

import json
import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from whydl.lsp.state.include_index import identity
from whydl.problems import errors
from whydl.project import VERSION, key_places, read_project
from whydl.show.suggestions import Suggestion

# A number, or a string on one line.
_SHORT_VALUE = re.compile(r"""[\w+-]+|"(?!"")(?:[^"\\\n]|\\.)*"|'(?!'')[^'\n]*'""")


class Addition(NamedTuple):
    """A macro's name and text, or the path of an include folder or of one of facts or results.

    A macro has no effect beside any of its `rivals`, since their branch comes first.
    """

    key: Literal["macros", "include", "facts", "results"]
    name: str
    text: str = ""
    rivals: tuple[str, ...] = ()

    def item(self, file: str) -> str:
        """As it is written in the `whydl.toml` at `file`."""
        if self.key != "macros":
            return _path(self.name, file)
        return f"{self.name} = {_string(self.text)}"

    def describe(self, file: str) -> str:
        nouns = {"macros": "macro", "include": "include folder", "results": "finished run in"}
        noun = nouns.get(self.key, "facts in")
        return f"the {noun} {self.item(file)}"


def insertion(
    file: str, text: str, main: str, addition: Addition | Suggestion
) -> tuple[int, str] | None:
    """An offset and what to put there, or None if that would add a problem to the file."""
    project = read_project(file, text)
    if errors(project.problems):
        return None
    mains = [identity(build.main) for build in project.builds]
    index, lead = len(mains), ""
    if identity(main) in mains:
        index = mains.index(identity(main))
    else:
        lead = "" if text.endswith("\n") else "\n" if text else f"version = {VERSION}\n"
        lead += f"\n[[program]]\nmain = {_path(main, file)}"
    if isinstance(addition, Suggestion):
        ways = list(_into_show(text + lead, index, addition))
    else:
        item = addition.item(file)
        value = {"macros": f"{{ {item} }}", "include": f"[{item}]"}.get(addition.key, item)
        ways = [_into_program(text + lead, index, addition.key, item, f"{addition.key} = {value}")]
    for way in ways:
        offset, inserted = (len(text), f"{lead}{way[1]}\n") if lead else way
        edited = read_project(file, text[:offset] + inserted + text[offset:])
        if len(edited.problems) <= len(project.problems) and not errors(edited.problems):
            return offset, inserted
    return None


def exchange(
    file: str, text: str, main: str, old: str, addition: Addition
) -> tuple[int, int, str] | None:
    """The stretch of text that defines the macro `old`, and the macro that takes its place."""
    mains = [identity(build.main) for build in read_project(file, text).builds]
    index = mains.index(identity(main))
    place = key_places(text).get(("program", index, "macros", old))
    value = place and _SHORT_VALUE.match(text, place.value)
    if not (place and value):
        return None
    start = text.rindex(old, place.start, place.end)
    return start - (text[start - 1] in "\"'"), value.end(), addition.item(file)


def _into_program(text: str, index: int, key: str, item: str, line: str) -> tuple[int, str]:
    places = key_places(text)
    place = places.get(("program", index, key))
    if place is None:
        return _line_end(text, places["program", index, "main"].value), f"\n{line}"
    if text.startswith(("{", "["), place.value):
        comma = "," if tomllib.loads(text)["program"][index][key] else ""
        if key == "macros":
            return place.value + 1, f" {item}{comma}"
        return place.value + 1, f"{item}{comma} " if comma else item
    # The table has a header of its own, or is written with dotted keys.
    is_header = text[: place.value].endswith("]")
    return _line_end(text, place.value), f"\n{item}" if is_header else f"\n{key}.{item}"


def _into_show(text: str, index: int, setting: Suggestion) -> Iterator[tuple[int, str]]:
    """The ways to add it, into the innermost table first. TOML allows only some of them."""
    places, path = key_places(text), ("show", *setting.keys)

    def entry(depth: int) -> str:
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _string(key) for key in path)
        return f"{'.'.join([*keys][depth:])} = {_string(setting.value)}"

    for depth in range(len(path) - 1, 0, -1):
        place = places.get(("program", index, *path[:depth]))
        if place and text.startswith("{", place.value):
            yield from ((place.value + 1, f" {entry(depth)}{comma}") for comma in (",", " "))
        elif place and text[: place.value].endswith("]"):
            yield _line_end(text, place.value), f"\n{entry(depth)}"
    following = places.get(("program", index + 1))
    end = len(text[: text.rfind("\n", 0, following.start) if following else None].rstrip())
    yield end, f"\n\n[program.show]\n{entry(1)}"
    yield _line_end(text, places["program", index, "main"].value), f"\n{entry(0)}"


def _line_end(text: str, offset: int) -> int:
    return f"{text}\n".index("\n", offset)


def _path(path: str, file: str) -> str:
    return _string(Path(os.path.relpath(path, os.path.dirname(file))).as_posix())


def _string(text: str) -> str:
    # TOML has all of JSON's escapes.
    return json.dumps(text, ensure_ascii=False)
