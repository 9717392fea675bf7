"""Essential facts and cuts against brute force."""

import random

import pytest

from tests import proof_oracle
from tests.provenance.graphs import Countdown, Graph, random_graph, reachability
from whydl.base.budget import Budget, Stopped
from whydl.provenance.cuts import search
from whydl.provenance.cuts.search import find_cut


def anything(fact):
    return True


@pytest.fixture(params=["whole horizon", "whole window", "neither"])
def reach(request, monkeypatch):
    if request.param != "whole horizon":
        monkeypatch.setattr(search, "_FIRST_HORIZON", 1)
        monkeypatch.setattr(search, "_HORIZON", 4)
    if request.param == "neither":
        monkeypatch.setattr(search, "_FIRST_WINDOW", 0)


def check(graph, goal, removable):
    found = find_cut(graph, goal, removable.__contains__, Budget())
    assert found.proved and found.essential_proved
    assert found.essential == proof_oracle.essential(graph.inputs, graph.bodies, goal)
    size = proof_oracle.smallest_cut_size(graph.inputs, graph.bodies, goal, removable)
    assert size == (None if found.cut is None else len(found.cut))
    if found.cut is not None:
        assert found.cut <= removable
        assert not proof_oracle.derives(graph.inputs - found.cut, graph.bodies, goal)


def test_cuts_agree_with_brute_force(reach):
    for seed in range(400):
        graph, goal = random_graph(seed)
        rng = random.Random(seed)
        check(graph, goal, graph.inputs)
        check(graph, goal, {fact for fact in graph.inputs if rng.random() < 0.7})


def test_cuts_of_reachability_agree_with_brute_force(reach):
    for seed in range(20):
        rng = random.Random(seed)
        edges = sorted({(0, 1), (1, 5), *(tuple(rng.sample(range(6), 2)) for _ in range(18))})
        graph = reachability(edges, 0)
        check(graph, 2 * 5 + 1, graph.inputs)
        check(graph, 2 * 5 + 1, {fact for fact in graph.inputs if rng.random() < 0.8})


def test_a_stopped_search_claims_only_what_it_checked(reach):
    partial = 0
    for seed in range(40):
        graph, goal = random_graph(seed)
        essential = proof_oracle.essential(graph.inputs, graph.bodies, goal)
        size = proof_oracle.smallest_cut_size(graph.inputs, graph.bodies, goal, graph.inputs)
        for checks in range(1, 200, 7):
            try:
                found = find_cut(graph, goal, anything, Countdown(checks))
            except Stopped:
                continue
            partial += not (found.proved and found.essential_proved)
            assert found.essential <= essential
            assert found.essential == essential or not found.essential_proved
            assert not found.proved or size == (found.cut and len(found.cut))
            if found.cut is not None:
                assert not proof_oracle.derives(graph.inputs - found.cut, graph.bodies, goal)
    assert partial


def test_a_refused_cut_gives_way_to_another(reach):
    graph = Graph([1, 2, 3], {0: [(1, 2), (1, 3)]})
    found = find_cut(graph, 0, anything, Budget(), lambda facts: 1 not in facts)
    assert (found.essential, found.cut, found.proved) == ({1}, {2, 3}, False)


def test_refusing_every_cut_does_not_prove_that_there_is_none(reach):
    graph = Graph(range(1, 100), {0: [tuple(range(1, 100))]})
    refused = []
    found = find_cut(graph, 0, anything, Budget(), refused.append)
    assert (found.cut, found.proved) == (None, False)
    assert len(set(refused)) == len(refused) < 99
