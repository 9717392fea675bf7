"""The tree with fewest leaves and the landmarks, each alone against brute force."""

import numpy as np
import pytest

import whydl
from tests import proof_oracle
from tests.explain.test_cold_runs import cases, text
from tests.provenance.graphs import Graph, random_graph, reachability
from whydl.base.budget import Budget
from whydl.provenance.resumable import Work
from whydl.provenance.smallest import flat_closure, flat_reading
from whydl.provenance.smallest.branch_bound import heaviest_branch
from whydl.provenance.smallest.fewest_leaves import fewest_leaves
from whydl.provenance.smallest.landmark_cuts import LandmarkCuts

CLASSES = ["unambiguous", "minimal-depth"]


def bounds(graph, goal, trees="unambiguous"):
    """The greater of the two lower bounds, and the tree with fewest leaves."""
    work = Work(Budget())
    closure = work.finish(flat_reading.read_closure(graph, [goal], work))
    branch = work.finish(heaviest_branch(closure, work))
    if trees == "minimal-depth":
        [depth] = graph.depths([goal], Budget())
        closure = work.finish(flat_reading.unfolded(closure, depth, work))
    weights = np.ones(len(closure.fact), np.int64)
    landmarks = LandmarkCuts(closure, weights, work)
    while not landmarks.finished:
        work.finish(landmarks.find_another())
    return max(branch, landmarks.count), work.finish(fewest_leaves(closure, work))


def check(graph, inputs, bodies, goal, trees):
    count, found = bounds(graph, goal, trees)
    proof = found.proof()
    assert proof_oracle.check_proof(proof, inputs, bodies, goal, trees) == found.leaves
    assert proof_oracle.count_leaves(proof) == proof_oracle.fewest_leaves(
        inputs, bodies, goal, trees
    )
    assert count <= len(found.leaves)
    return count


@pytest.mark.parametrize("trees", CLASSES)
@pytest.mark.parametrize("part", [1, 1000])
def test_both_agree_with_brute_force(trees, part, monkeypatch):
    monkeypatch.setattr(flat_closure, "PART", part)
    tight = 0
    for seed in range(250):
        graph, goal = random_graph(seed)
        count = check(graph, graph.inputs, graph.bodies, goal, trees)
        least = min(map(len, proof_oracle.supports(graph.inputs, graph.bodies, goal, trees)))
        assert count <= least, seed
        tight += count == least
    assert tight > 230


@pytest.mark.parametrize("trees", CLASSES)
@pytest.mark.parametrize("limit", [{"MOST_STEPS": 2500}, {"MOST_STEPS": 1}, {"_MOST_INSTANCES": 1}])
def test_a_closure_read_in_part_gives_true_bounds(trees, limit, monkeypatch):
    monkeypatch.setattr(flat_reading, *next(iter(limit.items())))
    trees_found = 0
    for seed in range(150):
        graph, goal = random_graph(seed)
        count, found = bounds(graph, goal, trees)
        family = proof_oracle.supports(graph.inputs, graph.bodies, goal, trees)
        assert count <= min(map(len, family)), seed
        if found:
            proof_oracle.check_proof(found.proof(), graph.inputs, graph.bodies, goal, trees)
            trees_found += 1
    assert trees_found


@pytest.mark.parametrize("seed", range(400, 420))
def test_under_conditions_eqrel_and_the_features_that_depend_on_order(seed):
    """The instances that are read one by one, which other tests check, are the reference."""
    for program, model, facts in cases(seed):
        goals = sorted(facts - set(program.inputs))
        for fact in program.random.sample(goals, min(2, len(goals))):
            closure, bodies = [model.fact_number(text(fact))], {}
            for head in closure:
                [instances] = model.graph.instances([head], Budget())
                bodies[head] = {instance.body for instance in instances}
                closure += sorted({f for body in bodies[head] for f in body} - set(closure))
            inputs = [each for each in closure if model.graph.round(each) == 0]
            for trees in CLASSES:
                check(model.graph, inputs, bodies, closure[0], trees)


def test_the_engine_gives_up_on_more_instances_than_were_asked_for():
    model = whydl.loads("e(1). e(2). e(3). pair :- e(X), e(Y).")
    goal = np.array([model.fact_number("pair")])
    assert model.graph.blocks(goal, 8, Budget()) is None
    assert sum(len(block.heads) for block in model.graph.blocks(goal, 9, Budget())) == 9


def test_a_tree_with_more_leaves_than_a_word_can_count():
    bodies = {n + 1: [(n, n), (n, n, 1000)] for n in range(100)}
    count, found = bounds(Graph([0, 1000], bodies), 100)
    assert (count, found.leaves) == (1, {0})


def test_the_heaviest_branch_of_reachability_is_a_shortest_path():
    edges = [(a, b) for a in range(40) for b in range(40) if 0 < abs(a - b) <= 3]
    graph, work = reachability(edges, 0), Work(Budget())
    closure = work.finish(flat_reading.read_closure(graph, [2 * 39 + 1], work))
    assert work.finish(heaviest_branch(closure, work)) == 13


def test_the_heaviest_branch_counts_a_source_that_can_also_be_derived():
    graph, work = Graph([0, 10, 11, 12], {1: [(0, 10)], 0: [(1, 11)], 2: [(1, 12)]}), Work(Budget())
    closure = work.finish(flat_reading.read_closure(graph, [2], work))
    assert work.finish(heaviest_branch(closure, work)) == 3
