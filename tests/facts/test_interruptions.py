"""Reading and writing while time runs out, the file changes, or the process is told to end."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import whydl
from tests.facts.helpers import read_file
from whydl.base.budget import Budget, Stopped
from whydl.facts.reading import chunks, json_files, reader, sqlite, vectorised
from whydl.problems import WhydlError


class Scripted(Budget):
    """A budget that calls `act` with the number of each check."""

    def __init__(self, act):
        super().__init__()
        self._act, self._checks = act, 0

    def check(self, activity=None):
        self._checks += 1
        self._act(self._checks)
        super().check(activity)


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 400)
    monkeypatch.setattr(chunks, "_PIECE_BYTES", 100)
    monkeypatch.setattr(vectorised, "_TEXTS_IN_A_STEP", 10)
    monkeypatch.setattr(json_files, "_BATCH_ROWS", 10)
    monkeypatch.setattr(sqlite, "_BATCH_ROWS", 10)
    monkeypatch.setattr(reader, "_SECONDS_TO_SETTLE", 0)


def as_database(path, rows):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE r (p)")
        database.executemany("INSERT INTO r VALUES (?)", ([f"[{n}, {s}]"] for n, s in rows))


WRITERS = {
    "": lambda path, rows: path.write_text("".join(f"[{n}, {s}]\n" for n, s in rows)),
    ", rfc4180=true": lambda path, rows: path.write_text(
        "".join(f'"[{n}, {s}]"\n' for n, s in rows)
    ),
    ', encoding="utf-16"': lambda path, rows: path.write_text(
        "".join(f"[{n}, {s}]\n" for n, s in rows), "utf-16"
    ),
    ", IO=jsonfile": lambda path, rows: path.write_text(json.dumps([[row] for row in rows])),
    ", IO=sqlite": as_database,
}


@pytest.mark.parametrize("parameters", WRITERS)
def test_a_question_that_is_asked_again_carries_on_reading(tmp_path, parameters):
    rows = [(n, f"s{n}") for n in range(1000)]
    WRITERS[parameters](tmp_path / "r.facts", rows)
    program = (
        f'.type P = [n: number, s: symbol] .decl r(p: P) .input r(filename="r.facts"{parameters})'
    )
    model, stops = whydl.loads(program, tmp_path, lazy=True), 0
    for _ in range(100):
        budget = Scripted(lambda checks: checks > 20 and budget.cancel())  # noqa: B023
        try:
            model.evaluate(budget)
            break
        except Stopped:
            stops += 1
    assert 2 < stops < 100
    assert sorted(fact.values[0] for fact in model.answers("r")) == rows


@pytest.mark.parametrize("size", [5000, 10, 9000, 0])
def test_a_file_that_changes_is_read_again(tmp_path, size):
    path, later = tmp_path / "r.facts", "2\n" * size
    path.write_text("1\n" * 5000)
    os.utime(path, (0, 0))
    budget = Scripted(lambda checks: checks == 4 and path.write_text(later))
    assert read_file(path, "s:symbol", budget).rows == [(each,) for each in later.split()]


def test_a_row_that_a_change_has_torn_is_no_error(tmp_path):
    path = tmp_path / "r.facts"
    path.write_text("1\t1\n" * 5000)
    budget = Scripted(lambda checks: checks == 4 and path.write_text("22\t222\n" * 5000))
    assert read_file(path, "a:number b:number", budget).rows == [(22, 222)] * 5000


def test_a_file_that_keeps_changing_is_refused(tmp_path):
    path = tmp_path / "r.facts"
    path.write_text("1\n")
    with pytest.raises(WhydlError, match="changed each time"):
        read_file(path, "n:number", Scripted(lambda checks: path.write_text("1\n" * checks)))


# Sends the signal to its own process once some rows are written.
ENDED_WHILE_WRITING = """
import os, signal, sys
from whydl.base.budget import Budget
from whydl.cli import execute

def check(self, activity=None):
    if len(os.listdir("out")) > 1:
        signal.raise_signal(int(sys.argv[1]))

signal.signal(int(sys.argv[1]), signal.SIG_DFL)
Budget.check = check
execute(["run", "p.dl", "-D", "out"])
"""


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "kind"), [("SIGTERM", "file"), ("SIGHUP", "sqlite")])
def test_a_signal_leaves_the_old_output_and_nothing_else(tmp_path, name, kind):
    (tmp_path / "out").mkdir()
    as_database(tmp_path / "out" / "r", [(1, "a")])
    old = (tmp_path / "out" / "r").read_bytes()
    output = f'.output r(IO={kind}, filename="r")'
    (tmp_path / "p.dl").write_text(f".decl r(n: number) r(n) :- n = range(0, 70000). {output}")
    command = [
        sys.executable,
        "-c",
        ENDED_WHILE_WRITING,
        str(number := getattr(signal, name).value),
    ]
    assert subprocess.run(command, cwd=tmp_path, timeout=120).returncode == -number
    assert [(each.name, each.read_bytes()) for each in (tmp_path / "out").iterdir()] == [("r", old)]
