"""Read one fact file.

A Soufflé program's `.facts` file is first read just as Soufflé reads it. Only if that fails, or
for any other file, is the layout guessed and the rows mended.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.threads import in_order
from whydl.base.values import Kind
from whydl.facts.parameters import flag, with_implied
from whydl.facts.reading.by_row import CarefulReader
from whydl.facts.reading.chunks import (
    CHUNK_BYTES,
    LARGE_CHUNK_BYTES,
    MAX_ROW_BYTES,
    NotUtf8,
    RowTooLong,
    file_blocks,
    line_chunks,
    memory_blocks,
    transcode,
)
from whydl.facts.reading.from_python import encode_column
from whydl.facts.reading.layout import Layout, declared_layout
from whydl.facts.reading.lookalikes import Lookalikes
from whydl.facts.reading.report import Report
from whydl.facts.reading.rows import Rows, RowsBuilder
from whydl.facts.reading.sniffing import Sniffer
from whydl.facts.reading.stray_rows import suspect_totals, suspect_units
from whydl.facts.reading.vectorised import Regular, read_regular
from whydl.facts.sources import FactSource
from whydl.facts.spelling import without_formula_guard
from whydl.problems import WhydlError
from whydl.problems.facts import (
    BAD_QUOTE,
    BAD_VALUE,
    ROW_TOO_LONG,
    ROW_WIDTH,
)
from whydl.program.ir.core import Program, Type

_SPREADSHEET_ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_WORTH_REPAIRING = (ROW_WIDTH.name, BAD_VALUE.name, BAD_QUOTE.name)
_SNIFFED_LINES = 500
_TAIL_BYTES = 2048


def read_source(
    source: FactSource,
    program: Program,
    relation: str,
    interner: Interner,
    budget: Budget,
    text: str | None = None,
) -> Rows:
    """The facts of a file or, given `text`, of its unsaved contents. Raises `WhydlError`."""
    budget.check(f"reading {source.path}")
    kind = source.parameters.get("IO", "file")
    if kind == "sqlite":
        from whydl.facts.reading.sqlite import read_table

        return read_table(source, program, relation, interner, budget)
    if kind == "jsonfile":
        from whydl.facts.reading.json_files import read_json

        return read_json(source, program, relation, interner, budget, text)
    source = source._replace(parameters=with_implied(source.parameters))

    def read(blocks: Callable[[], Iterator[bytes]], verify: bool) -> Rows:
        is_table = source.path.lower().endswith(_SPREADSHEET_ENDINGS)
        if source.as_written or (program.dialect.declares_relations and not is_table):
            try:
                reading = _FileReading(source, program, relation, interner, budget)
                return reading.run(line_chunks(blocks(), verify=verify), repair=False)
            except WhydlError as error:
                if error.problems[0].code not in _WORTH_REPAIRING:
                    raise
        reading = _FileReading(source, program, relation, interner, budget)
        return reading.run(line_chunks(blocks(), verify=verify), repair=True)

    report = Report(source.path, source.span)
    if text is not None:
        data = text.encode("utf-8", "replace")
    elif "encoding" in source.parameters:
        blocks = file_blocks(source.path, report, budget)
        data = transcode(blocks, report, budget, source.parameters["encoding"])
    else:
        try:
            return read(lambda: file_blocks(source.path, report, budget), verify=True)
        except NotUtf8:
            data = transcode(file_blocks(source.path, report, budget), report, budget)
    rows = read(lambda: memory_blocks(data, budget), verify=False)
    return rows._replace(problems=report.problems() + rows.problems)


class _Chunk(NamedTuple):
    """Whole lines, the width at which they may be read in bulk, and what that gave."""

    data: bytes
    width: int | None
    regular: Regular | None = None


def _is_large(chunk: _Chunk) -> bool:
    return len(chunk.data) > LARGE_CHUNK_BYTES // 2


class _FileReading:
    """One pass over a file."""

    def __init__(
        self,
        source: FactSource,
        program: Program,
        relation: str,
        interner: Interner,
        budget: Budget,
    ) -> None:
        self._source = source
        self._program = program
        self._relation = program.relations[relation]
        self._interner = interner
        self._budget = budget
        self._report = Report(source.path, source.span)
        self._builder = RowsBuilder(len(self._relation.types))
        # The first line that is not yet read, and what is held of a row that begins there.
        self._line = 1
        self._unfinished = bytearray()
        self._judged_words: frozenset[str] = frozenset()

    def run(self, chunks: Iterator[bytes], repair: bool) -> Rows:
        try:
            first = next(chunks, b"")
            layout = self._layout(first, repair)
            careful = CarefulReader(
                layout, self._relation, self._program.layouts, self._report, self._budget
            )
            lookalikes = Lookalikes(layout, self._source.parameters, self._relation, self._report)
            self._line += layout.skip
            rest = b"".join(first.split(b"\n", layout.skip)[layout.skip :])
            # The first row sets the width that the others must have.
            end = rest.find(b"\n") + 1
            last = b""
            parts = filter(None, chain([rest[:end], rest[end:]], chunks))
            jobs = (_Chunk(part, careful.bulk_width(part)) for part in parts)
            for chunk in in_order(partial(self._in_bulk, layout), jobs, _is_large):
                last = chunk.data
                if not self._unfinished and not self._source.as_written:
                    lookalikes.search(last, self._line)
                # A row that was read since this chunk was begun may have settled the width.
                if (width := careful.bulk_width(last)) != chunk.width:
                    chunk = self._in_bulk(layout, _Chunk(last, width))
                self._read(last, chunk.regular, careful)
        except RowTooLong:
            line = self._line + self._unfinished.count(b"\n")
            message = "this row is longer than the limit of 16 MB"
            raise self._report.error(ROW_TOO_LONG, line, message) from None
        if self._unfinished:
            self._read_carefully(careful, last_chunk=True)
        if self._builder.size > 2 and not self._source.as_written:
            # The file's last lines, of which the first may be cut.
            tail = last[-_TAIL_BYTES:].decode(errors="replace").split("\n")[:-1]
            tail = tail[len(last) > _TAIL_BYTES :][-3:]
            suspect_totals(tail, self._line - len(tail), layout, self._report)
        rows = self._builder.finish(self._source.path, self._report.problems())
        if flag(self._source.parameters, "spreadsheet"):
            pairs = zip(rows.columns, self._relation.kinds, strict=True)
            rows = rows._replace(columns=[self._unguarded(*pair) for pair in pairs])
        return rows._replace(judged_words=self._judged_words, layout=layout)

    def _unguarded(self, column: Column, kind: Kind) -> Column:
        if kind not in ("symbol", "any"):
            return column
        distinct, positions = np.unique(column, return_inverse=True)
        values = self._interner.decode_column(distinct, kind)
        values = [without_formula_guard(v) if isinstance(v, str) else v for v in values]
        return encode_column(values, Type(kind, kind), self._program, self._interner)[positions]

    def _layout(self, first: bytes, repair: bool) -> Layout:
        lines = [line.decode() for line in first.split(b"\n", _SNIFFED_LINES)[:-1]]
        parameters = self._source.parameters
        sniffer = Sniffer(lines, parameters, self._relation, self._program.layouts, self._report)
        if repair:
            layout = sniffer.guess(self._source.path)
        else:
            layout = declared_layout(parameters, self._relation)
        if self._source.as_written:
            return layout
        sniffer.suspect(layout)
        if layout.skip:
            suspect_units(lines[layout.skip :], layout.skip + 1, layout, self._report)
        self._judged_words = frozenset(sniffer.judged_words)
        return layout

    def _in_bulk(self, layout: Layout, chunk: _Chunk) -> _Chunk:
        if not (chunk.width and (kinds := self._relation.kinds)):
            return chunk
        regular = read_regular(chunk.data, layout, chunk.width, kinds, self._interner)
        return chunk._replace(regular=regular)

    def _read(self, chunk: bytes, regular: Regular | None, careful: CarefulReader) -> None:
        if regular and not self._unfinished:
            if b'"' in chunk:
                careful.note_quotes(self._line + chunk.count(b"\n", 0, chunk.find(b'"')))
            columns = regular.encoded(self._interner)
            size = len(columns[0])
            self._builder.add(columns, range(self._line, self._line + size))
            self._line += size
            return
        still_quoted = len(self._unfinished) > CHUNK_BYTES and b'"' not in chunk
        self._unfinished += chunk
        if not still_quoted:
            self._read_carefully(careful, last_chunk=False)
        if len(self._unfinished) > MAX_ROW_BYTES:
            message = "a quote on this line is not closed within 16 MB, the limit for a row"
            raise self._report.error(ROW_TOO_LONG, self._line, message)

    def _read_carefully(self, careful: CarefulReader, last_chunk: bool) -> None:
        text = self._unfinished.decode()
        batch = careful.read(text, self._line, last_chunk)
        columns = [
            encode_column([row[at] for row in batch.rows], type_, self._program, self._interner)
            for at, type_ in enumerate(self._relation.types)
        ]
        self._builder.add(columns, batch.lines)
        self._line += text.count("\n") - batch.unfinished.count("\n")
        self._unfinished = bytearray(batch.unfinished.encode())
