"""The brief form stays short on the scenarios and on a real analysis."""

import random

import whydl
from tests.real.codebases import working_copy
from tests.scenarios import SCENARIOS, expected, needs_scenarios
from whydl.render.brief.page import brief_page
from whydl.render.page import Page


def brief(model, fact, limit=10):
    explanation = model.why(fact, limit=limit, assume="auto")
    list(explanation)
    return brief_page(Page(flags=True), explanation)


def scenario(name):
    family = name.partition("/")[0]
    model = whydl.load(SCENARIOS / family / f"{family}.dl", SCENARIOS / name)
    return model, expected()[name]["supports"]


@needs_scenarios
def test_ten_supports_with_a_proof():
    for name, most in ("andersen/hmmer", 70), ("transclosure/facebook", 70):
        model, answers = scenario(name)
        assert max(len(brief(model, fact).lines) for fact in answers) <= most


@needs_scenarios
def test_all_supports_of_a_doctors_answer():
    model, answers = scenario("doctors/100k")
    counted = {fact: total for fact, total in answers.items() if isinstance(total, int)}
    assert max(counted.values()) > 1000
    for fact, total in counted.items():
        page = brief(model, fact, None)
        assert len(page.lines) <= 70 and f"{total:,} supports, and there are no" in page.text


def test_points_to_answers_of_cclyzer(tmp_path):
    model = whydl.load(working_copy("subset", tmp_path))
    answers = random.Random(0).sample(list(model.answers("subset.var_points_to")), 40)
    assert max(len(brief(model, fact).lines) for fact in answers) <= 70
