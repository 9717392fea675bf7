"""Supports in order of size: two searches that take turns, and share their bounds.

The exact search of `by_horizon.py` lists the supports, and settles most goals at once. Where it
takes longer, `narrowing.py` looks for small supports and lower bounds over the whole closure. Turns
are measured in effort, not in time, so the order is the same on every run.
"""

from collections.abc import Iterator
from math import inf

from whydl.base.values import Trees
from whydl.provenance.already_listed import Listed
from whydl.provenance.closure.views import ClosureView
from whydl.provenance.closure.window import ClosureWindow
from whydl.provenance.proof import Found, Stream
from whydl.provenance.resumable import Work
from whydl.provenance.smallest.best_so_far import BestSoFar
from whydl.provenance.smallest.by_horizon import ByHorizon

# The effort that the exact search has to itself for each support. It is enough for each of
# the first 20 of Facebook's sample answers.
_HEAD_START = 2_000_000
# How many steps the exact search takes for one of narrowing. Narrowing has most of the effort while
# it gains, in a closure of more instances than the exact search can be expected to cope with.
_LOW_PRICE = 0.25
_HIGH_PRICE = 4
_LARGE_CLOSURE = 100_000


def by_size(view: ClosureView, trees: Trees, shortcuts: bool, so_far: BestSoFar) -> Stream:
    """The caller adds each support to `so_far.listed` before it asks for the next."""
    work, listed = view.work, so_far.listed
    window = ClosureWindow(view)
    yield from window.grow(0)
    first = window.graph.found(window.graph.reached())
    if window.whole:
        if not listed.rules_out(first.leaves):
            yield first
        return True
    yield from so_far.propose(first, view, listed.minimal)
    narrowing = _narrowing(view, so_far, list(dict.fromkeys(window.graph.fact)))
    exact = ByHorizon(view, trees, shortcuts, so_far).supports(window)
    for found in _in_turns(exact, narrowing, listed, work):
        if found is not None and not listed.rules_out(found.leaves):
            yield found
        while found := so_far.proved():
            yield found
        yield None
    return True


def _in_turns(
    exact: Stream, narrowing: Iterator[float], listed: Listed, work: Work
) -> Iterator[Found | None]:
    """The supports and pauses of the exact search, and the pauses of narrowing in its turns."""
    due: float = work.effort + _HEAD_START  # Narrowing runs while the effort is past this.
    count = len(listed.supports)
    for found in exact:
        yield found
        if count < len(listed.supports):
            count, due = len(listed.supports), max(due, work.effort + _HEAD_START)
        while (before := work.effort) > due:
            price = next(narrowing, None)
            due = inf if price is None else due + (1 + price) * (work.effort - before)
            yield None


def _narrowing(view: ClosureView, so_far: BestSoFar, first_proof: list[int]) -> Iterator[float]:
    """Narrow the bounds. Each pause gives the price of the steps since the last."""
    from whydl.provenance.smallest.narrowing import Narrowing

    narrowing = Narrowing(view, so_far)
    for _ in narrowing.run(first_proof):
        if not narrowing.has_begun:
            yield 0
            continue
        if best := so_far.best():
            sizes = f"{so_far.floor:,} to {len(best.leaves):,} facts"
            view.work.budget.activity = f"searching for the smallest support, of {sizes}"
        leads = narrowing.instances > _LARGE_CLOSURE and not narrowing.is_stale
        yield _LOW_PRICE if leads else _HIGH_PRICE
