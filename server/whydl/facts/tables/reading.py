"""A table's columns to codes. Only records, and a value that is refused, are read one by one."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from whydl.base.interning import Column, Interner
from whydl.base.symbols import Utf8
from whydl.facts.reading.from_python import (
    BadRow,
    checked_column,
    checked_values,
    column_title,
    encode_rows,
)
from whydl.facts.reading.headers import fold
from whydl.facts.reading.records import Records
from whydl.facts.reading.report import Report, excerpt
from whydl.facts.reading.rows import Rows, RowsBuilder
from whydl.facts.tables import library
from whydl.problems import Span, WhydlError, count
from whydl.problems.facts import (
    BAD_VALUE,
    EXTRA_COLUMNS,
    MISSING_COLUMN,
    SUSPECTED_HEADER,
    SUSPECTED_NULL,
    UNREADABLE_FACTS,
)
from whydl.program.ir.core import Program, Relation, Type

# A batch of this many rows, with the keys of its symbols, stays in the processor's cache.
BATCH_ROWS = 1 << 16
# The fields of the struct that holds an untyped column with both numbers and symbols.
MIXED = ["number", "symbol"]
_NULL = "it is null, and a fact cannot lack a value"


def encode_passed(rows: Any, program: Program, relation: str, interner: Interner) -> Rows:
    """Check and encode the rows or the table given in Python. A table's file is `<relation>`."""
    offers = partial(hasattr, type(rows))
    is_table = offers("__arrow_c_stream__") or offers("itertuples")
    # A series has a `dtype`, and is one column of bare values.
    if not is_table or offers("dtype") or isinstance(rows, Sequence):
        return encode_rows(rows, program, relation, interner)
    declared = program.relations[relation]
    return TableReader(program, declared, interner, f"<{relation}>", None).read(rows)


class TableReader:
    """Collects a relation's rows from tables. A row's "line" is its number, from 1."""

    def __init__(
        self, program: Program, relation: Relation, interner: Interner, file: str, span: Span | None
    ) -> None:
        self._program, self._relation, self._interner = program, relation, interner
        self._report, self._file = Report(file, span), file
        self._builder = RowsBuilder(len(relation.types))

    def read(self, table: Any) -> Rows:
        """The rows of a pandas frame, or of anything with Arrow's stream interface."""
        if hasattr(table, "iloc"):
            declared = {*map(fold, self._relation.columns)} - {*map(fold, map(str, table.columns))}
            if levels := [n for n in table.index.names if n and fold(str(n)) in declared]:
                table = table.reset_index(levels)
            picks = self.picks([*map(str, table.columns)])
            self.add([table.iloc[:, at] for at in picks], len(table), self._from_pandas)
            return self.finish()
        arrow = library("pyarrow", f"reading the table of {self._relation.name}")
        try:
            stream = arrow.RecordBatchReader.from_stream(table)
            picks = self.picks(stream.schema.names)
            for whole in stream:
                for start in range(0, len(whole), BATCH_ROWS):
                    batch = whole.slice(start, BATCH_ROWS)
                    self.add([batch.column(at) for at in picks], len(batch))
        except (arrow.ArrowException, OSError) as error:
            self.fail(f"cannot read the table of {self._relation.name}: {error}")
        return self.finish()

    def fail(self, message: str) -> NoReturn:
        raise self._report.error(UNREADABLE_FACTS, self._builder.size + 1, message) from None

    def finish(self) -> Rows:
        return self._builder.finish(self._file, self._report.problems())

    def picks(self, names: Sequence[str]) -> Sequence[int]:
        """For each column of the relation, the table's: by name if all are there, else in order."""
        relation, width = self._relation, len(self._relation.types)
        # pandas saves its row labels under such a name.
        usable = [at for at, name in enumerate(names) if not name.startswith("__index_level_")]
        places = [
            [at for at in usable if names[at] == column]
            or [
                at
                for at in usable
                if fold(names[at]) == fold(column) and "any" not in relation.kinds
            ]
            for column in relation.columns
        ]
        picks = [found[0] for found in places if len(found) == 1]
        listed, line = ", ".join(map(excerpt, names[:20])) or "none", self._builder.size + 1
        if len(set(picks)) == width:
            if len(usable) > width > 0:
                message = (
                    f"{relation.name} reads {width} of the table's columns, which are {listed}"
                )
                self._report.add(EXTRA_COLUMNS._replace(severity="note"), line, message)
            return picks
        unmatched = [
            c for c, found in zip(relation.columns, places, strict=True) if len(found) != 1
        ]
        lack = f"the table of {relation.name} has no single column named {' or '.join(unmatched)}"
        if "any" in relation.kinds:
            lack = f"{relation.name} has {count(width, 'column')}, but its table has {len(usable)}"
        in_order = zip(usable, places, strict=False)
        if len(usable) != width or any(found and at not in found for at, found in in_order):
            raise self._report.error(MISSING_COLUMN, line, f"{lack}; its columns are {listed}")
        if picks:
            self._report.add(SUSPECTED_HEADER, line, f"{lack}, so {listed} are read in that order")
        return usable

    def add(
        self, arrays: Iterable[Any], size: int, encode: Callable[[Any, Type], Column] | None = None
    ) -> None:
        """Append rows, given an array for each column of the relation."""
        first, columns = self._builder.size + 1, []
        for at, (array, type_) in enumerate(zip(arrays, self._relation.types, strict=True)):
            try:
                columns.append((encode or self._from_arrow)(array, type_))
            except BadRow as bad:
                line, title = first + bad.row, column_title(self._relation, at)
                message = f"{title} cannot hold the value in row {line}: {bad.reason}"
                raise self._report.error(BAD_VALUE, line, message) from None
        self._builder.add(columns, range(first, first + size))

    def _from_pandas(self, series: Any, type_: Type) -> Column:
        """This works without pyarrow too, and on columns of Python objects that Arrow lacks."""
        is_text = library("pandas", "").api.types.infer_dtype(series, skipna=False) == "string"
        if type_.kind != "record" and (is_missing := series.isna().to_numpy()).any():
            row = int(is_missing.argmax())
            if type_.kind != "float" or not isinstance(series.iat[row], float | np.floating):
                raise BadRow(_NULL, row)
            message = (
                f"read NaN in column {series.name} of {self._relation.name} as the float nan; if "
                "it marks a missing value, drop such rows with dropna()"
            )
            self._report.add(SUSPECTED_NULL, row + 1, message)
        if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iufb":
            return checked_column(series.to_numpy(), type_, self._program, self._interner)
        if len(series) and (is_text or series.dtype != object):
            with suppress(WhydlError, TypeError, ValueError, NotImplementedError):
                arrow = library("pyarrow", "")
                array = arrow.array(series)
                array = array.combine_chunks() if isinstance(array, arrow.ChunkedArray) else array
                starts = range(0, len(array), BATCH_ROWS)
                with suppress(BadRow):
                    batches = (array.slice(start, BATCH_ROWS) for start in starts)
                    return np.concatenate([self._from_arrow(each, type_) for each in batches])
        return self._from_objects(series.tolist(), type_)

    def _from_arrow(self, array: Any, type_: Type) -> Column:
        arrow, kind = library("pyarrow", ""), type_.kind
        types, own = arrow.types, array.type
        if array.null_count and kind != "record":
            raise BadRow(_NULL, array.is_null().index(True).as_py())
        if types.is_dictionary(own) and not array.null_count and len(array.dictionary) < len(array):
            # If a value is refused, it may be one that no row has.
            with suppress(BadRow):
                return self._from_arrow(array.dictionary, type_).take(_numbers(array.indices))
        if types.is_dictionary(own):
            values = array.dictionary
            values = values.cast("large_string") if values.type == "string_view" else values
            return self._from_arrow(values.take(array.indices), type_)
        if own in ("string", "large_string", "string_view") and kind in ("symbol", "any"):
            codes = self._interner.encode_utf8(_utf8(array))
            return codes if kind == "symbol" else 2 * codes + 1
        if types.is_struct(own) and kind == "any" and [field.name for field in own] == MIXED:
            numbers, symbols = array.flatten()
            is_symbol = np.asarray(symbols.is_valid())
            codes = self._from_arrow(numbers.cast("int64").fill_null(0), type_)
            if is_symbol.any():
                codes[is_symbol] = self._from_arrow(symbols.cast("large_string").drop_null(), type_)
            if (is_symbol != np.asarray(numbers.is_valid())).all():
                return codes
        if types.is_decimal(own) and (kind == "float" or (kind != "symbol" and own.scale == 0)):
            with suppress(arrow.ArrowInvalid):
                array = array.cast({"float": "float64", "unsigned": "uint64"}.get(kind, "int64"))
        check = partial(checked_column, type_=type_, program=self._program, interner=self._interner)
        if (types.is_integer(array.type) or types.is_floating(array.type)) and kind != "record":
            return check(_numbers(array))
        if types.is_boolean(own) and kind == "any":
            return check(np.asarray(array))
        return self._from_objects(array.to_pylist(), type_)

    def _from_objects(self, values: list[Any], type_: Type) -> Column:
        """A record may also be written as in a fact file."""
        parse = Records(self._program.layouts).parser(type_) if type_.kind == "record" else None
        return checked_values(values, type_, self._program, self._interner, parse)


def _numbers(array: Any) -> NDArray[Any]:
    """Unlike `to_numpy`, this does not import pandas, which takes longer than most reading."""
    return np.from_dlpack(array)


def _utf8(array: Any) -> Utf8:
    if array.type == "string_view":
        array = array.cast("large_string")
    _, offsets, data = array.buffers()
    width = np.int32 if array.type == "string" else np.int64
    bounds = np.frombuffer(offsets, width, array.offset + len(array) + 1)[array.offset :]
    text = data[bounds.item(0) : bounds.item(-1)].to_pybytes() if data else b""
    if not text.isascii():
        array.validate(full=True)
    bounds = bounds.astype(np.int64) - bounds.item(0)
    return Utf8(text, bounds[:-1], bounds[1:])
