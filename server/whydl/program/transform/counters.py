"""`autoinc()`, rewritten so that a rule instance finds the same number whenever it is joined.

    ticket(g, autoinc()) :- guest(g).

becomes a relation of draws, which the engine numbers, and a rule that looks its number up:

    draws(g, 0) :- guest(g).
    ticket(g, n) :- guest(g), n = min m : draws(g, m).

The lookup is an aggregate, so it adds no fact to a support, and counts as not monotone.
"""

from collections.abc import Iterator, Sequence
from itertools import count

from whydl.problems import Span
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Constant,
    Program,
    Range,
    Record,
    Relation,
    Rule,
    Term,
    Type,
    Variable,
    Wildcard,
)
from whydl.program.ir.variables import variable_kinds, variables
from whydl.program.ir.visit import calls, map_literal, subterms, terms_of


def is_autoinc(call: Call) -> bool:
    return call.functor == "autoinc" and not call.is_user


def with_counters(program: Program) -> tuple[Program, list[str]]:
    """The program without `autoinc()`, and its relations of draws in the order of evaluation."""
    rules = list(program.rules)
    relations = dict(program.relations)
    draws_of: dict[str, list[str]] = {}
    for number, rule in enumerate(program.rules):
        if any(map(is_autoinc, calls([rule.head, *rule.body]))):
            rules[number], added = _rewritten(rule, f"draws of rule {number}")
            for head in (each.head for each in added):
                relations[head.relation] = _declaration(head)
                draws_of.setdefault(rule.head.relation, []).append(head.relation)
            rules += added
    if not draws_of:
        return program, []
    order: list[str] = []
    strata: list[tuple[str, ...]] = []
    for stratum in program.strata:
        before = [draws for name in stratum for draws in draws_of.get(name, ())]
        order += before
        strata += [*((draws,) for draws in before), stratum]
    return program._replace(relations=relations, rules=tuple(rules), strata=tuple(strata)), order


def _rewritten(rule: Rule, name: str) -> tuple[Rule, list[Rule]]:
    """The rule with a lookup for each `autoinc()`, and the rules of the draws that it looks up."""
    drawn: dict[Variable, Span] = {}
    wildcards = count()

    def replaced(term: Term, names_wildcards: bool) -> Term:
        if isinstance(term, Wildcard) and names_wildcards:
            # Each match draws a number, so matches that differ only here must be told apart.
            return Variable(f"@match {next(wildcards)}", term.kind)
        if isinstance(term, Record):
            return term._replace(fields=tuple(replaced(t, names_wildcards) for t in term.fields))
        if not isinstance(term, Call):
            return term
        if is_autoinc(term):
            variable = Variable(f"@drawn {len(drawn)}", term.kind)
            drawn[variable] = term.span
            return variable
        return term._replace(arguments=tuple(replaced(t, False) for t in term.arguments))

    def literal(old: BodyLiteral) -> BodyLiteral:
        return map_literal(old, lambda term: replaced(term, isinstance(old, Atom)))

    head = rule.head._replace(arguments=tuple(replaced(t, False) for t in rule.head.arguments))
    body = [*map(literal, rule.body)]
    matched = _independent(body, {variable.name for variable in drawn})
    key = tuple(Variable(*pair) for pair in variable_kinds(matched).items())
    added = []
    for place, (variable, span) in enumerate(drawn.items()):
        number = Variable(f"@number {place}", variable.kind)
        lookup = Atom(f"{name}, {place}", (*key, number), span)
        unnumbered = lookup._replace(arguments=(*key, Constant(0, variable.kind)))
        added.append(Rule(unnumbered, tuple(matched), rule.span, origin="autoinc"))
        body.append(Aggregate("min", variable, number, (lookup,), key, (), span))
    return rule._replace(head=head, body=tuple(body)), added


def _independent(body: Sequence[BodyLiteral], drawn: set[str]) -> list[BodyLiteral]:
    """The literals that can be matched before any number is drawn."""
    unknown = set(drawn)
    while True:
        kept = [literal for literal in body if unknown.isdisjoint(variables(*terms_of(literal)))]
        dropped = [literal for literal in body if literal not in kept]
        lost = variable_kinds(dropped).keys() - unknown - set(_bound_by(kept))
        if not lost:
            return kept
        unknown |= lost


def _bound_by(literals: Sequence[BodyLiteral]) -> Iterator[str]:
    """The variables that these literals can give several values."""
    for literal in literals:
        if isinstance(literal, Atom):
            inside_calls = [t for t in subterms(literal.arguments) if isinstance(t, Call)]
            plain = {term.name for term in literal.arguments if isinstance(term, Variable)}
            yield from plain | (variables(*literal.arguments) - variables(*inside_calls))
        elif isinstance(literal, Aggregate):
            yield from variables(literal.result, *literal.witnesses)
        elif isinstance(literal, Range):
            yield literal.variable.name


def _declaration(head: Atom) -> Relation:
    types = tuple(Type(term.kind, term.kind) for term in head.arguments)
    return Relation(head.relation, tuple(map(str, range(len(types)))), types, head.span)
