"""An aggregate over a moving range gives what listing each match in Python gives."""

import math
import random
from decimal import Decimal

import pytest

import whydl
from whydl.engine.join import running_aggregates

# Each is written alike in both dialects and in Python.
RANGES = ["T > S", "T <= S", "S >= T, T > S - 30", "T <= S, T + 30 > S", "S - T < 30, T < S + 9"]
RANGES += ["T < S, V < S", "2 * T >= S, V != 3", "T <= S, V + S > 20"]


@pytest.fixture
def served(monkeypatch):
    """For each try at prefix sums, whether it gave the results."""
    tries, results = [], running_aggregates.results

    def counted(*arguments):
        tries.append((found := results(*arguments)) is not None)
        return found

    monkeypatch.setattr(running_aggregates, "results", counted)
    return tries


def in_range(test, t, s, v):
    return all(eval(f"[{test}]", {"T": t, "S": s, "V": v}))


@pytest.mark.parametrize("kind", ["number", "unsigned", "float"])
@pytest.mark.parametrize("function", ["count", "sum", "mean", "min", "max"])
def test_souffle_aggregates(function, kind, served):
    for seed, test in enumerate(RANGES):
        chance, make = random.Random(seed), float if kind == "float" else int
        draws = ((chance.randrange(40, 120), chance.randrange(50)) for _ in range(70))
        rows = sorted({(make(t), make(v), chance.randrange(2)) for t, v in draws})
        points = [(make(s), chance.randrange(3)) for s in range(35, 125)]
        if kind == "float":
            rows += [(math.nan, 1.0, 0), (math.inf, 2.0, 1)]
            points += [(math.nan, 0), (math.inf, 1)]
        if kind == "unsigned" and "S - T" in test:
            continue
        result = {"count": "number", "mean": "float"}.get(function, kind)
        text = f"""
            .decl e(t: {kind}, v: {kind}, k: number) .decl at(s: {kind}, k: number)
            .decl r(s: {kind}, k: number, n: {result})
            r(S, K, N) :- at(S, K), N = {function} {"V" * (function != "count")} :
                {{ e(T, V, {"K" if seed % 2 else "J"}), {test} }}.
        """
        expected = set()
        for s, key in points:
            own = [v for t, v, k in rows if in_range(test, t, s, v) and (k == key or not seed % 2)]
            if own or function in ("count", "sum"):
                python = {"count": len, "mean": lambda vs: sum(vs) / len(vs)}.get(function)
                expected.add((repr(s), key, (python or eval(function))(own)))
        answers = whydl.loads(text, {"e": rows, "at": points}).answers("r")
        assert {(repr(a.values[0]), *a.values[1:]) for a in answers} == expected, text
    assert sum(served) >= 2


@pytest.mark.parametrize("aggregate", ["#count { V", "#count { T, V", "#sum { V, T", "#max { V"])
@pytest.mark.parametrize("point", ["", ".5"])
def test_textbook_aggregates_range_over_sets_of_tuples(aggregate, point, served):
    chance = random.Random(aggregate)
    rows = {(Decimal(f"{chance.randrange(60)}{point}"), chance.randrange(30)) for _ in range(60)}
    facts = "".join(f"e({t}, {v}). " for t, v in sorted(rows))
    text = f"{facts} at(5..70). r(S, N) :- at(S), N = {aggregate} : e(T, V), T <= S }}."
    python = {
        "#count { V": lambda own: len({v for _, v in own}),
        "#count { T, V": len,
        "#sum { V, T": lambda own: sum(v for _, v in own),
        "#max { V": lambda own: max((v for _, v in own), default="#inf"),
    }[aggregate]
    expected = {f"r({s}, {python([row for row in rows if row[0] <= s])})" for s in range(5, 71)}
    assert set(whydl.loads(text).answers("r")) == expected
    # One value of V has several values of T, so its count is no difference of prefix sums.
    assert served == [aggregate != "#count { V"]


def test_a_sum_of_fractions_is_the_one_that_its_proof_finds(served):
    text = """
        .decl e(t: number, v: float) .decl r(t: number, total: float)
        r(s, n) :- e(s, _), n = sum v : { e(t, v), t <= s }.
    """
    model = whydl.loads(text, {"e": [(t, 1 / (t + 3)) for t in range(60)]})
    assert all(len(next(iter(model.why(fact)))) == 1 for fact in model.answers("r")[::7])
    assert served == [False]
