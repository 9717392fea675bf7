"""Finding the files of relations that another run has computed."""

import os
from collections.abc import Iterator, Sequence

from whydl.facts import FactSource
from whydl.facts.parameters import output_name
from whydl.problems import FilePath, Message, WhydlError, nearest
from whydl.problems.evaluation import BAD_GIVEN_PATH
from whydl.program.ir.core import Program, Relation


class GivenFiles:
    """`paths` are folders of results, and files that each replace one relation."""

    def __init__(self, program: Program, paths: Sequence[str]) -> None:
        self._program = program
        self.folders = [path for path in paths if os.path.isdir(path)]
        self.named = dict(self._named(path) for path in paths if path not in self.folders)

    def in_folders(self, name: str) -> FactSource | None:
        for folder in self.folders:
            for source in _results_of(self._program.relations[name]):
                if os.path.isfile(path := os.path.join(folder, source.path)):
                    return source._replace(path=path.removeprefix("./"))
        return None

    def _named(self, path: str) -> tuple[str, FactSource]:
        if not os.path.exists(path):
            message = Message("no folder or file of results is named ", FilePath(path))
            raise WhydlError(BAD_GIVEN_PATH.at(None, message))
        file, relations = os.path.basename(path), self._program.relations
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
