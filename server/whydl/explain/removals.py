"""What `cut` and `blame` share: the answers to end, the facts that may go, and trials of that."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.base.hypergraph import Hypergraph
from whydl.base.interning import Column
from whydl.engine.evaluation import Evaluation
from whydl.engine.hypergraph import WalkGraph
from whydl.engine.matching import Matcher
from whydl.explain.trials import Trials
from whydl.explain.version import Version
from whydl.program.ir.core import Atom
from whydl.results import Fact

# Trying sets one by one ends after this many evaluations, or as many as derive this many facts.
_MOST_TRIALS = 1000
_MOST_FACTS_TRIED = 2_000_000


class Goals(NamedTuple):
    """The `numbers` of some facts of one relation. `asked` is the one fact, or the question.

    If they are the answers of an `atom`, then an edit that ends them must not give it others.
    """

    version: Version
    asked: Fact
    numbers: Sequence[int]
    atom: Atom | None = None


def needs_only_proofs(version: Version, relation: str) -> bool:
    """Whether no removal needs a trial, so that a model with only the fact's proofs will do."""
    rulebook = version.rulebook
    cone = reachable([relation], rulebook.reads)
    return rulebook.is_monotone(relation, cone) and not rulebook.at_risk((), cone)


class Removals:
    """Facts may be removed from the `open` relations. With several goals, none is circular."""

    def __init__(self, goals: Goals, only: Collection[str], budget: Budget) -> None:
        self.goals, self._budget = goals, budget
        version, assumed = goals.version, goals.version.assumed
        if assumed and len(goals.numbers) > 1:
            assumed = assumed.for_several_goals()
        self._graph = assumed or version.graph
        self.evaluation = evaluation = assumed.database(budget) if assumed else version.evaluation
        self._circular = assumed.circular(budget) if assumed else frozenset()
        self.rulebook, (self.relation, _) = evaluation.rulebook, evaluation.split(goals.numbers[0])
        # A trial keeps the rows of an opaque relation, so nothing below it can end a goal.
        opaque, reads = evaluation.obstacles.opaque, self.rulebook.reads
        self.cone = reachable([self.relation], lambda name: () if name in opaque else reads(name))
        self.with_inputs = tuple(
            name for name in self.cone if name not in opaque and evaluation.input_facts(name)
        )
        self.open = {name for name in self.with_inputs if not only or name in only}
        self.trials = Trials(evaluation, self.relation, budget)
        self.most_trials = min(_MOST_TRIALS, _MOST_FACTS_TRIED // evaluation.size(self.cone))
        rows = np.array(goals.numbers) - evaluation.fact(self.relation, 0)
        self._columns = evaluation.derived[self.relation].take(rows)

    def is_open(self, fact: int) -> bool:
        return self.evaluation.split(fact)[0] in self.open

    def needs_trials(self, relations: Collection[str]) -> bool:
        """Whether removing their facts can change a condition, or take a functor's value away."""
        is_monotone = self.rulebook.is_monotone(self.relation, relations)
        return not is_monotone or bool(self.rulebook.at_risk((), relations))

    def closure(self) -> tuple[Hypergraph, Sequence[int]]:
        """The graph to search, and what stands for each goal in it."""
        numbers = self.goals.numbers
        graph, _ = self._graph.stand_in(numbers[0], self._budget)
        return graph, list(map(graph.node, numbers)) if isinstance(graph, WalkGraph) else numbers

    def lost(self, removed: Iterable[int]) -> list[int] | None:
        """The goals that a removal ends, or None if its trial fails or is given up."""
        lost: list[int] = []

        def are_all_left(model: Evaluation) -> bool:
            lost.extend(np.array(self.goals.numbers)[self._rows_in(model) < 0].tolist())
            return not lost

        holds = self.trials.holds(are_all_left, (), [*removed, *self._circular])
        return None if holds is None else lost

    def ends_all(self, removed: Iterable[int]) -> bool:
        def is_any_left(model: Evaluation) -> bool:
            if self.goals.atom:
                return len(Matcher(model).select(self.goals.atom, self._budget)) > 0
            return bool((self._rows_in(model) >= 0).any())

        return self.trials.holds(is_any_left, (), [*removed, *self._circular]) is False

    def _rows_in(self, model: Evaluation) -> Column:
        return model.tables[self.relation].locate(self._columns, len(self.goals.numbers))
