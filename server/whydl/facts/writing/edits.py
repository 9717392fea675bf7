"""Changing a few rows of a fact file's text, in the form that its other rows have."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from whydl.base.values import Value
from whydl.facts.reading.json_files import json_rows
from whydl.facts.reading.layout import BadQuote, Layout, OpenQuote, split
from whydl.facts.reading.report import Report
from whydl.facts.reading.rows import Rows
from whydl.facts.spelling import field_text
from whydl.facts.writing.json_files import json_value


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
        start = starts[line - 1]
        for end in starts[line:]:
            try:
                return start, end, len(split(text[start:end].rstrip("\n"), layout)[0])
            except OpenQuote:
                continue
            except BadQuote:
                break
        return start, starts[line], 0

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
    """The same for a text that has been read as a JSON list of rows, or as JSON Lines."""
    extents = [extent for _, _, extent in json_rows(text, Report("", None))]
    separator = ",\n" if text.lstrip().startswith("[") else "\n"
    kept = [row for row in range(len(extents)) if row not in removed]
    last = kept[-1] if kept else -1
    # A row goes with the comma after it or, at the end of the list, with the one before it.
    splices = [Splice(extents[r][0], extents[r + 1][0], "") for r in sorted(removed) if r < last]
    gap = text[extents[0][1] : extents[1][0]] if len(extents) > 1 else separator
    are_objects = bool(extents) and text[extents[0][0]] == "{"
    new = [_json_row(values, columns if are_objects else None) for values in added]
    start = extents[last][1] if kept else extents[0][0] if extents else text.index("[") + 1
    tail = Splice(start, extents[-1][1] if extents else start, gap.join([""] * bool(kept) + new))
    return splices + [tail] * (tail.start < tail.end or bool(new))


def _json_row(values: Sequence[Value], keys: Sequence[str] | None) -> str:
    cells = map(json_value, values)
    if keys is None:
        return f"[{', '.join(cells)}]"
    return "{" + ", ".join(f"{json_value(k)}: {c}" for k, c in zip(keys, cells, strict=True)) + "}"
