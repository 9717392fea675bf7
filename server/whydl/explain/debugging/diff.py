"""Which answers differ between two versions, and which edits are to blame?"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import NamedTuple

from whydl.base.budget import Budget, Stopped
from whydl.base.graphs import reachable
from whydl.engine.matching import NEW, OLD, Edit, Pairing, Side, edits_between, unevaluated_edits
from whydl.explain.debugging.causes import EditTrials, Goal, small_cause
from whydl.explain.debugging.comparable import incomparable, of_the_old_version
from whydl.explain.debugging.listing import (
    Listing,
    Part,
    answering,
    program_queries,
    query_of_either,
)
from whydl.explain.debugging.rule_edits import RuleEdits
from whydl.explain.debugging.suspects import Suspects
from whydl.explain.trials import GivenRelations
from whydl.explain.version import Version
from whydl.problems import Problem, WhydlError
from whydl.problems.evaluation import NOT_COMPARABLE
from whydl.program.ir import visit
from whydl.program.ir.core import Atom, Query
from whydl.results import Doubt, Fact, Location
from whydl.results.debugging import Cause, Change, Diff

_SIDES = OLD, NEW


class _Differing(NamedTuple):
    """The answers about one relation that only one side has. `query` is one that asks for them."""

    query: Query
    side: Side
    facts: Part


class Comparison:
    """Raises `WhydlError` if the versions can be compared on none of the queries."""

    def __init__(self, old: Version, new: Version, questions: Iterable[str | Query]) -> None:
        self._versions = old, new
        self._pairing = Pairing(old.evaluation, new.evaluation)
        self._programs = old.evaluation.program, new.evaluation.program
        asked = [query_of_either(question, *self._programs) for question in questions]
        self._queries = asked or program_queries(*reversed(self._programs))
        self._problems: list[Problem] = []
        self._edits: list[Edit] = []
        self._doubts: list[Doubt] = []
        self._unproved: list[Cause] = []
        self._incomparable = incomparable(*self._programs, self._cone(self._queries))

    def _cone(self, queries: Iterable[Query]) -> list[str]:
        """The relations that the queries depend on, in either version or by a mixture of both."""

        def reads(name: str) -> Iterator[str]:
            for rulebook in (version.rulebook for version in self._versions):
                if name in rulebook.relations:
                    yield from rulebook.reads(name)
                if name in rulebook.draws:
                    # One count runs through all that draw, in an order that their rules decide.
                    drawing = (
                        r for r in rulebook.program.rules if any(map(rulebook.is_draw, r.body))
                    )
                    yield from (rule.head.relation for rule in drawing)

        cone = reachable((name for query in queries for name in _named(query)), reads)
        return [name for name in cone if any(name in p.relations for p in self._programs)]

    def diff(self, most_causes: int | None, budget: Budget) -> Diff:
        compared, differing = [], []
        for queries in self._by_relation():
            try:
                differing += self._differing(queries, budget)
                compared += queries
            except WhydlError as error:
                self._problems += error.problems
        if self._problems and not compared:
            raise WhydlError(*dict.fromkeys(self._problems))
        removed, added = (
            Listing(version.describer.uncached_fact, [d.facts for d in differing if d.side == side])
            for side, version in zip(_SIDES, self._versions, strict=True)
        )
        self._edits = edits_between(self._pairing, self._cone(compared), budget)
        unknown = self._edits_behind_given(compared, budget)
        known = {id(edit) for edit in self._edits}
        edits = self._edits + [edit for edit in unknown if id(edit) not in known]
        changes: list[Change] = []
        stopped = None
        try:
            chosen = list(islice(_in_turns(differing), most_causes))
            for change in self._changes(chosen, budget):
                changes.append(change)
        except Stopped as stop:
            stopped = stop
        return Diff(
            added,
            removed,
            tuple(changes),
            sum(edit.is_of_facts for edit in edits),
            sum(not edit.is_of_facts for edit in edits),
            tuple({each.span: each for each in reversed(self._problems)}.values()),
            stopped,
            tuple(self._only_in(OLD, compared)),
            tuple(self._only_in(NEW, compared)),
            self._cause(unknown, RuleEdits(self._programs, unknown)) if unknown else None,
            tuple(dict.fromkeys(self._doubts)),
            RuleEdits(self._programs, edits).count_pairs(),
            tuple(self._unproved),
        )

    def _edits_behind_given(self, queries: list[Query], budget: Budget) -> list[Edit]:
        """The edits that reach a given relation. Those relations are noted as a doubt."""
        versions, cone = self._pairing.evaluations, self._cone(queries)
        given = GivenRelations(cone, *versions)
        unevaluated = {n for e in versions for n in (*e.obstacles.given, *e.obstacles.blocked)}
        evaluated = set(given.behind) - unevaluated
        edits = [edit for edit in self._edits if edit.relations & evaluated]
        others = evaluated.difference(cone, incomparable(*self._programs, evaluated))
        # No answer needs the files of the other relations, so a fault in them must stop nothing.
        with suppress(WhydlError):
            edits += edits_between(self._pairing, sorted(others), budget)
        edits += unevaluated_edits(self._pairing, sorted(unevaluated.intersection(given.behind)))
        self._doubts += given.doubts((), {name for edit in edits for name in edit.relations})
        return edits

    def _only_in(self, side: Side, queries: Iterable[Query]) -> list[str]:
        names = dict.fromkeys(query.atom.relation for query in queries if not query.rule)
        return [name for name in names if name not in self._programs[1 - side].relations]

    def _by_relation(self) -> Iterable[list[Query]]:
        """Queries about one relation may share answers, which must be listed once."""
        grouped: defaultdict[str, dict[str, Query]] = defaultdict(dict)
        for query in self._queries:
            key = self._versions[NEW].describer.spelling(query)
            grouped[key if query.rule else query.atom.relation].setdefault(key, query)
        return [list(queries.values()) for queries in grouped.values()]

    def _differing(self, queries: list[Query], budget: Budget) -> list[_Differing]:
        for name in self._cone(queries) if self._incomparable else ():
            if name in self._incomparable:
                raise WhydlError(self._incomparable[name])
        # An error that both versions have is the new one's.
        atoms = [self._atoms(side, queries, budget) for side in (NEW, OLD)][::-1]
        if all(atoms):
            unshared = self._pairing.differing(atoms[OLD][0].relation, atoms[NEW][0].relation)
        found = []
        for side, version in zip(_SIDES, self._versions, strict=True):
            if atoms[side]:
                relation = atoms[side][0].relation
                facts = unshared[side] if all(atoms) else version.matcher.everything(relation)
                part = answering(facts, version.matcher, atoms[side], budget)
                found += [_Differing(queries[0], side, part)] if part.size else []
        return found

    def _atoms(self, side: Side, queries: list[Query], budget: Budget) -> list[Atom]:
        """The evaluated atoms of the queries, or none if this version lacks their relation."""
        evaluation, first = self._versions[side].evaluation, queries[0]
        if lacking := [n for n in _named(first) if n not in evaluation.program.relations]:
            if first.rule or lacking[0] in evaluation.program.inlined:
                which = "old" if side == OLD else "new"
                message = f"cannot compare {first.text}: the {which} version has no {lacking[0]}"
                raise WhydlError(NOT_COMPARABLE.at(first.span, message))
            return []
        try:
            atoms = [evaluation.atom_of(query) for query in queries]
            evaluation.require([atoms[0].relation], budget)
        except WhydlError as error:
            raise of_the_old_version(error) if side == OLD else error from None
        return atoms

    def _changes(self, chosen: list[tuple[_Differing, int]], budget: Budget) -> Iterator[Change]:
        goals = []
        for (query, side, _), fact in chosen:
            evaluation = self._versions[side].evaluation
            codes = tuple(evaluation.codes(fact))
            if side == NEW:
                codes = self._pairing.in_old_codes(evaluation.split(fact)[0], codes)
            goals.append(Goal(query, codes, side == NEW))
        trials = EditTrials(self._pairing, self._edits, goals, budget)
        suspects = Suspects(self._versions, self._pairing, self._edits)
        rule_edits = RuleEdits(self._programs, self._edits)
        for number, ((query, side, _), fact) in enumerate(chosen):
            described = self._versions[side].describer.fact(fact)
            budget.check(f"looking for the cause of {described}")
            candidates, is_monotone = self._candidates(query, side)
            likeliest = [edit for edit in suspects.of(side, fact, budget) if edit in candidates]
            ordered = list(dict.fromkeys([*likeliest, *candidates]))
            changes = partial(trials.changes, number, is_monotone)
            found, is_proved = small_cause(ordered, changes, is_monotone, budget.deadline is None)
            cause = self._cause([self._edits[at] for at in found], rule_edits) if found else None
            if cause and not is_proved:
                self._unproved.append(cause)
            if trials.gave_up and (found is None or len(found) > 1):
                self._doubts.append(trials.gave_up)
            yield Change(described, "added" if side == NEW else "removed", cause)

    def _candidates(self, query: Query, side: Side) -> tuple[dict[int, None], bool]:
        """The edits that can matter, and whether more of them can only help to make the change.

        Removed rules come last. Without its replacement, even one that was only reworded would
        explain a lost answer.
        """
        cone, old = set(self._cone([query])), self._versions[OLD]
        edits = {at: edit for at, edit in enumerate(self._edits) if edit.relations & cone}
        edited = {name for edit in edits.values() for name in edit.relations}
        is_monotone = (
            cone <= self._programs[OLD].relations.keys()
            and not any(edit.rewrites for edit in edits.values())
            and old.rulebook.is_monotone(old.evaluation.atom_of(query).relation, edited)
            and not old.rulebook.at_risk(edited, ())
        )
        if is_monotone:
            edits = {at: e for at, e in edits.items() if (e.removed_facts, e.added_facts)[side]}
        last = {
            at for at, e in edits.items() if e.removed_rules or (e.entry and e.entry.side == OLD)
        }
        return dict.fromkeys(sorted(edits, key=last.__contains__)), is_monotone

    def _cause(self, edits: Sequence[Edit], rule_edits: RuleEdits) -> Cause:
        facts: tuple[list[Fact], list[Fact]] = [], []
        for edit in edits:
            facts[OLD].extend(self._input(OLD, *fact[:2]) for fact in edit.removed_facts)
            facts[NEW].extend(self._input(NEW, *fact[:2]) for fact in edit.added_facts)
            if edit.entry:
                facts[edit.entry.side].append(self._written(edit.entry.side, edit.entry.atom))
        rules = (rule_edits.describe(edit) for edit in edits if not edit.is_of_facts)
        return Cause(tuple(facts[NEW]), tuple(facts[OLD]), tuple(rules))

    def _written(self, side: Side, atom: Atom) -> Fact:
        version = self._versions[side]
        codes = list(map(version.evaluation.ground_code, atom.arguments))
        fact = version.describer.spell(atom.relation, codes)
        fact.is_input, fact.location = True, Location(atom.span.file, atom.span.line)
        return fact

    def _input(self, side: Side, number: int, codes: Sequence[int]) -> Fact:
        """Its relation may matter only to the other version's rules, and so not be evaluated."""
        evaluation = self._versions[side].evaluation
        relation, row = evaluation.split(number)
        fact = self._versions[side].describer.spell(relation, codes)
        fact.is_input, fact.is_given = True, relation in evaluation.obstacles.given
        if place := evaluation.inputs.place(relation, row):
            fact.location = Location(*place)
        fact.also_at = tuple(Location(*each) for each in evaluation.inputs.repeats(relation, row))
        return fact


def _named(query: Query) -> list[str]:
    return [a.relation for a, _ in visit.atoms(query.rule.body if query.rule else [query.atom])]


def _in_turns(differing: Sequence[_Differing]) -> Iterator[tuple[_Differing, int]]:
    """The first answer of each relation and side, then the second, so that all get some causes."""
    numbers: dict[int, Sequence[int]] = {}
    for place in range(max((each.facts.size for each in differing), default=0)):
        for at, each in enumerate(differing):
            if place < each.facts.size:
                if at not in numbers:
                    numbers[at] = each.facts.numbers().tolist()
                yield each, numbers[at][place]
