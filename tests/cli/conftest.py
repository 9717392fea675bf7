import json
from typing import NamedTuple

import pytest

from whydl.cli import execute

REACH = """\
.decl edge(from: number, to: number)
.input edge
.decl path(from: number, to: number)
.output path

path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, holding reach.dl over a diamond from 1 to 4."""
    (tmp_path / "reach.dl").write_text(REACH)
    (tmp_path / "edge.facts").write_text("1\t2\n1\t3\n2\t4\n3\t4\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def whydl(folder, capsys, monkeypatch):
    """Runs a command in this process, after writing `files` into the working folder."""
    monkeypatch.setenv("WHYDL_DEBUG", "1")

    def run(*arguments, files=None):
        for name, content in (files or {}).items():
            (folder / name).write_text(content, encoding="utf-8")
        try:
            status = execute(arguments)
        except SystemExit as exit_:
            status = exit_.code
        return Result(status, *capsys.readouterr())

    return run
