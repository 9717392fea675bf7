import itertools
import random
import re
import sqlite3
from contextlib import closing

import pytest

import whydl
from tests.scenarios import ROOT, SCENARIOS, expected, needs_scenarios, program_of
from whydl.base.values import Dialect, format_fact
from whydl.problems import WhydlError
from whydl.program import load_program
from whydl.rewrite import rewrite

CLASSES = ["unambiguous", "any", "non-recursive", "minimal-depth"]


def formula(text, relation="q", trees="unambiguous"):
    return rewrite(load_program("main.dl", text), relation, trees)


def supported(sql, candidate, whole=()):
    """Run the query on a set of (relation, values), in just the tables that it says it reads."""
    with closing(sqlite3.connect(":memory:")) as database:
        tables = dict(re.findall(r'^-- Reads "(.*)"\((.*)\)\.$', sql, re.MULTILINE))
        for name, columns in tables.items():
            database.execute(f'CREATE TABLE "{name}" ({columns})')
        everything = [(f"all_{name}", row) for name, row in whole if f"all_{name}" in tables]
        for name, row in [*candidate, *everything]:
            marks = ", ".join("?" * len(row or [1]))
            database.execute(f'INSERT INTO "{name}" VALUES ({marks})', row or [1])
        return database.execute(sql).fetchall()


def random_program(rng):
    """The text of a textbook program with no recursion, its input facts, and the arities."""
    values = [1, 2, "a"][: rng.randint(2, 3)]
    arities = {name: rng.choice([0, 1, 1, 2, 2]) for name in ["e", "f", "r", "s", "q"]}
    names = list(arities)
    facts = set()
    for name in ["e", "f"] * 3 + rng.sample(names, 2):
        facts.add((name, tuple(rng.choices(values, k=arities[name]))))
    lines = [f"{format_fact(*fact, Dialect.TEXTBOOK)}." for fact in sorted(facts, key=repr)]

    def atom(name, terms):
        return f"{name}({', '.join(terms)})" if terms else name

    for level, head in enumerate(names[2:], 2):
        for _ in range(rng.randint(1, 2)):
            body, bound = [], []
            for name in rng.choices(names[:level], range(1, level + 1), k=rng.choice([1, 2, 2])):
                terms = rng.choices(["X", "X", "Y", "Y", "Z", "_", "_", "1"], k=arities[name])
                bound += [term for term in terms if term in "XYZ"]
                body.append(atom(name, terms))
            usable = bound * 3 + [str(value) for value in values]
            if rng.random() < 0.3:
                operator = rng.choice(["=", "!=", "<", ">="])
                body.append(f"{rng.choice(usable)} {operator} {rng.choice(usable)}")
            if rng.random() < 0.1:
                body.append(f"W = {rng.choice(usable)}")
                usable += ["W"] * 4
            lines.append(
                f"{atom(head, rng.choices(usable, k=arities[head]))} :- {', '.join(body)}."
            )
    return "\n".join(lines), sorted(facts, key=repr), arities


@pytest.mark.parametrize("seed", range(8))
def test_the_sql_agrees_with_is_support_on_random_programs(seed):
    rng = random.Random(seed)
    verdicts = set()
    for _ in range(12):
        text, facts, arities = random_program(rng)
        model = whydl.loads(text)
        answers = {tuple(answer.values): answer for answer in model.answers("q")}
        sets = [c for size in (1, 2, 3, 4) for c in itertools.combinations(facts, size)]
        candidates = rng.sample(sets, min(len(sets), 6))
        for answer in answers.values():
            supports = model.why(answer, trees="any", limit=8)
            candidates += [[(f.relation, tuple(f.values)) for f in s.facts] for s in supports]
        for trees in CLASSES:
            rewritten = formula(text, trees=trees)
            assert rewritten.text().startswith("A set of input facts is a support of q")
            for candidate in candidates:
                spelt = [format_fact(*fact, Dialect.TEXTBOOK) for fact in candidate]
                accepted = {
                    values
                    for values, answer in answers.items()
                    if model.is_support(answer, spelt, trees=trees).is_support
                }
                rows = supported(rewritten.sql(), candidate, facts)
                assert {row[: arities["q"]] for row in rows} == accepted, (text, trees, spelt)
                verdicts.add(bool(accepted))
    assert verdicts == {True, False}


def test_only_an_ambiguous_tree_can_prove_one_fact_in_two_ways():
    text = "e(1, 1). p(X) :- e(X, _). q(X, Y) :- p(X), p(Y)."
    both = [("e", (1, 1)), ("e", (1, 2))]
    assert supported(formula(text, trees="any").sql(), both) == [(1, 1)]
    assert supported(formula(text).sql(), both) == []
    assert supported(formula(text).sql(), [("e", (1, 1)), ("e", (2, 2))]) == [(1, 2), (2, 1)]


def test_an_input_fact_of_a_derived_relation_is_a_leaf_or_derived_but_not_both():
    text = "e(1). p(1). p(X) :- e(X). q :- p(1), p(1)."
    leaf, derived = [("p", (1,))], [("e", (1,))]
    sql = formula(text).sql()
    assert [supported(sql, one) for one in (leaf, derived, leaf + derived)] == [[(1,)], [(1,)], []]
    assert supported(formula(text, trees="any").sql(), leaf + derived) == [(1,)]


def test_least_depth_is_judged_on_the_whole_input():
    sql = formula(
        "e(1). f(1). p(X) :- e(X). q(X) :- p(X). q(X) :- f(X).", trees="minimal-depth"
    ).sql()
    deep = [("e", (1,))]
    assert supported(sql, deep, whole=[*deep, ("f", (2,))]) == [(1,)]
    assert supported(sql, deep, whole=[*deep, ("f", (1,))]) == []


def test_a_fact_that_the_query_cannot_use_spoils_the_set():
    sql = formula("e(1). other(1). q(X) :- e(X).").sql()
    assert supported(sql, [("e", (1,)), ("e", (1,))]) == [(1,)]
    assert supported(sql, [("e", (1,)), ("other", (1,))]) == []
    assert supported(sql, [("e", (1,)), ("e", (None,))]) == []


def test_a_rule_of_conditions_alone_has_the_empty_support():
    assert supported(formula("e(1). q(X) :- X = -3, X < 0.").sql(), []) == [(-3,)]


def test_constants_that_clash_leave_no_unfolding():
    rewritten = formula("e(1). p(1) :- e(_). q(X) :- p(2), e(X).")
    assert "false" in rewritten.text()
    assert supported(rewritten.sql(), [("e", (1,))]) == []


@pytest.mark.parametrize(
    ("kind", "test", "accepted", "rejected"),
    [
        ("symbol", 'x = "\'); DROP TABLE e; --"', "'); DROP TABLE e; --", "'"),
        ("symbol", r'x = "a\n\"b\"\u0000"', 'a\n"b"\0', 'a\n"b"'),
        ("symbol", 'x > "z"', "é", "Z"),
        ("symbol", 'contains("%", x)', "5%", "5"),
        ("symbol", '!contains("a", x)', "A", "bab"),
        ("number", "x <= -9223372036854775807", -(2**63), 0),
        ("unsigned", "x > 5", -1, 5),
        ("unsigned", "x < 9223372036854775809", 2**63 - 1, -1),
        ("float", "x > -0.5", 0.25, -0.75),
    ],
)
def test_values_and_names_are_quoted(kind, test, accepted, rejected):
    text = f""".comp C {{ .decl select(x: {kind}) }}
        .init order = C
        .input order.select
        .decl q(x: {kind})
        q(x) :- order.select(x), {test}."""
    sql = formula(text).sql()
    assert supported(sql, [("order.select", (accepted,))]) == [(accepted,)]
    assert supported(sql, [("order.select", (rejected,))]) == []


@pytest.mark.parametrize("trees", ["unambiguous", "minimal-depth"])
def test_many_unfoldings_and_tables_stay_within_sqlites_limits(trees):
    text = "".join(f"q({n}) :- e({n}). other{n}(1).\n" for n in range(1200))
    sql = formula(text + "e(1). p(X) :- e(X). q(a) :- p(_).", trees=trees).sql()
    assert supported(sql, [("e", (700,))], [("e", (700,))]) == [(700,), ("a",)]


def test_the_widest_join_runs_and_a_wider_one_is_refused():
    def rewritten(width):
        return formula("e(0, 0). q :- " + ", ".join(f"e({n}, X)" for n in range(width)) + ".")

    assert supported(rewritten(64).sql(), [("e", (n, 1)) for n in range(64)]) == [(1,)]
    assert "e(64, X)" in rewritten(65).text()
    with pytest.raises(WhydlError, match="at most 64 tables"):
        rewritten(65).sql()


def test_a_long_chain_of_rules():
    text = "p0(1).\n" + "".join(f"p{n + 1}(X) :- p{n}(X).\n" for n in range(3000))
    assert supported(formula(text, "p3000").sql(), [("p0", (4,))]) == [(4,)]


DOUBLING = "p0(1).\n" + "".join(f"p{n + 1}(X) :- p{n}(X), p{n}(_).\n" for n in range(200))


@pytest.mark.parametrize(
    ("text", "code", "line", "words"),
    [
        ("q :- a.\na :- b.\nb :- a.", "recursive-query", 2, "a -> b -> a"),
        ("e(1). f(1).\nq(X) :- e(X), not f(X).", "not-rewritable", 2, "negation"),
        ("e(1).\nq(X + 1) :- e(X).", "not-rewritable", 2, "functor +"),
        ("q :- p200(1).\n" + DOUBLING, "formula-too-large", 1, "20,000"),
        ("q :- aB, ab. aB. ab.", "table-name-clash", 1, "the same as"),
        ("q :- sqlite_master. sqlite_master.", "table-name-clash", 1, "reserved"),
        ("q :- e. q :- p. p :- e. e. all_e.", "table-name-clash", 1, "all_e"),
    ],
)
def test_refusals(text, code, line, words):
    with pytest.raises(WhydlError) as caught:
        formula(text, trees="minimal-depth").sql()
    (problem,) = caught.value.problems
    assert (problem.code, problem.span.line) == (code, line)
    assert words in problem.message


def test_an_unknown_relation_gets_the_nearest_name():
    with pytest.raises(WhydlError, match="did you mean edge"):
        formula("edge(1).", "egde")


def test_rules_that_the_query_does_not_use_may_be_anything():
    text = "e(1). q(X) :- e(X). n(X + 1) :- n(X), not q(X)."
    assert supported(formula(text).sql(), [("e", (1,))]) == [(1,)]


def test_the_text():
    assert formula("e(1, 1). f(1).\np(X) :- e(X, _).\nq(X, X) :- p(X), p(Y), Y > 0.").text() == (
        """\
A set of input facts is a support of q(X1, X2), over unambiguous proof trees, when

  // by main.dl:3, main.dl:2
  exists _1, Y, _2:
    X2 = X1
    and e(X1, _1)
    and e(Y, _2)
    and Y > 0
    and (X1 = Y -> _1 = _2)
    and (forall U1, U2: e(U1, U2) -> (U1, U2) = (X1, _1) or (U1, U2) = (Y, _2))

and in each case
  (forall U1: not f(U1))
"""
    )


def test_the_manual_shows_the_real_output():
    page = (ROOT / "docs" / "rewriting.md").read_text(encoding="utf-8")
    program, output = re.findall(r"```(?:prolog|text)\n(.*?)```", page, re.DOTALL)
    assert rewrite(load_program("review.dl", program), "conflict").text() == output


@needs_scenarios
@pytest.mark.parametrize("data_set", ["doctors/10k", "doctors/100k"])
def test_the_doctors_queries_accept_their_sample_answers_supports(data_set):
    model = whydl.load(program_of(data_set), SCENARIOS / data_set)
    queries = {f"q{n}": model.rewrite(f"q{n}").sql() for n in range(1, 8)}
    for text in expected()[data_set]["supports"]:
        (answer,) = model.answers(text)
        supports = list(model.why(text, limit=20))
        assert supports
        for support in supports:
            facts = [(fact.relation, tuple(fact.values)) for fact in support.facts]
            assert tuple(answer.values) in supported(queries[answer.relation], facts)
            spoilt = [*facts, ("physician", (-1, "", "", 0.0))]
            assert not supported(queries[answer.relation], spoilt)
