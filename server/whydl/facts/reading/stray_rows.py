"""Point out the rows of a spreadsheet that fit the columns, but are no facts: units and totals."""

import re

from whydl.facts.reading.layout import Layout, split_line
from whydl.facts.reading.report import Report, excerpt
from whydl.facts.reading.sample import Line
from whydl.problems.facts import SUSPECTED_ROW

_NUMBER = r"[-+$€£]? ?[0-9][0-9.,' ]*(?:[eE][-+]?[0-9]+)? ?[%€]?"
_NO_VALUE = r"|[-–—:=]+"
_TOTAL = (
    r"(?i)(?:grand |sub-?)?(?:tota+l[es]?|sum|summe|gesamt(?:summe)?|average|mean|итого|合計|合计)"
    r"(?: \w+)?:?"
)
_SAMPLE_ROWS = 8


def suspect_units(lines: list[Line], layout: Layout, report: Report) -> None:
    """`lines` follow a header."""
    if starts_with_units(lines, layout):
        _warn(report, lines[0].number, lines[0].text, "units")


def starts_with_units(lines: list[Line], layout: Layout) -> bool:
    """Whether the first line has words above columns of numbers, and no value in the others."""
    table = [_cells(line.fields, layout) for line in lines[:_SAMPLE_ROWS]]
    below = [cells for cells in table[1:] if any(cells)]
    if not below or not any(table[0]):
        return False
    tops_numbers = False
    for cell, *others in zip(table[0], *below, strict=True):
        if re.fullmatch(_NUMBER, cell):
            return False
        if all(re.fullmatch(_NUMBER, other) for other in others):
            tops_numbers = tops_numbers or bool(cell)
        elif not re.fullmatch(rf"{_NO_VALUE}|\(.*\)|\[.*\]|(?i:units?|text)", cell):
            return False
    return tops_numbers


def suspect_totals(lines: list[str], first_line: int, layout: Layout, report: Report) -> None:
    """`lines` end the file. A row of totals has one label, and else only numbers and gaps."""
    for number, line in enumerate(lines, first_line):
        is_row = number > layout.skip and not line.startswith(layout.comments)
        cells = _cells(split_line(line, layout), layout) if is_row else []
        filled = [cell for cell in cells if not re.fullmatch(_NO_VALUE, cell)]
        words = [cell for cell in filled if not re.fullmatch(_NUMBER, cell)]
        if len(words) != 1 or len(filled) < 2 or not re.fullmatch(_TOTAL, words[0]):
            continue
        # In facts about a program, `sum` and `total` are likely to be the names of variables.
        if not words[0].islower() or (layout.skip and words[0].startswith("total")):
            _warn(report, number, line, "totals")


def _cells(fields: list[str], layout: Layout) -> list[str]:
    """The fields that are read, or none if the line is no row."""
    if len(fields) < layout.width:
        return []
    return [fields[pick].strip()[:100] for pick in layout.picks]


def _warn(report: Report, line: int, text: str, what: str) -> None:
    message = f"read {excerpt(text)} as a fact; if it is a row of {what}, remove it"
    report.add(SUSPECTED_ROW, line, message, what)
