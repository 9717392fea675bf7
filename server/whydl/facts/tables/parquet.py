"""Parquet files, and folders of parts such as Spark writes."""

import os
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.stamps import files_in, stamp_of_facts
from whydl.facts.parameters import picked_fields
from whydl.facts.reading.chunks import Changed
from whydl.facts.reading.delimited import read_delimited
from whydl.facts.reading.fields import SCALAR_PARSERS, BadField
from whydl.facts.reading.rows import Job, Rows, Steps
from whydl.facts.sources import FactSource
from whydl.facts.tables import library
from whydl.facts.tables.reading import BATCH_ROWS, TableReader
from whydl.facts.tables.writing import arrow_table
from whydl.facts.writing.outputs import replacing
from whydl.problems import Problem
from whydl.program.ir.core import Relation, Type

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# pyarrow's own size for a row group.
_GROUP_ROWS = 1 << 20


def read_parquet(job: Job) -> Steps[Rows]:
    """The rows are numbered through the parts, in the order of their names."""
    path, parameters, span, _ = job.source
    reader = TableReader(job.program, job.relation, job.interner, path, span)
    stamp, part = stamp_of_facts(path), path
    if os.path.isdir(os.path.join(path, "_delta_log")):
        reader.fail("a Delta table's parts may hold deleted rows; export it as Parquet")
    if not (parts := files_in(path)):
        reader.fail("this folder has no Parquet files")
    if "IO" not in parameters and _is_other_format(path):
        return (yield from read_delimited(job))
    arrow, parquet = (library(m, f"reading {path}", span) for m in ("pyarrow", "pyarrow.parquet"))
    try:
        for part in parts:
            with arrow.OSFile(part) as stream:
                metadata = parquet.read_metadata(stream)
                coded = _dictionary_columns(metadata)
                file = parquet.ParquetFile(stream, metadata=metadata, read_dictionary=coded)
                own, keys = file.schema_arrow.names, _partition_keys(os.path.relpath(part, path))
                names = [*own, *(key for key in keys if key not in own)]
                picks = picked_fields(parameters) or reader.picks(names)
                if max(picks, default=0) >= len(names):
                    reader.fail(f"columns picks field {max(picks)}, but there are {len(names)}")
                picked = [*zip(picks, job.relation.types, strict=False)]
                wanted = [own[at] for at, _ in picked if at < len(own)]
                # Each batch has its own copy of a dictionary, so those are read in few batches.
                size = _GROUP_ROWS if coded else BATCH_ROWS
                for batch in file.iter_batches(size, columns=wanted or None, use_threads=False):
                    arrays = (
                        batch.column(own[at])
                        if at < len(own)
                        else arrow.repeat(_key_value(arrow, keys[names[at]], type_), len(batch))
                        for at, type_ in picked
                    )
                    reader.add(arrays, len(batch))
                    yield
    except (arrow.ArrowException, OSError, KeyError, UnicodeError) as error:
        if stamp == stamp_of_facts(path):
            name = "this file" if part == path else os.path.relpath(part, path)
            reader.fail(f"cannot read {name} as Parquet: {' '.join(str(error).split())}")
    if stamp != stamp_of_facts(path):
        raise Changed
    return reader.finish()


def _dictionary_columns(metadata: Any) -> list[str]:
    """The strings that are stored as indices. Any other takes four bytes for its length alone."""
    group = metadata.row_group(0) if metadata.num_row_groups else None
    columns = map(group.column, range(group.num_columns)) if group else ()
    return [
        each.path_in_schema
        for each in columns
        if each.physical_type == "BYTE_ARRAY" and each.total_uncompressed_size < 4 * each.num_values
    ]


def _is_other_format(path: str) -> bool:
    """Soufflé writes text to a file of any name."""
    try:
        with open(path, "rb") as file:
            return not b"PAR1".startswith(file.read(4))
    except OSError:
        return False


def _partition_keys(part: str) -> dict[str, str]:
    """The columns that a part's folders give it, as in year=2024/part-0.parquet."""
    folders = (folder.partition("=") for folder in part.split(os.sep)[:-1])
    return {unquote(key): unquote(value) for key, sign, value in folders if sign}


def _key_value(arrow: Any, text: str, type_: Type) -> Any:
    try:
        value = SCALAR_PARSERS.get(type_.kind, str)(text)
    except BadField:
        return arrow.scalar(None if text == _NULL_PARTITION else text)
    is_null = text == _NULL_PARTITION
    return arrow.scalar(None if is_null else value, "uint64" if type_.kind == "unsigned" else None)


def write_parquet(
    target: FactSource,
    relation: Relation,
    size: int,
    columns: Sequence[Column],
    interner: Interner,
    budget: Budget,
) -> list[Problem]:
    parquet = library("pyarrow.parquet", f"writing {target.path}", target.span)
    table = arrow_table(relation.columns, relation.kinds, size, columns, interner)
    with replacing(target.path) as file, parquet.ParquetWriter(file, table.schema) as writer:
        for start in range(0, size, _GROUP_ROWS):
            budget.check()
            writer.write_table(table.slice(start, _GROUP_ROWS))
    return []
