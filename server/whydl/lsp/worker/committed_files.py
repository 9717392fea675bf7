"""A program and its facts as the last commit has them.

Each file is looked for as that version would have looked for it. Only if the commit has it in none
of those places is the saved file taken, since it may be generated or ignored.
"""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from whydl.base.decoding import decode
from whydl.engine.evaluation import Reader
from whydl.facts import FactSource, find_sources
from whydl.facts.parameters import file_name
from whydl.lsp.worker.commits import Commit
from whydl.problems import WhydlError, errors
from whydl.program.ir.core import Directive, Program


class CommittedFiles:
    """Fact files are copied into the empty `folder`. Rules keep their paths, for `__FILE__`."""

    def __init__(self, commit: Commit, folder: str) -> None:
        self._commit = commit
        self._folder = folder
        # The files that were taken as saved.
        self.untracked: set[str] = set()
        # The path of each fact file, by that of its copy.
        self.originals: dict[str, str] = {}

    def program(self, main: str, load: Callable[[str, Reader], Program]) -> Program:
        """`load` reads a program from a main file."""
        main = self._commit.name_before_move(main)
        # The names of the files that the commit lacks, and of those that may be taken as saved.
        lacking: set[str] = set()
        allowed = {os.path.basename(main)}

        def read(path: str) -> str | None:
            for _, content in self._commit.read([os.path.abspath(path)]):
                return decode(content)[0]
            lacking.add(os.path.basename(path))
            if os.path.basename(path) not in allowed:
                raise FileNotFoundError(path)
            return None

        program = load(main, read)
        while errors(program.problems) and not lacking <= allowed:
            found = set(map(os.path.basename, program.sources))
            allowed |= (lacking - allowed - found) or lacking
            program = load(main, read)
        self.untracked.update(path for path in program.sources if not self._commit.has_file(path))
        return program

    def facts(self, program: Program, attached: str | None, root: str) -> tuple[Program, str]:
        """Copy the fact files. Gives a program that reads the copies, and what to attach to it."""
        relations = dict(program.relations)
        for name, relation in program.relations.items():
            sources = self._sources(program, name, attached, root)
            directives = tuple(map(self._redirected, sources))
            if relation.inputs and sources:
                relations[name] = relation._replace(inputs=directives)
        facts = self._folder
        if attached and os.path.isfile(attached):
            facts = self._copy_of(attached, "attached")
        self._copy()
        main = os.path.join(self._folder, os.path.basename(program.path))
        return program._replace(path=main, fact_dir=None, relations=relations), facts

    def _sources(
        self, program: Program, name: str, attached: str | None, root: str
    ) -> list[FactSource]:
        """For each `.input`, the commit's file or else the saved one."""
        in_commit, _ = find_sources(program, name, attached, root, self._commit.has_file)
        anywhere, problems = find_sources(
            program, name, attached, root, lambda p: self._commit.has_file(p) or os.path.isfile(p)
        )
        if errors(problems):
            raise WhydlError(*problems)
        return [next((c for c in in_commit if c[1:] == each[1:]), each) for each in anywhere]

    def _redirected(self, source: FactSource) -> Directive:
        if file_name(source.parameters) is None:
            self._copy_of(source.path, "")
            return Directive(source.parameters, source.span)
        copy = self._copy_of(source.path, f"file {len(self.originals)}")
        return Directive({**source.parameters, "filename": copy}, source.span)

    def _copy_of(self, path: str, subfolder: str) -> str:
        copy = os.path.join(self._folder, subfolder, os.path.basename(path))
        os.makedirs(os.path.dirname(copy), exist_ok=True)
        self.originals[copy] = self._commit.name_before_move(path)
        return copy

    def _copy(self) -> None:
        contents = dict(self._commit.read(set(self.originals.values())))
        for copy, path in self.originals.items():
            if os.path.isdir(path):
                raise NotADirectoryError(f"{path} is a folder of parts, which is not read from git")
            if path in contents:
                Path(copy).write_bytes(contents[path])
                continue
            self.untracked.add(path)
            try:
                os.symlink(path, copy)
            except OSError:
                shutil.copyfile(path, copy)
