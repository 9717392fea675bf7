"""Rules compiled to derive their heads, and which of them a round's new facts concern."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TypeAlias

from whydl.base.graphs import reachable
from whydl.base.interning import Interner
from whydl.engine.join.execute import Join, Sources, head_names
from whydl.engine.join.flatten_body import is_user_call
from whydl.engine.storage.sort_and_group import distinct
from whydl.engine.storage.table import Table
from whydl.program.ir import visit
from whydl.program.ir.core import Atom, BodyLiteral, Rule
from whydl.program.ir.dependencies import judged

# With fewer readers than this, trying each costs less than looking them up.
_MANY_READERS = 16


class ForwardRule:
    """`growing` are the relations that gain facts while the rule is used."""

    def __init__(self, rule: Rule, interner: Interner, growing: Collection[str]) -> None:
        self.relation = rule.head.relation
        self.span = rule.span
        self.negated = set(judged(rule))
        self.interner = interner
        self.names, equalities = head_names(rule.head)
        apart = list(_independent_parts(rule, growing))
        # Each only has to match somewhere, which is tested once and not in every round.
        self.guards = [Join(part, (), interner) for part in apart]
        body = [literal for literal in rule.body if not any(literal in part for part in apart)]
        self.join = Join([*body, *equalities], self.names, interner)
        self.calls_user = any(map(is_user_call, self.join.steps))

    def can_fire(self, sources: Sources) -> bool:
        return all(next(guard.run(sources), None) for guard in self.guards)


def _independent_parts(rule: Rule, growing: Collection[str]) -> Iterator[list[BodyLiteral]]:
    """Groups of literals that share variables with each other, and none with the rest."""
    if len(rule.body) < 3:
        return
    literals: list[BodyLiteral] = [rule.head, *rule.body]
    names = [{each.name for each in visit.variables(visit.terms_of(x))} for x in literals]
    places = defaultdict(list)
    for place, own in enumerate(names):
        for name in own:
            places[name].append(place)
    seen: set[int] = set()
    for start in (place for place in range(len(literals)) if place not in seen):
        group = sorted(
            reachable([start], lambda at: (p for name in names[at] for p in places.pop(name, ())))
        )
        seen.update(group)
        part = [literals[place] for place in group]
        is_settled = not any(isinstance(x, Atom) and x.relation in growing for x in part)
        # A functor stays, since its having no value counts only where the whole body holds.
        if start and len(part) > 1 and is_settled and not any(visit.calls(part)):
            yield part


# A rule, and the position of one of its positive atoms.
Reader: TypeAlias = tuple[ForwardRule, int]


class Readers:
    """The atoms that read one growing relation.

    Generated programs have thousands of them that differ in a constant, so a round looks up those
    whose constants are among its new facts.
    """

    def __init__(self, readers: Sequence[Reader]) -> None:
        self.all = readers
        self._open: list[int] = []
        self._by_constants: dict[tuple[int, ...], dict[tuple[int, ...], list[int]]] = {}
        for number, (rule, position) in enumerate(readers if len(readers) >= _MANY_READERS else ()):
            slots = rule.join.scans[position].slots
            constants = {at: slot for at, slot in enumerate(slots) if isinstance(slot, int)}
            if constants:
                by_codes = self._by_constants.setdefault(tuple(constants), {})
                by_codes.setdefault(tuple(constants.values()), []).append(number)
            else:
                self._open.append(number)

    def of_the_last_round(self, table: Table) -> Iterable[Reader]:
        """In their order, those that a fact of the last round may match."""
        if not self._by_constants:
            return self.all
        numbers = list(self._open)
        for positions, by_codes in self._by_constants.items():
            new = [table.column(at)[table.stable : table.visible] for at in positions]
            columns, size = distinct(new, table.visible - table.stable)
            if size > len(self.all):
                return self.all
            for codes in zip(*(column.tolist() for column in columns), strict=True):
                numbers += by_codes.get(codes, ())
        return [self.all[number] for number in sorted(numbers)]
