"""Putting the instances of a rule that reads an `eqrel` in the order of their pairs' distances.

All pairs of a class can be of one round. A first proof should still use a near one.
"""

from collections.abc import Mapping

import numpy as np

from whydl.base.interning import Column
from whydl.engine.equivalence.pair_instances import PairInstances
from whydl.engine.join.rule_instances import Derivations
from whydl.engine.storage.sort_and_group import sort_order


class NearestFirst(Derivations):
    """Derivations over the whole model."""

    # Each `eqrel` that the rules read, by the number of its first fact.
    read: Mapping[int, PairInstances]

    def _ordered(self, block: Column) -> Column:
        block = super()._ordered(block)
        if (np.diff(block[0]) != 0).all():
            return block
        distances = np.zeros(block.shape[1], np.int64)
        for first, own in self.read.items():
            for facts in block[3:]:
                (places,) = ((first <= facts) & (facts < first + own.pairs.size)).nonzero()
                if len(places):
                    distances[places] += own.distances(facts.take(places) - first)
        return block.take(sort_order([block[0], block[1], distances], len(distances)), axis=1)
