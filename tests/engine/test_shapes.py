"""Programs whose shape, and not whose size, is the difficulty."""

import math
import random

import pytest

import whydl


def values(model, question):
    return [fact.values for fact in model.answers(question)]


def test_a_triangle_join_on_a_skewed_graph():
    rng = random.Random(0)
    edges = {(0, n) for n in range(1, 600)} | {(n, 0) for n in range(1, 600)}
    edges |= {(rng.randrange(600), rng.randrange(600)) for _ in range(900)}
    model = whydl.loads("t(X, Y, Z) :- e(X, Y), e(Y, Z), e(Z, X).", {"e": edges})
    expected = [
        (x, y, z) for x, y in edges for z in range(600) if (y, z) in edges and (z, x) in edges
    ]
    assert values(model, "t") == sorted(expected)


def test_a_body_of_600_atoms():
    body = ", ".join(f"e(X{n}, X{n + 1})" for n in range(600))
    model = whydl.loads(f"e(1, 2). e(2, 1). p(X0, X600) :- {body}.")
    assert values(model, "p") == [(1, 1), (2, 2)]
    assert [set(support) for support in model.why("p(1, 1)")] == [{"e(1, 2)", "e(2, 1)"}]


def test_a_counter_is_explained_step_by_step():
    model = whydl.loads("n(0). n(X + 1) :- n(X), X < 3000.")
    (support,) = model.why("n(3000)")
    assert support.facts == ("n(0)",)
    assert len(support.proof) == 3001
    assert [condition.text for condition in support.proof.node(0).conditions] == ["2999 < 3000"]


def test_a_fact_with_a_billion_instances_gets_its_first_proof():
    model = whydl.loads("q :- n(A), n(B), n(C).", {"n": [(n,) for n in range(1000)]})
    assert len({support.facts for support in model.why("q", limit=5)}) == 5


def test_limitsize_ends_an_endless_relation_in_every_question():
    model = whydl.loads(
        ".decl n(x: number) .decl s(x: number) s(1). n(x) :- s(x). n(x + 1) :- n(x)."
        " .limitsize n(n=47)"
    )
    assert model.size("n") == 47
    assert model.is_support("n(40)", ["s(1)"], timeout=20).is_support


def test_a_guard_keeps_a_division_from_failing_wherever_it_stands():
    head = ".decl n(x: number) .decl q(x: number) n(0). n(2). "
    assert values(whydl.loads(head + "q(x) :- n(x), 8 / x > 1, x != 0."), "q") == [(2,)]
    with pytest.raises(whydl.WhydlError, match="division by zero"):
        whydl.loads(head + "q(x) :- n(x), 8 / x > 1.")


def test_the_textbook_dialect_skips_an_undefined_instance_with_a_warning():
    model = whydl.loads("n(0). n(2). n(a). q(8 / X) :- n(X).")
    assert values(model, "q") == [(4,)]
    assert [(p.code, p.severity) for p in model.problems] == [("undefined-value", "warning")]


def test_numbers_sort_before_symbols_and_symbols_by_code_point():
    model = whydl.loads('v(b). v(10). v("B"). v(-9223372036854775808). v("é"). v(9).')
    assert values(model, "v") == [(-(2**63),), (9,), (10,), ("B",), ("b",), ("é",)]
    assert values(model, "v(X), X > 9, X < b") == [(10,), ("B",)]


@pytest.mark.parametrize("seed", range(12))
def test_a_join_on_a_range_of_values(seed):
    rng = random.Random(seed)
    reach = rng.choice([40, 2**40, 2**61])
    points = {(rng.randrange(3), rng.randint(-reach, reach)) for _ in range(150)}
    spans = {(k, at - rng.randint(0, reach // 8), at + reach // 16) for k, at in points}
    rule = "hit(K, L, X) :- span(K, L, H), point(K, X), L < X, H >= X.\n"
    declarations = (
        ".decl point(k: number, x: number) .decl span, hit(k: number, l: number, x: number)\n"
    )
    model = whydl.loads(declarations * (seed % 2) + rule, {"point": points, "span": spans})
    assert values(model, "hit") == sorted(
        {
            (k, low, x)
            for k, low, high in spans
            for other, x in points
            if k == other and low < x <= high
        }
    )


def test_a_range_over_numbers_and_symbols_together():
    rows = [(n,) for n in range(60)] + [(f"s{n:02}",) for n in range(60)]
    model = whydl.loads("less(X, Y) :- v(X), v(Y), X < Y.", {"v": rows})
    assert values(model, "less") == [
        (x, y) for at, (x,) in enumerate(rows) for (y,) in rows[at + 1 :]
    ]


def test_an_atom_reached_only_through_a_record_makes_no_cross_product():
    model = whydl.loads(
        """
        .type Pair = [left: number, right: number]
        .decl pair(p: Pair) .decl known(n: number)
        pair([n, n - 1]) :- n = range(1, 300).
        known(0). known(1).
        known(l + 1) :- known(l), known(r), pair([l, r]).
        """
    )
    assert model.size("known") == 301
    assert len(model.database.interner._record_starts) < 1000


def test_long_runs_of_small_rounds_with_strings_records_and_division():
    model = whydl.loads(
        """
        .type State = [x: number, s: symbol]
        .decl step(i: number, state: State)
        step(0, [27, "a"]).
        step(i + 1, [(x * -31 + 7) % 1009 + x / -7, substr(cat(to_string(x), s), 0, 6)]) :-
            step(i, [x, s]), i < 300, s != "never", !contains("??", s).
        """
    )
    x, s, expected = 27, "a", []
    for i in range(301):
        expected.append((i, (x, s)))
        x, s = int(math.fmod(x * -31 + 7, 1009)) + int(x / -7), (str(x) + s)[:6]
    assert values(model, "step") == expected


def test_two_atoms_that_read_old_and_new_rows_through_one_index():
    text = """
        .decl e(x: number, y: number) .decl f(x: number, y: number)
        .decl r(x: number, y: number) .decl d(x: number, y: number)
        d(x, y) :- f(x, y).
        r(x, y) :- e(x, y).
        d(x, y) :- r(x, y), x % 2 = 0.
        r(x, y) :- r(a, x), d(a, b), r(b, y), (x + y) % 7 = 0.
    """
    for seed in range(12):
        rng = random.Random(seed)
        e, f = ({(rng.randrange(100), rng.randrange(100)) for _ in range(n)} for n in (200, 25))
        r, size = set(e), 0
        while len(r) > size:
            size, d = len(r), f | {(x, y) for x, y in r if x % 2 == 0}
            after = [[y for x, y in r if x == node] for node in range(100)]
            r |= {(x, y) for a, b in d for x in after[a] for y in after[b] if (x + y) % 7 == 0}
        assert values(whydl.loads(text, {"e": e, "f": f}), "r") == sorted(r), seed
