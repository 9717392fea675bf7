"""The codes of problems that evaluation and questions raise."""

from whydl.problems import Code

UNDEFINED_VALUE = Code(
    "undefined-value",
    "error",
    "A functor has no value, as in a division by zero. In the textbook dialect this is a warning,"
    " and the rule instance is skipped.",
)
MISSING_FUNCTOR = Code(
    "missing-functor",
    "warning",
    "No code was given for a functor. It is an error for a question that depends on it.",
)
FUNCTOR_FAILED = Code(
    "functor-failed", "error", "A user's functor raised, crashed or returned the wrong type."
)
BAD_GIVEN_PATH = Code("bad-given-path", "error", "`--given` names no folder or relation's file.")
BAD_RESULTS_PATH = Code("bad-results-path", "error", "`--results` names no folder of a run.")
RUN_DOES_NOT_FIT = Code(
    "run-does-not-fit", "warning", "A finished run seems to be of other rules or other facts."
)
NOT_IN_SIGHT = Code(
    "not-in-sight", "warning", "A set may be a support by steps that a finished run does not show."
)
LIMIT_REACHED = Code("limit-reached", "error", "The time or memory limit stopped the work.")
BAD_QUESTION = Code("bad-question", "error", "The question does not suit the command.")
BAD_COST = Code("bad-cost", "error", "A cost is negative, malformed, or for no input fact.")
BAD_FACTS_PATH = Code("bad-facts-path", "error", "`-F` names no folder or file of facts.")
VARIABLE_LIKE_SYMBOL = Code(
    "variable-like-symbol", "note", "A variable in a question is spelt like a symbol of its column."
)
INTERNAL_ERROR = Code("internal-error", "error", "A fault in whydl itself.")
SYSTEM_ERROR = Code("system-error", "error", "The system refused a read or a write.")
NOTHING_ASKED = Code("nothing-asked", "note", "The program has no query and no output.")
MIXED_COMPARISON = Code("mixed-comparison", "warning", "A comparison orders text against a number.")
VIOLATED_CONSTRAINT = Code("violated-constraint", "warning", "The body of a constraint holds.")
NOT_COMPARABLE = Code(
    "not-comparable", "error", "`diff` cannot compare two versions, as when columns have changed."
)
