"""The public Python interface: from a program's file or text to its `Model`."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from types import EllipsisType
from typing import TYPE_CHECKING, Any, cast

from whydl import model as core
from whydl.base.budget import Budget
from whydl.base.values import Value, format_atom, format_value, quote
from whydl.engine.evaluation import Facts
from whydl.explain.answers import Answers
from whydl.model import WHY_NOT_DEPTH, Given, Results
from whydl.problems import WhydlError, errors
from whydl.problems.evaluation import BAD_QUESTION
from whydl.program import load_program
from whydl.program.ir.core import Program, Variable
from whydl.project import Build, find_build
from whydl.questions.table import QUESTIONS
from whydl.results import Fact
from whydl.results.showing import Look

if TYPE_CHECKING:
    from whydl.functors import Functor, Sources

__all__ = ["WHY_NOT_DEPTH", "Model", "load", "loads"]


class Model(core.Model):
    __doc__ = core.Model.__doc__

    # The globs of the relations that pages fold, from `whydl.toml`.
    hide: Sequence[str] = ()

    def fact(self, relation: str, *values: "Value | EllipsisType") -> Fact:
        """A question made of values, so that no quoting can go wrong. `...` stands for any value.

        Raises `WhydlError` unless the values fit the relation's columns.
        """
        from whydl.facts.reading.from_python import encode_value

        types, program = self.relation(relation).types, self.program
        if len(values) != len(types):
            message = f"{relation} takes {len(types)} values, and not {len(values)}"
            raise WhydlError(BAD_QUESTION.at(None, message))
        interner, own, texts = self.database.interner, [], []
        for value, type_ in zip(values, types, strict=True):
            if value is not ...:
                value = interner.decode(encode_value(value, type_, program, interner), type_.kind)
            own.append(value)
            # Without its quotes, this symbol would stand for the constant of that name.
            is_constant = isinstance(value, str) and value in program.constants
            text = "_" if value is ... else format_value(value, program.dialect)
            texts.append(quote(str(value)) if is_constant else text)
        fact = Fact(format_atom(relation, texts, program.dialect))
        fact.relation, fact.values = relation, cast(tuple[Value, ...], tuple(own))
        return fact

    # The shell is a front end, and so stands above the model that the other front ends use.
    def shell(self, lines: Iterable[str] | None = None) -> None:
        """Answer these lines, or those of standard input, as `whydl shell` does."""
        from whydl.cli.shell import converse

        converse(self, lines)


def _for_python(name: str) -> Callable[..., Any]:
    """A method of the model, with a warning about its question and a result that shows itself."""
    method = getattr(core.Model, "answers" if name == "holds" else name)

    @wraps(getattr(core.Model, name))
    def ask(self: Model, *arguments: Any, **options: Any) -> Any:
        budget = options["budget"] = options.get("budget") or Budget(options.get("timeout"))
        look = self._version.look = Look(self.notation, self.hide)
        result = method(self, *arguments, **options)
        result.look = look
        question = next(iter(arguments), options.get("question", options.get("fact")))
        if isinstance(question, str) and not isinstance(question, Fact):
            query = result.query if isinstance(result, Answers) else self.query(question, budget)
            # One letter is a variable's usual name, whatever the column holds.
            if any(isinstance(t, Variable) and len(t.name) > 1 for t in query.atom.arguments):
                _warn_of_symbols(question, core.Model.answers(self, query, budget=budget))
        return bool(result) if name == "holds" else result

    return ask


def _warn_of_symbols(question: str, answers: Answers) -> None:
    for name in answers.variables_like_symbols():
        if len(name) > 1:
            advice = f"for the symbol, write {quote(name)} in quotes, or use model.fact"
            message = f"in {question}, {name} is a variable and matches any value; {advice}"
            return warnings.warn(message, stacklevel=3)


for _name in "answers", "holds", *(question.name.replace("-", "_") for question in QUESTIONS):
    setattr(Model, _name, _for_python(_name))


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
    model.hide = build.hide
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
