"""One thread and several give the same, in the same order. Limits are shrunk so that they run."""

import random
import sys

import pytest

import whydl
from tests.engine.test_demand import FEATURES
from tests.engine.test_updates import Impatient
from tests.proof_oracle import CLASSES
from tests.random_programs import RandomProgram, atom_text, facts_of
from whydl.base import interning, threads
from whydl.cli import execute
from whydl.engine.fixpoint import seminaive
from whydl.engine.join import atom_lookup
from whydl.engine.storage import sort_and_group, sorted_index
from whydl.explain import removals
from whydl.facts.reading import chunks, delimited
from whydl.facts.writing import formatting
from whydl.render.objects import why_not


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    for module, name, value in [
        (threads, "BLOCK", 16),
        (sort_and_group, "BLOCK", 16),
        (sort_and_group, "_MANY_RANGES", 2),
        (sorted_index, "_SEARCHES", 8),
        (atom_lookup, "MANY_ROWS", 1),
        (seminaive, "MANY_ROWS", 1),
        (interning, "_PACK_AFTER", 50),
        (chunks, "CHUNK_BYTES", 200),
        (delimited, "LARGE_CHUNK_BYTES", 0),
        (formatting, "_BATCH_ROWS", 40),
        (formatting, "_FEW_ROWS", 10),
        (removals, "_MOST_TRIALS", 5),
    ]:
        monkeypatch.setattr(module, name, value)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)
    whydl.use_threads(None)


def everything(program, questions, count):
    whydl.use_threads(count)
    model = whydl.loads(program.text("souffle"))
    said = [[str(fact) for fact in model.answers(name)] for name in program.derived]
    for question in questions:
        for fact in model.answers(question)[:1]:
            said += [[s.facts for s in model.why(fact, trees=c, limit=5)] for c in CLASSES]
            said.append(model.cut(fact).cut)
        said.append(why_not(model.why_not(question)))
    return facts_of(model), repr(said)


@pytest.mark.parametrize("seed", range(24))
def test_answers_supports_cuts_and_why_not_are_the_same(seed):
    program = RandomProgram(seed, FEATURES[seed % 4], domain=4, density=0.3)
    questions = [
        atom_text((name, program.random.choices(range(4), k=program.arity[name])), "souffle")
        for name in program.derived
    ]
    alone = everything(program, questions, 1)
    assert everything(program, questions, 4) == alone
    if seed % 4 < 3:
        assert alone[0] == program.solve()[0]


CLOSURE = """
.decl edge(a: {0}, b: {0}) .input edge
.decl path(a: {0}, b: {0}) .output path
path(a, b) :- edge(a, b).
path(a, c) :- path(a, b), edge(b, c).
"""


def graph(folder, kind, seed):
    """Chains of five nodes, with a few edges written twice. Gives the program and the closure."""
    rng = random.Random(seed)
    chains = [[rng.randrange(10 ** rng.randint(7, 14)) for _ in range(5)] for _ in range(150)]
    edges = [f"{chain[at]}\t{chain[at + 1]}\n" for chain in chains for at in range(4)]
    edges += rng.sample(edges, 9)
    rng.shuffle(edges)
    (folder / "edge.facts").write_text("".join(edges))
    (folder / "main.dl").write_text(CLOSURE.format(kind))
    pairs = {f"{c[a]}\t{c[b]}" for c in chains for a in range(5) for b in range(a + 1, 5)}
    return folder / "main.dl", pairs


@pytest.mark.parametrize("kind", ["number", "symbol"])
@pytest.mark.parametrize("seed", range(3))
def test_files_are_read_and_written_alike(tmp_path, kind, seed):
    main, pairs = graph(tmp_path, kind, seed)
    written = []
    for count in ("1", "4"):
        assert execute(["run", str(main), "-D", str(tmp_path / count), "-j", count]) == 0
        written.append((tmp_path / count / "path.csv").read_text().splitlines())
    assert written[0] == written[1] and sorted(written[0]) == sorted(pairs)


def test_a_fact_after_repeated_rows_keeps_its_line(tmp_path):
    main, _ = graph(tmp_path, "number", 0)
    lines = (tmp_path / "edge.facts").read_text().splitlines()
    for fact in whydl.load(main).answers("edge"):
        assert fact.line == lines.index("{}\t{}".format(*fact.values)) + 1


@pytest.mark.parametrize("row", ["1\tx", "1\t" + "2" * 5000])
def test_a_bad_row_keeps_its_line_though_later_chunks_are_under_way(tmp_path, monkeypatch, row):
    monkeypatch.setattr(chunks, "MAX_ROW_BYTES", 1000)
    main, _ = graph(tmp_path, "number", 0)
    lines = (tmp_path / "edge.facts").read_text().splitlines()
    (tmp_path / "edge.facts").write_text("\n".join([*lines[:550], row, *lines[550:]]))
    whydl.use_threads(4)
    with pytest.raises(whydl.WhydlError) as error:
        whydl.load(main)
    assert error.value.problems[0].span.line == 551


def test_an_evaluation_that_is_stopped_anywhere_carries_on(tmp_path):
    main, pairs = graph(tmp_path, "symbol", 1)
    whydl.use_threads(4)
    for patience in range(1, 1000, 7):
        model = whydl.load(main, lazy=True)
        try:
            model.evaluate(budget=Impatient(patience))
            break
        except whydl.Stopped:
            assert {"\t".join(fact.values) for fact in model.answers("path")} == pairs
    assert patience > 50
