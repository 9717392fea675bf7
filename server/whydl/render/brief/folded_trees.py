"""Proofs and failed attempts as trees in which all but the main line of reasoning is folded.

Below a negation in a proof stands the attempt at its atom, and below a blocked negation in an
attempt stands the proof of the fact that blocks it.
"""

from collections.abc import Sequence
from functools import partial
from math import inf

from whydl.base.budget import Budget, Stopped
from whydl.render import steps
from whydl.render.brief.folding import SCREEN, Folding, hider
from whydl.render.page import count, first_rows, standing
from whydl.render.tree import Cited, Fold, Formula, Label, Missing, Node, Part
from whydl.results import Attempt, Condition, Finding, Proof, WhyNot

# An attempt of at most this many lines is shown whole.
_SHORT_ATTEMPT = 14
# The lines for the proof of a fact that blocks a negation.
_BLOCKER_ROOM = 10
# The literals that hold in the question's own rule are folded if there are more than this.
_HOLDING_SHOWN_AT_THE_TOP = 4
# This many of the other rules get a line each.
_MOST_RULES = 8
# The rules of a negated atom come close if this share of the closest one holds.
_CLOSE = 0.5
# A negation is opened unasked only below at most this many others, and if that takes no longer.
_DEEPEST_NEGATION = 2
_SECONDS_FOR_A_NEGATION = 2.0
# At this depth the branches take a quarter of a split of 70 columns.
_DEEPEST_IN_A_PIECE = 5


class Reasons:
    """Makes the trees of one page. `hide` has patterns of the relations to fold."""

    def __init__(self, hide: Sequence[str] = (), budget: Budget | None = None) -> None:
        self.is_hidden = hider(hide)
        # Whether some negation was explained without being asked for.
        self.has_absences = False
        self._budget = budget or Budget()
        self._nesting = 0
        self._absences: dict[str, WhyNot] = {}

    def folding(self, proof: Proof, room: int = SCREEN) -> Folding:
        return Folding(proof, self.is_hidden, room, self._absence_lines)

    def proof(self, proof: Proof, key: str = "proof", room: int = SCREEN) -> Node:
        """`key` sets the folds of this proof apart from those of others on the page."""
        folding = self.folding(proof, room)
        self.has_absences |= any(map(folding.has_reason, folding.negations.values()))
        return _FoldedProof(self, proof, folding, key).tree(proof.root, "above")

    def _absence_lines(self, negation: Condition, is_all: bool) -> int | None:
        assert negation.absent
        if self._nesting >= _DEEPEST_NEGATION or self.is_hidden(negation.absent.relation):
            return None
        with self._budget.within(_SECONDS_FOR_A_NEGATION):
            result = self.absence(negation)
        is_all = is_all and not self._nesting
        is_close = result.closeness >= _CLOSE or result.barriers or result.near_misses
        if result.stopped or not (is_all or (is_close and not _is_hopeless(result))):
            return None
        return sum(1 for _ in self.negation(negation, "").walk()) - 1

    def absence(self, negation: Condition) -> WhyNot:
        """Why the atom is absent. If a limit ends the search, the result says only that."""
        from whydl.explain.why_not.absence import absence

        assert negation.absent
        if negation.text not in self._absences:
            try:
                self._absences[negation.text] = absence(negation.absent, self._budget)
            except Stopped as stopped:
                if stopped.reason == "cancelled":
                    raise
                return WhyNot(str(negation.absent), False, stopped=stopped)
        return self._absences[negation.text]

    def negation(self, negation: Condition, key: str) -> Node:
        """A negation that holds, and below it why its atom is absent."""
        node, result = steps.condition_node(negation), self.absence(negation)
        fitting = steps.add_absence(node, result)
        if not fitting:
            return node
        closest, *others = fitting
        self._nesting += 1
        node.children += self.attempt(closest, key).children
        self._nesting -= 1
        node.remarks.append(closest.rule)
        if others:
            node.remarks.insert(0, f"the closest of {len(fitting):,} rules")
            fold = Fold(f"{key} rules", lambda: self.in_a_line_each(others, key))
            node.children.append(Node([count(len(others), "other rule")], fold=fold))
        return node

    def in_a_line_each(self, attempts: Sequence[Attempt], key: str) -> list[Node]:
        """For each attempt a fold with its main failing literal, the closest attempts first."""

        def line(number: int, attempt: Attempt) -> Node:
            if not attempt.findings:
                return Node(["derives only ", Formula(attempt.head)], [attempt.rule])

            def whole() -> list[Node]:
                tree = self.attempt(attempt, f"{key} {number}")
                return [Node(tree.parts, [attempt.rule], children=tree.children)]

            fold = Fold(f"{key} {number}", whole)
            if not (failing := [*filter(steps.is_failing, attempt.findings)]):
                all_hold = all(each.status == "holds" for each in attempt.findings)
                words = "derivable, but kept out" if all_hold else "not checked"
                return Node([words], [attempt.rule], fold=fold)
            first = steps.finding_node(main_finding(attempt) or failing[0])
            more = f"and {len(failing) - 1} more" if len(failing) > 1 else None
            return Node(first.parts, [more, attempt.rule], "fails", fold=fold)

        ranked = sorted(attempts, key=lambda a: sum(map(steps.is_failing, a.findings)) or inf)
        rows = map(line, range(len(ranked)), ranked)
        return first_rows(rows, len(ranked), _MOST_RULES, f"{key} rest")

    def attempt(self, attempt: Attempt, key: str) -> Node:
        """The head, and below it the literals that lead to the likeliest cause."""
        is_whole = _size(attempt) <= _SHORT_ATTEMPT and not _ends_in_a_guess(attempt)
        below = self._findings(attempt, key, is_whole, _HOLDING_SHOWN_AT_THE_TOP)
        return Node([Missing(attempt.head)], children=below)

    def _findings(self, attempt: Attempt, key: str, is_whole: bool, most: int = 1) -> list[Node]:
        """The literals that do not fail share a fold, if there are more than `most`."""

        def nodes(numbered: Sequence[tuple[int, Finding]]) -> list[Node]:
            return [self._finding(each, f"{key}.{at}", is_whole) for at, each in numbered]

        # With the main literal last, the rest of each rule stands next to its head.
        numbered = sorted(enumerate(attempt.findings), key=lambda pair: pair[1].is_main)
        ordered = [*{each.text: (at, each) for at, each in numbered}.values()]
        # A false comparison says little without the rows that its values came from.
        false = " ".join(each.text for each in attempt.findings if each.status == "fails")
        failing = [
            (at, each)
            for at, each in ordered
            if steps.is_failing(each) or (each.fact and steps.supplies(each.fact, false))
        ]
        fine = [pair for pair in ordered if pair not in failing]
        if is_whole or len(fine) <= most or not failing:
            return nodes(ordered)
        names = ", ".join(dict.fromkeys(each.fact.relation for _, each in fine if each.fact))
        fold = Fold(f"{key} holding", lambda: nodes(fine))
        return [Node([f"{len(fine)} do not fail"], [names], fold=fold), *nodes(failing)]

    def _finding(self, finding: Finding, key: str, is_whole: bool) -> Node:
        attempt = finding.attempt
        below = main_finding(attempt) if attempt else None
        if below and (below.near_row or below.near_misses):
            # The row that is near the premise says the same, closer to the input.
            finding = finding._replace(near_row=None)
        node = steps.finding_node(finding)
        if finding.status == "blocked" and finding.fact:
            node.children.append(self._blocker(finding, key))
        if not attempt:
            return node
        if attempt.rules > 1:
            node.remarks.insert(1, f"one of {attempt.rules:,} rules")

        def opened() -> list[Node]:
            children = [*node.children, *self._findings(attempt, key, is_whole)]
            return [Node(node.parts, node.remarks, node.status, children)]

        # What lies below the cause is a guess, unless it shows a fact that is kept out.
        is_kept_out = not any(map(steps.is_failing, attempt.findings))
        if is_whole or (finding.is_main and (below or is_kept_out)):
            return opened()[0]
        return Node(node.parts, node.remarks, node.status, node.children, Fold(key, opened))

    def _blocker(self, blocked: Finding, key: str) -> Node:
        """The fact that blocks a negation. Its proof is open if this is the likeliest cause."""
        assert blocked.fact
        node, proof = steps.blocker_node(blocked.fact, blocked.proof), blocked.proof
        if proof is None:
            return node

        def opened() -> list[Node]:
            top = self.proof(proof, key, _BLOCKER_ROOM)
            return [Node(node.parts, node.remarks, node.status, top.children, rule=top.rule)]

        node.fold = Fold(key, opened)
        return opened()[0] if blocked.is_main else node


def main_finding(attempt: Attempt) -> Finding | None:
    return next((finding for finding in attempt.findings if finding.is_main), None)


def _is_hopeless(result: WhyNot) -> bool:
    """Whether the closest attempt ends at a condition that no input could make true."""
    main = None if result.closest is None else main_finding(result.attempts[result.closest])
    while main and main.attempt:
        main = main_finding(main.attempt)
    return bool(main and main.is_hopeless)


def _size(attempt: Attempt) -> int:
    return sum(1 + (_size(each.attempt) if each.attempt else 0) for each in attempt.findings)


def _ends_in_a_guess(attempt: Attempt) -> bool:
    if main := main_finding(attempt):
        return bool(main.attempt and _ends_in_a_guess(main.attempt))
    return any(map(steps.is_failing, attempt.findings))


class _FoldedProof:
    """The tree of one proof. Each open step cites its rule, and a fact is opened only once."""

    def __init__(self, reasons: Reasons, proof: Proof, folding: Folding, key: str) -> None:
        self._reasons = reasons
        self._proof = proof
        self._source = proof.source
        self._folding = folding
        self._key = key
        self._shown: dict[int, Node] = {}

    def tree(self, top: int, where: str) -> Node:
        """`where` says where the reader finds a fact that the page already shows."""
        root = Node(())
        pending: list[tuple[Node, int | Node]] = [(root, top)]
        while pending:
            parent, item = pending.pop()
            if isinstance(item, Node):
                parent.children.append(item)
                continue
            node, below = self._step(item, where)
            if parent.fold:
                node.parts, node.status = [*self._run_words(parent), *node.parts], "run"
            parent.children.append(node)
            pending += [(node, each) for each in reversed(below)]
        return root.children[0]

    def _step(self, index: int, where: str) -> tuple[Node, list[int | Node]]:
        """The node of a fact, and what comes below it."""
        folding, fact = self._folding, self._source.fact(index)
        if self._source.is_leaf(index) and not fact.is_assumed:
            return Node([fact], standing(fact)), []
        if index in self._shown:
            state = "folded" if self._shown[index].fold else "proved"
            return Node([fact], [f"{state} {where}"]), []
        below: list[int | Node] = [*folding.below(index)]
        if index in folding.open:
            node = steps.step_node(self._proof.node(index), with_places=False)
            node.rule = self._cited(index)
            below += (self._condition(index, each) for each in folding.condition_lines(index))
            leads = index == self._proof.root and folding.has_reason(index)
            if leads or not folding.is_short:
                below.sort(key=partial(self._place, leads))
        else:
            # The key names the fact, so that an opened fold stays open when the proof changes.
            fold = Fold(f"{self._key} of {fact}", partial(self._open, index))
            remarks = [] if fact.is_assumed else standing(fact)
            node = Node([fact], [*remarks, Label(fact.label or "")], fold=fold)
        if below or node.fold:
            self._shown[index] = node
        return node, below

    def _place(self, has_reason: bool, item: int | Node) -> int:
        """Closed premises come before open ones, and conditions last unless one is the reason."""
        if isinstance(item, Node):
            return bool(item.children) if has_reason else 3
        return 2 * bool(self._folding.below(item) and item not in self._shown)

    def _condition(self, index: int, conditions: list[Condition]) -> Node:
        node, first = steps.condition_node(*conditions), conditions[0]
        key = f"{self._key} of {self._source.fact(index)}: {first.text}"
        if self._folding.negations.get(first.text) == index:
            return self._reasons.negation(first, key)
        if first.is_explicable:
            node.fold = Fold(key, lambda: [self._reasons.negation(first, key)])
        return node

    def _cited(self, index: int) -> Cited:
        location = self._proof.node(index).rule
        assert location
        return Cited(location, self._source.rule_text(index))

    def _run_words(self, top: Node) -> list[Part]:
        run = next(run for at, run in self._folding.runs.items() if self._shown.get(at) is top)
        first_uses = {self._source.rule(step): step for step in reversed(run.nodes)}
        in_order = sorted(first_uses.values(), key=run.nodes.index)
        rules = [part for step in in_order for part in (", ", self._cited(step))]
        return [count(len(run.nodes), "step"), " by ", *rules[1:], " from "]

    def _open(self, index: int) -> list[Node]:
        old = self._shown[index]
        if self._source.is_leaf(index):
            key = f"{self._key} below {self._source.fact(index)}"
            new = self._shown[index] = self._reasons.proof(self._source.beneath(index), key)
        else:
            replaced = {node for node, _ in old.walk()}
            self._shown = {at: node for at, node in self._shown.items() if node not in replaced}
            self._folding.open_fold(index)
            new = self.tree(index, "elsewhere")
        # The end of a run has the words for that run before its fact.
        new.parts, new.status = old.parts, old.status
        return [new]


def in_pieces(tree: Node) -> list[Node]:
    """The tree, with its last branch begun again at the left whenever it is too far right."""
    pieces, node, depth = [tree], tree, 0
    while node.children and not node.fold:
        parent, node, depth = node, node.children[-1], depth + 1
        is_step = node.rule and not node.status
        if depth >= _DEEPEST_IN_A_PIECE and is_step and any(c.children for c in node.children):
            parent.children[-1] = Node(node.parts, ["continued below"])
            pieces.append(node)
            depth = 0
    return pieces


def rule_rows(tree: Node) -> list[Node]:
    """The text of each rule that the tree cites."""
    cited = (part for node, _ in tree.walk() for part in (node.rule, *node.parts))
    rules = dict.fromkeys(part for part in cited if isinstance(part, Cited))
    return [Node([rule.text], [rule.location], rule=rule) for rule in rules]
