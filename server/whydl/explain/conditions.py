"""The literals of a rule instance as text, with the values of its variables filled in."""

from whydl.base.budget import Budget
from whydl.base.values import Value
from whydl.engine.evaluation import Evaluation
from whydl.engine.matching import Codes, Matcher
from whydl.explain.describer import Describer
from whydl.program.ir import visit
from whydl.program.ir.core import Aggregate, Atom, BodyLiteral, Call, Constant, Negation, Rule
from whydl.program.ir.printer import Phrases
from whydl.program.ir.variables import is_glue, variable_kinds, variables
from whydl.results import Condition

SHOWN_FACTS = 5


class Conditions:
    def __init__(self, evaluation: Evaluation, matcher: Matcher, describer: Describer) -> None:
        self._evaluation = evaluation
        self._matcher = matcher
        self._describer = describer
        self._ranged: dict[object, tuple[tuple[int, ...], int]] = {}

    def values(self, rule: Rule, codes: Codes) -> dict[str, Value]:
        kinds = variable_kinds([rule.head, *rule.body])
        decode = self._evaluation.interner.decode
        return {name: decode(code, kinds[name]) for name, code in codes.items() if name in kinds}

    def phrases(self, rule: Rule, codes: Codes) -> Phrases:
        return Phrases(self.values(rule, codes), self._describer.dialect)

    def all_of(self, rule: Rule, codes: Codes, budget: Budget) -> tuple[Condition, ...]:
        literals = [lit for lit in rule.body if not isinstance(lit, Atom) and not is_glue(lit)]
        return tuple(self.state(rule, literal, codes, budget) for literal in literals)

    def state(self, rule: Rule, literal: BodyLiteral, codes: Codes, budget: Budget) -> Condition:
        values = self.values(rule, codes)
        phrases = Phrases(values, self._describer.dialect)
        if isinstance(literal, Negation):
            atom = self.computed(literal.atom, codes, budget)
            return Condition("negation", phrases.literal(literal._replace(atom=atom)))
        if not isinstance(literal, Aggregate):
            return Condition("comparison", phrases.literal(literal))
        value = values.get(literal.result.name)
        if self._evaluation.rulebook.is_draw(literal):
            return Condition("draw", f"{phrases.term(literal.result)} = autoinc()", value)
        if not variables(*literal.outer) <= codes.keys():
            return Condition("comparison", phrases.literal(literal))
        key = literal, *(codes.get(each.name) for each in (literal.result, *literal.outer))
        if key not in self._ranged:
            self._ranged[key] = self._matcher.ranged_over(literal, codes, SHOWN_FACTS, budget)
        numbers, count = self._ranged[key]
        facts = tuple(map(self._describer.fact, numbers))
        return Condition("aggregate", phrases.literal(literal), value, facts, count)

    def computed(self, atom: Atom, codes: Codes, budget: Budget) -> Atom:
        """The atom with the result of each functor in its place, so that it reads as a fact."""
        arguments = list(atom.arguments)
        for position, term in enumerate(arguments):
            code = self._matcher.value(term, codes, budget) if isinstance(term, Call) else None
            if code is not None:
                value = self._evaluation.interner.decode(code, term.kind)
                if not isinstance(value, tuple):
                    arguments[position] = Constant(value, term.kind)
        return atom._replace(arguments=tuple(arguments))

    def undefined(
        self, rule: Rule, literal: BodyLiteral, codes: Codes, budget: Budget
    ) -> str | None:
        """The innermost functor call of the literal that has no value for these codes."""
        for call in reversed(list(visit.calls([literal]))):
            if variables(call) <= codes.keys() and self._matcher.value(call, codes, budget) is None:
                return self.phrases(rule, codes).term(call)
        return None
