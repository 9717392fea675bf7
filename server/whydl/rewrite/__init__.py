"""First-order rewriting of "is this set a support?" for non-recursive positive queries.

After Calautti, Livshits, Pieris and Schneider, "The Complexity of Why-Provenance for Datalog
Queries", but with one disjunct per unfolding of the rules, not per pattern of equalities.
"""

from whydl.base.values import TREES
from whydl.program.ir.core import Program
from whydl.rewrite.rules import check_size, rules_of
from whydl.rewrite.sql import as_sql
from whydl.rewrite.text import as_text
from whydl.rewrite.unfolding import Disjunction, unfold

__all__ = ["Formula", "rewrite"]


class Formula:
    """It holds on a set of input facts and an answer exactly when the set is a support of it."""

    def __init__(self, disjunction: Disjunction) -> None:
        self._disjunction = disjunction

    def text(self) -> str:
        """The formula, for people to read."""
        return as_text(self._disjunction)

    def sql(self) -> str:
        """A SQLite query for the answers that the set in the tables `R(c0, ...)` supports.

        Raises `WhydlError` where SQLite could not run it.
        """
        return as_sql(self._disjunction)

    def __str__(self) -> str:
        return self.text()


def rewrite(program: Program, relation: str, trees: str = "unambiguous") -> Formula:
    """The formula for one relation and class of proof tree. A refusal raises `WhydlError`."""
    if trees not in TREES:
        raise ValueError(f"trees must be one of {', '.join(TREES)}, not {trees!r}")
    rules = rules_of(program, relation)
    check_size(rules, trees)
    return Formula(unfold(rules, trees))
