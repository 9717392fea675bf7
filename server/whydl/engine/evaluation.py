"""The engine's main door: a program's model, and the models of other inputs."""

import copy
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Literal, Self, TypeAlias, cast

import numpy as np

from whydl.base.budget import Budget, Overdue, Stopped
from whydl.base.graphs import reachable
from whydl.base.interning import Column, Interner
from whydl.base.values import Kind, Value
from whydl.engine.continuation import Continuation
from whydl.engine.expressions.bindings import Bindings
from whydl.engine.expressions.evaluate import evaluate
from whydl.engine.expressions.functors import MixedComparison, Undefined
from whydl.engine.expressions.ordinals import Ordinals
from whydl.engine.expressions.user_functors import UserFunctors
from whydl.engine.fixpoint.clock import RuleClock
from whydl.engine.fixpoint.seminaive import Fixpoint, TooManyFacts
from whydl.engine.input_facts import Facts, Inputs, Reader
from whydl.engine.join.execute import Sources
from whydl.engine.obstacles import Obstacles
from whydl.engine.rulebook import Rulebook
from whydl.engine.storage.table import Table
from whydl.engine.strata import Compiler, history_of
from whydl.engine.undefined_values import refuse, warning_for
from whydl.engine.what_if import Change, Ground
from whydl.problems import Problem, Span, WhydlError
from whydl.problems.evaluation import LIMIT_REACHED
from whydl.program.ir import visit
from whydl.program.ir.core import Atom, Call, Constant, Program, Query, Term
from whydl.program.transform.as_inputs import without_definitions
from whydl.program.transform.contested_facts import with_contested_facts

if TYPE_CHECKING:
    from whydl.engine.equivalence.pairs import Pairs
    from whydl.functors import Functor
    from whydl.program.transform.demand import Magic

__all__ = ["Evaluation", "Facts", "Ground", "Reader", "TooManyFacts", "refuse"]

# A fact's number is its relation's number, followed by this many bits for its row in `derived`.
# That numbers all pairs of an `eqrel` class of four million values.
ROW_BITS = 44
ROW_MASK = (1 << ROW_BITS) - 1

# "recomputed" is the program's own meaning, as a cold run on the other input would give it.
# "frozen" keeps each negation, aggregate, choice, subsumption and limit as it fell out on the whole
# input, which is what a support means. "frozen, by depth" also makes rounds equal least depths,
# and with "frozen, all links" an `eqrel` keeps even the links that its classes do not need.
ConditionMode: TypeAlias = Literal["recomputed", "frozen", "frozen, by depth", "frozen, all links"]


class Evaluation:
    """The model of a program over one input. Each stratum is evaluated when it is first required.

    Work that a budget stops is kept, and goes on at the next `require`.
    """

    def __init__(
        self,
        program: Program,
        facts: Facts = None,
        *,
        functors: Mapping[str, "Functor"] = {},
        given: Sequence[str] = (),
        results: str | None = None,
        working_dir: str = ".",
        read: Reader | None = None,
        interner: Interner | None = None,
    ) -> None:
        """With `results`, only a `StoredEvaluation` can go beyond the `inputs`."""
        self.program = program
        self.interner = Interner() if interner is None else interner
        self.obstacles = obstacles = Obstacles(program, functors, given, results)
        evaluable = without_definitions(program, {*obstacles.given, *obstacles.blocked})
        supplied = facts if isinstance(facts, Mapping) else ()
        evaluable = with_contested_facts(evaluable, supplied)
        self.rulebook = Rulebook(evaluable, obstacles.stored, obstacles.relaxed(evaluable.rules))
        self._functors = UserFunctors(program, functors, self.interner)
        self.inputs = Inputs(
            program,
            self.rulebook.program.facts,
            facts,
            obstacles.given,
            self.interner,
            self.ground_code,
            working_dir,
            read,
            obstacles.results,
        )
        self._ordinals = Ordinals(program, self.inputs, self.interner)
        self._compiler = Compiler(self.rulebook, self.interner)
        # For the model of another input: the evaluation that it was made from, and how it differs.
        self._base: Evaluation | None = None
        self._change = Change((), {}, None)
        self._conditions: ConditionMode = "recomputed"
        self._ceiling: int | None = None
        self._start()

    def _start(self) -> None:
        # The facts that hold, for each finished relation.
        self.tables: dict[str, Table] = {}
        # The same with the facts that were derived and later subsumed.
        self.derived: dict[str, Table] = {}
        # For each relation whose stratum a `.limitsize` ended, the relation that reached its limit.
        self.limited: dict[str, str] = {}
        # Over a finished run: the derived facts that proofs were found to end at, and why.
        self.leaves: dict[int, str] = {}
        self._unfinished: dict[tuple[str, ...], Fixpoint] = {}
        self._warnings: dict[tuple[str, ...], dict[Span, Problem]] = {}
        self._continuation: Continuation | None = None
        # For a part of the model: the rules that derive only what some question demands.
        self._magic: Magic | None = None
        self._clock = RuleClock()

    @property
    def seconds(self) -> dict[Span, float]:
        """The time spent so far on each rule, by its span. A progress callback may read it.

        Tables that came from an earlier version cost nothing here.
        """
        return self._clock.read()

    @property
    def problems(self) -> list[Problem]:
        """What reading the facts and evaluating have shown so far."""
        undefined = (problem for found in self._warnings.values() for problem in found.values())
        warnings = [*self.obstacles.warnings, *self._functors.warnings]
        return [*warnings, *self.inputs.problems, *undefined]

    def warn(self, problem: Problem) -> None:
        """Add what a question has found to `problems`, in place of any other at its span."""
        assert problem.span
        self._warnings.setdefault((), {})[problem.span] = problem

    def read_all(self, budget: Budget) -> list[Problem]:
        """Read every file, and give what `problems` will not: the errors of those that fail."""
        return self.inputs.read_all(budget)

    def evaluate(
        self,
        added: Iterable[Ground] = (),
        removed: Iterable[int] = (),
        only: Iterable[int] | None = None,
        conditions: ConditionMode = "recomputed",
        ceiling: int | None = None,
    ) -> Self:
        """The model of another input, which is evaluated in its turn as it is required.

        The input is this one's, or `only` these facts, without the `removed` and with the `added`.
        Frozen conditions need the relations to be evaluated here first. A relation that grows past
        `ceiling` facts raises `TooManyFacts`, since added facts can make a recursion endless.
        """
        assert conditions != "recomputed" or not self._magic, "a change can need more facts"
        other = copy.copy(self)
        other._start()
        other._base, other._conditions, other._ceiling = self, conditions, ceiling
        kept = None if only is None else self._rows(only)
        leaves = self._rows(() if conditions == "recomputed" else self.leaves)
        other._change = Change(added, self._rows(removed), kept, leaves)
        if conditions == "recomputed":
            affected = self.rulebook.affected(filter(other._change.touches, self.rulebook.names))
            other._adopt(self, (name for name in self.tables if name not in affected))
        return other

    def continued(
        self, added: Iterable[Ground], removed: Iterable[int], ceiling: int | None = None
    ) -> "Evaluation":
        """The facts that `evaluate` would give, with only the work that the change makes needed.

        Its rounds mean nothing, so it has no proofs.
        """
        other = self.evaluate(added, removed, ceiling=ceiling)
        other._continuation = Continuation(self.rulebook, self.tables, other.tables)
        return other

    def with_inputs(self, inputs: Inputs, changed: Iterable[str]) -> "Evaluation":
        """A whole model of edited inputs. It shares the tables that the edit cannot reach."""
        other = copy.copy(self)
        other._start()
        other.inputs, affected = inputs, self.rulebook.affected(changed)
        other._adopt(self, self.tables.keys() - affected)
        # The warnings of questions belong to no stratum, and may not hold for the edited inputs.
        other._warnings = {s: w for s, w in self._warnings.items() if s and s[0] in other.tables}
        return other

    def restricted(self, magic: "Magic") -> "Evaluation":
        """The part of this model that the rules of `magic` derive. See `require_demanded`."""
        part = copy.copy(self)
        part._start()
        part._base, part._magic = self, magic
        return part

    def require_demanded(self, budget: Budget, ceiling: int) -> None:
        """Evaluate a restricted model. What it needs whole is evaluated in the whole model."""
        whole, magic = self._base, self._magic
        assert whole and magic
        heads = set(magic.heads)
        whole.require(
            (n for head in heads for n in self.rulebook.reads(head) if n not in heads), budget
        )
        self._adopt(whole, whole.tables.keys() - heads)
        for names in (stage for stage in magic.stages if stage[0] not in self.tables):
            self._run(names, budget, ceiling)

    def _rows(self, facts: Iterable[int]) -> dict[str, set[int]]:
        rows: dict[str, set[int]] = {}
        for relation, row in map(self.split, facts):
            rows.setdefault(relation, set()).add(row)
        return rows

    def _adopt(self, other: "Evaluation", relations: Iterable[str]) -> None:
        for name in relations:
            self.tables[name], self.derived[name] = other.tables[name], other.derived[name]
            if name in other.limited:
                self.limited[name] = other.limited[name]

    def atom_of(self, query: Query) -> Atom:
        """The atom whose matches answer the query. Raises `WhydlError` if it is refused."""
        self.obstacles.check_query(query)
        return self.rulebook.atom_of(query)

    def require(
        self,
        relations: Iterable[str],
        budget: Budget,
        ceiling_of: Callable[[tuple[str, ...]], int | None] | None = None,
    ) -> None:
        """Evaluate these relations and those that they depend on.

        Raises `WhydlError` for one that cannot be evaluated, and for bad input. `ceiling_of` gives
        a stratum's ceiling for this call; what `TooManyFacts` interrupts goes on at the next.
        """
        rulebook = self.rulebook
        missing = [name for name in relations if name not in self.tables]
        assert not (missing and self._magic), "a restricted model has only what was demanded"
        for name in missing:
            self.obstacles.check(name)
        below = rulebook.reads if self._conditions == "recomputed" else rulebook.children
        cone = reachable(missing, lambda name: () if name in self.tables else below(name))
        needed = [name for name in cone if name not in self.tables]
        if self._conditions == "recomputed":
            wanted = set(needed)
            for stratum in sorted({rulebook.stratum_number[name] for name in needed}):
                # That is all of them, unless a finished run has some.
                names = tuple(name for name in rulebook.strata[stratum] if name in wanted)
                if self._continuation:
                    self._go_on(names, budget)
                else:
                    self._run(names, budget, ceiling_of(names) if ceiling_of else None)
        elif needed:
            activity = budget.activity
            self._run(tuple(needed), budget)
            budget.activity = activity

    def _go_on(self, names: tuple[str, ...], budget: Budget) -> None:
        base, continuation = self._base, self._continuation
        assert base and continuation
        if names[0] not in base.tables:
            return self._run(names, budget)
        changed = continuation.changed_premises(names)
        is_edited = any(map(self._change.touches, names))
        if not changed and not is_edited:
            return self._adopt(base, names)
        # Helpers, and the classes that an `eqrel` is read through, are not kept.
        read = (other for name in names for other in self.rulebook.children(name))
        may_go_on = not is_edited and self.rulebook.equivalences.isdisjoint(read)
        may_go_on = may_go_on and not self._compiler.has_helpers(names)
        goes_on = may_go_on and continuation.can_go_on(names, changed)
        if goes_on:
            growing = {name: continuation.reopened(name) for name in names}
            fixpoint = self._unfinished[names] = self._compiler.stratum(growing, 1, self.tables)
            fixpoint.first_new_rows = {name: continuation.first_new_rows[name] for name in changed}
        self._run(names, budget)
        for name in names:
            if (pairs := self.pairs(name)) and (before := base.pairs(name)):
                table: Table = before if pairs.has_the_facts_of(before) else pairs
            else:
                table = continuation.compared(name, self.tables[name], goes_on)
            if table is not self.tables[name]:
                self.tables[name] = self.derived[name] = table

    def _run(self, names: tuple[str, ...], budget: Budget, ceiling: int | None = None) -> None:
        fixpoint = self._unfinished.pop(names, None) or self._fixpoint(names, budget)
        sources = self.sources(budget)
        if self._conditions == "recomputed":
            sources = sources._replace(undefined=partial(self._undefined, names))
        try:
            fixpoint.run(sources, ceiling or self._ceiling, self._clock)
        except TooManyFacts as large:
            large.stratum = names
            if ceiling:
                self._unfinished[names] = fixpoint
            raise
        except Stopped as stopped:
            if stopped.reason != "memory" and not isinstance(stopped, Overdue):
                self._unfinished[names] = fixpoint
            raise
        for name in filter(fixpoint.growing.__contains__, names):
            if fixpoint.growing[name].size > ROW_MASK:
                message = f"{name} has more than {ROW_MASK:,} facts, which whydl cannot number"
                raise WhydlError(LIMIT_REACHED.at(self.rulebook.relations[name].span, message))
            table = self.tables[name] = self.derived[name] = fixpoint.growing[name]
            history = fixpoint.history(name) or fixpoint.growing.get(history_of(name))
            if history and history.size > table.size:
                history.finish()
                self.derived[name] = history
                rows = history.locate(table.columns(), table.size)
                self.tables[name] = history.part(np.sort(rows))
                self.tables[name].finish()
            if fixpoint.ended_by:
                self.limited[name] = fixpoint.ended_by

    def _fixpoint(self, names: tuple[str, ...], budget: Budget) -> Fixpoint:
        rulebook, base = self.rulebook, self._base
        lower = (c for name in names for c in rulebook.children(name) if c in self.tables)
        first_round = 1 + max((self.derived[name].last_round for name in lower), default=0)
        if base is None or self._conditions == "recomputed":
            growing = {n: self._input_table(n, budget) for n in names if n in rulebook.relations}
            if self._magic:
                return self._compiler.demanded(names, growing, first_round, self._magic)
            return self._compiler.stratum(growing, first_round, self.tables)
        as_before = (n for n in names if not rulebook.rules_of[n] and not self._change.touches(n))
        self._adopt(base, as_before)
        growing = {n: self._input_table(n, budget) for n in names if n not in self.tables}
        in_part = {*(base._magic.restricted if base._magic else ()), *self.obstacles.stored}
        return self._compiler.frozen(
            growing, first_round, self._conditions, base.tables, base.derived, in_part
        )

    def _input_table(self, relation: str, budget: Budget) -> Table:
        if self._base is None:
            return self.inputs.table(relation, len(self.rulebook.kinds[relation]), budget)
        whole = self._base.derived.get(relation) or self._base._input_table(relation, budget)
        return self._change.input_table(relation, whole)

    def _undefined(self, names: tuple[str, ...], undefined: Undefined) -> None:
        if isinstance(undefined, MixedComparison):
            from whydl.engine.mixed_comparisons import mixed_comparison

            if problem := mixed_comparison(undefined, names, self.inputs, self.interner):
                self._warnings.setdefault(names, {}).setdefault(undefined.span, problem)
            return
        warning = warning_for(undefined, self.program.dialect)
        self._warnings.setdefault(names, {})[undefined.span] = warning

    def inherit(self, earlier: "Evaluation") -> None:
        """Keep the tables of an earlier version of the program that the change cannot affect.

        That includes those of a stratum that was stopped, which `earlier` then gives up.
        """
        self.inputs.inherit_files(earlier.inputs)
        same_functors = self._functors.inherit(earlier._functors)
        same_ordinals = self._ordinals.inherit(earlier._ordinals)

        def is_same(call: Call) -> bool:
            return same_functors if call.is_user else same_ordinals or not call.uses_ordinals

        for names in self.rulebook.strata:
            if not all(self._is_unchanged(name, earlier, is_same) for name in names):
                continue
            stopped = earlier._unfinished.pop(earlier.rulebook.stratum(names[0]), None)
            if stopped is None:
                self._adopt(earlier, names)
            else:
                growing = {name: stopped.growing[name] for name in names}
                fixpoint = self._compiler.stratum(growing, 0, self.tables)
                self._unfinished[names] = fixpoint.taking_over(stopped)

    def _is_unchanged(
        self, name: str, earlier: "Evaluation", is_same: Callable[[Call], bool]
    ) -> bool:
        rulebook, before = self.rulebook, earlier.rulebook
        if name not in before.relations or name in self.obstacles.blocked:
            return False
        if name in self.obstacles.stored or name in earlier.obstacles.stored:
            return False
        rules = (*rulebook.rules_for(name), *rulebook.subsumptions_of.get(name, ()))
        calls = (call for rule in rules for call in visit.calls([rule.head, *rule.body]))
        return (
            (name in earlier.tables or before.stratum(name) in earlier._unfinished)
            # A warning must be found again, at the place where its cause now stands.
            and before.stratum(name) not in earlier._warnings
            and set(rulebook.stratum(name)) == set(before.stratum(name))
            and rulebook.definition(name) == before.definition(name)
            and all(map(is_same, calls))
            and all(n in self.tables or n in rulebook.stratum(name) for n in rulebook.reads(name))
            and self.inputs.inherit_relation(earlier.inputs, name)
        )

    def sources(self, budget: Budget, deriving: str | None = None) -> Sources:
        """What a join over the finished tables reads. It is for the engine's other doors.

        The rules for the relation that it is `deriving` also see their stratum's subsumed facts.
        """
        tables: Mapping[str, Table] = self.tables
        if deriving and self.rulebook.is_order_dependent(deriving):
            stratum = filter(self.derived.__contains__, self.rulebook.stratum(deriving))
            tables = ChainMap({name: self.derived[name] for name in stratum}, self.tables)
        judged_on = self if self._base is None or self._conditions == "recomputed" else self._base
        return Sources(tables, judged_on.tables, budget, partial(self._call, budget))

    def _call(self, budget: Budget, call: Call, arguments: Sequence[Column], size: int) -> Column:
        if call.is_user:
            return self._functors.apply(budget, call, arguments, size)
        return self._ordinals.apply(budget, call, arguments[0])

    def rounds_are_depths(self, relation: str) -> bool:
        """Whether the round of each fact that this relation depends on is its least depth."""
        rulebook = self.rulebook
        cone = reachable([relation], rulebook.children)
        derived = [name for name in cone if rulebook.rules_of[name]]
        if self._conditions == "frozen, by depth":
            return True
        if self._magic or any(rulebook.relations[name].eqrel for name in derived):
            return False
        # Under frozen conditions the input relations are evaluated as one with the rest.
        if self._compiler.has_helpers(tuple(derived if self._conditions == "recomputed" else cone)):
            return False
        # Strata take their rounds one after another, unless conditions are frozen.
        return self._conditions == "frozen" or len(set(map(rulebook.stratum, derived))) <= 1

    def base_rows(self, relation: str) -> Column:
        """For each row of a frozen evaluation, its row in the one that it was made from."""
        assert self._base is not None
        table, whole = self.derived[relation], self._base.derived[relation]
        if table.size > table.input_count:
            return whole.locate(table.columns(), table.size)
        return self._change.rows(relation, whole)

    def fact(self, relation: str, row: int) -> int:
        """The number of the fact in this row of `derived`."""
        return self.rulebook.numbers[relation] << ROW_BITS | row

    def facts(self, relation: str, rows: Column, table: Table | None = None) -> Column:
        """The numbers of the facts in these rows of a `table`, by default the one in `tables`."""
        origins = (table or self.tables[relation]).origins
        rows = rows if origins is None else origins.take(rows)
        return rows.astype(np.int64, copy=False) + self.fact(relation, 0)

    def split(self, fact: int) -> tuple[str, int]:
        """A fact's relation, and its row in `derived`."""
        return self.rulebook.names[fact >> ROW_BITS], fact & ROW_MASK

    def number(self, relation: str, codes: Sequence[int], subsumed: bool = False) -> int | None:
        """The number of a fact that holds or, with `subsumed`, was derived at some time."""
        columns = [np.array([code]) for code in codes]
        if not subsumed and self.tables[relation].locate(columns, 1)[0] < 0:
            return None
        row = int(self.derived[relation].locate(columns, 1)[0])
        return None if row < 0 else self.fact(relation, row)

    def codes(self, fact: int) -> list[int]:
        relation, row = self.split(fact)
        return self.derived[relation].row(row)

    def is_input(self, fact: int) -> bool:
        relation, row = self.split(fact)
        return row < self.derived[relation].input_count

    def place(self, fact: int) -> tuple[str, int] | None:
        """The file and line of an input fact, or of a stored one."""
        return self.inputs.place(*self.split(fact)) if self.is_input(fact) else None

    def is_subsumed(self, fact: int) -> bool:
        relation, row = self.split(fact)
        standing = self.tables[relation].origins
        if standing is None:
            return False
        place = int(standing.searchsorted(row))
        return place == len(standing) or standing.item(place) != row

    def input_facts(self, relation: str) -> range:
        first = self.fact(relation, 0)
        return range(first, first + self.derived[relation].input_count)

    def pairs(self, relation: str) -> "Pairs | None":
        """The table of an evaluated relation, if it is an `eqrel` that is kept as classes."""
        table = self.tables[relation]
        return None if type(table) is Table else cast("Pairs", table)

    def size(self, relations: Collection[str]) -> int:
        """How many facts of these evaluated relations are stored, as a measure of their cost."""
        tables = (pairs.links if (pairs := self.pairs(n)) else self.tables[n] for n in relations)
        return sum(table.size for table in tables)

    def ground_code(self, term: Term, budget: Budget | None = None) -> int:
        """The code of a term without variables. Raises `WhydlError` if it has no value."""
        if isinstance(term, Constant):
            return self.interner.encode(term.value, term.kind)
        try:
            call_user = partial(self._call, budget or Budget())
            return int(evaluate(term, Bindings(), self.interner, call_user)[0])
        except Undefined as undefined:
            refuse(undefined)

    def decode(self, codes: Iterable[int], kinds: Iterable[Kind]) -> tuple[Value, ...]:
        return tuple(map(self.interner.decode, codes, kinds))
