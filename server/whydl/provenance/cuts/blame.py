"""For each input fact, how many of some goals it is essential to.

One must-analysis of the goals' shared closure gives each goal a bit for each of its essential
facts. A fact that is essential in the closure is so in any part of it, so a window gives upper
bounds, and those are the result if a limit stops the reading.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from whydl.base.budget import Budget, Stopped
from whydl.base.hypergraph import Hypergraph
from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import bits_of
from whydl.provenance.closure.derivability import deriver_of
from whydl.provenance.closure.views import ClosureView
from whydl.provenance.closure.window import ClosureWindow
from whydl.provenance.cuts.joint import JOINT, joint
from whydl.provenance.resumable import Steps, Work

# The masks of one pass take at most 128 MB.
_MOST_BITS = 1 << 30
MOST_EXAMPLES = 10


class Losses:
    """For each fact the `count` of goals lost without it, and the places of the `first` few."""

    def __init__(self) -> None:
        self.count: Counter[int] = Counter()
        self.first: defaultdict[int, list[int]] = defaultdict(list)
        # With a limit that stopped the reading, the counts are upper bounds.
        self.stopped: Stopped | None = None

    def tally(self, masks: Sequence[int], facts: Sequence[int]) -> Steps[None]:
        """Count each goal's mask, whose bits stand for the `facts`."""
        # All the counters are added to at once: digit `d` of each is its bit in `digits[d]`.
        digits, wanting = [0] * len(masks).bit_length(), -1
        for place, mask in enumerate(masks):
            for bit in bits_of(mask & wanting):
                self.first[facts[bit]].append(place)
                if len(self.first[facts[bit]]) == MOST_EXAMPLES:
                    wanting ^= 1 << bit
            at = 0
            while mask:
                digits[at], mask, at = digits[at] ^ mask, digits[at] & mask, at + 1
            yield None
        for at, digit in enumerate(digits):
            self.count.update({facts[bit]: 1 << at for bit in bits_of(digit)})


def find_losses(
    hypergraph: Hypergraph, goals: Sequence[int], removable: Callable[[int], int], budget: Budget
) -> Losses:
    """Conditions are taken as fixed. Raises `Stopped` if a limit leaves nothing to report."""
    work = Work(budget)
    window = ClosureWindow(ClosureView(joint(hypergraph, [tuple(goals)]), JOINT, work))
    work.finish(window.grow(0))
    graph = window.graph
    candidates = sorted(filter(removable, graph.leaves(graph.reached())))
    losses = work.finish(_count(graph, candidates))
    try:
        while losses.count and not window.whole:
            work.finish(window.grow(8 * window.size))
            losses = work.finish(_count(graph, sorted(losses.count)))
    except Stopped as stopped:
        if stopped.reason == "cancelled":
            raise
        losses.stopped = stopped.with_traceback(None)
    return losses


def _count(graph: AndOrGraph, candidates: list[int]) -> Steps[Losses]:
    deriver = yield from deriver_of(graph)
    derived = yield from deriver.derive(deriver.leaf_options)
    usable = {node: graph.options[node] for node in derived if node != ROOT}
    goals, losses = graph.body[graph.options[ROOT][0]], Losses()
    width = _MOST_BITS // len(derived) + 1
    for start in range(0, len(candidates), width):
        tested = candidates[start : start + width]
        needs = yield from deriver.needs(usable, tested)
        yield from losses.tally([needs[goal] for goal in goals], tested)
    return losses
