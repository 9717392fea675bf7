"""Finding the facts in which a word is part of a value, as that is stored or as it is shown."""

import re
from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from whydl.base.budget import Budget
from whydl.base.interning import Column
from whydl.base.values import format_value
from whydl.engine.matching import Selection
from whydl.explain.answers import Answers
from whydl.show.notation import Notation
from whydl.show.places import NOWHERE, Place, column_names, edited

_HEX_DIGITS = re.compile(r"(-?0x)?([0-9a-f]{1,16})")


class Search:
    """The search of one version of a model. It keeps what serves the next word too."""

    def __init__(self, notation: Notation) -> None:
        self._spellings = notation.spellings
        self._version = notation.version
        self._program = notation.places.program
        self._records: dict[tuple[Place, int], str] = {}
        self._named: dict[tuple[object, str], list[int]] = {}

    def holding(
        self, answers: Answers, words: Iterable[str], budget: Budget, column: int | None = None
    ) -> Answers:
        """Those with every word. `column=word` must be in that column, and `…` separates words."""
        self._spellings.hexadecimal.catch_up()
        atom, places = answers.query.atom, self._spellings.places
        names: list[str] = []
        if rule := answers.query.rule:
            own = places.of_variables(rule)
            found = (own.get(getattr(term, "name", "")) for term in atom.arguments)
            columns = [each[0] if each else NOWHERE for each in found]
        else:
            columns = places.columns(atom.relation)
            names = [*map(str.casefold, column_names(self._program.relations[atom.relation]))]
        for word in map(str.casefold, words):
            name, _, value = word.partition("=")
            at, word = (names.index(name), value) if value and name in names else (column, word)
            parts = [word] if re.fullmatch("‹.*›", word) else word.split("…")
            for part in filter(None, parts) if answers else ():
                answers = answers.narrowed(partial(self._select, part, columns, at, budget))
        return answers

    def _select(
        self, word: str, columns: list[Place], at: int | None, budget: Budget, facts: Selection
    ) -> Selection:
        prefix, colon, rest = word.partition(":")
        styles = self._spellings.styles(None) if colon else []
        starts = {start for s in styles for name, start in s.prefixes if name.casefold() == prefix}
        stored = [word, *(start + rest for start in starts)]
        shown = facts.where(lambda at, codes: self._shown(word, columns[at], codes, budget), at)
        return shown.united(self._version.matcher.holding(facts, each, at) for each in stored)

    def _shown(self, word: str, place: Place, codes: Column, budget: Budget) -> NDArray[np.bool_]:
        flags, kind = np.zeros(len(codes), np.bool_), place.type.kind
        if kind == "record":
            distinct, rows = np.unique(codes, return_inverse=True)
            texts = (self._record(place, code, budget) for code in distinct.tolist())
            return np.fromiter((word in text for text in texts), np.bool_).take(rows)
        for names in self._spellings.all_names(place, budget) if place.keys else ():
            if (names, word) not in self._named:
                self._named[names, word] = names.codes_holding(word)
            flags |= np.isin(codes, self._named[names, word])
        if kind in ("number", "unsigned", "any") and (digits := _HEX_DIGITS.fullmatch(word)):
            is_hex = bool(place.keys) and self._spellings.is_hex(place)
            if is_hex or digits[1]:
                numbers, is_number = codes.astype(np.int64), np.ones(len(codes), np.bool_)
                if kind == "any":
                    numbers, is_number = self._version.evaluation.interner.untyped_numbers(codes)
                is_negative = (numbers < 0) & (kind != "unsigned")
                sizes = np.where(is_negative, -numbers, numbers).view(np.uint64)
                found = _has_digits(sizes, digits[2], bool(digits[1]), is_hex)
                flags |= found & is_number & (is_negative | (word[0] != "-"))
        return flags

    def _record(self, place: Place, code: int, budget: Budget) -> str:
        if (place, code) not in self._records:
            value = self._version.evaluation.interner.decode(code, "record")
            text, shown = format_value(value, self._program.dialect), self._spellings.shown
            slots = self._spellings.places.scan(text, place)[0]
            edits = [(a, b, shown(text[a:b], at, at, budget)) for a, b, at in slots]
            # A record inside is replaced only by a name, or its fields' edits would be dropped.
            edits = [(a, b, new) for a, b, new in edits if new != text[a:b]]
            self._records[place, code] = edited(text, edits).casefold()
        return self._records[place, code]


def _has_digits(
    sizes: NDArray[np.uint64], digits: str, at_start: bool, is_hex: bool
) -> NDArray[np.bool_]:
    """Numbers that are not shown in hexadecimal must have these digits and no others."""
    wanted, mask = np.uint64(int(digits, 16)), np.uint64(16 ** len(digits) - 1)
    flags: NDArray[np.bool_] = (sizes == wanted) & at_start
    least = np.uint64(16 ** (len(digits) - 1))
    while is_hex and (is_long_enough := sizes >= least).any():
        flags |= is_long_enough & ((sizes if at_start else sizes & mask) == wanted)
        sizes = sizes >> np.uint64(4)
    return flags
