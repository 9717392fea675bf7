"""The values of a rule instance's variables, and its conditions with those values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from whydl.base.budget import Budget
from whydl.base.values import Kind, Value
from whydl.engine.evaluation import Database
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.evaluate import evaluate
from whydl.engine.expressions.functors import Undefined
from whydl.engine.join.aggregates import GROUP, TARGET
from whydl.engine.join.execute import Join, Sources, aggregate_join
from whydl.engine.join.flatten_body import row_name
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Constant,
    Negation,
    Rule,
    Variable,
)
from whydl.program.ir.dependencies import atoms
from whydl.program.ir.printer import Phrases
from whydl.program.ir.variables import is_glue, variable_kinds, variables

SHOWN_FACTS = 5

ConditionKind = Literal["comparison", "negation", "aggregate"]


class Stated(NamedTuple):
    """A condition as text. An aggregate ranged over `count` facts, which start with `facts`."""

    kind: ConditionKind
    text: str
    facts: tuple[int, ...] = ()
    fact_count: int = 0
    value: Value = None


def single(codes: Mapping[str, int]) -> Bindings:
    return Bindings(1, {name: np.array([code]) for name, code in codes.items()})


class Valuations:
    """Recovers what an instance's facts leave unsaid."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._joins: dict[int, tuple[Join, dict[str, Kind]]] = {}
        self._ranged: dict[tuple[int | None, ...], tuple[tuple[int, ...], int]] = {}

    def of(self, number: int, facts: Sequence[int], budget: Budget) -> dict[str, int]:
        """The code of each variable of a rule, given its head fact and then its body facts."""
        database = self._database
        if number not in self._joins:
            self._joins[number] = self._compile(database.rules[number])
        join, kinds = self._joins[number]
        given = {}
        for place, fact in enumerate(facts):
            relation, row = database.split(fact)
            for position, code in enumerate(database.tables[relation].row(row)):
                given[f"@given {place} {position}"] = code
        found = next(join.run(Sources(database.tables, database.tables, budget), single(given)))
        return {name: int(found.columns[name][0]) for name in kinds}

    def _compile(self, rule: Rule) -> tuple[Join, dict[str, Kind]]:
        body = [literal for literal in rule.body if not isinstance(literal, Atom)]
        for place, atom in enumerate([rule.head, *atoms(rule)]):
            for position, term in enumerate(atom.arguments):
                given = Variable(f"@given {place} {position}", term.kind)
                body.append(Comparison("=", given, term, atom.span))
        kinds = variable_kinds(rule.body)
        return Join(body, kinds, self._database.interner), kinds

    def values(self, rule: Rule, codes: Mapping[str, int]) -> dict[str, Value]:
        kinds = variable_kinds([rule.head, *rule.body])
        decode = self._database.interner.decode
        return {name: decode(code, kinds[name]) for name, code in codes.items() if name in kinds}

    def conditions(self, rule: Rule, codes: Mapping[str, int], budget: Budget) -> list[Stated]:
        """Each condition of the rule, where its variables have these codes."""
        literals = [lit for lit in rule.body if not isinstance(lit, Atom) and not is_glue(lit)]
        return [self.state(rule, literal, codes, budget) for literal in literals]

    def state(
        self, rule: Rule, literal: BodyLiteral, codes: Mapping[str, int], budget: Budget
    ) -> Stated:
        values = self.values(rule, codes)
        phrases = Phrases(values, self._database.program.dialect)
        if isinstance(literal, Negation):
            atom = self.computed(literal.atom, codes)
            return Stated("negation", phrases.literal(literal._replace(atom=atom)))
        if isinstance(literal, Aggregate) and variables(*literal.outer) <= codes.keys():
            facts, count = self._ranged_over(literal, codes, budget)
            value = values.get(literal.result.name)
            return Stated("aggregate", phrases.literal(literal), facts, count, value)
        return Stated("comparison", phrases.literal(literal))

    def computed(self, atom: Atom, codes: Mapping[str, int]) -> Atom:
        """The atom with the result of each functor in its place, so that it reads as a fact."""
        interner = self._database.interner
        arguments = []
        for term in atom.arguments:
            if isinstance(term, Call) and variables(term) <= codes.keys():
                with suppress(Undefined):
                    code = int(evaluate(term, single(codes), interner)[0])
                    value = interner.decode(code, term.kind)
                    term = term if isinstance(value, tuple) else Constant(value, term.kind)
            arguments.append(term)
        return atom._replace(arguments=tuple(arguments))

    def _ranged_over(
        self, aggregate: Aggregate, codes: Mapping[str, int], budget: Budget
    ) -> tuple[tuple[int, ...], int]:
        database = self._database
        outer = {variable.name: codes[variable.name] for variable in aggregate.outer}
        best = codes.get(aggregate.result.name) if aggregate.function in ("min", "max") else None
        key = (id(aggregate), best, *outer.values())
        if key not in self._ranged:
            inner = [literal for literal in aggregate.body if isinstance(literal, Atom)]
            join = aggregate_join(aggregate, database.interner, map(row_name, range(len(inner))))
            used = {a.relation: np.zeros(database.tables[a.relation].size, np.bool_) for a in inner}
            sources = Sources(database.tables, database.tables, budget)
            # The facts of a match that attains a minimum or a maximum come first.
            facts: list[int] = []
            for found in join.run(sources, single(outer | {GROUP: 0})):
                rows = [found.columns[row_name(position)] for position in range(len(inner))]
                for atom, its_rows in zip(inner, rows, strict=True):
                    used[atom.relation][its_rows] = True
                if (
                    best is not None
                    and not facts
                    and (attains := found.columns[TARGET] == best).any()
                ):
                    pairs = zip(inner, rows, strict=True)
                    facts = [database.fact(a.relation, int(r[attains.argmax()])) for a, r in pairs]
            for relation, flags in used.items():
                first_rows = np.flatnonzero(flags)[:SHOWN_FACTS].tolist()
                facts += (database.fact(relation, row) for row in first_rows)
            count = sum(int(flags.sum()) for flags in used.values())
            self._ranged[key] = tuple(dict.fromkeys(facts))[:SHOWN_FACTS], count
        return self._ranged[key]
