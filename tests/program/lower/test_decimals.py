"""The textbook dialect's decimals, and text where a number is meant."""

import random
from fractions import Fraction

import pytest

import whydl

VALUES = ["2", "2.0", "2.50", "2.5", "-0.25", "0.0", "0", "3.00", "10.125", "-3", "0.5"]


def rows(model, name):
    return [fact.values for fact in model.answers(name)]


@pytest.mark.parametrize("seed", range(30))
def test_order_and_arithmetic_agree_with_fractions(seed):
    chance = random.Random(seed)
    values, other = chance.sample(VALUES, 6), chance.choice(VALUES)
    sign, order = chance.choice("+-*"), chance.choice(["<", "<=", ">", ">="])
    model = whydl.loads(
        " ".join(f"v({value})." for value in values)
        + f"kept(X) :- v(X), X {order} {other}. made(Y) :- v(X), Y = X {sign} {other}."
        + "total(S) :- S = #sum { X : v(X) }."
    )
    sizes = [Fraction(value) for value in values]
    kept = [size for size in sizes if eval(f"a {order} b", {"a": size, "b": Fraction(other)})]
    made = {eval(f"a {sign} b", {"a": size, "b": Fraction(other)}) for size in sizes}
    assert [Fraction(x) for (x,) in rows(model, "kept")] == sorted(kept)
    assert {Fraction(y) for (y,) in rows(model, "made")} == made
    assert [Fraction(s) for (s,) in rows(model, "total")] == [sum(sizes)]
    # A proof is found by inverting the arithmetic, which must reach each spelling.
    used = {str(f) for y in model.answers("made") for s in model.why(str(y)) for f in s.facts}
    assert used == {f"v({value})" for value in values}


def test_text_against_a_number_is_named_with_its_row(tmp_path):
    (tmp_path / "mass.csv").write_text("ox,700\nhen,2.50\nelk,unknown\n")
    (tmp_path / "p.dl").write_text("big(X) :- mass(X, M), M > 100.\n")
    model = whydl.load(tmp_path / "p.dl")
    assert ("hen",) not in rows(model, "big")
    (problem,) = model.problems
    assert (problem.code, problem.span[1:3]) == ("mixed-comparison", (1, 23))
    assert problem.message.endswith(f'"unknown" ({tmp_path / "mass.csv"}:3)')


def test_text_that_a_guard_keeps_out_is_no_mistake():
    model = whydl.loads("m(a, 7). m(b, none). ok(a). big(X) :- m(X, M), M > 1, ok(X).")
    assert (rows(model, "big"), model.problems) == ([("a",)], [])


def test_versions_keep_their_spelling():
    assert len(whydl.loads("v(1.1). v(1.10).").answers("v")) == 2
