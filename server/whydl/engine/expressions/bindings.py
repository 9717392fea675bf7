"""The partial results of a join."""

from collections.abc import Iterable

import numpy as np

from whydl.base.interning import Column


class Bindings:
    """`size` assignments of the same variables, as one column per variable."""

    __slots__ = ("columns", "size")

    def __init__(self, size: int = 1, columns: dict[str, Column] | None = None) -> None:
        self.size = size
        self.columns = columns or {}

    def take(self, rows: Column, names: Iterable[str] | None = None) -> "Bindings":
        columns = self.columns
        names = columns if names is None else names
        return Bindings(len(rows), {name: columns[name].take(rows) for name in names})

    def where(self, holds: "np.typing.NDArray[np.bool_]") -> "Bindings":
        (rows,) = holds.nonzero()
        return self if len(rows) == self.size else self.take(rows)

    def with_column(self, name: str, column: Column) -> "Bindings":
        return Bindings(self.size, {**self.columns, name: column})

    def equating(self, name: str, column: Column) -> "Bindings":
        """Bind `name` to `column` or, if it is bound, keep the rows where the two agree."""
        if name in self.columns:
            return self.where(self.columns[name] == column)
        return self.with_column(name, column)
