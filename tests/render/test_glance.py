"""Supports in the few lines of a hover."""

import random
import re

import pytest

import whydl
from whydl.render.brief.abridging import abridged
from whydl.render.brief.folded_trees import Reasons
from whydl.render.brief.glance import Glancer
from whydl.render.text import in_page_order

PATHS = "path(X, Y) :- edge(X, Y).\npath(X, Z) :- path(X, Y), edge(Y, Z).\n"


@pytest.fixture
def look(tmp_path):
    def look(program, fact, rows=9, width=86, hide=()):
        (tmp_path / "p.dl").write_text(program)
        supports = in_page_order(list(whydl.load(tmp_path / "p.dl").why(fact, limit=30)))
        return list(Glancer(supports, supports[0].proof, Reasons(hide), width).within(rows))

    return look


def test_small_supports_are_listed_whole(look):
    lines = look(f"edge(1, 2). edge(2, 3). edge(1, 3).\n{PATHS}", "path(1, 3)")
    assert lines == ["{ edge(1, 3) }", "{ edge(1, 2), edge(2, 3) }"]


def test_supports_that_do_not_fit_are_counted(look):
    lines = look("a(1..3). b(1..4). c(0). p(0) :- a(_), b(_), c(_).", "p(0)")
    assert len(set(lines[:-1])) == 8 and lines[-1] == "// and 4 more"


def test_a_large_support_gives_way_to_both_ends_of_its_proof(look):
    program = "".join(f"edge({n}, {n + 1}). " for n in range(50)) + PATHS
    assert look(program, "path(0, 50)") == [
        "├─ edge(49, 50)",
        "└─ path(0, 49)  +",
        "   └┈ 48 steps by p.dl:2 from path(0, 1)",
        "      └─ edge(0, 1)",
    ]
    hidden = look(program, "path(0, 50)", hide=["pa*"])
    assert hidden == ["├─ path(0, 49)  +", "└─ edge(49, 50)"]


def test_a_negation_that_is_the_reason_keeps_its_failing_literal_in_few_lines(look):
    checks = ", ".join(f"passed(X, {n})" for n in range(6))
    program = f"c(1). passed(1, 0..4). ok(X) :- {checks}. bad(X) :- c(X), not ok(X)."
    assert any("✗ passed(1, 5)" in line for line in look(program, "bad(1)", rows=4))


@pytest.mark.parametrize("seed", range(25))
def test_it_keeps_to_its_room(look, seed):
    rng = random.Random(seed)
    names = [f'"{"n" * rng.choice([1, 5, 70])}{n}"' for n in range(rng.randint(3, 25))]
    pairs = [
        (a, b)
        for at, a in enumerate(names)
        for gap, b in enumerate(names[at + 1 : at + 4])
        if not gap or rng.random() < 0.3
    ]
    program = "".join(f"edge({a}, {b}).\n" for a, b in pairs) + PATHS
    for rows in 3, 5, 10:
        lines = look(program, f"path({names[0]}, {names[-1]})", rows)
        assert 0 < len(lines) <= rows and max(map(len, lines)) <= 86


def test_abridging_drops_components_before_arguments():
    fact = 'outer.inner.calls("main", 7, "short")'
    assert abridged(fact, 80) == fact
    assert abridged(fact, 30) == '…calls("main", 7, "short")'
    assert abridged(fact, 24) == '…calls("main", 7, "sho…"'


@pytest.mark.parametrize("width", range(8, 70))
def test_an_abridged_line_fits_and_its_strings_are_closed(width):
    line = abridged('a.p("' + '\\"\\\\x' * 12 + '", 12345, "' + "y" * 30 + '")', width)
    assert len(line) <= width
    assert '"' not in re.sub(r'"(?:[^"\\]|\\.)*"', "", line)
