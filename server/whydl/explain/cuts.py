"""What would remove this answer?

Provenance finds cuts with every condition held as it is. Where removing facts can change a
condition, only evaluating the real program settles whether the answer is gone. Where it can make a
true condition false, only trying every smaller set proves a cut smallest.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from whydl import provenance
from whydl.base.budget import Budget, Stopped
from whydl.engine.evaluation import Database, Variant
from whydl.explain.describer import Describer
from whydl.problems import WhydlError
from whydl.program.ir import visit
from whydl.program.ir.core import Aggregate
from whydl.program.ir.dependencies import reachable
from whydl.results import Cut

# Trying sets one by one ends after this many evaluations, or as many as derive this many facts.
_MOST_TRIALS = 1000
_MOST_FACTS_TRIED = 2_000_000


def find(describer: Describer, goal: int, only: Collection[str] | None, budget: Budget) -> Cut:
    database = describer.database
    relation, row = database.split(goal)
    cone = reachable([relation], database.reads)
    with_inputs = tuple(name for name in cone if database.tables[name].input_count)
    open_to_removal = {name for name in with_inputs if not only or name in only}
    monotone = open_to_removal.isdisjoint(database.conditioning(relation))
    goal_columns = database.tables[relation].take(np.array([row]))

    def is_gone(removed: Iterable[int]) -> bool:
        variant = Variant(database, (), removed)
        try:
            variant.require([relation], budget)
        except WhydlError:
            # Without these facts some functor has no value, so there is no model to judge by.
            return False
        return bool(variant.tables[relation].locate(goal_columns, 1)[0] < 0)

    def search(accept: Callable[[Iterable[int]], bool] | None) -> provenance.FoundCut:
        def is_removable(fact: int) -> bool:
            return database.split(fact)[0] in open_to_removal

        return provenance.find_cut(describer.graph, goal, is_removable, budget, accept)

    budget.check("looking for a cut")
    if monotone:
        found = search(None)
    elif _can_falsify_a_condition(database, relation, open_to_removal):
        found = search(is_gone)
    else:
        # Removing facts can only add rule instances, so no real cut is smaller than this one.
        found = bound = search(None)
        if bound.cut is not None and not is_gone(bound.cut):
            found = search(is_gone)
            if bound.proved and found.cut is not None and len(found.cut) == len(bound.cut):
                found = found._replace(proved=True)
    cut, proved = found.cut, found.proved
    trials = min(_MOST_TRIALS, _MOST_FACTS_TRIED // sum(database.tables[n].size for n in cone))
    if trials and not (monotone or proved):
        removable = [
            database.fact(name, row)
            for name in sorted(open_to_removal)
            for row in range(database.tables[name].input_count)
        ]
        with suppress(Stopped):
            cut, proved = _try_smaller_sets(cut, removable, is_gone, trials)
    return Cut(
        describer.fact(goal),
        True,
        describer.facts(found.essential),
        found.essential_proved,
        None if cut is None else describer.facts(cut),
        proved,
        monotone,
        tuple(only) if only else None,
        with_inputs,
    )


def _can_falsify_a_condition(database: Database, relation: str, removable: set[str]) -> bool:
    """It takes an aggregate over removable facts, or a negation of what their removal can add."""
    for name in reachable([relation], database.children):
        for number in database.rules_of[name]:
            for atom, within in visit.atoms(database.rules[number].body):
                if isinstance(within, Aggregate):
                    if removable.intersection(reachable([atom.relation], database.reads)):
                        return True
                elif within and removable & database.conditioning(atom.relation):
                    return True
    return False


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
