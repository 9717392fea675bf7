"""What users of clingo, Prolog and ProbLog write is read as they mean it, or named."""

import re

import clingo
import pytest

import whydl
from whydl.cli import execute
from whydl.program import load_program

PETS = "own(ann, cat). own(bob, dog). own(bob, eel). pet(cat). pet(eel). n(1..3).\n"
PRICES = "price(tea, a, 3). price(tea, b, 5). price(tea, c, 3). price(jam, a, 4).\n"


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, *flags):
        (tmp_path / "p.lp").write_text(text)
        status = execute(["run", str(tmp_path / "p.lp"), *flags])
        printed = capsys.readouterr()
        return status, {line.replace(" ", "") for line in printed.out.splitlines()}, printed.err

    return run


def shown_by_clingo(text, *flags):
    control = clingo.Control([*flags, "--warn=none"])
    control.add("base", [], text)
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        return {str(symbol) for model in models for symbol in model.symbols(shown=True)}


@pytest.mark.parametrize(
    "shows",
    [
        "#show keeper(P) : own(P, A), pet(A).",
        "#show keeper(P) : own(P, cat). #show keeper(P) : own(P, dog). #show pet/1.",
        "#show n(X) : n(X), X > 1.",
        "#show n(X + 5) : n(X). big(X) :- n(X), X > 2. #show big/1.",
        "#show pet(P, A) : own(P, A), not pet(A).",
        "#show k(P) : own(P, _). #show k(P, A) : own(P, A).",
        "#show (P, A) : own(P, A). #show P : own(P, _). #show X * 2 : n(X).",
        "#show some : pet(_). #show none : pet(ox). #show size(3). #show 7.",
        "#show pets(N) : N = #count { A : pet(A) }.",
    ],
)
def test_a_shown_term_is_as_in_clingo(run, shows):
    text = f"{PETS}#show.\n{shows}\n"
    assert run(text) == (0, shown_by_clingo(text), "")


def test_a_shown_term_can_be_explained():
    model = whydl.loads(PETS + "#show keeper(P) : own(P, A), pet(A).")
    (support,) = model.why("keeper(ann)")
    assert set(map(str, support)) == {"own(ann, cat)", "pet(cat)"}


@pytest.mark.parametrize("given", ["n=2", "n=k+1", "m=1", "k=1", "who=bob"])
def test_a_macro_overrides_a_constant(run, given):
    text = "#const k = 4. #const n = 3. #const m = n + k.\nv(1..m, who). #show v/2."
    assert run(text, "-M", given) == (0, shown_by_clingo(text, "-c", given), "")


@pytest.mark.parametrize(
    ("given", "status", "words"),
    [("n=2+", 2, "no number or symbol"), ("n=n", 2, "in terms of itself"), ("N=2", 0, "ignored")],
)
def test_a_macro_that_cannot_be_a_constant_is_named(run, given, status, words):
    found, _, messages = run("#const n = 3. v(n). #show v/1.", "-M", given)
    assert found == status and words in messages


@pytest.mark.parametrize(
    ("head", "answers"),
    [
        ("h(I, min(P))", {"h(tea,3)", "h(jam,4)"}),
        ("h(max(P + 1), I)", {"h(6,tea)", "h(5,jam)"}),
        ("h(I, count(S))", {"h(tea,3)", "h(jam,1)"}),
        ("h(I, sum(P))", {"h(tea,11)", "h(jam,4)"}),
        ("h(all, sum(P))", {"h(all,15)"}),
    ],
)
def test_an_aggregate_in_a_head_is_warned_of_with_a_rule_that_works(run, head, answers):
    _, _, messages = run(f"{PRICES}{head} :- price(I, S, P), P > 0. #show h/2.")
    (rule,) = re.findall(r"warning: .*`(.*)` \[uncomputed-term\]", messages)
    assert run(f"{PRICES}{rule} #show h/2.") == (0, answers, "")


@pytest.mark.parametrize(
    ("rules", "codes"),
    [
        ("h(Z) :- price(_, _, P), Z is max(P, 4).", ["uncomputed-term"]),
        ("h(Z) :- price(_, _, P), Z is P + 4.", []),
        ("h(sum(I, P)) :- price(I, _, P).", []),
        ("h(min(P)) :- price(_, _, P). g(P) :- h(min(P)).", []),
    ],
)
def test_only_a_term_that_seems_meant_to_be_computed_is_warned_of(rules, codes):
    assert [each.code for each in load_program("p.lp", PRICES + rules).problems] == codes


@pytest.mark.parametrize(
    ("clause", "words"),
    [
        ("h(X) :- n(X), not (n(Y), Y > X).", "0 = #count { 1 : n(Y), Y > X }"),
        ("h(X) :- n(X), not((n(X), pet(X))).", "negation of a group"),
        (r"h(X) :- n(X), \+ (X > 1).", "0 = #count { 1 : X > 1 }"),
        (r"h(X) :- n(X), \+ (n(X) ; pet(X)).", "write not a, not b"),
        ("h(X) :- n(X), !.", "Prolog's cut"),
        ("0.3::road(a, b).", "ProbLog's probabilities"),
        ("P::h(X) :- n(X), P = 1.", "ProbLog's probabilities"),
        ("t(_)::h(X) :- n(X).", "ProbLog's probabilities"),
        ("query(own(_, cat)).", "ProbLog's query"),
        ("h(min<X>) :- n(X).", "N = #min"),
        ("h(#count(X)) :- n(X).", "N = #min"),
    ],
)
def test_another_languages_construct_is_named(clause, words):
    (problem,) = load_program("p.lp", PETS + clause).problems
    assert problem.code == "unsupported-feature" and words in problem.message


def test_the_advice_for_a_negated_group_works(run):
    rule = "road(a, b). town(a). town(b).\ndead(X) :- town(X), {}. #show dead/1."
    _, _, messages = run(rule.format(r"\+ (road(X, Y), town(Y))"))
    (advice,) = re.findall(r"or write (.*) \[", messages)
    assert run(rule.format(advice)) == (0, {"dead(b)"}, "")


@pytest.mark.parametrize("flags", [("-c", "n=2"), ("--const", "n=2")])
def test_clingos_flag_overrides_a_constant(run, flags):
    assert run("#const n = 3. v(1..n). #show v/1.", *flags) == (0, {"v(1)", "v(2)"}, "")
