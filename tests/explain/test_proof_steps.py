"""Each step of a proof is an instance of its rule, by an interpreter that is not the engine."""

from pathlib import Path

import pytest

import whydl
from tests.random_programs import RandomProgram
from tests.rule_checker import RuleChecker
from tests.souffle.proofs import check_model

EXAMPLES = sorted(Path(__file__).parents[2].glob("examples/*/*.dl"))


@pytest.mark.parametrize("program", EXAMPLES, ids=lambda program: program.name)
def test_the_examples(program):
    assert check_model(whydl.load(program))["accepted"] > 0


def test_random_programs_with_every_feature():
    features = "comparisons", "arithmetic", "negation", "aggregates"
    models = (whydl.loads(RandomProgram(seed, features).text("souffle")) for seed in range(40))
    assert sum(check_model(model)["accepted"] for model in models) > 100


def test_random_programs_that_depend_on_order():
    features = "negation", "arithmetic", "eqrel", "limitsize", "choice", "subsumption", "autoinc"
    models = (whydl.loads(RandomProgram(seed, features).text("souffle")) for seed in range(60))
    assert sum(check_model(model)["accepted"] for model in models) > 100


def test_the_checker_refuses_a_step_whose_condition_is_false():
    (support,) = whydl.loads("n(3). p(X) :- n(X), X < 5.").why("p(3)")
    stricter = whydl.loads("n(3). p(X) :- n(X), X < 2.").program
    with pytest.raises(AssertionError, match="no rule gives"):
        RuleChecker(stricter, lambda relation: []).check(support)
