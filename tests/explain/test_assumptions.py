"""Supports at any level. Brute force answers on the other database, which is built as defined."""

import copy
from itertools import chain, combinations

import pytest

import whydl
from tests import proof_oracle as oracle
from tests.random_programs import RandomProgram, atom_text, pair, plain_proof

FEATURES = [(), (), (), ("comparisons", "arithmetic"), ("negation", "aggregates")]


def text(fact):
    return atom_text(fact, "souffle")


def below(goal, bodies):
    closure = [goal]
    for fact in closure:
        closure += sorted({f for body in bodies.get(fact, ()) for f in body} - set(closure))
    return closure


def other_database(inputs, bodies, goal, assumed):
    """Its input facts and rule instances below the goal, and the circular assumed facts."""
    without_goal = {fact: own for fact, own in bodies.items() if fact != goal}
    independent = oracle.least_depths(set(inputs) - {goal}, without_goal)
    kept = {fact: own for fact, own in bodies.items() if fact[0] not in assumed}
    closure = below(goal, kept)
    taken = {fact for fact in closure if fact[0] in assumed}
    leaves = set(closure) & set(inputs) | taken & independent.keys()
    return leaves, {fact: kept[fact] for fact in closure if fact in kept}, taken - leaves


def mutual_recursion(seed):
    """Three relations that walk a random graph in turns, so that many facts depend on the goal."""
    program = RandomProgram(seed)
    rng, program.arity = program.random, {"e0": 2, "e1": 1, "p0": 1, "p1": 1, "p2": 1}
    edges = {("e0", (rng.randrange(4), rng.randrange(4))) for _ in range(7)}
    program.inputs = [("e1", (0,)), *sorted(edges), ("p2", (3,))][: rng.choice([-1, -1, 9])]
    program.rules = [(("p0", ["X"]), [("e1", ["X"])], [])]
    for head in "p1", "p2", "p0", rng.choice(program.derived):
        step = [(rng.choice(program.derived), ["X"]), ("e0", ["X", "Y"])]
        copy = [(program.derived[program.derived.index(head) - 1], ["Y"])]
        program.rules += [((head, ["Y"]), body, []) for body in rng.choice([[copy], [step, copy]])]
    return program


def cases(seed):
    """Two small questions, those with the most circular facts first."""
    program = RandomProgram(seed, FEATURES[seed % 5], density=0.45)
    program = mutual_recursion(seed) if seed % 4 < 2 else program
    facts, bodies = program.solve()
    found = []
    for goal in sorted(facts & bodies.keys()):
        others = sorted({name for name, _ in below(goal, bodies)} & {*program.derived} - {goal[0]})
        if others:
            assumed = program.random.sample(others, program.random.randint(1, len(others)))
            leaves, own, circular = other_database(program.inputs, bodies, goal, assumed)
            size = sum(map(len, own.values()))
            if size <= 14 and len(leaves) <= 7:
                found.append((len(circular), size, goal, sorted(assumed), leaves, own, circular))
    found.sort(key=lambda case: case[:2], reverse=True)
    return program, [case[2:] for case in found[:2]]


def check(program, model, goal, assumed, leaves, bodies, circular):
    subsets = [*chain(*(combinations(sorted(leaves), n) for n in range(len(leaves) + 1)))]
    for trees in oracle.CLASSES:
        expected = oracle.supports(leaves, bodies, goal, trees)
        method = program.random.choice(["auto", "sat"])
        explanation = model.why(text(goal), trees=trees, assume=assumed, method=method)
        found = [frozenset(map(pair, support)) for support in explanation]
        assert explanation.complete and explanation.assumed == tuple(assumed)
        assert len(found) == len(expected) and set(found) == expected
        for support, facts in zip(explanation, found, strict=True):
            proof = plain_proof(support.proof)
            assert oracle.check_proof(proof, leaves, bodies, goal, trees) == facts
            assert all(f.is_assumed == (pair(f) not in program.inputs) for f in support)
        ordered = model.why(text(goal), trees=trees, assume=assumed, minimal=True, smallest=True)
        assert list(map(len, ordered)) == sorted(map(len, oracle.minimal(expected)))
        for subset in program.random.choice(subsets), found[-1], {*found[0], *circular}:
            verdict = model.is_support(text(goal), map(text, subset), trees=trees, assume=assumed)
            assert verdict.is_support == (frozenset(subset) in expected)
    cut = model.cut(text(goal), assume=assumed)
    assert set(map(pair, cut.essential)) == oracle.essential(leaves, bodies, goal)
    if cut.monotone:
        assert cut.proved and not oracle.derives(leaves - set(map(pair, cut.cut)), bodies, goal)
        assert len(cut.cut) == oracle.smallest_cut_size(leaves, bodies, goal, leaves)
    elif cut.cut:
        other = copy.copy(program)
        other.rules = [rule for rule in program.rules if rule[0][0] not in assumed]
        taken = {fact for fact in program.solve()[0] if fact[0] in assumed} - circular
        assert goal not in other.solve(sorted({*program.inputs, *taken} - {*map(pair, cut.cut)}))[0]


def test_every_question_against_brute_force(seeds=range(20)):
    asked = with_circular_facts = 0
    for seed in seeds:
        program, found = cases(seed)
        for case in found:
            print(f"seed {seed}: {case[0]} assuming {case[1]}")
            check(program, whydl.loads(program.text("souffle"), lazy=seed % 2), *case)
            asked, with_circular_facts = asked + 1, with_circular_facts + bool(case[-1])
    assert asked > 20 and with_circular_facts > 10


@pytest.mark.parametrize("feature", ["eqrel", "choice", "subsumption", "limitsize"])
def test_the_questions_agree_under_features_that_clingo_lacks(feature, seeds=range(6)):
    asked = 0
    for seed in seeds:
        program = RandomProgram(seed, (feature,), density=0.45)
        model = whydl.loads(program.text("souffle"))
        for relation in program.derived:
            assumed = program.random.choice([name for name in program.derived if name != relation])
            for goal in model.answers(relation)[-1:]:
                explanation = model.why(goal, assume=assumed, limit=2, minimal=seed % 2)
                cut = model.cut(goal, assume=assumed)
                for support in explanation:
                    asked += any(fact.is_assumed for fact in support)
                    assert set(cut.essential) <= set(support)
                    if not any(fact.is_subsumed for fact in support):
                        assert model.is_support(goal, support, assume=assumed)
                assert explanation.supports
    assert asked


LOOP = """
start(a). edge(a, b). edge(b, c). edge(c, b). edge(a, d). edge(d, c). edge(b, e). edge(e, b).
at(X) :- start(X).
at(Y) :- left(X), edge(X, Y).
left(X) :- at(X).
"""


def test_an_assumed_fact_counts_only_if_it_has_a_proof_without_the_goal():
    # The first proof of left(c) may go through at(b), but left(e) has no other.
    supports = whydl.loads(LOOP).why("at(b)", assume="left")
    assert [set(each) for each in supports] == [
        {"left(a)", "edge(a, b)"},
        {"left(c)", "edge(c, b)"},
    ]
    assert supports.complete


def test_a_cut_under_a_negation_is_checked_on_the_other_database():
    program = "a(1). b(1). p(X) :- a(X). off(X) :- b(X), not a(X). ok(X) :- p(X), not off(X)."
    cut = whydl.loads(program).cut("ok(1)", assume="p", only=["p"])
    assert cut.cut == ("p(1)",) and cut.cut[0].is_assumed and cut.assumed == ("p",)


def test_a_glob_passes_over_the_relation_of_the_goal_but_its_name_is_refused():
    model = whydl.loads(LOOP)
    assert model.why("at(b)", assume="*t").assumed == ("left", "start")
    assert model.why("at(b)", assume="none").assumed == ()
    with pytest.raises(whydl.WhydlError, match="would be its own reason"):
        model.why("at(b)", assume="at")
    with pytest.raises(whydl.WhydlError, match="matches no relation; did you mean left"):
        model.why("at(b)", assume="lefts")
