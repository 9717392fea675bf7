"""The brief form: exact about the supports, and short about the proof."""

import random
import re
from itertools import combinations, product

import pytest

import whydl
from tests.page_reader import read_supports
from tests.random_programs import RandomProgram
from whydl.render.brief.page import brief_page
from whydl.render.brief.support_lists import add_listings, listings, without_supersets
from whydl.render.page import Page


def unfolded(page):
    for table in (node for block in page.blocks for node, _ in [*block.walk()]):
        while folds := [node.fold.key for node, _ in table.walk() if node.fold and node != table]:
            table.open(folds[0])
    return page


def brief(model, fact, limit=10, opened=(), **options):
    explanation = model.why(fact, limit=limit)
    list(explanation)
    return brief_page(Page(opened=opened), explanation, **options)


def same(read, listed):
    return sorted(map(sorted, read)) == sorted(map(sorted, listed))


def random_family(rng, depth, facts):
    """Sets made by unions, products and choices, which overlap as those of real rules do."""
    kind = rng.choice(["choice", "choice", "or", "and"] if depth else ["choice"])
    if kind == "choice":
        start, width = rng.randrange(0, len(facts), 6), rng.choice([1, 1, 2])
        options = [facts[at : at + width] for at in range(start, start + rng.randint(1, 6), width)]
        sizes = rng.choice([[1], [1], [0, 1], [1, 2], [2], [1, 3]])
        ways = [taken for size in sizes for taken in combinations(options, size)] or [options]
        return {frozenset(fact for option in taken for fact in option) for taken in ways}
    left, right = (random_family(rng, depth - 1, facts) for _ in range(2))
    return left | right if kind == "or" else {one | other for one, other in product(left, right)}


@pytest.mark.parametrize("seed", range(30))
def test_the_lists_expand_to_exactly_the_sets_that_were_given(seed):
    rng, facts = random.Random(seed), list(whydl.loads("f(0..23).").answers("f"))
    with_choices = 0
    for _ in range(20):
        family = sorted(map(sorted, random_family(rng, 3, facts)))
        # A list that a limit cut short has less symmetry.
        family = family[: rng.choice([10, 300, 300])]
        found = [whydl.Support(tuple(each), None, None, True) for each in sorted(family, key=len)]
        supports = without_supersets(found)
        family = [each for each in family if not any(set(other) < set(each) for other in family)]
        page = Page()
        add_listings(page, listings(supports), 100, 100, lambda name: False)
        unfolded(page)
        assert same(read_supports(page.text), family), page.text
        with_choices += " of these " in page.text
    assert with_choices


@pytest.mark.parametrize("seed", range(20))
def test_a_page_expands_to_exactly_the_supports_that_were_listed(seed):
    checked = 0
    for number in range(5 * seed, 5 * seed + 5):
        features = ("comparisons", "negation", "aggregates")[: number % 4]
        program = RandomProgram(number, features, domain=4)
        model = whydl.loads(program.text("souffle"))
        for fact in (fact for name in program.derived for fact in model.answers(name)[:2]):
            explanation = model.why(fact, limit=200)
            found = [set(support) for support in explanation]
            listed = [each for each in found if not any(other < each for other in found)]
            page = unfolded(brief_page(Page(), explanation))
            assert same(read_supports(page.text), listed), page.text
            assert not [mark for mark in page.marks if mark.kind == "fold"]
            checked += len(listed) > 1
    assert checked


def test_supports_that_multiply_are_told_as_their_choices():
    program = """
    seen(D) :- visit(_, D). billed(D) :- visit(_, D).
    active(D) :- seen(D), billed(D), staff(D).
    """
    model = whydl.loads(program, {"visit": [(n, "ann") for n in range(39)], "staff": ["ann"]})
    page = brief(model, "active(ann)", None)
    assert "780 supports, and there are no others" in page.text
    assert "Not listed: 741 that only add facts to another." in page.text
    assert "Each also has any one of these 39:" in page.text and len(page.lines) < 30


def test_alternatives_of_several_facts_stay_together():
    sides = [(0, 1), (0, 2), (1, 3), (2, 3)]
    edges = [(3 * at + a, 3 * at + b) for at in range(8) for a, b in sides]
    model = whydl.loads("p(0). p(Y) :- p(X), e(X, Y).", {"e": edges})
    page = brief(model, "p(24)", None)
    assert page.text.count("any one of these 2:") == 8 and len(read_supports(page.text)) == 256


CHAIN = "wet(X) :- spill(X). wet(Y) :- wet(X), step(X, Y). spill(0)."


def chain(length):
    return whydl.loads(CHAIN, {"step": [(n, n + 1) for n in range(length)]})


def proof_lines(page):
    return page.text.split("\n\n")[1].split("\n")[1:]


@pytest.mark.parametrize("length", [40, 5000])
def test_a_run_is_one_line_and_both_of_its_ends_show(length):
    page = brief(chain(length), f"wet({length})")
    assert [line[4:].strip(" │├└─") for line in proof_lines(page)] == [
        f"wet({length})",
        f"step({length - 1}, {length})",
        f"wet({length - 1})",
        f"┈ {length - 1:,} steps by r1 from wet(0)",
        "spill(0)",
    ]
    assert page.text.count("wet(Y) :- wet(X), step(X, Y).") == 1 and len(page.lines) < 32


def test_a_run_may_go_through_several_rules():
    model = whydl.loads("even(0). odd(X + 1) :- even(X), X < 60. even(X + 1) :- odd(X).")
    assert "58 steps by r2, r1 from" in brief(model, "odd(59)").text


def test_each_fold_opens_in_place_until_the_whole_proof_shows():
    model, opened = chain(40), []
    while folds := [
        m.text for m in brief(model, "wet(40)", opened=opened).marks if m.kind == "fold"
    ]:
        assert not set(folds) & set(opened)
        opened += folds
    shown = "\n".join(proof_lines(brief(model, "wet(40)", opened=opened)))
    assert all(f"step({n}, {n + 1})" in shown for n in range(40))


@pytest.mark.parametrize("seed", range(10))
def test_opening_a_fold_moves_no_line_above_it(seed):
    """Each level has two facts, which both need the two below, so subproofs are much shared."""
    rules = "".join(
        f"{name}{n + 1} :- {first}{n}, e({n}), {second}{n}, f({n})."
        for n in range(15)
        for name, first, second in ("aab", "bba")
    )
    model = whydl.loads(f"a0. b0. {rules}", {name: list(range(15)) for name in "ef"})
    rng, opened = random.Random(seed), []
    page = brief(model, "a15")
    while folds := [mark for mark in page.marks if mark.text.startswith("proof of")]:
        fold = rng.choice(folds)
        opened.append(fold.text)
        before, page = page, brief(model, "a15", opened=opened)
        above = [
            [(mark.line, mark.text) for mark in each.marks if mark.line < fold.line]
            for each in (before, page)
        ]
        assert above[0] == above[1] and not page.lines[fold.line].startswith("+")


def with_lemmas():
    """A recursion of three steps, each of which needs a lemma with a wide proof."""
    wide = ", ".join(f"part(X, {n})" for n in range(15))
    program = f"at(0). at(Y) :- ok(Y), at(X), go(X, Y). ok(X) :- fine(X). fine(X) :- {wide}."
    facts = {"go": [(0, 1), (1, 2), (2, 3)], "part": list(product(range(1, 4), range(15)))}
    return whydl.loads(program + "goal :- at(3).", facts)


def test_the_spine_comes_before_the_lemmas():
    lines = proof_lines(brief(with_lemmas(), "goal"))
    assert len(lines) <= 26 and all(any(f"at({n})" in line for line in lines) for n in range(4))
    folded = [line for line in lines if line.startswith("+")]
    assert folded and all(re.search(r"fine\(\d\)$", x) for x in folded)


def test_a_hidden_relation_is_folded_in_the_proof_and_in_the_lists():
    page = brief(with_lemmas(), "goal", hide=["o?", "part"])
    assert len(re.findall(r"\n\+ .* ok\(\d\)\n", page.text)) == 3 and "part(" not in page.text
    assert "// + 45 more" in page.text


def test_a_short_proof_is_shown_whole():
    page = brief(chain(5), "wet(5)")
    assert len(proof_lines(page)) == 12 and "fold" not in page.text


def test_a_value_is_followed_through_a_change_of_name_to_its_origin():
    wide = ", ".join(f"part({n})" for n in range(34))
    program = f"""
        has(cell, 0).
        has(X, J) :- has(X, I), move(I, J).
        has(Y, I) :- has(X, I), alias(X, Y), last(I).
        alias(X, Y) :- named(X, Y), has(X, 0), {wide}.
        named(cell, field). last(4). part(0..33). move(0, 1; 1, 2; 2, 3; 3, 4).
    """
    lines = proof_lines(brief(whydl.loads(program), "has(field, 4)"))
    assert any("move(0, 1)" in line for line in lines)
    assert [line[0] for line in lines if "alias(cell, field)" in line] == ["+"]


def test_a_long_proof_leaves_out_equalities_that_only_bind():
    wide = ", ".join(f"part({n})" for n in range(22))
    model = whydl.loads(f"part(0..21). n(3). p(Y) :- n(X), Y = X, Z = X + 1, Z > Y, {wide}.")
    text = "\n".join(proof_lines(brief(model, "p(3)")))
    assert "4 = 3 + 1" in text and "4 > 3" in text and "3 = 3" not in text
