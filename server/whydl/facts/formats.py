"""The formats of fact files, and what to say of a file in a format that whydl does not read."""

import os
import re
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from whydl.base.values import Kind


class Format(NamedTuple):
    """A value of `IO`. `reader` and `writer` name functions of this package: see `function`."""

    # Those that an `.input` looks for, in order, and the one that an `.output` gives its file.
    extensions: tuple[str, ...]
    written: str
    reader: str
    # None if the file is text. The editor shows the rows of any other on a page.
    writer: str | None = None
    # The kinds of column that may not read back as they were written.
    at_risk: tuple[Kind, ...] = ()
    # Whether a file's extension selects it with no `IO`, and whether a folder of parts will do.
    is_implied: bool = False
    has_parts: bool = False


FORMATS = {
    "file": Format((".facts", ".tsv", ".csv"), ".csv", "reading.delimited.read_delimited"),
    "sqlite": Format(
        (".sqlite",), ".sqlite", "reading.sqlite.read_table", "writing.sqlite.write_table", ("any",)
    ),
    "jsonfile": Format(
        (".json",), ".json", "reading.json_files.read_json", at_risk=("any", "record")
    ),
    "parquet": Format(
        (".parquet",),
        ".parquet",
        "tables.parquet.read_parquet",
        "tables.parquet.write_parquet",
        ("any",),
        is_implied=True,
        has_parts=True,
    ),
}
IMPLIED = {each: io for io, form in FORMATS.items() if form.is_implied for each in form.extensions}
# The extensions of the files that an `.input` with no parameters reads.
PLAIN_EXTENSIONS = (*FORMATS["file"].extensions, *IMPLIED)


def io_of(path: str, parameters: Mapping[str, str]) -> str:
    """The `IO` that a file has: the one given, or else the one that its name implies."""
    extension = os.path.splitext(os.path.normpath(path))[1].lower()
    return parameters.get("IO") or IMPLIED.get(extension, "file")


def is_in_parts(path: str, parameters: Mapping[str, str] = {}) -> bool:
    """Whether this is a folder that holds the rows of one relation."""
    form = FORMATS.get(io_of(path, parameters))
    return bool(form and form.has_parts) and os.path.isdir(path)


def is_folder_of_files(path: str) -> bool:
    return os.path.isdir(path) and not is_in_parts(path)


def function(name: str) -> Any:
    """A reader or a writer. It is imported only now, with whatever library it needs."""
    module, _, own = name.rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), own)


# How each begins.
_OTHERS = {
    rb"SQLite format 3\0": "a SQLite database; read it with IO=sqlite",
    rb"PK\x03\x04": "a workbook or a zip archive; save it as CSV, or unpack it",
    rb"\xd0\xcf\x11\xe0\xa1\xb1": "a workbook; save it as CSV",
    rb"PAR1\x15": "a Parquet file; read it with IO=parquet",
    rb"ARROW1\0\0": "an Arrow file; save it as Parquet or CSV",
    rb".{8}DUCK": "a DuckDB database; export its table as Parquet or CSV",
    rb"\x80[\x04\x05]\x95": "a Python pickle; save it as CSV",
    rb"%PDF-[12]\.": "a PDF document; save its table as CSV",
    rb"\xfd7zXZ\0": "compressed with xz; unpack it, or use gzip",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or use gzip",
    rb"BZh[1-9]1AY&SY": "compressed with bzip2; unpack it, or use gzip",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
}
START_BYTES = 32


def other_format(start: bytes) -> str | None:
    """What a file that begins so is, and what to do, unless it may be text."""
    found = (what for magic, what in _OTHERS.items() if re.match(magic, start, re.DOTALL))
    return next(found, None)


def is_json_name(path: str) -> bool:
    return path.lower().removesuffix(".gz").endswith((".json", ".jsonl", ".ndjson"))


def is_table_name(path: str) -> bool:
    return path.lower().removesuffix(".gz").endswith((".csv", ".tsv"))
