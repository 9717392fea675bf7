"""A folded proof as rows. Each step has its rule's tag in the margin, and each fold a `+`."""

from whydl.base.graphs import reachable
from whydl.render import text
from whydl.render.brief.folding import Folding, fold_key
from whydl.render.page import (
    Fold,
    Link,
    Page,
    Part,
    Row,
    about,
    count,
    is_written,
    remarks,
    standing,
)
from whydl.results import Condition, Proof

_MARGIN = 4


class ProofRows:
    """Without `tags`, a run does not name its rules."""

    def __init__(self, proof: Proof, folding: Folding, tags: bool = True) -> None:
        self._names_rules = tags
        self._proof = proof
        self._source = proof.source
        self._folding = folding
        self._shown: set[int] = set()
        # For each rule, in the order in which they show: its tag, and a node that uses it.
        self._tags: dict[int | None, tuple[str, int]] = {}
        self.has_folds = False
        # Each row's code starts with its margin.
        self.rows: list[Row] = []
        pending: list[tuple[int | list[Condition], list[Part], str]] = [(proof.root, [], "")]
        while pending:
            item, lead, indent = pending.pop()
            if isinstance(item, int):
                pending += reversed(self._add_node(item, lead, indent))
            else:
                self._add_conditions(item, lead, indent)

    def _tag(self, index: int) -> str:
        tags, location = self._tags, self._proof.node(index).rule
        tag, _ = tags.setdefault(self._source.rule(index), (f"r{len(tags) + 1}", index))
        return Link.to(location, tag) if location and is_written(location) else tag

    def _add(self, margin: str, code: list[Part], note: list[Part]) -> None:
        self.rows.append(([margin, " " * max(1, _MARGIN - len(margin)), *code], note))

    def _add_node(
        self, index: int, lead: list[Part], indent: str
    ) -> list[tuple[int | list[Condition], list[Part], str]]:
        """Add the node's row, and give what comes below it."""
        source, folding, fact = self._source, self._folding, self._source.fact(index)
        code = [*lead, fact]
        if source.rule(index) is None:
            self._add("", code, remarks(*standing(fact)))
            return []
        if index in self._shown:
            self._add("", code, ["proved above" if index in folding.open else "folded above"])
            return []
        if index in folding.open:
            node = self._proof.node(index)
            note = remarks(*standing(fact), text.choice_note(fact), node.label)
            self._add(self._tag(index), code, note)
            items: list[int | list[Condition]] = [*node.children, *folding.condition_lines(index)]
            if items:
                self._shown.add(index)
            return [
                (item, [indent + branch], indent + below)
                for item, (branch, below) in zip(items, _branches(len(items)), strict=True)
            ]
        self.has_folds = True
        self._shown.add(index)
        plus = Fold.of(fold_key(self._proof, index), "+")
        if run := folding.runs.get(index):
            self._add(plus, code, remarks(*standing(fact), fact.label))
            first_uses = {source.rule(step): step for step in reversed(run.nodes)}
            tags = [
                part for step in sorted(first_uses.values()) for part in (", ", self._tag(step))
            ]
            by = [" by ", *tags[1:]] if self._names_rules else []
            lead = [f"{indent}└┈ {count(len(run.nodes), 'step')}", *by, " from "]
            return [(run.end, lead, indent + "   ")]
        nodes = reachable([index], source.children)
        steps = sum(source.rule(each) is not None for each in nodes)
        size = f"{count(steps, 'step')} from {count(len(nodes) - steps, 'fact')}"
        self._add(plus, code, remarks(size, *standing(fact), fact.label))
        return []

    def _add_conditions(self, conditions: list[Condition], lead: list[Part], indent: str) -> None:
        parts = [part for each in conditions for part in (", ", *text.condition_parts(each))]
        first = conditions[0]
        self._add("", [*lead, *parts[1:]], text.condition_note(first))
        hidden = first.fact_count - len(first.facts)
        branches = [indent + branch for branch, _ in _branches(len(first.facts) + bool(hidden))]
        for branch, fact in zip(branches, first.facts, strict=False):
            self._add("", [branch, fact], about(fact))
        if hidden:
            self._add("", [branches[-1], f"and {hidden:,} more"], [])

    def add_rules(self, page: Page) -> None:
        """The text of each rule that has a tag."""
        rows: list[Row] = []
        for tag, index in self._tags.values():
            code = [
                self._tag(index),
                " " * max(1, _MARGIN - len(tag)),
                self._source.rule_text(index),
            ]
            rows.append((code, remarks(self._proof.node(index).rule)))
        page.table(rows)


def _branches(number: int) -> list[tuple[str, str]]:
    """For each of some siblings, its branch and what stands below that."""
    return [*[("├─ ", "│  ")] * (number - 1), ("└─ ", "   ")][:number]
