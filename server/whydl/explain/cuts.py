"""What would remove this answer?

Provenance finds cuts with conditions frozen. Where removing facts can change a condition, or take
a functor's value away, only a trial of the real program settles whether the answer is gone. Where
it can make a true condition false, only trying every smaller set proves a cut smallest.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from itertools import combinations

from whydl.base.budget import Budget, Stopped
from whydl.base.graphs import reachable
from whydl.explain.trials import Trials
from whydl.explain.version import Version
from whydl.provenance.cuts.search import FoundCut, find_cut
from whydl.results import Cut

# Trying sets one by one ends after this many evaluations, or as many as derive this many facts.
_MOST_TRIALS = 1000
_MOST_FACTS_TRIED = 2_000_000
# Guesses at a cut have the same allowance of facts, and cost less than reading a large closure.
_MOST_GUESSES = 4


def needs_only_proofs(version: Version, relation: str) -> bool:
    """Whether no removal needs a trial, so that a model with only the fact's proofs will do."""
    rulebook = version.rulebook
    cone = reachable([relation], rulebook.reads)
    return rulebook.is_monotone(relation, cone) and not rulebook.at_risk((), cone)


def find(version: Version, goal: int, only: Collection[str] | None, budget: Budget) -> Cut:
    describer, assumed = version.describer, version.assumed
    evaluation = assumed.database(budget) if assumed else version.evaluation
    circular = assumed.circular(budget) if assumed else frozenset()
    rulebook, (relation, _) = evaluation.rulebook, evaluation.split(goal)
    cone = reachable([relation], rulebook.reads)
    with_inputs = tuple(name for name in cone if evaluation.input_facts(name))
    open_to_removal = {name for name in with_inputs if not only or name in only}
    monotone = rulebook.is_monotone(relation, open_to_removal)
    needs_trials = not monotone or bool(rulebook.at_risk((), open_to_removal))
    trials, goal_codes = Trials(evaluation, relation, budget), evaluation.codes(goal)

    def is_gone(removed: Iterable[int]) -> bool:
        return trials.holds(goal_codes, removed=[*removed, *circular]) is False

    def search(accept: Callable[[Iterable[int]], bool] | None) -> FoundCut:
        def is_removable(fact: int) -> bool:
            return evaluation.split(fact)[0] in open_to_removal

        return find_cut(graph, root, is_removable, budget, accept, guesses)

    budget.check("looking for a cut")
    guesses = min(_MOST_GUESSES, _MOST_FACTS_TRIED // evaluation.size(cone))
    graph, root = (assumed or version.graph).stand_in(goal, budget)
    if not needs_trials:
        found = search(None)
    elif rulebook.can_falsify(relation, open_to_removal):
        found = search(is_gone)
    else:
        # Removing facts can only add rule instances, so no real cut is smaller than this one.
        found = bound = search(None)
        if bound.cut is not None and not is_gone(bound.cut):
            found = search(is_gone)
            if bound.proved and found.cut is not None and len(found.cut) == len(bound.cut):
                found = found._replace(proved=True)
    cut, proved = found.cut, found.proved
    most = min(_MOST_TRIALS, _MOST_FACTS_TRIED // evaluation.size(cone))
    if most and needs_trials and not proved:
        removable = [f for name in sorted(open_to_removal) for f in evaluation.input_facts(name)]
        with suppress(Stopped):
            cut, proved = _try_smaller_sets(cut, removable, is_gone, most)
    # No cut is smaller than one fact. A larger one is smallest only if no other edit is in doubt.
    is_single = cut is not None and len(cut) == 1
    edited = [evaluation.split(f)[0] for f in cut or ()] if is_single else only or rulebook.names
    doubts = trials.doubts(edited, is_single)
    # A trial may also have used a circular fact that no proof in the model does.
    is_in_doubt = doubts or (needs_trials and assumed and assumed.recursion)
    proved = proved and (is_single or not is_in_doubt)
    ordered = (name for name in cone if rulebook.is_order_dependent(name) or name in rulebook.draws)
    return Cut(
        describer.fact(goal),
        True,
        describer.with_every_place(found.essential),
        found.essential_proved,
        None if cut is None else describer.with_every_place(cut),
        proved,
        monotone,
        tuple(only) if only else None,
        with_inputs,
        not open_to_removal.isdisjoint(reachable(ordered, rulebook.reads)),
        doubts,
        assumed.relations if assumed else (),
    )


def _try_smaller_sets(
    cut: frozenset[int] | None,
    removable: Sequence[int],
    is_gone: Callable[[Iterable[int]], bool],
    trials: int,
) -> tuple[frozenset[int] | None, bool]:
    """The best cut known afterwards, and whether every smaller set was tried."""
    for size in range(1, len(removable) + 1 if cut is None else len(cut)):
        for removed in combinations(removable, size):
            if trials == 0:
                return cut, False
            trials -= 1
            if is_gone(removed):
                return frozenset(removed), True
    return cut, True
