"""All supports of a goal, window by window. Only the whole closure has to be exhausted."""

from math import inf

from whydl.base.values import Trees
from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.and_or_graph import AndOrGraph
from whydl.provenance.closure.components import components_of, repeating_components
from whydl.provenance.closure.derivability import Deriver, deriver_of
from whydl.provenance.closure.prune_circular import without_circular_options
from whydl.provenance.closure.views import ClosureView
from whydl.provenance.closure.window import ClosureWindow
from whydl.provenance.proof import Stream, StreamReader
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.supports.by_backtracking import backtrack
from whydl.provenance.supports.by_local_change import vary
from whydl.provenance.supports.by_set_union import Families
from whydl.provenance.supports.subset_minimal import avoid, instances_over, shrink

_SPARE_STEPS = 1000
_BOUND_STEPS = 100_000
_MOST_SUSPECTS = 500


def all_supports(view: ClosureView, trees: Trees, listed: Listed, shortcuts: bool) -> Stream:
    """The caller adds each support to `listed` before it asks for the next."""
    window = ClosureWindow(view)
    yield from window.grow(0)
    stream = _first_proof(window.graph, listed)
    while True:
        if listed.minimal:
            stream = _shrunk(stream, window)
        yield from stream
        if window.whole:
            return True
        yield from window.double()
        stream = _search(window, trees, listed, shortcuts)


def families_beyond_unambiguous(graph: AndOrGraph, trees: Trees) -> Steps[Families | None]:
    """The search for this class, or None where it has only the unambiguous trees."""
    if trees == "unambiguous":
        return None
    components = yield from components_of(graph)
    if (trees == "any" and components.cyclic) or (
        yield from repeating_components(graph, components)
    ):
        return Families(graph, components, non_recursive=trees == "non-recursive")
    return None


def _first_proof(graph: AndOrGraph, listed: Listed) -> Stream:
    found = graph.found(graph.reached())
    if not listed.rules_out(found.leaves):
        yield found
    return True


def _search(window: ClosureWindow, trees: Trees, listed: Listed, shortcuts: bool) -> Stream:
    graph, work = window.graph, window.view.work
    # Enough to pass the supports of the smaller windows again.
    steps = _SPARE_STEPS + 4 * window.size + 30 * len(listed.supports)
    exhausted = shortcuts and (yield from _quick(graph, listed, steps))
    if shortcuts and not window.whole:
        families = yield from families_beyond_unambiguous(graph, trees)
        return families is not None and (yield from families.supports(listed, steps))
    if exhausted and trees == "unambiguous":
        return True
    if trees in ("unambiguous", "non-recursive"):
        graph = yield from without_circular_options(graph)
        if shortcuts and not exhausted and graph is not window.graph:
            exhausted = yield from backtrack(graph, listed, steps)
    families = yield from families_beyond_unambiguous(graph, trees)
    if exhausted and not families:
        return True
    if shortcuts and (not families or trees == "non-recursive"):
        candidates = yield from _all_that_can_be_left(graph, listed, _BOUND_STEPS + 8 * steps)
        if candidates and not listed.minimal:
            yield from _by_solver(graph, listed, work, candidates)
            candidates = [
                leaves for leaves in candidates if families and not listed.rules_out(leaves)
            ]
        if candidates == []:
            return True
    if families:
        return (yield from families.supports(listed, inf if window.whole else steps))
    return (yield from _by_solver(graph, listed, work))


def _quick(graph: AndOrGraph, listed: Listed, steps: int) -> Stream:
    """Unambiguous supports, for as long as they come easily."""
    if (yield from backtrack(graph, listed, steps)):
        return True
    if listed.minimal and (yield from avoid(graph, listed)):
        return True
    return (yield from vary(graph, listed, steps // 15))


def _by_solver(
    graph: AndOrGraph, listed: Listed, work: Work, among: list[frozenset[int]] | None = None
) -> Stream:
    from whydl.provenance.sat.tree_encoding import solve_all

    return solve_all(graph, listed, work, among)


def _all_that_can_be_left(
    graph: AndOrGraph, listed: Listed, steps: int
) -> Steps[list[frozenset[int]] | None]:
    """The further supports of arbitrary trees, if they are few, as they include all others.

    Where very many trees share few supports, as under a transitive rule, the solver must refute
    the trees while this only meets their sets.
    """
    families = Families(graph, (yield from components_of(graph)), non_recursive=False)
    reader = StreamReader(families.supports(listed, steps))
    candidates: list[frozenset[int]] = []
    for found in reader:
        if found is not None:
            candidates.append(found.leaves)
        if len(candidates) > _MOST_SUSPECTS:
            break
        yield None
    return candidates if reader.exhausted else None


def _shrunk(stream: Stream, window: ClosureWindow) -> Stream:
    whole: Deriver | None = None
    for found in stream:
        if found is None:
            yield None
        elif window.whole:
            whole = whole or (yield from deriver_of(window.graph))
            yield (yield from shrink(found, whole))
        else:
            yield (yield from shrink(found, (yield from instances_over(found.leaves, window.view))))
    return True
