"""The engine's door for joins on demand: the facts of a query, and the matches of a rule."""

from collections.abc import Collection, Mapping, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column
from whydl.base.values import Value
from whydl.engine.demand import Demand
from whydl.engine.evaluation import Evaluation, refuse
from whydl.engine.expressions.evaluate import evaluate
from whydl.engine.expressions.functors import Undefined
from whydl.engine.join.aggregates import GROUP, TARGET
from whydl.engine.join.execute import Join, aggregate_join
from whydl.engine.join.flatten_body import row_name
from whydl.engine.selection import Selection
from whydl.engine.single_rows import Codes, Pattern, Row, RowMatcher, single
from whydl.engine.text_search import TextSearch
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Comparison,
    Rule,
    Term,
    Variable,
    Wildcard,
)
from whydl.program.ir.dependencies import atoms
from whydl.program.ir.variables import variable_kinds, variables

if TYPE_CHECKING:
    from whydl.engine.inspection.assumed import with_assumed
    from whydl.engine.inspection.edits import Edit, Rewritten, edits_between, unevaluated_edits
    from whydl.engine.inspection.heads import Heads, has_match
    from whydl.engine.inspection.pairing import NEW, OLD, Pairing, Side
    from whydl.engine.stored.afresh import Afresh
    from whydl.engine.stored.graph import StoredGraph
    from whydl.engine.stored.run import StoredEvaluation
else:
    _HOMES = {
        "inspection.assumed": "with_assumed",
        "inspection.edits": "Edit Rewritten edits_between unevaluated_edits",
        "inspection.heads": "Heads has_match",
        "inspection.pairing": "NEW OLD Pairing Side",
        "stored.afresh": "Afresh",
        "stored.graph": "StoredGraph",
        "stored.run": "StoredEvaluation",
    }

    def __getattr__(name: str) -> object:
        """What only a few questions need is imported on first use."""
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"whydl.engine.{module}"), name)
        raise AttributeError(name)


__all__ = [
    "NEW",
    "OLD",
    "Afresh",
    "Codes",
    "Demand",
    "Edit",
    "Heads",
    "Matcher",
    "Pairing",
    "Pattern",
    "Ranged",
    "Rewritten",
    "Row",
    "RowMatcher",
    "RuleMatches",
    "Selection",
    "Side",
    "StoredEvaluation",
    "StoredGraph",
    "edits_between",
    "has_match",
    "unevaluated_edits",
    "with_assumed",
]


class RuleMatches(NamedTuple):
    """`size` matches of a rule. `facts` are by an atom's place in the body."""

    size: int
    variables: Mapping[str, Column]
    facts: Mapping[int, Column]

    def codes(self, row: int = 0) -> dict[str, int]:
        return {name: column.item(row) for name, column in self.variables.items()}


class Ranged(NamedTuple):
    """The `first` of the `total` facts that an aggregate ranges over.

    For a `min` or `max` they start with those of one match `attaining` it.
    """

    first: tuple[int, ...]
    total: int
    attaining: tuple[int, ...]


class Matcher:
    """Joins over the facts that hold. Only `select` evaluates the relations that it reads."""

    def __init__(self, evaluation: Evaluation) -> None:
        self._evaluation = evaluation
        self._interner = evaluation.interner
        self._text_search = TextSearch(self._interner)
        # Each join is kept with its rule, so that no other rule can take the id in its key.
        self._joins: dict[object, tuple[Join, list[str], object]] = {}

    def select(self, atom: Atom, budget: Budget) -> Selection:
        """The facts that match an atom. Raises `WhydlError` if a term of it has no value."""
        evaluation = self._evaluation
        evaluation.require([atom.relation], budget)
        terms = [term for term in atom.arguments if not isinstance(term, Wildcard)]
        if len({term.name for term in terms if isinstance(term, Variable)}) == len(terms):
            return Selection(evaluation, atom.relation)
        join = Join([atom], [row_name(0)], self._interner, every_match=True)
        found = join.run(evaluation.sources(budget)._replace(undefined=refuse))
        rows = np.concatenate([np.arange(0), *(each.columns[row_name(0)] for each in found)])
        return Selection(evaluation, atom.relation, rows)

    def everything(self, relation: str) -> Selection:
        return Selection(self._evaluation, relation)

    def holding(self, facts: Selection, word: str, position: int | None) -> Selection:
        """Those of the facts in which a word is part of a value, whatever the letter case."""
        return facts.holding(word, self._text_search, position)

    def first_fact(self, relation: str, pattern: Pattern) -> int | None:
        """A fact that matches the pattern, if one holds."""
        table = self._evaluation.tables[relation]
        known = {at: np.array([code]) for at, code in enumerate(pattern) if code is not None}
        positions, keys = tuple(known), list(known.values())
        for pair in table.find(positions, keys, 1, 0, table.size).pairs():
            if len(rows := table.confirm(positions, keys, *pair)[1]):
                return self._evaluation.facts(relation, rows[:1]).item(0)
        return None

    def first_match(self, atom: Atom, codes: Codes, budget: Budget) -> int | None:
        """A fact that the atom matches, where some of its variables have these codes."""
        join = Join([atom], [row_name(0)], self._interner, every_match=True)
        for found in join.run(self._evaluation.sources(budget), single(codes)):
            return self._evaluation.facts(atom.relation, found.columns[row_name(0)][:1]).item(0)
        return None

    def match(
        self,
        rule: Rule,
        given: Codes,
        budget: Budget,
        leave_out: Collection[int] = (),
        known: Sequence[tuple[Atom, Pattern]] = (),
        subsumed: bool = False,
    ) -> RuleMatches | None:
        """Some matches of a body without the literals at the places `leave_out`, or None.

        Variables have the `given` codes, and each `known` atom has those of its pattern. Conditions
        on variables that nothing binds are passed over. With `subsumed`, atoms of the rule's own
        stratum also match facts that were subsumed.
        """
        evaluation, codes = self._evaluation, dict(given)
        equalities: list[BodyLiteral] = []
        for place, (atom, pattern) in enumerate(known):
            for position, (term, code) in enumerate(zip(atom.arguments, pattern, strict=True)):
                if code is not None:
                    variable = Variable(f"@given {place} {position}", term.kind)
                    equalities.append(Comparison("=", variable, term, atom.span))
                    codes[variable.name] = code
        kept = {at: literal for at, literal in enumerate(rule.body) if at not in leave_out}
        key = id(rule), tuple(leave_out), tuple(id(atom) for atom, _ in known), frozenset(codes)
        if key not in self._joins:
            names = list(variable_kinds([rule.head, *rule.body]))
            needed = [*names, *map(row_name, range(len(kept)))]
            join = Join([*kept.values(), *equalities], needed, self._interner, every_match=True)
            self._joins[key] = join, names, (rule, known)
        join, names, _ = self._joins[key]
        sources = evaluation.sources(budget, rule.head.relation if subsumed else None)
        found = next(join.run_partly(sources, single(codes)), None)
        if found is None:
            return None
        facts = {}
        places = (at for at, literal in kept.items() if isinstance(literal, Atom))
        for at, scan in zip(places, join.scans, strict=True):
            table, rows = sources.tables[scan.relation], found.columns[row_name(scan.position)]
            facts[at] = evaluation.facts(scan.relation, rows, table)
        bound = {name: found.columns[name] for name in names if name in found.columns}
        return RuleMatches(found.size, bound, facts)

    def instance(self, rule: Rule, facts: Sequence[int], budget: Budget) -> dict[str, int]:
        """The code of each variable of a rule instance, given its head and then its body facts."""
        patterns = map(tuple, map(self._evaluation.codes, facts))
        known = list(zip([rule.head, *atoms(rule)], patterns, strict=True))
        places = [at for at, literal in enumerate(rule.body) if isinstance(literal, Atom)]
        found = self.match(rule, {}, budget, places, known)
        assert found, "the conditions of a rule instance hold"
        return found.codes()

    def value(self, term: Term, codes: Codes, budget: Budget) -> int | None:
        """The term's code, or None if a variable or a functor in it has no value."""
        if isinstance(term, Variable):
            return codes.get(term.name)
        if not variables(term) <= codes.keys():
            return None
        call_user = self._evaluation.sources(budget).call_user
        try:
            return int(evaluate(term, single(codes), self._interner, call_user)[0])
        except Undefined:
            return None

    def result(self, aggregate: Aggregate, codes: Codes, budget: Budget) -> Value:
        """What an aggregate gives for these codes of its outer variables, or None for nothing."""
        actual = Variable("@actual", aggregate.result.kind)
        join = Join([aggregate._replace(result=actual)], [actual.name], self._interner)
        outer = {variable.name: codes[variable.name] for variable in aggregate.outer}
        for found in join.run(self._evaluation.sources(budget), single(outer)):
            return self._interner.decode(found.columns[actual.name].item(0), actual.kind)
        return None

    def ranged_over(self, aggregate: Aggregate, codes: Codes, most: int, budget: Budget) -> Ranged:
        """The facts of an aggregate, `most` of them at the most, in a rule instance."""
        evaluation = self._evaluation
        outer = {variable.name: codes[variable.name] for variable in aggregate.outer}
        best = codes.get(aggregate.result.name) if aggregate.function in ("min", "max") else None
        inner = [literal.relation for literal in aggregate.body if isinstance(literal, Atom)]
        witnesses = {
            each.name: codes[each.name] for each in aggregate.witnesses if each.name in codes
        }
        join = aggregate_join(aggregate, self._interner, [*map(row_name, range(len(inner)))])
        used = {name: np.zeros(evaluation.tables[name].size, np.bool_) for name in inner}
        facts: list[int] = []
        for found in join.run(evaluation.sources(budget), single(outer | {GROUP: 0})):
            matched = [(name, found.columns[row_name(at)]) for at, name in enumerate(inner)]
            for name, rows in matched:
                used[name][rows] = True
            if best is not None and not facts:
                attains = found.columns[TARGET] == best
                for name, code in witnesses.items():
                    attains &= found.columns[name] == code
                first = np.flatnonzero(attains)[:1]
                for name, rows in matched:
                    facts += evaluation.facts(name, rows.take(first)).tolist()
        attaining = tuple(facts)
        for name, flags in used.items():
            facts += evaluation.facts(name, np.flatnonzero(flags)[:most]).tolist()
        count = sum(int(flags.sum()) for flags in used.values())
        return Ranged(tuple(dict.fromkeys(facts))[:most], count, attaining)
