"""Decide what stands above a file's rows: comments, titles and a header.

The first lines are judged once, from the top down. Where the file may be repaired, what is surely
no row is skipped with a warning. Otherwise it stays a fact, as does whatever is doubtful, and the
warning says so. The parameters of the `.input` rank above every judgement.
"""

from itertools import chain, islice, takewhile
from typing import NamedTuple

from whydl.facts.parameters import flag
from whydl.facts.reading import headers
from whydl.facts.reading.columns import with_columns
from whydl.facts.reading.fields import MISSING_VALUES, is_number
from whydl.facts.reading.headers import Verdict, filled, is_word, named_picks
from whydl.facts.reading.layout import FENCE, Layout, columns_parameter, split_at_spaces, split_line
from whydl.facts.reading.report import Report, excerpt
from whydl.facts.reading.sample import SAMPLE_ROWS, Line, Sample
from whydl.facts.reading.stray_rows import starts_with_units, suspect_units
from whydl.problems import count
from whydl.problems.facts import SKIPPED_LINE, SUSPECTED_COMMENT, SUSPECTED_HEADER

# A header is sought no further down than this.
_TITLE_ROWS = 10


class _Top(NamedTuple):
    """The lines that are surely no rows, and a row that may be a header or a title."""

    titles: list[Line]
    header: Line | None = None
    doubtful: Line | None = None


class FirstLines:
    """`layout` has the file's delimiter, and skips at most a line that names it."""

    def __init__(self, sample: Sample, layout: Layout, report: Report) -> None:
        # The fields that were compared with the words of the program.
        self.judged_words: set[str] = set()
        self._sample = sample
        self._layout = layout
        self._report = report
        self._relation = sample.relation
        self._stated = flag(sample.parameters, "headers")

    def decide(self) -> Layout:
        """The layout with the lines to skip, and with the fields that fill the columns."""
        layout = self._layout
        comments, table = self._comments_and_table()
        top = _Top([])
        if table and layout.picks and self._stated is not False:
            top = self._stated_top(table) if self._stated else self._judge(table)
        skip = layout.skip + bool(self._stated)
        dropped = [line for line in comments if line.number > skip] if layout.repair else []
        if layout.repair:
            above = [*comments, *top.titles, top.header]
            skip = max([skip, *(line.last for line in above if line)])
        if any(line.text.startswith(FENCE) for line in dropped):
            layout = layout._replace(comments=(*layout.comments, FENCE))
        layout = layout._replace(skip=skip)
        last = max([skip, *(line.number for line in (top.header, top.doubtful) if line)])
        below = self._rows([line for line in table if line.number > last])
        layout = with_columns(self._sample, layout, top.header, below, self._report)
        if layout.repair:
            self._say_skipped(dropped, top, layout)
        if (rows := [line for line in comments + table if line.number > skip]) and layout.picks:
            self._suspect(rows, top)
            if skip:
                suspect_units(rows, layout, self._report)
        return layout

    def _comments_and_table(self) -> tuple[list[Line], list[Line]]:
        comments: list[Line] = []
        lines = self._sample.lines(self._layout)
        for line in lines:
            if not self._is_comment(line):
                lines = chain([line], lines)
                break
            comments.append(line)
        # In a single column, a sign that stands alone may be a value.
        if self._layout.width == 1 and {line.text for line in comments} <= {"#", "%", "--", "//"}:
            comments, lines = [], chain(comments, lines)
        return comments, list(islice(lines, SAMPLE_ROWS))

    def _is_comment(self, line: Line) -> bool:
        """Whether it has a comment's mark, and either cannot be a row or reads as prose."""
        _, text, fields = line
        if not text.startswith(self._sample.marks) or named_picks(fields, self._relation):
            return False
        if not self._sample.fits(fields, self._layout.picks):
            return True
        has_number = any(is_number(fields[pick]) for pick in self._layout.picks)
        is_prose = text.lstrip(text[0])[:1] in ("", " ") and not has_number
        return is_prose or text.startswith(FENCE)

    def _rows(self, lines: list[Line]) -> list[Line]:
        """These lines, but for units and comments, which would hide the numbers."""
        if starts_with_units(lines, self._layout):
            lines = lines[1:]
        return [line for line in lines if not self._is_comment(line)]

    def _stated_top(self, table: list[Line]) -> _Top:
        """With `headers=true`, the first line is the header, unless it cannot be one."""
        layout, line = self._layout, self._with_row_names(table[0], self._rows(table[1:]))
        above = self._sample.texts[layout.skip : line.number - 1]
        if above and self._is_hidden_header(above[-1], table):
            return _Top([])
        names = line.fields[headers.unnamed_columns(line.fields) : layout.width]
        is_full = len(line.fields) >= layout.width and all(names) and not _is_set_apart(table)
        if layout.width == 1 and table[1:] and named_picks(table[1].fields, self._relation):
            is_full = False
        if all(text.startswith(layout.comments) for text in above) and (above or is_full):
            return _Top([], line)
        if (top := self._judge(table, is_under_title=bool(above))).header:
            return top
        # If the first line is a title or a comment, the header that the user means is further down.
        titles = [*takewhile(lambda each: self._is_title(each, table), table)]
        rows = [row.fields for row in table[len(titles) :]]
        if not (above or titles) or not rows or not headers.may_label(rows[0], rows[1:]):
            return _Top([], None if above or titles else line)
        is_plain = above or " " in line.text or len(line.fields) < layout.width
        if is_plain and not layout.is_souffles:
            return _Top(titles, table[len(titles)])
        return _Top([], None, table[len(titles)])

    def _is_hidden_header(self, text: str, table: list[Line]) -> bool:
        """Whether a line that passes for blank or for a comment has a cell for each field."""
        text, rows = text.lstrip("#/%-"), [line.fields for line in table]
        cells = split_line(text, self._layout)
        if len(cells) > 1:
            return len(cells) == len(rows[0]) and all(len(cell.split()) < 2 for cell in cells)
        words = text.split()
        verdict = headers.judge_header(words, rows, self._relation, is_under_title=False)
        is_sure = verdict == "sure" or (len(words) == 1 and not text.startswith(FENCE))
        return len(words) == len(rows[0]) and bool(is_sure or named_picks(words, self._relation))

    def _judge(self, table: list[Line], is_under_title: bool = False) -> _Top:
        """Go down the lines, for as long as they may be titles, until one is a header."""
        doubtful = None
        # Whether the lines so far are plainly no rows, so that it takes less to make a header.
        are_titles = True
        for index, line in enumerate(table[:_TITLE_ROWS]):
            below = self._rows(table[index + 1 :])
            line = self._with_row_names(line, below)
            verdict = self._by_declaration(line, table, below) or self._by_words(
                line, below, are_titles and (is_under_title or index > 0)
            )
            if verdict == "sure":
                return _Top(table[:index], line)
            if verdict and are_titles:
                doubtful = doubtful or line
            is_title = self._is_title(line, table)
            are_titles &= is_title and not verdict
            if not is_title and not self._may_be_title(line, table):
                break
        first, width = table[0], self._layout.width
        is_padded = len(filled(first.fields)) == 1 < width and self._is_title(first, table)
        if is_padded and table[1:] and all(all(line.fields[:width]) for line in table[1:]):
            return _Top([first]) if _is_set_apart(table) else _Top([], None, doubtful or first)
        return _Top([], None, doubtful)

    def _with_row_names(self, line: Line, below: list[Line]) -> Line:
        rows, arity = [row.fields for row in below], len(self._layout.picks)
        return line._replace(fields=headers.with_row_names(line.fields, rows, arity))

    def _by_declaration(self, line: Line, table: list[Line], below: list[Line]) -> Verdict:
        """A header spells the columns' names, or has words where the columns need numbers."""
        fields, picks = line.fields, self._layout.picks
        others = {field for row in table if row.text != line.text for field in row.fields if field}
        recurs = not others.isdisjoint(fields)
        if named_picks(fields, self._relation):
            # Among symbols, names such as A and B may just be values.
            is_short = max(map(len, self._relation.columns)) == 1 and 1 in map(len, others)
            is_doubtful = set(self._relation.kinds) == {"symbol"} and (recurs or is_short)
            return "likely" if is_doubtful else "sure"
        rows = [row.fields for row in below]
        if headers.tops_row_numbers(fields, rows, len(picks)):
            return "sure"
        if recurs or not below or not self._layout.width <= len(filled(fields)) <= len(rows[0]):
            return None
        if "any" in self._relation.kinds:
            return "sure" if len(rows) > 1 and headers.tops_numbers(fields, rows) else None
        typed = sum(kind not in ("symbol", "any") for kind in self._relation.kinds)
        words = [field for field in self._sample.misfits(fields, picks) if _is_label(field)]
        return (
            "sure"
            if 0 < typed == len(words) and self._sample.fits(below[0].fields, picks)
            else None
        )

    def _by_words(self, line: Line, below: list[Line], is_under_title: bool) -> Verdict:
        if len(filled(line.fields)) < self._layout.width:
            return None
        self.judged_words.update(map(headers.fold, line.fields))
        rows = [row.fields for row in below]
        verdict = headers.judge_header(line.fields, rows, self._relation, is_under_title)
        # Most tools write a header into a table, so there it takes less to suspect one.
        if not verdict and self._sample.is_table(self._layout):
            return "likely" if headers.is_surprising(line.fields, rows) else None
        return verdict

    def _is_title(self, line: Line, table: list[Line]) -> bool:
        """Whether it is too short for a row, or stands by itself and is unlike the values below."""
        layout, (_, text, fields) = self._layout, line
        if len(fields) < layout.width:
            # A row that is typed with spaces for tabs is too short as well.
            return (
                layout.delimiter != "\t"
                or not split_at_spaces(text, layout)
                or _is_set_apart(table)
            )
        is_set_apart = line.number == table[0].number and _is_set_apart(table)
        # The next line may be a header, whose style says nothing of the values.
        rows = [row for row in table if row.number > line.number]
        rows = rows[len(rows) > 1 :]
        if len(filled(fields)) == 1 and is_set_apart and layout.width > 1:
            return headers.may_label(fields, [row.fields for row in table[1:]])
        if len(filled(fields)) == 1:
            return headers.stands_out(fields[0], [row.fields[0] for row in rows])
        return is_set_apart and " " in text and headers.stands_out(text, [r.text for r in rows])

    def _may_be_title(self, line: Line, table: list[Line]) -> bool:
        """Whether it could stand above a header, though it may also be a row."""
        layout, fields = self._layout, line.fields
        if len(fields) < layout.width:
            return True
        is_heading = layout.width == 1 and fields[0][:1].isupper()
        if line.number == table[0].number and (
            is_heading or layout.lacks_tabs or _is_set_apart(table)
        ):
            return True
        misfits = self._sample.misfits(fields, layout.picks)
        has_gap = not all(fields[: layout.width])
        return bool(has_gap or misfits) and all(map(_is_label, filter(None, misfits)))

    def _say_skipped(self, comments: list[Line], top: _Top, layout: Layout) -> None:
        if prose := [line for line in comments if not line.text.startswith(FENCE)]:
            self._report.skipped_comment(prose[0].number, prose[0].text)
        elif comments:
            self._report.repaired(comments[0].number, "skipped a code fence, like a comment")
        if top.titles:
            (number, text, _), more = top.titles[0], len(top.titles) - 1
            lines = excerpt(text) + f" and {count(more, 'more line')}" * bool(more)
            advice = (
                "remove it" if self._stated else "remove it, and if it is a fact, add headers=false"
            )
            self._report.add(SKIPPED_LINE, number, f"skipped {lines} as a title; {advice}", "title")
        if top.header is None:
            return
        number, text, fields = top.header
        message = f"skipped the header {excerpt(text)}"
        if self._stated:
            if number > self._layout.skip + 1 and (self._sample.marks or top.titles):
                message += "; if it is a fact, remove the lines above it and headers=true"
                self._report.add(SKIPPED_LINE, number, message, "header")
            return
        if named_picks(fields, self._relation) and not self._sample.fits(fields, layout.picks):
            # That is no guess: the line names the columns, and cannot be a row.
            self._report.repaired(number, message)
            return
        columns = f", {columns_parameter(layout.picks)}" * (layout.picks != self._layout.picks)
        message += (
            f"; to say so, add headers=true{columns} to the .input, and if not, headers=false"
        )
        self._report.add(SKIPPED_LINE, number, message, "header")

    def _suspect(self, rows: list[Line], top: _Top) -> None:
        """Warn of first lines that will be read as facts, but may be none."""
        number, text, _ = rows[0]
        marks = self._sample.marks
        if text.startswith(marks) and not all(row.text.startswith(text[0]) for row in rows):
            message = (
                f"read {excerpt(text)} as a fact; if it is a comment, remove it or add "
                f'comment="{next(filter(text.startswith, marks))}" to the .input, and if not, '
                'comment=""'
            )
            self._report.add(SUSPECTED_COMMENT, number, message)
        # One short name, such as x, is too likely a value to be suspected below the first row.
        reach = _TITLE_ROWS if len("".join(self._relation.columns)) > 2 else 1
        named = [row for row in rows[:reach] if named_picks(row.fields, self._relation)]
        separator = [row for row in rows[:1] if row.text.lower().startswith("sep=")]
        for line in [top.header, *named, top.doubtful, *top.titles, *separator]:
            if line and line.number >= number and self._stated is not False:
                advice = "remove the lines above it and " * (line.number > 1)
                advice += "add headers=true to the .input, and if not, headers=false"
                if self._stated:
                    advice = "remove the lines above it, since headers=true skips the first line"
                message = f"read {excerpt(line.text)} as a fact; if it is a header or title, "
                self._report.add(SUSPECTED_HEADER, line.number, message + advice)


def _is_set_apart(table: list[Line]) -> bool:
    """Whether a blank line follows the first of these."""
    return len(table) > 1 and table[1].number > table[0].last + 1


def _is_label(field: str) -> bool:
    return is_word(field) and field.strip() not in MISSING_VALUES
