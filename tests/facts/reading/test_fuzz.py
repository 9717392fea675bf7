"""Whatever the bytes, a reader gives rows or an error with a place, and does so soon."""

import gzip
import random
import sqlite3
from contextlib import closing

import pytest

from tests.facts.helpers import DIRECTIVE, program_of, read_file
from whydl.facts.parameters import check_parameters
from whydl.problems import WhydlError, errors

COLUMNS = [1, 3, "", "a:symbol", "a:symbol b:number", "a:float b:unsigned", "a:Pair b:Tree"]
TEXTS = [
    "a\tb\nx\t1\ny\t-2\nTotal\t3\n",
    'sep=;\n```\n# c\n"a";"b"\n;kg\n"x\n""y";1.0\nz;2,5\n```\n',
    "1.5,1E+03\ninf,0x1f\n",
    '[1, "a"],$Node($Leaf, b, 2)\nnil,$Leaf\n',
    '[{"a": "x", "b": 1.0, "c": null},\n["y", 2], [[1, "a"], {}]]',
]
PIECES = [
    *(bytes([byte]) for byte in b"\t\n\r ,;|\"\\[](){}$#-.0e:'\0\x1a\x1f\xff\xc3"),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"9" * 5000, b"[" * 2000, b"1e999", b"NaN", b"\\ud800", b"```"),
]
PARAMETERS = {
    "delimiter": [",", " ", ", ", "é", '"', "1"],
    "headers": ["true", "false"],
    "rfc4180": ["true", "false"],
    "spreadsheet": ["true"],
    "columns": ["1:0", "1:2:3", "7"],
    "comment": ["", "#", "x"],
    "encoding": ["utf-16", "cp1251", "utf-7", "hex", "unicode_escape"],
    "IO": ["jsonfile"],
}


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randrange(5)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 0, 1, 6])] = rng.choice([b"", data[:9], *PIECES])
    return bytes(data)


def check(path, columns, parameters):
    try:
        found = read_file(path, columns, **parameters)
    except WhydlError as error:
        assert all(problem.span.line >= 1 for problem in error.problems)
    else:
        assert found.lines == sorted(found.lines) and not errors(found.problems)


@pytest.mark.filterwarnings("ignore:invalid escape")
@pytest.mark.parametrize("seed", range(4))
def test_text_files(tmp_path, seed):
    rng = random.Random(seed)
    for _ in range(250):
        text, columns = rng.choice(TEXTS), rng.choice(COLUMNS)
        data = mutated(rng, text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
        if rng.random() < 0.05:
            data = mutated(rng, gzip.compress(data, mtime=0))
        parameters = {k: rng.choice(v) for k, v in PARAMETERS.items() if rng.random() < 0.15}
        if text.startswith("[{"):
            parameters["IO"] = "jsonfile"
        arity = len(program_of(columns).relations["r"].types)
        if not errors(check_parameters(".input", parameters, arity, DIRECTIVE)):
            path = tmp_path / rng.choice(["r.facts", "r.csv"])
            path.write_bytes(data)
            check(path, columns, parameters)


def test_databases(tmp_path):
    rng, path = random.Random(0), tmp_path / "r.sqlite"
    cells = [None, 1, -1, 2.5, 1e300, "x", "[1, a]", b"\xff\0"]
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            "PRAGMA page_size = 512; CREATE TABLE _r (a, b); CREATE TABLE __SymbolTable (id);"
            "CREATE VIEW r AS SELECT * FROM _r"
        )
        database.executemany("INSERT INTO _r VALUES (?, ?)", zip(cells, cells[::-1], strict=True))
    whole = path.read_bytes()
    for _ in range(150):
        data = bytearray(whole)
        for _ in range(rng.randrange(8)):
            data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data)
        check(path, rng.choice(COLUMNS), {"IO": "sqlite"})
