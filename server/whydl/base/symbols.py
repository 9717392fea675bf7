"""The table of symbols: each distinct symbol has a code, counted from 0.

A dictionary serves most programs. For millions of symbols it takes four times the memory and
time of `PackedSymbols`, which the interner moves to once it has read that much.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from whydl.base.arrays import extended, is_wide
from whydl.base.threads import by_blocks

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

    def find(self, entry: Entry) -> int | None:
        return self._codes.get(entry)

    def codes(self, symbols: Sequence[str]) -> Codes:
        return np.fromiter(map(self._codes.__getitem__, symbols), np.int64, len(symbols))

    def codes_of_utf8(self, texts: "Utf8") -> Codes:
        return self.codes(texts.decoded(slice(None)))

    def entry(self, code: int) -> Entry:
        return self.all_entries()[code]

    def entries(self, codes: Codes) -> list[Entry]:
        return list(map(self.all_entries().__getitem__, codes.tolist()))

    def all_entries(self) -> list[Entry]:
        missing = len(self._codes) - len(self._entries)
        if missing:
            self._entries += reversed(list(islice(reversed(self._codes), missing)))
        return self._entries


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


class _Keys(NamedTuple):
    """The keys of those symbols of a batch that take the same number of words."""

    rows: Codes
    # Item i holds the i-th word of them all. There are none for long symbols.
    words: list[Words]
    hashes: NDArray[np.uint32]


class Utf8:
    """A batch of symbols, `data[start:end]`, that have no codes yet."""

    def __init__(self, data: bytes, starts: Codes, ends: Codes) -> None:
        self._data, self._starts, self._ends = data, starts, ends
        self._keys: list[_Keys] | None = None

    def __len__(self) -> int:
        return len(self._starts)

    def decoded(self, rows: Codes | slice) -> list[str]:
        slices = map(slice, self._starts[rows].tolist(), self._ends[rows].tolist())
        texts = map(self._data.__getitem__, slices)
        return [text.decode("utf-8", "surrogatepass") for text in texts]

    def packed(self) -> list[_Keys]:
        """What `PackedSymbols` looks up. It is kept, so another thread can work it out ahead."""
        if self._keys is None:
            self._keys = list(self._keys_by_size())
        return self._keys

    def _keys_by_size(self) -> Iterator[_Keys]:
        # Item i is the eight bytes from offset i on.
        items = np.ndarray(len(self._data) + 1, "V8", self._data + bytes(8), strides=(1,))
        lengths = self._ends - self._starts
        sizes = np.minimum(lengths >> 3, _MAX_WORDS) + 1
        for size in np.flatnonzero(np.bincount(sizes)).tolist():
            rows = np.flatnonzero(sizes == size)
            if size > _MAX_WORDS:
                yield _Keys(rows, [], np.empty(0, np.uint32))
                continue
            first = self._starts.take(rows)
            words = [items[first + 8 * word].view(np.uint64) for word in range(size)]
            words[-1] |= _PADDING.take(lengths.take(rows) & 7)
            yield _Keys(rows, words, _hashes(words))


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
        sizes = np.fromiter(map(len, keys), np.int64, len(keys)) // 8
        self._size = len(keys)
        self._words: Words = np.frombuffer(bytearray().join(keys), np.uint64)
        self._offsets: Codes = np.append(0, sizes.cumsum()).astype(np.int32)
        for code in np.flatnonzero(sizes == 0).tolist():
            self._loose_codes[entries[code]] = code
            self._loose_entries[code] = entries[code]
        # Open addressing with linear probing, at most half full. A slot holds a code and, in the
        # bits above it, a tag from the hash, which tells most other keys apart unread.
        self._slots = np.empty(0, np.int32)
        # Set while the slots change. If Ctrl+C leaves it so, they are made again from the keys.
        self._is_torn = False
        self._reserve(1)

    def __len__(self) -> int:
        return self._size

    def code(self, entry: Entry) -> int:
        if entry in self._loose_codes:
            return self._loose_codes[entry]
        if not (key := _key(entry)):
            return int(self._loose([entry])[0])
        code, slot, tag = self._probe(key)
        if code is not None:
            return code
        self._is_torn = True
        self._slots[slot] = self._size | tag
        self._append(np.frombuffer(key, np.uint64).reshape(1, -1))
        self._is_torn = False
        return self._size - 1

    def find(self, entry: Entry) -> int | None:
        return self._probe(key)[0] if (key := _key(entry)) else self._loose_codes.get(entry)

    def _probe(self, key: bytes) -> tuple[int | None, int, int]:
        """The key's code if it has one, the slot that it has or would get, and its tag."""
        hashed = 0
        for word in memoryview(key).cast("Q"):
            hashed = (hashed ^ word) * _MIX & _ALL_BITS
            hashed ^= hashed >> 32
        hashed = (hashed * _MIX & _ALL_BITS) >> 32
        self._reserve(1)
        slot = hashed % len(self._slots)
        tag = hashed >> 1 & -self._code_limit
        while (held := self._slots.item(slot)) != _EMPTY:
            if (code := held ^ tag) < self._code_limit and self._key_of(code) == key:
                return code, slot, tag
            slot = (slot + 1) % len(self._slots)
        return None, slot, tag

    @property
    def _code_limit(self) -> int:
        return len(self._slots) // 2

    def _tags(self, hashes: NDArray[np.uint32]) -> NDArray[np.int32]:
        return (hashes >> np.uint32(1)).view(np.int32) & np.int32(-self._code_limit)

    def _key_of(self, code: int) -> bytes:
        return self._words[self._offsets.item(code) : self._offsets.item(code + 1)].tobytes()

    def codes(self, symbols: Sequence[str]) -> Codes:
        if len(symbols) <= _FEW:
            return np.fromiter(map(self.code, symbols), np.int64)
        texts = [symbol.encode("utf-8", "surrogatepass") for symbol in symbols]
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        ends = np.cumsum(lengths)
        return self.codes_of_utf8(Utf8(b"".join(texts), ends - lengths, ends))

    def codes_of_utf8(self, texts: Utf8) -> Codes:
        codes = np.empty(len(texts), np.int64)
        for rows, key, hashes in texts.packed():
            codes[rows] = (
                self._find_or_add(key, hashes) if key else self._loose(texts.decoded(rows))
            )
        return codes

    def _loose(self, entries: list[Entry]) -> Codes:
        added = [entry for entry in dict.fromkeys(entries) if entry not in self._loose_codes]
        first = self._size
        self._append(np.empty((len(added), 0), np.uint64))
        self._loose_entries.update(enumerate(added, first))
        self._loose_codes.update(zip(added, count(first)))
        return np.fromiter(map(self._loose_codes.__getitem__, entries), np.int64, len(entries))

    def _find_or_add(self, key: list[Words], hashes: NDArray[np.uint32]) -> Codes:
        """The code of each key. `key[i]` holds the i-th word of them all."""
        self._reserve(len(hashes))
        codes = np.empty(len(hashes), np.int64)
        rows = np.arange(len(hashes))
        slots, tags = hashes.astype(np.intp), self._tags(hashes)
        self._is_torn = True
        while len(rows):
            slots &= len(self._slots) - 1
            found = self._slots.take(slots)
            if len(free := np.flatnonzero(found == _EMPTY)):
                # Of the keys that want one slot, one gets it, and the others are compared with it.
                wanted = slots.take(free)
                self._slots[wanted] = free
                winners = free.compress(self._slots.take(wanted) == free)
                new = np.arange(self._size, self._size + len(winners), dtype=np.int32)
                self._slots[slots.take(winners)] = new | tags.take(winners)
                self._append(np.stack([word.take(winners) for word in key], axis=1))
                found[free] = self._slots.take(wanted)
            found ^= tags
            codes[rows] = found
            is_other = found >= self._code_limit
            found *= ~is_other
            missed = np.flatnonzero(is_other | self._differ(found, key))
            rows, slots, tags = rows.take(missed), slots.take(missed) + 1, tags.take(missed)
            key = [word.take(missed) for word in key]
        self._is_torn = False
        return codes

    def _differ(self, codes: Codes, key: list[Words]) -> NDArray[np.bool_]:
        offsets = self._offsets.take(codes).astype(np.intp)
        differ: NDArray[np.bool_] = self._words.take(offsets) != key[0]
        for word in key[1:]:
            offsets += 1
            differ |= self._words.take(offsets, mode="clip") != word
        return differ

    def _append(self, keys: Words) -> None:
        """`keys` has a row of words for each new entry."""
        used = self._offsets.item(self._size)
        ends = used + keys.shape[1] * np.arange(1, len(keys) + 1)
        self._words = extended(self._words, used, keys.ravel())
        self._offsets = extended(self._offsets, self._size + 1, ends, is_wide(0, used + keys.size))
        self._size += len(keys)

    def _reserve(self, more: int) -> None:
        needed = 2 * (self._size + more)
        if needed <= len(self._slots) and not self._is_torn:
            return
        self._is_torn = True
        self._slots = slots = np.full(1 << needed.bit_length(), _EMPTY, np.int32)
        # Taken in the order of their first slots, each key gets that or the next after the last.
        codes = np.concatenate(by_blocks(self._slot_entries, self._size))
        codes.sort()
        free = 0
        for start in range(0, len(codes), _BATCH):
            batch = codes[start : start + _BATCH]
            steps, held = np.arange(len(batch)), batch.astype(np.int32)
            places = np.maximum.accumulate(np.maximum((batch >> 32) - steps, free)) + steps
            free, fit = places.item(-1) + 1, places.searchsorted(len(slots))
            slots[places[:fit]] = held[:fit]
            if fit < len(batch):
                slots[np.flatnonzero(slots == _EMPTY)[: len(batch) - fit]] = held[fit:]
        self._is_torn = False

    def _slot_entries(self, block: slice) -> Codes:
        """For each of these codes that has a key: its first slot, above what a slot holds of it."""
        sizes = np.diff(self._offsets[block.start : block.stop + 1])
        entries = [np.empty(0, np.int64)]
        for size in (np.flatnonzero(np.bincount(sizes)[1:]) + 1).tolist():
            codes = np.flatnonzero(sizes == size) + block.start
            hashes = _hashes(self._key_words(codes, size))
            slots = (hashes & np.uint32(len(self._slots) - 1)).astype(np.int64)
            entries.append(slots << 32 | self._tags(hashes) | codes)
        return np.concatenate(entries)

    def entry(self, code: int) -> Entry:
        if code in self._loose_entries:
            return self._loose_entries[code]
        return self._key_of(code).rstrip(PAD).decode("utf-8", "surrogatepass")

    def entries(self, codes: Codes) -> list[Entry]:
        if len(codes) <= _FEW:
            return list(map(self.entry, codes.tolist()))
        has_key = self._offsets[1:].take(codes) != self._offsets.take(codes)
        keyed, texts = codes.compress(has_key), []
        for start in range(0, len(keyed), _BATCH):
            texts += self._texts(keyed[start : start + _BATCH])
        if len(texts) == len(codes):
            return texts
        loose = map(self._loose_entries.__getitem__, codes.compress(~has_key).tolist())
        short = iter(texts)
        return [next(short if is_short else loose) for is_short in has_key.tolist()]

    def _texts(self, codes: Codes) -> list[Entry]:
        padded = self.padded(codes)
        assert padded is not None
        # Each row ends in padding, so its last byte is free to mark the end.
        padded[:, -1] = 0
        data = padded.tobytes().translate(None, PAD)
        texts = data.decode("utf-8", "surrogatepass").split("\0")[:-1]
        return texts if len(texts) == len(codes) else list(map(self.entry, codes.tolist()))

    def padded(self, codes: Codes) -> NDArray[np.uint8] | None:
        """One row of UTF-8 per code, filled with `PAD`; None if an entry is long or no string."""
        sizes = self._offsets[1:].take(codes) - self._offsets.take(codes)
        if not len(sizes) or sizes.min() == 0:
            return None
        matrix = np.stack(self._key_words(codes, int(sizes.max())), axis=1)
        for word in range(int(sizes.min()), matrix.shape[1]):
            matrix[:, word] |= (sizes <= word) * np.uint64(_ALL_BITS)
        return matrix.view(np.uint8)

    def _key_words(self, codes: Codes, size: int) -> list[Words]:
        """For each code, `size` words from the start of its key on."""
        offsets = self._offsets.take(codes).astype(np.intp)
        return [self._words.take(offsets + word, mode="clip") for word in range(size)]


def _key(entry: Entry) -> bytes:
    if not isinstance(entry, str) or len(entry) >= 8 * _MAX_WORDS:
        return b""
    text = entry.encode("utf-8", "surrogatepass")
    return text + PAD * (8 - len(text) % 8) if len(text) < 8 * _MAX_WORDS else b""


def _hashes(key: list[Words]) -> NDArray[np.uint32]:
    """The same hash as in `PackedSymbols._probe`."""
    hashes = np.zeros_like(key[0])
    for word in key:
        hashes ^= word
        hashes *= np.uint64(_MIX)
        hashes ^= hashes >> np.uint64(32)
    hashes *= np.uint64(_MIX)
    return (hashes >> np.uint64(32)).astype(np.uint32)
