"""Aggregates, computed once for each distinct binding of their outer variables."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from whydl.base.decimals import UNIT, decimal
from whydl.base.interning import Column, Interner, Shape
from whydl.engine.expressions import untyped
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.value_order import as_numbers, ranks
from whydl.engine.storage.sort_and_group import distinct, group, sort_order
from whydl.engine.storage.table import Table
from whydl.program.ir.core import Aggregate

# The variables that hold a match's group and the value of the aggregate's target.
GROUP = "@group"
TARGET = "@target"

# Gives every match of the aggregate's body that extends the given bindings.
Matcher = Callable[[Bindings], Iterator[Bindings]]


def apply(
    aggregate: Aggregate,
    bindings: Bindings,
    compute: Callable[[Bindings], list[Column]],
    interner: Interner,
) -> Iterator[Bindings]:
    """The bindings, each with the aggregate's result and witnesses where it has any.

    `compute` takes the distinct bindings of the outer variables, and gives what `of_matches` does.
    """
    outer = [variable.name for variable in aggregate.outer]
    firsts, groups = group([bindings.columns[name] for name in outer], bindings.size)
    seeds = bindings.take(firsts, outer).with_column(GROUP, np.arange(len(firsts)))
    results = compute(seeds)
    if aggregate.function in ("min", "max") and aggregate.result.kind == "any":
        results = _with_empty_groups(aggregate, results, seeds.size, interner)
    table = Table(len(results), results, len(results[0]))
    found = table.find((0,), [groups], bindings.size, 0, table.size)
    bound = [aggregate.result, *aggregate.witnesses]
    for probes, rows in found.pairs():
        if not found.exact:
            probes, rows = table.confirm((0,), [groups], probes, rows)
        extended = bindings.take(probes).with_column(GROUP + " row", rows)
        for variable, column in zip(bound, results[1:], strict=True):
            extended = extended.equating(
                variable.name, column.take(extended.columns[GROUP + " row"])
            )
        yield extended


def of_matches(
    aggregate: Aggregate, matches: Iterable[Bindings], size: int, interner: Interner
) -> list[Column]:
    """Columns of group, result and witnesses, from all the matches of `size` groups."""
    if aggregate.function in ("min", "max"):
        return _extremes(aggregate, matches, interner)
    return _totals(aggregate, _distinct(aggregate, matches), size, interner)


def _extremes(
    aggregate: Aggregate, matches: Iterable[Bindings], interner: Interner
) -> list[Column]:
    """Columns of group, result and witnesses, with a row for each distinct best match."""
    assert aggregate.target is not None
    names = [GROUP, TARGET, *(witness.name for witness in aggregate.witnesses)]
    kind = aggregate.target.kind

    def best(columns: list[Column]) -> list[Column]:
        rank = ranks(columns[1], kind, interner).astype(np.int64, copy=False)
        rank = rank if aggregate.function == "min" else ~rank
        least = np.full(int(columns[0].max()) + 1, np.iinfo(np.int64).max)
        np.minimum.at(least, columns[0], rank)
        (rows,) = (rank == least.take(columns[0])).nonzero()
        return distinct([column.take(rows) for column in columns], len(rows))[0]

    if kind == "float":
        # A NaN is neither less nor greater than any value, so it never attains the result.
        matches = (m.where(~np.isnan(as_numbers(m.columns[TARGET], kind))) for m in matches)
    parts = [best([chunk.columns[name] for name in names]) for chunk in matches if chunk.size]
    if not parts:
        return [np.empty(0, np.int64) for _ in names]
    return best([np.concatenate(part) for part in zip(*parts, strict=True)])


def _with_empty_groups(
    aggregate: Aggregate, results: list[Column], size: int, interner: Interner
) -> list[Column]:
    """As in clingo, the least of no values is `#sup`, and the greatest is `#inf`."""
    empty = np.setdiff1d(np.arange(size), results[0])
    shape = Shape("#sup" if aggregate.function == "min" else "#inf", (), is_untyped=True)
    extremes = np.full(len(empty), interner.encode_record(shape, ()), np.int64)
    return [np.concatenate([results[0], empty]), np.concatenate([results[1], extremes])]


def _distinct(aggregate: Aggregate, matches: Iterable[Bindings]) -> Iterator[Bindings]:
    """The matches, with those that differ only in wildcards as one where the aggregate says so."""
    if aggregate.distinct is None:
        yield from matches
        return
    names = [GROUP, *(variable.name for variable in aggregate.distinct)]
    names += [] if aggregate.target is None else [TARGET]
    parts = [distinct([chunk.columns[name] for name in names], chunk.size)[0] for chunk in matches]
    if parts:
        joined = [np.concatenate(part) for part in zip(*parts, strict=True)]
        columns, size = distinct(joined, len(joined[0]))
        yield Bindings(size, dict(zip(names, columns, strict=True)))


def _totals(
    aggregate: Aggregate, matches: Iterable[Bindings], size: int, interner: Interner
) -> list[Column]:
    """Columns of group and result, for `count`, `sum` and `mean`."""
    in_floats = sums_in_floats(aggregate)
    counts, sums = np.zeros(size, np.int64), np.zeros(size, np.int64)
    addends: list[tuple[Column, NDArray[Any]]] = []
    # For each group that has decimals, the size of their sum.
    fractions: dict[int, int] = {}
    for chunk in matches:
        groups = chunk.columns[GROUP]
        np.add.at(counts, groups, 1)
        if aggregate.target is None or aggregate.function == "count":
            continue
        targets = chunk.columns[TARGET]
        if aggregate.target.kind == "any":
            numbers, is_number = interner.untyped_numbers(targets)
            numbers = numbers * is_number
            others = untyped.sizes(targets[~is_number], interner)
            for at, addend in zip(groups[~is_number].tolist(), others, strict=True):
                if addend is not None:
                    fractions[at] = fractions.get(at, 0) + addend
        else:
            numbers = as_numbers(targets, aggregate.target.kind)
        if in_floats:
            addends.append((groups, numbers.astype(np.float64)))
        else:
            np.add.at(sums, groups, numbers.view(np.int64))
    totals = _float_sums(addends, size) if in_floats else sums
    groups, codes = encoded_totals(aggregate, counts, totals, interner)
    for at, fraction in fractions.items():
        try:
            codes[at] = interner.encode(decimal(fraction + int(sums[at]) * UNIT), "any")
        except OverflowError:
            groups[at] = -1
    return [groups[groups >= 0], codes[groups >= 0]]


def sums_in_floats(aggregate: Aggregate) -> bool:
    return aggregate.function == "mean" or aggregate.result.kind == "float"


def encoded_totals(
    aggregate: Aggregate, counts: Column, sums: NDArray[Any], interner: Interner
) -> list[Column]:
    """Columns of group and result, from each group's number of matches and their sum."""
    groups, kind = np.arange(len(counts)), aggregate.result.kind
    results = counts if aggregate.function == "count" else sums
    if aggregate.function == "mean":
        groups = np.flatnonzero(counts)
        results = sums.take(groups) / counts.take(groups)
    if kind == "float":
        return [groups, interner.encode_floats(results.astype(np.float64))]
    results = results.astype(np.int64)
    return [groups, interner.encode_untyped_numbers(results) if kind == "any" else results]


def _float_sums(addends: list[tuple[Column, NDArray[Any]]], size: int) -> NDArray[Any]:
    """Adds each group in a fixed order, since a proof must find the same sum again, bit for bit."""
    if not addends:
        return np.zeros(size)
    groups, floats = map(np.concatenate, zip(*addends, strict=True))
    order = sort_order([groups, floats.view(np.int64)], len(groups))
    return np.bincount(groups.take(order), floats.take(order), size)
