"""How whydl's own evaluation differs from a finished run."""

from typing import NamedTuple

from whydl.results.facts import Fact


class Difference(NamedTuple):
    """How many rows of a relation only whydl or only a finished run has, and one of each."""

    relation: str
    only_here: int
    only_in_run: int
    here: Fact | None
    in_run: Fact | None


class RunComparison(NamedTuple):
    """Each part has the lowest stratum first. What is `not_evaluated` was taken from the run."""

    differences: tuple[Difference, ...]
    compared: tuple[str, ...]
    not_evaluated: tuple[str, ...]
