"""The model as the hypergraph that provenance works on, and parts of it."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from whydl.base.budget import Budget, Stopped
from whydl.base.hypergraph import Instance
from whydl.base.interning import Column
from whydl.engine.evaluation import ROW_BITS, ROW_MASK, Database
from whydl.engine.fixpoint.seminaive import Fixpoint
from whydl.engine.join.execute import Sources
from whydl.engine.join.rule_instances import MOST_LISTED, BackwardRule, Derivations
from whydl.engine.storage.table import Table
from whydl.program.ir.dependencies import reachable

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
    """Implements `Hypergraph` over the database's tables."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._tables: Mapping[str, Table] = database.tables
        self._backward: dict[str, list[BackwardRule]] = {}
        self._instances: dict[int, Sequence[Instance]] = {}
        self._efforts: defaultdict[str, _Effort] = defaultdict(_Effort)
        # For each relation, a graph whose rounds are the least depths of its facts.
        self._by_depth: dict[str, Graph] = {}
        self._unfinished: dict[str, Subgraph] = {}

    def _row(self, fact: int) -> int:
        """The fact's row in this graph's table, or -1."""
        return fact & ROW_MASK

    def _fact_numbers(self, relation: str, rows: Column) -> Column:
        return rows + (self._database.numbers[relation] << ROW_BITS)

    def _relation(self, fact: int) -> str:
        return self._database.names[fact >> ROW_BITS]

    def holds(self, fact: int) -> bool:
        return self._relation(fact) in self._tables and self._row(fact) >= 0

    def round(self, fact: int) -> int:
        return self._tables[self._database.names[fact >> ROW_BITS]].round_of(self._row(fact))

    def instances(self, facts: Sequence[int], budget: Budget) -> list[Sequence[Instance]]:
        known, database = self._instances, self._database
        missing: dict[int, None] = {}
        for fact in facts:
            if fact not in known and database.rules_of[database.names[fact >> ROW_BITS]]:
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
            rows = np.arange(first, min(first + _BLOCK, self._tables[relation].size))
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

    def _derive(self, relation: str, facts: list[int], budget: Budget) -> int:
        """Find and keep the facts' instances, and say about how many they are."""
        database = self._database
        if relation not in self._backward:
            self._backward[relation] = [
                BackwardRule(number, database.rules[number], database.interner)
                for number in database.rules_of[relation]
            ]
        heads = database.tables[relation].take(np.array(facts) & ROW_MASK)
        sources = Sources(self._tables, database.tables, budget)
        search = Derivations(
            self._backward[relation], heads, len(facts), sources, self._fact_numbers
        )
        if (found := search.listed()) is not None:
            self._instances.update(zip(facts, found, strict=True))
            return sum(map(len, found))
        if len(facts) == 1:
            self._instances[facts[0]] = search.streamed(self.round(facts[0]))
            return MOST_LISTED
        halves = facts[: len(facts) // 2], facts[len(facts) // 2 :]
        return sum(self._derive(relation, half, budget) for half in halves)

    def depths(self, facts: Sequence[int], budget: Budget) -> list[int]:
        return [self._depth_graph(self._relation(fact), budget).round(fact) for fact in facts]

    def _depth_graph(self, relation: str, budget: Budget) -> "Graph":
        if relation not in self._by_depth:
            database = self._database
            cone = reachable([relation], database.children)
            graph = self
            if not database.rounds_are_depths(relation):
                as_one = self._unfinished.pop(relation, None)
                as_one = as_one or Subgraph(self, {name: self._input_rows(name) for name in cone})
                try:
                    graph = as_one.evaluate(budget)
                except Stopped:
                    self._unfinished[relation] = as_one
                    raise
            self._by_depth = dict.fromkeys(cone, graph) | self._by_depth
        return self._by_depth[relation]

    def _input_rows(self, relation: str) -> Column:
        """The input facts of this graph, as ascending rows of the database's table."""
        return np.arange(self._tables[relation].input_count)

    def only(self, inputs: Collection[int], goal: int, budget: Budget) -> "Graph":
        given = self._by_relation(f for f in inputs if self.holds(f) and self.round(f) == 0)
        rows = {
            name: np.array(sorted(given.get(name, ())), np.int64) & ROW_MASK
            for name in reachable([self._relation(goal)], self._database.children)
        }
        return Subgraph(self, rows).evaluate(budget)

    def without(self, inputs: Collection[int], goal: int, budget: Budget) -> "Graph":
        removed = self._by_relation(inputs)
        rows = {}
        for name in reachable([self._relation(goal)], self._database.children):
            present = self._input_rows(name)
            gone = np.array(removed.get(name, ()), np.int64) & ROW_MASK
            rows[name] = present[~np.isin(present, gone)] if len(gone) else present
        return Subgraph(self, rows).evaluate(budget)


class Subgraph(Graph):
    """What some of the input facts derive, with conditions judged on the whole input."""

    def __init__(self, parent: Graph, inputs: Mapping[str, Column]) -> None:
        """`inputs` has the rows to start from, for each of a closed set of relations."""
        database = parent._database
        super().__init__(database)
        self._backward = parent._backward
        self._inputs = inputs
        self._origins: dict[str, Column] = {}
        self._sorted_origins: dict[str, tuple[Column, Column]] = {}
        tables, growing = {}, {}
        for name, rows in inputs.items():
            whole = database.tables[name]
            if not database.rules_of[name] and len(rows) == whole.size:
                tables[name] = whole
            else:
                tables[name] = growing[name] = Table(whole.arity, whole.take(rows), len(rows))
        self._tables = tables
        within = {name: database.tables[name] for name in growing if database.is_limited(name)}
        self._fixpoint = Fixpoint(database.forward(inputs), growing, within=within)

    def evaluate(self, budget: Budget) -> "Subgraph":
        activity = budget.activity
        self._fixpoint.run(Sources(self._tables, self._database.tables, budget))
        budget.activity = activity
        return self

    def _origin(self, relation: str) -> Column:
        """For each row of this graph's table, its row in the database's."""
        if relation not in self._origins:
            table, rows = self._tables[relation], self._inputs[relation]
            if table.size > len(rows):
                rows = self._database.tables[relation].locate(table.columns(), table.size)
            self._origins[relation] = rows
        return self._origins[relation]

    def _row(self, fact: int) -> int:
        relation, row = self._database.split(fact)
        if relation not in self._sorted_origins:
            order = self._origin(relation).argsort()
            self._sorted_origins[relation] = self._origin(relation).take(order), order
        origins, order = self._sorted_origins[relation]
        place = int(origins.searchsorted(row))
        return order.item(place) if place < len(origins) and origins.item(place) == row else -1

    def _fact_numbers(self, relation: str, rows: Column) -> Column:
        return super()._fact_numbers(relation, self._origin(relation).take(rows))

    def _input_rows(self, relation: str) -> Column:
        return self._inputs[relation]

    def depths(self, facts: Sequence[int], budget: Budget) -> list[int]:
        return list(map(self.round, facts))
