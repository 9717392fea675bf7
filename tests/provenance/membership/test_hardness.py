"""On the NP-hardness reductions, membership agrees with solving the source problem directly."""

import random
from functools import partial

import pytest

from benchmarks import hardness

REDUCTIONS = {
    "3SAT": (hardness.satisfiability, (4, 18)),
    "3SAT for minimal depth": (hardness.satisfiability_at_one_depth, (4, 18)),
    "Hamiltonian cycle": (hardness.hamiltonian_cycle, (7, 14)),
    "Hamiltonian cycle, unambiguous": (
        partial(hardness.hamiltonian_cycle, trees="unambiguous"),
        (7, 14),
    ),
}


@pytest.mark.parametrize("name", REDUCTIONS)
def test_a_reduction_is_decided_both_ways(name):
    cases = hardness.cases(*REDUCTIONS[name], each=4)
    assert [case.decide() for case in cases] == [True] * 4 + [False] * 4


def test_a_walk_that_may_repeat_nodes_needs_no_hamiltonian_cycle():
    rng = random.Random(0)
    cases = [hardness.hamiltonian_cycle(rng, 6, 12, trees="any") for _ in range(10)]
    assert any(case.decide() for case in cases if not case.solvable)
