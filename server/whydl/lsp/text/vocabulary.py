"""The words that the dialects have built in, each with a line that says what it does."""

from typing import NamedTuple

from whydl.base.values import Dialect


class CallHelp(NamedTuple):
    parameters: tuple[str, ...]
    meaning: str


FUNCTORS = {
    "as": CallHelp(("value", "type"), "The value, taken to be of another type."),
    "cat": CallHelp(("first: symbol", "rest: symbol..."), "The symbols, joined."),
    "max": CallHelp(("first", "rest..."), "The greatest of the values."),
    "min": CallHelp(("first", "rest..."), "The least of the values."),
    "ord": CallHelp(("value",), "The number that stands for the value internally."),
    "range": CallHelp(("start", "stop", "step"), "Each number before stop. The step is optional."),
    "strlen": CallHelp(("text: symbol",), "The symbol's length in bytes."),
    "substr": CallHelp(
        ("text: symbol", "start: number", "length: number"), "A part of the symbol, from 0."
    ),
    "to_float": CallHelp(("value",), "The value as a float."),
    "to_number": CallHelp(("value",), "The value as a number."),
    "to_string": CallHelp(("value",), "The value as a symbol."),
    "to_unsigned": CallHelp(("value",), "The value as an unsigned number."),
}
TESTS = {
    "contains": CallHelp(("part: symbol", "text: symbol"), "Holds if the part is in the text."),
    "match": CallHelp(
        ("pattern: symbol", "text: symbol"), "Holds if the regular expression matches all the text."
    ),
}
AGGREGATES = {
    "count": "count : { body }",
    "sum": "sum x : { body }",
    "mean": "mean x : { body }",
}
PRIMITIVE_TYPES = ("symbol", "number", "unsigned", "float")

_SHARED_DIRECTIVES = {
    ".input": "Read a relation's facts from a file.",
    ".output": "Ask for all of a relation.",
    ".printsize": "Print how many facts a relation has.",
    ".pragma": "Set an option, such as fact-dir.",
    "#include": "Read another file here.",
}
DIRECTIVES: dict[Dialect, dict[str, str]] = {
    Dialect.SOUFFLE: {
        ".decl": "Declare a relation.",
        ".type": "Declare a type.",
        ".comp": "Declare a component.",
        ".init": "Make an instance of a component.",
        ".override": "Replace the rules that a base component has for a relation.",
        ".limitsize": "Stop deriving once a relation has this many facts.",
        ".include": "Read another file here.",
        **_SHARED_DIRECTIVES,
        "#define": "Define a macro.",
        "#undef": "Forget a macro.",
        "#if": "Keep the lines below if a condition holds.",
        "#ifdef": "Keep the lines below if a macro is defined.",
        "#ifndef": "Keep the lines below unless a macro is defined.",
        "#else": "Keep the lines below otherwise.",
        "#endif": "End a conditional.",
    },
    Dialect.TEXTBOOK: {
        **_SHARED_DIRECTIVES,
        "#show": "Ask for all of a relation.",
        "#const": "Name a constant.",
    },
}

_SHARED_PARAMETERS = {
    "filename": "The file's path.",
    "delimiter": "What separates the fields.",
    "headers": "Whether the first row names the columns.",
    "rfc4180": "Whether fields are quoted as in CSV.",
    "IO": "The kind of file.",
    "dbname": "The SQLite database's path.",
    "name": "What to call the relation in the name of its file or table.",
}
PARAMETERS = {
    ".input": {**_SHARED_PARAMETERS, "columns": 'The fields to read, as in "2:0".'},
    ".output": _SHARED_PARAMETERS,
    ".limitsize": {"n": "The number of facts."},
}
PARAMETER_VALUES = {
    (".input", "IO"): ("file", "sqlite", "jsonfile"),
    (".output", "IO"): ("file", "stdout", "sqlite", "jsonfile", "json"),
    **{
        (directive, flag): ("true", "false")
        for directive in (".input", ".output")
        for flag in ("headers", "rfc4180")
    },
}
