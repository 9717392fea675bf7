"""The literals of a rule instance as text, with the values of its variables filled in."""

from collections.abc import Iterator
from contextlib import suppress

from whydl.base.budget import Budget
from whydl.base.values import Value
from whydl.engine.evaluation import Evaluation
from whydl.engine.matching import Codes, Matcher, Ranged
from whydl.explain.describer import Describer
from whydl.program.ir import visit
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Call,
    Comparison,
    Constant,
    Negation,
    Rule,
    Term,
)
from whydl.program.ir.printer import Phrases
from whydl.program.ir.variables import is_glue, variable_kinds, variables
from whydl.program.transform.unchecked import Relaxed
from whydl.results import Condition
from whydl.results.proofs import Absent
from whydl.results.typed_text import Stated
from whydl.syntax.functor_table import BUILTINS

SHOWN_FACTS = 5


class Conditions:
    def __init__(
        self, evaluation: Evaluation, matcher: Matcher, describer: Describer, version: object
    ) -> None:
        """`version` is the one in which the absence of a negated atom can be explained."""
        self._version = version
        self._evaluation = evaluation
        self._matcher = matcher
        self._describer = describer
        self._ranged: dict[object, Ranged] = {}

    def values(self, rule: Rule, codes: Codes) -> dict[str, Value]:
        kinds = variable_kinds([rule.head, *rule.body])
        decode = self._evaluation.interner.decode
        return {name: decode(code, kinds[name]) for name, code in codes.items() if name in kinds}

    def phrases(self, rule: Rule, codes: Codes) -> Phrases:
        return Phrases(self.values(rule, codes), self._describer.dialect)

    def all_of(self, rule: Rule, codes: Codes, budget: Budget) -> tuple[Condition, ...]:
        literals = [lit for lit in rule.body if not isinstance(lit, Atom) and not is_glue(lit)]
        # Arithmetic inside an atom is not shown, unless its result would surprise the reader.
        for atom in (each for each in (rule.head, *rule.body) if isinstance(each, Atom)):
            for term in atom.arguments:
                if self._wrapped([term], codes, budget):
                    result = self._constant(term, codes, budget)
                    literals.append(Comparison("=", result, term, atom.span))
        return tuple(self.state(rule, literal, codes, budget) for literal in literals)

    def unchecked(self, relaxed: Relaxed, codes: Codes) -> Iterator[Condition]:
        """The literals of a stored fact's rule that could not be evaluated."""
        for literal, cause in relaxed.dropped:
            shown = relaxed.rule._replace(body=(*relaxed.rule.body, literal))
            remark = f"not checked: it needs {self._evaluation.obstacles.lack(cause)}"
            yield Condition("unchecked", self.phrases(shown, codes).literal(literal), remark=remark)

    def state(self, rule: Rule, literal: BodyLiteral, codes: Codes, budget: Budget) -> Condition:
        values = self.values(rule, codes)
        phrases = Phrases(values, self._describer.dialect)
        if isinstance(literal, Negation):
            atom = self.computed(literal.atom, codes, budget)
            absent = Absent(phrases.literal(atom))
            absent.relation, absent.handle = atom.relation, (self._version, literal.atom, codes)
            absent.is_derived = bool(self._evaluation.rulebook.rules_of[atom.relation])
            text = phrases.literal(literal._replace(atom=atom))
            return Condition("negation", text, absent=absent)
        stated = Stated(phrases.literal(literal))
        stated.rule, stated.literal, stated.values = rule, literal, values
        if isinstance(literal, Comparison) and (
            wrapped := self._wrapped([literal.left, literal.right], codes, budget)
        ):
            left, right = (self._constant(t, codes, budget) for t in (literal.left, literal.right))
            sides = phrases.literal(literal._replace(left=left, right=right))
            remark = f"that is {sides}, since {phrases.term(wrapped)} wrapped round"
            return Condition("comparison", stated, remark=remark)
        if not isinstance(literal, Aggregate):
            return Condition("comparison", stated)
        value = values.get(literal.result.name)
        if self._evaluation.rulebook.is_draw(literal):
            return Condition("draw", f"{phrases.term(literal.result)} = autoinc()", value)
        if not variables(*literal.outer) <= codes.keys():
            return Condition("comparison", stated)
        key = literal, *(codes.get(each.name) for each in visit.variables(visit.terms_of(literal)))
        if key not in self._ranged:
            self._ranged[key] = self._matcher.ranged_over(literal, codes, SHOWN_FACTS, budget)
        numbers, count, _ = self._ranged[key]
        facts = tuple(map(self._describer.fact, numbers))
        return Condition("aggregate", stated, value, facts, count)

    def computed(self, atom: Atom, codes: Codes, budget: Budget) -> Atom:
        """The atom with the result of each functor in its place, so that it reads as a fact."""
        arguments = (self._constant(term, codes, budget) for term in atom.arguments)
        return atom._replace(arguments=tuple(arguments))

    def _constant(self, term: Term, codes: Codes, budget: Budget) -> Term:
        """A functor call as its result, if it has one that is no record."""
        code = self._matcher.value(term, codes, budget) if isinstance(term, Call) else None
        if code is None:
            return term
        value = self._evaluation.interner.decode(code, term.kind)
        return term if isinstance(value, tuple) else Constant(value, term.kind)

    def _wrapped(self, terms: list[Term], codes: Codes, budget: Budget) -> Call | None:
        """The innermost call whose result in 64 bits is not its result in whole numbers."""
        decode = self._evaluation.interner.decode
        for call in reversed([term for term in visit.subterms(terms) if isinstance(term, Call)]):
            exact = None if call.is_user else BUILTINS[call.functor].exact
            if exact and call.kind in ("number", "unsigned"):
                found = [self._matcher.value(t, codes, budget) for t in (call, *call.arguments)]
                result, *operands = (c if c is None else decode(c, call.kind) for c in found)
                with suppress(ArithmeticError):
                    if None not in found and exact(*operands) != result:
                        return call
        return None

    def undefined(
        self, rule: Rule, literal: BodyLiteral, codes: Codes, budget: Budget
    ) -> str | None:
        """The innermost functor call of the literal that has no value for these codes."""
        for call in reversed(list(visit.calls([literal]))):
            if variables(call) <= codes.keys() and self._matcher.value(call, codes, budget) is None:
                return self.phrases(rule, codes).term(call)
        return None
