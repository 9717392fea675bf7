"""Fact files to columns, with the line of every row, and columns back to files.

`reading`, `tables` and `writing` need NumPy, which the language server's own process does without.
"""

from whydl.facts.sources import FactSource, find_sources, relation_of_file

__all__ = ["FactSource", "find_sources", "relation_of_file"]
