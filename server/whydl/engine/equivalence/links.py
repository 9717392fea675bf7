"""The links of an `eqrel` as an undirected graph."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np

from whydl.base.interning import Column
from whydl.engine.storage.table import Table

# For each value its links in either direction, the earliest first: the other value, and the row.
Neighbours: TypeAlias = dict[int, list[tuple[int, int]]]


def neighbours_in(links: Table) -> Neighbours:
    neighbours: Neighbours = defaultdict(list)
    firsts, seconds = (column.tolist() for column in links.columns())
    for row, (first, second) in enumerate(zip(firsts, seconds, strict=True)):
        neighbours[first].append((second, row))
        if first != second:
            neighbours[second].append((first, row))
    return neighbours


class Ball:
    """A breadth-first search from one value, over the links in the rows before `stop`."""

    __slots__ = ("_neighbours", "_stop", "cost", "reached_by", "rim")

    def __init__(self, neighbours: Neighbours, centre: int, stop: int) -> None:
        self._neighbours = neighbours
        self._stop = stop
        # For each value so far: the one before it on a shortest path, and the link's row.
        self.reached_by = {centre: (centre, neighbours[centre][0][1])}
        self.rim = [centre]
        # The links that it will have read after one more step.
        self.cost = len(neighbours[centre])

    def grow(self) -> None:
        neighbours, reached_by, rim = self._neighbours, self.reached_by, []
        assert self.rim, "the links that made a class connect it"
        for value in self.rim:
            for other, row in neighbours[value]:
                if row < self._stop and other not in reached_by:
                    reached_by[other] = value, row
                    rim.append(other)
                    self.cost += len(neighbours[other])
        self.rim = rim

    def way_to(self, value: int) -> tuple[int, int]:
        while value not in self.reached_by:
            self.grow()
        return self.reached_by[value]


class Bridges:
    """The links that lie on no cycle (Tarjan, 1974). A class is searched when it is asked about."""

    def __init__(self, neighbours: Neighbours) -> None:
        self._neighbours = neighbours
        # For each value: when the depth-first search came to it, and from where if by a bridge.
        self._time: dict[int, int] = {}
        self._across: dict[int, int] = {}

    def has(self, one: int, other: int) -> bool:
        if one not in self._time:
            self._search(one)
        return self._across.get(one) == other or self._across.get(other) == one

    def _search(self, root: int) -> None:
        neighbours, time = self._neighbours, {root: 0}
        # The path from the root: each value, the link that led to it, and its links still to try.
        path = [(root, -1, iter(neighbours[root]))]
        # For each of those, the earliest time that the values below it have a link back to.
        earliest = [0]
        while path:
            value, entry, links = path[-1]
            for other, row in links:
                if other not in time:
                    time[other] = len(time)
                    path.append((other, row, iter(neighbours[other])))
                    earliest.append(time[other])
                    break
                if row != entry and time[other] < earliest[-1]:
                    earliest[-1] = time[other]
            else:
                path.pop()
                if (own := earliest.pop()) < time[value]:
                    earliest[-1] = min(earliest[-1], own)
                elif path:
                    self._across[value] = path[-1][0]
        self._time |= time


class Forest:
    """A breadth-first spanning tree of each class, in which distances are quick to find."""

    def __init__(self, neighbours: Neighbours, stop: int) -> None:
        above: dict[int, int] = {}
        depths: dict[int, int] = {}
        for root in (value for value in neighbours if value not in depths):
            ball = Ball(neighbours, root, stop)
            while ball.rim:
                ball.grow()
            for value, (parent, _) in ball.reached_by.items():
                above[value], depths[value] = parent, depths.get(parent, -1) + 1
        self._values = np.array(values := sorted(depths), np.int64)
        self._depths = np.array([depths[value] for value in values], np.int64)
        # For each k, the ancestor that is 2 ** k steps above each value, or else the root.
        self._jumps = [self._values.searchsorted([above[value] for value in values])]
        while self._depths.max(initial=0) >> len(self._jumps):
            self._jumps.append(self._jumps[-1].take(self._jumps[-1]))

    def distances(self, firsts: Column, seconds: Column) -> Column:
        one, other = self._values.searchsorted(firsts), self._values.searchsorted(seconds)
        gaps = self._depths.take(one) - self._depths.take(other)
        low, high = np.where(gaps > 0, one, other), np.where(gaps > 0, other, one)
        steps: Column = abs(gaps)
        for k, jump in enumerate(self._jumps):
            low = np.where(steps >> k & 1, jump.take(low), low)
        for k, jump in reversed(list(enumerate(self._jumps))):
            apart = jump.take(low) != jump.take(high)
            low, high = np.where(apart, jump.take(low), low), np.where(apart, jump.take(high), high)
            steps += apart * (2 << k)
        steps += 2 * (low != high)
        return steps
