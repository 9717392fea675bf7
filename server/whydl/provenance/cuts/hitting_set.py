"""The lightest cuts of an AND/OR graph, by MaxSAT.

The formula asks for a set of dead (underivable) nodes that includes the root. Every option of a
dead node must have a dead child or be a removed leaf. Nodes on a cycle may justify each other as
dead, which is right, since a cycle derives nothing. The unsatisfiable cores are supports, so this
is a search for a minimum hitting set of the supports, without listing them first.
"""

from collections.abc import Callable, Sequence

from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.sat.maxsat import Minimiser
from whydl.provenance.sat.solver import Solver


class HittingSets:
    """An incremental search on a graph that does not grow. A fact of weight 0 cannot be removed."""

    def __init__(self, work: Work) -> None:
        self._solver = Solver(work)
        self._removed: dict[int, int] = {}
        self._barred = 0

    def build(self, graph: AndOrGraph, weight: Callable[[int], int]) -> Steps[None]:
        solver, removed = self._solver, self._removed
        dead = [solver.variable() for _ in graph.options]
        solver.add([dead[ROOT]])
        for option, node in enumerate(graph.head):
            if graph.rule[option] is None and weight(graph.fact[node]):
                removed[graph.fact[node]] = solver.variable()
                solver.add([-dead[node], removed[graph.fact[node]]])
            else:
                solver.add([-dead[node], *[dead[child] for child in graph.body[option]]])
            if not option & 63:
                yield None
        weights = {variable: weight(fact) for fact, variable in removed.items()}
        self._minimiser = Minimiser(solver, solver.solve, weights)

    def next(
        self, barred: Sequence[frozenset[int]], most: float
    ) -> Steps[tuple[float, frozenset[int] | None]]:
        """A lower bound on the cuts that contain none of `barred`, and one such cut.

        Repeated calls end with a cut that meets the bound, or with None if all weigh over `most`.
        `barred` may only grow between calls.
        """
        for other in barred[self._barred :]:
            if self._removed.keys() >= other:
                self._solver.add([-self._removed[fact] for fact in other])
        self._barred = len(barred)
        if not (yield from self._minimiser.optimum(most, is_rough=True)):
            return most + 1, None
        model = self._solver.model()
        cut = frozenset(fact for fact, variable in self._removed.items() if model[variable] > 0)
        return self._minimiser.cost, cut
