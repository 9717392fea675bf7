"""The files that a program's facts come from, as the server sees them without reading any."""

import os
from contextlib import suppress
from functools import cached_property

from whydl.base.stamps import stamp_of
from whydl.facts import FactSource, find_sources
from whydl.facts.formats import is_folder_of_files
from whydl.facts.runs import RunFiles
from whydl.lsp.state.fact_folders import folders_near, holding
from whydl.lsp.state.include_index import identity
from whydl.problems import Problem, WhydlError
from whydl.program.ir.core import Program


class FactFiles:
    """The settings give the `attached` facts and the `results`. `root` is the working folder."""

    def __init__(
        self, program: Program, attached: str | None, results: str | None, root: str
    ) -> None:
        self.program = program
        self.attached = attached
        self.results = results
        self.root = root
        self.run: RunFiles | None = None
        self.sources: dict[str, list[FactSource]] = {}
        self.problems: list[Problem] = []

        home = os.path.dirname(program.path)
        folders = {home, os.path.join(home, "facts"), root, attached or home, results or home}
        folders |= {os.path.join(base, program.fact_dir or "") for base in (home, root)}
        self._stamps = {folder: stamp_of(folder) for folder in folders}
        # The worker says what is wrong with a folder of results.
        with suppress(WhydlError):
            self.run = RunFiles(program, results) if results else None
        find = self.run.find_inputs if self.run else find_sources
        for name in program.relations if self.run or not results else ():
            self.sources[name], problems = find(program, name, attached, root)
            self.problems += problems

        self.paths = [source.path for sources in self.sources.values() for source in sources]
        # The path at which each missing file is first looked for.
        self.missing = missing = [p.fix.create for p in self.problems if p.fix and p.fix.create]
        for folder in set(map(os.path.dirname, [*self.paths, *missing])) - folders:
            self._stamps[folder] = stamp_of(folder)
        if attached and not is_folder_of_files(attached):
            # What is missing depends on what that file holds, which only the worker learns.
            self.paths.append(attached)
            self.problems = []
        # The folders near the program that have most of the missing files, and how many each has.
        self.nearby: dict[str, int] = {}
        if missing and self.problems:
            near = folders_near(program.path, root)
            self._stamps |= {folder: stamp_of(folder) for folder in (*near, os.path.dirname(home))}
            self.nearby = holding(near, [os.path.basename(path) for path in missing])
        self.identities = set(map(identity, self.paths))

    @cached_property
    def runs(self) -> list[str]:
        """The folders near the program that have most of its outputs, unless it has a run."""
        program = self.program
        derived = {rule.head.relation for rule in program.rules}
        outputs = [name for name in derived if program.relations[name].outputs] or derived
        near = [*filter(None, [self.attached]), *folders_near(program.path, self.root)]
        return [] if self.results else list(holding(near, [f"{name}.csv" for name in outputs]))

    @property
    def runs_with_facts(self) -> list[str]:
        return [folder for folder in self.runs if folder in self.nearby or folder == self.attached]

    def may_have_moved(self) -> bool:
        """Whether a file has come or gone in a folder that was searched."""
        return any(stamp_of(folder) != stamp for folder, stamp in self._stamps.items())
