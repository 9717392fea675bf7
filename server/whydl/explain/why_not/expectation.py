"""How surprising it is that an input relation lacks a row, judged by the rows that it has.

Facts that a tool has extracted are regular: every value of one column is also in another, and many
columns are keys. A row that would restore such a regularity is likely to be missing, and one that
would break it is not.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from math import prod, sqrt
from operator import itemgetter
from random import Random
from typing import NamedTuple

import numpy as np

from whydl.base.interning import Column
from whydl.base.values import Kind
from whydl.engine.matching import Pattern
from whydl.explain.why_not import tuning
from whydl.explain.why_not.instances import Goal, Instances
from whydl.program.ir.core import Variable


class View(NamedTuple):
    """One column of the rows of a relation that match a pattern."""

    relation: str
    pattern: Pattern
    position: int


class Precedent(NamedTuple):
    """A value is in `like` but not in `lacking`. Of the `others` there, `having` are in both."""

    lacking: View
    # None stands for the values that are otherwise in just the same columns.
    like: View | None
    having: int
    others: int

    @property
    def odds(self) -> float:
        return (self.having + 0.05) / (self.others - self.having + 0.5)


class Surprise(NamedTuple):
    """A weight between 0 and 1 for a missing row, and the regularity that its absence breaks."""

    weight: float
    precedent: Precedent | None


class _Cell(NamedTuple):
    """For a value: the odds of one more row with it, its share of such rows, and what says so."""

    odds: float
    share: float
    precedent: Precedent | None


class _Values(NamedTuple):
    """The distinct codes of a view in order, how often each occurs, and the rows in all."""

    codes: Column
    counts: Column
    rows: int


class _Holders(NamedTuple):
    """The input columns of one kind. Beside each of the sorted `codes` is a column that has it."""

    views: list[View]
    codes: Column
    owners: Column
    # For each set of columns, as the sum of their marks: how many values stand in just those.
    signatures: Counter[int]


class Expectations:
    def __init__(self, instances: Instances, inputs: Sequence[str] = ()) -> None:
        """A missing row is compared with the other atoms of its rule, and with these `inputs`."""
        self._instances = instances
        self._kinds = instances.rulebook.kinds
        self._inputs = inputs
        self._values: dict[View, _Values] = {}
        self._holders: dict[Kind, _Holders] = {}
        self._precedents: dict[tuple[View, View], Precedent] = {}
        self._cells: dict[object, _Cell] = {}
        self._surprises: dict[object, Surprise] = {}
        self._slips: dict[Goal, float] = {}
        self._has_files = any(
            each.inputs for each in instances.evaluation.program.relations.values()
        )

    def of(self, goal: Goal, atom: tuple[int, int] | None = None) -> Surprise:
        """`atom` has the number of the rule that lacks the row, and its place in the body."""
        if (surprise := self._surprises.get((goal, atom))) is None:
            known = [at for at, code in enumerate(goal.pattern) if code is not None]
            common = [at for at in known if len(known) > 1 and self._is_common(goal, at)]
            cells = sorted((self._cell(goal, at, atom, common) for at in known), key=itemgetter(0))
            odds, _, precedent = cells.pop() if cells else (tuning.UNKNOWN_ODDS, 0, None)
            # The most telling value gives the odds, and the others must then be what they are.
            # Values of one row go together, so their shares count only by their square root.
            odds *= sqrt(prod(share for _, share, _ in cells))
            weight = odds / (odds + tuning.EVEN_ODDS)
            if self._has_files and self._instances.evaluation.inputs.written(goal.relation):
                # Where there are fact files, the facts in the program are its own constants.
                weight *= tuning.LEAST_SHARE
            if len(self._slips) < tuning.MOST_TRIES and not self._instances.rows.facts(*goal):
                self._slips[goal] = self._slip(goal)
            telling = precedent if precedent and precedent.odds >= tuning.TELLING_ODDS else None
            surprise = Surprise(max(weight, self._slips.get(goal, 0)), telling)
            self._surprises[goal, atom] = surprise
        return surprise

    def is_key(self, relation: str, position: int) -> bool:
        """Whether a column has several values, and none twice."""
        codes, _, rows = self._read(self._column(relation, position))
        return len(codes) == rows > 1

    def is_slip(self, goal: Goal) -> bool:
        return self._slips.get(goal, 0) >= tuning.UNLIKELY * tuning.SLIP

    def _slip(self, goal: Goal) -> float:
        instances = self._instances
        size = len(instances.evaluation.input_facts(goal.relation))
        misses = instances.near_misses.find(*goal) if size else []
        if misses and misses[0][1] == "a typo":
            # Among many names, two that differ by a letter are no surprise.
            return tuning.SLIP / sqrt(size)
        # Of two spellings, the one that the relation does not have is more likely the slip.
        cells = ((at, code) for at, code in enumerate(goal.pattern) if code is not None)
        is_usual = all(self._count(self._column(goal.relation, at), code) for at, code in cells)
        return (tuning.SLIP if is_usual else tuning.UNLIKELY * tuning.SLIP) if misses else 0

    def _cell(self, goal: Goal, at: int, atom: tuple[int, int] | None, common: list[int]) -> _Cell:
        """A value may have no row at all, or none beside one of the goal's `common` values."""
        relation, pattern = goal
        others = (View(relation, _only(pattern, other), at) for other in common if other != at)
        code, views = pattern[at] or 0, (self._column(relation, at), *others)
        if (cell := self._cells.get((code, views, atom))) is None:
            codes, _, rows = self._read(views[0])
            count = self._count(views[0], code)
            lacking = [
                view for view in views[: None if count else 1] if not self._count(view, code)
            ]
            likes = self._likes(views[0], code, atom) if lacking else []
            precedents = [self._precedent(view, like) for view in lacking for like in likes]
            precedents += () if count else self._by_signature(views[0], code)
            best = max(precedents, key=lambda one: one.odds, default=None)
            if count:
                # A column that is a key, or nearly so, is unlikely to have a value twice.
                odds = (rows - len(codes) + 0.25) / (rows + 1)
                cell = _Cell(max(odds, best.odds if best else 0), odds * count / rows, best)
            else:
                # A precedent of a few rows says little.
                odds = tuning.UNKNOWN_ODDS / (1 + (best.others if best else 0)) ** 2
                odds = max(odds, best.odds if best else 0)
                odds *= self._of_range(views[0], code)
                cell = _Cell(odds, min(1, odds / (rows + 1)), best)
            self._cells[code, views, atom] = cell
        return cell

    def _by_signature(self, column: View, code: int) -> list[Precedent]:
        """The values that otherwise stand in just the same input columns as this one."""
        own = self._holding(column, code)
        signatures = self._holders[self._kinds[column.relation][column.position]].signatures
        if not own or column.relation not in self._inputs:
            return []
        signature = sum(map(_mark, own))
        having = signatures[signature + _mark(column)]
        return [Precedent(column, None, having, having + signatures[signature] - 1)]

    def _is_common(self, goal: Goal, at: int) -> bool:
        """Whether a value is in a large share of its column's rows, as a tag or a position is."""
        column = self._column(goal.relation, at)
        count = self._count(column, goal.pattern[at] or 0)
        return count >= max(self._read(column).rows * tuning.UNLIKELY, 2 * tuning.FEW)

    def _likes(self, column: View, code: int, atom: tuple[int, int] | None) -> list[View]:
        """The other columns that have a value: of the inputs, and of the rule's other atoms."""
        likes = self._holding(column, code)
        if atom:
            body, rows = self._instances.body(atom[0]), self._instances.rows
            term = body.atoms[atom[1]].arguments[column.position]
            for place, other in body.atoms.items() if isinstance(term, Variable) else ():
                if place != atom[1] and term in other.arguments:
                    view = View(
                        other.relation, rows.pattern(other, {}), other.arguments.index(term)
                    )
                    likes += [view] * bool(self._count(view, code))
        return likes

    def _of_range(self, column: View, code: int) -> float:
        """A whole number outside its column's range is unlikely, and more so with a new sign."""
        kind, codes = self._kinds[column.relation][column.position], self._read(column).codes
        value = self._instances.evaluation.interner.decode(code, kind)
        if not isinstance(value, int) or len(codes) < 2 or codes[0] <= code <= codes[-1]:
            return 1
        return tuning.WEAK if code < 0 <= codes[0] else tuning.UNLIKELY

    def _column(self, relation: str, position: int) -> View:
        return View(relation, (None,) * len(self._kinds[relation]), position)

    def _count(self, view: View, code: int) -> int:
        codes, counts, _ = self._read(view)
        at = int(codes.searchsorted(code))
        return int(counts.item(at)) if at < len(codes) and codes.item(at) == code else 0

    def _precedent(self, lacking: View, like: View) -> Precedent:
        if (lacking, like) not in self._precedents:
            others = self._read(like).codes
            few, many = sorted((self._read(lacking).codes, others), key=len)
            having = int((many.take(many.searchsorted(few), mode="clip") == few).sum())
            self._precedents[lacking, like] = Precedent(lacking, like, having, len(others) - 1)
        return self._precedents[lacking, like]

    def _read(self, view: View) -> _Values:
        """A relation that is too large for statistics counts as empty, and so says nothing."""
        if view not in self._values:
            facts, column = self._instances.version.matcher.everything(view.relation), np.arange(0)
            if len(facts) <= tuning.MOST_ROWS:
                for at, code in enumerate(view.pattern):
                    facts = facts if code is None else facts.having(at, [code])
                # To look for a Python int, NumPy would convert a narrower array each time.
                column = facts.column(view.position).astype(np.int64, copy=False)
            self._values[view] = _Values(*np.unique(column, return_counts=True), len(column))
        return self._values[view]

    def _holding(self, like: View, code: int) -> list[View]:
        """The input columns that have a value, of those that are of the same kind as a view."""
        if (kind := self._kinds[like.relation][like.position]) not in self._holders:
            cells = (
                (name, *cell) for name in self._inputs for cell in enumerate(self._kinds[name])
            )
            views = [self._column(name, at) for name, at, own in cells if own == kind]
            columns = [self._read(view).codes for view in views]
            codes = np.concatenate([np.arange(0), *columns])
            order = codes.argsort(kind="stable")
            owners = np.arange(len(views)).repeat([len(column) for column in columns]).take(order)
            codes, marks = codes.take(order), np.array([*map(_mark, views)], np.int64).take(owners)
            sums = np.add.reduceat(marks, np.unique(codes, return_index=True)[1])
            self._holders[kind] = _Holders(views, codes, owners, Counter(sums.tolist()))
        views, codes, owners, _ = self._holders[kind]
        start, end = codes.searchsorted(code), codes.searchsorted(code, "right")
        return [views[owner] for owner in owners[start:end].tolist()]


@cache
def _mark(view: View) -> int:
    """An arbitrary number for a column, so that different sets of columns have different sums."""
    return Random(f"{view.relation} {view.position}").getrandbits(44)


def _only(pattern: Pattern, position: int) -> Pattern:
    return tuple(code if at == position else None for at, code in enumerate(pattern))
