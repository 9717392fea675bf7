"""Problems with fact files and output files."""

from whydl.problems import Code

MISSING_FACTS = Code("missing-facts", "error", "The file of an input relation was not found.")
UNREADABLE_FACTS = Code("unreadable-facts", "error", "A fact file cannot be opened or unpacked.")
ROW_WIDTH = Code("row-width", "error", "A row has too few or too many fields.")
MISSING_COLUMN = Code("missing-column", "error", "A table's columns do not match its relation's.")
MISSING_EXTRA = Code("missing-extra", "error", "An optional library is not installed.")
ROW_TOO_LONG = Code("row-too-long", "error", "A row is longer than 16 MB.")
BAD_VALUE = Code("bad-value", "error", "A value does not fit the type of its column.")
BAD_QUOTE = Code("bad-quote", "error", "A quoted field does not end where it must.")
BAD_PARAMETER = Code("bad-parameter", "error", "An .input or .output parameter cannot be used.")
UNSUPPORTED_IO = Code("unsupported-io", "error", "An .input or .output of a kind we lack.")
OUTPUT_ESCAPES = Code("output-escapes", "error", "An output's file is outside the output folder.")
UNWRITABLE_OUTPUT = Code("unwritable-output", "error", "An output's file cannot be written.")

UNKNOWN_PARAMETER = Code("unknown-parameter", "warning", "A parameter that has no effect.")
SUSPECTED_HEADER = Code("suspected-header", "warning", "A row read as a fact looks like a header.")
SUSPECTED_QUOTES = Code("suspected-quotes", "warning", "Quotes were read as part of a symbol.")
SUSPECTED_COMMENT = Code(
    "suspected-comment", "warning", "A row read as a fact looks like a comment."
)
SUSPECTED_BLANK = Code("suspected-blank", "warning", "A blank row was read as a fact.")
EXTRA_COLUMNS = Code("extra-columns", "warning", "Every row has more fields than are read.")
SUSPECTED_VALUE = Code(
    "suspected-value", "warning", "A field was read as a symbol, but looks like something else."
)
SUSPECTED_ROW = Code("suspected-row", "warning", "A row read as a fact looks like totals or units.")
SUSPECTED_ROUNDING = Code(
    "suspected-rounding",
    "warning",
    "A whole number was saved as a float, and may have lost digits.",
)
SUSPECTED_NULL = Code("suspected-null", "warning", "A symbol looks like a missing value.")
SKIPPED_LINE = Code(
    "skipped-line", "warning", "A line was taken for a header, a title or a comment, and skipped."
)
NARROW_FLOATS = Code("narrow-floats", "warning", "A run's floats have fewer digits than whydl's.")
SOUFFLE_DATABASE = Code(
    "souffle-database", "warning", "Values may not carry over in a SQLite file shared with Soufflé."
)
STALE_GIVEN = Code("stale-given", "warning", "An edit of facts reaches a relation that is given.")
LOSSY_OUTPUT = Code("lossy-output", "warning", "An output will not read back as it was written.")
FORMULA_IN_OUTPUT = Code(
    "formula-in-output", "warning", "A spreadsheet would run a written symbol as a formula."
)

FACTS_ENCODING = Code("facts-encoding", "note", "A fact file is not in UTF-8.")
FACTS_REPAIRED = Code(
    "facts-repaired", "note", "A fact file was read with a guess that loses no text."
)
SYMBOL_LOOKALIKE = Code(
    "symbol-lookalike", "note", "A symbol looks like a number, or like another symbol."
)
STRAY_SPACE = Code("stray-space", "note", "A symbol begins or ends with a space, which is kept.")
