"""Essential facts, and a smallest cut: a set of input facts whose removal ends an answer.

Both are computed on the explored part of the closure, and then checked by evaluating without the
facts. If the goal survives, its remaining proofs join the explored part, and the search repeats.
A smallest cut of a part is never larger than one of the whole, so the first to pass is a smallest.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from whydl.base.budget import Budget, Stopped
from whydl.base.hypergraph import Hypergraph
from whydl.provenance.closure.and_or_graph import UNKNOWN, AndOrGraph
from whydl.provenance.closure.derivability import deriver_of
from whydl.provenance.closure.views import ClosureView, Horizon, LostFacts
from whydl.provenance.closure.window import ClosureWindow, whole_closure
from whydl.provenance.cuts.max_flow import flow_bounds
from whydl.provenance.resumable import Steps, Work

# Sizes in rule instances, which trade reading the closure against evaluations; no result depends
# on them. A closure within `_FIRST_HORIZON` is read whole. A larger one is explored from
# `_FIRST_WINDOW` instances on, and read up to `_HORIZON` for the maximum flow.
_FIRST_HORIZON = 10_000
_HORIZON = 150_000
_FIRST_WINDOW = 4000
# Each cut that `accept` refuses has cost an evaluation, and there can be exponentially many.
_MOST_REFUSALS = 12


class FoundCut(NamedTuple):
    """The result of `find_cut`, in fact numbers.

    `essential` are in every support, and `essential_proved` says that there are no others. `cut`
    has passed the check. `proved` says that none is smaller or, for None, that there is none.
    """

    essential: frozenset[int]
    essential_proved: bool
    cut: frozenset[int] | None
    proved: bool


def find_cut(
    hypergraph: Hypergraph,
    goal: int,
    removable: Callable[[int], bool],
    budget: Budget,
    accept: Callable[[frozenset[int]], bool] | None = None,
    guesses: int = 0,
) -> FoundCut:
    """Cut with `removable` facts only. Raises `Stopped` if a limit leaves nothing to report.

    The hypergraph takes negations and aggregates as fixed. Where removing facts can change them,
    `accept` says whether the answer is really gone without a set. A smaller cut may then exist
    that the hypergraph does not show, so only a cut of one fact counts as proved.

    Where evaluations are cheap, this many `guesses` are checked before a large closure is read.
    """
    work = Work(budget)
    search = _CutSearch(hypergraph, goal, removable, accept, work)
    try:
        budget.check("searching for a cut")
        work.finish(search.run(guesses))
    except Stopped as stopped:
        if stopped.reason == "cancelled" or not (search.best or search.essential):
            raise
    proved = (search.proved and accept is None) or len(search.best or ()) == 1
    return FoundCut(frozenset(search.essential), search.essential_proved, search.best, proved)


class _CutSearch:
    """The state of `find_cut`. Its results are valid whenever the search is stopped."""

    def __init__(
        self,
        hypergraph: Hypergraph,
        goal: int,
        removable: Callable[[int], bool],
        accept: Callable[[frozenset[int]], bool] | None,
        work: Work,
    ) -> None:
        self.hypergraph = hypergraph
        self.goal = goal
        self.removable = cache(lambda fact: fact != UNKNOWN and removable(fact))
        self.accept = accept
        self.work = work
        self.best: frozenset[int] | None = None
        self.proved = False
        self.essential: set[int] = set()
        self.essential_proved = False
        self.refused: list[frozenset[int]] = []
        self.view = ClosureView(hypergraph, goal, work)
        self._evaluated: set[frozenset[int]] = set()  # cuts that an evaluation has confirmed
        self.whole = False  # whether `explored` is the whole closure
        self.explored = AndOrGraph()
        self._nodes: dict[int, int] = {}
        self._options: set[tuple[int, bool, tuple[int, ...]]] = set()

    def run(self, guesses: int) -> Steps[None]:
        yield from self._up_to_horizon(_FIRST_HORIZON)
        if not self.whole:
            yield from self._explore(self.hypergraph)
        yield from self._find_essential()
        if self.best is None and (singles := list(filter(self.removable, self.essential))):
            yield from self._try(frozenset([min(singles)]))
        floor = 1
        for _ in range(guesses):
            if self.best is None and not self.whole:
                floor, cut = yield from flow_bounds(self.explored, self.removable)
                if cut is None or len(cut) > floor or cut in self.refused:
                    break
                yield from self._try(cut)
        floor = max(floor, 1)
        if self.best is None:
            near = self.explored if self.whole else (yield from self._up_to_horizon(_HORIZON))
            disjoint, cut = yield from flow_bounds(near, self.removable)
            if cut is not None and cut not in self.refused:
                yield from self._try(cut)
            if self.whole:
                floor = max(floor, disjoint)
        yield from self._find_cut(floor)

    def _up_to_horizon(self, size: int) -> Steps[AndOrGraph]:
        """The closure up to a horizon. Its cuts are real cuts, though perhaps not smallest."""
        near = yield from whole_closure(Horizon(self.view, size))
        if UNKNOWN not in near.fact:
            self.explored, self.whole = near, True
        return near

    def _find_cut(self, floor: int) -> Steps[None]:
        """Improve `best` until it meets the lower bound `floor`, which rises along the way."""
        while self.best is None or len(self.best) > floor:
            if len(self.refused) > _MOST_REFUSALS:
                return
            from whydl.provenance.cuts.hitting_set import smallest_cut

            most = len(self.best) - 1 if self.best else float("inf")
            cut = yield from smallest_cut(
                self.explored, self.removable, self.refused, most, self.work
            )
            if cut is None:
                break
            floor = len(cut)
            yield from self._try(cut)
        self.proved = True

    def _try(self, cut: frozenset[int]) -> Steps[None]:
        """Check a cut of the explored part. Keep it, refuse it, or explore what survives it."""
        # With the whole closure explored, the evaluation inside `accept` is check enough.
        ends_goal = cut in self._evaluated or (self.accept and self.whole)
        if not ends_goal and (rest := self._without(cut)).holds(self.goal):
            assert not self.whole, "a cut of the whole closure left a proof"
            yield from self._explore(rest)
        elif self.accept is None or self.accept(cut):
            self.best = cut
        else:
            self.refused.append(cut)

    def _find_essential(self) -> Steps[None]:
        """Candidates are the facts that are essential in the explored part of the closure.

        Each is checked by an evaluation without it, starting with the deepest.
        """
        while True:
            deriver = yield from deriver_of(self.explored)
            candidates = yield from deriver.necessary(deriver.leaf_options)
            if self.whole:
                self.essential = candidates
            if self.essential == candidates:
                self.essential_proved = True
                return
            facts = (
                self.explored.fact[self.explored.head[option]] for option in self.explored.reached()
            )
            *_, fact = filter((candidates - self.essential).__contains__, facts)
            rest = self._without(frozenset([fact]))
            if rest.holds(self.goal):
                yield from self._explore(rest)
                continue
            self.essential.add(fact)
            if self.best is None and self.accept is None and self.removable(fact):
                self.best = frozenset([fact])
            # The facts lost with this one often confirm other candidates, saving evaluations.
            lost = yield from whole_closure(
                Horizon(LostFacts(self.view, rest, candidates), _HORIZON)
            )
            deriver = yield from deriver_of(lost)
            self.essential |= (yield from deriver.necessary(deriver.leaf_options)) - {UNKNOWN}

    def _without(self, facts: frozenset[int]) -> Hypergraph:
        rest = self.hypergraph.without(sorted(facts), self.goal, self.work.budget)
        if not rest.holds(self.goal):
            self._evaluated.add(facts)
        return rest

    def _explore(self, hypergraph: Hypergraph) -> Steps[None]:
        """Add a window of this hypergraph to the explored part, of half that part's size."""
        window = ClosureWindow(ClosureView(hypergraph, self.goal, self.work))
        yield from window.grow(_FIRST_WINDOW + len(self.explored.head) // 2)
        if window.whole and hypergraph is self.hypergraph:
            self.explored, self.whole = window.graph, True
            return
        part, explored, nodes = window.graph, self.explored, self._nodes
        for fact in part.fact:
            if fact not in nodes:
                nodes[fact] = explored.add_node(fact)
        for head, rule, children in zip(part.head, part.rule, part.body, strict=True):
            node, body = nodes[part.fact[head]], tuple([nodes[part.fact[c]] for c in children])
            if (node, rule is None, body) not in self._options:
                self._options.add((node, rule is None, body))
                explored.add_option(node, rule, body)
            yield None
