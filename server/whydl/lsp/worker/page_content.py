"""The editor's view of a page: its text, its facts, links and folds, and its outline."""

import os

from whydl.lsp.worker.protocol import (
    Content,
    FactMark,
    FoldMark,
    LineRange,
    LinkMark,
    Section,
    Topic,
)
from whydl.render.layout import Line, words
from whydl.render.page import Page, marks_of
from whydl.results import Location

# What half of a laptop's screen shows.
_COLUMNS_IN_VIEW = 84
_LONGEST_NAME = 100


def content(page: Page) -> Content:
    lines = page.laid_out()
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
    return Content(text, tuple(facts), tuple(links), folds=tuple(folds), outline=_outline(lines))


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
