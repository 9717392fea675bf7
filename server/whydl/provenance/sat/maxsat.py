"""Models whose true literals have the least weight: core-guided MaxSAT.

This is OLL (Morgado, Dodaro and Marques-Silva, 2014). All the literals are assumed false. Each
core proves that one more must be true, so its least weight moves from each of them to "at most one
of these is true" over a totalizer, whose bound is loosened in turn when it takes part in a core.
"""

from collections.abc import Callable, Mapping, Sequence

from pysat.card import ITotalizer

from whydl.provenance.resumable import Steps
from whydl.provenance.sat.solver import Solver


class Minimiser:
    """An incremental MaxSAT search. `cost` is a lower bound, so clauses may be added later."""

    def __init__(
        self,
        solver: Solver,
        solve: Callable[[Sequence[int]], Steps[bool]],
        weights: Mapping[int, int],
    ) -> None:
        self.cost = 0
        self._solver = solver
        self._solve = solve
        # Each assumption has the weight that is left to it. One on a sum has a totalizer and bound.
        self._assumed = {-literal: weight for literal, weight in weights.items()}
        self._sums: dict[int, tuple[ITotalizer, int]] = {}
        self._loosened: list[tuple[ITotalizer, int, int]] = []

    def optimum(self, most: float = float("inf"), is_rough: bool = False) -> Steps[bool]:
        """Leave a model of `cost` in the solver. False if none costs at most `most`.

        If it `is_rough`, it stops at each model on the way, which may cost more.
        """
        while self.cost <= most:
            # New sums are assumed only after a model, so that the cores till then are disjoint.
            yield from self.assume_sums()
            while not (yield from self._solve(list(self._assumed))):
                if not (core := (yield from self._trimmed_core())):
                    return False
                yield from self.relax(core)
                if self.cost > most:
                    return False
            if is_rough or not self._loosened:
                return True
        return False

    def relax(self, core: list[int]) -> Steps[None]:
        """Raise the cost and relax a core, which a caller may also supply."""
        weight = min(map(self._assumed.__getitem__, core))
        self.cost += weight
        self._solver.add([-assumption for assumption in core])
        for assumption in core:
            self._assumed[assumption] -= weight
            if not self._assumed[assumption]:
                del self._assumed[assumption]
            if limit := self._sums.get(assumption):
                self._loosened.append((limit[0], limit[1] + 1, weight))
        if len(core) > 1:
            totalizer = ITotalizer([-assumption for assumption in core], 1, self._solver.variables)
            yield from self._add(totalizer, len(totalizer.cnf.clauses))
            self._loosened.append((totalizer, 1, weight))
        yield None

    def assume_sums(self) -> Steps[None]:
        for each in self._loosened:
            yield from self._assume_at_most(*each)
        self._loosened = []

    def _trimmed_core(self) -> Steps[list[int]]:
        core = self._solver.core()
        while len(core) > 1:
            # The solver reports a core last literal first, so this tries another order.
            yield from self._solve(core)
            smaller = self._solver.core()
            if len(smaller) == len(core):
                break
            core = smaller
        return core

    def _assume_at_most(self, totalizer: ITotalizer, bound: int, weight: int) -> Steps[None]:
        if bound < len(totalizer.lits):
            if bound > totalizer.ubound:
                totalizer.increase(bound, self._solver.variables)
                yield from self._add(totalizer, totalizer.nof_new)
            assumption = -totalizer.rhs[bound]
            self._sums[assumption] = totalizer, bound
            self._assumed[assumption] = self._assumed.get(assumption, 0) + weight

    def _add(self, totalizer: ITotalizer, count: int) -> Steps[None]:
        self._solver.variables = max(self._solver.variables, totalizer.top_id)
        clauses = totalizer.cnf.clauses
        for clause in clauses[len(clauses) - count :]:
            self._solver.add(clause)
            yield None
