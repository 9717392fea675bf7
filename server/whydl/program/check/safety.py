"""Whether some order of a body gives each variable its values before they are needed."""

from collections.abc import Collection, Iterable, Sequence

from whydl.base.graphs import propagate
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
    Wildcard,
)
from whydl.program.ir.visit import subterms, terms_of, variables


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


def _needs(terms: Iterable[Term]) -> set[str]:
    """The variables of terms that are to be computed. A wildcard is one that nothing binds."""
    return {
        term.name if type(term) is Variable else "_"
        for term in subterms(terms)
        if type(term) in (Variable, Wildcard)
    }


def bound_by(body: Sequence[BodyLiteral], given: Iterable[str] = ()) -> set[str]:
    gained = list(given)
    flows: list[tuple[set[str], list[str]]] = []
    for literal in body:
        if isinstance(literal, Atom):
            gained += _pattern(literal.arguments)
        elif isinstance(literal, Comparison) and literal.operator == "=":
            flows.append((_needs([literal.left]), _pattern([literal.right])))
            flows.append((_needs([literal.right]), _pattern([literal.left])))
        elif isinstance(literal, Range):
            flows.append((_needs(literal.arguments), [literal.variable.name]))
        elif isinstance(literal, Aggregate):
            flows.append((_needs(literal.outer), _pattern([literal.result, *literal.witnesses])))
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
    used = variables([*results, *(term for literal in body for term in terms_of(literal))])
    unsafe = [variable.name for variable in used if variable.name not in bound]
    for literal in body:
        if isinstance(literal, Aggregate):
            targets = [] if literal.target is None else [literal.target]
            outer = [variable.name for variable in literal.outer]
            unsafe += unsafe_variables(
                [*targets, *literal.witnesses, *(literal.distinct or ())], literal.body, outer
            )
        elif isinstance(literal, Comparison) and "_" in _needs([literal.left]) & _needs(
            [literal.right]
        ):
            unsafe.append("_")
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
