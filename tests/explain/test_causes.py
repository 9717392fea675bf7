"""What the brief page of a missing answer leads with, and what a large program's search finds."""

import random
import re
from itertools import product

import pytest

import whydl
from tests.explain.test_repairs import extracted
from tests.explain.test_why_not import ACCESS
from whydl.base.budget import Budget
from whydl.explain.trials import Trials
from whydl.render.page import Page
from whydl.render.why_not import why_not_page


def page_of(program, question, opened=()):
    result = whydl.loads(program).why_not(question)
    return why_not_page(Page(lambda place: f"line {place.line}", opened=opened), result, True)


def cause(program, question):
    """The lines below the verdict, as one."""
    lines = page_of(program, question).lines
    return " ".join(line[2:].strip() for line in lines[2 : lines.index("")])


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ("reads(cy, wiki)", "banned(cy) holds, and the rule at line 3 forbids it."),
        ("reads(dee, wiki)", "1 >= 2 is false, in the rule at line 3, for reads(dee, wiki)."),
        (
            "reads(bob, wiki)",
            "member(bob, eng) is not in the input, and the rule at line 1 needs it."
            ' member(bob, "Eng") differs by letter case.',
        ),
    ],
)
def test_the_page_leads_with_the_cause(question, words):
    assert cause(ACCESS, question) == f"Likeliest cause: {words}"


def test_the_cause_is_on_the_first_screen_however_deep_it_lies():
    layers = "".join(f"p{n + 1}(X) :- a(X), p{n}(X), b{n}(X). b{n}(1)." for n in range(10))
    program = f"a(1). size(1, 3).\np0(X) :- size(X, S), S * 2 > 7.\n{layers}"
    assert page_of(program, "p10(1)").lines[2].endswith("3 * 2 > 7 is false,")


# Nothing here can be repaired, since the relations that lack rows have choice domains.
HINTS = range(8)
DISASSEMBLER = f"""
    .decl op(at: number, size: number) choice-domain at
    .decl isa(name: symbol) choice-domain name
    .decl {", ".join(f"hint{n}" for n in HINTS)}(at: number) choice-domain at
    .decl target, filler, gap_end(at: number) choice-domain at
    .decl next, code(at: number, block: number)
    op(0, 4). op(4, 2). op(5, 3). op(6, 2). op(9, 1). isa("x64"). gap_end(9). filler(9).
    {" ".join(f"hint{n}(0)." for n in HINTS)}
    target(a) :- isa("arm"), op(a, _).
    {" ".join(f"target(a) :- hint{n}(a)." for n in HINTS)}
    target(a) :- gap_end(a), !filler(a).
    next(a, a + s) :- op(a, s).
    code(a, a) :- target(a), op(a, _).
    code(b, start) :- code(a, start), next(a, b).
"""


def test_the_cause_ends_where_any_of_many_rules_would_do():
    words = "Likeliest cause: target(5) is not derived, and the rule at line 13 needs it."
    assert cause(DISASSEMBLER, "code(5, 5)") == words
    assert cause(DISASSEMBLER, "code(8, 5)").endswith(words)
    page = page_of(DISASSEMBLER, "code(5, 5)")
    assert "hint" not in page.text
    keys = [mark.text for mark in page.marks if mark.kind == "fold"]
    assert "✗ hint0(5)" in page_of(DISASSEMBLER, "code(5, 5)", keys).text


def test_a_rule_that_only_a_negation_stops_is_found_among_many():
    assert cause(DISASSEMBLER, "code(9, 9)").startswith("Likeliest cause: filler(9) holds")


def test_a_missing_atom_has_the_values_of_the_rows_beside_it():
    assert "✗ code(5, 5)" in page_of(DISASSEMBLER, "code(8, 5)").text


def test_a_value_that_lacks_the_row_which_all_others_have_is_named():
    rows = (f"arg(c{n}, {at}, v{n})." for n in range(20) for at in (0, 1) if (n, at) != (7, 0))
    result = whydl.loads(f"first(C) :- arg(C, 0, _). {' '.join(rows)}").why_not("first(c7)")
    assert [(gap.missing, gap.having, gap.others) for gap in result.gaps] == [
        ("arg(c7, 0, _)", 19, 19)
    ]


def test_a_gap_is_not_named_for_an_instance_that_cannot_hold_anyway():
    rules = "named(V) :- sets(I, V), load(I), reads(I, _), kind(V). kind(other) :- load(_)."
    assert not whydl.loads(extracted(7) + rules).why_not("named(v7)").gaps


def test_an_edit_that_starts_an_endless_recursion_leaves_work_for_the_others():
    program = "n(X) :- seed(X). n(X + 1) :- n(X). ok(X) :- n(X). ok(X) :- b(X). b(X) :- a(X)."
    assert whydl.loads(program).why_not("ok(3)").suggestions == (("a(3)",),)


def test_a_row_of_a_fact_file_comes_before_a_constant_of_the_program(tmp_path):
    (tmp_path / "owner.facts").write_text("ann\n")
    (tmp_path / "p.dl").write_text("""
        .decl root, owner, may(user: symbol)
        .input owner
        root("root").
        may(u) :- root(u).
        may(u) :- owner(u).
    """)
    assert whydl.load(tmp_path / "p.dl").why_not('may("bob")').suggestions[0] == ('owner("bob")',)


def test_a_trial_is_given_up_when_its_work_is_spent():
    model = whydl.loads("seed(0). seed(1) :- seed(9). n(X) :- seed(X). m(X) :- n(X).")
    evaluation = model.evaluate().database
    five = evaluation.interner.encode(5, evaluation.rulebook.kinds["seed"][0])
    trials = Trials(evaluation, "m", Budget(), True)
    trials.allow(1)
    assert trials.holds([five], [("seed", (five,))]) is None and trials.gave_up
    trials.allow(1000)
    assert trials.holds([five], [("seed", (five,))])


def test_a_cause_has_no_picked_value_if_no_row_matches_without_it():
    rules = 'used(U) :- op(S, "origin"), def(V, S), use(V, U).'
    program = f'{rules} op(1, "add"). op(2, "call"). def(a, 1). def(b, 2). use(a, 2). use(b, 3).'
    assert cause(program, "used(_)").startswith("Likeliest cause: op(_, origin) is not in the")


def fans(width):
    """`width` nodes after node 0, and as many before node 99."""
    edges = " ".join(f"e(0, {n}). e({50 + n}, 99)." for n in range(1, width + 1))
    return f"two(X, Z) :- e(X, Y), e(Y, Z).\nfar(X) :- two(X, 99). {edges}"


def test_one_of_many_like_instances_is_not_blamed():
    assert re.fullmatch(
        r"Likeliest cause: e\((Y, 99|0, Y)\) is not in the input for any values that the rest of "
        r"the rule at line 1 allows\. So two\(0, 99\) is not derived\.",
        cause(fans(3), "far(0)"),
    )
    assert re.match(r"Likeliest cause: e\((1, 99|0, 51)\) is not in", cause(fans(1), "far(0)"))


@pytest.mark.parametrize("seed", range(20))
def test_what_is_said_in_general_is_true(seed):
    rng = random.Random(seed)
    left, right = ({(rng.randrange(3), rng.randrange(30)) for _ in range(14)} for _ in range(2))
    model = whydl.loads("both(X, Z) :- a(X, Y), b(Z, Y).", {"a": [*left], "b": [*right]})
    said = 0
    for x, z in product(range(4), repeat=2):
        result = model.why_not(f"both({x}, {z})")
        ours, theirs = {y for v, y in left if v == x}, {y for v, y in right if v == z}
        true = {f"a({x}, Y)": not ours & theirs, f"b({z}, Y)": not ours & theirs}
        for name, rows in ("a", left), ("b", right):
            true |= {f"{name}({v}, _)": all(v != row[0] for row in rows) for v in (x, z)}
        for finding in (each for attempt in result.attempts for each in attempt.findings):
            said += bool(finding.in_general)
            assert not finding.in_general or true[finding.in_general]
    assert said


def test_a_fact_that_a_given_run_lacks_is_not_called_an_input(tmp_path):
    (tmp_path / "hashed.csv").write_text("1\n")
    (tmp_path / "main.dl").write_text("""
        .functor hash(number): number
        .decl key, hashed, used(x: number)
        key(1). hashed(@hash(x)) :- key(x). used(x) :- hashed(x).
    """)
    result = whydl.load(tmp_path / "main.dl", given=[tmp_path]).why_not("used(2)")
    text = why_not_page(Page(), result, True).text
    assert "hashed(2) is not in the given run," in text and "not in the input" not in text
