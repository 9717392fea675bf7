"""Work out the layout of a file from its first lines, and say what was guessed."""

import re
from collections.abc import Mapping

from whydl.base.decimals import size_of
from whydl.facts.parameters import flag
from whydl.facts.reading.fields import (
    BadField,
    Layouts,
    looks_like_integer,
    parser_for,
    whole_number,
    with_decimal_point,
)
from whydl.facts.reading.headers import filled, fold, is_word, judge_header
from whydl.facts.reading.layout import (
    COMMENT_MARKS,
    FENCE,
    Layout,
    declared_layout,
    split_at_spaces,
    split_line,
)
from whydl.facts.reading.report import Report, count, excerpt
from whydl.facts.reading.stray_rows import starts_with_units
from whydl.problems.facts import (
    FACTS_REPAIRED,
    SUSPECTED_COMMENT,
    SUSPECTED_HEADER,
    SUSPECTED_VALUE,
)
from whydl.program.ir.core import Relation

_DELIMITERS = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars", " ": "spaces"}
_SAMPLE_ROWS = 30
_TITLE_ROWS = 10


class Sniffer:
    """Judges `lines`, the start of a file that should hold `relation`."""

    def __init__(
        self,
        lines: list[str],
        parameters: Mapping[str, str],
        relation: Relation,
        layouts: Layouts,
        report: Report,
    ) -> None:
        self.judged_words: set[str] = set()
        self._lines = lines
        self._parameters = parameters
        self._relation = relation
        self._report = report
        self._parsers = [parser_for(type_, layouts) for type_ in relation.types]
        self._names = [] if "any" in relation.kinds else list(map(fold, relation.columns))
        self._headers = flag(parameters, "headers")
        self._marks = () if "comment" in parameters else COMMENT_MARKS

    def guess(self, path: str) -> Layout:
        """The layout that fits best. What the parameters state is never guessed."""
        layout = declared_layout(self._parameters, self._relation)._replace(skip=0, repair=True)
        if "rfc4180" not in self._parameters:
            layout = layout._replace(quotes="guessed")
        layout = self._choose_delimiter(layout, path)
        layout = self._skip_comments(layout)
        if self._headers is not False:
            layout = self._skip_header(layout)
        return layout

    def suspect(self, layout: Layout) -> None:
        """Warn of first rows that will be read as facts, but may be none."""
        rows = self._rows(layout)
        if not rows or not layout.picks:
            return
        first, text = rows[0]
        if text.startswith(self._marks) and not all(r.startswith(text[0]) for _, r in rows):
            mark = next(filter(text.startswith, self._marks))
            message = (
                f"read {excerpt(text)} as a fact; if it is a comment, remove it or add "
                f'comment="{mark}" to the .input, and if not, comment=""'
            )
            self._report.add(SUSPECTED_COMMENT, first + 1, message)
        if self._headers is not False and (header := self._suspected_header(rows, layout)):
            number, text = header
            above = "remove the lines above it and " if number else ""
            message = (
                f"read {excerpt(text)} as a fact; if it is a header or title, {above}add "
                "headers=true to the .input, and if not, headers=false"
            )
            self._report.add(SUSPECTED_HEADER, number + 1, message)
        if layout.width == 1 and "delimiter" not in self._parameters:
            for mark in ",;":
                if mark != layout.delimiter and self._all_rows_hold(mark, rows):
                    message = (
                        f"{self._relation.name} has one column, so each whole row is one symbol; "
                        f'to split rows, add delimiter="{mark}" to the .input, and if not, '
                        'delimiter="\\t"'
                    )
                    self._report.add(SUSPECTED_VALUE, first + 1, message, "one column")

    def _all_rows_hold(self, mark: str, rows: list[tuple[int, str]]) -> bool:
        counts = {text.count(mark) for _, text in rows}
        signs = '"([<{' if len(rows) > 1 else '"([<{ '
        plain = not any(sign in text for _, text in rows for sign in signs)
        return plain and len(counts) == 1 and counts != {0}

    def _suspected_header(
        self, rows: list[tuple[int, str]], layout: Layout
    ) -> tuple[int, str] | None:
        table = [split_line(text, layout) for _, text in rows]
        # One short name, such as x, is too likely a value to be suspected below the first row.
        reach = _TITLE_ROWS if len("".join(self._names)) > 2 else 1
        for row, fields in zip(rows[:reach], table, strict=False):
            if self._names and sorted(map(fold, filled(fields))) == sorted(self._names):
                return row
        if self._headers:
            return None
        if len(rows) == 1:
            return rows[0] if self._judge_header(table) else None
        if rows[0][1].lower().startswith("sep=") or self._is_padded_title(table, layout):
            return rows[0]
        likely = self._judge_header(table) or self._labels_numbers(table, at_least=3)
        return rows[0] if likely else None

    def _judge_header(self, table: list[list[str]], under_title: bool = False) -> str | None:
        self.judged_words.update(map(fold, table[0]))
        return judge_header(table, self._relation, under_title)

    def _is_padded_title(self, table: list[list[str]], layout: Layout) -> bool:
        """Whether the first row has one cell filled, as a spreadsheet's title, above full rows."""
        (title, *padding), below = table[0], table[1:]
        full = all(all(fields[: layout.width]) for fields in below)
        return layout.width > 1 and bool(below) and is_word(title) and not any(padding) and full

    def _rows(self, layout: Layout) -> list[tuple[int, str]]:
        """The first lines that are not skipped or blank, with their positions."""
        rows = []
        for number in range(layout.skip, len(self._lines)):
            text = self._lines[number]
            if text.replace(layout.delimiter, "").strip() and not text.startswith(layout.comments):
                rows.append((number, text))
                if len(rows) == _SAMPLE_ROWS:
                    break
        return rows

    def _choose_delimiter(self, layout: Layout, path: str) -> Layout:
        stated = re.fullmatch(r'"?sep=([^"])"?\1*', self._lines[0] if self._lines else "", re.I)
        if stated:
            self._note(0, f"skipped the line {excerpt(stated[0])}, which names the delimiter")
            layout = layout._replace(skip=1)
        if "delimiter" in self._parameters:
            return self._with_delimiter(layout, layout.delimiter)._replace(trim=False)
        if stated:
            return self._with_delimiter(layout, stated[1])
        rows = self._rows(layout)
        sample = [text for _, text in rows if not text.startswith(self._marks)]
        sample = sample or [text for _, text in rows]
        best, best_score = layout, -1.0
        for mark in dict.fromkeys([layout.delimiter, *_DELIMITERS]):
            candidate = self._with_delimiter(layout, mark)
            score = sum(self._score(text, candidate) for text in sample)
            if score > best_score:
                best, best_score = candidate, score
            if score == len(sample):
                break
        if layout.width == 1 and sample:
            best = self._delimiter_of_one_column(sample, best)
        as_named = best.delimiter == "," and path.lower().endswith((".csv", ".csv.gz"))
        if best.delimiter != layout.delimiter and not as_named:
            self._note(rows[0][0], f"split the rows at {_DELIMITERS[best.delimiter]}")
        return best._replace(lacks_tabs=best.delimiter == " ")

    def _delimiter_of_one_column(self, sample: list[str], layout: Layout) -> Layout:
        """Any line fits one column, so only trailing separators or a header reveal another."""
        for mark in ",;":
            named = mark in sample[0] and set(self._names) & set(map(fold, sample[0].split(mark)))
            if named or all(text.endswith(mark) for text in sample):
                return self._with_delimiter(layout, mark)
        return layout

    def _with_delimiter(self, layout: Layout, mark: str) -> Layout:
        brackets = "," in mark and "record" in self._relation.kinds
        return layout._replace(delimiter=mark, brackets=brackets, trim=mark not in "\t ")

    def _score(self, text: str, layout: Layout) -> float:
        """1 for a row that fits, less for one that comes close, so that errors make sense too."""
        fields = split_line(text, layout)
        if layout.delimiter == " ":
            # Spaces are common inside values, so they must fit exactly, and count for less.
            spaced = split_at_spaces(text, layout)
            return 0.4 if spaced and "\t" not in text and self._parses(spaced, layout) else 0
        if len(fields) < layout.width:
            return 0.1 if len(fields) > 1 else 0
        exact = layout.chosen or not "".join(fields[layout.width :]).strip()
        if layout.delimiter == "," and text.count(";") + 1 == layout.width > 1:
            # Where a spreadsheet separates with semicolons, it writes decimal commas.
            exact = exact and not re.search("[0-9],[0-9]", text)
        if self._parses(fields, layout) or (exact and layout.delimiter == "\t"):
            return 1 if exact else 0.6
        return 0.7 if exact and layout.width > 1 else 0.5

    def _parses(self, fields: list[str], layout: Layout) -> bool:
        return len(fields) >= layout.width and all(self._column_fits(fields, layout))

    def _column_fits(self, fields: list[str], layout: Layout) -> list[bool]:
        fits = []
        for parse, pick in zip(self._parsers, layout.picks, strict=True):
            try:
                field = with_decimal_point(fields[pick].strip())
                parse(field if (whole := whole_number(field)) is None else str(whole))
                fits.append(True)
            except BadField:
                fits.append(False)
        return fits

    def _skip_comments(self, layout: Layout) -> Layout:
        first = None
        for number in range(layout.skip, len(self._lines)):
            text = self._lines[number]
            if not text.strip():
                continue
            if not self._is_comment(text, layout):
                break
            first = number if first is None else first
            layout = layout._replace(skip=number + 1)
        if first is not None:
            if any(line.startswith(FENCE) for line in self._lines[first : layout.skip]):
                layout = layout._replace(comments=(*layout.comments, FENCE))
            self._note(first, f"skipped {count(layout.skip - first, 'comment line')} on top")
        return layout

    def _is_comment(self, text: str, layout: Layout) -> bool:
        if not text.startswith(self._marks):
            return False
        fields = split_line(text, layout)
        if self._named_picks(fields) is not None:
            return False
        prose = text.lstrip(text[0])[:1] in ("", " ")
        return prose or not self._parses(fields, layout)

    def _skip_header(self, layout: Layout) -> Layout:
        rows = self._rows(layout)
        set_apart = len(rows) > 1 and rows[1][0] > rows[0][0] + 1
        # Units or a comment among the rows would hide that a column holds only numbers.
        if self._has_units_below_header(rows, layout):
            del rows[1]
        rows[2:] = [row for row in rows[2:] if not self._is_comment(row[1], layout)]
        table = [self._fields(text, layout) for _, text in rows]
        for index, fields in enumerate(table[:_TITLE_ROWS]):
            picks = self._named_picks(fields)
            full = sum(1 for field in fields if field.strip()) >= layout.width
            if picks is not None and not self._headers and self._may_be_data(table, index):
                return layout
            unnamed = full and (
                self._is_unnamed_header(table[index:], layout)
                or self._has_header_words(table, index, layout, set_apart)
            )
            if picks is not None or unnamed:
                if self._headers and self._fits_in_order(table[index + 1 :], layout, picks):
                    picks = None
                return self._after_header(layout, rows[: index + 1], picks)
            # Only a title may stand above a header. In one column, it looks like any row.
            title = not full or not self._parses(fields, layout) or layout.delimiter == " "
            if not title and not (index == 0 and (set_apart or layout.width == 1)):
                break
        if self._headers and rows:
            return self._after_header(layout, rows[:1], None)
        if set_apart and self._is_padded_title(table, layout):
            self._note(rows[0][0], f"skipped the title {excerpt(rows[0][1])}")
            return layout._replace(skip=rows[1][0])
        return layout

    def _has_units_below_header(self, rows: list[tuple[int, str]], layout: Layout) -> bool:
        if len(rows) < 3 or len(top := filled(self._fields(rows[0][1], layout))) < layout.width:
            return False
        return all(map(is_word, top)) and starts_with_units([text for _, text in rows[1:]], layout)

    def _fits_in_order(
        self, table: list[list[str]], layout: Layout, picks: tuple[int, ...] | None
    ) -> bool:
        """Whether Soufflé, which ignores a header's names, could read columns that it reorders."""
        if picks in (None, layout.picks) or layout.chosen:
            return False
        if not all(self._parses(fields, layout) for fields in table):
            return False
        message = (
            "the header names the columns in another order, but they are read by position; to "
            f'follow the header, add columns="{":".join(map(str, picks or ()))}" to the .input'
        )
        self._report.add(SUSPECTED_HEADER, layout.skip + 1, message)
        return True

    def _may_be_data(self, table: list[list[str]], index: int) -> bool:
        """Whether a row that spells the columns' names may just hold values such as A and B."""
        if set(self._relation.kinds) != {"symbol"}:
            return False
        others = {field for fields in table if fields != table[index] for field in fields if field}
        short = all(len(name) == 1 for name in self._names)
        like_values = short and any(len(field) == 1 for field in others)
        return like_values or not others.isdisjoint(table[index])

    def _fields(self, text: str, layout: Layout) -> list[str]:
        spaced = split_at_spaces(text, layout) if layout.delimiter == " " else None
        return spaced or split_line(text, layout)

    def _after_header(
        self, layout: Layout, rows: list[tuple[int, str]], picks: tuple[int, ...] | None
    ) -> Layout:
        number, text = rows[-1]
        if len(rows) > 1:
            self._note(rows[0][0], f"skipped the title {excerpt(rows[0][1])}")
        if not self._headers:
            self._note(number, f"skipped the header {excerpt(text)}; headers=false would keep it")
        width = len(self._fields(text, layout))
        if picks is not None and not layout.chosen and picks != tuple(range(width)):
            if picks != layout.picks:
                self._note(number, "matched the columns to the header by name")
            layout = layout._replace(picks=picks, chosen=True)
        return layout._replace(skip=number + 1)

    def _named_picks(self, fields: list[str]) -> tuple[int, ...] | None:
        """Where each column stands, if these fields name them all."""
        folded = list(map(fold, fields))
        if not self._names or not set(self._names) <= set(folded):
            return None
        picks = tuple(map(folded.index, self._names))
        return picks if len(set(picks)) == len(picks) else None

    def _is_unnamed_header(self, table: list[list[str]], layout: Layout) -> bool:
        """Whether the first row has words wherever the rows below have something else."""
        if self._headers:
            return True
        if "any" in self._relation.kinds:
            return self._labels_numbers(table, at_least=2)
        if len(table) < 2 or not self._parses(table[1], layout):
            return False
        fits = self._column_fits(table[0], layout)
        typed = [at for at, kind in enumerate(self._relation.kinds) if kind != "symbol"]
        return bool(typed) and all(
            not fits[at] and is_word(table[0][layout.picks[at]]) for at in typed
        )

    def _has_header_words(
        self, table: list[list[str]], index: int, layout: Layout, set_apart: bool
    ) -> bool:
        """Whether the row is surely a header, and those above it cannot be facts."""
        misfits = all(len(filled(fields)) != len(filled(table[index])) for fields in table[:index])
        if index and not misfits and not (index == 1 and set_apart):
            return False
        # A row typed with spaces for tabs is too short as well, but is no title.
        titled = index > 0 and not split_at_spaces(" ".join(table[0]), layout)
        return self._judge_header(table[index:], titled) == "sure"

    def _labels_numbers(self, table: list[list[str]], at_least: int) -> bool:
        """Whether the first row is all words, and one of them tops a column of numbers."""
        top, below = table[0], table[1:]
        if len(below) < at_least or not all(is_word(field) for field in top if field):
            return False
        if not {field for fields in below for field in fields if field}.isdisjoint(top):
            return False
        return any(
            all(at < len(fields) and _is_number(fields[at].strip()) for fields in below)
            for at, field in enumerate(top)
            if field
        )

    def _note(self, position: int, message: str) -> None:
        self._report.add(FACTS_REPAIRED, position + 1, message, message)


def _is_number(field: str) -> bool:
    return looks_like_integer(field) or size_of(field) is not None
