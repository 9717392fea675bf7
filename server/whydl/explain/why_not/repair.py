"""Edits of the input after which a missing answer holds, each checked by evaluation.

The heaviest leads are tried in turn. Where one edit leaves other literals failing, the search
starts again in the model that it gives, and so on, until the answer holds.
"""

from typing import NamedTuple

from whydl.base.graphs import reachable
from whydl.engine.evaluation import Evaluation, Ground
from whydl.explain.trials import Trials
from whydl.explain.version import Version
from whydl.explain.why_not import tuning
from whydl.explain.why_not.edit_search import EditSearch
from whydl.explain.why_not.expectation import Expectations, Precedent
from whydl.explain.why_not.grounding import Grounder
from whydl.explain.why_not.instances import Goal, Instances
from whydl.explain.why_not.search import Lead


class Edits(NamedTuple):
    added: frozenset[Ground] = frozenset()
    removed: frozenset[int] = frozenset()

    @property
    def size(self) -> int:
        return len(self.added) + len(self.removed)

    def includes(self, other: "Edits") -> bool:
        return self.added >= other.added and self.removed >= other.removed


class Repairer:
    def __init__(self, instances: Instances, goal: Goal, adds_only: bool = False) -> None:
        self._adds_only = adds_only
        self._instances = instances
        self._evaluation = evaluation = instances.evaluation
        self._goal = goal
        # Over a finished run, only the relations that have been read so far are looked at.
        cone = reachable([goal.relation], instances.rulebook.reads)
        known = [name for name in cone if name in evaluation.tables]
        self._expectations = Expectations(instances, [*filter(evaluation.input_facts, known)])
        size = evaluation.size(known) + tuning.FACTS_PER_RULE * sum(
            len(instances.rules_of(n)) for n in cone
        )
        self._effort = min(tuning.REPAIR_EFFORT, tuning.EFFORT + 2 * size)
        self._trials_left = max(
            tuning.FEW, min(tuning.MOST_TRIALS, tuning.FACTS_TRIED // (size + 1))
        )
        self._is_large = self._trials_left < tuning.MOST_TRIALS
        self.trials = Trials(evaluation, goal.relation, instances.budget, True)
        self._outcomes: dict[Edits, bool | None] = {}
        self._restarts_left = tuning.MOST_TRIALS // 2 if adds_only else tuning.SEARCHES
        # The ways that end in an edit, the heaviest first, and the repairs that have been checked.
        self.leads: list[Lead] = []
        self.found: list[tuple[Edits, Lead]] = []

    def search(self) -> None:
        """Fill `found`. What is there when a limit stops this is valid."""
        self.leads = self._search(self._instances, self._effort)
        kinds: dict[object, list[Lead]] = {}
        leads = self.leads[: tuning.MOST_TRIALS**2]
        if self._is_large:
            # Slow trials are spent first on gaps, and on leads that should suffice.
            leads.sort(key=lambda lead: not (_is_whole(lead) or self.gap(lead)))
        for lead in leads:
            kinds.setdefault(self._kind(lead), []).append(lead)
        # Leads that differ only in their values get a few trials, and give one repair.
        for leads in kinds.values():
            least = max((lead.weight for _, lead in self.found), default=0) * tuning.LEAST_SHARE
            if leads[0].weight < least and not self._is_needed(leads[0]):
                continue
            leads.sort(
                key=lambda lead: -lead.weight * (1 if _is_whole(lead) else tuning.LEAST_SHARE)
            )
            for lead in leads[: tuning.FEW]:
                if self._is_spent(_is_whole(lead) and not self.found) or self._try(lead):
                    break

    def _search(self, instances: Instances, effort: int) -> list[Lead]:
        return EditSearch(instances, self._expectations, self._adds_only).run(self._goal, effort)

    def causes(self) -> list[Lead]:
        """The leads of the repairs and, unless one is a slip, those that end at an exception."""
        repaired = [lead for _, lead in self.found]
        if any(lead.goal and self._expectations.is_slip(lead.goal) for lead in repaired):
            return repaired[:1]
        least = self.leads[0].weight * tuning.LEAST_SHARE if self.leads else 0
        gaps = ((lead, self.gap(lead)) for lead in self.leads if lead.weight >= least)
        clear = (lead for lead, gap in gaps if gap and gap[1].odds >= tuning.EVEN_ODDS / 2)
        suspects = filter(self._may_hold, clear)
        return sorted([*repaired[:1], *suspects], key=lambda lead: -lead.weight) + repaired[1:]

    def _may_hold(self, lead: Lead) -> bool:
        """Whether its way passes over no real row, and some rule fits each fact that it lacks."""
        if any(step.instance.passed_over is not None for step in lead.steps):
            return False
        instances = self._instances
        steps = ((s.instance, instances.body(s.instance.number).atoms) for s in lead.steps)
        goals = (
            instances.goal(one, at) for one, atoms in steps for at in one.failed if at in atoms
        )
        rules = ((instances.rules_of(relation), pattern) for relation, pattern in goals)
        return all(any(instances.start(n, pattern) for n in own) for own, pattern in rules if own)

    def gap(self, lead: Lead) -> tuple[Goal, Precedent] | None:
        """The part of a lead's missing row whose absence is an exception, if there is one."""
        if not lead.goal:
            return None
        atoms = [(step.instance.number, step.place) for step in lead.steps[lead.joined_from :]]
        if not (precedent := self._expectations.of(lead.goal, *atoms[-1:]).precedent):
            return None
        relation, pattern, at = precedent.lacking
        return Goal(relation, (*pattern[:at], lead.goal.pattern[at], *pattern[at + 1 :])), precedent

    def _kind(self, lead: Lead) -> object:
        if lead.goal and self._expectations.is_slip(lead.goal):
            return "slip"
        gap = self.gap(lead)
        last = [(step.instance.number, step.place) for step in lead.steps[-1:]]
        return gap[0] if gap else (*last, lead.unwanted or bool(lead.goal))

    def _is_needed(self, lead: Lead) -> bool:
        """Whether a lead could give the first repair, or the first that only adds."""
        is_first = all(lead.goal and edits.removed for edits, _ in self.found)
        return is_first and not self._is_spent()

    def _is_spent(self, is_promising: bool = False) -> bool:
        # Where trials are slow, one repair that fills a gap is enough.
        fills_gap = self._is_large and any(self.gap(lead) for _, lead in self.found)
        is_enough = fills_gap or len(self.found) >= tuning.FEW
        most = tuning.MOST_TRIALS if is_promising else self._trials_left
        is_over = len(self._outcomes) >= most or self.trials.work >= tuning.TRIAL_WORK
        return is_enough or is_over

    def _edits(self, instances: Instances, lead: Lead) -> Edits | None:
        if lead.goal is None:
            return Edits(removed=frozenset(lead.unwanted))
        facts = Grounder(instances, self._expectations, self._goal).additions(lead)
        return Edits(frozenset(facts)) if facts else None

    def _try(self, lead: Lead) -> bool:
        """Check a lead's edits, add more while they fall short, and keep the repair if any."""
        edits = self._edits(self._instances, lead)
        if not edits or edits in self._outcomes or any(edits.includes(e) for e, _ in self.found):
            return False
        premises = {fact for step in lead.steps for fact in step.instance.facts.values()}
        holds = self._holds(edits, premises if _is_whole(lead) else None)
        while holds is False and self._restarts_left and self._is_needed(lead):
            model = self.trials.model(*edits)
            if model is None or (more := self._next_edits(model, edits)) is None:
                break
            edits, holds = more, self._holds(more)
        if holds:
            edits = self._without_needless(edits)
            if not any(edits.includes(each) for each, _ in self.found):
                self.found = [pair for pair in self.found if not pair[0].includes(edits)]
                self.found.append((edits, lead))
                self.found.sort(key=lambda pair: pair[0].size)
        return bool(holds)

    def _holds(self, edits: Edits, premises: set[int] | None = None) -> bool | None:
        if edits not in self._outcomes:
            # One endless recursion must leave some work for the trials after it.
            self.trials.allow((tuning.TRIAL_WORK - self.trials.work) * 2 // 3)
            self._outcomes[edits] = self.trials.holds(self._goal.pattern, *edits, premises)
        return self._outcomes[edits]

    def _without_needless(self, edits: Edits) -> Edits:
        for fact in [*sorted(edits.added), *sorted(edits.removed)]:
            rest = Edits(edits.added - {fact}, edits.removed - {fact})
            if rest.size and self.trials.work < tuning.TRIAL_WORK and self._holds(rest):
                edits = rest
        return edits

    def _next_edits(self, model: Evaluation, edits: Edits) -> Edits | None:
        """The edits so far and the likeliest in their model, of those that undo none of them."""
        base = self._evaluation
        instances = Instances(Version(model), self._instances.budget, self._instances.bodies)
        leads = self._search(instances, tuning.EFFORT)
        self._restarts_left -= 1
        # It goes on adding, or removing, as it began.
        leads.sort(key=lambda lead: bool(lead.goal) != bool(edits.added))
        gone = {(base.split(fact)[0], tuple(base.codes(fact))) for fact in edits.removed}
        for lead in leads[: tuning.MOST_TRIALS]:
            added, removed = self._edits(instances, lead) or Edits()
            numbers = [base.number(model.split(f)[0], model.codes(f), True) for f in removed]
            inputs = {fact for fact in numbers if fact is not None and base.is_input(fact)}
            more = Edits(edits.added | added, edits.removed | inputs)
            undoes = len(inputs) < len(removed) or not gone.isdisjoint(added)
            if not undoes and more not in self._outcomes:
                return more
        return None


def _is_whole(lead: Lead) -> bool:
    """Whether its steps join up, and each lacks only what the next one gives."""
    return not lead.joined_from and all(len(i.failed) == 1 and not i.left for _, i, _ in lead.steps)
