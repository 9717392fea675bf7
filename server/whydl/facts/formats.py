"""Recognise the files that are no text tables, and say what to do with each."""

import re

# How each begins.
_FORMATS = {
    rb"SQLite format 3\0": "a SQLite database; read it with IO=sqlite",
    rb"PK\x03\x04": "a workbook or a zip archive; save it as CSV, or unpack it",
    rb"\xd0\xcf\x11\xe0\xa1\xb1": "a workbook; save it as CSV",
    rb"PAR1\x15": "a Parquet file; save it as CSV",
    rb"ARROW1\0\0": "an Arrow file; save it as CSV",
    rb".{8}DUCK": "a DuckDB database; export its table as CSV",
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
    found = (what for magic, what in _FORMATS.items() if re.match(magic, start, re.DOTALL))
    return next(found, None)


def is_json_name(path: str) -> bool:
    return path.lower().removesuffix(".gz").endswith((".json", ".jsonl", ".ndjson"))


def is_table_name(path: str) -> bool:
    return path.lower().removesuffix(".gz").endswith((".csv", ".tsv"))
