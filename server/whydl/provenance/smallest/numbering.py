"""Dense numbers for sparse keys, an array at a time."""

import numpy as np

from whydl.base.interning import Column

# 2 ** 64 over the golden ratio, as in Fibonacci hashing.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
# Slots per key, at least. A sparse table settles most look-ups with one probe.
_SPARSENESS = 4
_EMPTY = -1


class Numbering:
    """A hash table with linear probing, which numbers non-negative keys from 0."""

    def __init__(self) -> None:
        self.size = 0
        self._allocate(8)

    @property
    def keys(self) -> Column:
        """By number."""
        return self._keys[: self.size]

    def _allocate(self, bits: int) -> None:
        self._shift = np.uint64(64 - bits)
        self._slots = np.full(1 << bits, _EMPTY, np.int32)
        # The last entry is never used, so that `_EMPTY` indexes something that is no key.
        self._keys = np.full((1 << bits) // _SPARSENESS + 1, -1)

    def _home(self, keys: Column) -> Column:
        return (keys.view(np.uint64) * _MULTIPLIER >> self._shift).view(np.int64)

    def find(self, keys: Column) -> Column:
        """Each key's number, or -1."""
        slots = self._home(keys)
        numbers = self._slots.take(slots)
        (left,) = (self._keys.take(numbers) != keys).nonzero()
        while len(left := left[numbers.take(left) != _EMPTY]):
            slots[left] += 1
            found = numbers[left] = self._slots.take(slots.take(left), mode="wrap")
            left = left[self._keys.take(found) != keys.take(left)]
        return numbers

    def add(self, keys: Column) -> None:
        """Give the next numbers to these keys, which are distinct and new."""
        if self.size + len(keys) >= len(self._keys):
            keys, self.size = np.concatenate([self.keys, keys]), 0
            self._allocate((_SPARSENESS * len(keys)).bit_length())
        numbers = np.arange(self.size, self.size + len(keys))
        self._keys[numbers] = keys
        self.size += len(keys)
        slots = self._home(keys)
        while len(numbers):
            # Of several keys that want one free slot, one gets it and the others move on.
            free = self._slots.take(slots) == _EMPTY
            self._slots[slots[free]] = numbers[free]
            lost = self._slots.take(slots) != numbers
            numbers, slots = numbers[lost], (slots[lost] + 1) % len(self._slots)
