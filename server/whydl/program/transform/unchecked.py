"""Rules without the literals that cannot be evaluated, for a head that is known to hold.

    size(f, n) :- file(f), @exists(f) = 1, n = @length(f).

With `f` and `n` from the head, `file(f)` can still be joined, and the two calls are only tests. A
rule is *partial* where that is not so, because the rest of its body needs a value that was dropped.
What is left of it then says which heads it cannot have derived, but never how it derived one.
"""

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from whydl.program.check.safety import bound_by, unsafe_variables
from whydl.program.ir import visit
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Negation,
    Rule,
    Term,
    Variable,
)
from whydl.program.ir.variables import variables


class Relaxed(NamedTuple):
    """A `rule` whose head must be given, since its body may no longer bind every variable."""

    rule: Rule
    # Each literal that cannot be evaluated, with the call or the atom in it that is the cause.
    dropped: tuple[tuple[BodyLiteral, Call | Atom], ...]
    is_partial: bool


def relaxed(
    rule: Rule, is_unknown: Callable[[Call], bool], absent: Container[str]
) -> Relaxed | None:
    """The rule without unknown calls and atoms of `absent` relations, if it has any."""

    def cause(literal: BodyLiteral) -> Call | Atom | None:
        unread = (atom for atom, _ in visit.atoms([literal]) if atom.relation in absent)
        return next(filter(is_unknown, visit.calls([literal])), None) or next(unread, None)

    if not any(map(cause, (rule.head, *rule.body))):
        return None
    named: list[BodyLiteral] = []
    head, *body = (
        _without_calls(each, lambda call: any(map(is_unknown, _calls_in(call))), named)
        if isinstance(each, Atom)
        else each
        for each in (rule.head, *rule.body)
    )
    assert isinstance(head, Atom)
    dropped = tuple((each, found) for each in (*body, *named) if (found := cause(each)))
    kept, given = [each for each in body if not cause(each)], bound_by([head])
    # An atom that only a call's value ties to the head would match rows that have no part in it.
    values = {name for literal, _ in dropped for name in results_of(literal)} & _names(kept)
    is_partial = not values <= _tied(kept, _names([head]))
    is_partial |= any(isinstance(literal, Atom) for literal, _ in dropped)
    while unsafe := set(unsafe_variables(head.arguments, kept, given)):
        is_partial |= not unsafe.isdisjoint(_names(kept))
        kept = [each for each in kept if unsafe.isdisjoint(_names([each]))]
        before = len(named)
        head = _without_calls(head, lambda call: not unsafe.isdisjoint(variables(call)), named)
        dropped += tuple((each, dropped[0][1]) for each in named[before:])
        given = bound_by([head])
    return Relaxed(rule._replace(head=head, body=tuple(kept)), dropped, is_partial)


def guarded(rule: Rule, relation: str) -> Rule:
    """The rule for only those heads that another relation has too."""
    return rule._replace(body=(rule.head._replace(relation=relation), *rule.body))


def _without_calls(atom: Atom, goes: Callable[[Call], bool], named: list[BodyLiteral]) -> Atom:
    """The atom with a new variable for some calls. Their equalities are added to `named`."""

    def replaced(term: Term) -> Term:
        if not (isinstance(term, Call) and goes(term)):
            return term
        value = Variable(f"@unchecked {len(named)}", term.kind)
        named.append(Comparison("=", value, term, term.span))
        return value

    return visit.map_arguments(atom, replaced)


def _calls_in(term: Term) -> list[Call]:
    return [each for each in visit.subterms([term]) if isinstance(each, Call)]


def _names(literals: Sequence[BodyLiteral]) -> set[str]:
    return {variable.name for variable in visit.variables_in(literals)}


def results_of(literal: BodyLiteral) -> set[str]:
    """The variables that a literal could give values to."""
    inputs = variables(*literal.outer) if isinstance(literal, Aggregate) else set()
    inputs.update(*(variables(call) for call in visit.calls([literal])))
    return _names([literal]) - inputs if _binds(literal) else set()


def _binds(literal: BodyLiteral) -> bool:
    is_test = isinstance(literal, Comparison) and literal.operator != "="
    return not (is_test or isinstance(literal, Negation))


def _tied(body: Sequence[BodyLiteral], start: set[str]) -> set[str]:
    """The variables that atoms and equalities connect to the `start`, or to constants."""
    tied = bound_by([each for each in body if not isinstance(each, Atom)], start)
    groups = [_names([each]) for each in body if _binds(each)]
    while more := [group for group in groups if group & tied and not group <= tied]:
        tied = tied.union(*more)
    return tied
