"""The lazy, resumable list of a goal's supports."""

from typing import Literal

from whydl.base.budget import Budget
from whydl.base.hypergraph import Hypergraph
from whydl.base.values import Trees
from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.views import ByDepth, ClosureView, least_depth
from whydl.provenance.proof import Found, Stream
from whydl.provenance.resumable import Work
from whydl.provenance.supports.strategy import all_supports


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
        self._candidates: list[Found] = []
        self._question = hypergraph, goal, trees, smallest, method == "auto"
        self._stream: Stream | None = None

    def next(self, budget: Budget) -> Found | None:
        """The next support, or None once it is proved that there is no other.

        After `Stopped`, a later call carries on where this one was.
        """
        if self.complete:
            return None
        work = self._work
        work.budget = budget
        budget.check("searching for supports")
        stream = self._stream or _search(*self._question, self._listed, self._candidates, work)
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
                return found
            work.check()

    def best(self) -> Found | None:
        """With `smallest`: the smallest unlisted support seen, though a smaller one may exist."""
        unused = [found for found in self._candidates if not self._listed.rules_out(found.leaves)]
        best = min(unused, key=lambda found: len(found.leaves), default=None)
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
    smallest: bool,
    shortcuts: bool,
    listed: Listed,
    candidates: list[Found],
    work: Work,
) -> Stream:
    view = ClosureView(hypergraph, goal, work, circular=trees == "any" and not listed.minimal)
    if trees == "minimal-depth":
        view = ByDepth(hypergraph, goal, work, (yield from least_depth(hypergraph, goal, work)))
    if listed.minimal:
        # A minimal support always has an unambiguous tree; see `supports/subset_minimal.py`.
        trees = "unambiguous"
    if smallest:
        from whydl.provenance.smallest.search import BySize

        return (yield from BySize(view, trees, listed, shortcuts, candidates).supports())
    return (yield from all_supports(view, trees, listed, shortcuts))
