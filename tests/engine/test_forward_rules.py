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


@pytest.mark.parametrize(
    "part", ["part(P), stocked(P + 1)", "stocked(P * P), part(P)", "two(P, P)"]
)
def test_so_are_those_with_functors_or_repeated_variables(firings, part):
    text = f"day(0). day(D + 1) :- day(D), D < 5, {part}. part(1..3). stocked(4). two(1, 1)."
    assert whydl.loads(text).size("day") == 6
    assert all(scan.relation == "day" for rule in firings for scan in rule.join.scans)


@pytest.mark.parametrize(("days", "fails"), [("day(0).", True), ("day(9).", False)])
def test_a_missing_value_in_such_a_part_counts_only_where_the_rest_holds(days, fails):
    text = f"""
        .decl day, part(n: number) {days} part(2). part(0).
        day(d + 1) :- day(d), d < 5, part(p), 6 / p = 3.
    """
    if fails:
        with pytest.raises(whydl.WhydlError, match="division by zero"):
            whydl.loads(text)
    else:
        assert whydl.loads(text).size("day") == 1


LATE = """
day(0). day(D + 1) :- day(D), D < 3.
day(D + 10) :- extra(D), day(P), late(P).
day(11) :- day(3), slow(3). slow(3). extra(1). late(2).
"""


def test_a_part_that_holds_only_later_leaves_depths_and_repairs_as_they_are():
    model = whydl.loads(LATE)
    shallowest = {frozenset(each) for each in model.why("day(11)", trees="minimal-depth")}
    assert shallowest == {frozenset({"day(0)", "extra(1)", "late(2)"})}
    assert ("extra(2)",) in model.why_not("day(12)").suggestions
