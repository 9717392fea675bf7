"""Programs as slides, courses and other tools write them."""

import pytest

import whydl
from tests.program.helpers import applied
from whydl.cli import execute
from whydl.problems import errors
from whydl.program import load_program

FACTS = "n(1). n(2). n(3). odd(1). odd(3).\n"


@pytest.mark.parametrize(
    "rules",
    [
        "h(X) ← n(X) ∧ ¬odd(X).",
        "h(X) :– n(X), X ≠ 1, X ≤ 4 − 2.",
        "h(X) <- n(X) AND NOT odd(X).",
        "\ufeffh(\u200bX) :- n\u200b(X),\u00a0not odd(X).",
        "h(𝑋) :- ﬁt(X). fit(2).",
        "h(Été) :- âge(zoë, Été). âge(“zoë”, 2). âge(‘a. % b’, 3).",
        "h(Y) :- odd(X), X \\== 3, Y is X + 1.",
        "h(X) :- n(X), X mod 2 =:= 0, X =\\= 4.",
        "h(?x) :- n(?x), not odd(?x).",
        "h(X) :- n(X); not odd(X).",
        "h(X) :- n(X) & ~odd(X) & (X) & 2 = 2.",
        "h(X) :- n(X), 1 #count { Y : n(Y), Y < X } 1.",
        "_even(X) :- n(X), not odd(X). _go. h(X) :- _even(X), _go, not _stop. #defined _stop/0.",
        "is(and, mod). h(2) :- is(and, mod).",
        ":- table h/1, n/1.\n:- dynamic(more/1).\nh(2). h(X) :- more(X).",
        ":- use_module(library(lists)).\nh(2).",
        ":- type(h(a:int)).\nh(2).",
        "#lang datalog\nh(2).\nh(X)?\nn(X)?",
    ],
)
def test_a_plain_meaning_is_read(rules):
    model = whydl.loads(FACTS + rules)
    assert [str(fact) for fact in model.answers("h")] == ["h(2)"]
    assert {problem.code for problem in model.problems} <= {"skipped-directive"}


@pytest.mark.parametrize(
    ("rule", "advice"),
    [
        ("h(X) :- n(X) ∨ odd(X).", "write a rule for each alternative"),
        ("h(X) :- n(X) OR odd(X).", "write a rule for each alternative"),
        ("n(X) → h(X).", "write the head first"),
        (
            "h(X) :- n(X) ; odd(X).",
            "`h(X) :- n(X), odd(X).` for `and`, or `h(X) :- n(X). h(X) :- odd",
        ),
        ("h(X) :- n(X), (odd(X) ; n(X)).", "write a comma, or two rules"),
        ("h(X) :- n(X), ~off.", "negation is written not"),
        ("@prefix ex: <http://example.org/> .", "Nemo's language"),
        ("h(#count(?x)) :- n(?x) .", "Nemo's language"),
        (":- table h(_, min).", "tabling with modes"),
        ("h(N) :- N = #count { X : n(X); X : odd(X) }.", "derive one relation"),
        ("h(N) :- N = #count { X : h(X) }.", "recurs"),
    ],
)
def test_any_other_message_says_what_to_type(rule, advice):
    assert advice in errors(load_program("a.dl", FACTS + rule).problems)[0].message


@pytest.mark.parametrize(
    "body", [":- n(x), x ≠ 1", "← n(x)", ":- n(x), ¬n(x + 1)", ":- \u200bn(x)"]
)
def test_a_sign_that_souffle_would_refuse_has_a_fix(body):
    text = f".decl n, h(x: number)\nh(x) {body}."
    (problem,) = load_program("a.dl", text).problems
    assert load_program("a.dl", applied(problem.fix, text)).problems == ()


def test_in_clingos_files_a_semicolon_is_and():
    (problem,) = load_program("a.lp", FACTS + "h(X) :- n(X); odd(X).").problems
    assert (problem.code, problem.severity) == ("ambiguous-semicolon", "warning")


@pytest.mark.parametrize("test", ["v != $Some(_)", "!(v = $Some(_))", "$Some(_) != v"])
def test_a_value_is_not_of_a_branch(test):
    model = whydl.loads(
        ".type Maybe = None {} | Some {n: number} .decl at(k: number, v: Maybe) .decl h(k: number)"
        f" at(1, $None()). at(2, $Some(5)). h(k) :- at(k, v), {test}."
    )
    assert [str(fact) for fact in model.answers("h")] == ["h(1)"]
    (support,) = model.why("h(1)")
    assert all(model.holds(each.text) for each in support.proof.node(0).conditions)
    assert not model.why_not("h(2)").holds


def test_a_violated_constraint_is_reported():
    model = whydl.loads(FACTS + ":- odd(X), not n(X).\n:- odd(X), X > 1.\n:- table(X), n(X).")
    (problem,) = model.violations()
    assert (problem.span.line, problem.code) == (3, "violated-constraint")
    assert "odd(3), 3 > 1" in problem.message


@pytest.mark.parametrize(
    ("rules", "data", "suffix"),
    [
        ("h(X) :- n(X). #show h/1. % no line end", "n(2).", "lp"),
        ("h(x) :- n(x). .output h", ".decl n, h(x: number) n(2).", "dl"),
    ],
)
def test_several_program_files(rules, data, suffix, tmp_path, capsys):
    paths = [tmp_path / f"rules.{suffix}", tmp_path / f"data.{suffix}"]
    for path, text in zip(paths, (rules, data), strict=True):
        path.write_text(text)
    assert execute(["run", *map(str, paths)]) == 0
    assert capsys.readouterr().out == "h(2)\n"
    assert execute(["why", *map(str, paths), "h(2)"]) == 0
    assert f"data.{suffix}:1" in capsys.readouterr().out
