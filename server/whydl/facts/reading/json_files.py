"""Soufflé's JSON format: a list of rows, each a list or an object keyed by column.

Objects may also follow each other with no list around them, as in JSON Lines.
"""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

from whydl.base.decoding import normalise
from whydl.base.values import Kind
from whydl.facts.reading.chunks import file_blocks, transcode
from whydl.facts.reading.from_python import encode_rows
from whydl.facts.reading.report import Report, excerpt
from whydl.facts.reading.rows import Job, Rows, RowsBuilder, Steps
from whydl.facts.spelling import end_of
from whydl.problems import WhydlError
from whydl.problems.facts import (
    BAD_VALUE,
    FACTS_REPAIRED,
    NARROW_FLOATS,
    ROW_WIDTH,
    UNREADABLE_FACTS,
)
from whydl.problems.language import SOUFFLE_DIFFERS

_GAP = re.compile(r"[ \t\n\r]*")
_BARE_FLOAT = re.compile(r'"(?:[^"\\]|\\.)*+"|(-?(?:inf|nan))')
_BATCH_ROWS = 2000
_FITTING: dict[Kind, tuple[type, ...]] = {
    "number": (int,),
    "unsigned": (int,),
    "float": (int, float),
    "symbol": (str,),
    "any": (int, str),
}
_CONTAINERS: dict[type, str] = {list: "a list", dict: "an object"}


def read_json(job: Job) -> Steps[Rows]:
    source, program, relation, interner, text = job
    report = Report(source.path, source.span)
    if text is None:
        blocks = file_blocks(source.path, report)
        text = (yield from transcode(blocks, report, source.parameters.get("encoding"))).decode()
    if source.as_written and ("inf" in text or "nan" in text):
        # Soufflé writes these floats bare, which JSON does not allow.
        text = _BARE_FLOAT.sub(lambda f: f'"{f[1]}"'.replace("-n", "n") if f[1] else f[0], text)
    builder = RowsBuilder(len(relation.types))
    elements = json_rows(normalise(text), report)
    while batch := [*islice(elements, _BATCH_ROWS)]:
        rows = [_as_lists(row, job, report, line) for row, line, _ in batch]
        lines = [line for _, line, _ in batch]
        try:
            encoded = encode_rows(
                [[] if row is None else row for row in rows], program, relation.name, interner
            )
        except WhydlError as error:
            problem = error.problems[0]
            line = lines[problem.span.line - 1] if problem.span else 1
            place = report.error(ROW_WIDTH, line, "").problems[0]
            raise WhydlError(place._replace(code=problem.code, message=problem.message)) from None
        builder.add(encoded.columns, lines)
        yield
    return builder.finish(source.path, report.problems())


def _as_lists(row: Any, job: Job, report: Report, line: int) -> Any:
    """The row with each object, whose keys name columns or fields, as a list."""
    root, program, relation = [row], job.program, job.relation
    pending = [(root, 0, f"a row of {relation.name}", relation.columns, relation.types)]
    while pending:
        holder, at, title, names, types = pending.pop()
        if isinstance(holder[at], dict):
            holder[at] = _by_name(holder[at], title, names, report, line)
        if isinstance(fields := holder[at], list):
            for position, (name, kind) in enumerate(types[: len(fields)]):
                if name in program.field_names:
                    layout = program.field_names[name], program.layouts[name][None]
                    pending.append((fields, position, f"a record of {name}", *layout))
                elif type(fields[position]) not in _FITTING.get(kind, (list, type(None))):
                    given = fields[position]
                    fields[position] = _mended(given, kind, report, line)
                    if fields[position] is None:
                        what = _CONTAINERS.get(type(given)) or json.dumps(given)[:50]
                        message = (
                            f"in {title}, {names[position]} is of type {name}, but it is {what}"
                        )
                        raise report.error(BAD_VALUE, line, message)
                elif kind in ("float", "unsigned"):
                    fields[position] = _beside_souffle(fields[position], kind, job, report, line)
    return root[0]


def _beside_souffle(value: float, kind: Kind, job: Job, report: Report, line: int) -> float:
    """Soufflé's JSON has integers of 32 signed bits and floats of 6 digits, which it misreads."""
    if not job.source.as_written:
        if value >= 1 << 31 or (kind == "float" and value != 0):
            message = f"read {value} as it stands; Soufflé misreads such a value from JSON"
            report.add(SOUFFLE_DIFFERS, line, f"{message}, so give it a file of text")
    elif kind == "unsigned" and value < 0:
        message = (
            f"read {value} as {value % (1 << 32)}, since Soufflé writes 32 signed bits to JSON"
        )
        report.add(SOUFFLE_DIFFERS, line, message)
        return value % (1 << 32)
    elif isinstance(value, float) and float(f"{value:.5g}") != value == float(f"{value:.6g}"):
        message = f"Soufflé writes 6 digits of a float to JSON, so {value} may not match the run's"
        report.add(NARROW_FLOATS, line, message)
    return value


def _by_name(
    row: dict[str, Any], title: str, names: Sequence[str], report: Report, line: int
) -> list[Any]:
    if missing := [name for name in names if name not in row]:
        message = f"{title} must have the keys {', '.join(names)}, but this one lacks {missing[0]}"
        raise report.error(ROW_WIDTH, line, message)
    if len(row) > len(names):
        extra = next(key for key in row if key not in names)
        message = f"ignored keys that {title} does not have, such as {excerpt(extra)}"
        report.add(FACTS_REPAIRED, line, message, title)
    return [row[name] for name in names]


def _mended(value: Any, kind: Kind, report: Report, line: int) -> int | float | None:
    """The number that a value of another JSON type plainly stands for."""
    if kind == "float" and value in ("inf", "-inf", "nan"):
        return float(value)
    if kind not in ("symbol", "record") and isinstance(value, float) and value.is_integer():
        report.whole_number(line, repr(value), int(value))
        return int(value)
    return None


def json_rows(text: str, report: Report) -> Iterator[tuple[Any, int, tuple[int, int]]]:
    """Each row, with its line and the offsets at which it starts and ends."""
    decoder = json.JSONDecoder()
    line, counted = 1, 0

    skip = partial(end_of, _GAP, text)

    at = skip(0)
    is_list = text.startswith("[", at)
    if not is_list and not text.startswith("{", at):
        raise report.error(UNREADABLE_FACTS, 1, "the JSON must be a list of rows")
    at = skip(at + is_list)
    is_done = is_list and text.startswith("]", at)
    try:
        while not is_done:
            line, counted = line + text.count("\n", counted, at), at
            element, end = decoder.raw_decode(text, at)
            at = skip(end)
            is_done = text.startswith("]", at) if is_list else at == len(text)
            if not is_list and is_done and line == 1 and _is_by_columns(element):
                message = (
                    'the JSON must be a list of rows; in pandas, save it with orient="records"'
                )
                raise report.error(UNREADABLE_FACTS, 1, message)
            yield element, line, (counted, end)
            if is_list and not is_done:
                if not text.startswith(",", at):
                    raise json.JSONDecodeError("Expecting ',' delimiter", text, at)
                at = skip(at + 1)
        if skip(at + is_list) < len(text):
            raise json.JSONDecodeError("Extra data", text, skip(at + 1))
    except json.JSONDecodeError as error:
        message = f"this is not JSON: {error.msg}"
        raise report.error(UNREADABLE_FACTS, error.lineno, message, error.colno) from None
    except (RecursionError, ValueError):
        message = "the JSON nests too deeply, or has too long a number"
        raise report.error(UNREADABLE_FACTS, line, message) from None


def _is_by_columns(element: Any) -> bool:
    """Whether an object holds a whole table, rather than one row."""
    return isinstance(element, dict) and all(type(each) in _CONTAINERS for each in element.values())
