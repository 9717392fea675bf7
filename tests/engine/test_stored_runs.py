"""A finished run as the model, against whydl's own evaluation and against clingo."""

import random
import re

import pytest

import whydl
from tests import proof_oracle as oracle
from tests.random_programs import RandomProgram, facts_of, pair, plain_proof
from whydl.engine import demand
from whydl.engine.stored import graph, reading_order

FEATURES = "comparisons", "arithmetic", "negation", "aggregates"


@pytest.fixture(autouse=True)
def thresholds(request, monkeypatch):
    """Odd seeds evaluate a recursion at once, test each rule before reading, and use demand."""
    if getattr(request.node, "callspec", None) and request.node.callspec.params.get("seed", 0) % 2:
        monkeypatch.setattr(graph, "_SPARE_EFFORT", 0)
        monkeypatch.setattr(reading_order, "_SMALL_FILE", -1)
        monkeypatch.setattr(demand, "_FIRST_CEILING", 1)


def write_run(folder, facts, relations):
    for name in relations:
        rows = sorted(values for relation, values in facts if relation == name)
        lines = ("\t".join(map(str, values)) or "()" for values in rows)
        (folder / f"{name}.csv").write_text("".join(f"{line}\n" for line in lines))


def some(rng, names):
    return [name for name in names if rng.random() < 0.7] or [rng.choice(list(names))]


def supports(model, fact, **options):
    explanation = model.why(str(fact), limit=60, **options)
    return {frozenset(map(pair, each)) for each in explanation}, explanation.complete


def goals(rng, model, relations, count):
    derived = [fact for name in relations for fact in model.answers(name)]
    return rng.sample(derived, min(count, len(derived)))


@pytest.mark.parametrize("seed", range(42))
def test_a_right_run_has_the_supports_of_an_evaluation(seed, tmp_path):
    features = (*FEATURES, "eqrel") if seed % 3 == 0 else FEATURES
    rng, program = random.Random(seed), RandomProgram(seed, features, 2 + (seed % 3 > 0))
    own = whydl.loads(text := program.text("souffle"))
    write_run(tmp_path, facts_of(own), some(rng, program.arity))
    stored = whydl.loads(text, results=tmp_path)
    for fact in goals(rng, own, program.derived, 3):
        options = rng.choice([{}, {}, {"minimal": True}, {"smallest": True}])
        options["trees"] = rng.choice(oracle.CLASSES)
        if rng.random() < 0.3:
            options["assume"] = rng.choice(
                [name for name in program.derived if name != fact.relation]
            )
        expected, is_complete = supports(own, fact, **options)
        if is_complete:
            assert supports(stored, fact, **options) == (expected, True), (text, fact, options)
        first = next(iter(own.why(fact)))
        assert stored.is_support(str(fact), first).is_support
        assert len(stored.cut(str(fact)).cut or ()) == len(own.cut(fact).cut or ())
    assert facts_of(stored) == facts_of(own) and stored.problems == own.problems


@pytest.mark.parametrize("seed", range(24))
def test_no_proof_is_invented_for_an_added_row(seed, tmp_path):
    rng, program = random.Random(seed), RandomProgram(seed, ("comparisons",), density=0.25)
    facts, _ = program.solve()
    names = some(rng, program.derived)
    rows = ((n, tuple(rng.randrange(4) for _ in range(program.arity[n]))) for n in names * 9)
    added = next((row for row in rows if row not in facts), None)
    write_run(tmp_path, {*facts, added or next(iter(facts))}, names)
    stored = whydl.loads(program.text("souffle"), results=tmp_path)
    _, bodies = program.solve([*program.inputs, *filter(None, [added])])
    for fact in (fact for name in program.derived for fact in stored.answers(name)):
        explanation = stored.why(fact, limit=3)
        for support in explanation:
            leaves = {*program.inputs, added}
            oracle.check_proof(plain_proof(support.proof), leaves, bodies, pair(fact))
            assert [pair(each) for each in support if each.unexplained] in ([], [added])
        if pair(fact) == added:
            ((leaf,),) = explanation.supports
            assert pair(leaf) == added and leaf.unexplained and not explanation.complete
    assert [each.code for each in stored.problems].count("run-does-not-fit") == bool(added)


@pytest.mark.parametrize("seed", range(20))
def test_a_run_with_an_order_has_only_real_proofs(seed, tmp_path):
    features = "negation", "choice", "subsumption", "autoinc", "limitsize"
    rng, program = random.Random(seed), RandomProgram(seed, features, 4)
    own = whydl.loads(text := program.text("souffle"))
    write_run(
        tmp_path, facts_of(own), program.arity if "autoinc" in text else some(rng, program.arity)
    )
    stored = whydl.loads(text, results=tmp_path)
    assert facts_of(stored) == facts_of(own)
    check_what_is_claimed(own, stored, goals(rng, own, program.derived, 4))


@pytest.mark.parametrize("seed", range(20))
def test_a_run_with_no_code_for_a_functor_claims_only_what_is_so(seed, tmp_path):
    rng, program = random.Random(seed), RandomProgram(seed, FEATURES)
    text = re.sub(r"V = (.*?),", r"V = @same(\1),", program.text("souffle"))
    text = ".functor same(x: number): number\n" + re.sub(r"(\w) != ", r"@same(\1) != ", text)
    own = whydl.loads(text, functors={"same": lambda x: x})
    write_run(tmp_path, facts_of(own), program.arity)
    check_what_is_claimed(
        own, whydl.loads(text, results=tmp_path), goals(rng, own, program.derived, 4)
    )


def check_what_is_claimed(own, stored, facts):
    for fact in facts:
        (expected, is_complete), found = supports(own, fact), stored.why(str(fact), limit=60)
        for support in found:
            is_whole = not (support.unchecked or any(each.unexplained for each in support))
            assert not (is_whole and is_complete) or frozenset(map(pair, support)) in expected
        assert not found.complete or len(found.supports) == len(expected)
    assert "run-does-not-fit" not in {problem.code for problem in stored.problems}
