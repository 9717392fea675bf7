"""Check one clause and lower it to rules, facts or a query."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import NamedTuple

from whydl.problems import Span
from whydl.problems.language import (
    UNSAFE_VARIABLE,
    UNSUPPORTED,
    WRONG_ARITY,
)
from whydl.program.check.safety import solve_offsets, unsafe_variables
from whydl.program.check.subtypes import subtype_faults
from whydl.program.check.type_inference import Inference, Signature
from whydl.program.ir import core
from whydl.program.ir.visit import terms_of, variables
from whydl.program.lower.conjunction import Lowering
from whydl.program.lower.intervals_and_pools import expand_fact, is_shorthand
from whydl.program.resolve.aggregate_scopes import Scopes
from whydl.program.resolve.components import Scope
from whydl.program.resolve.definitions import Definitions
from whydl.program.resolve.disjunctions import Literal, alternatives, too_many_rules
from whydl.program.resolve.doc_comments import parse_label
from whydl.program.resolve.unknown_names import count
from whydl.syntax import limits, tree
from whydl.syntax.lexer import tokenise
from whydl.syntax.source import Source
from whydl.syntax.tree import Fault, Statement

_MOST_UNSAFE = 10


class Lowered(NamedTuple):
    """A fact is a rule with no body, and a query is one whose head is of the relation "?"."""

    rules: tuple[core.Rule, ...]
    faults: tuple[Fault, ...]


def lower_clause(
    statement: Statement,
    scope: Scope,
    relations: Mapping[str, Signature | None],
    definitions: Definitions,
    source: Source,
) -> Lowered:
    """`relations` has each name that the clause uses. The caller reports those that are None."""
    clause, doc, base = statement
    assert isinstance(clause, tree.Clause)

    def span(part: tree.Part) -> Span:
        return source.span(base + part.start, base + part.end)

    faults: list[Fault] = []
    has_aggregate = False
    for part in tree.walk(clause):
        if type(part) is tree.Atom:
            relation = relations[part.name.text]
            if relation is not None and len(relation.types) != len(part.arguments):
                faults.append(_arity_fault(part, relation))
        elif type(part) is tree.Aggregate:
            has_aggregate = True
        elif type(part) is tree.Refused:
            faults.append(Fault(UNSUPPORTED, part.start, part.end, part.message))
    if any(fault.code is UNSUPPORTED for fault in faults):
        return Lowered((), tuple(faults))
    sound = not faults and None not in relations.values()

    rules: list[core.Rule] = []
    whole = span(clause)
    try:
        if (
            clause.body is None
            and definitions.types is None
            and sound
            and is_shorthand(clause.heads[0])
        ):
            facts = expand_fact(clause.heads[0], definitions.constants, span(clause.heads[0]))
            return Lowered(tuple(core.Rule(fact, (), whole) for fact in facts), ())
        bodies = [[]] if clause.body is None else alternatives(clause.body)
        if len(bodies) * len(clause.heads) > limits.RULES_PER_CLAUSE:
            raise too_many_rules(clause.start, clause.end)
        if not clause.heads and len(bodies) > 1:
            message = "a query cannot have alternatives; ask for each, or write a rule"
            raise Fault(UNSUPPORTED, clause.start, clause.end, message)
        for head, shared_body in product(clause.heads or (None,), bodies):
            body = shared_body.copy()
            bindings = {}
            if has_aggregate:
                scopes = Scopes(head.arguments if head else (), body)
                bindings = scopes.bindings
                faults += scopes.faults
            inference = None
            if definitions.types is not None:
                inference = Inference(definitions.types, scope, relations, bindings)
                inference.rule(head, body)
                if inference.faults:
                    faults += inference.faults
                    continue
                if head and sound and definitions.strict and definitions.types.bases:
                    faults += subtype_faults(head, body, relations, definitions.types)
            lowering = Lowering(relations, bindings, inference, definitions.constants, span)
            lowering.float_words = definitions.float_words
            atom, literals = lowering.rule(head, body)
            if atom is None:
                atom = core.Atom("?", _named_variables(literals, lowering), whole)
            given = variables(atom.arguments) if atom.relation in definitions.inline else []
            unsafe = unsafe_variables(atom.arguments, literals, [each.name for each in given])
            if unsafe and inference is None:
                literals = solve_offsets(literals, unsafe)
                unsafe = unsafe_variables(atom.arguments, literals, [])
            if unsafe:
                faults += _unsafe_faults(unsafe, lowering, clause, body)
            elif sound:
                label = None
                if doc and head and clause.body is not None:
                    shared = _named_variables([atom, *literals], lowering)
                    places = {variable.name: variable for variable in shared}
                    label = parse_label(doc, places, "a variable of this rule", faults)
                rules.append(
                    core.Rule(atom, literals, whole, label, "written" if head else "query")
                )
    except Fault as fault:
        faults.append(fault.with_traceback(None))
    distinct = {(fault.start, fault.message): fault for fault in faults}
    return Lowered(tuple(rules), tuple(distinct.values()))


def _arity_fault(atom: tree.Atom, relation: Signature) -> Fault:
    named = relation.columns and not relation.columns[0].startswith("#")
    columns = f" ({', '.join(relation.columns)})" if named else ""
    message = (
        f"{relation.name} has {count(len(relation.types), 'column')}{columns}, "
        f"but this atom has {len(atom.arguments)}"
    )
    return Fault(WRONG_ARITY, atom.start, atom.end, message)


def _named_variables(
    literals: Collection[core.BodyLiteral], lowering: Lowering
) -> tuple[core.Variable, ...]:
    """The user's variables outside aggregates, in the order in which they are written."""
    shared = set(variables(term for literal in literals for term in terms_of(literal)))
    in_order = sorted(lowering.seen.values(), key=lambda entry: entry[1].start)
    return tuple(variable for variable, _ in in_order if variable in shared)


def _unsafe_faults(
    unsafe: list[str], lowering: Lowering, clause: tree.Clause, body: list[Literal]
) -> Iterator[Fault]:
    named = [lowering.seen[name][1] for name in unsafe if name in lowering.seen]
    if not named:
        message = "a variable or _ gets no value here: no positive atom or equality gives it one"
        yield Fault(UNSAFE_VARIABLE, clause.start, clause.end, message)
    for node in named[:_MOST_UNSAFE]:
        name, fix = node.name, None
        aggregates = [part for part in tree.walk(clause) if isinstance(part, tree.Aggregate)]
        if clause.body is None and not aggregates:
            fix = f'"{name}"'
            message = f"{name} is a variable, and a fact can have none; for a symbol write {fix}"
        elif any(
            isinstance(part, tree.Variable) and part.name == name
            for aggregate in aggregates
            if aggregate.function not in ("min", "max")
            for part in tree.walk(aggregate)
        ):
            message = (
                f"{name} is unsafe: bind it with a positive atom, "
                "which must stand outside the aggregate if the variable is used there"
            )
        else:
            message = f"{name} is unsafe: no positive atom of the body binds it, and no equality"
            negated = [
                part for literal in body if type(literal) is tree.Not for part in tree.walk(literal)
            ]
            uses = [p for p in tree.walk(clause) if type(p) is tree.Variable and p.name == name]
            if len(uses) == 1 and any(part is node for part in negated):
                message, fix = f"{message}; write _ to mean any value", "_"
        yield Fault(UNSAFE_VARIABLE, node.start, node.end, message, fix)


def as_query(rule: core.Rule, text: str) -> core.Query:
    """The query whose implicit rule this is. `text` is how its body is written."""
    if len(rule.body) == 1 and isinstance(rule.body[0], core.Atom):
        return core.Query(text, rule.body[0], None, rule.span)
    return core.Query(text, rule.head, rule, rule.span)


def query_text(statement: Statement, source: Source) -> str:
    clause, _, base = statement
    assert isinstance(clause, tree.Clause) and clause.body is not None
    tokens, _ = tokenise(source.text, source.dialect, base + clause.start, base + clause.end)
    if tokens[0].kind == "?-":
        del tokens[0]
    if tokens[-1].kind in (".", "?"):
        del tokens[-1]
    ends = [tokens[0].start, *(token.end for token in tokens)]
    return "".join(" " * (t.start > end) + t.text for t, end in zip(tokens, ends, strict=False))
