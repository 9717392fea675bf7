import pytest

from tests.souffle.conformance import CHECKOUT, DIFFERENCES, cases, judge

pytestmark = pytest.mark.skipif(
    not CHECKOUT, reason="set WHYDL_SOUFFLE_CHECKOUT to a checkout of Soufflé"
)


@pytest.mark.parametrize("case", list(cases(CHECKOUT)) if CHECKOUT else [], ids=lambda c: c.name)
def test_a_case_of_souffles_own_gives_its_rows(case):
    verdict, detail = judge(case)
    assert not verdict.isupper(), detail
    assert (verdict == "documented difference") == (case.name in DIFFERENCES)
