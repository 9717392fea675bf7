"""A lower bound over a whole closure, from the leaves that only one node can use.

The smallest support has a tree with no node twice on a branch, so such leaves along a branch all
differ, from each other and from a shared leaf at its end. The bound is the least, over all trees,
of their number on the heaviest branch. For reachability that is the length of a shortest path,
which landmarks reach only one pass at a time.
"""

import numpy as np

from whydl.provenance.closure.and_or_graph import ROOT
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.smallest.fewest_leaves import least_costs
from whydl.provenance.smallest.flat_closure import FlatClosure, spend_on


def heaviest_branch(closure: FlatClosure, work: Work) -> Steps[int]:
    """The closure must not be unfolded, as each fact must have one node."""
    nodes = np.arange(len(closure.fact))
    only_leaf = closure.is_input & closure.is_read & (closure.options.lengths(nodes) == 0)
    weights = np.zeros(len(nodes), np.int64)
    for part in closure.uses.parts(nodes[only_leaf & (closure.uses.lengths(nodes) > 0)]):
        uses, counts = closure.uses.of(part)
        starts, heads = counts.cumsum() - counts, closure.head.take(uses)
        # A leaf is shared if it has another head than before, or is twice in one body.
        is_shared = (np.diff(heads, prepend=0) != 0) | (np.diff(uses, prepend=0) == 0)
        is_shared[starts] = False
        weights[part] = ~np.logical_or.reduceat(is_shared, starts)
        yield from spend_on(len(uses), work)
    costs = yield from least_costs(closure, weights, work, optimistic=True, by_branch=True)
    return int(costs.cost[ROOT])
