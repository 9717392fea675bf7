"""Whatever is printed parses back to the same meaning."""

import os

import pytest

import whydl
from tests.program.random_rules import VALUES, RandomRule
from whydl.base.values import Dialect
from whydl.program.ir.printer import Phrases

SEEDS = range(int(os.environ.get("WHYDL_SEEDS", 80)))


def evaluated(case, rule):
    """The model, or None if the rule ends the run with an undefined value."""
    try:
        return whydl.loads(case.declarations + case.facts + rule, dialect=case.dialect)
    except whydl.WhydlError as error:
        assert {problem.code for problem in error.problems} == {"undefined-value"}, rule
        return None


def conditions(model, answer):
    (support,) = model.why(answer, limit=1)
    return support.proof.node(0).conditions


def holds(model, text):
    """Whether a printed condition holds when it is read back. One with no value does not."""
    # Arithmetic on a symbol that stands in the text is found before evaluation.
    no_value = {"undefined-value"} | (
        {"wrong-type"} if model.program.dialect.bare_symbols else set()
    )
    try:
        return model.holds(text)
    except whydl.WhydlError as error:
        assert {problem.code for problem in error.problems} <= no_value, text
        return False


@pytest.mark.parametrize("dialect", Dialect)
def test_rules_facts_and_conditions_parse_back(dialect):
    checked = 0
    for seed in SEEDS:
        case = RandomRule(seed, dialect)
        if (model := evaluated(case, case.rule)) is None:
            continue
        answers = list(model.answers("h"))
        printed = Phrases({}, dialect).rule(model.program.rules[0])
        again = evaluated(case, printed)
        assert again and list(again.answers("h")) == answers, (case.rule, printed)
        for answer in answers[:3]:
            assert list(model.answers(str(answer))) == [answer], case.rule
            for condition in conditions(model, str(answer)):
                checked += 1
                assert holds(model, condition.text), (case.rule, condition.text)
        wanted = f"h({VALUES[case.kind][seed % 6]})"
        if not model.holds(wanted):
            for attempt in model.why_not(wanted).attempts:
                for finding in attempt.findings:
                    if finding.condition and finding.status in ("holds", "fails", "blocked"):
                        checked += 1
                        expected = finding.status == "holds"
                        assert holds(model, finding.text) == expected, (case.rule, finding.text)
    assert checked > len(SEEDS)


@pytest.mark.parametrize(
    ("program", "answer", "condition"),
    [
        (".decl n, h(x: number) n(-2). h(y) :- n(x), y = x ^ 2.", "h(4)", "4 = (-2) ^ 2"),
        ("n(-2). h(Y) :- n(X), Y = X ** 2.", "h(4)", "4 = (-2) ** 2"),
        (
            ".decl n, h(x: float) n(0). h(y) :- n(x), y = max(x, -1).",
            "h(0)",
            "0.0 = max(0.0, -1.0)",
        ),
        (
            ".decl n, h(x: float) n(0). h(y) :- n(x), y = x / x.",
            "h(nan)",
            "as(nan, number) = as(0.0 / 0.0, number)",
        ),
    ],
)
def test_a_condition_is_printed_as_it_must_be_read(program, answer, condition):
    (printed,) = conditions(whydl.loads(program), answer)
    assert printed.text == condition


def test_a_float_that_is_computed_in_an_atom_is_no_condition():
    model = whydl.loads(".decl n, h(x: float) n(0). n(1). h(x) :- n(x), n(x + 1.0).")
    assert conditions(model, "h(0)") == ()
    (attempt,) = model.why_not("h(1)").attempts
    assert [each[:2] for each in attempt.findings] == [("n(1.0)", "holds"), ("n(2.0)", "missing")]
