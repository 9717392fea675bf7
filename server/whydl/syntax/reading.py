"""From a program's main file to its source."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from whydl.base.budget import Budget
from whydl.base.values import Dialect
from whydl.problems import Problem, WhydlError
from whydl.syntax.predefined import PLACE_MACROS, predefined_macros
from whydl.syntax.source import File, Reader, Source, detect_dialect, read_file

if TYPE_CHECKING:
    from whydl.syntax.macros import Macro

# Text with none of these is the same after preprocessing.
_PREPROCESSED = ("#", ".include", ".once", "\\\n", "\\ ", "@", *PLACE_MACROS, *predefined_macros())


def read_source(
    path: str,
    text: str | None,
    dialect: str | None,
    read: Reader | None = None,
    include_dirs: Sequence[str] = (),
    macros: Mapping[str, str] = {},
    more: Sequence[str] = (),
    defined: Mapping[str, "Macro"] = {},
    budget: Budget | None = None,
) -> Source:
    """A file that cannot be read is an empty source with a problem.

    `defined` are the macros of a program that this text is asked of.
    """
    problems: list[Problem] = []
    try:
        main = read_file(path, text, read, problems)
    except WhydlError as error:
        main = File(path, "")
        problems += error.problems
    found = Dialect(dialect) if dialect else detect_dialect(main.text)
    for other in () if dialect else more:
        with suppress(WhydlError):
            if detect_dialect(read_file(other, None, read, []).text).declares_relations:
                found = Dialect.SOUFFLE
    source = Source(main, found, budget)
    source.budget.activity = f"reading {path}"
    source.problems += problems
    if not source.dialect.has_preprocessor:
        source.given_constants = macros
        if more or "#include" in main.text or ".include" in main.text:
            from whydl.syntax.includes import Joiner

            Joiner(source, read, include_dirs).run(more)
    elif more or macros or any(mark in main.text for mark in (*_PREPROCESSED, *defined)):
        from whydl.syntax.preprocess import Preprocessor

        Preprocessor(source, read, include_dirs, macros, defined).run(more)
        # An include alone looks like Soufflé's, but a test has the dialect of its rules.
        if source.is_test and not (dialect or source.incomplete or ".decl" in source.text):
            return read_source(
                path, text, "textbook", read, include_dirs, macros, more, budget=budget
            )
    return source
