"""Finding a set of edits that changes an answer, and from which none can be left out.

The search is by progression (Marques-Silva, Janota and Belov, 2013): the shortest start of the list
that changes the answer ends in an edit that is needed. With the likeliest edits first, a cause of
one edit takes one trial. Each trial evaluates the old version with just those edits.

A cause of n edits takes at least n trials, each of n edits. So with no time limit the search gives
up after a fixed effort without progress, and gives the fewest edits that it has seen suffice.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from whydl.base.budget import Budget
from whydl.engine.matching import OLD, Edit, Pairing, Rewritten
from whydl.explain.trials import Trial, ceiling_over
from whydl.problems import WhydlError
from whydl.program.ir.core import Query
from whydl.results import Doubt

# Putting more removed facts than this back, one by one, costs more than it saves.
_MOST_RESTORED = 10_000
# A trial's effort is its number of edits, plus this for its fixed cost. The limit proves a cause of
# about 80 edits, in about half a second where evaluation is quick.
_EFFORT_PER_TRIAL = 20
_MOST_EFFORT = 20_000
# Whatever they cost, it makes this many trials: a binary search among 10,000 edits, and a few more.
_FEWEST_TRIALS = 20


class Goal(NamedTuple):
    """An answer to a query, in the old version's codes, that was either added or removed."""

    query: Query
    codes: tuple[int, ...]
    is_added: bool


class _OutOfEffort(Exception):
    pass


def small_cause(
    candidates: Sequence[int],
    changes: Callable[[Collection[int]], bool],
    is_monotone: bool,
    is_bounded: bool,
) -> tuple[list[int] | None, bool]:
    """What `minimal` gives and True or, if it `is_bounded` and gave up, some cause and False."""
    best: Collection[int] = ()
    effort = trials = 0

    def tried(edits: Collection[int]) -> bool:
        nonlocal best, effort, trials
        if is_bounded and best and effort > _MOST_EFFORT and trials >= _FEWEST_TRIALS:
            raise _OutOfEffort
        effort, trials = effort + len(edits) + _EFFORT_PER_TRIAL, trials + 1
        if (suffices := changes(edits)) and (not best or len(edits) < len(best)):
            # Progress is the first cause, and then one with at most three quarters of the edits.
            if not best or 4 * len(edits) <= 3 * len(best):
                effort = trials = 0
            best = edits
        return suffices

    try:
        return minimal(candidates, tried, is_monotone), True
    except _OutOfEffort:
        return sorted(best), False


def minimal(
    candidates: Sequence[int], changes: Callable[[Collection[int]], bool], is_monotone: bool
) -> list[int] | None:
    """None if not even all the candidates make the change. With no edits, nothing changes."""
    kept: list[int] = []
    rest, is_dense = list(candidates), False

    def suffices(length: int) -> bool:
        return changes([*kept, *rest[:length]])

    while not (kept and changes(kept)):
        short, long = 0, min(1, len(rest))
        # Where the last edit was needed, as all are for a count, the one before it probably is too.
        if is_dense and len(rest) > 1 and not suffices(len(rest) - 1):
            short, long = len(rest) - 1, len(rest)
        while not suffices(long):
            if long == len(rest):
                return None
            short, long = long, min(2 * long, len(rest))
        last = short + bisect_left(range(short + 1, long), True, key=suffices)
        kept.append(rest[last])
        is_dense = last == len(rest) - 1
        del rest[last:]
    # Under a negation, an edit may have been needed only to undo one that has been dropped since.
    while not is_monotone:
        fewer = ([edit for edit in kept if edit != spare] for spare in kept)
        if (enough := next(filter(changes, fewer), None)) is None:
            break
        kept = enough
    return sorted(kept)


class EditTrials:
    """Evaluates the old version with some of the `edits`. One trial serves all the `goals`."""

    def __init__(
        self, pairing: Pairing, edits: Sequence[Edit], goals: Sequence[Goal], budget: Budget
    ) -> None:
        self._pairing = pairing
        self._old = pairing.evaluations[OLD]
        self._edits = edits
        self._goals = goals
        self._budget = budget
        self._ceiling = ceiling_over(*pairing.evaluations)
        self._outcomes: dict[tuple[frozenset[int], int], bool] = {}
        self._removed = {f.number: f.row for e in edits if not e.rewrites for f in e.removed_facts}
        self._floor: Trial | None = None
        # Why the first trial that was given up was given up.
        self.gave_up: Doubt | None = None
        self._rewritten = lru_cache(maxsize=2)(self._rewrite)

    def changes(self, goal: int, is_monotone: bool, edits: Collection[int]) -> bool:
        """Whether the edits change the answer. A trial that fails or is given up counts as no."""
        chosen = frozenset(edits)
        if chosen and (chosen, goal) not in self._outcomes:
            self._outcomes[chosen, goal] = False
            try:
                trial = self._trial(chosen, self._goals[goal].query, is_monotone)
                asked = trial.model.atom_of(self._goals[goal].query).relation
            except WhydlError:  # These edits of the rules, without the others, make no program.
                return False
            if not trial.evaluates([asked], self._budget):
                self.gave_up = self.gave_up or trial.doubt
                return False
            for number, (query, codes, is_added) in enumerate(self._goals):
                if query.rule and query is not self._goals[goal].query:
                    continue
                relation = trial.model.rulebook.atom_of(query).relation
                if relation in trial.model.tables:
                    holds = trial.model.number(relation, codes) is not None
                    self._outcomes[chosen, number] = holds == is_added
        return self._outcomes.get((chosen, goal), False)

    def _trial(self, chosen: frozenset[int], query: Query, is_monotone: bool) -> Trial:
        old, edits = self._old, [self._edits[number] for number in sorted(chosen)]
        added = [fact.row for edit in edits for fact in edit.added_facts]
        removed = {fact.number for edit in edits for fact in edit.removed_facts}
        if is_monotone and removed and 1 < len(self._removed) <= _MOST_RESTORED:
            # Removing a fact takes a new evaluation, while adding one goes on from the fixpoint.
            # So all removed facts go once, and each trial puts back those that it keeps.
            self._floor = self._floor or Trial(old, self._ceiling, removed=self._removed)
            if self._floor.evaluates([old.atom_of(query).relation], self._budget):
                added += [row for fact, row in self._removed.items() if fact not in removed]
                return Trial(self._floor.model, self._ceiling, added)
        rewriting = frozenset(number for number in chosen if self._edits[number].rewrites)
        named = {*(name for name, _ in added), *(() if query.rule else [query.atom.relation])}
        if not rewriting and named <= old.program.relations.keys():
            return Trial(old, self._ceiling, added, removed)
        base = self._rewritten(rewriting)
        return Trial(base, self._ceiling, [*added, *base.added], removed | base.removed)

    def _rewrite(self, edits: frozenset[int]) -> Rewritten:
        return Rewritten(self._pairing, [self._edits[at] for at in sorted(edits)], self._budget)
