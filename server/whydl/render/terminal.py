"""A page for a terminal: in colour, and with locations that can be clicked."""

import os
import socket
from collections import defaultdict
from urllib.parse import quote

from whydl.render.page import Mark, Page

_BOLD, _DIM, _RED, _GREEN, _YELLOW, _CYAN = "1", "2", "31", "32", "33", "36"
_BY_KIND = {"input": _CYAN, "derived": "", "missing": _RED, "fold": _YELLOW}
_SIGNS = {"✓": _GREEN, "✗": _RED} | dict.fromkeys("│├└─┈⎧⎪⎩", _DIM)


def styled(page: Page) -> str:
    """The page's text is free of control characters, so these are the only escapes in it."""
    marks: defaultdict[int, list[Mark]] = defaultdict(list)
    for each in page.marks:
        marks[each.line].append(each)
    lines = []
    for number, line in enumerate(page.lines):
        comment = page.comments.get(number, len(line))
        prose = _BOLD if number in page.headings else _DIM
        pieces, at = [], 0
        for mark in [*marks[number], None]:
            stop = mark.start if mark else len(line)
            code, note = line[at : max(at, min(stop, comment))], line[max(at, comment) : stop]
            pieces += [_with_signs(code), _paint(note, prose)]
            if mark:
                at = mark.end
                pieces.append(_marked(line[stop:at], mark, prose if stop >= comment else ""))
        lines.append("".join(pieces) + "\n")
    return "".join(lines)


def _paint(text: str, style: str) -> str:
    return f"\x1b[{style}m{text}\x1b[0m" if text and style else text


def _with_signs(code: str) -> str:
    return "".join(_paint(character, _SIGNS.get(character, "")) for character in code)


def _marked(text: str, mark: Mark, prose: str) -> str:
    style = _BOLD if prose == _BOLD else _BY_KIND.get(mark.kind, _DIM)
    text = _paint(text, style)
    if mark.kind != "location" or mark.location is None:
        return text
    path = os.path.abspath(mark.location.file).replace(os.sep, "/").removeprefix("/")
    # OSC 8. The host lets a terminal refuse the link of a remote session.
    uri = f"file://{quote(socket.gethostname())}/{quote(os.fsencode(path), '/:')}"
    return f"\x1b]8;;{uri}#{mark.location.line}\x1b\\{text}\x1b]8;;\x1b\\"
