"""One version of a model, which every question is asked of."""

import copy
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.base.values import Value
from whydl.engine import matching
from whydl.engine.evaluation import Evaluation
from whydl.engine.hypergraph import Graph
from whydl.engine.matching import Demand, Matcher
from whydl.explain.aggregated import AggregatedFacts
from whydl.explain.conditions import Conditions
from whydl.explain.describer import Describer, location
from whydl.program.ir.core import Aggregate, Atom, Constant, Negation
from whydl.program.ir.printer import Phrases, fill
from whydl.program.ir.visit import calls
from whydl.results import Condition, Fact, Proof, ProofNode
from whydl.results.proofs import Aggregated
from whydl.results.showing import Look

if TYPE_CHECKING:
    from whydl.explain.assumptions import AssumedGraph
    from whydl.provenance import ProofStep

_DEMANDS_KEPT = 8


class Version:
    """The engine's three doors for one program and input, and what turns their numbers into text.

    An edit makes a new version, and results go on describing the one that they came from.
    """

    def __init__(self, evaluation: Evaluation, whole: "Version | None" = None) -> None:
        """If the evaluation is only a part of a model, then `whole` has all of it."""
        self.evaluation = evaluation
        self.rulebook = evaluation.rulebook
        self.graph: Graph = (matching.StoredGraph if evaluation.obstacles.results else Graph)(
            evaluation
        )
        self.matcher = Matcher(evaluation)
        self.describer = Describer(evaluation)
        self.conditions = Conditions(evaluation, self.matcher, self.describer, whole or self)
        self.aggregates = AggregatedFacts(evaluation, self.graph, self.matcher)
        # The graph in which to look for proofs, if some relations are assumed. See `assuming`.
        self.assumed: AssumedGraph | None = None
        # This version without any assumptions.
        self.plain = self
        self.whole = whole or self
        # How the Python API shows the results of this version, which it sets.
        self.look = Look()
        # For recent questions: the search for their model, and its version once that is a part.
        self._demands: dict[object, tuple[Demand, Version | None]] = {}

    def for_answers(self, atom: Atom, budget: Budget) -> "Version":
        """A version with the atom's answers and their proofs: this one, or a part of its model."""
        if atom.relation in self.evaluation.tables:
            return self
        known = (repr(term) if isinstance(term, Constant) else None for term in atom.arguments)
        key = atom.relation, *known
        entry = self._demands.pop(key, None) or (Demand(self.evaluation, atom), None)
        self._demands = dict([*self._demands.items(), (key, entry)][-_DEMANDS_KEPT:])
        demand, part = entry
        if part is None and (evaluation := demand.evaluation(budget)) is not self.evaluation:
            part = Version(evaluation, self)
            self._demands[key] = demand, part
        return part or self

    def assuming(self, relations: tuple[str, ...], goal: int) -> "Version":
        """This version for questions about one `goal`, with these relations' facts as leaves."""
        from whydl.explain.assumptions import AssumedDescriber, AssumedGraph

        other = copy.copy(self)
        other.assumed = AssumedGraph(self.evaluation, self.graph, relations, goal)
        other.describer = AssumedDescriber(self.evaluation, relations)
        return other

    @cached_property
    def afresh(self) -> "Version":
        """Over a finished run, the version that takes from it only what cannot be evaluated."""
        return (
            Version(matching.Afresh(self.evaluation)) if self.evaluation.obstacles.results else self
        )

    @property
    def parts(self) -> "list[Version]":
        return [part for _, part in self._demands.values() if part]

    def proof(self, steps: Sequence["ProofStep"]) -> Proof:
        return Proof(_Steps(self, steps), self.whole.look)

    def first_proof(self, fact: int, budget: Budget, beside: "AssumedGraph | None" = None) -> Proof:
        """A proof that is found step by step as it is read, without the goal of `beside`."""
        return Proof(_FirstSteps(self, fact, budget, beside))

    def is_conditional(self, steps: Iterable["ProofStep"]) -> bool:
        """Whether a negation or an aggregate takes part in a proof."""
        return any(
            isinstance(literal, Negation | Aggregate) and not self.rulebook.is_draw(literal)
            for number in {step.rule for step in steps if step.rule is not None}
            for literal in self.rulebook.rules[number].body
        )


class _Steps:
    """Implements `ProofSource` over the numbers that provenance gives."""

    def __init__(self, version: Version, steps: Sequence["ProofStep"]) -> None:
        self._version = version
        self._steps = steps
        self._aggregated: Aggregated | None = None

    def __len__(self) -> int:
        return len(self._steps)

    def fact(self, index: int) -> Fact:
        return self._version.describer.fact(self._steps[index].fact)

    def children(self, index: int) -> tuple[int, ...]:
        return self._step(index).children

    def _step(self, index: int) -> "ProofStep":
        return self._steps[index]

    def is_leaf(self, index: int) -> bool:
        return self._steps[index].rule is None

    def is_recursive(self, index: int) -> bool:
        rulebook, name = self._version.rulebook, self.relation(index)
        return len(rulebook.stratum(name)) > 1 or name in rulebook.children(name)

    def size(self, index: int) -> int:
        return self._version.evaluation.derived[self.relation(index)].size

    def beneath(self, index: int) -> Proof:
        version = self._version
        return version.plain.first_proof(self._steps[index].fact, Budget(), version.assumed)

    def relation(self, index: int) -> str:
        return self._version.evaluation.split(self._steps[index].fact)[0]

    def stratum(self, index: int) -> int:
        return self._version.rulebook.stratum_number[self.relation(index)]

    def rule(self, index: int) -> int | None:
        return self._step(index).rule

    def rule_text(self, index: int) -> str:
        number, phrases = self._step(index).rule, Phrases({}, self._version.describer.dialect)
        assert number is not None
        rule = self._version.rulebook.as_written(number)
        if rule.origin == "query":
            return f"?- {phrases.body(rule.body)}."
        return phrases.rule(rule) if rule.body else f"{phrases.literal(rule.head)}."

    def node(self, index: int) -> ProofNode:
        version, step, fact = self._version, self._step(index), self.fact(index)
        if step.rule is None:
            return ProofNode(fact, None, label=fact.label)
        rule = version.rulebook.rules[step.rule]
        conditions: tuple[Condition, ...] = ()
        label = fact.label
        is_plain = all(isinstance(literal, Atom) for literal in rule.body)
        relaxed = version.rulebook.relaxed.get(step.rule)
        if rule.label or relaxed or not is_plain or any(calls([rule.head, *rule.body])):
            budget = Budget()
            codes = version.matcher.instance(rule, self._facts_of(step), budget)
            conditions = version.conditions.all_of(rule, codes, budget)
            conditions += tuple(version.conditions.unchecked(relaxed, codes) if relaxed else ())
            if rule.label:
                values: dict[int | str, Value] = dict(
                    version.conditions.values(rule, codes).items()
                )
                label = fill(rule.label, values, version.describer.dialect)
        return ProofNode(fact, location(rule), step.children, conditions, label)

    def _facts_of(self, step: "ProofStep") -> tuple[int, ...]:
        return step.fact, *(self._steps[child].fact for child in step.children)

    def aggregated(self) -> Aggregated:
        if self._aggregated is None:
            steps = map(self._step, range(len(self)))
            instances = ((s.rule, self._facts_of(s)) for s in steps if s.rule is not None)
            numbers, whole = self._version.aggregates.behind(instances)
            self._aggregated = Aggregated(self._version.describer.facts(numbers), whole)
        return self._aggregated


class _FirstSteps(_Steps):
    """The first proof of a fact. A step's rule and premises are sought when they are first read."""

    def __init__(
        self, version: Version, goal: int, budget: Budget, beside: "AssumedGraph | None"
    ) -> None:
        self._budget = budget
        self._beside = beside
        self._places: dict[int, int] = {}
        self._found: list[ProofStep] = []
        super().__init__(version, self._found)
        self._place(goal)

    def _place(self, fact: int) -> int:
        from whydl.provenance import ProofStep

        if fact not in self._places:
            self._places[fact] = len(self._found)
            self._found.append(ProofStep(fact, None, ()))
        return self._places[fact]

    def __len__(self) -> int:
        return len(reachable([0], self.children))

    def is_leaf(self, index: int) -> bool:
        return self.fact(index).is_input

    def _step(self, index: int) -> "ProofStep":
        step = self._found[index]
        if step.rule is None and not self.is_leaf(index):
            other = self._beside and self._beside.without_the_goal(step.fact)
            if first := other or self._version.graph.first(step.fact, self._budget):
                children = tuple(map(self._place, first.body))
                self._found[index] = step._replace(rule=first.rule, children=children)
        return self._found[index]
