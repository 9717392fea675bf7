"""An edit evaluates only what it can affect, and gives what a fresh evaluation would."""

import pytest

import whydl
from tests.random_programs import RandomProgram, facts_of
from whydl.base import interning
from whydl.base.budget import Budget, Stopped
from whydl.facts.reading import reader
from whydl.program import load_program

PROGRAM = """\
path(X, Y) :- edge(X, Y).
path(X, Z) :- path(X, Y), edge(Y, Z).
start(1).
near(Y) :- start(X), path(X, Y).
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    (tmp_path / "edge.facts").write_text("1\t2\n1\t2\n2\t3\n")
    reads, read_source = [], reader.read_source
    monkeypatch.setattr(reader, "read_source", lambda *a: reads.append(a[0]) or read_source(*a))
    model = whydl.Model(load_program(str(tmp_path / "p.dl"), PROGRAM)).evaluate()

    def edit(text):
        """The relations left to evaluate after the edit, and how many files were read again."""
        reads.clear()
        model.update(load_program(str(tmp_path / "p.dl"), text))
        pending = {name for name in model.program.relations if model.size(name) is None}
        model.evaluate()
        return pending, len(reads)

    return model, edit


def test_a_comment_or_a_query_evaluates_nothing_and_moves_the_locations(project):
    model, edit = project
    assert edit(f"% a comment\n{PROGRAM}?- near(X).") == (set(), 0)
    (support,) = model.why("near(3)")
    assert {fact: fact.line for fact in support} == {
        "edge(1, 2)": 1,
        "edge(2, 3)": 3,
        "start(1)": 4,
    }
    assert support.proof.node(0).rule.line == 5


def test_a_rule_or_a_fact_evaluates_what_depends_on_it(project):
    _, edit = project
    assert edit(PROGRAM.replace("near(Y)", "near(X)")) == ({"near"}, 0)
    assert edit(PROGRAM.replace("start(1)", "start(2)")) == ({"start", "near"}, 0)
    assert edit(PROGRAM + "edge(3, 4).") == ({"edge", "path", "start", "near"}, 0)


def test_a_new_variable_name_reads_a_file_again_only_if_it_could_be_its_header(project, tmp_path):
    model, edit = project
    (tmp_path / "edge.facts").write_text("here\tthere\nrome\tpisa\n")
    edit(PROGRAM)
    assert edit(PROGRAM + "out(Whence) :- edge(Whence, _).") == ({"out"}, 0)
    assert edit(PROGRAM + "out(Here) :- edge(Here, There).")[1] == 1
    assert model.answers("edge") == ["edge(rome, pisa)"]


def test_a_changed_file_is_read_again(project, tmp_path):
    model, edit = project
    (tmp_path / "edge.facts").write_text("1\t7\n")
    assert edit(PROGRAM) == ({"edge", "path", "near"}, 1)
    assert model.answers("near") == ["near(7)"]


@pytest.mark.parametrize("seed", range(25))
def test_a_series_of_edits_agrees_with_clingo(seed):
    program = RandomProgram(seed, ("comparisons", "negation", "aggregates"), derived=5)
    model, rng = whydl.loads(program.text("souffle")), program.random
    for _ in range(5):
        edited = rng.choice([program.rules, program.inputs])
        if edited and rng.random() < 0.6:
            edited.pop(rng.randrange(len(edited)))
        else:
            program.rules.append(program._rule(rng.choice(program.derived), is_base=False))
        model.update(load_program("<string>", program.text("souffle")))
        assert facts_of(model) == program.solve()[0]


class Impatient(Budget):
    """Stops at a given check, so that a test depends on no clock."""

    def __init__(self, checks):
        super().__init__()
        self.checks = checks

    def check(self, activity=None):
        self.checks -= 1
        if self.checks < 0:
            raise Stopped("cancelled")


@pytest.mark.parametrize("edited", [False, True])
def test_a_stopped_evaluation_carries_on(edited):
    facts = {"edge": [(n, n + 1) for n in range(60)]}
    model = whydl.loads(PROGRAM, facts, lazy=True)
    stops = 0
    while stops < 200 and not model.is_evaluated("near"):
        if edited:
            model.update(load_program("<string>", "% a comment\n" * stops + PROGRAM), facts)
        try:
            model.evaluate(Impatient(17))
        except Stopped:
            stops += 1
    assert 5 < stops < 200
    assert model.size("path") == 60 * 61 // 2
    assert [len(support) for support in model.why("path(0, 60)")] == [60]


def test_the_symbols_of_earlier_versions_are_let_go(monkeypatch):
    monkeypatch.setattr(interning, "_SPARE_VALUES", 100)
    text = '.decl s(x: symbol) s(cat("v{}-", to_string(n))) :- n = range(0, 50).'
    model, counts = whydl.loads(text.format(0)), []
    for edit in range(1, 20):
        model.update(load_program("<string>", text.format(edit)))
        assert len(model.answers("s")) == 50 and model.holds(f's("v{edit}-7")')
        counts.append(model.database.interner.symbol_count)
    assert max(counts) < 400


@pytest.mark.parametrize("start", ["", "#define ONE 1\n"])
def test_a_budget_stops_the_reading_of_a_program_and_of_a_set(start):
    facts = [f"e({n})." for n in range(3000)]
    text = f"{start}.decl e(x: number)\n{' '.join(facts)}"
    with pytest.raises(whydl.Stopped, match="reading <string>"):
        whydl.loads(text, timeout=0, lazy=True)
    with pytest.raises(whydl.Stopped):
        whydl.loads(text).is_support("e(1)", facts, timeout=0)


def test_facts_can_be_edited_after_a_question_has_added_a_warning():
    model = whydl.loads("e(1). p(X) :- e(X).")
    model.database.warn(whydl.Problem("forgotten-input", "warning", model.relation("e").span, ""))
    assert model.with_facts(add=["e(2)"]).holds("p(2)")
