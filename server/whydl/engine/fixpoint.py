"""Semi-naive evaluation: each round joins only with what the round before it found."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from whydl.engine.join import Join, Sources, head_names
from whydl.engine.probing import Window
from whydl.engine.table import Table
from whydl.interning import Interner
from whydl.program.core import Rule

# A larger delta need not come first in a join of three or more atoms.
_SMALL_DELTA = 1024


class ForwardRule:
    """A rule, compiled to derive its head."""

    def __init__(self, rule: Rule, interner: Interner) -> None:
        self.relation = rule.head.relation
        self.names, equalities = head_names(rule.head)
        self.join = Join([*rule.body, *equalities], self.names, interner)


class Fixpoint:
    """Grows the `growing` tables until the rules add nothing, numbering rounds from `first_round`.

    A run that was stopped can be taken up again: it repeats the round that it was in.
    """

    def __init__(
        self, rules: Sequence[ForwardRule], growing: Mapping[str, Table], first_round: int
    ) -> None:
        self.growing = growing
        self._rules = rules
        self._round = first_round
        self._readers: defaultdict[str, list[tuple[ForwardRule, int]]] = defaultdict(list)
        for rule in rules:
            for scan in rule.join.scans:
                if scan.relation in growing:
                    self._readers[scan.relation].append((rule, scan.position))
        # The relations that grew in the last round, or None before the first.
        self._changed: list[str] | None = None
        self._changing: dict[str, None] = {}

    def run(self, sources: Sources, rounds: float = math.inf) -> None:
        """Go on to the fixpoint, or for a number of `rounds`."""
        end = self._round + rounds
        if self._changed is None:
            sources.budget.check(f"evaluating {', '.join(list(self.growing)[:3])}")
            for rule in self._rules:
                self._fire(rule, sources, None, None)
            self._end_round()
        while self._changed and self._round < end:
            for relation in self._changed:
                for rule, position in self._readers[relation]:
                    self._fire_on_delta(rule, position, sources)
            self._end_round()
        for table in self.growing.values():
            table.finish()

    def _fire_on_delta(self, rule: ForwardRule, position: int, sources: Sources) -> None:
        """Find the instances whose first fact of the last round is at `position`."""
        windows = []
        for scan in rule.join.scans:
            table = sources.tables[scan.relation]
            start = table.stable if scan.position == position else 0
            stop = table.stable if scan.position < position else table.visible
            windows.append(Window(table, start, stop))
        delta = windows[position].stop - windows[position].start
        leads = delta <= _SMALL_DELTA or len(windows) < 3
        self._fire(rule, sources, windows, position if leads else None)

    def _fire(
        self, rule: ForwardRule, sources: Sources, windows: list[Window] | None, first: int | None
    ) -> None:
        table = self.growing[rule.relation]
        for found in rule.join.run(sources, None, windows, first):
            table.add([found.columns[name] for name in rule.names], found.size, self._round)
            if table.size > table.visible:
                self._changing[rule.relation] = None
                sources.budget.activity = growth(rule.relation, table.size)

    def _end_round(self) -> None:
        for relation in {*self._changing, *(self._changed or ())}:
            self.growing[relation].end_round()
        self._changed, self._changing = list(self._changing), {}
        self._round += 1


def growth(relation: str, size: int) -> str:
    return f"evaluating {relation}, which had grown to {size:,} facts"
