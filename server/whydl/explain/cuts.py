"""What would remove this answer?

Provenance finds cuts with every condition held as it is. Where removing facts can change a
condition, only evaluating the real program settles whether the answer is gone, and only trying
every smaller set proves a cut smallest.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from whydl import provenance
from whydl.budget import Budget, Stopped
from whydl.engine.database import Variant
from whydl.engine.dependencies import reachable
from whydl.explain.describing import Describer
from whydl.problems import WhydlError
from whydl.results import Cut

# Trying sets one by one ends after this many evaluations, or as many as derive this many facts.
_MOST_TRIALS = 1000
_MOST_FACTS_TRIED = 2_000_000


def find(describer: Describer, goal: int, only: Collection[str] | None, budget: Budget) -> Cut:
    database = describer.database
    relation, row = database.split(goal)
    cone = reachable([relation], database.reads)
    open_to_removal = {
        name for name in cone if database.tables[name].input_count and (not only or name in only)
    }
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

    budget.check("looking for a cut")
    found = provenance.find_cut(
        describer.graph,
        goal,
        lambda fact: database.split(fact)[0] in open_to_removal,
        budget,
        None if monotone else is_gone,
    )
    cut, proved = found.cut, found.proved
    if not monotone:
        proved = cut is not None and len(cut) == 1
        size = sum(database.tables[name].size for name in cone)
        trials = min(_MOST_TRIALS, _MOST_FACTS_TRIED // size)
        removable = [
            database.fact(name, row)
            for name in sorted(open_to_removal)
            for row in range(database.tables[name].input_count if trials else 0)
        ]
        if trials and not proved:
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
