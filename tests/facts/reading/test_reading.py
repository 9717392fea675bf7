import csv
import gzip
import io
import math
import random
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import psutil
import pytest

from tests.facts.helpers import DIRECTIVE, program_of, read_file
from whydl.base.budget import Budget, Stopped
from whydl.base.interning import Interner
from whydl.base.values import Branch
from whydl.facts import FactSource
from whydl.facts.reading import chunks, delimited
from whydl.facts.reading.reader import read_source
from whydl.problems import Span, WhydlError

EDGE = "from:number to:number"


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("number", "-9223372036854775808", -(2**63)),
        ("number", "999999999999999999", 10**18 - 1),
        ("number", " +007", 7),
        ("unsigned", "18446744073709551615", 2**64 - 1),
        ("unsigned", "0xfF", 255),
        ("unsigned", "0b101", 5),
        ("float", "-.5e1", -5.0),
        ("float", "-inf", -math.inf),
        ("float", "0x1p-1", 0.5),
        ("symbol", "\x0c\x0b\x85\u2028😀", "\x0c\x0b\x85\u2028😀"),
        ("Pair", "[1,  a b]", (1, "a b")),
        ("Pair", r'[ -1 , "a, \"]" ]', (-1, 'a, "]')),
        ("List", "[1, [2, nil]]", (1, (2, None))),
        ("Tree", "$Node($Leaf, a], 1.5)", Branch("Node", (Branch("Leaf", ()), "a]", 1.5))),
    ],
)
def test_values(read, kind, text, value):
    result = read(f"1\t{text}\n" * 2, f"id:number value:{kind}")
    assert (result.rows, result.problems) == ([(1, value)] * 2, [])


def test_a_textbook_field_is_a_number_only_as_a_number_is_written(read):
    numbers = [0, -1, 12, 2**62, -(2**63), 10**17]
    symbols = ["-0", "007", "+1", "1.0", "-", "1e3", "٣", "a1", str(2**63)]
    result = read("".join(f"0\t{value}\n" for value in numbers + symbols), 2)
    assert [value for _, value in result.rows] == numbers + symbols
    assert result.codes == ["symbol-lookalike", "suspected-value"]


def test_a_long_list_is_read_without_recursion(tmp_path):
    path = tmp_path / "r.facts"
    path.write_text("[1, " * 5000 + "nil" + "]" * 5000)
    source = FactSource(str(path), {}, DIRECTIVE)
    rows = read_source(source, program_of("list:List"), "r", Interner(), Budget())
    assert rows.columns[0].tolist() == [5000]


@pytest.mark.parametrize(("data", "size"), [("", 0), ("()\n", 1), ("()", 1)])
def test_a_relation_with_no_columns(read, data, size):
    assert read(data, "").rows == read(data, 0).rows == [()] * size


@pytest.mark.parametrize(
    ("data", "parameters"),
    [
        ("1 :: 2\n3 :: 4\n", {"delimiter": " :: "}),
        ("1\t2\n3\t4\n", {"delimiter": "\\t"}),
        ("9\t9\n1\t2\n3\t4\n", {"headers": "true"}),
        ("2\tx\t1\n4\ty\t3\n", {"columns": "2:0"}),
        ('"1",2\n3,"4"\n', {"rfc4180": "true"}),
    ],
)
def test_parameters(read, data, parameters):
    result = read(data, EDGE, **parameters)
    assert (result.rows, result.problems) == ([(1, 2), (3, 4)], [])


def test_a_comma_inside_a_record_is_no_delimiter(read):
    assert read("[1, a],2\n", "p:Pair n:number", delimiter=",").rows == [((1, "a"), 2)]


def test_unsaved_text_is_read_in_place_of_the_file(read):
    assert read("1\t2\n", EDGE, text="\ufeff3\t4\r\n").rows == [(3, 4)]


@pytest.mark.parametrize(
    ("data", "code", "place", "message"),
    [
        ("1\t2\n3\n", "row-width", (2, 1), "r has 2 columns, but this row has 1"),
        ("1\t2\n3\t4\t5\n", "row-width", (2, 1), "r has 2 columns, but this row has 3"),
        ("1\t2\t3\n4\t5\n", "row-width", (1, 1), "r has 2 columns, but this row has 3"),
        ("1\t2\t\n3\t4\t5\n", "row-width", (2, 1), "r has 2 columns, but this row has 3"),
        ("1\n2\t3\n", "row-width", (1, 1), "r has 2 columns, but this row has 1"),
        ("1\t2\n\n30\tfour\n", "bad-value", (3, 4), "column to of r is of type number, but"),
        ("one\t2\n3\t4\n", "bad-value", (1, 1), 'this row has "one"'),
        ("1\t9223372036854775808\n", "bad-value", (1, 3), "64 bits"),
        ("1\t" + "9" * 5000, "bad-value", (1, 3), "64 bits"),
        ("1\t\x1b[2J\n", "bad-value", (1, 3), '"\\u001b[2J"'),
    ],
)
def test_a_bad_row_is_located(refusal, tmp_path, data, code, place, message):
    problem = refusal(data, EDGE)
    assert (problem.code, problem.span[1:3], problem.related) == (code, place, DIRECTIVE)
    assert problem.span.file == str(tmp_path / "r.facts")
    assert message in problem.message


@pytest.mark.parametrize("data", ['a,b\n"c,d\ne,f\n', 'a,b\n"c"d,e\n'])
def test_a_bad_quote_is_located(refusal, data):
    problem = refusal(data, "a:symbol b:symbol", rfc4180="true")
    assert (problem.code, problem.span.line) == ("bad-quote", 2)


def test_a_file_that_is_gone_is_an_error(tmp_path):
    with pytest.raises(WhydlError, match="cannot read this file"):
        read_file(tmp_path / "gone.facts", EDGE)


def test_columns_are_narrow_until_a_value_needs_more(tmp_path):
    path = tmp_path / "r.facts"
    path.write_text("".join(f"{n}\t{n}\n" for n in range(100_000)) + f"1\t{2**31}\n")
    rows = read_source(
        FactSource(str(path), {}, DIRECTIVE), program_of(EDGE), "r", Interner(), Budget()
    )
    assert [column.dtype for column in rows.columns] == [np.int32, np.int64]
    assert rows.columns[1].tolist() == [*range(100_000), 2**31]
    assert (rows.line(100_000), len(rows.jump_rows)) == (100_001, 1)


def test_a_row_just_under_the_limit_is_read(read):
    assert len(read("a" * (16 << 20) + "\n", "a:symbol").rows[0][0]) == 16 << 20


@pytest.mark.parametrize("start", [b"a\nb\n", b'a\nb\n"'])
def test_an_endless_row_is_refused_without_being_held(tmp_path, start):
    path = tmp_path / "r.facts"
    filling = b"x" * 1023 + (b"\n" if start.endswith(b'"') else b"x")
    path.write_bytes(gzip.compress(start) + gzip.compress(filling * 1024) * 2000)
    tracemalloc.start()
    with pytest.raises(WhydlError, match="16 MB") as caught:
        read_file(path, "a:symbol", rfc4180="true")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert caught.value.problems[0].span.line == 3
    assert peak < 150 << 20


def test_reading_stops_at_the_limits(read):
    endless = gzip.compress(b"1\t2\n" * (1 << 20)) * 2000
    with pytest.raises(Stopped, match=r"time limit while reading .*r\.facts"):
        read(endless, EDGE, budget=Budget(timeout=0.1))
    with pytest.raises(Stopped, match="memory limit"):
        read(endless, EDGE, budget=Budget(20, psutil.Process().memory_info().rss + (20 << 20)))


def database(tmp_path, script):
    path = tmp_path / "a #1?.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
    return path


def test_sqlite(tmp_path):
    path = database(
        tmp_path, """CREATE TABLE "x""y" (a, b); INSERT INTO "x""y" VALUES (1, 2), ('é', '4')"""
    )
    assert read_file(path, "a:symbol b:float", IO="sqlite", name='x"y').rows == [("1", 2), ("é", 4)]
    with pytest.raises(WhydlError, match='row 2 of the table has "é"'):
        read_file(path, EDGE, IO="sqlite", name='x"y')
    with pytest.raises(WhydlError, match="no such table"):
        read_file(path, EDGE, IO="sqlite")


def test_an_endless_view_stops_at_the_time_limit(tmp_path):
    endless = "WITH RECURSIVE n(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM n) SELECT max(x) FROM n"
    path = database(tmp_path, f"CREATE VIEW r AS {endless}")
    with pytest.raises(Stopped):
        read_file(path, "x:number", Budget(timeout=0.1), IO="sqlite")


def test_json(read, refusal):
    result = read("[\n[1, [2, null]],\n\n [3, null] ]", "n:number l:List", IO="jsonfile")
    assert (result.rows, result.lines) == ([(1, (2, None)), (3, None)], [2, 4])
    assert read('[{"to": 2, "from": 1}]', EDGE, IO="jsonfile").rows == [(1, 2)]
    assert refusal('[[1, 2],\n\n[1, "2"]]', EDGE, IO="jsonfile").span[1:] == Span.at("", 3)[1:]
    assert refusal("[[1, 2],\n[1", EDGE, IO="jsonfile").span.line == 2


PIECES = [*'\t\t\n\n\r ,,;"#[]()$-019a\\é\0', "nil", "1e9", "sep=", "\ufeff", "9" * 19, "0x"]
SAMPLES = [
    (EDGE, "1\t2\n-30\t400000000000\n5\t6\n7\t8\n9\t0\n"),
    (
        "u:unsigned n:number",
        f"0x0\t0xA\n0x1f\t{-(2**63)}\n{2**64 - 1}\t7\n{2**64 - 1:#x}\t{2**63 - 1:#x}\n",
    ),
    ("u:unsigned n:number", "0x1\t0x123456789\n0xaB\t0x7\n0x123456789abcdef0\t0xF\n0x0\t0x10\n"),
    ("u:unsigned x:float", "1\t2.5\n3\t-4e1\n5\t6\n7\t.8\n"),
    ("from:symbol to:symbol", "a\tb\nc d\té\ne\tf\ng\th\n"),
    ("name:symbol age:number", 'Name,Age\n"a",1\n"b",2\nc,3\nd,4\n'),
    ("name:symbol age:number", "a;1;\nb;2;\nc;3;\nd;4;\n"),
    ("name:symbol", "a\nb\nc\nd\n"),
    ("l:List t:Tree", '[1, nil]\t$Node($Leaf, "a", 1)\nnil\t$Leaf\nnil\t$Node($Leaf, b, 2)\n'),
    (2, "a 1\n-2 b\n0 10\nc d\n"),
    (3, "a\t1\t0\n-2\tb\t3\n4\t5\t6\n"),
    (0, "()\n"),
]
PARAMETERS = [{}] * 6 + [
    {"rfc4180": "true"},
    {"delimiter": ","},
    {"delimiter": "\t\t"},
    {"headers": "true"},
    {"columns": "2:0:1"},
    {"comment": "#"},
]


def mutated(text, rng):
    data = bytearray(text.encode())
    for _ in range(rng.randint(0, 3)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice(PIECES).encode() if rng.random() < 0.9 else rng.randbytes(1)
        data[at : at + rng.choice([0, 0, 1, 2])] = piece * rng.choice([0, 1, 1, 1, 2])
    return bytes(data)


def outcome(read, *arguments, **parameters):
    try:
        result = read(*arguments, **parameters)
    except WhydlError as error:
        assert error.problems[0].span.line >= 1
        return error.problems
    return repr(result.rows), result.lines


@pytest.mark.parametrize("seed", range(10))
def test_mutated_files_never_crash_and_read_the_same_in_bulk_as_row_by_row(read, monkeypatch, seed):
    rng = random.Random(seed)
    for _ in range(300):
        columns, text = rng.choice(SAMPLES)
        case = (mutated(text, rng), columns, rng.choice(["r.facts", "r.csv"]))
        parameters = rng.choice(PARAMETERS)
        in_bulk = outcome(read, *case, **parameters)
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "read_regular", lambda *_: None)
            assert outcome(read, *case, **parameters) == in_bulk, (case, parameters)


@pytest.mark.parametrize("seed", range(20))
def test_what_pythons_csv_module_writes_is_read_back_in_any_size_of_chunk(read, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", rng.choice([1, 7, 64, 1000]))
    alphabet = rng.choice(["ab", 'ab,"\né😀 '])
    rows = [
        (
            "".join(rng.choices(alphabet, k=rng.randrange(5))),
            rng.randint(-(10 ** rng.randrange(19)), 10 ** rng.randrange(19)),
            rng.uniform(-1, 1) * 10 ** rng.randrange(30),
        )
        for _ in range(100)
    ]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
    csv.writer(text, quoting=quoting).writerows(rows)
    result = read(text.getvalue(), "s:symbol n:number x:float", rfc4180="true")
    assert result.rows == rows
    breaks = np.cumsum([0] + [1 + row[0].count("\n") for row in rows[:-1]])
    assert result.lines == (breaks + 1).tolist()
