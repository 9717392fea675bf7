"""The first lines of a file, from which its layout is decided."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from whydl.facts.formats import is_table_name
from whydl.facts.reading.fields import BadField, Parser, whole_number, with_decimal_point
from whydl.facts.reading.layout import (
    COMMENT_MARKS,
    BadQuote,
    Layout,
    OpenQuote,
    end_of_quotes,
    split,
    split_at_spaces,
    split_line,
)
from whydl.facts.sources import FactSource
from whydl.program.ir.core import Relation

# Enough rows to show what a column holds, and few enough to judge hundreds of files quickly.
SAMPLE_ROWS = 30
# Comments and blank lines may stand above those rows.
_SAMPLE_LINES = 500


class Line(NamedTuple):
    """A line of the sample, whose `number` counts from 1."""

    number: int
    text: str
    fields: list[str]

    @property
    def last(self) -> int:
        """The number of its last line, since a quoted value may hold line breaks."""
        return self.number + self.text.count("\n")


class Sample:
    """The start of a file that should hold `relation`. `parsers` read its columns."""

    def __init__(
        self, chunk: bytes, source: FactSource, relation: Relation, parsers: list[Parser]
    ) -> None:
        lines = chunk.split(b"\n", SAMPLE_ROWS if source.as_written else _SAMPLE_LINES)
        self.texts = [line.decode() for line in lines[:-1]]
        self.path = source.path
        self.parameters: Mapping[str, str] = source.parameters
        self.relation = relation
        # What may begin a comment, unless the user has said what does.
        self.marks = () if "comment" in source.parameters else COMMENT_MARKS
        self._parsers = parsers

    def lines(self, layout: Layout) -> Iterator[Line]:
        """The lines that the layout does not skip, and that are not blank."""
        end = layout.skip
        while (start := end) < len(self.texts):
            text, end = self.texts[start], start + 1
            if not text.replace(layout.delimiter, "").strip() or text.startswith(layout.comments):
                continue
            if '"' in text and (whole := self._across_lines(start, layout)):
                text, end = whole, end + whole.count("\n")
            spaced = layout.lacks_tabs and text[0] != '"' and split_at_spaces(text, layout)
            yield Line(start + 1, text, spaced or split_line(text, layout))

    def _across_lines(self, start: int, layout: Layout) -> str | None:
        """The whole row, if a quoted value carries it past this line."""
        with suppress(OpenQuote, BadQuote):
            try:
                split(self.texts[start], layout)
            except OpenQuote:
                whole = "\n".join(self.texts[start : end_of_quotes(self.texts, start) or start + 1])
                split(whole, layout._replace(quotes="rfc4180"))
                return whole
        return None

    def is_table(self, layout: Layout) -> bool:
        """Whether a spreadsheet, a database or a data frame is likely to have written the file."""
        return layout.repair and (layout.delimiter != "\t" or is_table_name(self.path))

    def fits(self, fields: list[str], picks: tuple[int, ...]) -> bool:
        """Whether these fields could be a row."""
        return len(fields) > max(picks, default=-1) and not self.misfits(fields, picks)

    def misfits(self, fields: list[str], picks: tuple[int, ...]) -> list[str]:
        """The fields that are not of their columns' types, even after repair."""
        found = []
        for parse, pick in zip(self._parsers, picks, strict=True):
            field = with_decimal_point(fields[pick].strip())
            try:
                parse(field if (whole := whole_number(field)) is None else str(whole))
            except BadField:
                found.append(fields[pick])
        return found
