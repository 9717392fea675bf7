"""A smallest cut of an AND/OR graph, by MaxSAT.

The formula asks for a set of dead (underivable) nodes that includes the root. Every option of a
dead node must have a dead child or be a removed leaf. Nodes on a cycle may justify each other as
dead, which is right, since a cycle derives nothing. The unsatisfiable cores are supports, so this
is a search for a minimum hitting set of the supports, without listing them first.
"""

from collections.abc import Callable, Collection

from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.sat.maxsat import Minimiser
from whydl.provenance.sat.solver import Solver


def smallest_cut(
    graph: AndOrGraph,
    removable: Callable[[int], bool],
    refused: Collection[frozenset[int]],
    most: float,
    work: Work,
) -> Steps[frozenset[int] | None]:
    """A smallest cut that contains none of `refused`, or None if none has up to `most` facts."""
    solver = Solver(work)
    dead = [solver.variable() for _ in graph.options]
    removed: dict[int, int] = {}
    solver.add([dead[ROOT]])
    for option, node in enumerate(graph.head):
        if graph.rule[option] is None and removable(graph.fact[node]):
            removed[graph.fact[node]] = solver.variable()
            solver.add([-dead[node], removed[graph.fact[node]]])
        else:
            solver.add([-dead[node], *[dead[child] for child in graph.body[option]]])
        if not option & 63:
            yield None
    for other in refused:
        if removed.keys() >= other:
            solver.add([-removed[fact] for fact in other])
    minimiser = Minimiser(solver, solver.solve, removed.values())
    if not (yield from minimiser.optimum(most)):
        return None
    model = solver.model()
    return frozenset(fact for fact, variable in removed.items() if model[variable] > 0)
