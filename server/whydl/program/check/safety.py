"""Whether some order of a body gives each variable its values before they are needed."""

from collections.abc import Collection, Iterable, Sequence

from whydl.base.graphs import propagate
from whydl.program.ir import visit
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Constant,
    Range,
    Record,
    Term,
    Variable,
)
from whydl.program.ir.variables import WILDCARD, variables
from whydl.program.ir.visit import terms_of


def _pattern(terms: Iterable[Term]) -> list[str]:
    """The variables that get a value when the terms are matched against values."""
    names, pending = [], list(terms)
    while pending:
        term = pending.pop()
        if type(term) is Variable:
            names.append(term.name)
        elif type(term) is Record:
            pending += term.fields
    return names


def bound_by(body: Sequence[BodyLiteral], given: Iterable[str] = ()) -> set[str]:
    gained = list(given)
    flows: list[tuple[set[str], list[str]]] = []
    for literal in body:
        if isinstance(literal, Atom):
            gained += _pattern(literal.arguments)
        elif isinstance(literal, Comparison) and literal.operator == "=":
            flows.append((variables(literal.left), _pattern([literal.right])))
            flows.append((variables(literal.right), _pattern([literal.left])))
        elif isinstance(literal, Range):
            flows.append((variables(*literal.arguments), [literal.variable.name]))
        elif isinstance(literal, Aggregate):
            results = _pattern([literal.result, *literal.witnesses])
            flows.append((variables(*literal.outer), results))
    return propagate(gained, flows)


def _atoms_bind_all(results: Sequence[Term], body: Sequence[BodyLiteral]) -> bool:
    """A quick test that most rules pass: each term is a constant or a positive atom's argument."""
    matched: list[Term] = []
    used = [*results]
    for literal in body:
        if type(literal) is Atom:
            matched += literal.arguments
        elif type(literal) is Aggregate:
            return False
        else:
            used += terms_of(literal)
    if Call in map(type, matched) or Record in map(type, matched):
        return False
    bound = {term for term in matched if type(term) is Variable}
    return all(
        type(term) is Constant or (type(term) is Variable and term in bound) for term in used
    )


def unsafe_variables(
    results: Sequence[Term], body: Sequence[BodyLiteral], given: Iterable[str] = ()
) -> list[str]:
    """The variables of `results` and of the body that get no value, in order of first use."""
    if _atoms_bind_all(results, body):
        return []
    bound = bound_by(body, given)
    used = visit.variables(results) + visit.variables_in(body)
    unsafe = [variable.name for variable in used if variable.name not in bound]
    for literal in body:
        if isinstance(literal, Aggregate):
            targets = [] if literal.target is None else [literal.target]
            outer = [variable.name for variable in literal.outer]
            unsafe += unsafe_variables(
                [*targets, *literal.witnesses, *(literal.distinct or ())], literal.body, outer
            )
        elif isinstance(literal, Comparison) and WILDCARD in variables(literal.left):
            unsafe += variables(literal.right) & {WILDCARD}
    return list(dict.fromkeys(unsafe))


def solve_offsets(body: Sequence[BodyLiteral], unsafe: Collection[str]) -> tuple[BodyLiteral, ...]:
    """Let `p(X + 1)` bind an unsafe `X`, as in clingo: it becomes `p(V), X = V - 1`."""
    solved: list[BodyLiteral] = []
    equalities: list[BodyLiteral] = []
    for literal in body:
        if isinstance(literal, Atom):
            arguments = list(literal.arguments)
            for at, term in enumerate(arguments):
                match term:
                    case Call("+" | "-", (Variable() as unknown, Constant() as step)) | Call(
                        "+", (Constant() as step, Variable() as unknown)
                    ) if unknown.name in unsafe:
                        value = arguments[at] = Variable(f"@offset{len(equalities)}", "any")
                        inverse = "-" if term.functor == "+" else "+"
                        call = term._replace(functor=inverse, arguments=(value, step))
                        equalities.append(Comparison("=", unknown, call, term.span))
            literal = literal._replace(arguments=tuple(arguments))
        solved.append(literal)
    return (*solved, *equalities)
