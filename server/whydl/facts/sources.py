"""Find the files that hold a relation's input facts."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from whydl.facts.formats import (
    FORMATS,
    PLAIN_EXTENSIONS,
    START_BYTES,
    is_folder_of_files,
    is_in_parts,
    is_json_name,
    other_format,
)
from whydl.facts.never_filled import forgotten_input, without_base_case
from whydl.facts.parameters import check_parameters, file_name
from whydl.problems import FACTS_OPTION, FilePath, Fix, Message, Problem, Span, errors, nearest
from whydl.problems.facts import MISSING_FACTS
from whydl.problems.language import AMBIGUOUS_FACT_DIR, EMPTY_RELATION
from whydl.program.ir.core import Directive, Program

_NO_TABLES = (".dl", ".lp", ".pl", ".py", ".r", ".sql", ".sh", ".md", ".ipynb")
_FEW_NAMES = 100
_CLAUSE_START = re.compile(r"(?:^|\.[ \t]*)([a-z]\w*)", re.MULTILINE)


class FactSource(NamedTuple):
    """A file of facts. `span` is its `.input`, or with none, the relation's own.

    With `as_written`, an engine wrote the file, and `parameters` are those of its `.output`.
    """

    path: str
    parameters: Mapping[str, str]
    span: Span
    as_written: bool = False


def find_sources(
    program: Program,
    relation: str,
    fact_dir: str | None,
    working_dir: str = ".",
    is_file: Callable[[str], bool] = os.path.isfile,
) -> tuple[list[FactSource], list[Problem]]:
    """The relation's files, and what is wrong with its `.input`. No file is read.

    `fact_dir` is what `-F` gave: a folder, one relation's file, or a file of ground facts, which
    takes the place of all fact files.
    """
    declared = program.relations[relation]
    has_ground_facts = False
    if fact_dir is not None and os.path.exists(fact_dir) and not is_folder_of_files(fact_dir):
        if relation_of_file(fact_dir) == relation:
            parameters, span = (*declared.inputs, Directive({}, declared.span))[0]
            return [FactSource(fact_dir, parameters, span)], []
        has_ground_facts, fact_dir = relation_of_file(fact_dir) is None, None
    implicit = not declared.inputs
    if implicit and (program.dialect.declares_relations or relation in _index(program).derived):
        return [], _never_filled(program, relation, fact_dir, working_dir)
    folders = _folders(program, fact_dir, working_dir)
    sources: list[FactSource] = []
    problems: list[Problem] = []
    for parameters, span in declared.inputs or [Directive({}, declared.span)]:
        faults = check_parameters(".input", parameters, len(declared.types), span)
        problems += faults
        if errors(faults):
            continue
        names = _names(relation, parameters)
        sought = names if "IO" in parameters else _names(relation, parameters, PLAIN_EXTENSIONS)
        paths = [os.path.join(folder, name) for folder in folders for name in sought]
        found = [path for path in paths if is_file(path) or is_in_parts(path, parameters)]
        path = found[0] if found and not has_ground_facts else None
        if path is not None:
            sources.append(FactSource(path, parameters, span))
            if fact_dir is None and program.fact_dir is not None:
                problems += _second_file(path, os.path.join(folders[-1], names[0]), span)
        elif program.is_test:
            continue
        elif implicit and not declared.may_be_empty and relation not in _index(program).defined:
            problems.append(_unknown_relation(program, relation, folders))
        elif not implicit and not has_ground_facts:
            problem = _missing(relation, names, folders, span)
            # With `no-warn`, Soufflé takes a missing text file as empty, but no other kind.
            if declared.may_be_empty and parameters.get("IO", "file") == "file":
                message = Message(problem.message, "; it is taken as empty")
                problem = problem._replace(severity="note", message=message)
            problems.append(problem)
    return sources, problems


def _second_file(read: str, souffles: str, span: Span) -> list[Problem]:
    """Warn if Soufflé, whose `fact-dir` starts from the working folder, would read another file."""
    if not os.path.isfile(souffles) or os.path.realpath(read) == os.path.realpath(souffles):
        return []
    cause = ["reading ", FilePath(read), ", though Soufflé would read ", FilePath(souffles)]
    return [AMBIGUOUS_FACT_DIR.at(span, Message(*cause, "; choose a folder with ", FACTS_OPTION))]


def _never_filled(
    program: Program, relation: str, fact_dir: str | None, working_dir: str
) -> list[Problem]:
    index = _index(program)
    if index.has_errors or program.relations[relation].refusals:
        return []
    if relation in index.defined:
        return [index.stuck[relation]] if relation in index.stuck else []
    path = unread_file(program, relation, fact_dir, working_dir)
    return [forgotten_input(program, relation, path)] if path else []


def unread_file(
    program: Program, relation: str, fact_dir: str | None, working_dir: str
) -> str | None:
    """The file that an `.input` of the relation would read, if there is one."""
    folders = _folders(program, None if os.path.isfile(fact_dir or "") else fact_dir, working_dir)
    # The CSV file of an output is the result of an earlier run.
    names = _names(relation, {}, PLAIN_EXTENSIONS)[
        : 1 if program.relations[relation].outputs else None
    ]
    return next(filter(os.path.isfile, (os.path.join(f, n) for f in folders for n in names)), None)


def relation_of_file(path: str) -> str | None:
    """The relation that a file of rows is named after, or None for any other file."""
    stem, extension = os.path.splitext(os.path.basename(os.path.normpath(path)))
    return stem if extension.lower() in PLAIN_EXTENSIONS else None


def _folders(program: Program, fact_dir: str | None, working_dir: str) -> list[str]:
    """Where to look, in order. The working folder is "", so that paths stay short."""
    home = os.path.dirname(program.path)
    if fact_dir is not None:
        folders = [fact_dir]
    elif program.fact_dir is not None:
        folders = [os.path.join(base, program.fact_dir) for base in (home, working_dir)]
    else:
        # A test gives the same result wherever it is run from.
        folders = [home, os.path.join(home, "facts"), home if program.is_test else working_dir]
    return list(dict.fromkeys(map(_shorten, folders)))


def _shorten(folder: str) -> str:
    # Dropping "a/.." would change the meaning where a is a link.
    if ".." in folder:
        return folder.removeprefix("./")
    folder = os.path.normpath(folder)
    return "" if folder == "." else folder


def _names(
    relation: str, parameters: Mapping[str, str], extensions: Sequence[str] = ()
) -> list[str]:
    given = file_name(parameters)
    if given is not None:
        return [given.removeprefix("./")]
    stem = parameters.get("name", relation)
    return [stem + each for each in extensions or FORMATS[parameters.get("IO", "file")].extensions]


def _missing(relation: str, names: list[str], folders: list[str], span: Span) -> Problem:
    path = os.path.join(folders[0], names[0])
    parts = [f"no facts for {relation}: found no ", _either([*map(FilePath, names)])]
    if not os.path.isabs(names[0]):
        parts += " in ", _either([FilePath(folder) or "the working folder" for folder in folders])
    if len(folders) == 1 and not os.path.isdir(folders[0] or "."):
        parts.append(", which is not a folder")
    elif near := _similar_file(names[0], folders):
        parts.append(f"; {_advice(relation, near)}")
    elif len(folders) > 1:
        parts += "; name their folder ", FACTS_OPTION
    return MISSING_FACTS.at(span, Message(*parts), Fix.creating(path))


def as_one(missing: Mapping[str, Problem]) -> Problem:
    """One message for the many relations whose files are missing, which has a single cause."""
    (first, problem), *others = sorted(missing.items(), key=lambda p: p[1].severity != "error")
    names = ", ".join([first, *(name for name, _ in others[:2])])
    lead = (
        f"{len(missing)} inputs have no fact file: {names} and {len(others) - 2} more. There are "
    )
    return problem._replace(message=Message(lead, problem.message), fix=None)


def _similar_file(name: str, folders: list[str]) -> str | None:
    """The path of a file such as Edge.facts or edges.csv, where edge.facts is missing."""
    stem = os.path.splitext(name)[0].casefold()
    for folder in folders:
        try:
            entries = os.listdir(folder or ".")
        except OSError:
            continue
        starts = f"{stem}.", f"{stem}s."
        named = [os.path.join(folder, e) for e in entries if e.casefold().startswith(starts)]
        files = [p for p in named if os.path.isfile(p) and not p.lower().endswith(_NO_TABLES)]
        if files:
            return min(files, key=lambda path: (_format_of(path) is not None, path))
    return None


def _format_of(path: str) -> str | None:
    try:
        with open(path, "rb") as file:
            return other_format(file.read(START_BYTES))
    except OSError:
        return None


def _advice(relation: str, path: str) -> str:
    name, what = os.path.basename(path), _format_of(path)
    io = re.search(r"IO=\w+", what or "")
    if what and not io:
        return f"{name} is {what}"
    kind = f"{io[0]}, " if io else "IO=jsonfile, " if is_json_name(name) else ""
    return f'to read {name}, write .input {relation}({kind}filename="{name}")'


def _either(choices: list[str]) -> Message:
    *others, last = choices
    parts = [part for choice in others for part in (choice, ", ")]
    return Message(*parts[:-1], " or " if others else "", last)


def _unknown_relation(program: Program, relation: str, folders: list[str]) -> Problem:
    span = program.relations[relation].span
    message = f"{relation} has no rule, fact or file, so it is empty"
    near = nearest(relation, _index(program).candidates(relation))
    if near is not None:
        name = Span.at(span.file, span.line, span.column, len(relation))
        fix = Fix(f"Change to {near}", name, near)
        return EMPTY_RELATION.at(span, f"{message}; did you mean {near}?", fix)
    path = os.path.join(folders[0], f"{relation}.facts")
    return EMPTY_RELATION.at(span, message, Fix.creating(path))


class _Index:
    """What a program defines, worked out once for all its relations."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.derived = {rule.head.relation for rule in program.rules}
        self.defined = self.derived | {fact.relation for fact in program.facts}
        self.defined.update(name for name, known in program.relations.items() if known.inputs)
        self.has_errors = bool(errors(program.problems))
        if self.has_errors:
            # A clause with an error is not among the rules, yet its relation is not unknown.
            for text in program.sources.values():
                self.defined.update(_CLAUSE_START.findall(text))

    def candidates(self, name: str) -> set[str]:
        """The defined names worth comparing with `name`: among many, those one slip away."""
        if len(self.defined) <= _FEW_NAMES:
            return self.defined
        return {other for key in _deletions(name) for other in self._by_deletion[key][:5]}

    @cached_property
    def stuck(self) -> dict[str, Problem]:
        return without_base_case(self.program)

    @cached_property
    def _by_deletion(self) -> defaultdict[str, list[str]]:
        names = defaultdict(list)
        for name in sorted(self.defined):
            for key in _deletions(name):
                names[key].append(name)
        return names


def _deletions(name: str) -> set[str]:
    folded = name.casefold()[:64]
    return {folded[:at] + folded[at + 1 :] for at in range(len(folded) + 1)}


_latest_index: _Index | None = None


def _index(program: Program) -> _Index:
    global _latest_index
    index = _latest_index
    if index is None or index.program is not program:
        index = _latest_index = _Index(program)
    return index
