"""Rounds give the same facts, in the same rounds, as plain loops and as array operations."""

import random

import pytest

import whydl
from tests import thresholds
from tests.random_programs import RandomProgram, facts_of
from whydl.engine.fixpoint import seminaive


def rounds_of(text, facts=None):
    model = whydl.loads(text, facts)
    found = {}
    for name, table in model.database.tables.items():
        for row in range(table.size):
            values = model.database.decode(table.row(row), model.relation(name).kinds)
            found[name, repr(values)] = table.round_of(row)
    return found


@pytest.fixture
def check(monkeypatch):
    """Compares both ways, and gives how many rounds ran as loops."""

    def both_ways(text, facts=None):
        with monkeypatch.context() as patch:
            patch.setattr(seminaive.Fixpoint, "_has_paid_for", lambda *_: False)
            expected = rounds_of(text, facts)
        with monkeypatch.context() as patch:
            looped = thresholds.rounds_as_loops(patch)
            assert rounds_of(text, facts) == expected, text
        return sum(looped)

    return both_ways


WORDS = ["x + y", "x - y", "x * y", "x band y", "x bor y", "x bxor y", "bnot x", "x bshl y"]
WORDS += ["x bshr y", "x bshru y", "min(x, y)", "max(x, y, 7)", "x / (y bor 2)", "x % (y bor 2)"]
WORDS += ["x lxor y", "x ^ (y band 3)"]
TERMS = {
    "number": [*WORDS, "-x", "to_number(to_string(x))", "strlen(to_string(y))"],
    "unsigned": [*WORDS, "to_unsigned(to_string(x))", "as(as(x, number) / 2, unsigned)"],
    "float": ["x + y", "x - y", "x * y", "-x", "min(x, y)", "max(x, y)", "x ^ y", "x / 3.0"],
    "symbol": ["cat(x, y)", 'substr(cat("abc", x), 1, 2)', "max(x, y)", "to_string(strlen(x))"],
}
VALUES = {
    "number": [0, 1, -1, 7, -65, 2**63 - 1, -(2**63), 3**39],
    "unsigned": [0, 1, 7, 65, 2**63 - 1, 2**63, 2**64 - 1],
    "float": [0.0, -0.0, 1.5, -2.25, 1e308, float("inf"), float("nan")],
    "symbol": ["", "a", "ab", "B", "é", "10"],
}


@pytest.mark.parametrize("kind", TERMS)
def test_functors_and_comparisons(kind, check):
    pairs = [(x, y) for x in VALUES[kind] for y in VALUES[kind]]
    tests = ["x < y", "x <= y", "x > y", "x >= y", "x != y", "x = y"]
    tests += ["contains(x, y)", "!contains(x, y)", "match(x, y)"] * (kind == "symbol")
    bodies = [*(f"z = {term}" for term in TERMS[kind]), *(f"z = x, {test}" for test in tests)]
    rules = (f"r({n}, i, z) :- step(i), pair(i, x, y), {body}." for n, body in enumerate(bodies))
    text = f"""
        .decl pair(i: number, x: {kind}, y: {kind}) .decl r(n: number, i: number, z: {kind})
        .decl step(i: number) step(-2). step(-1) :- step(-2). step(0) :- step(-1).
        step(i + 1) :- r(0, i, _).
        {" ".join(rules)}
    """
    assert check(text, {"pair": [(at, *pair) for at, pair in enumerate(pairs)]}) > len(pairs)


@pytest.mark.parametrize(
    "body",
    [
        "y = count : { e(x, _) }",
        "y = count : { e(_, _) }",
        "y = sum b : { e(a, b), a < x, !e(b, a) }",
        "y = min b : { e(x, b) }",
        "y = max a + b : { e(a, b), b > x }",
        "2 = count : { e(x, _) }, y = 0",
        "e(a, y), a <= x, x < y",
        "e(x, y), e(y, b), e(b, c), c > x",
        "e(x, b), e(b, c), y = c + 1",
        "e(x, b), e(b, c), e(c, y)",
        "e(x, b), e(b, c), c > b, y = 1",
        "e(y, _), x < y, y <= x + 2",
    ],
)
def test_aggregates_intervals_and_matches_that_need_only_exist(body, check):
    chance = random.Random(body)
    edges = [(at := chance.randrange(30), at + chance.randrange(-2, 5)) for _ in range(40)]
    text = f"""
        .decl e, r(a: number, b: number) r(-1, 0).
        r(x + 1, 0) :- r(x, 0), x < 30.
        r(x, y + 100) :- r(x, 0), {body}.
    """
    assert check(text, {"e": edges}) > 25


def test_unsigned_intervals_on_both_sides_of_the_sign_bit(check):
    for first in (5, 2**63 - 15):
        text = f"""
            .decl e(a: unsigned, b: unsigned) .decl r(a: unsigned) r({first}).
            r(b) :- r(x), e(a, b), a <= x, x < b.
        """
        assert check(text, {"e": [(first + at, first + at + 2) for at in range(40)]}) > 15


def test_the_loops_take_the_atom_with_fewest_matches(check):
    """Through `colour` first, each round would have too many matches for the loops."""
    text = """
        .decl e, colour, r(a: number, b: number) r(0, 1).
        r(y, c) :- r(x, c), colour(y, c), e(x, y).
    """
    facts = {"e": [(n, n + 1) for n in range(40)], "colour": [(n, 1) for n in range(3000)]}
    assert check(text, facts) >= 39


def test_rules_that_differ_in_a_constant(check):
    rules = "".join(f"at({(n + 1) % 9}, T + 1) :- at({n}, T), T < 40.\n" for n in range(9))
    assert check(f"at(0, 0). at(4, 1). at(9, T) :- at(S, T), S < 2. {rules}") > 35


@pytest.mark.parametrize("seed", range(20))
def test_random_programs(seed, check):
    features = ("comparisons", "arithmetic", "negation", "aggregates")
    program = RandomProgram(seed, features, most_atoms=4)
    text = program.text("souffle" if seed % 2 else "textbook")
    check(text)
    assert facts_of(whydl.loads(text)) == program.solve()[0]
