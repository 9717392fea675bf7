"""Guess the delimiter of a file whose `.input` names none."""

import re
from itertools import islice

from whydl.facts.formats import is_table_name
from whydl.facts.reading.headers import counts_rows, named_picks, unnamed_columns, with_row_names
from whydl.facts.reading.layout import Layout, split_at_spaces
from whydl.facts.reading.report import Report, excerpt
from whydl.facts.reading.sample import SAMPLE_ROWS, Line, Sample
from whydl.problems.facts import SUSPECTED_VALUE, UNREADABLE_FACTS

_NAMES = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars", " ": "spaces"}
# The line that Markdown and the shells of databases draw above or below a table's header.
_RULER = re.compile(r"┌─[─┬]*┐|[-+|: ]*(?:-[ :]?[+|]|[+|][ :]?-)-[-+|: ]*|-+(?:  -+)+ *")


def with_delimiter(sample: Sample, layout: Layout, report: Report) -> Layout:
    """The layout with the delimiter that fits best, and past a line that names it."""
    top = [text for text in sample.texts[:2] if not sample.texts[0].startswith(sample.marks)]
    if any("--" in text.replace("─", "-") and _RULER.fullmatch(text) for text in top):
        message = "this table is drawn for the screen; export it as CSV, or with tabs"
        raise report.error(UNREADABLE_FACTS, 1, message)
    if named := top and re.fullmatch(r'"?sep=([^"])"?\1*', top[0], re.IGNORECASE):
        report.repaired(1, f"skipped the line {excerpt(named[0])}, which names the delimiter")
        layout = layout._replace(skip=1)
    if "delimiter" in sample.parameters:
        return _split_at(layout.delimiter, sample, layout)._replace(trim=False, lacks_tabs=False)
    if named:
        return _split_at(named[1], sample, layout)
    if not (rows := _rows(sample, layout)):
        return layout
    best, *rivals = _best_marks(sample, layout)
    if layout.width == 1:
        # In a table that Soufflé would not read, a tab here and there is part of a value.
        is_free = is_table_name(sample.path) and "filename" not in sample.parameters
        best = _mark_of_one_column(sample, layout) or (best if is_free else layout.delimiter)
    elif rivals:
        # A comma before a space is likely to be punctuation.
        if best == "," and all(", " in row.text for row in rows):
            best, rivals = rivals[0], [best]
        message = (
            f"split the rows at {_NAMES[best]}, though {_NAMES[rivals[0]]} fit as well; to "
            f'choose, add delimiter="{best}" or delimiter="{rivals[0]}" to the .input'
        )
        report.add(SUSPECTED_VALUE, rows[0].number, message, "delimiter")
    is_as_named = best == "," and sample.path.lower().endswith((".csv", ".csv.gz"))
    if best != layout.delimiter and not is_as_named:
        report.repaired(rows[0].number, f"split the rows at {_NAMES[best]}")
    chosen = _split_at(best, sample, layout)
    # With rfc4180=true, the user has said that commas separate and that spaces count.
    return chosen._replace(trim=False) if best == layout.delimiter else chosen


def _split_at(mark: str, sample: Sample, layout: Layout) -> Layout:
    brackets = "," in mark and "record" in sample.relation.kinds
    return layout._replace(
        delimiter=mark, brackets=brackets, trim=mark not in "\t ", lacks_tabs=mark == " "
    )


def _rows(sample: Sample, layout: Layout) -> list[Line]:
    """The first lines that do not begin like comments, unless all do."""
    plain = (line for line in sample.lines(layout) if not line.text.startswith(sample.marks))
    return list(islice(plain, SAMPLE_ROWS)) or list(islice(sample.lines(layout), SAMPLE_ROWS))


def _best_marks(sample: Sample, layout: Layout) -> list[str]:
    """The delimiter that fits best, and any others that fit every row as well."""
    scores = {}
    for mark in dict.fromkeys([layout.delimiter, *_NAMES]):
        candidate = _split_at(mark, sample, layout)
        rows = _rows(sample, candidate)
        scores[mark] = sum(_score(row, sample, candidate) for row in rows) / max(len(rows), 1)
        if scores[layout.delimiter] == 1:
            break
    perfect = [mark for mark, score in scores.items() if score == 1]
    return perfect or [max(scores, key=scores.__getitem__)]


def _score(line: Line, sample: Sample, layout: Layout) -> float:
    """1 for a row that fits, and less for a near miss, so that a faulty file is split rightly."""
    _, text, fields = line
    if layout.delimiter == " ":
        # Spaces are common inside values, so they count for less, and must give just the right
        # number of fields unless quotes show where those end.
        is_plain = split_at_spaces(text, layout) and sample.fits(fields, layout.picks)
        return 0.4 if "\t" not in text and (is_plain or re.match('"[^"]*" ', text)) else 0
    if len(fields) < layout.width:
        return 0.1 if len(fields) > 1 else 0
    is_exact = layout.chosen or not "".join(fields[layout.width :]).strip()
    if layout.delimiter == "," and text.count(";") + 1 >= layout.width > 1:
        # Where a spreadsheet separates with semicolons, it writes decimal commas.
        is_exact = is_exact and not re.search("[0-9],[0-9]", text)
    if not is_exact and fields[0].isdigit() and sample.fits(fields[1:], layout.picks):
        # The first field may number the rows.
        return 0.8 if len(fields) == layout.width + 1 else 0.6
    if sample.fits(fields, layout.picks) or (is_exact and layout.delimiter == "\t"):
        return 1 if is_exact else 0.6
    return 0.7 if is_exact and layout.width > 1 else 0.5


def _mark_of_one_column(sample: Sample, layout: Layout) -> str | None:
    """Any line fits one column, so only a header or row numbers reveal most delimiters."""
    for mark in "\t,; ":
        rows = _rows(sample, _split_at(mark, sample, layout))
        if not rows or (mark == " " and not all(row.text.startswith('"') for row in rows)):
            continue
        top, *below = (row.fields for row in rows)
        top = with_row_names(top, below, 1)
        is_plain = all(mark in row.text[0 if mark == "\t" else -1 :] for row in rows)
        is_numbered = below and counts_rows([row.fields[0] for row in rows])
        has_header = named_picks(top, sample.relation) or unnamed_columns(top)
        if len(top) > 1 and (is_plain or is_numbered or has_header):
            return mark
    return None
