"""Reading a closure into arrays, breadth first and a batch of facts at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from whydl.base.budget import Budget, Stopped
from whydl.base.hypergraph import Block, Hypergraph
from whydl.base.interning import Column
from whydl.provenance.closure.and_or_graph import ROOT
from whydl.provenance.resumable import Steps, Work
from whydl.provenance.smallest.fewest_leaves import least_costs
from whydl.provenance.smallest.flat_closure import FlatClosure, Lists, Mask, distinct
from whydl.provenance.smallest.numbering import Numbering

# Reading ends after this effort: at about 8 million instances of three atoms, or 1 GB.
MOST_STEPS = 8_000_000
# The effort of a batch's joins, and of each head or body atom that they give, as timed on hmmer.
_STEPS_PER_BATCH = 1000
_ATOMS_PER_STEP = 4
# A batch aims at this many instances. One that has far more is split, unless it is a single fact.
_INSTANCES_PER_BATCH = 250_000
_MOST_INSTANCES = 1_000_000
_MOST_KEYS = 16_384
# What an atom takes once it is joined to the rest and indexed, at most.
_BYTES_PER_ATOM = 16


class _Rows(NamedTuple):
    """Some instances. `heads` has places in the batch, and `bodies` their keys end to end."""

    heads: Column
    rules: Column
    widths: Column
    bodies: Column


# Gives the instances of a batch of keys, or None if they are more than the number given.
_Fetch = Callable[[Column, int], Steps[list[_Rows] | None]]


def read_closure(hypergraph: Hypergraph, facts: Sequence[int], work: Work) -> Steps[FlatClosure]:
    """The closure of the first of these facts. The others are in it, and are read early."""
    closure = yield from _read(facts, partial(_joined, hypergraph, work), work)
    for start in range(0, len(closure.fact), _MOST_KEYS):
        some = closure.fact[start : start + _MOST_KEYS].tolist()
        closure.is_input[start : start + len(some)] = [not hypergraph.round(f) for f in some]
        yield from work.spend(len(some))
    return closure


def unfolded(closure: FlatClosure, depth: int, work: Work) -> Steps[FlatClosure]:
    """The trees no deeper than `depth`. A key is a node with the depth left for it."""
    # With no weights, the wave in which a node is settled is at most its least depth.
    free = np.zeros(len(closure.fact), np.int64)
    least = (yield from least_costs(closure, free, work, optimistic=True)).wave
    span = depth + 1

    def fitting(keys: Column, most: int) -> Steps[list[_Rows] | None]:
        nodes, left = np.divmod(keys, span)
        if closure.options.lengths(nodes).sum() > most:
            return None
        instances, counts = closure.options.of(nodes)
        heads = np.arange(len(keys)).repeat(counts)
        children, widths = closure.body.of(instances)
        below = (left.take(heads) - 1).repeat(widths)
        fits = left.take(heads) > 0
        fits[np.arange(len(instances)).repeat(widths)[least.take(children) > below]] = False
        bodies = (children.astype(np.int64) * span + below)[fits.repeat(widths)]
        yield from work.spend(len(children) // (8 * _ATOMS_PER_STEP))
        return [_Rows(heads[fits], closure.rule.take(instances[fits]), widths[fits], bodies)]

    deep = yield from _read([ROOT * span + depth], fitting, work)
    nodes = deep.fact // span
    return deep._replace(
        fact=closure.fact.take(nodes),
        is_input=closure.is_input.take(nodes),
        is_read=closure.is_read.take(nodes) & deep.is_read,
    )


def _joined(
    hypergraph: Hypergraph, work: Work, facts: Column, most: int
) -> Steps[list[_Rows] | None]:
    found: list[_Rows] = []
    done, count = 0, len(facts)

    def fetch(budget: Budget) -> list[Block] | None:
        nonlocal count
        try:
            return hypergraph.blocks(facts[done : done + count], most, budget)
        except Stopped:
            # A stopped call loses its work. Retry with fewer facts, so that a series of short
            # budgets still makes progress.
            count = (count + 3) // 4
            raise

    while done < len(facts):
        if (blocks := (yield from work.ask(fetch))) is None:
            return None
        while blocks:
            rule, heads, body = blocks.pop()
            rules, widths = (np.full(len(heads), each, np.int32) for each in (rule, len(body)))
            bodies = np.stack(body, axis=1).ravel() if body else np.empty(0, np.int64)
            found.append(_Rows(heads + done, rules, widths, bodies))
            most -= len(heads)
            yield None
        done += count
    return found


def _read(first: Sequence[int], fetch: _Fetch, work: Work) -> Steps[FlatClosure]:
    """A closure whose `fact` has the keys, and whose `is_input` is still to be filled in."""
    numbering = Numbering()
    numbering.add(np.array(first, np.int64))
    rows: list[_Rows] = []
    skipped: list[int] = []
    done, count, steps_left = 0, 1, MOST_STEPS
    while done < numbering.size and steps_left > 0:
        keys = numbering.keys[done : done + count]
        most = _MOST_INSTANCES if len(keys) > 1 else steps_left
        batch = yield from fetch(keys, most)
        if batch is None:
            atoms, count = most, (len(keys) + 3) // 4
            if len(keys) == 1:
                skipped.append(done)
                done += 1
        else:
            rows += yield from _numbered(batch, done, numbering)
            instances = sum(len(each.heads) for each in batch)
            atoms = instances + sum(len(each.bodies) for each in batch)
            done += len(keys)
            count = min(
                8 * count, _MOST_KEYS, 1 + len(keys) * _INSTANCES_PER_BATCH // (1 + instances)
            )
        steps = _STEPS_PER_BATCH + atoms // _ATOMS_PER_STEP
        steps_left -= steps
        yield from work.spend(steps)
    is_read = np.arange(numbering.size) < done
    is_read[skipped] = False
    return (yield from _indexed(numbering.keys.copy(), is_read, rows, work))


def _numbered(batch: list[_Rows], first: int, numbering: Numbering) -> Steps[list[_Rows]]:
    """The same instances over nodes. New keys are numbered in ascending order, on every run."""
    numbered, new = [], [np.empty(0, np.int64)]
    for rows in batch:
        nodes = numbering.find(rows.bodies)
        new.append(distinct(rows.bodies[nodes < 0]))
        numbered.append(rows._replace(heads=(rows.heads + first).astype(np.int32), bodies=nodes))
        yield None
    numbering.add(distinct(np.concatenate(new)))
    for rows, done in zip(batch, numbered, strict=True):
        (missing,) = (done.bodies < 0).nonzero()
        done.bodies[missing] = numbering.find(rows.bodies.take(missing))
        yield None
    return numbered


def _indexed(keys: Column, is_read: Mask, rows: list[_Rows], work: Work) -> Steps[FlatClosure]:
    atoms = sum(len(each.heads) + len(each.bodies) for each in rows)
    yield from work.ask(lambda budget: budget.reserve(_BYTES_PER_ATOM * atoms))
    columns = []
    for parts in zip(_Rows(*[np.empty(0, np.int32)] * 4), *rows, strict=True):
        columns.append(np.concatenate(parts, dtype=np.int32))
        yield None
    rows.clear()
    head, rule, widths, bodies = columns
    body = Lists(np.concatenate([[0], widths.cumsum()]), bodies)
    options = yield from Lists(np.arange(len(head) + 1), head).transposed(len(keys), work)
    uses = yield from body.transposed(len(keys), work)
    return FlatClosure(keys, np.zeros_like(is_read), is_read, options, uses, head, rule, body)
