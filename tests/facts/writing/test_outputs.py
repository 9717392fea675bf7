import gzip
import io
import json
import os
import random

import pytest

from tests.facts.helpers import program_of, read_file
from whydl.base.budget import Budget, Stopped
from whydl.base.interning import Interner
from whydl.base.symbols import PackedSymbols
from whydl.base.values import Branch, format_fact
from whydl.cli import execute
from whydl.facts.reading.from_python import encode_rows
from whydl.facts.writing.formatting import format_facts
from whydl.facts.writing.outputs import check_outputs, write_outputs
from whydl.problems import WhydlError

PEOPLE = "name:symbol age:number"
ROWS = [("ann", 1), ("b,ö", -20)]


def write(folder, columns, rows, *outputs, budget=None, stdout=None):
    program, interner = program_of(columns, outputs or [{}]), Interner()
    table = encode_rows(rows, program, "r", interner)
    stdout = stdout or io.BytesIO()
    tables = {"r": (table.size, table.columns)}
    write_outputs(program, tables, interner, str(folder), stdout, budget or Budget())
    return stdout.getvalue().decode()


@pytest.mark.parametrize(
    ("parameters", "file", "text"),
    [
        ({}, "r.csv", "ann\t1\nb,ö\t-20\n"),
        ({"filename": "a/b.txt", "delimiter": ", "}, "a/b.txt", "ann, 1\nb,ö, -20\n"),
        ({"name": "s", "headers": "true"}, "s.csv", "name\tage\nann\t1\nb,ö\t-20\n"),
        ({"rfc4180": "true"}, "r.csv", '"ann",1\n"b,ö",-20\n'),
        ({"compress": "true"}, "r.csv.gz", "ann\t1\nb,ö\t-20\n"),
        ({"IO": "jsonfile"}, "r.json", '[["ann", 1],\n["b,ö", -20]]\n'),
    ],
)
def test_files(tmp_path, parameters, file, text):
    assert write(tmp_path / "out", PEOPLE, ROWS, parameters) == ""
    data = (tmp_path / "out" / file).read_bytes()
    assert (gzip.decompress(data) if file.endswith(".gz") else data).decode() == text
    assert len(os.listdir(tmp_path / "out")) == 1


def test_standard_output(tmp_path):
    table = "---------------\nr\n{}===============\nann\t1\n===============\n"
    assert write(tmp_path, PEOPLE, ROWS[:1], {"IO": "stdout"}) == table.format("")
    assert write("-", PEOPLE, ROWS[:1]) == table.format("name\tage\n")
    assert write(tmp_path, PEOPLE, ROWS, {"IO": "stdoutprintsize"}) == "r\t2\n"
    objects = {"IO": "json", "format": "object"}
    assert write(tmp_path, PEOPLE, ROWS[:1], objects) == '[{"name": "ann", "age": 1}]\n'
    assert not os.listdir(tmp_path)


def test_a_terminal_gets_no_control_characters():
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    assert "\\u001b[2J\t1\n" in write("-", PEOPLE, [("\x1b[2J", 1)], stdout=Terminal())


@pytest.mark.parametrize(
    ("columns", "rows", "text"),
    [
        ("", [()], "()\n"),
        ("", [], ""),
        ("a:symbol", [("",)], "\n"),
        ("a:float b:float c:unsigned", [(2.0, 0.1, 2**64 - 1)], "2\t0.1\t18446744073709551615\n"),
        ("a:List b:Pair", [((1, None), (2, "a b"))], "[1, nil]\t[2, a b]\n"),
        ("a:Tree", [(Branch("Node", (Branch("Leaf", ()), "x", 1.0)),)], "$Node($Leaf, x, 1)\n"),
    ],
)
def test_values_are_written_as_they_are_read(tmp_path, columns, rows, text):
    write(tmp_path, columns, rows, {}, {"IO": "sqlite"}, {"filename": "q", "rfc4180": "true"})
    assert (tmp_path / "r.csv").read_text() == text
    assert read_file(tmp_path / "r.sqlite", columns, IO="sqlite").rows == rows
    assert read_file(tmp_path / "q", columns, rfc4180="true").rows == rows


def test_a_table_is_replaced_and_the_others_are_kept(tmp_path):
    write(tmp_path, PEOPLE, ROWS, *({"IO": "sqlite", "dbname": "d", "name": n} for n in "ab"))
    write(tmp_path, "n:number", [(5,)], {"IO": "sqlite", "filename": "file:./d", "name": "a"})
    assert read_file(tmp_path / "d", "n:number", IO="sqlite", name="a").rows == [(5,)]
    assert read_file(tmp_path / "d", PEOPLE, IO="sqlite", name="b").rows == ROWS


@pytest.mark.parametrize(
    "parameters",
    [
        {"filename": "../r.csv"},
        {"filename": "a/../../out-2/r.csv"},
        {"filename": "link/r.csv"},
        {"filename": "ABSOLUTE"},
        {"filename": "."},
        {"name": "../r"},
        {"IO": "sqlite", "dbname": "../r"},
        {"IO": "sqlite", "filename": "file:%2e%2e/r?mode=rwc"},
    ],
)
def test_a_name_that_leaves_the_folder_is_refused(tmp_path, parameters):
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "link").symlink_to(tmp_path)
    parameters = {k: v.replace("ABSOLUTE", str(tmp_path / "r")) for k, v in parameters.items()}
    (problem,) = check_outputs(program_of(PEOPLE, [parameters]), str(folder))
    assert problem.code == "output-escapes"
    with pytest.raises(WhydlError):
        write(folder, PEOPLE, ROWS, parameters)
    assert os.listdir(tmp_path) == ["out"]


def test_a_stopped_write_leaves_the_old_file(tmp_path):
    class Short(Budget):
        def check(self, activity=None):
            if len(os.listdir(tmp_path)) > 1:
                raise Stopped("timeout")

    (tmp_path / "r.csv").write_text("old")
    with pytest.raises(Stopped):
        write(tmp_path, PEOPLE, ROWS, budget=Short())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_that_cannot_be_written_is_an_error(tmp_path):
    (tmp_path / "r.csv").mkdir()
    with pytest.raises(WhydlError, match="cannot write"):
        write(tmp_path, PEOPLE, ROWS)


@pytest.mark.parametrize("seed", range(24))
def test_bulk_formatting_agrees_with_formatting_one_fact(tmp_path, seed):
    rng = random.Random(seed)
    digits, alphabet = rng.choice([1, 4, 5, 9, 10, 18]), rng.choice(["ab1", 'a"\\é\x01 '])

    def number():
        return rng.randint(0, 10 ** rng.randint(0, digits)) * rng.choice([1, 1 - seed % 2 * 2])

    def symbol():
        return "".join(rng.choices(alphabet, k=rng.randrange(20)))

    textbook = seed % 3 == 0
    rows = [(number(), symbol(), abs(number())) for _ in range(700)]
    if seed % 4 == 1:
        rows.append((-(2**63), "x" * 20_000, 2**63 - 1 if textbook else 2**64 - 1))
    program = program_of(3 if textbook else "a:number b:symbol c:unsigned")
    interner = Interner()
    if seed % 5 < 3:
        interner._symbols = PackedSymbols([])
    table = encode_rows(rows, program, "r", interner)
    kinds = program.relations["r"].kinds
    text = b"".join(format_facts("r", table.size, table.columns, kinds, program.dialect, interner))
    assert text.decode() == "".join(f"{format_fact('r', row, program.dialect)}\n" for row in rows)
    tables = {"r": (table.size, table.columns)}
    write_outputs(program, tables, interner, str(tmp_path), io.BytesIO(), Budget())
    expected = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    assert (tmp_path / "r.csv").read_bytes().decode() == expected


def test_records_as_json_objects_are_read_and_written(tmp_path):
    (tmp_path / "r.json").write_text('[{"l": {"tail": ["b", null], "head": "a"}, "n": 1}]')
    (tmp_path / "main.dl").write_text(
        ".type L = [head: symbol, tail: L] .decl r(n: number, l: L)\n"
        ".input r(IO=jsonfile) .output r(IO=jsonfile, format=object)"
    )
    assert execute(["run", str(tmp_path / "main.dl"), "-D", str(tmp_path / "out")]) == 0
    assert json.loads((tmp_path / "out" / "r.json").read_text()) == [
        {"n": 1, "l": {"head": "a", "tail": {"head": "b", "tail": None}}}
    ]
