import pickle

import pytest

import whydl

REACH = "path(X, Y) :- edge(X, Y).\npath(X, Z) :- path(X, Y), edge(Y, Z).\n"


def dense(size):
    return whydl.loads(REACH, {"edge": [(a, b) for b in range(size) for a in range(b)]})


def test_answers_are_sorted_facts_with_values():
    answers = dense(12).answers("path(9, X)")
    assert answers == ["path(9, 10)", "path(9, 11)"]
    assert (answers[-1].relation, answers[-1].values, answers[-1].is_input) == (
        "path",
        (9, 11),
        False,
    )
    assert pickle.loads(pickle.dumps(answers[0])).values == (9, 10)


def test_why_is_lazy_and_more_carries_on():
    explanation = dense(40).why("path(0, 39)")
    first = next(iter(explanation))
    assert str(first.proof) == "path(0, 39)\n└─ edge(0, 39)"
    assert explanation.supports == [first] and not explanation.complete
    assert len(explanation.more(5)) == 5
    assert len({support.facts for support in explanation.supports}) == 6


def test_a_cancellation_ends_the_iteration_and_is_not_completeness():
    budget = whydl.Budget()
    explanation = dense(6).why("path(0, 5)", budget=budget)
    for _ in explanation:
        budget.cancel()
    assert (len(explanation.supports), explanation.complete) == (1, False)
    assert explanation.stopped.reason == "cancelled"
    explanation.more(100)
    assert (len(explanation.supports), explanation.complete, explanation.stopped) == (
        16,
        True,
        None,
    )


def test_a_fact_of_another_model_is_asked_about_by_its_text():
    fact = dense(5).answers("path(X, Y)")[-1]
    other = whydl.loads(REACH, {"edge": [(3, 0), (0, 4)]})
    assert [support.facts for support in other.why(fact)] == [("edge(3, 0)", "edge(0, 4)")]


def test_labels_speak_the_users_words():
    model = whydl.loads('%% @label {X} likes {Y}\nlikes(X, Y) :- met(X, Y).\nmet(ann, "B o").')
    (support,) = model.why('likes(ann, "B o")')
    assert support.proof.node(0).label == "ann likes B o"


def test_a_maximum_shows_first_the_fact_that_attains_it():
    program = ".decl a, top(x: number)\ntop(m) :- m = max x : a(x)."
    (support,) = whydl.loads(program, {"a": [(n,) for n in range(50)]}).why("top(49)")
    (condition,) = support.proof.node(0).conditions
    assert (condition.value, condition.fact_count) == (49, 50)
    assert condition.facts == ("a(49)", "a(0)", "a(1)", "a(2)", "a(3)")


def test_bad_input_raises_one_exception_with_problems():
    with pytest.raises(whydl.WhydlError) as raised:
        whydl.loads("p(X) :- q(Y).\nq(1).")
    assert [(p.code, p.span.line) for p in raised.value.problems] == [("unsafe-variable", 1)]
    with pytest.raises(whydl.WhydlError, match="has variables"):
        dense(3).why("path(0, X)")
    with pytest.raises(whydl.WhydlError, match="did you mean edge"):
        whydl.loads(REACH, {"egde": [(1, 2)]})
    with pytest.raises(ValueError, match="trees must be one of"):
        dense(3).why("path(0, 1)", trees="all")


def test_every_public_name_exists():
    assert all(getattr(whydl, name).__doc__ for name in whydl.__all__)
