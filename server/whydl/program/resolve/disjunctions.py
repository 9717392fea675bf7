"""Expand a body with disjunctions and negated groups into plain conjunctions."""

from typing import TypeAlias

from whydl.problems.language import PROGRAM_LIMIT
from whydl.syntax import limits, tree
from whydl.syntax.tree import Fault

# A `Not` here holds an atom.
Literal: TypeAlias = tree.AtomSyntax | tree.Not | tree.ComparisonSyntax | tree.Truth

OPPOSITE = {"=": "!=", "<": ">=", ">": "<=", "match": "!match", "contains": "!contains"}
OPPOSITE |= {opposite: operator for operator, opposite in OPPOSITE.items()}

_POSITIVE = tree.AtomSyntax, tree.ComparisonSyntax
_MOST_LITERALS = 20 * limits.RULES_PER_CLAUSE


def alternatives(formula: tree.Formula, sign: tree.Not | None = None) -> list[list[Literal]]:
    """The conjunctions of which one must hold, each in source order. `sign` negates the formula."""
    if isinstance(formula, tree.Not):
        return alternatives(formula.formula, None if sign else formula)
    if not isinstance(formula, tree.Junction):
        return [[formula if sign is None else _negated(formula, sign)]]
    if sign is None and formula.operator == ",":
        literals = [part for part in formula.parts if isinstance(part, _POSITIVE)]
        if len(literals) == len(formula.parts):
            return [[*literals]]
    parts = [alternatives(part, sign) for part in formula.parts]
    if (formula.operator == ";") == (sign is None):
        either = [conjunction for part in parts for conjunction in part]
        _check_size(len(either), sum(map(len, either)), formula)
        return either
    product: list[list[Literal]] = [[]]
    for part in parts:
        if len(part) == 1:
            for conjunction in product:
                conjunction += part[0]
        else:
            _check_size(len(product) * len(part), 0, formula)
            product = [left + right for left in product for right in part]
        if len(product) > 1:
            _check_size(len(product), sum(map(len, product)), formula)
    return product


def _negated(
    literal: tree.AtomSyntax | tree.ComparisonSyntax | tree.Truth, sign: tree.Not
) -> Literal:
    place = sign if sign.formula is literal else literal
    if isinstance(literal, tree.AtomSyntax):
        return tree.Not(literal, place.start, place.end)
    if isinstance(literal, tree.Truth):
        return tree.Truth(not literal.value, place.start, place.end)
    operator = OPPOSITE[literal.operator]
    return tree.ComparisonSyntax(operator, literal.left, literal.right, place.start, place.end)


def _check_size(rules: int, literals: int, formula: tree.Formula) -> None:
    if rules > limits.RULES_PER_CLAUSE or literals > _MOST_LITERALS:
        raise too_many_rules(formula.start, formula.end)


def too_many_rules(start: int, end: int) -> Fault:
    message = (
        f"this expands to more than {limits.RULES_PER_CLAUSE:,} rules or {_MOST_LITERALS:,} "
        "literals, which is the limit; give some of its alternatives a relation of their own"
    )
    return Fault(PROGRAM_LIMIT, start, end, message)
