"""Every question, end to end on random programs: clingo grounds them and brute force answers."""

from itertools import chain, combinations

import pytest

import whydl
from tests import proof_oracle as oracle
from tests import thresholds
from tests.random_programs import RandomProgram, atom_text, pair, plain_proof

FEATURES = [(), (), ("comparisons", "arithmetic"), ("negation", "aggregates")]


def small_cases(seed, features, count=2):
    """Goals whose closure brute force can cope with, the richest first."""
    program = RandomProgram(seed, features)
    facts, bodies = program.solve()
    cases = []
    for goal in sorted(facts & bodies.keys()):
        closure = [goal]
        for fact in closure:
            closure += sorted({f for body in bodies.get(fact, ()) for f in body} - set(closure))
        own = {fact: bodies[fact] for fact in closure if fact in bodies}
        size, leaves = sum(map(len, own.values())), set(closure) & set(program.inputs)
        if size <= 14 and len(leaves) <= 7:
            cases.append((size, goal, leaves, own))
    cases.sort(key=lambda case: -case[0])
    return program, whydl.loads(program.text("souffle")), [case[1:] for case in cases[:count]]


def text(fact):
    return atom_text(fact, "souffle")


@pytest.mark.parametrize("trees", oracle.CLASSES)
@pytest.mark.parametrize("seed", range(40))
def test_supports_and_membership(seed, trees):
    program, model, cases = small_cases(seed, FEATURES[seed % 4])
    for goal, leaves, bodies in cases:
        expected = oracle.supports(leaves, bodies, goal, trees)
        explanation = model.why(text(goal), trees=trees)
        found = [frozenset(map(pair, support)) for support in explanation]
        assert explanation.complete
        assert len(found) == len(expected) and set(found) == expected
        for support, facts in zip(explanation, found, strict=True):
            assert (
                oracle.check_proof(plain_proof(support.proof), leaves, bodies, goal, trees) == facts
            )
        ordered = model.why(text(goal), trees=trees, minimal=True, smallest=True)
        assert list(map(len, ordered)) == sorted(map(len, oracle.minimal(expected)))
        subsets = [*chain(*(combinations(sorted(leaves), n) for n in range(len(leaves) + 1)))]
        for subset in [*program.random.sample(subsets, min(4, len(subsets))), *found[:2]]:
            verdict = model.is_support(text(goal), map(text, subset), trees=trees)
            assert verdict.is_support == (frozenset(subset) in expected)


@pytest.mark.parametrize("seed", range(100, 190))
def test_a_cut_ends_the_answer_and_a_proved_one_is_smallest(seed):
    features = [(), ("negation",), ("negation", "aggregates")][seed % 3]
    program, model, cases = small_cases(seed, features, count=1)

    def is_gone(goal, removed):
        return goal not in program.solve([f for f in program.inputs if f not in removed])[0]

    for goal, leaves, bodies in cases:
        result = model.cut(text(goal))
        assert set(map(pair, result.essential)) == oracle.essential(leaves, bodies, goal)
        assert result.cut is None or is_gone(goal, set(map(pair, result.cut)))
        if result.monotone:
            assert result.proved
            assert len(result.cut) == oracle.smallest_cut_size(leaves, bodies, goal, leaves)
        elif result.proved and result.cut and len(result.cut) <= 3:
            smaller = (combinations(program.inputs, n) for n in range(len(result.cut)))
            assert not any(is_gone(goal, removed) for removed in chain(*smaller))


@pytest.mark.parametrize("seed", range(400, 424))
def test_with_every_threshold_lowered(seed, monkeypatch):
    thresholds.lower(monkeypatch)
    test_supports_and_membership(seed, oracle.CLASSES[seed // 4 % 4])
    test_a_cut_ends_the_answer_and_a_proved_one_is_smallest(seed)


@pytest.mark.parametrize("seed", range(200, 300))
def test_why_not_restores_an_answer_that_lost_an_essential_fact(seed):
    program = RandomProgram(seed, FEATURES[seed % 3], domain=4, density=0.25, derived=4)
    facts, bodies = program.solve()
    goals = sorted(facts - set(program.inputs))
    for goal in program.random.sample(goals, min(2, len(goals))):
        for lost in sorted(oracle.essential(program.inputs, bodies, goal))[-1:]:
            rest = [fact for fact in program.inputs if fact != lost]
            result = whydl.loads(program.text("souffle", rest)).why_not(text(goal))
            assert not result.holds and result.suggestions, (program.text("souffle", rest), goal)
            for suggestion in result.suggestions:
                assert goal in program.solve([*rest, *map(pair, suggestion)])[0]


@pytest.mark.parametrize("seed", range(300, 360))
def test_why_not_says_only_what_is_true(seed):
    program = RandomProgram(seed, ("comparisons", "arithmetic", "negation", "aggregates"))
    facts, model = program.solve()[0], whydl.loads(program.text("souffle"))

    def check(attempt):
        assert not attempt.findings or any(f.status != "holds" for f in attempt.findings)
        for finding in attempt.findings:
            assert finding.fact is None or pair(finding.fact) in facts
            if finding.status == "missing" and "(" not in finding.text.partition("(")[2]:
                assert not model.holds(finding.text)
            if finding.attempt:
                check(finding.attempt)

    for relation in program.derived:
        goal = relation, tuple(program.random.randrange(4) for _ in range(program.arity[relation]))
        result = model.why_not(text(goal))
        assert result.holds == (goal in facts)
        for attempt in result.attempts:
            check(attempt)
        for suggestion in result.suggestions:
            assert goal in program.solve([*program.inputs, *map(pair, suggestion)])[0]
