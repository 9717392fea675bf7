"""The lazy, resumable list of a goal's supports."""

from typing import Literal

from whydl.base.budget import Budget, Stopped
from whydl.base.hypergraph import Hypergraph
from whydl.base.values import Trees
from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.views import ByDepth, ClosureView, least_depth
from whydl.provenance.proof import Found, Stream
from whydl.provenance.resumable import Work
from whydl.provenance.smallest.best_so_far import BestSoFar
from whydl.provenance.supports.strategy import all_supports

# With no deadline, the steps after which the search for the next smallest support stops: about
# half a minute. docs/provenance.md states it.
EFFORT = 30_000_000

_ACTIVITY = "searching for supports"


class Supports:
    """An iterator over the supports of `goal`, for one class of tree.

    Each comes once, in the same order on every run. `minimal` keeps only those that contain no
    other, and `smallest` orders them by size. The method "sat" turns off the shortcuts.
    """

    def __init__(
        self,
        hypergraph: Hypergraph,
        goal: int,
        *,
        trees: Trees = "unambiguous",
        minimal: bool = False,
        smallest: bool = False,
        method: Literal["auto", "sat"] = "auto",
    ) -> None:
        self.complete = False
        self._work = Work(Budget())
        self.statistics = self._work.statistics
        self._listed = Listed(minimal)
        self._so_far = BestSoFar(self._listed) if smallest else None
        self._question = hypergraph, goal, trees, method == "auto"
        self._stream: Stream | None = None
        self._effort_before = 0  # at the last support, or at the last stop for effort

    def next(self, budget: Budget) -> Found | None:
        """The next support, or None once it is proved that there is no other.

        After `Stopped`, a later call carries on where this one was. With `smallest` and a budget
        that has no deadline, it stops after `EFFORT` steps without a new support.
        """
        if self.complete:
            return None
        work = self._work
        work.budget = budget
        budget.check(_ACTIVITY)
        stream = self._stream or _search(*self._question, self._listed, self._so_far, work)
        is_limited = self._so_far is not None and budget.deadline is None
        while True:
            # An exception, such as Ctrl+C, ends a generator. The next call then starts anew.
            self._stream = None
            try:
                found = next(stream)
            except StopIteration:
                self.complete = True
                return None
            self._stream = stream
            if found is not None:
                self._listed.add(found.leaves)
                self._effort_before = work.effort
                return found
            try:
                work.check()
            except Stopped as stopped:
                # The bounds are in the activity only to be shown as progress.
                raise Stopped(stopped.reason, _ACTIVITY) if self._so_far else stopped from None
            if is_limited and work.effort - self._effort_before > EFFORT and self._has_support():
                self._effort_before = work.effort
                raise Stopped("effort", _ACTIVITY)

    def _has_support(self) -> bool:
        return bool(self._listed.supports or self.best())

    @property
    def lower_bound(self) -> int:
        """With `smallest`: it is proved that no unlisted support has fewer facts than this."""
        return self._so_far.floor if self._so_far else 0

    def best(self) -> Found | None:
        """With `smallest`: the smallest unlisted support seen, though a smaller one may exist."""
        best = self._so_far.best() if self._so_far else None
        return best and Found(best.leaves, best.proof, proved=False)

    def close(self) -> None:
        """Free the solver and the search. The proofs of listed supports stay valid."""
        if self._stream is not None:
            self._stream.close()
            self._stream = None


def _search(
    hypergraph: Hypergraph,
    goal: int,
    trees: Trees,
    shortcuts: bool,
    listed: Listed,
    so_far: BestSoFar | None,
    work: Work,
) -> Stream:
    view = ClosureView(hypergraph, goal, work, circular=trees == "any" and not listed.minimal)
    if trees == "minimal-depth":
        view = ByDepth(hypergraph, goal, work, (yield from least_depth(hypergraph, goal, work)))
    if listed.minimal:
        # A minimal support always has an unambiguous tree; see `supports/subset_minimal.py`.
        trees = "unambiguous"
    if so_far is not None:
        from whydl.provenance.smallest.search import by_size

        return (yield from by_size(view, trees, shortcuts, so_far))
    return (yield from all_supports(view, trees, listed, shortcuts))
