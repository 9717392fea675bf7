"""How a program is built: what the flags say, and below them what its `whydl.toml` says."""

import os
from argparse import Namespace

from whydl.problems import Problem, WhydlError, errors
from whydl.problems.evaluation import BAD_FACTS_PATH
from whydl.program import load_program
from whydl.program.ir.core import Program
from whydl.project import Build, find_build


class Recipe:
    """For a file that is included in a project's program, `main` is that program's main file."""

    def __init__(self, path: str, flags: Namespace) -> None:
        self._flags = flags
        self.build = find_build(path) or Build("", path)
        self.main = path if _is_same_file(path, self.build.main) else self.build.main
        self.facts: str | None = self.build.facts if flags.facts is None else flags.facts

    def program(self) -> Program:
        """Raises `WhydlError` for a faulty `whydl.toml`, whose warnings join the program's."""
        flags, build = self._flags, self.build
        if errors(build.problems):
            raise WhydlError(*build.problems)
        pairs = (word.partition("=") for text in flags.macro for word in text.split())
        macros = {name: value if equals else "1" for name, equals, value in pairs}
        program = load_program(
            self.main,
            dialect=flags.dialect,
            include_dirs=[*flags.include_dir, *build.include],
            macros={**build.macros, **macros},
        )
        return program._replace(problems=(*build.problems, *program.problems))

    def unmade_facts(self) -> Problem | None:
        """A project often names facts that its build has yet to make."""
        if self._flags.facts is not None or self.facts is None or os.path.exists(self.facts):
            return None
        message = f"{self.build.file} takes the facts from {self.facts}, which does not exist"
        return BAD_FACTS_PATH.at(None, f"{message}; make it, or name others with -F")


def _is_same_file(path: str, other: str) -> bool:
    return path == other or os.path.realpath(path) == os.path.realpath(other)
