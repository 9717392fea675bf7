"""The rows of one source, as columns."""

from array import array
from bisect import bisect_right
from collections.abc import Generator, Iterable, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from whydl.base.arrays import extended, is_wide
from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.facts.reading.headers import fold
from whydl.facts.reading.layout import Layout
from whydl.facts.sources import FactSource
from whydl.problems import Problem
from whydl.program.ir.core import Program, Relation

_Result = TypeVar("_Result")
# Work that yields wherever it can be put aside, and is then sent the budget that it goes on under.
Steps: TypeAlias = Generator[None, Budget, _Result]


class Job(NamedTuple):
    """A source to read. `text` is its unsaved contents, if an editor has any."""

    source: FactSource
    program: Program
    relation: Relation
    interner: Interner
    text: str | None


class Rows(NamedTuple):
    """Facts in the order of their source, duplicates included.

    `file` is empty for rows from Python that are in no table, and so have no place.
    Rows stand on consecutive lines, except that row `jump_rows[i]` is on line `jump_lines[i]`.
    """

    file: str
    size: int
    columns: list[Column]
    problems: list[Problem]
    jump_rows: Sequence[int] = (0,)
    jump_lines: Sequence[int] = (1,)
    # The fields that were compared with `Relation.words`, to tell a header from a fact.
    judged_words: frozenset[str] = frozenset()
    # How the lines divide into fields, for a file that is read so.
    layout: Layout | None = None

    def depends_on(self, words: Iterable[str]) -> bool:
        """Whether the file might read otherwise if its relation gained or lost these words."""
        return not self.judged_words.isdisjoint(map(fold, words))

    def line(self, row: int) -> int:
        """The line, counted from 1, of a row, counted from 0."""
        jump = bisect_right(self.jump_rows, row) - 1
        return self.jump_lines[jump] + int(row) - self.jump_rows[jump]


class RowsBuilder:
    """Collects batches of rows."""

    def __init__(self, arity: int) -> None:
        self.size = 0
        self._columns: list[Column] = [np.empty(0, np.int32) for _ in range(arity)]
        self._jump_rows = array("q", [0])
        self._jump_lines = array("q", [1])

    def add(self, columns: Sequence[Column], lines: Sequence[int]) -> None:
        """Append rows that stand on these lines, which ascend."""
        if not lines:
            return
        for position, column in enumerate(columns):
            widen = is_wide(int(column.min()), int(column.max()))
            self._columns[position] = extended(self._columns[position], self.size, column, widen)
        for row, line in enumerate(lines[:1] if isinstance(lines, range) else lines, self.size):
            if line - self._jump_lines[-1] != row - self._jump_rows[-1]:
                self._jump_rows.append(row)
                self._jump_lines.append(line)
        self.size += len(lines)

    def finish(self, file: str, problems: list[Problem]) -> Rows:
        columns = [column[: self.size] for column in self._columns]
        return Rows(file, self.size, columns, problems, self._jump_rows, self._jump_lines)
