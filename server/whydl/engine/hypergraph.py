"""The engine's door for provenance: a model as a hypergraph of facts and rule instances."""

import copy
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.base.hypergraph import Block, Instance
from whydl.base.interning import Column
from whydl.engine.evaluation import ROW_BITS, ROW_MASK, ConditionMode, Evaluation, TooManyFacts
from whydl.engine.join.rule_instances import MOST_LISTED, BackwardRule, Derivations

if TYPE_CHECKING:
    from whydl.engine.equivalence.pair_instances import PairInstances
    from whydl.engine.equivalence.walks import Walks

# Instances are found for this many facts at a time, and kept even if the rest is stopped.
_BATCH = 4096
# What counts as asking for a few facts, how many are then fetched ahead, and how much time that
# may take beside the time of the small joins.
_FEW = 8
_BLOCK = 1024
_SHARE_AHEAD = 2
# Walks need every link, and unification can give quadratically many. This many more than the model
# has facts take about a second.
_SPARE_LINKS = 300_000
# The highest bit that arrays of facts can hold, which no fact's number has. See `WalkGraph`.
WALK = 1 << 62


class _Effort:
    """What the small joins for one relation have found, and their seconds still to be spent."""

    facts = instances = 0
    balance = 0.0


class Graph:
    """Implements `Hypergraph` over a model. Its facts include those that were later subsumed."""

    def __init__(self, evaluation: Evaluation) -> None:
        # The whole model, which numbers the facts, and the model of this graph's own input.
        self._whole = self._own = evaluation
        self._rulebook = evaluation.rulebook
        # This graph's input is the whole input, or `_only` these facts, without the `_removed`.
        self._only: frozenset[int] | None = None
        self._removed: frozenset[int] = frozenset()
        self._backward: dict[str, list[BackwardRule]] = {}
        self._instances: dict[int, Sequence[Instance]] = {}
        self._of_pairs: dict[str, PairInstances] = {}
        self._circular = True
        self._efforts: defaultdict[str, _Effort] = defaultdict(_Effort)
        # For each relation, a graph whose rounds are the least depths of its facts.
        self._by_depth: dict[str, Graph] = {}
        self._unfinished: dict[str, Subgraph] = {}

    def _row(self, fact: int) -> int:
        """The fact's row among those that this graph derived, or -1."""
        return fact & ROW_MASK

    def _fact_numbers(self, relation: str, rows: Column) -> Column:
        return rows + (self._rulebook.numbers[relation] << ROW_BITS)

    def _relation(self, fact: int) -> str:
        return self._rulebook.names[fact >> ROW_BITS]

    def holds(self, fact: int) -> bool:
        return self._relation(fact) in self._own.derived and self._row(fact) >= 0

    def round(self, fact: int) -> int:
        return self._own.derived[self._rulebook.names[fact >> ROW_BITS]].round_of(self._row(fact))

    def first(self, fact: int, budget: Budget) -> Instance | None:
        """The instance of a fact's first proof, or None at a leaf."""
        return self.instances([fact], budget)[0][0] if self.round(fact) else None

    def doubt(self, goal: int, assumed: Collection[str], budget: Budget) -> str | None:
        """Why the instances between a goal and `assumed` relations may be too few or too many."""
        return None

    def find_leaves(self, relation: str, budget: Budget, assumed: Collection[str] = ()) -> None:
        """Put all derived facts that its proofs end at, above those `assumed`, into `leaves`."""

    def instances(self, facts: Sequence[int], budget: Budget) -> list[Sequence[Instance]]:
        found = self._written(facts, budget)
        for place, fact in enumerate(facts) if self._rulebook.equivalences else ():
            if self._own.pairs(relation := self._relation(fact)):
                own = self._pair_instances(relation)
                found[place] = own.of(self._row(fact), found[place], self._circular)
        return found

    def _pair_instances(self, relation: str) -> "PairInstances":
        if relation not in self._of_pairs:
            from whydl.engine.equivalence.pair_instances import PairInstances

            pairs, whole = self._own.pairs(relation), self._whole.pairs(relation)
            assert pairs and whole
            first, rules = self._whole.fact(relation, 0), self._rulebook.rules
            own = [n for n in self._rulebook.rules_of[relation] if rules[n].origin == "eqrel"]
            self._of_pairs[relation] = PairInstances(
                pairs, own, lambda x, y: first + whole.row_of(x, y)
            )
        return self._of_pairs[relation]

    def _written(self, facts: Sequence[int], budget: Budget) -> list[Sequence[Instance]]:
        """Each fact's instances, but for those that `PairInstances` makes."""
        known, rulebook = self._instances, self._rulebook
        missing: dict[int, None] = {}
        for fact in facts:
            if fact not in known and rulebook.rules_of[rulebook.names[fact >> ROW_BITS]]:
                missing[fact] = None
        for relation, wanted in self._by_relation(missing).items() if missing else ():
            if len(wanted) <= _FEW:
                self._derive_few(relation, wanted, budget)
                continue
            for start in range(0, len(wanted), _BATCH):
                self._derive(relation, wanted[start : start + _BATCH], budget)
        return [known.get(fact, ()) for fact in facts]

    def _derive_few(self, relation: str, facts: list[int], budget: Budget) -> None:
        """A deep proof asks for one fact at a time, and each join has a fixed cost.

        So once that has cost more than fetching ahead has, the fact's neighbours in its table come
        along. The clock decides only what is cached, never what is found.
        """
        effort, started = self._efforts[relation], time.perf_counter()
        is_sparse = effort.facts >= 64 and effort.instances <= _FEW * effort.facts
        if is_sparse and effort.balance > 0:
            first = self._row(facts[0]) // _BLOCK * _BLOCK
            rows = np.arange(first, min(first + _BLOCK, self._own.derived[relation].size))
            facts = list(dict.fromkeys(facts + self._fact_numbers(relation, rows).tolist()))
        effort.instances += self._derive(relation, facts, budget)
        effort.facts += len(facts)
        seconds = time.perf_counter() - started
        effort.balance += seconds if len(facts) <= _FEW else -seconds / _SHARE_AHEAD

    def _by_relation(self, facts: Iterable[int]) -> dict[str, list[int]]:
        grouped: defaultdict[str, list[int]] = defaultdict(list)
        for fact in facts:
            grouped[self._relation(fact)].append(fact)
        return grouped

    def _search(self, relation: str, facts: Column, budget: Budget) -> Derivations:
        rulebook, own = self._rulebook, self._own
        if relation not in self._backward:
            self._backward[relation] = [
                BackwardRule(number, rulebook.rules[number], own.interner)
                for number in rulebook.proving(relation)
            ]
        heads = self._whole.derived[relation].take(facts & ROW_MASK)
        sources = own.sources(budget, deriving=relation)

        def fact_numbers(name: str, rows: Column) -> Column:
            origins = sources.tables[name].origins
            return self._fact_numbers(name, rows if origins is None else origins.take(rows))

        return Derivations(self._backward[relation], heads, len(facts), sources, fact_numbers)

    def _derive(self, relation: str, facts: list[int], budget: Budget) -> int:
        """Find and keep the facts' instances, and say about how many they are."""
        search, rules = self._search(relation, np.array(facts), budget), self._rulebook.rules
        if self._own.pairs(relation):
            written = [rule for rule in search.rules if rules[rule.number].origin != "eqrel"]
            if not written:
                self._instances.update(dict.fromkeys(facts, ()))
                return 0
            search = search._replace(rules=written)
        if (found := self._nearest_first(search).listed()) is not None:
            self._instances.update(zip(facts, found, strict=True))
            return sum(map(len, found))
        if len(facts) == 1:
            self._instances[facts[0]] = self._streamed(search, facts[0])
            return MOST_LISTED
        halves = facts[: len(facts) // 2], facts[len(facts) // 2 :]
        return sum(self._derive(relation, half, budget) for half in halves)

    def _nearest_first(self, search: Derivations) -> Derivations:
        read = {scan.relation for rule in search.rules for scan in rule.join.scans}
        read &= self._rulebook.equivalences
        if not read or self._own is not self._whole:
            return search
        from whydl.engine.equivalence.nearest_first import NearestFirst

        ordered = NearestFirst(*search)
        ordered.read = {self._whole.fact(name, 0): self._pair_instances(name) for name in read}
        return ordered

    def _streamed(self, search: Derivations, fact: int) -> Sequence[Instance]:
        relation = self._relation(fact)
        # The earlier pairs of an `eqrel` are not its first rows, so no join can keep to them.
        reads_pairs = any(map(self._own.pairs, self._rulebook.children(relation)))
        return search.streamed(self._own.derived[relation].round_of(self._row(fact)), reads_pairs)

    def blocks(self, facts: Column, most: int, budget: Budget) -> list[Block] | None:
        blocks, relations = [], facts >> ROW_BITS
        for number in np.unique(relations).tolist():
            relation, places = self._rulebook.names[number], np.flatnonzero(relations == number)
            for rule, heads, body in self._search(relation, facts[places], budget).unordered():
                blocks.append(Block(rule, places.take(heads), body))
                most -= len(heads)
                if most < 0:
                    return None
        return blocks

    def depths(self, facts: Sequence[int], budget: Budget) -> list[int]:
        return [self._depth_graph(self._relation(fact), budget).round(fact) for fact in facts]

    def _depth_graph(self, relation: str, budget: Budget) -> "Graph":
        if relation not in self._by_depth:
            graph = self
            if not self._own.rounds_are_depths(relation):
                self.find_leaves(relation, budget)
                graph = self._unfinished.setdefault(
                    relation, Subgraph(self, self._only, self._removed, "frozen, by depth")
                ).evaluated(relation, budget)
            cone = reachable([relation], self._rulebook.children)
            self._by_depth = dict.fromkeys(cone, graph) | self._by_depth
        return self._by_depth[relation]

    def only(self, inputs: Collection[int], goal: int, budget: Budget) -> "Graph":
        given = frozenset(f for f in inputs if self.holds(f) and self.round(f) == 0)
        return self._part(given, frozenset()).evaluated(self._relation(goal), budget)

    def without(self, inputs: Collection[int], goal: int, budget: Budget) -> "Graph":
        self.find_leaves(self._relation(goal), budget)
        part = self._part(self._only, self._removed.union(inputs))
        return part.evaluated(self._relation(goal), budget)

    def _part(self, only: frozenset[int] | None, removed: frozenset[int]) -> "Subgraph":
        return Subgraph(self, only, removed, "frozen")

    def for_non_recursive_trees(self) -> "Graph":
        """This graph, without some instances that only prove a fact from itself."""
        if not self._rulebook.equivalences:
            return self
        graph = copy.copy(self)
        graph._circular = False
        return graph

    def has_stand_in(self, goal: int) -> bool:
        cone = reachable([self._relation(goal)], self._rulebook.children)
        return not self._rulebook.equivalences.isdisjoint(cone)

    def stand_in(self, goal: int, budget: Budget) -> "tuple[Graph, int]":
        """A graph, and a goal in it that the same sets of input facts derive.

        Its closure may be far smaller, but it serves only for cuts and minimal supports.
        """
        if not self.has_stand_in(goal):
            return self, goal
        self.find_leaves(self._relation(goal), budget)
        stored = self._whole.size(self._whole.tables)
        graph = WalkGraph(self, self._only, self._removed, _SPARE_LINKS + 2 * stored)
        try:
            return graph.evaluated(self._relation(goal), budget), graph.node(goal)
        except TooManyFacts:
            return self, goal


class Subgraph(Graph):
    """What some of the input facts derive, with conditions as they are on the whole input."""

    def __init__(
        self,
        parent: Graph,
        only: frozenset[int] | None,
        removed: frozenset[int],
        conditions: ConditionMode,
        ceiling: int | None = None,
    ) -> None:
        super().__init__(parent._whole)
        self._own = self._whole.evaluate((), removed, only, conditions, ceiling)
        self._only, self._removed = only, removed
        self._backward = parent._backward
        self._origins: dict[str, Column] = {}
        self._sorted_origins: dict[str, tuple[Column, Column]] = {}

    def evaluated(self, relation: str, budget: Budget) -> "Subgraph":
        self._own.require([relation], budget)
        return self

    def _origin(self, relation: str) -> Column:
        """For each row of this graph's table, its row in the whole model's."""
        if relation not in self._origins:
            self._origins[relation] = self._own.base_rows(relation)
        return self._origins[relation]

    def _row(self, fact: int) -> int:
        relation, row = self._whole.split(fact)
        if pairs := self._own.pairs(relation):
            return pairs.row_of(*self._whole.codes(fact))
        if relation not in self._sorted_origins:
            order = self._origin(relation).argsort()
            self._sorted_origins[relation] = self._origin(relation).take(order), order
        origins, order = self._sorted_origins[relation]
        place = int(origins.searchsorted(row))
        return order.item(place) if place < len(origins) and origins.item(place) == row else -1

    def _fact_numbers(self, relation: str, rows: Column) -> Column:
        if pairs := self._own.pairs(relation):
            origins = self._whole.derived[relation].locate(pairs.take(rows), len(rows))
            return super()._fact_numbers(relation, origins)
        return super()._fact_numbers(relation, self._origin(relation).take(rows))


class WalkGraph(Subgraph):
    """A graph in which the pairs of an `eqrel` are proved by `Walks`. Its trees are not for show.

    A pair's own number stands for its link: an input fact, or the head of a rule that the user
    wrote. With the bit `WALK` it stands for the walk.
    """

    def __init__(
        self,
        parent: Graph,
        only: frozenset[int] | None,
        removed: frozenset[int],
        ceiling: int | None = None,
    ) -> None:
        super().__init__(parent, only, removed, "frozen, all links", ceiling)
        self._walks: dict[str, Walks] = {}

    def node(self, fact: int) -> int:
        """What stands for a fact as a goal, or in the body of a written rule."""
        if (relation := self._relation(fact)) not in self._rulebook.equivalences:
            return fact
        return self._walks_of(relation).walk(*self._whole.codes(fact))

    def _walks_of(self, relation: str) -> "Walks":
        if relation not in self._walks:
            from whydl.engine.equivalence.walks import Walks

            self._walks[relation] = Walks(self._pair_instances(relation), WALK)
        return self._walks[relation]

    def holds(self, fact: int) -> bool:
        return super().holds(fact & ~WALK)

    def round(self, fact: int) -> int:
        """Only whether it is 0 has a meaning here."""
        return int(fact >= WALK or not self._whole.is_input(fact))

    def _part(self, only: frozenset[int] | None, removed: frozenset[int]) -> Subgraph:
        return WalkGraph(self, only, removed)

    def _relation(self, fact: int) -> str:
        return super()._relation(fact & ~WALK)

    def instances(self, facts: Sequence[int], budget: Budget) -> list[Sequence[Instance]]:
        from whydl.engine.equivalence.pair_instances import Generated

        for fact in facts:
            is_link = not fact & WALK and self._relation(fact) in self._rulebook.equivalences
            if is_link and fact not in self._instances:
                relation = self._relation(fact)
                self._derive(relation, self._walks_of(relation).beside(fact), budget)
        written = iter(self._written([fact for fact in facts if not fact & WALK], budget))
        return [
            self._walks_of(self._relation(fact)).of(self._row(fact & ~WALK))
            if fact & WALK
            else Generated(partial(self._over_nodes, next(written)))
            for fact in facts
        ]

    def blocks(self, facts: Column, most: int, budget: Budget) -> list[Block] | None:
        rows: defaultdict[tuple[int, int], list[tuple[int, ...]]] = defaultdict(list)
        for head, instances in enumerate(self.instances(facts.tolist(), budget)):
            budget.check()
            for _, rule, body in instances:
                rows[rule, len(body)].append((head, *body))
                if (most := most - 1) < 0:
                    return None
        columns = {key: np.array(own).T for key, own in rows.items()}
        return [Block(rule, own[0], list(own[1:])) for (rule, _), own in columns.items()]

    def _over_nodes(self, instances: Sequence[Instance]) -> Iterator[Instance]:
        return (Instance(at, rule, tuple(map(self.node, body))) for at, rule, body in instances)
