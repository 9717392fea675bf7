"""A model whose relations are read from the files of a finished run."""

import filecmp
from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from typing import Any, Self

import numpy as np

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.base.stamps import stamp_of_facts
from whydl.base.values import format_fact
from whydl.engine.evaluation import ConditionMode, Evaluation, Ground
from whydl.engine.input_facts import Inputs
from whydl.engine.join.execute import Sources
from whydl.engine.rulebook import meaning
from whydl.engine.storage.table import Table
from whydl.problems import Problem, Span
from whydl.problems.evaluation import RUN_DOES_NOT_FIT
from whydl.program.ir.core import Program
from whydl.program.ir.dependencies import dependencies


class _OnFirstUse(dict[str, Table]):
    """Tables of which a missing one is read or evaluated when it is looked up."""

    def __init__(self, require: Callable[[str], None]) -> None:
        self._require = require

    def __missing__(self, relation: str) -> Table:
        self._require(relation)
        return self[relation]


class Run:
    """What all evaluations over one run share."""

    def __init__(self, files: Inputs, program: Program) -> None:
        self.files = files
        self.stamps = {each.path: stamp_of_facts(each.path) for (each,) in files.sources.values()}
        # The first version of the program that was seen beside these files.
        self.program = program
        # That of the work in hand, which a table that is looked up is charged to.
        self.budget = Budget()
        # By relation, the first sign that the run is of other rules or facts.
        self.misfits: dict[str, Problem] = {}


class StoredEvaluation(Evaluation):
    """A relation that the run has is read, and any other is evaluated from those below it.

    So a finished relation says nothing of those that it depends on. They come when a join first
    looks them up. The model of another input evaluates the stored relations that the change
    reaches, except the `opaque` ones, whose rules cannot be evaluated.
    """

    def __init__(self, program: Program, *arguments: Any, **options: Any) -> None:
        super().__init__(program, *arguments, **options)
        stored = self.obstacles.stored
        written = program._replace(relations={name: program.relations[name] for name in stored})
        files = Inputs(written, (), None, stored, self.interner, self.ground_code, ".", None)
        self.run = Run(files, program)
        # The stored relations that this model evaluates, because its input is not the run's.
        self._recomputed: set[str] = set()
        self._edits: list[Problem] = []

    def _start(self) -> None:
        super()._start()

        def require(relation: str) -> None:
            self.require([relation], self.run.budget)

        self.tables, self.derived = _OnFirstUse(require), _OnFirstUse(require)

    @property
    def problems(self) -> list[Problem]:
        run, files = self.run, self.obstacles.results
        absent = [files.absence()] if files and any(map(self.inputs.is_read, files.absent)) else []
        return [
            *super().problems,
            *absent,
            *run.files.problems,
            *run.misfits.values(),
            *self._edits,
        ]

    def read_all(self, budget: Budget) -> list[Problem]:
        return [*super().read_all(budget), *self.run.files.read_all(budget)]

    def evaluate(
        self,
        added: Iterable[Ground] = (),
        removed: Iterable[int] = (),
        only: Iterable[int] | None = None,
        conditions: ConditionMode = "recomputed",
        ceiling: int | None = None,
    ) -> Self:
        other = super().evaluate(added, removed, only, conditions, ceiling)
        if conditions == "recomputed":
            edited = filter(other._change.touches, self.rulebook.names)
            other._recomputed = self.rulebook.affected(edited, self.obstacles.opaque)
        return other

    def sources(self, budget: Budget, deriving: str | None = None) -> Sources:
        self.run.budget = budget
        if deriving and self.rulebook.is_order_dependent(deriving):
            # Of what was subsumed, a run's model has only input facts.
            self.require(filter(self.inputs.has_facts, self.rulebook.stratum(deriving)), budget)
        return super().sources(budget, deriving)

    def input_facts(self, relation: str) -> range:
        is_derived = self._base is None and not self.inputs.has_facts(relation)
        return range(0) if is_derived else super().input_facts(relation)

    def rounds_are_depths(self, relation: str) -> bool:
        return self._conditions != "recomputed" and super().rounds_are_depths(relation)

    def require(
        self,
        relations: Iterable[str],
        budget: Budget,
        ceiling_of: Callable[[tuple[str, ...]], int | None] | None = None,
    ) -> None:
        self.run.budget, base, rulebook = budget, self._base, self.rulebook
        missing = [name for name in relations if name not in self.tables]
        for name in missing:
            self.obstacles.check(name)
        if base and self._magic:
            base.require(missing, budget)
            return self._adopt(base, missing)
        if base and self._conditions != "recomputed":
            cone = reachable(missing, rulebook.children)
            base.require({*cone, *(other for n in cone for other in rulebook.reads(n))}, budget)
            return super().require(missing, budget)
        for name in reachable(missing, lambda n: () if self._is_had(n) else rulebook.reads(n)):
            if name in self.tables:
                continue
            if self._is_had(name):
                self._take(name, budget)
            elif base and self._continuation and self.has_stored_peer(name):
                # If its premises turn out to be unchanged, it keeps the run's own choices.
                base.require([name], budget)
        super().require(missing, budget, ceiling_of)

    def has_stored_peer(self, relation: str) -> bool:
        """Whether the run has a relation of its stratum, so that its facts have no rounds."""
        return any(name in self.obstacles.stored for name in self.rulebook.stratum(relation))

    def _is_had(self, relation: str) -> bool:
        """Whether the relation's table takes no evaluation of this model's own."""
        if relation in self.tables or relation in self._recomputed:
            return relation in self.tables
        return relation in self.obstacles.stored or (
            self.has_stored_peer(relation) and self.loses_facts(relation)
        )

    def loses_facts(self, relation: str) -> bool:
        """Whether its stratum's final facts are not all that its rules were applied to."""
        rulebook = self.rulebook
        return rulebook.is_order_dependent(relation) and any(
            name in rulebook.subsumptions_of or rulebook.relations[name].limit is not None
            for name in rulebook.stratum(relation)
        )

    def _take(self, relation: str, budget: Budget) -> None:
        if self._base:
            self._base.require([relation], budget)
            self._adopt(self._base, [relation])
        elif relation in self.obstacles.stored:
            self._read(relation, budget)
        else:
            stratum, alone = self.rulebook.stratum(relation), self.evaluate()
            alone._recomputed = set(stratum) - self.obstacles.opaque
            for name in alone._recomputed & alone.tables.keys():
                del alone.tables[name], alone.derived[name]
            alone.require(alone._recomputed, budget)
            self._adopt(alone, alone._recomputed - self.obstacles.stored.keys())

    def _read(self, relation: str, budget: Budget) -> None:
        """As in every table, the input facts come first. The run's other rows follow."""
        arity = len(self.rulebook.kinds[relation])
        table = inputs = self.inputs.table(relation, arity, budget)
        kept = np.arange(inputs.size)
        if not self._is_copy_of_input(relation):
            table = own = self.run.files.table(relation, arity, budget)
            if inputs.size:
                places = own.locate(inputs.columns(), inputs.size)
                kept = np.flatnonzero(places >= 0)
                others = own.take(np.delete(np.arange(own.size), places.take(kept)))
                columns = [*map(np.concatenate, zip(inputs.columns(), others, strict=True))]
                table = Table(arity, columns, inputs.size + own.size - len(kept))
            table.count_as_derived(inputs.size, self.heights[relation])
        table.finish()
        self.tables[relation] = self.derived[relation] = table
        if len(kept) == inputs.size:
            return
        if relation in self.rulebook.subsumptions_of:
            self.tables[relation] = table.part(np.append(kept, np.arange(inputs.size, table.size)))
            self.tables[relation].finish()
        else:
            row = int(np.delete(np.arange(inputs.size), kept)[0])
            self.misfit(self.fact(relation, row), "is an input fact that the run lacks")

    def _is_copy_of_input(self, relation: str) -> bool:
        """A run that writes every relation repeats its input, which need not be read twice."""
        paths = [source.path for source in self.inputs.sources.get(relation, ())]
        if len(paths) != 1 or self.inputs.written(relation):
            return False
        return filecmp.cmp(paths[0], self.obstacles.stored[relation].path, shallow=False)

    @cached_property
    def heights(self) -> dict[str, int]:
        """For each relation, the most strata on a way down. It is the round of a stored fact."""
        heights: dict[str, int] = {}
        for names in self.rulebook.strata:
            below = (heights.get(child, 0) for n in names for child in self.rulebook.children(n))
            heights |= dict.fromkeys(names, 1 + max(below, default=0))
        return heights

    def place(self, fact: int) -> tuple[str, int] | None:
        relation, _ = self.split(fact)
        if self.is_input(fact) or relation not in self.obstacles.stored:
            return super().place(fact)
        ((_, rows),) = self.run.files.files(relation)
        is_same = np.ones(rows.size, np.bool_)
        for column, code in zip(rows.columns, self.codes(fact), strict=True):
            is_same &= column == code
        return rows.file, rows.line(int(is_same.argmax()))

    def misfit(self, fact: int, cause: str) -> None:
        """Warn of a fact, unless another of its relation has been warned of."""
        relation, _ = self.split(fact)
        if relation not in self.run.misfits:
            values = self.decode(self.codes(fact), self.rulebook.kinds[relation])
            text = format_fact(relation, values, self.program.dialect)
            message = f"{text} {cause}, so the run may be of other rules or facts"
            declared, place = self.rulebook.relations[relation].span, self.place(fact)
            span = Span.at(*place) if place else declared
            self.run.misfits[relation] = RUN_DOES_NOT_FIT.at(span, message, related=declared)

    def inherit(self, earlier: Evaluation) -> None:
        if isinstance(earlier, StoredEvaluation):
            self.inputs.inherit_files(earlier.inputs)
            self.run.files.inherit_files(earlier.run.files)
            if self.run.stamps == earlier.run.stamps:
                self.run.program = earlier.run.program
                self._edits = _edited_rules(self.run.program, self.program, self.obstacles.stored)
                self._adopt(earlier, [n for n in earlier.tables if self._is_as_read(n, earlier)])
        super().inherit(earlier)

    def _is_as_read(self, name: str, earlier: "StoredEvaluation") -> bool:
        return (
            name in self.obstacles.stored.keys() & earlier.obstacles.stored
            and name not in earlier.run.misfits
            and self.rulebook.definition(name) == earlier.rulebook.definition(name)
            and self.inputs.inherit_relation(earlier.inputs, name)
            and (
                self._is_copy_of_input(name)
                or self.run.files.inherit_relation(earlier.run.files, name)
            )
        )


def _edited_rules(ran: Program, now: Program, stored: Collection[str]) -> list[Problem]:
    """A warning for each edit of the rules that the stored relations came from."""
    new, old = ({meaning(r[:2]): r for r in (*p.rules, *p.subsumptions)} for p in (now, ran))
    behind, found = dependencies(now, stored), {}
    edited = {new[key].head.relation for key in new.keys() - old}
    for key, rule in (old | new).items():
        name = rule.head.relation
        if name in behind and key not in old:
            found[rule.head.span] = "this rule was written or edited"
        elif name in behind and key not in new and name not in edited:
            found[now.relations[name].span] = f"a rule of {name} was removed"
    rest = "since the run, whose facts are shown unchanged; run the program again"
    return [RUN_DOES_NOT_FIT.at(span, f"{what} {rest}") for span, what in found.items()]
