"""A proof as a graph, for the editor's picture and for Graphviz."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from whydl.render.page import count, is_written, printable, standing
from whydl.results import Fact, Location, Proof, Support

MOST_NODES = 2000


class GraphNode(NamedTuple):
    """`location` is a derived fact's rule or an input fact's line.

    `cut_off` marks a fact whose subproof is left out, because the proof is too large.
    """

    text: str
    kind: Literal["derived", "input", "condition"]
    label: str | None
    location: Location | None
    children: list[int]
    cut_off: bool = False


def proof_graph(proof: Proof, most_nodes: int = MOST_NODES) -> list[GraphNode]:
    """The nodes nearest the root, which is node 0. Conditions are nodes too."""
    nodes: list[GraphNode] = []
    places: dict[int, int] = {}
    queue: list[int] = []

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
            places[index] = add(GraphNode(str(fact), kind, label, rule or fact.location, []))
            queue.append(index)
        return places[index]

    place(proof.root)
    for index in queue:
        node, own = proof.node(index), nodes[places[index]]
        if len(nodes) >= most_nodes:
            nodes[places[index]] = own._replace(cut_off=bool(node.children or node.conditions))
            continue
        own.children.extend(map(place, node.children))
        for condition in node.conditions:
            over = f"over {count(condition.fact_count, 'fact')}"
            label = over if condition.kind == "aggregate" else None
            own.children.append(add(GraphNode(condition.text, "condition", label, node.rule, [])))
    return nodes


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
