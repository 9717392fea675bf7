"""The SAT solver, run in slices.

A slice ends after a number of propagations, not at a time, so a search takes the same course on
every run, and budgets and Ctrl+C are seen between slices. It is MiniSat because that looks at its
limit before each decision. Glucose looks only when it restarts, which can be seconds later.
"""

from collections.abc import Sequence
from math import isqrt

from pysat.solvers import Minisat22

from whydl.provenance.resumable import Steps, Work

# MiniSat makes millions of propagations a second, so a slice lasts some milliseconds.
_PROPAGATIONS_PER_SLICE = 60_000
_PROPAGATIONS_PER_STEP = 4
# Padding clauses added after the first unfinished slice of a call. Later slices add fewer.
_PADDING_PER_SLICE = 2000


class Solver:
    """An incremental MiniSat instance whose `solve` can be paused."""

    def __init__(self, work: Work) -> None:
        self.work = work
        self.variables = 0
        self._solver = Minisat22()
        self.add = self._solver.add_clause
        self._propagations = 0
        self._padding: tuple[int, ...] = ()

    def variable(self) -> int:
        self.variables += 1
        return self.variables

    def solve(self, assumptions: Sequence[int] = ()) -> Steps[bool]:
        slices = 0
        while True:
            # A slice starts from no assignment, so it must be long enough to make a whole one.
            self._solver.prop_budget(_PROPAGATIONS_PER_SLICE + 2 * self.variables)
            # With `expect_interrupt`, PySAT releases the GIL and leaves SIGINT to Python.
            status: bool | None = self._solver.solve_limited(assumptions, expect_interrupt=True)
            before, self._propagations = (
                self._propagations,
                self._solver.accum_stats()["propagations"],
            )
            done = self._propagations - before + self.variables
            yield from self.work.spend(1 + done // _PROPAGATIONS_PER_STEP)
            if status is not None:
                return status
            # MiniSat resets its limit on learnt clauses to a third of the formula's size at each
            # call. Padding the formula with a harmless clause raises that limit for long searches.
            if not self._padding:
                self._padding = (-self.variable(), -self.variable())
            slices += 1
            for _ in range(_PADDING_PER_SLICE // isqrt(slices)):
                self.add(self._padding)

    def model(self) -> list[int]:
        """After a satisfiable call: a list that is positive at each true variable."""
        model = [0, *self._solver.get_model()]
        return model + [0] * (self.variables + 1 - len(model))

    def core(self) -> list[int]:
        """After an unsatisfiable call: assumptions that cannot all hold."""
        return self._solver.get_core() or []

    def at_most_one(self, literals: Sequence[int]) -> Steps[None]:
        """Pairwise clauses in groups of four, chained by a variable for "one so far is true"."""
        group: list[int] = []
        for count, literal in enumerate(literals, 1):
            for other in group:
                self.add((-literal, -other))
            group.append(literal)
            if len(group) == 4 and len(literals) - count > 1:
                summary = self.variable()
                for member in group:
                    self.add((-member, summary))
                group = [summary]
                yield None
