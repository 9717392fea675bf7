"""Ways through the terms and literals of the core."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import TypeGuard

from whydl.base.values import Kind
from whydl.problems import Span
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Negation,
    Range,
    Record,
    Rule,
    Term,
    Variable,
    Wildcard,
)

_new = tuple.__new__


def subterms(terms: Iterable[Term]) -> Iterator[Term]:
    """The terms and all inside them, from left to right."""
    pending = [*terms][::-1]
    while pending:
        term = pending.pop()
        yield term
        if isinstance(term, Call):
            pending += reversed(term.arguments)
        elif isinstance(term, Record):
            pending += reversed(term.fields)


def variables(terms: Iterable[Term]) -> list[Variable]:
    return [term for term in subterms(terms) if isinstance(term, Variable)]


def terms_of(literal: BodyLiteral) -> tuple[Term, ...]:
    """The terms that a literal shares with the rest of its body."""
    if isinstance(literal, Atom):
        return literal.arguments
    if isinstance(literal, Negation):
        return literal.atom.arguments
    if isinstance(literal, Comparison):
        return literal.left, literal.right
    if isinstance(literal, Range):
        return literal.variable, *literal.arguments
    return literal.result, *literal.outer, *literal.witnesses


def terms_in(literals: Iterable[BodyLiteral]) -> Iterator[Term]:
    """The `terms_of` each literal, and all terms inside those."""
    return subterms([term for literal in literals for term in terms_of(literal)])


def variables_in(literals: Iterable[BodyLiteral]) -> list[Variable]:
    return [term for term in terms_in(literals) if isinstance(term, Variable)]


def is_equality(literal: object) -> TypeGuard[Comparison]:
    return isinstance(literal, Comparison) and literal.operator == "="


def atoms(body: Iterable[BodyLiteral]) -> Iterator[tuple[Atom, Negation | Aggregate | None]]:
    """Each atom of a body, with the outermost negation or aggregate that it stands in."""
    for literal in body:
        if isinstance(literal, Atom):
            yield literal, None
        elif isinstance(literal, Negation):
            yield literal.atom, literal
        elif isinstance(literal, Aggregate):
            for atom, _ in atoms(literal.body):
                yield atom, literal


def calls(literals: Iterable[BodyLiteral]) -> Iterator[Call]:
    """Each functor call in the literals, those inside aggregates too."""
    for literal in literals:
        terms = terms_of(literal)
        if isinstance(literal, Aggregate):
            terms = (literal.target,) if literal.target else ()
            yield from calls(literal.body)
        for term in terms:
            if isinstance(term, Call | Record):
                yield from (inner for inner in subterms([term]) if isinstance(inner, Call))


def map_literal(
    literal: BodyLiteral,
    on_term: Callable[[Term], Term],
    on_span: Callable[[Span], Span] = lambda span: span,
) -> BodyLiteral:
    """Rebuild a literal. Where only a variable can stand, `on_term` must give a variable."""

    def variable(old: Variable) -> Variable:
        new = on_term(old)
        assert isinstance(new, Variable)
        return new

    span = on_span(literal.span)
    if isinstance(literal, Atom):
        return Atom(literal.relation, tuple(map(on_term, literal.arguments)), span)
    if isinstance(literal, Negation):
        atom = literal.atom
        arguments = tuple(map(on_term, atom.arguments))
        return Negation(Atom(atom.relation, arguments, on_span(atom.span)), span)
    if isinstance(literal, Comparison):
        left, right = on_term(literal.left), on_term(literal.right)
        return Comparison(literal.operator, left, right, span, *literal[4:])
    if isinstance(literal, Range):
        return Range(variable(literal.variable), tuple(map(on_term, literal.arguments)), span)
    return Aggregate(
        literal.function,
        variable(literal.result),
        None if literal.target is None else on_term(literal.target),
        tuple([map_literal(inner, on_term, on_span) for inner in literal.body]),
        tuple(map(variable, literal.outer)),
        tuple(map(variable, literal.witnesses)),
        span,
        literal.distinct and tuple(map(variable, literal.distinct)),
    )


def map_fields(term: Term, change: Callable[[Term], Term]) -> Term:
    """`change(term)` or, for a record, the record with that done to its fields at any depth."""
    if isinstance(term, Record):
        return term._replace(fields=tuple([map_fields(field, change) for field in term.fields]))
    return change(term)


def map_arguments(atom: Atom, change: Callable[[Term], Term]) -> Atom:
    """The atom with `map_fields` applied to each argument."""
    return atom._replace(arguments=tuple([map_fields(term, change) for term in atom.arguments]))


def without_wildcards(atom: Atom, fresh: Callable[[Kind], Variable]) -> Atom:
    return map_arguments(atom, lambda term: fresh(term.kind) if type(term) is Wildcard else term)


def substitute(term: Term, replace: Callable[[Variable], Term]) -> Term:
    if isinstance(term, Variable):
        return replace(term)
    if isinstance(term, Call):
        return term._replace(arguments=tuple([substitute(t, replace) for t in term.arguments]))
    if isinstance(term, Record):
        return term._replace(fields=tuple([substitute(t, replace) for t in term.fields]))
    return term


@lru_cache(maxsize=4)
def mover(lines: int) -> Callable[[Rule], Rule]:
    """What moves a rule some lines down. An edit moves most rules, so it must be quick."""

    def span(old: Span) -> Span:
        return _new(Span, (old[0], old[1] + lines, old[2], old[3] + lines, old[4]))

    def term(old: Term) -> Term:
        if type(old) is Call:
            arguments = tuple([term(t) for t in old.arguments])
            return Call(old.functor, arguments, old.kind, span(old.span), *old[4:])
        if type(old) is Record:
            return Record(old.branch, tuple([term(t) for t in old.fields]), old.kind)
        return old

    def atom(old: Atom) -> Atom:
        arguments = old[1]
        for argument in arguments:
            if type(argument) is Call or type(argument) is Record:
                arguments = tuple(map(term, arguments))
                break
        return _new(Atom, (old[0], arguments, span(old[2])))

    def condition(old: BodyLiteral) -> BodyLiteral:
        if type(old) is Comparison:
            return _new(Comparison, (old[0], term(old[1]), term(old[2]), span(old[3]), *old[4:]))
        if type(old) is Negation:
            return _new(Negation, (atom(old[0]), span(old[1])))
        return map_literal(old, term, span)

    def rule(old: Rule) -> Rule:
        body = [atom(each) if type(each) is Atom else condition(each) for each in old[1]]
        return _new(Rule, (atom(old[0]), tuple(body), span(old[2]), *old[3:]))

    return rule
