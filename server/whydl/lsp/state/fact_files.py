"""The files that a program's facts come from, as the server sees them without reading any."""

import os

from whydl.base.stamps import stamp_of
from whydl.facts import FactSource, find_sources
from whydl.lsp.state.fact_folders import folders_near, holding
from whydl.lsp.state.include_index import identity
from whydl.problems import Problem
from whydl.program.ir.core import Program


class FactFiles:
    """`attached` is the folder or file from the settings, and `root` the working folder."""

    def __init__(self, program: Program, attached: str | None, root: str) -> None:
        self.program = program
        self.attached = attached
        self.root = root
        self.sources: dict[str, list[FactSource]] = {}
        self.problems: list[Problem] = []

        home = os.path.dirname(program.path)
        folders = {home, os.path.join(home, "facts"), root, attached or home}
        folders |= {os.path.join(base, program.fact_dir or "") for base in (home, root)}
        self._stamps = {folder: stamp_of(folder) for folder in folders}
        for name in program.relations:
            self.sources[name], problems = find_sources(program, name, attached, root)
            self.problems += problems

        self.paths = [source.path for sources in self.sources.values() for source in sources]
        # The path at which each missing file is first looked for.
        self.missing = missing = [p.fix.create for p in self.problems if p.fix and p.fix.create]
        for folder in set(map(os.path.dirname, [*self.paths, *missing])) - folders:
            self._stamps[folder] = stamp_of(folder)
        if attached and not os.path.isdir(attached):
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

    def may_have_moved(self) -> bool:
        """Whether a file has come or gone in a folder that was searched."""
        return any(stamp_of(folder) != stamp for folder, stamp in self._stamps.items())
