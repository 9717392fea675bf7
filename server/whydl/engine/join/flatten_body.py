"""A rule body as steps whose atoms hold only variables and constants."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple, TypeAlias

from whydl.base.interning import Interner
from whydl.problems import Span
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Constant,
    Negation,
    Range,
    Record,
    Term,
    Variable,
    Wildcard,
)
from whydl.program.ir.variables import WILDCARD, variables
from whydl.program.ir.visit import map_fields, map_literal, subterms, terms_of

# A variable's name, a constant's code, or None for a wildcard.
Slot: TypeAlias = str | int | None


class Scan(NamedTuple):
    """The positive atom at `position` among a body's positive atoms."""

    relation: str
    slots: tuple[Slot, ...]
    position: int


Step: TypeAlias = Scan | Negation | Comparison | Range | Aggregate


def row_name(position: int) -> str:
    """The variable that holds the row which a positive atom matched."""
    return f"@row {position}"


def step_variables(step: Step) -> set[str]:
    if isinstance(step, Scan):
        return {slot for slot in step.slots if isinstance(slot, str)}
    return variables(*terms_of(step)) - {WILDCARD}


def is_user_call(step: Step) -> bool:
    """Whether this is `variable = @functor(...)`, the one form in which steps call user code."""
    return isinstance(step, Comparison) and isinstance(step.right, Call) and step.right.is_user


def flatten(body: Iterable[BodyLiteral], interner: Interner) -> list[Step]:
    """Move functors out of atoms and records, into equalities that can wait for their variables."""
    steps: list[Step] = []
    numbers, positions = count(), count()

    def named(term: Term, span: Span) -> Variable:
        # Aggregates are flattened apart from their rule, so a name is made unique by its place.
        variable = Variable(f"@term {span.line}:{span.column} {next(numbers)}", term.kind)
        steps.append(Comparison("=", variable, without_calls_in_records(term, span), span))
        return variable

    def without_calls_in_records(term: Term, span: Span) -> Term:
        if not isinstance(term, Record):
            return term
        return map_fields(term, lambda each: named(each, span) if isinstance(each, Call) else each)

    def without_external_calls(term: Term) -> Term:
        if isinstance(term, Record):
            return term._replace(fields=tuple([without_external_calls(t) for t in term.fields]))
        if not isinstance(term, Call):
            return term
        call = term._replace(arguments=tuple([without_external_calls(t) for t in term.arguments]))
        return named(call, call.span) if call.is_external else call

    def slot(term: Term, span: Span) -> Slot:
        if isinstance(term, Wildcard):
            return None
        if isinstance(term, Constant):
            return interner.encode(term.value, term.kind)
        return (term if isinstance(term, Variable) else named(term, span)).name

    for literal in body:
        if any(isinstance(term, Call) and term.is_external for term in subterms(terms_of(literal))):
            literal = map_literal(literal, without_external_calls)
        if isinstance(literal, Atom):
            slots = tuple(slot(argument, literal.span) for argument in literal.arguments)
            steps.append(Scan(literal.relation, slots, next(positions)))
        elif isinstance(literal, Comparison) and literal.operator == "=":
            for pair in _equated_parts(literal.left, literal.right):
                left, right = (without_calls_in_records(side, literal.span) for side in pair)
                steps.append(literal._replace(left=left, right=right))
        else:
            steps.append(literal)
    return steps


def _equated_parts(left: Term, right: Term) -> Iterator[tuple[Term, Term]]:
    """Equal records have equal fields, each of which may bind in its own direction."""
    pending = [(left, right)]
    while pending:
        left, right = pending.pop()
        if not (isinstance(left, Record) and isinstance(right, Record)):
            if not (isinstance(left, Wildcard) or isinstance(right, Wildcard)):
                yield left, right
        elif left.branch == right.branch and len(left.fields) == len(right.fields):
            pending += zip(left.fields, right.fields, strict=True)
        else:
            yield Constant(0, "number"), Constant(1, "number")
