"""What the brief page of a missing answer leads with, and what a large program's search finds."""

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
    return why_not_page(Page(lambda place: f"line {place.line}"), result, True, opened)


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
            'sub("Eng", staff) is not in the input, and the rule at line 2 needs it.'
            " sub(eng, staff) differs by letter case.",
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
    assert cause(DISASSEMBLER, "code(5, 5)") == cause(DISASSEMBLER, "code(8, 5)") == words
    page = page_of(DISASSEMBLER, "code(5, 5)")
    assert "hint" not in page.text
    keys = [mark.text for mark in page.marks if mark.kind == "fold"]
    assert "✗ hint0(5)" in page_of(DISASSEMBLER, "code(5, 5)", keys).text


def test_a_rule_that_only_a_negation_stops_is_found_among_many():
    assert cause(DISASSEMBLER, "code(9, 9)").startswith("Likeliest cause: filler(9) holds")


def test_an_atom_with_no_match_at_all_is_not_given_arbitrary_values():
    assert "✗ code(_, 5)" in page_of(DISASSEMBLER, "code(8, 5)").text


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
