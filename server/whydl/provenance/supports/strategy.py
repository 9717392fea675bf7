"""Listing a goal's supports: run `STAGES` on a window of the closure, then double the window.

A window that leaves part of the closure out gets only the stages that give up when supports stop
coming. The list is complete once a stage has exhausted the whole closure.
"""

from collections.abc import Callable
from math import inf
from typing import Literal, NamedTuple

from whydl.base.values import Trees
from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import components_of, repeating_components
from whydl.provenance.closure.derivability import productive
from whydl.provenance.closure.prune_circular import without_circular_options
from whydl.provenance.closure.views import ClosureView
from whydl.provenance.closure.window import ClosureWindow
from whydl.provenance.proof import Stream, StreamReader
from whydl.provenance.resumable import Steps
from whydl.provenance.supports.by_backtracking import backtrack
from whydl.provenance.supports.by_local_change import vary
from whydl.provenance.supports.by_set_union import Families
from whydl.provenance.supports.subset_minimal import avoid, shrink_each

# What a shortcut may spend on even the smallest window: about a millisecond.
_SPARE_STEPS = 1000
# Testing candidates is for short lists. It gives up after about a tenth of a second of set unions,
# or at more candidates than the solver would test in that time.
_CANDIDATE_STEPS = 100_000
_MOST_CANDIDATES = 500


class NoStageLeft(AssertionError):
    """A fault in `STAGES`: every stage gave up on the whole closure."""


def all_supports(view: ClosureView, trees: Trees, listed: Listed, shortcuts: bool) -> Stream:
    """The caller adds each support to `listed` before it asks for the next."""
    window = ClosureWindow(view)
    yield from window.grow(0)
    stream = _first_proof(window.graph, listed)
    while True:
        exhausted = yield from shrink_each(stream, window) if listed.minimal else stream
        if window.whole:
            if not exhausted:
                raise NoStageLeft
            return True
        yield from window.double()
        stream = WindowSearch(window, trees, listed, shortcuts).run()


def _first_proof(graph: AndOrGraph, listed: Listed) -> Stream:
    found = graph.found(graph.reached())
    if not listed.rules_out(found.leaves):
        yield found
    return True


def has_ambiguous_trees(graph: AndOrGraph, trees: Trees) -> Steps[bool]:
    """Whether a tree of this class may prove one fact in two ways. False is certain."""
    if trees == "unambiguous":
        return False
    components = yield from components_of(graph)
    if trees == "any" and components.cyclic:
        return True
    return bool((yield from repeating_components(graph, components)))


class WindowSearch:
    """The search of one window: the state that its stages share, and a method for each stage.

    A stage yields supports that are not listed yet, and returns True if it did not give up.
    """

    def __init__(
        self, window: ClosureWindow, trees: Trees, listed: Listed, shortcuts: bool
    ) -> None:
        self.graph = window.graph
        self.work = window.view.work
        self.whole = window.whole
        self.trees = trees
        self.listed = listed
        self.shortcuts = shortcuts
        # Without shortcuts, every window is searched to the end.
        self.thorough = window.whole or not shortcuts
        self.ambiguous = False  # as `has_ambiguous_trees` says of `graph`
        self.unambiguous_done = False  # whether all unambiguous supports are listed
        # The steps after which a shortcut gives up. They suffice to go over the window, and to
        # find again the supports of the smaller windows.
        self.steps = _SPARE_STEPS + 4 * window.size + 30 * len(listed.supports)

    def run(self) -> Stream:
        self.ambiguous = yield from has_ambiguous_trees(self.graph, self.trees)
        for stage in STAGES:
            if stage.applies(self) and (yield from stage.run(self)):
                self.unambiguous_done |= stage.proves == "unambiguous"
                if stage.proves == "every class" or (self.unambiguous_done and not self.ambiguous):
                    return True
        return False

    def backtrack(self) -> Stream:
        return backtrack(self.graph, self.listed, self.steps)

    def change_one_choice(self) -> Stream:
        # A try rebuilds a whole tree, so it counts as many steps.
        graph, before = self.graph, len(self.listed.supports)
        yield from vary(graph, self.listed, self.steps // 15)
        if len(self.listed.supports) == before and not self.whole:
            # A first proof that holds the goal cannot complete a tree, so other proofs stand in.
            options = [[o for o in own if ROOT not in graph.body[o]] for own in graph.options]
            is_less = sum(map(len, options)) < len(graph.head)
            if is_less and (rest := (yield from productive(graph.with_options(options)))):
                yield from vary(rest, self.listed, self.steps // 15)
        return False

    def avoid_listed(self) -> Stream:
        return avoid(self.graph, self.listed)

    def prune(self) -> Stream:
        graph = yield from without_circular_options(self.graph)
        if graph is not self.graph:
            self.graph = graph
            self.ambiguous = yield from has_ambiguous_trees(graph, self.trees)
        return True

    def test_candidates(self) -> Stream:
        """List the supports of arbitrary trees, which include all others, and test each by SAT.

        Where very many trees share few supports, as under a transitive rule, the solver alone
        would have to refute every tree.
        """
        families = Families(self.graph, (yield from components_of(self.graph)), False)
        reader = StreamReader(families.supports(self.listed, _CANDIDATE_STEPS + 8 * self.steps))
        candidates: list[frozenset[int]] = []
        for found in reader:
            if found is not None:
                candidates.append(found.leaves)
            if len(candidates) > _MOST_CANDIDATES:
                break
            yield None
        if not reader.exhausted or (candidates and self.listed.minimal):
            return False
        if candidates:
            yield from self.solve(candidates)
        # A candidate that the solver refused may still have an ambiguous tree.
        return not self.ambiguous or all(map(self.listed.rules_out, candidates))

    def unite_sets(self) -> Stream:
        components = yield from components_of(self.graph)
        families = Families(self.graph, components, self.trees == "non-recursive")
        return (yield from families.supports(self.listed, inf if self.whole else self.steps))

    def solve(self, among: list[frozenset[int]] | None = None) -> Stream:
        from whydl.provenance.sat.tree_encoding import solve_all

        return solve_all(self.graph, self.listed, self.work, among)


class Stage(NamedTuple):
    """One way to search a window.

    `proves` is the class of tree whose list is complete if the stage does not give up. The
    unambiguous list is also that of a class with no ambiguous trees in the window.
    """

    name: str
    run: Callable[[WindowSearch], Stream]
    applies: Callable[[WindowSearch], bool]
    proves: Literal["nothing", "unambiguous", "every class"]


# In order. docs/provenance.md gives what each is worth, as benchmarks/stages.py measures it.
STAGES = (
    Stage(
        "backtracking",
        WindowSearch.backtrack,
        applies=lambda s: s.shortcuts,
        proves="unambiguous",
    ),
    Stage(
        "local changes",
        WindowSearch.change_one_choice,
        applies=lambda s: s.shortcuts and not s.unambiguous_done,
        proves="nothing",
    ),
    Stage(
        "avoiding listed supports",
        WindowSearch.avoid_listed,
        applies=lambda s: s.shortcuts and s.listed.minimal,
        proves="unambiguous",
    ),
    Stage(
        "pruning",
        WindowSearch.prune,
        applies=lambda s: s.thorough and s.trees in ("unambiguous", "non-recursive"),
        proves="nothing",
    ),
    Stage(
        "testing candidates",
        WindowSearch.test_candidates,
        applies=lambda s: (
            s.shortcuts and s.whole and (not s.ambiguous or s.trees == "non-recursive")
        ),
        proves="every class",
    ),
    Stage(
        "set unions",
        WindowSearch.unite_sets,
        applies=lambda s: s.ambiguous,
        proves="every class",
    ),
    Stage(
        "SAT",
        WindowSearch.solve,
        applies=lambda s: s.thorough and not s.ambiguous,
        proves="unambiguous",
    ),
)
