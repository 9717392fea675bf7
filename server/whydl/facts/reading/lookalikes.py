"""Point out what is read as a symbol, but may not be meant as that symbol."""

import re
from collections.abc import Mapping

import numpy as np

from whydl.base.decimals import UNIT, size_of
from whydl.facts.parameters import flag
from whydl.facts.reading.fields import MISSING_VALUES, NULLS
from whydl.facts.reading.from_python import column_title
from whydl.facts.reading.layout import Layout, split_line
from whydl.facts.reading.report import Report, excerpt
from whydl.facts.reading.rows import Job, Rows
from whydl.problems.facts import (
    STRAY_SPACE,
    SUSPECTED_BLANK,
    SUSPECTED_NULL,
    SUSPECTED_QUOTES,
    SYMBOL_LOOKALIKE,
)
from whydl.program.ir.core import Relation

_SAMPLE_LINES = 200
_NUMERAL = (
    r"[-+]?(\d+[.,]\d+|\d{1,3}([,.'’ \xa0\u202f]\d{3})+([.,]\d+)?|\d(\.\d+)?[eE][-+]\d+|[０-９]+)"
)


def suspect_missing(rows: Rows, job: Job, report: Report, is_exported: bool) -> None:
    """Warn of a symbol that marks a missing value. An exported table has more such marks."""
    found = []
    for mark in MISSING_VALUES if is_exported else NULLS:
        code = job.interner.find_symbol(mark)
        for at, kind in enumerate(job.relation.kinds):
            if code is not None and kind in ("symbol", "any"):
                is_mark = rows.columns[at] == (code if kind == "symbol" else 2 * code + 1)
                found += [(int(is_mark.argmax()), at, mark)] if is_mark.any() else []
    if found:
        row, at, mark = min(found)
        what = mark or "an empty field"
        warn_of_missing(f"read {what} as a symbol", rows.line(row), at, job, report)


def warn_of_missing(lead: str, line: int, position: int, job: Job, report: Report) -> None:
    if flag(job.source.parameters, "nulls") is not False:
        message = (
            f"{lead} in {column_title(job.relation, position)}, so the rows that have it join "
            "with each other; if it marks a missing value, leave those rows out, and if not, add "
            "nulls=false to the .input"
        )
        report.add(SUSPECTED_NULL, line, message)


class Lookalikes:
    """Searches the chunks of one file. Each kind is reported once, so the search soon ends."""

    def __init__(
        self, layout: Layout, parameters: Mapping[str, str], relation: Relation, report: Report
    ) -> None:
        self._layout = layout
        self._delimiter = layout.delimiter.encode()
        self._kinds = set(relation.kinds)
        self._report = report
        self._quotes_undecided = layout.quotes == "text" and "rfc4180" not in parameters
        self._lines_sampled = 0

    def search(self, chunk: bytes, first_line: int) -> None:
        if not self._kinds & {"symbol", "any"}:
            return
        # With this, every line begins with a line end.
        lines = b"\n" + chunk
        report = self._report
        for code, find in (
            (SUSPECTED_QUOTES, self._quotes),
            (STRAY_SPACE, self._spaces),
            (SUSPECTED_BLANK, self._blank_row),
            (SYMBOL_LOOKALIKE, self._numeral),
            (SYMBOL_LOOKALIKE, self._loose_accents),
        ):
            if not report.has(code) and (found := find(lines)):
                offset, message = found
                report.add(code, first_line + lines.count(b"\n", 1, offset), message)

    def _quotes(self, lines: bytes) -> tuple[int, str] | None:
        if not self._quotes_undecided or b'"' not in lines:
            return None
        edge = b"(?:\n|" + re.escape(self._delimiter) + b")"
        found = re.search(edge + b'("(?:[^"\n]|"")*+")' + edge, lines)
        if found is None:
            return None
        advice = "rfc4180=true"
        if self._layout.delimiter != ",":
            advice += f", delimiter={excerpt(self._layout.delimiter)}"
        return found.start(1), (
            f"the quotes are part of the symbol {excerpt(found[1].decode())}; to take them off, "
            f"add {advice} to the .input, and if not, rfc4180=false"
        )

    def _spaces(self, lines: bytes) -> tuple[int, str] | None:
        if self._layout.trim or b" " in self._delimiter or b" " not in lines:
            return None
        pairs = (b"\n ", b" \n", self._delimiter + b" ", b" " + self._delimiter)
        if self._layout.quotes != "text" or self._layout.brackets:
            if not any(pair in lines for pair in pairs):
                return None
            lines = self._without_enclosed(lines)
        for offset in sorted(at + 1 for at in map(lines.find, pairs) if at >= 0):
            if lines[lines.rfind(b"\n", 0, offset) : lines.find(b"\n", offset)].strip():
                return offset, "a field begins or ends with a space, which in a symbol is kept"
        return None

    def _without_enclosed(self, lines: bytes) -> bytes:
        """The text with whatever is inside quotes or a record's brackets crossed out."""
        data = np.frombuffer(lines, np.uint8)
        inside = np.zeros(len(data), np.bool_)
        if self._layout.quotes != "text":
            inside = np.logical_xor.accumulate(data == ord('"'))
        if self._layout.brackets:
            opens, closes = ((data == a) | (data == b) for a, b in (b"[(", b"])"))
            inside |= np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32) > 0
        return np.where(inside, np.uint8(ord("x")), data).tobytes()

    def _blank_row(self, lines: bytes) -> tuple[int, str] | None:
        if self._layout.repair or self._kinds != {"symbol"}:
            return None
        row = self._delimiter * (self._layout.width - 1) + b"\n"
        data = np.frombuffer(lines, np.uint8)
        # `find` is slow where each byte that it seeks is common.
        may_occur = ((data[:-1] == ord("\n")) & (data[1:] == row[0])).any()
        at = lines.find(b"\n" + row) if may_occur else -1
        message = "read this blank row as a fact of empty symbols; if it is none, remove it"
        return (at + 1, message) if at >= 0 else None

    def _numeral(self, lines: bytes) -> tuple[int, str] | None:
        if "any" not in self._kinds or self._lines_sampled >= _SAMPLE_LINES:
            return None
        offset = 1
        for line in lines.split(b"\n", _SAMPLE_LINES)[1:-1]:
            self._lines_sampled += 1
            for field in split_line(line.decode(), self._layout):
                size = size_of(field.strip())
                if size is not None and size % UNIT == 0:
                    whole = size // UNIT
                    return offset, f"read {excerpt(field)} as a decimal, which = tells from {whole}"
                if size is None and re.fullmatch(_NUMERAL, field.strip()):
                    return offset, (
                        f"read {excerpt(field)} as a symbol: in the textbook dialect a number is "
                        "written in plain digits, with a point if it has a fraction"
                    )
            offset += len(line) + 1
        return None

    def _loose_accents(self, lines: bytes) -> tuple[int, str] | None:
        # U+0300 to U+033F, the common combining accents, after a Latin letter.
        found = re.search(rb"[A-Za-z]\xcc", lines) if b"\xcc" in lines else None
        message = (
            "an accent is stored as a character of its own, as macOS does in file names, so this "
            "symbol differs from the same word as typed; normalise the file to NFC"
        )
        return (found.start(), message) if found else None
