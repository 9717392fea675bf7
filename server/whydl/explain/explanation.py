"""The supports of one fact, found as they are asked for."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Literal

from whydl import provenance
from whydl.base.budget import Budget, Stopped
from whydl.base.graphs import reachable
from whydl.explain.version import Version
from whydl.provenance import Trees
from whydl.results import Bounds, Fact, NearMiss, Proof, Support
from whydl.results.showing import Tabular

Method = Literal["auto", "sat"]

# How long to look for one more support after the limit, to tell whether the list is complete.
_SECONDS_TO_LOOK_AHEAD = 0.25


class Explanation(Tabular):
    """Iterating gives each support once, up to `limit`, and iterating again replays them.

    A time-out or a cancellation ends the iteration quietly: it sets `stopped`, and `complete`
    stays False. So does the effort limit, which `smallest` has where there is no time-out. `more`
    carries on from there. It is true if the fact holds.
    """

    def __init__(
        self,
        version: Version,
        fact: Fact,
        number: int | None,
        *,
        trees: Trees,
        minimal: bool,
        smallest: bool,
        method: Method,
        limit: int | None,
        budget: Budget,
    ) -> None:
        self.fact = fact
        self.holds = number is not None
        self.trees = trees
        self.minimal = minimal
        self.smallest = smallest
        self.limit = limit or None
        # The relations whose facts count as input facts.
        self.assumed = version.assumed.relations if version.assumed else ()
        # With assume="auto": the first proof, from which the level was chosen, found as it is read.
        self.first_proof: Proof | None = None
        # The supports found so far.
        self.supports: list[Support] = []
        self.stopped: Stopped | None = None
        # Whether a negation or an aggregate takes part in a proof found so far.
        self.conditional = False
        # Whether a rule that the fact depends on has an aggregate, so that its proofs may.
        self.may_aggregate = False
        # Over a finished run: why a search that has ended does not make the list complete.
        self.doubt: str | None = None
        # For a fact that does not hold: facts that do, and differ little.
        self.near_misses: tuple[NearMiss, ...] = ()
        self._version = version
        self._prove = lambda build: version.proof(build())
        self._budget = budget
        self._ahead: provenance.Found | None = None
        self._exhausted = not self.holds
        self._lower_bound = 0  # when the search was last stopped
        self._search: provenance.Supports | None = None
        if number is not None:
            relation, _ = version.evaluation.split(number)
            rulebook = version.rulebook
            self._may_be_conditional = bool(rulebook.conditioning(relation))
            cone = reachable([relation], rulebook.children)
            rules = (each for name in cone for each in rulebook.rules_of[name])
            self.may_aggregate = any(map(rulebook.aggregates_of, rules))
            self._find_doubt = partial(version.graph.doubt, number, self.assumed)
            graph = version.assumed or version.graph
            if trees in ("unambiguous", "non-recursive"):
                graph = graph.for_non_recursive_trees()
            search: Callable[..., provenance.Supports] = provenance.Supports
            if (minimal or smallest) and trees != "minimal-depth" and graph.has_stand_in(number):
                from whydl.provenance.by_stand_in import SupportsByStandIn

                search = partial(SupportsByStandIn, stand_in=partial(graph.stand_in, number))
            self._search = search(
                graph, number, trees=trees, minimal=minimal, smallest=smallest, method=method
            )

    @property
    def complete(self) -> bool:
        """True only when it is proved that `supports` holds every support."""
        return self._exhausted and not self.doubt

    @property
    def has_more(self) -> bool:
        """True when a further support is known. Without this or `complete`, it is unknown."""
        return self._ahead is not None

    @property
    def proved(self) -> bool:
        """With `smallest`: whether the order by size is proved for every support listed."""
        return all(support.proved for support in self.supports[-1:])

    @property
    def bounds(self) -> Bounds | None:
        """With `smallest`: the bounds for the last support listed. They meet if it is proved."""
        if not (self.smallest and self.supports):
            return None
        best = len(self.supports[-1])
        return Bounds(best if self.proved else self._lower_bound, best)

    def __bool__(self) -> bool:
        return self.holds

    def __contains__(self, support: object) -> bool:
        if not isinstance(support, Support):
            raise TypeError("an Explanation holds supports; look in one of them, or ask is_support")
        return any(each.facts == support.facts for each in self)

    def __iter__(self) -> Iterator[Support]:
        given = 0
        while given != self.limit:
            if given == len(self.supports) and (self.stopped or not self._advance(self._budget)):
                return
            given += 1
            yield self.supports[given - 1]
        if not self.stopped:
            self.look_ahead(self._budget)

    def more(self, count: int = 10, budget: Budget | None = None) -> list[Support]:
        """Up to `count` further supports, within a budget of their own."""
        budget = budget or Budget()
        self.stopped = None
        if not self.proved:
            self.supports.pop()
        before = len(self.supports)
        while len(self.supports) < before + count and not self.stopped and self._advance(budget):
            pass
        if not self.stopped:
            self.look_ahead(budget)
        return self.supports[before:]

    def look_ahead(self, budget: Budget) -> None:
        """Try briefly to settle `complete` and `has_more`."""
        if self._search is None or self._exhausted or self.has_more:
            return
        with budget.within(_SECONDS_TO_LOOK_AHEAD), suppress(Stopped):
            self._ahead = self._next(self._search, budget)

    def _next(self, search: provenance.Supports, budget: Budget) -> provenance.Found | None:
        if (found := search.next(budget)) is None:
            self.doubt, self._exhausted = self._find_doubt(budget), True
        return found

    def _advance(self, budget: Budget) -> bool:
        found, self._ahead = self._ahead, None
        if found is None and self._search is not None and not self._exhausted:
            try:
                budget.check("looking for supports")
                found = self._next(self._search, budget)
            except Stopped as stopped:
                self.stopped = stopped.with_traceback(None)
                found = self._search.best() if self.smallest else None
                self._lower_bound = self._search.lower_bound
        if found is None:
            return False
        if self._may_be_conditional and not self.conditional:
            self.conditional = self._version.is_conditional(found.proof())
        facts = self._version.describer.facts(found.leaves)
        self.supports.append(Support(facts, self._prove, found.proof, found.proved))
        if relaxed := self._version.rulebook.relaxed:
            self.supports[-1].unchecked = any(step.rule in relaxed for step in found.proof())
        return True

    def close(self) -> None:
        """Free the solver. The supports found so far stay usable."""
        if self._search is not None:
            self._search.close()
            self._search = None

    def __repr__(self) -> str:
        state = f"{len(self.supports)} supports, {'complete' if self.complete else 'so far'}"
        if not self.supports:
            state = "it holds; iterate for its supports" if self.holds else "it does not hold"
        return f"<Explanation of {self.fact}: {state}>"
