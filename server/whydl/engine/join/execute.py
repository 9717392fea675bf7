"""Finding the ways to satisfy a rule body, a bounded chunk at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.engine.expressions import functors, untyped
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.evaluate import UserCaller, evaluate, match
from whydl.engine.expressions.functors import Undefined
from whydl.engine.expressions.user_functors import FailedCall
from whydl.engine.join import aggregates, atom_lookup, ranges
from whydl.engine.join.atom_lookup import Part, Window, made
from whydl.engine.join.comparison_bounds import is_order
from whydl.engine.join.flatten_body import Scan, flatten
from whydl.engine.join.planner import ConditionStep, Match, Plan, Probe, State
from whydl.engine.storage.table import Table
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    BodyLiteral,
    Comparison,
    Negation,
    Range,
    Term,
    Variable,
    Wildcard,
)
from whydl.program.ir.variables import WILDCARD, variables

# How many of the texts that one comparison meets are looked into.
_MOST_TEXTS = 5
# Sorting a row for a running aggregate costs about as much as listing this many matches.
_MATCHES_PER_ROW = 4


class Sources(NamedTuple):
    """What a join reads. Positive atoms match `tables`, and conditions are judged on `settled`.

    `undefined` is told of each functor that had no value in an instance that otherwise holds.
    """

    tables: Mapping[str, Table]
    settled: Mapping[str, Table]
    budget: Budget
    call_user: UserCaller
    undefined: Callable[[Undefined], None] | None = None


def head_names(atom: Atom) -> tuple[list[str], list[BodyLiteral]]:
    """A distinct variable for each column of a head, and the equalities that define them."""
    names: list[str] = []
    equalities: list[BodyLiteral] = []
    for position, term in enumerate(atom.arguments):
        if isinstance(term, Variable) and term.name not in names:
            names.append(term.name)
        else:
            names.append(f"@head {position}")
            equalities.append(Comparison("=", Variable(names[-1], term.kind), term, atom.span))
    return names, equalities


class Join:
    """A body, compiled to give the values of the `needed` variables.

    With `every_match` each way to match the atoms gives one result. Otherwise results may repeat
    or not, and finished tables are first cut down to the columns that the body reads.
    """

    def __init__(
        self,
        body: Iterable[BodyLiteral],
        needed: Iterable[str],
        interner: Interner,
        every_match: bool = False,
    ) -> None:
        self.steps = flatten(body, interner)
        self.scans = [step for step in self.steps if isinstance(step, Scan)]
        self.plan = Plan(self.steps, frozenset(needed), every_match)
        self._interner = interner
        self._every_match = every_match
        self._inner: dict[int, Join] = {}

    def run(
        self,
        sources: Sources,
        given: Bindings | None = None,
        windows: Sequence[Window] | None = None,
        first: int | None = None,
    ) -> Iterator[Bindings]:
        """Extend the `given` bindings, or start by reading the window of the atom at `first`."""
        return _all_made(self.parts(sources, given, windows, first))

    def parts(
        self,
        sources: Sources,
        given: Bindings | None,
        windows: Sequence[Window] | None,
        first: int | None,
    ) -> Iterator[Part]:
        """Like `run`, but a large last step is left to the caller."""
        if windows is None:
            windows = self.windows(sources)
        if any(window.start == window.stop for window in windows):
            return iter(())
        if first is not None:
            opening = atom_lookup.scan(self.plan.opening(first), windows[first])
            return self._explore(opening, sources, windows)
        given = given or Bindings()
        return self._explore([(self.plan.start(given.columns.keys()), given)], sources, windows)

    def run_partly(self, sources: Sources, given: Bindings) -> Iterator[Bindings]:
        """Like `run`, but pass over the conditions whose variables nothing binds."""
        start = self.plan.start(given.columns.keys())
        return _all_made(
            self._explore([(start, given)], sources, self.windows(sources), may_lack_values=True)
        )

    def windows(self, sources: Sources) -> list[Window]:
        """For each positive atom, all the visible rows of its table."""
        tables = (sources.tables[scan.relation] for scan in self.scans)
        return [Window(table, 0, table.visible) for table in tables]

    def _explore(
        self,
        starts: Iterable[tuple[State, Part]],
        sources: Sources,
        windows: Sequence[Window],
        may_lack_values: bool = False,
    ) -> Iterator[Part]:
        pending = [iter(starts)]
        while pending:
            sources.budget.check()
            item = next(pending[-1], None)
            if item is None:
                pending.pop()
                continue
            state, bindings = item
            if not isinstance(bindings, Bindings):
                if not state.left:
                    yield bindings
                    continue
                bindings = bindings()
            if not bindings.size:
                continue
            choices = self.plan.choices(state) if state.left else []
            if isinstance(choices, ConditionStep):
                pending.append(self._condition(choices, bindings, sources, windows))
            elif not choices:
                assert may_lack_values or not state.left, "a checked body leaves no step unbound"
                yield bindings
            elif choices[0].only_tests:
                window = windows[choices[0].scan.position]
                pending.append(iter([atom_lookup.test(choices[0], bindings, window)]))
            else:
                pending.append(self._probe(choices, bindings, windows))

    def _probe(
        self, probes: list[Probe], bindings: Bindings, windows: Sequence[Window]
    ) -> Iterator[tuple[State, Part]]:
        options = [(probe, windows[probe.scan.position]) for probe in probes]
        if not self._every_match:
            options = [atom_lookup.projected(probe, window) for probe, window in options]
        return atom_lookup.join_best(options, bindings, self._interner)

    def _condition(
        self,
        condition: ConditionStep,
        bindings: Bindings,
        sources: Sources,
        windows: Sequence[Window],
    ) -> Iterator[tuple[State, Bindings]]:
        action = condition.action
        while True:
            try:
                results = self._apply(action, bindings, sources)
                break
            except Undefined as undefined:
                if sources.undefined and not (isinstance(action, Match) and action.inverted):
                    self._report(undefined, condition, bindings, sources, windows)
                bindings = bindings.where(~undefined.rows)
                if not bindings.size:
                    return
        if isinstance(action, Comparison) and action.left.kind == "any" and sources.undefined:
            self._report_mixed(action, condition, bindings, sources, windows)
        for result in results:
            if result.size:
                kept = {name: result.columns[name] for name in sorted(condition.then.bound)}
                yield condition.then, Bindings(result.size, kept)

    def _report_mixed(
        self,
        comparison: Comparison,
        condition: ConditionStep,
        bindings: Bindings,
        sources: Sources,
        windows: Sequence[Window],
    ) -> None:
        if comparison.operator[0] in "<>":
            left, right = (evaluate(side, bindings, self._interner) for side in comparison[1:3])
            if found := functors.mixed(comparison, left, right, self._interner):
                self._report(found, condition, bindings, sources, windows)

    def _report(
        self,
        undefined: Undefined,
        condition: ConditionStep,
        bindings: Bindings,
        sources: Sources,
        windows: Sequence[Window],
    ) -> None:
        """A missing value matters only if the rest of the body holds: a guard may be to come."""

        def rest_holds(rows: Column) -> bool:
            rest = [(condition.skipped, bindings.take(rows))]
            return next(_all_made(self._explore(rest, sources, windows, True)), None) is not None

        rows = np.flatnonzero(undefined.rows)
        if not rest_holds(rows):
            return
        if isinstance(undefined, FailedCall):
            # Its message names the arguments, so they must be those of a row that matters.
            while len(rows) > 1:
                first, second = np.array_split(rows, 2)
                rows = first if rest_holds(first) else second
            try:
                self._apply(condition.action, bindings.take(rows), sources)
            except FailedCall as in_that_row:
                undefined = in_that_row
        elif isinstance(undefined, functors.MixedComparison):
            texts = [*dict.fromkeys(undefined.codes.take(rows).tolist())][:_MOST_TEXTS]
            codes = undefined.codes.take(rows)
            undefined.codes = np.array([t for t in texts if rest_holds(rows[codes == t])], np.int64)
        assert sources.undefined
        sources.undefined(undefined)

    def _apply(
        self,
        action: Comparison | Match | Negation | Range | Aggregate,
        bindings: Bindings,
        sources: Sources,
    ) -> Iterable[Bindings]:
        interner, budget = self._interner, sources.budget
        if isinstance(action, Match):
            codes = evaluate(action.value, bindings, interner, sources.call_user, budget)
            if action.by_value:
                rows, codes = functors.equal_floats(codes)
                bindings = bindings.take(rows)
            if action.solves and action.value.kind == "any" and (codes & 1).any():
                # A decimal has several spellings, and the inverse gives only one of them.
                rows, codes = untyped.of_equal_size(codes, interner)
                found = match(action.pattern, codes, bindings.take(rows), interner)
                return [self._where(action.solves, found, sources)]
            return [match(action.pattern, codes, bindings, interner)]
        if isinstance(action, Comparison):
            left = evaluate(action.left, bindings, interner, budget=budget)
            right = evaluate(action.right, bindings, interner, sources.call_user, budget)
            return [bindings.where(functors.compare(action, left, right, interner, budget))]
        if isinstance(action, Negation):
            return [bindings.where(~self._present(action, bindings, sources))]
        if isinstance(action, Range):
            return ranges.apply(action, bindings, interner)
        settled = sources._replace(tables=sources.settled)
        return aggregates.apply(action, bindings, partial(self._results, action, settled), interner)

    def _results(self, aggregate: Aggregate, sources: Sources, seeds: Bindings) -> list[Column]:
        """It lists the matches, unless they prove to be far more than the rows that they read."""
        interner = self._interner
        if id(aggregate) not in self._inner:
            self._inner[id(aggregate)] = aggregate_join(aggregate, interner)
        inner = self._inner[id(aggregate)]
        matches: Iterable[Bindings] = inner.run(sources, seeds)
        if seeds.size > _MATCHES_PER_ROW and any(map(is_order, aggregate.body)):
            from whydl.engine.join import running_aggregates

            rows = seeds.size + sum(window.stop for window in inner.windows(sources))
            most = _MATCHES_PER_ROW * rows
            are_few, matches = running_aggregates.are_at_most(matches, most)
            if not are_few and (running := running_aggregates.split(aggregate)):
                rest = partial(
                    aggregate_join(running.rest, interner, running.compared).run, sources
                )
                if results := running_aggregates.results(running, seeds, rest, most, interner):
                    return results
        return aggregates.of_matches(aggregate, matches, seeds.size, interner)

    def _where(self, comparison: Comparison, bindings: Bindings, sources: Sources) -> Bindings:
        """The rows in which the comparison has a value, and holds."""
        while bindings.size:
            try:
                return next(iter(self._apply(comparison, bindings, sources)))
            except Undefined as undefined:
                bindings = bindings.where(~undefined.rows)
        return bindings

    def _present(
        self, negation: Negation, bindings: Bindings, sources: Sources
    ) -> "np.typing.NDArray[np.bool_]":
        atom = negation.atom
        known: dict[int, Term] = {
            position: term
            for position, term in enumerate(atom.arguments)
            if not isinstance(term, Wildcard)
        }
        if all(isinstance(t, Variable) or WILDCARD not in variables(t) for t in known.values()):
            table = sources.settled[atom.relation]
            keys: list[Column] = [evaluate(t, bindings, self._interner) for t in known.values()]
            return atom_lookup.has_match(
                Window(table, 0, table.size), (*known,), keys, bindings.size
            )
        # A wildcard inside a record: look for matches as a positive atom would.
        if id(negation) not in self._inner:
            self._inner[id(negation)] = Join([atom], ["@negated"], self._interner)
        numbered = bindings.with_column("@negated", np.arange(bindings.size))
        present = np.zeros(bindings.size, np.bool_)
        for found in self._inner[id(negation)].run(
            sources._replace(tables=sources.settled), numbered
        ):
            present[found.columns["@negated"]] = True
        return present


def _all_made(parts: Iterable[Part]) -> Iterator[Bindings]:
    return (found for found in map(made, parts) if found.size)


def aggregate_join(aggregate: Aggregate, interner: Interner, also: Sequence[str] = ()) -> Join:
    """The join that gives each match of an aggregate's body, with its group and its target."""
    body = list(aggregate.body)
    needed = [aggregates.GROUP, *(witness.name for witness in aggregate.witnesses), *also]
    needed += [variable.name for variable in aggregate.distinct or ()]
    if aggregate.target is not None:
        target = Variable(aggregates.TARGET, aggregate.target.kind)
        body.append(Comparison("=", target, aggregate.target, aggregate.span))
        needed.append(aggregates.TARGET)
    is_extreme = aggregate.function in ("min", "max") and not also
    return Join(body, needed, interner, every_match=not is_extreme)
