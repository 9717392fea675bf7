"""A page's tree as lines of text: branches, signs, a margin, and remarks in a column."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Literal, NamedTuple

from whydl.base.branches import branches
from whydl.render.tree import Advice, Cited, Link, Missing, Node, Part, is_written
from whydl.results import Fact, Location

_UNPRINTABLE = "[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]"
_LEAST_COMMENT_COLUMN = 23
_MOST_COMMENT_COLUMN = 72
_MARGIN = 4
# For each status, the stroke of its branch and its sign.
_LOOKS: dict[str | None, tuple[str, str]] = {
    None: ("─", ""),
    "holds": ("─", "✓ "),
    "fails": ("─", "✗ "),
    "open": ("─", "? "),
    "blocker": ("─", ""),
    "near": ("", "≈ "),
    "barrier": ("", "! "),
    "counted": ("", "· "),
    "run": ("┈", ""),
}

Role = Literal["text", "branch", "sign", "input", "derived", "missing", "link", "fold"]
# A stretch of a line: its words, what they are, and the part that they spell if there is one.
Cell = tuple[str, Role, Part | None]
_SLASHES: Cell = "// ", "text", None
_SEPARATOR: Cell = " · ", "text", None


def printable(text: str) -> str:
    """The text on one line, with nothing in it that a terminal would act on."""
    return text if text.isprintable() else re.sub(_UNPRINTABLE, "\ufffd", text)


class Line(NamedTuple):
    """A node's line. `lead` is its margin and branches, and `comment` all from `//` on."""

    node: Node
    depth: int
    lead: list[Cell]
    code: list[Cell]
    comment: list[Cell]

    @property
    def cells(self) -> list[Cell]:
        return self.lead + self.code + self.comment


def sign(node: Node) -> str:
    return _LOOKS[node.status][1]


def words(cells: list[Cell]) -> str:
    return "".join([cell[0] for cell in cells])


class Layout:
    """Lays out the blocks of one page. `name` words a location, and `flags` allows advice.

    Unless it `is_tagged`, it cites a rule by its place, for a view that does not list the rules.
    `shown` has the words for those parts of a node that are not shown as they are.
    """

    def __init__(
        self,
        name: Callable[[Location], str],
        flags: bool,
        is_tagged: bool,
        shown: Mapping[tuple[Node, str], str],
    ) -> None:
        self._shown = shown
        self._flags = flags
        self._is_tagged = is_tagged
        self._name = name
        self._tags: dict[Cited, str] = {}

    def cell(self, part: Part, node: Node | None = None) -> Cell:
        """Every fact, value and place on a page gets its words here."""
        if isinstance(part, str):
            text = printable(self._shown.get((node, part), part) if node else part)
            if isinstance(part, Fact) and not part.is_subsumed:
                return text, "input" if part.is_input else "derived", part
            return text, "missing" if isinstance(part, Missing | Fact) else "text", part
        if isinstance(part, Location):
            return printable(self._name(part)), "link", Link("", part)
        if isinstance(part, Link):
            return printable(part.words), "link", part
        if not self._is_tagged:
            return self.cell(part.location if is_written(part.location) else "the query")
        tag = self._tags.setdefault(part, f"r{len(self._tags) + 1}")
        return self.cell(Link(tag, part.location) if is_written(part.location) else tag)

    def lines(self, block: Node) -> Iterator[Line]:
        if block.kind == "table":
            yield from self._table(block)
        elif block.kind == "code":
            yield from self._table(Node((), children=[block], kind="table"))
        else:
            yield self._prose(block)
            for child in block.children:
                yield from self.lines(child)

    def _prose(self, node: Node) -> Line:
        parts = (part for part in node.parts if self._flags or not isinstance(part, Advice))
        cells = [*(self.cell(part, node) for part in parts), *self._remarks(node)]
        if node.fold:
            cells[0] = f"+ {cells[0][0]}", "fold", None
        indent = self.cell("//   " if node.status == "counted" else "// ")
        return Line(node, 0, [], [], [indent, *cells])

    def _remarks(self, node: Node) -> list[Cell]:
        """Each remark, after a separator."""
        return [cell for part in node.remarks for cell in (_SEPARATOR, self.cell(part, node))]

    def _table(self, table: Node) -> list[Line]:
        nodes = [pair for pair in table.walk() if pair[0].kind != "table"]
        has_margin = any(node.rule or node.fold for node, _ in nodes if node.kind == "code")
        is_tree = any(depth for _, depth in nodes)
        drawn = (
            branches([(d, _LOOKS[n.status][0]) for n, d in nodes]) if is_tree else [""] * len(nodes)
        )
        lines, indent = [], [self.cell(part) for part in table.parts if part]
        for (node, depth), branch in zip(nodes, drawn, strict=True):
            if node.kind != "code":
                lines.append(self._prose(node))
                continue
            lead = self._margin(node) if has_margin else indent.copy()
            lead.append((branch, "branch", None))
            code = [self.cell(part, node) for part in node.parts]
            if node.status:
                # The sign comes after any indent that the node has of its own.
                code.insert(code[0][0].isspace(), (sign(node), "sign", None))
            comment = [_SLASHES, *self._remarks(node)[1:]] if node.remarks else []
            lines.append(Line(node, depth, lead, code, comment))
        self._align([line for line in lines if line.code and line.comment])
        return lines

    def _margin(self, node: Node) -> list[Cell]:
        tag: Cell = ("+", "fold", None) if node.fold else self.cell(node.rule or "")
        return [tag, self.cell(" " * max(1, _MARGIN - len(tag[0])))]

    def _align(self, lines: list[Line]) -> None:
        ends = [len(words(line.lead + line.code)) + 2 for line in lines]
        column = max([_LEAST_COMMENT_COLUMN, *(e for e in ends if e - 2 < _MOST_COMMENT_COLUMN)])
        for line, end in zip(lines, ends, strict=True):
            line.comment.insert(0, (" " * (2 + max(0, column - end)), "text", None))
