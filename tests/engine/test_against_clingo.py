import pytest

import whydl
from tests import thresholds
from tests.random_programs import RandomProgram, facts_of, pair
from whydl.base.budget import Budget

EVERYTHING = ("comparisons", "arithmetic", "negation", "aggregates")


@pytest.fixture
def as_if_large(monkeypatch):
    thresholds.lower(monkeypatch, "indexes")


def instances_by_head(model):
    graph, describer = model.graph, model._version.describer
    facts = [fact for name in model.program.relations for fact in model.answers(name)]
    numbers = [model.fact_number(fact) for fact in facts]
    bodies = {}
    for fact, number, instances in zip(
        facts, numbers, graph.instances(numbers, Budget()), strict=True
    ):
        for instance in instances:
            assert instance.latest == max(map(graph.round, instance.body), default=0)
            body = tuple(pair(describer.fact(child)) for child in instance.body)
            bodies.setdefault(pair(fact), set()).add(body)
        assert (graph.round(number) == 0) == fact.is_input
        assert fact.is_input or instances[0].latest < graph.round(number)
    return bodies


def check(program, dialect):
    facts, bodies = program.solve()
    model = whydl.loads(program.text(dialect), dialect=dialect)
    assert facts_of(model) == facts, program.text(dialect)
    assert instances_by_head(model) == bodies, program.text(dialect)


@pytest.mark.parametrize("seed", range(80))
def test_textbook_programs(seed):
    check(RandomProgram(seed, EVERYTHING[: seed % 4]), "textbook")


@pytest.mark.parametrize("seed", range(100, 180))
def test_souffle_programs_with_every_feature(seed):
    check(RandomProgram(seed, EVERYTHING, domain=4), "souffle")


@pytest.mark.parametrize("seed", range(200, 250))
def test_chunks_indexes_and_join_orders(seed, as_if_large):
    check(RandomProgram(seed, EVERYTHING, domain=5, most_atoms=3), "souffle")


@pytest.mark.parametrize("seed", range(300, 320))
def test_streamed_instances(seed, monkeypatch):
    thresholds.lower(monkeypatch, "instances")
    check(RandomProgram(seed, EVERYTHING), "souffle")


@pytest.mark.parametrize("dialect", ["souffle", "textbook"])
@pytest.mark.parametrize("seed", range(400, 425))
def test_rows_too_wide_for_one_key(seed, dialect, as_if_large):
    wide = [-(2**63), -(2**40), 7, 2**62, 2**63 - 1]
    program = RandomProgram(seed, ("negation",), domain=5)
    model = whydl.loads(program.text(dialect, spell=lambda n: str(wide[n])), dialect=dialect)
    expected = {(name, tuple(wide[n] for n in values)) for name, values in program.solve()[0]}
    assert facts_of(model) == expected


@pytest.mark.parametrize("dialect", ["souffle", "textbook"])
def test_rounds_run_as_plain_loops(dialect, monkeypatch):
    counts, looped = thresholds.rounds_as_loops(monkeypatch), 0
    for seed in range(500, 540):
        check(RandomProgram(seed, EVERYTHING[:3], domain=6, density=0.15), dialect)
        looped += any(counts)
        counts.clear()
    # The other programs have no recursion, or no small round.
    assert looped >= 15
