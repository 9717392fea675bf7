"""Fact files to columns, with the line of every row, and columns back to files."""

from whydl.facts.encoding import encode_rows, encode_value
from whydl.facts.formatting import format_facts
from whydl.facts.outputs import check_outputs, write_outputs
from whydl.facts.reader import read_source
from whydl.facts.rows import Rows
from whydl.facts.sources import Source, find_sources

__all__ = [
    "Rows",
    "Source",
    "check_outputs",
    "encode_rows",
    "encode_value",
    "find_sources",
    "format_facts",
    "read_source",
    "write_outputs",
]
