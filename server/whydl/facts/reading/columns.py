"""Decide which fields fill a relation's columns, where no `columns` parameter says."""

from whydl.facts.parameters import flag
from whydl.facts.reading.headers import counts_rows, filled, named_picks, unnamed_columns
from whydl.facts.reading.layout import Layout, columns_parameter
from whydl.facts.reading.report import Report
from whydl.facts.reading.sample import Line, Sample
from whydl.problems import count
from whydl.problems.facts import EXTRA_COLUMNS, SUSPECTED_HEADER, SUSPECTED_VALUE


def with_columns(
    sample: Sample, layout: Layout, header: Line | None, rows: list[Line], report: Report
) -> Layout:
    """The layout that follows a header's names, or leaves out the numbers of the rows."""
    if layout.chosen or not layout.picks:
        return layout
    _suspect_joined(sample, layout, rows, report)

    def all_fit(picks: tuple[int, ...]) -> bool:
        return all(sample.fits(row.fields, picks) for row in rows)

    names = header.fields if header else []
    unnamed = unnamed_columns(names)
    # With headers=true the user asks for Soufflé's reading, which goes by position.
    by_position = not layout.repair or bool(flag(sample.parameters, "headers"))
    by_position = by_position and all_fit(layout.picks)
    named = named_picks(names, sample.relation) if layout.repair else None
    if header and named and not (by_position and unnamed):
        if by_position and named != layout.picks:
            message = (
                "the header names the columns in another order, but they are read by position; to "
                f"follow the header, add {columns_parameter(named)} to the .input"
            )
            report.add(SUSPECTED_HEADER, header.number, message)
            return layout
        if named != layout.picks:
            report.repaired(header.number, "matched the columns to the header by name")
        return layout._replace(picks=named, chosen=named != tuple(range(len(names))))
    if not rows:
        return layout
    width = max(len(filled(fields)) for fields in [names, *(row.fields for row in rows)])
    labels = [row.fields[0] for row in rows]
    shift = min(unnamed or counts_rows(labels), width - layout.width)
    shifted = tuple(pick + shift for pick in layout.picks)
    if shift <= 0 or not sample.fits(rows[0].fields, shifted):
        return layout
    is_plain = (
        unnamed and all(map(str.isdigit, labels)) and not (by_position and layout.is_souffles)
    )
    if layout.repair and is_plain:
        report.repaired(rows[0].number, "skipped the unnamed column of row numbers")
        return layout._replace(picks=shifted)
    message = (
        f"{sample.relation.name} has {count(layout.width, 'column')}, but the rows have {width}"
    )
    if layout.repair and not sample.fits(rows[0].fields, layout.picks):
        message += f"; skipped the rows' labels, and to say so, add {columns_parameter(shifted)}"
        report.add(EXTRA_COLUMNS, rows[0].number, f"{message} to the .input")
        return layout._replace(picks=shifted)
    message += (
        f", and the rest is ignored; if the first only labels the rows, add "
        f"{columns_parameter(shifted)} to the .input"
    )
    report.add(EXTRA_COLUMNS, rows[0].number, message)
    return layout


def _suspect_joined(sample: Sample, layout: Layout, rows: list[Line], report: Report) -> None:
    """Warn if the rows of a single column all look like several fields."""
    if layout.width > 1 or "delimiter" in sample.parameters:
        return
    signs = '"([<{' if len(rows) > 1 else '"([<{ '
    if any(sign in row.text for row in rows for sign in signs):
        return
    for mark in ",;|".replace(layout.delimiter, ""):
        if len(counts := {row.text.count(mark) for row in rows}) == 1 and counts != {0}:
            message = (
                f"{sample.relation.name} has one column, so each whole row is one symbol; to split "
                f'rows, add delimiter="{mark}" to the .input, and if not, delimiter="\\t"'
            )
            report.add(SUSPECTED_VALUE, rows[0].number, message, "one column")
