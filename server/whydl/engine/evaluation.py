"""A program's relations, each evaluated when a question first depends on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from whydl.base.budget import Budget, Stopped
from whydl.base.interning import Column, Interner
from whydl.base.values import Kind, Value
from whydl.engine.expressions.functors import Undefined
from whydl.engine.fixpoint.seminaive import Fixpoint, ForwardRule
from whydl.engine.input_facts import Inputs
from whydl.engine.join.execute import Join, Sources
from whydl.engine.join.flatten_body import row_name
from whydl.engine.storage.sort_and_group import distinct
from whydl.engine.storage.table import Table
from whydl.problems import Problem, Span, WhydlError
from whydl.problems.evaluation import UNDEFINED_VALUE
from whydl.problems.language import ORDER_DEPENDENT, UNSUPPORTED
from whydl.program.ir.core import Atom, Program, Query, Rule
from whydl.program.ir.dependencies import atoms, judged, reachable
from whydl.program.transform.eqrel import linear_rules, links_of

# A fact's number is its relation's number, followed by this many bits for its row.
ROW_BITS = 32
ROW_MASK = (1 << ROW_BITS) - 1


class Database:
    def __init__(self, program: Program, inputs: Inputs, interner: Interner) -> None:
        _refuse_unsupported(program)
        self.program = program
        self.inputs = inputs
        self.interner = interner
        # The finished tables.
        self.tables: dict[str, Table] = {}
        # These five also cover the implicit rules of queries, whose relations start with "?".
        self.names = list(program.relations)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.kinds = {name: relation.kinds for name, relation in program.relations.items()}
        self.rules = list(program.rules)
        self.rules_of: defaultdict[str, list[int]] = defaultdict(list)
        for number, rule in enumerate(self.rules):
            self.rules_of[rule.head.relation].append(number)
        self._strata = list(program.strata)
        self._stratum_of = {name: at for at, names in enumerate(self._strata) for name in names}
        self._implicit: dict[object, str] = {}
        self._forward: dict[int, ForwardRule] = {}
        self._unfinished: dict[int, Fixpoint] = {}
        self._warnings: dict[int, dict[Span, Problem]] = {}

    @property
    def warnings(self) -> list[Problem]:
        return [problem for found in self._warnings.values() for problem in found.values()]

    def children(self, relation: str) -> Iterator[str]:
        """The relations of the positive atoms in this relation's rules."""
        for number in self.rules_of[relation]:
            yield from (atom.relation for atom in atoms(self.rules[number]))

    def reads(self, relation: str) -> Iterator[str]:
        yield from self.children(relation)
        for number in self.rules_of[relation]:
            yield from judged(self.rules[number])

    def conditioning(self, relation: str) -> set[str]:
        """The relations that reach this one through a negation or an aggregate."""
        cone = reachable([relation], self.children)
        rules = (self.rules[number] for name in cone for number in self.rules_of[name])
        return set(reachable((name for rule in rules for name in judged(rule)), self.reads))

    def stratum(self, relation: str) -> tuple[str, ...]:
        return self._strata[self._stratum_of[relation]]

    def forward(self, relations: Iterable[str]) -> list[ForwardRule]:
        """The compiled rules of these relations."""
        numbers = sorted(number for name in relations for number in self.rules_of[name])
        for number in numbers:
            if number not in self._forward:
                self._forward[number] = ForwardRule(self.rules[number], self.interner)
        return [self._forward[number] for number in numbers]

    def require(self, relations: Iterable[str], budget: Budget) -> None:
        """Evaluate these relations, and those that they depend on."""
        needed = reachable(relations, lambda name: () if name in self.tables else self.reads(name))
        for stratum in sorted({self._stratum_of[n] for n in needed if n not in self.tables}):
            self._evaluate(stratum, budget)

    def _evaluate(self, stratum: int, budget: Budget) -> None:
        names = self._strata[stratum]
        fixpoint = self._unfinished.pop(stratum, None)
        if fixpoint is None:
            below = (c for name in names for c in self.children(name) if c in self.tables)
            first_round = 1 + max((self.tables[name].last_round for name in below), default=0)
            growing = {name: self._input_table(name, budget) for name in names}
            fixpoint = self._fixpoint(growing, first_round)
        tables = {r: self.tables[r] for n in names for r in self.children(n) if r in self.tables}
        tables |= fixpoint.growing
        try:
            fixpoint.run(Sources(tables, self.tables, budget, partial(self._undefined, stratum)))
        except Stopped as stopped:
            if stopped.reason != "memory":
                self._unfinished[stratum] = fixpoint
            raise
        self.tables |= {name: fixpoint.growing[name] for name in names}

    def _fixpoint(self, growing: dict[str, Table], first_round: int) -> Fixpoint:
        relations = [self.program.relations[name] for name in growing if not name.startswith("?")]
        equivalences = {relation.name: relation for relation in relations if relation.eqrel}
        rules = self.forward(name for name in growing if name not in equivalences)
        for name, relation in equivalences.items():
            table, own = growing[name], [self.rules[number] for number in self.rules_of[name]]
            growing[links_of(name)] = Table(2, table.columns(), table.size)
            rules += (ForwardRule(rule, self.interner) for rule in linear_rules(relation, own))
        limits = {one.name: one.limit for one in relations if one.limit is not None}
        return Fixpoint(rules, growing, first_round, limits)

    def is_limited(self, relation: str) -> bool:
        """Whether a `.limitsize` may have ended the relation's rounds before its fixpoint."""
        declared = map(self.program.relations.get, self.stratum(relation))
        return any(one is not None and one.limit is not None for one in declared)

    def rounds_are_depths(self, relation: str) -> bool:
        """Strata take their rounds one after another, so this needs all rules to be in one."""
        derived = [name for name in reachable([relation], self.children) if self.rules_of[name]]
        is_eqrel = (not n.startswith("?") and self.program.relations[n].eqrel for n in derived)
        return len(set(map(self.stratum, derived))) <= 1 and not any(is_eqrel)

    def _input_table(self, relation: str, budget: Budget) -> Table:
        return self.inputs.table(relation, len(self.kinds[relation]), budget)

    def _undefined(self, stratum: int, undefined: Undefined) -> None:
        problem = UNDEFINED_VALUE.at(undefined.span, f"this has no value: {undefined.cause}")
        if self.program.dialect.undefined_is_fatal and undefined.fatal:
            raise WhydlError(problem)
        self._warnings.setdefault(stratum, {})[undefined.span] = problem._replace(
            severity="warning", message=f"{problem.message}; such rule instances are skipped"
        )

    def inherit(self, earlier: "Database") -> None:
        """Keep the tables of an earlier version of the program that the change cannot affect.

        That includes those of a stratum that was stopped, which `earlier` then gives up.
        """
        self.inputs.inherit_files(earlier.inputs)
        for stratum, names in enumerate(self._strata):
            if not all(self._is_unchanged(name, names, earlier) for name in names):
                continue
            if stopped := earlier._unfinished.pop(earlier._stratum_of[names[0]], None):
                fixpoint = self._fixpoint({name: stopped.growing[name] for name in names}, 0)
                self._unfinished[stratum] = fixpoint.taking_over(stopped)
            else:
                self.tables |= {name: earlier.tables[name] for name in names}

    def _is_unchanged(self, name: str, stratum: tuple[str, ...], earlier: "Database") -> bool:
        def rules(database: Database) -> list[object]:
            return [_meaning(database.rules[number][:2]) for number in database.rules_of[name]]

        return (
            (name in earlier.tables or earlier._stratum_of.get(name) in earlier._unfinished)
            # A warning must be found again, at the place where its cause now stands.
            and earlier._stratum_of[name] not in earlier._warnings
            and self.kinds[name] == earlier.kinds[name]
            and self.program.relations[name].limit == earlier.program.relations[name].limit
            and rules(self) == rules(earlier)
            and all(other in stratum or other in self.tables for other in self.reads(name))
            and self.inputs.inherit_relation(earlier.inputs, name)
        )

    def atom_of(self, query: Query) -> Atom:
        """The atom whose matches are the query's answers, defining its implicit rule if need be."""
        if query.rule is None:
            return query.atom
        meaning = _meaning(query.rule[:2])
        if meaning not in self._implicit:
            name = self._implicit[meaning] = f"?{len(self._implicit)}"
            self.numbers[name] = len(self.names)
            self.names.append(name)
            self.kinds[name] = tuple(term.kind for term in query.atom.arguments)
            self.rules_of[name].append(len(self.rules))
            self.rules.append(query.rule._replace(head=query.atom._replace(relation=name)))
            self._stratum_of[name] = len(self._strata)
            self._strata.append((name,))
        return query.atom._replace(relation=self._implicit[meaning])

    def matching_rows(self, atom: Atom, budget: Budget) -> list[Column]:
        """Chunks of the rows of an atom's relation that match it."""
        self.require([atom.relation], budget)

        def fail(undefined: Undefined) -> None:
            raise WhydlError(UNDEFINED_VALUE.at(undefined.span, undefined.cause))

        join = Join([atom], [row_name(0)], self.interner, every_match=True)
        matches = join.run(Sources(self.tables, self.tables, budget, fail))
        return [found.columns[row_name(0)] for found in matches]

    def fact(self, relation: str, row: int) -> int:
        return self.numbers[relation] << ROW_BITS | row

    def split(self, fact: int) -> tuple[str, int]:
        """A fact's relation and row."""
        return self.names[fact >> ROW_BITS], fact & ROW_MASK

    def decode(self, codes: Iterable[int], kinds: Iterable[Kind]) -> tuple[Value, ...]:
        return tuple(map(self.interner.decode, codes, kinds))

    def implicit_rule(self, relation: str) -> Rule | None:
        return self.rules[self.rules_of[relation][0]] if relation.startswith("?") else None


class Variant(Database):
    """The same program over an input with some facts added or removed, conditions and all."""

    def __init__(
        self, base: Database, added: Iterable[tuple[str, Sequence[int]]], removed: Iterable[int]
    ) -> None:
        self.__dict__ |= base.__dict__
        self._base = base
        self._added: defaultdict[str, list[Sequence[int]]] = defaultdict(list)
        self._removed: defaultdict[str, list[int]] = defaultdict(list)
        for relation, codes in added:
            self._added[relation].append(codes)
        for relation, row in map(base.split, removed):
            self._removed[relation].append(row)
        self._unfinished, self._warnings, self.tables = {}, {}, {}
        changed = {*self._added, *self._removed}
        for names in self._strata:
            if any(name in changed or not changed.isdisjoint(self.reads(name)) for name in names):
                changed.update(names)
            else:
                self.tables |= {name: base.tables[name] for name in names if name in base.tables}

    def _input_table(self, relation: str, budget: Budget) -> Table:
        whole = self._base.tables[relation]
        rows = np.delete(np.arange(whole.input_count), self._removed[relation])
        added = self._added[relation]
        columns = whole.take(rows)
        for position, codes in enumerate(zip(*added, strict=True)):
            columns[position] = np.concatenate([columns[position], codes])
        return Table(whole.arity, *distinct(columns, len(rows) + len(added)))


def _refuse_unsupported(program: Program) -> None:
    refused = [each for relation in program.relations.values() for each in relation.refusals]
    refused += [each for each in program.problems if each.code == ORDER_DEPENDENT.name]
    spans = [each.span for each in refused] + [each.span for each in program.functors.values()]
    if spans:
        raise WhydlError(UNSUPPORTED.at(spans[0], "this feature cannot be evaluated"))


def _meaning(part: object) -> object:
    """A piece of a rule without its spans, so that moving it in the file changes nothing."""
    if isinstance(part, Span):
        return None
    if isinstance(part, float):
        return part.hex()
    return (type(part), *map(_meaning, part)) if isinstance(part, tuple) else part
