"""A lower bound over a whole closure: disjoint landmarks, found as in LM-cut.

See Helmert and Domshlak, "Landmarks, Critical Paths and Abstractions" (2009), and
`closure/landmarks.py` for what a landmark is. The leaves of earlier landmarks are free. From the
goal, each instance is followed to one child that is not free: a leaf if it has one, and else the
one that Knuth's algorithm settles last. Every tree has such a branch, so the leaves reached are a
landmark.
"""

import numpy as np

from whydl.base.interning import Column
from whydl.provenance.closure.and_or_graph import ROOT
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.smallest.fewest_leaves import least_costs
from whydl.provenance.smallest.flat_closure import FlatClosure, Mask, distinct, spend_on

# A child's rank has, from the top: three flags, 31 bits for its wave, and these for its node.
_NODE_BITS = 29
_PREFERRED, _BLOCKED, _REACHED = (1 << bit for bit in range(60, 63))


class LandmarkCuts:
    """Every support has at least `count` facts. The positive `weights` only guide the choices."""

    def __init__(self, closure: FlatClosure, weights: Column, work: Work) -> None:
        self.count = 0
        self.finished = False
        self._closure = closure
        self._work = work
        self._weights = weights.copy()

    def find_another(self) -> Steps[None]:
        closure, work = self._closure, self._work
        cost, wave, _ = yield from least_costs(closure, self._weights, work, optimistic=True)
        if not cost[ROOT]:
            self.finished = True
            return
        landmark = yield from self._leaves_reached(cost > 0, closure.is_input, wave)
        if len(landmark) > 1:
            # A smaller landmark leaves more for the next. A leaf is spared where its instance has
            # another child that cannot do without the landmark.
            weights = np.zeros_like(self._weights)
            weights[landmark] = 1
            without = yield from least_costs(closure, weights, work, optimistic=True, most=0)
            landmark = yield from self._leaves_reached(without.cost > 0, ~closure.is_input, wave)
        self._weights[landmark] = 0
        self.count += 1

    def _leaves_reached(self, blocked: Mask, preferred: Mask, wave: Column) -> Steps[Column]:
        """Follow each instance to one blocked child. An instance of a blocked node has one."""
        closure = self._closure
        rank = blocked * _BLOCKED | preferred * _PREFERRED | wave << _NODE_BITS
        rank |= np.arange(len(rank))
        nodes = np.array([ROOT])
        while len(nodes):
            rank[nodes] |= _REACHED
            below = []
            for part in closure.options.parts(nodes):
                children, widths = closure.body.of(closure.options.of(part)[0])
                chosen = np.maximum.reduceat(rank.take(children), widths.cumsum() - widths)
                below.append(chosen[chosen < _REACHED] & (1 << _NODE_BITS) - 1)
                yield from spend_on(len(children), self._work)
            nodes = distinct(np.concatenate(below))
        return closure.nodes_of(closure.fact[(rank >= _REACHED) & closure.is_input])
