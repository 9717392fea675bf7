"""The facts that rules give in a finished model, and how far a rule's body matches."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from whydl.base.budget import Budget
from whydl.engine.evaluation import Evaluation
from whydl.engine.fixpoint.clock import RuleClock
from whydl.engine.join.execute import Join, Sources, head_names
from whydl.engine.selection import Selection
from whydl.engine.single_rows import Codes, single
from whydl.engine.storage.table import Table
from whydl.program.ir.core import Atom, BodyLiteral, Comparison, Rule, Variable
from whydl.program.ir.visit import atoms
from whydl.program.transform.unchecked import guarded


class Heads:
    """The heads of some rules' instances, as far as they hold. All rules are for one `relation`.

    With a `fact`, only the instances count that have it as a positive atom.
    """

    def __init__(
        self,
        evaluation: Evaluation,
        relation: str,
        rules: Iterable[Rule],
        budget: Budget,
        fact: int | None = None,
    ) -> None:
        self._evaluation = evaluation
        self._relation = relation
        self._found = Table(len(evaluation.rulebook.kinds[relation]))
        for rule in (_bounded(evaluation, each) for each in rules):
            evaluation.require((atom.relation for atom, _ in atoms(rule.body)), budget)
            sources = evaluation.sources(budget, deriving=relation)
            if fact is None:
                _add_heads(self._found, *_through_classes(evaluation, rule, sources), evaluation)
                continue
            for ties, codes in self._ties(rule, fact):
                tied = rule._replace(body=(*rule.body, *ties))
                _add_heads(self._found, tied, sources, evaluation, codes)
        self._found.finish()

    def _ties(self, rule: Rule, fact: int) -> Iterator[tuple[list[BodyLiteral], Codes]]:
        """For each atom that could be the fact, the equalities that make it so."""
        relation, codes = self._evaluation.split(fact)[0], self._evaluation.codes(fact)
        for atom in rule.body:
            if isinstance(atom, Atom) and atom.relation == relation:
                names = [f"@given {position}" for position in range(len(codes))]
                ties: list[BodyLiteral] = [
                    Comparison("=", Variable(name, term.kind), term, atom.span)
                    for name, term in zip(names, atom.arguments, strict=True)
                ]
                yield ties, dict(zip(names, codes, strict=True))

    def __len__(self) -> int:
        is_stored = self._relation in self._evaluation.obstacles.stored
        if is_stored or self._evaluation.rulebook.is_order_dependent(self._relation):
            return len(self.selection())
        return self._found.size

    def selection(self) -> Selection:
        found, table = self._found, self._evaluation.tables[self._relation]
        rows = table.locate(found.columns(), found.size) if found.size else np.arange(0)
        return Selection(self._evaluation, self._relation, rows[rows >= 0])


def has_match(
    evaluation: Evaluation, relation: str, body: Sequence[BodyLiteral], budget: Budget
) -> bool:
    """Whether these literals of a rule for the relation can all hold."""
    evaluation.require((atom.relation for atom, _ in atoms(body)), budget)
    whole = Rule(Atom(relation, (), body[0].span), tuple(body), body[0].span)
    rule, sources = _through_classes(evaluation, whole, evaluation.sources(budget, relation))
    return next(Join(rule.body, (), evaluation.interner).run(sources), None) is not None


def _bounded(evaluation: Evaluation, rule: Rule) -> Rule:
    """A rule with unchecked literals gives only those heads that the finished run has."""
    is_relaxed = any(each.rule is rule for each in evaluation.rulebook.relaxed.values())
    return guarded(rule, rule.head.relation) if is_relaxed else rule


def _add_heads(
    table: Table, rule: Rule, sources: Sources, evaluation: Evaluation, given: Codes | None = None
) -> None:
    names, equalities = head_names(rule.head)
    join = Join([*rule.body, *equalities], names, evaluation.interner)
    for found in join.run(sources, single(given or {})):
        table.add([found.columns[name] for name in names], found.size, 1, sources.budget)


def _through_classes(evaluation: Evaluation, rule: Rule, sources: Sources) -> tuple[Rule, Sources]:
    """The rule as evaluation reads an `eqrel`, not pair by pair, and the tables that it needs."""
    read = evaluation.rulebook.equivalences.intersection(a.relation for a, _ in atoms(rule.body))
    if not read:
        return rule, sources
    from whydl.engine.equivalence.fixpoint import gate_for
    from whydl.program.transform.through_classes import Rewriter, members_of, sizes_of

    more: dict[str, Table] = {}
    for name in read:
        pairs = evaluation.pairs(name)
        assert pairs
        more[members_of(name)], more[sizes_of(name)] = pairs.members, pairs.sizes
    sources = sources._replace(
        tables={**sources.tables, **more}, settled={**sources.settled, **more}
    )
    rewriter = Rewriter(read)
    rewriter.add(rule, may_delay=True, with_all_links=True)
    *helping, rule = rewriter.rules
    for each in helping:
        name, table = each.head.relation, Table(len(each.head.arguments))
        gate = gate_for(rewriter.helpers[name], table, evaluation.interner)
        _add_heads(gate.proposed if gate else table, each, sources, evaluation)
        table = gate.admitted(table, sources, RuleClock()) if gate else table
        table.finish()
        sources = sources._replace(tables={**sources.tables, name: table})
    return rule, sources
