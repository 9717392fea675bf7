"""Checking a cut or a repair as a cold run on the changed input would."""

from collections.abc import Collection, Sequence
from functools import cached_property
from math import inf

from whydl.base.budget import Budget, Stopped
from whydl.engine.evaluation import Evaluation, Ground, TooManyFacts
from whydl.engine.matching import Matcher
from whydl.problems import WhydlError

# A change can make a recursion endless, so a trial is given up when a relation has this many facts
# more than ten times the largest so far. Counting to that takes about a second.
_SPARE_FACTS = 200_000


class _Meter(Budget):
    """A budget that also counts its checks, which measure the engine's work without a clock."""

    def __init__(self, budget: Budget) -> None:
        super().__init__(max_memory=budget.max_memory)
        self._budget = budget
        self.deadline = budget.deadline
        self.work = 0
        self.most_work = inf

    def is_spent(self) -> bool:
        return self._budget.is_spent()

    def check(self, activity: str | None = None) -> None:
        self._budget.check(activity)
        self.work += 1
        if self.work > self.most_work:
            raise Stopped("effort")


class Trials:
    """Evaluates changed inputs, to see whether a fact of `relation` holds there.

    `is_wanted` says whether the changes are meant to make it hold, or to end it.
    """

    def __init__(
        self, evaluation: Evaluation, relation: str, budget: Budget, is_wanted: bool = False
    ) -> None:
        self._is_wanted = is_wanted
        self._evaluation = evaluation
        self._relation = relation
        self._budget, self._meter = budget, _Meter(budget)
        self._ceiling = _SPARE_FACTS + 10 * max(t.size for t in evaluation.derived.values())
        # Whether some trial was given up, so that its outcome is not known.
        self.gave_up = False
        # The relations that cannot be evaluated even on the unchanged input.
        self._already_broken: set[str] = set()
        self._last: tuple[object, Evaluation] | None = None

    @property
    def work(self) -> int:
        """The steps of the engine since the first `allow`. One takes about 50 microseconds."""
        return self._meter.work

    def allow(self, work: int) -> None:
        """Give up any trial that is unfinished after this much more work."""
        self._budget, self._meter.most_work = self._meter, self.work + work

    def holds(
        self,
        pattern: Sequence[int | None],
        added: Collection[Ground] = (),
        removed: Collection[int] = (),
        premises: Collection[int] | None = None,
    ) -> bool | None:
        """Whether some fact matches after the change, or None if the program then has no model.

        That is so if a functor loses its value anywhere, as `whydl run` would find. `premises` are
        facts that hold, and from which the fact is expected to follow once `added` is.
        """
        evaluation, rulebook, relation = self._evaluation, self._evaluation.rulebook, self._relation
        grown, shrunk = {name for name, _ in added}, {evaluation.split(f)[0] for f in removed}
        at_risk = [n for n in rulebook.at_risk(grown, shrunk) if n not in self._already_broken]
        if (
            premises is not None
            and not removed
            and not at_risk
            and rulebook.is_monotone(relation, grown)
        ):
            # What these few facts derive, the whole input does too.
            trial = evaluation.evaluate(added, (), premises, "frozen", self._ceiling)
        else:
            trial = self._changed(added, removed)
        if not self._evaluates(trial, relation):
            return None
        holds = Matcher(trial).first_fact(relation, tuple(pattern)) is not None
        # The rest of the program matters only if the change has had its effect.
        for name in at_risk if holds == self._is_wanted else ():
            if not self._evaluates(trial, name):
                if self._evaluates(self._unchanged, name) or self.work > self._meter.most_work:
                    return None
                self._already_broken.add(name)
        return holds

    def model(self, added: Collection[Ground], removed: Collection[int]) -> Evaluation | None:
        """The facts after the change, as far as `relation` depends on them, if it has any."""
        trial = self._changed(added, removed)
        return trial if self._evaluates(trial, self._relation) else None

    def _changed(self, added: Collection[Ground], removed: Collection[int]) -> Evaluation:
        change = frozenset(added), frozenset(removed)
        if self._last is None or self._last[0] != change:
            trial = self._evaluation.continued(sorted(added), removed, self._ceiling)
            self._last = change, trial
        return self._last[1]

    @cached_property
    def _unchanged(self) -> Evaluation:
        """The model again, with a ceiling for the relations that no question has needed."""
        return self._evaluation.evaluate(ceiling=self._ceiling)

    def _evaluates(self, evaluation: Evaluation, relation: str) -> bool:
        try:
            evaluation.require([relation], self._budget)
        except TooManyFacts:
            self.gave_up = True
            return False
        except Stopped as stopped:
            if stopped.reason != "effort":
                raise
            self.gave_up, self._last = True, None
            return False
        except WhydlError:
            return False
        return True
