"""Each cut and repair that is called checked is confirmed by a new run on the changed input."""

from itertools import chain, combinations

import pytest

import whydl
from tests.random_programs import RandomProgram, atom_text, facts_of, pair
from whydl.explain import removals

FEATURES = [
    ("negation", "aggregates", "eqrel", "limitsize"),
    ("eqrel", "limitsize"),
    ("negation", "aggregates", "division"),
    ("negation", "choice", "autoinc"),
    ("negation", "arithmetic", "subsumption"),
    ("aggregates", "eqrel", "limitsize", "choice", "subsumption", "autoinc", "division"),
]


def cold_run(program, inputs):
    """The facts that hold, or None if the run fails."""
    try:
        return facts_of(whydl.loads(program.text("souffle", inputs)))
    except whydl.WhydlError as error:
        assert error.problems[0].code == "undefined-value"
        return None


def cases(seed, count=6):
    """Programs that run, each with its model and its facts."""
    for number in range(count * seed, count * (seed + 1)):
        features = FEATURES[number % len(FEATURES)]
        program = RandomProgram(number, features, domain=4, density=0.25)
        if (facts := cold_run(program, program.inputs)) is not None:
            yield program, whydl.loads(program.text("souffle"), lazy=True), facts


def text(fact):
    return atom_text(fact, "souffle")


@pytest.mark.parametrize("seed", range(30))
def test_a_cut_ends_the_answer_and_no_smaller_set_does_if_that_is_claimed(seed, monkeypatch):
    monkeypatch.setattr(removals, "_MOST_TRIALS", 60)
    checked = 0
    for program, model, facts in cases(seed):

        def is_gone(goal, removed, program=program):
            rest = cold_run(program, [fact for fact in program.inputs if fact not in removed])
            return rest is not None and goal not in rest

        goals = sorted(facts - set(program.inputs))
        for goal in program.random.sample(goals, min(2, len(goals))):
            result = model.cut(text(goal), only=["e0", "e1", "e2"])
            if result.cut is None:
                continue
            assert is_gone(goal, set(map(pair, result.cut))), (program.text("souffle"), goal)
            checked += 1
            if result.proved and len(result.cut) == 2:
                singles = ([fact] for fact in program.inputs if fact[0][0] == "e")
                assert not any(is_gone(goal, single) for single in singles)
    assert checked


@pytest.mark.parametrize("seed", range(100, 130))
def test_a_repair_makes_the_answer_hold(seed):
    checked = 0
    for program, model, facts in cases(seed):
        for relation in program.derived:
            values = tuple(program.random.randrange(5) for _ in range(program.arity[relation]))
            result = model.why_not(text((relation, values)))
            assert result.holds == ((relation, values) in facts)
            assert result.suggestions == tuple(add for add, remove in result.repairs if not remove)
            for repair in result.repairs:
                added, removed = (set(map(pair, each)) for each in repair)
                assert removed <= set(program.inputs) and added.isdisjoint(program.inputs)
                with_input = {name for name, _ in program.inputs} | {"e0", "e1", "e2"}
                assert (relation, values) not in added and {n for n, _ in added} <= with_input
                kept = [fact for fact in program.inputs if fact not in removed]
                after = cold_run(program, [*kept, *sorted(added)])
                assert after and (relation, values) in after, program.text("souffle")
                checked += 1
            for attempt in result.attempts:
                if attempt.findings and all(each.status == "holds" for each in attempt.findings):
                    assert result.barriers, "an instance holds, and nothing says why its head fails"
    assert checked


@pytest.mark.parametrize("seed", range(200, 215))
def test_each_listed_support_is_a_member_and_no_other_set_is(seed):
    checked = 0
    for program, model, facts in cases(seed):
        goals = sorted(facts - set(program.inputs))
        for goal in program.random.sample(goals, min(2, len(goals))):
            for trees in "unambiguous", "minimal-depth":
                explanation = model.why(text(goal), limit=6, trees=trees)
                listed = [frozenset(support) for support in explanation]
                assert listed, program.text("souffle")
                for support in listed:
                    assert model.is_support(text(goal), support, trees=trees)
                    checked += 1
                if explanation.complete:
                    leaves = sorted(set(chain(*listed)))[:4]
                    for subset in map(frozenset, combinations(leaves, 2)):
                        verdict = model.is_support(text(goal), subset, trees=trees)
                        assert verdict.is_support == (subset in listed)
    assert checked
