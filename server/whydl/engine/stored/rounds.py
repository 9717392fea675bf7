"""Rounds for the facts of one stratum of a finished run, by evaluating that stratum alone."""

from collections import ChainMap
from collections.abc import Iterator

import numpy as np

from whydl.base.budget import Budget, Overdue, Stopped
from whydl.base.interning import Column
from whydl.engine.fixpoint.clock import RuleClock
from whydl.engine.fixpoint.forward_rules import ForwardRule
from whydl.engine.fixpoint.seminaive import Fixpoint
from whydl.engine.storage.table import Table
from whydl.engine.stored.run import StoredEvaluation
from whydl.program.ir.core import Atom, Rule
from whydl.program.ir.dependencies import atoms
from whydl.program.transform.unchecked import guarded


class Rounds:
    """Each rule derives only facts that the model has. Work that a budget stops is kept."""

    def __init__(self, model: StoredEvaluation) -> None:
        self._model = model
        self._unfinished: dict[tuple[str, ...], Fixpoint] = {}

    def of(self, stratum: tuple[str, ...], budget: Budget) -> dict[str, Column]:
        """For each row of `derived`, its round from 1, or 0 if it is input or is not derived."""
        model = self._model
        model.require(stratum, budget)
        sources = model.sources(budget, deriving=stratum[0])
        known = {_held(name): sources.tables[name] for name in stratum}
        fixpoint = self._unfinished.pop(stratum, None) or self._fixpoint(stratum)
        try:
            tables = ChainMap(known, sources.tables)  # type: ignore[arg-type]
            fixpoint.run(sources._replace(tables=tables), None, RuleClock())
        except Stopped as stopped:
            if stopped.reason != "memory" and not isinstance(stopped, Overdue):
                self._unfinished[stratum] = fixpoint
            raise
        rounds = {}
        for name in stratum:
            table, whole = fixpoint.growing[name], model.derived[name]
            rounds[name] = np.zeros(whole.size, np.int64)
            if table.size:
                rows = whole.locate(table.columns(), table.size)
                rounds[name][rows] = table.rounds_of(np.arange(table.size))
        return rounds

    def _fixpoint(self, stratum: tuple[str, ...]) -> Fixpoint:
        model, rulebook = self._model, self._model.rulebook
        growing: dict[str, Table] = {}
        rules: list[Rule] = []
        for name in stratum:
            whole = model.derived[name]
            own = [rulebook.rules[number] for number in rulebook.proving(name)]
            own = [guarded(rule, _held(name)) for rule in own]
            names = [name, _links(name)] if rulebook.relations[name].eqrel else [name]
            rules += _one_link_at_a_time(own) if len(names) > 1 else own
            for each in names:
                inputs = whole.take(np.arange(whole.input_count))
                growing[each] = Table(whole.arity, inputs, whole.input_count)
        return Fixpoint([ForwardRule(r, model.interner, growing) for r in rules], growing, 1)


def _held(relation: str) -> str:
    return f"held of {relation}"


def _links(relation: str) -> str:
    return f"links of {relation}"


def _one_link_at_a_time(rules: list[Rule]) -> Iterator[Rule]:
    """The guarded rules of an `eqrel`, with a transitive rule that is not cubic in a class's size.

    A link is a pair that input or a written rule gives, or its mirror image. No link is derived
    before its pair, so each pair still has an instance whose body is of earlier rounds.
    """

    def link(atom: Atom) -> Atom:
        return atom._replace(relation=_links(atom.relation))

    for rule in rules:
        *before, last = atoms(rule)
        if rule.origin == "eqrel" and len(before) == 2:
            yield rule._replace(body=(*before, link(last)))
            continue
        yield rule
        if rule.origin != "eqrel":
            yield rule._replace(head=link(rule.head))
        elif rule.head.arguments == last.arguments[::-1]:
            yield rule._replace(head=link(rule.head), body=(*before, link(last)))
