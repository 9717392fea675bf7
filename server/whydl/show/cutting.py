"""Shortening long symbols by leaving out what they share. `…` stands for what is left out."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, groupby, pairwise, takewhile

# A word, a hump of a very long one, or any other character.
_PIECE = re.compile(r"[^\W_]{1,20}(?![^\W_])|[^\W_][a-z0-9]{0,11}|.", re.DOTALL)
# A gap of fewer characters than this is not worth its mark.
_SHORTEST_GAP = 4
# With fewer characters than this, a cut would not be recognised.
_SHORTEST_CUT = 8
# A symbol stays whole if others still fit its cut after this many more pieces.
_MOST_RIVALS = 12


def fits(cut: str, symbol: str) -> bool:
    """Whether the symbol is the cut one with anything in its gaps."""
    first, *middle, last = cut.split("…")
    at, end = len(first), len(symbol) - len(last)
    if at > end or not symbol.startswith(first) or not symbol.endswith(last):
        return False
    for piece in middle:
        if (at := symbol.find(piece, at, end)) < 0:
            return False
        at += len(piece)
    return True


def cuts(
    symbols: Iterable[str], longest: int, most: int, fitting: Callable[[str], Iterable[str]]
) -> dict[str, str]:
    """Shorter forms for a page's symbols of over `longest` characters. No other symbol fits one.

    Each keeps its end, the words at which it parts from the others, and up to `most` characters of
    what is its own. `fitting` gives the symbols that fit a cut.
    """
    forwards = sorted(set(symbols))
    backwards = sorted(each[::-1] for each in forwards)
    ends = {each[::-1]: max(forks, default=0) for each, forks in _forks(backwards)}
    # A cut that saves less than this costs the reader more than it gives.
    found, saving = {}, longest // 4
    for symbol, forks in _forks(forwards):
        if len(symbol) > longest and "…" not in symbol:
            cut = _Cut(symbol)
            own = range(max(forks, default=0), len(symbol) - ends[symbol])
            cut.keep([len(symbol) - 1, *forks, *reversed(own)], most)
            cut.keep(reversed(range(len(symbol))), _SHORTEST_CUT)
            for _ in range(_MOST_RIVALS):
                if len(text := str(cut)) + saving > len(symbol):
                    break
                if (rival := next((s for s in fitting(text) if s != symbol), None)) is None:
                    found[symbol] = text
                    break
                cut.tell_from(rival)
    return found


def fork(one: Sequence[str], other: Sequence[str]) -> int:
    """The first place at which the two differ."""
    return sum(takewhile(bool, map(str.__eq__, one, other)))


def _forks(ordered: Sequence[str]) -> Iterable[tuple[str, list[int]]]:
    """Each symbol, with the offsets at which it parts from the others, the last first."""
    shared = [fork(*pair) for pair in pairwise(ordered)]
    for at, symbol in enumerate(ordered):
        forks = {*accumulate(shared[at:], min), *accumulate(reversed(shared[:at]), min)}
        yield symbol, sorted(forks - {0}, reverse=True)


class _Cut:
    """A symbol's pieces, of which some are kept."""

    def __init__(self, symbol: str) -> None:
        self._symbol = symbol
        self._pieces = _PIECE.findall(symbol)
        self._starts = [0, *accumulate(map(len, self._pieces[:-1]))]
        self._kept = [False] * len(self._pieces)
        self._length = 0

    def keep(self, offsets: Iterable[int], room: int) -> None:
        """Keep the pieces at these offsets in turn, until there are `room` characters."""
        for offset in offsets:
            if self._length >= room:
                return
            if not self._kept[at := bisect_right(self._starts, offset) - 1]:
                self._kept[at] = True
                self._length += len(self._pieces[at])

    def tell_from(self, rival: str) -> None:
        """Keep one more piece, from where the two differ on. This may take several calls."""
        at = fork(self._symbol, rival)
        self.keep([*range(at, len(self._symbol)), *reversed(range(at))], self._length + 1)

    def __str__(self) -> str:
        runs = groupby(zip(self._kept, self._pieces, strict=True), lambda pair: pair[0])
        texts = ((is_kept, "".join(piece for _, piece in run)) for is_kept, run in runs)
        return "".join(t if is_kept or len(t) < _SHORTEST_GAP else "…" for is_kept, t in texts)
