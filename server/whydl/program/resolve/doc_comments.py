"""Doc comments, and the `@label` line that says a fact or rule in the user's own words."""

import re
from collections.abc import Mapping
from functools import lru_cache

from whydl.problems.language import BAD_LABEL
from whydl.program.ir.core import Label, Variable
from whydl.program.resolve.unknown_names import near_name
from whydl.syntax.tree import Fault, Token

_LABEL = r"(?m)^(?:///|%%|/\*\*|[ \t]*\*?)[ \t]*@label\b[ \t]*(.*?)[ \t]*(?:\*/)?$"


# Each edit reads every declaration again. ddisasm has 367 with a doc comment.
@lru_cache(maxsize=4096)
def doc_text(comments: tuple[Token, ...]) -> str:
    """The comments without their markers and their label."""
    lines = []
    for comment in comments:
        for line in comment.text.removesuffix("*/").split("\n"):
            text = re.sub(r"^(?:///|%%|/\*\*|\s*\*)? ?", "", line).rstrip()
            if not text.lstrip().startswith("@label"):
                lines.append(text)
    return "\n".join(lines).strip()


def parse_label(
    comments: tuple[Token, ...],
    places: Mapping[str, int | Variable],
    what: str,
    faults: list[Fault],
) -> Label | None:
    """`places` are the placeholders there may be. A wrong one is reported and stays as text."""
    lines = [
        (comment.start + found.start(1), found[1])
        for comment in comments
        if "@label" in comment.text
        for found in re.finditer(_LABEL, comment.text)
    ]
    if not lines:
        return None
    for start, text in lines[1:]:
        faults.append(Fault(BAD_LABEL, start, start + len(text), "only the first @label is used"))
    start, text = lines[0]
    pieces: list[str | int | Variable] = []
    for found in re.finditer(r"\{\{|\}\}|\{([^{}]*)\}|[{}]|[^{}]+", text):
        name = (found[1] or "").strip()
        piece = places.get(name, found[0][0] if found[0] in ("{{", "}}") else found[0])
        if found[1] is not None and name not in places:
            named = [place for place in places if not place.isdigit()] or list(places)
            near = near_name(name, named)
            advice = f"did you mean {{{near}}}?" if near else f"there are {', '.join(named[:12])}"
            message = f"{found[0]} is not {what}" + (f"; {advice}" if named else "")
            fix = f"{{{near}}}" if near else None
            faults.append(
                Fault(BAD_LABEL, start + found.start(), start + found.end(), message, fix)
            )
        elif found[0] in "{}" and found[1] is None:
            message = f"this brace has no partner; write {found[0] * 2} for the brace itself"
            faults.append(Fault(BAD_LABEL, start + found.start(), start + found.end(), message))
        if isinstance(piece, str) and pieces and isinstance(pieces[-1], str):
            pieces[-1] += piece
        else:
            pieces.append(piece)
    return tuple(pieces) or None


def column_places(columns: tuple[str, ...]) -> dict[str, int]:
    """A column goes by its number, from 1, and by its name if it has one."""
    places = {name: index for index, name in enumerate(columns) if not name.startswith("#")}
    return places | {str(index + 1): index for index in range(len(columns))}
