"""Gathering each relation's input facts, and remembering where each one is written."""

import copy
import os
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from whydl.base.budget import Budget
from whydl.base.interning import Column, Interner
from whydl.base.stamps import stamp_of_facts
from whydl.engine.storage.sort_and_group import distinct, repeated_rows, without_rows
from whydl.engine.storage.table import Table
from whydl.facts import FactSource, find_sources, relation_of_file
from whydl.facts.formats import is_folder_of_files
from whydl.facts.sources import as_one, unread_file
from whydl.problems import Problem, WhydlError
from whydl.problems.evaluation import BAD_FACTS_PATH
from whydl.problems.facts import MISSING_FACTS
from whydl.problems.language import EMPTY_RELATION, FORGOTTEN_INPUT, NO_BASE_CASE
from whydl.program import parse_facts
from whydl.program.check.runaway import runaways
from whydl.program.ir.core import Atom, Program, Term

if TYPE_CHECKING:
    from whydl.facts.reading.rows import Rows, Steps
    from whydl.facts.runs import RunFiles

# A folder, a file, or the rows or tables of some relations.
Facts: TypeAlias = str | os.PathLike[str] | Mapping[str, Any] | None
# Gives the text of a file that is open in an editor, or None to have it read from the disk.
Reader: TypeAlias = Callable[[str], str | None]

_ABOUT_EMPTINESS = (EMPTY_RELATION.name, FORGOTTEN_INPUT.name)
# Looking for a cycle is plain Python, which takes a fraction of a second for this many facts.
_MOST_EDGES = 50_000
# More missing fact files than this have one cause, and get one message.
_MOST_MISSING = 5


class _Part(NamedTuple):
    """Input facts from one place. `place` gives a row's file and line."""

    size: int
    columns: list[Column]
    place: Callable[[int], tuple[str, int] | None]

    def taking(self, rows: Column) -> "_Part":
        columns, place = [column.take(rows) for column in self.columns], self.place
        return _Part(len(rows), columns, lambda row: place(rows.item(row)))


class Inputs:
    """The input facts of a program. Files are found at once, and read when they are needed."""

    def __init__(
        self,
        program: Program,
        written: Sequence[Atom],
        facts: Facts,
        given: Mapping[str, FactSource],
        interner: Interner,
        code_of: Callable[[Term, Budget], int],
        working_dir: str,
        read: Reader | None,
        run: "RunFiles | None" = None,
    ) -> None:
        """`written` has those of the program's facts that are evaluated as input.

        A `given` file is all that its relation has. `code_of` evaluates a ground term. Files are
        also sought in the folder of a `run`.
        """
        self.program = program
        self._given = given
        self._code_of = code_of
        self.sources: dict[str, list[FactSource]] = {}
        # For an empty relation with no `.input`: the file that has its name.
        self.unread: dict[str, str | None] = {}
        # What finding the files gave, and then what reading them did.
        self.found_problems: list[Problem] = []
        self._interner = interner
        self._read = read or (lambda path: None)
        self._written: defaultdict[str, list[Atom]] = defaultdict(list)
        self._passed: dict[str, Rows] = {}
        self._parts: dict[str, list[_Part]] = {}
        self._files: dict[str, list[Rows]] = {}
        self._rows_by_stamp: dict[object, Rows] = {}
        # The readings that a limit has stopped, by the same stamps.
        self._paused: dict[object, list[Steps[Rows]]] = {}
        # For a relation with repeated facts: the rows of its parts that its table leaves out.
        self._left_out: dict[str, Column] = {}
        self._repeats: dict[str, tuple[Column, Column]] = {}
        for atom in written:
            self._written[atom.relation].append(atom)
        self._attach(facts, working_dir, run)

    def _attach(self, facts: Facts, working_dir: str, run: "RunFiles | None") -> None:
        program, find = self.program, run.find_inputs if run else find_sources
        path = None if facts is None or isinstance(facts, Mapping) else os.fspath(facts)
        for name, rows in facts.items() if isinstance(facts, Mapping) else ():
            from whydl.facts.tables.reading import encode_passed

            self._passed[name] = encode_passed(rows, program, name, self._interner)
        if path is not None and not is_folder_of_files(path):
            if not os.path.exists(path):
                raise WhydlError(BAD_FACTS_PATH.at(None, f"no folder or file is named {path}"))
            if relation_of_file(path) is None:
                for atom in parse_facts(path, program, self._read(path)):
                    self._written[atom.relation].append(atom)
            elif relation_of_file(path) not in program.relations:
                message = f"{path} is named after no relation; give its folder, or a .dl file"
                raise WhydlError(BAD_FACTS_PATH.at(None, message))
        missing: dict[str, Problem] = {}
        for name in program.relations:
            if name in self._given:
                self.sources[name] = [self._given[name]]
                self._written.pop(name, None)
                self._passed.pop(name, None)
            elif name not in self._passed:
                self.sources[name], problems = find(program, name, path, working_dir)
                self.found_problems += (
                    problem
                    for problem in problems
                    if problem.code not in _ABOUT_EMPTINESS or name not in self._written
                )
                if name not in self._written and any(
                    problem.code == FORGOTTEN_INPUT.name for problem in problems
                ):
                    self.unread[name] = unread_file(program, name, path, working_dir)
                missing.update((name, p) for p in problems if p.code == MISSING_FACTS.name)
        if len(missing) > _MOST_MISSING:
            others = [each for each in self.found_problems if each.code != MISSING_FACTS.name]
            self.found_problems = [as_one(missing), *others]
        filled = {*self._given, *self._passed, *self._written}
        filled.update(name for name, sources in self.sources.items() if sources)
        # Facts from outside the program may be the base case of a recursion.
        started = {name for names in program.strata if filled.intersection(names) for name in names}
        if any(problem.code == NO_BASE_CASE.name for problem in self.found_problems):
            heads = {rule.head.span for rule in program.rules if rule.head.relation in started}
            self.found_problems = [each for each in self.found_problems if each.span not in heads]

    def with_given(self, given: Mapping[str, FactSource]) -> "Inputs":
        """The same facts, except that these files are all that their relations have."""
        other = copy.copy(self)
        other.sources = self.sources | {name: [source] for name, source in given.items()}
        other._written = defaultdict(
            list, {n: a for n, a in self._written.items() if n not in given}
        )
        other._passed = {name: rows for name, rows in self._passed.items() if name not in given}
        other._parts, other._files, other._left_out, other._repeats = {}, {}, {}, {}
        return other

    def edited(
        self, added: Mapping[str, "Rows"], removed: Mapping[str, "Rows"], budget: Budget
    ) -> "tuple[Inputs, tuple[str, list[int]] | None]":
        """These facts without some rows and then with others, and a removed row that they lack."""
        changed = {name: self._gather(name, budget) for name in {*added, *removed}}
        other = copy.copy(self)
        other.found_problems = [*self.found_problems]
        other.found_problems += (problem for rows in added.values() for problem in rows.problems)
        other._parts, other._files, other._repeats = self._parts | changed, {**self._files}, {}
        other._left_out = {n: rows for n, rows in self._left_out.items() if n not in changed}
        for name, rows in removed.items():
            gone = Table(len(rows.columns), *distinct(rows.columns, rows.size))
            is_found = np.zeros(gone.size, np.bool_)
            other._parts[name] = []
            for part in (part for part in changed[name] if part.size):
                places = gone.locate(part.columns, part.size)
                is_found[places[places >= 0]] = True
                other._parts[name].append(part.taking(np.flatnonzero(places < 0)))
            if not is_found.all():
                return other, (name, gone.row(int(is_found.argmin())))
        for name, rows in added.items():
            other._parts[name] = [*other._parts[name], _file_part(rows)]
        return other, None

    def runaways(self, budget: Budget) -> Iterator[Problem]:
        """A warning for each recursion that a cycle in a fact file makes endless."""
        for growth in runaways(self.program)[1]:
            if self.sources.get(name := growth.edges.relation):
                columns, size = _joined(self._gather(name, budget))
                rows = zip(*(column.tolist() for column in columns), strict=True)
                if size <= _MOST_EDGES and (problem := growth.problem(rows)):
                    yield problem

    @property
    def problems(self) -> list[Problem]:
        noted = [
            problem._replace(related=source.span)
            for name, files in self._files.items()
            for source, rows in zip(self.sources.get(name, ()), files, strict=True)
            for problem in rows.problems
        ]
        passed = [problem for rows in self._passed.values() for problem in rows.problems]
        return self.found_problems + noted + passed

    def has_facts(self, relation: str) -> bool:
        """Whether the relation has somewhere to get input facts from."""
        has_rows = relation in self._written or relation in self._passed
        return bool(has_rows or self.sources.get(relation) or self._parts.get(relation))

    def is_read(self, relation: str) -> bool:
        return relation in self._parts

    def written(self, relation: str) -> Sequence[Atom]:
        """The relation's facts that stand in the program, or in a file of ground facts."""
        return self._written.get(relation, ())

    def files(self, relation: str) -> list[tuple[FactSource, "Rows"]]:
        """The files of a relation that has been read, each with its rows."""
        return list(zip(self.sources.get(relation, ()), self._files[relation], strict=True))

    def table(self, relation: str, arity: int, budget: Budget) -> Table:
        """A new table of the relation's distinct input facts, in the order they are written."""
        columns, size = _joined(self._gather(relation, budget))
        if not size:
            return Table(arity)
        if len(repeated := repeated_rows(columns, size)):
            self._left_out[relation] = repeated
        return Table(arity, *without_rows(columns, size, repeated))

    def symbols(self, relation: str, budget: Budget) -> Iterator[Column]:
        """For each file or table of a relation that can be read, its symbols' codes row by row."""
        kinds = self.program.relations[relation].kinds
        found = [self._passed[relation]] if relation in self._passed else []
        for source in self.sources.get(relation, ()) if "symbol" in kinds else ():
            with suppress(WhydlError):
                found.append(self._file(relation, source, budget))
        for rows in found if "symbol" in kinds else ():
            pairs = zip(rows.columns, kinds, strict=True)
            yield np.stack([column for column, kind in pairs if kind == "symbol"], 1).ravel()

    def has_the_files_of(self, earlier: "Inputs") -> bool:
        """After `inherit_files`: whether all input is from the same files, and none has changed."""
        paths, before = (
            [s.path for each in i.sources.values() for s in each] for i in (self, earlier)
        )
        is_fresh = self._rows_by_stamp.keys() == earlier._rows_by_stamp.keys()
        return paths == before and is_fresh and not (self._passed or earlier._passed)

    def read_all(self, budget: Budget) -> list[Problem]:
        """Read every relation's facts, and give the errors of those that cannot be read."""
        refused: list[Problem] = []
        for name in self.program.relations:
            try:
                self._gather(name, budget)
            except WhydlError as error:
                refused += error.problems
        return refused

    def place(self, relation: str, row: int) -> tuple[str, int] | None:
        """The file and line where an input fact first stands, unless it is a row from Python."""
        left_out = self._left_out.get(relation, ())
        row += bisect_right(range(len(left_out)), row, key=lambda at: int(left_out[at]) - at)
        return self._place_among_parts(relation, row)

    def place_of_value(self, code: int, relations: Container[str]) -> tuple[str, int] | None:
        """A row that holds an untyped value, if possible in a column that also has numbers."""
        found = [
            (bool((column & 1).all()), part.place(int(rows[0])))
            for name, parts in self._parts.items()
            for part in (parts if name in relations else ())
            for column in part.columns
            if len(rows := np.flatnonzero(column == code))
        ]
        return min(found, key=lambda each: each[0])[1] if found else None

    def repeats(self, relation: str, row: int) -> list[tuple[str, int]]:
        """The further files and lines that hold the same input fact."""
        if relation not in self._left_out:
            return []
        if relation not in self._repeats:
            columns, size = _joined(self._parts[relation])
            later = self._left_out[relation]
            firsts = Table(len(columns), *without_rows(columns, size, later))
            rows = firsts.locate([column.take(later) for column in columns], len(later))
            order = rows.argsort(kind="stable")
            self._repeats[relation] = rows.take(order), later.take(order)
        rows, later = self._repeats[relation]
        start, stop = rows.searchsorted([row, row + 1])
        places = (self._place_among_parts(relation, at) for at in later[start:stop].tolist())
        first = self.place(relation, row)
        return [place for place in dict.fromkeys(places) if place and place != first]

    def _place_among_parts(self, relation: str, row: int) -> tuple[str, int] | None:
        for part in self._parts[relation]:
            if row < part.size:
                break
            row -= part.size
        return part.place(row)

    def written_at(self, file: str, first: int, last: int) -> Iterator[tuple[int, str, list[int]]]:
        """The line, relation and codes of each row read from these lines of a fact file."""
        for relation, files in self._files.items():
            for rows in files:
                if os.path.realpath(rows.file) == os.path.realpath(file):
                    start = bisect_left(range(rows.size), first, key=rows.line)
                    for row in range(start, bisect_left(range(rows.size), last + 1, key=rows.line)):
                        yield (
                            rows.line(row),
                            relation,
                            [column.item(row) for column in rows.columns],
                        )

    def inherit_files(self, earlier: "Inputs") -> None:
        """Do not read again the files that `earlier` has read, unless they have changed."""
        for name, sources in self.sources.items():
            for stamp in (self._stamp(name, source) for source in sources):
                rows, paused = earlier._rows_by_stamp.get(stamp), earlier._paused.get(stamp)
                if rows or paused:
                    words = self.program.relations[name].words
                    words ^= earlier.program.relations[name].words
                    if rows and not rows.depends_on(words):
                        self._rows_by_stamp[stamp] = rows
                    elif paused and not words:
                        self._paused[stamp] = paused

    def inherit_relation(self, earlier: "Inputs", relation: str) -> bool:
        """Whether the relation's facts are those that `earlier` gave, in the same order."""
        sources = self.sources.get(relation, ())
        if any(self._stamp(relation, source) not in self._rows_by_stamp for source in sources):
            return False
        ours, theirs = self._gather(relation, Budget()), earlier._parts[relation]
        same = len(ours) == len(theirs) and all(
            one.columns is other.columns
            or (one.size == other.size and np.array_equal(one.columns, other.columns))
            for one, other in zip(ours, theirs, strict=True)
        )
        if same and relation in earlier._left_out:
            self._left_out[relation] = earlier._left_out[relation]
        return same

    def _gather(self, relation: str, budget: Budget) -> list[_Part]:
        if relation not in self._parts:
            parts = []
            if relation in self._written:
                parts.append(self._encode(self._written[relation], budget))
            if rows := self._passed.get(relation):
                parts.append(_file_part(rows))
            files = [self._file(relation, one, budget) for one in self.sources.get(relation, ())]
            self._files[relation] = files
            self._parts[relation] = parts + [_file_part(rows) for rows in files]
        return self._parts[relation]

    def _encode(self, atoms: list[Atom], budget: Budget) -> _Part:
        columns: list[Column] = [
            np.array([self._code_of(term, budget) for term in terms], np.int64)
            for terms in zip(*(atom.arguments for atom in atoms), strict=True)
        ]
        return _Part(len(atoms), columns, lambda row: (atoms[row].span.file, atoms[row].span.line))

    def _file(self, relation: str, source: FactSource, budget: Budget) -> "Rows":
        stamp = self._stamp(relation, source)
        if stamp not in self._rows_by_stamp:
            from whydl.facts.reading.reader import read_source

            budget.check(f"reading {source.path}")
            text, paused = self._read(source.path), self._paused.setdefault(stamp, [])
            self._rows_by_stamp[stamp] = read_source(
                source, self.program, relation, self._interner, budget, text, paused
            )
        return self._rows_by_stamp[stamp]

    def _stamp(self, relation: str, source: FactSource) -> object:
        """Differs whenever reading the file might give other rows."""
        version: object = self._read(source.path)
        if version is None:
            version = stamp_of_facts(source.path)
        declared = self.program.relations[relation]
        layouts = repr(self.program.layouts) if "record" in declared.kinds else None
        reading = relation, declared.columns, declared.types, layouts, *source.parameters.items()
        return source.path, source.as_written, version, reading


def _joined(parts: Sequence[_Part]) -> tuple[list[Column], int]:
    filled = [part for part in parts if part.size]
    if len(filled) == 1:
        return filled[0].columns, filled[0].size
    columns = [np.concatenate(c) for c in zip(*(part.columns for part in filled), strict=True)]
    return columns, sum(part.size for part in filled)


def _file_part(rows: "Rows") -> _Part:
    return _Part(
        rows.size, rows.columns, lambda row: (rows.file, rows.line(row)) if rows.file else None
    )
