"""Evaluating a program with an edit, as a cold run on the edited program would.

Cuts, repairs, `uses` and `diff` all ask this of a `Trial`. It has three outcomes: a model, a
failure of the edited program, or a `Doubt` that says why it cannot tell.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property
from math import inf

from whydl.base.budget import Budget, Stopped
from whydl.base.graphs import reachable
from whydl.engine.evaluation import Evaluation, Ground, TooManyFacts
from whydl.engine.matching import Matcher
from whydl.problems import Problem, WhydlError
from whydl.program.ir.dependencies import dependency_graph
from whydl.results.doubts import Doubt

# A trial is given up when a relation has this many facts more than ten times the largest so far.
# Each takes about a second: an endless recursion may add one fact a round, and a join adds many.
_SPARE_FACTS_IF_ENDLESS = 200_000
_SPARE_FACTS = 2_000_000


def ceiling_over(*evaluations: Evaluation) -> int:
    """The size of a relation at which a trial on these models is given up."""
    sizes = (table.size for each in evaluations for table in each.derived.values())
    may_be_endless = any(each.rulebook.at_risk(each.rulebook.names, ()) for each in evaluations)
    spare = _SPARE_FACTS_IF_ENDLESS if may_be_endless else _SPARE_FACTS
    return spare + 10 * max(sizes, default=0)


class Trial:
    """The model `base` with some facts added and removed, evaluated as far as it is asked for.

    For edits of rules, `base` is a `Rewritten`. With `premises`, those facts stand in for the whole
    input and conditions are frozen, which is quicker and can only confirm that a fact follows.
    """

    def __init__(
        self,
        base: Evaluation,
        ceiling: int,
        added: Collection[Ground] = (),
        removed: Collection[int] = (),
        premises: Collection[int] | None = None,
    ) -> None:
        if premises is None:
            self.model = base.continued(added, removed, ceiling)
        else:
            self.model = base.evaluate(added, removed, premises, "frozen", ceiling)
        self._ceiling = ceiling
        # After `evaluates` has said no, exactly one of these says why.
        self.failure: Problem | None = None
        self.doubt: Doubt | None = None

    def evaluates(self, relations: Sequence[str], budget: Budget) -> bool:
        """Whether `model` now has these relations. The caller's own limits raise `Stopped`."""
        self.failure = self.doubt = None
        try:
            self.model.require(relations, budget)
        except TooManyFacts as large:
            self.doubt = Doubt("too-large", self._written(large.stratum), self._ceiling)
        except Stopped as stopped:
            if stopped.reason != "effort":
                raise
            self.doubt = Doubt("effort", self._written(relations))
        except WhydlError as error:
            self.failure = error.problems[0]
        return not (self.failure or self.doubt)

    def _written(self, relations: Iterable[str]) -> tuple[str, ...]:
        """The names to show. A query of several literals is a relation only inside the engine."""
        declared = tuple(name for name in relations if name in self.model.program.relations)
        return declared or ("the query",)


class GivenRelations:
    """Which given relations an edit reaches, of those that the `asked` relations depend on.

    A trial keeps the rows of a given relation as they are, so it cannot see through one. This goes
    by the rules as written, in all the `versions`.
    """

    def __init__(self, asked: Iterable[str], *versions: Evaluation) -> None:
        given = {name for each in versions for name in each.obstacles.fixed}
        programs = [each.program for each in versions if given]
        rules = (rule for each in programs for rule in (*each.rules, *each.subsumptions))
        reads = dependency_graph((), rules)
        roots = reachable(asked, lambda name: _evaluated_reads(name, versions)) if given else ()
        cone = reachable(roots, lambda name: reads.get(name, ()))
        self._given = given.intersection(cone)
        self._readers: defaultdict[str, list[str]] = defaultdict(list)
        for reader in cone:
            for name in reads.get(reader, ()):
                self._readers[name].append(reader)
        # The given relations, and all that their rules depend on.
        self.behind = list(reachable(sorted(self._given), lambda name: reads.get(name, ())))

    def doubts(self, facts_of: Iterable[str], rules_of: Iterable[str] = ()) -> tuple[Doubt, ...]:
        """For edits of the facts of some relations and the rules of others. Nearest come first."""
        readers = (reader for name in sorted(facts_of) for reader in self._readers[name])
        reached = reachable([*sorted(rules_of), *readers], self._readers.__getitem__)
        given = tuple(name for name in reached if name in self._given)
        return (Doubt("given", given),) if given else ()


def _evaluated_reads(relation: str, versions: Iterable[Evaluation]) -> Iterable[str]:
    """These include the reads of the engine's own relations, such as that of a long query."""
    rulebooks = (each.rulebook for each in versions if relation in each.rulebook.relations)
    return (name for rulebook in rulebooks for name in rulebook.reads(relation))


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
    """The trials of a search for edits that make a fact of `relation` hold, or that end it.

    `is_wanted` says which of the two the search is after.
    """

    def __init__(
        self, evaluation: Evaluation, relation: str, budget: Budget, is_wanted: bool = False
    ) -> None:
        self._is_wanted = is_wanted
        self._evaluation = evaluation
        self._relation = relation
        self._budget, self._meter = budget, _Meter(budget)
        self._ceiling = ceiling_over(evaluation)
        # Why the first trial that was given up was given up.
        self.gave_up: Doubt | None = None
        # The relations that cannot be evaluated even on the unchanged input.
        self._already_broken: set[str] = set()
        self._last: tuple[object, Trial] | None = None

    @property
    def work(self) -> int:
        """The steps of the engine since the first `allow`. One takes about 50 microseconds."""
        return self._meter.work

    def allow(self, work: int) -> None:
        """Give up any trial that is unfinished after this much more work."""
        self._budget, self._meter.most_work = self._meter, self.work + work

    def holds(
        self,
        pattern: Sequence[int | None] | Callable[[Evaluation], bool],
        added: Collection[Ground] = (),
        removed: Collection[int] = (),
        premises: Collection[int] | None = None,
    ) -> bool | None:
        """Whether some fact matches after the edit, or None if the trial fails or is given up.

        In place of a pattern, a function may say that of the trial's model.

        It fails if a functor loses its value anywhere, as `whydl run` would find. `premises` are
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
            trial = Trial(evaluation, self._ceiling, added, premises=premises)
        else:
            trial = self._trial(added, removed)
        if not self._evaluates(trial, relation):
            return None
        if callable(pattern):
            holds = pattern(trial.model)
        else:
            holds = Matcher(trial.model).first_fact(relation, tuple(pattern)) is not None
        # The rest of the program matters only if the edit has had its effect.
        for name in at_risk if holds == self._is_wanted else ():
            if not self._evaluates(trial, name):
                if self._evaluates(self._unchanged, name) or self.work > self._meter.most_work:
                    return None
                self._already_broken.add(name)
        return holds

    def model(self, added: Collection[Ground], removed: Collection[int]) -> Evaluation | None:
        """The facts after the edit, as far as `relation` depends on them, if it has any."""
        trial = self._trial(added, removed)
        return trial.model if self._evaluates(trial, self._relation) else None

    def doubts(self, edited: Iterable[str], is_settled: bool) -> tuple[Doubt, ...]:
        """What to pass on with a result about edits to the facts of the `edited` relations.

        A trial that was given up does not bear on a result that `is_settled` without it.
        """
        gave_up = [self.gave_up] if self.gave_up and not is_settled else []
        return *GivenRelations([self._relation], self._evaluation).doubts(edited), *gave_up

    def _trial(self, added: Collection[Ground], removed: Collection[int]) -> Trial:
        edit = frozenset(added), frozenset(removed)
        if self._last is None or self._last[0] != edit:
            self._last = edit, Trial(self._evaluation, self._ceiling, sorted(added), removed)
        return self._last[1]

    @cached_property
    def _unchanged(self) -> Trial:
        """The model again, with a ceiling for the relations that no question has needed."""
        return Trial(self._evaluation, self._ceiling)

    def _evaluates(self, trial: Trial, relation: str) -> bool:
        if trial.evaluates([relation], self._budget):
            return True
        if trial.doubt:
            self.gave_up = self.gave_up or trial.doubt
            if trial.doubt.reason == "effort":
                self._last = None
        return False
