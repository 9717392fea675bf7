"""Proofs through the facts of a finished run, which come with no rounds.

A fact's instances are found by joining backward, as in any model. Outside a recursion any of them
can start a proof. Inside one, a fact is *settled* by an instance whose premises in that recursion
are settled already, so the first proofs have no cycle. The search for such an instance goes breadth
first. Once it has cost about as much as evaluating the stratum would, that is done instead.

A fact that nothing settles is a leaf, and `Evaluation.leaves` says why.
"""

import os
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.base.hypergraph import Block, Instance
from whydl.base.interning import Column
from whydl.engine.equivalence.pair_instances import Generated
from whydl.engine.evaluation import ROW_MASK, Evaluation
from whydl.engine.hypergraph import Graph
from whydl.engine.join.rule_instances import BackwardRule, Derivations
from whydl.engine.stored.reading_order import ReadingOrder
from whydl.engine.stored.rounds import Rounds
from whydl.engine.stored.run import StoredEvaluation
from whydl.program.ir.dependencies import atoms
from whydl.program.transform.unchecked import results_of

# The effort of a search is counted in instances, each of which takes a few microseconds. The joins
# of one layer take as long as this many, and evaluating takes one for so many bytes of the files.
_EFFORT_OF_A_LAYER = 50
_BYTES_PER_EFFORT = 64
_SPARE_EFFORT = 20_000


class StoredGraph(Graph):
    """Here a fact's round is comparable only with those of its own stratum."""

    def __init__(self, model: Evaluation) -> None:
        assert isinstance(model, StoredEvaluation)
        super().__init__(model)
        self._model = model
        self._order = ReadingOrder(model)
        # For each settled fact its first instance, or None at a leaf, and its round.
        self._firsts: dict[int, Instance | None] = {}
        self._ranks: dict[int, int] = {}
        # The rounds of the relations whose strata were evaluated, by row.
        self._rounds: dict[str, Column] = {}
        self._evaluator = Rounds(model)
        self._spent: Counter[tuple[str, ...]] = Counter()
        self._partial: dict[int, BackwardRule] = {}

    def _has_no_round(self, fact: int) -> bool:
        return not self._model.is_input(fact) and self._model.has_stored_peer(self._relation(fact))

    def round(self, fact: int) -> int:
        if not self._has_no_round(fact):
            return super().round(fact)
        if self._rank(fact) is None:
            self._settle([fact], self._model.run.budget)
        return self._rank(fact) or 0

    def first(self, fact: int, budget: Budget) -> Instance | None:
        if not self._has_no_round(fact):
            return super().first(fact, budget)
        self._settle([fact], budget)
        return self._firsts[fact]

    def instances(self, facts: Sequence[int], budget: Budget) -> list[Sequence[Instance]]:
        found = super().instances(facts, budget)
        self._settle(facts, budget)
        for place, fact in enumerate(facts):
            if fact in self._firsts:
                first = self._firsts[fact]
                found[place] = Generated(partial(_led_by, first, found[place])) if first else ()
        return found

    def blocks(self, facts: Column, most: int, budget: Budget) -> list[Block] | None:
        self._settle(facts.tolist(), budget)
        return super().blocks(facts, most, budget)

    def _search(self, relation: str, facts: Column, budget: Budget) -> Derivations:
        search = super()._search(relation, facts, budget)
        return search._replace(rules=[r for r in search.rules if self._order.may_match(r, search)])

    def _rank(self, fact: int) -> int | None:
        """The round of a fact, if that is known yet."""
        if fact in self._ranks or self._model.is_input(fact):
            return self._ranks.get(fact, 0)
        rounds = self._rounds.get(self._relation(fact))
        return None if rounds is None else rounds.item(fact & ROW_MASK) or None

    def _settle(self, facts: Iterable[int], budget: Budget) -> None:
        self._model.run.budget = budget
        by_stratum: defaultdict[tuple[str, ...], list[int]] = defaultdict(list)
        for fact in facts:
            if fact not in self._firsts and self._has_no_round(fact):
                by_stratum[self._rulebook.stratum(self._relation(fact))].append(fact)
        for stratum, goals in by_stratum.items():
            if not _Search(self, stratum, budget).settles(goals):
                self._evaluate(stratum, budget)
                _Search(self, stratum, budget).settles(goals)

    def _is_too_costly(self, stratum: tuple[str, ...], effort: int) -> bool:
        self._spent[stratum] += effort
        if self._spent[stratum] <= _SPARE_EFFORT or stratum[0] in self._rounds:
            return False
        return self._spent[stratum] > sum(map(self._order.size, stratum)) // _BYTES_PER_EFFORT

    def _evaluate(self, stratum: tuple[str, ...], budget: Budget) -> None:
        """Its rounds come after those that searches have given, so that both kinds can be mixed."""
        if stratum[0] not in self._rounds:
            later = max(self._ranks.values(), default=0)
            for name, rounds in self._evaluator.of(stratum, budget).items():
                self._rounds[name] = np.where(rounds > 0, rounds + later, 0)

    def _exits(self, facts: Sequence[int], budget: Budget) -> Iterator[tuple[int, Instance]]:
        """Instances of rules that are not recursive, found by reading as few files as may be."""
        rulebook = self._rulebook
        for relation, left in self._by_relation(
            f for f in facts if f not in self._instances
        ).items():
            stratum = rulebook.stratum(relation)
            for number in self._order.rules(relation) if self._order.has_unread(relation) else ():
                if left and all(a.relation not in stratum for a in atoms(rulebook.rules[number])):
                    search = Graph._search(self, relation, np.array(left), budget)
                    rule = next(each for each in search.rules if each.number == number)
                    if self._order.may_match(rule, search):
                        if (found := search._replace(rules=[rule]).listed()) is None:
                            break
                        pairs = list(zip(left, found, strict=True))
                        yield from ((fact, own[0]) for fact, own in pairs if own)
                        left = [fact for fact, own in pairs if not own]

    def _unseen_ways(self, facts: Iterable[int], budget: Budget) -> dict[int, str]:
        """For those facts that may have an instance which cannot be shown, what hides it."""
        model, rulebook = self._model, self._rulebook
        found: dict[int, str] = {}
        for relation, own in self._by_relation(facts).items():
            stratum = rulebook.stratum(relation)
            subsumable = (n for n in rulebook.children(relation) if n in rulebook.subsumptions_of)
            for name in (n for n in subsumable if n in stratum and model.has_stored_peer(n)):
                found |= dict.fromkeys(own, f"a premise of {name} may have been subsumed")
            for number in filter(rulebook.is_partial, rulebook.rules_of[relation]):
                if number not in self._partial:
                    self._partial[number] = BackwardRule(
                        number, rulebook.rules[number], model.interner, finds_rows=False
                    )
                search = Graph._search(self, relation, np.array(own), budget)
                if self._order.may_match(self._partial[number], search):
                    heads = search._replace(rules=[self._partial[number]]).matched()
                    found |= dict.fromkeys(map(own.__getitem__, heads), self._lack(number))
        return found

    def _lack(self, number: int) -> str:
        rule, dropped, _ = self._rulebook.relaxed[number]
        # A call that only tests is the last to blame.
        _, cause = min(dropped, key=lambda each: not results_of(each[0]))
        place = f"{os.path.basename(rule.span.file)}:{rule.span.line}"
        return f"the rule at {place} needs {self._model.obstacles.lack(cause)}"

    def _make_leaf(self, fact: int, unseen: str | None) -> None:
        self._model.leaves[fact] = unseen or "no rule derives it"
        self._firsts[fact], self._ranks[fact] = None, 0
        if unseen is None:
            self._model.misfit(fact, "is in the run, but no rule derives it")

    def find_leaves(self, relation: str, budget: Budget, assumed: Collection[str] = ()) -> None:
        rulebook = self._rulebook
        cone = reachable(
            [relation], lambda name: () if name in assumed else rulebook.children(name)
        )
        for name in (n for n in cone if n not in assumed and self._model.has_stored_peer(n)):
            self._evaluate(rulebook.stratum(name), budget)
            underived = np.flatnonzero(self._rounds[name] == 0)
            self._settle(self._fact_numbers(name, underived).tolist(), budget)

    def doubt(self, goal: int, assumed: Collection[str], budget: Budget) -> str | None:
        rulebook, leaves = self._rulebook, self._model.leaves
        is_plain = not (leaves or rulebook.relaxed or rulebook.subsumptions_of)
        layer, seen = [] if is_plain else [goal], {goal}
        while layer := [fact for fact in layer if self._relation(fact) not in assumed]:
            ways = [way for own in self.instances(layer, budget) for way in own]
            hidden = {fact: leaves[fact] for fact in layer if fact in leaves}
            for fact, cause in (hidden or self._unseen_ways(layer, budget)).items():
                return f"for a fact of {self._relation(fact)}, {cause}"
            for number in sorted({way.rule for way in ways}.intersection(rulebook.relaxed)):
                return self._lack(number)
            layer = sorted({fact for way in ways for fact in way.body} - seen)
            seen.update(layer)
        return None


class _Search:
    """One search for first instances, below some facts of one stratum."""

    def __init__(self, graph: StoredGraph, stratum: tuple[str, ...], budget: Budget) -> None:
        self._graph = graph
        self._stratum = stratum
        self._members = set(stratum)
        self._budget = budget
        # Each instance that was tried in vain waits for one of its premises, with its head.
        self._waiting: defaultdict[int, list[tuple[int, Instance]]] = defaultdict(list)
        self._woken: deque[tuple[int, Instance]] = deque()

    def settles(self, goals: list[int]) -> bool:
        """False if it gave up, because evaluating the stratum would be quicker."""
        graph, budget, firsts = self._graph, self._budget, self._graph._firsts
        layer, seen, goals = goals, dict.fromkeys(goals), list(goals)
        while layer:
            for fact, instance in graph._exits(layer, budget):
                self._try(fact, instance)
            layer, below = [fact for fact in layer if fact not in firsts], []
            found = Graph.instances(graph, layer, budget)
            self._give_up([fact for fact, own in zip(layer, found, strict=True) if not own], True)
            for fact, instances in zip(layer, found, strict=True):
                budget.check()
                premises: list[int] = []
                for instance in _checked_first(instances, graph._rulebook.relaxed):
                    premises += self._try(fact, instance)
                    if fact in firsts:
                        break
                else:
                    below += premises
                    if graph._is_too_costly(self._stratum, len(premises)):
                        return False
            self._wake()
            while goals and goals[-1] in firsts:
                goals.pop()
            if not goals:
                return True
            if graph._is_too_costly(self._stratum, _EFFORT_OF_A_LAYER):
                return False
            layer = [fact for fact in dict.fromkeys(below) if fact not in seen]
            seen |= dict.fromkeys(layer)
        # What is left has only proofs with a cycle. It is a stored fact that brought that in.
        stored = graph._model.obstacles.stored
        self._give_up(list(seen), False)
        self._give_up([fact for fact in seen if graph._relation(fact) in stored], True)
        self._give_up(list(seen), True)
        return True

    def _try(self, fact: int, instance: Instance) -> list[int]:
        """Settle the fact by this instance, or give the premises that are not settled yet."""
        graph = self._graph
        if fact in graph._firsts:
            return []
        premises = [each for each in instance.body if graph._relation(each) in self._members]
        ranks, own = [graph._rank(each) for each in premises], graph._rank(fact)
        if None not in ranks:
            # A fact that has a round from an evaluation needs premises of earlier ones.
            if (rank := 1 + max(filter(None, ranks), default=0)) <= (own or rank):
                graph._firsts[fact], graph._ranks[fact] = instance, own or rank
                self._woken += self._waiting.pop(fact, ())
        elif own is None:
            self._waiting[premises[ranks.index(None)]].append((fact, instance))
            return [each for each, its in zip(premises, ranks, strict=True) if its is None]
        return []

    def _wake(self) -> None:
        while self._woken:
            self._try(*self._woken.popleft())

    def _give_up(self, facts: list[int], even_underived: bool) -> None:
        """Make leaves of the facts that may have an unseen instance, or else of all."""
        graph = self._graph
        facts = [fact for fact in facts if fact not in graph._firsts]
        unseen = graph._unseen_ways(facts, self._budget)
        for fact in facts if even_underived else unseen:
            graph._make_leaf(fact, unseen.get(fact))
            self._woken += self._waiting.pop(fact, ())
        self._wake()


def _checked_first(instances: Sequence[Instance], unchecked: Collection[int]) -> Iterator[Instance]:
    later = []
    for instance in instances:
        if instance.rule in unchecked:
            later.append(instance)
        else:
            yield instance
    yield from later


def _led_by(first: Instance, instances: Sequence[Instance]) -> Iterator[Instance]:
    return chain([first], (each for each in instances if each != first))
