"""Refusal per question, and the two ways round it: functors and given relations."""

import gzip

import pytest

import whydl
from whydl.program import load_program
from whydl.render import objects
from whydl.render.page import Page
from whydl.render.text import explanation_page

PROGRAM = """\
.functor hex(n: number): symbol
.decl road(a: number, b: number)
road(1, 2). road(2, 26).
.decl trip(a: number, b: number)
trip(a, b) :- road(a, b).
trip(a, c) :- trip(a, b), road(b, c).
.decl sign(a: number, text: symbol)
sign(b, @hex(b)) :- road(_, b).
.decl board(text: symbol)
board(t) :- sign(b, t), trip(1, b).
.decl blank()
blank() :- !board(_).
"""


def refusal(ask):
    with pytest.raises(whydl.WhydlError) as raised:
        ask()
    (problem,) = raised.value.problems
    assert problem.severity == "error"
    return problem


def test_a_functor_without_code_stops_only_what_depends_on_it():
    model = whydl.loads(PROGRAM)
    assert [len(support) for support in model.why("trip(1, 26)")] == [2]
    (warning,) = model.problems
    assert (warning.code, warning.severity, warning.span.line) == ("missing-functor", "warning", 8)
    for ask in model.answers, model.why, model.why_not, model.cut:
        problem = refusal(lambda ask=ask: ask("blank()"))
        assert problem.span == warning.span
        assert "cannot evaluate blank: it depends on board → sign" in problem.message
        assert "--functors" in problem.message and "--given" in problem.message
    assert "sign" in refusal(lambda: model.answers("road(a, _), sign(a, _)")).message
    assert "@hex" in refusal(lambda: model.answers("road(a, _), t = @hex(a)")).message
    assert model.size("board") is None


def test_a_functor_is_called_once_for_each_distinct_row():
    calls = []
    program = PROGRAM + "sign(a, @hex(b)) :- trip(a, b).\nsign(0, @hex(26))."
    model = whydl.loads(program, functors={"hex": lambda n: calls.append(n) or f"{n:x}"})
    assert model.answers("board") == ['board("1a")', 'board("2")'] and not model.problems
    assert all(support.proof.nodes for support in model.why('board("1a")'))
    assert model.cut('board("1a")').cut
    assert sorted(calls) == [2, 26]


def test_functors_take_and_give_records():
    program = """
    .type Pair = [a: number, b: symbol]
    .functor swell(p: Pair): Pair stateful
    .decl p(x: Pair) p([1, "a"]).
    .decl q(n: number, s: symbol) q(n, s) :- p(x), [n, s] = @swell(@swell(x)).
    """
    model = whydl.loads(program, functors={"swell": lambda p: (p[0] + 1, p[1] * 2)})
    assert model.answers("q") == ['q(3, "aaaa")']


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda n: str(1 // (n - 26)), "@hex(26) failed: ZeroDivisionError"),
        (lambda n: n, "@hex(2) failed: its result is not a value of symbol"),
    ],
)
def test_a_failing_functor_is_a_located_error(function, words):
    model = whydl.loads(PROGRAM, functors={"hex": function}, lazy=True)
    problem = refusal(lambda: model.answers("board"))
    assert (problem.code, problem.span.line) == ("functor-failed", 8) and words in problem.message
    assert model.holds("trip(1, 26)")


def test_a_failure_counts_only_where_the_rest_of_the_rule_holds():
    program = """
    .functor f(n: number): number
    .decl n(x: number) n(x) :- x = range(0, 300).
    .decl safe(x: number, y: number) safe(x, y) :- n(x), x % 3 = 1, y = range(0, 400).
    .decl p(x: number) p(v) :- n(x), v = @f(x), safe(x, v).
    """

    def f(n):
        assert n % 3 == 1 and n != bad
        return n

    bad = None
    assert len(whydl.loads(program, functors={"f": f}).answers("p")) == 100
    bad = 151
    assert "@f(151) failed" in refusal(lambda: whydl.loads(program, functors={"f": f})).message


def test_other_code_for_a_functor_evaluates_its_rules_again():
    from whydl.functors import load_functors

    program = load_program("p.dl", PROGRAM)
    model = whydl.Model(program, functors=load_functors(program.functors, {"hex": str})).evaluate()
    model.update(program, functors=load_functors(program.functors, {"hex": str}))
    assert model.size("board") == 2
    model.update(program, functors=load_functors(program.functors, {"hex": hex}))
    assert model.size("board") is None and model.size("trip") == 3
    assert model.holds('board("0x1a")')
    model.update(program)
    assert refusal(lambda: model.answers("board"))


def test_a_folder_gives_only_what_cannot_be_evaluated(tmp_path):
    (tmp_path / "sign.csv").write_text("26\t1a, or so\n")
    (tmp_path / "trip.csv").write_text("7\t7\n")
    (tmp_path / "board.csv").write_text("stale\n")
    model = whydl.loads(PROGRAM, given=tmp_path)
    assert not model.problems and model.answers("board") == ['board("1a, or so")']
    explanation = model.why('board("1a, or so")')
    (support,) = explanation
    (given,) = (fact for fact in support if fact.is_given)
    assert (given.relation, given.file, given.line) == ("sign", str(tmp_path / "sign.csv"), 1)
    assert explanation_page(Page(), explanation).text.count("// given") == 2
    assert objects.explanation(explanation, False)["inputs"][given]["given"] is True


def test_without_the_nearest_file_a_later_one_serves(tmp_path):
    (tmp_path / "board.csv.gz").write_bytes(gzip.compress(b"x\n"))
    model = whydl.loads(PROGRAM, given=[tmp_path])
    assert not model.holds("blank()")
    assert "add sign.csv to the given results" in refusal(lambda: model.answers("sign")).message


def test_a_file_replaces_its_relation_whatever_its_rules(tmp_path):
    (tmp_path / "trip.csv").write_text("1\t2\n")
    model = whydl.loads(PROGRAM, functors={"hex": str}, given=tmp_path / "trip.csv")
    assert model.answers("trip") == ["trip(1, 2)"] and model.answers("board") == ['board("2")']


def test_a_given_file_is_read_as_its_output_was_written(tmp_path):
    (tmp_path / "signs.txt").write_text("a;text\n2;two\n")
    output = '.output sign(filename="signs.txt", delimiter=";", headers=true)'
    assert whydl.loads(PROGRAM + output, given=tmp_path).answers("board") == ['board("two")']


def test_a_stratum_that_depends_on_order_is_given_whole(tmp_path):
    program = """
    .functor next(n: number): number
    .decl top(n: number) btree_delete .decl seen(n: number)
    top(0). top(@next(n)) :- seen(n), n < 2. seen(n) :- top(n).
    top(n) <= top(m) :- n < m.
    """
    (tmp_path / "top.csv").write_text("2\n")
    model = whydl.loads(program, given=tmp_path)
    assert "add seen.csv" in refusal(lambda: model.answers("seen")).message
    (tmp_path / "seen.csv").write_text("0\n1\n2\n")
    assert len(whydl.loads(program, given=tmp_path).answers("seen")) == 3


@pytest.mark.parametrize(("name", "words"), [("nowhere", "no folder"), ("tripp.csv", "trip.csv?")])
def test_a_bad_given_path_is_named(tmp_path, name, words):
    (tmp_path / "tripp.csv").write_text("")
    problem = refusal(lambda: whydl.loads(PROGRAM, given=tmp_path / name))
    assert problem.code == "bad-given-path" and words in problem.message


def test_load_reads_the_project_and_its_code_only_with_trust(tmp_path):
    (tmp_path / "main.dl").write_text(PROGRAM + "road(26, FAR).")
    (tmp_path / "code.py").write_text("def hex(n):\n    return f'{n:X}'\n")
    (tmp_path / "whydl.toml").write_text(
        '[[program]]\nmain = "main.dl"\nmacros = { FAR = "255" }\nfunctors = ["code.py"]\n'
    )
    assert refusal(lambda: whydl.load(tmp_path / "main.dl").answers("board"))
    assert whydl.load(tmp_path / "main.dl", trust=True).holds('board("FF")')
    assert whydl.load(tmp_path / "main.dl", macros={"FAR": "3"}).holds("trip(1, 3)")
