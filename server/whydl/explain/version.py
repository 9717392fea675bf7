"""One version of a model, which every question is asked of."""

from collections.abc import Iterable, Sequence

from whydl.base.budget import Budget
from whydl.base.values import Value
from whydl.engine.evaluation import Evaluation
from whydl.engine.hypergraph import Graph
from whydl.engine.matching import Matcher
from whydl.explain.conditions import Conditions
from whydl.explain.describer import Describer, location
from whydl.program.ir.core import Aggregate, Atom, Negation
from whydl.program.ir.printer import fill
from whydl.provenance import ProofStep
from whydl.results import Condition, Proof, ProofNode


class Version:
    """The engine's three doors for one program and input, and what turns their numbers into text.

    An edit makes a new version, and results go on describing the one that they came from.
    """

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation = evaluation
        self.rulebook = evaluation.rulebook
        self.graph = Graph(evaluation)
        self.matcher = Matcher(evaluation)
        self.describer = Describer(evaluation)
        self.conditions = Conditions(evaluation, self.matcher, self.describer)

    def proof(self, steps: Sequence[ProofStep]) -> Proof:
        return Proof(len(steps), lambda index: self._node(steps[index], steps))

    def _node(self, step: ProofStep, steps: Sequence[ProofStep]) -> ProofNode:
        fact = self.describer.fact(step.fact)
        if step.rule is None:
            return ProofNode(fact, None, label=fact.label)
        rule = self.rulebook.rules[step.rule]
        conditions: tuple[Condition, ...] = ()
        label = fact.label
        if rule.label or not all(isinstance(literal, Atom) for literal in rule.body):
            budget = Budget()
            facts = [step.fact, *(steps[child].fact for child in step.children)]
            codes = self.matcher.instance(rule, facts, budget)
            conditions = self.conditions.all_of(rule, codes, budget)
            if rule.label:
                values: dict[int | str, Value] = dict(self.conditions.values(rule, codes).items())
                label = fill(rule.label, values, self.describer.dialect)
        return ProofNode(fact, location(rule), step.children, conditions, label)

    def is_conditional(self, steps: Iterable[ProofStep]) -> bool:
        """Whether a negation or an aggregate takes part in a proof."""
        return any(
            isinstance(literal, Negation | Aggregate) and not self.rulebook.is_draw(literal)
            for number in {step.rule for step in steps if step.rule is not None}
            for literal in self.rulebook.rules[number].body
        )
