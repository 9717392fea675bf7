"""The classes of an `eqrel`, as its links merge them."""

import numpy as np

from whydl.base.budget import Budget
from whydl.engine.storage.sorted_index import CHUNK
from whydl.engine.storage.table import Table

# In `Classes.left_at`, for a class that was never merged into another.
NEVER = 1 << 62


class Classes:
    """A union-find by size, which remembers when each merge took place.

    Values are numbered as they turn up, and each starts a class of its own number. A value changes
    class only into one at least twice as large, so at most log n times.
    """

    def __init__(self) -> None:
        self.links_read = 0
        self.pair_count = 0
        # By code, in the order of their numbers: the class that each value is now in.
        self.class_of: dict[int, int] = {}
        # By number: the round in which it turned up, the class that its own was merged into, and
        # which merge that was.
        self.born: list[int] = []
        self.parent: list[int] = []
        self.left_at: list[int] = []
        self.merge_rounds: list[int] = []
        self._codes: list[list[int]] = []

    def read(self, links: Table, stop: int, members: Table, round_: int, budget: Budget) -> None:
        """Merge by the links up to the row `stop`, and add each change of class to `members`."""
        while self.links_read < stop:
            budget.check()
            rows = slice(self.links_read, min(self.links_read + CHUNK, stop))
            firsts, seconds = (column[rows].tolist() for column in links.columns())
            self.record(self.merge(firsts, seconds, round_), members, round_)
            self.links_read = rows.stop

    def record(self, codes: list[int], members: Table, round_: int) -> None:
        if codes:
            numbers = np.array([self.class_of[code] for code in codes]) + 1
            members.add([np.array(codes), numbers], len(codes), round_)

    def merge(self, firsts: list[int], seconds: list[int], round_: int) -> list[int]:
        """Gives the codes that are new or have changed class."""
        class_of, codes = self.class_of, self._codes
        moved = [code for code in dict.fromkeys(firsts + seconds) if code not in class_of]
        numbers = range(len(codes), len(codes) + len(moved))
        class_of.update(zip(moved, numbers, strict=True))
        codes += ([code] for code in moved)
        self.born += [round_] * len(moved)
        self.parent += numbers
        self.left_at += [NEVER] * len(moved)
        self.pair_count += len(moved)
        for first, second in zip(firsts, seconds, strict=True):
            large, small = class_of[first], class_of[second]
            if large == small:
                continue
            if len(codes[large]) < len(codes[small]):
                large, small = small, large
            joining = codes[small]
            for code in joining:
                class_of[code] = large
            self.pair_count += 2 * len(codes[large]) * len(joining)
            codes[large] += joining
            moved += joining
            joining.clear()
            self.parent[small], self.left_at[small] = large, len(self.merge_rounds)
            self.merge_rounds.append(round_)
        return moved
