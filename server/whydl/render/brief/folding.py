"""Choosing which steps of a proof to show, so that the reason fits on a screen.

The *spine* starts at the goal, and at each step goes on with the premise that keeps most of the
goal's values, or with the recursion. Any other derived fact is a *lemma*, which is opened only if
there is room left. The negations nearest the goal whose rules come close are explained. One in the
goal's own rule is taken as the reason, and all premises beside it as lemmas. A *run* is a chain of
steps by the same few rules.

The choice is made from the top down, so its cost does not depend on what the folds hide.
"""

import heapq
from collections.abc import Callable, Collection, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import cache
from itertools import count
from typing import NamedTuple

from whydl.base.graphs import reachable
from whydl.base.values import Value
from whydl.results import Condition, Proof

# In lines. A proof of `_SHORT` is shown whole. The spine may fill `SCREEN`, which with the page's
# title is the first screen of an editor, with the goal's own premises. Other lemmas are opened
# up to `_WITH_LEMMAS`.
SCREEN = 32
_SHORT = 20
_WITH_LEMMAS = 20
# The most facts that a reader takes in as one reason. Only a recursion is opened beyond that.
FEW_FACTS = 15
# In steps. Runs of the second length are folded only if the spine does not fit otherwise.
_SHORTEST_RUNS = (6, 3)
_MOST_RULES_IN_A_RUN = 4
_STEPS_OPENED_IN_A_RUN = 10
# More conditions than this, of one step in a long proof, share a line.
_MOST_CONDITION_LINES = 2
# Each absence costs a search, so only this many of those nearest the goal are tried.
_NEGATIONS_TRIED = 4
# The order of opening: a side branch of the spine costs 1, and a lemma far more.
_LEMMA = 1000

# The lines that explain a negation, or None if its rules do not come close. The second argument
# asks for them even so.
AbsenceLines = Callable[[Condition, bool], int | None]


class Run(NamedTuple):
    """The steps `nodes`, from the top down, which start from the fact `end`."""

    nodes: list[int]
    end: int


def hider(patterns: Sequence[str]) -> Callable[[str], bool]:
    """Says whether a relation is one of those that the user asked to hide."""
    return cache(lambda name: any(fnmatchcase(name, pattern) for pattern in patterns))


def nearest_first(root: int, below: Callable[[int], Sequence[int]]) -> Iterator[int]:
    """Breadth first and lazily, for a caller that needs only the top of a proof."""
    found, seen = [root], {root}
    for index in found:
        yield index
        found += (child for child in dict.fromkeys(below(index)) if child not in seen)
        seen.update(below(index))


def _says(condition: Condition) -> bool:
    """Whether it says more than `7 = 7`, which is all that is left of an equality that binds."""
    side = condition.text[: (len(condition.text) - len(" = ")) // 2]
    return bool(condition.remark) or condition.text != f"{side} = {side}"


class Folding:
    """The nodes that are `open`, those that stand for `runs`, and the open `negations`.

    `is_hidden` says which relations to fold, and `room` how many lines the proof may take.
    """

    def __init__(
        self,
        proof: Proof,
        is_hidden: Callable[[str], bool],
        room: int = SCREEN,
        absence_lines: AbsenceLines = lambda condition, is_all: None,
    ) -> None:
        self._proof = proof
        self._source = proof.source
        self._is_hidden = is_hidden
        self._absence_lines = absence_lines
        self.open: set[int] = set()
        self.runs: dict[int, Run] = {}
        # For each negation that is explained, the step below which that is done.
        self.negations: dict[str, int] = {}
        self.is_short = self._fits_whole(min(_SHORT, room))
        for shortest_run in _SHORTEST_RUNS:
            self.open, self.runs, self.negations = set(), {}, {}
            self._shortest_run = shortest_run
            if self._open_below(proof.root, room):
                break

    def _fits_whole(self, room: int) -> bool:
        lines = 0
        for index in nearest_first(self._proof.root, self._source.children):
            node = self._proof.node(index)
            lines += len(node.children) + sum(1 + len(each.facts) for each in node.conditions)
            if lines >= room:
                return False
        return True

    def below(self, index: int) -> tuple[int, ...]:
        """The nodes that show directly below this one."""
        if index in self.runs:
            return (self.runs[index].end,)
        return self._source.children(index) if index in self.open else ()

    def condition_lines(self, index: int) -> list[list[Condition]]:
        conditions = [c for c in self._proof.node(index).conditions if _says(c)]
        bare = (c for c in conditions if c.kind in ("negation", "comparison") and not c.remark)
        plain = [c for c in bare if not (c.is_explicable or c.text in self.negations)]
        if self.is_short or len(plain) <= _MOST_CONDITION_LINES:
            return [[each] for each in conditions]
        return [plain, *([each] for each in conditions if each not in plain)]

    def folds(self) -> list[int]:
        """The derived facts that show, and are not open."""
        shown = reachable([self._proof.root], self.below)
        return [n for n in shown if n not in self.open and not self._source.is_leaf(n)]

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
        source, order = self._source, count()
        lines, fits, self._tries = 1, True, _NEGATIONS_TRIED
        # The facts at the ends of the branches, and the relations on the spine.
        ends, spine = {top}, set[str]()
        pending = [(0, next(order), top, self._values(top))]
        while pending:
            cost, _, index, followed = heapq.heappop(pending)
            if index in self.open or index in self.runs or source.is_leaf(index):
                continue
            is_lemma = cost >= _LEMMA and not self.is_short
            if index != top and (index in left_folded or self._is_hidden(source.relation(index))):
                continue
            is_far = is_lemma and index not in source.children(top)
            most = min(room, _WITH_LEMMAS) if is_far else room
            if is_lemma and (lines >= most or source.is_recursive(index)):
                continue
            run = None if self.is_short or index == top else self.run_from(index)
            needed = 1 if run else self._lines(index)
            after = ends.union([run.end] if run else source.children(index)) - {index}
            is_new = index != top and not self.is_short and source.relation(index) not in spine
            if (is_lemma or is_new) and len(after) > FEW_FACTS:
                continue
            if index != top and lines + needed > most and not self.is_short:
                fits = fits and is_lemma
                continue
            lines, ends = lines + needed, after
            if run:
                self.runs[index] = run
            else:
                self.open.add(index)
            if not (run or is_lemma):
                lines += self._explain_negations(index, room - lines, index == top)
            if index == top and self.has_reason(top):
                cost += _LEMMA
            if cost < _LEMMA:
                spine.add(source.relation(index))
            for more, child, values in self._onward(index, followed, spine, cost >= _LEMMA):
                heapq.heappush(pending, (cost + more, next(order), child, values))
        return fits

    def _explain_negations(self, index: int, room: int, is_top: bool) -> int:
        """Choose which negations of an open step to explain, and give the lines that they take.

        A negated input atom has nothing to show but a near miss, so every one of those is tried.
        """
        negations = [each for each in self._proof.node(index).conditions if each.absent]
        is_sole = is_top and self.is_short and sum(c.is_explicable for c in negations) == 1
        lines = 0
        for each in negations:
            if each.text in self.negations or (each.is_explicable and self._tries <= 0):
                continue
            self._tries -= each.is_explicable
            more = self._absence_lines(each, is_sole and each.is_explicable)
            if more is not None and (lines + more <= room or (is_top and not lines)):
                self.negations[each.text] = index
                lines += more
        if self.has_reason(index):
            self._tries = 0
        return lines

    def has_reason(self, index: int) -> bool:
        """Whether the absence of a derived atom is explained below this step."""
        conditions = self._proof.node(index).conditions
        return any(c.is_explicable and self.negations.get(c.text) == index for c in conditions)

    def _lines(self, index: int) -> int:
        groups = self.condition_lines(index)
        aggregated = sum(min(len(c.facts) + 1, c.fact_count) for group in groups for c in group)
        return len(self._source.children(index)) + len(groups) + aggregated

    def _onward(
        self, index: int, followed: set[Value], spine: set[str], is_lemma: bool
    ) -> Iterator[tuple[int, int, set[Value]]]:
        """Each derived premise, with what it adds to the cost and the values to follow in it."""
        source = self._source
        derived = [child for child in self.below(index) if not source.is_leaf(child)]
        candidates = [] if is_lemma else list(derived)
        if candidates and (exchange := self._exchange(index, self.below(index))):
            like, link = exchange
            candidates = [child for child in candidates if child != link]
            if not followed <= self._values(like):
                followed = self._values(like) - self._values(index)
        kept = {child: followed & self._values(child) for child in candidates}
        peers = [c for c in candidates if source.stratum(c) == source.stratum(index)]
        recurring = [c for c in peers if source.relation(c) in spine]
        ways = (
            [c for c in peers if kept[c]]
            or recurring
            or [c for c in peers if not spine.isdisjoint(map(source.relation, source.children(c)))]
            or [c for c in candidates if kept[c]]
            or [c for c in candidates if not followed and source.is_recursive(c)]
        )

        def rank(child: int) -> tuple[int, ...]:
            """A guard says little: it is about one value or, outside a recursion, often true."""
            if child in peers:
                return len(kept[child]), child in recurring, len(self._values(child)) > 1
            return len(kept[child]), -source.size(child)

        # Of equals, the last in the body is taken, since guards tend to be written first.
        main = max(reversed(ways), key=rank, default=None)
        for child in derived:
            is_twin = main is not None and source.relation(child) == source.relation(index)
            cost = 0 if child == main else 1 if is_twin else _LEMMA
            yield cost, child, kept.get(child) or self._values(child)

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
