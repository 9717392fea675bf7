"""The paper's own method, as a baseline: the whole closure, its clauses, and Glucose.

Calautti, Livshits, Pieris and Schneider, "The Complexity of Why-Provenance for Datalog Queries",
with acyclicity by vertex elimination (Rankooh and Rintanen, 2022). Where the paper leaves a choice,
this takes the one that favours the baseline: the closure comes from whydl's backward join on the
evaluated model, not from a second Datalog query, and the vertex that costs the fewest clauses is
eliminated first, so that an acyclic closure costs none.
"""

import heapq
import threading
import time
from collections import defaultdict
from itertools import count

from pysat.solvers import Glucose42

from whydl.base.budget import Stopped

# These keep a baseline within a few gigabytes.
MAX_INSTANCES = 3_000_000
MAX_CLAUSES = 30_000_000
_BATCH = 256


def downward_closure(graph, goal, budget):
    """For each fact that the goal reaches, its distinct bodies as sets; None for an input fact."""
    closure = {goal: None}
    pending, instances = [goal], 0
    while pending:
        batch, pending[-_BATCH:] = pending[-_BATCH:], []
        for fact, own in zip(batch, graph.instances(batch, budget), strict=True):
            budget.check()
            instances += len(own)
            if instances > MAX_INSTANCES:
                raise Stopped("memory", "building the closure")
            if graph.round(fact) == 0:
                if own:
                    raise ValueError("the paper allows no input facts of derived relations")
                continue
            closure[fact] = list(dict.fromkeys(frozenset(instance.body) for instance in own))
            for below in sorted(frozenset().union(*closure[fact])):
                if below not in closure:
                    closure[below] = None
                    pending.append(below)
    return closure


def supports(closure, goal, budget):
    """Yields None once the formula is built, then each support. Running out raises `Stopped`."""
    numbers = count(1)
    node = {fact: next(numbers) for fact in closure}
    edge = {
        fact: {below: next(numbers) for below in sorted(frozenset().union(*bodies or ()))}
        for fact, bodies in closure.items()
    }
    inputs = [(fact, node[fact]) for fact, bodies in closure.items() if bodies is None]
    with Glucose42() as solver:
        parts = (
            _graph_and_root(goal, node, edge),
            _proof(closure, node, edge, numbers),
            _acyclic(edge, numbers),
        )
        for added, clause in enumerate(clause for part in parts for clause in part):
            solver.add_clause(clause)
            if added % 4096 == 0:
                budget.check()
                if added > MAX_CLAUSES:
                    raise Stopped("memory", "building the formula")
        yield None
        timer = threading.Timer(budget.deadline - time.monotonic(), solver.interrupt)
        timer.start()
        try:
            while satisfiable := solver.solve_limited(expect_interrupt=True):
                model = solver.get_model()
                yield frozenset(fact for fact, number in inputs if model[number - 1] > 0)
                solver.add_clause([-model[number - 1] for _, number in inputs])
                budget.check()
        finally:
            timer.cancel()
            timer.join()
        if satisfiable is None:
            raise Stopped("timeout")


def _graph_and_root(goal, node, edge):
    """A chosen edge has chosen ends. Every chosen fact but the goal has an edge into it."""
    incoming = defaultdict(list)
    for fact, outgoing in edge.items():
        for below, chosen in outgoing.items():
            yield [-chosen, node[fact]]
            yield [-chosen, node[below]]
            incoming[below].append(chosen)
    yield [node[goal]]
    yield from ([-chosen] for chosen in incoming[goal])
    yield from ([-node[fact], *incoming[fact]] for fact in node if fact != goal)


def _proof(closure, node, edge, numbers):
    """A chosen derived fact has a body, and its edges lead to exactly that body."""
    for fact, bodies in closure.items():
        if bodies is not None:
            picks = [next(numbers) for _ in bodies]
            yield [-node[fact], *picks]
            for pick, body in zip(picks, bodies, strict=True):
                for below, chosen in edge[fact].items():
                    yield [-pick, chosen if below in body else -chosen]


def _acyclic(edge, numbers):
    """Eliminating a vertex joins each arc into it with each out of it, and no arc may be a loop."""
    after = {fact: set(outgoing) - {fact} for fact, outgoing in edge.items()}
    before = {fact: set() for fact in edge}
    for fact, outgoing in edge.items():
        if fact in outgoing:
            yield [-outgoing[fact]]
        for below in after[fact]:
            before[below].add(fact)
    arc = defaultdict(numbers.__next__)

    def cost(fact):
        return len(before[fact]) * len(after[fact])

    queue = sorted((cost(fact), fact) for fact in edge)
    while queue:
        queued_cost, fact = heapq.heappop(queue)
        if fact not in after or queued_cost != cost(fact):
            continue
        sources, targets = before.pop(fact), after.pop(fact)
        for source in sources:
            after[source].discard(fact)
        for target in targets:
            before[target].discard(fact)
        for source in sources:
            for target in targets:
                clause = [-arc[source, fact], -arc[fact, target]]
                if source != target:
                    clause.append(arc[source, target])
                    after[source].add(target)
                    before[target].add(source)
                yield clause
        for neighbour in sources | targets:
            heapq.heappush(queue, (cost(neighbour), neighbour))
    for (source, target), number in arc.items():
        if target in edge[source]:
            yield [-edge[source][target], number]
