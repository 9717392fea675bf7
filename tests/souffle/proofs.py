"""Explain sampled answers of a Soufflé checkout's tests, and check each proof independently.

python -m tests.souffle.proofs CHECKOUT
"""

import random
import sys
from collections import Counter
from functools import cache

import whydl
from tests.proof_oracle import check_proof
from tests.rule_checker import RuleChecker
from tests.souffle.conformance import cases


def check_model(model, answers_per_relation=3, functors=None):
    """Counts of the proofs accepted, and of those that need what only the engine knows."""
    rng, counts = random.Random(0), Counter()
    checker = RuleChecker(
        model.program, cache(lambda name: [f.values for f in model.answers(name)]), functors
    )
    for name in sorted({rule.head.relation for rule in model.program.rules}):
        answers = model.answers(name)
        for position in rng.sample(range(len(answers)), min(answers_per_relation, len(answers))):
            # As plain text, so that what whydl prints must also parse.
            explanation = model.why(str(answers[position]), limit=3, timeout=2)
            assert explanation.holds, answers[position]
            for support in explanation:
                nodes = support.proof.nodes
                bodies = {n.fact: [tuple(nodes[child].fact for child in n.children)] for n in nodes}
                check_proof([n[:3] for n in nodes], set(support), bodies, explanation.fact)
                try:
                    checker.check(support)
                    counts["accepted"] += 1
                except NotImplementedError:
                    counts["not checkable"] += 1
    return counts


def main(checkout, *names):
    counts = Counter()
    for case in cases(checkout):
        wanted = not names or any(name in case.name for name in names)
        if not (wanted and case.valid and case.suite in ("evaluation", "provenance")):
            continue
        try:
            program = case.load()
            model = whydl.Model(program, case.facts)
            model.evaluate(whydl.Budget(20, 1 << 30), program.relations)
        except (whydl.WhydlError, whydl.Stopped):
            counts["programs refused or stopped"] += 1
            continue
        try:
            counts += check_model(model)
            counts["programs"] += 1
        except Exception as error:
            counts["FAILED"] += 1
            print(f"{case.name}: {error!r}"[:400])
    print(dict(counts))
    return int(counts["FAILED"] > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
