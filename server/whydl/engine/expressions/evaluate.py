"""Evaluating terms, and matching them against values."""

from collections.abc import Callable, Sequence, Set
from typing import TypeAlias

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner, Shape
from whydl.engine.expressions import functors
from whydl.engine.expressions.bindings import Bindings
from whydl.program.ir.core import Call, Constant, Record, Term, Variable, Wildcard
from whydl.program.ir.variables import variables
from whydl.program.ir.visit import subterms

# Gives an external call's value for the codes of its arguments in some number of rows.
UserCaller: TypeAlias = Callable[[Call, Sequence[Column], int], Column]


def shape_of(record: Record) -> Shape:
    return Shape(record.branch, tuple(field.kind for field in record.fields), record.kind == "any")


def evaluate(
    term: Term,
    bindings: Bindings,
    interner: Interner,
    call_user: UserCaller | None = None,
    budget: Budget | None = None,
) -> Column:
    """The term's code in each row. Raises `Undefined`."""
    if isinstance(term, Variable):
        return bindings.columns[term.name]
    if isinstance(term, Constant):
        return np.full(bindings.size, interner.encode(term.value, term.kind))
    assert not isinstance(term, Wildcard)
    # A plain loop keeps this to one stack frame for each level of nesting.
    parts = []
    for part in term.arguments if isinstance(term, Call) else term.fields:
        parts.append(evaluate(part, bindings, interner, call_user, budget))
    if isinstance(term, Call) and term.is_external:
        assert call_user, "flattening gives each external call a step of its own"
        return call_user(term, parts, bindings.size)
    if isinstance(term, Call):
        return functors.apply(term, parts, interner, budget)
    return interner.encode_records(shape_of(term), parts, bindings.size)


def is_pattern(term: Term, bound: Set[str]) -> bool:
    """Whether `match` can take the term apart, when the `bound` variables are known."""
    return all(variables(part) <= bound for part in subterms([term]) if isinstance(part, Call))


def match(pattern: Term, codes: Column, bindings: Bindings, interner: Interner) -> Bindings:
    """The rows in which the pattern fits the code, with the pattern's variables bound."""
    # The values that wait to be matched ride along as columns, so that filters apply to them.
    bindings = bindings.with_column("@value 0", codes)
    pending = [pattern]
    while pending and bindings.size:
        term = pending.pop()
        codes = bindings.columns.pop(f"@value {len(pending)}")
        if isinstance(term, Variable):
            bindings = bindings.equating(term.name, codes)
        elif isinstance(term, Record):
            rows, fields = interner.unpack_records(shape_of(term), codes)
            bindings = bindings.take(rows)
            for field, column in zip(term.fields, fields, strict=True):
                bindings.columns[f"@value {len(pending)}"] = column
                pending.append(field)
        elif not isinstance(term, Wildcard):
            bindings = bindings.where(evaluate(term, bindings, interner) == codes)
    return bindings


def isolate(term: Term, value: Term, bound: Set[str]) -> tuple[Variable, Term] | None:
    """Solve `term = value` for its one unbound variable, through integer `+`, `-` and negation.

    With this, the instance behind `n(x + 1)` is looked up and not searched for.
    """
    while isinstance(term, Call) and term.kind in ("number", "unsigned", "any"):
        if term.is_user:
            return None
        if term.functor == "neg":
            value = term._replace(arguments=(value,))
            term = term.arguments[0]
            continue
        if term.functor not in ("+", "-"):
            return None
        left, right = term.arguments
        if variables(right) <= bound:
            inverse = "-" if term.functor == "+" else "+"
            value = term._replace(functor=inverse, arguments=(value, right))
            term = left
        elif variables(left) <= bound:
            arguments = (value, left) if term.functor == "+" else (left, value)
            value = term._replace(functor="-", arguments=arguments)
            term = right
        else:
            return None
    return (term, value) if isinstance(term, Variable) else None
