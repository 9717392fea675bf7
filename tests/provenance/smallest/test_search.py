"""The two searches in turns: their bounds, their order, and the limit on their effort."""

import random
from itertools import combinations

import pytest

from tests import proof_oracle, thresholds
from tests.proof_oracle import CLASSES
from tests.provenance.graphs import Countdown, Graph, checked_supports, random_graph
from whydl.base.budget import Budget, Stopped
from whydl.provenance import Supports, support_iterator
from whydl.provenance.smallest import by_horizon, flat_reading, search


@pytest.fixture(autouse=True)
def narrowing_from_the_start(monkeypatch):
    thresholds.lower(monkeypatch, "windows")


@pytest.fixture
def narrowing_alone(monkeypatch):
    def idle(self, window):
        while True:
            yield from self.view.work.spend(1000)

    monkeypatch.setattr(by_horizon.ByHorizon, "supports", idle)


@pytest.mark.parametrize("trees", CLASSES)
@pytest.mark.parametrize("minimal", [False, True])
@pytest.mark.parametrize("reading", [2500, 1_000_000])
def test_the_bounds_hold_wherever_it_stops_and_stops_change_nothing(
    trees, minimal, reading, monkeypatch
):
    monkeypatch.setattr(flat_reading, "MOST_STEPS", reading)
    monkeypatch.setattr(search, "_HIGH_PRICE", 0.05)
    options, apart = {"minimal": minimal, "smallest": True}, 0
    for seed in range(500, 520):
        graph, goal = random_graph(seed)
        left = proof_oracle.supports(graph.inputs, graph.bodies, goal, trees)
        left = proof_oracle.minimal(left) if minimal else left
        supports, listed = Supports(graph, goal, trees=trees, **options), []
        rng = random.Random(seed)
        while not supports.complete:
            try:
                if found := supports.next(Countdown(rng.randint(1, 8))):
                    assert len(found.leaves) == min(map(len, left)), seed
                    left.remove(found.leaves)
                    listed.append(found.leaves)
            except Stopped:
                assert all(supports.lower_bound <= len(each) for each in left), seed
                if best := supports.best():
                    assert best.leaves in left and supports.lower_bound < len(best.leaves), seed
                    proof_oracle.check_proof(best.proof(), graph.inputs, graph.bodies, goal, trees)
                    apart += 1
        assert not left
        assert listed == checked_supports(graph, goal, trees, **options), seed
    assert apart > 20


def first_or_best(supports, budget):
    try:
        return supports.next(budget)
    except Stopped:
        return supports.best()


@pytest.mark.parametrize("trees", CLASSES)
def test_narrowing_alone_is_no_worse_than_the_fewest_leaves(trees, narrowing_alone, monkeypatch):
    monkeypatch.setattr(support_iterator, "EFFORT", 50_000)
    for seed in range(600, 700):
        graph, goal = random_graph(seed)
        best = first_or_best(Supports(graph, goal, trees=trees, smallest=True), Budget())
        fewest = proof_oracle.fewest_leaves(graph.inputs, graph.bodies, goal, trees)
        assert len(best.leaves) <= fewest, seed


def vertex_cover(size):
    """A smallest support is a smallest cover of a clique, which takes all its nodes but one."""
    edges = dict(enumerate(combinations(range(1, size + 1), 2), 100))
    bodies = {edge: [(one,), (other,)] for edge, (one, other) in edges.items()}
    return Graph(range(1, size + 1), bodies | {0: [tuple(edges)]})


def test_with_no_deadline_it_stops_at_the_same_effort_on_every_run(monkeypatch):
    monkeypatch.setattr(support_iterator, "EFFORT", 50_000)
    ends = set()
    for checks in [3, 20, 10**9]:
        supports, reason = Supports(vertex_cover(14), 0, smallest=True), None
        while reason != "effort":
            with pytest.raises(Stopped) as stopped:
                supports.next(Countdown(checks))
            reason = stopped.value.reason
        ends.add((supports.lower_bound, supports.best().leaves))
    [(lower, best)] = ends
    assert lower < len(best) == 13


def test_a_deadline_lifts_the_effort_limit_and_so_does_asking_again(monkeypatch):
    monkeypatch.setattr(support_iterator, "EFFORT", 5000)
    assert len(Supports(vertex_cover(7), 0, smallest=True).next(Budget(600)).leaves) == 6
    supports, calls = Supports(vertex_cover(7), 0, smallest=True), 1
    while not first_or_best(supports, Budget()).proved:
        calls += 1
    assert calls > 1
