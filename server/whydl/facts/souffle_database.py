"""How Soufflé keeps a relation R in SQLite.

The table `_R` has each value as the integer that Soufflé holds in memory, and the view `R` looks
its symbols up in `__SymbolTable`. Soufflé refills `_R` on each run, but never replaces `R`.
"""

import sqlite3
import struct

from whydl.facts.spelling import sql_name

SYMBOLS = "__SymbolTable"


def kind_of(database: sqlite3.Connection, name: str) -> str | None:
    """Whether a "table" or a "view" has this name."""
    query = "SELECT type = 'view' FROM sqlite_master WHERE name = ? COLLATE NOCASE"
    found = database.execute(f"{query} AND type IN ('table', 'view')", [name]).fetchone()
    return None if found is None else "view" if found[0] else "table"


def has_souffle_table(database: sqlite3.Connection, name: str) -> bool:
    return kind_of(database, f"_{name}") == kind_of(database, SYMBOLS) == "table"


def word_size(database: sqlite3.Connection, name: str) -> int:
    """64 if a value needs it, else the 32 of Soufflé's default build. The file does not say."""
    table = sql_name(f"_{name}")
    columns = [each[0] for each in database.execute(f"SELECT * FROM {table}").description]
    wide = " OR ".join(f"{sql_name(c)} NOT BETWEEN -2147483648 AND 2147483647" for c in columns)
    return 64 if database.execute(f"SELECT 1 FROM {table} WHERE {wide}").fetchone() else 32


def float_of_bits(bits: int, size: int) -> float:
    data = (bits % (1 << size)).to_bytes(size // 8)
    return float(struct.unpack(">d" if size == 64 else ">f", data)[0])
