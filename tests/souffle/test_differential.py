import pytest

from tests.souffle.differential import SOUFFLE, verdicts


@pytest.mark.skipif(not SOUFFLE, reason="SOUFFLE names no executable")
def test_generated_programs_give_souffles_rows_or_a_warning():
    found = [(seed, *each) for seed in range(30) for each in verdicts(seed)]
    assert [each for each in found if each[2].isupper()] == []
    assert sum(each[2] == "same rows" for each in found) > len(found) / 2
