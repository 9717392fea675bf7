"""From the numbers of facts and rules to results."""

import os
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from whydl import provenance
from whydl.base.budget import Budget
from whydl.base.values import Value, format_fact
from whydl.engine.evaluation import Database
from whydl.engine.hypergraph import Graph
from whydl.engine.input_facts import ground_code
from whydl.engine.matching import Stated, Valuations
from whydl.program.ir.core import Atom, Query, Rule, Variable
from whydl.program.ir.dependencies import judged
from whydl.program.ir.printer import Phrases, fill
from whydl.program.ir.variables import variables
from whydl.results import Condition, Fact, Location, Proof, ProofNode

# A fact's codes, with None where any value will do.
Pattern: TypeAlias = tuple[int | None, ...]


class Describer:
    """One version of a model: its database, its graph, and the text of its facts."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.dialect = database.program.dialect
        self.graph = Graph(database)
        self.valuations = Valuations(database)
        self._identity = os.urandom(8)
        self._facts: dict[int, Fact] = {}

    def fact(self, number: int) -> Fact:
        if number not in self._facts:
            self._facts[number] = self.uncached_fact(number)
        return self._facts[number]

    def facts(self, numbers: Iterable[int]) -> tuple[Fact, ...]:
        """The facts, in the order of the input."""
        ordered = sorted(numbers)
        try:
            return tuple(map(self._facts.__getitem__, ordered))
        except KeyError:
            return tuple(map(self.fact, ordered))

    def uncached_fact(self, number: int) -> Fact:
        relation, row = self.database.split(number)
        table = self.database.tables[relation]
        fact = self.spell(relation, table.row(row))
        fact.handle = self._identity, number
        if row < table.input_count:
            fact.is_input = True
            if place := self.database.inputs.place(relation, row):
                fact.location = Location(*place)
        return fact

    def spell(self, relation: str, codes: Sequence[int]) -> Fact:
        """The fact with these codes, whether or not it holds."""
        database = self.database
        values = database.decode(codes, database.kinds[relation])
        if rule := database.implicit_rule(relation):
            names = [term.name for term in rule.head.arguments if isinstance(term, Variable)]
            phrases = Phrases(dict(zip(names, values, strict=True)), self.dialect)
            fact = Fact(phrases.body(rule.body))
            fact.relation = "?"
        else:
            fact = Fact(format_fact(relation, values, self.dialect))
            fact.relation = relation
            if label := database.program.relations[relation].label:
                fact.label = fill(label, dict(enumerate(values)), self.dialect)
        fact.values = values
        return fact

    def spelling(self, query: Query) -> str:
        return Phrases({}, self.dialect).body(query.rule.body if query.rule else [query.atom])

    def codes(self, atom: Atom) -> list[int] | None:
        """The codes of an atom's arguments, if it is ground."""
        if variables(*atom.arguments):
            return None
        return [ground_code(term, self.database.interner) for term in atom.arguments]

    def pattern(self, atom: Atom) -> Pattern:
        interner = self.database.interner
        return tuple(None if variables(t) else ground_code(t, interner) for t in atom.arguments)

    def number_of(self, fact: Fact) -> int | None:
        """The number of a fact that this describer gave out, which saves parsing its text."""
        giver, number = fact.handle
        return number if giver == self._identity else None

    def number(self, relation: str, codes: Sequence[int]) -> int | None:
        """The number of a fact of an evaluated relation, if it holds."""
        row = int(self.database.tables[relation].locate([np.array([c]) for c in codes], 1)[0])
        return None if row < 0 else self.database.fact(relation, row)

    def proof(self, nodes: Sequence[provenance.ProofStep]) -> Proof:
        return Proof(len(nodes), lambda index: self._node(nodes[index], nodes))

    def _node(self, node: provenance.ProofStep, nodes: Sequence[provenance.ProofStep]) -> ProofNode:
        fact = self.fact(node.fact)
        if node.rule is None:
            return ProofNode(fact, None, label=fact.label)
        rule = self.database.rules[node.rule]
        conditions: tuple[Condition, ...] = ()
        label = fact.label
        if rule.label or not all(isinstance(literal, Atom) for literal in rule.body):
            budget = Budget()
            facts = [node.fact, *(nodes[child].fact for child in node.children)]
            codes = self.valuations.of(node.rule, facts, budget)
            conditions = tuple(map(self.condition, self.valuations.conditions(rule, codes, budget)))
            if rule.label:
                values: dict[int | str, Value] = dict(self.valuations.values(rule, codes).items())
                label = fill(rule.label, values, self.dialect)
        return ProofNode(fact, location(rule), node.children, conditions, label)

    def condition(self, stated: Stated) -> Condition:
        facts = tuple(map(self.fact, stated.facts))
        return Condition(stated.kind, stated.text, stated.value, facts, stated.fact_count)

    def is_conditional(self, nodes: Iterable[provenance.ProofStep]) -> bool:
        """Whether a negation or an aggregate takes part in a proof."""
        numbers = {node.rule for node in nodes if node.rule is not None}
        return any(any(judged(self.database.rules[number])) for number in numbers)


def location(rule: Rule) -> Location:
    return Location(rule.span.file, rule.span.line)
