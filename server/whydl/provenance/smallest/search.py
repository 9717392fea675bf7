"""Supports in order of size, with the order proved.

The closure is read breadth first up to a horizon, beyond which facts cost nothing. If the next
smallest tree stays inside the horizon, it is the next smallest of the whole; otherwise the horizon
widens. Inside it, lower bounds drop the options that only larger supports use, and MaxSAT orders
the rest. A window, grown alongside, supplies the best support to give if time runs out.
"""

from math import inf

from whydl.base.values import Trees
from whydl.provenance.already_listed import Given
from whydl.provenance.closure.and_or_graph import ROOT, UNKNOWN, Grammar, size_of
from whydl.provenance.closure.components import repeating_components, shape_of
from whydl.provenance.closure.derivability import deriver_of, productive
from whydl.provenance.closure.landmarks import disjoint_landmarks
from whydl.provenance.closure.prune_circular import without_circular_options
from whydl.provenance.closure.views import Horizon, Source
from whydl.provenance.closure.window import Window, whole_closure
from whydl.provenance.proof import Found, Reader, Stream
from whydl.provenance.resumable import Steps
from whydl.provenance.smallest.size_bounds import least_sizes, small_support
from whydl.provenance.supports.by_backtracking import backtrack
from whydl.provenance.supports.by_set_union import Families
from whydl.provenance.supports.strategy import families_beyond_unambiguous
from whydl.provenance.supports.subset_minimal import instances_over, shrink

_FIRST_HORIZON = 2000
_WIDE_HORIZON = 100_000
_GROWTH = 4
_BACKTRACKING_STEPS = 2000
_SET_STEPS = 100_000
_MOST_DOUBTS = 100


class BySize:
    """`candidates` collects supports whose place is not proved yet."""

    def __init__(
        self, source: Source, trees: Trees, given: Given, shortcut: bool, candidates: list[Found]
    ) -> None:
        self.source = source
        self.trees = trees
        self.given = given
        self.shortcut = shortcut
        self.candidates = candidates
        self.floor = 0  # No support that is still to come is smaller.

    def supports(self) -> Stream:
        """The caller adds each support to `given` before it asks for the next."""
        window = Window(self.source)
        yield from window.grow(0)
        first = window.grammar.found(window.grammar.reached())
        if window.whole:
            if not self.given.rules_out(first.leaves):
                yield first
            return True
        yield from self._propose(first, self.given.minimal)
        size = _FIRST_HORIZON
        while not (yield from self._until_unknown(self._within(size))):
            yield from window.grow(size // _GROWTH)
            small = yield from small_support((yield from deriver_of(window.grammar)))
            yield from self._propose(small, True)
            for found in self.candidates:
                if len(found.leaves) <= self.floor and not self.given.rules_out(found.leaves):
                    yield found
            size *= _GROWTH
        return True

    def _propose(self, found: Found, minimal: bool) -> Steps[None]:
        if all(found.leaves != other.leaves for other in self.candidates):
            if minimal:
                deriver = yield from instances_over(found.leaves, self.source)
                found = yield from shrink(found, deriver)
            self.candidates.append(found)

    def _until_unknown(self, stream: Stream) -> Stream:
        reader = Reader(stream)
        for found in reader:
            if found is not None:
                self.floor = max(self.floor, size_of(found.leaves))
                if UNKNOWN in found.leaves:
                    return False
            yield found
        return reader.exhausted

    def _within(self, size: int) -> Stream:
        """The supports inside a horizon by size, among them those with the leaf `UNKNOWN`."""
        grammar = yield from whole_closure(Horizon(self.source, size))
        deriver = yield from deriver_of(grammar)
        self.floor = max(self.floor, len((yield from disjoint_landmarks(deriver))))
        small = yield from small_support(deriver)
        if size_of(small.leaves) <= self.floor and not self.given.rules_out(small.leaves):
            yield small
        if UNKNOWN not in small.leaves:
            yield from self._propose(small, self.given.minimal)
        least = yield from least_sizes(deriver, self.source.circular)
        self.floor = max(self.floor, min(least.get(option, 0) for option in grammar.options[ROOT]))
        for limit in _limits(self.floor, sorted(least.values())):
            options = []
            for node, own in enumerate(grammar.options):
                options.append([option for option in own if least.get(option, 0) <= limit])
                if not node & 255:
                    yield None
            pruned = yield from productive(grammar.with_options(options))
            # A hard search is not worth it while a wider horizon is cheap and may be the last.
            thorough = size >= _WIDE_HORIZON or UNKNOWN not in deriver.leaf_options
            if pruned and not (yield from self._up_to(limit, pruned, thorough)):
                return False
            if limit < inf:
                self.floor = int(limit) + 1
        return True

    def _up_to(self, most: float, grammar: Grammar, thorough: bool) -> Stream:
        given = self.given
        steps = _BACKTRACKING_STEPS + 30 * len(given.supports)
        exhausted = self.shortcut and (yield from backtrack(grammar, given, steps, self.floor))
        if not self.source.circular:
            grammar = yield from without_circular_options(grammar)
        families = yield from families_beyond_unambiguous(grammar, self.trees)
        if families is None and exhausted and self.floor == most:
            return True
        steps += 4 * sum(map(len, grammar.options))
        if families is not None:
            # The least size is the same in every class, and the solver is surer to find it.
            if thorough and not given.supports:
                yield from self._by_solver(grammar, most, ties_only=True)
            return (yield from families.by_size(given, inf if thorough else steps, most))
        steps = _SET_STEPS + 20 * steps if thorough else steps
        if self.shortcut and (yield from self._by_sets(grammar, steps, most)):
            return True
        return thorough and (yield from self._by_solver(grammar, most, ties_only=False))

    def _by_sets(self, grammar: Grammar, steps: int, most: float) -> Stream:
        """A shortcut for small supports in a large grammar, where the solver is slow to count."""
        shape = yield from shape_of(grammar)
        # Ancestors are worth tracking where they settle that a tree is unambiguous.
        exact = not (yield from repeating_components(grammar, shape))
        reader = Reader(Families(grammar, shape, exact).by_size(self.given, steps, most))
        doubts = 0
        for found in reader:
            if found and not exact and UNKNOWN not in found.leaves:
                proof = found.proof()
                if len({node.fact for node in proof}) < len(proof):
                    found = yield from self._unambiguous(found.leaves, grammar)
                    doubts += found is None
            if doubts > _MOST_DOUBTS:
                break
            yield found
        return reader.exhausted

    def _unambiguous(self, leaves: frozenset[int], grammar: Grammar) -> Steps[Found | None]:
        from whydl.provenance.membership.counting_encoding import cover

        own = yield from productive(grammar, leaves)
        tree = own and (yield from cover(own, leaves, False, self.source.work))
        return grammar.found([option for option, _ in tree.values()]) if tree else None

    def _by_solver(self, grammar: Grammar, most: float, ties_only: bool) -> Stream:
        from whydl.provenance.sat.maxsat import Minimiser
        from whydl.provenance.sat.tree_encoding import formula_without

        deriver = yield from deriver_of(grammar)
        landmarks = yield from disjoint_landmarks(deriver)
        if len(landmarks) > most:
            return True
        formula = yield from formula_without(self.given, grammar, self.source.work)
        counted = [variable for leaf, variable in formula.leaf.items() if leaf != UNKNOWN]
        minimiser = Minimiser(formula.solver, formula.solve, counted)
        for landmark in landmarks:
            yield from minimiser.relax([-formula.leaf[leaf] for leaf in landmark])
        yield from minimiser.assume_sums()
        while (yield from minimiser.optimum(most)):
            found = formula.found()
            yield found
            if ties_only:
                most = len(found.leaves)
            yield from formula.block(found.leaves, self.given.minimal)
        return True


def _limits(floor: int, least: list[int]) -> list[float]:
    """Sizes to search up to. Each admits a good part more options than the last."""
    limits: list[float] = []
    admitted = 0
    for count, size in enumerate(least):
        if size > floor and count >= 1.25 * admitted:
            limits.append(size - 1)
            floor, admitted = size, count
    return [*limits, inf]
