import pytest

import whydl
from whydl.explain.near_misses import difference

ACCESS = """\
in(U, G) :- member(U, G).
in(U, H) :- in(U, G), sub(G, H).
reads(U, D) :- in(U, G), grant(G, D), level(U, N), N >= 2, not banned(U).
member(ann, eng). member(bob, "Eng"). member(cy, eng). member(dee, eng).
sub(eng, staff). grant(staff, wiki). banned(cy).
level(ann, 2). level(bob, 2). level(cy, 3). level(dee, 1).
"""


def failures(attempt):
    """The findings at the leaves that do not hold."""
    for finding in attempt.findings:
        if finding.attempt:
            yield from failures(finding.attempt)
        elif finding.status != "holds":
            yield finding


def only_failure(program, question):
    (attempt,) = whydl.loads(program).why_not(question).attempts
    (finding,) = failures(attempt)
    return finding


def test_a_missing_derived_fact_is_followed_to_the_slip_in_the_input():
    finding = only_failure(ACCESS, "reads(bob, wiki)")
    assert finding.status == "missing"
    assert [miss.difference for miss in finding.near_misses] == ["letter case"]


def test_a_negation_names_the_fact_that_blocks_it():
    finding = only_failure(ACCESS, "reads(cy, wiki)")
    assert (finding.status, finding.text, finding.fact) == (
        "blocked",
        "not banned(cy)",
        "banned(cy)",
    )
    assert whydl.loads(ACCESS).why_not("reads(cy, wiki)").suggestions == ()


def test_a_failed_comparison_shows_its_values():
    finding = only_failure(ACCESS, "reads(dee, wiki)")
    assert (finding.status, finding.text) == ("fails", "1 >= 2")


def test_a_head_that_computes_another_value_shows_it():
    finding = only_failure("side(3). area(X * X) :- side(X).", "area(10)")
    assert (finding.status, finding.text) == ("fails", "10 = 3 * 3")


def test_a_head_that_can_be_solved_for_blames_the_atom():
    finding = only_failure("n(1). n(2). next(X + 1) :- n(X).", "next(8)")
    assert (finding.status, finding.text) == ("missing", "n(7)")


def test_a_head_that_contradicts_an_equality_does_not_fit():
    (attempt,) = whydl.loads("a(1). p(X, Y) :- a(X), Y = on.").why_not("p(1, off)").attempts
    assert (attempt.head, attempt.findings) == ("p(X, Y) where Y = on", ())


def test_a_missing_atom_shows_the_record_that_it_must_hold():
    program = """
        .type E = Num {n: number} | Add {l: E, r: E}
        .decl need, left(e: E)
        need($Num(2)).
        left(l) :- need(e), e = $Add(l, _).
    """
    assert only_failure(program, "left($Num(3))").text == "need($Add($Num(3), _))"


def test_a_failed_aggregate_shows_what_it_gives():
    program = ".decl a, n(x: number)\na(1). a(2).\nn(c) :- c = count : a(_)."
    finding = only_failure(program, "n(3)")
    assert (finding.status, finding.condition.value) == ("fails", 2)


def test_a_query_with_no_answer_shows_where_its_rules_run_dry():
    assert only_failure(ACCESS, "reads(U, mail)").text.startswith("grant(")
    assert only_failure(ACCESS, "member(U, G), sub(G, G)").status == "missing"


def test_a_fact_that_a_negation_would_then_block_is_not_suggested():
    result = whydl.loads("p(X) :- a(X), not q(X). q(X) :- a(X). a(1).").why_not("p(2)")
    assert [finding.text for finding in failures(result.attempts[0])] == ["a(2)"]
    assert result.suggestions == ()


def test_a_rule_whose_head_cannot_fit_says_so():
    (attempt,) = whydl.loads("p(X, X) :- a(X). a(1).").why_not("p(1, 2)").attempts
    assert (attempt.head, attempt.findings) == ("p(X, X)", ())


def test_the_depth_is_kept():
    layers = "".join(f"p{n + 1}(X) :- p{n}(X)." for n in range(8))
    model = whydl.loads(f"p0(0). {layers}")
    assert model.why_not("p8(1)").suggestions == (("p0(1)",),)
    (finding,) = failures(model.why_not("p8(1)", depth=3).attempts[0])
    assert (finding.text, finding.derived) == ("p5(1)", True)


@pytest.mark.parametrize(
    ("wanted", "found", "how"),
    [
        ("ann", "Ann", "letter case"),
        ("ann", "ann\u00a0", "a stray space"),
        ("ann", '"ann"', "quotes"),
        (7, "007", "type: a number and a symbol"),
        ("alice", "alcie", "a typo"),
        ("alice", "alic", "a typo"),
        ("node17", "node18", None),
        ("ab", "ac", None),
        (7, 8, None),
        ("alice", "carol", None),
    ],
)
def test_kinds_of_near_miss(wanted, found, how):
    assert difference(wanted, found) == how
    model = whydl.loads("q :- p(_).", {"p": [(found,)]})
    question = f'p("{wanted}")' if isinstance(wanted, str) else f"p({wanted})"
    assert [miss.difference for miss in model.near_misses(question)] == ([how] if how else [])
