"""The answers to "what would remove this?" and "what is most to blame?"."""

from typing import NamedTuple

from whydl.base.budget import Stopped
from whydl.results.doubts import Doubt
from whydl.results.facts import Fact
from whydl.results.showing import Tabular, Verdict, verdict
from whydl.results.verdicts import Repair


@verdict
class Cut(NamedTuple):
    """The input facts in every support, and a cheapest set whose removal ends the answers.

    A `cut` has always been checked by evaluating without it. It is the first of `cuts`. `proved`
    says that none that is left out is cheaper than one of those or, where `cut` is None, that there
    is none. `essential_proved` and `cuts_complete` say that those lists are whole.
    """

    fact: Fact
    holds: bool
    essential: tuple[Fact, ...] = ()
    essential_proved: bool = True
    cut: tuple[Fact, ...] | None = None
    proved: bool = True
    # False if removing facts can change a negation, an aggregate or an order-dependent feature
    # that the answer depends on.
    monotone: bool = True
    # The relations that facts may be removed from, or None for all.
    only: tuple[str, ...] | None = None
    # The relations with input facts that the answer depends on, nearest first.
    relations: tuple[str, ...] = ()
    # Whether a choice domain, a subsumption, `autoinc` or `.limitsize` makes it not `monotone`.
    order_dependent: bool = False
    # What the trials could not tell, where that bears on `cut` or on `proved`.
    doubts: tuple[Doubt, ...] = ()
    # The relations whose facts count as input facts.
    assumed: tuple[str, ...] = ()
    cuts: tuple[tuple[Fact, ...], ...] = ()
    cuts_complete: bool = True
    # The cost of each of `cuts`, and whether any costs were given. Otherwise it is their size.
    costs: tuple[float, ...] = ()
    has_costs: bool = False
    # Input facts whose addition was checked to end the answers.
    repairs: tuple[Repair, ...] = ()
    # If `fact` is a question that was asked about as a whole: how many answers it has.
    answers: int | None = None

    @property
    def cost(self) -> float | None:
        return self.costs[0] if self.costs else None

    @property
    def has_more(self) -> bool:
        return bool(self.cuts) and not self.cuts_complete

    def __bool__(self) -> bool:
        return self.cut is not None


class Blamed(NamedTuple):
    """Without `fact` alone, `lost` answers are lost, and `answers` has the first few of them.

    Unless it is `checked`, a limit has left the figure an estimate.
    """

    fact: Fact
    lost: int
    answers: tuple[Fact, ...]
    checked: bool = True


class _Blame(NamedTuple):
    fact: Fact
    answers: int = 0
    ranking: tuple[Blamed, ...] = ()
    proved: bool = True
    has_more: bool = False
    only: tuple[str, ...] | None = None
    relations: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    assumed: tuple[str, ...] = ()
    stopped: Stopped | None = None


class Blame(Verdict, Tabular, _Blame):
    """The `ranking` of the input facts for the question `fact`, which has that many `answers`.

    `proved` says that no fact which is left out ranks higher than a listed one, and `has_more` that
    the limit may have left some out. The other fields are as in `Cut`.
    """

    def __bool__(self) -> bool:
        return bool(self.ranking)
