"""What a proof rests on beside its support: aggregated facts, conditions and wrapped arithmetic."""

import pytest

import whydl
from whydl.explain import aggregated
from whydl.render import objects
from whydl.render.brief.page import brief_page
from whydl.render.page import Page
from whydl.render.text import explanation_page

PETS = """
.decl pet(name: symbol, age: number)
pet("kit", 9). pet("rex", 2). pet("bo", 2).
.decl baby(name: symbol, age: number)
baby(n, a) :- a = min x : pet(n, x).
.decl old(name: symbol, age: number)
old(n, a) :- pet(n, a), a > 1.
.decl years(total: number)
years(t) :- t = sum a : old(_, a).
.decl strays(total: number)
strays(t) :- t = count : pet(_, 0).
"""


def explained(program, fact):
    explanation = whydl.loads(program).why(fact)
    list(explanation)
    return explanation


@pytest.mark.parametrize("name", ["rex", "bo"])
def test_a_minimum_names_the_fact_that_attains_it_for_this_answer(name):
    explanation, fact = explained(PETS, f'baby("{name}", 2)'), f'pet("{name}", 2)'
    assert [(support.facts, support.aggregated) for support in explanation] == [((), (fact,))]
    for page in explanation_page(Page(), explanation), brief_page(Page(), explanation):
        assert f"// Its aggregates rest on 1 input fact:\n//   {fact}" in page.text
    document = objects.explanation(explanation, False)
    assert document["aggregated"] == [(fact,)] and document["inputs"][fact]["line"] == 3


def test_a_sum_over_derived_facts_names_the_input_facts_behind_them():
    (support,) = explained(PETS, "years(13)")
    assert support.aggregated == ('pet("kit", 9)', 'pet("rex", 2)', 'pet("bo", 2)')


def test_a_list_that_was_cut_says_so(monkeypatch):
    monkeypatch.setattr(aggregated, "MOST_FACTS", 2)
    explanation = explained(PETS, "years(13)")
    assert "at least 2 input facts" in explanation_page(Page(), explanation).text
    assert objects.explanation(explanation, False)["aggregated_in_part"] is True


@pytest.mark.parametrize(
    ("program", "fact", "reason"),
    [
        (PETS, "strays(0)", "strays(0) needs no fact, since 0 = count : { pet(_, 0) }"),
        (
            "ok :- calm. calm :- not alarm(1). alarm(2).",
            "ok",
            "calm needs no fact, since not alarm(1)",
        ),
    ],
)
def test_an_empty_support_is_never_the_whole_answer(program, fact, reason):
    assert reason in explanation_page(Page(), explained(program, fact)).text


STOCK = """
.decl stock(have: unsigned, want: unsigned)
stock(3, 5). stock(9, 5).
.decl spare(have: unsigned)
spare(h) :- stock(h, w), h - w > 0.
.decl left(n: unsigned)
left(h - w) :- stock(h, w).
"""


def conditions(fact):
    (support,) = explained(STOCK, fact)
    return support.proof.node(0).conditions


def test_arithmetic_that_wrapped_round_gives_its_value_and_says_so():
    (compared,), (in_the_head,) = conditions("spare(3)"), conditions(f"left({2**64 - 2})")
    for condition in compared, in_the_head:
        assert str(2**64 - 2) in condition.remark and "3 - 5 wrapped round" in condition.remark
    assert compared.remark in explanation_page(Page(), explained(STOCK, "spare(3)")).text
    assert conditions("spare(9)")[0].remark is None and conditions("left(4)") == ()
