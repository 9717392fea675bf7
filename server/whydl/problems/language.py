"""The problems that a program can have."""

from whydl.problems import Code

UNREADABLE_PROGRAM = Code("unreadable-program", "error", "A program file cannot be read.")
PROGRAM_ENCODING = Code("program-encoding", "note", "A program file is not in UTF-8.")
PROGRAM_LIMIT = Code("program-limit", "error", "The program is past a stated limit.")
SYNTAX = Code("syntax", "error", "The text does not follow the dialect's grammar.")
PREPROCESSOR = Code("preprocessor", "error", "A `#` directive or the use of a macro is wrong.")
PREPROCESSOR_WARNING = Code(
    "preprocessor-warning", "warning", "A `#warning`, or an include that Soufflé would not find."
)
MISSING_INCLUDE = Code("missing-include", "error", "An included file was not found.")
INCLUDE_CYCLE = Code("include-cycle", "error", "Files include each other without end.")
UNSUPPORTED = Code("unsupported-feature", "error", "The program uses a feature that is refused.")
REFUSED_RELATION = Code(
    "unsupported-feature", "warning", "A feature stops only the questions that depend on it."
)
ORDER_DEPENDENT = Code(
    "order-dependent", "note", "A feature's result depends on the order of evaluation."
)
SKIPPED_DIRECTIVE = Code("skipped-directive", "note", "Another tool's directive changes nothing.")
AMBIGUOUS_SEMICOLON = Code("ambiguous-semicolon", "warning", "`;` is read as clingo's `and`.")

UNKNOWN_RELATION = Code("unknown-relation", "error", "No relation has this name.")
# In the textbook dialect a relation needs no declaration, so one with no source is only empty.
EMPTY_RELATION = Code("unknown-relation", "warning", "A relation has no rule, fact or file.")
UNUSED_DIRECTIVE = Code("unused-directive", "warning", "A directive's relation is never used.")
UNUSED_MACRO = Code("unused-macro", "warning", "A macro cannot be a constant of this dialect.")
UNKNOWN_TYPE = Code("unknown-type", "error", "No type or branch has this name.")
UNKNOWN_FUNCTOR = Code("unknown-functor", "error", "No `.functor` declares this name.")
UNKNOWN_COMPONENT = Code("unknown-component", "error", "No component has this name.")
DUPLICATE = Code("duplicate-definition", "error", "A name is defined twice.")
BAD_DECLARATION = Code("bad-declaration", "error", "A declaration cannot mean anything.")
WRONG_ARITY = Code("wrong-arity", "error", "There are too many or too few arguments.")
WRONG_TYPE = Code("wrong-type", "error", "A value does not have the type that its place needs.")
UNSAFE_VARIABLE = Code("unsafe-variable", "error", "Nothing gives a variable its values.")
UNSTRATIFIED = Code("unstratified", "error", "A negation or aggregate is part of a recursion.")
BAD_SUBSUMPTION = Code("bad-subsumption", "error", "A subsumption does not suit its relation.")
MISPLACED_AUTOINC = Code(
    "misplaced-autoinc", "error", "`autoinc` stands in a fact, a query or a recursive rule."
)
WITNESS_GROUPS = Code("witness-groups", "warning", "A witness makes `min` or `max` give more rows.")
SHADOWED_WITNESS = Code("shadowed-witness", "warning", "An aggregate's target hides a witness.")
SOUFFLE_DIFFERS = Code("souffle-differs", "warning", "Some version of Soufflé gives other rows.")
BAD_LABEL = Code("bad-label", "warning", "A `@label` has a wrong placeholder.")
BAD_EXPECTATION = Code(
    "bad-expectation", "error", "A test's expectation, mock or expected file cannot be used."
)
NO_TESTS = Code("no-tests", "error", "`whydl test` finds no case where it is told to look.")
FAILED_EXPECTATION = Code("failed-expectation", "error", "In an editor: an expectation fails.")

SINGLETON = Code("singleton-variable", "warning", "A variable that occurs once looks misspelt.")
LOWER_CASE_VARIABLE = Code(
    "lower-case-variable", "warning", "A constant stands where a variable seems to be meant."
)
UNDERSCORE_NAME = Code("underscore-name", "warning", "clingo reads this variable as a constant.")
FORGOTTEN_INPUT = Code(
    "forgotten-input", "warning", "An empty relation has a file but no `.input`."
)
AMBIGUOUS_FACT_DIR = Code(
    "ambiguous-fact-dir", "warning", "`fact-dir` names two folders that both have the file."
)
UNCOMPUTED_TERM = Code("uncomputed-term", "warning", "`min(X)` or its like is not computed.")
NO_BASE_CASE = Code("no-base-case", "warning", "A recursion can never start.")
RUNAWAY = Code("runaway-recursion", "warning", "A recursion makes new values with no bound.")
MAY_RUN_AWAY = Code("runaway-recursion", "note", "A recursion ends only if a relation is acyclic.")

RECURSIVE_RULE = Code("recursive-rule", "note", "A rule's body depends on its head.")
NON_LINEAR_RULE = Code("non-linear-rule", "note", "A rule joins two or more derived atoms.")
