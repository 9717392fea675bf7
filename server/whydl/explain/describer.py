"""From the numbers and codes of facts to their text, and back."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress

from whydl.base.values import format_fact, format_value
from whydl.engine.evaluation import Evaluation
from whydl.engine.matching import Pattern
from whydl.program.ir.core import Atom, Query, Relation, Rule, Variable
from whydl.program.ir.printer import Phrases, fill
from whydl.program.ir.variables import variables
from whydl.results import Fact, Location
from whydl.results.showing import Facts
from whydl.syntax.tree import SHOWN


class Describer:
    """Makes the `Fact` objects of one evaluation."""

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation = evaluation
        self._rulebook = evaluation.rulebook
        self.dialect = evaluation.program.dialect
        self._identity = os.urandom(8)
        self._facts: dict[int, Fact] = {}

    def fact(self, number: int) -> Fact:
        if number not in self._facts:
            self._facts[number] = self.uncached_fact(number)
        if number in self._evaluation.leaves and not self._facts[number].is_input:
            self._facts[number] = self.uncached_fact(number)
        return self._facts[number]

    def facts(self, numbers: Iterable[int]) -> tuple[Fact, ...]:
        """The facts, in the order of the input."""
        ordered = sorted(numbers)
        if not self._evaluation.leaves:
            with suppress(KeyError):
                return Facts(map(self._facts.__getitem__, ordered))
        return Facts(map(self.fact, ordered))

    def uncached_fact(self, number: int) -> Fact:
        evaluation = self._evaluation
        relation, row = evaluation.split(number)
        table = evaluation.derived[relation]
        fact = self.spell(relation, table.row(row))
        if table is not evaluation.tables[relation] and evaluation.is_subsumed(number):
            fact.is_subsumed = True
        else:
            fact.handle = self._identity, number
        if row < table.input_count or number in evaluation.leaves:
            fact.is_input = True
            if relation in evaluation.obstacles.given or number in evaluation.leaves:
                fact.is_given, fact.unexplained = True, evaluation.leaves.get(number)
            if place := evaluation.place(number):
                fact.location = Location(*place)
        elif (declared := self._rulebook.relations[relation]).choices:
            keys = (tuple(declared.columns[at] for at in key) for key in declared.choices)
            fact.chosen_for = tuple(keys)
        return fact

    def with_every_place(self, numbers: Iterable[int]) -> tuple[Fact, ...]:
        """Like `facts`, for input facts that are to be removed from wherever they stand."""
        facts = []
        for number in sorted(numbers):
            facts.append(self.uncached_fact(number))
            repeats = self._evaluation.inputs.repeats(*self._evaluation.split(number))
            facts[-1].also_at = tuple(Location(*place) for place in repeats)
        return Facts(facts)

    def spell(self, relation: str, codes: Sequence[int]) -> Fact:
        """The fact with these codes, whether or not it holds."""
        rulebook = self._rulebook
        values = self._evaluation.decode(codes, rulebook.kinds[relation])
        if rule := rulebook.query_rule(relation):
            names = [term.name for term in rule.head.arguments if isinstance(term, Variable)]
            phrases = Phrases(dict(zip(names, values, strict=True)), self.dialect)
            is_shown = names == [SHOWN]
            fact = Fact(
                format_value(values[0], self.dialect) if is_shown else phrases.body(rule.body)
            )
            fact.relation = "?"
        else:
            fact = Fact(format_fact(relation, values, self.dialect))
            fact.relation = relation
            if label := rulebook.relations[relation].label:
                fact.label = fill(label, dict(enumerate(values)), self.dialect)
        fact.values = values
        return fact

    def spelling(self, query: Query) -> str:
        return Phrases({}, self.dialect).body(query.rule.body if query.rule else [query.atom])

    def codes(self, atom: Atom) -> list[int] | None:
        """The codes of an atom's arguments, if it is ground."""
        if variables(*atom.arguments):
            return None
        return [self._evaluation.ground_code(term) for term in atom.arguments]

    def pattern(self, atom: Atom) -> Pattern:
        code = self._evaluation.ground_code
        return tuple(None if variables(term) else code(term) for term in atom.arguments)

    def number_of(self, fact: Fact) -> int | None:
        """The number of a fact that this describer gave out, which saves parsing its text."""
        giver, number = fact.handle
        return number if giver == self._identity else None


def location(written: Rule | Relation) -> Location:
    return Location(written.span.file, written.span.line)
