"""A comparison that an index serves gives the rows that testing every pair gives."""

import math
import operator
import random

import pytest

import whydl
from tests import thresholds
from whydl.engine.join import atom_lookup

OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# Where values cluster. The codes of unsigned values change their sign at 2^63.
CENTRES = {
    "number": [0, 0, -(2**63) + 50, 2**63 - 50, 2**61, 2**40],
    "unsigned": [50, 50, 2**63, 2**63 + 50, 2**64 - 50, 2**61],
}


@pytest.mark.parametrize("kind", CENTRES)
def test_random_comparisons_between_two_relations(kind):
    for seed in range(80):
        chance = random.Random(seed)

        def rows(chance=chance):
            centres = chance.sample(CENTRES[kind], chance.choice([1, 1, 2]))
            starts = (chance.choice(centres) + chance.randrange(-40, 40) for _ in range(50))
            return sorted({(s, s + chance.randrange(-3, 9), chance.randrange(2)) for s in starts})

        facts = {"p": rows(), "q": rows()}
        tests = [
            (chance.randrange(2), chance.choice(list(OPERATORS)), chance.randrange(2))
            for _ in range(chance.randint(1, 3))
        ]
        is_keyed = chance.random() < 0.3
        body = ", ".join(f"{'ab'[left]} {sign} {'xy'[right]}" for left, sign, right in tests)
        text = f"""
            .decl p, q(a: {kind}, b: {kind}, key: number)
            .decl r(a: {kind}, b: {kind}, x: {kind}, y: {kind})
            r(a, b, x, y) :- p(a, b, k), q(x, y, {"k" if is_keyed else "_"}), {body}.
        """
        expected = {
            (*p[:2], *q[:2])
            for p in facts["p"]
            for q in facts["q"]
            if p[2] == q[2] or not is_keyed
            if all(OPERATORS[sign](p[left], q[right]) for left, sign, right in tests)
        }
        assert {fact.values for fact in whydl.loads(text, facts).answers("r")} == expected, seed


@pytest.fixture
def totals(monkeypatch):
    """How many pairs each step of a join goes through."""
    found, results = [], atom_lookup._Lookup.results
    monkeypatch.setattr(
        atom_lookup._Lookup,
        "results",
        lambda self: found.append(self.matches.total) or results(self),
    )
    return found


@pytest.mark.parametrize("kind", CENTRES)
@pytest.mark.parametrize("points", [500, 2000])
def test_finding_the_interval_of_each_point_reads_few_pairs(totals, kind, points):
    text = f"""
        .decl span(from: {kind}, to: {kind})
        .decl point, inside(at: {kind})
        inside(at) :- span(from, to), point(at), from <= at, at < to.
    """
    facts = {
        "span": [(10 * n, 10 * n + 5) for n in range(1000)],
        "point": [(4 * n,) for n in range(points)],
    }
    assert whydl.loads(text, facts).size("inside") == points * 3 // 5
    assert sum(totals) < 5 * points


def value_of(kind, number):
    """Numbers keep their order as each kind, except that some floats are special."""
    if kind == "float":
        return {0: -0.0, 1: 0.0, 2: math.inf}.get(number, number / 2)
    return f"é{number:03}" if kind == "symbol" else number


def wrapped(kind, number):
    return number % 2**64 if kind == "unsigned" else (number + 2**63) % 2**64 - 2**63


@pytest.fixture
def always(monkeypatch):
    thresholds.lower(monkeypatch, "ranges")


SUMS = ["a", "b", "x", "y", "a + b", "x + y", "x - a", "a - x", "y + 3", "b + 3 - x", "a + x", "9"]


@pytest.mark.parametrize("kind", CENTRES)
def test_sums_on_either_side_wrap_around_as_ever(kind, always):
    for seed in range(120):
        chance = random.Random(seed)
        centres = [40] * 3 + chance.sample(CENTRES[kind], 1) * (seed % 3 == 0)
        facts = {
            name: sorted(
                {
                    (chance.choice(centres) + chance.randrange(-40, 40), chance.randrange(30))
                    for _ in range(14)
                }
            )
            for name in "pq"
        }
        tests = [
            (chance.choice(SUMS[:-1]), chance.choice(list(OPERATORS)), chance.choice(SUMS))
            for _ in range(chance.randint(1, 2))
        ]
        (left, sign, right), *others = tests
        body = ", ".join([f"e = {left}, e {sign} {right}", *map(" ".join, others)])
        text = f"""
            .decl p, q(a: {kind}, b: {kind})
            .decl r(a: {kind}, b: {kind}, x: {kind}, y: {kind})
            r(a, b, x, y) :- p(a, b), q(x, y), {body}.
        """
        expected = set()
        for row in (p + q for p in facts["p"] for q in facts["q"]):
            value = {
                sum_: wrapped(kind, eval(sum_, {}, dict(zip("abxy", row, strict=True))))
                for test in tests
                for sum_ in test[::2]
            }
            if all(OPERATORS[sign](value[left], value[right]) for left, sign, right in tests):
                expected.add(row)
        assert {fact.values for fact in whydl.loads(text, facts).answers("r")} == expected, text


FLOATS = [0.0, -0.0, 0.1, 0.2, 0.3, 1.0, 1e16, 1e16 + 2, -1e16, 1e308, 5e-324, math.inf, math.nan]


@pytest.mark.parametrize("seed", range(40))
def test_sums_of_floats_round_as_ever(seed, always):
    chance = random.Random(seed)
    draws = ((at, chance.choice(FLOATS), chance.choice(FLOATS[:8])) for at in range(24))
    facts = {"p": [next(draws) for _ in range(12)], "q": list(draws)}
    tests = [
        f"{chance.choice(SUMS[:-1])} {chance.choice(list(OPERATORS))} {chance.choice(SUMS)}"
        for _ in range(chance.randint(1, 2))
    ]
    text = f"""
        .decl p, q(n: number, a: float, b: float) .decl r(m: number, n: number)
        r(m, n) :- p(m, a, b), q(n, x, y), {", ".join(tests)}.
    """
    expected = {
        (m, n)
        for m, a, b in facts["p"]
        for n, x, y in facts["q"]
        if all(eval(test, {"a": a, "b": b, "x": x, "y": y}) for test in tests)
    }
    assert {fact.values for fact in whydl.loads(text, facts).answers("r")} == expected, text


@pytest.mark.parametrize(
    ("rule", "size"),
    [
        ("r(t, u) :- a(t), u = min v : { a(v), v > t }.", 1999),
        ("r(t, u) :- a(t), a(u), t - u < 1.0, u - t < 1.0.", 5998),
        ("r(t, u) :- a(t), a(u), d = u - t, d > 0.0, d <= 1.0.", 3997),
    ],
)
def test_rules_over_timestamps_read_few_pairs(rule, size, totals):
    text = f".decl a(t: float) .decl r(t: float, u: float) {rule}"
    rows = [(math.nan,), *((n / 2,) for n in range(2000))]
    assert whydl.loads(text, {"a": rows}).size("r") == size and sum(totals) < 20_000


def test_a_window_over_decimals_reads_few_pairs(totals):
    facts = "".join(f"a({n}). a({n}.50). " for n in range(200))
    model = whydl.loads(f"{facts} r(T, U) :- a(T), a(U), T < U, U - T <= 1.")
    assert model.size("r") == 797 and sum(totals) < 4000


@pytest.mark.parametrize("function", ["min", "max"])
def test_the_ends_of_a_range_skip_nan_and_tell_the_zeros_apart(function, always):
    text = f"""
        .decl a, at(t: float) .decl r(t: float, u: float) at(-2.0). at(2.0).
        r(t, u) :- at(t), u = {function} v : {{ a(v), v > t - 9.0 }}.
    """
    for zeros in ([0.0, -0.0], [-0.0, 0.0]):
        answers = whydl.loads(text, {"a": [(math.nan,), *zip(zeros, strict=True)]}).answers("r")
        assert [repr(a.values[1]) for a in answers] == ["-0.0" if function == "min" else "0.0"] * 2


@pytest.mark.parametrize("kind", ["number", "float", "symbol"])
@pytest.mark.parametrize("asked", ["all", "any", "min", "max"])
def test_a_few_rows_stand_for_all_only_where_they_can(kind, asked, always):
    signs = OPERATORS | {"!=": operator.ne}
    for seed in range(30):
        chance = random.Random(seed)
        draws = ([value_of(kind, chance.randrange(12)) for _ in "ab"] for _ in range(40))
        rows = [(*values, chance.randrange(2)) for values in draws]
        facts = {"p": rows[:20], "q": rows[20:]}
        tests = [
            (chance.randrange(2), chance.choice(list(signs)), int(chance.random() < 0.2))
            for _ in range(chance.randint(1, 3))
        ]
        body = "q(x, y, k), " + ", ".join(f"{'ab'[i]} {sign} {'xy'[j]}" for i, sign, j in tests)
        body = {"all": f"{body}, z = x", "any": f"{body}, z = a"}.get(
            asked, f"z = {asked} x : {{ {body} }}"
        )
        text = f"""
            .decl p, q(a: {kind}, b: {kind}, key: number)
            .decl r(a: {kind}, b: {kind}, key: number, z: {kind})
            r(a, b, k, z) :- p(a, b, k), {body}.
        """
        expected = set()
        for p in facts["p"]:
            keyed = (q for q in facts["q"] if q[2] == p[2])
            if xs := [q[0] for q in keyed if all(signs[s](p[i], q[j]) for i, s, j in tests)]:
                zs = {"all": xs, "any": p[:1], "min": [min(xs)], "max": [max(xs)]}[asked]
                expected.update((*p, z) for z in zs)
        assert {fact.values for fact in whydl.loads(text, facts).answers("r")} == expected, text


@pytest.mark.parametrize("seed", range(10))
def test_intervals_and_points_that_both_grow(seed, always):
    chance = random.Random(seed)
    lengths = {at: chance.choice([1, 2, 3, 9, 9, 80]) for at in chance.sample(range(600), 300)}
    text = """
        .decl length, span(from: number, to: number) .decl known, point(at: number)
        known(x) :- length(x, _), x % 50 < 2.
        span(x, x + n) :- known(x), length(x, n).
        point(x + 1) :- known(x).
        known(x) :- span(from, to), length(x, _), from < x, x < to.
        known(x + 7) :- span(from, to), point(x), from + 1 < x, x < to.
    """
    known, before = {x for x in lengths if x % 50 < 2}, set()
    while known != before:
        before = set(known)
        for start in before & lengths.keys():
            inside = range(start + 1, start + lengths[start])
            known.update(x for x in inside if x in lengths)
            known.update(x + 7 for x in inside[1:] if x - 1 in before)
    model = whydl.loads(text, {"length": list(lengths.items())})
    assert {fact.values[0] for fact in model.answers("known")} == known
    proof = next(iter(model.why(f"known({max(known)})"))).proof
    assert len(proof) > 1


def test_one_long_interval_makes_no_candidates_of_those_it_covers(totals):
    text = """
        .decl span(from: number, length: number) .decl point, inside(at: number)
        inside(at) :- point(at), span(from, length), from <= at, at < from + length.
    """
    spans = [(0, 10**6), *((10 * n, 5) for n in range(2000))]
    model = whydl.loads(text, {"span": spans, "point": [(20 * n + 1,) for n in range(1000)]})
    assert model.size("inside") == 1000 and 1000 <= sum(totals) < 5000
