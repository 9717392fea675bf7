"""Searching the values of a column, against searching each value's text."""

import random

import numpy as np
import pytest

import whydl
from whydl.base.interning import Interner, Shape
from whydl.base.symbols import Utf8
from whydl.base.values import Dialect, format_value
from whydl.engine.text_search import TextSearch

EDGES = [0, 1, -1, 10, 100, 1001, -105, 2**62, -(2**62) - 1, 2**63 - 1, -(2**63)]


def symbol(generator):
    return "".join(generator.choices("abAB_1 -ßÉé\0😀", k=generator.choice([0, 2, 5, 9, 70])))


def number(generator):
    return generator.choice([*EDGES, generator.randrange(-(10**6), 10**6)])


VALUES = {
    "symbol": symbol,
    "number": number,
    "unsigned": lambda generator: number(generator) % 2**64,
    "float": lambda generator: generator.choice([0.0, -1.5, 1e30, generator.random()]),
    "any": lambda generator: generator.choice([symbol, number])(generator),
}


def check(search, generator, values, codes, kind):
    texts = [(v if isinstance(v, str) else format_value(v, Dialect.SOUFFLE)) for v in values]
    words = ["0", "00", "-", "-0", "-1", "01", "x", "SS", "9" * 20, "9" * 30, *texts[:20]]
    for text in generator.choices(texts, k=40):
        start = generator.randrange(len(text) + 1)
        words.append(text[start : start + generator.randrange(1, 5)].swapcase())
    for word in words:
        wanted = [word.casefold() in text.casefold() for text in texts]
        assert search.holding(word, codes, kind).tolist() == wanted, word


@pytest.mark.parametrize("kind", VALUES)
@pytest.mark.parametrize("is_packed", [False, True])
def test_a_word_is_found_in_just_the_values_that_hold_it(kind, is_packed):
    generator, interner = random.Random(kind), Interner()
    if is_packed:
        interner.encode_utf8(Utf8(b"a", np.zeros(40_000, np.int64), np.ones(40_000, np.int64)))
    search = TextSearch(interner)
    # The second turn has symbols that the first search did not see.
    for _ in range(2):
        values = [VALUES[kind](generator) for _ in range(200)]
        check(search, generator, values, np.array([interner.encode(v, kind) for v in values]), kind)


@pytest.mark.parametrize("dtype", [np.int8, np.int32])
def test_numbers_that_repeat_in_a_narrow_column(dtype):
    generator = random.Random(1)
    values = [generator.randrange(-120, 120) for _ in range(1000)]
    check(TextSearch(Interner()), generator, values, np.array(values, dtype), "number")


def test_a_record_is_searched_as_it_is_written():
    interner, shape = Interner(), Shape("Pair", ("symbol", "number"))
    codes = [interner.encode_record(shape, [interner.encode(s, "symbol"), 7]) for s in ("a", "Zed")]
    search = TextSearch(interner)
    assert search.holding("zed", np.array([*codes, 0]), "record").tolist() == [False, True, False]
    assert search.holding("$pair", np.array([*codes, 0]), "record").tolist() == [True, True, False]


@pytest.mark.parametrize("rules", ["", "p(x, y) <= p(x, z) :- y < z."])
def test_narrowed_answers_keep_the_order_of_those_that_were_sorted(rules):
    text = f".decl p(x: number, y: number)\n{rules}\n"
    text += "p(x * 7919 % 60013, y) :- x = range(0, 60013), y = range(0, 2)."
    answers = whydl.loads(text).answers("p")
    wanted = [fact for fact in answers if "3" in fact]
    assert len(wanted) > 20_000 and list(answers.holding("3")) == wanted
