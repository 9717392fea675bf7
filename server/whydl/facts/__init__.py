"""Fact files to columns, with the line of every row, and columns back to files."""

from importlib import import_module
from typing import TYPE_CHECKING

from whydl.facts.sources import FactSource, find_sources, relation_of_file

if TYPE_CHECKING:
    from whydl.facts.reading.from_python import encode_rows, encode_value
    from whydl.facts.reading.reader import read_source
    from whydl.facts.reading.rows import Rows
    from whydl.facts.tables.reading import encode_passed
    from whydl.facts.writing.formatting import format_facts
    from whydl.facts.writing.outputs import check_outputs, write_outputs
else:
    # These need NumPy, which the language server's own process does without.
    _HOMES = {
        "Rows": "reading.rows",
        "check_outputs": "writing.outputs",
        "encode_passed": "tables.reading",
        "encode_rows": "reading.from_python",
        "encode_value": "reading.from_python",
        "format_facts": "writing.formatting",
        "read_source": "reading.reader",
        "write_outputs": "writing.outputs",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


__all__ = [
    "FactSource",
    "Rows",
    "check_outputs",
    "encode_passed",
    "encode_rows",
    "encode_value",
    "find_sources",
    "format_facts",
    "read_source",
    "relation_of_file",
    "write_outputs",
]
