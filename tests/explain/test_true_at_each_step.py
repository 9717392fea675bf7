"""Every tick, cross and shared variable of a printed why-not is true, also under a proof."""

from functools import partial

import pytest

import whydl
from tests.random_programs import RandomProgram, atom_text
from tests.why_not_checker import WhyNotChecker
from whydl.base.budget import Budget
from whydl.explain.why_not.absence import absence
from whydl.render.page import Page
from whydl.render.text import add_proof
from whydl.render.why_not import why_not_page

FEATURES = ("comparisons", "arithmetic", "negation", "aggregates")


def programs(seed, count):
    for number in range(seed * count, (seed + 1) * count):
        program = RandomProgram(number, FEATURES, domain=4, density=0.3, derived=4)
        yield program, whydl.loads(program.text("souffle")), WhyNotChecker(program)


def pages(program, model):
    for relation in program.derived:
        values = [program.random.choice([0, 1, 2, 3, "_"]) for _ in range(program.arity[relation])]
        yield why_not_page(Page(), model.why_not(atom_text((relation, values), "souffle"))).text


@pytest.mark.parametrize("seed", range(3))
def test_each_line_of_a_why_not_is_true(seed):
    checked = set()
    for program, model, checker in programs(seed, 10):
        for text in pages(program, model):
            checker.check(text)
        checked |= set(+checker.checked)
    assert checked >= {"✓", "✗", "?", "shared variable", "step"}


def test_each_line_of_a_why_not_under_a_proof_is_true():
    checked = set()
    for program, model, checker in programs(1, 80):
        negating = {head[0] for head, _, rest in program.rules if any(c[0] == "not" for c in rest)}
        for fact in (fact for name in sorted(negating) for fact in model.answers(name)[:2]):
            (support,), page = model.why(fact, limit=1), Page()
            add_proof(page, support.proof, partial(_absence, Budget()))
            checker.check(page.text)
        checked |= set(+checker.checked)
    assert checked >= {"✓", "✗", "shared variable", "near row", "negation in a proof"}


def _absence(budget, negation):
    return absence(negation.absent, budget)


def test_the_checker_notices_each_wrong_sign():
    program, model, checker = next(programs(3, 1))
    text = "\n".join(pages(program, model))
    signs = [at for at, sign in enumerate(text) if sign in "✓✗"]
    for at in signs:
        with pytest.raises(AssertionError):
            checker.check(text[:at] + {"✓": "✗", "✗": "✓"}[text[at]] + text[at + 1 :])
    assert signs


def test_the_checker_notices_a_variable_with_two_values():
    checker = WhyNotChecker(RandomProgram(0))
    checker.lines, checker.facts = ["p(X) :- a(X, Y), b(Y)."], {("a", (1, 2))}
    page = "// By the rule at <string>:1\n  p(1)\n  ├─ ✓ a(1, 2)\n  └─ ✗ b({})"
    checker.check(page.format(2))
    with pytest.raises(AssertionError):
        checker.check(page.format(3))


def brief(program, question):
    return why_not_page(Page(), whydl.loads(program).why_not(question), brief=True).text


def test_a_real_row_that_differs_in_one_column_is_shown_and_no_id_is_reused():
    program = """
        .decl result(id: number, check: symbol, passed: number, part: number) .decl ok(c: number)
        result(1, "signed", 1, 1). result(2, "scanned", 0, 1).
        ok(c) :- result(_, "signed", 1, c), result(_, "scanned", 1, c).
    """
    assert 'result(2, "scanned", 0, 1) differs in column passed.' in brief(program, "ok(1)")
    assert whydl.loads(program).why_not("ok(1)").suggestions == (('result(3, "scanned", 1, 1)',),)


def test_a_comparison_that_the_question_makes_false_is_the_cause():
    program = """
        port(a, in). port(b, in). link(c, b). link(b, c). link("A", c).
        conn(X, Y) :- link(X, Y).
        route(X, P, Y) :- port(X, P), port(Y, P), conn(X, M), conn(M, Y), P != in.
    """
    text = brief(program, "route(a, in, b)")
    assert "Likeliest cause: in != in is false" in text and "no input can help" in text


def test_a_count_of_steps_ends_at_the_base_rule():
    program = """
        flight(osl, cph). flight(cph, ams). flight(lis, mad).
        trip(A, B, 1) :- flight(A, B).
        trip(A, C, N + 1) :- trip(A, B, N), flight(B, C), N < 4.
    """
    text = brief(program, "trip(osl, mad, 2)")
    assert "Likeliest cause: flight(osl, lis) is not in the input" in text and ", -" not in text


def test_the_steps_of_a_recursion_join():
    program = """
        next(a, b). next(b, c). start(z).
        at(X, 0) :- start(X).
        at(Y, T + 1) :- at(X, T), next(X, Y), T < 9.
    """
    result = whydl.loads(program).why_not("at(c, 5)")
    at, beside = result.attempts[result.closest].findings[:2]
    assert (at.text, beside.text) == ("at(b, 4)", "next(b, c)")
    assert [each.text for each in at.attempt.findings[:2]] == ["at(a, 3)", "next(a, b)"]


ROADS = """
    .decl road, dist(a: symbol, b: symbol, km: number)
    road("a", "b", 4). road("b", "c", 3). road("x", "y", 2).
    dist(a, b, k) :- road(a, b, k).
    dist(a, c, k + j) :- dist(a, b, k), road(b, c, j).
"""


def test_an_added_number_is_like_those_of_its_column():
    suggestions = whydl.loads(ROADS).why_not('dist("a", "y", 5)').suggestions
    assert suggestions[0] == ('road("a", "x", 3)',) and "-" not in str(suggestions)


def test_the_actual_value_comes_first():
    assert brief(ROADS, 'dist("a", "c", 8)').split("\n")[2].startswith('// dist("a", "c", 7) holds')


def test_rows_that_nothing_ties_to_the_question_are_taken_nearest_first():
    program = """
        .decl at, stop(x: number) .decl hop(x: number, to: number)
        at(90). at(21). at(3). hop(90, 21). hop(21, 3). hop(3, 90).
        stop(y) :- at(x), hop(x, y).
    """
    result = whydl.loads(program).why_not("stop(20)")
    assert [each.text for each in result.attempts[0].findings] == ["at(21)", "hop(21, 20)"]


def test_a_negated_record_with_a_wildcard_gets_no_instance_for_another_fact():
    model = whydl.loads("""
        .type Pair = [a: number, b: number]
        .decl given, kept(p: Pair) .decl key, lone(a: number)
        given([1, 2]). key(3). kept(p) :- given(p). lone(a) :- key(a), !kept([a, _]).
    """)
    (support,) = model.why("lone(3)")
    result = _absence(Budget(), support.proof.node(0).conditions[0])
    assert (result.fact, result.attempts) == ("kept([3, _])", ())


def test_an_absence_ends_at_a_typo_below_a_recursion():
    model = whydl.loads("""
        edge(src, hc1). edge(hc1, hc02). edge(hc2, hco2). tagged(src). test(hco2).
        tagged(Y) :- tagged(X), edge(X, Y).
        fails(X) :- test(X), not tagged(X).
    """)
    (support,) = model.why("fails(hco2)")
    result = _absence(Budget(), support.proof.node(0).conditions[0])
    cause = next(each for each in result.attempts[0].findings if each.is_main)
    assert (cause.text, cause.near_misses) == ("edge(hc1, hco2)", (("edge(hc1, hc02)", "a typo"),))
    assert result.closeness == 0.75 and not result.repairs
