"""The packed rows of a growing relation, for telling new facts from known ones."""

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column
from whydl.engine.storage.key_packing import MULTIPLIER
from whydl.engine.storage.sort_and_group import sorted_unique
from whydl.engine.storage.sorted_index import CHUNK

_MOST_FLAG_BITS = 26
_EMPTY = -1
# So few keys are placed faster one by one than by another pass over arrays.
_FEW_KEYS = 24
# The arrays that `add` holds at once, with the keys themselves.
_BYTES_PER_FLAGGED_KEY = 26
_BYTES_PER_HASHED_KEY = 58


class KeySet:
    """Keys of `bits` bits, in a hash table or, once that pays, as one flag per possible key.

    The table has linear probing and is at most half full. A whole batch probes at once: keys that
    want the same empty slot are all written to it, and those that do not read back move on.
    """

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._slots: Column = np.full(64, _EMPTY)
        self._size = 0
        self._absent: NDArray[np.bool_] | None = None
        self._offered = 0

    def add(self, keys: Column) -> Column:
        """Add the keys, and give those that were new, in order. May reorder `keys`."""
        self._offered += len(keys)
        if self._absent is None and self._flags_pay(self._offered):
            self._absent = np.ones(1 << self._bits, np.bool_)
            self._absent[self._slots[self._slots != _EMPTY]] = False
            self._slots = np.empty(0, np.int64)
        if self._absent is not None:
            keys = sorted_unique(keys.compress(self._absent.take(keys)), self._bits)
            self._absent[keys] = False
            return keys
        if len(keys) > 256:
            # Most known keys are in their first slot, and need not be sorted.
            keys = keys.compress(self._slots.take(self._homes(keys)) != keys)
        keys = sorted_unique(keys, self._bits)
        if 2 * (self._size + len(keys)) > len(self._slots):
            self._grow(self._size + len(keys))
        keys = keys.compress(self._place(keys))
        self._size += len(keys)
        return keys

    def bytes_to_add(self, count: int) -> int:
        """About how much more memory `add` takes at its peak, if all the keys are new."""
        if self._absent is not None or self._flags_pay(self._offered + count):
            return _BYTES_PER_FLAGGED_KEY * count + (1 << self._bits if self._absent is None else 0)
        size = self._size + count
        grown = 8 * _slot_count(size) if 2 * size > len(self._slots) else 0
        return _BYTES_PER_HASHED_KEY * count + grown

    def _flags_pay(self, offered: int) -> bool:
        return self._bits <= _MOST_FLAG_BITS and 1 << self._bits <= 32 * offered + 4096

    def _homes(self, keys: Column) -> Column:
        homes = keys.view(np.uint64) * MULTIPLIER
        homes ^= homes >> np.uint64(32)
        homes *= MULTIPLIER
        homes >>= np.uint64(65 - len(self._slots).bit_length())
        return homes.view(np.int64)

    def _grow(self, size: int) -> None:
        old = self._slots
        self._slots = np.full(_slot_count(size), _EMPTY)
        for start in range(0, len(old), CHUNK):
            part = old[start : start + CHUNK]
            self._place(part.compress(part != _EMPTY))

    def _place(self, keys: Column) -> NDArray[np.bool_]:
        """Put distinct keys in the table, and say which were not there."""
        table, mask = self._slots, len(self._slots) - 1
        is_new = np.ones(len(keys), np.bool_)
        waiting, slots = np.arange(len(keys)), self._homes(keys)
        while len(keys) > _FEW_KEYS:
            held = table.take(slots)
            is_new[waiting.compress(held == keys)] = False
            table[slots] = np.where(held == _EMPTY, keys, held)
            (moving,) = (table.take(slots) != keys).nonzero()
            keys, waiting = keys.take(moving), waiting.take(moving)
            slots = (slots.take(moving) + 1) & mask
        cells = table.data
        for key, position, slot in zip(
            keys.tolist(), waiting.tolist(), slots.tolist(), strict=True
        ):
            while cells[slot] not in (_EMPTY, key):
                slot = (slot + 1) & mask
            is_new[position] = cells[slot] == _EMPTY
            cells[slot] = key
        return is_new


def _slot_count(size: int) -> int:
    # A small table grows faster, since room is cheap and moving the keys is not.
    return (4 if size < 1 << 20 else 2) << size.bit_length()
