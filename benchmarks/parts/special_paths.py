"""Leave out each special path of the engine in turn, and compare CPU times.

    python -m benchmarks.parts.special_paths [CASE...] [--seconds N]

A case evaluates a program, or gives the first proofs of a few answers. A ratio is the time without
the path over the time with it, so a useful path has some well above 1.
"""

import random
from functools import partial
from math import inf
from unittest.mock import patch

import whydl
from benchmarks import data_sets, shapes
from benchmarks.harness.processes import Failure
from benchmarks.harness.reporting import header
from benchmarks.parts.leaving_out import Comparison, cpu_seconds, parse_options, print_summary
from whydl.engine import hypergraph
from whydl.engine.fixpoint import seminaive, subsumption
from whydl.engine.join import atom_lookup
from whydl.engine.storage import key_set, sorted_index, table

_PROVED = 3


def _one_atom_for_all_rows(lookups, counts):
    return min(lookups, key=lambda lookup: lookup.matches.total).results()


# For each path: the owner and name of what switches it off, and the replacement.
SWITCHES = {
    "small rounds as loops": (seminaive.Fixpoint, "_trickle_if_it_pays", lambda *_: False),
    "a large delta need not lead": (seminaive, "_SMALL_DELTA", inf),
    "flags for small keys": (key_set, "_MOST_FLAG_BITS", -1),
    "offsets in an index": (sorted_index.Index, "_has_offsets", lambda *_: False),
    "lookup without an index": (table.Table, "_find_without_index", lambda *_: None),
    "projected tables": (atom_lookup, "projected", lambda *pair: pair),
    "deduplicating inside a join": (atom_lookup, "_merged", lambda bindings: bindings),
    "comparisons as ranges": (atom_lookup._Lookup, "narrow", lambda *_: None),
    "an atom for each row": (atom_lookup, "_join_each_with_its_best", _one_atom_for_all_rows),
    "fetching instances ahead": (hypergraph, "_FEW", 0),
    "subsumption by samples": (subsumption, "_FIRST_SAMPLE", 1 << 40),
    "dropping subsumed rows": (seminaive, "_HIDDEN_WORTH_DROPPING", inf),
}


def stored(find, name):
    data_set = find(name)
    return partial(whydl.load, data_set.program, data_set.facts, lazy=True)


def written(text, **sizes):
    """`sizes` has the number of random rows of each relation, and then each column's bound."""
    rng = random.Random(0)
    facts = {
        name: [tuple(map(rng.randrange, bounds)) for _ in range(size)]
        for name, (size, *bounds) in sizes.items()
    }
    return partial(whydl.loads, text, facts, lazy=True)


SHORTEST = """
.decl road(a: number, b: number, n: number) .decl cost(a: number, n: number) btree_delete
.output cost
cost(0, 0). cost(b, n + m) :- cost(a, n), road(a, b, m).
cost(a, n) <= cost(a, m) :- m < n.
"""
CLIMBING = """
.decl key(k: number) .decl top(k: number, n: number) btree_delete .output top
top(k, 0) :- key(k). top(k, n + 1) :- top(k, n), n < 400.
top(k, n) <= top(k, m) :- n != m, max(n, m) = m.
"""
LEAST = """
.decl bid(k: number, n: number) .decl least(k: number, n: number) btree_delete .output least
least(k, n) :- bid(k, n).
least(k, n) <= least(k, m) :- m < n.
"""
DEEP = "n(0). n(X + 1) :- n(X), X < 5000. ?- n(X)."
NEAR = "near(X, Y) :- at(X), at(Y), X < Y, Y < X + 20. ?- near(X, Y)."
HOPS = "far(X, W) :- e(X, Y), e(Y, Z), e(Z, U), e(U, W). ?- far(X, W)."
TAGS = "pair(X, Y) :- tag(X, T, _), tag(Y, T, _). ?- pair(X, Y)."

SCENARIOS = ["transclosure/facebook", "doctors/100k", "galen/50", "andersen/hmmer", "csda/1"]
PROGRAMS = {name: partial(stored, data_sets.find, name) for name in SCENARIOS}
PROGRAMS |= {name: partial(stored, shapes.find, name) for name in ("chain", "triangle", "wide")}
PROGRAMS |= {
    "shortest-paths": partial(written, SHORTEST, road=(60_000, 40, 40, 100_000)),
    "least-of-many": partial(written, LEAST, bid=(50_000, 20, 10**6)),
    "climbing": partial(written, CLIMBING, key=(500, 10**6)),
    "intervals": partial(written, NEAR, at=(20_000, 100_000)),
    "hops": partial(written, HOPS, e=(6000, 300, 300)),
    "unread-column": partial(written, TAGS, tag=(300_000, 500, 20, 10**6)),
}


def evaluate(model, budget):
    return len(model.answers(model.program.queries[0], budget=budget))


def prove(model, facts, budget):
    """The size of each fact's first support."""
    sizes = [len(next(iter(model.why(fact, budget=budget)), ())) for fact in facts]
    budget.check()
    return sizes


def evaluation(program):
    """The work, and what makes its arguments anew for each run."""
    load = program()
    return evaluate, lambda: (load(),)


def proofs(program):
    load = program()
    answers = (model := load()).answers(model.program.queries[0])
    facts = [str(answers[at]) for at in random.Random(0).sample(range(len(answers)), _PROVED)]
    return prove, lambda: (load().evaluate(), facts)


CASES = {name: partial(evaluation, program) for name, program in PROGRAMS.items()}
CASES |= {
    f"{name}:proofs": partial(proofs, PROGRAMS[name])
    for name in ("transclosure/facebook", "andersen/hmmer", "csda/1")
}
CASES["deep:proofs"] = partial(proofs, lambda: partial(whydl.loads, DEEP, lazy=True))


def main():
    options = parse_options("special_paths", __doc__, CASES, seconds=8)
    header(*Comparison.TITLES)
    comparisons = []
    for name in options.cases or CASES:
        work, prepare = CASES[name]()
        cpu_seconds(work, options.seconds, prepare)
        with_all = cpu_seconds(work, options.seconds, prepare)
        for path, switch in SWITCHES.items():
            with patch.object(*switch):
                without = cpu_seconds(work, options.seconds, prepare)
            comparisons.append(Comparison.of(path, name, with_all, without))
            comparisons[-1].print()
    print_summary(SWITCHES, comparisons)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        raise SystemExit(str(failure)) from None
