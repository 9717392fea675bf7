"""Read a relation from a table of a SQLite database."""

import sqlite3
from contextlib import closing
from pathlib import Path

from whydl.base.budget import Budget
from whydl.base.decoding import decode
from whydl.base.interning import Interner
from whydl.base.values import Kind
from whydl.facts.reading.fields import BadField, parser_for
from whydl.facts.reading.from_python import column_title, encode_column
from whydl.facts.reading.report import Report, count, excerpt
from whydl.facts.reading.rows import Rows, RowsBuilder
from whydl.facts.sources import FactSource
from whydl.facts.spelling import field_text, sql_name
from whydl.problems.facts import BAD_VALUE, EXTRA_COLUMNS, ROW_WIDTH, UNREADABLE_FACTS
from whydl.program.ir.core import Program

_BATCH_ROWS = 1 << 14
_MAX_VALUE_BYTES = 16 << 20


def read_table(
    source: FactSource, program: Program, relation: str, interner: Interner, budget: Budget
) -> Rows:
    """The rows of the table or view named as the relation. A row's "line" is its number."""
    declared = program.relations[relation]
    arity = len(declared.types)
    report = Report(source.path, source.span)
    builder = RowsBuilder(arity)
    table = source.parameters.get("name", relation)
    try:
        with closing(_open_for_reading(source.path, budget)) as database:
            cursor = database.execute(f"SELECT * FROM {sql_name(table)}")
            width = len(cursor.description)
            message = f"{relation} has {count(arity, 'column')}, but the table has {width}"
            if width < arity:
                raise report.error(ROW_WIDTH, 1, message)
            if width > arity:
                report.add(EXTRA_COLUMNS, 1, f"{message}, and the rest is ignored")
            while rows := cursor.fetchmany(_BATCH_ROWS):
                budget.check()
                lines = range(builder.size + 1, builder.size + 1 + len(rows))
                columns = []
                for position, type_ in enumerate(declared.types):
                    parse = parser_for(type_, program.layouts)
                    values = []
                    for line, row in zip(lines, rows, strict=True):
                        text = _text(row[position], type_.kind)
                        try:
                            values.append(parse(text))
                        except BadField:
                            message = (
                                f"{column_title(declared, position)} is of type {type_.name}, "
                                f"but row {line} of the table has {excerpt(text)}"
                            )
                            raise report.error(BAD_VALUE, line, message) from None
                    columns.append(encode_column(values, type_, program, interner))
                builder.add(columns, lines)
    except sqlite3.Error as error:
        budget.check()
        message = f"cannot read the table {excerpt(table)}: {excerpt(str(error))}"
        raise report.error(UNREADABLE_FACTS, 1, message) from None
    return builder.finish(source.path, report.problems())


def _open_for_reading(path: str, budget: Budget) -> sqlite3.Connection:
    database = sqlite3.connect(f"{Path(path).resolve().as_uri()}?mode=ro", uri=True)
    database.text_factory = bytes
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _MAX_VALUE_BYTES)
    # A view can compute for ever. When the check raises, SQLite abandons the query.
    database.set_progress_handler(budget.check, 10_000)
    return database


def _text(value: bytes | int | float | None, kind: Kind) -> str:
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return decode(value)[0]
    if value is None:
        return ""
    if kind == "unsigned" and isinstance(value, int):
        return str(value % (1 << 64))
    return repr(value) if kind == "symbol" else field_text(value)
