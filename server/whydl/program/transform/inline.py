"""Substitute the `inline` relations that cannot be evaluated on their own into their callers.

Soufflé lets such a relation leave its variables to be bound by whoever uses it, as in
`even(x) :- x % 2 = 0.` Any other `inline` relation stays as it is, so that proofs show it.
"""

from collections.abc import Collection, Hashable, Iterable, Mapping
from itertools import product
from math import prod
from typing import NamedTuple, TypeAlias

from whydl.base.graphs import reachable, strongly_connected
from whydl.problems import Problem, Span, WhydlError
from whydl.problems.language import PROGRAM_LIMIT, UNSAFE_VARIABLE
from whydl.program.check.safety import unsafe_variables
from whydl.program.ir import visit
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Constant,
    Negation,
    Record,
    Relation,
    Rule,
    Term,
    Variable,
    Wildcard,
)
from whydl.program.ir.dependencies import dependency_graph
from whydl.program.ir.visit import atoms, map_literal, substitute, subterms, terms_of, variables
from whydl.program.resolve.disjunctions import OPPOSITE
from whydl.syntax import limits

Body = list[BodyLiteral]

# A negation that would make more rules than this is counted instead.
_MOST_OPPOSITES = 16


class Inlined(NamedTuple):
    """The new rules, the relations that are gone, and the refusals that each caller takes over."""

    rules: list[Rule]
    subsumptions: list[Rule]
    gone: set[str]
    refusals: dict[str, list[Problem]]


class Expansion(NamedTuple):
    """What one rule becomes, its first unsafe variable, and how many literals that made."""

    rules: list[Rule]
    unsafe: str | None
    size: int
    # Keeps alive the objects whose `id`s are its key.
    sources: object


# By the identity of a rule and of the rules that it calls.
Expansions: TypeAlias = dict[Hashable, Expansion]


def inline_unsafe(
    rules: list[Rule],
    facts: list[Atom],
    relations: Mapping[str, Relation],
    inline: Collection[str],
    subsumptions: list[Rule],
    problems: list[Problem],
    seen: Expansions,
) -> Inlined:
    """`rules` must include the facts that have variables.

    `seen` has the last call's expansions, and gets this one's.
    """
    by_head: dict[str, list[Rule]] = {name: [] for name in relations if name in inline}
    for rule in [*rules, *(Rule(fact, (), fact.span) for fact in facts if fact.relation in inline)]:
        if rule.head.relation in inline:
            by_head[rule.head.relation].append(rule)
    graph = dependency_graph(by_head, [rule for own in by_head.values() for rule in own])
    inner = {name: [other for other in graph[name] if other in by_head] for name in by_head}
    inliner = _Inliner(problems, seen)
    subsumed = {rule.head.relation for rule in subsumptions}
    for group in strongly_connected(inner):
        for name in group:
            expanded = [inliner.expand(rule) for rule in by_head[name]]
            relation = relations[name]
            stored = relation.inputs or relation.outputs or relation.printsize or relation.eqrel
            stored = stored or bool(relation.choices) or name in subsumed
            recursive = len(group) > 1 or name in inner[name]
            if not stored and not recursive and any(each.unsafe for each in expanded):
                inliner.definitions[name] = [new for each in expanded for new in each.rules]
    result, uses = [], dependency_graph((), rules)
    for rule in rules:
        head = rule.head.relation
        if head not in inline and inliner.definitions.keys().isdisjoint(uses[head]):
            # Lowering has found it safe, and it stays as it is.
            result.append(rule)
        elif head not in inliner.definitions:
            result += inliner.safe_rules(rule, head in inline)
    subsuming = [new for rule in subsumptions for new in inliner.safe_rules(rule, False)]
    gone = set(inliner.definitions)
    refusals = _passed_on([*rules, *subsumptions], relations, gone)
    return Inlined(result, subsuming, gone, refusals)


def _passed_on(
    rules: list[Rule], relations: Mapping[str, Relation], gone: set[str]
) -> dict[str, list[Problem]]:
    if not any(relations[name].refusals for name in gone):
        return {}
    graph = dependency_graph(relations, rules)

    def callees(name: str) -> list[str]:
        return [other for other in graph[name] if other in gone]

    return {
        name: [
            each
            for other in reachable(callees(name), callees)
            for each in relations[other].refusals
        ]
        for name in relations
    }


class _Inliner:
    def __init__(self, problems: list[Problem], seen: Expansions) -> None:
        self.problems = problems
        self.definitions: dict[str, list[Rule]] = {}
        self._earlier, self._seen = seen.copy(), seen
        seen.clear()
        self._made = 0
        self._room = 100 * limits.RULES_PER_CLAUSE

    def expand(self, rule: Rule) -> Expansion:
        called = [self.definitions.get(atom.relation) for atom, _ in atoms(rule.body)]
        key = (id(rule), *(None if own is None else tuple(map(id, own)) for own in called))
        known = self._earlier.get(key)
        if known is not None and known.size <= self._room:
            self._room -= known.size
        else:
            try:
                known = self._expansion(rule, called)
            except WhydlError as error:
                self.problems += error.problems
                return Expansion([], None, 0, ())
        self._seen[key] = known
        return known

    def _expansion(self, rule: Rule, called: list[list[Rule] | None]) -> Expansion:
        rules, room, self._made = [rule], self._room, 0
        if any(own is not None for own in called):
            bodies = [body or [_true(rule.span)] for body in self._body(rule.body, rule.span)]
            rules = [rule._replace(body=tuple(body), origin="inline") for body in bodies]
        unsafe = (name for new in rules for name in unsafe_variables(new.head.arguments, new.body))
        return Expansion(rules, next(unsafe, None), room - self._room, (rule, called))

    def safe_rules(self, rule: Rule, may_be_unsafe: bool) -> list[Rule]:
        if not may_be_unsafe and not self._calls(rule.body):
            return [rule]
        rules, unsafe, _, _ = self.expand(rule)
        if unsafe is None:
            return rules
        why = (
            "no positive atom binds it, here or in the inline relations that this rule uses"
            if rules[0] is not rule
            else "an inline relation may leave it to its callers only if it is not "
            "recursive, input or output"
        )
        name = Variable(unsafe, "any").stem
        self.problems.append(UNSAFE_VARIABLE.at(rule.span, f"{name} is unsafe: {why}"))
        return []

    def _body(self, body: Iterable[BodyLiteral], span: Span) -> list[Body]:
        return self._product([self._literal(literal) for literal in body], span)

    def _product(self, choices: list[list[Body]], span: Span) -> list[Body]:
        size = prod(map(len, choices))
        if size <= limits.RULES_PER_CLAUSE:
            self._room -= size * sum(max(map(len, choice), default=0) for choice in choices)
        if size > limits.RULES_PER_CLAUSE or self._room < 0:
            message = (
                f"inlining makes more than {limits.RULES_PER_CLAUSE:,} rules of this one, or "
                f"{100 * limits.RULES_PER_CLAUSE:,} literals in all, which is the limit"
            )
            raise WhydlError(PROGRAM_LIMIT.at(span, message))
        return [[literal for part in parts for literal in part] for parts in product(*choices)]

    def _literal(self, literal: BodyLiteral) -> list[Body]:
        """The conjunctions of which one must hold for the literal to hold."""
        if isinstance(literal, Atom) and literal.relation in self.definitions:
            bodies = [self._call(literal, rule) for rule in self.definitions[literal.relation]]
            return [body for body in bodies if body is not None]
        if isinstance(literal, Negation) and literal.atom.relation in self.definitions:
            calls = self._literal(literal.atom)
            opposites = [self._opposite(call, literal) for call in calls]
            if prod(map(len, opposites)) > _MOST_OPPOSITES:
                return [self._counted(calls, literal, "=")]
            return self._product(opposites, literal.span)
        if isinstance(literal, Aggregate) and self._calls(literal.body):
            return [[self._aggregate(literal)]]
        return [[literal]]

    def _calls(self, body: Iterable[BodyLiteral]) -> bool:
        return any(atom.relation in self.definitions for atom, _ in atoms(body))

    def _aggregate(self, aggregate: Aggregate) -> Aggregate:
        body, distinct = list(aggregate.body), aggregate.distinct
        if distinct is None and aggregate.function not in ("min", "max"):
            # The callee's own variables must not multiply the matches, but wildcards must.
            body = [self._named(each) if isinstance(each, Atom) else each for each in body]
            used = visit.variables_in(body)
            distinct = tuple(each for each in dict.fromkeys(used) if each not in aggregate.outer)
        inner: Body = []
        for literal in body:
            choices = self._literal(literal)
            inner += choices[0] if len(choices) == 1 else self._counted(choices, literal, ">")
        return aggregate._replace(body=tuple(inner or [_true(aggregate.span)]), distinct=distinct)

    def _counted(self, choices: list[Body], literal: BodyLiteral, operator: str) -> Body:
        """Say that some of the conjunctions hold, or none, by comparing their counts with 0."""
        span, zero = literal.span, Constant(0, "number")
        outer = tuple(dict.fromkeys(variables(terms_of(literal))))
        counts = [self._fresh(Variable("count", "number")) for _ in choices]
        body: Body = [
            Aggregate("count", count, None, tuple(choice or [_true(span)]), outer, (), span)
            for count, choice in zip(counts, choices, strict=True)
        ]
        most: Term = counts[0] if counts else zero
        if len(counts) > 1:
            most = Call("max", tuple(counts), "number", span)
        return [*body, Comparison(operator, most, zero, span)]

    def _named(self, atom: Atom) -> Atom:
        return visit.without_wildcards(atom, lambda kind: self._fresh(Variable("_", kind)))

    def _fresh(self, variable: Variable) -> Variable:
        self._made += 1
        return variable.copy(self._made)

    def _call(self, atom: Atom, rule: Rule) -> Body | None:
        """The rule's body, tied to the atom by its variables. None if the head cannot match."""
        values: dict[Variable, Term] = {}
        pending = list(zip(rule.head.arguments, atom.arguments, strict=True))[::-1]
        equal: list[tuple[Term, Term]] = []
        # An aggregate or a range has places where nothing but a variable can stand.
        plain = all(isinstance(each, Atom | Negation | Comparison) for each in rule.body)
        while pending:
            formal, actual = pending.pop()
            if isinstance(actual, Wildcard):
                continue
            whole = not any(isinstance(term, Wildcard) for term in subterms([actual]))
            fits = isinstance(actual, Variable) or (plain and whole and _is_value(actual))
            if isinstance(formal, Variable) and formal not in values and fits:
                values[formal] = actual
            elif isinstance(formal, Record) and isinstance(actual, Record):
                if formal.branch != actual.branch:
                    return None
                pending += list(zip(formal.fields, actual.fields, strict=True))[::-1]
            else:
                equal.append((formal, actual))

        def value(variable: Variable) -> Term:
            if variable not in values:
                values[variable] = self._fresh(variable)
            return values[variable]

        def own(term: Term) -> Term:
            return substitute(term, value)

        body: Body = [Comparison("=", actual, own(formal), atom.span) for formal, actual in equal]
        return body + [map_literal(literal, own) for literal in rule.body]

    def _opposite(self, call: Body, negation: Negation) -> list[Body]:
        """The conjunctions of which one holds where the call does not."""
        known = set(variables(negation.atom.arguments))
        pending = list(call)
        # Equalities and aggregates that only give a value to a variable of the call hold anyway.
        definitions: Body = []
        while found := [each for each in pending if _defines(each, known)]:
            definitions.append(found[0])
            pending.remove(found[0])
            known.update(variables(terms_of(found[0])))
        uses = visit.variables_in(pending)
        lone = {variable for variable in uses if uses.count(variable) == 1} - known

        def blank(term: Term) -> Term:
            return Wildcard(term.kind) if isinstance(term, Variable) and term in lone else term

        choices: list[Body] = []
        for literal in pending:
            if isinstance(literal, Atom):
                literal = visit.map_arguments(literal, blank)
            parts = list(subterms(terms_of(literal)))
            free = any(isinstance(part, Variable) and part not in known for part in parts)
            if isinstance(literal, Atom) and not free:
                choices.append([Negation(literal, literal.span)])
            elif isinstance(literal, Negation) and not free:
                choices.append([literal.atom])
            elif isinstance(literal, Comparison) and not free and Wildcard not in map(type, parts):
                choices.append([Comparison(OPPOSITE[literal.operator], *literal[1:4])])
            elif isinstance(literal, Aggregate) and not free and not literal.witnesses:
                result = self._fresh(literal.result)
                differs = Comparison("!=", literal.result, result, literal.span)
                choices.append([literal._replace(result=result), differs])
            else:
                return [self._counted([call], negation, "=")]
        return [definitions + choice for choice in choices]


def _is_value(term: Term) -> bool:
    """Whether putting the term in a variable's place leaves all that the variable could bind."""
    return all(isinstance(part, Variable | Constant | Record) for part in subterms([term]))


def _defines(literal: BodyLiteral, known: set[Variable]) -> bool:
    if isinstance(literal, Aggregate):
        total = literal.function in ("count", "sum")
        return total and literal.result not in known and known.issuperset(literal.outer)
    # An equality by value defines nothing: zero equals two floats, and NaN equals none.
    if not visit.is_equality(literal) or literal.by_value:
        return False
    return any(
        isinstance(name, Variable)
        and name not in known
        and all(
            part in known for part in subterms([value]) if isinstance(part, Variable | Wildcard)
        )
        for name, value in ((literal.left, literal.right), (literal.right, literal.left))
    )


def _true(span: Span) -> Comparison:
    zero = Constant(0, "number")
    return Comparison("=", zero, zero, span)
