"""How likely it is that a row is missing from an input relation, judged by the other rows.

Facts that a tool has extracted are regular: every value of one column is also in another, and many
columns are keys. A row that would restore such a regularity is likely to be missing, and one that
would break it is not.
"""

from collections.abc import Iterator
from functools import cache
from itertools import permutations
from math import prod, sqrt
from random import Random
from typing import NamedTuple

import numpy as np

from whydl.base.graphs import reachable
from whydl.base.interning import Column
from whydl.base.values import Kind
from whydl.explain.why_not.closest import Closest, Goal

# Of a larger relation, only this many rows are read.
_MOST_ROWS = 500_000
# The odds at which a row counts as even to be missing: twenty others of its sort have theirs.
_EVEN_ODDS = 40
# The odds where the rows say nothing, and the least at which a gap is worth naming.
_UNKNOWN_ODDS = 0.3
_TELLING_ODDS = 6
# A search for near misses takes a millisecond, and so is made for the first goals only.
_MOST_SLIP_SEARCHES = 60
_SLIP = 0.9
_MOST_COMPLETIONS = 8
# Where there are fact files, the facts that stand in the program are its own constants.
_WRITTEN = 0.01

Place = tuple[str, int]


class Precedent(NamedTuple):
    """A value stands in the column `like`, as do `total` others, of which `having` have a row.

    With no `like`, the others are those that otherwise stand in just the same columns as it does.
    """

    position: int
    like: Place | None
    having: int
    total: int
    # If the value does have rows: the position of the other value that none of them has.
    beside: int | None = None

    @property
    def odds(self) -> float:
        return (self.having + 0.05) / (self.total - self.having + 0.5)


class _Values(NamedTuple):
    codes: Column
    counts: Column
    rows: int


class _Holders(NamedTuple):
    """The input columns of one kind. Beside each of the sorted `codes` is a column that has it."""

    places: list[Place]
    codes: Column
    owners: Column
    # For each set of columns, as the sum of their marks: how many values stand in just those.
    signatures: dict[int, int]
    # For a set that only one value has, that value.
    unique: dict[int, int]


class Expectations:
    def __init__(self, closest: Closest, relation: str) -> None:
        """It reads the input relations that `relation` depends on."""
        self._closest = closest
        self._kinds = closest.rulebook.kinds
        cone = reachable([relation], closest.rulebook.reads)
        self._inputs = [name for name in cone if closest.evaluation.input_facts(name)]
        self._values: dict[Place, _Values] = {}
        self._holders: dict[Kind, _Holders] = {}
        self._overlaps: dict[tuple[Place, Place], int] = {}
        self._cells: dict[tuple[Place, int], tuple[float, float, Precedent | None]] = {}
        self._chances: dict[Goal, float] = {}
        self._pairs: dict[tuple[Place, int, int], int] = {}
        self._slip_searches = 0
        inputs = closest.evaluation.inputs
        self._written = {n for n in cone if inputs.written(n) and not inputs.sources.get(n)}
        if self._written.issuperset(self._inputs):
            self._written = set()

    def chance(self, goal: Goal) -> float:
        """A weight between 0 and 1, which only serves to rank."""
        if goal not in self._chances:
            known = [(at, code) for at, code in enumerate(goal.pattern) if code is not None]
            cells = sorted((self._cell((goal.relation, at), code)[:2] for at, code in known))
            # The most telling value gives the odds, and the others must then be what they are.
            odds = (
                cells[-1][0] * sqrt(prod(s for _, s in cells[:-1])) if cells else _UNKNOWN_ODDS / 4
            )
            odds = max([odds, *(one.odds for one in self._companions(goal))])
            odds *= _WRITTEN if goal.relation in self._written else 1
            self._chances[goal] = max(odds / (odds + _EVEN_ODDS), self._slip(goal))
        return self._chances[goal]

    def precedent(self, goal: Goal) -> Precedent | None:
        """The regularity that best says that one of the goal's values should have a row."""
        known = ((at, code) for at, code in enumerate(goal.pattern) if code is not None)
        found = (self._cell((goal.relation, at), code)[2] for at, code in known)
        telling = [p for p in (*found, *self._companions(goal)) if p and p.odds >= _TELLING_ODDS]
        return max(telling, key=lambda one: one.odds, default=None)

    def completions(self, goal: Goal) -> list[Goal]:
        """The goal, with values in an open column that alone of their sort have no row there."""
        found = []
        for at, kind in enumerate(self._kinds[goal.relation]):
            holders = self._holders_of(kind)
            if goal.pattern[at] is None and (goal.relation, at) in holders.places:
                mark = _mark(holders.places.index((goal.relation, at)))
                for signature, code in holders.unique.items():
                    if holders.signatures.get(signature + mark, 0) >= _TELLING_ODDS:
                        found.append(
                            goal._replace(
                                pattern=(*goal.pattern[:at], code, *goal.pattern[at + 1 :])
                            )
                        )
        return found[:_MOST_COMPLETIONS]

    def has_exceptions(self) -> bool:
        """Whether nearly all values of some column, but not all, also stand in another."""
        kinds = dict.fromkeys(kind for name in self._inputs for kind in self._kinds[name])
        pairs = (pair for kind in kinds for pair in permutations(self._places(kind), 2))
        precedents = (self._precedent(*pair) for pair in pairs)
        return any(one.having <= one.total and one.odds >= _TELLING_ODDS for one in precedents)

    def is_constant(self, relation: str) -> bool:
        """Whether its facts all stand in a program that reads its data from files."""
        return relation in self._written and not self._closest.rulebook.rules_of[relation]

    def is_slip(self, goal: Goal) -> bool:
        """Whether a fact differs from the goal by letter case, spaces, quotes or type alone."""
        return self.chance(goal) == _SLIP

    def _slip(self, goal: Goal) -> float:
        closest = self._closest
        if self._slip_searches >= _MOST_SLIP_SEARCHES or closest.rows.facts(*goal):
            return 0
        self._slip_searches += 1
        misses = closest.near_misses.find(*goal) if closest.evaluation.input_facts(goal[0]) else []
        if not misses or misses[0][1] != "a typo":
            return _SLIP if misses else 0
        # Among many names, two that differ by a letter are no surprise.
        return 0.5 / sqrt(len(closest.evaluation.input_facts(goal.relation)))

    def _cell(self, place: Place, code: int) -> tuple[float, float, Precedent | None]:
        """The odds of one more row with this value, its share of such rows, and what says so."""
        if (place, code) not in self._cells:
            codes, _, rows = self._column(place)
            precedent = None
            if count := self._count(place, code):
                odds = (rows - len(codes) + 0.25) / (rows + 1)
                share = odds * count / rows
            else:
                precedents = list(self._precedents(place, code))
                precedent = max(precedents, key=lambda one: one.odds, default=None)
                odds = precedent.odds if precedent else _UNKNOWN_ODDS
                # A few rows say little.
                odds = max(odds, _UNKNOWN_ODDS / (1 + (precedent.total if precedent else 0)) ** 2)
                # A large column that shares no value with this one speaks against all others.
                apart = max((one.total for one in precedents if not one.having), default=0)
                if apart > _EVEN_ODDS:
                    odds, precedent = min(odds, 1) * _UNKNOWN_ODDS / sqrt(apart), None
                share = min(1, odds / (rows + 1))
            self._cells[place, code] = odds, share, precedent
        return self._cells[place, code]

    def _companions(self, goal: Goal) -> Iterator[Precedent]:
        """Where one value has rows, but none with a second that nearly all others have one with."""
        relation, pattern = goal
        known = [(at, code) for at, code in enumerate(pattern) if code is not None]
        for (at, code), (beside, other) in permutations(known, 2):
            total = len(self._column((relation, at)).codes) - 1
            rows = self._count((relation, beside), other)
            if rows < max(total / 2, _TELLING_ODDS) or not self._count((relation, at), code):
                continue
            pair = tuple(c if place in (at, beside) else None for place, c in enumerate(pattern))
            if self._closest.rows.facts(relation, pair):
                continue
            key = (relation, at), beside, other
            if key not in self._pairs:
                self._pairs[key] = len(
                    np.unique(self._read((relation, at))[self._read((relation, beside)) == other])
                )
            found = Precedent(at, (relation, at), self._pairs[key], total, beside)
            if found.odds >= _TELLING_ODDS:
                yield found

    def _count(self, place: Place, code: int) -> int:
        codes, counts, _ = self._column(place)
        at = int(codes.searchsorted(code))
        return int(counts.item(at)) if at < len(codes) and codes.item(at) == code else 0

    def _precedent(self, place: Place, like: Place) -> Precedent:
        own, other = self._column(place).codes, self._column(like).codes
        if (place, like) not in self._overlaps:
            few, many = sorted((own, other), key=len)
            found = many.take(many.searchsorted(few), mode="clip") == few
            self._overlaps[place, like] = int(found.sum())
        return Precedent(place[1], like, self._overlaps[place, like], len(other) - 1)

    def _column(self, place: Place) -> _Values:
        if place not in self._values:
            # To look for a Python int, NumPy would convert a narrower array each time.
            column = self._read(place).astype(np.int64, copy=False)
            self._values[place] = _Values(*np.unique(column, return_counts=True), len(column))
        return self._values[place]

    def _read(self, place: Place) -> Column:
        rows = min(len(self._closest.evaluation.input_facts(place[0])), _MOST_ROWS)
        return self._closest.version.matcher.everything(place[0]).column(place[1])[:rows]

    def _precedents(self, place: Place, code: int) -> Iterator[Precedent]:
        places, codes, owners, signatures, _ = self._holders_of(self._kinds[place[0]][place[1]])
        own = owners[codes.searchsorted(code) : codes.searchsorted(code, "right")].tolist()
        yield from (self._precedent(place, places[owner]) for owner in own)
        if own and place in places:
            signature = sum(map(_mark, own))
            having = signatures.get(signature + _mark(places.index(place)), 0)
            yield Precedent(place[1], None, having, having + signatures[signature] - 1)

    def _places(self, kind: Kind) -> list[Place]:
        pairs = ((name, enumerate(self._kinds[name])) for name in self._inputs)
        return [(name, at) for name, kinds in pairs for at, own in kinds if own == kind]

    def _holders_of(self, kind: Kind) -> _Holders:
        if kind not in self._holders:
            places = self._places(kind)
            columns = [self._column(place).codes for place in places]
            codes = np.concatenate([np.arange(0), *columns])
            order = codes.argsort(kind="stable")
            owners = np.arange(len(places)).repeat([len(column) for column in columns]).take(order)
            codes, signatures, unique = codes.take(order), {}, {}
            if places:
                marks = np.array([*map(_mark, range(len(places)))], np.int64).take(owners)
                starts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
                sums, firsts, counts = np.unique(
                    np.add.reduceat(marks, starts), return_index=True, return_counts=True
                )
                lone = codes.take(starts.take(firsts[counts == 1]))
                unique = dict(zip(sums[counts == 1].tolist(), lone.tolist(), strict=True))
                signatures = dict(zip(sums.tolist(), counts.tolist(), strict=True))
            self._holders[kind] = _Holders(places, codes, owners, signatures, unique)
        return self._holders[kind]


@cache
def _mark(number: int) -> int:
    """An arbitrary number for a column, so that different sets of columns have different sums."""
    return Random(number).getrandbits(44)
