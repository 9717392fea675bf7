import hashlib

import pytest

from tests.scenarios import SCENARIOS, expected, needs_scenarios, program_of
from whydl.cli import execute


@needs_scenarios
@pytest.mark.parametrize("data_set", expected())
def test_the_answers_are_souffles(data_set, tmp_path):
    arguments = ["run", program_of(data_set), "-F", SCENARIOS / data_set, "-D", tmp_path]
    assert execute(list(map(str, arguments))) == 0
    for relation, wanted in expected()[data_set]["answers"].items():
        rows = sorted((tmp_path / f"{relation}.csv").read_bytes().splitlines())
        digest = hashlib.sha256(b"\n".join(rows) + b"\n").hexdigest()[:16]
        assert {"rows": len(rows), "sha256": digest} == wanted
