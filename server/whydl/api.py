"""The public Python interface: from a program's file or text to its `Model`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from whydl import model as core
from whydl.base.budget import Budget
from whydl.engine.evaluation import Facts
from whydl.model import WHY_NOT_DEPTH, Given, Results
from whydl.problems import WhydlError, errors
from whydl.program import load_program
from whydl.program.ir.core import Program
from whydl.project import Build, find_build

if TYPE_CHECKING:
    from whydl.functors import Functor, Sources

__all__ = ["WHY_NOT_DEPTH", "Model", "load", "loads"]


class Model(core.Model):
    __doc__ = core.Model.__doc__

    # The shell is a front end, and so stands above the model that the other front ends use.
    def shell(self, lines: Iterable[str] | None = None) -> None:
        """Answer these lines, or those of standard input, as `whydl shell` does."""
        from whydl.cli.shell import converse

        converse(self, lines)


def load(
    path: str | os.PathLike[str],
    facts: Facts = None,
    *,
    dialect: str | None = None,
    include_dirs: Sequence[str] = (),
    macros: Mapping[str, str] | None = None,
    functors: "Sources | None" = None,
    word_size: int | None = None,
    given: Given | None = None,
    results: Results = None,
    trust: bool = False,
    timeout: float | None = None,
    lazy: bool = False,
) -> Model:
    """Read a program, attach its facts and evaluate it.

    `facts` is a folder of fact files, a `.dl` file of ground facts, or rows by relation name.
    `functors` are callables by name, or Python files and shared libraries. `given` are folders and
    files of a finished run's results, for what cannot be evaluated. With `results`, the run in
    that folder is the model. A `whydl.toml` above the program supplies what the arguments leave
    out, but the code that it names is loaded only with `trust`.

    With `lazy` or `results`, each relation is evaluated or read only when a question depends on it.
    Raises `WhydlError` for bad input, and `Stopped` after `timeout` seconds.
    """
    budget = Budget(timeout)
    build = find_build(path) or Build("", os.fspath(path))
    if errors(build.problems):
        raise WhydlError(*build.problems)
    program = load_program(
        build.main,
        dialect=dialect,
        include_dirs=[*include_dirs, *build.include],
        macros={**build.macros, **(macros or {})},
        budget=budget,
    )
    if functors is None and trust:
        functors = build.functors
    results = build.results if results is None else results or None
    model = Model(
        program._replace(problems=build.problems + program.problems, show=build.show),
        build.facts if facts is None else facts,
        functors=_code(program, functors, word_size or build.word_size, budget),
        given=build.given if given is None else given,
        results=results,
        ignore=build.ignore,
        assume=build.assume,
    )
    return model if lazy or results else model.evaluate(budget)


def loads(
    text: str,
    facts: Facts = None,
    *,
    dialect: str | None = None,
    functors: "Sources | None" = None,
    word_size: int | None = None,
    given: Given = (),
    results: Results = None,
    timeout: float | None = None,
    lazy: bool = False,
) -> Model:
    """Like `load`, for the text of a program. Its files are looked for in the working folder."""
    budget = Budget(timeout)
    program = load_program("<string>", text, dialect=dialect, budget=budget)
    model = Model(
        program,
        facts,
        functors=_code(program, functors, word_size, budget),
        given=given,
        results=results,
    )
    return model if lazy or results else model.evaluate(budget)


def _code(
    program: Program, sources: "Sources | None", word_size: int | None, budget: Budget
) -> "dict[str, Functor]":
    if not sources or errors(program.problems):
        return {}
    from whydl.functors import load_functors

    return load_functors(program.functors, sources, word_size=word_size, budget=budget)
