"""The facts that rules give in a finished model, and how far a rule's body matches."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from whydl.base.budget import Budget
from whydl.engine.evaluation import Evaluation
from whydl.engine.join.execute import Join, head_names
from whydl.engine.selection import Selection
from whydl.engine.single_rows import Codes, single
from whydl.engine.storage.table import Table
from whydl.program.ir.core import Atom, BodyLiteral, Comparison, Rule, Variable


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
        sources = evaluation.sources(budget, deriving=relation)
        for rule in rules:
            names, equalities = head_names(rule.head)
            for ties, codes in [([], {})] if fact is None else self._ties(rule, fact):
                join = Join([*rule.body, *equalities, *ties], names, evaluation.interner)
                for found in join.run(sources, single(codes)):
                    self._found.add([found.columns[n] for n in names], found.size, 1, budget)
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
        if self._evaluation.rulebook.is_order_dependent(self._relation):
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
    sources = evaluation.sources(budget, deriving=relation)
    return next(Join(body, (), evaluation.interner).run(sources), None) is not None
