"""Leave out each stage of the search for supports in turn, and compare CPU times.

    python -m benchmarks.parts.stages [CASE...] [--seconds N]

A case is a scenario's sample answers or a hard program, and is asked each of `QUESTIONS`. A ratio
is the time without the stage over the time with it, so a useful stage has some far above 1.
"""

import random
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest.mock import patch

import whydl
from benchmarks import data_sets, hardness
from benchmarks.harness.processes import Failure
from benchmarks.harness.reporting import header
from benchmarks.parts.leaving_out import Comparison, cpu_seconds, parse_options, print_summary
from whydl.provenance import Supports
from whydl.provenance.smallest import by_horizon
from whydl.provenance.supports import strategy

# How many supports to list, and with which options.
QUESTIONS = {
    "2,000": (2000, {}),
    "30 minimal": (30, {"minimal": True}),
    "500 non-recursive": (500, {"trees": "non-recursive"}),
    "500 of any tree": (500, {"trees": "any"}),
    "20 smallest": (20, {"smallest": True}),
}

LINEAR = "p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), e(Y, Z)."
TRANSITIVE = "p(X, Y) :- e(X, Y). p(X, Z) :- p(X, Y), p(Y, Z)."


def scenario(name, answers):
    """The last sample answers, which for Galen are the hard ones."""
    data_set = data_sets.find(name)
    facts = list(data_sets.sample_answers(data_set))[-answers:]
    return whydl.load(data_set.program, data_set.facts), facts


def paths(rules, edges, end):
    return whydl.loads(rules, {"e": sorted(edges)}), [f"p(0, {end})"]


def chain(length):
    return {(node, node + 1) for node in range(length)}


def random_edges(nodes, count):
    """Random edges, among which node 0 reaches node 2."""
    rng = random.Random(0)
    return chain(2) | {tuple(rng.sample(range(nodes), 2)) for _ in range(count)}


def dead_end(size):
    """A short path, with a clique that can be entered and left only through one of its nodes."""
    clique = [1, *range(100, 100 + size)]
    return chain(2) | {(a, b) for a in clique for b in clique if a != b}


def diamonds(start, count):
    """A row of diamonds, with 2 ** count paths from `start` to `start + 3 * count`."""
    sides = [(0, 1), (0, 2), (1, 3), (2, 3)]
    return {(start + 3 * at + a, start + 3 * at + b) for at in range(count) for a, b in sides}


def reduction(make, *sizes):
    case = make(random.Random(0), *sizes)
    return whydl.loads(case.rules + "".join(f"{fact}.\n" for fact in case.facts)), [case.goal]


CASES = {
    "facebook": partial(scenario, "transclosure/facebook", 2),
    "doctors": partial(scenario, "doctors/100k", 3),
    "galen-25": partial(scenario, "galen/25", 1),
    "galen-40": partial(scenario, "galen/40", 2),
    "galen-50": partial(scenario, "galen/50", 2),
    "hmmer": partial(scenario, "andersen/hmmer", 1),
    "bracketings": partial(paths, TRANSITIVE, chain(18), 18),
    "deep-choice": partial(paths, LINEAR, chain(1500) | {(0, 2)}, 1500),
    "simple-paths": partial(paths, LINEAR, random_edges(14, 50), 2),
    "transitive-cycles": partial(paths, TRANSITIVE, random_edges(6, 14), 2),
    "transitive-diamonds": partial(paths, TRANSITIVE, diamonds(0, 9), 27),
    "transitive-dense": partial(paths, TRANSITIVE, random_edges(6, 20), 2),
    "dead-end": partial(paths, LINEAR, dead_end(12), 2),
    "dead-end-diamonds": partial(paths, LINEAR, dead_end(12) | diamonds(2, 10), 32),
    "3sat": partial(reduction, hardness.satisfiability, 8, 34),
    "hamiltonian": partial(reduction, hardness.hamiltonian_cycle, 16, 40),
}


def gives_up(*arguments):
    yield None
    return False


def without_stage(name):
    return patch.object(strategy, "STAGES", [s for s in strategy.STAGES if s.name != name])


SWITCHES = {stage.name: partial(without_stage, stage.name) for stage in strategy.STAGES}
# The shortcuts of --smallest: the owner and the name of each one's function.
SMALLEST = {
    "smallest: backtracking": (by_horizon, "backtrack"),
    "smallest: set unions": (by_horizon.ByHorizon, "_by_sets"),
    "smallest: the window": (by_horizon.ByHorizon, "_propose_from"),
}
SWITCHES |= {name: partial(patch.object, *place, gives_up) for name, place in SMALLEST.items()}


@contextmanager
def stages_reached():
    """Gives a set that collects the names of the stages that run."""
    names = set()

    def noting(name, run):
        return lambda *arguments: names.add(name) or run(*arguments)

    stages = [stage._replace(run=noting(stage.name, stage.run)) for stage in strategy.STAGES]
    with patch.object(strategy, "STAGES", stages), ExitStack() as patches:
        for name, place in SMALLEST.items():
            patches.enter_context(patch.object(*place, noting(name, getattr(*place))))
        yield names


def list_supports(model, facts, question, budget):
    """How many supports each fact has, up to the question's limit."""
    limit, options = QUESTIONS[question]
    counts = []
    for fact in facts:
        supports = Supports(model.graph, model.fact_number(fact), **options)
        counts.append(0)
        while counts[-1] < limit and supports.next(budget):
            counts[-1] += 1
    return counts


def compare(name, question, model, facts, seconds):
    """A comparison for each stage that the question reaches."""
    ask = partial(list_supports, model, facts, question)
    # The first run also fills the cache of rule instances, so the others time the search alone.
    with stages_reached() as reached:
        cpu_seconds(ask, seconds)
    with_all = cpu_seconds(ask, seconds)
    for stage in filter(reached.__contains__, SWITCHES):
        with SWITCHES[stage]():
            try:
                without = cpu_seconds(ask, seconds)
            except strategy.NoStageLeft:
                without = None
        yield Comparison.of(stage, f"{name}, {question}", with_all, without)


def main():
    options = parse_options("stages", __doc__, CASES, seconds=3)
    header(*Comparison.TITLES)
    comparisons = []
    for name in options.cases or CASES:
        model, facts = CASES[name]()
        for question in QUESTIONS:
            for comparison in compare(name, question, model, facts, options.seconds):
                comparison.print()
                comparisons.append(comparison)
    print_summary(SWITCHES, comparisons)


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        raise SystemExit(str(failure)) from None
