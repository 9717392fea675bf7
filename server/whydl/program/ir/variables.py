"""Which variables stand in terms and literals."""

from collections.abc import Sequence

from whydl.base.values import Kind
from whydl.program.ir.core import BodyLiteral, Comparison, Constant, Term, Variable, Wildcard
from whydl.program.ir.visit import subterms, terms_of

# Stands for every wildcard among a term's variables. It is never bound.
WILDCARD = "_"


def variables(*terms: Term) -> set[str]:
    return {
        term.name if isinstance(term, Variable) else WILDCARD
        for term in subterms(terms)
        if isinstance(term, Variable | Wildcard)
    }


def variable_kinds(literals: Sequence[BodyLiteral]) -> dict[str, Kind]:
    terms = subterms(term for literal in literals for term in terms_of(literal))
    return {term.name: term.kind for term in terms if isinstance(term, Variable)}


def is_glue(literal: BodyLiteral) -> bool:
    """Whether this only names a value for lowering's sake, and would read `3 = 3`."""
    if not isinstance(literal, Comparison) or literal.operator != "=":
        return False
    sides = literal.left, literal.right
    is_plain = literal.was_argument or all(isinstance(side, Variable | Constant) for side in sides)
    return is_plain and any(isinstance(side, Variable) and side.is_generated for side in sides)
