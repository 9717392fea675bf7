import pytest

from tests.program.helpers import applied, load, written_at
from whydl.program import dependencies, load_program, query_class, rule_shapes
from whydl.program.ir.core import Variable

SHAPES = """\
edge(1, 2).
path(X, Y) :- edge(X, Y).
path(X, Z) :- path(X, Y), edge(Y, Z).
odd(X, Y) :- edge(X, Y).
odd(X, Z) :- even(X, Y), odd(Y, Z).
even(X, Z) :- odd(X, Y), edge(Y, Z).
both(X) :- path(X, _), path(_, X).
lone(X) :- edge(X, _), not path(_, X).
"""


def test_a_mark_stands_on_the_first_atom_that_makes_a_rule_recursive_or_non_linear():
    marks = rule_shapes(load(SHAPES))
    assert {(m.code, m.severity, m.span.line, written_at(m.span, SHAPES)) for m in marks} == {
        ("recursive-rule", "note", 3, "path(X, Y)"),
        ("recursive-rule", "note", 5, "even(X, Y)"),
        ("recursive-rule", "note", 6, "odd(X, Y)"),
        ("non-linear-rule", "note", 5, "odd(Y, Z)"),
        ("non-linear-rule", "hint", 7, "path(_, X)"),
    }
    assert any("even -> odd -> even" in mark.message for mark in marks)


def test_a_rule_as_written_has_one_mark_of_each_code():
    program = load("""
        .comp C {
            .decl a, b(x: number)
            .decl same(x: number, y: number) eqrel
            a(x), b(x) :- (a(x); b(x)), (a(x + 1); b(x + 2)), same(x, _).
        }
        .init one = C
        .init two = C
    """)
    marks = [(mark.code, mark.span.line) for mark in rule_shapes(program)]
    assert marks == [("recursive-rule", 5), ("non-linear-rule", 5)]


def test_a_rule_records_what_made_it():
    program = load("""
        .decl same(x: number, y: number) eqrel
        .decl even(x: number) inline
        even(x) :- x % 2 = 0.
        same(x, x + 1) :- x = range(0, 9).
        same(x, 0) :- same(x, _), even(x).
        //?- same(x, y), x < y.
    """)
    assert [rule.origin for rule in program.rules] == ["written", "inline", *["eqrel"] * 4]
    assert program.queries[0].rule.origin == "query"


@pytest.mark.parametrize(
    ("relation", "name", "cycle"),
    [
        ("edge", "non-recursive", ()),
        ("lone", "non-recursive", ()),
        ("path", "linear", ("path", "path")),
        ("both", "non-linear", ("path", "path")),
        ("even", "non-linear", ("even", "odd", "even")),
    ],
)
def test_the_class_of_a_query(relation, name, cycle):
    assert query_class(load(SHAPES), [relation])[:2] == (name, cycle)


def test_dependencies_follow_negation_too():
    assert dependencies(load(SHAPES), ["lone"]) == {"lone", "edge", "path"}


@pytest.mark.parametrize(
    ("text", "fixed"),
    [
        (".decl edge(x: number)\negde(1).", "edge(1)."),
        (".decl a(x: nubmer)", ".decl a(x: number)"),
        (".decl a()\n.ouput a", ".output a"),
        (".decl a(x: symbol)\na(ann).", 'a("ann").'),
        (".decl a(x: symbol)\na(1).", 'a("1").'),
        ("a(1)\nb(2).", "a(1).\n"),
        ("a(X) :- b(X), not c(X, Y).", "c(X, _)"),
        (".decl a(x: float)\n/// Doc\nzzz(x, 1) :- a(x).", ".decl zzz(x: float, x2: number)\n///"),
        (".comp C { .decl a() a() :- zzz(). }\n.init c = C", "a() .decl zzz()\n"),
        ("/// @label {usr}\n.decl a(user: symbol)", "{user}"),
    ],
)
def test_a_fix_settles_its_problem(text, fixed):
    (problem,) = load_program("a.dl", text).problems
    mended = applied(problem.fix, text)
    assert fixed in mended
    assert load_program("a.dl", mended).problems == ()


def test_labels_and_doc_comments():
    program = load("""
        /// Who can see what.
        /// @label {user} may read {{{2}}}
        .decl reads(user: symbol, doc: symbol)
        .output reads
        /** @label {u} shares with {d} */
        reads(u, d) :- reads(d, u).
    """)
    relation = program.relations["reads"]
    assert (relation.doc, relation.label) == ("Who can see what.", (0, " may read {", 1, "}"))
    assert program.rules[0].label == (
        Variable("u", "symbol"),
        " shares with ",
        Variable("d", "symbol"),
    )


def test_textbook_labels():
    program = load("""
        %% @label {1} knows {2}
        .input knows
        %%%% A banner
        %% @label {X} is known
        known(X) :- knows(_, X).
    """)
    assert program.relations["knows"].label == (0, " knows ", 1)
    assert program.rules[0].label == (Variable("X", "any"), " is known")
    assert program.relations["known"].doc == ""


def test_directives_keep_their_parameters():
    program = load("""
        .pragma "fact-dir" "data"
        .decl a, b(x: number)
        .input a(filename="a.txt", delimiter="\\t", headers=true)
        .output b, a .printsize a
        .limitsize b(n=5)
    """)
    a, b = program.relations.values()
    assert a.inputs[0].parameters == {"filename": "a.txt", "delimiter": "\t", "headers": "true"}
    assert (program.fact_dir, a.printsize, b.limit) == ("data", True, 5)
    assert [query.text for query in program.queries] == ["b(x)", "a(x)"]


def test_a_qualified_name_may_have_spaces_in_it():
    program = load(".comp C { .decl r(x: number) } .init c = C c. r(1). c .\n r(x) :- c. r(x).")
    assert [program.facts[0].relation, program.rules[0].body[0].relation] == ["c.r", "c.r"]
