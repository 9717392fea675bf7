"""Which variables stand in terms and literals."""

from collections.abc import Sequence

from whydl.base.values import Kind
from whydl.program.ir.core import BodyLiteral, Constant, Term, Variable, Wildcard
from whydl.program.ir.visit import is_equality, subterms, variables_in

# Stands for every wildcard among a term's variables. It is never bound.
WILDCARD = "_"


def variables(*terms: Term) -> set[str]:
    return {
        term.name if isinstance(term, Variable) else WILDCARD
        for term in subterms(terms)
        if isinstance(term, Variable | Wildcard)
    }


def variable_kinds(literals: Sequence[BodyLiteral]) -> dict[str, Kind]:
    return dict(variables_in(literals))


def is_glue(literal: BodyLiteral) -> bool:
    """Whether lowering added this only to name a value, so that it would print as `3 = 3`."""
    if not is_equality(literal):
        return False
    sides = literal.left, literal.right
    is_plain = literal.was_argument or all(isinstance(side, Variable | Constant) for side in sides)
    return is_plain and any(isinstance(side, Variable) and side.is_generated for side in sides)
