"""The numbers of `ord`. Where Soufflé 2.5 gives a number a meaning, the expected one is its own."""

import pytest

import whydl

IDS = """
.decl first(s: symbol) .decl item(s: symbol) .decl id(s: symbol, n: number)
id(s, ord(s)) :- item(s).
"""
ROWS = {"first": [("a",), ("b",), ("c",)], "item": [("x",), ("y",)]}


def rows(model, relation):
    return {fact.values for fact in model.answers(relation)}


def test_a_question_sees_the_numbers_of_a_whole_run():
    model = whydl.loads(IDS, ROWS, lazy=True)
    assert not model.holds('id("never read", 0)') and model.why('id("x", 3)').holds
    assert [(each.code, each.severity) for each in model.problems if each.span.line == 3] == [
        ("order-dependent", "warning")
    ]


def test_constants_are_counted_by_the_name_of_their_stratum():
    program = """
    .decl z, b, a(s: symbol) .decl id(s: symbol, n: number)
    z("z1"). z("z0"). b("b1"). b("b0") :- z(_). a("a1"). a(x) :- b(x); z(x).
    id(s, ord(s)) :- a(s).
    """
    expected = {("a1", 0), ("b1", 1), ("b0", 2), ("z1", 3), ("z0", 4)}
    assert rows(whydl.loads(program), "id") == expected


def test_a_cast_finds_the_value_of_an_ordinal():
    program = (
        IDS + '.decl back(s: symbol) back(as(as(cat(s, t), number), symbol)) :- item(s), t = "!".'
    )
    assert rows(whydl.loads(program + "back(as(1, symbol)).", ROWS), "back") == {
        ("x!",),
        ("y!",),
        ("a",),
    }
    with pytest.raises(whydl.WhydlError, match="no symbol has the ordinal 99"):
        whydl.loads(program + "back(as(n + 99, symbol)) :- id(_, _), n = 0.", ROWS)


def test_each_of_a_long_list_of_records_has_a_number_of_its_own():
    program = """
    .type List = [head: number, tail: List] .decl list(n: number, l: List) .decl id(n: number)
    list(0, nil). list(n + 1, [n, l]) :- list(n, l), n < 3000.
    id(ord(l)) :- list(_, l).
    """
    assert whydl.loads(program).size("id") == 3001
