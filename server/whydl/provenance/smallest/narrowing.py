"""Narrowing the bounds on the smallest support, with the whole closure in arrays.

The tree with fewest leaves gives the first upper bound. It counts a leaf each time that it occurs,
so it misses supports whose branches share their facts. A local search finds those: it makes the
support's facts free, but for those of one region of its proof, and takes the lightest tree again.
Landmarks raise the lower bound in between, and when no more are left they start anew under
random weights, as their number depends on the order in which they are found.
"""

from collections.abc import Sequence
from random import Random

import numpy as np

from whydl.provenance.closure.views import ByDepth, ClosureView
from whydl.provenance.proof import Found
from whydl.provenance.resumable import Steps
from whydl.provenance.smallest.best_so_far import BestSoFar
from whydl.provenance.smallest.branch_bound import heaviest_branch
from whydl.provenance.smallest.fewest_leaves import lightest_tree
from whydl.provenance.smallest.flat_closure import FlatClosure
from whydl.provenance.smallest.flat_reading import read_closure, unfolded
from whydl.provenance.smallest.landmark_cuts import LandmarkCuts

# The weight of a fact that is not free. Some of the region weigh more, to force a change.
_WEIGHT = 2
_SHUNNED_WEIGHT = 5
# A region has one of these numbers of proof steps, or fewer.
_REGIONS = (6, 12, 24, 48, 200)
# A landmark takes about as long as four moves, so this leaves it most of the time.
_MOVES_PER_LANDMARK = 2
# On hmmer, most gains come within this many landmarks of the last.
_PATIENCE = 50


class Narrowing:
    """The search. It ends only at the empty support, or if the part that it read has no tree."""

    def __init__(self, view: ClosureView, so_far: BestSoFar) -> None:
        self.has_begun = False  # whether the tree with fewest leaves has been proposed
        self.is_stale = False  # whether neither bound has gained for long
        self.instances = 0  # of the closure, as far as it was read
        self._view = view
        self._so_far = so_far
        self._random = Random(0)

    def run(self, first_proof: Sequence[int]) -> Steps[None]:
        """`first_proof` has the facts of one tree, the goal first."""
        view, work = self._view, self._view.work
        closure = yield from read_closure(view.hypergraph, first_proof, work)
        self._so_far.raise_floor((yield from heaviest_branch(closure, work)))
        if isinstance(view, ByDepth):
            closure = yield from unfolded(closure, view.depth, work)
        ones = np.ones(len(closure.fact), np.int64)
        fewest = yield from lightest_tree(closure, ones, work)
        if fewest is None:
            return
        current = yield from self._so_far.propose(fewest, view, shrinking=True)
        self.has_begun, self.instances = True, len(closure.head)
        landmarks, idle = LandmarkCuts(closure, ones, work), 0
        while current.leaves:
            gap = len(current.leaves) - self._so_far.floor
            for _ in range(_MOVES_PER_LANDMARK):
                current = yield from self._move(closure, current)
            if landmarks.finished:
                noise = np.frombuffer(self._random.randbytes(len(ones)), np.uint8)
                landmarks = LandmarkCuts(closure, _WEIGHT * ones + noise % 3, work)
            yield from landmarks.find_another()
            self._so_far.raise_floor(landmarks.count)
            idle = 0 if len(current.leaves) - self._so_far.floor < gap else idle + 1
            self.is_stale = idle > _PATIENCE

    def _move(self, closure: FlatClosure, current: Found) -> Steps[Found]:
        """A neighbour of `current` that is no larger, or else `current`."""
        best = self._so_far.best()
        if best and len(best.leaves) < len(current.leaves):
            current = best
        weights = np.full(len(closure.fact), _WEIGHT)
        region = self._region(current)
        weights[closure.nodes_of(np.array(list(current.leaves.difference(region)), np.int64))] = 0
        shunned = region[: self._random.choice([1, 1, len(region) // 2, len(region)])]
        weights[closure.nodes_of(np.array(shunned, np.int64))] = _SHUNNED_WEIGHT
        found = yield from lightest_tree(closure, weights, self._view.work)
        assert found is not None, "weights take no tree away"
        # Once `current` is listed, a larger neighbour may be the best that is left.
        if best is None or len(found.leaves) <= len(best.leaves):
            found = yield from self._so_far.propose(found, self._view, shrinking=True)
        return found if len(found.leaves) <= len(current.leaves) else current

    def _region(self, found: Found) -> list[int]:
        """The leaves among the steps nearest below a random step of the proof, shuffled."""
        proof, size = found.proof(), self._random.choice(_REGIONS)
        inner = [place for place, step in enumerate(proof) if step.children]
        places = [self._random.choice(inner or [0])]
        for place in places:
            if len(places) < size:
                places += sorted(set(proof[place].children).difference(places))
        leaves = [proof[place].fact for place in places if proof[place].rule is None]
        self._random.shuffle(leaves)
        return leaves
