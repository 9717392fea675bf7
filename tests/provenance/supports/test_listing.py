"""Enumeration against brute force, on bare hypergraphs."""

import random
import subprocess
import sys
from contextlib import suppress
from itertools import permutations, product

import pytest

from tests import proof_oracle
from tests.proof_oracle import CLASSES
from tests.provenance.graphs import Graph, checked_supports, random_graph, reachability
from tests.scenarios import ROOT
from whydl.base.budget import Budget
from whydl.provenance import Supports
from whydl.provenance.sat import acyclicity
from whydl.provenance.smallest import by_horizon
from whydl.provenance.supports import strategy


def check(seed, trees, minimal=False, **options):
    graph, goal = random_graph(seed)
    expected = proof_oracle.supports(graph.inputs, graph.bodies, goal, trees)
    found = checked_supports(graph, goal, trees, minimal=minimal, **options)
    assert set(found) == (proof_oracle.minimal(expected) if minimal else expected), seed
    return [len(support) for support in found]


@pytest.mark.parametrize("trees", CLASSES)
@pytest.mark.parametrize("method", ["auto", "sat"])
@pytest.mark.parametrize("minimal", [False, True])
def test_supports_agree_with_brute_force(trees, method, minimal):
    for seed in range(150):
        check(seed, trees, minimal, method=method)


@pytest.mark.parametrize("trees", CLASSES)
@pytest.mark.parametrize("method", ["auto", "sat"])
@pytest.mark.parametrize("minimal", [False, True])
@pytest.mark.parametrize("horizon", [1, 1000])
def test_smallest_orders_all_supports_by_size(trees, method, minimal, horizon, monkeypatch):
    monkeypatch.setattr(by_horizon, "_FIRST_HORIZON", horizon)
    monkeypatch.setattr(by_horizon, "_WIDE_HORIZON", 4)
    for seed in range(200, 280):
        sizes = check(seed, trees, minimal, method=method, smallest=True)
        assert sizes == sorted(sizes), seed


def stalled(*arguments):
    yield None
    return False


@pytest.mark.parametrize("stalling", [1, 2, 3])
def test_what_follows_a_stalled_shortcut_finds_the_rest(stalling, monkeypatch):
    monkeypatch.setattr(by_horizon, "backtrack", stalled)
    for shortcut in ["backtrack", "vary", "avoid"][:stalling]:
        monkeypatch.setattr(strategy, shortcut, stalled)
    for seed in range(100 * stalling, 100 * stalling + 80):
        for trees in ("unambiguous", "non-recursive"):
            check(seed, trees)
        check(seed, "unambiguous", minimal=True)
        sizes = check(seed, "unambiguous", smallest=True)
        assert sizes == sorted(sizes), seed


@pytest.mark.parametrize("stage", strategy.STAGES, ids=lambda stage: stage.name)
def test_a_stage_calls_a_list_complete_only_when_it_is(stage, monkeypatch):
    monkeypatch.setattr(strategy, "STAGES", [stage])
    several = 0
    for seed, trees, minimal in product(range(60), CLASSES, [False, True]):
        with suppress(strategy.NoStageLeft):
            several += len(check(seed, trees, minimal)) > 1
    assert bool(several) == (stage.proves != "nothing")


@pytest.mark.parametrize("spare", [0, 3])
def test_cycles_are_cut_where_elimination_stops(spare, monkeypatch):
    monkeypatch.setattr(acyclicity, "_SPARE_CLAUSES", spare)
    monkeypatch.setattr(acyclicity, "_CLAUSES_PER_EDGE", 0)
    for seed in range(300):
        check(seed, "unambiguous", method="sat")


def test_the_random_graphs_tell_the_classes_apart():
    differences = set()
    for seed in range(200):
        graph, goal = random_graph(seed)
        family = {t: proof_oracle.supports(graph.inputs, graph.bodies, goal, t) for t in CLASSES}
        differences |= {(a, b) for a, b in permutations(CLASSES, 2) if family[a] - family[b]}
    inclusions = {(other, "any") for other in CLASSES} | {("unambiguous", "non-recursive")}
    assert differences == set(permutations(CLASSES, 2)) - inclusions


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", ["auto", "sat"])
def test_minimal_supports_of_reachability_are_the_simple_paths(seed, method):
    rng = random.Random(seed)
    edges = sorted({(0, 1), (1, 9), *(tuple(rng.sample(range(10), 2)) for _ in range(40))})
    paths, partial = set(), [((0,), frozenset())]
    for nodes, used in partial:
        if nodes[-1] == 9:
            paths.add(used)
            continue
        for number, (start, end) in enumerate(edges):
            if start == nodes[-1] and end not in nodes:
                partial.append(((*nodes, end), used | {2 * number}))
    graph, goal = reachability(edges, 0), 2 * 9 + 1
    assert set(checked_supports(graph, goal, minimal=True, method=method)) == paths
    ordered = checked_supports(graph, goal, minimal=True, smallest=True, method=method)
    assert set(ordered) == paths
    assert list(map(len, ordered)) == sorted(map(len, paths))


@pytest.mark.parametrize("trees", CLASSES)
@pytest.mark.parametrize("method", ["auto", "sat"])
def test_smallest_on_undirected_edges_read_through_a_helper(trees, method):
    for seed in range(15):
        rng = random.Random(seed)
        edges = {(0, 1), (1, 5), *(tuple(sorted(rng.sample(range(6), 2))) for _ in range(6))}
        bodies = {}
        for edge, ends in enumerate(sorted(edges), 200):
            for start, end in (ends, ends[::-1]):
                link = 100 + 10 * start + end
                bodies[link] = [(edge,)]
                bodies.setdefault(end, []).append((start, link) if start else (link,))
        graph = Graph(range(200, 200 + len(edges)), bodies)
        found = checked_supports(graph, 5, trees, smallest=True, method=method)
        assert set(found) == proof_oracle.supports(graph.inputs, bodies, 5, trees)
        assert list(map(len, found)) == sorted(map(len, found))


def all_bracketings(length):
    """Non-linear reachability along a chain: very many proofs, and one support."""

    def span(start, end):
        return 1000 + 100 * start + end

    bodies = {span(i, i + 1): [(i,)] for i in range(length)}
    for start in range(length):
        for end in range(start + 2, length + 1):
            bodies[span(start, end)] = [
                (span(start, middle), span(middle, end)) for middle in range(start + 1, end)
            ]
    return Graph(range(length), bodies), span(0, length)


@pytest.mark.parametrize("trees", CLASSES)
def test_many_proofs_of_one_support_end(trees):
    graph, goal = all_bracketings(18)
    assert checked_supports(graph, goal, trees) == [frozenset(range(18))]


def test_instances_with_one_body_count_once():
    graph = Graph([1, 2], {0: [(1, 2), (2, 1)] * 2000 + [(2,)]})
    supports = Supports(graph, 0)
    assert len(list(iter(lambda: supports.next(Budget()), None))) == 2
    assert supports.statistics.window == 2


def test_a_rule_of_conditions_alone_gives_the_empty_support():
    graph = Graph([1], {0: [(), (1,)]})
    assert checked_supports(graph, 0, smallest=True) == [frozenset(), {1}]
    assert checked_supports(graph, 0, minimal=True) == [frozenset()]


def test_easy_questions_do_not_load_the_solver():
    script = """if True:
        import sys
        from tests.provenance.graphs import *
        for options in [{}, {"minimal": True}, {"smallest": True}, {"method": "sat"}]:
            assert len(checked_supports(reachability([(0, 1), (1, 2)], 0), 5, **options)) == 1
        assert len(checked_supports(reachability([(0, 1), (1, 2), (0, 2)], 0), 5)) == 2
        assert "pysat" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True, timeout=60)
