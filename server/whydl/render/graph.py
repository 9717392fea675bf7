"""A proof as a graph, for the editor's picture and for Graphviz."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from whydl.render.brief.folding import Folding
from whydl.render.page import count, is_written, printable, standing
from whydl.results import Fact, Location, Proof, Support

MOST_NODES = 2000
# A box is as tall as two or three lines of a page, so a graph starts with fewer of them.
_BOXES = 26


class GraphNode(NamedTuple):
    """`location` is a derived fact's rule or an input fact's line.

    `cut_off` marks a fact whose subproof is left out, because the proof is too large. `number` is
    the fact's index in the proof, which a condition does not have.
    """

    text: str
    kind: Literal["derived", "input", "condition"]
    label: str | None
    location: Location | None
    children: list[int]
    cut_off: bool = False
    number: int | None = None


def proof_graph(
    proof: Proof, most_nodes: int = MOST_NODES, folding: Folding | None = None
) -> list[GraphNode]:
    """The nodes nearest the root, which is node 0, and all that a `folding` shows.

    Conditions are nodes too.
    """
    nodes: list[GraphNode] = []
    places: dict[int, int] = {}
    queue: deque[int] = deque()

    def add(node: GraphNode) -> int:
        nodes.append(
            node if node.location and is_written(node.location) else node._replace(location=None)
        )
        return len(nodes) - 1

    def place(index: int) -> int:
        if index not in places:
            fact, rule, _, _, label = proof.node(index)
            label = " · ".join([*map(str, standing(fact)), *filter(None, [label])]) or None
            kind: Literal["derived", "input"] = "derived" if rule else "input"
            location = rule or fact.location
            places[index] = add(GraphNode(str(fact), kind, label, location, [], number=index))
            queue.append(index)
        return places[index]

    def expand(index: int) -> None:
        node, own = proof.node(index), nodes[places[index]]
        if len(nodes) >= most_nodes and not (folding and index in folding.open):
            nodes[places[index]] = own._replace(cut_off=bool(node.children or node.conditions))
            return
        own.children.extend(map(place, node.children))
        for condition in node.conditions:
            over = f"over {count(condition.fact_count, 'fact')}"
            label = over if condition.kind == "aggregate" else None
            own.children.append(add(GraphNode(condition.text, "condition", label, node.rule, [])))

    for start in proof.root, *(run.end for run in (folding.runs.values() if folding else ())):
        place(start)
        while queue:
            expand(queue.popleft())
    return nodes


class FoldedNode(NamedTuple):
    """How a node starts. A `run` has its number of steps, and the node that they start from."""

    node: GraphNode
    is_open: bool = False
    is_hidden: bool = False
    run: tuple[int, int] | None = None


def folded_graph(proof: Proof, is_hidden: Callable[[str], bool]) -> list[FoldedNode]:
    """The graph, folded as the brief form is. Runs inside folds are there too, for when those open.

    Each step of a run has the rest of that run, so a run can be opened bit by bit.
    """
    folding = Folding(proof, is_hidden, room=_BOXES)
    nodes = proof_graph(proof, folding=folding)
    places = {node.number: at for at, node in enumerate(nodes) if node.number is not None}
    derived = sorted(index for index in places if proof.source.rule(index) is not None)
    shown = folding.open.union(folding.folds())
    runs: dict[int, tuple[int, int]] = {}
    for index in derived:
        is_new = index not in shown and index not in runs and not folding.is_short
        run = folding.run_from(index) if is_new else folding.runs.get(index)
        if run and run.end in places:
            for left, step in enumerate(reversed(run.nodes[:-1]), 2):
                if step == index or step not in shown:
                    runs[step] = left, places[run.end]
    hidden = {i for i in derived if i != proof.root and is_hidden(proof.source.relation(i))}
    return [
        FoldedNode(node)
        if node.number is None
        else FoldedNode(
            node, node.number in folding.open, node.number in hidden, runs.get(node.number)
        )
        for node in nodes
    ]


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
        for index, node in enumerate(proof_graph(support.proof)):
            is_shared = node.kind == "input" and node.text in shared
            style = _SHARED_STYLE if is_shared else _STYLES[node.kind]
            place = str(node.location) if node.location and node.kind != "condition" else None
            label = _quoted(node.text, node.label, place, "…" if node.cut_off else None)
            lines.append(f"    n{number}_{index} [label={label}, {style}];")
            lines += (f"    n{number}_{index} -> n{number}_{child};" for child in node.children)
        lines.append("  }")
    return "\n".join([*lines, "}", ""])
