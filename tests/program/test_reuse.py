"""A load that reuses the work of the one before gives what a first load gives."""

import random

import pytest

from whydl.problems import errors
from whydl.program import load_program, loading
from whydl.program.lower import reuse
from whydl.syntax import preprocess

# Each line of a file is one of its variants, of which the first is sound.
SOUFFLE = {
    "main.dl": [
        ["", '.pragma "legacy"', ".type Old", '#include "missing.dl"', ".comp {"],
        ["#define STEP 1", "#define STEP 2.5", "#define STEP(x) x", ""],
        ["", "#define WIDE", "#define z y", "#define Id Size"],
        ['#include "types.dl"'],
        ['#include "rules.dl"', '#include "rules.dl"\n#include "rules.dl"'],
        [".init c = C<Id>", ".init c = C<Size>", ".init c = C<Pair>", ""],
    ],
    "types.dl": [
        ["#ifdef WIDE\n.type Base <: float\n#else\n.type Base <: number\n#endif", ".type Base <"],
        [".type Id <: Base", ".type Id <: symbol", ".type Id = Base", ".type Id <: Size", ""],
        [".type Size <: number", ".type Size <: unsigned", ".type Size = Id | Base"],
        [".type Far <: number", ".type Far <: float", ".type Far = [a: number]"],
        [".type Inner = [a: Far]", ".type Inner = [a: float]", ".type Inner = [a: Far, b: Far]"],
        [".type Pair = [i: Inner]", ".type Pair = [i: number]", ".type Pair = Inner"],
        [
            ".type Tree = Leaf {k: Far} | Nil {}",
            ".type Tree = Leaf {k: float}",
            ".type Tree = Nil {}",
        ],
        [".functor f(Far): Size", ".functor f(float): Size", ".functor f(", ".functor g(): Id"],
        [".decl id(x: Id)", ".decl id(x: Base)", ".decl id(x: Id) choice-domain x", ".decl id(x"],
        [".decl base(x: Base)", "/// @label {y}\n.decl base(x: Base)", ".decl base(x: Size)"],
        [".decl pair(p: Pair)", ".decl pair(p: Pair<>)"],
        [".decl n(x: number)", ".decl n(x: number) brie"],
        [".decl even(x: number) inline", ".decl even(x: number)"],
    ],
    "rules.dl": [
        ["", "\n\n", "/* open", "n(1). n(2).", "/// @label {x}"],
        ["base(x + STEP) :- id(x).", "  base(x + STEP) :- id(x).", "base(x + STEP) :- id(x)"],
        ["base(z) :- id(z).", "id(z) :- base(z)."],
        ["pair([[1]]) :- n(_)."],
        ["n(1) :- x = $Leaf(1), x != $Leaf(2)."],
        ["n(1) :- as(1, Far) < 2."],
        ["n(1) :- @f(1) > 0."],
        ["even(x) :- x % 2 = 0.", "even(x) :- x % 3 = 0.", "even(x) :- n(x)."],
        [".decl odd(x: number) inline odd(x) :- !even(x).", ".decl odd(x: number) inline odd(1)."],
        ["n(x) :- n(x), odd(x), !odd(x + 1).", "n(x) :- odd(x)."],
        ["n(x + 1) :- n(x), even(x).", "n(autoinc()) :- n(x), !even(x)."],
        ["n(x) <= n(y) :- x < y, even(y).", ""],
        [".comp C<T> { .decl r(x: number) r(1) :- as(1, T) < 2. r(x) :- n(x). }"],
    ],
}
TEXTBOOK = {
    "main.dl": [
        ["#const k = 1.", "#const k = 2.", "#const k = a.", ""],
        ["#const m = k + 1.", "#const m = 5.", ""],
        ['#include "rules.dl".'],
    ],
    "rules.dl": [
        ["", "\n", "%% @label {1}"],
        ["p(k). p(3).", "p(k, 1)."],
        ["q(1..m)."],
        ["r(X + k) :- p(X), q(m).", "r(X) :- p(X), not r(k)."],
    ],
}


def load(lines):
    texts = {name: "\n".join(own) + "\n" for name, own in lines.items()}
    return load_program("main.dl", read=texts.get)


def cold(lines, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(loading, "_memories", {})
        patch.setattr(preprocess, "_remembered", {})
        patch.setattr(preprocess, "_events_of", lambda text: {})
        return load(lines)


def sound(files):
    return {name: [variants[0] for variants in own] for name, own in files.items()}


@pytest.mark.parametrize("files", [SOUFFLE, TEXTBOOK], ids=["souffle", "textbook"])
def test_each_edit_gives_what_a_first_load_gives(files, monkeypatch):
    chance = random.Random(1)
    places = [(name, at) for name, own in files.items() for at in range(len(own)) if own[at][1:]]
    assert errors(load(sound(files)).problems) == []
    for _ in range(90):
        lines = sound(files)
        load(lines)
        for name, at in chance.sample(places, 3):
            lines[name][at] = chance.choice(files[name][at][1:])
            assert load(lines) == cold(lines, monkeypatch), lines


@pytest.mark.parametrize(
    ("added", "relowered"),
    [("\n", 0), (".type New <: symbol", 0), (".type Old", 0), ("#define NEW", 0), ("n(3 + 4).", 1)],
)
def test_an_edit_lowers_only_the_clauses_that_it_can_affect(added, relowered, monkeypatch):
    lines, calls, lower_clause = sound(SOUFFLE), [], reuse.lower_clause
    load(lines)
    monkeypatch.setattr(reuse, "lower_clause", lambda *all: calls.append(all) or lower_clause(*all))
    lines["types.dl"].insert(2, added)
    load(lines)
    assert len(calls) == relowered
