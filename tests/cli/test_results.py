"""`--results` and `run --compare`."""

from pathlib import Path

import pytest

import whydl as api

FILES = """\
.functor exists(f: symbol): number
.functor length(f: symbol): number
.decl file, listed, large, flagged, unwritten(f: symbol)
.decl size(f: symbol, n: number)
.input file
listed(f) :- file(f), @exists(f) = 1.
size(f, @length(f)) :- listed(f).
large(f) :- file(f), n = @length(f), n > 100.
large(f) :- file(f), f = "known".
flagged(f) :- large(f), !listed(f).
unwritten(f) :- file(f), @exists(f) = 0.
"""
RUN = {"listed": "a", "size": "a\t7", "large": "b\nknown", "flagged": "b\nknown"}
PATHS = "1\t2\n1\t3\n1\t4\n2\t4\n3\t4\n"


@pytest.fixture
def files(whydl, folder):
    """Asks about a run of a program whose functors have no code."""
    (folder / "out").mkdir()
    rows = {f"out/{name}.csv": f"{text}\n" for name, text in RUN.items()}
    written = {"p.dl": FILES, "out/file.facts": "a\nb\nknown\n", **rows}
    return lambda command, *more: whydl(command, "p.dl", *more, "--results", "out", files=written)


@pytest.fixture
def reach(whydl, folder):
    (folder / "out").mkdir()
    return lambda *arguments, rows=PATHS: whydl(*arguments, files={"out/path.csv": rows})


def test_a_call_with_no_code_is_shown_as_not_checked(files):
    (found,) = files("why", 'size("a", 7)', "--json", "--proofs").objects
    assert (found["supports"], found["unchecked"]) == ([['file("a")']], [True])
    assert not found["complete"] and "which has no code" in found["doubt"]
    steps = [node.get("unchecked") for node in found["proofs"][0]["nodes"]]
    assert steps == [['7 = @length("a")'], ['@exists("a") = 1'], None]
    page = files("why", 'size("a", 7)', "--brief").out
    assert "not checked" in page and "(unchecked)" in page and "no others" not in page


def test_a_fact_is_a_leaf_where_the_value_of_a_call_is_needed(files):
    result = files("why", 'flagged("b")', "--json")
    (found,) = result.objects
    leaf = found["inputs"]['large("b")']
    assert (leaf["file"], leaf["line"]) == ("out/large.csv", 1) and not found["complete"]
    assert leaf["unexplained"] == "the rule at p.dl:8 needs the value of @length, which has no code"
    assert "warning" not in result.err
    # Here another rule gives a proof, and yet the first may give a second support.
    (found,) = files("why", 'large("known")', "--json").objects
    assert found["supports"] == [['file("known")']] and not found["complete"]
    Path("set.dl").write_text('file("b").')
    assert "may still be a support" in files("is-support", 'large("b")', "--set", "set.dl").err


def test_an_atom_that_only_a_call_ties_to_the_head_is_not_guessed(tmp_path):
    (tmp_path / "out.csv").write_text("1\n")
    program = """.functor f(x: number): number .decl a, b, out(x: number)
    a(1). b(5). b(6). out(x) :- a(x), b(@f(x))."""
    ((leaf,),) = api.loads(program, results=tmp_path).why("out(1)")
    assert leaf == "out(1)" and "needs the value of @f" in leaf.unexplained


def test_a_value_that_only_the_head_uses_is_not_needed(tmp_path):
    (tmp_path / "out.csv").write_text("1\t9\n")
    program = """.functor f(x: number): number .decl a(x: number) .decl out(x: number, y: number)
    a(1). out(x, v * v) :- a(x), v = @f(x)."""
    (support,) = api.loads(program, results=tmp_path).why("out(1, 9)")
    assert [each.text for each in support.proof.node(0).conditions] == ["v = @f(1)", "9 = v * v"]


def test_what_the_run_lacks_and_cannot_be_evaluated_is_refused(files):
    result = files("run", "unwritten(f)")
    assert result.status == 2 and "make the run write unwritten" in result.err


def test_other_questions_go_through_the_run(files):
    assert files("run", "large(f)").out == 'large("b")\nlarge("known")\n'
    assert 'large("a")' in files("why-not", 'flagged("a")').out
    (uses,) = files("uses", 'file("a")', "--json").objects
    assert 'listed("a")' in uses["used_by"] and "listed" in uses["doubts"][0]["relations"]
    counts = {each["line"]: each["derives"] for each in files("profile", "--json").objects}
    assert counts == {6: 1, 7: 1, 8: None, 9: 1, 10: 2, 11: None}
    (cut,) = files("cut", 'flagged("known")', "--json").objects
    assert not cut["proved"] and "large" in cut["doubts"][0]["relations"]


def test_the_choices_and_numbers_are_those_of_the_run(tmp_path):
    program = """.decl item(s: symbol) item("a"). item("b").
    .decl pick(k: number, s: symbol) choice-domain k pick(0, s) :- item(s).
    .decl id, ticket(s: symbol, n: number)
    id(s, ord(s)) :- item(s). ticket(s, autoinc()) :- item(s).
    """
    for name, text in {"pick": "0\tb\n", "id": "a\t9\nb\t8\n", "ticket": "a\t1\nb\t0\n"}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    model = api.loads(program, results=tmp_path)
    for fact, is_unchecked in (
        ('pick(0, "b")', False),
        ('id("b", 8)', True),
        ('ticket("b", 0)', True),
    ):
        (support,) = model.why(fact)
        assert (support.facts, support.unchecked) == (('item("b")',), is_unchecked)
    assert not model.holds('pick(0, "a")')


def test_only_the_files_that_a_question_needs_are_read(files, folder):
    files("check")
    (folder / "out/size.csv").write_text("a\n")
    model = api.load("p.dl", results="out")
    assert len(list(model.why('listed("a")'))) == 1 and model.size("large") is None
    with pytest.raises(api.WhydlError, match=r"out/size.csv:1:.*2 columns"):
        model.holds('size("a", 7)')


def test_a_row_that_no_rule_derives_is_warned_of_where_it_stands(reach):
    result = reach("why", "reach.dl", "path(4, 1)", "--results", "out", rows=f"{PATHS}4\t1\n")
    assert "out/path.csv:6:1: warning: path(4, 1) is in the run, but no rule" in result.err
    assert "no rule derives it" in result.out and "no others" not in result.out


def test_a_subsumed_premise_is_named_in_place_of_a_warning(tmp_path):
    (tmp_path / "top.csv").write_text("3\n")
    program = """.decl top(n: number) btree_delete
    top(0). top(n + 1) :- top(n), n < 3. top(n) <= top(m) :- n < m."""
    model = api.loads(program, results=tmp_path)
    ((leaf,),) = model.why("top(3)")
    assert "subsumed" in leaf.unexplained and not model.holds("top(0)")
    assert [each.severity for each in model.problems] == ["note"]


def test_the_project_names_the_run_but_new_outputs_are_evaluated(reach, folder):
    (folder / "whydl.toml").write_text('[[program]]\nmain = "reach.dl"\nresults = "out"\n')
    assert reach("run", "reach.dl", rows="1\t2\n").out == "path(1, 2)\n"
    assert len(reach("run", "reach.dl", "--results", "", rows="1\t2\n").out.splitlines()) == 5
    reach("run", "reach.dl", "-D", "out", rows="1\t2\n")
    assert (folder / "out/path.csv").read_text() == PATHS


@pytest.mark.parametrize(("path", "cause"), [("absent", "no folder"), ("out", "has no file")])
def test_a_folder_that_holds_no_run_is_refused(whydl, folder, path, cause):
    (folder / "out").mkdir()
    result = whydl("why", "reach.dl", "--results", path)
    assert result.status == 2 and cause in result.err and "bad-results-path" in result.err


def test_diff_evaluates_both_versions(reach, folder):
    (folder / "old.dl").write_text((folder / "reach.dl").read_text().rpartition("path(x, z)")[0])
    assert "path(1, 4)" in reach("diff", "reach.dl", "--old", "old.dl", "--results", "out").out


def test_compare_lists_the_relations_that_differ_from_the_bottom_up(reach, folder):
    assert reach("run", "reach.dl", "--compare", "out").status == 0
    (folder / "out/edge.csv").write_text("1\t2\n1\t3\n2\t4\n")
    result = reach("run", "reach.dl", "--compare", "out", rows=PATHS.replace("1\t4", "9\t9"))
    assert result.status == 1 and result.out.splitlines() == [
        "edge: 1 row only in whydl, such as edge(3, 4)",
        "path: 1 row only in whydl, such as path(1, 4)",
        "path: 1 row only in the run, such as path(9, 9)",
        "// The rows differ in 2 of 2 relations.",
    ]


def test_compare_names_what_it_cannot_evaluate(files, whydl):
    files("check")
    (found,) = whydl("run", "p.dl", "--compare", "out", "--json").objects
    assert (found["differences"], found["compared"]) == ([], ["flagged"])
    assert sorted(found["not_evaluated"]) == ["large", "listed", "size"]


def test_why_not_warns_of_a_derivable_fact_that_the_run_lacks(reach):
    result = reach("why-not", "reach.dl", "path(1, 3)", "--results", "out", rows="1\t2\n")
    assert "reach.dl:6:1: warning: this rule derives path(1, 3), which the run lacks" in result.err


def test_why_not_names_the_call_that_may_have_failed(files):
    page = files("why-not", 'listed("b")').out
    assert '@exists("b") = 1' in page and "not checked" in page and "kept out" not in page
