"""Proofs and failed attempts as trees in which all but the main line of reasoning is folded."""

from collections.abc import Callable
from functools import partial

from whydl.base.graphs import reachable
from whydl.render import steps
from whydl.render.brief.folding import Folding
from whydl.render.page import count, standing
from whydl.render.tree import Cited, Fold, Label, Missing, Node, Part, Size
from whydl.results import Attempt, Finding, Proof

# An attempt of at most this many lines is shown whole.
_SHORT_ATTEMPT = 14
# The lines for the proof of a fact that blocks a negation.
_BLOCKER_ROOM = 8
# The literals that hold in the question's own rule are folded if there are more than this.
_HOLDING_SHOWN_AT_THE_TOP = 4


class FoldedProof:
    """The tree of a proof. Each open step cites its rule, and a fact is opened only once.

    `key` sets the folds of this proof apart from those of others on the page.
    """

    def __init__(self, proof: Proof, folding: Folding, key: str = "proof") -> None:
        self._proof = proof
        self._source = proof.source
        self._folding = folding
        self._key = key
        self._shown: dict[int, Node] = {}

    def tree(self, top: int = 0, where: str = "above") -> Node:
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
        source, folding, fact = self._source, self._folding, self._source.fact(index)
        if source.rule(index) is None:
            return Node([fact], standing(fact)), []
        if index in self._shown:
            return Node(
                [fact], [f"{'folded' if self._shown[index].fold else 'proved'} {where}"]
            ), []
        below: list[int | Node] = [*folding.below(index)]
        if index in folding.open:
            node = steps.step_node(self._proof.node(index), with_places=False)
            node.rule = self._cited(index)
            below += (steps.condition_node(*each) for each in folding.condition_lines(index))
        else:
            # The key names the fact, so that an opened fold stays open when the proof changes.
            fold = Fold(f"{self._key} of {fact}", partial(self._open, index))
            size = None if below else self._size(index)
            node = Node([fact], [size, *standing(fact), Label(fact.label or "")], fold=fold)
        if below or node.fold:
            self._shown[index] = node
        return node, below

    def _cited(self, index: int) -> Cited:
        location = self._proof.node(index).rule
        assert location
        return Cited(location, self._source.rule_text(index))

    def _size(self, index: int) -> Size:
        nodes = reachable([index], self._source.children)
        derived = sum(self._source.rule(each) is not None for each in nodes)
        return Size(f"{count(derived, 'step')} from {count(len(nodes) - derived, 'fact')}")

    def _run_words(self, top: Node) -> list[Part]:
        run = next(run for at, run in self._folding.runs.items() if self._shown.get(at) is top)
        first_uses = {self._source.rule(step): step for step in reversed(run.nodes)}
        rules = [p for step in sorted(first_uses.values()) for p in (", ", self._cited(step))]
        return [count(len(run.nodes), "step"), " by ", *rules[1:], " from "]

    def _open(self, index: int) -> list[Node]:
        replaced = {node for node, _ in self._shown[index].walk()}
        self._shown = {at: node for at, node in self._shown.items() if node not in replaced}
        self._folding.open_fold(index)
        return [self.tree(index, "elsewhere")]


def main_finding(attempt: Attempt) -> Finding | None:
    return next((finding for finding in attempt.findings if finding.is_main), None)


def folded_attempt(attempt: Attempt, key: str, is_hidden: Callable[[str], bool]) -> Node:
    """The head, and below it the literals that lead to the likeliest cause."""
    whole = Node([Missing(attempt.head)], children=map(steps.whole_finding, attempt.findings))
    if sum(1 for _ in whole.walk()) > _SHORT_ATTEMPT + 1 or _ends_in_a_guess(attempt):
        whole.children = _findings(attempt, key, is_hidden, _HOLDING_SHOWN_AT_THE_TOP)
    return whole


def _ends_in_a_guess(attempt: Attempt) -> bool:
    if main := main_finding(attempt):
        return bool(main.attempt and _ends_in_a_guess(main.attempt))
    return any(map(steps.is_failing, attempt.findings))


def _findings(
    attempt: Attempt, key: str, is_hidden: Callable[[str], bool], most_holding: int = 1
) -> list[Node]:
    # With the main literal last, the rest of each rule stands next to its head.
    ordered = sorted(enumerate(attempt.findings), key=lambda pair: pair[1].is_main)
    nodes = [(each, _finding(each, f"{key}.{at}", is_hidden)) for at, each in ordered]
    fine = [(each, node) for each, node in nodes if not steps.is_failing(each)]
    if len(fine) <= most_holding or len(fine) == len(nodes):
        return [node for _, node in nodes]
    names = ", ".join(dict.fromkeys(each.fact.relation for each, _ in fine if each.fact))
    fold = Fold(f"{key} holding", lambda: [node for _, node in fine])
    failing = (node for each, node in nodes if steps.is_failing(each))
    return [Node([f"{len(fine)} do not fail"], [names], fold=fold), *failing]


def _finding(finding: Finding, key: str, is_hidden: Callable[[str], bool]) -> Node:
    node, attempt = steps.finding_node(finding), finding.attempt
    if finding.status == "blocked" and finding.fact:
        node.children.append(blocker := steps.blocker_node(finding.fact, finding.proof))
        if proof := finding.proof:
            top = FoldedProof(proof, Folding(proof, is_hidden, _BLOCKER_ROOM), key).tree()
            blocker.rule, blocker.children = top.rule, top.children
    if not attempt:
        return node
    node.children += _findings(attempt, key, is_hidden)
    # What lies below the cause is a guess, unless it shows a fact that is kept out.
    is_kept_out = not any(map(steps.is_failing, attempt.findings))
    if finding.is_main and (main_finding(attempt) or is_kept_out):
        return node
    return Node(node.parts, node.remarks, node.status, fold=Fold(key, lambda: [node]))


def rule_rows(tree: Node) -> list[Node]:
    """The text of each rule that the tree cites."""
    cited = (part for node, _ in tree.walk() for part in (node.rule, *node.parts))
    rules = dict.fromkeys(part for part in cited if isinstance(part, Cited))
    return [Node([rule.text], [rule.location], rule=rule) for rule in rules]
