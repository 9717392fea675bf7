"""What the seeded programs lack: symbols, records, declarations, and versions that do not fit."""

import pytest

import whydl
from whydl.explain.debugging.causes import small_cause
from whydl.render.debugging import diff_objects, diff_page
from whydl.render.page import Page

PATHS = "path(X, Y) :- edge(X, Y).\npath(X, Z) :- path(X, Y), edge(Y, Z).\n"
PAIRS = ".decl e(x: number, y: number)\ne(1, 2). e(1, 3).\n.output p\np(x, y) :- e(x, y).\n"


def causes(old, new, *questions):
    diff = whydl.loads(new, lazy=True).diff(whydl.loads(old, lazy=True), *questions, answers=0)
    return {
        f"{change} {fact}": [
            *(f"+{each}" for each in cause.added),
            *(f"-{each}" for each in cause.removed),
            *(f"{rule.change} {rule.line}" for rule in cause.rules),
        ]
        for fact, change, cause in diff.changes
    }


def test_values_are_compared_though_each_version_numbers_them_in_its_own_way():
    old = 'e(f(a, g(b))). e(c). e(1.5). e("x y"). p(X) :- e(X).'
    new = 'e("x y"). e(f(a, g(c))). e(1.5). e(f(a, g(b))). p(X) :- e(X).'
    assert causes(old, new) == {
        "removed p(c)": ["-e(c)"],
        "added p(f(a, g(c)))": ["+e(f(a, g(c)))"],
    }


def test_records_and_branches_are_compared_by_value():
    start = """.type L = [head: symbol, tail: L]
        .type T = Leaf {} | Node {l: L}
        .decl e(x: T) .decl p(x: T) .output p
        p(x) :- e(x).
        """
    old, new = 'e($Node(["a", ["b", nil]])). e($Leaf).', 'e($Node(["b", nil])). e($Leaf).'
    assert causes(start + old, start + new + old) == {
        'added p($Node(["b", nil]))': ['+e($Node(["b", nil]))']
    }


def test_a_rule_that_was_only_reworded_is_not_blamed():
    new = "\n\nedge(1, 2).\n" + PATHS.replace("Y", "M")
    assert causes("edge(1, 2). edge(2, 3).\n" + PATHS, new, "path(1, X)") == {
        "removed path(1, 3)": ["-edge(2, 3)"]
    }


def test_an_edited_rule_names_its_other_form():
    old, new = (whydl.loads(f"n(1..3).\np(X) :- n(X), X > {least}.") for least in (1, 2))
    ((_, _, cause),) = new.diff(old).changes
    (rule,) = cause.rules
    assert (rule.change, rule.text) == ("removed", "p(X) :- n(X), X > 1.")
    assert rule.counterpart.text == "p(X) :- n(X), X > 2."


def test_a_new_relation_brings_its_rules_and_its_facts():
    new = "a(1). b(1).\nq(X) :- b(X).\nr(X) :- a(X), q(X).\n?- r(X)."
    assert causes("a(1).", new) == {"added r(1)": ["+b(1)", "added 2", "added 3"]}
    assert list(causes(new, "a(1).", "r(X)")) == ["removed r(1)"]


def test_queries_of_several_literals_and_those_that_overlap_list_each_answer_once():
    queries = "?- path(1, X). ?- path(X, 3). ?- edge(X, Y), not edge(Y, _).\n"
    assert causes(f"{PATHS}{queries}edge(1, 2).", f"{PATHS}{queries}edge(1, 2). edge(2, 3).") == {
        "added path(1, 3)": ["+edge(2, 3)"],
        "added path(2, 3)": ["+edge(2, 3)"],
        "removed edge(1, 2), not edge(2, _)": ["+edge(2, 3)"],
        "added edge(2, 3), not edge(3, _)": ["+edge(2, 3)"],
    }


@pytest.mark.parametrize(
    ("more", "answer", "cause"),
    [
        (" eqrel", "added p(3, 2)", "changed 5"),
        (" choice-domain x", "removed p(1, 3)", "changed 5"),
        ("\np(x, a) <= p(x, b) :- a < b.", "removed p(1, 2)", "added 6"),
    ],
)
def test_a_declaration_or_a_subsumption_can_be_the_cause(more, answer, cause):
    old = PAIRS + ".decl p(x: number, y: number)"
    assert causes(old, old + more)[answer] == [cause]
    assert causes(old + more, old)


def test_an_eqrel_is_compared_by_its_classes():
    text = ".decl e(x: symbol, y: symbol)\n.decl same(x: symbol, y: symbol) eqrel\n.output same\n"
    links = [(f"v{n}", f"v{n + 1}") for n in range(30_000)]
    old, new = (
        whydl.loads(text + "same(x, y) :- e(x, y).", {"e": rows})
        for rows in ([*links, ("a", "b")], [("a", "v0"), *links])
    )
    diff = new.diff(old, answers=2)
    assert diff.removed == ['same("a", "b")', 'same("b", "a")', 'same("b", "b")']
    assert len(diff.added) == 2 * 30_001 and diff.changes[1].cause.added == ('e("a", "v0")',)


KEYED = ".decl p(x: number, y: number) choice-domain x\n.output p\n"
UNKEYED = KEYED.replace(" choice-domain x", "")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            KEYED + "p(1, 1). p(2, 1).",
            KEYED + "p(1, 2). p(1, 1). p(3, 1).",
            {
                "removed p(1, 1)": ["+p(1, 2)"],
                "added p(1, 2)": ["+p(1, 2)"],
                "removed p(2, 1)": ["-p(2, 1)"],
                "added p(3, 1)": ["+p(3, 1)"],
            },
        ),
        (
            KEYED + "p(1, 2). p(1, 1).",
            KEYED + "p(1, 1).",
            {"removed p(1, 2)": ["-p(1, 2)"], "added p(1, 1)": ["-p(1, 2)"]},
        ),
        (
            UNKEYED + "p(1, 2). p(1, 1). p(2, 1).",
            KEYED + "p(1, 2). p(1, 1).",
            {"removed p(1, 1)": ["changed 1"], "removed p(2, 1)": ["-p(2, 1)"]},
        ),
        (
            KEYED + "p(1, 2). p(1, 1).",
            UNKEYED + "p(1, 2). p(1, 1). p(1, 3).",
            {"added p(1, 1)": ["changed 1"], "added p(1, 3)": ["+p(1, 3)", "changed 1"]},
        ),
    ],
)
def test_facts_of_the_program_compete_for_a_key_in_their_order(old, new, expected):
    assert causes(old, new) == expected


def test_rows_from_outside_are_edited_apart_from_the_facts_that_compete_with_them():
    old, new = (whydl.loads(KEYED + "p(1, 1).", {"p": rows}) for rows in ([(1, 2)], [(3, 3)]))
    assert {fact: [*cause.added, *cause.removed] for fact, _, cause in new.diff(old).changes} == {
        "p(1, 1)": ["p(1, 2)"],
        "p(1, 2)": ["p(1, 2)"],
        "p(3, 3)": ["p(3, 3)"],
    }


def test_an_eqrel_is_no_cause_while_a_subsumption_forbids_it():
    old = PAIRS + ".decl p(x: number, y: number)"
    found = causes(old + "\np(x, a) <= p(x, b) :- a > b + 5.", old + " eqrel", "p(3, 2)")
    assert found == {"added p(3, 2)": ["changed 5", "removed 6"]}


def test_a_mixture_that_never_ends_or_is_not_stratified_is_passed_over():
    old = "e(0). stop(3).\nn(X) :- e(X).\nn(X + 1) :- n(X), not stop(X).\n?- n(4)."
    assert causes(old, old.replace("stop(3)", "stop(4)")) == {
        "added n(4)": ["+stop(4)", "-stop(3)"]
    }
    old, new = (
        "e(1).\nq(X) :- e(X).\np(X) :- e(X), not q(X).",
        "e(1).\np(X) :- e(X).\nq(X) :- p(X).",
    )
    assert causes(old, new, "p") == {"added p(1)": ["added 2"]}


def test_a_change_that_no_edit_makes_has_no_cause():
    text = ".functor f(x: number): number\n.decl p(x: number)\n.output p\np(@f(x)) :- x = 1."
    old, new = (whydl.loads(text, functors={"f": code}) for code in (abs, lambda x: 2))
    assert [change.cause for change in new.diff(old).changes] == [None, None]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("e(1). p(X) :- e(X).", "e(1, 2). p(X) :- e(X, _).", "e had 1 column, and now has 2"),
        (
            ".decl p(x: number) .output p",
            ".decl p(x: symbol) .output p",
            "p had the columns (x: number), and now has the columns (x: symbol)",
        ),
        (
            ".type R = [a: number] .decl p(x: R) .output p",
            ".type R = [a: symbol] .decl p(x: R) .output p",
            "p holds values of R, whose fields have changed",
        ),
        ("p(1). ?- p(X).", ".decl p(x: number) .output p", "in the textbook dialect"),
        ("a(1).", "a(1). b(1). ?- a(X), not b(X).", "the old version has no b"),
    ],
)
def test_versions_that_cannot_be_compared_are_told_why(old, new, words):
    with pytest.raises(whydl.WhydlError) as raised:
        causes(old, new)
    (problem,) = raised.value.problems
    assert problem.code == "not-comparable" and words in problem.message


def test_a_change_of_columns_elsewhere_stops_nothing():
    assert causes("e(1). f(1). p(X) :- e(X).", "e(2). f(1, 1). p(X) :- e(X).")


def test_a_change_of_columns_stops_only_the_answers_that_depend_on_it():
    rules = "p(X) :- e(X). q(X) :- f(X{}). ?- p(X). ?- q(X). "
    old, new = rules.format("") + "e(1). f(1).", rules.format(", _") + "e(2). f(2, 1)."
    diff = whydl.loads(new).diff(whydl.loads(old))
    assert (diff.removed, diff.added, diff.fact_edits) == (["p(1)"], ["p(2)"], 2)
    assert ["f had 1 column" in problem.message for problem in diff.problems] == [True]


def test_a_removed_rule_does_not_take_the_new_form_of_another():
    kept = "e(1). e(2). f(3).\np(X) :- e(X), X > {}.\n"
    old, new = whydl.loads(kept.format(1) + "p(X) :- f(X), X > 2."), whydl.loads(kept.format(9))
    forms = [cause.rules[0].counterpart for _, _, cause in new.diff(old).changes]
    assert [form and form.text for form in forms] == ["p(X) :- e(X), X > 9.", None]


def counts(old, new, **options):
    text = ".decl a, c(x: number) .output c c(n) :- n = count : { a(_) }."
    before, after = (whydl.loads(text, {"a": [*zip(range(n))]}) for n in (old, new))
    return after.diff(before, f"c({new})", **options)


def test_a_large_cause_is_marked_where_the_search_gave_up():
    diff = counts(5, 1005)
    [(_, _, cause)] = diff.changes
    assert len(cause.added) == 1000 and diff.unproved == (cause,)
    assert next(diff_objects(diff))["unproved"] is True
    assert "gave up" in diff_page(Page(), diff, 20, str).text


@pytest.mark.parametrize(("edits", "options"), [(60, {}), (150, {"timeout": 600})])
def test_a_cause_is_proved_minimal_if_it_is_small_or_there_is_time(edits, options):
    diff = counts(5, 5 + edits, **options)
    assert len(diff.changes[0].cause.added) == edits and not diff.unproved


@pytest.mark.parametrize("needed", [{9000}, {17, 9000}, {4000, 7000, 9999}])
def test_a_few_edits_among_thousands_are_still_found(needed):
    found, is_proved = small_cause(range(10_000), needed.issubset, True, is_bounded=True)
    assert needed <= set(found) and is_proved == (len(found) == len(needed))
    assert is_proved or len(needed) > 2
