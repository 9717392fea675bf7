"""Evaluating only what a question needs, where that is the quicker way.

Nothing in the rules says which way is: demand may touch a thousandth of the model, or spread over
all of it and cost more. So the two take turns, each up to a ceiling on its facts that rises, and
the first to finish serves. A model that stays below the first ceiling is simply evaluated whole.
"""

from functools import cached_property
from typing import TYPE_CHECKING

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.engine.evaluation import Evaluation, TooManyFacts
from whydl.engine.storage.sorted_index import CHUNK
from whydl.program.ir import visit
from whydl.program.ir.core import Atom, Comparison, Constant
from whydl.program.ir.dependencies import atoms, judged

if TYPE_CHECKING:
    from whydl.program.transform.demand import Magic

# The first ceiling: about 30 ms of work.
_FIRST_CEILING = CHUNK
# Through a rule with two recursive atoms demand usually spreads, as it does on hmmer and Galen.
# There the whole evaluation gets this many times the facts at first, and a head start of four.
_NON_LINEAR = 16
_GROWTH = 4
# An input relation of up to this many facts, such as `start(x)`, is as good as a constant.
_TINY = 4


def _has_a_constant(atom: Atom) -> bool:
    return any(isinstance(term, Constant) for term in atom.arguments)


class Demand:
    """The search for a model that has all answers to an atom, and all of their proofs."""

    def __init__(self, whole: Evaluation, goal: Atom) -> None:
        self._whole = whole
        self._rulebook = whole.rulebook
        self._goal = goal
        self._ceiling = _FIRST_CEILING
        self._part: Evaluation | None = None
        self._restricted: set[str] = set()
        self._tiny: set[str] = set()
        # The strata that demand cannot make smaller.
        self._needed_whole: set[tuple[str, ...]] = set()

    def evaluation(self, budget: Budget) -> Evaluation:
        """The whole model or a part of it, with the goal's relation evaluated."""
        whole, goal = self._whole, [self._goal.relation]
        while not (self._part and goal[0] in self._part.tables):
            try:
                whole.require(goal, budget, self._ceiling_of)
                return whole
            except TooManyFacts as large:
                stratum = large.stratum
            if self._restricted.isdisjoint(stratum):
                self._rewrite(stratum, budget)
            if self._part is None or self._restricted.isdisjoint(stratum):
                self._needed_whole.add(stratum)
                continue
            most = self._ceiling * (1 if self._is_linear(stratum) else _NON_LINEAR // _GROWTH)
            try:
                self._part.require_demanded(budget, most)
            except TooManyFacts:
                self._ceiling *= _GROWTH
        return self._part

    def _ceiling_of(self, stratum: tuple[str, ...]) -> int | None:
        if stratum in self._needed_whole or not self._has_a_source:
            return None
        ceiling = self._ceiling * (1 if self._is_linear(stratum) else _NON_LINEAR)
        if self._part is None and _has_a_constant(self._goal):
            # A stratum that reads more facts than its ceiling would only waste its first turn.
            read = (
                self._whole.tables.get(n) for name in stratum for n in self._rulebook.reads(name)
            )
            if any(table and table.size > ceiling for table in read):
                raise TooManyFacts(stratum)
        return ceiling

    def _is_linear(self, stratum: tuple[str, ...]) -> bool:
        rules = (rule for name in stratum for rule in self._rulebook.rules_for(name))
        members = set(stratum)
        return all(sum(atom.relation in members for atom in atoms(rule)) < 2 for rule in rules)

    @cached_property
    def _cone(self) -> list[str]:
        stored, reads = self._whole.obstacles.stored, self._rulebook.reads
        return reachable([self._goal.relation], lambda n: () if n in stored else reads(n))

    @cached_property
    def _on_demand(self) -> set[str]:
        return {name for name in self._cone if self._rulebook.relations[name].on_demand}

    @cached_property
    def _has_a_source(self) -> bool:
        """Whether there is anything for demand to start from."""
        rulebook = self._rulebook
        names = reachable([self._goal.relation], rulebook.children)
        rules = [rule for name in names for rule in rulebook.rules_for(name)]
        used = (atom for rule in rules for atom, _ in visit.atoms(rule.body))
        terms = [term for atom in (self._goal, *used) for term in atom.arguments]
        tests = (each for rule in rules for each in rule.body if isinstance(each, Comparison))
        terms += (term for test in tests if test.operator == "=" for term in test[1:3])
        return bool(self._on_demand) or any(isinstance(term, Constant) for term in terms)

    def _rewrite(self, large: tuple[str, ...], budget: Budget) -> None:
        """A condition is judged on whole relations, unless a qualifier or a constant may help."""
        rulebook, whole = self._rulebook, self._whole
        if _has_a_constant(self._goal):
            inputs = [
                n for n in self._cone if not rulebook.rules_of[n] and not any(rulebook.reads(n))
            ]
            whole.require(inputs, budget)
            self._tiny = {name for name in inputs if whole.tables[name].size <= _TINY}
        bodies = (rule.body for name in self._cone for rule in rulebook.rules_for(name))
        judging = (atom for body in bodies for atom, within in visit.atoms(body) if within)
        is_narrow = any(atom.relation in large and _has_a_constant(atom) for atom in judging)
        choices = [self._on_demand, set()] if self._on_demand else [set[str]()]
        if is_narrow or self._on_demand.issuperset(large):
            choices.insert(0, self._on_demand | rulebook.affected(large))
        magic = next(filter(None, map(self._magic, choices)), None)
        if magic and not magic.restricted <= self._restricted:
            self._part, self._restricted = self._whole.restricted(magic), magic.restricted

    def _magic(self, judged_in_part: set[str]) -> "Magic | None":
        from whydl.program.transform.demand import by_demand

        rulebook = self._rulebook
        # These cannot be had in part, or are not asked to be.
        roots = [other for n in self._cone for r in rulebook.rules_for(n) for other in judged(r)]
        apart = {rulebook.stratum(name) for name in self._cone if rulebook.has_own_rounds(name)}
        roots += (name for stratum in apart for name in stratum)
        roots = [name for name in roots if name not in judged_in_part]
        # A proof through a stored fact can need any fact below it.
        roots += (name for name in self._cone if name in self._whole.obstacles.stored)
        subsumptions = (rule for n in self._cone for rule in rulebook.subsumptions_of.get(n, ()))
        for rule in subsumptions:
            roots += {atom.relation for atom, _ in visit.atoms(rule.body)} - {rule.head.relation}
        whole = {*reachable([*roots, *rulebook.draws], rulebook.reads), *self._whole.tables}
        rules_of = {
            n: rulebook.rules_for(n) for n in self._cone if n not in whole and rulebook.rules_of[n]
        }
        if self._goal.relation not in rules_of:
            return None
        return by_demand(self._goal, rules_of, self._on_demand & rules_of.keys(), apart, self._tiny)
