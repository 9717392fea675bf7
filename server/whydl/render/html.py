"""A page as HTML for a notebook. It has no script, style sheet or link, so nothing is fetched.

Without a script a fold cannot be filled in later, so the first ones are opened ahead.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from html import escape

from whydl.base.budget import Budget, Stopped
from whydl.render.layout import Cell, Layout, printable, sign
from whydl.render.page import Page, shown_parts
from whydl.render.tree import Advice, Node

# The page ends once it has this many characters, and one text is cut at the second number.
MOST_CHARACTERS = 300_000
_LONGEST_TEXT = 2000
# Folds are opened until they hold this many lines, or have taken this long.
_FOLDED_LINES = 300
_SECONDS_FOR_FOLDS = 1.0
# Browsers flatten elements that nest a few hundred deep.
_DEEPEST = 60
# These colours can be read on a light and on a dark theme.
BLUE, RED, GREEN, GREY = "#2b83d3", "#e0504a", "#2e9950", "#888888"
_STYLES = {"input": f"color:{BLUE}", "missing": f"color:{RED}"}
_SIGNS = {"holds": f"color:{GREEN}", "fails": f"color:{RED}"}
_CODE = "font-family:monospace;white-space:pre-wrap;overflow-wrap:anywhere"
_FAINT = "opacity:0.7"
_BELOW = f"margin-left:0.5em;padding-left:1.1em;border-left:1px solid {GREY}"


def html(page: Page, budget: Budget) -> str:
    """`budget` is the one under which the page's folds search."""
    body = "".join(_Writer(page, budget).blocks(page.blocks, 0))
    # With these classes MathJax leaves a user's $...$ alone.
    return f'<div class="whydl tex2jax_ignore mathjax_ignore" style="line-height:1.5">{body}</div>'


def _walk(nodes: Iterable[Node]) -> list[Node]:
    return [each for node in nodes for each, _ in node.walk()]


class _Writer:
    def __init__(self, page: Page, budget: Budget) -> None:
        self._room = MOST_CHARACTERS
        self._opened: dict[Node, list[Node]] = {}
        nodes = _walk(page.blocks)
        folds, most = deque(node for node in nodes if node.fold), len(nodes) + _FOLDED_LINES
        with budget.within(_SECONDS_FOR_FOLDS), suppress(Stopped):
            while folds and len(nodes) < most:
                budget.check()
                fold = folds[0].fold
                assert fold
                self._opened[folds.popleft()] = inside = fold.open()
                nodes += (inside := _walk(inside))
                folds += (node for node in inside if node.fold)
        shown = shown_parts(page.notation, nodes, {}) if page.notation else {}
        self._layout = Layout(page.name, False, True, shown)
        # The rules that are in sight get the first numbers.
        for node in nodes:
            self._layout.cell(node.rule or "")

    def blocks(self, nodes: list[Node], depth: int) -> Iterator[str]:
        for node in nodes:
            if self._room < 0 or depth > _DEEPEST:
                yield f'<div style="{_FAINT}">… The rest is left out here.</div>'
                return
            yield from self._block(node, depth)

    def _block(self, node: Node, depth: int) -> Iterator[str]:
        below = self._opened.get(node, node.children)
        if node.kind in ("table", "heading"):
            yield f"<div><b>{self._line(node)}</b></div>" if node.kind == "heading" else ""
            yield from self.blocks(below, depth)
            return
        is_open = node not in self._opened
        # A fact's fold opens as the same fact with its rule, and what stands below it.
        if not is_open and len(below) == 1 and below[0].children and below[0].parts == node.parts:
            below[0].remarks = below[0].remarks or node.remarks
            node, below = below[0], below[0].children
        if not below:
            margin = (
                "height:0.6em" if not node.parts else "padding-left:1em" * (node.kind == "code")
            )
            yield f'<div style="{margin}">{self._line(node)}{" …" * bool(node.fold)}</div>'
            return
        yield f'<details{" open" * is_open}><summary style="display:list-item;cursor:pointer">'
        yield f'{self._line(node)}</summary><div style="{_BELOW}">'
        yield from self.blocks(below, depth + 1)
        yield "</div></details>"

    def _line(self, node: Node) -> str:
        cell = self._layout.cell
        parts = (part for part in node.parts if not isinstance(part, Advice))
        line = _span(sign(node), _SIGNS.get(node.status or "", ""))
        line += "".join(_painted(cell(part, node)) for part in parts)
        line = f'<span style="{_CODE}">{line}</span>' if node.kind == "code" else line
        if node.rule:
            where = f"{node.rule.text} ({node.rule.location})"[:_LONGEST_TEXT]
            line += f'&ensp;<i title="{escape(printable(where))}">{cell(node.rule)[0]}</i>'
        if remarks := " · ".join(cell(part, node)[0] for part in node.remarks):
            line += "&ensp;" + _span(remarks, _FAINT)
        self._room -= len(line) + len(_BELOW) * 3
        return line


def _painted(cell: Cell) -> str:
    return _span(cell[0], _STYLES.get(cell[1], ""))


def _span(text: str, style: str) -> str:
    text = escape(text[:_LONGEST_TEXT]) + "…" * (len(text) > _LONGEST_TEXT)
    return f'<span style="{style}">{text}</span>' if text and style else text
