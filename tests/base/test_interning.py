import random

import numpy as np
import pytest

from tests.facts.helpers import program_of, type_of, values_of
from whydl.base import interning
from whydl.base.interning import Interner
from whydl.base.symbols import Utf8
from whydl.base.values import Branch
from whydl.facts.reading.from_python import encode_rows, encode_value
from whydl.problems import WhydlError


def encode_utf8(interner, symbols):
    texts = [symbol.encode() for symbol in symbols]
    lengths = np.array(list(map(len, texts)), np.int64)
    return interner.encode_utf8(
        Utf8(b"".join(texts), np.cumsum(lengths) - lengths, np.cumsum(lengths))
    )


@pytest.mark.parametrize("seed", range(12))
def test_each_symbol_keeps_one_code_however_it_comes_in(monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(interning, "_PACK_AFTER", rng.choice([0, 300, 10**9]))
    alphabet = rng.choice(["ab", "a\0é😀"])
    prefixes = ["", "x" * 7, "x" * 14] + ["x" * 58] * (seed % 2)
    interner, known = Interner(), {}
    large = interner.encode(2**62, "any")
    for _ in range(40):
        symbols = [
            rng.choice(prefixes) + "".join(rng.choices(alphabet, k=rng.randrange(10)))
            for _ in range(rng.choice([0, 1, 5, 200]))
        ]
        way = rng.randrange(3)
        if way == 0:
            codes = np.array([interner.encode(symbol, "symbol") for symbol in symbols], np.int64)
        else:
            codes = interner.encode_symbols(symbols) if way == 1 else encode_utf8(interner, symbols)
        assert interner.decode_symbols(codes) == symbols
        assert codes.tolist() == list(map(known.setdefault, symbols, codes.tolist()))
    assert sorted(known.values()) == list(range(1, len(known) + 1))
    assert all(interner.decode(code, "symbol") == symbol for symbol, code in known.items())
    assert interner.encode(2**62, "any") == large


@pytest.mark.parametrize("pack_after", [0, 10**9])
def test_untyped_numbers_too_large_to_double(monkeypatch, pack_after):
    monkeypatch.setattr(interning, "_PACK_AFTER", pack_after)
    interner = Interner()
    symbol = 2 * encode_utf8(interner, [str(2**62)]) + 1
    numbers = [1, 2**62, -(2**63), -5]
    codes = np.concatenate([interner.encode_untyped_numbers(np.array(numbers)), symbol])
    values, is_number = interner.untyped_numbers(codes)
    assert (values[:4].tolist(), is_number.tolist()) == (numbers, [True] * 4 + [False])
    assert interner.decode_column(codes, "any") == [*numbers, str(2**62)]


@pytest.mark.parametrize(
    ("columns", "given", "rows"),
    [
        ("a:symbol b:float", iter([("a", 1), ["b", np.float32(0.5)]]), [("a", 1.0), ("b", 0.5)]),
        ("a:number b:unsigned", np.array([[-1, 2], [3, 4]]), [(-1, 2), (3, 4)]),
        ("a:unsigned", [2**64 - 1], [(2**64 - 1,)]),
        ("a:symbol", np.array(["ab", "c"]), [("ab",), ("c",)]),
        ("a:List", [([1, (2, None)],)], [((1, (2, None)),)]),
        ("a:Tree", [(Branch("Leaf", ()),)], [(Branch("Leaf", ()),)]),
        (2, {(2**62, "1")}, [(2**62, "1")]),
        (1, np.array([[7]], np.int8), [(7,)]),
        (2, [], []),
        (0, [()], [()]),
    ],
)
def test_rows_from_python(columns, given, rows):
    program, interner = program_of(columns), Interner()
    assert values_of(encode_rows(given, program, "r", interner), program, interner) == rows


@pytest.mark.parametrize(
    ("columns", "given", "message"),
    [
        ("a:number", [(1,), ("2",)], '<r>:2:1: .* expected an int, but got the str "2"'),
        ("a:number", [(True,)], "bool"),
        ("a:number", np.array([[1.5]]), "float"),
        ("a:number", np.array([[2**63]], np.uint64), "range"),
        ("a:unsigned", np.array([[-1]]), "range"),
        ("a:symbol", [(1,)], "expected a str"),
        ("a:symbol b:symbol", ["ab"], "r has 2 columns, but this row has 1"),
        ("a:symbol", "edge.facts", "must be rows"),
        ("a:Pair", [((1,),)], "expected 2 fields"),
        ("a:Tree", [(None,)], "expected a value of Tree"),
        (1, [(b"a",)], "an int, a float, a bool or a str"),
        (1, [(0.5,), (1e-30,)], "<r>:2:1: .* 1e-30 is no decimal"),
        ("a:symbol b:symbol", [{"a", "b"}], "this row has 1"),
    ],
)
def test_rows_from_python_are_checked(columns, given, message):
    with pytest.raises(WhydlError, match=message):
        encode_rows(given, program_of(columns), "r", Interner())


def test_a_value_has_the_code_that_it_has_in_a_column():
    program, interner = program_of("a:Pair"), Interner()
    rows = encode_rows([((1, "a"),), ((2, "b"),)], program, "r", interner)
    assert encode_value((2, "b"), type_of("Pair"), program, interner) == rows.columns[0][1]
