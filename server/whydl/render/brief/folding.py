"""Choosing which steps of a proof to show, so that a long one fits on a screen.

The *spine* is the goal's own rules and the recursion that carries it. It is opened first, starting
with the branch that keeps the goal's values. Any other derived fact is a *lemma*, which is opened
only if there is room left. A *run* is a chain of steps by the same few rules.
"""

import heapq
from collections.abc import Callable, Collection, Sequence
from fnmatch import fnmatchcase
from functools import cache
from itertools import count
from typing import NamedTuple

from whydl.base.graphs import reachable
from whydl.base.values import Value
from whydl.results import Condition, Proof

# Lines. A proof of `_SHORT` is shown whole. The spine may fill `SCREEN`, and lemmas `_WITH_LEMMAS`.
SCREEN = 40
_SHORT = 20
_WITH_LEMMAS = 26
# Steps. Runs of the second length are folded only if the spine does not fit otherwise.
_SHORTEST_RUNS = (6, 3)
_MOST_RULES_IN_A_RUN = 4
_STEPS_OPENED_IN_A_RUN = 10
# More conditions than this, of one step in a long proof, share a line.
_MOST_CONDITION_LINES = 2
# Beside a side branch of the spine, which costs 1, a lemma comes last.
_LEMMA = 1000


class Run(NamedTuple):
    """The steps `nodes`, from the top down, which start from the fact `end`."""

    nodes: list[int]
    end: int


def hider(patterns: Sequence[str]) -> Callable[[str], bool]:
    """Says whether a relation is one of those that the user asked to hide."""
    return cache(lambda name: any(fnmatchcase(name, pattern) for pattern in patterns))


def _says(condition: Condition) -> bool:
    """Whether it says more than `7 = 7`, which is all that is left of an equality that binds."""
    side = condition.text[: (len(condition.text) - len(" = ")) // 2]
    return bool(condition.remark) or condition.text != f"{side} = {side}"


class Folding:
    """The nodes that are `open`, and those that stand for `runs`. All others are folded.

    `is_hidden` says which relations to fold, and `room` how many lines the proof may take.
    """

    def __init__(self, proof: Proof, is_hidden: Callable[[str], bool], room: int = SCREEN) -> None:
        self._proof = proof
        self._source = proof.source
        self._is_hidden = is_hidden
        self.open: set[int] = set()
        self.runs: dict[int, Run] = {}
        self.is_short = self._fits_whole(min(_SHORT, room))
        for shortest_run in _SHORTEST_RUNS:
            self.open, self.runs, self._shortest_run = set(), {}, shortest_run
            if self._open_below(proof.root, room):
                break

    def _fits_whole(self, room: int) -> bool:
        proof = self._proof
        if len(proof) > room:
            return False
        conditions = (condition for node in proof.nodes for condition in node.conditions)
        lines = sum(len(n.children) for n in proof.nodes) + sum(
            1 + len(c.facts) for c in conditions
        )
        return lines < room

    def below(self, index: int) -> tuple[int, ...]:
        """The nodes that show directly below this one."""
        if index in self.runs:
            return (self.runs[index].end,)
        return self._source.children(index) if index in self.open else ()

    def condition_lines(self, index: int) -> list[list[Condition]]:
        conditions = [c for c in self._proof.node(index).conditions if self.is_short or _says(c)]
        plain = [c for c in conditions if c.kind in ("negation", "comparison") and not c.remark]
        if self.is_short or len(plain) <= _MOST_CONDITION_LINES:
            return [[each] for each in conditions]
        return [plain, *([each] for each in conditions if each not in plain)]

    def folds(self) -> list[int]:
        """The derived facts that show, and are not open."""
        shown = reachable([self._proof.root], self.below)
        return [n for n in shown if n not in self.open and self._source.rule(n) is not None]

    def open_fold(self, index: int) -> None:
        if run := self.runs.pop(index, None):
            self.open.update(run.nodes[:_STEPS_OPENED_IN_A_RUN])
            if rest := run.nodes[_STEPS_OPENED_IN_A_RUN:]:
                self.runs[rest[0]] = Run(rest, run.end)
        else:
            # To open a fold that also shows higher up would move the line that was clicked.
            self._open_below(index, _WITH_LEMMAS, set(self.folds()))

    def _open_below(self, top: int, room: int, left_folded: Collection[int] = ()) -> bool:
        """Open `top`, and what matters most below it, in `room` lines. True if its spine fits."""
        source, spine = self._source, self._spine(top)
        order, lines, fits = count(), 1, True
        pending = [(0, next(order), top, self._values(top))]
        while pending:
            cost, _, index, followed = heapq.heappop(pending)
            if index in self.open or index in self.runs or source.rule(index) is None:
                continue
            if index != top and (index in left_folded or self._is_hidden(source.relation(index))):
                continue
            run = None if self.is_short or index == top else self.run_from(index)
            needed = 1 if run else self._lines(index)
            if index != top and lines + needed > (
                min(room, _WITH_LEMMAS) if cost >= _LEMMA else room
            ):
                fits = fits and cost >= _LEMMA
                continue
            lines += needed
            if run:
                self.runs[index] = run
            else:
                self.open.add(index)
            below = self.below(index)
            if exchange := self._exchange(index, below):
                like, link = exchange
                heapq.heappush(pending, (cost + _LEMMA, next(order), link, followed))
                below = tuple(child for child in below if child != link)
                if followed.isdisjoint(self._values(like)):
                    followed = self._values(like) - self._values(index)
            main = self._main(followed, [child for child in below if child in spine])
            # Where the goal's values leave the spine, they are followed to the end of its stratum.
            peers = [child for child in below if source.stratum(child) == source.stratum(index)]
            keepers = [child for child in peers if followed & self._values(child) and not cost]
            onward = self._main(followed, keepers)
            for child in below:
                more = 0 if child in (main, onward) else 1 if child in spine else _LEMMA
                heapq.heappush(pending, (cost + more, next(order), child, followed))
        return fits

    def _lines(self, index: int) -> int:
        groups = self.condition_lines(index)
        aggregated = sum(min(len(c.facts) + 1, c.fact_count) for group in groups for c in group)
        return len(self._source.children(index)) + len(groups) + aggregated

    def _spine(self, top: int) -> set[int]:
        """The nodes that lead down to the first relation that recurs on the longest branch."""
        source = self._source
        nodes = sorted(reachable([top], source.children), reverse=True)
        height: dict[int, int] = {}
        for index in nodes:
            children = source.children(index)
            height[index] = (
                0
                if source.rule(index) is None
                else 1 + max(map(height.__getitem__, children), default=0)
            )
        derived = [index for index in nodes if height[index]]
        path = [top]
        while True:
            relation = source.relation(path[-1])
            spine: set[int] = set()
            for index in derived:
                if source.relation(index) == relation or not spine.isdisjoint(
                    source.children(index)
                ):
                    spine.add(index)
            below = [child for child in source.children(path[-1]) if height[child]]
            if not spine.isdisjoint(below):
                # Another recursion of the goal's own stratum is beside the point.
                is_aside = len(path) > 1 and source.stratum(path[-1]) == source.stratum(top)
                return {top} if is_aside else spine.union(path)
            if not below or len(path) == _SHORT:
                return {top}
            path.append(max(below, key=height.__getitem__))

    def _main(self, followed: set[Value], children: list[int]) -> int | None:
        """The child that keeps most of the followed values. Of equals, the last in the body."""
        return max(reversed(children), key=lambda c: len(followed & self._values(c)), default=None)

    def _exchange(self, index: int, children: Sequence[int]) -> tuple[int, int] | None:
        """A child that is this fact but for one value, and another that links the two values.

        The first says how the value got here. The link, an alias for example, is a lemma.
        """
        relation = self._source.relation
        links = [child for child in children if relation(child) != relation(index)]
        for like in (child for child in children if child not in links):
            exchanged = self._values(index) ^ self._values(like)
            for link in links if len(exchanged) == 2 else ():
                if exchanged <= self._values(link):
                    return like, link
        return None

    def _values(self, index: int) -> set[Value]:
        return {value for value in self._source.fact(index).values if value is not None}

    def run_from(self, index: int) -> Run | None:
        """The longest chain from here in which rules repeat, and each step recurses once."""
        source, stratum = self._source, self._source.stratum(index)
        chain: list[int] = []
        rules: set[int | None] = set()
        length = 0
        while not self._is_hidden(source.relation(index)) and index not in self.open:
            is_repeat = source.rule(index) in rules
            rules.add(source.rule(index))
            onward = {child for child in source.children(index) if source.stratum(child) == stratum}
            if len(onward) != 1 or len(rules) > _MOST_RULES_IN_A_RUN:
                break
            chain.append(index)
            (index,) = onward
            if is_repeat and len(chain) >= max(self._shortest_run, 2 * len(rules)):
                length = len(chain)
        return Run(chain[:length], [*chain, index][length]) if length else None
