"""Finding minimal supports in a stand-in: a smaller graph whose goal the same sets derive.

A minimal set is the support of its own first proof, so its proof comes from the real graph. The
smallest support is minimal too, so a list by size starts in the stand-in.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal

from whydl.base.budget import Budget
from whydl.base.hypergraph import Hypergraph
from whydl.base.values import Trees
from whydl.provenance.closure.views import ClosureView
from whydl.provenance.closure.window import ClosureWindow
from whydl.provenance.proof import Found, ProofStep
from whydl.provenance.resumable import Work
from whydl.provenance.support_iterator import Supports


class SupportsByStandIn(Supports):
    """With `minimal` or `smallest`, for any class of tree but `minimal-depth`."""

    def __init__(
        self,
        hypergraph: Hypergraph,
        goal: int,
        stand_in: Callable[[Budget], tuple[Hypergraph, int]],
        *,
        trees: Trees,
        minimal: bool,
        smallest: bool,
        method: Literal["auto", "sat"],
    ) -> None:
        super().__init__(
            hypergraph, goal, trees=trees, minimal=minimal, smallest=smallest, method=method
        )
        self._stand_in = stand_in
        self._search_in = partial(Supports, minimal=True, smallest=smallest, method=method)
        self._proof_from = partial(_first_proof, hypergraph, goal)
        self._inner: Supports | None = None

    def next(self, budget: Budget) -> Found | None:
        if self._listed.supports and not self._listed.minimal:
            return super().next(budget)
        self._inner = self._inner or self._search_in(*self._stand_in(budget))
        found = self._inner.next(budget)
        self.complete = found is None
        if found and self._so_far and not self._listed.minimal:
            self._listed.add(found.leaves)
            self._so_far.raise_floor(len(found.leaves))
            self._inner.close()
            self._inner = None
        return self._with_real_proof(found)

    @property
    def lower_bound(self) -> int:
        return self._inner.lower_bound if self._inner else super().lower_bound

    def best(self) -> Found | None:
        return self._with_real_proof(self._inner.best()) if self._inner else super().best()

    def close(self) -> None:
        super().close()
        if self._inner:
            self._inner.close()

    def _with_real_proof(self, found: Found | None) -> Found | None:
        return found and Found(found.leaves, partial(self._proof_from, found.leaves), found.proved)


def _first_proof(hypergraph: Hypergraph, goal: int, leaves: frozenset[int]) -> list[ProofStep]:
    work = Work(Budget())
    own = hypergraph.only(sorted(leaves), goal, work.budget)
    window = ClosureWindow(ClosureView(own, goal, work))
    work.finish(window.grow(0))
    return window.graph.proof(window.graph.reached())
