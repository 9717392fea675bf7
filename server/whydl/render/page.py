"""A page, which is built from the top down, and the wording that all pages share."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from whydl.problems import Span
from whydl.render.layout import Layout, Line, Role, words
from whydl.render.layout import printable as printable
from whydl.render.tree import Advice, Fold, Formula, Label, Link, Missing, Node, Part, Standing
from whydl.results import Fact, Location

if TYPE_CHECKING:
    from whydl.show.notation import Notation

# The most facts of one list that a page shows, and that one opened fold adds.
MOST_FACTS = 500


class Mark(NamedTuple):
    """A link, a fact in its plain text, or a fold with its key. Lines and columns count from 0."""

    line: int
    start: int
    end: int
    kind: Role
    text: str
    link: Link | None = None


class Page:
    """A list of blocks: sections, and what comes before the first of them.

    `name` words a location, `flags` allows advice about the command line's options, and `opened`
    has the keys of the folds to open, in the order in which the user opened them. With a
    `notation`, values are shown as the user writes them, and made to fit any `width`.
    """

    # Whether the page ends by saying how to open its folds.
    explains_folds = True

    def __init__(
        self,
        name: Callable[[Location], str] = str,
        flags: bool = False,
        opened: Sequence[str] = (),
        notation: "Notation | None" = None,
        width: int | None = None,
    ) -> None:
        self.notation = notation
        self._width = width
        self.name = name
        self.flags = flags
        self.blocks: list[Node] = []
        self._opened = opened
        self._section = self.blocks

    def heading(self, *parts: Part) -> None:
        self.blocks.append(Node(parts, kind="heading"))
        self._section = self.blocks[-1].children

    def comment(self, *parts: Part, remarks: Iterable[Part | None] = ()) -> None:
        self._section.append(Node(parts, remarks, kind="prose"))

    def add(self, *parts: Part) -> None:
        """A line of code, or with no parts an empty line."""
        self._section.append(Node(parts))

    def table(self, rows: Iterable[Node], indent: str = "") -> Node:
        """Add rows or trees whose remarks share a column, and open the folds asked for in them."""
        table = Node([indent], children=rows, kind="table")
        for key in self._opened:
            table.open(key)
        self._section.append(table)
        return table

    @property
    def has_folds(self) -> bool:
        return any(node.fold for block in self.blocks for node, _ in block.walk())

    def laid_out(self, is_tagged: bool = True) -> list[Line]:
        nodes = [node for block in self.blocks if self.notation for node, _ in block.walk()]
        rules = {
            child: each.rule.location for each in nodes if each.rule for child in each.children
        }
        shown = shown_parts(self.notation, nodes, rules, self._width) if self.notation else {}
        layout = Layout(self.name, self.flags, is_tagged, shown)
        return [line for block in self.blocks for line in layout.lines(block)]

    @property
    def lines(self) -> list[str]:
        return [words(line.cells) for line in self.laid_out()]

    @property
    def text(self) -> str:
        return "".join(f"{line}\n" for line in self.lines)

    @property
    def marks(self) -> list[Mark]:
        return marks_of(self.laid_out())


def shown_parts(
    notation: "Notation",
    nodes: Iterable[Node],
    rules: Mapping[Node, Location],
    width: int | None = None,
) -> dict[tuple[Node, str], str]:
    """The words for each part of a page that has values. `rules` has the rule above a premise."""
    parts = [
        (node, part)
        for node in nodes
        for part in (*node.parts, *node.remarks)
        if isinstance(part, Fact | Missing | Formula)
    ]
    items = [
        (getattr(part, "source", part), None if node.status == "near" else rules.get(node))
        for node, part in parts
    ]
    return dict(zip(parts, notation.show(items, width), strict=True))


def marks_of(lines: Iterable[Line]) -> list[Mark]:
    marks = []
    for number, line in enumerate(lines):
        end = 0
        for text, role, part in line.cells:
            place = number, end, (end := end + len(text))
            if role == "fold" and line.node.fold:
                marks.append(Mark(*place, role, line.node.fold.key))
            elif isinstance(part, Link):
                marks.append(Mark(*place, role, text, part))
            elif role not in ("text", "branch", "sign"):
                marks.append(Mark(*place, role, str(part)))
    return marks


def first_rows(
    rows: Iterable[Node], total: int, most: int | None, key: str, advice: str = ""
) -> list[Node]:
    """The first `most` of `total` rows, and a fold for the rest, which are not made till it opens.

    `advice` says how to see the rest on the command line.
    """
    rest = iter(rows)
    first = list(islice(rest, most))
    if left := total - len(first):
        fold = Fold(f"{key} {left}", lambda: first_rows(rest, left, MOST_FACTS, key, advice))
        status = first[-1].status if first else None
        parts = [f"{left:,} more", Advice(advice and f"; {advice}")]
        first.append(Node(parts, status=status, fold=fold, kind="prose"))
    return first


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def slowest_rules(seconds: Mapping[Span, float], most: int) -> str:
    """A clause that names the rules that have taken longest, or nothing if none took long."""
    ranked = sorted(seconds.items(), key=lambda each: -each[1])[:most]
    named = [f"{os.path.basename(at.file)}:{at.line} ({s:.1f} s)" for at, s in ranked if s >= 0.05]
    return f"slowest rule{'s' * (len(named) > 1)}: {', '.join(named)}" if named else ""


def standing(fact: Fact) -> list[Part]:
    if not (fact.is_given or fact.is_assumed or fact.is_subsumed):
        return []
    given = fact.unexplained or "given"
    ways = {given: fact.is_given, "assumed": fact.is_assumed, "later subsumed": fact.is_subsumed}
    return [Standing(word) for word, applies in ways.items() if applies]


def about(fact: Fact) -> list[Part | None]:
    """The remarks beside a fact: how it stands, where it is written, and its label."""
    return [*standing(fact), fact.location, *fact.also_at, Label(fact.label or "")]


def fact_row(fact: Fact) -> Node:
    """A fact as a line of a file of facts."""
    return Node([fact, "."], about(fact))
