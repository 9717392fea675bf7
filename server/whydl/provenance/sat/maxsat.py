"""Models with the fewest true literals of a set: core-guided MaxSAT.

This is OLL (Morgado, Dodaro and Marques-Silva, 2014). All the literals are assumed false. Each
core proves that one more must be true, and is replaced by "at most one of these is true" over a
totalizer, whose bound is loosened in turn when it takes part in a core.
"""

from collections.abc import Callable, Iterable, Sequence

from pysat.card import ITotalizer

from whydl.provenance.resumable import Steps
from whydl.provenance.sat.solver import Solver


class Minimiser:
    """An incremental MaxSAT search. `cost` is a lower bound, so clauses may be added later."""

    def __init__(
        self, solver: Solver, solve: Callable[[Sequence[int]], Steps[bool]], literals: Iterable[int]
    ) -> None:
        self.cost = 0
        self._solver = solver
        self._solve = solve
        # An assumption on a sum has its totalizer and bound.
        self._assumed: dict[int, tuple[ITotalizer, int] | None] = dict.fromkeys(
            -literal for literal in literals
        )
        self._loosened: list[tuple[ITotalizer, int]] = []

    def optimum(self, most: float = float("inf")) -> Steps[bool]:
        """Leave a model of `cost` in the solver. False if none costs at most `most`."""
        while self.cost <= most:
            if (yield from self._solve(list(self._assumed))):
                if not self._loosened:
                    return True
                # New sums are assumed only now, so that the cores found so far are disjoint.
                yield from self.assume_sums()
                continue
            core = yield from self._trimmed_core()
            if not core:
                return False
            yield from self.relax(core)
        return False

    def relax(self, core: list[int]) -> Steps[None]:
        """Raise the cost by one and relax a core, which a caller may also supply."""
        self.cost += 1
        self._solver.add([-assumption for assumption in core])
        for assumption in core:
            if (limit := self._assumed.pop(assumption)) is not None:
                self._loosened.append((limit[0], limit[1] + 1))
        if len(core) > 1:
            totalizer = ITotalizer([-assumption for assumption in core], 1, self._solver.variables)
            yield from self._add(totalizer, len(totalizer.cnf.clauses))
            self._loosened.append((totalizer, 1))
        yield None

    def assume_sums(self) -> Steps[None]:
        for totalizer, bound in self._loosened:
            yield from self._assume_at_most(totalizer, bound)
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

    def _assume_at_most(self, totalizer: ITotalizer, bound: int) -> Steps[None]:
        if bound < len(totalizer.lits):
            if bound > totalizer.ubound:
                totalizer.increase(bound, self._solver.variables)
                yield from self._add(totalizer, totalizer.nof_new)
            self._assumed[-totalizer.rhs[bound]] = totalizer, bound

    def _add(self, totalizer: ITotalizer, count: int) -> Steps[None]:
        self._solver.variables = max(self._solver.variables, totalizer.top_id)
        clauses = totalizer.cnf.clauses
        for clause in clauses[len(clauses) - count :]:
            self._solver.add(clause)
            yield None
