"""Which input facts are most to blame for these answers?

The closure gives each fact's figure with conditions frozen. That is exact for a fact whose removal
needs no trial, and an upper bound where its removal can only add rule instances. So facts are taken
in the order of their figures, and one that needs a trial takes its place anew with the result.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from heapq import heapify, heappop, heappush
from itertools import islice

from whydl.base.budget import Budget, Stopped
from whydl.explain.removals import Goals, Removals
from whydl.provenance.cuts.blame import MOST_EXAMPLES, find_losses
from whydl.results import Blame, Blamed


def find(goals: Goals, only: Collection[str], limit: int | None, budget: Budget) -> Blame:
    budget.check("looking for the facts to blame")
    groups = [Removals(each, only, budget) for each in _groups(goals, budget)]
    first, describer, assumed = groups[0], goals.version.describer, goals.version.assumed
    counts, examples, stopped = Counter[int](), defaultdict[int, list[int]](list), None
    for group in groups:
        losses = find_losses(*group.closure(), group.is_open, budget)
        counts.update(losses.count)
        stopped = stopped or losses.stopped
        for fact, places in losses.first.items():
            examples[fact] += map(group.goals.numbers.__getitem__, places)
    # Any fact that can make a true condition false may end all answers, even from outside a proof.
    falsifying = (n for n in sorted(first.open) if first.rulebook.can_falsify(first.relation, {n}))
    wild = (fact for name in falsifying for fact in first.evaluation.input_facts(name))
    unbounded = list(islice(wild, first.most_trials // len(groups) + 1))
    is_bounded = len(unbounded) <= first.most_trials // len(groups)
    queue = [
        (-lost, fact) for fact, lost in counts.items() if not (is_bounded and fact in unbounded)
    ]
    queue += [(-len(goals.numbers), fact) for fact in unbounded if is_bounded]
    heapify(queue)
    needs_trial, tried = cache(lambda name: first.needs_trials([name])), set()
    ranking: list[Blamed] = []
    while queue and len(ranking) != limit:
        _, fact = heappop(queue)
        if not stopped and fact not in tried and needs_trial(first.evaluation.split(fact)[0]):
            try:
                lost = [goal for group in groups for goal in group.lost([fact]) or ()]
                counts[fact], examples[fact] = len(lost), lost[:MOST_EXAMPLES]
                tried.add(fact)
            except Stopped as stop:
                stopped = stop.with_traceback(None)
            if counts[fact]:
                heappush(queue, (-counts[fact], fact))
        elif counts[fact]:
            some = tuple(map(describer.fact, examples[fact][:MOST_EXAMPLES]))
            (described,) = describer.with_every_place([fact])
            ranking.append(Blamed(described, counts[fact], some, fact in tried or not stopped))
    found = (each.trials.doubts(only or first.rulebook.names, False) for each in groups)
    doubts = tuple(dict.fromkeys(doubt for each in found for doubt in each))
    proved = is_bounded and not (stopped or doubts)
    return Blame(
        goals.asked,
        len(goals.numbers),
        tuple(sorted(ranking, key=lambda each: -each.lost)),
        proved,
        bool(queue),
        tuple(only) or None,
        first.with_inputs,
        doubts,
        assumed.relations if assumed else (),
        stopped,
    )


def _groups(goals: Goals, budget: Budget) -> Iterator[Goals]:
    """The goals by their database. One that an assumed fact below it rests on has its own."""
    version, shared = goals.version, list(goals.numbers)
    if version.assumed and version.assumed.recursion:
        shared = []
        for goal in goals.numbers:
            own = version.plain.assuming(version.assumed.relations, goal)
            if own.assumed and own.assumed.circular(budget):
                yield goals._replace(version=own, numbers=[goal])
            else:
                shared.append(goal)
                version = own
    if shared:
        yield goals._replace(version=version, numbers=shared)
