"""Write a relation as a table of a SQLite database."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.values import Kind
from whydl.facts.spelling import field_text, sql_name
from whydl.program.ir.core import Relation

_BATCH_ROWS = 1 << 14


def write_table(
    path: str,
    name: str,
    relation: Relation,
    size: int,
    columns: Sequence[Column],
    interner: Interner,
    budget: Budget,
) -> None:
    """Replace one table, in one transaction, and leave the database's others alone."""
    if not relation.types:
        names, affinities = ["holds"], ["INTEGER"]
    else:
        names = _distinct(relation.columns)
        affinities = [_AFFINITIES[kind] for kind in relation.kinds]
    definition = ", ".join(map(" ".join, zip(map(sql_name, names), affinities, strict=True)))
    insert = f"INSERT INTO {sql_name(name)} VALUES ({', '.join('?' * len(names))})"
    try:
        with closing(sqlite3.connect(Path(path).resolve())) as database, database:
            database.execute("BEGIN")
            # Soufflé leaves a view of this name.
            existing = "SELECT type FROM sqlite_master WHERE name = ? COLLATE NOCASE"
            for (kind,) in database.execute(existing, [name]).fetchall():
                database.execute(f"DROP {'VIEW' if kind == 'view' else 'TABLE'} {sql_name(name)}")
            database.execute(f"CREATE TABLE {sql_name(name)} ({definition})")
            for start in range(0, size, _BATCH_ROWS):
                budget.check()
                cells = [
                    _cells(column[start : start + _BATCH_ROWS], kind, interner)
                    for column, kind in zip(columns, relation.kinds, strict=True)
                ]
                database.executemany(insert, zip(*cells or [[1]], strict=True))
    except sqlite3.Error as error:
        raise OSError(str(error)) from None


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
    if kind == "any":
        return [field_text(value) if isinstance(value, tuple) else value for value in values]
    return list(map(field_text, values)) if kind == "record" else values


def _distinct(names: Sequence[str]) -> list[str]:
    """SQLite ignores case in names, so columns that differ only by case are numbered."""
    if len({name.lower() for name in names}) == len(names):
        return list(names)
    return [f"c{position}" for position in range(len(names))]
