"""Aggregates over a range that moves with an outer variable, such as a rank or a running sum.

In `count : { score(t), t > s }`, each value of `s` matches much of the relation, so listing the
matches takes quadratic time. Here the body is joined once without its comparisons, and the matches
are sorted. Each value of the outer variables then has a range of them. Its count or sum is a
difference of prefix sums, and its extreme comes from a sparse table.
"""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from whydl.base.interning import Column, Interner
from whydl.base.values import Kind
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.value_order import as_numbers, ranks
from whydl.engine.join.aggregates import GROUP, TARGET, Matcher, encoded_totals, sums_in_floats
from whydl.engine.join.bound_values import Unordered, least_and_greatest
from whydl.engine.join.comparison_bounds import Bound, bound_of, is_order
from whydl.engine.storage.sort_and_group import distinct, group, sort_order
from whydl.program.ir.core import Aggregate, Atom, Comparison
from whydl.program.ir.totality import is_total
from whydl.program.ir.variables import variables
from whydl.program.ir.visit import terms_of


class Running(NamedTuple):
    """An aggregate, split into its `bounds` and the `rest`, which keeps the variables compared."""

    rest: Aggregate
    bounds: list[Bound]
    compared: list[str]


def split(aggregate: Aggregate) -> Running | None:
    """None if no comparison ties the body to an outer variable, or if the rest may fail."""
    outer = variables(*aggregate.outer)
    atoms = [literal for literal in aggregate.body if isinstance(literal, Atom)]
    inner = variables(*(term for atom in atoms for term in atom.arguments)) - outer
    bounds, body = [], []
    for literal in aggregate.body:
        bound = None
        if isinstance(literal, Comparison) and is_order(literal) and literal.operator != "!=":
            bound = bound_of(literal, inner, outer, {})
        # A rearranged bound on other kinds lets through more than its comparison does.
        is_exact = bound and (not bound.is_rearranged or bound.own[0][1].kind in ("number", "any"))
        if bound and is_exact and variables(*(term for _, term in bound.known)):
            bounds.append(bound)
        else:
            body.append(literal)
    read = variables(*(term for literal in body for term in terms_of(literal)))
    read |= variables(*filter(None, [aggregate.target]), *(aggregate.distinct or ()))
    keys = tuple(variable for variable in aggregate.outer if variable.name in read)
    rest = aggregate._replace(body=tuple(body), outer=keys)
    if not bounds or aggregate.witnesses or not is_total([rest]):
        return None
    compared = variables(*(term for bound in bounds for _, term in bound.own))
    return Running(rest, bounds, sorted(compared))


def are_at_most(chunks: Iterable[Bindings], most: int) -> tuple[bool, Iterable[Bindings]]:
    """Whether the chunks have at most this many rows, and all of them, of which few were made."""
    made, remaining = [], iter(chunks)
    for chunk in remaining:
        made.append(chunk)
        if (most := most - chunk.size) < 0:
            return False, chain(made, remaining)
    return True, made


def results(
    running: Running, seeds: Bindings, matches: Matcher, most: int, interner: Interner
) -> list[Column] | None:
    """Columns of seed and result. None if the rest has over `most` matches, or they do not suit."""
    aggregate, keys = running.rest, [variable.name for variable in running.rest.outer]
    firsts, groups = group([seeds.columns[name] for name in keys], seeds.size)
    numbered = seeds.take(firsts, keys).with_column(GROUP, np.arange(len(firsts)))
    are_few, chunks = are_at_most(matches(numbered), most)
    if not (are_few and chunks) or (found := _one_for_each_tuple(running, [*chunks])) is None:
        return None
    try:
        order, starts, stops = _ranges(running.bounds, found, seeds, groups, interner)
    except Unordered:
        return None
    if aggregate.function == "count" or aggregate.target is None:
        return encoded_totals(aggregate, stops - starts, stops - starts, interner)
    targets, kind = found.columns[TARGET].take(order), aggregate.target.kind
    if aggregate.function in ("min", "max"):
        if kind == "float" and np.isnan(as_numbers(targets, kind)).any():
            return None
        rank = ranks(targets, kind, interner)
        rank = rank if aggregate.function == "min" else ~rank
        (filled,) = (starts < stops).nonzero()
        return [filled, targets.take(_least(rank, starts.take(filled), stops.take(filled)))]
    if (addends := _exact_addends(aggregate, targets, kind, interner)) is None:
        return None
    prefix_sums = np.concatenate([[0], addends.cumsum()])
    sums = prefix_sums.take(stops) - prefix_sums.take(starts)
    return encoded_totals(aggregate, stops - starts, sums, interner)


def _one_for_each_tuple(running: Running, chunks: list[Bindings]) -> Bindings | None:
    """The matches that count. None if two that count as one may lie in different ranges."""
    aggregate = running.rest
    names = [GROUP, *(variable.name for variable in aggregate.distinct or ())]
    names += [] if aggregate.target is None else [TARGET]
    every = [*names, *running.compared]
    columns = [np.concatenate([chunk.columns[name] for chunk in chunks]) for name in every]
    size = len(columns[0])
    if aggregate.distinct is not None and aggregate.function not in ("min", "max"):
        columns, size = distinct(columns, size)
        if distinct(columns[: len(names)], size)[1] < size:
            return None
    return Bindings(size, dict(zip(every, columns, strict=True)))


def _ranges(
    bounds: list[Bound], found: Bindings, seeds: Bindings, groups: Column, interner: Interner
) -> tuple[Column, Column, Column]:
    """The matches in order, and for each seed where its own start and stop in that order."""
    width = found.size + 1
    kept, is_empty = np.ones(found.size, np.bool_), np.zeros(seeds.size, np.bool_)
    places, edges = [], []
    for bound in bounds:
        own, _ = least_and_greatest(bound.own, bound.is_rearranged, found, interner)
        limits, _ = least_and_greatest(bound.known, bound.is_rearranged, seeds, interner)
        # A NaN, which differs from itself, passes no comparison.
        kept &= own == own
        is_empty |= limits != limits
        ordered, place = np.unique(own, return_inverse=True)
        places.append(found.columns[GROUP] * width + place)
        edge = ordered.searchsorted(limits, "left" if bound.operator in ("<", ">=") else "right")
        edges.append(groups * width + edge)
    order = sort_order(places, found.size)
    order = order[kept.take(order)]
    first = places[0].take(order)
    starts, stops = first.searchsorted(groups * width), first.searchsorted((groups + 1) * width)
    for bound, place, edge in zip(bounds, places, edges, strict=True):
        # Bounds on different terms, such as `t` and `t + 10`, must agree on the order.
        if (np.diff(place := place.take(order)) < 0).any():
            raise Unordered
        if "<" in bound.operator:
            stops = np.minimum(stops, place.searchsorted(edge))
        else:
            starts = np.maximum(starts, place.searchsorted(edge))
    return order, starts, np.where(is_empty, starts, np.maximum(starts, stops))


def _least(rank: Column, starts: Column, stops: Column) -> Column:
    """For each range, none of which is empty, the place of its least rank."""

    def lesser(one: Column, other: Column) -> Column:
        return np.where(rank.take(one) <= rank.take(other), one, other)

    found, lengths = np.empty(len(starts), np.int64), stops - starts
    # For each place, that of the least among the `length` from there on.
    least, length = np.arange(len(rank)), 1
    while length <= lengths.max(initial=0):
        (own,) = ((length <= lengths) & (lengths < 2 * length)).nonzero()
        found[own] = lesser(least.take(starts.take(own)), least.take(stops.take(own) - length))
        least, length = lesser(least[:-length], least[length:]), 2 * length
    return found


def _exact_addends(
    aggregate: Aggregate, targets: Column, kind: Kind, interner: Interner
) -> Column | None:
    """The targets as integers, unless their sum depends on its order or they have decimals."""
    if kind == "any":
        numbers, is_number = interner.untyped_numbers(targets)
        return numbers if is_number.all() else None
    if kind != "float" and not sums_in_floats(aggregate):
        return targets.astype(np.int64)
    floats = as_numbers(targets, kind).astype(np.float64)
    is_exact = abs(floats).sum() < 2**53 and (floats == floats.round()).all()
    return floats.astype(np.int64) if is_exact else None
