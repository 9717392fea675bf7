"""Programs of shapes that the scenarios lack. Each writes main.dl and its fact files."""

import random
import string
import zlib
from itertools import accumulate

from benchmarks.data_sets import DataSet, cached


def _write(folder, program, **relations):
    (folder / "main.dl").write_text("\n".join(program) + "\n")
    for name, rows in relations.items():
        with (folder / f"{name}.facts").open("w") as out:
            out.writelines("\t".join(map(str, row)) + "\n" for row in rows)


def _declare(name, kinds, directive=None):
    columns = ", ".join(f"c{position}: {kind}" for position, kind in enumerate(kinds))
    return f".decl {name}({columns})" + (f"\n.{directive} {name}" if directive else "")


PAIR = ["number"] * 2


def chain(folder, rng):
    """A chain of 100,000 rounds"""
    program = [
        _declare("edge", PAIR, "input"),
        _declare("reach", ["number"], "output"),
        "reach(y) :- edge(0, y).",
        "reach(y) :- reach(x), edge(x, y).",
    ]
    nodes = [0, *rng.sample(range(1, 100_001), 100_000)]
    _write(folder, program, edge=((nodes[at], nodes[at + 1]) for at in range(100_000)))


def triangle(folder, rng):
    """A triangle join on a skewed graph"""
    program = [
        _declare("edge", PAIR, "input"),
        _declare("triangle", ["number"] * 3, "output"),
        "triangle(x, y, z) :- edge(x, y), edge(y, z), edge(z, x).",
    ]
    # Zipf's law: the first node has about a tenth of all the ends of edges.
    weights = list(accumulate(1 / rank for rank in range(1, 30_001)))
    ends = (rng.choices(range(30_000), cum_weights=weights, k=2) for _ in range(100_000))
    _write(folder, program, edge=ends)


def bad_order(folder, rng):
    """12 body atoms in a bad order"""
    # The first two atoms share no variable, and the selective one comes last.
    order = [0, 10, 1, 2, 3, 4, 5, 6, 7, 8, 9]
    body = [f"step{at}(x{at}, x{at + 1})" for at in order] + ["rare(x5)"]
    program = [_declare(f"step{at}", PAIR, "input") for at in order]
    program += [_declare("rare", ["number"], "input"), _declare("joined", PAIR, "output")]
    program.append(f"joined(x0, x11) :- {', '.join(body)}.")
    steps = {f"step{at}": list(enumerate(rng.sample(range(2000), 2000))) for at in order}
    _write(folder, program, rare=[[node] for node in range(0, 2000, 10)], **steps)


def wide(folder, rng):
    """20 columns"""
    kinds = ["number", "symbol"] * 10
    rest = ", ".join(f"x{position}" for position in range(1, 20))
    program = [
        _declare("row", kinds, "input"),
        _declare("next", PAIR, "input"),
        _declare("copied", kinds, "output"),
        f"copied(key, {rest}) :- row(key, {rest}).",
        f"copied(to, {rest}) :- copied(key, {rest}), next(key, to).",
    ]

    def value(kind):
        return rng.randrange(10**9) if kind == "number" else f"s{rng.randrange(10**5)}"

    rows = ([key, *map(value, kinds[1:])] for key in range(100_000))
    _write(folder, program, row=rows, next=((key, key + 1) for key in range(100_000) if key % 4))


def long_strings(folder, rng):
    """Long strings"""
    program = [
        _declare("calls", ["symbol"] * 2, "input"),
        _declare("reaches", ["symbol"] * 2, "output"),
        "reaches(x, y) :- calls(x, y).",
        "reaches(x, z) :- reaches(x, y), calls(y, z).",
    ]
    stem = "".join(rng.choices(string.ascii_letters, k=1000))
    calls = ((f"{stem}{at}", f"{stem}{at + 1}") for at in range(50_000) if at % 4)
    _write(folder, program, calls=calls)


def many_rules(folder, rng):
    """2,000 rules"""
    program = [_declare("r0", PAIR, "input"), _declare("edge", PAIR, "input")]
    for at in range(1, 1001):
        program.append(_declare(f"r{at}", PAIR, "output" if at == 1000 else None))
        program.append(f"r{at}(x, z) :- r{at - 1}(x, y), edge(y, z).")
        program.append(f"r{at}(x, y) :- r{rng.randrange(at)}(x, y), x = {rng.randrange(200)}.")
    edges = enumerate(rng.sample(range(200), 200))
    _write(folder, program, r0=((node, node) for node in range(200)), edge=edges)


SHAPES = {
    "chain": chain,
    "triangle": triangle,
    "bad-order": bad_order,
    "wide": wide,
    "long-strings": long_strings,
    "many-rules": many_rules,
}


def find(name):
    """The shape as a data set. It is cached by this file's contents, so an edit makes it anew."""
    with open(__file__, "rb") as file:
        edition = f"{zlib.crc32(file.read()):08x}"
    folder = cached(f"{name}-{edition}", lambda folder: SHAPES[name](folder, random.Random(0)))
    return DataSet(name, folder / "main.dl", folder, synthetic=True)
