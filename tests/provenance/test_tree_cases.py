"""The small programs whose supports are known in all four classes."""

import json
from pathlib import Path

import pytest

import whydl
from tests.proof_oracle import CLASSES, minimal

CASES = Path(__file__).parent.parent / "cases" / "trees"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def family(case, trees):
    return {frozenset(support) for support in EXPECTED[case][trees]}


@pytest.mark.parametrize("case", EXPECTED)
@pytest.mark.parametrize("trees", CLASSES)
def test_a_case_gives_exactly_its_supports(case, trees):
    model, fact = whydl.load(CASES / f"{case}.dl"), EXPECTED[case]["fact"]

    def listed(**options):
        explanation = model.why(fact, trees=trees, **options)
        supports = [frozenset(map(str, support.facts)) for support in explanation]
        assert explanation.complete and len(set(supports)) == len(supports)
        return supports

    expected = family(case, trees)
    assert set(listed()) == set(listed(method="sat")) == set(listed(smallest=True)) == expected
    assert set(listed(minimal=True)) == minimal(expected)
    assert list(map(len, listed(smallest=True))) == sorted(map(len, expected))
    for candidate in family(case, "any"):
        assert model.is_support(fact, candidate, trees=trees).is_support == (candidate in expected)


def test_the_example_in_the_docs_is_right():
    page = (CASES.parents[2] / "docs" / "provenance.md").read_text(encoding="utf-8")
    program, _, rest = page.partition("```prolog\n")[2].partition("```")
    model = whydl.loads(program)
    lines = rest.strip().partition("\n\n")[0].splitlines()
    header, _, *sets, counts = ([cell.strip(" `") for cell in ln.split("|")[1:6]] for ln in lines)
    assert set(header[1:]) == set(CLASSES) and sets
    for column, trees in enumerate(header[1:], 1):
        assert len(list(model.why("a(d)", trees=trees))) == int(counts[column])
        for row in sets:
            verdict = model.is_support("a(d)", row[0].split(), trees=trees)
            assert verdict.is_support == (row[column] == "yes")
