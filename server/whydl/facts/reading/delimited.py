"""Read a text file of rows and fields.

A Soufflé program's `.facts` file is first read just as Soufflé reads it, and an engine's output
just as it was written. Only if that fails, or for any other file, is it repaired.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from whydl.base.threads import in_order
from whydl.facts.formats import is_json_name, is_table_name
from whydl.facts.parameters import delimiter, flag
from whydl.facts.reading.by_row import CarefulReader
from whydl.facts.reading.chunks import (
    CHUNK_BYTES,
    LARGE_CHUNK_BYTES,
    MAX_ROW_BYTES,
    Mode,
    NotUtf8,
    RowTooLong,
    file_blocks,
    line_chunks,
    memory_blocks,
    pieces,
    transcode,
)
from whydl.facts.reading.from_python import encode_column, recoded
from whydl.facts.reading.guessing.delimiters import with_delimiter
from whydl.facts.reading.guessing.first_lines import FirstLines
from whydl.facts.reading.layout import Layout, declared_layout
from whydl.facts.reading.lookalikes import Lookalikes, suspect_missing
from whydl.facts.reading.narrow_floats import intended_floats, with_floats
from whydl.facts.reading.records import Records, Written
from whydl.facts.reading.report import Report
from whydl.facts.reading.rows import Job, Rows, RowsBuilder, Steps
from whydl.facts.reading.sample import SAMPLE_ROWS, Sample
from whydl.facts.reading.stray_rows import suspect_totals
from whydl.facts.reading.vectorised import RecordCodes, Regular, read_regular
from whydl.facts.spelling import without_formula_guard
from whydl.problems import WhydlError
from whydl.problems.facts import BAD_QUOTE, BAD_VALUE, ROW_TOO_LONG, ROW_WIDTH, UNREADABLE_FACTS

_WORTH_REPAIRING = (ROW_WIDTH.name, BAD_VALUE.name, BAD_QUOTE.name)
_TAIL_BYTES = 2048


def read_delimited(job: Job) -> Steps[Rows]:
    source = job.source
    report = Report(source.path, source.span)
    blocks = partial(file_blocks, source.path, report)
    if job.text is not None:
        data = job.text.encode("utf-8", "replace")
    else:
        if "encoding" not in source.parameters:
            try:
                return (yield from _read(job, blocks, verify=True))
            except NotUtf8:
                pass
        data = yield from transcode(blocks(), report, source.parameters.get("encoding"))
    rows = yield from _read(job, partial(memory_blocks, data), verify=False)
    return rows._replace(problems=report.problems() + rows.problems)


def _read(job: Job, blocks: Callable[[], Iterator[bytes]], verify: bool) -> Steps[Rows]:
    source, written = job.source, _how_written(job)
    records = Records(job.program.layouts, written)

    def run(mode: Mode, ends: Mode) -> Steps[Rows]:
        return _FileReading(job, records, mode).run(line_chunks(blocks(), ends, verify=verify))

    mode: Mode = "written" if source.as_written else "souffle"
    ends, is_souffle = mode, job.program.dialect.declares_relations
    if not source.as_written and (is_table_name(source.path) or not is_souffle):
        # A table that Soufflé would read has its lines end where they do for Soufflé.
        mode, ends = "repair", ends if is_souffle and "filename" in source.parameters else "repair"
    try:
        rows = yield from run(mode, ends)
    except WhydlError as error:
        if ends == "repair" or error.problems[0].code not in _WORTH_REPAIRING:
            raise
        rows = yield from run(mode := "repair", ends := "repair")
        if source.as_written:
            fault = error.problems[0]
            message = (
                f"no engine wrote this file for this program, so it was repaired: {fault.message}"
            )
            rows.problems.append(fault._replace(severity="warning", message=message))
    if written and (floats := intended_floats(rows, job, records.floats)):
        if records.floats:
            records.floats.update(floats)
            rows = yield from run(mode, ends)
        rows = with_floats(rows, job, floats)
    return rows


def _how_written(job: Job) -> Written:
    if not job.source.as_written or flag(job.source.parameters, "spreadsheet"):
        return None
    return "quoted" if flag(job.source.parameters, "rfc4180") else "bare"


class _Chunk(NamedTuple):
    """Whole lines, the width at which they may be read in bulk, and what that gave."""

    data: bytes
    width: int | None
    regular: Regular | None = None


def _is_large(chunk: _Chunk) -> bool:
    return len(chunk.data) > LARGE_CHUNK_BYTES // 2


class _FileReading:
    """One pass over a file."""

    def __init__(self, job: Job, records: Records, mode: Mode) -> None:
        self._job = job
        self._mode = mode
        self._parsers = [records.parser(type_) for type_ in job.relation.types]
        self._record_codes = {
            at: RecordCodes(self._parsers[at], type_, job)
            for at, type_ in enumerate(job.relation.types)
            if type_.kind == "record"
        }
        self._report = Report(job.source.path, job.source.span)
        self._builder = RowsBuilder(len(job.relation.types))
        # The first line that is not yet read, and what is held of a row that begins there.
        self._line = 1
        self._unfinished = bytearray()
        self._judged_words: frozenset[str] = frozenset()

    def run(self, chunks: Iterator[bytes]) -> Steps[Rows]:
        source, relation, report = self._job.source, self._job.relation, self._report
        try:
            first = next(chunks, b"")
            sample = Sample(first, source, relation, self._parsers)
            layout = self._layout(sample)
            careful = CarefulReader(layout, source.parameters, relation, self._parsers, report)
            lookalikes = Lookalikes(layout, source.parameters, relation, report)
            self._line += layout.skip
            rest = b"".join(first.split(b"\n", layout.skip)[layout.skip :])
            # The first row sets the width that the others must have.
            end = rest.find(b"\n") + 1
            last = b""
            parts = filter(None, chain([rest[:end], rest[end:]], chunks))
            jobs = (_Chunk(part, careful.bulk_width(part)) for part in parts)
            for chunk in in_order(partial(self._in_bulk, layout), jobs, _is_large):
                last = chunk.data
                if not self._unfinished and not source.as_written:
                    lookalikes.search(last, self._line)
                yield from self._read(chunk, layout, careful)
                yield
        except RowTooLong:
            line = self._line + self._unfinished.count(b"\n")
            message = "this row is longer than the limit of 16 MB"
            raise report.error(ROW_TOO_LONG, line, message) from None
        if self._unfinished:
            self._read_carefully(careful, last_chunk=True)
        rows = self._builder.finish(source.path, [])
        if not source.as_written:
            # The file's last lines, of which the first may be cut.
            tail = last[-_TAIL_BYTES:].decode(errors="replace").split("\n")[:-1]
            tail = tail[len(last) > _TAIL_BYTES :][-3:] if rows.size > 2 else []
            suspect_totals(tail, self._line - len(tail), layout, report)
            suspect_missing(rows, self._job, report, sample.is_table(layout))
        if flag(source.parameters, "spreadsheet"):
            rows = recoded(rows, ["symbol", "any"], without_formula_guard, self._job)
        return rows._replace(
            problems=report.problems(), judged_words=self._judged_words, layout=layout
        )

    def _layout(self, sample: Sample) -> Layout:
        source, relation = self._job.source, self._job.relation
        parameters = source.parameters
        layout = declared_layout(parameters, relation)
        if source.as_written:
            brackets = layout.delimiter in ", " and "record" in relation.kinds
            brackets &= layout.quotes == "text"
            widths = (text.count(layout.delimiter) + 1 for text in sample.texts[layout.skip :])
            layout = layout._replace(
                as_written=True, brackets=brackets, repair=self._mode == "repair"
            )
            return layout._replace(rejoins=not layout.repair and layout.width in widths)
        if is_json_name(source.path) and "".join(sample.texts[:1]).startswith(("[", "{")):
            message = "this file is JSON; read it with IO=jsonfile"
            raise self._report.error(UNREADABLE_FACTS, 1, message)
        layout = layout._replace(skip=0)
        if self._mode == "repair":
            quotes = layout.quotes if "rfc4180" in parameters else "guessed"
            layout = layout._replace(repair=True, quotes=quotes)
            layout = with_delimiter(sample, layout, self._report)
        is_found = "filename" in parameters and self._job.program.dialect.declares_relations
        layout = layout._replace(is_souffles=is_found and layout.delimiter == delimiter(parameters))
        first_lines = FirstLines(sample, layout, self._report)
        layout = first_lines.decide()
        self._judged_words = frozenset(first_lines.judged_words)
        # Tabs and no header in a `.csv` are the form of Soufflé's outputs, whose quotes are text.
        is_output = layout.delimiter == "\t" and layout.width > 1 and not layout.skip
        if layout.is_souffles and is_output and ".csv" in source.path[-7:]:
            plain = layout._replace(quotes=declared_layout(parameters, relation).quotes)
            rows = [line.fields for line in islice(sample.lines(plain), SAMPLE_ROWS)]
            are_quoted = all(field.startswith('"') for fields in rows for field in fields)
            if not are_quoted and all(sample.fits(fields, plain.picks) for fields in rows):
                return plain
        return layout

    def _in_bulk(self, layout: Layout, chunk: _Chunk) -> _Chunk:
        if not (chunk.width and (kinds := self._job.relation.kinds)):
            return chunk
        regular = read_regular(chunk.data, layout, chunk.width, kinds, self._job.interner)
        return chunk._replace(regular=regular)

    def _read(self, chunk: _Chunk, layout: Layout, careful: CarefulReader) -> Steps[None]:
        """Read in bulk if possible, or else piece by piece, and those pieces row by row."""
        data = chunk.data
        # A row that was read since this chunk was begun may have settled the width.
        if (width := careful.bulk_width(data)) != chunk.width and not self._unfinished:
            chunk = self._in_bulk(layout, _Chunk(data, width))
        if chunk.regular and not self._unfinished:
            columns = yield from chunk.regular.encoded(self._job.interner, self._record_codes)
            if columns:
                if b'"' in data:
                    careful.note_quotes(self._line + data.count(b"\n", 0, data.find(b'"')))
                self._builder.add(columns, range(self._line, self._line + len(columns[0])))
                self._line += len(columns[0])
                return
        is_long_row = len(self._unfinished) > CHUNK_BYTES
        if not is_long_row and len(smaller := pieces(data)) > 1:
            for piece in smaller:
                yield from self._read(_Chunk(piece, None), layout, careful)
                yield
            return
        self._unfinished += data
        if not is_long_row or b'"' in data:
            self._read_carefully(careful, last_chunk=False)
        if len(self._unfinished) > MAX_ROW_BYTES:
            message = "a quote on this line is not closed within 16 MB, the limit for a row"
            raise self._report.error(ROW_TOO_LONG, self._line, message)

    def _read_carefully(self, careful: CarefulReader, last_chunk: bool) -> None:
        text, (_, program, relation, interner, _) = self._unfinished.decode(), self._job
        batch = careful.read(text, self._line, last_chunk)
        columns = [
            encode_column([row[at] for row in batch.rows], type_, program, interner)
            for at, type_ in enumerate(relation.types)
        ]
        self._builder.add(columns, batch.lines)
        self._line += text.count("\n") - batch.unfinished.count("\n")
        self._unfinished = bytearray(batch.unfinished.encode())
