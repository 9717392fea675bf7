"""Long runs of rounds that find a few facts each, as on a chain.

A vectorised round costs a hundred microseconds however little it finds. Once enough of them have
gone by to pay for copying the tables into dictionaries, rounds run as plain loops instead, until
one of them grows again.
"""

from collections.abc import Callable, Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeAlias

from whydl.base.budget import Budget
from whydl.base.interning import Interner
from whydl.engine.fixpoint.clock import RuleClock
from whydl.engine.fixpoint.forward_rules import ForwardRule
from whydl.engine.fixpoint.small_rounds_codegen import Loop, Row, Unsuited, compile_loop
from whydl.engine.fixpoint.small_rounds_tables import GatedCopy, TableCopy
from whydl.engine.storage.table import Table

if TYPE_CHECKING:
    from whydl.engine.fixpoint.gates import Gate

Loops: TypeAlias = dict[str, list[tuple[Loop, ForwardRule]]]

MOST_FACTS_IN_A_ROUND = 48
_ROUNDS_BETWEEN_CHECKS = 512
# Timing a loop costs a good part of running it, so one round in this many stands for them all.
# It is prime, since rules often take turns.
_ROUNDS_PER_SAMPLE = 17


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
            name: self._gated.get(name) or TableCopy(table, True) for name, table in growing.items()
        }
        self._others = others
        self._copies = dict(self._growing)
        # The number of the next round.
        self.round = 0
        for name, gate in gates.items():
            for subsumption in gate.subsumptions:
                join, names = subsumption.by_values()
                one, other = (compile_loop(join, at, names, self.lookup, interner) for at in (0, 1))
                self._gated[name].loops.append((one, other))

    def lookup(self, relation: str, positions: tuple[int, ...]) -> Callable[..., Any]:
        if relation not in self._copies:
            self._copies[relation] = TableCopy(self._others[relation], False)
        return self._copies[relation].lookup(positions)

    def run(
        self,
        loops: Loops,
        first_round: int,
        budget: Budget,
        activity: Callable[[str, int], str],
        clock: RuleClock,
    ) -> None:
        """Run rounds, given the loops that read each relation, with their rules.

        However it ends, the tables are left at the end of a round, and `round` is the next.
        """
        copies, gated, self.round = self._growing, self._gated, first_round
        deltas = {name: copy.rows[copy.table.stable :] for name, copy in copies.items()}
        try:
            while True:
                found: dict[str, dict[Row, None]] = {}
                for relation, delta in deltas.items():
                    for loop, rule in loops[relation]:
                        start = 0 if self.round % _ROUNDS_PER_SAMPLE else perf_counter()
                        loop(delta, found.setdefault(rule.relation, {}).setdefault)
                        if start:
                            clock.add(rule.span, _ROUNDS_PER_SAMPLE * (perf_counter() - start))
                if gated:
                    # Judging can fail, so every gate judges before any table changes.
                    for relation in gated.keys() & found.keys():
                        found[relation] = dict.fromkeys(gated[relation].judge(found[relation]))
                deltas, size = {}, 0
                for relation, heads in found.items():
                    copy = copies[relation]
                    if delta := [row for row in heads if row not in copy.known]:
                        copy.add(delta, self.round)
                        deltas[relation] = delta
                        size += len(delta)
                self.round += 1
                if not 0 < size <= MOST_FACTS_IN_A_ROUND:
                    break
                if not self.round % _ROUNDS_BETWEEN_CHECKS:
                    relation = next(iter(deltas))
                    budget.check(activity(relation, len(copies[relation].rows)))
        except Unsuited:
            pass
        finally:
            for copy in copies.values():
                copy.write_back(self.round - 1)
