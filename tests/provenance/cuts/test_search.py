"""Essential facts and cuts against brute force."""

import random
from itertools import combinations
from math import inf

import pytest

from tests import proof_oracle
from tests.provenance.graphs import Countdown, Graph, random_graph, reachability
from whydl.base.budget import Budget, Stopped
from whydl.provenance.closure import derivability
from whydl.provenance.closure.views import ClosureView
from whydl.provenance.closure.window import whole_closure
from whydl.provenance.cuts import blame, search
from whydl.provenance.cuts.joint import JOINT, joint
from whydl.provenance.cuts.max_flow import flow_bounds
from whydl.provenance.cuts.search import find_cuts
from whydl.provenance.resumable import Work


def anything(fact):
    return True


@pytest.fixture(params=["whole window", "whole horizon", "neither"])
def reach(request, monkeypatch):
    if request.param != "whole window":
        monkeypatch.setattr(search, "_FIRST_WINDOW", 0)
        monkeypatch.setattr(search, "_PER_PROOF", 0)
    if request.param == "neither":
        monkeypatch.setattr(search, "_HORIZON", 4)
        monkeypatch.setattr(derivability, "_LEAVES_PER_PASS", 1)


def check(graph, goal, removable):
    found = find_cuts(graph, goal, removable.__contains__, Budget())
    assert found.essential_proved
    assert found.essential == proof_oracle.essential(graph.inputs, graph.bodies, goal)
    size = proof_oracle.smallest_cut_size(graph.inputs, graph.bodies, goal, removable)
    assert found.floor == (size or inf)
    assert list(map(len, found.cuts)) == ([size] if size else [])
    for cut in found.cuts:
        assert cut <= removable
        assert not proof_oracle.derives(graph.inputs - cut, graph.bodies, goal)


def holding(graph, removed=()):
    return proof_oracle.least_depths(graph.inputs - set(removed), graph.bodies).keys()


def some_goals(seed):
    graph, goal = random_graph(seed)
    if seed % 2:
        # A hitting set problem, on which MaxSAT's sums take part in cores.
        rng, goal = random.Random(seed), 0
        sets = [tuple(rng.sample(range(1, 9), rng.choice([2, 2, 3]))) for _ in range(14)]
        graph = Graph(range(1, 9), {goal: sets})
    rng, facts = random.Random(seed), sorted(holding(graph))
    return graph, sorted({goal, *rng.choices(facts, k=seed % 4)}), rng


def test_the_list_of_joint_weighted_cuts_agrees_with_brute_force(reach):
    several = 0
    for seed in range(100):
        graph, goals, rng = some_goals(seed)
        weights = {fact: rng.choice([0, 1, 2, 3, 5, 8, 1000]) for fact in sorted(graph.inputs)}
        expected = []
        for size in range(len(weights) + 1):
            for cut in map(frozenset, combinations(filter(weights.get, weights), size)):
                if not any(map(cut.issuperset, expected)) and holding(graph, cut).isdisjoint(goals):
                    expected.append(cut)
        both = joint(graph, [(goal,) for goal in goals])
        found = find_cuts(both, JOINT, weights.get, Budget(), guesses=seed % 3, limit=inf)
        assert found.floor == inf and set(found.cuts) == set(expected)
        totals = [[sum(map(weights.get, cut)) for cut in each] for each in (found.cuts, expected)]
        assert totals[0] == sorted(totals[1])
        several += len(expected) > 1
    assert several > 30


def test_the_flow_alone_proves_the_lightest_cut_of_undirected_reachability():
    for seed in range(30):
        rng, work = random.Random(seed), Work(Budget())
        pairs = {(0, 1), (1, 29), *(tuple(rng.sample(range(30), 2)) for _ in range(90))}
        graph = reachability(sorted(pairs | {pair[::-1] for pair in pairs}), 0)
        weights = {fact: rng.randint(1, 50) for fact in sorted(graph.inputs)}
        closure = work.finish(whole_closure(ClosureView(graph, 2 * 29 + 1, work)))
        bound, cut = work.finish(flow_bounds(closure, weights.get))
        assert bound == sum(map(weights.get, cut)) and 2 * 29 + 1 not in holding(graph, cut)


@pytest.mark.parametrize("bits", [1, 1 << 30])
def test_losses_agree_with_brute_force_and_bound_it_when_stopped(bits, monkeypatch):
    monkeypatch.setattr(blame, "_MOST_BITS", bits)
    monkeypatch.setattr(blame, "MOST_EXAMPLES", 2)
    stops = 0
    for seed in range(120):
        graph, _ = random_graph(seed)
        goals = sorted(holding(graph))[seed % 2 :] or sorted(holding(graph))
        lost = {}
        for fact in graph.inputs:
            left = holding(graph, [fact])
            lost[fact] = [at for at, goal in enumerate(goals) if goal not in left]
        found = blame.find_losses(graph, goals, anything, Budget())
        assert found.count == {fact: len(own) for fact, own in lost.items() if own}
        assert found.first == {fact: own[:2] for fact, own in lost.items() if own}
        for checks in range(10, 200, 30) if seed < 30 else ():
            try:
                early = blame.find_losses(graph, goals, anything, Countdown(checks))
            except Stopped:
                continue
            assert early.count >= found.count if early.stopped else early.count == found.count
            stops += bool(early.stopped)
    assert stops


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
                found = find_cuts(graph, goal, anything, Countdown(checks))
            except Stopped:
                continue
            partial += any(len(cut) > found.floor for cut in found.cuts)
            assert found.essential <= essential
            assert found.essential == essential or not found.essential_proved
            assert found.floor <= (size or inf)
            for cut in found.cuts:
                assert not proof_oracle.derives(graph.inputs - cut, graph.bodies, goal)
    assert partial


def test_a_refused_cut_gives_way_to_another(reach):
    graph = Graph([1, 2, 3, 4], {0: [(1, 2), (1, 3), (1, 4)]})
    found = find_cuts(graph, 0, anything, Budget(), lambda facts: 1 not in facts)
    assert (found.essential, found.cuts, found.floor) == ({1}, [{2, 3, 4}], 2)


def test_refusing_every_cut_does_not_prove_that_there_is_none(reach):
    graph = Graph(range(1, 100), {0: [tuple(range(1, 100))]})
    refused = []
    found = find_cuts(graph, 0, anything, Budget(), refused.append)
    assert (found.cuts, found.floor) == ([], 1)
    assert len(set(refused)) == len(refused) < 99
