"""Questions about a class with far more pairs than could be stored."""

import random
from itertools import pairwise

import pytest

import whydl
from whydl.engine.join import rule_instances

N = 70_000
PROGRAM = """
.decl link(a: number, b: number) .decl same(a: number, b: number) eqrel
same(a, b) :- link(a, b).
.decl node(a: number) node(a) :- link(a, _).
.decl apart, not_least, near(a: number) .decl leader, size(a: number, b: number)
apart(a) :- node(a), !same(a, a * 2).
not_least(a) :- same(a, b), b < a.
near(a) :- node(a), same(a, b), node(b).
leader(a, m) :- node(a), m = min b : { same(a, b) }.
size(0, n) :- n = count : { same(_, _) }.
"""


@pytest.fixture(scope="module")
def chain():
    return whydl.loads(PROGRAM, {"link": list(pairwise(range(N)))})


def test_rules_read_a_class_without_its_pairs(chain):
    sizes = [chain.size(name) for name in ("same", "apart", "not_least", "near", "leader")]
    assert sizes == [N * N, N // 2 - 1, N - 1, N - 1, N - 1]
    assert chain.answers("size") == [f"size(0, {N * N})"]
    assert len(chain.answers("same(x, 7)")) == N and chain.holds(f"same({N - 1}, {N - 1})")
    found = chain.answers("same").holding(str(N - 1))
    assert len(found) == 2 * N - 1 and len(found.among(chain.answers("same(0, _)"))) == 1


@pytest.mark.parametrize("start", [0, N - 3])
def test_supports_of_near_values(chain, start):
    supports = list(chain.why(f"same({start}, {start + 2})", limit=10))
    assert len(supports) == 10
    assert supports[0].facts == (f"link({start}, {start + 1})", f"link({start + 1}, {start + 2})")


def test_a_link_on_no_cycle_is_its_only_support(chain):
    explanation = chain.why("same(5, 6)")
    assert [each.facts for each in explanation] == [("link(5, 6)",)] and explanation.complete


def test_a_cut_and_the_minimal_supports(chain):
    cut = chain.cut("same(40, 10)")
    assert cut.proved and len(cut.cut) == 1 and len(cut.essential) == 30
    explanation = chain.why("same(40, 10)", minimal=True)
    assert [each.facts for each in explanation] == [cut.essential] and explanation.complete


def test_unification_links_the_fields_of_a_class_without_their_pairs():
    program = """
    .decl points(a: number, b: number) .decl same(a: number, b: number) eqrel
    same(u, v) :- same(x, y), points(x, u), points(y, v).
    """
    star = [(0, n) for n in range(1, 20_000)]
    model = whydl.loads(program, {"same": star, "points": [(n, -1 - n) for n in range(20_000)]})
    assert model.size("same") == 2 * 20_000**2
    assert len(next(iter(model.why("same(-5, -9)")))) <= 6


def test_a_limit_counts_pairs_and_leaves_whole_classes():
    program = """
    .decl same(a: number, b: number) eqrel .limitsize same(n=20)
    same(0, 1). same(a, a + 1) :- same(a, _).
    """
    assert whydl.loads(program).size("same") == 25


@pytest.mark.parametrize("seed", range(10))
def test_a_first_proof_uses_the_nearest_pair(seed):
    rng = random.Random(seed)
    tree = [(n, rng.randrange(max(0, n - 3), n)) for n in range(1, 40)]
    marked = rng.sample(range(1, 40), 4)
    program = PROGRAM.split(".decl node")[0] + ".decl m, q(a: number) q(b) :- same(a, b), m(a)."
    model = whydl.loads(program, {"link": tree, "m": [(n,) for n in marked]})
    distances = dict.fromkeys(marked, 0)
    for step in range(40):
        for a, b in tree + [link[::-1] for link in tree]:
            if distances.get(a) == step:
                distances.setdefault(b, step + 1)
    for n in rng.sample(sorted(set(range(40)) - set(marked)), 5):
        assert len(next(iter(model.why(f"q({n})")))) == 1 + distances[n]


@pytest.mark.parametrize("back", ["", "same(b, a) :- same(a, b), order(_, b)."])
def test_a_link_with_too_many_instances_to_list(monkeypatch, back):
    monkeypatch.setattr(rule_instances, "MOST_LISTED", 2)
    model = whydl.loads(f"""
    .decl start, active(x: number) .decl order, alias(a: number, b: number)
    .decl same(a: number, b: number) eqrel
    start(0). alias(1, 2). order(i, 1) :- start(s), i = range(s, 9). order(i, 2) :- order(i, _).
    active(c) :- order(_, c).
    same(a, b) :- alias(a, b), active(a). {back}
    """)
    for goal in "same(1, 2)", "same(2, 1)":
        assert len(model.cut(goal).cut) == 1
        for option in "minimal", "smallest":
            assert [len(each) for each in model.why(goal, **{option: True})] == [2]
