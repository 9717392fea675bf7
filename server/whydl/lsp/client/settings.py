"""The settings under `whydl`, read tolerantly from whatever a client sends."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from whydl.base.machine import most_of_the_memory
from whydl.base.values import TREES, Dialect

_CHOICES = {
    "dialect": ("auto", "souffle", "textbook"),
    "trees": TREES,
    "ruleMarks": ("auto", "warning", "information", "hint", "off"),
}
_DEFAULTS: dict[str, Any] = {
    "facts": {},
    "results": {},
    "mainFile": "",
    "dialect": "auto",
    "trees": "unambiguous",
    "ruleMarks": "auto",
    "ruleCounts": True,
    "timeLimit": 60,
    "memoryLimit": 4096,
}


class Settings(NamedTuple):
    facts: Mapping[str, str]
    results: Mapping[str, str]
    main_file: str
    dialect: Dialect | None
    trees: str
    rule_marks: str
    rule_counts: bool
    # In seconds and in bytes; None is no limit.
    time_limit: float | None
    memory_limit: int | None


def read_settings(*sources: object) -> tuple[Settings, list[str]]:
    """The settings, with later sources winning, and a complaint for each unusable value."""
    values = dict(_DEFAULTS)
    complaints = []
    for source in sources:
        for name, value in section(source).items():
            if name not in _DEFAULTS or value is None:
                continue
            # Lua cannot tell an empty map from an empty list.
            value = {} if _DEFAULTS[name] == {} and value == [] else value
            if expected := _unmet(name, value):
                complaints.append(f"The setting whydl.{name} must be {expected}, so it is ignored.")
            else:
                values[name] = value
    settings = Settings(
        facts=values["facts"],
        results=values["results"],
        main_file=values["mainFile"],
        dialect=None if values["dialect"] == "auto" else Dialect(values["dialect"]),
        trees=values["trees"],
        rule_marks=values["ruleMarks"],
        rule_counts=values["ruleCounts"],
        time_limit=values["timeLimit"] or None,
        memory_limit=min(int(values["memoryLimit"] * 2**20), most_of_the_memory()) or None,
    )
    return settings, complaints


def section(source: object) -> dict[str, Any]:
    """Clients write {"whydl": {"trees": ...}}, {"whydl.trees": ...} or just {"trees": ...}."""
    if not isinstance(source, dict):
        return {}
    flat = {str(name).removeprefix("whydl."): value for name, value in source.items()}
    return flat | section(source.get("whydl"))


def _unmet(name: str, value: object) -> str | None:
    """What the setting must be, if this value is not that."""
    if name in _CHOICES:
        return None if value in _CHOICES[name] else "one of " + ", ".join(_CHOICES[name])
    if name in ("facts", "results"):
        fits = isinstance(value, dict) and all(map(_is_path, [*value, *value.values()]))
        return None if fits else f"a map from a program's path to the path of its {name}"
    if name == "ruleCounts":
        return None if isinstance(value, bool) else "true or false"
    if name == "mainFile":
        return None if _is_path(value) else "a path"
    fits = isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < math.inf
    return None if fits else "a number, with 0 for no limit"


def _is_path(value: object) -> bool:
    return isinstance(value, str) and "\0" not in value
