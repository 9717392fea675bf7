"""What the preprocessor's conditionals leave out of a program, and which macros they test."""

import re
from collections.abc import Iterator

from whydl.problems import Span
from whydl.syntax.source import File, Source

_DIRECTIVE = re.compile(r"#[ \t]*(if\w*|el\w+|endif)\b((?:\\\n|.)*+)")
_LINE = re.compile(rf"^[ \t]*{_DIRECTIVE.pattern}", re.MULTILINE)
_TESTED = re.compile(r"/[/*].*|\b(?!defined\b)([A-Za-z_]\w*)(?:\s*[=>]=\s*(\d+))?")


def skipped_spans(source: Source, name: str) -> Iterator[Span]:
    """The lines of a file that conditionals leave out each time that it is included."""
    file = source.files[name]
    if not source.dialect.has_preprocessor or not _LINE.search(file.text):
        return
    ends = [*source.offsets[1:], len(source.text)]
    used = sorted(
        (piece.start, piece.start + end - start if piece.end is None else piece.end)
        for piece, start, end in zip(source.pieces, source.offsets, ends, strict=True)
        if piece.file is file
    )
    # Skipped text is a gap in what was used. The gap starts and ends with a directive.
    done = 0
    for start, end in [*used, (len(file.text), 0)]:
        if start > done and (opening := _DIRECTIVE.match(file.text, done)):
            yield from _branches(file, opening.end(), file.text.rfind("\n", 0, start))
        done = max(done, end)


def _branches(file: File, start: int, end: int) -> Iterator[Span]:
    """Skipped lines between two line breaks, cut at the conditional's own `#elif` and `#else`."""
    cuts, depth = [start], 0
    for directive in _LINE.finditer(file.text, start, end):
        depth += directive[1].startswith("if") - (directive[1] == "endif")
        if depth == 0 and directive[1].startswith("el"):
            cuts += directive.start() - 1, directive.end()
    for low, high in zip(cuts[::2], [*cuts[1::2], end], strict=True):
        if file.text[low:high].strip():
            yield file.span(low + 1, high)


def macros_tested(text: str, offset: int) -> dict[str, str]:
    """The macros that decide whether the text at an offset is read, each with a likely value."""
    branches = _branches_around(text, offset)
    return _macros_in("\n".join(own or earlier for earlier, own in branches))


def macros_tested_first(text: str, offset: int) -> list[str]:
    """The macros of the earlier branches, any of which may win over the one at an offset."""
    return list(_macros_in("\n".join(earlier for earlier, _ in _branches_around(text, offset))))


def _branches_around(text: str, offset: int) -> list[tuple[str, str]]:
    """For each open conditional: the conditions of its earlier branches, and this one's, if any."""
    stack: list[tuple[str, str]] = []
    for directive in _LINE.finditer(text, 0, offset):
        keyword, condition = directive.groups()
        earlier = "\n".join(stack.pop()) if stack and not keyword.startswith("if") else ""
        if keyword != "endif":
            stack.append((earlier, "" if keyword == "else" else condition))
    return stack


def _macros_in(conditions: str) -> dict[str, str]:
    return {name: value or "1" for name, value in _TESTED.findall(conditions) if name}
