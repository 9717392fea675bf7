"""Write a relation as a table of a SQLite database."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeAlias

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.values import Kind
from whydl.facts.souffle_database import SYMBOLS, has_souffle_table, kind_of
from whydl.facts.sources import FactSource
from whydl.facts.spelling import field_text, sql_name, symbol_in_record
from whydl.problems import Problem
from whydl.problems.facts import SOUFFLE_DATABASE
from whydl.program.ir.core import Relation

Batches: TypeAlias = Iterable[Iterable[tuple[object, ...]]]

_BATCH_ROWS = 1 << 14
# The code of -0.0.
_MINUS_ZERO = -(1 << 63)


def write_table(
    target: FactSource,
    relation: Relation,
    size: int,
    columns: Sequence[Column],
    interner: Interner,
    budget: Budget,
) -> list[Problem]:
    """Replace one table, in one transaction, and leave the database's others alone."""
    file, name = Path(target.path).resolve(), target.parameters.get("name", relation.name)
    is_new = not file.exists()

    def batches() -> Iterator[Iterable[tuple[object, ...]]]:
        for start in range(0, size, _BATCH_ROWS):
            budget.check()
            cells = [
                _cells(column[start : start + _BATCH_ROWS], kind, interner)
                for column, kind in zip(columns, relation.kinds, strict=True)
            ]
            yield zip(*cells or [[1]], strict=True)

    try:
        with closing(sqlite3.connect(file)) as database, database:
            database.execute("BEGIN")
            kind = kind_of(database, name)
            if kind:
                database.execute(f"DROP {kind} {sql_name(name)}")
            if is_shared := has_souffle_table(database, name):
                database.execute(f"DROP TABLE {sql_name(f'_{name}')}")
            if is_shared and columns and {*relation.kinds} <= {"number", "symbol"}:
                _write_as_souffle(database, name, relation, batches())
                return []
            _write_plain(database, name, relation, columns, batches())
    except BaseException as error:
        _undo(file, is_new)
        if isinstance(error, sqlite3.Error | UnicodeError):
            raise OSError(str(error)) from None
        raise
    message = (
        f"{target.path} had Soufflé's view {name}, whose form cannot hold these values; the table "
        "in its place will hide what Soufflé writes later, so give each tool its own file"
    )
    return [SOUFFLE_DATABASE.at(target.span, message)] if is_shared else []


def _write_plain(
    database: sqlite3.Connection,
    name: str,
    relation: Relation,
    columns: Sequence[Column],
    batches: Batches,
) -> None:
    definitions = [
        # A REAL column would turn -0.0 into 0.0.
        sql_name(title)
        + " "
        + ("" if kind == "float" and _MINUS_ZERO in column else _AFFINITIES[kind])
        for title, kind, column in zip(
            _distinct(relation.columns), relation.kinds, columns, strict=True
        )
    ] or ['"holds" INTEGER']
    database.execute(f"CREATE TABLE {sql_name(name)} ({', '.join(definitions)})")
    insert = f"INSERT INTO {sql_name(name)} VALUES ({', '.join('?' * len(definitions))})"
    for rows in batches:
        database.executemany(insert, rows)


def _write_as_souffle(
    database: sqlite3.Connection, name: str, relation: Relation, batches: Batches
) -> None:
    table = sql_name(f"_{name}")
    stored, shown, given = [], [], []
    for at, (title, kind) in enumerate(
        zip(_distinct(relation.columns), relation.kinds, strict=True)
    ):
        stored.append(f'"{at}" INTEGER')
        symbol = f'(SELECT symbol FROM {SYMBOLS} WHERE id = {table}."{at}")'
        shown.append((symbol if kind == "symbol" else f'"{at}"') + f" AS {sql_name(title)}")
        given.append(f"(SELECT id FROM {SYMBOLS} WHERE symbol = ?)" if kind == "symbol" else "?")
    database.execute(f"CREATE TABLE {table} ({', '.join(stored)})")
    database.execute(f"CREATE VIEW {sql_name(name)} AS SELECT {', '.join(shown)} FROM {table}")
    for rows in map(list, batches):
        symbols = ([cell] for row in rows for cell in row if isinstance(cell, str))
        database.executemany(f"INSERT OR IGNORE INTO {SYMBOLS} VALUES (NULL, ?)", symbols)
        database.executemany(f"INSERT INTO {table} VALUES ({', '.join(given)})", rows)


def _undo(file: Path, is_new: bool) -> None:
    """After a full disk, SQLite leaves the rolling back to whoever next opens the file to write."""
    with suppress(sqlite3.Error, OSError):
        with closing(sqlite3.connect(file, timeout=0)) as database:
            database.execute("SELECT 1 FROM sqlite_master").fetchone()
        if is_new and not file.stat().st_size:
            file.unlink()


_AFFINITIES = {
    "number": "INTEGER",
    "unsigned": "INTEGER",
    "float": "REAL",
    "symbol": "TEXT",
    "record": "TEXT",
    "any": "",
}


def _cells(column: Column, kind: Kind, interner: Interner) -> Sequence[object]:
    # SQLite's integers are signed, so an unsigned number is stored as its bits.
    values = interner.decode_column(column, "number" if kind == "unsigned" else kind)
    if kind == "float":
        # SQLite would store a NaN as NULL.
        return [value if value == value else "nan" for value in values]
    if kind == "any":
        return [field_text(value) if isinstance(value, tuple) else value for value in values]
    return [field_text(value, symbol_in_record) for value in values] if kind == "record" else values


def _distinct(names: Sequence[str]) -> list[str]:
    """SQLite ignores case in names, so columns that differ only by case are numbered."""
    if len({name.lower() for name in names}) == len(names):
        return list(names)
    return [f"c{position}" for position in range(len(names))]
