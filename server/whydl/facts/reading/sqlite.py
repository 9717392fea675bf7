"""Read a relation from a table of a SQLite database."""

import math
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import TypeAlias

from whydl.base.budget import Budget, Stopped
from whydl.base.decoding import decode
from whydl.base.interning import Column
from whydl.base.values import Kind
from whydl.facts.reading.fields import BadField
from whydl.facts.reading.from_python import column_title, encode_column
from whydl.facts.reading.lookalikes import suspect_missing, warn_of_missing
from whydl.facts.reading.records import Records
from whydl.facts.reading.report import Report, excerpt
from whydl.facts.reading.rows import Job, Rows, RowsBuilder, Steps
from whydl.facts.souffle_database import float_of_bits, has_souffle_table, kind_of, word_size
from whydl.facts.spelling import field_text, sql_name
from whydl.problems import count
from whydl.problems.facts import (
    BAD_VALUE,
    EXTRA_COLUMNS,
    ROW_WIDTH,
    SOUFFLE_DATABASE,
    SUSPECTED_NULL,
    UNREADABLE_FACTS,
)
from whydl.program.ir.core import Relation

Cell: TypeAlias = bytes | int | float | None

_BATCH_ROWS = 1 << 12
_MAX_VALUE_BYTES = 16 << 20
_PANDAS_INDEX = "; its first column is named index, so in pandas, save it with index=False"


def read_table(job: Job) -> Steps[Rows]:
    """The rows of the table or view named as the relation. A row's "line" is its number.

    The database is closed while the reading is put aside, since a reader locks out writers.
    """
    path = job.source.path
    report, builder = Report(path, job.source.span), RowsBuilder(len(job.relation.types))
    while True:
        budget = yield
        try:
            _read_on(job, builder, report, budget)
        except Stopped as stop:
            if type(stop) is not Stopped or stop.reason == "memory":
                raise
        else:
            suspect_missing(rows := builder.finish(path, []), job, report, is_exported=False)
            return rows._replace(problems=report.problems())


def _read_on(job: Job, builder: RowsBuilder, report: Report, budget: Budget) -> None:
    """Add the rows that the builder lacks."""
    relation, arity = job.relation, len(job.relation.types)
    table = job.source.parameters.get("name", relation.name)
    try:
        with _opened(job.source.path, budget) as database:
            bits = _souffle_word_size(database, table, relation, report)
            query = f"SELECT * FROM {sql_name(table)} LIMIT -1 OFFSET {builder.size}"
            cursor = database.execute(query)
            names = [each[0] for each in cursor.description]
            message = (
                f"{relation.name} has {count(arity, 'column')}, but the table has {len(names)}"
            )
            if len(names) < arity:
                raise report.error(ROW_WIDTH, 1, message)
            hint = _PANDAS_INDEX * (names[0] == "index" and len(names) > arity)
            if len(names) > arity:
                report.add(EXTRA_COLUMNS, 1, f"{message}, and the rest is ignored{hint}")
            while rows := cursor.fetchmany(_BATCH_ROWS):
                lines = range(builder.size + 1, builder.size + 1 + len(rows))
                columns = [
                    _column([row[at] for row in rows], lines, at, bits, job, report, hint)
                    for at in range(arity)
                ]
                builder.add(columns, lines)
                budget.check()
    except (sqlite3.Error, OSError, UnicodeError) as error:
        budget.check()
        message = f"cannot read the table {excerpt(table)}: {excerpt(str(error))}"
        raise report.error(UNREADABLE_FACTS, 1, message) from None


def _column(
    cells: list[Cell], lines: range, at: int, bits: int | None, job: Job, report: Report, hint: str
) -> Column:
    type_ = job.relation.types[at]
    parse, values = Records(job.program.layouts).parser(type_), []
    for line, cell in zip(lines, cells, strict=True):
        if cell is None and type_.kind in ("symbol", "any"):
            warn_of_missing("read NULL as the empty symbol", line, at, job, report)
        if bits or cell is None:
            cell = _carried_over(cell, type_.kind, bits, report, line)
        text = _text(cell, type_.kind)
        try:
            values.append(parse(text))
        except BadField:
            message = (
                f"{column_title(job.relation, at)} is of type {type_.name}, but row {line} of the "
                f"table has {'NULL' if cell is None else excerpt(text)}{hint}"
            )
            raise report.error(BAD_VALUE, line, message) from None
    return encode_column(values, type_, job.program, job.interner)


def _souffle_word_size(
    database: sqlite3.Connection, table: str, relation: Relation, report: Report
) -> int | None:
    """None unless Soufflé wrote the rows."""
    if not has_souffle_table(database, table):
        return None
    if kind_of(database, table) == "table":
        message = (
            f"Soufflé has also written {excerpt(table)} to this file, and the table that was read "
            "hides those rows; to get them, drop the table and run Soufflé again"
        )
        report.add(SOUFFLE_DATABASE, 1, message)
        return None
    if "record" in relation.kinds:
        message = "Soufflé stores only a record's number in SQLite, not its fields; use IO=file"
        raise report.error(UNREADABLE_FACTS, 1, message)
    return word_size(database, table) if {"float", "unsigned"} & set(relation.kinds) else None


def _carried_over(cell: Cell, kind: Kind, bits: int | None, report: Report, line: int) -> Cell:
    if kind == "float" and cell is None:
        report.add(SUSPECTED_NULL, line, "read NULL as nan, which SQLite stores so")
        return math.nan
    if kind == "float" and bits and isinstance(cell, int):
        return float_of_bits(cell, bits)
    if kind == "unsigned" and bits == 32 and isinstance(cell, int) and cell < 0:
        message = (
            f"read {cell} as {cell % (1 << 32)}, as Soufflé's default build with 32 bits stores "
            f"it; from a build with 64 bits it would be {cell % (1 << 64)}"
        )
        report.add(SOUFFLE_DATABASE, line, message)
        return cell % (1 << 32)
    return cell


@contextmanager
def _opened(path: str, budget: Budget) -> Iterator[sqlite3.Connection]:
    """The database as its last whole transaction left it. The file itself is never written."""
    file = Path(path).resolve()
    with closing(_connect(read_only_uri(file), budget)) as database:
        try:
            database.execute("SELECT 1 FROM sqlite_master").fetchone()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_READONLY_ROLLBACK:
                raise
        else:
            yield database
            return
    # A write was cut short. Undoing it takes writing, so that is done on a copy.
    import shutil
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        for ending in ("-journal", ""):
            shutil.copyfile(f"{file}{ending}", Path(folder, f"copy{ending}"))
        with closing(_connect(str(Path(folder, "copy")), budget)) as database:
            yield database


def read_only_uri(file: PurePath) -> str:
    """SQLite allows no host in a URI, so that of a Windows share becomes part of the path."""
    return re.sub("^file://(?!/)", "file:////", file.as_uri()) + "?mode=ro"


def _connect(uri: str, budget: Budget) -> sqlite3.Connection:
    database = sqlite3.connect(uri, uri=True)
    database.text_factory = bytes
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _MAX_VALUE_BYTES)
    # A view can compute for ever. When the check raises, SQLite abandons the query.
    database.set_progress_handler(budget.check, 10_000)
    return database


def _text(value: Cell, kind: Kind) -> str:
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
