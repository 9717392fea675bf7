"""The expected files of a folder case: finding them, comparing them and writing them anew."""

import gzip
import io
import math
import os
import re
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from whydl.base.budget import Budget
from whydl.base.decoding import decode
from whydl.base.interning import Column
from whydl.explain.answers import sorted_union
from whydl.explain.describer import Describer
from whydl.facts import FactSource
from whydl.facts.parameters import output_name, with_implied
from whydl.facts.reading.reader import read_source
from whydl.facts.runs import GivenFiles
from whydl.facts.writing.outputs import output_text, write_outputs
from whydl.model import Model
from whydl.problems import Span, WhydlError
from whydl.problems.language import BAD_EXPECTATION
from whydl.program.ir.core import Directive
from whydl.testing.cases import EXPECTED_SUFFIXES, Case

# At most this many rows of one file are listed as missing, and as many as unwanted.
MOST_ROWS = 1000
# Soufflé's floats have 32 bits by default. This allows for a few roundings to their 7 digits.
_FLOAT_TOLERANCE = 1e-6


class Rows(NamedTuple):
    """How many rows differ in one way, and the first of them, each with its place."""

    total: int = 0
    first: Sequence[tuple[str, Span]] = ()


class ExpectedFiles:
    def __init__(self, case: Case, model: Model, budget: Budget) -> None:
        self._case = case
        self._model = model
        self._budget = budget

    def find(self) -> list[tuple[str, FactSource]]:
        """Each file with its relation. The lowest stratum, where a fault starts, comes first."""
        program, folder = self._model.program, self._case.path
        outputs = [name for name, relation in program.relations.items() if relation.outputs]
        written = map(GivenFiles(program, [folder]).in_folders, outputs)
        paths = [source.path for source in written if source]
        paths += (
            os.path.join(folder, f) for f in os.listdir(folder) if f.endswith(EXPECTED_SUFFIXES)
        )
        inputs = {
            os.path.normpath(f) for name in program.relations for f in self._model.files(name)
        }
        # As in Soufflé's suite, `X.csv` may have the rows of a database `X.sqlite`.
        dumped = {
            f"{os.path.basename(output_name(name, way) or '').partition('.')[0]}.csv": name
            for name in outputs
            for way, _ in program.relations[name].outputs
            if way.get("IO") == "sqlite"
        }
        found: list[tuple[str, FactSource]] = []
        for path in sorted({*map(os.path.normpath, paths)} - inputs):
            try:
                found += GivenFiles(program, [path]).named.items()
            except WhydlError as error:
                if (name := dumped.get(os.path.basename(path))) is None:
                    problem = BAD_EXPECTATION.at(Span(path), error.problems[0].message)
                    raise WhydlError(problem) from None
                found.append((name, FactSource(path, {}, Span(path), as_written=True)))
        strata = self._model.database.rulebook.stratum_number
        return sorted(found, key=lambda each: strata[each[0]])

    def of_outputs(self) -> list[tuple[str, FactSource]]:
        """The files that a new case gets: one for each output."""
        return [
            (name, FactSource(os.path.join(self._case.path, file), parameters, span, True))
            for name, relation in self._model.program.relations.items()
            for parameters, span in relation.outputs
            if (file := output_name(name, parameters))
            and not os.path.lexists(os.path.join(self._case.path, file))
        ]

    def compare(self, name: str, source: FactSource) -> tuple[Rows, Rows]:
        """The missing rows and the unwanted ones. Raises `WhydlError` if the file is faulty."""
        # Some values cannot be read back, such as a symbol with a tab, so equal text is enough.
        try:
            missing, unwanted = self._differences(name, source)
        except WhydlError:
            if not self._has_same_text(name, source):
                raise
            return Rows(), Rows()
        is_same = not (missing.total or unwanted.total) or self._has_same_text(name, source)
        return (Rows(), Rows()) if is_same else (missing, unwanted)

    def _differences(self, name: str, source: FactSource) -> tuple[Rows, Rows]:
        database = self._model.database
        answers = self._model.answers(name, budget=self._budget)
        rows = read_source(source, database.program, name, database.interner, self._budget)
        places, others = answers.against(rows.columns, rows.size)
        describer, first = Describer(database), places[:MOST_ROWS].tolist()
        missing = [describer.spell(name, [c.item(row) for c in rows.columns]) for row in first]
        unwanted = others[:MOST_ROWS]
        # The rows that differ only by the rounding of floats come in pairs.
        pairs = [
            (one, other)
            for one in (missing if {"float", "record"} & {*database.rulebook.kinds[name]} else ())
            for other in unwanted
            if _are_close(one.values, other.values)
        ]
        found, wanted = {one for one, _ in pairs}, {other for _, other in pairs}
        lines = (Span.at(source.path, rows.line(row), length=1) for row in first)
        return (
            Rows(
                len(places) - len(found),
                [p for p in zip(missing, lines, strict=True) if p[0] not in found],
            ),
            Rows(
                len(others) - len(wanted),
                [(f, Span(source.path)) for f in unwanted if f not in wanted],
            ),
        )

    def _table(self, name: str) -> tuple[int, list[Column]]:
        return sorted_union([self._model.answers(name, budget=self._budget)])

    def _text(self, name: str, parameters: Mapping[str, str]) -> bytes:
        program, interner = self._model.program, self._model.database.interner
        relation, parameters = program.relations[name], with_implied(parameters)
        return b"".join(output_text(program, relation, parameters, self._table(name), interner))

    def _has_same_text(self, name: str, source: FactSource) -> bool:
        with suppress(OSError, EOFError, zlib.error):
            data = Path(source.path).read_bytes()
            data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
            return _lines(data).keys() == _lines(self._text(name, source.parameters)).keys()
        return False

    def rewrite(self, name: str, source: FactSource) -> None:
        folder, file = os.path.split(source.path)
        parameters = {**source.parameters, "filename": file}
        parameters |= {"compress": "true"} if file.endswith(".gz") else {}
        outputs = (Directive(parameters, source.span),)
        program = self._model.program
        program = program._replace(
            relations={name: program.relations[name]._replace(outputs=outputs)}
        )
        interner, tables = self._model.database.interner, {name: self._table(name)}
        write_outputs(program, tables, interner, folder or ".", io.BytesIO(), self._budget)

    def printed(self) -> bytes:
        """What a run prints: each `.printsize`, and the outputs that go to no file."""
        parts: list[bytes] = []
        for name, relation in self._model.program.relations.items():
            ways = [each.parameters for each in relation.outputs]
            ways += [{"IO": "stdoutprintsize"}] * relation.printsize
            parts += (self._text(name, way) for way in ways if output_name(name, way) is None)
        return b"".join(parts)

    def compare_printed(self) -> tuple[Rows, Rows]:
        path = self._case.printed
        outputs = (
            way for each in self._model.program.relations.values() for way, _ in each.outputs
        )
        has_json = any(way.get("IO") == "json" for way in outputs)
        expected, printed = (
            _lines(each, has_json) for each in (Path(path).read_bytes(), self.printed())
        )
        missing = [
            (line, Span.at(path, at, length=1))
            for line, at in expected.items()
            if line not in printed
        ]
        unwanted = [(line, Span(path)) for line in printed if line not in expected]
        return Rows(len(missing), missing[:MOST_ROWS]), Rows(len(unwanted), unwanted[:MOST_ROWS])


def _lines(data: bytes, has_json: bool = False) -> dict[str, int]:
    """Each line with its number. A row of JSON loses the punctuation of its place in the table."""
    text = decode(data)[0]
    lines = (re.sub(r"(?m)(?<!,\n)^\[(?=[\[{])|[,\]]$", "", text) if has_json else text).split("\n")
    return {line: at for at, line in enumerate(lines if lines[-1] else lines[:-1], 1)}


def _are_close(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_FLOAT_TOLERANCE)
    if isinstance(one, tuple) and isinstance(other, tuple) and len(one) == len(other):
        return all(map(_are_close, one, other))
    return one == other
