"""Essential facts, and the lightest cuts: sets of input facts whose removal ends an answer.

Both are computed on the explored part of the closure, and then checked by evaluating without the
facts. If the goal survives, its remaining proofs join the explored part, and the search repeats.
A lightest cut of a part is never heavier than one of the whole, so the first to pass is a lightest.
"""

from collections.abc import Callable
from functools import cache
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from whydl.base.budget import Budget, Stopped
from whydl.base.hypergraph import Hypergraph
from whydl.provenance.closure.and_or_graph import UNKNOWN, AndOrGraph
from whydl.provenance.closure.derivability import deriver_of
from whydl.provenance.closure.views import ClosureView, Horizon, LostFacts
from whydl.provenance.closure.window import ClosureWindow, whole_closure
from whydl.provenance.cuts.max_flow import flow_bounds
from whydl.provenance.resumable import Steps, Work

if TYPE_CHECKING:
    from whydl.provenance.cuts.hitting_set import HittingSets

# Sizes in rule instances, which trade reading the closure against evaluations; no result depends
# on them. The first window has `_FIRST_WINDOW` instances, or `_PER_PROOF` times the first proof's,
# since each later one reads such a proof again. The maximum flow reads up to `_HORIZON`.
_FIRST_WINDOW = 4000
_PER_PROOF = 8
_HORIZON = 150_000
# Each cut that `accept` refuses has cost an evaluation, and there can be exponentially many.
_MOST_REFUSALS = 12


class FoundCuts(NamedTuple):
    """The result of `find_cuts`, in fact numbers.

    `essential` are in every support, and `essential_proved` says that there are no others. The
    `cuts` have passed the check, and come lightest first. Any cut that contains none of them weighs
    at least `floor`, which is infinite if there is no such cut.
    """

    essential: frozenset[int]
    essential_proved: bool
    cuts: list[frozenset[int]]
    floor: float


def find_cuts(
    hypergraph: Hypergraph,
    goal: int,
    weight: Callable[[int], int],
    budget: Budget,
    accept: Callable[[frozenset[int]], bool] | None = None,
    guesses: int = 0,
    limit: float = 1,
) -> FoundCuts:
    """Up to `limit` cuts. Raises `Stopped` if the budget leaves nothing to report.

    A fact of `weight` 0 cannot be removed. The hypergraph takes negations and aggregates as fixed.
    Where removing facts can change them, `accept` says whether the answer is really gone without a
    set. The `floor` then bounds only the cuts that end every proof in the hypergraph.

    Where evaluations are cheap, this many `guesses` are checked before a large closure is read.
    """
    work = Work(budget)
    search = _CutSearch(hypergraph, goal, weight, accept, work)
    try:
        budget.check("searching for a cut")
        work.finish(search.run(guesses, limit))
    except Stopped as stopped:
        if stopped.reason == "cancelled" or not (search.cuts or search.best or search.essential):
            raise
    cuts = [*search.cuts, *filter(None, [search.best])]
    # A refused set may be part of a heavier cut, which the search has passed over.
    floor = min([search.floor, *(search.total(cut) + 1 for cut in search.refused)])
    return FoundCuts(frozenset(search.essential), search.essential_proved, cuts, floor)


class _CutSearch:
    """The state of `find_cuts`. Its results are valid whenever the search is stopped."""

    def __init__(
        self,
        hypergraph: Hypergraph,
        goal: int,
        weight: Callable[[int], int],
        accept: Callable[[frozenset[int]], bool] | None,
        work: Work,
    ) -> None:
        self.hypergraph = hypergraph
        self.goal = goal
        self.weight = cache(lambda fact: 0 if fact == UNKNOWN else weight(fact))
        self.accept = accept
        self.work = work
        # The cuts that are settled, the best candidate for the next, and a bound on its weight.
        self.cuts: list[frozenset[int]] = []
        self.best: frozenset[int] | None = None
        self.floor: float = 1
        self.essential: set[int] = set()
        self.essential_proved = False
        self.refused: list[frozenset[int]] = []
        self._barred: list[frozenset[int]] = []  # the settled and the refused, as they came
        self.view = ClosureView(hypergraph, goal, work)
        self._window = ClosureWindow(self.view)
        self._evaluated: set[frozenset[int]] = set()  # cuts that an evaluation has confirmed
        self.whole = False  # whether `explored` is the whole closure
        self.explored = AndOrGraph()
        self._nodes: dict[int, int] = {}
        self._options: set[tuple[int, bool, tuple[int, ...]]] = set()
        self._formula: HittingSets | None = None

    def total(self, cut: frozenset[int] | None) -> float:
        return inf if cut is None else sum(map(self.weight, cut))

    def run(self, guesses: int, limit: float) -> Steps[None]:
        yield from self._window.grow(0)
        yield from self._window.grow(max(_FIRST_WINDOW, _PER_PROOF * self._window.size))
        yield from self._join(self._window)
        yield from self._find_essential()
        if singles := sorted(filter(self.weight, self.essential)):
            yield from self._try(frozenset([min(singles, key=self.weight)]))
        for _ in range(guesses):
            if self.total(self.best) > self.floor and not self.whole:
                bound, cut = yield from flow_bounds(self.explored, self.weight)
                self.floor = max(self.floor, bound)
                if self.total(cut) > bound or cut in self.refused:
                    break
                yield from self._try(cut)
        if self.total(self.best) > self.floor:
            near = self.explored if self.whole else (yield from self._up_to_horizon())
            bound, cut = yield from flow_bounds(near, self.weight)
            if self.whole:
                self.floor = max(self.floor, bound)
            yield from self._try(cut)
        while len(self.cuts) < limit and len(self.refused) <= _MOST_REFUSALS:
            if self.total(self.best) > self.floor:
                yield from self._improve()
            elif self.best is None:
                return
            else:
                self.cuts.append(self.best)
                self._barred.append(self.best)
                self.best = None

    def _up_to_horizon(self) -> Steps[AndOrGraph]:
        """The closure up to a horizon. Its cuts are real cuts, though perhaps not lightest."""
        near = yield from whole_closure(Horizon(self.view, _HORIZON))
        if UNKNOWN not in near.fact:
            self.explored, self.whole = near, True
        return near

    def _improve(self) -> Steps[None]:
        """Take a step of MaxSAT, which raises `floor` or gives a candidate."""
        from whydl.provenance.cuts.hitting_set import HittingSets

        if self._formula is None:
            self._formula = HittingSets(self.work)
            yield from self._formula.build(self.explored, self.weight)
        bound, cut = yield from self._formula.next(self._barred, self.total(self.best) - 1)
        self.floor = max(self.floor, bound)
        # A cut above the bound is worth its check only as something to show if a limit comes.
        if self.total(cut) <= self.floor or not (self.best or self.cuts or self.refused):
            yield from self._try(cut)

    def _try(self, cut: frozenset[int] | None) -> Steps[None]:
        """Check a cut of the explored part. Keep it, refuse it, or explore what survives it."""
        if cut is None or self.total(cut) >= self.total(self.best) or cut in self.refused:
            return
        # With the whole closure explored, the evaluation inside `accept` is check enough.
        ends_goal = cut in self._evaluated or (self.accept and self.whole)
        if not ends_goal and (rest := self._without(cut)).holds(self.goal):
            assert not self.whole, "a cut of the whole closure left a proof"
            yield from self._explore(rest)
        elif self.accept is None or self.accept(cut):
            self.best = cut
        else:
            self.refused.append(cut)
            self._barred.append(cut)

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
            if self.best is None and self.accept is None and self.weight(fact):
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

    def _explore(self, rest: Hypergraph) -> Steps[None]:
        """Add a window of this hypergraph to the explored part, of half that part's size."""
        window = ClosureWindow(ClosureView(rest, self.goal, self.work))
        yield from window.grow(_FIRST_WINDOW + len(self.explored.head) // 2)
        if window.whole:
            # The whole closure may be little larger, and would save all further evaluations.
            yield from self._window.grow(2 * window.size)
        yield from self._join(self._window if self._window.whole else window)

    def _join(self, window: ClosureWindow) -> Steps[None]:
        self._formula = None
        if window.whole and window is self._window:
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
