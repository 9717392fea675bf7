"""Supports at any level: the facts of assumed relations are leaves.

Questions are then about another database: the input and the assumed facts, without the rules of
those. An assumed fact counts only if it has a proof without the goal, so that no reason is
circular. That can fail only inside the goal's own recursion, for a fact of a later round than the
goal, and is decided for each such fact when a search first meets it.
"""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import islice

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.base.hypergraph import Block, Hypergraph, Instance
from whydl.base.interning import Column
from whydl.engine.evaluation import Evaluation
from whydl.engine.hypergraph import Graph
from whydl.engine.matching import with_assumed
from whydl.explain.describer import Describer
from whydl.problems import WhydlError, did_you_mean
from whydl.problems.evaluation import BAD_QUESTION
from whydl.problems.language import UNKNOWN_RELATION
from whydl.problems.project import Setting
from whydl.program.ir.core import Program
from whydl.results import Fact


def matching(globs: Iterable[str], program: Program, goal: str | None) -> tuple[str, ...]:
    """The relations to assume. A glob passes over the `goal`'s, and so does a project's setting."""
    found: set[str] = set()
    for glob in (each for each in globs if each not in ("auto", "none")):
        span = glob.span if isinstance(glob, Setting) else None
        names = [name for name in program.relations if name == glob or fnmatchcase(name, glob)]
        if not names:
            hint = did_you_mean(glob, program.relations)
            message = f"cannot assume {glob}, since it matches no relation{hint}"
            raise WhydlError(UNKNOWN_RELATION.at(span, message))
        if glob == goal and not span:
            message = f"cannot assume {glob}, since the fact asked about would be its own reason"
            raise WhydlError(BAD_QUESTION.at(None, message))
        found.update(names)
    return tuple(sorted(found - {goal}))


class AssumedDescriber(Describer):
    """Marks the derived facts of the assumed `relations`."""

    def __init__(self, evaluation: Evaluation, relations: Collection[str]) -> None:
        super().__init__(evaluation)
        self._assumed = frozenset(relations)

    def uncached_fact(self, number: int) -> Fact:
        fact = super().uncached_fact(number)
        fact.is_assumed = fact.relation in self._assumed and not fact.is_input
        return fact


class AssumedGraph:
    """Implements `Hypergraph` for one `goal`, over the `graph` of the program's own model."""

    def __init__(
        self, evaluation: Evaluation, graph: Graph, relations: tuple[str, ...], goal: int
    ) -> None:
        self.relations = relations
        self._evaluation = evaluation
        self._graph = graph
        self._goal = goal
        self._assumed = frozenset(relations)
        rulebook, (own, _) = evaluation.rulebook, evaluation.split(goal)
        # The relations whose facts may need the goal, or none if no assumed fact can.
        recursion = set(rulebook.stratum(own)).intersection(reachable([own], rulebook.children))
        self.recursion = set() if recursion.isdisjoint(relations) else recursion
        self._database: Evaluation | None = None
        self._circular: frozenset[int] | None = None
        self._exact: Graph | None = None
        # For each claim that was decided, the instance that proves it, or None. See `_decide`.
        self._proofs: dict[int, Instance | None] = {~goal: None}

    def _relation(self, fact: int) -> str:
        return self._evaluation.split(fact)[0]

    def is_assumed(self, fact: int) -> bool:
        return self._relation(fact) in self._assumed

    def round(self, fact: int) -> int:
        return 0 if self.is_assumed(fact) else self._graph.round(fact)

    def holds(self, fact: int) -> bool:
        return self._graph.holds(fact) and bool(self.holding([fact], Budget()))

    def holding(self, facts: Collection[int], budget: Budget) -> set[int]:
        """Those of the model's facts that hold in the other database too."""
        self._decide(facts, budget)
        return set(filter(self._is_proved, facts))

    def instances(self, facts: Sequence[int], budget: Budget) -> list[Sequence[Instance]]:
        derived = [fact for fact in facts if not self.is_assumed(fact)]
        found = dict(zip(derived, self._graph.instances(derived, budget), strict=True))
        doubtful = [fact for fact in found if self._relation(fact) in self.recursion]
        premises = {child for fact in doubtful for each in found[fact] for child in each.body}
        holding = self.holding(premises.union(doubtful), budget)
        for fact in doubtful:
            kept = (each for each in found[fact] if holding.issuperset(each.body))
            # The instance that was found to prove a fact is that of its first proof.
            found[fact] = list(dict.fromkeys([*filter(None, [self._proofs.get(fact)]), *kept]))
        return [found.get(fact, ()) for fact in facts]

    def without_the_goal(self, fact: int) -> Instance | None:
        """An instance that proves the fact without the goal, if its first one may not."""
        found = self._proofs.get(~fact)
        return found and found._replace(body=tuple(~claim for claim in found.body))

    def _is_plain(self, claim: int) -> bool:
        """Whether the fact's first proof settles the claim, by not passing through the goal."""
        fact, round_of = max(claim, ~claim), self._graph.round
        return self._relation(fact) not in self.recursion or (
            round_of(fact) <= round_of(self._goal) and claim != ~self._goal
        )

    def _is_proved(self, claim: int) -> bool:
        return self._proofs[claim] is not None if claim in self._proofs else self._is_plain(claim)

    def _decide(self, claims: Iterable[int], budget: Budget) -> None:
        """Search backward for proofs, trying further instances only where the first ones fail.

        The claim `f` is that a fact holds in the other database, and `~f` that the program derives
        it without the goal. A claim that has no proof once no instance is left has none at all.
        """
        proofs = self._proofs
        wanted = {claim for claim in claims if claim not in proofs and not self._is_plain(claim)}
        unopened, met = sorted(wanted), set(wanted)
        untried: dict[int, Iterator[Instance]] = {}
        # Each instance that is being tried waits for one of its premises.
        waiting: defaultdict[int, list[tuple[int, Instance]]] = defaultdict(list)
        width = 1
        while wanted and (unopened or untried):
            turn = unopened or list(untried)
            untried.update(zip(unopened, self._ways(unopened, budget), strict=True))
            count = 1 if unopened else (width := 2 * width)
            unopened, trying = [], []
            for claim in turn:
                ways = [] if claim in proofs else list(islice(untried[claim], count))
                trying += [(claim, way) for way in ways]
                if len(ways) < count:
                    del untried[claim]
            for claim, way in trying:
                budget.check()
                missing = [premise for premise in way.body if not self._is_proved(premise)]
                if claim in proofs or any(premise in proofs for premise in missing):
                    continue
                if missing:
                    waiting[missing[0]].append((claim, way))
                    unopened += (
                        premise for premise in dict.fromkeys(missing) if premise not in met
                    )
                    met.update(missing)
                else:
                    proofs[claim] = way
                    wanted.discard(claim)
                    trying += waiting.pop(claim, ())
        if wanted:
            proofs.update(dict.fromkeys(met.difference(proofs)))

    def _ways(self, claims: list[int], budget: Budget) -> Iterator[Iterator[Instance]]:
        """For each claim, the instances that would prove it, with claims as their bodies."""
        facts = [max(claim, ~claim) for claim in claims if claim < 0 or not self.is_assumed(claim)]
        found = dict(zip(facts, self._graph.instances(facts, budget), strict=True))
        for claim in claims:
            if claim < 0:
                yield (way._replace(body=tuple(~f for f in way.body)) for way in found[~claim])
            else:
                yield iter([Instance(0, 0, (~claim,))] if self.is_assumed(claim) else found[claim])

    def circular(self, budget: Budget) -> frozenset[int]:
        """The assumed facts below the goal that have no proof without it."""
        if self._circular is None:
            layer, seen = [self._goal], {self._goal}
            while layer := [f for f in layer if self._relation(f) in self.recursion]:
                derived = [fact for fact in layer if not self.is_assumed(fact)]
                ways = (way for own in self._graph.instances(derived, budget) for way in own)
                layer = sorted({fact for way in ways for fact in way.body} - seen)
                seen.update(layer)
            leaves = set(filter(self.is_assumed, seen))
            self._circular = frozenset(leaves - self.holding(leaves, budget))
        return self._circular

    def database(self, budget: Budget) -> Evaluation:
        """The other database as the engine has it, but still with the `circular` facts."""
        if self._database is None:
            model, own = self._evaluation, self._relation(self._goal)
            below = model.rulebook.children
            # A finished run has read only what proofs have needed so far.
            model.require(
                reachable([own], lambda n: () if n in self._assumed else below(n)), budget
            )
            self._graph.find_leaves(own, budget, self._assumed)
            self._database = with_assumed(model, self._assumed.intersection(model.tables), budget)
        return self._database

    def only(self, inputs: Collection[int], goal: int, budget: Budget) -> Graph:
        return Graph(self.database(budget)).only(self.holding(inputs, budget), goal, budget)

    def without(self, inputs: Collection[int], goal: int, budget: Budget) -> Graph:
        return Graph(self.database(budget)).without({*inputs, *self.circular(budget)}, goal, budget)

    def _evaluated(self, budget: Budget) -> Graph:
        self._exact = self._exact or self.without((), self._goal, budget)
        return self._exact

    def depths(self, facts: Sequence[int], budget: Budget) -> list[int]:
        return self._evaluated(budget).depths(facts, budget)

    def blocks(self, facts: Column, most: int, budget: Budget) -> list[Block] | None:
        return self._evaluated(budget).blocks(facts, most, budget)

    def for_several_goals(self) -> "AssumedGraph":
        """The graph in which every assumed fact counts, even if it rests on a goal."""
        graph = AssumedGraph(self._evaluation, self._graph, self.relations, self._goal)
        graph.recursion = set()
        return graph

    def for_non_recursive_trees(self) -> "AssumedGraph":
        graph = copy.copy(self)
        graph._graph = self._graph.for_non_recursive_trees()
        return graph

    def has_stand_in(self, goal: int) -> bool:
        return self._graph.has_stand_in(goal)

    def stand_in(self, goal: int, budget: Budget) -> tuple[Hypergraph, int]:
        return (
            self._evaluated(budget).stand_in(goal, budget)
            if self.has_stand_in(goal)
            else (self, goal)
        )
