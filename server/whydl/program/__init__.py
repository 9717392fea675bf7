"""Text to checked core rules: names, types, safety, strata and rule shapes."""

from whydl.program.loading import load_program
from whydl.program.questions import parse_facts, parse_query
from whydl.program.shapes import QueryClass, query_class, rule_shapes
from whydl.program.strata import dependencies

__all__ = [
    "QueryClass",
    "dependencies",
    "load_program",
    "parse_facts",
    "parse_query",
    "query_class",
    "rule_shapes",
]
