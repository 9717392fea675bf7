"""Checking a sample of a large model's proofs with the rule checker."""

import random
from collections import Counter, defaultdict
from contextlib import suppress
from functools import cache

import numpy as np

from tests.proof_oracle import check_proof
from tests.rule_checker import RuleChecker, Unbound, evaluate
from whydl import Budget
from whydl.program.ir.core import Atom, Call, Constant


class IndexedChecker(RuleChecker):
    """It finds the rows for an atom by its known arguments, since real relations are large."""

    def __init__(self, model, functors):
        rows = cache(lambda name: [fact.values for fact in model.answers(name)])
        super().__init__(model.program, rows, {**functors, "ord": self._ord})
        self._interner, self._ordinals = model.database.interner, model.database._ordinals
        self._index = cache(self._build_index)
        self.unchecked_steps = 0

    def _ord(self, value, kind):
        """Which number stands for a value is the engine's own choice."""
        if isinstance(value, tuple):
            raise NotImplementedError("the number of a record")
        call = Call("ord", (Constant(value, kind),), "number", None)
        codes = np.array([self._interner.encode(value, kind)])
        return self._ordinals.apply(Budget(), call, codes).item(0)

    def _is_instance(self, rule, facts):
        try:
            return super()._is_instance(rule, facts)
        except NotImplementedError:
            self.unchecked_steps += 1
            return True

    def _build_index(self, relation, positions):
        index = defaultdict(list)
        for row in self.rows(relation):
            index[tuple(row[position] for position in positions)].append(row)
        return index

    def _options(self, goal, env):
        if not isinstance(goal, Atom):
            return super()._options(goal, env)
        known = {}
        for position, term in enumerate(goal.arguments):
            with suppress(Unbound):
                if term.kind != "float":
                    known[position] = evaluate(term, env)
        rows = self._index(goal.relation, tuple(known)).get(tuple(known.values()), ())
        return ((zip(goal.arguments, row, strict=True), env) for row in rows)


def check_sample(model, functors, size=25):
    """Check the first proof of derived answers, which are drawn from each output in turn.

    Gives the number of proofs, of their steps, of the steps that only the engine could judge, and
    of the facts in them that were given, subsumed or chosen. Over a finished run, a proof is
    "broken off" if it has a leaf that is neither input nor waits for the value of a call.
    """
    chance, counts, checker = random.Random(0), Counter(), IndexedChecker(model, functors)
    outputs = (name for name, relation in model.program.relations.items() if relation.outputs)
    pools = [pool for pool in map(model.answers, outputs) if pool and not pool[0].is_input]
    chance.shuffle(pools)
    for turn in range(size):
        fact = chance.choice(pools[turn % len(pools)])
        # As plain text, so that what whydl prints must also parse.
        explanation = model.why(str(fact), limit=1)
        support = next(iter(explanation))
        nodes = support.proof.nodes
        bodies = {node.fact: [tuple(nodes[at].fact for at in node.children)] for node in nodes}
        check_proof([node[:3] for node in nodes], set(support), bodies, fact)
        checker.check(support)
        explanation.close()
        causes = filter(None, (leaf.unexplained for leaf in support))
        counts["broken off"] += any("needs the value" not in cause for cause in causes)
        counts.update(proofs=1, steps=sum(node.rule is not None for node in nodes))
        for each in (node.fact for node in nodes):
            counts.update(
                given=each.is_given, subsumed=each.is_subsumed, chosen=bool(each.chosen_for)
            )
    counts["unchecked steps"] = checker.unchecked_steps
    return counts
