"""Each `cases/*/NAME.dl` is run, and `NAME.out` has its problems and then its answers.

A new case is a new pair of files.
"""

import re
from pathlib import Path

import pytest

from whydl.cli import execute

CASES = sorted((Path(__file__).parent / "cases").glob("*/*.dl"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.parent.name}/{case.stem}")
def test_a_program_gives_its_expected_output(case, capsys, monkeypatch):
    monkeypatch.chdir(case.parent)
    status = execute(["run", case.name])
    printed = capsys.readouterr()
    problems = [line for line in printed.err.splitlines() if re.search(r" \[[a-z-]+\]$", line)]
    expected = case.with_suffix(".out").read_text(encoding="utf-8")
    assert problems + printed.out.splitlines() == expected.splitlines()
    assert status == (2 if ": error: " in expected else 0)
