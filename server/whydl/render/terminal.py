"""A page for a terminal: in colour, and with locations that can be clicked."""

import os
import socket
from urllib.parse import quote

from whydl.render.layout import Cell
from whydl.render.page import Page
from whydl.render.tree import Link
from whydl.results import Location

_BOLD, _DIM, _RED, _GREEN, _YELLOW, _CYAN = "1", "2", "31", "32", "33", "36"
_BY_ROLE = {"input": _CYAN, "derived": "", "missing": _RED, "fold": _YELLOW, "link": _DIM}
_BY_STATUS = {"holds": _GREEN, "fails": _RED}


def styled(page: Page) -> str:
    """The page's text is free of control characters, so these are the only escapes in it."""
    pieces = []
    for node, _, lead, code, comment in page.laid_out():
        in_code = _BY_ROLE | {"branch": _DIM, "sign": _BY_STATUS.get(node.status or "", "")}
        pieces += [_painted(cell, in_code.get(cell[1], "")) for cell in lead + code]
        for cell in comment:
            style = _BOLD if node.kind == "heading" else _BY_ROLE.get(cell[1], _DIM)
            pieces.append(_painted(cell, style))
        pieces.append("\n")
    return "".join(pieces)


def _painted(cell: Cell, style: str) -> str:
    text, _, part = cell
    text = f"\x1b[{style}m{text}\x1b[0m" if text.strip() and style else text
    if not (isinstance(part, Link) and isinstance(part.target, Location)):
        return text
    path = os.path.abspath(part.target.file).replace(os.sep, "/").removeprefix("/")
    # OSC 8. The host lets a terminal refuse the link of a remote session.
    uri = f"file://{quote(socket.gethostname())}/{quote(os.fsencode(path), '/:')}"
    return f"\x1b]8;;{uri}#{part.target.line}\x1b\\{text}\x1b]8;;\x1b\\"
