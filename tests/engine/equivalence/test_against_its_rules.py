"""An `eqrel` kept as classes gives what its four rules give when they are written out."""

import random
from collections import defaultdict

import pytest

import whydl
from tests import proof_oracle as oracle
from tests import thresholds
from tests.engine.test_updates import Impatient
from tests.random_programs import atom_text, facts_of, pair, plain_proof
from whydl.base.budget import Budget
from whydl.engine import hypergraph
from whydl.engine.fixpoint import small_rounds
from whydl.engine.join import rule_instances
from whydl.provenance.cuts import search

DECLARATIONS = """
.decl e, f, p, out(x: number, y: number) .decl a, b(x: number)
.decl g(x: number, k: number, y: number)
same(x, y) :- e(x, y).
"""
OWN_RULES = """
same(x, x) :- same(x, y). same(y, y) :- same(x, y). same(y, x) :- same(x, y).
same(x, z) :- same(x, y), same(y, z).
"""
RECURSIONS = [
    "",
    "same(x, y) :- f(x, k), f(y, k).",
    "same(x, y) :- a(x), b(y).",
    "same(u, v) :- same(x, y), f(x, u), f(y, v).",
    "same(u, v) :- same(x, y), g(x, k, u), g(y, k, v).",
    "same(u, v) :- same(x, y), f(x, u), f(y, v), u != v.",
    "p(x, o) :- f(x, o). p(y, o) :- same(x, y), p(x, o). same(u, v) :- p(x, u), p(x, v).",
    "p(x, x) :- same(x, y), y < x. same(x, y) :- p(x, _), f(x, y).",
    "same(x, z) :- a(x), same(x, y), f(y, z).",
]
READERS = [
    "out(0, y) :- same(0, y).",
    "out(x, x) :- same(x, x).",
    "out(x, y) :- f(x, y), same(x, y).",
    "out(x, y) :- f(x, y), !same(x, y).",
    "out(x, 0) :- a(x), !same(x, _).",
    "out(x, 1) :- a(x), !same(_, x), !same(_, _).",
    "out(x, 2) :- a(x), same(x, y), b(y).",
    "out(x, 3) :- same(x, y), f(y, z), b(z), !a(y).",
    "out(y, o) :- same(x, y), f(x, o).",
    "out(x, 4) :- same(x, y), x != y.",
    "out(x, 5) :- same(x, y), b(y), y >= x + 1.",
    "out(x, 6) :- same(x, y), y < x, y > 1.",
    "out(7, 7) :- same(x, y), f(x, u), f(y, v), u != v.",
    "out(x, z) :- same(x, y), f(y, w), same(w, z).",
    "out(x, 6 / y) :- same(x, y), b(y), y != 0.",
    "out(x, y) :- a(x), b(y), same(x + 1, y).",
    "out(x, m) :- a(x), m = min y : { same(x, y) }.",
    "out(x, y) :- a(x), _m = max z : { same(y, x), f(y, z) }.",
    "out(x, n) :- a(x), n = count : { same(x, _) }.",
    "out(x, n) :- a(x), n = count : { same(x, y), y > x }.",
    "out(x, n) :- f(x, y), n = count : { same(x, y) }.",
    "out(x, n) :- a(x), n = sum y : { same(y, x), b(y) }.",
    "out(n, n) :- n = count : { same(_, _) }.",
    "out(n, n) :- n = count : { same(x, y), a(x) }.",
    "out(n, n) :- n = sum x : { same(x, _) }.",
    "out(x, y) :- same(x, y), !a(y), x != 1.",
]


@pytest.fixture(autouse=True)
def small_rounds_as_loops(request, monkeypatch):
    """For some seeds, rounds run as plain loops wherever they can."""
    if request.node.callspec.params["seed"] % 4 < 2:
        thresholds.lower(monkeypatch, "loops")
        monkeypatch.setattr(small_rounds, "MOST_FACTS_IN_A_ROUND", 6)


class Case:
    """The same rules and random facts, with the `eqrel` declared and with it written out."""

    def __init__(self, seed, domain, rows, readers=2, lazy=False):
        rng = self.random = random.Random(seed)
        arities = {"e": 2, "f": 2, "g": 3, "a": 1, "b": 1} | ({"same": 2} if seed % 2 else {})
        self.facts = {
            name: sorted({tuple(rng.choices(range(domain), k=arity)) for _ in range(rows)})
            for name, arity in arities.items()
        }
        chosen = [READERS[seed % len(READERS)], *rng.sample(READERS, readers - 1)]
        self.rules = "\n".join([DECLARATIONS, RECURSIONS[seed % len(RECURSIONS)], *chosen])
        self.text = ".decl same(x: number, y: number) eqrel" + self.rules
        self.model = whydl.loads(self.text, self.facts, lazy=lazy)
        self.plain = self.written_out(self.facts)
        self.inputs = {(name, row) for name, rows in self.facts.items() for row in rows}

    def written_out(self, facts):
        return whydl.loads(".decl same(x: number, y: number)" + self.rules + OWN_RULES, facts)

    def goals(self, count):
        derived = [*self.plain.answers("same"), *self.plain.answers("out")]
        return self.random.sample(derived, min(count, len(derived)))


def bodies_in(model):
    facts = {
        model.fact_number(fact): fact for n in ("same", "p", "out") for fact in model.answers(n)
    }
    bodies = defaultdict(list)
    for fact, instances in zip(facts, model.graph.instances(list(facts), Budget()), strict=True):
        for instance in instances:
            body = (model._version.describer.fact(child) for child in instance.body)
            bodies[pair(facts[fact])].append(tuple(map(pair, body)))
    return {fact: sorted(own) for fact, own in bodies.items()}


@pytest.mark.parametrize("seed", range(75))
def test_answers(seed):
    case = Case(seed, domain=12, rows=3 + seed % 5)
    assert facts_of(case.model) == facts_of(case.plain), case.text
    for question in ("same(3, x)", "same(x, 4)", "same(x, x)"):
        assert case.model.answers(question) == case.plain.answers(question)


@pytest.mark.parametrize("seed", range(25))
def test_instances_depths_and_first_proofs(seed, monkeypatch):
    case = Case(seed, domain=7, rows=3)
    bodies = bodies_in(case.plain)
    if seed % 3 == 0:
        monkeypatch.setattr(rule_instances, "MOST_LISTED", 1)
        monkeypatch.setattr(hypergraph, "MOST_LISTED", 1)
    assert bodies_in(case.model) == bodies, case.text
    depths = oracle.least_depths(case.inputs, bodies)
    for goal in case.goals(12):
        number = case.model.fact_number(str(goal))
        assert case.model.graph.depths([number], Budget()) == [depths[pair(goal)]]
        proof = next(iter(case.model.why(str(goal)))).proof
        oracle.check_proof(plain_proof(proof), case.inputs, bodies, pair(goal))


def listed(explanation):
    supports = [frozenset(map(pair, support)) for support in explanation]
    assert explanation.complete and len(set(supports)) == len(supports)
    return supports


@pytest.mark.parametrize("seed", range(18))
def test_supports_of_each_class(seed):
    case = Case(seed, domain=3, rows=1 + (seed % len(RECURSIONS) < 3), readers=1)
    bodies = bodies_in(case.plain)
    for goal in case.goals(1):
        for trees in oracle.CLASSES:
            expected = set(listed(case.plain.why(goal, trees=trees)))
            for minimal, smallest in [(False, False), (True, False), (seed % 2 == 0, True)]:
                found = case.model.why(str(goal), trees=trees, minimal=minimal, smallest=smallest)
                supports = listed(found)
                assert set(supports) == (oracle.minimal(expected) if minimal else expected)
                assert not smallest or supports == sorted(supports, key=len)
                for support, leaves in zip(found, supports, strict=True):
                    proof = plain_proof(support.proof)
                    assert (
                        oracle.check_proof(proof, case.inputs, bodies, pair(goal), trees) == leaves
                    )
            texts = [atom_text(fact, "souffle") for fact in supports[-1]]
            assert case.model.is_support(str(goal), texts, trees=trees).is_support


@pytest.mark.parametrize("seed", range(27))
def test_cuts_and_minimal_supports(seed, monkeypatch):
    if seed % 2:
        # No closure is small enough to be read whole at once.
        monkeypatch.setattr(search, "_PER_PROOF", 0)
        monkeypatch.setattr(search, "_FIRST_WINDOW", 4)
    if seed % 5 == 0:
        monkeypatch.setattr(hypergraph, "_SPARE_LINKS", -(10**6))
    case = Case(seed, domain=5, rows=3 if seed % len(RECURSIONS) == 0 else 2, readers=1)
    bodies = bodies_in(case.plain)
    for goal in case.goals(2):
        cut = case.model.cut(str(goal))
        assert set(map(pair, cut.essential)) == oracle.essential(case.inputs, bodies, pair(goal))
        if cut.monotone:
            fewest = oracle.smallest_cut_size(case.inputs, bodies, pair(goal), case.inputs)
            assert cut.proved and len(cut.cut) == fewest
        if cut.cut is not None:
            gone = set(map(pair, cut.cut))
            rest = {n: [r for r in rows if (n, r) not in gone] for n, rows in case.facts.items()}
            assert not case.written_out(rest).holds(str(goal))
        minimal = set(listed(case.model.why(str(goal), minimal=True)))
        assert minimal == set(listed(case.plain.why(goal, minimal=True)))


@pytest.mark.parametrize("seed", range(9))
def test_a_stopped_evaluation_carries_on_in_the_next_version(seed):
    case = Case(seed, domain=12, rows=6, lazy=True)
    for checks in range(1, 1000):
        try:
            case.model.evaluate(Impatient(checks))
            break
        except whydl.Stopped:
            case.model.update(case.model.program, case.facts)
    assert facts_of(case.model) == facts_of(case.plain)
