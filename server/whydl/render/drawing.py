"""A page's tree as a picture in SVG, with the root on top."""

import re
from html import escape
from typing import TYPE_CHECKING, NamedTuple
from unicodedata import east_asian_width

from whydl.render.layout import Layout, sign
from whydl.render.page import shown_parts
from whydl.render.tree import Advice, Node
from whydl.results import Fact

if TYPE_CHECKING:
    from whydl.show.notation import Notation

_LONGEST = 48
_MOST_CHILDREN = 12
# In pixels: a character of the 12-pixel font, a box, a level of the tree, and between two boxes.
_CHARACTER, _BOX, _LEVEL, _GAP = 7.3, 40, 68, 10
# A notebook shows the picture as an image, which cannot follow its theme. So each box is filled.
_FILLS = {"input": "#d6e9fb", "derived": "#f3f3f3", "fails": "#fbdcd9", "other": "#fdf3d3"}


class Drawing(str):
    """The text of an SVG image, which a notebook shows as a picture."""

    def _repr_svg_(self) -> str:
        return str(self)


class _Box(NamedTuple):
    """`reach` has the left and right edge of each level from here down, from the box's middle."""

    node: Node
    lines: tuple[str, str]
    width: float
    reach: list[tuple[float, float]]
    # Each with its distance from the middle.
    children: "list[tuple[float, _Box]]"


def drawn(tree: Node, notation: "Notation | None") -> Drawing:
    nodes = [node for node, _ in tree.walk()]
    cell = Layout(str, False, False, shown_parts(notation, nodes, {}) if notation else {}).cell
    shapes: list[str] = []

    def measure(node: Node) -> _Box:
        parts = (cell(part, node)[0] for part in node.parts if not isinstance(part, Advice))
        places = (part.location for part in node.parts if isinstance(part, Fact))
        about = dict.fromkeys(filter(None, [*node.remarks, node.rule, *places]))
        remarks = (cell(part, node)[0] for part in about)
        lines = "+ " * bool(node.fold) + sign(node) + "".join(parts), " · ".join(remarks)
        first, second = (_columns(_cut(line)) for line in lines)
        width = 2 * _GAP + _CHARACTER * max(first, second * 10 / 12)
        below = node.children[:_MOST_CHILDREN]
        if hidden := len(node.children) - len(below):
            below.append(Node([f"{hidden:,} more"]))
        # Each child stands as far left as the levels of those before it allow.
        children: list[tuple[float, _Box]] = []
        reach: list[tuple[float, float]] = []
        for child in map(measure, below):
            pairs = [*zip(reach, child.reach, strict=False)]
            at = max((taken[1] - own[0] + _GAP for taken, own in pairs), default=0)
            moved = [(left + at, right + at) for left, right in child.reach]
            shared = [(taken[0], own[1] + at) for taken, own in pairs]
            reach = shared + reach[len(pairs) :] + moved[len(pairs) :]
            children.append((at, child))
        middle = children[-1][0] / 2 if children else 0
        reach = [(-width / 2, width / 2), *((a - middle, b - middle) for a, b in reach)]
        return _Box(node, lines, width, reach, [(at - middle, child) for at, child in children])

    def place(box: _Box, middle: float, top: int) -> None:
        fact = next((part for part in box.node.parts if isinstance(part, Fact)), None)
        kind = "other" if fact is None else "input" if fact.is_input else "derived"
        first, second = (_xml(_cut(line)) for line in box.lines)
        shapes.append(
            f'<g transform="translate({middle:.0f} {top})">'
            f"<title>{_xml(box.lines[0][:500])}</title>"
            f'<rect x="{-box.width / 2:.0f}" width="{box.width:.0f}" height="{_BOX}" rx="5" '
            f'fill="{_FILLS.get(box.node.status or "", _FILLS[kind])}" stroke="#888"/>'
            f'<text y="{17 if second else 24}" fill="#111">{first}</text>'
            f'<text y="32" font-size="10" fill="#555">{second}</text></g>'
        )
        for offset, child in box.children:
            at = middle + offset
            line = f"M{middle:.0f} {top + _BOX}v{(_LEVEL - _BOX) // 2}H{at:.0f}V{top + _LEVEL}"
            shapes.append(f'<path d="{line}" fill="none" stroke="#888"/>')
            place(child, at, top + _LEVEL)

    root = measure(tree)
    lefts, rights = zip(*root.reach, strict=True)
    place(root, 1 - min(lefts), 1)
    width, height = round(max(rights) - min(lefts)) + 2, _LEVEL * (len(lefts) - 1) + _BOX + 2
    return Drawing(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="monospace" font-size="12" '
        f'text-anchor="middle">{"".join(shapes)}</svg>'
    )


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 17]}…{text[-16:]}"


def _columns(text: str) -> int:
    return sum(2 if east_asian_width(character) in "WF" else 1 for character in text)


def _xml(text: str) -> str:
    """XML allows no surrogate, and neither of the last two code points of the first plane."""
    return escape(re.sub("[\ud800-\udfff\ufffe\uffff]", "\ufffd", text))
