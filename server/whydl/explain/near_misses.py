"""Facts that hold and differ from a wanted one by what is probably a slip."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import chain
from typing import TypeAlias

from whydl.base.values import Value
from whydl.engine.matching import Pattern, RowMatcher
from whydl.explain.version import Version
from whydl.results import NearMiss, NearRow

_QUOTES = "\"'`‘’“”"
_MOST_VALUES_COMPARED = 200_000
_MOST_MISSES = 3
_INVISIBLE = re.compile(r"[\s\u200b-\u200d\u2060\ufeff]+")
# Finds what `_plain` may change, other than letter case.
_NOT_PLAIN = re.compile(r"[^!#-&(-_a-~]")
_NUMERAL = re.compile(r"[-+]?[0-9]{1,30}(\.0*)?")

# Codes with their values, by the value's length, or under None if `_plain` may change that.
_ByLength: TypeAlias = defaultdict[int | None, list[tuple[int, Value]]]


def _unspaced(text: str) -> str:
    return _INVISIBLE.sub("", text)


def _plain(text: str) -> str:
    plain = _unspaced(text).strip(_QUOTES).casefold()
    return plain if plain.isascii() else unicodedata.normalize("NFKC", plain)


def difference(wanted: Value, found: Value) -> str | None:
    """How two unequal values differ, if they differ by a slip."""
    if not isinstance(wanted, str | int) or not isinstance(found, str | int):
        return None
    one, other = _plain(str(wanted)), _plain(str(found))
    if not (isinstance(wanted, str) and isinstance(found, str)):
        if isinstance(wanted, int) == isinstance(found, int):
            return None
        numerals = _NUMERAL.fullmatch(one) and _NUMERAL.fullmatch(other)
        same = numerals and int(one.partition(".")[0]) == int(other.partition(".")[0])
        return "type: a number and a symbol" if same else None
    if one != other:
        return "a typo" if _is_typo(one, other) else None
    if _unspaced(wanted) == _unspaced(found):
        return "a stray space"
    if wanted.strip(_QUOTES) == found.strip(_QUOTES):
        return "quotes"
    if wanted.casefold() == found.casefold():
        return "letter case"
    return "letter case, spaces, quotes or the form of a letter"


def _is_typo(one: str, other: str) -> bool:
    """One character is added, dropped or changed, or two neighbours are swapped."""
    if abs(len(one) - len(other)) > 1 or max(len(one), len(other)) < 3:
        return False
    start, end = 0, 0
    shorter = min(len(one), len(other))
    while start < shorter and one[start] == other[start]:
        start += 1
    while end < shorter - start and one[-1 - end] == other[-1 - end]:
        end += 1
    left, right = one[start : len(one) - end], other[start : len(other) - end]
    # Names such as v17 and v18, or 0x3a and 0x3f, are different on purpose.
    if (left + right).isdigit() or one.startswith("0x"):
        return False
    return max(len(left), len(right)) == 1 or (len(left) == 2 and left == right[::-1])


class NearMisses:
    def __init__(self, version: Version) -> None:
        self._version = version
        self._found: dict[tuple[str, Pattern], list[tuple[int, str]]] = {}
        # The values of a column among the facts that match a pattern, by their length.
        self._values: dict[tuple[str, Pattern, int], _ByLength] = {}

    def describe(self, relation: str, pattern: Pattern) -> tuple[NearMiss, ...]:
        found = self.find(relation, pattern) or self._search(relation, pattern, None)
        return tuple(NearMiss(self._version.describer.fact(fact), how) for fact, how in found)

    def near_row(
        self, rows: RowMatcher, relation: str, pattern: Pattern, used: Collection[int] = ()
    ) -> NearRow | None:
        """A fact that is not `used`, and differs from the pattern in one of its several values.

        The column is that in which fewest facts differ, and of those the last, since keys tend to
        come first. If many facts differ there, only the nearest number is of interest.
        """
        known = [(at, code) for at, code in enumerate(pattern) if code is not None]
        kinds, options = self._version.rulebook.kinds[relation], []
        for at, code in known if len(known) > 1 else ():
            facts = rows.facts(relation, (*pattern[:at], None, *pattern[at + 1 :]))
            others = [
                (abs(row[at] - code), f) for f, row in facts if f not in used and row[at] != code
            ]
            is_number = isinstance(self._version.evaluation.interner.decode(code, kinds[at]), int)
            if others and (len(facts) <= _MOST_MISSES or (is_number and at == len(kinds) - 1)):
                options.append((len(facts), -at, min(others)[1]))
        if not options:
            return None
        _, position, number = min(options)
        at, fact = -position, self._version.describer.fact(number)
        declared = self._version.rulebook.relations[relation]
        wanted = self._version.evaluation.interner.decode(pattern[at] or 0, declared.kinds[at])
        column = declared.columns[at].lstrip("?") or str(at + 1)
        return NearRow(fact, at, column, fact.values[at], wanted)

    def find(self, relation: str, pattern: Pattern) -> list[tuple[int, str]]:
        """Facts that differ from the pattern in one value, and how; the likeliest slips first."""
        if (relation, pattern) not in self._found:
            found = [
                miss
                for position in self._textual(relation, pattern)
                for miss in self._search(relation, pattern, position)
            ]
            found.sort(key=lambda miss: miss[1] == "a typo")
            self._found[relation, pattern] = found[:_MOST_MISSES]
        return self._found[relation, pattern]

    def _textual(self, relation: str, pattern: Pattern) -> list[int]:
        kinds = self._version.rulebook.kinds[relation]
        known = (position for position, code in enumerate(pattern) if code is not None)
        return [position for position in known if kinds[position] in ("symbol", "any")]

    def _search(self, relation: str, pattern: Pattern, loose: int | None) -> list[tuple[int, str]]:
        """Facts that differ in the value at `loose` or, given None, in any of their symbols."""
        evaluation, kinds = self._version.evaluation, self._version.rulebook.kinds[relation]
        positions = self._textual(relation, pattern) if loose is None else [loose]
        if loose is None and len(positions) < 2:
            return []
        facts = self._version.matcher.everything(relation)
        for position, code in enumerate(pattern):
            if code is not None and position not in positions:
                facts = facts.having(position, [code])
        slips: list[tuple[int, dict[int, str]]] = []
        for position in positions:
            code = pattern[position]
            assert code is not None
            key = relation, (*pattern[:position], None, *pattern[position + 1 :]), position
            if loose is None or (by_length := self._values.get(key)) is None:
                codes = facts.distinct(position)[:_MOST_VALUES_COMPARED]
                values = evaluation.interner.decode_column(codes, kinds[position])
                by_length = _by_length(codes.tolist(), values)
                if loose is not None:
                    self._values[key] = by_length
            near = _slips_of(evaluation.interner.decode(code, kinds[position]), by_length)
            facts = facts.having(position, [*near, *([code] if loose is None else [])])
            slips.append((position, near))
        found = []
        for fact in facts.first(100):
            hows = (near.get(evaluation.codes(fact)[position]) for position, near in slips)
            if how := " and ".join(dict.fromkeys(filter(None, hows))):
                found.append((fact, how))
        return sorted(found, key=lambda miss: "typo" in miss[1])[:_MOST_MISSES]


def _by_length(codes: Sequence[int], values: Sequence[Value]) -> _ByLength:
    found: _ByLength = defaultdict(list)
    for code, value in zip(codes, values, strict=True):
        is_plain = isinstance(value, str) and not _NOT_PLAIN.search(value)
        found[len(str(value)) if is_plain else None].append((code, value))
    return found


def _slips_of(wanted: Value, values: _ByLength) -> dict[int, str]:
    # Most values are ruled out by their length, or by sharing neither end with the wanted one.
    plain = _plain(str(wanted))
    half = max(0, (len(plain) - 1) // 2) if isinstance(wanted, str) else 0
    start, end = plain[:half], plain[len(plain) - half :]
    lengths = range(len(plain) - 1, len(plain) + 2) if half else list(values.keys() - {None})
    similar = (
        (code, value)
        for length in lengths
        for code, value in values[length]
        if (text := str(value).lower()).startswith(start) or text.endswith(end)
    )
    others = ((code, value) for code, value in chain(similar, values[None]) if value != wanted)
    return {code: how for code, value in others if (how := difference(wanted, value))}
