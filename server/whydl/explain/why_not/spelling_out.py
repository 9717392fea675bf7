"""A rule in the form in which its failures read best."""

from itertools import count

from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Range,
    Record,
    Rule,
    Term,
    Variable,
    Wildcard,
)
from whydl.program.ir.variables import variables
from whydl.program.ir.visit import map_literal, substitute, terms_of


def is_equality(literal: BodyLiteral) -> bool:
    return isinstance(literal, Comparison) and literal.operator == "="


def spelt_out(rule: Rule) -> Rule:
    """An equivalent rule with the same atoms, in the same order."""
    return _with_computed_head(_with_records_in_place(_with_named_wildcards(rule)))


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
