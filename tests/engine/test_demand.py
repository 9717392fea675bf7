"""A question gets the same from the part of the model that it demands as from the whole."""

import pytest

import whydl
from tests.engine.test_updates import Impatient
from tests.proof_oracle import CLASSES
from tests.random_programs import RandomProgram, atom_text
from whydl.engine import demand
from whydl.explain import removals
from whydl.render.objects import why_not

FEATURES = [
    (),
    ("comparisons", "arithmetic"),
    ("negation", "aggregates"),
    ("negation", "eqrel", "choice", "subsumption", "autoinc", "limitsize"),
]


@pytest.fixture
def always(monkeypatch):
    """The whole model gets no fact before demand is tried, and demand has no ceiling."""
    require = demand.Evaluation.require_demanded
    monkeypatch.setattr(demand, "_FIRST_CEILING", 1)
    monkeypatch.setattr(demand, "_NON_LINEAR", 1)
    monkeypatch.setattr(
        demand.Evaluation, "require_demanded", lambda part, budget, _: require(part, budget, 10**9)
    )


def supports(model, fact, trees):
    explanation = model.why(fact, trees=trees, limit=20)
    listed = {frozenset(support) for support in explanation}
    return listed if len(listed) < 20 and explanation.complete else None


def cut_of(model, fact):
    """Which of several smallest cuts is found depends on the order of rows."""
    cut = model.cut(fact)
    return cut.essential, cut.proved, cut.cut and cut.proved and len(cut.cut)


@pytest.mark.parametrize("seed", range(12))
def test_answers_supports_cuts_and_why_not_are_the_same(seed, always, monkeypatch):
    monkeypatch.setattr(removals, "_MOST_TRIALS", 5)
    parts = 0
    for number in range(4 * seed, 4 * seed + 4):
        program = RandomProgram(number, FEATURES[number % 4], domain=4, density=0.25, derived=4)
        for relation in program.derived if seed % 2 else ():
            word = program.random.choice([" magic", " inline", ""])
            program.qualifiers[relation] = word + program.qualifiers[relation]
        text, rng = program.text("souffle"), program.random
        whole = whydl.loads(text)
        for relation in program.derived:
            arguments = [rng.choice([*range(4), "_"]) for _ in range(program.arity[relation])]
            question = atom_text((relation, arguments), "souffle")
            model = whydl.loads(text, lazy=True)
            answers = model.answers(question)
            assert answers == whole.answers(question), text
            parts += bool(model._version.parts)
            for fact in answers[:1]:
                for trees in CLASSES:
                    assert supports(model, fact, trees) == supports(whole, str(fact), trees), text
                assert cut_of(model, fact) == cut_of(whole, str(fact)), text
            assert why_not(model.why_not(question)) == why_not(whole.why_not(question))
    assert parts


RING = """
node(0..1999). leg(X, (X + 1) \\ 2000) :- node(X). leg(X, (X * 7) \\ 2000) :- node(X).
fly(X, Y) :- leg(X, Y). fly(X, Z) :- fly(X, Y), leg(Y, Z).
"""


def test_a_question_with_a_constant_leaves_a_large_relation_unevaluated():
    model = whydl.loads(RING, lazy=True)
    assert len(model.answers("fly(0, X)")) == 2000
    assert next(iter(model.why("fly(5, 35)"))).facts == ("node(5)",)
    assert model.cut("fly(5, 35)").cut == ("node(5)",) and model.size("fly") is None


def test_a_stopped_question_carries_on():
    model = whydl.loads(RING, lazy=True)
    for _ in range(500):
        try:
            assert model.holds("fly(0, 2)", budget=Impatient(60)) and model.size("fly") is None
            return
        except whydl.Stopped:
            continue
    pytest.fail("it never finished")


def test_where_demand_spreads_the_whole_model_serves(monkeypatch):
    monkeypatch.setattr(demand, "_FIRST_CEILING", 10)
    edges = [(n, (n + 1) % 30) for n in range(30)]
    model = whydl.loads("p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), p(Y, Z).", {"e": edges}, lazy=True)
    assert model.holds("p(0, 7)") and model.size("p") == 900


@pytest.mark.parametrize("qualifier", ["inline", "magic"])
def test_a_qualified_relation_is_built_only_where_its_callers_look(qualifier):
    program = f"""
    .decl n(x: number) n(x) :- x = range(0, 5000).
    .decl apart(a: number, b: number) {qualifier}
    apart(a, b) :- n(a), n(b), a != b.
    .decl wish(a: number, b: number) wish(3, 4). wish(5, 5).
    .decl granted(a: number, b: number) granted(a, b) :- apart(a, b), wish(a, b).
    """
    model = whydl.loads(program, lazy=True)
    (fact,) = model.answers("granted")
    assert [set(support) for support in model.why(fact)] == [{"wish(3, 4)"}]
    assert model.size("apart") is None


@pytest.mark.parametrize(
    ("body", "answers"),
    [
        ("!apart(a, b)", ["granted(5, 5)"]),
        ("4999 = count : { apart(a, _) }, b = min c : { apart(c, a), c > a }", ["granted(3, 4)"]),
    ],
)
def test_a_condition_demands_only_what_it_judges(body, answers):
    program = f"""
    .decl n(x: number) n(x) :- x = range(0, 5000).
    .decl apart(a: number, b: number) magic
    apart(a, b) :- n(a), n(b), a != b.
    .decl wish(a: number, b: number) wish(3, 4). wish(5, 5).
    .decl granted(a: number, b: number) granted(a, b) :- wish(a, b), {body}.
    """
    model = whydl.loads(program, lazy=True)
    assert model.answers("granted") == answers
    assert [len(support) for support in model.why(answers[0])] == [1]
    assert model.size("apart") is None


def test_a_condition_whose_demand_depends_on_itself_is_judged_on_the_whole_relation(always):
    program = """
    .decl edge(a: number, b: number) edge(1, 2). edge(2, 3). edge(3, 4). edge(7, 8).
    .decl shut(a: number) magic shut(b) :- edge(_, b), b > 3.
    .decl step, two(a: number, b: number)
    step(a, b) :- edge(a, b), !shut(b). two(a, c) :- step(a, b), step(b, c).
    """
    model = whydl.loads(program, lazy=True)
    assert model.answers("two(1, x)") == ["two(1, 3)"]
    assert model.size("shut") == 2 and model.size("step") is None


CALLERS = [
    "r(a, b) :- wish(a, b), apart(a + 1, b * 2).",
    "r(a, c) :- wish(a, b), c = b + 1, d = a - 1, apart(d, c).",
    "r(a, b) :- wish(a, b), !apart(a + 1, b).",
    "r(a, b) :- apart(a, b), b = a + 1.",
    "r(a, b) :- apart(a, b), a < 2, b < 3. r(a, a) :- apart(a, a). r(9, b) :- apart(a, b), a = 3.",
    "r(a, b) :- wish(a, b), trio(a, b, a).",
    "r(a, c) :- trio(a, b, c), a = b - 1, c < 2.",
    "r(0, 1). r(b, c) :- r(_, b), c = b + 1, apart(b, c).",
    "r(0, 1). r(b, c) :- r(_, b), next(b, c), !apart(c, c).",
    "kept(a, b) :- wish(a, b), apart(a, b). r(a, b) :- wish(a, b), !kept(a, b).",
    "one(a, b) :- wish(a, _), next(b, _), apart(a, b), b < 2. r(a, b) :- one(a, b), n(a).",
    "one(9, 0). one(b, c) :- one(_, b), next(b, c), apart(b, c). r(a, b) :- one(a, b).",
    "same(a, b) :- wish(a, b), apart(a, b). r(a, b) :- same(a, b), a = 3, b = 4.",
    "r(a, b) :- wish(a, b), apart(a, b). r(a, _) <= r(b, _) :- a > b.",
]


@pytest.mark.parametrize("caller", CALLERS)
def test_demand_reaches_an_inline_relation_however_it_is_called(caller, always):
    program = f"""
    .decl n(x: number) n(x) :- x = range(0, 9).
    .decl apart(a: number, b: number) inline apart(a, b) :- n(a), n(b), a != b.
    .decl trio(a: number, b: number, c: number) inline trio(a, b, c) :- apart(a, b), apart(b, c).
    .decl wish, next, kept, r(a: number, b: number) wish(3, 4). wish(5, 5). wish(1, 0).
    next(a, a + 1) :- n(a).
    .decl one(a: number, b: number) choice-domain a .decl same(a: number, b: number) eqrel
    {caller}
    """
    model, whole = whydl.loads(program, lazy=True), whydl.loads(program)
    answers = model.answers("r")
    assert answers and answers == whole.answers("r")
    (part,) = model._version.parts
    assert part.evaluation.tables["apart"].size < whole.size("apart") / 2
    for fact in answers[-2:]:
        for trees in CLASSES:
            assert supports(model, fact, trees) == supports(whole, str(fact), trees)
        assert cut_of(model, fact) == cut_of(whole, str(fact))


def test_computed_demand_does_not_run_away_in_a_recursion(always):
    program = """
    .decl n, down(x: number) n(x) :- x = range(0, 9).
    down(8). down(x) :- n(x), y = x + 1, down(y). down(x) :- down(x + 1), n(x), x > 6.
    """
    assert whydl.loads(program, lazy=True).holds("down(2)")


def test_an_equality_with_a_constant_starts_demand():
    model = whydl.loads(RING + "from_five(Y) :- fly(X, Y), X = 5.", lazy=True)
    assert len(model.answers("from_five")) == 2000 and model.size("fly") is None


@pytest.mark.parametrize(
    ("rules", "question"),
    [
        ("start(0). reached(Y) :- start(X), fly(X, Y).", "reached(7)"),
        ("node(-1). far(Y) :- node(Y), not fly(0, Y).", "far(Y)"),
        ("total(N) :- N = #count { Y : fly(0, Y) }, N > 1999.", "total(N)"),
    ],
)
def test_so_do_a_tiny_input_and_a_constant_in_a_condition(rules, question):
    model = whydl.loads(RING + rules, lazy=True)
    (answer,) = model.answers(question)
    assert len(list(model.why(answer, limit=1))) == 1
    assert model.size("fly") is None
