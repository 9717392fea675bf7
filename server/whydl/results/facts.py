"""Facts, and where they are written."""

from typing import NamedTuple

from whydl.base.values import Value


class Location(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Fact(str):
    """A fact. It is its own text in the program's dialect, so it can be asked about in turn.

    An answer to a query of several literals is that query with its values filled in. Its
    `relation` is "?", and its `values` are those of the query's variables.
    """

    relation: str
    values: tuple[Value, ...]
    is_input: bool = False
    # Whether it is an input fact only because its relation was taken from a finished run.
    is_given: bool = False
    # For a fact of a run that is the model: why its proof could not be followed, if it could not.
    unexplained: str | None = None
    # Whether it is a derived fact that stands as a leaf, because its relation was assumed.
    is_assumed: bool = False
    # Whether it was derived and later subsumed. Such a fact stands in proofs, but does not hold.
    is_subsumed: bool = False
    # For a derived fact: the columns of each choice domain, for whose key it was chosen.
    chosen_for: tuple[tuple[str, ...], ...] = ()
    # Where an input fact is written; None for a derived fact and for rows passed in from Python.
    location: Location | None = None
    # For a fact of a cut: the further places that hold it, from which it must be removed too.
    also_at: tuple[Location, ...] = ()
    # The fact in the user's words, from the `@label` of its relation.
    label: str | None = None
    # Internal: the version of a model that gave this fact, and the fact's number in it.
    handle: tuple[bytes, int] = (b"", 0)

    @property
    def file(self) -> str | None:
        return self.location.file if self.location else None

    @property
    def line(self) -> int | None:
        return self.location.line if self.location else None


class NearRow(NamedTuple):
    """A fact that holds, and differs from a missing atom in one column, with both its values."""

    fact: Fact
    position: int
    # The column's name or, if it has none, its number from 1.
    column: str
    found: Value
    wanted: Value


class NearMiss(NamedTuple):
    """A fact that holds, and how it differs from one that does not: "letter case", "a typo"..."""

    fact: Fact
    difference: str
