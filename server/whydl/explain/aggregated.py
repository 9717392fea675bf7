"""The input facts behind the aggregates of a proof, which are in no support."""

from collections.abc import Iterable

from whydl.base.budget import Budget
from whydl.engine.evaluation import Evaluation
from whydl.engine.hypergraph import Graph
from whydl.engine.matching import Matcher
from whydl.program.ir.core import Aggregate

# An aggregate can range over a whole relation, so no more than this many facts are named.
MOST_FACTS = 1000
# Nor are the proofs of derived facts followed through more facts than this.
_MOST_FOLLOWED = 20_000

# Input facts by number, and whether they are all.
Behind = tuple[frozenset[int], bool]


class AggregatedFacts:
    def __init__(self, evaluation: Evaluation, graph: Graph, matcher: Matcher) -> None:
        self._evaluation = evaluation
        self._graph = graph
        self._matcher = matcher
        # The supports of one fact share most of their instances, and instances their groups.
        self._of_instance: dict[tuple[int, tuple[int, ...]], list[Behind]] = {}
        self._of_group: dict[object, Behind] = {}

    def behind(self, instances: Iterable[tuple[int, tuple[int, ...]]]) -> tuple[list[int], bool]:
        """For rule instances, each as its rule's number and its head and body facts."""
        rulebook = self._evaluation.rulebook
        parts: list[Behind] = []
        for number, facts in instances:
            if rulebook.aggregates_of(number):
                if (number, facts) not in self._of_instance:
                    self._of_instance[number, facts] = self._in_instance(number, facts)
                parts += self._of_instance[number, facts]
        found = sorted({fact for facts, _ in parts for fact in facts})
        return found[:MOST_FACTS], len(found) <= MOST_FACTS and all(whole for _, whole in parts)

    def _in_instance(self, number: int, facts: tuple[int, ...]) -> list[Behind]:
        rulebook, budget = self._evaluation.rulebook, Budget()
        codes = self._matcher.instance(rulebook.rules[number], facts, budget)
        parts = []
        for aggregate in rulebook.aggregates_of(number):
            key = (
                aggregate,
                *(codes[each.name] for each in (*aggregate.outer, *aggregate.witnesses)),
            )
            if key not in self._of_group:
                self._of_group[key] = self._in_group(aggregate, codes, budget)
            parts.append(self._of_group[key])
        return parts

    def _is_leaf(self, fact: int) -> bool:
        return self._evaluation.is_input(fact) or fact in self._evaluation.leaves

    def _in_group(self, aggregate: Aggregate, codes: dict[str, int], budget: Budget) -> Behind:
        ranged = self._matcher.ranged_over(aggregate, codes, MOST_FACTS, budget)
        is_extreme = aggregate.function in ("min", "max")
        layer = list(ranged.attaining if is_extreme else ranged.first)
        whole = is_extreme or ranged.total <= MOST_FACTS
        seen = set(layer)
        while layer and len(seen) <= _MOST_FOLLOWED:
            derived = [fact for fact in layer if not self._evaluation.is_input(fact)]
            found = self._graph.instances(derived, budget)
            below = (fact for each in found if each for fact in each[0].body)
            layer = [fact for fact in dict.fromkeys(below) if fact not in seen]
            seen.update(layer)
        return frozenset(filter(self._is_leaf, seen)), whole and not layer
