"""Input facts to add so that a missing answer holds, each set checked by evaluation."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from whydl.base.values import Kind
from whydl.engine.evaluation import Ground
from whydl.engine.matching import Pattern
from whydl.explain.trials import Trials
from whydl.explain.why_not.closest import Closest, Partial
from whydl.explain.why_not.diagnosis import Diagnosis, Trail
from whydl.program.ir.core import Atom, Constant, Variable
from whydl.program.ir.variables import variable_kinds
from whydl.program.ir.visit import subterms, terms_of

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
        self._evaluation = closest.evaluation
        self._rulebook = closest.rulebook
        self._depth = depth
        self._give_up_at = 0
        # Whether a fact may be added to a relation that has only rules so far.
        self._anywhere = False

    def suggest(
        self, relation: str, pattern: Pattern, diagnoses: Sequence[Diagnosis], most: int
    ) -> Iterator[list[Ground]]:
        """Up to `most` checked sets, those of the closest diagnoses first."""
        suggestions: list[frozenset[Ground]] = []
        trials = Trials(self._evaluation, relation, self._closest.budget, True)
        for codes, added, premises in self._candidates(relation, pattern, diagnoses, suggestions):
            is_new = added and not any(earlier <= added for earlier in suggestions)
            # A fact with a choice domain fares differently in a program and in a fact file.
            is_plain = not any(self._rulebook.relations[name].choices for name, _ in added)
            if is_new and is_plain and trials.holds(codes, added, premises=premises):
                suggestions.append(added)
                yield sorted(added)
            if len(suggestions) == most:
                break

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
        for anywhere in [False] if self._rulebook.conditioning(relation) else [False, True]:
            self._anywhere = anywhere
            self._give_up_at = self._closest.joins + _EFFORT
            if not found:
                yield from islice(self._repairs(relation, pattern, None, ()), 1)
        if not found and fits_no_rule and not self._rulebook.query_rule(relation):
            yield self._addition(relation, pattern)

    def _repairs(
        self, relation: str, pattern: Pattern, guide: Diagnosis | None, trail: Trail
    ) -> Iterator[Repair]:
        if (fact := self._closest.matcher.first_fact(relation, pattern)) is not None:
            yield Repair(tuple(self._evaluation.codes(fact)), frozenset(), frozenset([fact]))
            return
        rules = self._rulebook.rules_of[relation]
        if self._anywhere and trail:
            yield self._addition(relation, pattern)
        repeats = sum(earlier == relation for earlier, _ in trail)
        if len(trail) < self._depth and (relation, pattern) not in trail and (guide or repeats < 3):
            below = (*trail, (relation, pattern))
            if guide and guide.partial:
                yield from self._complete(guide.partial, guide.followed, below)
            for partial in self._partials(relation, pattern):
                yield from self._complete(partial, {}, below)
        if not rules or (self._evaluation.inputs.has_facts(relation) and not repeats):
            yield self._addition(relation, pattern)

    def _partials(self, relation: str, pattern: Pattern) -> Iterator[Partial]:
        """Instances that lack only facts: those of each rule in turn, recursive rules last."""
        closest, rulebook = self._closest, self._rulebook
        stratum = rulebook.stratum(relation)

        def recursion(number: int) -> int:
            body = rulebook.rules[number].body
            return sum(isinstance(atom, Atom) and atom.relation in stratum for atom in body)

        for number in sorted(rulebook.rules_of[relation], key=recursion):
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
                missing, key=lambda at: not self._rulebook.rules_of[missing[at].relation]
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
        if self._rulebook.rules_of[atom.relation] and None in closest.pattern(atom, codes):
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
        return [found.codes()] if found else []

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
        rule, interner = self._closest.rule(partial.number), self._evaluation.interner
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
        closest, evaluation = self._closest, self._evaluation
        has_inputs = bool(evaluation.input_facts(relation))
        misses = closest.near_misses.find(relation, pattern) if has_inputs else []
        near = [evaluation.codes(fact)[position] for fact, _ in misses]
        usual = closest.matcher.everything(relation).column(position)[:64].tolist()
        return list(dict.fromkeys(near + usual))[:4]

    def _placeholder(self, kind: Kind) -> int:
        value = {"symbol": "x", "record": None}.get(kind, 0)
        return self._evaluation.interner.encode(value, kind)

    def _addition(self, relation: str, pattern: Pattern) -> Repair:
        codes = tuple(
            [*self._usual(relation, pattern, at), self._placeholder(kind)][0] if c is None else c
            for at, (c, kind) in enumerate(
                zip(pattern, self._rulebook.kinds[relation], strict=True)
            )
        )
        return Repair(codes, frozenset([(relation, codes)]), frozenset())
