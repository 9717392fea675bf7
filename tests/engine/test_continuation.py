"""A model that is continued from another has the facts of a cold run on the changed input."""

from itertools import product

import pytest

import whydl
from tests.random_programs import RandomProgram, facts_of
from whydl.base.budget import Budget

FEATURES = [
    ("arithmetic", "comparisons"),
    ("negation", "aggregates"),
    ("negation", "eqrel", "limitsize"),
    ("negation", "choice", "subsumption", "autoinc"),
]


@pytest.mark.parametrize("seed", range(80))
def test_a_continued_model_is_that_of_a_cold_run(seed):
    program = RandomProgram(seed, FEATURES[seed % 4], domain=4, density=0.25, derived=5)
    base, rng = whydl.loads(program.text("souffle")).database, program.random
    inputs = [fact for fact in program.inputs if fact[0][0] == "e"]
    possible = [
        (relation, values)
        for relation in ("e0", "e1", "e2")
        for values in product(range(5), repeat=program.arity[relation])
    ]
    for removals in 0, 0, 1, 2:
        removed = rng.sample(inputs, min(removals, len(inputs)))
        added = rng.sample(possible, rng.randrange(3))
        trial = base.continued(added, [base.number(*fact) for fact in removed])
        trial.require(program.arity, Budget())
        tables = [(name, trial.tables[name]) for name in program.arity]
        found = [(name, tuple(t.row(row))) for name, t in tables for row in range(t.size)]
        changed = [fact for fact in program.inputs if fact not in removed] + added
        assert sorted(found) == sorted(facts_of(whydl.loads(program.text("souffle", changed))))


def test_a_change_that_has_no_effect_on_a_relation_ends_there():
    base = whydl.loads("e(1, 2). e(1, 3). from(X) :- e(X, _). top(X) :- from(X).").database
    trial = base.continued([], base.input_facts("e")[:1])
    trial.require(["top"], Budget())
    assert trial.tables["top"] is base.tables["top"]
