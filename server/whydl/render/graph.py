"""A proof as a graph, for the editor's picture and for Graphviz."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from whydl.render.brief.folded_trees import Reasons
from whydl.render.brief.folding import Folding
from whydl.render.layout import sign
from whydl.render.page import count, printable
from whydl.render.steps import condition_node, step_node
from whydl.render.tree import Cited, Label, Node, Size, Standing
from whydl.results import Fact, Location, Proof, Support

MOST_NODES = 2000
# A box is as tall as two or three lines of a page, so a graph starts with fewer of them.
_BOXES = 26
# Each box below an assumed fact costs a join, and a support may have many such facts.
_BOXES_BELOW_AN_ASSUMED_FACT = 12


class Box(NamedTuple):
    """A node of a page as a box of a graph. `children` are places in the graph's list of boxes.

    `cut_off` marks a fact whose subproof is left out, because the proof is too large. A `run` has
    its number of steps, and the place of the fact that they start from.
    """

    node: Node
    kind: Literal["derived", "input", "condition"]
    children: list[int]
    cut_off: bool = False
    is_open: bool = False
    is_hidden: bool = False
    run: tuple[int, int] | None = None

    def text(self, shown: Mapping[tuple[Node, str], str] = {}) -> str:
        parts = (each.location if isinstance(each, Cited) else each for each in self.node.parts)
        return sign(self.node) + "".join(shown.get((self.node, p), p) for p in map(str, parts))

    @property
    def label(self) -> str | None:
        kinds = str if self.node.status else (Standing, Label, Size)
        return " · ".join(each for each in self.node.remarks if isinstance(each, kinds)) or None

    @property
    def location(self) -> Location | None:
        """A derived fact's rule, or an input fact's line."""
        places = (self.node.rule and self.node.rule.location, *self.node.remarks)
        return next((each for each in places if isinstance(each, Location)), None)


def _boxes(
    proof: Proof, folding: Folding | None = None, most: int = MOST_NODES
) -> tuple[list[Box], dict[int, int]]:
    """The boxes nearest the root and all that a `folding` shows, and the place of each fact."""
    boxes: list[Box] = []
    places: dict[int, int] = {}
    queue: deque[int] = deque()

    def place(index: int) -> int:
        if index not in places:
            step, places[index] = proof.node(index), len(boxes)
            boxes.append(Box(step_node(step), "derived" if step.rule else "input", []))
            queue.append(index)
        return places[index]

    def expand(index: int) -> None:
        step, own = proof.node(index), boxes[places[index]]
        if len(boxes) >= most and not (folding and index in folding.open):
            boxes[places[index]] = own._replace(cut_off=bool(step.children or step.conditions))
            return
        own.children.extend(map(place, step.children))
        for condition in step.conditions:
            own.children.append(len(boxes))
            boxes.append(Box(condition_node(condition), "condition", []))

    for start in proof.root, *(run.end for run in (folding.runs.values() if folding else ())):
        place(start)
        while queue:
            expand(queue.popleft())
    return boxes, places


def add_tree(boxes: list[Box], node: Node) -> int:
    """Add a page's tree that is no part of the proof, such as an attempt, and give its place."""
    place = len(boxes)
    # A fold that stands for a group of lines holds them. Any other would need a further search.
    is_group = node.fold and not node.status and type(node.parts[-1]) is str
    below = node.fold.open() if node.fold and is_group else node.children
    box = Box(node, "condition", [], bool(node.fold and not below), not is_group)
    boxes.append(box)
    box.children.extend(add_tree(boxes, child) for child in below)
    return place


def folded_graph(proof: Proof, reasons: Reasons) -> list[Box]:
    """The graph, folded as the brief form is. Runs inside folds are there too, for when those open.

    Each step of a run has the rest of that run, so a run can be opened bit by bit.
    """
    folding = reasons.folding(proof, _BOXES)
    boxes, places = _boxes(proof, folding)
    shown = folding.open.union(folding.folds())
    runs: dict[int, tuple[int, int]] = {}
    for index in sorted(index for index in places if proof.source.rule(index) is not None):
        is_new = index not in shown and index not in runs and not folding.is_short
        run = folding.run_from(index) if is_new else folding.runs.get(index)
        if run and run.end in places:
            for left, step in enumerate(reversed(run.nodes[:-1]), 2):
                if step == index or step not in shown:
                    runs[step] = left, places[run.end]
        boxes[places[index]] = boxes[places[index]]._replace(
            is_open=index in folding.open,
            is_hidden=index != proof.root and reasons.is_hidden(proof.source.relation(index)),
            run=runs.get(index),
        )
        node, own = proof.node(index), boxes[places[index]].children
        for condition, at in zip(node.conditions, own[len(node.children) :], strict=False):
            is_explained = folding.negations.get(condition.text) == index
            tree = reasons.negation(condition, "") if is_explained else boxes[at].node
            below = [add_tree(boxes, child) for child in tree.children]
            boxes[at] = Box(tree, "condition", below, is_open=index in folding.open)
    for index, at in places.items():
        if proof.source.fact(index).is_assumed:
            # The root of its own proof takes the leaf's place, and the others go to the end.
            top, _ = _boxes(proof.source.beneath(index), most=_BOXES_BELOW_AN_ASSUMED_FACT)
            shifted = [b._replace(children=[len(boxes) - 1 + c for c in b.children]) for b in top]
            boxes[at] = shifted[0]
            boxes += shifted[1:]
    return boxes


def shared_facts(supports: Sequence[Support]) -> set[Fact]:
    """The input facts that are in all of these supports, if there are several."""
    if len(supports) < 2:
        return set()
    return set(supports[0].facts).intersection(*(support.facts for support in supports[1:]))


def _quoted(*lines: str | None) -> str:
    # Graphviz reads backslash escapes and HTML entities inside a quoted label.
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    shown = (line if len(line) <= 1000 else line[:1000] + "…" for line in lines if line)
    return '"' + "\\n".join(printable(line).translate(escapes) for line in shown) + '"'


_STYLES = {
    "derived": 'style="rounded"',
    "input": 'style="filled", fillcolor="#e8f1fb"',
    "condition": 'style="dashed"',
}
_SHARED_STYLE = 'style="filled,bold", fillcolor="#fde9b8"'


def dot(fact: str, summary: str, supports: Sequence[Support]) -> str:
    """One digraph, with a cluster for each support's proof."""
    shared = shared_facts(supports)
    legend = "Facts with a bold border are in every support shown." if shared else None
    lines = [
        "digraph proofs {",
        f'  graph [label={_quoted(f"Why {fact}?", summary, legend)}, labelloc="t"];',
        '  node [shape="box", fontname="monospace"];',
    ]
    for number, support in enumerate(supports, 1):
        lines.append(f"  subgraph cluster_{number} {{")
        lines.append(f'    label="Support {number}: {count(len(support), "fact")}";')
        for index, node in enumerate(_boxes(support.proof)[0]):
            is_shared = node.kind == "input" and node.text() in shared
            style = _SHARED_STYLE if is_shared else _STYLES[node.kind]
            place = str(node.location) if node.location else None
            label = _quoted(node.text(), node.label, place, "…" if node.cut_off else None)
            lines.append(f"    n{number}_{index} [label={label}, {style}];")
            lines += (f"    n{number}_{index} -> n{number}_{child};" for child in node.children)
        lines.append("  }")
    return "\n".join([*lines, "}", ""])
