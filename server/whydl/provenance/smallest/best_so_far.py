"""The two bounds on the size of the next smallest support, which all the searches share."""

from heapq import heappop, heappush
from itertools import count

from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.views import ClosureView
from whydl.provenance.proof import Found
from whydl.provenance.resumable import Steps
from whydl.provenance.supports.subset_minimal import instances_over, shrink

# The effort of shrinking, which evaluates the rules on the support, for each node that it derives.
_STEPS_PER_NODE = 200
# And of dropping its spare leaves one by one, which pauses at about each node that it visits.
_STEPS_PER_PAUSE = 10


class BestSoFar:
    """A lower bound, and the supports that were found but not proved to be the next smallest."""

    def __init__(self, listed: Listed) -> None:
        self.listed = listed
        self.floor = 0  # No unlisted support is smaller.
        # A heap by size, and then by age.
        self._candidates: list[tuple[int, int, Found]] = []
        self._ages = count()
        # For each support that was shrunk, the result.
        self._shrunk: dict[frozenset[int], Found] = {}

    def raise_floor(self, size: int) -> None:
        self.floor = max(self.floor, size)

    def propose(self, found: Found, view: ClosureView, shrinking: bool) -> Steps[Found]:
        """Keep a support or, with `shrinking`, a minimal one inside it. Gives the one kept."""
        proposed = found.leaves
        if proposed in self._shrunk:
            return self._shrunk[proposed]
        if shrinking:
            deriver = yield from instances_over(proposed, view)
            found = yield from view.work.by_pauses(shrink(found, deriver), _STEPS_PER_PAUSE)
            yield from view.work.spend(_STEPS_PER_NODE * len(deriver.graph.fact))
        heappush(self._candidates, (len(found.leaves), next(self._ages), found))
        if shrinking:
            self._shrunk[proposed] = self._shrunk[found.leaves] = found
        return found

    def best(self) -> Found | None:
        """The smallest candidate that is not listed."""
        candidates = self._candidates
        while candidates and self.listed.rules_out(candidates[0][2].leaves):
            heappop(candidates)
        return candidates[0][2] if candidates else None

    def proved(self) -> Found | None:
        """The best candidate, if the bounds meet."""
        if not self._candidates or self._candidates[0][0] > self.floor:
            return None
        best = self.best()
        return best if best and len(best.leaves) <= self.floor else None
