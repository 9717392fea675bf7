"""Why the code for a program's functors cannot be used."""

from whydl.problems import Code

BAD_FUNCTOR_SOURCE = Code(
    "bad-functor-source", "error", "A Python file or a library of functors cannot be loaded."
)
UNKNOWN_WORD_SIZE = Code(
    "unknown-word-size",
    "warning",
    "Numbers pass to or from a library of unstated word size.",
)
