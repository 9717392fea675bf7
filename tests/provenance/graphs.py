"""Bare hypergraphs, to test provenance with no engine."""

import random

import numpy as np

from tests import proof_oracle
from whydl.base.budget import Budget, Stopped
from whydl.base.hypergraph import Block, Instance
from whydl.provenance import Supports


class Graph:
    """A ground program as a Hypergraph. With `delays`, rounds differ from depths, as in strata."""

    def __init__(self, inputs, bodies, delays=None):
        self.inputs = frozenset(inputs)
        self.bodies = bodies
        self._delays = delays or {}
        self._shuffler = random.Random(0)
        self._depths = self._evaluate({})
        self._rounds = self._evaluate(self._delays) if delays else self._depths

    def _evaluate(self, delays):
        rules = [(head, body) for head in self.bodies for body in self.bodies[head]]
        missing = [len(set(body)) for _, body in rules]
        uses = {}
        for number, (_, body) in enumerate(rules):
            for fact in set(body):
                uses.setdefault(fact, []).append(number)
        due, rounds = {0: list(self.inputs)}, {}
        for head, body in rules:
            if not body:
                due.setdefault(1 + delays.get((head, body), 0), []).append(head)
        while due:
            now = min(due)
            for fact in due.pop(now):
                if fact not in rounds:
                    rounds[fact] = now
                    for number in uses.get(fact, ()):
                        missing[number] -= 1
                        if not missing[number]:
                            then = now + 1 + delays.get(rules[number], 0)
                            due.setdefault(then, []).append(rules[number][0])
        return rounds

    def round(self, fact):
        return self._rounds[fact]

    def holds(self, fact):
        return fact in self._rounds

    def instances(self, facts, budget):
        budget.check()
        return [
            sorted(
                Instance(max(map(self.round, body), default=0), rule, body)
                for rule, body in enumerate(self.bodies.get(fact, ()))
                if all(map(self.holds, body))
            )
            for fact in facts
        ]

    def blocks(self, facts, most, budget):
        """A block for each instance, in another order on each call."""
        blocks = [
            Block(rule, np.array([place]), [np.array([child]) for child in body])
            for place, instances in enumerate(self.instances(facts.tolist(), budget))
            for _, rule, body in instances
        ]
        self._shuffler.shuffle(blocks)
        return blocks if len(blocks) <= most else None

    def depths(self, facts, budget):
        budget.check()
        return [self._depths[fact] for fact in facts]

    def only(self, inputs, goal, budget):
        budget.check()
        assert self.inputs.issuperset(inputs)
        return Graph(inputs, self.bodies, self._delays)

    def without(self, inputs, goal, budget):
        return self.only(self.inputs - set(inputs), goal, budget)


class Countdown(Budget):
    """A budget that runs out, or raises `error`, after a number of checks."""

    def __init__(self, checks, error=None):
        super().__init__()
        self.checks = checks
        self.error = error or Stopped("timeout")

    def check(self, activity=None):
        self.checks -= 1
        if self.checks < 0:
            raise self.error


def random_graph(seed):
    """A graph and a goal, with cycles, repeats, empty bodies and input facts that are derived."""
    rng = random.Random(seed)
    while True:
        facts = rng.sample(range(1000), rng.randint(5, 13))
        inputs = facts[: rng.randint(2, min(7, len(facts) - 2))]
        derived = facts[len(inputs) :]
        linear, acyclic = rng.random() < 0.25, rng.random() < 0.25
        bodies = {}
        for _ in range(rng.randint(4, 17)):
            head = rng.choice(derived if acyclic or rng.random() < 0.9 else inputs)
            below = derived[: derived.index(head)] if acyclic else derived
            body = rng.choices(below, k=rng.randint(0, 1 if linear else 2)) if below else []
            body += rng.choices(inputs, k=rng.choice([0, 1, 1, 1, 2]))
            rng.shuffle(body)
            if body or rng.random() < 0.3:
                bodies.setdefault(head, []).append(tuple(body))
        goal = derived[-1] if rng.random() < 0.95 else inputs[0]
        if rng.random() < 0.25:
            # A deep branch beside the goal leaves trees of minimal depth some slack.
            bodies |= {1000: [(1001, goal)], 1001: [(1002,)], 1002: [(1003,)], 1003: [(inputs[0],)]}
            goal = 1000
        delays = {(h, body): rng.choice([0, 0, 3]) for h in bodies for body in bodies[h]}
        graph = Graph(inputs, bodies, delays)
        if graph.holds(goal):
            return graph, goal


def reachability(edges, source):
    """Paths from `source`. Edge i is the fact 2 * i, and reaching node n is the fact 2 * n + 1."""
    bodies = {}
    for number, (start, end) in enumerate(edges):
        if start == source:
            bodies.setdefault(2 * end + 1, []).append((2 * number,))
        bodies.setdefault(2 * end + 1, []).append((2 * start + 1, 2 * number))
    return Graph(range(0, 2 * len(edges), 2), bodies)


def checked_supports(graph, goal, trees="unambiguous", **options):
    """All supports in order. Proofs are checked last, as they must outlive the search."""
    supports = Supports(graph, goal, trees=trees, **options)
    found = list(iter(lambda: supports.next(Budget()), None))
    assert supports.complete
    supports.close()
    for each in found:
        proof = each.proof()
        assert len(set(proof)) == len(proof)
        assert each.proved
        assert each.leaves == proof_oracle.check_proof(
            proof, graph.inputs, graph.bodies, goal, trees
        )
    leaves = [each.leaves for each in found]
    assert len(set(leaves)) == len(leaves)
    return leaves
