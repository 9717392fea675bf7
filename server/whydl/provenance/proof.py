"""Proofs, and the supports that they prove."""

from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from typing import NamedTuple, TypeVar

Key = TypeVar("Key", bound=Hashable)


class ProofStep(NamedTuple):
    """A fact with the rule that proves it, or None at a leaf.

    `children` index the proof's list of nodes, in body order and with repeats. Node 0 is the
    root, a node comes before its children, and equal subproofs are one node.
    """

    fact: int
    rule: int | None
    children: tuple[int, ...]


class Found:
    """A support, with a function that builds its proof.

    `proved` is False only when listing by size, for a support that may not be the next smallest.
    """

    __slots__ = ("leaves", "proof", "proved")

    def __init__(
        self, leaves: frozenset[int], proof: Callable[[], list[ProofStep]], proved: bool = True
    ) -> None:
        self.leaves = leaves
        self.proof = proof
        self.proved = proved


# A generator of supports that yields None where it may be paused (see `resumable.py`). It returns
# True if it was exhaustive, and False if it gave up.
Stream = Generator[Found | None, None, bool]


class StreamReader:
    """A wrapper for looping over a stream with `for`. It keeps the stream's return value."""

    def __init__(self, stream: Stream) -> None:
        self.exhausted = False
        self._stream = stream

    def __iter__(self) -> Iterator[Found | None]:
        self.exhausted = yield from self._stream


def build_proof(
    root: Key, explain: Callable[[Key], tuple[int, int | None, Sequence[Key]]]
) -> list[ProofStep]:
    """The proof below `root`, where `explain` gives a key's fact, rule and children's keys."""
    numbers: dict[tuple[int, int | None, tuple[int, ...]], int] = {}
    built: dict[Key, int] = {}
    stack = [root]
    while stack:
        key = stack[-1]
        if key in built:
            stack.pop()
            continue
        fact, rule, children = explain(key)
        if missing := [child for child in children if child not in built]:
            stack += missing
            continue
        node = (fact, rule, tuple([built[child] for child in children]))
        built[key] = numbers.setdefault(node, len(numbers))
    last = len(numbers) - 1
    return [
        ProofStep(fact, rule, tuple([last - child for child in below]))
        for fact, rule, below in reversed(numbers)
    ]
