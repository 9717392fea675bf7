"""Rules compiled to derive their heads, and which of them a round's new facts concern."""

from collections.abc import Collection, Iterable, Sequence
from typing import TypeAlias

from whydl.base.interning import Interner
from whydl.engine.expressions.functors import Undefined
from whydl.engine.join.execute import Join, Sources, head_names
from whydl.engine.join.flatten_body import is_user_call
from whydl.engine.storage.sort_and_group import distinct
from whydl.engine.storage.table import Table
from whydl.program.ir import visit
from whydl.program.ir.core import Atom, BodyLiteral, Constant, Rule, Wildcard
from whydl.program.ir.dependencies import judged
from whydl.program.ir.totality import is_total
from whydl.program.transform.independent_parts import independent_parts

# With fewer readers than this, trying each costs less than looking them up.
_MANY_READERS = 16


class ForwardRule:
    """`growing` are the relations that gain facts while the rule is used."""

    def __init__(
        self, rule: Rule, interner: Interner, growing: Collection[str], is_whole: bool = False
    ) -> None:
        self._rule = rule
        self.relation = rule.head.relation
        self.span = rule.span
        self.negated = set(judged(rule))
        self.interner = interner
        self.names, equalities = head_names(rule.head)
        apart = [] if is_whole else [p for p in independent_parts(rule) if _is_guard(p, growing)]
        # Each only has to match somewhere, which is tested once and not in every round.
        self.guards = [Join(part, (), interner) for part in apart]
        self._are_total = list(map(is_total, apart))
        body = [literal for literal in rule.body if not any(literal in part for part in apart)]
        self.join = Join([*body, *equalities], self.names, interner)
        self.calls_user = any(map(is_user_call, self.join.steps))

    def as_fired(self, sources: Sources) -> "ForwardRule | None":
        """None if a guard fails.

        A functor with no value counts only where the whole body holds, so if a guard has one, this
        gives the rule with its whole body.
        """
        missing: list[Undefined] = []
        for guard, is_safe in zip(self.guards, self._are_total, strict=True):
            found = guard.run(sources if is_safe else sources._replace(undefined=missing.append))
            holds = any(True for _ in found) if is_safe else sum(1 for _ in found)
            if missing:
                return ForwardRule(self._rule, self.interner, (), is_whole=True)
            if not holds:
                return None
        return self


def _is_guard(part: list[BodyLiteral], growing: Collection[str]) -> bool:
    if any(isinstance(x, Atom) and x.relation in growing for x in part):
        return False
    is_lookup = all(isinstance(term, Constant | Wildcard) for term in visit.terms_of(part[0]))
    is_work = len(part) > 1 or (isinstance(part[0], Atom) and not is_lookup)
    return is_work and not any(call.is_user for call in visit.calls(part))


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
