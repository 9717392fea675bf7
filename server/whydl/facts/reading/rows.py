"""The rows of one source, as columns."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from whydl.base.interning import Column
from whydl.facts.reading.headers import fold
from whydl.facts.reading.layout import Layout
from whydl.problems import Problem


class Rows(NamedTuple):
    """Facts in the order of their source, duplicates included.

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
    """Collects batches of rows. Columns grow in place, so that no second copy is ever held."""

    def __init__(self, arity: int) -> None:
        self.size = 0
        self._buffers = [bytearray() for _ in range(arity)]
        self._dtypes: list[type[np.int32 | np.int64]] = [np.int32] * arity
        self._jump_rows = array("q", [0])
        self._jump_lines = array("q", [1])

    def add(self, columns: Sequence[Column], lines: Sequence[int]) -> None:
        """Append rows that stand on these lines, which ascend."""
        if not lines:
            return
        for position, column in enumerate(columns):
            self._extend(position, column)
        consecutive = lines[-1] - lines[0] == len(lines) - 1
        for row, line in enumerate(lines[:1] if consecutive else lines, self.size):
            if line - self._jump_lines[-1] != row - self._jump_rows[-1]:
                self._jump_rows.append(row)
                self._jump_lines.append(line)
        self.size += len(lines)

    def _extend(self, position: int, column: Column) -> None:
        if self._dtypes[position] is np.int32 and not _fits_32_bits(column):
            narrow = np.frombuffer(self._buffers[position], np.int32)
            self._buffers[position] = bytearray(narrow.astype(np.int64).data)
            self._dtypes[position] = np.int64
        self._buffers[position] += np.ascontiguousarray(column, self._dtypes[position]).data

    def finish(self, file: str, problems: list[Problem]) -> Rows:
        stored = zip(self._buffers, self._dtypes, strict=True)
        columns: list[Column] = [np.frombuffer(buffer, dtype) for buffer, dtype in stored]
        return Rows(file, self.size, columns, problems, self._jump_rows, self._jump_lines)


def _fits_32_bits(column: Column) -> bool:
    return bool(column.min() >= -(1 << 31) and column.max() < 1 << 31)
