"""Check one clause and lower it to rules, facts or a query."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import NamedTuple

from whydl.problems import Span, count
from whydl.problems.language import (
    AMBIGUOUS_SEMICOLON,
    BAD_SUBSUMPTION,
    MISPLACED_AUTOINC,
    SYNTAX,
    UNKNOWN_FUNCTOR,
    UNSAFE_VARIABLE,
    UNSUPPORTED,
    WRONG_ARITY,
)
from whydl.program.check.safety import solve_offsets, unsafe_variables
from whydl.program.check.subtypes import subtype_faults
from whydl.program.check.type_inference import Inference
from whydl.program.ir import core
from whydl.program.ir.visit import variables, variables_in
from whydl.program.lower.conjunction import Lowering
from whydl.program.lower.intervals_and_pools import expand_fact, is_shorthand
from whydl.program.resolve.aggregate_scopes import Scopes
from whydl.program.resolve.components import Scope
from whydl.program.resolve.constants import FLOAT_WORDS
from whydl.program.resolve.definitions import Definitions, HasColumns
from whydl.program.resolve.disjunctions import Literal, alternatives, too_many_rules
from whydl.program.resolve.doc_comments import parse_label
from whydl.program.resolve.unknown_names import unknown
from whydl.syntax import limits, tree
from whydl.syntax.lexer import tokenise
from whydl.syntax.source import Source
from whydl.syntax.tree import Fault, Statement

_MOST_UNSAFE = 10
_LONGEST_ADVICE = 200


class Lowered(NamedTuple):
    """A fact is a rule with no body, and a query is one whose head is of the relation "?".

    `counters` are the places of the clause's calls of `autoinc`. `mismatches` are the faults of
    subtypes, which count only where `Definitions.strict`.
    """

    rules: tuple[core.Rule, ...]
    faults: tuple[Fault, ...]
    counters: tuple[tree.CallSyntax, ...]
    mismatches: tuple[Fault, ...]


def lower_clause(
    statement: Statement,
    scope: Scope,
    relations: Mapping[str, HasColumns | None],
    definitions: Definitions,
    source: Source,
) -> Lowered:
    """`relations` has each name that the clause uses. The caller reports those that are None."""
    lowering = _ClauseLowering(statement, scope, relations, definitions, source)
    rules: tuple[core.Rule, ...] = ()
    try:
        lowering.check_parts()
        if not any(fault.code is UNSUPPORTED for fault in lowering.faults):
            rules = tuple(lowering.rules())
    except Fault as fault:
        lowering.faults.append(fault.with_traceback(None))
    distinct = {(fault.start, fault.message): fault for fault in lowering.faults}
    return Lowered(
        rules, tuple(distinct.values()), tuple(lowering.counters), tuple(lowering.mismatches)
    )


class _ClauseLowering:
    """The work on one clause in one scope."""

    def __init__(
        self,
        statement: Statement,
        scope: Scope,
        relations: Mapping[str, HasColumns | None],
        definitions: Definitions,
        source: Source,
    ) -> None:
        assert isinstance(statement.node, tree.Clause)
        self.clause, self.doc, self.base = statement.node, statement.doc, statement.base
        self.scope = scope
        self.relations = relations
        self.definitions = definitions
        self.source = source
        self.whole = self.span(self.clause)
        self.faults: list[Fault] = []
        self.counters: list[tree.CallSyntax] = []
        self.mismatches: list[Fault] = []
        self.has_aggregate = self.has_user_call = False
        # Whether every name is known and rightly used. If not, it is checked but gives no rules.
        self.sound = None not in relations.values()

    def span(self, part: tree.Part) -> Span:
        return self.source.span_of(self.base, part)

    def check_parts(self) -> None:
        clause, faults, functors = self.clause, self.faults, self.definitions.functors
        for part in tree.walk(clause):
            if type(part) is tree.VariableSyntax:
                continue
            if type(part) is tree.AtomSyntax:
                relation = self.relations[part.name.text]
                if relation is not None and len(relation.types) != len(part.arguments):
                    faults.append(_arity_fault(part, relation))
            elif type(part) is tree.AggregateSyntax:
                self.has_aggregate = True
            elif type(part) is tree.Refused:
                faults.append(Fault(UNSUPPORTED, part.start, part.end, part.message))
            elif type(part) is tree.UserCall:
                self.has_user_call = True
                self.sound &= functors.get(part.name.text) is not None
                if part.name.text not in functors and not self.definitions.quiet:
                    faults.append(unknown(UNKNOWN_FUNCTOR, "functor", part.name, functors))
            elif type(part) is tree.CallSyntax and part.functor == "autoinc":
                self.counters.append(part)
                if clause.body is None or not clause.heads or clause.is_subsumption:
                    message = "autoinc draws a number for a rule instance, so it needs a plain rule"
                    faults.append(Fault(MISPLACED_AUTOINC, part.start, part.end, message))
        if clause.is_subsumption:
            assert isinstance(clause.body, tree.Junction)
            faults += self._compared_relations(clause.heads[0], clause.body.parts[0])
        self.sound &= not faults

    def _compared_relations(
        self, dominated: tree.AtomSyntax, other: tree.Formula
    ) -> Iterator[Fault]:
        assert isinstance(other, tree.AtomSyntax)
        left, right = self.relations[dominated.name.text], self.relations[other.name.text]
        if left and right and left.name != right.name:
            message = f"a subsumption compares facts of one relation, so this must be {left.name}"
            yield Fault(BAD_SUBSUMPTION, other.name.start, other.name.end, message)
        elif left and not left.columns:
            message = f"{left.name} has no columns, so it has no two facts to compare"
            yield Fault(BAD_SUBSUMPTION, dominated.start, dominated.end, message)

    def rules(self) -> Iterator[core.Rule]:
        clause, definitions = self.clause, self.definitions
        is_plain_fact = clause.body is None and definitions.types is None and self.sound
        if is_plain_fact and is_shorthand(clause.heads[0]):
            facts = expand_fact(clause.heads[0], definitions.constants, self.span(clause.heads[0]))
            yield from (core.Rule(fact, (), self.whole) for fact in facts)
            return
        whole = clause.body
        if definitions.types is None and isinstance(whole, tree.Junction) and whole.operator == ";":
            self._check_semicolons(whole)
            whole = whole._replace(operator=",")
        bodies = [[]] if whole is None else alternatives(whole)
        if len(bodies) * len(clause.heads) > limits.RULES_PER_CLAUSE:
            raise too_many_rules(clause.start, clause.end)
        if not clause.heads and len(bodies) > 1 and not clause.is_constraint:
            message = "a query cannot have alternatives; ask for each, or write a rule"
            raise Fault(UNSUPPORTED, clause.start, clause.end, message)
        for head, body in product(clause.heads or (None,), bodies):
            if rule := self._rule(head, body, definitions.float_words):
                yield rule

    def _check_semicolons(self, body: tree.Junction) -> None:
        """`;` is clingo's `and`. It may be Prolog's `or` only if each side would be a safe rule."""
        before = len(self.faults)
        for part in body.parts:
            self._rule(self.clause.heads[0], alternatives(part)[0], False)
        is_unsafe = any(fault.code is UNSAFE_VARIABLE for fault in self.faults[before:])
        del self.faults[before:]
        if is_unsafe:
            return
        head, *parts = (
            " ".join(self.source.text[self.base + part.start : self.base + part.end].split())
            for part in (self.clause.heads[0], *body.parts)
        )
        both, either = ", ".join(parts), " ".join(f"{head} :- {part}." for part in parts)
        if len(either) > _LONGEST_ADVICE or not either.isprintable():
            ways = "a comma for `and`, or a rule for each side for `or`"
        else:
            ways = f"`{head} :- {both}.` for `and`, or `{either}` for `or`"
        is_clingo = self.whole.file.endswith((".lp", ".asp"))
        reading = "is read as clingo's `and`, but is" if is_clingo else "means `and` in clingo and"
        code, gap = AMBIGUOUS_SEMICOLON if is_clingo else SYNTAX, body.parts[0].end
        at = max(gap, self.source.text.find(";", self.base + gap) - self.base)
        self.faults.append(Fault(code, at, at + 1, f"; {reading} `or` in Prolog; write {ways}"))

    def _rule(
        self, head: tree.AtomSyntax | None, written: list[Literal], float_words: bool
    ) -> core.Rule | None:
        """One head with one alternative of the body."""
        definitions, is_subsumption = self.definitions, self.clause.is_subsumption
        # A subsumption's first atom binds its variables, as any atom of a body does.
        body = [head, *written] if head and is_subsumption else written.copy()
        lowering = self._typed(None if is_subsumption else head, body, float_words)
        if lowering is None:
            return None
        atom, literals = lowering.subsumption(body) if is_subsumption else lowering.rule(head, body)
        self.faults += lowering.warnings
        if self.clause.shown:
            atom = core.Atom("?", (lowering.seen[tree.SHOWN][0],), self.whole)
        atom = atom or core.Atom("?", _named_variables(literals, lowering), self.whole)
        is_inline = atom.relation in definitions.inline and not is_subsumption
        given = [each.name for each in variables(atom.arguments)] if is_inline else []
        unsafe = unsafe_variables(atom.arguments, literals, given)
        if unsafe and definitions.types is None:
            literals = solve_offsets(literals, unsafe)
            unsafe = unsafe_variables(atom.arguments, literals, [])
        elif not float_words and not FLOAT_WORDS.keys().isdisjoint(unsafe):
            return self._rule(head, written, True)
        if unsafe:
            self.faults += _unsafe_faults(unsafe, lowering, self.clause, body)
        if unsafe or not self.sound:
            return None
        if head or len(literals) > 1 or type(literals[0]) is not core.Atom:
            literals = lowering.with_float_tests(literals, given, is_subsumption)
        label = None
        if self.doc and head and self.clause.body is not None:
            shared = _named_variables([atom, *literals], lowering)
            places = {variable.name: variable for variable in shared}
            label = parse_label(self.doc, places, "a variable of this rule", self.faults)
        return core.Rule(atom, literals, self.whole, label, "written" if head else "query")

    def _typed(
        self, head: tree.AtomSyntax | None, body: list[Literal], float_words: bool
    ) -> Lowering | None:
        """Find the scopes and the kinds of the variables. None if the kinds disagree."""
        definitions, relations, types = self.definitions, self.relations, self.definitions.types
        bindings = {}
        if self.has_aggregate and types is not None:
            scopes = Scopes(head.arguments if head else (), body)
            bindings = scopes.bindings
            self.faults += scopes.faults
        inference = None
        if types is not None:
            inference = Inference(types, definitions.functors, self.scope, relations, bindings)
            inference.float_words = float_words
            inference.rule(head, body)
            if inference.faults:
                self.faults += inference.faults
                return None
            if self.clause.heads and self.sound and types.bases:
                parts = (
                    tree.walk(*filter(None, [head]), *body, into_aggregates=False)
                    if self.has_user_call
                    else ()
                )
                calls = [part for part in parts if type(part) is tree.UserCall]
                self.mismatches += subtype_faults(
                    head, body, calls, relations, definitions.functors, types
                )
        return Lowering(relations, bindings, inference, definitions.constants, self.span)


def _arity_fault(atom: tree.AtomSyntax, relation: HasColumns) -> Fault:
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
    shared = set(variables_in(literals))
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
        aggregates = [part for part in tree.walk(clause) if isinstance(part, tree.AggregateSyntax)]
        if clause.body is None and not aggregates:
            fix = f'"{name}"'
            message = f"{name} is a variable, and a fact can have none; for a symbol write {fix}"
        elif any(
            isinstance(part, tree.VariableSyntax) and part.name == name
            for aggregate in aggregates
            if aggregate.function not in ("min", "max") or aggregate.keys is not None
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
            uses = [
                p for p in tree.walk(clause) if type(p) is tree.VariableSyntax and p.name == name
            ]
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
    if tokens[0].kind in ("?-", ":-"):
        del tokens[0]
    if tokens[-1].kind in (".", "?"):
        del tokens[-1]
    ends = [tokens[0].start, *(token.end for token in tokens)]
    return "".join(" " * (t.start > end) + t.text for t, end in zip(tokens, ends, strict=False))
