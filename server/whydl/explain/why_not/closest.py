"""The instances of a rule that come closest to deriving a wanted fact.

An instance in which some literals fail is a match of the rule without them, so sets of literals
are left out in order of size, and the rest is joined.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from whydl.base.budget import Budget
from whydl.engine.matching import Matcher, Pattern, RuleMatches
from whydl.explain.near_misses import NearMisses
from whydl.explain.version import Version
from whydl.explain.why_not.spelling_out import is_equality, spelt_out
from whydl.program.ir.core import Atom, BodyLiteral, Rule
from whydl.program.ir.variables import WILDCARD, is_glue, variables
from whydl.program.ir.visit import terms_of

# Past this many sets of one size, one set is found greedily.
_MOST_SETS = 120
_MOST_MATCHES = 24


class Partial(NamedTuple):
    """A rule instance whose `failing` literals, by place in the body, are false or have no fact."""

    number: int
    failing: tuple[int, ...]
    codes: Mapping[str, int]
    # The fact of each atom that holds, and how much of the model they stand for.
    facts: Mapping[int, int]
    evidence: int


class Closest:
    def __init__(self, version: Version, budget: Budget) -> None:
        self.version = version
        self.evaluation = version.evaluation
        self.rulebook = version.rulebook
        # One of its own, so that the joins that this question compiles go with it.
        self.matcher = Matcher(version.evaluation)
        self.budget = budget
        self.near_misses = NearMisses(version)
        # The joins run so far, by which the searches bound their effort without a clock.
        self.joins = 0
        self._rules: dict[int, Rule] = {}
        self._levels: dict[tuple[int, Pattern, int, bool], list[Partial]] = {}

    def rule(self, number: int) -> Rule:
        if number not in self._rules:
            self._rules[number] = spelt_out(self.rulebook.rules[number])
        return self._rules[number]

    def missing(self, partial: Partial) -> dict[int, Atom]:
        body = self.rule(partial.number).body
        return {at: atom for at in partial.failing if isinstance(atom := body[at], Atom)}

    def pattern(self, atom: Atom, codes: Mapping[str, int]) -> Pattern:
        return tuple(self.matcher.value(term, codes, self.budget) for term in atom.arguments)

    def levels(
        self, number: int, pattern: Pattern, keep_equalities: bool = True
    ) -> Iterator[list[Partial]]:
        """The rule's partial instances for this head, by growing number of failing literals."""
        places = [
            at
            for at, literal in enumerate(self.rule(number).body)
            if not (is_equality(literal) if keep_equalities else is_glue(literal))
        ]
        if not self._partials(number, pattern, tuple(places)):
            return
        # In an order-dependent relation a whole instance can hold, and yet its head not.
        fewest = 0 if self.rulebook.is_order_dependent(self.rule(number).head.relation) else 1
        for size in range(fewest, len(places) + 1):
            exhaustive = comb(len(places), size) <= _MOST_SETS
            key = number, pattern, size, keep_equalities
            if key not in self._levels:
                sets = (
                    combinations(places, size)
                    if exhaustive
                    else [self._greedy(number, pattern, places)]
                )
                self._levels[key] = [
                    one for s in sets for one in self._partials(number, pattern, s)
                ]
            if self._levels[key]:
                yield self._levels[key]
            if not exhaustive:
                return

    def closest(self, number: int, pattern: Pattern) -> list[Partial]:
        """The partial instances with fewest failing literals, each of which really is false.

        Leaving out a literal also lifts the conditions on its variables, so a rule can match
        without one that is not itself to blame. An equality says which values the atoms must have,
        so it is blamed last; a head that contradicts the equalities does not fit the rule at all.
        """
        body = self.rule(number).body
        only_atoms = all(isinstance(literal, Atom) for literal in body)
        first: list[Partial] = []
        for keep_equalities in [True, False] if any(map(is_equality, body)) else [True]:
            for level in self.levels(number, pattern, keep_equalities):
                first = first or level
                true = [p for p in level if only_atoms or all(self.fails(p, a) for a in p.failing)]
                if true:
                    return true
            if not first:
                break
        return first

    def fails(self, partial: Partial, place: int) -> bool:
        """Whether a literal is false, on its own, for the values of a partial instance."""
        body = self.rule(partial.number).body
        if isinstance(atom := body[place], Atom) and not is_open(atom, partial.codes):
            pattern = self.pattern(atom, partial.codes)
            terms = zip(atom.arguments, pattern, strict=True)
            if any(
                code is None and not variables(term) - partial.codes.keys() for term, code in terms
            ):
                return True  # One of its terms has no value.
            return self.matcher.first_fact(atom.relation, pattern) is None
        others = [at for at in range(len(body)) if at != place]
        return self.solve(partial.number, others, [], partial.codes) is None

    def with_no_atom(self, number: int, pattern: Pattern) -> list[Partial]:
        body = self.rule(number).body
        places = tuple(at for at, literal in enumerate(body) if isinstance(literal, Atom))
        return self._partials(number, pattern, places)

    def _greedy(self, number: int, pattern: Pattern, places: list[int]) -> tuple[int, ...]:
        body = self.rule(number).body
        failing, untried = list(places), list(places)
        bound = set(self._partials(number, pattern, tuple(failing))[0].codes)
        while untried:
            atoms = [at for at in untried if isinstance(body[at], Atom)]
            place = max(
                atoms or untried, key=lambda at: len(variables(*terms_of(body[at])) & bound)
            )
            untried.remove(place)
            if found := self._partials(number, pattern, tuple(a for a in failing if a != place)):
                failing.remove(place)
                bound = set(found[0].codes)
        return tuple(failing)

    def solve(
        self,
        number: int,
        without: Sequence[int],
        known: Sequence[tuple[Atom, Pattern]],
        codes: Mapping[str, int],
    ) -> RuleMatches | None:
        """Some matches of a rule without some literals, given the codes of `known` atoms."""
        self.joins += 1
        return self.matcher.match(self.rule(number), codes, self.budget, without, known)

    def _partials(self, number: int, pattern: Pattern, failing: tuple[int, ...]) -> list[Partial]:
        rule = self.rule(number)
        found = self.solve(number, failing, [(rule.head, pattern)], {})
        if found is None:
            return []
        evidence = sum((1 + rounds for rounds in found.rounds.values()), np.zeros(found.size, int))
        # Matches that agree on what the failing literals see fail in the same way.
        seen = variables(*(term for at in failing for term in terms_of(rule.body[at])))
        rows = found.first_of_each((-evidence).argsort(kind="stable"), sorted(seen))
        return [
            Partial(
                number,
                failing,
                found.codes(row),
                {at: facts.item(row) for at, facts in found.facts.items()},
                evidence.item(row),
            )
            for row in rows[:_MOST_MATCHES].tolist()
        ]


def is_open(literal: BodyLiteral, codes: Mapping[str, int]) -> bool:
    """Whether a literal has variables without a value."""
    return not variables(*terms_of(literal)) - {WILDCARD} <= codes.keys()
