"""A repair as edits of the files that hold its facts.

An edit is offered only if the edited files, read again, give just the input that was checked. So
there is none for a fact that a macro or a range makes, or for a value that its file cannot spell.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from whydl.base.budget import Budget
from whydl.base.decoding import decode, normalise
from whydl.engine.evaluation import Evaluation
from whydl.facts import FactSource
from whydl.facts.reading.from_python import encode_rows
from whydl.facts.reading.rows import Rows
from whydl.facts.writing.edits import Splice, delimited_splices, json_splices
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.protocol import Mending, Options, Topic
from whydl.lsp.worker.render_pages import result_of
from whydl.problems import Span, WhydlError, errors
from whydl.render.cuts import edits_of
from whydl.render.page import printable
from whydl.render.why_not import repair_title
from whydl.results import Fact, Repair
from whydl.syntax.source import File

# An editor would not open a larger file for a preview.
_MOST_BYTES = 20 << 20
_FULL_STOP = re.compile(r"\s*\.[ \t]*")
_GZIP = b"\x1f\x8b"


class _Unwritable(Exception):
    """A file that holds one of the facts is not text that an editor can change."""


def mendings(cache: ModelCache, topic: Topic, options: Options, budget: Budget) -> list[Mending]:
    found, result = [], result_of(cache, topic, options, budget)
    titled = ((repair_title(each), each) for each in result.repairs)
    for title, repair in edits_of(result) if topic.kind == "cut" else titled:
        with suppress(_Unwritable, WhydlError):
            edits = _Edits(cache, repair, budget)
            if edits.are_faithful() and not any(fact.is_assumed for fact in repair.remove):
                found.append(Mending(printable(title), tuple(edits.spans())))
    return found


class _Edits:
    def __init__(self, cache: ModelCache, repair: Repair, budget: Budget) -> None:
        self._cache = cache
        self._repair = repair
        self._budget = budget
        self._evaluation = cache.model.database
        self._program = cache.model.program
        self._texts: dict[str, str] = {}
        self._splices: defaultdict[str, list[Splice]] = defaultdict(list)
        for relation in dict.fromkeys(fact.relation for fact in (*repair.remove, *repair.add)):
            self._plan(
                relation, *([f for f in facts if f.relation == relation] for facts in repair)
            )

    def _plan(self, relation: str, added: list[Fact], removed: list[Fact]) -> None:
        inputs, code = self._evaluation.inputs, self._evaluation.ground_code
        gone = self._codes(relation, removed)
        for source, rows in inputs.files(relation):
            doomed = [row for codes in gone for row in _rows_with(rows, codes)]
            if doomed or added:
                with suppress(*() if doomed else [_Unwritable]):
                    self._edit_file(relation, source, rows, doomed, added)
                    added = []
        kept = None
        for atom in inputs.written(relation):
            if tuple(map(code, atom.arguments)) in gone:
                self._remove_clause(atom.span)
            else:
                kept = atom.span
        if added and inputs.files(relation):
            raise _Unwritable
        if added:
            self._add_clauses(added, kept)

    def _edit_file(
        self, relation: str, source: FactSource, rows: Rows, doomed: list[int], added: list[Fact]
    ) -> None:
        values = [fact.values for fact in added]
        if rows.layout:
            splices = delimited_splices(self._text(source.path), rows, rows.layout, doomed, values)
        elif source.parameters.get("IO") == "jsonfile":
            columns = self._program.relations[relation].columns
            splices = json_splices(self._text(source.path), columns, doomed, values)
        else:
            raise _Unwritable
        self._splices[source.path] += splices

    def _clause(self, span: Span) -> tuple[str, int, int]:
        """The text of a written fact's file, and where the fact starts and its full stop ends."""
        file = File(span.file, self._text(span.file))
        stop = _FULL_STOP.match(file.text, file.offset(span.end_line, span.end_column))
        if stop is None:
            raise _Unwritable
        return file.text, file.offset(span.line, span.column), stop.end()

    def _remove_clause(self, span: Span) -> None:
        text, start, end = self._clause(span)
        line_start = text.rfind("\n", 0, start) + 1
        if not text[line_start:start].strip() and text[end : end + 1] in ("\n", ""):
            start, end = line_start, min(end + 1, len(text))
        self._splices[span.file].append(Splice(start, end, ""))

    def _add_clauses(self, facts: Sequence[Fact], beside: Span | None) -> None:
        """On new lines after the relation's last fact, or else at the end of the program."""
        # Inside a component, a relation has another name.
        if beside is None or "." in facts[0].relation:
            path = self._program.path
            at = len(self._text(path))
        else:
            path, (text, _, end) = beside.file, self._clause(beside)
            at = text.find("\n", end) + 1 or len(text)
        is_open = self._text(path)[at - 1 : at] not in ("\n", "")
        self._splices[path].append(
            Splice(at, at, "\n" * is_open + "".join(f"{f}.\n" for f in facts))
        )

    def _text(self, path: str) -> str:
        if path not in self._texts:
            text = self._program.sources.get(path)
            if text is None and (text := self._cache.unsaved(path)) is None:
                text = _read(path)
            self._texts[path] = normalise(text)
        return self._texts[path]

    def _codes(self, relation: str, facts: Sequence[Fact]) -> set[tuple[int, ...]]:
        values = [fact.values for fact in facts]
        rows = encode_rows(values, self._program, relation, self._evaluation.interner)
        return {tuple(column.item(row) for column in rows.columns) for row in range(rows.size)}

    def are_faithful(self) -> bool:
        old = self._evaluation
        texts = {path: _spliced(self._texts[path], each) for path, each in self._splices.items()}
        program = self._program
        if not texts.keys().isdisjoint(program.sources):
            program = self._cache.program_with(texts)
        if errors(program.problems) or len(program.rules) != len(self._program.rules):
            return False
        new = self._cache.inputs_with(program, texts)
        edited = set(map(os.path.realpath, texts))
        for name in program.relations:
            paths = (os.path.realpath(each.path) for each in old.inputs.sources.get(name, ()))
            is_written = old.inputs.written(name) or new.inputs.written(name)
            if is_written or not edited.isdisjoint(paths):
                added, removed = (
                    self._codes(name, [f for f in facts if f.relation == name])
                    for facts in self._repair
                )
                if self._input(new, name) != self._input(old, name) - removed | added:
                    return False
        return True

    def _input(self, evaluation: Evaluation, relation: str) -> set[tuple[int, ...]]:
        arity = len(self._program.relations[relation].columns)
        table = evaluation.inputs.table(relation, arity, self._budget)
        columns = [column.tolist() for column in table.columns()]
        return set(zip(*columns, strict=True)) if columns else {()} if table.size else set()

    def spans(self) -> Iterator[tuple[Span, str]]:
        for path, splices in self._splices.items():
            text = self._texts[path]
            for start, end, new in _merged(splices):
                yield Span(os.path.abspath(path), *_place(text, start), *_place(text, end)), new


def _rows_with(rows: Rows, codes: Sequence[int]) -> list[int]:
    fits = np.ones(rows.size, np.bool_)
    for column, code in zip(rows.columns, codes, strict=False):
        fits &= column == code
    return list(np.flatnonzero(fits).tolist())


def _read(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError:
        raise _Unwritable from None
    text, other_encoding = decode(data)
    # An editor may guess another encoding than whydl did, and save the whole file in it.
    if len(data) > _MOST_BYTES or data.startswith(_GZIP) or other_encoding:
        raise _Unwritable
    return text


def _merged(splices: Sequence[Splice]) -> list[Splice]:
    """In order, with those that touch as one, since clients differ on how to apply such."""
    merged: list[Splice] = []
    for splice in sorted(set(splices)):
        if merged and splice.start <= merged[-1].end:
            start, end, text = merged.pop()
            splice = Splice(start, max(end, splice.end), text + splice.text)
        merged.append(splice)
    return merged


def _spliced(text: str, splices: Sequence[Splice]) -> str:
    for start, end, new in reversed(_merged(splices)):
        text = text[:start] + new + text[end:]
    return text


def _place(text: str, offset: int) -> tuple[int, int]:
    return text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
