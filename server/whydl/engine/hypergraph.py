"""The engine's door for provenance: a model as a hypergraph of facts and rule instances."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.base.hypergraph import Block, Instance
from whydl.base.interning import Column
from whydl.engine.evaluation import ROW_BITS, ROW_MASK, ConditionMode, Evaluation
from whydl.engine.join.rule_instances import MOST_LISTED, BackwardRule, Derivations

# Instances are found for this many facts at a time, and kept even if the rest is stopped.
_BATCH = 4096
# What counts as asking for a few facts, how many are then fetched ahead, and how much time that
# may take beside the time of the small joins.
_FEW = 8
_BLOCK = 1024
_SHARE_AHEAD = 2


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

    def instances(self, facts: Sequence[int], budget: Budget) -> list[Sequence[Instance]]:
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
                for number in rulebook.rules_of[relation]
            ]
        heads = self._whole.derived[relation].take(facts & ROW_MASK)
        sources = own.sources(budget, deriving=relation)

        def fact_numbers(name: str, rows: Column) -> Column:
            origins = sources.tables[name].origins
            return self._fact_numbers(name, rows if origins is None else origins.take(rows))

        return Derivations(self._backward[relation], heads, len(facts), sources, fact_numbers)

    def _derive(self, relation: str, facts: list[int], budget: Budget) -> int:
        """Find and keep the facts' instances, and say about how many they are."""
        search = self._search(relation, np.array(facts), budget)
        if (found := search.listed()) is not None:
            self._instances.update(zip(facts, found, strict=True))
            return sum(map(len, found))
        if len(facts) == 1:
            self._instances[facts[0]] = search.streamed(self.round(facts[0]))
            return MOST_LISTED
        halves = facts[: len(facts) // 2], facts[len(facts) // 2 :]
        return sum(self._derive(relation, half, budget) for half in halves)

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
                graph = self._unfinished.setdefault(
                    relation, Subgraph(self, self._only, self._removed, "frozen, by depth")
                ).evaluated(relation, budget)
            cone = reachable([relation], self._rulebook.children)
            self._by_depth = dict.fromkeys(cone, graph) | self._by_depth
        return self._by_depth[relation]

    def only(self, inputs: Collection[int], goal: int, budget: Budget) -> "Graph":
        given = frozenset(f for f in inputs if self.holds(f) and self.round(f) == 0)
        return Subgraph(self, given, frozenset(), "frozen").evaluated(self._relation(goal), budget)

    def without(self, inputs: Collection[int], goal: int, budget: Budget) -> "Graph":
        part = Subgraph(self, self._only, self._removed.union(inputs), "frozen")
        return part.evaluated(self._relation(goal), budget)


class Subgraph(Graph):
    """What some of the input facts derive, with conditions as they are on the whole input."""

    def __init__(
        self,
        parent: Graph,
        only: frozenset[int] | None,
        removed: frozenset[int],
        conditions: ConditionMode,
    ) -> None:
        super().__init__(parent._whole)
        self._own = self._whole.evaluate(removed=removed, only=only, conditions=conditions)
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
        if relation not in self._sorted_origins:
            order = self._origin(relation).argsort()
            self._sorted_origins[relation] = self._origin(relation).take(order), order
        origins, order = self._sorted_origins[relation]
        place = int(origins.searchsorted(row))
        return order.item(place) if place < len(origins) and origins.item(place) == row else -1

    def _fact_numbers(self, relation: str, rows: Column) -> Column:
        return super()._fact_numbers(relation, self._origin(relation).take(rows))
