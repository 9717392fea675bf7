"""All supports of a goal, window by window. Only the whole closure has to be exhausted."""

from math import inf

from whydl.base.values import Trees
from whydl.provenance.already_listed import Given
from whydl.provenance.closure.and_or_graph import Grammar
from whydl.provenance.closure.components import repeating_components, shape_of
from whydl.provenance.closure.derivability import Deriver, deriver_of
from whydl.provenance.closure.prune_circular import without_circular_options
from whydl.provenance.closure.views import Source
from whydl.provenance.closure.window import Window
from whydl.provenance.proof import Reader, Stream
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.supports.by_backtracking import backtrack
from whydl.provenance.supports.by_local_change import vary
from whydl.provenance.supports.by_set_union import Families
from whydl.provenance.supports.subset_minimal import avoid, instances_over, shrink

_SPARE_STEPS = 1000
_BOUND_STEPS = 100_000
_MOST_SUSPECTS = 500


def all_supports(source: Source, trees: Trees, given: Given, shortcut: bool) -> Stream:
    """The caller adds each support to `given` before it asks for the next."""
    window = Window(source)
    yield from window.grow(0)
    stream = _first_proof(window.grammar, given)
    while True:
        if given.minimal:
            stream = _shrunk(stream, window)
        yield from stream
        if window.whole:
            return True
        yield from window.double()
        stream = _search(window, trees, given, shortcut)


def families_beyond_unambiguous(grammar: Grammar, trees: Trees) -> Steps[Families | None]:
    """The search for this class, or None where it has only the unambiguous trees."""
    if trees == "unambiguous":
        return None
    shape = yield from shape_of(grammar)
    if (trees == "any" and shape.cyclic) or (yield from repeating_components(grammar, shape)):
        return Families(grammar, shape, non_recursive=trees == "non-recursive")
    return None


def _first_proof(grammar: Grammar, given: Given) -> Stream:
    found = grammar.found(grammar.reached())
    if not given.rules_out(found.leaves):
        yield found
    return True


def _search(window: Window, trees: Trees, given: Given, shortcut: bool) -> Stream:
    grammar, work = window.grammar, window.source.work
    # Enough to pass the supports of the smaller windows again.
    steps = _SPARE_STEPS + 4 * window.size + 30 * len(given.supports)
    exhausted = shortcut and (yield from _shortcuts(grammar, given, steps))
    if shortcut and not window.whole:
        families = yield from families_beyond_unambiguous(grammar, trees)
        return families is not None and (yield from families.supports(given, steps))
    if exhausted and trees == "unambiguous":
        return True
    if trees in ("unambiguous", "non-recursive"):
        grammar = yield from without_circular_options(grammar)
        if shortcut and not exhausted and grammar is not window.grammar:
            exhausted = yield from backtrack(grammar, given, steps)
    families = yield from families_beyond_unambiguous(grammar, trees)
    if exhausted and not families:
        return True
    if shortcut and (not families or trees == "non-recursive"):
        suspects = yield from _all_that_can_be_left(grammar, given, _BOUND_STEPS + 8 * steps)
        if suspects and not given.minimal:
            yield from _by_solver(grammar, given, work, suspects)
            suspects = [leaves for leaves in suspects if families and not given.rules_out(leaves)]
        if suspects == []:
            return True
    if families:
        return (yield from families.supports(given, inf if window.whole else steps))
    return (yield from _by_solver(grammar, given, work))


def _shortcuts(grammar: Grammar, given: Given, steps: int) -> Stream:
    """Unambiguous supports, for as long as they come easily."""
    if (yield from backtrack(grammar, given, steps)):
        return True
    if given.minimal and (yield from avoid(grammar, given)):
        return True
    return (yield from vary(grammar, given, steps // 15))


def _by_solver(
    grammar: Grammar, given: Given, work: Work, among: list[frozenset[int]] | None = None
) -> Stream:
    from whydl.provenance.sat.tree_encoding import solve_all

    return solve_all(grammar, given, work, among)


def _all_that_can_be_left(
    grammar: Grammar, given: Given, steps: int
) -> Steps[list[frozenset[int]] | None]:
    """The further supports of arbitrary trees, if they are few, as they include all others.

    Where very many trees share few supports, as under a transitive rule, the solver must refute
    the trees while this only meets their sets.
    """
    families = Families(grammar, (yield from shape_of(grammar)), non_recursive=False)
    reader = Reader(families.supports(given, steps))
    suspects: list[frozenset[int]] = []
    for found in reader:
        if found is not None:
            suspects.append(found.leaves)
        if len(suspects) > _MOST_SUSPECTS:
            break
        yield None
    return suspects if reader.exhausted else None


def _shrunk(stream: Stream, window: Window) -> Stream:
    whole: Deriver | None = None
    for found in stream:
        if found is None:
            yield None
        elif window.whole:
            whole = whole or (yield from deriver_of(window.grammar))
            yield (yield from shrink(found, whole))
        else:
            yield (
                yield from shrink(found, (yield from instances_over(found.leaves, window.source)))
            )
    return True
