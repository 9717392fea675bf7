"""Membership against brute force, on members and on sets that nearly are."""

import random
from collections import Counter

import pytest

from tests import proof_oracle
from tests.proof_oracle import CLASSES
from tests.provenance.graphs import Graph, random_graph
from whydl.base.budget import Budget
from whydl.provenance.membership.decide import is_support


def decide(graph, goal, candidate, trees):
    verdict = is_support(graph, goal, frozenset(candidate), trees, Budget())
    if verdict.is_support:
        leaves = proof_oracle.check_proof(verdict.proof, graph.inputs, graph.bodies, goal, trees)
        assert leaves == set(candidate)
    return verdict


@pytest.mark.parametrize("trees", CLASSES)
def test_membership_agrees_with_brute_force(trees):
    reasons = Counter()
    for seed in range(120):
        graph, goal = random_graph(seed)
        rng = random.Random(seed)
        members = proof_oracle.supports(graph.inputs, graph.bodies, goal, trees)
        widest = sorted(proof_oracle.supports(graph.inputs, graph.bodies, goal, "any"), key=sorted)
        candidates = {*widest, graph.inputs}
        for _ in range(4):
            candidates.add(rng.choice(widest) | rng.choice(widest))
            candidates.add(frozenset(fact for fact in graph.inputs if rng.random() < 0.5))
        for candidate in candidates:
            verdict = decide(graph, goal, candidate, trees)
            reasons[verdict.reason] += 1
            assert verdict.is_support == (candidate in members) == (verdict.reason == "yes"), seed
            derived = proof_oracle.derives(candidate, graph.bodies, goal)
            assert derived == (verdict.reason != "not-derived")
            assert not any(verdict.unusable & member for member in members if member <= candidate)
    assert min(reasons[reason] for reason in ("yes", "no-tree", "not-derived")) > 50


@pytest.mark.parametrize("trees", ["any", "non-recursive", "minimal-depth"])
def test_a_fact_is_proved_in_as_many_ways_as_it_occurs(trees):
    leaves = range(10, 20)
    graph = Graph(leaves, {0: [(1, 1)], 1: [(2, 2, 2)], 2: [(leaf,) for leaf in leaves]})
    assert decide(graph, 0, leaves[:6], trees).is_support
    assert not decide(graph, 0, leaves[:7], trees).is_support


def test_a_walk_goes_round_a_cycle_but_leaves_it_once():
    graph = Graph([10, 11, 12, 13], {0: [(1, 10), (12,)], 1: [(0, 11), (13,)]})
    assert decide(graph, 0, [10, 11, 12], "any").is_support
    assert not decide(graph, 0, [10, 11, 12], "non-recursive").is_support
    assert not decide(graph, 0, [10, 11, 12, 13], "any").is_support


def test_facts_that_no_tree_uses_are_named():
    graph = Graph([10, 11, 12], {0: [(10,), (11, 12)]})
    assert decide(graph, 0, [10, 11], "any").unusable == {11}
