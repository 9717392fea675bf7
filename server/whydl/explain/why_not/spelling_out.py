"""A rule in the form in which its failures read best."""

from collections import Counter
from collections.abc import Mapping
from itertools import count
from typing import NamedTuple

from whydl.explain.why_not.concatenation import concatenation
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
from whydl.program.ir.variables import WILDCARD, variables
from whydl.program.ir.visit import calls, map_literal, substitute, terms_of


class Body(NamedTuple):
    """A rule, prepared for matching one literal at a time. Everything is by place in `literals`.

    Those are the literals of `rule`, with a variable for each functor in an atom, and then the
    equalities that define these variables. `owners` has the atom that each of those came from.
    """

    rule: Rule
    head: Atom
    literals: tuple[BodyLiteral, ...]
    atoms: Mapping[int, Atom]
    negated: Mapping[int, Atom]
    conditions: tuple[int, ...]
    # The conditions that read no relation.
    comparisons: tuple[int, ...]
    owners: Mapping[int, int]
    # The variables of each literal, and those of them that also stand elsewhere.
    names: tuple[set[str], ...]
    shared: tuple[set[str], ...]
    # The conditions that wait for the atoms, so as to test real rows, or to come after guards.
    late: frozenset[int]
    # For each equality with a `cat`: its other side, and the parts.
    concatenations: Mapping[int, tuple[Term, list[Term]]]


def prepared(written: Rule) -> Body:
    rule = _with_computed_head(_with_records_in_place(_with_named_wildcards(written)))
    literals, owners = list(rule.body), {}

    def plain(term: Term, owner: int) -> Term:
        if isinstance(term, Record):
            return term._replace(fields=tuple(plain(field, owner) for field in term.fields))
        if not isinstance(term, Call):
            return term
        variable = Variable(f"@functor {len(literals)}", term.kind)
        owners[len(literals)] = owner
        literals.append(Comparison("=", variable, term, term.span))
        return variable

    def flat(atom: Atom, place: int) -> Atom:
        return atom._replace(arguments=tuple(plain(term, place) for term in atom.arguments))

    head = flat(rule.head, -1)
    atoms = {at: flat(each, at) for at, each in enumerate(rule.body) if isinstance(each, Atom)}
    literals = [atoms.get(at, literal) for at, literal in enumerate(literals)]
    names = tuple(variables(*terms_of(literal)) - {WILDCARD} for literal in literals)
    uses = Counter(name for each in (*names, variables(*head.arguments)) for name in each)
    return Body(
        rule,
        head,
        tuple(literals),
        atoms,
        {at: each.atom for at, each in enumerate(literals) if isinstance(each, Negation)},
        tuple(at for at in range(len(literals)) if at not in atoms),
        tuple(at for at, each in enumerate(literals) if isinstance(each, Comparison | Range)),
        owners,
        names,
        tuple({name for name in each if uses[name] > 1} for each in names),
        frozenset(at for at, literal in enumerate(literals) if _is_late(literal)),
        {at: found for at, each in enumerate(literals) if (found := concatenation(each))},
    )


def _is_late(literal: BodyLiteral) -> bool:
    return isinstance(literal, Aggregate | Range) or any(call.is_user for call in calls([literal]))


def is_equality(literal: BodyLiteral) -> bool:
    return isinstance(literal, Comparison) and literal.operator == "="


def _with_named_wildcards(rule: Rule) -> Rule:
    """A fact that is to be added needs a value where the rule has `_`."""
    numbers = count()

    def named(term: Term) -> Term:
        if isinstance(term, Record):
            return term._replace(fields=tuple(map(named, term.fields)))
        return Variable(f"@any {next(numbers)}", term.kind) if isinstance(term, Wildcard) else term

    body = (
        map_literal(literal, named, lambda span: span)
        if isinstance(literal, Atom) or is_equality(literal)
        else literal
        for literal in rule.body
    )
    return rule._replace(body=tuple(body))


def _with_records_in_place(rule: Rule) -> Rule:
    """For `a(e), e = $Add(l, r)`, what is missing is `a($Add(l, r))`, and not any `a(e)`."""
    generators = [literal for literal in rule.body if isinstance(literal, Aggregate | Range)]
    fixed = variables(*(term for literal in generators for term in terms_of(literal)))
    for place, literal in enumerate(rule.body):
        if not isinstance(literal, Comparison) or literal.operator != "=":
            continue
        for name, record in ((literal.left, literal.right), (literal.right, literal.left)):
            if not (isinstance(name, Variable) and isinstance(record, Record)):
                continue
            if name.name not in fixed | variables(record):
                others = rule._replace(body=rule.body[:place] + rule.body[place + 1 :])
                return _with_records_in_place(_replaced(others, name, record))
    return rule


def _replaced(rule: Rule, variable: Variable, value: Term) -> Rule:
    def replace(term: Term) -> Term:
        return substitute(term, lambda other: value if other == variable else other)

    head = rule.head._replace(arguments=tuple(map(replace, rule.head.arguments)))
    body = tuple(map_literal(literal, replace, lambda span: span) for literal in rule.body)
    return rule._replace(head=head, body=body)


def _with_computed_head(rule: Rule) -> Rule:
    """A functor in the head can give another value than the one wanted, so it is an equality."""
    arguments, body = list(rule.head.arguments), list(rule.body)
    for position, term in enumerate(rule.head.arguments):
        if isinstance(term, Call):
            arguments[position] = Variable(f"@result {position}", term.kind)
            body.append(Comparison("=", arguments[position], term, term.span))
    return rule._replace(head=rule.head._replace(arguments=tuple(arguments)), body=tuple(body))
