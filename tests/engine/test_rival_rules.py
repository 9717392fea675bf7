"""Which of two clauses takes a key. The expected rows are those of Soufflé 2.5."""

import pytest

import whydl
from tests.engine.test_order_dependent import rows, run_as_loops

SEATS = """
.decl wish(g: number, s: number) wish(1, 9). wish(1, 8). .decl guest(g: number) guest(1). guest(2).
.decl seat(g: number, s: number) choice-domain g
"""
WISH, FALLBACK = "seat(g, s) :- wish(g, s).", "seat(g, 0) :- guest(g)."


@pytest.mark.parametrize(
    ("clauses", "expected"),
    [
        ([WISH, FALLBACK], {(1, 8), (2, 0)}),
        ([FALLBACK, WISH], {(1, 0), (2, 0)}),
        ([WISH, "seat(1, 0). seat(2, 0)."], {(1, 8), (2, 0)}),
        (["seat(1, 20). seat(1, 10).", WISH], {(1, 20)}),
        (["seat(0, 0). seat(1, 1) :- seat(0, _).", WISH], {(0, 0), (1, 8)}),
    ],
)
def test_the_earlier_clause_wins_and_then_the_lesser_value(clauses, expected):
    assert rows(whydl.loads(SEATS + "\n".join(clauses)), "seat") == expected


@pytest.mark.parametrize("as_loops", [False, True])
def test_the_earlier_rule_wins_in_each_round_of_a_recursion(as_loops, monkeypatch):
    program = """
    .decl a, b(n: number) .decl at(n: number, by: number) choice-domain n
    a(0). b(0). a(n) :- at(n, _). b(n) :- at(n, _).
    at(n + 1, 7) :- b(n), n < 9.
    at(n + 1, 1) :- a(n), n < 9.
    at(n + 1, 7) :- a(n), n < 9.
    """
    if as_loops:
        run_as_loops(monkeypatch)
    assert rows(whydl.loads(program), "at") == {(n, 7) for n in range(1, 10)}


def test_diff_names_a_rule_that_moved_as_the_cause():
    old, new = (whydl.loads(SEATS + "\n".join(r)) for r in ([WISH, FALLBACK], [FALLBACK, WISH]))
    changes = new.diff(old, "seat").changes
    assert sorted(str(each.fact) for each in changes) == ["seat(1, 0)", "seat(1, 8)"]
    assert all(each.cause for each in changes)
