import random
from collections import defaultdict

import numpy as np
import pytest

from whydl.base import interning, threads
from whydl.engine.expressions import value_order
from whydl.engine.storage import key_packing, key_set, sort_and_group, sorted_index, zone_map
from whydl.engine.storage import table as table_module
from whydl.engine.storage.table import Table

RANGES = [(0, 3), (-5, 300), (0, 2**20), (2**40, 2**40 + 50), (-(2**63), 2**63 - 1)]


def random_rows(rng, arity, size, pools):
    return [tuple(rng.choice(pools[position]) for position in range(arity)) for _ in range(size)]


def random_pools(rng, arity):
    ranges = [rng.choice(RANGES) for _ in range(arity)]
    return [[rng.randint(*pair) for _ in range(rng.choice([2, 9, 60]))] for pair in ranges]


def columns_of(listed):
    return [np.array(column, np.int64) for column in zip(*listed, strict=True)]


def rows_of(columns):
    return list(zip(*(column.tolist() for column in columns), strict=True))


@pytest.fixture(params=["real hash", "colliding hash"])
def any_hash(request, monkeypatch):
    if request.param == "colliding hash":
        for module in (sort_and_group, sorted_index):
            monkeypatch.setattr(module, "hashed", lambda c, bits: key_packing.hashed(c, bits) % 31)


@pytest.mark.parametrize("seed", range(30))
def test_sorting_grouping_and_deduplicating(seed, any_hash):
    rng = random.Random(seed)
    arity = rng.randint(1, 5)
    listed = random_rows(rng, arity, rng.choice([2, 50, 900]), random_pools(rng, arity))
    columns, size = columns_of(listed), len(listed)
    assert sort_and_group.sort_order(columns, size).tolist() == sorted(
        range(size), key=listed.__getitem__
    )
    assert sorted(rows_of(sort_and_group.distinct(columns, size)[0])) == sorted(set(listed))
    assert rows_of(sort_and_group.sort_distinct(columns, size)) == sorted(set(listed))
    repeated = sort_and_group.repeated_rows(columns, size)
    assert rows_of(sort_and_group.without_rows(columns, size, repeated)[0]) == list(
        dict.fromkeys(listed)
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_growing_table_agrees_with_a_set(seed, any_hash):
    rng = random.Random(seed)
    arity = rng.randint(1, 4)
    table, rounds, pools = Table(arity), {}, random_pools(rng, arity)
    for round_ in range(1, 12):
        if round_ % 4 == 0:
            pools = [old + new for old, new in zip(pools, random_pools(rng, arity), strict=True)]
        added = random_rows(rng, arity, rng.choice([1, 30, 1500]), pools)
        table.add(columns_of(added), len(added), round_)
        table.end_round()
        rounds = dict.fromkeys(added, round_) | rounds
        held = rows_of(table.columns())
        assert sorted(held) == sorted(rounds)
        assert table.rounds_of(np.arange(table.size)).tolist() == [rounds[row] for row in held]

        positions = tuple(sorted(rng.sample(range(arity), rng.randint(1, arity))))
        start = rng.choice([0, rng.randrange(table.size)])
        stop = rng.choice([table.size, rng.randint(start, table.size)])
        wanted = [[row[p] for p in positions] for row in random_rows(rng, arity, 300, pools)]
        wanted.append([12345678] * len(positions))
        by_key = defaultdict(list)
        for row in range(start, stop):
            by_key[tuple(held[row][p] for p in positions)].append(row)
        keys = columns_of(wanted)
        matches = table.find(positions, keys, len(wanted), start, stop)
        pairs = (
            p if matches.exact else table.confirm(positions, keys, *p) for p in matches.pairs()
        )
        assert sorted(found for pair in pairs for found in rows_of(pair)) == [
            (probe, row) for probe, key in enumerate(wanted) for row in by_key[tuple(key)]
        ]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("probe_bits", [3, 7])
def test_a_table_whose_key_set_is_replaced_agrees_with_a_set(seed, probe_bits, monkeypatch):
    monkeypatch.setattr(table_module, "BLOCK", 64)
    monkeypatch.setattr(key_set, "_MANY_KEYS", 200)
    monkeypatch.setattr(key_set, "_PROBE_BITS", probe_bits)
    rng, bits = random.Random(seed), [16, 30, 40, 63][seed % 4]
    table, known = Table(1), set()
    for round_ in range(30):
        batch = [rng.randrange(1 << bits) for _ in range(rng.choice([1, 50, 400]))]
        batch += rng.sample(sorted(known), len(known) // 4)
        table.add([np.array(batch)], len(batch), round_)
        assert table.column(0)[len(known) :].tolist() == sorted(set(batch) - known)
        known.update(batch)


@pytest.mark.parametrize("disorder", [0, 30, 3000])
def test_a_few_probes_of_a_nearly_sorted_column_need_no_index(disorder, monkeypatch):
    monkeypatch.setattr(table_module, "CHUNK", 0)
    monkeypatch.setattr(zone_map, "_ZONE", 16)
    monkeypatch.setattr(table_module, "_ROWS_PER_CALL", 0)
    rng = random.Random(disorder)
    listed = [(row // 2 + rng.randint(-disorder, disorder), row) for row in range(5001)]
    table = Table(2, columns_of(listed), len(listed))
    table.finish()
    for _ in range(60):
        codes = [rng.randrange(-100, 2600) for _ in range(3)]
        start, stop = rng.choice([(0, 5001), (777, 4321)])
        matches = table.find((0,), [np.array(codes)], 3, start, stop)
        found = [pair for chunk in matches.pairs() for pair in rows_of(chunk)]
        assert sorted(found) == [
            (probe, row)
            for probe, code in enumerate(codes)
            for value, row in listed[start:stop]
            if value == code
        ]
    assert bool(table._indexes) == (disorder == 3000)


@pytest.mark.parametrize("seed", range(6))
def test_packed_symbols_sort_as_their_text_does(seed, monkeypatch):
    monkeypatch.setattr(interning, "_PACK_AFTER", -1)
    monkeypatch.setattr(value_order, "_FEW_SYMBOLS", 0)
    rng, interner = random.Random(seed), interning.Interner()
    interner.encode_utf8(interning.Utf8(b"a", np.array([0]), np.array([1])))
    prefix = "x" * [0, 7, 60][seed % 3]
    letters = "\0aé\uffff😀\U0010ffff"
    symbols = [prefix + "".join(rng.choices(letters, k=rng.randrange(5))) for _ in range(500)]
    order = value_order.value_order([interner.encode_symbols(symbols)], 500, ["symbol"], interner)
    assert order.tolist() == sorted(range(500), key=symbols.__getitem__)


@pytest.mark.parametrize("disorder", [0, 3, 40, 3000])
@pytest.mark.parametrize("others", [2, 1000])
def test_repeated_rows_are_found_in_any_order(disorder, others, monkeypatch):
    for module in (threads, sort_and_group):
        monkeypatch.setattr(module, "BLOCK", 100)
    monkeypatch.setattr(zone_map, "_ZONE", 8)
    rng, firsts = random.Random(disorder), {}
    listed = [(n // 3 + rng.randint(0, disorder), rng.randrange(others)) for n in range(3001)]
    listed[2000] = listed[1900]
    expected = [n for n, row in enumerate(listed) if firsts.setdefault(row, n) != n]
    assert sort_and_group.repeated_rows(columns_of(listed), len(listed)).tolist() == expected
