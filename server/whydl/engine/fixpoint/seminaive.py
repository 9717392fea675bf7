"""Semi-naive evaluation: each round joins only with what the round before it found."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from whydl.base.budget import Activity, Budget
from whydl.base.threads import MANY_ROWS, in_order
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.fixpoint.clock import RuleClock
from whydl.engine.fixpoint.forward_rules import ForwardRule, Readers
from whydl.engine.join.atom_lookup import Part, Window, made
from whydl.engine.join.execute import Sources
from whydl.engine.storage.table import Batch, Table

if TYPE_CHECKING:
    from whydl.engine.fixpoint.gates import Gate
    from whydl.engine.fixpoint.small_rounds import Loops, Trickle
    from whydl.engine.fixpoint.subsumption import Subsumption

# A larger delta need not come first in a join of three or more atoms.
_SMALL_DELTA = 1024
# When to run rounds as the plain loops of `small_rounds`: the facts of a round that counts as
# small, how often to decide, the rows that can be copied in the time of one such round, and the
# most rows to hold twice.
_FEW_FACTS = 16
_ROUNDS_BETWEEN_DECISIONS = 32
_ROWS_COPIED_PER_ROUND = 256
_MOST_ROWS_COPIED = 2_000_000
# A table that does not grow is only indexed at first, which takes a tenth of the time of a copy.
_ROWS_INDEXED_PER_COPY = 10
# A table is rebuilt without its subsumed rows once they are most of it, and at least this many.
_HIDDEN_WORTH_DROPPING = 256


class TooManyFacts(Exception):
    """A relation grew past the ceiling that its evaluation was given."""

    def __init__(self, stratum: tuple[str, ...] = ()) -> None:
        self.stratum = stratum


class Fixpoint:
    """Grows the `growing` tables until the rules add nothing, numbering rounds from `first_round`.

    A run that was stopped can be taken up again: it repeats the round that it was in.
    """

    def __init__(
        self,
        rules: Sequence[ForwardRule],
        growing: dict[str, Table],
        first_round: int,
        *,
        limits: Mapping[str, int] = {},
        gates: Mapping[str, "Gate"] = {},
        within: Mapping[str, Table] = {},
    ) -> None:
        """It ends early once a relation has as many facts as its entry in `limits`. A relation
        with a gate gains only what that admits, and one in `within` only facts of that table.
        """
        self.growing = growing
        # The relation whose limit ended the rounds, if one did.
        self.ended_by: str | None = None
        # If set, the tables start at the fixpoint of these relations' earlier rows.
        self.first_new_rows: Mapping[str, int] | None = None
        self._limits = limits
        self._gates = gates
        self._subsumptions = [each for gate in gates.values() for each in gate.subsumptions]
        self._within = within
        self._ceiling: int | None = None
        self._clock = RuleClock()
        # Whether the facts that the last round subsumes are still to be hidden.
        self._is_unswept = False
        self._small_rounds = self._fired = 0
        self._rules = rules
        # Of two rules that propose facts for one key in one round, the lower rank wins.
        self._ranks: dict[ForwardRule, int] = {}
        self._round = first_round
        self._readers: dict[str, Readers] = {}
        # The relations that grew in the last round, or None before the first.
        self._changed: list[str] | None = None
        self._changing: dict[str, None] = {}

    def taking_over(self, stopped: "Fixpoint") -> "Fixpoint":
        """Carry on from where a run of the same rules was stopped, with its tables."""
        self.growing, self._round = stopped.growing, stopped._round
        self._changed, self._changing = stopped._changed, stopped._changing
        self._is_unswept = stopped._is_unswept
        for name, gate in self._gates.items():
            gate.proposed, gate.history = stopped._gates[name].proposed, stopped.history(name)
            gate.batches = stopped._gates[name].batches
        return self

    def history(self, relation: str) -> Table | None:
        """For a relation with subsumptions, every fact that it has had."""
        return self._gates[relation].history if relation in self._gates else None

    def run(self, sources: Sources, ceiling: int | None, clock: RuleClock) -> None:
        """Go on to the fixpoint. `sources` has the tables of all other relations."""
        self._ceiling, self._clock = ceiling, clock
        try:
            self._run(sources)
        finally:
            clock.switch(None)

    def _run(self, sources: Sources) -> None:
        self._rules = [fired for rule in self._rules if (fired := self._as_fired(rule, sources))]
        if any(gate.choice for gate in self._gates.values()):
            # Soufflé fires the rules that are not recursive first.
            self._rules.sort(key=lambda r: any(s.relation in self.growing for s in r.join.scans))
            self._ranks = {rule: rank for rank, rule in enumerate(self._rules)}
        readers: dict[str, list[tuple[ForwardRule, int]]] = {name: [] for name in self.growing}
        read = []
        for rule in self._rules:
            for scan in rule.join.scans:
                readers.get(scan.relation, []).append((rule, scan.position))
                read.append(scan.relation)
        self._readers = {name: Readers(own) for name, own in readers.items()}
        read += [name for subsumption in self._subsumptions for name in subsumption.reads]
        tables = {n: sources.tables[n] for n in read if n not in self.growing} | self.growing
        sources = sources._replace(tables=tables)
        if self._changed is None:
            names = list(self.growing)[:3]
            if names:
                sources.budget.check(Activity.about(names[0], f"evaluating {', '.join(names)}"))
            for name, gate in self._gates.items():
                gate.hide_subsumed_inputs(self.growing[name], sources)
            for rule in self._rules:
                self._fire_first(rule, sources)
            self._end_round(sources)
        may_trickle = not (self._limits or self._within)
        while True:
            if self._is_unswept:
                self._sweep(sources, tables)
            # The loops start between rounds, so one that a stop left half done is finished first.
            if may_trickle and self._changed and not self._changing:
                may_trickle = self._trickle_if_it_pays(sources, tables)
            if not self._changed or self._is_at_a_limit():
                break
            due = [
                reader
                for relation in self._changed
                for reader in self._readers[relation].of_the_last_round(self.growing[relation])
            ]
            if self._ranks:
                # A fact that two rules derive is proposed by the one that fires first.
                due.sort(key=lambda reader: self._ranks[reader[0]])
            for rule, position in due:
                self._fire_on_delta(rule, position, sources)
            self._fired = len(due)
            self._end_round(sources)
        for name, table in self.growing.items():
            self.growing[name] = table.without_hidden()
            self.growing[name].finish()

    def _as_fired(self, rule: ForwardRule, sources: Sources) -> ForwardRule | None:
        self._clock.switch(rule.span)
        return rule.as_fired(sources)

    def _is_at_a_limit(self) -> bool:
        for name, most in self._limits.items():
            table = self.growing[name]
            if table.visible - table.hidden_count >= most:
                if any(self._readers[changed].all for changed in self._changed or ()):
                    self.ended_by = name
                return True
        return False

    def _sweep(self, sources: Sources, tables: dict[str, Table]) -> None:
        subsumed = {
            name: gate.newly_subsumed(sources, self._clock) for name, gate in self._gates.items()
        }
        for name, rows in subsumed.items():
            if len(rows):
                table = self.growing[name]
                table.hide(rows)
                if table.hidden_count > max(_HIDDEN_WORTH_DROPPING, table.size // 2):
                    self.growing[name] = tables[name] = table.without_hidden()
        self._is_unswept = False

    def _trickle_if_it_pays(self, sources: Sources, tables: dict[str, Table]) -> bool:
        """False if these rules can never run as plain loops."""
        changed = [self.growing[name] for name in self._changed or ()]
        if sum(table.visible - table.stable for table in changed) > _FEW_FACTS:
            return True
        # A round costs as many rules as it fires.
        decisions = self._small_rounds // _ROUNDS_BETWEEN_DECISIONS
        self._small_rounds += max(self._fired, 1)
        is_due = self._small_rounds // _ROUNDS_BETWEEN_DECISIONS > decisions
        if not (is_due and self._has_paid_for(0, len(self._rules))):
            return True
        from whydl.engine.fixpoint.small_rounds import Trickle
        from whydl.engine.fixpoint.small_rounds_codegen import compile_loop
        from whydl.engine.fixpoint.small_rounds_functors import Unsuited

        readers = [(name, *reader) for name, its in self._readers.items() for reader in its.all]
        bodies: list[ForwardRule | Subsumption] = [rule for _, rule, _ in readers]
        bodies += self._subsumptions
        negated = {name: sources.settled[name] for body in bodies for name in body.negated}
        if (
            not readers
            or any(body.calls_user for body in bodies)
            or any(tables.get(name, table) is not table for name, table in negated.items())
            or any(name in self.growing for each in self._subsumptions for name in each.reads)
        ):
            return False
        read = {scan.relation for _, rule, _ in readers for scan in rule.join.scans}
        read.update(self.growing, *(each.reads for each in self._subsumptions))
        others = negated | {name: tables[name] for name in read}
        copied = [*self.growing.values(), *(gate.proposed for gate in self._gates.values())]
        rows = sum(table.size for table in copied)
        indexed = sum(table.size for name, table in others.items() if name not in self.growing)
        if rows + indexed > _MOST_ROWS_COPIED:
            return False
        if not self._has_paid_for(rows + indexed // _ROWS_INDEXED_PER_COPY, len(readers)):
            return True
        self._small_rounds = 0
        for name in self._gates:
            self.growing[name] = tables[name] = tables[name].without_hidden()
        loops: Loops = defaultdict(list)
        try:
            trickle = Trickle(self.growing, self._gates, others, readers[0][1].interner)
            for name, rule, position in readers:
                loop = compile_loop(
                    rule.join, position, rule.names, trickle, rule.interner, sources.budget
                )
                loops[name].append((loop, rule, position))
        except Unsuited:
            return False
        try:
            self._trickle(trickle, loops, sources.budget)
        finally:
            self._round = trickle.round
            self._changed = [n for n, table in self.growing.items() if table.stable < table.visible]
        return True

    def _trickle(self, trickle: "Trickle", loops: "Loops", budget: Budget) -> None:
        trickle.run(loops, self._ranks, self._round, budget, self._growth, self._clock)

    def _has_paid_for(self, rows: int, loops: int) -> bool:
        """Whether the small rounds have cost as much as copying rows and compiling loops would."""
        return rows // _ROWS_COPIED_PER_ROUND + loops <= self._small_rounds

    def _fire_first(self, rule: ForwardRule, sources: Sources) -> None:
        guarded = (scan.relation for guard in rule.guards for scan in guard.scans)
        if self.first_new_rows is None or any(name in self.first_new_rows for name in guarded):
            return self._fire(rule, sources, None, None)
        for at, scan in enumerate(rule.join.scans):
            if scan.relation in self.first_new_rows:
                windows = rule.join.windows(sources)
                windows[at] = windows[at]._replace(start=self.first_new_rows[scan.relation])
                self._fire(rule, sources, windows, at if rule.join.plan.can_open(at) else None)

    def _fire_on_delta(self, rule: ForwardRule, position: int, sources: Sources) -> None:
        """Find the instances whose first fact of the last round is at `position`."""
        windows = []
        for scan in rule.join.scans:
            table = sources.tables[scan.relation]
            start = table.stable if scan.position == position else 0
            stop = table.stable if scan.position < position else table.visible
            windows.append(Window(table, start, stop))
        delta = windows[position].stop - windows[position].start
        leads = (delta <= _SMALL_DELTA or len(windows) < 3) and rule.join.plan.can_open(position)
        self._fire(rule, sources, windows, position if leads else None)

    def _fire(
        self, rule: ForwardRule, sources: Sources, windows: list[Window] | None, first: int | None
    ) -> None:
        self._clock.switch(rule.span)
        gate = self._gates.get(rule.relation)
        table = gate.proposed if gate else self.growing[rule.relation]

        def batch_of(part: Part) -> Batch | None:
            found = made(part)
            columns = [found.columns[name] for name in rule.names]
            return table.batch(columns, found.size) if found.size else None

        parts = rule.join.parts(sources, None, windows, first)
        if whole := self._within.get(rule.relation):
            parts = (_those_in(whole, made(part), rule.names) for part in parts)
        for batch in filter(None, in_order(batch_of, parts, _is_large)):
            table.add_batch(batch, self._round, sources.budget)
            if gate and gate.choice and table.size > table.visible:
                gate.batches.append((self._ranks[rule], table.size))
            if table.size > table.visible:
                self._changing[rule.relation] = None
                sources.budget.activity = self._growth(rule.relation, table.size)

    def _end_round(self, sources: Sources) -> None:
        self._clock.switch(None)
        if self._gates:
            self._admit(sources)
        for relation in {*self._changing, *(self._changed or ())}:
            self.growing[relation].end_round()
        self._changed, self._changing = list(self._changing), {}
        self._round += 1

    def _admit(self, sources: Sources) -> None:
        # Judging can be stopped, so every gate judges before any table changes.
        gates = {name: gate for name, gate in self._gates.items() if name in self._changing}
        admitted = {
            name: gate.admitted(self.growing[name], sources, self._clock)
            for name, gate in gates.items()
        }
        for name, rows in admitted.items():
            gates[name].admit(rows, self.growing[name], self._round)
            if not rows.size:
                del self._changing[name]
        self._is_unswept = bool(self._subsumptions)

    def _growth(self, relation: str, size: int) -> Activity:
        if self._ceiling is not None and size > self._ceiling:
            raise TooManyFacts
        words = f"evaluating {relation}, which had grown to {size:,} facts"
        return Activity.about(relation, words)


def _is_large(part: Part) -> bool:
    return not isinstance(part, Bindings) or part.size >= 2 * MANY_ROWS


def _those_in(table: Table, found: Bindings, names: list[str]) -> Bindings:
    if not found.size:
        return found
    return found.where(table.locate([found.columns[name] for name in names], found.size) >= 0)
