"""What a join may do next, given the steps left and the variables bound.

A plan fixes no order of atoms. It offers the atoms that share a variable with what is bound, and
the join takes the one with the fewest matches in the data at hand.
"""

from collections import Counter
from collections.abc import Sequence, Set
from itertools import chain
from typing import NamedTuple

from whydl.engine.expressions.evaluate import is_pattern, isolate
from whydl.engine.join.aggregates import TARGET
from whydl.engine.join.comparison_bounds import Bound, bound_of, definitions, is_order
from whydl.engine.join.flatten_body import Scan, Step, is_user_call, row_name, step_variables
from whydl.program.ir.core import Aggregate, Comparison, Negation, Range, Term, Variable
from whydl.program.ir.variables import variables

# Of more atoms than this, those with fewest unbound variables are offered.
_MOST_OFFERED = 16


class State(NamedTuple):
    """The steps left, by number, and the bound variables that they or the caller need."""

    left: frozenset[int]
    bound: frozenset[str]


class Probe(NamedTuple):
    """A scan in one state."""

    scan: Scan
    # The columns whose values are known, and for each its variable or constant.
    key_positions: tuple[int, ...]
    keys: tuple[str | int, ...]
    # The variables that it binds, with their columns, and the pairs of columns that must agree.
    outputs: tuple[tuple[str, int], ...]
    repeats: tuple[tuple[int, int], ...]
    row: str | None
    # The bound variables that are still needed afterwards.
    carried: tuple[str, ...]
    # Whether it only tests the bindings, and whether its results should be deduplicated.
    only_tests: bool
    merges: bool
    then: State
    # What later comparisons say of its rows, and whether the rows with the least and the greatest
    # value within those bounds can stand for all.
    bounds: tuple[Bound, ...]
    only_ends: bool


class Match(NamedTuple):
    """An equality whose `value` is known, and binds the variables of its `pattern`."""

    pattern: Term
    value: Term
    # An inverted equality has no solution where its value is undefined, and that is no fault.
    inverted: bool
    by_value: bool = False
    # The equality that was inverted.
    solves: Comparison | None = None


class ConditionStep(NamedTuple):
    action: Comparison | Match | Negation | Range | Aggregate
    # The state afterwards, and the one for rows in which the step had no value.
    then: State
    skipped: State


class Plan:
    """With `every_match`, each way to match the atoms gives a result; otherwise repeats may go.

    Without it, an aggregate's target is needed only for its least and its greatest value.
    """

    def __init__(self, steps: Sequence[Step], needed: Set[str], every_match: bool) -> None:
        self._steps = steps
        self._variables = [step_variables(step) for step in steps]
        self._inputs = list(map(_inputs, steps))
        self._needed = needed
        self._every_match = every_match
        self._choices: dict[State, ConditionStep | list[Probe]] = {}
        self._openings: dict[int, Probe] = {}
        self._openers: set[int] | None = None
        self._orders = {
            number: step
            for number, step in enumerate(steps)
            if isinstance(step, Comparison) and is_order(step)
        }

    def start(self, bound: Set[str]) -> State:
        return State(frozenset(range(len(self._steps))), frozenset(bound))

    def opening(self, position: int) -> Probe:
        """The probe that starts a join at the positive atom at `position`."""
        if position not in self._openings:
            start = self.start(frozenset())
            for number, step in enumerate(self._steps):
                if isinstance(step, Scan) and step.position == position:
                    self._openings[position] = self._probe(number, start, self._uses(start))
        return self._openings[position]

    def choices(self, state: State) -> ConditionStep | list[Probe]:
        """A condition to apply, or probes to choose from. No probes means that nothing can run."""
        if state not in self._choices:
            self._choices[state] = self._choose(state)
        return self._choices[state]

    def _choose(self, state: State) -> ConditionStep | list[Probe]:
        uses = self._uses(state)
        ready: list[tuple[int, int, Comparison | Match | Negation | Range | Aggregate]] = []
        scans = []
        for number in sorted(state.left):
            if isinstance(self._steps[number], Scan):
                scans.append(number)
            elif (action := self._action(number, state.bound)) is not None:
                ready.append((self._urgency(number, action, state, uses), number, action))
        urgency, number, action = min(ready, default=(_NEVER, 0, None))
        if urgency > _BINDS:
            joined = [number for number in scans if self._variables[number] & state.bound]
            offered = joined or self._sources(scans, state)
            if len(offered) > _MOST_OFFERED:
                offered.sort(key=lambda number: len(self._variables[number] - state.bound))
            probes = [self._probe(number, state, uses) for number in offered[:_MOST_OFFERED]]
            probes.sort(key=lambda probe: (not probe.only_tests, -len(probe.keys)))
            if probes and probes[0].only_tests:
                return probes[:1]
            if urgency > _AGGREGATES and (joined or (scans and urgency > _GENERATES)):
                return probes
        if action is None:
            return []
        left = state.left - {number}
        then = State(left, self._live(number, state, uses))
        return ConditionStep(action, then, State(left, state.bound))

    def _action(
        self, number: int, bound: Set[str]
    ) -> Comparison | Match | Negation | Range | Aggregate | None:
        step, inputs = self._steps[number], self._inputs[number]
        assert not isinstance(step, Scan)
        if all(names <= bound for names in inputs):
            return step
        if isinstance(step, Comparison) and step.operator == "=":
            ways = (step.left, step.right, inputs[1]), (step.right, step.left, inputs[0])
            for pattern, value, names in ways:
                if names <= bound:
                    if is_pattern(pattern, bound):
                        return Match(pattern, value, False, step.by_value)
                    if solved := isolate(pattern, value, bound):
                        return Match(*solved, True, solves=step)
        return None

    def _urgency(self, number: int, action: object, state: State, uses: Counter[str]) -> int:
        new = self._variables[number] - state.bound
        if isinstance(action, Aggregate):
            return _AGGREGATES
        if is_user_call(self._steps[number]):
            # The user's code is slow, and may rely on the rule's guards, so they come first.
            return _GENERATES
        if not new:
            return _TESTS
        wanted = any(uses[name] > 1 for name in new)
        if isinstance(action, Range):
            return _GENERATES if wanted and state.bound else _LAST
        assert isinstance(action, Match)
        return _BINDS if wanted or not isinstance(action.pattern, Variable) else _LAST

    def _uses(self, state: State) -> Counter[str]:
        """In how many of the steps left each variable stands."""
        return Counter(chain.from_iterable(map(self._variables.__getitem__, state.left)))

    def _live(self, number: int, state: State, uses: Counter[str]) -> frozenset[str]:
        """The variables that are bound after a step, and still wanted."""
        own = self._variables[number]
        bound = state.bound | own
        return frozenset(n for n in bound if n in self._needed or uses[n] > (n in own))

    def _probe(self, number: int, state: State, uses: Counter[str]) -> Probe:
        scan = self._steps[number]
        assert isinstance(scan, Scan)
        row = row_name(scan.position) if row_name(scan.position) in self._needed else None
        left = state.left - {number}
        live = self._live(number, state, uses).union([row] if row else [])
        keys: dict[int, str | int] = {}
        first_positions: dict[str, int] = {}
        repeats = []
        for position, slot in enumerate(scan.slots):
            if isinstance(slot, int) or (slot is not None and slot in state.bound):
                keys[position] = slot
            elif slot is not None and first_positions.setdefault(slot, position) != position:
                repeats.append((first_positions[slot], position))
        outputs = tuple(pair for pair in first_positions.items() if pair[0] in live)
        carried = tuple(sorted(state.bound & live))
        ignores_columns = len(keys) + len(outputs) + len(repeats) < len(scan.slots)
        only_tests = not (outputs or repeats or row or (self._every_match and ignores_columns))
        merges = (
            not self._every_match
            and (len(carried) < len(state.bound) or (ignores_columns and not only_tests))
            and any(isinstance(self._steps[later], Scan) for later in left)
        )
        bounds = self._bounds(first_positions.keys(), state)
        may_skip = bool(bounds) and not (self._every_match or repeats or row)
        return Probe(
            scan,
            tuple(keys),
            tuple(keys.values()),
            outputs,
            tuple(repeats),
            row,
            carried,
            only_tests,
            merges,
            State(left, live),
            tuple(bounds.values()),
            may_skip and self._needs_only_ends(first_positions.keys(), bounds, left),
        )

    def _bounds(self, new: Set[str], state: State) -> dict[int, Bound]:
        """By the number of its step, each bound on an atom that binds the `new` variables."""
        if state.left.isdisjoint(self._orders):
            return {}
        defined = definitions(map(self._steps.__getitem__, sorted(state.left)), state.bound | new)
        return {
            number: bound
            for number, step in self._orders.items()
            if number in state.left and (bound := bound_of(step, new, state.bound, defined))
        }

    def _needs_only_ends(self, new: Set[str], bounds: dict[int, Bound], left: Set[int]) -> bool:
        """Whether the `new` variables serve only to compare one of them, or to find its extreme."""
        variable, *others = {bound.variable for bound in bounds.values()}
        if others or variable is None or new & self._needed:
            return False
        target = ("=", Variable(TARGET, variable.kind), variable)
        users = (self._steps[at] for at in left - bounds.keys() if self._variables[at] & new)
        # Past an end that `!=` refuses, the extreme is the next value.
        unequal = sum(bound.operator == "!=" for bound in bounds.values())
        return unequal <= (TARGET not in self._needed) and all(step[:3] == target for step in users)

    def can_open(self, position: int) -> bool:
        """Whether starting at this positive atom costs no needless cross product."""
        if self._openers is None:
            steps = self._steps
            scans = {at: step.position for at, step in enumerate(steps) if isinstance(step, Scan)}
            self._openers = {
                scans[at] for at in self._sources(list(scans), self.start(frozenset()))
            }
        return position in self._openers

    def _sources(self, scans: list[int], state: State) -> list[int]:
        """The scans that no other leads to one-way.

        In `a(x), b(x * x)`, starting at `a` gives a key for `b`, but not the other way round.
        """
        if len(scans) < 2 or all(isinstance(self._steps[at], Scan | Negation) for at in state.left):
            return scans
        reach: dict[int, set[int]] = {}
        for number in scans:
            if number not in reach:
                joined = self._reach(number, State(frozenset(scans), state.bound))
                reach |= dict.fromkeys(joined, self._reach(number, state))
        return [at for at in scans if not any(reach[at] < other for other in reach.values())]

    def _reach(self, number: int, state: State) -> set[int]:
        """The scans that can follow this one, each joined to what is bound by then."""
        bound, done = set(state.bound | self._variables[number]), {number}
        while True:
            before = len(done)
            for other in state.left - done:
                step, names = self._steps[other], self._variables[other]
                if (
                    names & bound or self._is_enclosed(names, State(state.left, frozenset(bound)))
                    if isinstance(step, Scan)
                    else self._action(other, bound)
                ):
                    bound |= names
                    done.add(other)
            if len(done) == before:
                return {other for other in done if isinstance(self._steps[other], Scan)}

    def _is_enclosed(self, new: Set[str], state: State) -> bool:
        """Whether comparisons bound an atom from both sides, which is nearly as good as a key."""
        if len(self._orders) < 2:
            return False
        bounds = self._bounds(new, state).values()
        tied = (each for each in bounds if variables(*(term for _, term in each.known)))
        return {each.operator[0] for each in tied} >= {"<", ">"}


def _inputs(step: Step) -> list[set[str]]:
    """The variables that a condition reads: for a comparison, those of each side."""
    if isinstance(step, Comparison):
        return [variables(step.left), variables(step.right)]
    if isinstance(step, Range | Aggregate):
        return [variables(*(step.arguments if isinstance(step, Range) else step.outer))]
    return [step_variables(step)] if isinstance(step, Negation) else []


# How soon a step that could run should run, compared with the atoms: tests and bindings come
# before all atoms, aggregates before atoms that bind, ranges before atoms that share no variable.
_TESTS, _BINDS, _AGGREGATES, _GENERATES, _LAST, _NEVER = range(6)
