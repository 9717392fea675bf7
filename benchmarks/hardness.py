"""Time `is_support` on the reductions that make it NP-hard.

    python benchmarks/hardness.py [--json FILE]

The reductions are those of Calautti, Livshits, Pieris and Schneider, "The Complexity of
Why-Provenance for Datalog Queries". In each, the whole input is a support exactly when the source
problem has a solution, which is also worked out directly. Times include loading and evaluation.
"""

import argparse
import json
import random
import statistics
import sys
import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import whydl

# A walk picks a value for each variable in turn, and may collect the clauses that it satisfies.
SATISFIABILITY = """
r(X) :- var(X, Z, _), assign(X, Z).
r(X) :- var(X, _, Z), assign(X, Z).
assign(X, Y) :- c(X, Y, _, _, _, _), assign(X, Y).
assign(X, Y) :- c(_, _, X, Y, _, _), assign(X, Y).
assign(X, Y) :- c(_, _, _, _, X, Y), assign(X, Y).
assign(X, Z) :- next(X, Y, Z, _), r(Y).
assign(X, Z) :- next(X, Y, _, Z), r(Y).
r(X) :- last(X).
"""

# The same, but each variable takes one step per clause, so that all trees are equally deep.
SATISFIABILITY_AT_ONE_DEPTH = """
r(X) :- var(X, Y, _, Z), assign(X, Y, Z).
r(X) :- var(X, _, Y, Z), assign(X, Y, Z).
assign(X, Y, Z) :- nextc(X, Z, W, K, L), c(X, Y, _, _, _, _, Z, W, K, L), assign(X, Y, W).
assign(X, Y, Z) :- nextc(X, Z, W, K, L), c(_, _, X, Y, _, _, Z, W, K, L), assign(X, Y, W).
assign(X, Y, Z) :- nextc(X, Z, W, K, L), c(_, _, _, _, X, Y, Z, W, K, L), assign(X, Y, W).
assign(X, Y, Z) :- nextc(X, Z, W, Y, _), assign(X, Y, W).
assign(X, Y, Z) :- nextc(X, Z, W, _, Y), assign(X, Y, W).
assign(X, Z, W) :- next(X, Y, Z, _, W), r(Y).
assign(X, Z, W) :- next(X, Y, _, Z, W), r(Y).
r(X) :- last(X).
"""

# One branch uses every edge. The other is a walk that must use every node, and may repeat none.
HAMILTONIAN_CYCLE = """
marked(X) :- first(X).
marked(Y) :- e(_, _, X, Y, _), marked(X).
path(Y) :- e(X, Y, _, _, Z), marked(Z), n(X).
path(Y) :- e(X, Y, _, _, _), path(X), n(X).
"""


class Case(NamedTuple):
    rules: str
    facts: list[str]
    goal: str
    trees: str
    solvable: bool

    def decide(self, timeout=None):
        model = whydl.loads(self.rules + "".join(f"{fact}.\n" for fact in self.facts))
        return model.is_support(self.goal, self.facts, trees=self.trees, timeout=timeout).is_support


def fact(relation, *values):
    return f"{relation}({', '.join(map(str, values))})"


def random_clauses(rng, variables, count):
    """Each clause is three pairs of a variable and the value that satisfies it."""
    return [
        [(variable, rng.randrange(2)) for variable in rng.sample(range(variables), 3)]
        for _ in range(count)
    ]


def is_satisfiable(variables, clauses):
    return any(
        all(any(values[variable] == value for variable, value in clause) for clause in clauses)
        for values in product((0, 1), repeat=variables)
    )


def satisfiability(rng, variables, count):
    clauses = random_clauses(rng, variables, count)
    facts = [fact("last", variables)]
    for variable in range(variables):
        facts += [fact("var", variable, 0, 1), fact("next", variable, variable + 1, 0, 1)]
    facts += [fact("c", *a, *b, *c) for a, b, c in clauses]
    return Case(SATISFIABILITY, facts, "r(0)", "any", is_satisfiable(variables, clauses))


def satisfiability_at_one_depth(rng, variables, count):
    clauses = random_clauses(rng, variables, count)
    facts = [fact("last", variables)]
    for variable in range(variables):
        facts += [fact("var", variable, 0, 1, 0), fact("next", variable, variable + 1, 0, 1, count)]
        facts += [fact("nextc", variable, step, step + 1, 0, 1) for step in range(count)]
    facts += [fact("c", *a, *b, *c, i, i + 1, 0, 1) for i, (a, b, c) in enumerate(clauses)]
    solvable = is_satisfiable(variables, clauses)
    return Case(SATISFIABILITY_AT_ONE_DEPTH, facts, "r(0)", "minimal-depth", solvable)


def has_hamiltonian_cycle(nodes, edges):
    """Grow the paths from node 0, as pairs of the nodes visited and the last one."""
    successors = [[end for start, end in edges if start == node] for node in range(nodes)]
    paths = {(1, 0)}
    for _ in range(nodes - 1):
        paths = {
            (visited | 1 << node, node)
            for visited, last in paths
            for node in successors[last]
            if not visited >> node & 1
        }
    return any(0 in successors[last] for _, last in paths)


def hamiltonian_cycle(rng, nodes, count, trees="non-recursive"):
    """A random graph in which each node has an edge in and an edge out."""
    edges = set()
    for node in range(nodes):
        others = [other for other in range(nodes) if other != node]
        edges |= {(node, rng.choice(others)), (rng.choice(others), node)}
    while len(edges) < count:
        edges.add(tuple(rng.sample(range(nodes), 2)))
    facts = ["first(0)", *(fact("n", node) for node in range(nodes))]
    facts += [fact("e", *edge, i, i + 1, len(edges)) for i, edge in enumerate(sorted(edges))]
    return Case(HAMILTONIAN_CYCLE, facts, "path(0)", trees, has_hamiltonian_cycle(nodes, edges))


def cases(make, sizes, each):
    """The first `each` seeded cases with a solution, and as many without."""
    found = {True: [], False: []}
    rng = random.Random(0)
    while min(map(len, found.values())) < each:
        case = make(rng, *sizes)
        found[case.solvable].append(case)
    return found[True][:each] + found[False][:each]


PROBLEMS = {
    "3SAT, 10 variables, 43 clauses": (satisfiability, (10, 43)),
    "3SAT for minimal depth, 10 variables, 43 clauses": (satisfiability_at_one_depth, (10, 43)),
    "Hamiltonian cycle, 16 nodes, 40 edges": (hamiltonian_cycle, (16, 40)),
    "Hamiltonian cycle, 16 nodes, 60 edges": (hamiltonian_cycle, (16, 60)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--each", type=int, default=5, help="yes cases, and no cases, per problem")
    parser.add_argument("--timeout", type=float, default=10, help="seconds per case")
    parser.add_argument("--json", type=Path, help="also write the results to this file")
    arguments = parser.parse_args()
    results = []
    print("| Problem | Answer | Decided | Median s | Slowest s |\n|---|---|---|---|---|")
    for name, (make, sizes) in PROBLEMS.items():
        chosen = cases(make, sizes, arguments.each)
        for solvable in (True, False):
            seconds, decided = [], 0
            for case in (case for case in chosen if case.solvable == solvable):
                start = time.perf_counter()
                verdict = case.decide(arguments.timeout)
                seconds.append(time.perf_counter() - start)
                if verdict not in (None, solvable):
                    sys.exit(f"{name}: is_support disagrees with the direct solution")
                decided += verdict is not None
            results.append(
                {"problem": name, "solvable": solvable, "decided": decided, "seconds": seconds}
            )
            print(
                f"| {name} | {'yes' if solvable else 'no'} | {decided} of {len(seconds)} "
                f"| {statistics.median(seconds):.2f} | {max(seconds):.2f} |"
            )
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
