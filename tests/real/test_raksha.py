"""Raksha's fact tests, whose facts stand in their programs, against Soufflé."""

import subprocess

import pytest

from tests.real.codebases import checkout
from tests.real.oracles import differences, outputs, tool
from whydl.cli import execute
from whydl.program import load_program

MACRO = "ALL_PRINCIPALS_OWN_ALL_TAGS"
# These hold the numbers of `autoinc` or the order of `ord`, which are left open.
NUMBERED = ("allTestsAndCaseNum", "orderedPredecessors")


@pytest.fixture
def programs(monkeypatch):
    monkeypatch.chdir(root := checkout("raksha"))
    found = sorted(root.glob("src/analysis/souffle/tests/arcs_fact_tests/*.dl"))
    assert len(found) > 30
    return [path for path in found if not path.stem.endswith("_helper")]


def test_each_fact_test_checks_with_no_error(programs):
    for program in programs:
        assert execute(["check", str(program), "-M", f"{MACRO}=1", "--level", "error"]) == 0


def test_each_relation_of_each_fact_test_has_souffles_rows(programs, tmp_path):
    differing = {}
    for program in programs:
        main, ours, theirs = (tmp_path / f"{program.stem}{end}" for end in (".dl", "", "-souffle"))
        text = f'#define {MACRO} 1\n#include "{program}"\n'
        relations = load_program(str(main), text).relations
        names = [name for name, each in relations.items() if not each.on_demand]
        main.write_text(
            text + "".join(f".output {name}\n" for name in names if name not in NUMBERED)
        )
        theirs.mkdir()
        subprocess.run([tool("souffle"), main, "-D", theirs], check=True, capture_output=True)
        assert execute(["run", str(main), "-D", str(ours)]) == 0
        if found := differences(outputs(ours), outputs(theirs)):
            differing[program.stem] = found
    assert not differing, differing
