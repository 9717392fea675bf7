"""The level of `--assume auto`: a support stops at the facts that the page folds as lemmas."""

from collections.abc import Callable
from itertools import islice

from whydl.base.budget import Budget
from whydl.explain.version import Version
from whydl.render.brief.folded_trees import Reasons
from whydl.render.brief.folding import FEW_FACTS, nearest_first
from whydl.results import Proof


def lemma_relations(version: Version, goal: int, budget: Budget) -> tuple[str, ...]:
    """The relations to assume, which are none if the goal's first support is small.

    Other supports go through other rules of the relations that the page opens. The page would fold
    the premises of those rules too, so they are among the result.
    """
    proof, rulebook = version.first_proof(goal, budget), version.rulebook
    source = proof.source
    # To count the facts below the folds of a large run, their files would have to be read.
    run = version.evaluation.obstacles.results
    if not (run and run.is_large) and _has_few_facts(proof, lambda index: True):
        return ()
    folding = Reasons(budget=budget).folding(proof)
    shown = folding.open.union(*(run.nodes for run in folding.runs.values()))
    opened = set(map(source.relation, shown))
    # A relation that is folded in one place and open in another is assumed only if it must be.
    if not _has_few_facts(proof, lambda index: source.relation(index) in opened):
        folded = (index for index in folding.folds() if index not in folding.runs)
        opened -= set(map(source.relation, folded)) - {source.relation(proof.root)}
    premises = {name for each in opened for name in rulebook.children(each)}
    return tuple(sorted(name for name in premises - opened if rulebook.rules_of[name]))


def _has_few_facts(proof: Proof, is_open: Callable[[int], bool]) -> bool:
    """Whether the proof has few leaves, when it is cut at the nodes that are not open."""
    source = proof.source
    nodes = nearest_first(proof.root, lambda n: source.children(n) if is_open(n) else ())
    leaves = (index for index in nodes if not is_open(index) or source.rule(index) is None)
    return next(islice(leaves, FEW_FACTS, None), None) is None
