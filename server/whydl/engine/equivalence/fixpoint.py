"""The rounds of rules that derive or read an `eqrel`."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from itertools import count
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from whydl.base.budget import ABRUPT, Budget
from whydl.base.interning import Column, Interner
from whydl.base.values import Kind
from whydl.engine.equivalence.classes import Classes
from whydl.engine.equivalence.pairs import Pairs
from whydl.engine.expressions.value_order import ranks
from whydl.engine.fixpoint.clock import RuleClock
from whydl.engine.fixpoint.forward_rules import ForwardRule
from whydl.engine.fixpoint.gates import Choice, Gate
from whydl.engine.fixpoint.seminaive import Fixpoint
from whydl.engine.join.execute import Sources
from whydl.engine.storage.sort_and_group import group, sort_order
from whydl.engine.storage.table import Table
from whydl.program.transform.through_classes import Helper, is_helper, members_of, sizes_of

if TYPE_CHECKING:
    from whydl.engine.fixpoint.small_rounds import Loops, Trickle

# Up to this many rows, a dictionary groups them faster than NumPy.
_FEW_ROWS = 64


class ClassFixpoint(Fixpoint):
    """The table of a growing `eqrel` has only its links: the pairs that input and rules give.

    They merge its classes at the end of each round. At the fixpoint it is replaced by `Pairs`.
    """

    def __init__(
        self,
        rules: Sequence[ForwardRule],
        growing: dict[str, Table],
        first_round: int,
        equivalences: Collection[str],
        *,
        limits: Mapping[str, int],
        gates: Mapping[str, Gate],
        within: Mapping[str, Table],
    ) -> None:
        super().__init__(rules, growing, first_round, limits=limits, gates=gates, within=within)
        self._classes = {name: Classes() for name in equivalences}

    def taking_over(self, stopped: Fixpoint) -> Fixpoint:
        assert isinstance(stopped, ClassFixpoint)
        self._classes = stopped._classes
        return super().taking_over(stopped)

    def _run(self, sources: Sources) -> None:
        tables, settled = _with_classes(sources.tables), _with_classes(sources.settled)
        sources = sources._replace(tables=tables, settled=settled)
        for name, classes in self._classes.items():
            links, members = self.growing[name], self.growing[members_of(name)]
            if classes.links_read < links.input_count:
                classes.read(links, links.input_count, members, self._round, sources.budget)
                members.stable = members.visible = members.size
                self._round += 1
        super()._run(sources)
        has_all_links = not (self._gates or self._limits or self._within)
        for name, classes in self._classes.items():
            self.growing[name] = Pairs(self.growing[name], classes, has_all_links)

    def _end_round(self, sources: Sources) -> None:
        for name, classes in self._classes.items():
            links, members = self.growing[name], self.growing[members_of(name)]
            classes.read(links, links.size, members, self._round, sources.budget)
            if members.size > members.visible:
                self._changing[members_of(name)] = None
        super()._end_round(sources)

    def _is_at_a_limit(self) -> bool:
        for name, classes in self._classes.items():
            if classes.pair_count >= self._limits.get(name, inf):
                if any(self._readers[changed].all for changed in self._changed or ()):
                    self.ended_by = name
                return True
        return super()._is_at_a_limit()

    def _trickle_if_it_pays(self, sources: Sources, tables: dict[str, Table]) -> bool:
        # As a loop, merging takes a round of its own, which a choice or a subsumption would notice.
        is_ordered = self._classes and not all(map(is_helper, self._gates))
        return not is_ordered and super()._trickle_if_it_pays(sources, tables)

    def _trickle(self, trickle: "Trickle", loops: "Loops", budget: Budget) -> None:
        last_moved: dict[str, list[int]] = {name: [] for name in self._classes}

        def merge(
            name: str, links: Iterable[tuple[int, ...]], report: Callable[..., object]
        ) -> None:
            classes = self._classes[name]
            firsts, seconds = list(zip(*links, strict=True)) or ((), ())
            last_moved[name] = classes.merge([*firsts], [*seconds], trickle.round - 1)
            for code in last_moved[name]:
                report((code, classes.class_of[code] + 1))

        for name, rule in {r.relation: r for r in self._rules if r.relation in last_moved}.items():
            merger = copy.copy(rule)
            merger.relation = members_of(name)
            loops[name].append((partial(merge, name), merger, None))
        try:
            super()._trickle(trickle, loops, budget)
        except ABRUPT:
            self._classes = {}
            raise
        finally:
            # The last round's links are not merged yet, or were in a round that was given up.
            for name, classes in self._classes.items():
                links, members = self.growing[name], self.growing[members_of(name)]
                classes.record(last_moved[name], members, trickle.round - 1)
                classes.read(links, links.size, members, trickle.round - 1, Budget())
                members.visible = members.size


def _with_classes(tables: Mapping[str, Table]) -> dict[str, Table]:
    """Finished tables, and the members and sizes of the classes of each `eqrel` among them."""
    found = dict(tables)
    for name, table in tables.items():
        if isinstance(table, Pairs):
            found[members_of(name)], found[sizes_of(name)] = table.members, table.sizes
    return found


class _AnyOne(Choice):
    """A choice that no answer depends on, so it need not go by the order of values."""

    def winners(self, rows: Table, ranks: Column) -> Column:
        *keys, _ = rows.columns()
        if rows.size > _FEW_ROWS or not keys:
            return group(keys, rows.size)[0]
        by_key = zip(zip(*(key.tolist() for key in keys), strict=True), count())
        return np.array(list(dict(by_key).values()))


class _Ends(Gate):
    """Of a round's rows that differ in the last column alone, admits the least and the greatest."""

    def __init__(self, table: Table, kind: Kind, interner: Interner) -> None:
        super().__init__(table, (), None, None)
        self._kind = kind
        self._interner = interner

    def admitted(self, table: Table, sources: Sources, clock: RuleClock) -> Table:
        rows = super().admitted(table, sources, clock)
        *keys, last = rows.columns()
        groups = group(keys, rows.size)[1]
        order = sort_order([groups, ranks(last, self._kind, self._interner)], rows.size)
        is_edge = np.diff(groups.take(order), prepend=-1, append=-1) != 0
        kept = order[is_edge[:-1] | is_edge[1:]]
        return Table(rows.arity, rows.take(kept), len(kept))


def gate_for(helper: Helper, table: Table, interner: Interner) -> Gate | None:
    if helper.keeps == "one":
        key = tuple(range(table.arity - 1))
        return Gate(table, (), _AnyOne([key], helper.kinds, interner), None)
    return _Ends(table, helper.kinds[-1], interner) if helper.keeps == "ends" else None
