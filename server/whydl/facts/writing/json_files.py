"""Write a relation in Soufflé's JSON format."""

import json
from collections.abc import Iterator, Mapping, Sequence

from whydl.base.interning import Column, Interner
from whydl.base.values import Compound, Value
from whydl.facts.spelling import field_text
from whydl.program.ir.core import Program, Relation, Type

# JSON has no words for the first three, and -0 would be read as the integer 0.
_FLOATS = {"inf": '"inf"', "-inf": '"-inf"', "nan": '"nan"', "-0.0": "-0.0"}


def json_text(
    program: Program,
    relation: Relation,
    parameters: Mapping[str, str],
    size: int,
    columns: Sequence[Column],
    interner: Interner,
) -> Iterator[bytes]:
    objects = parameters.get("format") == "object"
    keys = [f"{_string(name)}: " if objects else "" for name in relation.columns]
    opening, closing = "{}" if objects else "[]"
    yield b"[" if columns or not size else b"[null\n"
    for start in range(0, size if columns else 0, 1 << 14):
        cells = [
            [
                key + (_json_objects(value, type_, program) if objects else json_value(value))
                for value in interner.decode_column(column[start:][: 1 << 14], type_.kind)
            ]
            for key, column, type_ in zip(keys, columns, relation.types, strict=True)
        ]
        rows = (opening + ", ".join(row) + closing for row in zip(*cells, strict=True))
        yield ((",\n" if start else "") + ",\n".join(rows)).encode("utf-8", "replace")
    yield b"]\n"


def json_value(value: Value) -> str:
    if isinstance(value, Compound):
        return _string(field_text(value))
    return field_text(value, _string, nil="null", floats=_FLOATS)


def _json_objects(root: Value, root_type: Type, program: Program) -> str:
    parts = []
    # Lists built from records nest deeply, so this does not recurse. A str is literal text.
    pending: list[str | tuple[Value, Type]] = [(root, root_type)]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            parts.append(item)
        elif not isinstance(item[0], tuple) or isinstance(item[0], Compound):
            parts.append(json_value(item[0]))
        else:
            names, types = program.field_names[item[1].name], program.layouts[item[1].name][None]
            parts.append("{")
            pending.append("}")
            for at, field in reversed(list(enumerate(zip(item[0], types, strict=True)))):
                pending += [field, f"{', ' if at else ''}{_string(names[at])}: "]
    return "".join(parts)


def _string(symbol: str) -> str:
    return json.dumps(symbol, ensure_ascii=False)
