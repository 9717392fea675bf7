"""The exact search: supports in order of size, with the order proved.

The closure is read breadth first up to a horizon, beyond which facts cost nothing. If the next
smallest tree stays inside the horizon, it is the next smallest of the whole; otherwise the horizon
widens. Inside it, lower bounds drop the options that only larger supports use, and MaxSAT orders
the rest. A window, grown alongside, supplies small supports, which may meet the lower bound.
"""

from math import inf

from whydl.base.values import Trees
from whydl.provenance.closure.and_or_graph import ROOT, UNKNOWN, AndOrGraph, size_of
from whydl.provenance.closure.components import components_of, repeating_components
from whydl.provenance.closure.derivability import deriver_of, productive
from whydl.provenance.closure.landmarks import disjoint_landmarks
from whydl.provenance.closure.prune_circular import without_circular_options
from whydl.provenance.closure.views import ClosureView, Horizon
from whydl.provenance.closure.window import ClosureWindow, whole_closure
from whydl.provenance.proof import Found, Stream, StreamReader
from whydl.provenance.resumable import Steps
from whydl.provenance.smallest.best_so_far import BestSoFar
from whydl.provenance.smallest.size_bounds import least_sizes, small_support
from whydl.provenance.supports.by_backtracking import backtrack
from whydl.provenance.supports.by_set_union import Families
from whydl.provenance.supports.strategy import has_ambiguous_trees

# These limits affect only the time taken, never the order of sizes.
# The horizon, in rule instances. It grows geometrically, so all narrower ones together cost a third
# of the last. From `_WIDE_HORIZON` on, widening is dear enough to search each one to the end.
_FIRST_HORIZON = 2000
_WIDE_HORIZON = 100_000
_GROWTH = 4
# When the two shortcuts give up: about a millisecond of backtracking, and a tenth of a second of
# set unions, or this many sets that turn out to have no unambiguous tree.
_BACKTRACKING_STEPS = 2000
_SET_STEPS = 100_000
_MOST_DOUBTS = 100

# The effort of each phase, for one option of its graph, as timed on hmmer and Galen.
_STEPS_TO_READ = 20
_STEPS_TO_BOUND = 10
_STEPS_TO_FILTER = 2
_STEPS_TO_PREPARE = 40
_STEPS_PER_UNION = 5
_UNIONS_PER_COUNT = 256
_STEPS_AT_ONCE = 100_000


class ByHorizon:
    """The search in ever wider horizons. Others may raise the floor of `so_far` at any pause."""

    def __init__(self, view: ClosureView, trees: Trees, shortcuts: bool, so_far: BestSoFar) -> None:
        self.view = view
        self.trees = trees
        self.shortcuts = shortcuts
        self.so_far = so_far
        self.listed = so_far.listed

    def supports(self, window: ClosureWindow) -> Stream:
        """The caller adds each support to `listed` before it asks for the next.

        A support that the caller listed from elsewhere may come again.
        """
        size = _FIRST_HORIZON
        while not (yield from self._until_unknown(self._within(size))):
            yield from self._propose_from(window, size // _GROWTH)
            size *= _GROWTH
        return True

    def _propose_from(self, window: ClosureWindow, size: int) -> Steps[None]:
        yield from window.grow(size)
        yield from self._spend_on(window.graph, _STEPS_TO_READ)
        small = yield from small_support((yield from deriver_of(window.graph)))
        yield from self.so_far.propose(small, self.view, shrinking=True)

    def _spend_on(self, graph: AndOrGraph, steps_per_option: int) -> Steps[None]:
        """Pay for a phase before it starts, in parts, between which narrowing has its turns."""
        steps = steps_per_option * sum(map(len, graph.options))
        for paid in range(0, steps, _STEPS_AT_ONCE):
            yield from self.view.work.spend(min(steps - paid, _STEPS_AT_ONCE))

    def _until_unknown(self, stream: Stream) -> Stream:
        """Pass supports on, and give up at the first whose tree crosses the horizon."""
        reader = StreamReader(stream)
        for found in reader:
            if found is not None:
                self.so_far.raise_floor(size_of(found.leaves))
                if UNKNOWN in found.leaves:
                    return False
            yield found
        return reader.exhausted

    def _within(self, size: int) -> Stream:
        """The supports inside a horizon by size, among them those with the leaf `UNKNOWN`."""
        graph = yield from whole_closure(Horizon(self.view, size))
        yield from self._spend_on(graph, _STEPS_TO_READ)
        deriver = yield from deriver_of(graph)
        self.so_far.raise_floor(len((yield from disjoint_landmarks(deriver))))
        small = yield from small_support(deriver)
        if size_of(small.leaves) <= self.so_far.floor and not self.listed.rules_out(small.leaves):
            yield small
        if UNKNOWN not in small.leaves:
            yield from self.so_far.propose(small, self.view, self.listed.minimal)
        yield from self._spend_on(graph, _STEPS_TO_BOUND)
        least = yield from least_sizes(deriver, self.view.circular)
        self.so_far.raise_floor(min(least.get(option, 0) for option in graph.options[ROOT]))
        for limit in _limits(self.so_far.floor, sorted(least.values())):
            yield from self._spend_on(graph, _STEPS_TO_FILTER)
            options = []
            for node, own in enumerate(graph.options):
                options.append([option for option in own if least.get(option, 0) <= limit])
                if not node & 255:
                    yield None
            pruned = yield from productive(graph.with_options(options))
            # While the horizon is narrow, widening it is cheaper than a hard search inside it.
            thorough = size >= _WIDE_HORIZON or UNKNOWN not in deriver.leaf_options
            if pruned and not (yield from self._up_to(limit, pruned, thorough)):
                return False
            if limit < inf:
                self.so_far.raise_floor(int(limit) + 1)
        return True

    def _up_to(self, most: float, graph: AndOrGraph, thorough: bool) -> Stream:
        """The supports of up to `most` facts, by size. Unless `thorough`, it may give up."""
        listed = self.listed
        steps = _BACKTRACKING_STEPS + 30 * len(listed.supports)
        # Supports whose size is the lower bound need no ordering.
        floor = self.so_far.floor
        exhausted = self.shortcuts and (yield from backtrack(graph, listed, steps, floor))
        yield from self._spend_on(graph, _STEPS_TO_PREPARE)
        if not self.view.circular:
            graph = yield from without_circular_options(graph)
        steps += 4 * sum(map(len, graph.options))
        if (yield from has_ambiguous_trees(graph, self.trees)):
            # The least size is the same in every class, and MaxSAT finds it more reliably.
            if thorough and not listed.supports:
                yield from self._by_solver(graph, most, ties_only=True)
            components = yield from components_of(graph)
            families = Families(graph, components, self.trees == "non-recursive")
            return (yield from self._unite(families, inf if thorough else steps, most))
        if exhausted and floor >= most:
            return True
        steps = _SET_STEPS + 20 * steps if thorough else steps
        if self.shortcuts and (yield from self._by_sets(graph, steps, most)):
            return True
        return thorough and (yield from self._by_solver(graph, most, ties_only=False))

    def _by_sets(self, graph: AndOrGraph, steps: int, most: float) -> Stream:
        """A shortcut by set unions, for small supports in a large graph, where MaxSAT is slow."""
        components = yield from components_of(graph)
        # If no component repeats, the non-recursive trees are exactly the unambiguous ones.
        # Otherwise list arbitrary trees, and check by SAT each that proves a fact in two ways.
        exact = not (yield from repeating_components(graph, components))
        reader = StreamReader(self._unite(Families(graph, components, exact), steps, most))
        doubts = 0
        for found in reader:
            if found and not exact and UNKNOWN not in found.leaves:
                proof = found.proof()
                if len({node.fact for node in proof}) < len(proof):
                    found = yield from self._unambiguous(found.leaves, graph)
                    doubts += found is None
            if doubts > _MOST_DOUBTS:
                break
            yield found
        return reader.exhausted

    def _unite(self, families: Families, steps: float, most: float) -> Stream:
        reader, counted = StreamReader(families.by_size(self.listed, steps, most)), 0
        for found in reader:
            yield found
            if (unions := families.unions - counted) >= _UNIONS_PER_COUNT:
                counted += unions
                yield from self.view.work.spend(_STEPS_PER_UNION * unions)
        return reader.exhausted

    def _unambiguous(self, leaves: frozenset[int], graph: AndOrGraph) -> Steps[Found | None]:
        from whydl.provenance.membership.counting_encoding import cover

        own = yield from productive(graph, leaves)
        tree = own and (yield from cover(own, leaves, False, self.view.work))
        return graph.found([option for option, _ in tree.values()]) if tree else None

    def _by_solver(self, graph: AndOrGraph, most: float, ties_only: bool) -> Stream:
        from whydl.provenance.sat.maxsat import Minimiser
        from whydl.provenance.sat.tree_encoding import formula_without

        deriver = yield from deriver_of(graph)
        landmarks = yield from disjoint_landmarks(deriver)
        if len(landmarks) > most:
            return True
        formula = yield from formula_without(self.listed, graph, self.view.work)
        counted = [variable for leaf, variable in formula.leaf.items() if leaf != UNKNOWN]
        minimiser = Minimiser(formula.solver, formula.solve, dict.fromkeys(counted, 1))
        for landmark in landmarks:
            yield from minimiser.relax([-formula.leaf[leaf] for leaf in landmark])
        yield from minimiser.assume_sums()
        while (yield from minimiser.optimum(most)):
            found = formula.found()
            yield found
            if ties_only:
                most = len(found.leaves)
            yield from formula.block(found.leaves, self.listed.minimal)
        return True


def _limits(floor: int, least: list[int]) -> list[float]:
    """Sizes to search up to, in turn. Each admits at least a quarter more options than the last."""
    limits: list[float] = []
    admitted = 0
    for count, size in enumerate(least):
        if size > floor and count >= 1.25 * admitted:
            limits.append(size - 1)
            floor, admitted = size, count
    return [*limits, inf]
