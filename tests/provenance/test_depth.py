"""Nothing recurses on the depth of a proof, or takes time in its square."""

import pytest

from tests import proof_oracle
from tests.proof_oracle import CLASSES
from tests.provenance.graphs import reachability
from whydl.base.budget import Budget
from whydl.provenance import Supports
from whydl.provenance.cuts.search import find_cuts
from whydl.provenance.membership.decide import is_support


def chain(length, *more):
    return reachability([*((n, n + 1) for n in range(length)), *more], 0), 2 * length + 1


def listed(graph, goal, **options):
    supports = Supports(graph, goal, **options)
    return list(iter(lambda: supports.next(Budget()), None))


def test_a_proof_100_000_steps_deep():
    graph, goal = chain(100_000)
    [found] = listed(graph, goal)
    assert proof_oracle.check_proof(found.proof(), graph.inputs, graph.bodies, goal) == graph.inputs


@pytest.mark.parametrize("trees", CLASSES)
@pytest.mark.parametrize("options", [{}, {"method": "sat"}, {"minimal": True}, {"smallest": True}])
def test_a_deep_proof_with_a_choice_at_the_bottom(trees, options):
    graph, goal = chain(1500, (0, 2))
    found = listed(graph, goal, trees=trees, **options)
    sizes = [1499] if trees == "minimal-depth" else [1499, 1500]
    assert [len(each.leaves) for each in found] == sizes
    assert len(found[-1].proof()) == 2 * sizes[-1]


def test_a_long_cycle_is_a_support_of_a_walk_only():
    graph, goal = chain(3000, (3000, 1))
    verdict = is_support(graph, goal, graph.inputs, "any", Budget())
    leaves = proof_oracle.check_proof(verdict.proof, graph.inputs, graph.bodies, goal, "any")
    assert leaves == graph.inputs
    assert not is_support(graph, goal, graph.inputs, "non-recursive", Budget()).is_support
    assert len(listed(graph, goal, trees="any")) == 2


def test_essential_facts_of_a_deep_proof():
    graph, goal = chain(5000, (4990, 5000))
    found = find_cuts(graph, goal, lambda fact: True, Budget())
    assert found.essential == set(range(0, 2 * 4990, 2))
    assert len(found.cuts[0]) == 1
