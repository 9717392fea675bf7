"""The packed rows of a growing relation, for telling new facts from known ones."""

import numpy as np
from numpy.typing import NDArray

from whydl.engine.index import RUN_RATIO
from whydl.engine.rows import sorted_unique
from whydl.interning import Column

_MOST_FLAG_BITS = 26


class KeySet:
    """Keys of `bits` bits, as a few sorted runs or, once that pays, as one flag per key."""

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._runs: list[Column] = []
        self._absent: NDArray[np.bool_] | None = None
        self._offered = 0

    def add(self, keys: Column) -> Column:
        """Add the keys, and give those that were new, in order. May reorder `keys`."""
        self._offered += len(keys)
        flags_pay = self._bits <= _MOST_FLAG_BITS and 1 << self._bits <= 16 * self._offered + 4096
        if self._absent is None and flags_pay:
            self._absent = np.ones(1 << self._bits, np.bool_)
            while self._runs:
                self._absent[self._runs.pop()] = False
        if self._absent is not None:
            keys = sorted_unique(keys.compress(self._absent.take(keys)))
            self._absent[keys] = False
            return keys
        keys = sorted_unique(keys)
        for run in self._runs:
            keys = keys.compress(run.take(run.searchsorted(keys), mode="clip") != keys)
        if len(keys):
            merged, length = [keys], len(keys)
            while self._runs and len(self._runs[-1]) < RUN_RATIO * length + 1024:
                merged.append(self._runs.pop())
                length += len(merged[-1])
            run = np.concatenate(merged[::-1])
            # The stable sort finds the sorted stretches and merges them.
            run.sort(kind="stable")
            self._runs.append(run)
        return keys
