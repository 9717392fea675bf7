"""Which rules of a stored relation can be ruled out before their larger files are read."""

from whydl.base.graphs import reachable
from whydl.base.stamps import stamp_of
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.join.execute import Join, head_names
from whydl.engine.join.rule_instances import BackwardRule, Derivations
from whydl.engine.stored.run import StoredEvaluation
from whydl.program.check.safety import bound_by
from whydl.program.ir import visit
from whydl.program.ir.core import Atom, BodyLiteral
from whydl.program.ir.dependencies import atoms

# Reading this many bytes takes about as long as finding out whether they are needed.
_SMALL_FILE = 30_000


class ReadingOrder:
    def __init__(self, model: StoredEvaluation) -> None:
        self._model = model
        self._rulebook = model.rulebook
        self._sizes: dict[str, int] = {}
        self._rules: dict[str, list[int]] = {}

    def size(self, relation: str) -> int:
        """The bytes of a relation's own files."""
        if relation not in self._sizes:
            stored = self._model.obstacles.stored.get(relation)
            files = [stored] if stored else self._model.inputs.sources.get(relation, ())
            self._sizes[relation] = sum(
                stamp[2] for each in files if (stamp := stamp_of(each.path))
            )
        return self._sizes[relation]

    def _cost(self, relation: str) -> int:
        """The bytes that are still to be read for its table."""
        tables, stored = self._model.tables, self._model.obstacles.stored
        reads = self._rulebook.reads
        cone = reachable([relation], lambda n: () if n in tables or n in stored else reads(n))
        return sum(self.size(name) for name in cone if name not in tables)

    def has_unread(self, relation: str) -> bool:
        return any(name not in self._model.tables for name in self._rulebook.children(relation))

    def rules(self, relation: str) -> list[int]:
        """The best rules for a first proof first: those that are checked, and nearest the input."""
        rulebook, heights = self._rulebook, self._model.heights

        def rank(number: int) -> tuple[bool, int]:
            below = (heights[atom.relation] for atom in atoms(rulebook.rules[number]))
            return number in rulebook.relaxed, max(below, default=0)

        if relation not in self._rules:
            self._rules[relation] = sorted(rulebook.proving(relation), key=rank)
        return self._rules[relation]

    def may_match(self, backward: BackwardRule, search: Derivations) -> bool:
        """Read the rule's relations, the smallest first, while what is read can match a head."""
        model, rule = self._model, self._rulebook.rules[backward.number]
        unread = {atom.relation for atom in atoms(rule)} - model.tables.keys()
        if unread and not all(code in search.heads[at] for at, code in backward.constants):
            return False
        names, equalities = head_names(rule.head)
        given = Bindings(search.size, dict(zip(names, search.heads, strict=True)))
        for name in sorted(unread, key=lambda each: (self._cost(each), each)):
            if self._cost(name) > _SMALL_FILE:
                join = Join(self._known_part([*rule.body, *equalities], names), (), model.interner)
                if next(join.run_partly(search.sources, given), None) is None:
                    return False
            model.require([name], search.sources.budget)
        return True

    def _known_part(self, body: list[BodyLiteral], given: list[str]) -> list[BodyLiteral]:
        """The literals over tables that are at hand, but for atoms that need a cross product."""
        tables = self._model.tables
        known = [each for each in body if all(a.relation in tables for a, _ in visit.atoms([each]))]
        part: list[BodyLiteral] = [each for each in known if not isinstance(each, Atom)]
        left = [each for each in known if isinstance(each, Atom)]
        while True:
            bound = bound_by(part, given)
            joined = [a for a in left if not (own := bound_by([a])) or not bound.isdisjoint(own)]
            if not joined:
                return part
            part, left = [*part, *joined], [atom for atom in left if atom not in joined]
