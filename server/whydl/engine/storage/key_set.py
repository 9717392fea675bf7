"""The packed rows of a growing relation, for telling new facts from known ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column
from whydl.engine.storage.key_packing import MULTIPLIER
from whydl.engine.storage.sort_and_group import sorted_unique

_MOST_FLAG_BITS = 26
# So few keys are placed faster one by one than by another pass over arrays.
_FEW_KEYS = 40
# From this many keys on, a fuller table saves more in fresh memory than it costs in probes.
_MANY_KEYS = 1 << 18
# A cell counts its key's probes in this many bits. A table that is 3/4 full needs all of them for
# about one key in 10^16.
_PROBE_BITS = 7


class KeySet:
    """Keys of `bits` bits, in a hash table or, where that pays, as one flag per possible key.

    The table has quadratic probing and is at most 3/4 full. A whole batch probes at once: keys
    that want the same empty slot are all written to it, and those that do not read back move on.

    The hash is a bijection, and its top bits are the key's first slot. So a cell holds only the
    other bits and the number of probes, which in a large table fit in 32 bits (Cleary, "Compact
    Hash Tables Using Bidirectional Linear Probing", 1984). A set does not grow. When it is full,
    its owner frees it and fills a larger one, so the two are never in memory together.
    """

    def __init__(self, bits: int, size: int, offered: int) -> None:
        """It has room for more than `size` keys. `offered` is the number of lookups so far."""
        self._bits, self._size = bits, 0
        self._has_flags = self._flags_pay(offered)
        room = 4 * size if size < _MANY_KEYS else size * 3 // 2
        self._slot_bits = max(room.bit_length(), _PROBE_BITS + 1)
        self.capacity = (2 if size < _MANY_KEYS else 3) << self._slot_bits - 2
        self._other_bits = max(bits - self._slot_bits, 0)
        cell = np.uint32 if self._other_bits + _PROBE_BITS <= 32 else np.uint64
        count = 1 << (bits if self._has_flags else self._slot_bits)
        self._cells: NDArray[Any] = np.zeros(count, np.bool_ if self._has_flags else cell)

    @property
    def nbytes(self) -> int:
        """The memory that it takes once it is filled."""
        return self._cells.nbytes

    def sifted(self, keys: Column) -> Column:
        """The distinct keys in order, less some that are known. May reorder `keys`.

        Any thread may call this while another adds keys.
        """
        if self._has_flags:
            keys = keys.compress(~self._cells.take(keys))
        return sorted_unique(keys, self._bits)

    def add(self, keys: Column, offered: int) -> Column | None:
        """Add distinct keys, and give the new ones. None means that the set must be replaced."""
        if self._has_flags:
            keys = keys.compress(~self._cells.take(keys))
            self._cells[keys] = True
            return keys
        if self._size + len(keys) > self.capacity or self._flags_pay(offered):
            return None
        if (known := self._place(*self._hashed(keys))) is None:
            return None
        self._size += len(keys) - len(known)
        return np.delete(keys, known) if len(known) else keys

    def _flags_pay(self, offered: int) -> bool:
        return self._bits <= _MOST_FLAG_BITS and 1 << self._bits <= 32 * offered + 4096

    def _hashed(self, keys: Column) -> tuple[Column, NDArray[Any]]:
        """Each key's first slot, and its cell there."""
        bits = self._slot_bits + self._other_bits
        odd, mask = MULTIPLIER >> np.uint64(64 - bits) | np.uint64(1), (1 << bits) - 1
        hashes = keys.view(np.uint64) * odd & mask
        hashes ^= hashes >> bits // 2
        hashes *= odd
        hashes &= mask
        cells = hashes.astype(self._cells.dtype) & (1 << self._other_bits) - 1
        hashes >>= self._other_bits
        return hashes.view(np.int64), cells << _PROBE_BITS | 1

    def _place(self, slots: Column, cells: NDArray[Any]) -> Column | None:
        """The places in the batch of the keys that were there. None if one finds no slot."""
        table, mask, probes = self._cells, len(self._cells) - 1, 1
        places, known = np.arange(len(slots)), []
        while len(slots) > _FEW_KEYS:
            held = table.take(slots)
            known.append(places.compress(held == cells))
            table[slots] = held | cells * (held == 0)
            (moving,) = (table.take(slots) != cells).nonzero()
            places, cells = places.take(moving), cells.take(moving) + 1
            slots = slots.take(moving) + probes & mask
            if (probes := probes + 1) >> _PROBE_BITS:
                return None
        memory, found = table.data, []
        for place, slot, cell in zip(places.tolist(), slots.tolist(), cells.tolist(), strict=True):
            leap = probes
            while (held_here := memory[slot]) and held_here != cell:
                slot, cell, leap = slot + leap & mask, cell + 1, leap + 1
                if leap >> _PROBE_BITS:
                    return None
            if held_here:
                found.append(place)
            memory[slot] = cell
        return np.concatenate([np.array(found, np.int64), *known])
