"""The model as the hypergraph that provenance works on, and parts of it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from whydl.budget import Budget, Stopped
from whydl.engine.database import ROW_BITS, ROW_MASK, Database
from whydl.engine.dependencies import reachable
from whydl.engine.derivations import BackwardRule, derivations
from whydl.engine.fixpoint import Fixpoint
from whydl.engine.join import Sources
from whydl.engine.table import Table
from whydl.hypergraph import Instance
from whydl.interning import Column

# Instances are found for this many facts at a time, and kept even if the rest is stopped.
_BATCH = 4096


class Graph:
    """Implements `Hypergraph` over the database's tables."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._tables: Mapping[str, Table] = database.tables
        self._backward: dict[str, list[BackwardRule]] = {}
        self._instances: dict[int, Sequence[Instance]] = {}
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
        known = self._instances
        missing = [fact for fact in facts if fact not in known]
        for relation, wanted in self._by_relation(dict.fromkeys(missing)).items():
            for start in range(0, len(wanted), _BATCH):
                batch = wanted[start : start + _BATCH]
                known.update(zip(batch, self._derive(relation, batch, budget), strict=True))
        return [known[fact] for fact in facts]

    def _by_relation(self, facts: Iterable[int]) -> dict[str, list[int]]:
        grouped: defaultdict[str, list[int]] = defaultdict(list)
        for fact in facts:
            grouped[self._relation(fact)].append(fact)
        return grouped

    def _derive(self, relation: str, facts: list[int], budget: Budget) -> list[Sequence[Instance]]:
        database = self._database
        if not database.rules_of[relation]:
            return [()] * len(facts)
        if relation not in self._backward:
            self._backward[relation] = [
                BackwardRule(number, database.rules[number], database.interner)
                for number in database.rules_of[relation]
            ]
        heads = database.tables[relation].take(np.array(facts) & ROW_MASK)
        sources = Sources(self._tables, database.tables, budget)
        return derivations(self._backward[relation], heads, len(facts), sources, self._fact_numbers)

    def depths(self, facts: Sequence[int], budget: Budget) -> list[int]:
        return [self._depth_graph(self._relation(fact), budget).round(fact) for fact in facts]

    def _depth_graph(self, relation: str, budget: Budget) -> "Graph":
        if relation not in self._by_depth:
            database = self._database
            cone = reachable([relation], database.children)
            graph = self
            if len({database.stratum(name) for name in cone if database.rules_of[name]}) > 1:
                # Strata take their rounds one after another; evaluated as one, they give depths.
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
        self._fixpoint = Fixpoint(database.forward(inputs), growing, 1)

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
