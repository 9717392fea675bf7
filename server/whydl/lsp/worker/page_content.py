"""The editor's view of a page: its text, its facts, links and folds, and its outline."""

import os
import re
from collections.abc import Iterator
from itertools import groupby, takewhile

from whydl.lsp.worker.protocol import (
    Content,
    FactMark,
    FoldMark,
    LineRange,
    LinkMark,
    Section,
    Topic,
)
from whydl.render.layout import Line, printable, words
from whydl.render.page import Page, marks_of
from whydl.render.tree import Label, Node, Repairing, Standing
from whydl.results import Fact, Location

# What a page shows beside its program on a laptop, with the side bar open.
_COLUMNS_IN_VIEW = 70
_LONGEST_NAME = 100


def content(page: Page, is_list: bool) -> Content:
    """A list keeps one line for each row."""
    lines = page.laid_out()
    if not is_list:
        tables = (list(run) for _, run in groupby(lines, lambda line: bool(line.code)))
        lines = [line for table in tables for line in _in_view(table)]
    facts: list[FactMark] = []
    links: list[LinkMark] = []
    folds = []
    name = None
    for line, start, end, kind, written, part in marks_of(lines):
        at = LineRange(line + 1, start + 1, end + 1)
        if kind == "fold":
            folds.append(FoldMark(at, written))
        elif kind in ("input", "derived", "missing"):
            facts.append(FactMark(at, written, kind))
            name = at._replace(end_column=at.column + len(written.partition("(")[0]))
        elif part and isinstance(part.target, Location):
            target = os.path.abspath(part.target.file), part.target.line
            is_first = not links or links[-1].at.line != at.line
            if end > _COLUMNS_IN_VIEW and is_first and name and name.line == at.line:
                # The link may be past the right edge, so the fact's name leads there too.
                links.append(LinkMark(name, target))
            links.append(LinkMark(at, target))
        elif part:
            links.append(LinkMark(at, Topic._make(part.target)))
    text = "".join(f"{words(line.cells)}\n" for line in lines)
    parts = ((at, part) for at, line in enumerate(lines) for part in line.node.parts)
    repairs = tuple((at, printable(part.edit)) for at, part in parts if isinstance(part, Repairing))
    marked = Content(text, tuple(facts), tuple(links), folds=tuple(folds))
    return marked._replace(outline=_outline(lines), repairs=repairs)


def _in_view(lines: list[Line]) -> Iterator[Line]:
    """Move the remarks of a table to the left or, where that is not enough, to the next line.

    A label may run past the edge, and so may a fact's place, which its name leads to as well.
    """

    def room(line: Line) -> int:
        """The last column in which its remarks can start."""
        wanted = takewhile(lambda cell: not isinstance(cell[2], Label), line.comment[1:])
        return _COLUMNS_IN_VIEW - len(words(list(wanted)).removesuffix(" · "))

    def end(line: Line) -> int:
        return len(words(line.lead + line.code)) + 2

    fitting = [line for line in lines if line.comment and end(line) <= room(line)]
    column = min([max(map(end, fitting), default=0), *map(room, fitting)])
    for line, after in zip(lines, [*lines[1:], None], strict=True):
        node, remarks = line.node, line.comment[1:]
        if not (line.code and remarks):
            yield line
        elif end(line) <= room(line) or (node.status != "fails" and _has_only_a_place(node)):
            gap = min(len(line.comment[0][0]), max(column - end(line), 0) + 2)
            yield line._replace(comment=[(" " * gap, "text", None), *remarks])
        else:
            yield line._replace(comment=[])
            branch = re.sub("[^│]", " ", words(line.lead).replace("├", "│"))
            branch += "│ " if after and after.depth > line.depth else "  "
            branch = branch.ljust(min(column, room(line)))
            yield Line(Node(()), line.depth, [(branch, "branch", None)], [], remarks)


def _has_only_a_place(node: Node) -> bool:
    is_fact = any(isinstance(part, Fact) for part in node.parts)
    return is_fact and not any(isinstance(each, Standing) for each in node.remarks)


def _outline(lines: list[Line]) -> tuple[Section, ...]:
    sections: list[Section] = []
    # The places in `sections` of those that the current line may still belong to.
    around: list[int] = []
    for number, (node, level, _, code, comment) in enumerate(lines):
        if not node.parts:
            continue
        depth = 0 if node.kind == "heading" else level + 1
        around = [at for at in around if sections[at].depth < depth]
        for at in around:
            sections[at] = sections[at]._replace(last=number)
        if node.kind == "heading" or node.children:
            around.append(len(sections))
            name = words(code or comment[1:]).strip()[:_LONGEST_NAME]
            sections.append(Section(name or "…", depth, number, number))
    return tuple(sections)
