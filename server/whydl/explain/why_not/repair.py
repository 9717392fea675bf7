"""Edits of the input after which a missing answer holds, each checked by evaluation.

The likeliest leads are tried in turn. Where one edit leaves other literals failing, the search
starts again in the model that it gives, and so on, until the answer holds.
"""

import heapq
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count, islice
from typing import NamedTuple

from whydl.base.graphs import reachable
from whydl.engine.evaluation import Evaluation, Ground
from whydl.explain.trials import Trials
from whydl.explain.version import Version
from whydl.explain.why_not.closest import Closest, Step
from whydl.explain.why_not.grounding import Grounder
from whydl.explain.why_not.leads import Lead, Leads, covers

# The effort of the search for leads, about half a second, and of each one after an edit.
_EFFORT = 40_000
_EFFORT_AFTER_AN_EDIT = 1500
# Where no row can be an exception, a longer search finds no likelier repair than a short one.
_EFFORT_WITHOUT_GAPS = 1500
# With more rules the ways down are longer, and one needless trial costs as much as the search.
_EFFORT_PER_RULE, _MOST_EFFORT = 200, 150_000
_LEADS_AFTER_AN_EDIT = 10
# How many edits that fall short are followed up, and by how many more each.
_MOST_FINISHES = 5
_MOST_ROUNDS = 12
_MOST_LEADS = 40
# Trials end after this many, or as many as could have read this many facts. A rule counts as 200.
_MOST_TRIALS = 80
_LEAST_TRIALS = 6
# A trial that is given up has taken about a second, and counts as this many more.
_TRIALS_FOR_GIVING_UP = 30
_MOST_FACTS_TRIED = 3_000_000
# The work that all trials of likely edits may take, and all others. Evaluating cclyzer++ anew takes
# 40,000. An edit is likely if its row is an exception, or it has this weight and suffices.
_WORK_IF_LIKELY, _WORK_IF_NOT = 1_200_000, 120_000
_LIKELY = 0.001
# Once there is a repair, a lead with less than this share of its weight is not tried.
_ALSO_WORTH_TRYING = 0.02
_MOST_REPAIRS = 3
# The chance of a row that has a near miss, or whose absence is an exception.
_EXPECTED = 0.1
# A large input has many exceptions. One that no trial confirms is named if it has this weight.
_SUSPECT = 0.01


class Edits(NamedTuple):
    added: frozenset[Ground] = frozenset()
    removed: frozenset[int] = frozenset()

    @property
    def size(self) -> int:
        return len(self.added) + len(self.removed)

    def includes(self, other: "Edits") -> bool:
        return self.added >= other.added and self.removed >= other.removed


class Candidate(NamedTuple):
    """Edits for a lead. `steps` go from the question to the literal that they mend."""

    edits: Edits
    steps: tuple[Step, ...]
    lead: Lead
    # 1 if nothing else fails on the way, and less for each literal that does.
    wholeness: float


class Repairer:
    def __init__(self, leads: Leads) -> None:
        self._leads = leads
        self._closest = closest = leads.closest
        self._evaluation = closest.evaluation
        self._goal = leads.goal
        self.trials = Trials(self._evaluation, leads.goal.relation, closest.budget, True)
        rulebook = closest.rulebook
        cone = reachable([leads.goal.relation], rulebook.reads)
        rules = sum(len(rulebook.rules_of[name]) for name in cone)
        size = self._evaluation.size(cone) + 200 * rules
        self._trials_left = max(_LEAST_TRIALS, min(_MOST_TRIALS, _MOST_FACTS_TRIED // (size + 1)))
        self._are_trials_cheap = self._trials_left == _MOST_TRIALS
        self._finishes_left = _MOST_FINISHES
        self._effort = min(
            _EFFORT + _EFFORT_PER_RULE * rules, _MOST_EFFORT, _EFFORT_AFTER_AN_EDIT + 2 * size
        )
        self._work_left = {True: _WORK_IF_LIKELY, False: _WORK_IF_NOT}
        self._outcomes: dict[Edits, bool | None] = {}
        # The leads that ended in an edit, in order, and the repairs so far.
        self.reached: list[Lead] = []
        self.found: list[Candidate] = []

    def search(self) -> None:
        """Fill `found`. What is there when a limit stops this is valid."""
        unfinished: list[Candidate] = []
        for candidate in self._candidates():
            if not self._is_new(candidate):
                continue
            holds = self._holds(
                candidate.edits, self._premises(candidate), self._is_likely(candidate)
            )
            if holds:
                self._keep(candidate)
            elif (
                holds is not None
                and self._are_trials_cheap
                and (candidate.lead.goal or candidate.wholeness < 1)
            ):
                self._finish(candidate)
            elif holds is not None:
                unfinished.append(candidate)
            if self._has_enough():
                break
        self._trials_left = max(self._trials_left, _LEAST_TRIALS)
        # An unlikely repair is better than none.
        for lead in self._leads.shortest(_LEAST_TRIALS // 2):
            for candidate in islice(_edits(self._leads, lead), 0 if self.found else 1):
                if self._holds(candidate.edits, self._premises(candidate)):
                    self._keep(candidate)
        self._finishes_left = max(self._finishes_left, 1)
        for candidate in unfinished:
            if not self.found:
                self._finish(candidate)

    def causes(self) -> list[Lead]:
        """The repairs, and the rows that are clear exceptions though no repair was made of them."""
        suspects = filter(self._is_suspect, self.reached)
        mended = (each.lead._replace(steps=each.steps) for each in self.found if _mends(each))
        causes = [*mended, *suspects]
        # Where trials are slow, few values were tried for an exception's other columns.
        if not self._are_trials_cheap:
            causes.sort(key=self._leads.is_sure, reverse=True)
        return causes

    def _has_enough(self) -> bool:
        if self._trials_left <= 0 or len(self.found) >= _MOST_REPAIRS:
            return True
        # Where trials are slow, a row that was an exception is explanation enough.
        return not self._are_trials_cheap and any(self._leads.is_sure(c.lead) for c in self.found)

    def _candidates(self) -> Iterator[Candidate]:
        """By falling weight. A lead's own may fall once it is known what its facts are."""
        waiting: list[tuple[float, int, Candidate]] = []
        ties = count()
        for lead in self._best_leads():
            while waiting and -waiting[0][0] >= lead.weight:
                yield heapq.heappop(waiting)[-1]
            self.reached.append(lead)
            if not self._is_worth_trying(lead):
                continue
            for rank, candidate in enumerate(islice(_edits(self._leads, lead), 2)):
                is_due = self._are_trials_cheap or self._leads.is_sure(lead)
                doubt = 1 if is_due else max(candidate.wholeness, 0.3)
                heapq.heappush(waiting, (-lead.weight * doubt / 10**rank, next(ties), candidate))
            while waiting and -waiting[0][0] >= lead.weight:
                yield heapq.heappop(waiting)[-1]
        yield from (candidate for *_, candidate in sorted(waiting))

    def _best_leads(self) -> Iterator[Lead]:
        if not (self._are_trials_cheap or self._leads.expectations.has_exceptions()):
            yield from islice(self._leads.best_first(_EFFORT_WITHOUT_GAPS), _MOST_LEADS // 4)
            if self.found:
                return
        yield from islice(self._leads.best_first(self._effort), _MOST_LEADS)

    def _least_weight(self) -> float:
        return max((each.lead.weight for each in self.found), default=0) * _ALSO_WORTH_TRYING

    def _is_worth_trying(self, lead: Lead) -> bool:
        """Each repair should mend another literal. One should only add, and one keep real rows."""
        if lead.goal and any(self._kind(lead) == self._kind(each.lead) for each in self.found):
            return False
        is_first_addition = lead.goal and all(each.edits.removed for each in self.found)
        is_first_real = (
            self._are_trials_cheap
            and self._leads.is_real(lead)
            and not any(self._leads.is_real(each.lead) for each in self.found)
        )
        return bool(is_first_addition) or is_first_real or lead.weight >= self._least_weight()

    def _kind(self, lead: Lead) -> object:
        if lead.goal and self._leads.expectations.is_slip(lead.goal):
            return "slip"
        precedent = lead.goal and self._leads.expectations.precedent(lead.goal)
        value = lead.goal.pattern[precedent.position] if lead.goal and precedent else None
        return (
            [(step.partial.number, step.place) for step in lead.steps[-1:]],
            bool(lead.goal),
            value,
        )

    def _is_new(self, candidate: Candidate) -> bool:
        return (
            candidate.edits not in self._outcomes
            and not any(candidate.edits.includes(each.edits) for each in self.found)
            and self._is_worth_trying(candidate.lead)
        )

    def _premises(self, candidate: Candidate) -> set[int] | None:
        """Facts that hold, and from which the answer follows with the edits, if they are known."""
        partials = (step.partial for step in candidate.steps)
        is_whole = all(
            len(p.facts) + 1 == len(self._closest.body(p.number).atoms) for p in partials
        )
        if not is_whole or candidate.wholeness < 1 or candidate.lead.turn:
            return None
        return {fact for step in candidate.steps for fact in step.partial.facts.values()}

    def _holds(
        self, edits: Edits, premises: set[int] | None = None, is_likely: bool = False
    ) -> bool | None:
        if edits not in self._outcomes:
            self._trials_left -= 1
            with self._working(is_likely):
                self._outcomes[edits] = self.trials.holds(self._goal.pattern, *edits, premises)
            if self._outcomes[edits] is None and self.trials.gave_up:
                self._trials_left -= _TRIALS_FOR_GIVING_UP
        return self._outcomes[edits]

    @contextmanager
    def _working(self, is_likely: bool) -> Iterator[None]:
        """A made-up value can set off most of a large analysis, and should not hold up the page."""
        before = self.trials.work
        # One endless recursion must leave something for the trials after it.
        self.trials.allow(self._work_left[is_likely] * 2 // 3)
        yield
        self._work_left[is_likely] -= self.trials.work - before

    def _is_likely(self, candidate: Candidate) -> bool:
        lead = candidate.lead
        return self._is_suspect(lead) or (candidate.wholeness == 1 and lead.weight >= _LIKELY)

    def _is_suspect(self, lead: Lead) -> bool:
        return self._leads.is_sure(lead) and lead.weight >= _SUSPECT

    def _keep(self, candidate: Candidate) -> None:
        """Keep a repair, without the edits that it turns out not to need."""
        edits = candidate.edits
        singles = [Edits(added=frozenset([fact])) for fact in sorted(edits.added)]
        singles += [Edits(removed=frozenset([fact])) for fact in sorted(edits.removed)]
        for single in singles:
            rest = Edits(edits.added - single.added, edits.removed - single.removed)
            if rest.size and self._trials_left > 0 and self._holds(rest):
                edits = rest
        if not any(edits.includes(each.edits) for each in self.found):
            self.found = [each for each in self.found if not each.edits.includes(edits)]
            self.found.append(candidate._replace(edits=edits))
            self.found.sort(key=lambda each: (self._is_far_fetched(each), each.edits.size))
            self._leads.least_weight = self._least_weight() * _ALSO_WORTH_TRYING**2
            if any(not (each.edits.removed or self._is_far_fetched(each)) for each in self.found):
                self._leads.least_weight = self._least_weight()
                self.found = [each for each in self.found if not self._is_far_fetched(each)]

    def _is_far_fetched(self, candidate: Candidate) -> bool:
        """Whether it invents a row beside a real one, and nothing suggests that one is missing."""
        lead = candidate.lead
        is_expected = lead.goal and self._leads.expectations.chance(lead.goal) > _EXPECTED
        return self._are_trials_cheap and not (is_expected or self._leads.is_real(lead))

    def _finish(self, candidate: Candidate) -> None:
        edits, self._finishes_left = candidate.edits, self._finishes_left - 1
        for _ in range(_MOST_ROUNDS if self._finishes_left >= 0 else 0):
            with self._working(False):
                model = self.trials.model(*edits) if self._trials_left > 0 else None
            if model is None or (more := self._next_edits(model, edits)) is None:
                return
            edits = more
            if self._holds(edits):
                return self._keep(candidate._replace(edits=edits))

    def _next_edits(self, model: Evaluation, edits: Edits) -> Edits | None:
        """The edits so far and the likeliest in their model, of those that undo none of them."""
        base = self._evaluation
        closest = Closest(Version(model), self._closest.budget, self._closest.bodies)
        leads = Leads(closest, self._leads.expectations, self._goal)
        gone = {(base.split(fact)[0], tuple(base.codes(fact))) for fact in edits.removed}
        found = list(islice(leads.best_first(_EFFORT_AFTER_AN_EDIT), _LEADS_AFTER_AN_EDIT))
        # It keeps to real rows if it can, and goes on adding, or removing, as it began.
        found.sort(key=lambda lead: (not leads.is_real(lead), bool(lead.goal) != bool(edits.added)))
        for lead in found:
            for (added, removed), *_ in islice(_edits(leads, lead), 1):
                numbers = [base.number(model.split(f)[0], model.codes(f), True) for f in removed]
                inputs = {fact for fact in numbers if fact is not None and base.is_input(fact)}
                more = Edits(edits.added | added, edits.removed | inputs)
                undoes = len(inputs) < len(removed) or not gone.isdisjoint(added)
                if not undoes and more != edits and self._outcomes.get(more, False) is not None:
                    return more
        return None


def _mends(repair: Candidate) -> bool:
    """Whether it still edits what its lead asked for. Later edits can make the first needless."""
    goal, (added, removed) = repair.lead.goal, repair.edits
    if goal is None:
        return not removed.isdisjoint(repair.lead.unwanted)
    return any(name == goal.relation and covers(goal.pattern, codes) for name, codes in added)


def _edits(leads: Leads, lead: Lead) -> Iterator[Candidate]:
    if lead.goal is None:
        is_whole = all(len(step.partial.failing) == 1 for step in lead.steps)
        yield Candidate(
            Edits(removed=frozenset(lead.unwanted)), lead.steps, lead, 1 if is_whole else 0.5
        )
        return
    for facts, steps, wholeness in Grounder(leads).additions(lead):
        yield Candidate(Edits(frozenset(facts)), steps, lead, wholeness)
