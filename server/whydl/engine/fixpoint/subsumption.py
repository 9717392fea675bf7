"""Finding the facts that a subsumption rule removes. No fact subsumes itself."""

from collections.abc import Iterator

import numpy as np

from whydl.base.interning import Column, Interner
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.join.atom_lookup import Window
from whydl.engine.join.execute import Join, Sources, head_names
from whydl.engine.join.flatten_body import is_user_call, row_name
from whydl.engine.storage.table import Table
from whydl.program.ir.core import BodyLiteral, Comparison, Rule, Variable
from whydl.program.ir.dependencies import atoms, judged

_CANDIDATE = "@candidate"
# Up to this many rows are compared with each other in one join.
_FIRST_SAMPLE = 64


class Subsumption:
    """A rule whose body is the subsumed atom, the subsuming atom, and any further literals."""

    def __init__(self, rule: Rule, interner: Interner) -> None:
        self.span = rule.span
        self._rule = rule
        self._interner = interner
        self._names, equalities = head_names(rule.head)
        needed = [_CANDIDATE, row_name(0)]
        self._for_candidates = Join([*rule.body[1:], *equalities], needed, interner)
        self._whole = Join(rule.body, [row_name(0), row_name(1)], interner)
        # The relations of the further literals: those of positive atoms, and the negated ones.
        self.reads = [scan.relation for scan in self._whole.scans[2:]]
        self.negated = set(judged(rule))
        self.calls_user = any(map(is_user_call, self._whole.steps))

    def by_values(self) -> tuple[Join, list[str]]:
        """The rule as a join, and its variables for the subsumed row and then the subsuming one."""
        body: list[BodyLiteral] = list(self._rule.body)
        names: list[str] = []
        for place, atom in enumerate(atoms(self._rule)[:2]):
            columns = [
                Variable(f"@row {place}, {at}", t.kind) for at, t in enumerate(atom.arguments)
            ]
            body[place] = atom._replace(arguments=tuple(columns))
            pairs = zip(columns, atom.arguments, strict=True)
            body += (Comparison("=", column, term, atom.span) for column, term in pairs)
            names += (column.name for column in columns)
        return Join(body, names, self._interner), names

    def not_subsumed_by(self, table: Table, rows: Table, kept: Column, sources: Sources) -> Column:
        """Those of the `kept` rows that no fact of the table subsumes. None is in the table."""
        stands = np.ones(rows.size, np.bool_)
        for candidates, _ in self._pairs(rows, kept, Window(table, 0, table.size), sources):
            stands[candidates] = False
        return kept[stands.take(kept)]

    def not_subsumed_within(self, rows: Table, kept: Column, sources: Sources) -> Column:
        """Those of the `kept` rows that no other of the rows subsumes.

        Comparing all pairs would take quadratic time. So the rows are shuffled, and samples of
        doubling size each thin out the candidates for the next. Under a total order, about n / s
        of n rows outlast a sample of s, which makes each step linear.
        """
        if rows.size < 2:
            return kept
        order = np.arange(rows.size)
        if rows.size > _FIRST_SAMPLE:
            order = np.random.default_rng(0).permutation(rows.size)
        stands = np.ones(rows.size, np.bool_)
        start, stop = 0, _FIRST_SAMPLE
        while start < rows.size and len(kept):
            sample = order[start:stop]
            window = Window(Table(rows.arity, rows.take(sample), len(sample)), 0, len(sample))
            for candidates, subsuming in self._pairs(rows, kept, window, sources):
                stands[candidates[candidates != sample.take(subsuming)]] = False
            kept, start, stop = kept[stands.take(kept)], stop, 2 * stop
        return kept

    def _pairs(
        self, rows: Table, kept: Column, subsuming: Window, sources: Sources
    ) -> Iterator[tuple[Column, Column]]:
        columns = dict(zip(self._names, rows.take(kept), strict=True))
        join = self._for_candidates
        windows = [subsuming, *join.windows(sources)[1:]]
        for found in join.run(sources, Bindings(len(kept), columns | {_CANDIDATE: kept}), windows):
            yield found.columns[_CANDIDATE], found.columns[row_name(0)]

    def newly_subsumed(self, sources: Sources) -> Iterator[Column]:
        """The rows of the relation that the facts of the last round subsume."""
        join = self._whole
        for scan in join.scans[1:]:
            windows, table = join.windows(sources), sources.tables[scan.relation]
            windows[scan.position] = Window(table, table.stable, table.visible)
            if scan.position == 1:
                # The new facts were compared with each other before they were admitted.
                windows[0] = Window(table, 0, table.stable)
            first = scan.position if join.plan.can_open(scan.position) else None
            for found in join.run(sources, None, windows, first):
                subsumed = found.columns[row_name(0)]
                yield subsumed[subsumed != found.columns[row_name(1)]]
