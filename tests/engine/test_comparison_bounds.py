"""A comparison that an index serves gives the rows that testing every pair gives."""

import operator
import random

import pytest

import whydl
from whydl.engine.storage.sorted_index import Matches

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


@pytest.mark.parametrize("kind", CENTRES)
@pytest.mark.parametrize("points", [500, 2000])
def test_finding_the_interval_of_each_point_reads_few_pairs(monkeypatch, kind, points):
    totals, pairs = [], Matches.pairs
    monkeypatch.setattr(Matches, "pairs", lambda self: totals.append(self.total) or pairs(self))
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
