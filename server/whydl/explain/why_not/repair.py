"""Input facts to add so that a missing answer holds, each set checked by evaluation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from whydl.base.values import Kind
from whydl.engine.evaluation import Variant
from whydl.engine.fixpoint.seminaive import Fixpoint
from whydl.engine.join.execute import Sources
from whydl.engine.storage.sort_and_group import distinct
from whydl.engine.storage.table import Table
from whydl.explain.describer import Pattern
from whydl.explain.why_not.closest import Closest, Partial
from whydl.explain.why_not.diagnosis import Diagnosis, Trail
from whydl.problems import WhydlError
from whydl.program.ir.core import Atom, Constant, Variable
from whydl.program.ir.dependencies import reachable
from whydl.program.ir.variables import variable_kinds
from whydl.program.ir.visit import subterms, terms_of

# A fact that need not hold: its relation and codes.
Ground: TypeAlias = tuple[str, tuple[int, ...]]

# Each search gives up after this many joins.
_EFFORT = 600
_MOST_TRIES = 3


class Repair(NamedTuple):
    """With `added`, the fact with these `codes` follows from `premises`, which hold."""

    codes: tuple[int, ...]
    added: frozenset[Ground]
    premises: frozenset[int]


class Repairer:
    def __init__(self, closest: Closest, depth: int) -> None:
        self._closest = closest
        self._database = closest.database
        self._depth = depth
        self._give_up_at = 0
        # Whether a fact may be added to a relation that has only rules so far.
        self._anywhere = False

    def suggest(
        self, relation: str, pattern: Pattern, diagnoses: Sequence[Diagnosis], most: int
    ) -> list[list[Ground]]:
        """Up to `most` checked sets, those of the closest diagnoses first."""
        suggestions: list[frozenset[Ground]] = []
        for repair in self._candidates(relation, pattern, diagnoses, suggestions):
            is_new = not any(added <= repair.added for added in suggestions)
            if is_new and self._works(relation, repair):
                suggestions.append(repair.added)
            if len(suggestions) == most:
                break
        return [sorted(added) for added in suggestions]

    def _candidates(
        self,
        relation: str,
        pattern: Pattern,
        diagnoses: Sequence[Diagnosis],
        found: Sequence[object],
    ) -> Iterator[Repair]:
        """Repairs that follow the diagnoses and then, while none is `found`, any others."""
        for diagnosis in sorted(diagnoses, key=lambda one: one.distance)[: 2 * _MOST_TRIES]:
            self._give_up_at = self._closest.joins + _EFFORT // 4
            if diagnosis.partial:
                trail = ((relation, pattern),)
                yield from islice(self._complete(diagnosis.partial, diagnosis.followed, trail), 1)
        fits_no_rule = not any(diagnosis.partial for diagnosis in diagnoses)
        # A fact added past a negation or an aggregate would only dodge the program's logic.
        for anywhere in [False] if self._database.conditioning(relation) else [False, True]:
            self._anywhere = anywhere
            self._give_up_at = self._closest.joins + _EFFORT
            if not found:
                yield from islice(self._repairs(relation, pattern, None, ()), 1)
        if not found and fits_no_rule and relation in self._database.program.relations:
            yield self._addition(relation, pattern)

    def _repairs(
        self, relation: str, pattern: Pattern, guide: Diagnosis | None, trail: Trail
    ) -> Iterator[Repair]:
        closest, database = self._closest, self._database
        if (fact := closest.first_fact(relation, pattern)) is not None:
            codes = database.tables[relation].row(database.split(fact)[1])
            yield Repair(tuple(codes), frozenset(), frozenset([fact]))
            return
        rules = database.rules_of[relation]
        if self._anywhere and trail:
            yield self._addition(relation, pattern)
        repeats = sum(earlier == relation for earlier, _ in trail)
        if len(trail) < self._depth and (relation, pattern) not in trail and (guide or repeats < 3):
            below = (*trail, (relation, pattern))
            if guide and guide.partial:
                yield from self._complete(guide.partial, guide.followed, below)
            for partial in self._partials(relation, pattern):
                yield from self._complete(partial, {}, below)
        if not rules or (database.inputs.has_facts(relation) and not repeats):
            yield self._addition(relation, pattern)

    def _partials(self, relation: str, pattern: Pattern) -> Iterator[Partial]:
        """Instances that lack only facts: those of each rule in turn, recursive rules last."""
        closest, database = self._closest, self._database
        stratum = database.stratum(relation)

        def recursion(number: int) -> int:
            body = database.rules[number].body
            return sum(isinstance(atom, Atom) and atom.relation in stratum for atom in body)

        for number in sorted(database.rules_of[relation], key=recursion):
            for level in closest.levels(number, pattern):
                if closest.joins >= self._give_up_at:
                    return
                usable = [p for p in level if len(closest.missing(p)) == len(p.failing)]
                tried: defaultdict[tuple[int, ...], int] = defaultdict(int)
                for partial in usable:
                    tried[partial.failing] += 1
                    if tried[partial.failing] <= _MOST_TRIES:
                        yield partial
            yield from closest.with_no_atom(number, pattern)

    def _complete(
        self, partial: Partial, guides: Mapping[int, Diagnosis], trail: Trail
    ) -> Iterator[Repair]:
        """Ways to supply the missing facts of one instance."""
        missing = self._closest.missing(partial)
        if len(missing) == len(partial.failing):
            # A derived fact's rules know best which values it can have, so those choose first.
            order = sorted(
                missing, key=lambda at: not self._database.rules_of[missing[at].relation]
            )
            start = Repair((), frozenset(), frozenset(partial.facts.values()))
            yield from self._supply(partial, order, partial.codes, start, guides, trail)

    def _supply(
        self,
        partial: Partial,
        places: Sequence[int],
        codes: Mapping[str, int],
        so_far: Repair,
        guides: Mapping[int, Diagnosis],
        trail: Trail,
    ) -> Iterator[Repair]:
        closest = self._closest
        if not places:
            head = closest.pattern(closest.rule(partial.number).head, codes)
            if None not in head:
                yield so_far._replace(codes=tuple(code or 0 for code in head))
            return
        atom, wanted = closest.missing(partial)[places[0]], trail[-1][1]
        choices = self._groundings(partial, atom, codes, wanted)
        if self._database.rules_of[atom.relation] and None in closest.pattern(atom, codes):
            choices = chain([codes], choices)
        for position, chosen in enumerate(islice(choices, _MOST_TRIES + 1)):
            guide = None if position else guides.get(places[0])
            pattern = closest.pattern(atom, chosen)
            for repair in islice(self._repairs(atom.relation, pattern, guide, trail), _MOST_TRIES):
                if closest.joins >= self._give_up_at:
                    return
                if extended := self._propagate(partial, chosen, wanted, (atom, repair.codes)):
                    both = Repair(
                        (), so_far.added | repair.added, so_far.premises | repair.premises
                    )
                    yield from self._supply(partial, places[1:], extended[0], both, guides, trail)

    def _propagate(
        self,
        partial: Partial,
        codes: Mapping[str, int],
        head: Pattern,
        *known: tuple[Atom, Pattern],
    ) -> list[dict[str, int]]:
        """The codes with all that follows from them, or nothing if a condition then fails."""
        closest, rule = self._closest, self._closest.rule(partial.number)
        atoms = [at for at, literal in enumerate(rule.body) if isinstance(literal, Atom)]
        found = closest.solve(partial.number, atoms, [(rule.head, head), *known], codes)
        return [closest.codes_of(partial.number, found)] if found else []

    def _groundings(
        self, partial: Partial, atom: Atom, codes: Mapping[str, int], head: Pattern
    ) -> Iterator[Mapping[str, int]]:
        """Values for all of an atom's variables that no condition of its rule contradicts."""
        free = [pair for pair in variable_kinds([atom]).items() if pair[0] not in codes]
        if not free:
            yield codes
            return
        name, kind = free[0]
        for code in self._domain(partial, atom, Variable(name, kind), codes):
            if self._closest.joins >= self._give_up_at:
                return
            for extended in self._propagate(partial, {**codes, name: code}, head):
                yield from self._groundings(partial, atom, extended, head)

    def _domain(
        self, partial: Partial, atom: Atom, variable: Variable, codes: Mapping[str, int]
    ) -> list[int]:
        """Values worth trying: those of its column, then those near what the rule mentions."""
        rule, interner = self._closest.rule(partial.number), self._database.interner
        kind, candidates = variable.kind, []
        if variable in atom.arguments:
            pattern = self._closest.pattern(atom, codes)
            candidates += self._usual(atom.relation, pattern, atom.arguments.index(variable))
        mentioned = [
            interner.encode(term.value, kind) if isinstance(term, Constant) else codes[term.name]
            for term in subterms(term for literal in rule.body for term in terms_of(literal))
            if term.kind == kind
            and (isinstance(term, Constant) or (isinstance(term, Variable) and term.name in codes))
        ]
        for code in [*mentioned, *candidates[:1], self._placeholder(kind)]:
            value = interner.decode(code, kind)
            candidates.append(code)
            if isinstance(value, int | float) and abs(value) < 2**62:
                candidates += [interner.encode(value + step, kind) for step in (1, -1)]
        return list(dict.fromkeys(candidates))

    def _usual(self, relation: str, pattern: Pattern, position: int) -> list[int]:
        """Values for an open column: those of near misses first, then the column's first few."""
        database = self._database
        table = database.tables[relation]
        misses = self._closest.near_misses.find(relation, pattern) if table.input_count else []
        near = [table.row(database.split(fact)[1])[position] for fact, _ in misses]
        return list(dict.fromkeys(near + table.column(position)[:64].tolist()))[:4]

    def _placeholder(self, kind: Kind) -> int:
        value = {"symbol": "x", "record": None}.get(kind, 0)
        return self._database.interner.encode(value, kind)

    def _addition(self, relation: str, pattern: Pattern) -> Repair:
        codes = tuple(
            [*self._usual(relation, pattern, at), self._placeholder(kind)][0] if c is None else c
            for at, (c, kind) in enumerate(
                zip(pattern, self._database.kinds[relation], strict=True)
            )
        )
        return Repair(codes, frozenset([(relation, codes)]), frozenset())

    def _works(self, relation: str, repair: Repair) -> bool:
        """Whether the program derives the repaired fact once its facts are added."""
        database, budget = self._database, self._closest.budget
        if not database.conditioning(relation).isdisjoint(name for name, _ in repair.added):
            variant = Variant(database, repair.added, ())
            try:
                variant.require([relation], budget)
            except WhydlError:
                return False
            tables = variant.tables
        else:
            tables = self._from_premises(relation, repair)
        return bool(tables[relation].locate([np.array([code]) for code in repair.codes], 1)[0] >= 0)

    def _from_premises(self, relation: str, repair: Repair) -> dict[str, Table]:
        """No condition can change, so what these few facts derive, the whole input does too."""
        database = self._database
        rows: defaultdict[str, list[Sequence[int]]] = defaultdict(list)
        for name, row in map(database.split, repair.premises):
            rows[name].append(database.tables[name].row(row))
        for name, codes in repair.added:
            rows[name].append(codes)
        tables = {}
        for name in reachable([relation], database.children):
            columns = [np.array(codes, np.int64) for codes in zip(*rows[name], strict=True)]
            tables[name] = Table(len(database.kinds[name]), *distinct(columns, len(rows[name])))
        sources = Sources(tables, database.tables, self._closest.budget)
        Fixpoint(database.forward(tables), tables, 1).run(sources, rounds=self._depth + 1)
        return tables
