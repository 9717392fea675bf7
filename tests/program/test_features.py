"""Subsumption, choice domains, `autoinc`, user-defined functors, and what is refused."""

import textwrap

import pytest

from tests.program.helpers import load, written_at
from whydl.program import dependencies, load_program, rule_shapes
from whydl.program.ir.printer import Phrases


def problems(text):
    text = textwrap.dedent(text)
    found = load_program("a.dl", text, dialect="souffle").problems
    return [(each.severity, each.code, written_at(each.span, text)) for each in found]


def test_each_feature_reaches_the_core():
    program = load(
        """
        .functor hash(s: symbol): number stateful
        .decl a(x: number, y: number) choice-domain x, (y, x)
        .decl b(x: number, y: number) btree_delete
        b(@hash("x"), 1).
        b(autoinc(), $) :- a(_, _).
        b(x, _) <= b(y, _) :- x < y.
        """
    )
    assert program.relations["a"].choices == ((0,), (1, 0))
    assert program.functors["hash"].stateful
    assert [Phrases({}, program.dialect).rule(rule) for rule in program.rules] == [
        'b(_V1, 1) :- _V1 = @hash("x").',
        "b(autoinc(), autoinc()) :- a(_, _).",
    ]
    (rule,) = program.subsumptions
    assert rule.head == rule.body[0]
    assert Phrases({}, program.dialect).subsumption(rule) == "b(x, _) <= b(y, _) :- x < y."


def test_what_depends_on_order_gets_one_note_however_it_is_instantiated():
    assert problems(
        """
        .comp C {
            .decl a(x: number) choice-domain x
            .decl b(x: number)
            b(autoinc()) :- a(1); a(2).
            b(x) <= b(y) :- x < y; y = 0.
        }
        .init one = C
        .init two = C
        """
    ) == [("note", "order-dependent", place) for place in ("choice-domain", "autoinc()", "b(x)")]


def test_a_subsumption_makes_its_relation_depend_on_its_body():
    program = load(".decl a, better(x: number) a(x) <= a(y) :- better(y), x != y.")
    assert dependencies(program, ["a"]) == {"a", "better"}
    assert program.strata == (("better",), ("a",))


@pytest.mark.parametrize(
    ("text", "code", "place"),
    [
        ("a(x) <= b(y) :- x < y.", "bad-subsumption", "b"),
        (".decl c(x: number) brie c(x) <= c(y) :- x < y.", "bad-subsumption", "c(x)"),
        (".decl c() c() <= c() :- true.", "bad-subsumption", "c()"),
        ("a(x) <= a(y) :- x < z.", "unsafe-variable", "z"),
        ('a(x) <= a(y) :- x < "y".', "wrong-type", '"y"'),
        ("a(x) <= a(y) :- !a(x + y).", "unstratified", "!a(x + y)"),
        (".decl c(x: number) choice-domain y", "bad-declaration", "y"),
        (".decl c(x: number) inline no_inline c(x) :- x > 0.", "unsafe-variable", "x"),
        ("a(autoinc()).", "misplaced-autoinc", "autoinc()"),
        ("a(autoinc()) :- b(_). b(x) :- a(x).", "misplaced-autoinc", "autoinc()"),
        ("a(@g(1)).", "unknown-functor", "g"),
        ("a(@f(1)).", "wrong-type", "1"),
        ("a(@f()).", "wrong-arity", "@f()"),
        ("a(strlen(@f(x))) :- a(_), x = to_string(1).", "wrong-type", "@f(x)"),
        ("a(1) :- a(@f(x)).", "unsafe-variable", "x"),
        (".functor f(): number", "duplicate-definition", "f"),
        (".functor g(x: Missing): number", "unknown-type", "Missing"),
    ],
)
def test_a_misuse_is_an_error_where_it_stands(text, code, place):
    found = problems(f".functor f(s: symbol): number .decl a, b(x: number) {text}")
    assert [each[1:] for each in found if each[0] == "error"] == [(code, place)]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("a(@f(x)) :- n(x).", None),
        ("n(y) :- a(x), y = @f(x), !b(@f(x)).", None),
        ("a(as(@g(x), A)) :- a(x).", None),
        ("a(x) <= a(y) :- n(x), x != y.", None),
        ("a(@f(x)) :- b(x).", "x"),
        ("a(@g(x)) :- a(x).", "@g(x)"),
        ("b(y) :- a(x), y = @f(x).", "@f(x)"),
        ("n(1) :- a(x), a(@g(x)).", "@g(x)"),
        ("n(@f(@g(1))).", "@g(1)"),
        ("a(x) <= a(_) :- b(x).", "x"),
    ],
)
def test_subtypes_are_checked_as_souffle_does(text, place):
    found = problems(
        ".type A <: number .type B <: number .functor f(A): A .functor g(number): number "
        f".decl a(x: A) .decl b(x: B) .decl n(x: number) {text}"
    )
    assert [each[1:] for each in found if each[0] == "error"] == [("wrong-type", place)] * bool(
        place
    )


def test_a_rule_gets_one_mark_of_each_code_however_it_is_instantiated():
    text = """
        .comp C {
            .decl a, b(x: number)
            a(x), b(x) :- a(x), b(x); b(x), a(x), b(x + 1).
            a("one").
            a(x) :- b(x), !a(x + 2).
        }
        .init one = C
        .init two = C
        """
    program = load_program("a.dl", text)
    assert sorted(each.code for each in [*program.problems, *rule_shapes(program)]) == [
        *("non-linear-rule", "recursive-rule", "recursive-rule", "unstratified", "wrong-type")
    ]


@pytest.mark.parametrize(
    ("text", "refused"),
    [
        (".type L <: number .lattice L<> { Bottom -> 0 } .decl c(x: L<>)", {"c"}),
        (".decl c = debug_delta(a)", {"c"}),
        ("a(recursive_iteration_cnt()) :- b(_).", {"a"}),
        (".functor f(x: number, y: number): number a(n) :- n = @@f x : 0, { b(x) }.", {"a"}),
        (
            ".decl c(x: number) inline c(x) :- x > 0. c(recursive_iteration_cnt()) :- b(_). "
            "a(x) :- b(x), c(x).",
            {"a"},
        ),
    ],
)
def test_what_cannot_be_evaluated_is_a_warning_that_its_relation_keeps(text, refused):
    program = load(f".decl a, b(x: number) {text}")
    assert {name for name, relation in program.relations.items() if relation.refusals} == refused
    for name in refused:
        for problem in program.relations[name].refusals:
            assert problem in program.problems
            assert (problem.severity, problem.code) == ("warning", "unsupported-feature")
