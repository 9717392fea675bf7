"""The words that the dialects have built in, each with a line that says what it does."""

from typing import NamedTuple

from whydl.base.values import Dialect
from whydl.facts.parameters import SUPPORTED_IO
from whydl.syntax.functor_table import BUILTINS, Builtin


class CallHelp(NamedTuple):
    parameters: tuple[str, ...]
    meaning: str


def _signature(entry: Builtin) -> CallHelp:
    names = [f"{name}: {kinds[0]}" if len(kinds) == 1 else name for name, kinds in entry.parameters]
    if entry.most is None:
        names[-1] += "..."
    return CallHelp(tuple(names), entry.meaning)


FUNCTORS = {name: _signature(entry) for name, entry in BUILTINS.items() if entry.form == "call"}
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
    **{(directive, "IO"): values for directive, values in SUPPORTED_IO.items()},
    **{
        (directive, flag): ("true", "false")
        for directive in (".input", ".output")
        for flag in ("headers", "rfc4180")
    },
}
