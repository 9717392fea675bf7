"""How a program is built: what the flags say, and below them what its `whydl.toml` says."""

import os
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from whydl.base.budget import Budget
from whydl.cli import souffle_flags
from whydl.problems import FUNCTORS_OPTION, Message, Problem, WhydlError, errors
from whydl.problems.evaluation import BAD_FACTS_PATH, BAD_GIVEN_PATH, BAD_RESULTS_PATH
from whydl.program import load_program
from whydl.program.ir.core import Program
from whydl.project import Build, find_build
from whydl.syntax.predefined import macros_of_flags

if TYPE_CHECKING:
    from whydl.functors import Functor


class BuildPlan:
    """For a file that is included in a project's program, `main` is that program's main file."""

    def __init__(self, path: str, flags: Namespace, like: Build | None = None) -> None:
        """A file that no project has is built `like` another, if one is given."""
        self._flags = flags
        build = find_build(path) or (like._replace(main=path) if like else Build("", path))
        self.build = build._replace(ignore=(*build.ignore, *souffle_flags.silenced_codes(flags)))
        self.main = path if _is_same_file(path, self.build.main) else self.build.main
        self.facts: str | None = self.build.facts if flags.facts is None else flags.facts
        self.given: Sequence[str] = flags.given or self.build.given
        # The project's `results` are not used when writing outputs, or with `--results ""`.
        self._names_results = flags.results is not None or flags.compare or flags.output_dir
        self.results: str | None = (
            (flags.compare or flags.results or None) if self._names_results else build.results
        )

    def program(self) -> Program:
        """Raises `WhydlError` for a faulty `whydl.toml`, whose warnings join the program's."""
        flags, build = self._flags, self.build
        if errors(build.problems):
            raise WhydlError(*build.problems)
        program = load_program(
            self.main,
            dialect=flags.dialect,
            include_dirs=[*flags.include_dir, *build.include],
            macros={**build.macros, **macros_of_flags(flags.macro)},
            more=flags.more_files,
            pragmas=souffle_flags.pragmas(flags),
        )
        return program._replace(problems=(*build.problems, *program.problems), show=build.show)

    def unmade(self) -> list[Problem]:
        """A project often names facts and results that its build has yet to make."""
        flags, build = self._flags, self.build
        named = [(BAD_FACTS_PATH, "facts", "-F", build.facts)] if flags.facts is None else []
        if not flags.given:
            named += [(BAD_GIVEN_PATH, "results", "--given", path) for path in build.given]
        if not self._names_results:
            named.append((BAD_RESULTS_PATH, "results", "--results", build.results))
        return [
            code.at(
                None,
                f"{build.file} takes the {what} from {path}, which does not exist;"
                f" make it, or name others with {flag}",
            )
            for code, what, flag, path in named
            if path and not os.path.exists(path)
        ]

    @property
    def names_code(self) -> bool:
        return self._flags_name_code or bool(self.build.functors)

    @property
    def _flags_name_code(self) -> bool:
        return bool(self._flags.functors or self._flags.library_dir or self._flags.library)

    @property
    def _lacks_trust(self) -> bool:
        return bool(self.build.functors) and not (self._flags_name_code or self._flags.trust)

    def functors(self, program: Program, budget: Budget) -> "dict[str, Functor]":
        """Load the code that the flags name or else, with `--trust`, that the project does."""
        if not self.names_code or self._lacks_trust or errors(program.problems):
            return {}
        from whydl.functors import load_functors

        flags = self._flags
        return load_functors(
            program.functors,
            flags.functors if self._flags_name_code else self.build.functors,
            library_dirs=flags.library_dir,
            libraries=flags.library,
            word_size=flags.word_size or self.build.word_size,
            budget=budget,
        )

    def advised(self, problem: Problem) -> Problem:
        """Where the project has the code that a problem asks for, say how to load that."""
        if not (isinstance(problem.message, Message) and self._lacks_trust):
            return problem
        files = ", ".join(self.build.functors)
        trust = f"with --trust, which runs {files} as {self.build.file} asks"
        parts = (trust if part is FUNCTORS_OPTION else part for part in problem.message.parts)
        return problem._replace(message=Message(*parts))


def _is_same_file(path: str, other: str) -> bool:
    return path == other or os.path.realpath(path) == os.path.realpath(other)
