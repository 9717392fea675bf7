"""The packed rows of a growing relation, for telling new facts from known ones."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column
from whydl.base.threads import by_blocks
from whydl.engine.storage.key_packing import MULTIPLIER
from whydl.engine.storage.sort_and_group import sorted_unique

_MOST_FLAG_BITS = 26
_EMPTY = -1
# So few keys are placed faster one by one than by another pass over arrays.
_FEW_KEYS = 40
# From this many keys on, a fuller table saves more in fresh memory than it costs in probes.
_MANY_KEYS = 1 << 19
# The arrays that `add` holds at once, with the keys themselves.
_BYTES_PER_FLAGGED_KEY = 26
_BYTES_PER_HASHED_KEY = 58


class KeySet:
    """Keys of `bits` bits, in a hash table or, once that pays, as one flag per possible key.

    The table has quadratic probing and is at most 3/4 full. A whole batch probes at once: keys
    that want the same empty slot are all written to it, and those that do not read back move on.
    """

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._slots: Column = np.full(64, _EMPTY)
        self._size = 0
        self._absent: NDArray[np.bool_] | None = None
        self._offered = 0

    def sifted(self, keys: Column) -> Column:
        """The distinct keys in order, less some that are known. May reorder `keys`.

        Any thread may call this while another adds keys.
        """
        absent, slots = self._absent, self._slots
        if absent is not None:
            keys = keys.compress(absent.take(keys))
        elif len(keys) > 256:
            # Most known keys are in their first slot, and need not be sorted.
            keys = keys.compress(slots.take(_homes(keys, len(slots))) != keys)
        return sorted_unique(keys, self._bits)

    def add(self, keys: Column, offered: int) -> Column:
        """Add keys that are new, or what `sifted` left of `offered` keys. Gives the new ones."""
        self._offered += offered
        if self._absent is None and self._flags_pay(self._offered):
            absent = np.ones(1 << self._bits, np.bool_)
            absent[self._slots[self._slots != _EMPTY]] = False
            self._absent, self._slots = absent, np.full(64, _EMPTY)
        if self._absent is not None:
            keys = keys.compress(self._absent.take(keys))
            self._absent[keys] = False
            return keys
        if count := self._slots_to_grow_to(len(keys)):
            self._slots = _grown(self._slots, count)
        if len(known := _place(keys, self._slots)):
            is_new = np.ones(len(keys), np.bool_)
            is_new[keys.searchsorted(known)] = False
            keys = keys.compress(is_new)
        self._size += len(keys)
        return keys

    def bytes_to_add(self, count: int) -> int:
        """About how much more memory `add` takes at its peak, if all the keys are new."""
        if self._absent is not None or self._flags_pay(self._offered + count):
            return _BYTES_PER_FLAGGED_KEY * count + (1 << self._bits if self._absent is None else 0)
        return _BYTES_PER_HASHED_KEY * count + 8 * self._slots_to_grow_to(count)

    def _slots_to_grow_to(self, more: int) -> int:
        """0 while there is room. A small table is kept emptier, since room is cheap there."""
        size = self._size + more
        if size < _MANY_KEYS:
            return 4 << size.bit_length() if 2 * size > len(self._slots) else 0
        return 1 << (size * 3 // 2).bit_length() if 4 * size > 3 * len(self._slots) else 0

    def _flags_pay(self, offered: int) -> bool:
        return self._bits <= _MOST_FLAG_BITS and 1 << self._bits <= 32 * offered + 4096


def _homes(keys: Column, slot_count: int) -> Column:
    """Each key's first slot. It is the top bits of a hash, so growth keeps the keys' order."""
    homes = keys.view(np.uint64) * MULTIPLIER
    homes ^= homes >> np.uint64(32)
    homes *= MULTIPLIER
    homes >>= np.uint64(65 - slot_count.bit_length())
    return homes.view(np.int64)


def _grown(old: Column, slot_count: int) -> Column:
    new = np.empty(slot_count, np.int64)
    left = by_blocks(partial(_move, old, new), len(old))
    for first in range(0, len(left), 16):
        _place(np.concatenate(left[first : first + 16]), new)
    return new


def _move(old: Column, new: Column, block: slice) -> Column:
    """Fill the part of `new` that a stretch of `old` becomes. Gives the keys that found no room."""
    factor, stretch = len(new) // len(old), old[block]
    keys = stretch.compress(stretch != _EMPTY)
    part = new[block.start * factor : block.stop * factor]
    part[:] = _EMPTY
    slots = _homes(keys, len(new))
    slots -= block.start * factor
    outside = slots.view(np.uint64) >= len(part)
    strays = keys[:0]
    if outside.any():
        strays, keys, slots = keys[outside], keys[~outside], slots[~outside]
    part[slots] = keys
    return np.concatenate([strays, keys.compress(part.take(slots) != keys)])


def _place(keys: Column, table: Column) -> Column:
    """Put distinct keys in the table, and give those that were there."""
    slots, mask, step = _homes(keys, len(table)), len(table) - 1, 0
    known = []
    while len(keys) > _FEW_KEYS:
        held = table.take(slots)
        known.append(keys.compress(held == keys))
        # An empty slot has all its bits set, and no key is negative.
        table[slots] = held ^ (held >> 63 & ~keys)
        (moving,) = (table.take(slots) != keys).nonzero()
        step += 1
        keys, slots = keys.take(moving), (slots.take(moving) + step) & mask
    cells, found = table.data, []
    for key, slot in zip(keys.tolist(), slots.tolist(), strict=True):
        leap = step
        while (cell := cells[slot]) != _EMPTY and cell != key:
            leap += 1
            slot = (slot + leap) & mask
        if cell == key:
            found.append(key)
        cells[slot] = key
    return np.concatenate([np.array(found, np.int64), *known])
