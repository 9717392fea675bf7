"""Reading a body's comparisons as bounds on the rows of one atom.

In `point(x), span(start, length), start <= x, x < start + length`, a known `x` puts an upper bound
on `start` and a lower one on `start + length`. The comparisons still run afterwards, so a bound may
let too much through, but never too little.
"""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import NamedTuple, TypeAlias

from whydl.program.ir.core import Call, Comparison, Record, Term, Variable
from whydl.program.ir.variables import variables
from whydl.program.ir.visit import substitute, subterms

# Terms that are added up, each with its sign, 1 or -1.
Sum: TypeAlias = tuple[tuple[int, Term], ...]

MOST_ADDENDS = 8
FLIPPED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "!=": "!="}
_NUMBERS = ("number", "unsigned", "float", "any")


class Bound(NamedTuple):
    """`own operator known`, where the atom's row decides `own`, and the bindings `known`.

    One that `is_rearranged` follows from its comparison only while no sum overflows, and for
    floats only up to rounding.
    """

    own: Sum
    operator: str
    known: Sum
    is_rearranged: bool = False

    @property
    def variable(self) -> Variable | None:
        """The column that it bounds, if it is the comparison just as that was written."""
        term = self.own[0][1]
        return term if isinstance(term, Variable) and not self.is_rearranged else None


def is_order(step: object) -> bool:
    return isinstance(step, Comparison) and step.operator in FLIPPED and step.left.kind != "record"


def definitions(steps: Iterable[object], taken: Set[str]) -> dict[str, Term]:
    """What the equalities `end = start + length` give to variables that are not `taken`."""
    return {
        name.name: term
        for step in steps
        if isinstance(step, Comparison) and step.operator == "=" and step.left.kind in _NUMBERS
        if not step.by_value
        for name, term in ((step.left, step.right), (step.right, step.left))
        if isinstance(name, Variable) and name.name not in taken and variables(term) <= taken
    }


def bound_of(
    comparison: Comparison, new: Set[str], known: Set[str], defined: Mapping[str, Term]
) -> Bound | None:
    """What the comparison says of an atom that binds the `new` variables."""
    operator, left, right = comparison[:3]
    if defined:
        left, right = (substitute(t, lambda v: defined.get(v.name, v)) for t in (left, right))
    if variables(left, right).isdisjoint(new) or not all(map(_is_cheap, subterms([left, right]))):
        return None
    for own, sign, other in ((left, operator, right), (right, FLIPPED[operator], left)):
        if variables(own) <= new and variables(other) <= known:
            return Bound(((1, own),), sign, ((1, other),))
    if operator == "!=" or left.kind not in _NUMBERS:
        return None
    if ">" in operator:
        left, operator, right = right, FLIPPED[operator], left
    subtracted = list(_addends(right, -1))
    # An unsigned difference wraps around to a large value, which only the lesser side can afford.
    if left.kind == "unsigned" and any(sign > 0 for sign, _ in subtracted):
        return None
    addends = [*_addends(left, 1), *subtracted]
    mine = [each for each in addends if not variables(each[1]) <= known]
    if len(addends) > MOST_ADDENDS or not all(variables(term) <= new for _, term in mine):
        return None
    first = mine[0][0]
    return Bound(
        tuple((sign * first, term) for sign, term in mine),
        operator if first > 0 else FLIPPED[operator],
        tuple((-sign * first, term) for sign, term in addends if variables(term) <= known),
        True,
    )


def _is_cheap(term: Term) -> bool:
    """Whether it may be evaluated for a whole table: it makes no symbol and calls no code."""
    if isinstance(term, Call):
        return not term.is_external and term.kind != "symbol"
    return not isinstance(term, Record)


def _addends(term: Term, sign: int) -> Iterator[tuple[int, Term]]:
    if isinstance(term, Call) and term.functor in ("+", "-"):
        yield from _addends(term.arguments[0], sign)
        yield from _addends(term.arguments[1], sign if term.functor == "+" else -sign)
    else:
        yield sign, term
