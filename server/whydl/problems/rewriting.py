"""Why a query has no first-order rewriting here."""

from whydl.problems import Code

RECURSIVE_QUERY = Code("recursive-query", "error", "A recursive query cannot be rewritten.")
NOT_REWRITABLE = Code("not-rewritable", "error", "The query uses more than rewriting covers.")
FORMULA_TOO_LARGE = Code("formula-too-large", "error", "The formula would pass a stated limit.")
TABLE_NAME_CLASH = Code("table-name-clash", "error", "SQLite cannot give a relation its own table.")
