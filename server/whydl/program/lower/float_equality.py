"""Tell the equalities of floats that test a value from those that give a variable its value.

A test follows IEEE 754: `0.0 = -0.0` holds and `nan = nan` does not. A variable takes its value
bit for bit, and two variables that are equated are one variable. Soufflé's interpreter does the
same. Deciding this here keeps a rule's meaning apart from the order in which it is joined.
"""

from collections.abc import Callable, Collection, Iterator, Sequence

from whydl.program.check.safety import bound_by
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Constant,
    Term,
    Variable,
)
from whydl.program.ir.visit import is_equality


def mark_tests(
    body: Sequence[BodyLiteral], given: Collection[str], fresh: Callable[[], Variable]
) -> tuple[BodyLiteral, ...]:
    """The body with `by_value` set. `given` are bound from outside it."""
    marked = list(body)
    open_places = [place for place, literal in enumerate(body) if _is_float_equality(literal)]
    binding = [literal for literal in body if not _is_float_equality(literal)]
    bound = bound_by(binding, given) if open_places else set()
    # The first equality that can bind a variable does so, and then the others may be tests.
    while found := next(_binders(body, open_places, binding, bound), None):
        place, bound = found
        open_places.remove(place)
        binding.append(body[place])
    for place in open_places:
        equality = body[place]
        assert isinstance(equality, Comparison)
        if _may_differ(equality.left) and _may_differ(equality.right):
            marked[place] = equality._replace(by_value=True)
    return tuple(each for literal in marked for each in _with_tests_inside(literal, fresh))


def _is_float_equality(literal: BodyLiteral) -> bool:
    if not is_equality(literal) or literal.left.kind != "float":
        return False
    return not (type(literal.left) is Variable and type(literal.right) is Variable)


def _binders(
    body: Sequence[BodyLiteral], places: list[int], binding: list[BodyLiteral], bound: set[str]
) -> Iterator[tuple[int, set[str]]]:
    for place in places:
        if bound_by([body[place]], bound) != bound:
            yield place, bound_by([*binding, body[place]], bound)


def _may_differ(term: Term) -> bool:
    """Whether equal values and equal bits can disagree on this term: it may be zero or NaN."""
    return not isinstance(term, Constant) or term.value == 0 or term.value != term.value


def _with_tests_inside(literal: BodyLiteral, fresh: Callable[[], Variable]) -> list[BodyLiteral]:
    if isinstance(literal, Aggregate):
        outer = [variable.name for variable in literal.outer]
        return [literal._replace(body=mark_tests(literal.body, outer, fresh))]
    if not isinstance(literal, Atom):
        return [literal]
    arguments: list[Term] = []
    tests: list[BodyLiteral] = []
    for term in literal.arguments:
        if term.kind == "float" and isinstance(term, Call | Constant) and _may_differ(term):
            arguments.append(fresh())
            tests.append(
                Comparison("=", arguments[-1], term, literal.span, by_value=True, was_argument=True)
            )
        else:
            arguments.append(term)
    return [literal._replace(arguments=tuple(arguments)), *tests]
