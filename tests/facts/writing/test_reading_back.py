"""An output reads back as its rows, or a warning says why not. What was there survives."""

import io
import math
import os
import random
import shutil
import sqlite3
import stat
import struct
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from tests.facts.helpers import program_of, read_file
from whydl.base.budget import Budget
from whydl.base.interning import Interner
from whydl.base.values import Branch
from whydl.facts.parameters import file_name
from whydl.facts.reading.from_python import encode_rows
from whydl.facts.reading.sqlite import read_only_uri
from whydl.facts.writing.outputs import write_outputs
from whydl.problems import WhydlError

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes, pipes and limits")

FORMATS = [
    {},
    {"filename": "r.facts"},
    {"delimiter": ","},
    {"delimiter": "::", "headers": "true"},
    {"rfc4180": "true"},
    {"spreadsheet": "true", "headers": "true"},
    {"compress": "true"},
    {"IO": "sqlite"},
    {"IO": "jsonfile"},
]
SIGNS = [*"\t\n\r ,:\"\\[])'=-#1é\0\ufeff", "nil", "", "name"]
FLOATS = [0.1, -0.0, 2.0, 1e300, 5e-324, math.inf, -math.inf, math.nan]


def write(folder, columns, rows, **parameters):
    program, interner = program_of(columns, [parameters]), Interner()
    table = encode_rows(rows, program, "r", interner)
    tables = {"r": (table.size, table.columns)}
    return write_outputs(program, tables, interner, str(folder), io.BytesIO(), Budget())


def random_value(rng, kind, is_odd):
    if kind in ("symbol", "any"):
        letters = ["x", "y", *rng.sample(SIGNS, 2)] if is_odd else "xyz"
        return "".join(rng.choices(letters, k=rng.randint(1, 3)))
    if kind == "Pair":
        return 1, random_value(rng, "symbol", is_odd)
    if kind == "Tree":
        leaf = Branch("Leaf", ())
        return Branch("Node", (leaf, random_value(rng, "symbol", is_odd), rng.choice(FLOATS)))
    values = {"number": [0, -(2**63), 7], "unsigned": [3, 2**64 - 1], "float": FLOATS}
    return rng.choice(values[kind])


@pytest.mark.parametrize("parameters", FORMATS, ids=str)
def test_a_warning_comes_just_when_the_rows_do_not_read_back(tmp_path, monkeypatch, parameters):
    # With this, the odd rows lie past those that are always read back, as in a large file.
    monkeypatch.setattr("whydl.facts.writing.reading_back.FIRST_ROWS", 31)
    rng, kind = random.Random(str(parameters)), parameters.get("IO")
    pool = (
        ["symbol"] * 4 + ["number", "unsigned", "float", "Pair"] + ["Tree"] * (kind != "jsonfile")
    )
    for _ in range(60):
        kinds = rng.choices(pool, k=rng.randint(1, 3)) if rng.random() < 0.85 else ["any"] * 2
        columns = 2 if "any" in kinds else " ".join(f"c{i}:{k}" for i, k in enumerate(kinds))
        oddities = [False] * rng.choice([0, 32]) + [True] * rng.randrange(4)
        rows = [tuple(random_value(rng, k, is_odd) for k in kinds) for is_odd in oddities]
        warned = "lossy-output" in [p.code for p in write(tmp_path, columns, rows, **parameters)]
        (path,) = tmp_path.iterdir()
        try:
            is_same = repr(read_file(path, columns, **parameters).rows) == repr(rows)
        except WhydlError:
            is_same = False
        assert warned != is_same, rows
        assert is_same or kind is None or (kind == "sqlite" and "any" in kinds), rows


def test_each_cause_is_named_and_the_spreadsheet_form_has_none(tmp_path):
    rows = [("a\tb", 1), ("c\nd", -2), ('e"', 3), ("=2*2", 4), ("'@x", 5)]
    said = " ".join(p.message for p in write(tmp_path, "s:symbol n:number", rows))
    assert "a tab" in said and "a line break" in said and '"=2*2" as a formula' in said
    assert write(tmp_path, "s:symbol n:number", rows, spreadsheet="true") == []
    text = '\ufeff"a\tb",1\n"c\nd",-2\n"e""",3\n"\'=2*2",4\n"\'\'@x",5\n'
    assert (tmp_path / "r.csv").read_bytes().decode() == text
    assert write(tmp_path, "s:symbol", [("@main",), ("-5",), ("==",), ("a=b",)]) == []


@posix_only
def test_a_file_keeps_its_mode_and_a_pipe_stays_one(tmp_path):
    (tmp_path / "r.csv").touch()
    (tmp_path / "r.csv").chmod(0o640)
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    for name in ("r.csv", "pipe"):
        write(tmp_path, "s:symbol", [('a"',)], filename=name)
    assert os.read(reader, 99) == b'a"\n' and (tmp_path / "pipe").is_fifo()
    os.close(reader)
    assert stat.S_IMODE((tmp_path / "r.csv").stat().st_mode) == 0o640


@posix_only
def test_a_full_disk_leaves_the_old_table(tmp_path):
    write(tmp_path, "n:number", [(5,)], IO="sqlite")
    program = ".decl r(n: number) r(n) :- n = range(0, 300000). .output r(IO=sqlite)"
    (tmp_path / "p.dl").write_text(program)
    command = ["sh", "-c", 'ulimit -f 80; "$0" -m whydl run p.dl -D .', sys.executable]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120).returncode == 2
    assert read_file(tmp_path / "r.sqlite", "n:number", IO="sqlite").rows == [(5,)]


def test_a_database_that_was_cut_off_is_read_as_it_was(tmp_path):
    write(tmp_path / "a", "n:number", [(5,)], IO="sqlite")
    with closing(sqlite3.connect(tmp_path / "a" / "r.sqlite")) as database:
        database.execute("PRAGMA cache_size = 1")
        database.executemany("INSERT INTO r VALUES (?)", ([n] for n in range(20_000)))
        shutil.copytree(tmp_path / "a", tmp_path / "b")
    assert read_file(tmp_path / "b" / "r.sqlite", "n:number", IO="sqlite").rows == [(5,)]
    assert len(os.listdir(tmp_path / "b")) == 2


def as_souffle_writes(path, number):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"""
            CREATE TABLE IF NOT EXISTS _r ('0' INTEGER, '1' INTEGER); DELETE FROM _r;
            CREATE TABLE IF NOT EXISTS __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE);
            CREATE VIEW IF NOT EXISTS r AS
                SELECT symbol AS s, _r.'1' AS n FROM _r, __SymbolTable WHERE _r.'0' = id;
            INSERT OR IGNORE INTO __SymbolTable VALUES (1, 'a'); INSERT INTO _r VALUES (1, {number})
        """)


@pytest.mark.parametrize(
    ("kind", "stored", "value"),
    [
        ("unsigned", 4_000_000_000 - 2**32, 4_000_000_000),
        ("unsigned", -(2**40), 2**64 - 2**40),
        ("float", struct.unpack("i", struct.pack("f", -2.5))[0], -2.5),
        ("float", struct.unpack("q", struct.pack("d", 0.1))[0], 0.1),
    ],
)
def test_the_values_of_souffle_carry_over(tmp_path, kind, stored, value):
    as_souffle_writes(tmp_path / "d", stored)
    assert read_file(tmp_path / "d", f"s:symbol n:{kind}", IO="sqlite").rows == [("a", value)]


def test_taking_turns_with_souffle(tmp_path):
    path, columns = tmp_path / "r.sqlite", "s:symbol n:number"
    as_souffle_writes(path, 1)
    assert write(tmp_path, columns, [("a", 2), ("b", 3)], IO="sqlite") == []
    assert read_file(path, columns, IO="sqlite").rows == [("a", 2), ("b", 3)]
    as_souffle_writes(path, 4)
    assert read_file(path, columns, IO="sqlite").rows == [("a", 4)]
    (warning,) = write(tmp_path, "s:symbol n:float", [("a", 0.5)], IO="sqlite")
    as_souffle_writes(path, 5)
    assert read_file(path, "s:symbol n:float", IO="sqlite").codes == [warning.code]


def test_a_null_float_of_an_earlier_release_is_nan(tmp_path):
    with closing(sqlite3.connect(tmp_path / "d")) as database:
        database.executescript("CREATE TABLE r (x REAL); INSERT INTO r VALUES (NULL)")
    assert repr(read_file(tmp_path / "d", "x:float", IO="sqlite").rows) == "[(nan,)]"


def test_a_windows_share(tmp_path):
    assert read_only_uri(PureWindowsPath(r"\\host\x\a b.db")) == "file:////host/x/a%20b.db?mode=ro"
    assert read_only_uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db?mode=ro"
    assert file_name({"IO": "sqlite", "filename": "file://host/x/a.db"}) == "//host/x/a.db"
