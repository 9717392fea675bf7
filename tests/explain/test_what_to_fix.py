"""Joint cuts, costs, lists of cuts and blame, against clingo on every subset of the input."""

from fractions import Fraction
from functools import cache
from itertools import chain, combinations

import pytest

import whydl
from tests import proof_oracle as oracle
from tests.explain.test_assumptions import mutual_recursion, other_database, text
from tests.provenance.graphs import Countdown
from tests.random_programs import RandomProgram, facts_of, pair
from whydl.explain import removals

FEATURES = [(), ("negation",), ("negation",), ("negation", "aggregates")]


class Case:
    """A program with up to six input facts, and its derived relation with the most answers."""

    def __init__(self, seed, features=None):
        self.program = program = RandomProgram(seed, features or FEATURES[seed % len(FEATURES)])
        self.rng = program.random
        program.inputs = sorted(self.rng.sample(program.inputs, min(6, len(program.inputs))))
        self.model = whydl.loads(program.text("souffle"))
        self.relation = max(program.derived, key=self.model.size)
        self.without = cache(self._without)

    def _without(self, removed=frozenset()):
        kept = [fact for fact in self.program.inputs if fact not in removed]
        if "eqrel" in self.program.features:
            facts = facts_of(whydl.loads(self.program.text("souffle", kept)))
        else:
            facts = self.program.solve(kept)[0]
        return {fact for fact in facts if fact[0] == self.relation}

    def minimal_cuts(self, is_gone):
        inputs, found = self.program.inputs, []
        for cut in map(frozenset, chain(*(combinations(inputs, n) for n in range(7)))):
            if not any(map(cut.issuperset, found)) and is_gone(self.without(cut)):
                found.append(cut)
        return found


def cases(first, count, features=None):
    made = (Case(seed, features) for seed in range(first, first + count))
    return [case for case in made if len(case.without()) > 1]


@pytest.mark.parametrize("most_trials", [1000, 0])
def test_cuts_agree_with_brute_force_wherever_that_is_claimed(most_trials, monkeypatch):
    monkeypatch.setattr(removals, "_MOST_TRIALS", most_trials)
    seen = set()
    for case in cases(most_trials, 50):
        rng, goals, inputs = case.rng, sorted(case.without()), case.program.inputs
        costs = {fact: rng.choice([0, 0.1, 0.2, 1, 2, 7]) for fact in rng.sample(inputs, 1) * 2}
        costs |= {fact: rng.choice([0, 0.3, 2, 5]) for fact in inputs if rng.random() < 0.5}
        given = {"e0": 3} | {text(fact): cost for fact, cost in costs.items()}

        def total(cut, costs=costs):
            return sum(Fraction(str(costs.get(f, 3 if f[0] == "e0" else 1))) for f in cut)

        is_whole, limit = rng.random() < 0.6, rng.choice([1, 3, None])
        asked = case.relation if is_whole else list(map(text, goals[:2]))
        result = case.model.cut(asked, all=True, cost=given, limit=limit)
        is_gone = (lambda left: not left) if is_whole else set(goals[:2]).isdisjoint
        expected = case.minimal_cuts(is_gone)
        found = [frozenset(map(pair, cut)) for cut in result.cuts]
        assert all(is_gone(case.without(cut)) for cut in found)
        assert not any(a <= b or b <= a for a, b in combinations(found, 2))
        assert list(result.costs) == sorted(float(total(cut)) for cut in found)
        if result.monotone or most_trials:
            assert result.proved and (result.cuts_complete or limit)
        if result.proved:
            assert set(found) <= set(expected)
            assert list(map(total, found)) == sorted(map(total, expected))[: len(found) or None]
        assert not result.cuts_complete or set(found) == set(expected)
        seen.add((result.monotone, len(found) > 1))
    assert len(seen) == 4


@pytest.mark.parametrize("most_trials", [1000, 0])
def test_blame_agrees_with_brute_force(most_trials, monkeypatch):
    monkeypatch.setattr(removals, "_MOST_TRIALS", most_trials)
    proved = []
    for case in cases(2000, 60) + cases(3000, 10, ("eqrel", "negation")):
        only, limit = case.rng.choice([(), (), ("e0", "e2")]), case.rng.choice([2, None])
        result = case.model.blame(case.relation, only=only, limit=limit)
        facts = [fact for fact in case.program.inputs if not only or fact[0] in only]
        lost = {fact: case.without() - case.without(frozenset([fact])) for fact in facts}
        for each in result.ranking:
            assert each.lost == len(lost[pair(each.fact)]) and each.checked
            assert list(map(pair, each.answers)) == sorted(lost[pair(each.fact)])[:10]
        if result.proved:
            figures = sorted(filter(None, map(len, lost.values())), reverse=True)
            assert [each.lost for each in result.ranking] == figures[:limit]
        proved.append(result.proved)
    assert len(proved) > 15 and all(proved) == bool(most_trials)


def test_each_answer_is_blamed_on_the_assumed_facts_that_do_not_rest_on_it():
    circular = 0
    for seed in range(40):
        program = mutual_recursion(seed)
        (facts, bodies), expected = program.solve(), {}
        goals = sorted(fact for fact in facts if fact[0] == "p0")
        model = whydl.loads(program.text("souffle"))
        cut = model.cut("p0", all=True, assume="p1")
        for goal in goals:
            leaves, own, left_out = other_database(program.inputs, bodies, goal, ["p1"])
            circular += bool(left_out)
            assert not oracle.derives(leaves - set(map(pair, cut.cut)), own, goal)
            for fact in oracle.essential(leaves, own, goal):
                expected.setdefault(fact, []).append(goal)
        result = model.blame("p0", assume="p1")
        assert result.proved
        assert {pair(e.fact): list(map(pair, e.answers)) for e in result.ranking} == expected
    assert circular > 10


def test_a_cut_of_a_query_gives_it_no_new_answer():
    model = whydl.loads("a(1). a(2). b(1). bad(X) :- b(X). bad(X) :- a(X), not b(X).")
    assert set(model.cut("bad(X)", all=True).cut) == {"a(1)", "a(2)", "b(1)"}
    model = whydl.loads("a. b. bad(1) :- b. bad(2) :- a, not b.")
    assert set(model.cut("bad(X)", all=True).cut) == {"a", "b"}
    assert model.cut(model.answers("bad(X)")).cut == ("b",)


def test_a_limit_gives_the_best_so_far_and_claims_nothing_false():
    edges = (
        "".join(f"e({a}, {(a * k) % 7}). " for a in range(7) for k in (2, 3)) + "e(0, 1). e(0, 2)."
    )
    program = f"{edges} v(1). v(3). v(5). v(6). r(0) :- e(0, 0). r(Y) :- r(X), e(X, Y), v(Y)."
    model, costs = whydl.loads(program), {"v": 3, "e": 2, "e(0, 0)": 50, "e(0, 1)": 40}
    cheapest = model.cut("r(X)", all=True, cost=costs, limit=None).costs
    ranking, seen = model.blame("r(X)").ranking, set()
    for checks in range(1, 400, 3):
        try:
            cut = model.cut("r(X)", all=True, cost=costs, limit=3, budget=Countdown(checks))
            assert not cut.proved or cut.costs == cheapest[: len(cut.costs) or None]
            seen.add(("cut", cut.proved))
        except whydl.Stopped:
            pass
        try:
            blame = model.blame("r(X)", budget=Countdown(checks))
        except whydl.Stopped:
            continue
        assert blame.proved == (not blame.stopped) == all(each.checked for each in blame.ranking)
        assert blame.ranking == ranking or not blame.proved
        seen.add(("blame", blame.proved))
    assert len(seen) == 4


PATHS = "e(1, 2). e(2, 3). p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), e(Y, Z)."


@pytest.mark.parametrize(
    ("line", "column", "words"),
    [
        ("e(2, 3)\t-1", 9, "'-1' is negative"),
        ("e(2, 3)\tdear", 9, "'dear' is not a cost"),
        ("e(2, 3)\tnan", 9, "not a cost"),
        ("e(2, 3)\t1,5", 9, "not a cost"),
        ("e(2, 3) 4", 1, "then a tab"),
        ("e(2, 4)\t4", 1, "e(2, 4) is not an input fact"),
        ("p(1, 3)\t4", 1, "p(1, 3) is not an input fact"),
        ("e(1, 2)\t4", 1, "already has another cost"),
        ("f(1, 2)\t4", 1, "no relation is named f"),
        ("e(X, 2)\t4", 3, "X"),
    ],
)
def test_a_bad_cost_is_a_located_error(tmp_path, line, column, words):
    (file := tmp_path / "costs.tsv").write_text(f"% costs\ne(1, 2).\t5\n\n{line}\n")
    with pytest.raises(whydl.WhydlError) as raised:
        whydl.loads(PATHS).cut("p(1, 3)", cost=file)
    (problem,) = raised.value.problems
    assert problem.span[:3] == (str(file), 4, column) and words in problem.message


@pytest.mark.parametrize("cost", ["e=-1", "e=", "e=1x", "f=1", "p=1", {"e": float("inf")}])
def test_a_bad_cost_of_a_relation_is_named(cost):
    with pytest.raises(whydl.WhydlError, match=r"in the cost \w=.*\[bad-cost\]"):
        whydl.loads(PATHS).cut("p(1, 3)", cost=cost)


def test_a_file_of_costs_may_be_saved_on_windows_and_ranks_above_its_relation(tmp_path):
    (file := tmp_path / "a=b.tsv").write_bytes("e(2, 3)\t2.5 \r\n".encode("utf-16"))
    result = whydl.loads(PATHS).cut("p(1, 3)", cost=[file, "e=4"], limit=5)
    assert (result.cuts, result.costs) == ((("e(2, 3)",), ("e(1, 2)",)), (2.5, 4))
    assert result.cuts_complete and result.cost == 2.5


def test_each_addition_ends_the_answers_in_clingo():
    checked = 0
    for case in cases(4000, 50, ("negation",)):
        goals = sorted(case.without())
        for asked, ended in (case.relation, None), (text(goals[0]), goals[:1]):
            for add, remove in case.model.cut(asked, all=not ended).repairs:
                after = case.program.solve([*case.program.inputs, *map(pair, add)])[0]
                left = {fact for fact in after if fact[0] == case.relation}
                assert not remove and (left.isdisjoint(ended) if ended else not left)
                checked += 1
    assert checked > 5


def test_a_failing_policy_is_told_what_to_add():
    model = whydl.loads(
        """
        needs(f(a), zip). needs(f(a), ssl). needs(f(b), zip). needs(f(c), xml).
        signed(xml). scanned(xml). signed(zip). scanned(ssl).
        cleared(P) :- signed(P), scanned(P).
        held(R) :- needs(R, P), not cleared(P).
        """
    )
    assert model.cut("held(f(b))").repairs == ((("scanned(zip)",), ()),)
    for result in model.cut("held(f(a))"), model.cut("held(R)", all=True):
        assert [set(each.add) for each in result.repairs] == [{"scanned(zip)", "signed(ssl)"}]
    assert not model.cut("needs(f(a), zip)").repairs
