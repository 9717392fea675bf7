"""Compare `--smallest` on hmmer with the tree that has fewest leaves.

    python -m benchmarks.smallest [--seconds N] [--random N]

The reference shares no code with whydl: it is Knuth's algorithm in plain Python, over the fact
files. Each answer gets a new model, and its CPU time includes loading and evaluation. The exit
status is 1 if a support is larger than the reference's, or does not derive its answer.
"""

import argparse
import json
import random
import sys
import time
from collections import defaultdict
from heapq import heapify, heappop, heappush

import whydl
from benchmarks import data_sets
from benchmarks.harness.reporting import figure, header, row

RELATIONS = ["addressOf", "assign", "load", "store"]


def read_facts(folder):
    lines = {name: (folder / f"{name}.facts").read_text().splitlines() for name in RELATIONS}
    return [(name, *line.split("\t")) for name in RELATIONS for line in lines[name]]


def fewest_leaves(facts):
    """For each pair of `pointsTo`: the fewest leaves, then that tree's input fact and children."""
    by_first, by_second = (defaultdict(lambda: defaultdict(list)) for _ in range(2))
    for name, first, second in facts:
        by_first[name][first].append(second)
        by_second[name][second].append(first)
    best = {(p, t): (1, (name, p, t)) for name, p, t in facts if name == "addressOf"}
    heap = [(1, pair) for pair in best]
    heapify(heap)
    # The settled pairs, with their costs. `readers` has, by cell, each load that reads it.
    targets, readers = defaultdict(dict), defaultdict(list)

    def offer(pair, cost, *how):
        if pair not in best or cost < best[pair][0]:
            best[pair] = cost, *how
            heappush(heap, (cost, pair))

    while heap:
        cost, pair = heappop(heap)
        x, y = pair
        if y in targets[x]:
            continue
        targets[x][y] = cost
        for p in by_second["assign"][x]:
            offer((p, y), cost + 1, ("assign", p, x), pair)
        for p in by_second["load"][x]:
            readers[y].append((p, x, cost))
            for t, other in targets[y].items():
                offer((p, t), cost + other + 1, ("load", p, x), pair, (y, t))
        for p, a, other in readers[x]:
            offer((p, y), cost + other + 1, ("load", p, a), (a, x), pair)
        for q in by_first["store"][x]:
            for t, other in targets[q].items():
                offer((y, t), cost + other + 1, ("store", x, q), pair, (q, t))
        for a in by_second["store"][x]:
            for cell, other in targets[a].items():
                offer((cell, y), cost + other + 1, ("store", a, x), (a, cell), pair)
    return best


def support_of(pair, best):
    _, fact, *children = best[pair]
    return {fact}.union(*(support_of(child, best) for child in children))


def cpu_budget(seconds):
    """A budget of CPU time, with a distant deadline that lifts the limit on effort."""
    end = time.process_time() + seconds
    budget = whydl.Budget(3600, progress=lambda _: time.process_time() < end or budget.cancel())
    return budget


def ask(data_set, pair, enough, seconds):
    """The first support, the explanation by size, and the seconds until it had `enough` facts."""
    fact, start, reached = f"pointsTo({json.dumps(pair)[1:-1]})", time.process_time(), None
    model = whydl.load(data_set.program, data_set.facts)
    explanation = model.why(fact, smallest=True)
    # Stopping the search to look at it changes nothing that it finds.
    while (left := start + seconds - time.process_time()) > 0:
        found = explanation.more(1, cpu_budget(min(left, 1)))
        if found and reached is None and len(found[0]) <= enough:
            reached = time.process_time() - start
        if found and explanation.proved:
            break
    explanation.close()
    return next(iter(model.why(fact))), explanation, reached


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.smallest", description=__doc__)
    parser.add_argument("--seconds", type=float, default=15, help="of CPU per answer (default: 15)")
    parser.add_argument("--random", type=int, default=2, help="further answers (default: 2)")
    options = parser.parse_args()
    data_set = data_sets.find("andersen/hmmer")
    best = fewest_leaves(read_facts(data_set.facts))
    samples = data_sets.sample_answers(data_set)
    pairs = [tuple(json.loads(f"[{fact.partition('(')[2][:-1]}]")) for fact in samples]
    names = [f"sample {number}" for number in range(1, len(pairs) + 1)]
    pairs += random.Random(0).sample(sorted(best), options.random)
    names += [f"random {number}" for number in range(1, options.random + 1)]
    references = [(best[pair][0], len(support_of(pair, best))) for pair in pairs]
    del best
    titles = "First support", "Fewest leaves", "Their support", "Matched after, s"
    header("Answer", *titles, "Best found", "Lower bound")
    failed = False
    for name, pair, (leaves, size) in zip(names, pairs, references, strict=True):
        first, explanation, reached = ask(data_set, pair, size, options.seconds)
        if reached is None:
            failed = True
        else:
            facts = [(fact.relation, *fact.values) for fact in explanation.supports[0]]
            failed |= pair not in fewest_leaves(facts)
        lower, found = explanation.bounds or ("–", "–")
        row(name, len(first), leaves, size, figure(reached), found, lower)
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
