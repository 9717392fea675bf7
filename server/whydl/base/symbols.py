"""The table of symbols: each distinct symbol has a code, counted from 0.

A dictionary serves most programs. For millions of symbols it takes four times the memory and
time of `PackedSymbols`, which the interner moves to once it has read that much.
"""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import count, islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Codes: TypeAlias = NDArray[np.signedinteger[Any]]
Words: TypeAlias = NDArray[np.uint64]

# A symbol, a function term, or an untyped number too large to have a code of its own.
Entry: TypeAlias = Any


class Symbols:
    """Symbols as Python strings."""

    def __init__(self) -> None:
        self._codes: defaultdict[Entry, int] = defaultdict(count().__next__)
        self._entries: list[Entry] = []

    def __len__(self) -> int:
        return len(self._codes)

    def code(self, entry: Entry) -> int:
        return self._codes[entry]

    def codes(self, symbols: Sequence[str]) -> Codes:
        return np.fromiter(map(self._codes.__getitem__, symbols), np.int64, len(symbols))

    def codes_of_utf8(self, data: bytes, starts: Codes, ends: Codes) -> Codes:
        return self.codes(_decode_slices(data, starts, ends))

    def entry(self, code: int) -> Entry:
        return self.all_entries()[code]

    def entries(self, codes: Codes) -> list[Entry]:
        return list(map(self.all_entries().__getitem__, codes.tolist()))

    def all_entries(self) -> list[Entry]:
        missing = len(self._codes) - len(self._entries)
        if missing:
            self._entries += reversed(list(islice(reversed(self._codes), missing)))
        return self._entries


def _decode_slices(data: bytes, starts: Codes, ends: Codes) -> list[str]:
    slices = map(slice, starts.tolist(), ends.tolist())
    return [text.decode("utf-8", "surrogatepass") for text in map(data.__getitem__, slices)]


# UTF-8 never uses this byte.
PAD = b"\xff"
_MAX_WORDS = 8
_EMPTY = -1
_MIX = 0x9E3779B97F4A7C15
_ALL_BITS = (1 << 64) - 1
# For each length below 8, the padding that follows as many bytes of a word.
_PADDING = np.array([_ALL_BITS << 8 * length & _ALL_BITS for length in range(8)], np.uint64)
_FEW = 40
_BATCH = 1 << 16


class PackedSymbols:
    """Symbols as UTF-8 in one array, behind a hash table that is probed for a batch at a time.

    A symbol's key is its bytes, filled to whole 64-bit words with at least one `PAD`, so no key
    begins another. Symbol `code` has the words from `_offsets[code]` to `_offsets[code + 1]`.
    Entries that are long or no strings have no words, and are kept in dictionaries.
    """

    def __init__(self, entries: Sequence[Entry]) -> None:
        """Take over distinct entries, whose codes are their positions."""
        self._loose_codes: dict[Entry, int] = {}
        self._loose_entries: dict[int, Entry] = {}
        keys = list(map(_key, entries))
        self._words = array("Q", b"".join(keys))
        sizes = np.fromiter(map(len, keys), np.int64, len(keys)) // 8
        self._offsets = array("q", [0])
        self._offsets.frombytes(np.cumsum(sizes).tobytes())
        hashes = np.zeros(len(keys), np.uint32)
        for size in range(1, _MAX_WORDS + 1):
            codes = np.flatnonzero(sizes == size)
            hashes[codes] = _hashes(list(self._matrix(codes, size).T))
        self._hashes = array("I", hashes.tobytes())
        for code in np.flatnonzero(sizes == 0).tolist():
            self._loose_codes[entries[code]] = code
            self._loose_entries[code] = entries[code]
        # Open addressing with linear probing, at most half full. A slot holds a code.
        self._slots = np.empty(0, np.int32)
        self._reserve(1)

    def __len__(self) -> int:
        return len(self._hashes)

    def code(self, entry: Entry) -> int:
        if entry in self._loose_codes:
            return self._loose_codes[entry]
        key = array("Q", _key(entry))
        if not key:
            return int(self._loose([entry])[0])
        hashed = 0
        for word in key:
            hashed = (hashed ^ word) * _MIX & _ALL_BITS
            hashed ^= hashed >> 32
        hashed = (hashed * _MIX & _ALL_BITS) >> 32
        self._reserve(1)
        slot = hashed % len(self._slots)
        while (code := int(self._slots[slot])) != _EMPTY:
            if self._words[self._offsets[code] : self._offsets[code + 1]] == key:
                return code
            slot = (slot + 1) % len(self._slots)
        self._slots[slot] = len(self._hashes)
        self._words.extend(key)
        self._offsets.append(len(self._words))
        self._hashes.append(hashed)
        return len(self._hashes) - 1

    def codes(self, symbols: Sequence[str]) -> Codes:
        if len(symbols) <= _FEW:
            return np.fromiter(map(self.code, symbols), np.int64)
        texts = [symbol.encode("utf-8", "surrogatepass") for symbol in symbols]
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        ends = np.cumsum(lengths)
        return self.codes_of_utf8(b"".join(texts), ends - lengths, ends)

    def codes_of_utf8(self, data: bytes, starts: Codes, ends: Codes) -> Codes:
        # Item i is the eight bytes from offset i on.
        items = np.ndarray(len(data) + 1, "V8", data + bytes(8), strides=(1,))
        lengths = ends - starts
        sizes = np.minimum(lengths >> 3, _MAX_WORDS) + 1
        codes = np.empty(len(starts), np.int64)
        for size in np.flatnonzero(np.bincount(sizes)).tolist():
            rows = np.flatnonzero(sizes == size)
            if size > _MAX_WORDS:
                codes[rows] = self._loose(_decode_slices(data, starts[rows], ends[rows]))
                continue
            first = starts[rows]
            key = [items[first + 8 * word].view(np.uint64) for word in range(size)]
            key[-1] |= _PADDING.take(lengths[rows] & 7)
            codes[rows] = self._find_or_add(key)
        return codes

    def _loose(self, entries: list[Entry]) -> Codes:
        added = [entry for entry in dict.fromkeys(entries) if entry not in self._loose_codes]
        self._loose_codes.update(zip(added, count(len(self._hashes))))
        self._loose_entries.update(enumerate(added, len(self._hashes)))
        self._offsets.extend([len(self._words)] * len(added))
        self._hashes.extend([0] * len(added))
        return np.fromiter(map(self._loose_codes.__getitem__, entries), np.int64, len(entries))

    def _find_or_add(self, key: list[Words]) -> Codes:
        """The code of each key. `key[i]` holds the i-th word of them all."""
        hashes = _hashes(key)
        self._reserve(len(hashes))
        codes = np.empty(len(hashes), np.int64)
        rows = np.arange(len(hashes))
        slots = hashes.astype(np.intp)
        while len(rows):
            slots &= len(self._slots) - 1
            found = self._slots.take(slots)
            free = np.flatnonzero(found == _EMPTY)
            if len(free):
                # Of the keys that want one slot, one gets it, and the others are compared with it.
                wanted = slots[free]
                self._slots[wanted] = free
                winners = free[self._slots.take(wanted) == free]
                added = self._append([word[winners] for word in key], hashes[rows[winners]])
                self._slots[slots[winners]] = added
                found[free] = self._slots.take(wanted)
            codes[rows] = found
            missed = np.flatnonzero(self._differ(found, key))
            rows, slots, key = rows[missed], slots[missed] + 1, [word[missed] for word in key]
        return codes

    def _differ(self, codes: Codes, key: list[Words]) -> NDArray[np.bool_]:
        words = np.frombuffer(self._words, np.uint64)
        offsets = np.frombuffer(self._offsets, np.int64).take(codes)
        differ: NDArray[np.bool_] = words.take(offsets) != key[0]
        for word in key[1:]:
            offsets += 1
            differ |= words.take(offsets, mode="clip") != word
        return differ

    def _append(self, key: list[Words], hashes: NDArray[np.uint32]) -> Codes:
        first = len(self._hashes)
        ends = len(self._words) + len(key) * np.arange(1, len(hashes) + 1, dtype=np.int64)
        self._words.frombytes(np.stack(key, axis=1).tobytes())
        self._offsets.frombytes(ends.tobytes())
        self._hashes.frombytes(hashes.tobytes())
        return np.arange(first, len(self._hashes))

    def _reserve(self, more: int) -> None:
        needed = 2 * (len(self._hashes) + more)
        if needed <= len(self._slots):
            return
        self._slots = np.full(1 << needed.bit_length(), _EMPTY, np.int32)
        hashes = np.frombuffer(self._hashes, np.uint32)
        offsets = np.frombuffer(self._offsets, np.int64)
        for start in range(0, len(hashes), _BATCH):
            codes = start + np.flatnonzero(np.diff(offsets[start : start + _BATCH + 1]))
            slots = hashes[codes].astype(np.intp)
            while len(codes):
                slots &= len(self._slots) - 1
                held = self._slots.take(slots)
                self._slots[slots] = np.where(held == _EMPTY, codes, held)
                missed = np.flatnonzero(self._slots.take(slots) != codes)
                codes, slots = codes[missed], slots[missed] + 1

    def entry(self, code: int) -> Entry:
        if code in self._loose_entries:
            return self._loose_entries[code]
        key = self._words[self._offsets[code] : self._offsets[code + 1]].tobytes()
        return key.rstrip(PAD).decode("utf-8", "surrogatepass")

    def entries(self, codes: Codes) -> list[Entry]:
        entries: list[Entry] = []
        for start in range(0, len(codes), _BATCH):
            batch = codes[start : start + _BATCH]
            padded = self.padded(batch) if len(batch) > _FEW else None
            if padded is None:
                entries += map(self.entry, batch.tolist())
                continue
            # Each row ends in padding, so its last byte is free to mark the end.
            padded[:, -1] = 0
            data = padded.tobytes().translate(None, PAD)
            texts = data.decode("utf-8", "surrogatepass").split("\0")[:-1]
            entries += texts if len(texts) == len(batch) else map(self.entry, batch.tolist())
        return entries

    def padded(self, codes: Codes) -> NDArray[np.uint8] | None:
        """One row of UTF-8 per code, filled with `PAD`; None if an entry is long or no string."""
        offsets = np.frombuffer(self._offsets, np.int64)
        sizes = offsets[1:].take(codes) - offsets.take(codes)
        if not len(sizes) or sizes.min() == 0:
            return None
        matrix = self._matrix(codes, int(sizes.max()))
        for word in range(int(sizes.min()), matrix.shape[1]):
            matrix[:, word] |= (sizes <= word) * np.uint64(_ALL_BITS)
        return matrix.view(np.uint8)

    def _matrix(self, codes: Codes, size: int) -> Words:
        """For each code, `size` words from the start of its key on."""
        words = np.frombuffer(self._words, np.uint64)
        offsets = np.frombuffer(self._offsets, np.int64).take(codes)
        return np.stack([words.take(offsets + word, mode="clip") for word in range(size)], axis=1)


def _key(entry: Entry) -> bytes:
    if not isinstance(entry, str) or len(entry) >= 8 * _MAX_WORDS:
        return b""
    text = entry.encode("utf-8", "surrogatepass")
    return text + PAD * (8 - len(text) % 8) if len(text) < 8 * _MAX_WORDS else b""


def _hashes(key: list[Words]) -> NDArray[np.uint32]:
    """The same hash as in `PackedSymbols.code`."""
    hashes = np.zeros_like(key[0])
    for word in key:
        hashes ^= word
        hashes *= np.uint64(_MIX)
        hashes ^= hashes >> np.uint64(32)
    hashes *= np.uint64(_MIX)
    return (hashes >> np.uint64(32)).astype(np.uint32)
