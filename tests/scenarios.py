"""The paper's scenarios, whose data lives outside the project."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SCENARIOS = Path(os.environ.get("WHYDL_SCENARIOS", ROOT.parent / "shared" / "scenarios"))

needs_scenarios = pytest.mark.skipif(
    not (SCENARIOS / "expected.json").exists(),
    reason="the scenarios' data is not part of the project; set WHYDL_SCENARIOS to its folder",
)


def expected():
    """The expected results of each stored data set, by names such as "galen/50"."""
    if not (SCENARIOS / "expected.json").exists():
        return {}
    everything = json.loads((SCENARIOS / "expected.json").read_text())
    return {name: entry for name, entry in everything.items() if "/" in name}


def program_of(data_set):
    scenario = data_set.split("/")[0]
    return SCENARIOS / scenario / f"{scenario}.dl"
