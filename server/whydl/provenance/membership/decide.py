"""Is this set a support? Only trees over the set's own facts are searched."""

from typing import Literal, NamedTuple

from whydl.base.budget import Budget
from whydl.base.hypergraph import Hypergraph
from whydl.base.values import Trees
from whydl.provenance.closure.and_or_graph import ROOT, AndOrGraph
from whydl.provenance.closure.components import components_of, repeating_components
from whydl.provenance.closure.views import ByDepth, ClosureView
from whydl.provenance.closure.window import ClosureWindow
from whydl.provenance.proof import ProofStep, build_proof
from whydl.provenance.resumable import Steps, Work


class SupportVerdict(NamedTuple):
    """The result of `is_support`, in fact numbers.

    `unusable` holds candidate facts that no tree of the class over the candidate can use.
    """

    is_support: bool
    reason: Literal["yes", "not-derived", "no-tree"]
    proof: list[ProofStep] | None = None
    unusable: frozenset[int] = frozenset()


def is_support(
    hypergraph: Hypergraph, goal: int, candidate: frozenset[int], trees: Trees, budget: Budget
) -> SupportVerdict:
    """Decide for a goal that holds and a candidate of input facts, or raise `Stopped`."""
    work = Work(budget)
    own = hypergraph.only(sorted(candidate), goal, budget)
    if not own.holds(goal):
        return SupportVerdict(False, "not-derived")
    view = ClosureView(own, goal, work, circular=trees == "any")
    if trees == "minimal-depth":
        [depth] = hypergraph.depths([goal], budget)
        if own.depths([goal], budget)[0] > depth:
            return SupportVerdict(False, "no-tree")
        view = ByDepth(own, goal, work, depth)
    budget.check("searching for a tree that uses the whole set")
    return work.finish(_decide(ClosureWindow(view), candidate, trees))


def _decide(
    window: ClosureWindow, candidate: frozenset[int], trees: Trees
) -> Steps[SupportVerdict]:
    graph = window.graph
    yield from window.grow(0)
    first = graph.found(graph.reached())
    if first.leaves == candidate:
        return SupportVerdict(True, "yes", first.proof())
    yield from window.grow(float("inf"))
    if unusable := candidate - graph.leaves(range(len(graph.head))):
        return SupportVerdict(False, "no-tree", None, unusable)
    proof = yield from _search(graph, candidate, trees, window.view.work)
    return SupportVerdict(True, "yes", proof) if proof else SupportVerdict(False, "no-tree")


def _search(
    graph: AndOrGraph, leaves: frozenset[int], trees: Trees, work: Work
) -> Steps[list[ProofStep] | None]:
    from whydl.provenance.membership.any_trees import cover_by_any_tree
    from whydl.provenance.membership.non_recursive_trees import unfold_by_ancestors

    if trees == "any":
        return (yield from cover_by_any_tree(graph, leaves, work))
    proof = yield from _cover(graph, leaves, trees == "minimal-depth", work)
    if proof or trees != "non-recursive":
        return proof
    # Unfolding can be exponential, so first try to answer no more cheaply: either all non-recursive
    # trees are unambiguous, which has just failed, or not even an arbitrary tree fits.
    if not (yield from repeating_components(graph, (yield from components_of(graph)))):
        return None
    if not (yield from cover_by_any_tree(graph, leaves, work)):
        return None
    return (yield from _cover((yield from unfold_by_ancestors(graph)), leaves, True, work))


def _cover(
    graph: AndOrGraph, leaves: frozenset[int], several: bool, work: Work
) -> Steps[list[ProofStep] | None]:
    from whydl.provenance.membership.counting_encoding import Occurrence, cover

    tree = yield from cover(graph, leaves, several, work)
    if tree is None:
        return None

    def explain(occurrence: Occurrence) -> tuple[int, int | None, list[Occurrence]]:
        option, children = tree[occurrence]
        return graph.fact[occurrence[0]], graph.rule[option], children

    return build_proof((ROOT, 0), explain)
