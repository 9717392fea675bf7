"""How a file's lines divide into fields."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Literal, NamedTuple

from whydl.facts.parameters import delimiter, flag, picked_fields
from whydl.facts.spelling import end_of
from whydl.program.ir.core import Relation

FENCE = "```"
COMMENT_MARKS = ("#", "//", "%", "--", FENCE)
_QUOTED = re.compile('"([^"]*+(?:""[^"]*+)*+)"')
_SPACES = re.compile(" *")
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_HUGE_LINE = 1 << 16
_MANY_FIELDS = 4096


class Layout(NamedTuple):
    """The first `skip` lines hold no facts. Column i of the relation is field `picks[i]`.

    With `repair`, what Soufflé would refuse is mended where that is safe. With `chosen`, the user
    or a header chose the fields, so that further ones are no surprise.
    """

    delimiter: str
    quotes: Literal["text", "rfc4180", "guessed"]
    skip: int
    picks: tuple[int, ...]
    chosen: bool
    brackets: bool
    comments: tuple[str, ...]
    repair: bool = False
    trim: bool = False
    # The delimiter is a space only because nothing else was found.
    lacks_tabs: bool = False
    # An engine wrote the file, so nothing in it is taken for a typing mistake.
    as_written: bool = False
    # Some of its rows are as wide as the relation, so a wider one has the delimiter in a value.
    rejoins: bool = False
    # Soufflé would read this file, and with this delimiter, so a repair gives another answer.
    is_souffles: bool = False

    @property
    def width(self) -> int:
        return max(self.picks, default=-1) + 1


class OpenQuote(Exception):
    """The text ends inside a quoted field."""


class BadQuote(Exception):
    """A closing quote is followed by something other than the delimiter."""


def declared_layout(parameters: Mapping[str, str], relation: Relation) -> Layout:
    """The layout that Soufflé would use."""
    arity = len(relation.types)
    picked = picked_fields(parameters)
    quoted = flag(parameters, "rfc4180")
    return Layout(
        delimiter=delimiter(parameters),
        quotes="rfc4180" if quoted else "text",
        skip=1 if flag(parameters, "headers") else 0,
        picks=(picked or tuple(range(arity)))[:arity],
        chosen=picked is not None,
        brackets="," in delimiter(parameters) and not quoted,
        comments=(parameters["comment"],) if parameters.get("comment") else (),
    )


def columns_parameter(picks: Iterable[int]) -> str:
    return f'columns="{":".join(map(str, picks))}"'


def split(row: str, layout: Layout) -> tuple[list[str], bool]:
    """The row's fields, and whether any had quotes taken off."""
    quotes = layout.quotes != "text" and '"' in row
    if not quotes and not (layout.brackets and ("[" in row or "$" in row)):
        return row.split(layout.delimiter), False
    fields = []
    unquoted = False
    start = 0
    while start <= len(row):
        quoted = _quoted_field(row, start, layout) if quotes else None
        if quoted is None:
            end = _end_of_field(row, start, layout)
            fields.append(row[start:end])
        else:
            field, end = quoted
            fields.append(field)
            unquoted = True
        start = end + len(layout.delimiter)
    return fields, unquoted


def end_of_quotes(lines: list[str], start: int) -> int | None:
    """Quotes come in pairs, so a row with an open one ends where their count is even again."""
    quotes = 1
    for end in range(start + 1, len(lines)):
        quotes += lines[end].count('"')
        if quotes % 2 == 0:
            return end + 1
    return None


def split_line(line: str, layout: Layout) -> list[str]:
    """The fields of one line by itself, in which a quote that does not work out is plain text.

    It serves to judge a line, so of a huge one it gives only the first few thousand fields.
    """
    if len(line) > _HUGE_LINE:
        line = layout.delimiter.join(line.split(layout.delimiter, _MANY_FIELDS)[:_MANY_FIELDS])
    try:
        return split(line, layout)[0]
    except (OpenQuote, BadQuote):
        return split(line, layout._replace(quotes="text"))[0]


def _quoted_field(row: str, start: int, layout: Layout) -> tuple[str, int] | None:
    if layout.trim:
        start = end_of(_SPACES, row, start)
    if not row.startswith('"', start):
        return None
    quoted = _QUOTED.match(row, start)
    if quoted is None:
        raise OpenQuote
    end = quoted.end()
    if layout.repair and not layout.delimiter.startswith(" "):
        end = end_of(_SPACES, row, end)
    if end == len(row) or row.startswith(layout.delimiter, end):
        return quoted[1].replace('""', '"'), end
    if layout.quotes == "rfc4180":
        raise BadQuote
    return None


def _end_of_field(row: str, start: int, layout: Layout) -> int:
    """The next delimiter or, where it could be a record's comma, the next outside brackets."""
    depth = 0
    while (end := row.find(layout.delimiter, start)) >= 0:
        if layout.brackets:
            depth += row.count("[", start, end) - row.count("]", start, end)
        if layout.brackets and (layout.repair or layout.as_written):
            depth += row.count("(", start, end) - row.count(")", start, end)
        if depth <= 0:
            return end
        start = end + len(layout.delimiter)
    return len(row)


def split_at_spaces(line: str, layout: Layout) -> list[str] | None:
    """The fields of a line typed with spaces for tabs, if that gives just the right number."""
    line = line.strip()
    fields = re.split(r"[ \t]{2,}|\t", line, maxsplit=layout.width)
    if len(fields) != layout.width:
        fields = [word[0] for word in islice(_WORD.finditer(line), layout.width + 1)]
    if len(fields) != layout.width:
        return None
    if layout.quotes == "text":
        return fields
    return [field[1:-1] if re.fullmatch('"[^"]*"', field) else field for field in fields]
