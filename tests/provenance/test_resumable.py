"""Limits suspend a search. They lose nothing, repeat nothing and prove nothing."""

import random
import signal
import threading
from itertools import product

import pytest

from tests import proof_oracle
from tests.proof_oracle import CLASSES
from tests.provenance.graphs import Countdown, Graph, checked_supports, random_graph
from whydl.base.budget import Budget, Stopped
from whydl.provenance import Supports
from whydl.provenance.membership.decide import is_support

OPTIONS = [{}, {"method": "sat"}, {"minimal": True}, {"smallest": True}]


@pytest.mark.parametrize("trees", CLASSES)
@pytest.mark.parametrize("options", OPTIONS)
def test_a_stopped_search_carries_on_in_the_same_order(trees, options):
    stops = 0
    for seed in range(40):
        graph, goal = random_graph(seed)
        rng = random.Random(seed)
        supports, found = Supports(graph, goal, trees=trees, **options), []
        while not supports.complete:
            try:
                found.append(supports.next(Countdown(rng.randint(1, 8))))
            except Stopped:
                assert not supports.complete
                stops += 1
        expected = checked_supports(graph, goal, trees, **options)
        assert [each.leaves for each in found[:-1]] == expected
    assert stops > 40


@pytest.mark.parametrize("options", OPTIONS)
def test_a_search_survives_ctrl_c_inside_the_graph(options):
    for seed in range(40):
        graph, goal = random_graph(seed)
        supports, found, checks = Supports(graph, goal, **options), [], 1
        while not supports.complete:
            try:
                found.append(supports.next(Countdown(checks, KeyboardInterrupt())))
            except KeyboardInterrupt:
                checks += 1
        expected = checked_supports(graph, goal, **options)
        assert sorted(sorted(each.leaves) for each in found[:-1]) == sorted(map(sorted, expected))


@pytest.mark.parametrize("minimal", [False, True])
def test_the_best_so_far_is_a_new_support_that_is_not_called_proved(minimal):
    offered = 0
    for seed in range(60):
        graph, goal = random_graph(seed)
        expected = proof_oracle.supports(graph.inputs, graph.bodies, goal)
        left = proof_oracle.minimal(expected) if minimal else expected
        supports = Supports(graph, goal, smallest=True, minimal=minimal)
        while not supports.complete:
            try:
                if found := supports.next(Countdown(12)):
                    left.remove(found.leaves)
            except Stopped:
                if best := supports.best():
                    assert best.leaves in left and not best.proved
                    offered += 1
    assert offered > 60


def pigeons(holes):
    """Each hole holds one pigeon, so no tree has them all, which a solver takes ages to see."""
    birds = range(100, 101 + holes)
    bodies = {0: [tuple(range(1, holes + 1))]}
    for hole, bird in product(bodies[0][0], birds):
        bodies.setdefault(hole, []).append((bird,))
    return Graph(birds, bodies), frozenset(birds)


def test_another_thread_cancels_the_solver():
    graph, birds = pigeons(30)
    budget = Budget(timeout=60)
    threading.Timer(0.2, budget.cancel).start()
    with pytest.raises(Stopped, match="cancelled"):
        is_support(graph, 0, birds, "unambiguous", budget)


def test_ctrl_c_ends_the_solver():
    graph, birds = pigeons(30)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
            is_support(graph, 0, birds, "unambiguous", Budget(timeout=60))
    finally:
        signal.signal(signal.SIGINT, before)
