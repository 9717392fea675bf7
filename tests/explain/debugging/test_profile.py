"""One rule as written can be many in the core, and can fail to be counted in several ways."""

import re

import pytest

import whydl

NUMBERS = ".decl n(x: number)\nn(1). n(2). n(3).\n.decl none(x: number)\n.decl p(x: number)\n"


def rules(text, **options):
    return whydl.loads(text, lazy=True, **options).profile().rules


def test_alternatives_heads_and_instances_are_one_rule():
    profiled = rules(
        NUMBERS
        + """.decl q(x: number)
        p(x), q(x) :- n(x), (x < 3 ; x = 2).
        .comp C { .decl r(x: number)
          r(x) :- n(x). }
        .init a = C
        .init b = C
        """
    )
    assert [(rule.line, rule.derives) for rule in profiled] == [(6, 4), (8, 6)]
    assert profiled[0].facts == ["p(1)", "p(2)", "q(1)", "q(2)"]
    assert profiled[1].facts[-1] == "b.r(3)"


@pytest.mark.parametrize(
    ("rule", "literal", "reason"),
    [
        ("p(x) :- n(x), none(x), x > 9.", "none(x)", "empty"),
        ("p(x) :- n(x), x > 9, none(x).", "x > 9", "no match"),
        ("p(x) :- n(x), false.", "false", "no match"),
        ("p(x) :- !n(x), n(x).", "!n(x)", "no match"),
        ("p(x) :- n(x + 5), n(x).", "n(x + 5)", "no match"),
        ("p(x) :- (none(x) ; n(x)), x > 9.", "x > 9", "no match"),
        ("p(x) :- n(x), count : { n(_) } /* all */ > 3.", "count : { n(_) } > 3", "no match"),
        ("#define BIG(v) v > 9\np(x) :- n(x), BIG(x).", "x > 9", "no match"),
        (
            ".decl big(x: number) inline\nbig(y) :- y > 9.\np(x) :- n(x), big(x).",
            "x > 9",
            "no match",
        ),
        ("p(9). p(x) <= p(y) :- x < y.\np(x) :- n(x).", "p(x)", "head"),
    ],
)
def test_a_dry_rule_names_its_literal(rule, literal, reason):
    last = rules(NUMBERS + rule)[-1]
    assert (last.derives, last.empty_at, last.dry.reason) == (0, literal, reason)


def test_a_dry_rule_of_a_large_relation_with_a_choice():
    text = ".decl p(x: number, y: number) choice-domain x\np(x, 0) :- x = range(0, 5000).\n"
    profiled = rules(text + "p(x, 1) :- x = range(0, 5000).\np(x, 2) :- p(x, 3).")
    assert [(rule.derives, rule.empty_at) for rule in profiled] == [
        (5000, None),
        (0, "p(x, 1)"),
        (0, "p(x, 3)"),
    ]


def test_a_stopped_profile_counts_what_is_finished_and_times_the_rest():
    model = whydl.loads("e(0). d(X) :- e(X). n(X) :- d(X).\nn(X + 1) :- n(X).", lazy=True)
    is_large = re.compile(r"grown to \d+,\d+").search
    budget = whydl.Budget(progress=lambda activity: is_large(activity) and budget.cancel())
    profile = model.profile(budget=budget)
    assert profile.stopped.reason == "cancelled"
    assert [rule.unknown for rule in profile.rules] == [None, "stopped", "stopped"]
    assert profile.rules[2].seconds > 0


def test_what_cannot_be_evaluated_leaves_the_rest_counted():
    text = NUMBERS + (
        ".functor f(x: number): number\n.decl q, r, s(x: number)\n"
        "p(@f(x)) :- n(x).\nq(1 / (x - 1)) :- n(x).\nr(x) :- q(x).\ns(x) :- n(x).\n"
    )
    profile = whydl.loads(text, lazy=True).profile()
    assert [rule.derives for rule in profile.rules] == [None, None, None, 3]
    assert {problem.code for problem in profile.problems} == {"missing-functor", "undefined-value"}


def test_a_large_eqrel_is_read_by_its_classes():
    text = """.decl e(x: number, y: number)
        .decl same(x: number, y: number) eqrel
        .decl p(x: number)
        same(x, y) :- e(x, y).
        p(x) :- same(x, y), e(y, _).
        p(x) :- same(x, y), e(y, _), x < y.
        p(x) :- e(x, _), count : same(x, _) > 9.
        p(x) :- same(x, y), e(y, _), x < 0.
        """
    links = [(n, n + 1) for n in range(60_000)]
    profiled = whydl.loads(text, {"e": links}).profile().rules
    assert [rule.derives for rule in profiled] == [60_000, 60_001, 59_999, 60_000, 0]
    assert profiled[-1].empty_at == "x < 0"
