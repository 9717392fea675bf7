"""Changing a few rows of a fact file's text, in the form that its other rows have."""

import json
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from whydl.base.values import Value
from whydl.facts.reading.layout import BadQuote, Layout, OpenQuote, split
from whydl.facts.reading.rows import Rows
from whydl.facts.spelling import field_text

_GAP = re.compile(r"\s*")


class Splice(NamedTuple):
    """The characters from `start` to `end` become `text`."""

    start: int
    end: int
    text: str


def delimited_splices(
    text: str,
    rows: Rows,
    layout: Layout,
    removed: Collection[int],
    added: Sequence[Sequence[Value]],
) -> list[Splice]:
    """`rows` were read from the text, whose lines end in LF. `removed` has numbers of those."""
    starts = [0, *(found.end() for found in re.finditer("\n", text)), len(text)]

    def extent(row: int) -> tuple[int, int, int]:
        """Where a row starts and ends, and its number of fields. Quotes can hold line breaks."""
        line = rows.line(row)
        for end in starts[line:]:
            try:
                return (
                    starts[line - 1],
                    end,
                    len(split(text[starts[line - 1] : end].rstrip("\n"), layout)[0]),
                )
            except OpenQuote:
                continue
            except BadQuote:
                break
        return starts[line - 1], starts[line], 0

    splices = [Splice(*extent(row)[:2], "") for row in sorted(removed)]
    if added:
        # After the last row, since a comment or a code fence may close the file.
        _, end, width = extent(rows.size - 1) if rows.size else (0, len(text), 0)
        is_open = end and text[end - 1] != "\n" and rows.size - 1 not in removed
        lines = (_line(values, layout, max(width, layout.width)) for values in added)
        splices.append(Splice(end, end, "\n" * bool(is_open) + "".join(lines)))
    return splices


def _line(values: Sequence[Value], layout: Layout, width: int) -> str:
    fields = [""] * width if values else ["()"]
    for pick, value in zip(layout.picks, values, strict=False):
        field = field_text(value)
        is_plain = field == field.strip() and not any(
            c in field for c in (layout.delimiter, '"', "\n")
        )
        is_bare = is_plain or layout.quotes == "text"
        fields[pick] = field if is_bare else '"' + field.replace('"', '""') + '"'
    return layout.delimiter.join(fields) + "\n"


def json_splices(
    text: str, columns: Sequence[str], removed: Collection[int], added: Sequence[Sequence[Value]]
) -> list[Splice]:
    """The same for a text that has been read as a JSON list of rows."""
    opening = at = text.index("[") + 1
    extents: list[tuple[int, int]] = []
    while text[at := _past_gap(text, at)] != "]":
        extents.append((at, json.JSONDecoder().raw_decode(text, at)[1]))
        at = _past_gap(text, extents[-1][1])
        at += text[at] == ","
    kept = [row for row in range(len(extents)) if row not in removed]
    last = kept[-1] if kept else -1
    # A row goes with the comma after it or, at the end of the list, with the one before it.
    splices = [Splice(extents[r][0], extents[r + 1][0], "") for r in sorted(removed) if r < last]
    gap = text[extents[0][1] : extents[1][0]] if len(extents) > 1 else ",\n"
    are_objects = bool(extents) and text[extents[0][0]] == "{"
    new = [_json_row(values, columns if are_objects else None) for values in added]
    start = extents[last][1] if kept else extents[0][0] if extents else opening
    tail = Splice(start, extents[-1][1] if extents else start, gap.join([""] * bool(kept) + new))
    return splices + [tail] * (tail.start < tail.end or bool(new))


def _past_gap(text: str, at: int) -> int:
    found = _GAP.match(text, at)
    return found.end() if found else at


def _json_row(values: Sequence[Value], keys: Sequence[str] | None) -> str:
    def string(symbol: str) -> str:
        return json.dumps(symbol, ensure_ascii=False)

    cells = [field_text(value, string, nil="null") for value in values]
    if keys is None:
        return f"[{', '.join(cells)}]"
    return "{" + ", ".join(f"{string(k)}: {c}" for k, c in zip(keys, cells, strict=True)) + "}"
