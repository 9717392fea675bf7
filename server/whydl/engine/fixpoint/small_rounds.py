"""Long runs of rounds that find a few facts each, as on a chain.

A vectorised round costs a hundred microseconds however little it finds. Once enough of them have
gone by to pay for copying the tables into dictionaries, rounds run as plain loops instead, until
one of them grows again.
"""

from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from whydl.base.budget import ABRUPT, Budget
from whydl.base.collector import paused_collector
from whydl.base.interning import Interner
from whydl.engine.fixpoint.clock import RuleClock
from whydl.engine.fixpoint.forward_rules import ForwardRule
from whydl.engine.fixpoint.small_rounds_codegen import Loop, Row, compile_loop
from whydl.engine.fixpoint.small_rounds_functors import Unsuited
from whydl.engine.fixpoint.small_rounds_tables import Fetched, GatedCopy, TableCopy, between
from whydl.engine.storage.sort_and_group import group
from whydl.engine.storage.table import Table

if TYPE_CHECKING:
    from whydl.engine.fixpoint.gates import Gate

# By the relation that each starts at: a loop, its rule, and the position of that atom, if any.
Loops: TypeAlias = dict[str, list[tuple[Loop, ForwardRule, int | None]]]

MOST_FACTS_IN_A_ROUND = 48
_ROUNDS_BETWEEN_CHECKS = 512
# Timing a loop costs a good part of running it, so one round in this many stands for them all.
# It is prime, since rules often take turns.
_ROUNDS_PER_SAMPLE = 17
# With fewer loops than this, running each costs less than looking them up.
_MANY_LOOPS = 4


class _Target:
    """A growing relation, with the heads that the round under way has found for it."""

    __slots__ = ("by_constants", "copy", "gated", "heads", "name", "steps")

    def __init__(self, name: str, copy: TableCopy) -> None:
        self.name = name
        self.copy = copy
        self.gated = copy if isinstance(copy, GatedCopy) else None
        # Under a choice domain, each has the lowest rank of a rule that found it.
        self.heads: dict[Row, Any] = {}
        # The loops that read its new rows: always, and only where those have certain values.
        self.steps: list[_Step] = []
        self.by_constants: dict[tuple[int, ...], tuple[Any, dict[object, list[_Step]]]] = {}

    def reporter(self, rank: int | None) -> Callable[[Row], object]:
        """What a rule of this rank reports its heads to."""
        heads = self.heads
        if rank is None or not self.gated:
            return heads.setdefault

        def report(row: Row) -> None:
            heads[row] = min(rank, heads.get(row, rank))

        return report

    def add_reader(self, step: "_Step", slots: Sequence[object]) -> None:
        if positions := tuple(at for at, slot in enumerate(slots) if isinstance(slot, int)):
            key_of, steps = self.by_constants.setdefault(positions, (itemgetter(*positions), {}))
            steps.setdefault(key_of(slots), []).append(step)
        else:
            self.steps.append(step)

    def steps_for(self, delta: list[Row]) -> list["_Step"]:
        found = list(self.steps)
        for key_of, steps in self.by_constants.values():
            for key in dict.fromkeys(map(key_of, delta)):
                found += steps.get(key, ())
        return found


# A loop, what it reports a head to, that head's relation, and its rule.
_Step: TypeAlias = tuple[Loop, Callable[[Row], object], _Target, ForwardRule]


class Trickle:
    def __init__(
        self,
        growing: Mapping[str, Table],
        gates: Mapping[str, "Gate"],
        others: Mapping[str, Table],
        interner: Interner,
    ) -> None:
        """Raises `Unsuited`."""
        self._gated = {name: GatedCopy(growing[name], gate) for name, gate in gates.items()}
        self._growing = {
            name: self._gated.get(name) or TableCopy(table) for name, table in growing.items()
        }
        self._others = others
        self._fetched: dict[tuple[str, tuple[int, ...]], Fetched] = {}
        # The number of the next round.
        self.round = 0
        for name, gate in gates.items():
            for subsumption in gate.subsumptions:
                join, names = subsumption.by_values()
                one, other = (compile_loop(join, at, names, self, interner) for at in (0, 1))
                self._gated[name].loops.append((one, other))

    def lookup(self, relation: str, positions: tuple[int, ...]) -> Mapping[Any, list[Row]]:
        if relation in self._growing:
            return self._growing[relation].lookup(positions)
        fetched = Fetched(self._others[relation], positions)
        return self._fetched.setdefault((relation, positions), fetched)

    def rows_per_key(self, relation: str, positions: tuple[int, ...]) -> float:
        table = self._others[relation]
        _, groups = group([table.column(at) for at in positions], table.size)
        return float(np.bincount(groups).take(groups).mean()) if table.size else 0

    def between(self, relation: str, start: int, end: int) -> Callable[..., Sequence[Row]]:
        return (lambda rows, *_: rows) if relation in self._growing else between(start, end)

    @paused_collector()
    def run(
        self,
        loops: Loops,
        ranks: Mapping[ForwardRule, int],
        first_round: int,
        budget: Budget,
        activity: Callable[[str, int], str],
        clock: RuleClock,
    ) -> None:
        """Run rounds, given the loops that read each relation, with their rules.

        Unless it ends abruptly, the tables are left at the end of a round, and `round` is the next.
        """
        copies, is_gated, round_ = self._growing, bool(self._gated), first_round
        self.round = round_
        targets = {name: _Target(name, copy) for name, copy in copies.items()}
        for name, own in loops.items():
            for loop, rule, at in own:
                head = targets[rule.relation]
                slots = () if at is None or len(own) < _MANY_LOOPS else rule.join.scans[at].slots
                targets[name].add_reader((loop, head.reporter(ranks.get(rule)), head, rule), slots)
        deltas = [(each, each.copy.rows[each.copy.table.stable :]) for each in targets.values()]
        try:
            while True:
                reached = []
                is_timed = not round_ % _ROUNDS_PER_SAMPLE
                for source, delta in deltas:
                    steps = source.steps_for(delta) if source.by_constants else source.steps
                    for loop, report, target, rule in steps:
                        was_empty = not target.heads
                        if is_timed:
                            start = perf_counter()
                            loop(delta, report)
                            clock.add(rule.span, _ROUNDS_PER_SAMPLE * (perf_counter() - start))
                        else:
                            loop(delta, report)
                        if was_empty and target.heads:
                            reached.append(target)
                if is_gated:
                    self._judge(reached)
                deltas, size = [], 0
                for target in reached:
                    if delta := target.copy.add(target.heads, round_):
                        deltas.append((target, delta))
                        size += len(delta)
                    target.heads.clear()
                self.round = round_ = round_ + 1
                if not 0 < size <= MOST_FACTS_IN_A_ROUND:
                    break
                if not round_ % _ROUNDS_BETWEEN_CHECKS:
                    target = deltas[0][0]
                    budget.check(activity(target.name, len(target.copy.rows)))
        except Unsuited:
            pass
        except ABRUPT:
            copies = {}
            raise
        finally:
            for copy in copies.values():
                copy.write_back(self.round - 1)
            for copy in self._growing.values():
                copy.release()
            for fetched in self._fetched.values():
                fetched.clear()

    @staticmethod
    def _judge(targets: list[_Target]) -> None:
        """Judging can fail, so every gate judges before any table changes."""
        for target in targets:
            if target.gated:
                admitted = target.gated.judge(target.heads)
                target.heads.clear()
                target.heads.update(dict.fromkeys(admitted))
