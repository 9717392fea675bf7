"""Essential facts, and a smallest set of input facts whose removal ends an answer.

Both are worked out on the known part of the closure, and then checked against the whole. A set
that fails the check leaves a proof standing, which joins the known part. So a cut of the known
part is always a lower bound, and the first to pass is a smallest.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from whydl.budget import Budget, Stopped
from whydl.hypergraph import Hypergraph
from whydl.provenance.derivation import deriver_of
from whydl.provenance.flow import flow_bounds
from whydl.provenance.grammar import UNKNOWN, Grammar
from whydl.provenance.sources import Horizon, Source
from whydl.provenance.window import Window, whole_closure
from whydl.provenance.work import Steps, Work

_HORIZON = 120_000
_FIRST_WINDOW = 2000
_MOST_REFUSALS = 12


class Cut(NamedTuple):
    """`essential` are in every support, and `essential_proved` says that there are no others.

    `cut` has passed the check. `proved` says that none is smaller or, for None, that there is none.
    """

    essential: frozenset[int]
    essential_proved: bool
    cut: frozenset[int] | None
    proved: bool


def find_cut(
    graph: Hypergraph,
    goal: int,
    removable: Callable[[int], bool],
    budget: Budget,
    accept: Callable[[frozenset[int]], bool] | None = None,
    *,
    conditions_can_fail: bool = True,
) -> Cut:
    """Cut with `removable` facts only. Raises `Stopped` if a limit leaves nothing to report.

    The graph's conditions are fixed. Where the real ones depend on the input, `accept` says whether
    the answer is really gone without a set. If removing facts can also make a condition fail, a
    smaller cut may exist that the graph does not show, so little is proved.
    """
    work = Work(budget)
    search = _Search(graph, goal, removable, accept, work)
    try:
        budget.check("searching for a cut")
        work.finish(search.run())
    except Stopped as stopped:
        if stopped.reason == "cancelled" or not (search.best or search.essential):
            raise
    proved = search.proved and not (accept and conditions_can_fail)
    if search.best is not None and len(search.best) == 1:
        proved = True
    return Cut(frozenset(search.essential), search.essential_proved, search.best, proved)


class _Search:
    def __init__(
        self,
        graph: Hypergraph,
        goal: int,
        removable: Callable[[int], bool],
        accept: Callable[[frozenset[int]], bool] | None,
        work: Work,
    ) -> None:
        self.graph = graph
        self.goal = goal
        self.removable = cache(lambda fact: fact != UNKNOWN and removable(fact))
        self.accept = accept
        self.work = work
        self.best: frozenset[int] | None = None
        self.proved = False
        self.essential: set[int] = set()
        self.essential_proved = False
        self.refused: list[frozenset[int]] = []
        self.whole = False
        self.known = Grammar()
        self._nodes: dict[int, int] = {}
        self._options: set[tuple[int, bool, tuple[int, ...]]] = set()

    def run(self) -> Steps[None]:
        source = Source(self.graph, self.goal, self.work)
        near = yield from whole_closure(Horizon(source, _HORIZON))
        self.whole = UNKNOWN not in near.fact
        if self.whole:
            self.known = near
            yield from self._find_essential()
        else:
            yield from self._learn(self.graph)
        floor, cut = yield from flow_bounds(near, self.removable)
        if singles := sorted(filter(self.removable, self.essential)):
            cut = frozenset(singles[:1])
        if cut is not None:
            yield from self._try(cut)
        yield from self._find_cut(max(floor, 1) if self.whole else 1)
        if not self.whole:
            yield from self._find_essential()

    def _find_cut(self, floor: int) -> Steps[None]:
        while self.best is None or len(self.best) > floor:
            if len(self.refused) > _MOST_REFUSALS:
                return
            from whydl.provenance.hitting import smallest_cut

            most = len(self.best) - 1 if self.best else float("inf")
            cut = yield from smallest_cut(self.known, self.removable, self.refused, most, self.work)
            if cut is None:
                break
            if not self.refused:
                floor = len(cut)
            yield from self._try(cut)
        else:
            self.proved = True
            return
        # A refused set's supersets were not tried, and one of them may end the answer.
        self.proved = not any(len(cut) < most for cut in self.refused)

    def _try(self, cut: frozenset[int]) -> Steps[None]:
        checked_by_accept = self.accept and self.whole
        if not checked_by_accept and not (yield from self._ends_goal(cut)):
            assert not self.whole, "a cut of the whole closure left a proof"
        elif self.accept is None or self.accept(cut):
            self.best = cut
        else:
            self.refused.append(cut)

    def _find_essential(self) -> Steps[None]:
        while True:
            deriver = yield from deriver_of(self.known)
            suspects = yield from deriver.necessary(deriver.leaf_options)
            if self.whole:
                self.essential = suspects
            for fact in sorted(suspects - self.essential):
                if not (yield from self._ends_goal(frozenset([fact]))):
                    break
            else:
                self.essential_proved = True
                return

    def _ends_goal(self, facts: frozenset[int]) -> Steps[bool]:
        rest = self.graph.without(sorted(facts), self.goal, self.work.budget)
        if rest.holds(self.goal):
            yield from self._learn(rest)
            return False
        if len(facts) == 1:
            self.essential |= facts
        return True

    def _learn(self, graph: Hypergraph) -> Steps[None]:
        """Add a window of this graph to the known part, which so grows geometrically."""
        window = Window(Source(graph, self.goal, self.work))
        yield from window.grow(_FIRST_WINDOW + len(self.known.head) // 2)
        part, known, nodes = window.grammar, self.known, self._nodes
        for fact in part.fact:
            if fact not in nodes:
                nodes[fact] = known.add_node(fact)
        for head, rule, children in zip(part.head, part.rule, part.body, strict=True):
            node, body = nodes[part.fact[head]], tuple([nodes[part.fact[c]] for c in children])
            if (node, rule is None, body) not in self._options:
                self._options.add((node, rule is None, body))
                known.add_option(node, rule, body)
            yield None
