"""The stated limits of a program. docs/language.md lists them."""

import sys

PROGRAM_BYTES = 50 * 1024 * 1024
NESTING = 500
INCLUDE_DEPTH = 50
INCLUDES = 10_000
TOKENS_PER_MACRO_USE = 500_000
MACRO_TOKENS = 5_000_000
COMPONENT_DEPTH = 100
INSTANTIATED_STATEMENTS = 500_000
RULES_PER_CLAUSE = 10_000
AGGREGATES_PER_RULE = 200
EXPANDED_RULES = 100_000
INTERVAL_FACTS = 1_000_000

_FRAMES_PER_LEVEL = 12


def allow_nesting() -> None:
    """Raise Python's recursion limit far enough for terms that nest to the stated limit."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + NESTING * _FRAMES_PER_LEVEL))
