import math
import random

import pytest

from tests.program.helpers import load
from whydl.base.values import Branch, format_fact
from whydl.problems import WhydlError
from whydl.program import parse_facts, parse_query
from whydl.program.ir.core import Record, Variable

SOUFFLE = """
    .type List = [head: float, tail: List]
    .comp C {
        .type Tree = Leaf {} | Node { left: Tree, key: symbol }
        .decl r(n: number, u: unsigned, f: float, s: symbol, l: List, t: Tree)
    }
    .init c = C
    .decl edge(from: number, to: number)
    .decl positive(x: number) inline
    positive(x) :- x > 0.
"""
TEXTBOOK = "#const two = 2. edge(a, b). sunny."


def value_of(term):
    if not isinstance(term, Record):
        return term.value
    fields = tuple(map(value_of, term.fields))
    return Branch(term.branch, fields) if term.branch else fields


def random_symbol(chance):
    return "".join(chance.choices("ab\"\\\n\t\r\0\x1b\u2028é😀%/*?-.' #u1", k=chance.randrange(6)))


def random_float(chance):
    return chance.choice([1e20, -1e-7, 0.1, 5e-324, math.inf, -math.inf, math.nan, -3.0])


def test_whatever_is_printed_parses_back():
    souffle, textbook, chance = load(SOUFFLE), load(TEXTBOOK), random.Random(1)
    for _ in range(300):
        number = chance.choice([0, -1, -(2**63), 2**63 - 1])
        tree = Branch("c.Node", (Branch("c.Leaf", ()), random_symbol(chance)))
        typed = (number, chance.choice([0, 2**64 - 1]), random_float(chance), random_symbol(chance))
        typed += (chance.choice([None, (random_float(chance), None)]), tree)
        untyped = (number, chance.choice([random_symbol(chance), "not", "1", "Ann", "v"]))
        for program, relation, values in ((souffle, "c.r", typed), (textbook, "edge", untyped)):
            text = format_fact(relation, values, program.dialect)
            for atom in (parse_query(text, program).atom, *parse_facts("f", program, text + ".")):
                assert repr(tuple(map(value_of, atom.arguments))) == repr(values)


@pytest.mark.parametrize("text", ["edge(a, X)", "?- edge(a, X).", " edge(a,\n X)? ", "edge(a, X)."])
def test_a_question_may_be_written_in_any_form(text):
    query = parse_query(text, load(TEXTBOOK))
    assert (query.text, query.rule) == ("edge(a, X)", None)
    assert query.atom.arguments[1] == Variable("X", "any")


def test_several_literals_are_a_rule_over_their_named_variables():
    query = parse_query("edge(y, _), n = count : { edge(z, y) }, edge(x, y)", load(SOUFFLE))
    assert [variable.name for variable in query.atom.arguments] == ["y", "n", "x"]
    assert query.rule.head == query.atom


def test_a_textbook_question_knows_constants_and_bare_names():
    program = load(TEXTBOOK)
    assert parse_query("edge(two, b)", program).atom.arguments[0].value == 2
    assert parse_query("sunny", program).atom[:2] == ("sunny", ())


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("egde(1, 2)", "unknown-relation", "did you mean edge?"),
        ("r(1, 2)", "unknown-relation", "did you mean c.r?"),
        ("edge(1)", "wrong-arity", "2 columns"),
        ('edge(1, "2")', "wrong-type", "column to"),
        ("edge(1, 2", "syntax", "`)`"),
        ("", "syntax", "expected an atom"),
        ("edge", "syntax", "edge(from, to)"),
        ("edge(1, 2). edge(2, 3).", "syntax", "one question"),
        ("!edge(1, x)", "unsafe-variable", "x is unsafe"),
        ("edge(1, x); edge(x, 1)", "unsupported-feature", "alternatives"),
        ("positive(1)", "unsupported-feature", "inline"),
    ],
)
def test_a_bad_question_says_why(text, code, words):
    with pytest.raises(WhydlError) as raised:
        parse_query(text, load(SOUFFLE))
    (problem,) = raised.value.problems
    assert problem.code == code
    assert words in problem.message


def test_a_file_of_facts_keeps_each_line():
    facts = parse_facts("f.dl", load(SOUFFLE), "edge(1, 2).\n// none\nedge(1 + 1,\n3). edge(4, 5).")
    assert [fact.span[:3] for fact in facts] == [("f.dl", 1, 1), ("f.dl", 3, 1), ("f.dl", 4, 5)]


@pytest.mark.parametrize(
    "line", ["edge(x, y) :- edge(y, x).", "edge(1, x).", "edge(1).", "edg(1, 2).", ".output edge"]
)
def test_a_file_of_facts_holds_nothing_else(line):
    with pytest.raises(WhydlError) as raised:
        parse_facts("f.dl", load(SOUFFLE), f"edge(1, 2).\n{line}\nedge(2, 3).")
    assert [problem.span.line for problem in raised.value.problems] == [2]


MACROS = """
#define ADMIN "admin"
#define CAN(u) can(u, ADMIN)
.decl can(u: symbol, r: symbol)
#define can(u) can(u, "guest")
"""


@pytest.mark.parametrize("text", ['can("bo", ADMIN)', 'CAN("bo")', 'can("bo", "admin")'])
def test_the_macros_of_the_program_are_expanded(text):
    program = load(MACROS)
    (fact,) = parse_facts("set.dl", program, f"{text}.")
    for atom in parse_query(text, program).atom, fact:
        assert list(map(value_of, atom.arguments)) == ["bo", "admin"]


def test_an_error_after_a_macro_points_into_the_question_as_typed():
    with pytest.raises(WhydlError, match="<question>:1:9: error: no relation is named cn"):
        parse_query("CAN(x), cn(x)", load(MACROS))
    with pytest.raises(WhydlError, match="takes 1 argument"):
        parse_query("CAN(x, y)", load(MACROS))
