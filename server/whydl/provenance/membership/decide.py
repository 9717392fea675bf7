"""Is this set a support? Only trees over the set's own facts are searched."""

from typing import Literal, NamedTuple

from whydl.base.budget import Budget
from whydl.base.hypergraph import Hypergraph
from whydl.base.values import Trees
from whydl.provenance.closure.and_or_graph import ROOT, Grammar
from whydl.provenance.closure.components import repeating_components, shape_of
from whydl.provenance.closure.views import ByDepth, Source
from whydl.provenance.closure.window import Window
from whydl.provenance.proof import ProofNode, build_proof
from whydl.provenance.resumable import Steps, Work


class Membership(NamedTuple):
    """`unusable` holds candidate facts that no tree of the class over the candidate can use."""

    is_support: bool
    reason: Literal["yes", "not-derived", "no-tree"]
    proof: list[ProofNode] | None = None
    unusable: frozenset[int] = frozenset()


def is_support(
    graph: Hypergraph, goal: int, candidate: frozenset[int], trees: Trees, budget: Budget
) -> Membership:
    """Decide for a goal that holds and a candidate of input facts, or raise `Stopped`."""
    work = Work(budget)
    own = graph.only(sorted(candidate), goal, budget)
    if not own.holds(goal):
        return Membership(False, "not-derived")
    source = Source(own, goal, work, circular=trees == "any")
    if trees == "minimal-depth":
        [depth] = graph.depths([goal], budget)
        if own.depths([goal], budget)[0] > depth:
            return Membership(False, "no-tree")
        source = ByDepth(own, goal, work, depth)
    budget.check("searching for a tree that uses the whole set")
    return work.finish(_decide(Window(source), candidate, trees))


def _decide(window: Window, candidate: frozenset[int], trees: Trees) -> Steps[Membership]:
    grammar = window.grammar
    yield from window.grow(0)
    first = grammar.found(grammar.reached())
    if first.leaves == candidate:
        return Membership(True, "yes", first.proof())
    yield from window.grow(float("inf"))
    if unusable := candidate - grammar.leaves(range(len(grammar.head))):
        return Membership(False, "no-tree", None, unusable)
    proof = yield from _search(grammar, candidate, trees, window.source.work)
    return Membership(True, "yes", proof) if proof else Membership(False, "no-tree")


def _search(
    grammar: Grammar, leaves: frozenset[int], trees: Trees, work: Work
) -> Steps[list[ProofNode] | None]:
    from whydl.provenance.membership.any_trees import cover_by_any_tree
    from whydl.provenance.membership.non_recursive_trees import unfold_by_ancestors

    if trees == "any":
        return (yield from cover_by_any_tree(grammar, leaves, work))
    proof = yield from _cover(grammar, leaves, trees == "minimal-depth", work)
    if proof or trees != "non-recursive":
        return proof
    # The unfolding can be exponential, so the classes on either side get their say first.
    if not (yield from repeating_components(grammar, (yield from shape_of(grammar)))):
        return None
    if not (yield from cover_by_any_tree(grammar, leaves, work)):
        return None
    return (yield from _cover((yield from unfold_by_ancestors(grammar)), leaves, True, work))


def _cover(
    grammar: Grammar, leaves: frozenset[int], several: bool, work: Work
) -> Steps[list[ProofNode] | None]:
    from whydl.provenance.membership.counting_encoding import Occurrence, cover

    tree = yield from cover(grammar, leaves, several, work)
    if tree is None:
        return None

    def explain(occurrence: Occurrence) -> tuple[int, int | None, list[Occurrence]]:
        option, children = tree[occurrence]
        return grammar.fact[occurrence[0]], grammar.rule[option], children

    return build_proof((ROOT, 0), explain)
