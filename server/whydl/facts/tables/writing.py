"""Columns of codes as an Arrow table, and that as the frame of another library."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from whydl.base.interning import Column, Interner
from whydl.base.values import Kind
from whydl.facts.spelling import field_text, symbol_in_record
from whydl.facts.tables import library
from whydl.facts.tables.reading import MIXED

_NUMBERS = {"number": np.int64, "unsigned": np.uint64, "float": np.float64}


def arrow_table(
    names: Sequence[str],
    kinds: Sequence[Kind],
    size: int,
    columns: Sequence[Column],
    interner: Interner,
) -> Any:
    """A table that reads back as these rows. With no columns, it has one that says they hold."""
    arrow = library("pyarrow", "a table")
    arrays = [
        _array(arrow, c[:size], kind, interner) for c, kind in zip(columns, kinds, strict=True)
    ]
    return arrow.table(arrays or [np.ones(size, np.bool_)], names=[*names] or ["holds"])


def _array(arrow: Any, codes: Column, kind: Kind, interner: Interner) -> Any:
    if kind in _NUMBERS:
        # This copies, so that a change to the frame cannot reach the model.
        return arrow.array(codes.astype(np.int64).view(_NUMBERS[kind]))
    if kind != "any":
        return _texts(arrow, codes, kind, interner)
    numbers, is_number = interner.untyped_numbers(codes)
    if is_number.all():
        return arrow.array(numbers)
    symbols = _texts(arrow, codes[~is_number], kind, interner)
    if not is_number.any():
        return symbols
    symbols = symbols.take(arrow.array(np.cumsum(~is_number) - 1, mask=is_number))
    return arrow.StructArray.from_arrays([arrow.array(numbers, mask=~is_number), symbols], MIXED)


def _texts(arrow: Any, codes: Column, kind: Kind, interner: Interner) -> Any:
    """Each distinct value is spelt once: a symbol as it is, and a record as in a fact file."""
    encoded = arrow.array(codes).dictionary_encode()
    distinct = np.asarray(encoded.dictionary)
    padded = None if kind == "record" else interner.padded_symbols(distinct >> (kind == "any"))
    if padded is not None:
        is_text = padded != 0xFF
        buffers = np.append(0, is_text.sum(axis=1).cumsum()), padded[is_text]
        texts = arrow.LargeStringArray.from_buffers(len(distinct), *map(arrow.py_buffer, buffers))
    else:
        values = interner.decode_column(distinct, kind)
        if kind != "symbol":
            values = [v if type(v) is str else field_text(v, symbol_in_record) for v in values]
        texts = arrow.array(values, "large_string")
    return texts.take(encoded.indices)


def pandas_frame(table: Any) -> Any:
    """A column of both numbers and symbols holds them as Python objects."""
    mixed = {
        field.name: column.flatten()
        for field, column in zip(table.schema, table.columns, strict=True)
        if field.type.num_fields
    }
    frame = table.drop_columns([*mixed]).to_pandas()
    for name, (numbers, symbols) in mixed.items():
        values = np.asarray(numbers.fill_null(0)).astype(object)
        values[np.asarray(symbols.is_valid())] = np.asarray(symbols.drop_null())
        frame.insert(table.column_names.index(name), name, values)
    return frame
