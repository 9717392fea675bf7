"""A closure as NumPy arrays, which hold millions of rule instances where an `AndOrGraph` cannot."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column
from whydl.provenance.resumable import Steps, Work

Mask: TypeAlias = NDArray[np.bool_]

# Arrays are worked on in parts of this many entries, which take a few milliseconds each.
PART = 1 << 18
# The effort of array work: the fixed cost of some twenty NumPy calls, and the entries for a step.
_STEPS_PER_PART = 60
_ENTRIES_PER_STEP = 30


def spend_on(entries: int, work: Work) -> Steps[None]:
    return work.spend(_STEPS_PER_PART + entries // _ENTRIES_PER_STEP)


def distinct(values: Column) -> Column:
    """The distinct values, ascending. `np.unique` hashes them, which is slower."""
    values = np.sort(values)
    is_first = np.ones(len(values), np.bool_)
    is_first[1:] = values[1:] != values[:-1]
    return values[is_first]


class Lists(NamedTuple):
    """A list of numbers for each row, laid end to end: a compressed sparse row matrix."""

    starts: Column  # one more than there are rows
    values: Column

    def lengths(self, rows: Column) -> Column:
        return self.starts.take(rows + 1) - self.starts.take(rows)

    def of(self, rows: Column) -> tuple[Column, Column]:
        """These rows' lists end to end, and their lengths."""
        lengths = self.lengths(rows)
        places = (self.starts.take(rows) - lengths.cumsum() + lengths).repeat(lengths)
        places += np.arange(len(places))
        return self.values.take(places), lengths

    def parts(self, rows: Column) -> Iterator[Column]:
        """The rows, in runs whose lists have about `PART` entries together."""
        ends = self.lengths(rows).cumsum()
        start = 0
        while start < len(rows):
            stop = int(ends.searchsorted(ends[start] + PART, "right"))
            yield rows[start:stop]
            start = stop

    def transposed(self, size: int, work: Work) -> Steps["Lists"]:
        """For each value below `size`, the rows that have it, ascending and with repeats."""
        counts = np.zeros(size + 1, np.int64)
        for start in range(0, len(self.values), PART):
            np.add.at(counts[1:], self.values[start : start + PART], 1)
            yield None
        starts = counts.cumsum()
        free, result = starts.copy(), np.empty(len(self.values), np.int32)
        for rows in self.parts(np.arange(len(self.starts) - 1)):
            values = self.values[self.starts[rows[0]] : self.starts[rows[-1] + 1]]
            pairs = values.astype(np.int64) << 32 | rows.repeat(self.lengths(rows))
            pairs.sort()
            values = pairs >> 32
            (firsts,) = np.diff(values, prepend=-1).nonzero()
            values, runs = values.take(firsts), np.diff(firsts, append=len(pairs))
            result[(free.take(values) - firsts).repeat(runs) + np.arange(len(pairs))] = pairs
            free[values] += runs
            yield None
        yield from spend_on(2 * len(self.values), work)
        return Lists(starts, result)


class FlatClosure(NamedTuple):
    """Nodes and rule instances, both numbered from 0. Node 0 is the goal.

    Nodes have the same numbers on every run. Instances do not, so no result may depend on theirs.
    """

    # By node. After unfolding, several nodes stand for one fact.
    fact: Column
    is_input: Mask
    is_read: Mask  # False where a limit left the node's instances out
    options: Lists  # its instances
    uses: Lists  # the instances that have it in their body
    # By instance.
    head: Column
    rule: Column
    body: Lists

    def nodes_of(self, facts: Column) -> Column:
        """The nodes that stand for these input facts."""
        (inputs,) = self.is_input.nonzero()
        return inputs[np.isin(self.fact.take(inputs), facts)]
