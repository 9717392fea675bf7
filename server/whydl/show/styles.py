"""The `show` settings of a program, checked against its declarations."""

from whydl.base.values import Kind
from whydl.problems import Problem, did_you_mean
from whydl.problems.project import PROJECT_SETTING, Style
from whydl.program.ir.core import Program
from whydl.show.places import column_names

_FITTING: dict[str, tuple[Kind, ...]] = {
    "hex": ("number", "unsigned", "record", "any"),
    "decimal": ("number", "unsigned", "record", "any"),
    "prefixes": ("symbol", "record", "any"),
}


def checked_styles(program: Program) -> tuple[dict[str, list[Style]], list[Problem]]:
    """The settings that can be used, by their keys as in `Place`, and why the others cannot."""
    styles: dict[str, list[Style]] = {}
    problems = []
    known = _keys(program) if program.show else {}
    for style in program.show:
        if style.key not in known:
            noun = "column" if "." in style.key else "type"
            fault = f"no {noun} is named {style.key}{did_you_mean(style.key, known)}"
        else:
            key, kind = known[style.key]
            if not (fault := _misfit(style, kind, program)):
                styles.setdefault(key, []).append(style)
                continue
        problems.append(PROJECT_SETTING.at(style.span, fault))
    return styles, problems


def _keys(program: Program) -> dict[str, tuple[str, Kind]]:
    """Each way to write a key, with its usual spelling and the kind of its values."""
    keys: dict[str, tuple[str, Kind]] = {name: (name, "any") for name in ("symbol", "number")}
    keys |= program.types
    for name, relation in program.relations.items():
        for at, column in enumerate(column_names(relation)):
            for written in at + 1, relation.columns[at], column:
                keys[f"{name}.{written}"] = f"{name}.{column}", relation.kinds[at]
    return keys


def _misfit(style: Style, kind: Kind, program: Program) -> str:
    if style.form != "names":
        fits = kind in _FITTING[style.form]
        return "" if fits else f"{style.key} holds {kind} values, which cannot have {style.form}"
    if style.names not in program.relations:
        return f"no relation is named {style.names}{did_you_mean(style.names, program.relations)}"
    kinds = program.relations[style.names].kinds
    if len(kinds) != 2:
        return f"{style.names} must have two columns, a value and its name, but has {len(kinds)}"
    if kind != kinds[0] and {kind, kinds[0]} != {"number", "unsigned"}:
        return f"{style.key} holds {kind} values, but {style.names} names {kinds[0]} values"
    return ""
