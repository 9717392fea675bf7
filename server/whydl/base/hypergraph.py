"""What provenance asks of the engine. Facts are non-negative integers, not dense."""

from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol

from whydl.base.budget import Budget
from whydl.base.interning import Column


class Instance(NamedTuple):
    """A rule instance whose conditions hold.

    `body` has one fact per positive atom, in order and with repeats; it is empty for a rule
    of conditions alone. `latest` is the latest round of the body, or 0.
    """

    latest: int
    rule: int
    body: tuple[int, ...]


class Block(NamedTuple):
    """Instances of one rule, as arrays of equal length.

    `heads` has places in the list of facts that was asked about. `body` has an array of facts for
    each positive atom.
    """

    rule: int
    heads: Column
    body: Sequence[Column]


class Hypergraph(Protocol):
    """The facts of a model and their rule instances.

    A method that raises `Stopped` leaves the graph usable.
    """

    def round(self, fact: int) -> int:
        """0 exactly for an input fact. Any other has an instance with an earlier `latest`."""

    def instances(self, facts: Sequence[int], budget: Budget) -> list[Sequence[Instance]]:
        """Each fact's instances, sorted, so a derived fact's first is of its first proof.

        An input fact may have instances too. Asking for many facts at once is far cheaper than
        asking one by one. Results are cached, and an instance is built only when it is read.
        A fact with very many gets them as a stream, in which only the first has its place.
        """

    def blocks(self, facts: Column, most: int, budget: Budget) -> list[Block] | None:
        """All instances of these facts, or None if they are more than `most`.

        This is for reading millions of them. They come in no fixed order, may repeat, and are not
        cached.
        """

    def depths(self, facts: Sequence[int], budget: Budget) -> list[int]:
        """Each fact's least tree depth: 0 for an input fact, else 1 + its deepest child's."""

    def holds(self, fact: int) -> bool:
        """Whether the fact is in this graph, which matters after `only` and `without`."""

    def only(self, inputs: Collection[int], goal: int, budget: Budget) -> "Hypergraph":
        """What these input facts derive, in the relations that `goal` depends on.

        Facts keep their numbers, and conditions are still judged on the whole input. Rounds and
        depths are the new graph's own. It costs an evaluation over these facts alone.
        """

    def without(self, inputs: Collection[int], goal: int, budget: Budget) -> "Hypergraph":
        """Like `only`, over all input facts but these. It costs a whole evaluation."""
