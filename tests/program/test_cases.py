"""Each `NAME.dl` under `cases/` is run, and `NAME.out` has its problems and then its answers.

A new case is a new pair of files.
"""

import re
from pathlib import Path

import pytest

from whydl.cli import execute

FOLDER = Path(__file__).parent / "cases"
CASES = sorted(out.with_suffix(".dl") for out in FOLDER.rglob("*.out"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.relative_to(FOLDER).as_posix())
def test_a_program_gives_its_expected_output(case, capsys, monkeypatch):
    monkeypatch.chdir(case.parent)
    status = execute(["run", case.name])
    printed = capsys.readouterr()
    problems = [line for line in printed.err.splitlines() if re.search(r" \[[a-z-]+\]$", line)]
    expected = case.with_suffix(".out").read_text(encoding="utf-8")
    assert problems + printed.out.splitlines() == expected.splitlines()
    assert status == (2 if ": error: " in expected else 0)
