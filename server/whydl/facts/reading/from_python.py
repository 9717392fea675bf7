"""Python values to codes."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from whydl.base.decimals import PLACES, size_of
from whydl.base.interning import NIL, Column, Interner, Shape
from whydl.base.values import Branch, Kind, Value
from whydl.facts.reading.fields import INTEGER_RANGES, BadField, Parser
from whydl.facts.reading.report import excerpt
from whydl.facts.reading.rows import Job, Rows, RowsBuilder
from whydl.problems import Span, WhydlError, count
from whydl.problems.facts import BAD_VALUE, ROW_WIDTH
from whydl.program.ir.core import Program, Relation, Type

# Records are encoded a level at a time down to this depth, and below it one by one.
_DEEPEST = 20
_EXPECTED = {
    "number": "an int",
    "unsigned": "an int",
    "float": "a float",
    "symbol": "a str",
    "any": "an int, a float, a bool or a str",
}


class BadRow(Exception):
    """A column's value is not of its type. `row` counts from 0."""

    def __init__(self, reason: str, row: int) -> None:
        self.reason, self.row = reason, row


def encode_rows(rows: Any, program: Program, relation: str, interner: Interner) -> Rows:
    """Check and encode rows given in Python. An error's "file" is `<relation>`, a row to a line.

    In a relation of one column that holds no records, a row may be a bare value.
    """
    declared, file = program.relations[relation], f"<{relation}>"
    size, given = _transpose(rows, declared, file)
    columns = []
    for position, (values, type_) in enumerate(zip(given, declared.types, strict=True)):
        try:
            columns.append(checked_column(values, type_, program, interner))
        except BadRow as bad:
            message = f"{column_title(declared, position)} cannot hold this value: {bad.reason}"
            raise WhydlError(BAD_VALUE.at(Span.at(file, bad.row + 1), message)) from None
    builder = RowsBuilder(len(columns))
    builder.add(columns, range(1, size + 1))
    return builder.finish("", [])


def encode_value(value: Value, type: Type, program: Program, interner: Interner) -> int:
    """The code of one value. Raises `WhydlError` if it is not of the type."""
    try:
        return _encode(value, type, program, interner)
    except BadField as fault:
        raise WhydlError(BAD_VALUE.at(None, f"not a value of {type.name}: {fault}")) from None


def encode_column(
    values: Any, type_: Type, program: Program, interner: Interner, depth: int = 0
) -> Column:
    """The codes of a list of values that are known to be of the type."""
    if type_.kind == "number":
        return np.array(values, np.int64)
    if type_.kind == "unsigned":
        return np.array(values, np.uint64).view(np.int64)
    if type_.kind == "float":
        return interner.encode_floats(np.array(values, np.float64))
    if type_.kind == "symbol":
        return interner.encode_symbols(values)
    if type_.kind == "any":
        is_symbol = np.array([isinstance(value, str) for value in values], np.bool_)
        numbers = [0 if isinstance(value, str) else value for value in values]
        codes = interner.encode_untyped_numbers(np.array(numbers, np.int64))
        codes[is_symbol] = interner.encode_untyped_symbols(
            [value for value in values if isinstance(value, str)]
        )
        return codes
    if depth > _DEEPEST:
        return np.array([_encode(value, type_, program, interner) for value in values], np.int64)
    rows_of: dict[str | None, list[int]] = defaultdict(list)
    for row, value in enumerate(values):
        if value is not None:
            rows_of[value.name if type(value) is Branch else None].append(row)
    codes = np.full(len(values), NIL, np.int64)
    for branch, rows in rows_of.items():
        types = program.layouts[type_.name][branch]
        records = [values[row] if branch is None else values[row].fields for row in rows]
        fields = [
            encode_column([*column], each, program, interner, depth + 1)
            for column, each in zip(zip(*records, strict=True), types, strict=True)
        ]
        shape = Shape(branch, tuple(each.kind for each in types))
        codes[rows] = interner.encode_records(shape, fields, len(rows))
    return codes


def recoded(rows: Rows, kinds: Container[Kind], change: Callable[[Any], Value], job: Job) -> Rows:
    """The rows with each value changed in the columns of these kinds."""
    columns = [*rows.columns]
    for at, type_ in enumerate(job.relation.types):
        if type_.kind in kinds:
            distinct, positions = np.unique(columns[at], return_inverse=True)
            values = [*map(change, job.interner.decode_column(distinct, type_.kind))]
            columns[at] = encode_column(values, type_, job.program, job.interner)[positions]
    return rows._replace(columns=columns)


def column_title(relation: Relation, position: int) -> str:
    if relation.types[position].kind == "any":
        return f"column {position + 1} of {relation.name}"
    return f"column {relation.columns[position]} of {relation.name}"


def _transpose(rows: Any, relation: Relation, file: str) -> tuple[int, list[Any]]:
    arity = len(relation.types)
    if isinstance(rows, np.ndarray):
        if rows.ndim == 2 and rows.shape[1] == arity:
            return len(rows), list(rows.T)
        rows = rows.tolist()
    if not _is_row(rows) and not isinstance(rows, Set):
        message = f"the facts of {relation.name} must be rows, such as a list of tuples"
        raise WhydlError(ROW_WIDTH.at(None, message))
    table = []
    for number, row in enumerate(rows, 1):
        if not isinstance(row, tuple):
            is_fact = isinstance(row, str) and hasattr(row, "relation")
            row = row.values if is_fact else tuple(row) if _is_row(row) else (row,)
        if len(row) != arity:
            message = f"{relation.name} has {count(arity, 'column')}, but this row has {len(row)}"
            raise WhydlError(ROW_WIDTH.at(Span.at(file, number), message))
        table.append(row)
    return len(table), [[row[position] for row in table] for position in range(arity)]


def _is_row(value: object) -> bool:
    """A set has no order, and so is no row."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


def checked_column(values: Any, type_: Type, program: Program, interner: Interner) -> Column:
    """The codes of a list, or of an array, whose numbers are checked in bulk. Raises `BadRow`."""
    if not isinstance(values, np.ndarray):
        return checked_values(values, type_, program, interner)
    kind, own = type_.kind, values.dtype.kind
    if kind == "float" and own in "iuf":
        return interner.encode_floats(values.astype(np.float64))
    if own in "iu" and kind in ("number", "unsigned", "any"):
        codes = values.astype(np.int64, copy=False)
        # Only a value that changes its sign on the way is out of range.
        if (own == "u") == (kind == "unsigned") or codes.min(initial=0) >= 0:
            return interner.encode_untyped_numbers(codes) if kind == "any" else codes
    if kind == "any" and own in "fb":
        distinct, positions = np.unique(values, return_inverse=True)
        with suppress(BadRow):
            return checked_values([*distinct], type_, program, interner).take(positions)
    return checked_values(values.tolist(), type_, program, interner)


def checked_values(
    values: Sequence[Any],
    type_: Type,
    program: Program,
    interner: Interner,
    parse: Parser | None = None,
) -> Column:
    """The codes of Python values. `parse` reads a record that is text. Raises `BadRow`."""
    checked: list[int | float | str] = []
    try:
        for value in values:
            if type_.kind == "record":
                value = parse(value) if parse and isinstance(value, str) else value
                checked.append(_encode(value, type_, program, interner))
            else:
                checked.append(_scalar(value, type_.kind))
    except BadField as fault:
        raise BadRow(str(fault) or f"it is no {type_.name}", len(checked)) from None
    if type_.kind == "record":
        return np.array(checked, np.int64)
    return encode_column(checked, type_, program, interner)


def _scalar(value: object, kind: Kind) -> int | float | str:
    if isinstance(value, str):
        if kind in ("symbol", "any"):
            return str(value)
    elif kind == "symbol":
        pass
    elif isinstance(value, bool | np.bool_):
        if kind == "any":
            return "true" if value else "false"
    elif kind == "float" and isinstance(value, float | Real | Decimal):
        try:
            return float(value)
        except OverflowError:
            raise BadField("it is too large for a float") from None
    elif isinstance(value, int | Integral):
        if int(value) not in INTEGER_RANGES["number" if kind == "any" else kind]:
            raise BadField("it is out of the type's 64-bit range")
        return int(value)
    elif kind == "any" and isinstance(value, float | np.floating | Decimal):
        text = format(Decimal(str(value)), "f")
        if size_of(text := text if "." in text else f"{text}.0") is None:
            advice = "round it, or pass it as a str"
            raise BadField(f"{value} is no decimal of up to {PLACES} digits a side; {advice}")
        return text
    raise BadField(f"expected {_EXPECTED[kind]}, but got {_describe(value)}")


def _describe(value: object) -> str:
    if isinstance(value, str):
        return f"the str {excerpt(value)}"
    return "None" if value is None else f"a value of type {type(value).__name__}"


class _Pack(NamedTuple):
    """A step that makes a record of the codes last computed."""

    shape: Shape


def _encode(root: object, root_type: Type, program: Program, interner: Interner) -> int:
    codes: list[int] = []
    pending: list[tuple[object, Type]] = [(root, root_type)]
    while pending:
        value, type_ = pending.pop()
        if isinstance(value, _Pack):
            first = len(codes) - len(value.shape.kinds)
            codes[first:] = [interner.encode_record(value.shape, codes[first:])]
        elif type_.kind != "record":
            codes.append(interner.encode(_scalar(value, type_.kind), type_.kind))
        elif value is None and None in program.layouts[type_.name]:
            codes.append(NIL)
        else:
            branch, fields = value if isinstance(value, Branch) else (None, value)
            types = program.layouts[type_.name].get(branch)
            if isinstance(fields, dict) and {*fields} == {*program.field_names.get(type_.name, ())}:
                fields = [fields[name] for name in program.field_names[type_.name]]
            if types is None or not isinstance(fields, tuple | list):
                got = _describe(value) if branch is None else f"the branch {excerpt(branch)}"
                raise BadField(f"expected a value of {type_.name}, but got {got}")
            if len(fields) != len(types):
                raise BadField(f"expected {count(len(types), 'field')}, but got {len(fields)}")
            pending.append((_Pack(Shape(branch, tuple(field.kind for field in types))), type_))
            pending += reversed(list(zip(fields, types, strict=True)))
    return codes[0]
