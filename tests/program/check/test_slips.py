"""Warnings for mistakes that leave a program valid, and none for the right programs near them."""

import pytest

import whydl
from tests.program.helpers import applied, load, written_at
from whydl.cli import execute

DECLARED = """
.decl lends, holds(a: symbol, b: symbol)
.decl owes(a: symbol, b: symbol)
"""
CYCLE = "hop(a, b, 1). hop(b, c, 1). hop(c, a, 1). far(a, 0).\n"
WALK = "far(Y, N + W) :- far(X, N), hop(X, Y, W).\n"


def warnings(text, **options):
    found = whydl.loads(text, lazy=True, **options).problems
    return [p for p in found if p.severity == "warning" and p.code != "unknown-relation"]


@pytest.mark.parametrize(
    ("text", "place", "fix"),
    [
        (DECLARED + "owes(a, b) :- lends(a, bank), holds(bnak, b).", "bnak", "bank"),
        (
            DECLARED + "owes(a, b) :- lends(a, bank), holds(banks, b), holds(bank, a).",
            "banks",
            "bank",
        ),
        (DECLARED + 'owes(a, b) :- lends(a, b), (holds(a, b) ; who = "x").', "who", None),
        ("g(X, Z) :- p(X, Kid), p(KID, Z).", "KID", "Kid"),
        ("g(X, Z) :- p(X, Y), p(W, Z).", "W", "Y"),
        ("g(X) :- p(X, Item), N = Item, p(Itam, N).", "Itam", "Item"),
    ],
)
def test_a_misspelt_variable(text, place, fix):
    (problem,) = warnings(text)
    assert (problem.code, written_at(problem.span, text)) == ("singleton-variable", place)
    assert (problem.fix and problem.fix.text) == fix
    assert not fix or not warnings(applied(problem.fix, text))


@pytest.mark.parametrize(
    ("text", "fixed"),
    [
        ("up(a, b). top(x) :- up(x, y).", "up(a, b). top(X) :- up(X, Y)."),
        ("up(a, b). top(kid) :- up(kid, b).", "up(a, b). top(Kid) :- up(Kid, b)."),
        ("top(X, y) :- up(X, y).", "top(X, Y) :- up(X, Y)."),
    ],
)
def test_variables_in_lower_case(text, fixed):
    (problem,) = warnings(text)
    assert (problem.code, applied(problem.fix, text)) == ("lower-case-variable", fixed)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("up(1, 2). far(X, Z) :- far(X, Y), up(Y, Z).", "no-base-case"),
        ("n(1). odd(X) :- even(X), n(X). even(X) :- odd(X), n(X).", "no-base-case"),
        ("n(0). n(X + 1) :- n(X).", "runaway-recursion"),
        ("n(1). n(Y) :- n(X), Y = 2 * X.", "runaway-recursion"),
        ("even(0). odd(X + 1) :- even(X). even(X) :- odd(X).", "runaway-recursion"),
        ('.decl s(x: symbol) s("a"). s(cat(x, "b")) :- s(x).', "runaway-recursion"),
        (CYCLE + WALK, "runaway-recursion"),
        ("n(1). n(X + 1) :- n(X), X > 0.", "runaway-recursion"),
        (
            CYCLE + "d(X, Y, W) :- hop(X, Y, W). d(X, Z, M + N) :- d(X, Y, M), d(Y, Z, N).",
            "runaway-recursion",
        ),
        ("has(a, b). bare(X) :- has(X, _nothing).", "underscore-name"),
    ],
)
def test_one_warning(text, code):
    assert [problem.code for problem in warnings(text)] == [code]


@pytest.mark.parametrize(
    "text",
    [
        "parent(X) :- child(X, Y).",
        "p(Var1) :- q(Var1, A), r(Var1, Var2).",
        "p(X, Y) :- q(X), r(Y), flag(Z).",
        "p(X, Y) :- q(X, _A), r(Y, _B).",
        "smoke(hall). alarm(hall) :- smoke(hall).",
        "alarm(hall) :- smoke(hall).",
        "go. state(on) :- go. lamp(on) :- state(on).",
        "n(0). n(X + 1) :- n(X), X < 9.",
        "n(0). n(Y) :- n(X), Y = X + 1, Y < 9.",
        "n(0). n(X + 1) :- n(X), step(X).",
        "n(0). n((X + 1) \\ 5) :- n(X).",
        "n(0). n(1 - X) :- n(X).",
        "n(9). n(X - 1) :- n(X), X > 0.",
        "n(1). n(X + 1) :- n(X), X > 0, X < 9.",
        CYCLE.replace("hop(c, a, 1).", "") + WALK,
        CYCLE + WALK.replace(".", ", X < Y."),
        ".decl n(x: number) n(0). n(x + 1) :- n(x). .limitsize n(n=5)",
        ".decl n(x: number) n(0). n(x + 1) :- n(x). n(x) <= n(y) :- y < x.",
        ".decl n(x: number) n(x) :- n(x).",
        ".decl same(a: number, b: number) eqrel",
    ],
)
def test_a_right_program_gets_no_warning(text):
    assert warnings(text) == []


@pytest.mark.parametrize("rule", ["a(x + 1, @f(y)) :- a(x, y), x < 3.", "a(1, @f(1))."])
def test_a_relation_that_cannot_be_evaluated_is_not_called_empty(rule):
    text = f".functor f(x: number): number .decl a(x: number, y: number) a(0, 1). {rule}"
    found = whydl.loads(text, lazy=True).problems
    assert [each.code for each in found if each.severity == "warning"] == ["missing-functor"]


def test_facts_from_outside_are_a_base_case():
    text = "far(X, Z) :- far(X, Y), up(Y, Z)."
    assert warnings(text, facts={"far": [(1, 2)], "up": [(2, 3)]}) == []


@pytest.mark.parametrize(("last", "is_warned"), [("a", True), ("d", False)])
def test_a_cycle_in_a_fact_file_is_found_before_the_run(last, is_warned, tmp_path, capsys):
    (tmp_path / "hop.facts").write_text(f"a\tb\t1\nb\tc\t1\nc\t{last}\t1\n")
    (tmp_path / "p.dl").write_text("far(a, 0).\n" + WALK)
    for command in (["check"], ["run", "--timeout", "0.5"]):
        execute([*command, str(tmp_path / "p.dl")])
        assert ("[runaway-recursion]" in capsys.readouterr().err) == is_warned


def test_a_forgotten_input_is_added_by_its_fix(tmp_path):
    (tmp_path / "lends.facts").write_text("ann\tbo\n")
    path, text = tmp_path / "p.dl", DECLARED + "owes(b, a) :- lends(a, b)."
    path.write_text(text)
    (problem,) = whydl.load(path).problems
    assert problem.code == "forgotten-input"
    (attempt,) = whydl.load(path).why_not('owes("bo", "ann")').attempts
    assert [(b.kind, b.file) for b in attempt.findings[0].barriers] == [
        ("unread", str(tmp_path / "lends.facts"))
    ]
    path.write_text(applied(problem.fix, text))
    assert whydl.load(path).holds('owes("bo", "ann")')
    assert whydl.load(path).problems == []


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("n(0). n(X + 1) :- n(X). % whydl: ignore runaway-recursion", 0),
        ("n(0).\n// whydl: ignore no-base-case, runaway-recursion\nn(X + 1) :- n(X).", 0),
        ("n(0). % whydl: ignore runaway-recursion\nn(X + 1) :- n(X).", 1),
        ("n(0). n(X + 1) :- n(X). % whydl: ignore no-base-case", 1),
        ("n(X) :- n(X), X > 1. % whydl: ignore no-base-case", 0),
    ],
)
def test_a_comment_silences_a_line(text, left):
    assert len(warnings(text)) == left
    assert len(load(text).problems) <= left


@pytest.mark.parametrize(
    "rule",
    [
        "next([calleeFn, d + 1]) :- call(c, calleeFn), c = [callerFn, d].",
        "next([posx, 1]) :- call(_, posx), call(_, posy), call(_, _).",
        "next([name, 1]) :- call(_, name), next([_, names]).",
    ],
)
def test_no_rename_is_advised_for_a_pair_of_words_or_a_variable_of_another_type(rule):
    types = ".type C = [f: symbol, n: number]\n.decl call(c: C, f: symbol)\n.decl next(c: C)\n"
    assert warnings(f'{types}call(["a", 0], "f"). next(["a", 0]).\n{rule}') == []
