"""Which codes of a column stand for a value whose text holds a word, whatever the letter case.

No fact is formatted. The table of symbols is searched once for each word, as one array of bytes,
and a column then only looks its codes up. Numbers are searched by arithmetic on their digits.
"""

import re
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column, Interner
from whydl.base.values import Dialect, Kind, format_value

Flags: TypeAlias = NDArray[np.bool_]

# UTF-8 never uses this byte, so no word matches across it.
_SEPARATOR = b"\xff"
_WORDS_KEPT = 8
_PART_OF_A_NUMBER = re.compile(r"(-?)([0-9]{0,20})")


class TextSearch:
    """Searches the values of one interner, which may grow between searches."""

    def __init__(self, interner: Interner) -> None:
        self._interner = interner
        # The case-folded symbols, each followed by the separator, and where those separators are.
        self._bytes = np.empty(0, np.uint8)
        self._ends = np.empty(0, np.intp)
        self._found: dict[str, Flags] = {}
        self._record_texts: dict[int, str] = {}

    def holding(self, word: str, codes: Column, kind: Kind) -> Flags:
        """For each code, whether `word` is a part of its value."""
        word = word.casefold()
        if not word or not len(codes):
            return np.ones(len(codes), np.bool_)
        if kind == "symbol":
            return self._symbols_holding(word).take(codes)
        if kind in ("number", "unsigned"):
            return _numbers_holding(word, codes, kind == "number")
        if kind == "any":
            halves, is_symbol = codes >> 1, (codes & 1) == 1
            if not is_symbol.any():
                return _numbers_holding(word, halves, True)
            flags: Flags = self._symbols_holding(word).take(halves, mode="clip")
            if len(numbers := np.flatnonzero(~is_symbol)):
                flags[numbers] = _numbers_holding(word, halves.take(numbers), True)
            return flags
        distinct, places = np.unique(codes, return_inverse=True)
        found = (word in self._text(code, kind) for code in distinct.tolist())
        return np.fromiter(found, np.bool_, len(distinct)).take(places)

    def _text(self, code: int, kind: Kind) -> str:
        text = self._record_texts.get(code) if kind == "record" else None
        if text is None:
            text = format_value(self._interner.decode(code, kind), Dialect.SOUFFLE).casefold()
            if kind == "record":
                self._record_texts[code] = text
        return text

    def _symbols_holding(self, word: str) -> Flags:
        """A flag for each code of the table of symbols."""
        self._take_in_new_symbols()
        if word not in self._found:
            wanted = word.encode("utf-8", "surrogatepass")
            starts = np.flatnonzero(self._bytes == wanted[0])
            for offset, byte in enumerate(wanted[1:], 1):
                starts = starts[self._bytes.take(starts + offset, mode="clip") == byte]
            flags = np.zeros(len(self._ends), np.bool_)
            flags[self._ends.searchsorted(starts)] = True
            self._found = dict([*self._found.items(), (word, flags)][-_WORDS_KEPT:])
        return self._found[word]

    def _take_in_new_symbols(self) -> None:
        codes = np.arange(len(self._ends), self._interner.symbol_count)
        if not len(codes):
            return
        # An entry may also be a function term, or a number too large to have a code of its own.
        entries = enumerate(self._interner.decode_symbols(codes), len(self._ends))
        texts = (
            entry.casefold() if isinstance(entry, str) else self._text(2 * code + 1, "any")
            for code, entry in entries
        )
        data = _SEPARATOR.join([*(text.encode("utf-8", "surrogatepass") for text in texts), b""])
        self._bytes = np.concatenate([self._bytes, np.frombuffer(data, np.uint8)])
        self._ends = np.flatnonzero(self._bytes == _SEPARATOR[0])
        self._found = {}


def _numbers_holding(word: str, codes: Column, is_signed: bool) -> Flags:
    part = _PART_OF_A_NUMBER.fullmatch(word)
    if part is None or int(part[2] or 0) >> 64:
        return np.zeros(len(codes), np.bool_)
    low, high = int(codes.min()), int(codes.max())
    if high - low < len(codes) // 2:
        # Numbers that repeat, as the nodes of a graph do, are each tested once.
        each = _numbers_holding(word, np.arange(high - low + 1) + low, is_signed)
        return each.take(np.subtract(codes, low, dtype=np.intp))
    sign, digits = part.groups()
    wide = codes.astype(np.int64)
    is_negative = wide < 0 if is_signed else np.zeros(len(wide), np.bool_)
    if not digits:
        return is_negative
    # The magnitudes, which lose their last digit at each turn.
    rest = np.where(is_negative, -wide, wide).view(np.uint64)
    wanted, least = np.uint64(int(digits)), np.uint64(10 ** (len(digits) - 1))
    flags: Flags = (rest == 0) & (word == "0")
    while (is_long_enough := rest >= least).any():
        # After a sign the digits must be the first ones. No magnitude has more than 20.
        last = rest if sign or len(digits) == 20 else rest % np.uint64(10 ** len(digits))
        flags |= is_long_enough & (last == wanted)
        rest //= np.uint64(10)
    return flags & is_negative if sign else flags
