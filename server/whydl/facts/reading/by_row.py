"""Read a chunk row by row, repairing what is safe to repair and reporting the rest."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from whydl.base.values import Kind, Value
from whydl.facts.parameters import flag
from whydl.facts.reading.fields import (
    INTEGER_RANGES,
    BadField,
    Parser,
    looks_like_integer,
    whole_number,
    with_decimal_point,
)
from whydl.facts.reading.from_python import column_title
from whydl.facts.reading.layout import (
    COMMENT_MARKS,
    BadQuote,
    Layout,
    OpenQuote,
    columns_parameter,
    end_of_quotes,
    split,
    split_at_spaces,
)
from whydl.facts.reading.report import Report, excerpt
from whydl.problems import WhydlError, count
from whydl.problems.facts import (
    BAD_QUOTE,
    BAD_VALUE,
    EXTRA_COLUMNS,
    ROW_WIDTH,
    SUSPECTED_QUOTES,
    SUSPECTED_VALUE,
)
from whydl.problems.language import SOUFFLE_DIFFERS
from whydl.program.ir.core import Relation

_SPACE = " \t"
_OTHER_RUN = (
    "the file may be from another version of the program, or a symbol holds the delimiter or a "
    "line break, which only an .output with rfc4180=true keeps"
)
# A quote that is still open after this many whole rows is taken for text.
_MANY_LINES = 100


class Batch(NamedTuple):
    """`unfinished` is a last row that a quoted line break carries into the next chunk."""

    rows: list[list[Value]]
    lines: list[int]
    unfinished: str


class CarefulReader:
    """Reads the rows of one file. `width` is the number of fields that its first row has."""

    def __init__(
        self,
        layout: Layout,
        parameters: Mapping[str, str],
        relation: Relation,
        parsers: list[Parser],
        report: Report,
    ) -> None:
        self.width: int | None = None
        # The first row's line, and its width without trailing separators.
        self._first_line = self._filled = 0
        self._layout = layout
        self._needed = layout.width
        self._relation = relation
        self._report = report
        self._columns = [*zip(parsers, layout.picks, relation.kinds, strict=True)]
        self._comment_marks = () if "comment" in parameters else COMMENT_MARKS
        self._has_header = bool(layout.skip) or "headers" in parameters
        # With rfc4180=true, Soufflé writes a backslash before each quote in a symbol.
        is_quoted = flag(parameters, "rfc4180") and not flag(parameters, "spreadsheet")
        self._has_escapes = bool(layout.as_written and is_quoted)

    def read(self, text: str, first_line: int, last_chunk: bool) -> Batch:
        lines = text.split("\n")[:-1]
        rows: list[list[Value]] = []
        numbers: list[int] = []
        at = 0
        while at < len(lines):
            start, line = at, first_line + at
            at += 1
            if self._layout.comments and lines[start].startswith(self._layout.comments):
                continue
            try:
                fields, at = self._split(lines, start, line, last_chunk)
            except OpenQuote:
                rest = "\n".join([*lines[start:], ""])
                if not last_chunk:
                    return Batch(rows, numbers, rest)
                message = "a quote on this line is not closed"
                raise self._report.error(BAD_QUOTE, line, message) from None
            row = self._row(lines[start], fields, line)
            if row is not None:
                rows.append(row)
                numbers.append(line)
        return Batch(rows, numbers, "")

    def bulk_width(self, chunk: bytes) -> int | None:
        """The width at which the chunk may be read in bulk, if it may."""
        if not self._layout.chosen and self._filled == self._needed != self.width:
            # The first row had trailing separators: the others must have nothing after theirs.
            ending = self._layout.delimiter * ((self.width or 0) - self._needed) + "\n"
            if chunk.count(ending.encode()) != chunk.count(b"\n"):
                return None
        return self.width

    def note_quotes(self, line: int) -> None:
        if self._layout.quotes == "guessed" and self._layout.is_souffles:
            message = (
                "took the quotes off quoted fields, which Soufflé keeps; to choose, add "
                "rfc4180=true or false to the .input"
            )
            self._report.add(SOUFFLE_DIFFERS, line, message, "quotes")
        elif self._layout.quotes == "guessed":
            self._report.repaired(
                line, "took the quotes off quoted fields; rfc4180=false would keep them"
            )

    def _split(
        self, lines: list[str], start: int, line: int, last_chunk: bool
    ) -> tuple[list[str], int]:
        """The fields of the row that begins at `start`, and where the next row begins."""
        end = start + 1
        try:
            try:
                fields, unquoted = split(lines[start], self._layout)
            except OpenQuote:
                return self._across_lines(lines, start, line, last_chunk)
        except BadQuote:
            message = 'a delimiter must follow a closing quote; inside quotes, write " as ""'
            raise self._report.error(BAD_QUOTE, line, message) from None
        if unquoted:
            self.note_quotes(line)
        if self._layout.quotes == "guessed" and any(map(_has_escaped_quote, fields)):
            message = (
                'a quote is written \\" here, and is kept so; in CSV it is "", which R writes with '
                "write.csv, and if all quotes are text, add rfc4180=false to the .input"
            )
            self._report.add(SUSPECTED_QUOTES, line, message, "backslash")
        return fields, end

    def _across_lines(
        self, lines: list[str], start: int, line: int, last_chunk: bool
    ) -> tuple[list[str], int]:
        """The same where a quote is open at the end of the line. A guessed one may be text."""
        layout, needed = self._layout, self._needed
        plain = layout._replace(quotes="text")
        alone = split(lines[start], plain)[0]
        may_be_text = layout.quotes == "guessed" and len(alone) >= needed
        closed = end_of_quotes(lines, start)
        end = closed or len(lines)
        widths = (len(split(text, plain)[0]) for text in lines[start:end])
        are_rows = may_be_text and all(width >= needed for width in widths)
        try:
            if not closed:
                raise OpenQuote
            rules = layout._replace(quotes="rfc4180") if may_be_text else layout
            fields, _ = split("\n".join(lines[start:end]), rules)
        except (OpenQuote, BadQuote):
            may_close = not (closed or last_chunk or (are_rows and end - start > _MANY_LINES))
            if may_close or not may_be_text:
                raise
            return alone, start + 1
        if are_rows:
            # Those who separate with tabs seldom quote.
            is_text = layout.delimiter == "\t" and needed > 1
            message = (
                f"the quotes in lines {line} to {line + end - start - 1} may enclose one value, "
                f"and were read as {'text' if is_text else 'such'}; to choose, add rfc4180=true or "
                "false to the .input"
            )
            self._report.add(SUSPECTED_QUOTES, line, message)
            if is_text:
                return alone, start + 1
        self.note_quotes(line)
        return fields, end

    def _row(self, text: str, fields: list[str], line: int) -> list[Value] | None:
        layout = self._layout
        if layout.repair and not "".join(fields).strip(_SPACE) and '"' not in text:
            is_row = len(fields) >= self._needed and set(self._relation.kinds) == {"symbol"}
            if is_row and layout.is_souffles:
                message = "skipped blank rows, which Soufflé reads as facts of empty symbols"
                self._report.add(SOUFFLE_DIFFERS, line, message, "blank")
            else:
                self._report.repaired(line, "skipped blank rows")
            return None
        try:
            return self._values(text, self._fit(text, fields, line), line)
        except WhydlError:
            if not layout.repair or not self._is_comment(text, fields):
                raise
            self._report.skipped_comment(line, text)
            return None

    def _is_comment(self, text: str, fields: list[str]) -> bool:
        """Whether a line that is no row is a comment, rather than a row with a bad value."""
        if not text.startswith(self._comment_marks) or text[1:2].isdigit():
            return False
        begins_with_symbol = self._relation.kinds[:1] == ("symbol",) and self._layout.picks[0] == 0
        return _is_prose(text) or not (begins_with_symbol and len(fields) == self._needed)

    def _fit(self, text: str, fields: list[str], line: int) -> list[str]:
        """At least as many fields as are needed, in a row as wide as the others."""
        layout, needed = self._layout, self._needed
        spaced = layout.repair and layout.delimiter in _SPACE and len(fields) != needed > 1
        if spaced and layout.delimiter == "\t" and self._is_lined_up(fields):
            fields = [field for field in fields if field]
            self._report.repaired(
                line, 'read a run of tabs as one; columns="..." would keep empty fields'
            )
        if spaced and not _is_prose(text) and (len(fields) < needed or layout.delimiter == " "):
            words = split_at_spaces(text, layout)
            if words and (layout.delimiter == " " or _is_plainly_spaced(text, words)):
                fields = words
            if layout.delimiter == "\t" and len(fields) == needed:
                self._report.repaired(line, "read spaces as tabs in rows that had too few fields")
        if layout.rejoins and len(fields) > needed:
            fields = self._rejoined(fields, line)
        given = width = len(fields)
        may_trail = layout.repair or not layout.as_written
        while may_trail and width > needed and not fields[width - 1].strip(_SPACE):
            width -= 1
        if width < needed:
            raise self._wrong_width(line, width, text)
        if layout.chosen or not needed:
            self.width = self.width or given
            return fields
        if given > width:
            self._report.repaired(line, "ignored separators at the end of rows")
        if self.width is None:
            self.width, self._first_line, self._filled = given, line, width
            if width > needed:
                self._warn_of_extra_columns(line, width)
        elif width != self._filled and (given != self.width or self._filled == needed):
            if width == needed:
                raise self._wrong_width(self._first_line, self._filled)
            if self._filled == needed:
                raise self._wrong_width(line, width)
        return fields

    def _rejoined(self, fields: list[str], line: int) -> list[str]:
        """An engine writes a symbol as it is. If one column is text, it has the extra fields."""
        kinds = self._relation.kinds
        texts = [at for at, kind in enumerate(kinds) if kind in ("symbol", "any")]
        texts = texts or [at for at, kind in enumerate(kinds) if kind == "record"]
        if len(texts) != 1 or self._layout.quotes != "text":
            return fields
        start, end = texts[0], texts[0] + len(fields) - self._needed + 1
        value = self._layout.delimiter.join(fields[start:end])
        message = f"{self._expected()}, so {excerpt(value)} was read as one value"
        self._report.add(EXTRA_COLUMNS, line, message)
        return [*fields[:start], value, *fields[end:]]

    def _is_lined_up(self, fields: list[str]) -> bool:
        """Whether the row is too wide only because several tabs line its values up."""
        if self._layout.chosen or self._filled > self._needed:
            return False
        return len(fields) - fields.count("") == self._needed and any(fields[self._needed :])

    def _warn_of_extra_columns(self, line: int, width: int) -> None:
        message = f"{self._expected()}, but the rows have {width}, and the rest is ignored"
        if self._layout.as_written:
            message += f"; {_OTHER_RUN}"
        else:
            message += f"; to say so, add {columns_parameter(self._layout.picks)} to the .input"
        self._report.add(EXTRA_COLUMNS, line, message)

    def _expected(self) -> str:
        if self._needed == len(self._columns) and not self._layout.chosen:
            return f"{self._relation.name} has {count(self._needed, 'column')}"
        return f"{self._relation.name} is read from {self._needed} fields"

    def _wrong_width(self, line: int, width: int, text: str = "") -> WhydlError:
        message = f"{self._expected()}, but this row has {width}"
        if self._layout.as_written:
            message += f"; {_OTHER_RUN}"
        elif self._layout.lacks_tabs:
            message += (
                "; the file has no tabs, so its rows were split at spaces; put a tab between "
                "fields, or quotes around a value with a space in it"
            )
        elif self._layout.chosen and 0 not in self._layout.picks and width == self._needed - 1:
            lower = ":".join(str(pick - 1) for pick in self._layout.picks)
            message += f'; columns counts from 0, so did you mean columns="{lower}"?'
        elif width > self._needed:
            message += "; a value that holds the delimiter needs quotes" * self._layout.repair
            message += (
                f"; to ignore the rest, add {columns_parameter(self._layout.picks)} to the .input"
            )
        elif self._layout.delimiter == "\t" and " " in text.strip() and "\t" not in text:
            message += "; it has no tabs, and a space does not end a field"
            message += "; if it is a title, remove it" * (self.width is None)
        else:
            message += "; a value that holds a line break needs quotes"
            if self.width is None:
                message += (
                    ", and if this is a title, remove it or, above a header, add headers=true"
                )
        return self._report.error(ROW_WIDTH, line, message)

    def _values(self, text: str, fields: list[str], line: int) -> list[Value]:
        values: list[Value] = []
        for parse, pick, kind in self._columns:
            field = fields[pick]
            if self._has_escapes and kind == "symbol":
                field = field.replace('\\"', '"')
            if self._layout.trim or (self._layout.repair and kind not in ("symbol", "any")):
                field = self._trim(field, text, line, kind in ("symbol", "any"))
            if kind == "float" and self._layout.repair and with_decimal_point(field) != field:
                field = with_decimal_point(field)
                self._report.repaired(line, "read commas in floats as decimal points")
            try:
                value = parse(field)
            except BadField as fault:
                value = self._saved_as_float(field, kind, line)
                if value is None:
                    raise self._bad_value(text, fields, line, len(values), str(fault)) from None
            if kind == "any" and len(field) > 18 and value is field and looks_like_integer(field):
                message = f"read {excerpt(field)} as a symbol, as it does not fit in 64 bits"
                self._report.add(SUSPECTED_VALUE, line, message)
            values.append(value)
        return values

    def _saved_as_float(self, field: str, kind: Kind, line: int) -> int | None:
        whole = whole_number(field) if self._layout.repair and kind in INTEGER_RANGES else None
        if whole is None or whole not in INTEGER_RANGES[kind]:
            return None
        self._report.whole_number(line, field, whole)
        return whole

    def _trim(self, field: str, text: str, line: int, is_symbol: bool) -> str:
        trimmed = field.strip(_SPACE) if is_symbol else field.strip()
        if trimmed == field or (is_symbol and f'"{field}"'.replace('""', '"') in text):
            return field
        self._report.repaired(line, "ignored spaces around fields")
        return trimmed

    def _bad_value(
        self, text: str, fields: list[str], line: int, position: int, reason: str
    ) -> WhydlError:
        pick = self._layout.picks[position]
        before = sum(len(field) + len(self._layout.delimiter) for field in fields[:pick])
        column = max(text.find(fields[pick], before), 0) + 1
        message = (
            f"{column_title(self._relation, position)} is of type "
            f"{self._relation.types[position].name}, but this row has {excerpt(fields[pick])}"
        )
        if reason:
            message += f": {reason}"
        elif line == 1 and not self._has_header:
            message += "; if the row is a header, add headers=true to the .input"
        return self._report.error(BAD_VALUE, line, message, column, len(fields[pick]))


def _has_escaped_quote(field: str) -> bool:
    return field.startswith('"') and '\\"' in field


def _is_prose(text: str) -> bool:
    return text.startswith(COMMENT_MARKS) and text.lstrip(text[0]).startswith(" ")


def _is_plainly_spaced(text: str, words: list[str]) -> bool:
    """Among rows with tabs, one space between two words is likelier to be inside one value."""
    if len(re.split(r"[ \t]{2,}|\t", text.strip(), maxsplit=len(words))) == len(words):
        return True
    is_word = [not re.fullmatch(r'[-+]?[0-9][0-9.]*|".*"', word) for word in words]
    return not any(map(all, pairwise(is_word)))
