"""Narrowing the bounds on the smallest support, with the whole closure in arrays.

The tree with fewest leaves gives an upper bound, and landmarks raise the lower bound. When no more
landmarks are left they start anew under random weights, since their number depends on the order in
which they are found.
"""

from collections.abc import Sequence
from random import Random

import numpy as np

from whydl.provenance.closure.views import ByDepth, ClosureView
from whydl.provenance.resumable import Steps
from whydl.provenance.smallest.best_so_far import BestSoFar
from whydl.provenance.smallest.branch_bound import heaviest_branch
from whydl.provenance.smallest.fewest_leaves import fewest_leaves
from whydl.provenance.smallest.flat_reading import read_closure, unfolded
from whydl.provenance.smallest.landmark_cuts import LandmarkCuts

# On hmmer, most gains come within this many landmarks of the last.
_PATIENCE = 50


class Narrowing:
    """The search. It ends only at the empty support, or if the part that it read has no tree."""

    def __init__(self, view: ClosureView, so_far: BestSoFar) -> None:
        self.has_begun = False  # whether the tree with fewest leaves has been proposed
        self.is_stale = False  # whether the lower bound has not risen for long
        self.instances = 0  # of the closure, as far as it was read
        self._view = view
        self._so_far = so_far

    def run(self, first_proof: Sequence[int]) -> Steps[None]:
        """`first_proof` has the facts of one tree, the goal first."""
        view, work = self._view, self._view.work
        closure = yield from read_closure(view.hypergraph, first_proof, work)
        self._so_far.raise_floor((yield from heaviest_branch(closure, work)))
        if isinstance(view, ByDepth):
            closure = yield from unfolded(closure, view.depth, work)
        fewest = yield from fewest_leaves(closure, work)
        if fewest is None:
            return
        fewest = yield from self._so_far.propose(fewest, view, shrinking=True)
        self.has_begun, self.instances = True, len(closure.head)
        random, size = Random(0), len(closure.fact)
        landmarks, idle = LandmarkCuts(closure, np.ones(size, np.int64), work), 0
        while fewest.leaves:
            if landmarks.finished:
                noise = np.frombuffer(random.randbytes(size), np.uint8).astype(np.int64)
                landmarks = LandmarkCuts(closure, 2 + noise % 3, work)
            yield from landmarks.find_another()
            idle = 0 if landmarks.count > self._so_far.floor else idle + 1
            self._so_far.raise_floor(landmarks.count)
            self.is_stale = idle > _PATIENCE
