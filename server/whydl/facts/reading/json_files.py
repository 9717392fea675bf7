"""Soufflé's JSON format: a list of rows, each a list or an object keyed by column."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.values import Value
from whydl.facts.reading.chunks import file_blocks, transcode
from whydl.facts.reading.fields import BadField
from whydl.facts.reading.from_python import encode_rows
from whydl.facts.reading.report import Report
from whydl.facts.reading.rows import Rows
from whydl.facts.sources import FactSource
from whydl.facts.writing.outputs import field_text
from whydl.problems import WhydlError
from whydl.problems.facts import ROW_WIDTH, UNREADABLE_FACTS
from whydl.program.ir.core import Program, Relation, Type

_GAP = re.compile(r"[ \t\n\r]*")


def read_json(
    source: FactSource,
    program: Program,
    relation: str,
    interner: Interner,
    budget: Budget,
    text: str | None,
) -> Rows:
    declared = program.relations[relation]
    report = Report(source.path, source.span)
    if text is None:
        text = transcode(file_blocks(source.path, report, budget), report, budget).decode()
    rows, lines = [], []
    for row, line in _elements(text, report):
        budget.check()
        try:
            row = _as_lists(row, declared, program)
        except BadField as fault:
            raise report.error(ROW_WIDTH, line, str(fault)) from None
        rows.append([] if row is None else row)
        lines.append(line)
    try:
        encoded = encode_rows(rows, program, relation, interner)
    except WhydlError as error:
        problem = error.problems[0]
        line = lines[problem.span.line - 1] if problem.span else 1
        place = report.error(ROW_WIDTH, line, "").problems[0]
        raise WhydlError(place._replace(code=problem.code, message=problem.message)) from None
    return Rows(source.path, len(rows), encoded.columns, report.problems(), range(len(rows)), lines)


def _as_lists(row: Any, relation: Relation, program: Program) -> Any:
    """The row with each object, whose keys name columns or fields, as a list."""
    root = [row]
    pending = [(root, 0, f"a row of {relation.name}", relation.columns, relation.types)]
    while pending:
        holder, at, title, names, types = pending.pop()
        if isinstance(holder[at], dict):
            if set(holder[at]) != set(names):
                raise BadField(f"{title} must have the keys {', '.join(names)}")
            holder[at] = [holder[at][name] for name in names]
        if isinstance(fields := holder[at], list):
            for position, (name, _) in enumerate(types[: len(fields)]):
                if name in program.field_names:
                    layout = program.field_names[name], program.layouts[name][None]
                    pending.append((fields, position, f"a record of {name}", *layout))
    return root[0]


def _elements(text: str, report: Report) -> Iterator[tuple[Any, int]]:
    """Each element of the top list, with its line."""
    decoder = json.JSONDecoder()
    line, counted = 1, 0

    def skip(start: int) -> int:
        gap = _GAP.match(text, start)
        return gap.end() if gap else start

    try:
        if not isinstance(json.loads(text), list):
            raise report.error(UNREADABLE_FACTS, 1, "the JSON must be a list of rows")
    except json.JSONDecodeError as error:
        message = f"this is not JSON: {error.msg}"
        raise report.error(UNREADABLE_FACTS, error.lineno, message, error.colno) from None
    except (RecursionError, ValueError):
        message = "the JSON nests too deeply, or has too long a number"
        raise report.error(UNREADABLE_FACTS, 1, message) from None
    at = skip(skip(0) + 1)
    while at < len(text) and text[at] != "]":
        line, counted = line + text.count("\n", counted, at), at
        element, end = decoder.raw_decode(text, at)
        yield element, line
        at = skip(skip(end) + 1)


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
                key + (_json_objects(value, type_, program) if objects else _json(value))
                for value in interner.decode_column(column[start:][: 1 << 14], type_.kind)
            ]
            for key, column, type_ in zip(keys, columns, relation.types, strict=True)
        ]
        rows = (opening + ", ".join(row) + closing for row in zip(*cells, strict=True))
        yield ((",\n" if start else "") + ",\n".join(rows)).encode("utf-8", "replace")
    yield b"]\n"


def _json(value: Value) -> str:
    return field_text(value, _string, nil="null")


def _json_objects(root: Value, root_type: Type, program: Program) -> str:
    parts = []
    # Lists built from records nest deeply, so this does not recurse. A str is literal text.
    pending: list[str | tuple[Value, Type]] = [(root, root_type)]
    while pending:
        item = pending.pop()
        if isinstance(item, str):
            parts.append(item)
        elif not isinstance(item[0], tuple):
            parts.append(_json(item[0]))
        else:
            names, types = program.field_names[item[1].name], program.layouts[item[1].name][None]
            parts.append("{")
            pending.append("}")
            for at, field in reversed(list(enumerate(zip(item[0], types, strict=True)))):
                pending += [field, f"{', ' if at else ''}{_string(names[at])}: "]
    return "".join(parts)


def _string(symbol: str) -> str:
    return json.dumps(symbol, ensure_ascii=False)
