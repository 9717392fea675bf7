"""Supports in order of size, with the order proved.

The closure is read breadth first up to a horizon, beyond which facts cost nothing. If the next
smallest tree stays inside the horizon, it is the next smallest of the whole; otherwise the horizon
widens. Inside it, lower bounds drop the options that only larger supports use, and MaxSAT orders
the rest. A window, grown alongside, supplies the best support to give if time runs out.
"""

from math import inf

from whydl.provenance.backtracking import backtrack
from whydl.provenance.bounds import least_sizes, small_support
from whydl.provenance.derivation import deriver_of, productive
from whydl.provenance.enumeration import families_beyond_unambiguous
from whydl.provenance.given import Given
from whydl.provenance.grammar import ROOT, UNKNOWN, Grammar, size_of
from whydl.provenance.minimal import instances_over, shrink
from whydl.provenance.proofs import Found, Stream, Trees
from whydl.provenance.sources import Horizon, Source
from whydl.provenance.window import Window, whole_closure
from whydl.provenance.work import Steps

_FIRST_HORIZON = 2000
_GROWTH = 4
_BACKTRACKING_STEPS = 2000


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
        while True:
            for found in self._within(size):
                if found is not None and UNKNOWN in found.leaves:
                    break
                yield found
            else:
                return True
            yield from window.grow(size // _GROWTH)
            small = yield from small_support((yield from deriver_of(window.grammar)))
            yield from self._propose(small, True)
            for found in self.candidates:
                if len(found.leaves) <= self.floor and not self.given.rules_out(found.leaves):
                    yield found
            size *= _GROWTH

    def _propose(self, found: Found, minimal: bool) -> Steps[None]:
        if all(found.leaves != other.leaves for other in self.candidates):
            if minimal:
                found = yield from shrink(
                    found, (yield from instances_over(found.leaves, self.source))
                )
            self.candidates.append(found)

    def _within(self, size: int) -> Stream:
        """The supports inside a horizon by size, among them those with the leaf `UNKNOWN`."""
        grammar = yield from whole_closure(Horizon(self.source, size))
        least = yield from least_sizes((yield from deriver_of(grammar)), self.source.circular)
        self.floor = max(self.floor, min(least.get(option, 0) for option in grammar.options[ROOT]))
        # Each threshold admits a good part more than the last, so together they cost little.
        thresholds, admitted = [self.floor], 0
        for count, threshold in enumerate(sorted(least.values())):
            if threshold > thresholds[-1] and count >= 1.25 * admitted:
                thresholds.append(threshold)
                admitted = count
        for following in [*thresholds[1:], inf]:
            options = []
            for node, own in enumerate(grammar.options):
                options.append([option for option in own if least.get(option, 0) < following])
                if not node & 255:
                    yield None
            if pruned := (yield from productive(grammar.with_options(options))):
                yield from self._up_to(following - 1, pruned)
            if following < inf:
                self.floor = int(following)
        return True

    def _up_to(self, most: float, grammar: Grammar) -> Stream:
        given = self.given
        steps = _BACKTRACKING_STEPS + 30 * len(given.supports)
        exhausted = self.shortcut and (yield from backtrack(grammar, given, steps, self.floor))
        families = yield from families_beyond_unambiguous(grammar, self.trees)
        if families is None:
            if not (exhausted and self.floor == most):
                yield from self._noting_floor(self._by_solver(grammar, most, ties_only=False))
            return True
        # The least size is the same in every class, and the solver finds it sooner.
        if not given.supports:
            yield from self._noting_floor(self._by_solver(grammar, most, ties_only=True))
        return (yield from self._noting_floor(families.by_size(given, most)))

    def _noting_floor(self, stream: Stream) -> Stream:
        for found in stream:
            if found is not None:
                self.floor = max(self.floor, size_of(found.leaves))
            yield found
        return True

    def _by_solver(self, grammar: Grammar, most: float, ties_only: bool) -> Stream:
        from whydl.provenance.formula import formula_without
        from whydl.provenance.minimiser import Minimiser

        deriver = yield from deriver_of(grammar)
        always = (yield from deriver.necessary(deriver.leaf_options)) - {UNKNOWN}
        formula = yield from formula_without(self.given, grammar, self.source.work)
        counted = [v for leaf, v in formula.leaf.items() if leaf != UNKNOWN and leaf not in always]
        minimiser = Minimiser(formula.solver, formula.solve, counted)
        while (yield from minimiser.optimum(most - len(always))):
            found = formula.found()
            yield found
            if ties_only:
                most = len(found.leaves)
            yield from formula.block(found.leaves, self.given.minimal)
        return True
