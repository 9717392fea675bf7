"""The benchmark of lost facts runs without outside data."""

import random
from itertools import islice

from benchmarks.missing_facts import Analysis


def test_most_lost_facts_of_a_generated_analysis_are_named_and_each_repair_is_confirmed():
    analysis = Analysis("compliance", 1)
    cases = islice(analysis.cases(random.Random(1)), 8)
    outcomes = [analysis.measure(*case, show=False) for case in cases]
    assert sum(each.named for each in outcomes) >= 6
    assert all(each.repairs == each.confirmed > 0 for each in outcomes)
