"""Finding the files of relations that another run has computed."""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property

from whydl.base.stamps import files_in, stamp_of
from whydl.facts.formats import IMPLIED, is_folder_of_files, is_in_parts
from whydl.facts.parameters import output_name
from whydl.facts.sources import FactSource, find_sources
from whydl.problems import FilePath, Message, Problem, Span, WhydlError, nearest
from whydl.problems.evaluation import BAD_GIVEN_PATH, BAD_RESULTS_PATH
from whydl.problems.facts import MISSING_FACTS
from whydl.program.ir.core import Program, Relation

# This many bytes take about a tenth of a second to read.
_LARGE = 4_000_000


class GivenFiles:
    """`paths` are folders of results, and files that each replace one relation."""

    def __init__(self, program: Program, paths: Sequence[str]) -> None:
        self._program = program
        self.folders = [path for path in paths if is_folder_of_files(path)]
        self.named = dict(self._named(path) for path in paths if path not in self.folders)

    def in_folders(self, name: str) -> FactSource | None:
        for folder in self.folders:
            for source in _results_of(self._program.relations[name]):
                path = os.path.join(folder, source.path)
                if os.path.isfile(path) or is_in_parts(path, source.parameters):
                    return source._replace(path=path.removeprefix("./"))
        return None

    def _named(self, path: str) -> tuple[str, FactSource]:
        if not os.path.exists(path):
            message = Message("no folder or file of results is named ", FilePath(path))
            raise WhydlError(BAD_GIVEN_PATH.at(None, message))
        file, relations = os.path.basename(os.path.normpath(path)), self._program.relations
        for name, relation in relations.items():
            for source in _results_of(relation):
                if os.path.basename(source.path) == file:
                    return name, source._replace(path=path)
        stem = os.path.splitext(file.removesuffix(".gz"))[0]
        if stem in relations:
            return stem, FactSource(path, {}, relations[stem].span, as_written=True)
        near = nearest(stem, relations)
        hint = f"; did you mean {near}.csv?" if near else ""
        message = Message(FilePath(path), f" is named after no relation{hint}")
        raise WhydlError(BAD_GIVEN_PATH.at(None, message))


class RunFiles:
    """The `folder` of a run that is taken as the model, with the file of each relation in it."""

    def __init__(self, program: Program, folder: str) -> None:
        """Raises `WhydlError` if it is no folder, or has no relation of the program."""
        self.folder = folder
        if not os.path.isdir(folder):
            message = Message("no folder of results is named ", FilePath(folder))
            raise WhydlError(BAD_RESULTS_PATH.at(None, message))
        files = GivenFiles(program, [folder])
        self.stored = {
            name: found for name in program.relations if (found := files.in_folders(name))
        }
        if not self.stored:
            advice = " has no file of a relation of this program; name the folder that -D wrote"
            raise WhydlError(BAD_RESULTS_PATH.at(None, Message(FilePath(folder), advice)))
        # The inputs that `find_inputs` found nowhere, and took as empty, each with its `.input`.
        self.absent: dict[str, Span] = {}

    @cached_property
    def is_large(self) -> bool:
        """Whether reading all of it would take a noticeable time."""
        stamps = filter(
            None, (stamp_of(f) for each in self.stored.values() for f in files_in(each.path))
        )
        return sum(size for _, _, size, _ in stamps) > _LARGE

    def absence(self) -> Problem:
        """One warning for all that are `absent`."""
        names, span = ", ".join(self.absent), next(iter(self.absent.values()))
        message = f"these inputs have no fact file, and are taken as empty: {names}"
        return MISSING_FACTS.at(span, message)._replace(severity="warning")

    def find_inputs(
        self, program: Program, relation: str, fact_dir: str | None, working_dir: str
    ) -> tuple[list[FactSource], list[Problem]]:
        """Like `find_sources`, which also looks in the run's folder: first, unless `-F` is given.

        A generator often leaves out the inputs that it has no rows for.
        """
        stored = self.stored.get(relation)
        if stored and not program.relations[relation].inputs and program.dialect.declares_relations:
            return [], []

        def is_input(path: str) -> bool:
            return os.path.isfile(path) and not (stored and os.path.samefile(path, stored.path))

        folders = (fact_dir, self.folder) if fact_dir else (self.folder, None)
        tried = [find_sources(program, relation, each, working_dir, is_input) for each in folders]
        sources, problems = next((each for each in tried if each[0]), tried[0])
        missing = [problem for problem in problems if problem.code == MISSING_FACTS.name]
        if stored and not sources and all(r.head.relation != relation for r in program.rules):
            is_written = any(atom.relation == relation for atom in program.facts)
            return [stored] if missing or not is_written else [], []
        if missing:
            self.absent[relation] = program.relations[relation].inputs[0].span
        return sources, [problem for problem in problems if problem not in missing]


def _results_of(relation: Relation) -> Iterator[FactSource]:
    """The names that a run may have written the relation under, each with its format."""
    outputs = [*(each.parameters for each in relation.outputs), {}]
    # Text comes first, since Soufflé's JSON and SQLite forms lose digits and records.
    for parameters in sorted(outputs, key=lambda each: each.get("IO", "file") != "file"):
        default = output_name(relation.name, parameters)
        if default is not None:
            zipped = [f"{default}.gz"] if default.endswith(".csv") else []
            for file in [default, *zipped]:
                yield FactSource(file, parameters, relation.span, as_written=True)
    for extension in IMPLIED:
        yield FactSource(relation.name + extension, {}, relation.span, as_written=True)
