"""Work that a round need not do: atoms that cannot change, and rules that cannot match."""

import pytest

import whydl
from tests.random_programs import RandomProgram, facts_of
from whydl.engine.fixpoint import forward_rules, seminaive


@pytest.fixture
def firings(monkeypatch):
    fired, fire = [], seminaive.Fixpoint._fire
    monkeypatch.setattr(
        seminaive.Fixpoint,
        "_fire",
        lambda self, rule, *rest: fired.append(rule) or fire(self, rule, *rest),
    )
    return fired


def test_a_round_fires_only_the_rules_whose_constants_are_new(firings):
    rules = "".join(f"p({n + 1}) :- p({n}), e(0).\n" for n in range(200))
    assert whydl.loads(f"p(0). e(0).\n{rules}").size("p") == 201
    assert len(firings) <= 2 * 200


DAYS = "day(0). day(D + 1) :- day(D), D < 5, part(P), stocked(P)."


@pytest.mark.parametrize(("stocked", "days"), [(2, 6), (9, 1)])
def test_atoms_apart_from_the_rest_are_joined_once(firings, stocked, days):
    model = whydl.loads(f"{DAYS} part(1..3). stocked({stocked}).")
    assert model.size("day") == days
    assert all(scan.relation == "day" for rule in firings for scan in rule.join.scans)


def test_they_still_take_part_in_proofs_and_repairs():
    (support,) = whydl.loads(f"{DAYS} part(1..3). stocked(2).").why("day(1)")
    assert set(support) == {"day(0)", "part(2)", "stocked(2)"}
    suggestions = whydl.loads(f"{DAYS} part(1). stocked(9).").why_not("day(1)").suggestions
    assert suggestions and set(suggestions) <= {("stocked(1)",), ("part(9)",)}


@pytest.mark.parametrize("seed", range(60))
def test_neither_changes_a_model(seed, monkeypatch):
    monkeypatch.setattr(forward_rules, "_MANY_READERS", 1)
    program = RandomProgram(seed, ("comparisons", "negation", "aggregates"), most_atoms=5)
    assert facts_of(whydl.loads(program.text("souffle"))) == program.solve()[0]
