"""Which problems the client is shown, and sending them as diagnostics."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from whydl.lsp.client.positions import Lines
from whydl.lsp.client.wording import for_editor
from whydl.lsp.project_keys import key_of, key_problems
from whydl.lsp.state.include_index import identity
from whydl.lsp.state.program_session import ProgramSession
from whydl.lsp.state.workspace import Workspace
from whydl.lsp.unchecked import left_out_note, unchecked_parts
from whydl.problems import FilePath, Message, Problem, Severity, Span, errors
from whydl.problems.facts import MISSING_FACTS
from whydl.problems.language import NON_LINEAR_RULE, RECURSIVE_RULE
from whydl.problems.project import FUNCTORS_NOT_LOADED, SKIPPED_TEXT
from whydl.problems.silencing import without_silenced
from whydl.project import FILE_NAME, Project, without_ignored

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
    "hint": types.DiagnosticSeverity.Hint,
}
_RULE_MARKS = (RECURSIVE_RULE.name, NON_LINEAR_RULE.name)
# More rule marks than a screen or two would bury the real problems.
_MOST_MARKS_LISTED = 50
# More missing fact files than a few have one cause.
_MOST_MISSING_LISTED = 5
_MOST_NAMED = 10

ByFile = dict[str, list[types.Diagnostic]]


@cache
def query_classes_uri() -> str:
    """The manual's section on query classes. The page ships in the package."""
    package = Path(__file__).resolve().parent.parent
    page = package / "docs" / "provenance.md"
    checkout = package.parent.parent / "docs" / "provenance.md"
    return f"{(page if page.exists() else checkout).as_uri()}#query-classes"


class Diagnostics:
    """What the client was last sent, so that only changes are."""

    def __init__(self, server: LanguageServer, workspace: Workspace) -> None:
        self._server = server
        self._workspace = workspace
        # For each program: what its diagnostics depend on, and those.
        self._made: dict[str, tuple[object, ByFile]] = {}
        self._sent: dict[str, tuple[int | None, list[types.Diagnostic]]] = {}

    def publish(
        self, sessions: Mapping[str, ProgramSession], members: Mapping[str, list[str]]
    ) -> None:
        """`members` are the open files of each program that has some."""
        files = self._workspace
        owners = {identity(path): main for main, paths in members.items() for path in paths}
        # Two open names of one file are two documents, each with its own diagnostics.
        owner_of_open = {path: main for main, paths in members.items() for path in paths}
        wanted: ByFile = {files.uri(path): [] for paths in members.values() for path in paths}
        self._made = {main: self._of_program(sessions[main], members[main]) for main in members}
        for main, (_, by_file) in self._made.items():
            for path, diagnostics in by_file.items():
                if (owner_of_open.get(path) or owners.setdefault(identity(path), main)) == main:
                    wanted[files.uri(path)] = diagnostics
        for project in self._projects(members):
            lines, root = files.lines(project.file), files.root_of(project.file)
            built = (s for s in sessions.values() if s.build and s.build.file == project.file)
            about_keys = [each for s in built for each in key_problems(s, lines.text)]
            wanted[files.uri(project.file)] = [
                _diagnostic(
                    problem, shown_range(problem.span, lines), for_editor(problem.message, root)
                )
                for problem in (*project.problems, *about_keys)
                if problem.span
            ]
        for uri in self._sent.keys() - wanted.keys():
            del self._sent[uri]
            self._server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))
        for uri, diagnostics in wanted.items():
            document = files.document(uri)
            version = document.version if document else None
            if self._sent.get(uri) != (version, diagnostics):
                self._sent[uri] = version, diagnostics
                params = types.PublishDiagnosticsParams(uri, diagnostics, version)
                self._server.text_document_publish_diagnostics(params)

    def forget(self, uri: str) -> None:
        """A client may drop a document's diagnostics when it closes, so they are sent again."""
        if uri in self._sent:
            self._sent[uri] = -1, []

    def _projects(self, mains: Iterable[str]) -> list[Project]:
        """Each `whydl.toml` that is open, or above a program that is in use."""
        files = self._workspace
        paths = [document.path for document in files.documents]
        opened = [files.projects.get(path) for path in paths if os.path.basename(path) == FILE_NAME]
        return opened + [project for main in mains for project in files.projects.above(main)]

    def _of_program(self, session: ProgramSession, paths: list[str]) -> tuple[object, ByFile]:
        basis = session.files, session.problems, session.settings, paths
        whole = basis, session.build, session.left_out, session.obstacle, session.code_withheld
        if session.main in self._made and self._made[session.main][0] == whole:
            return self._made[session.main]
        names = self._workspace.analyses.names(session.main)
        opened = [names[key] for key in map(identity, paths) if key in names]
        problems = without_ignored(problems_of(session, opened), session.build) + _marks(session)
        # A hint shows only in the text, so for a closed file there is no point in sending it.
        problems = [p for p in problems if p.severity != "hint" or _is_in(p, opened)]
        # A text with no comment for whydl would be searched to its end for each of its marks.
        sources = session.analysis.program.sources
        problems = without_silenced(problems, {n: s for n, s in sources.items() if "whydl:" in s})
        return whole, _by_file(self._workspace, session, problems)


def _is_in(problem: Problem, files: list[str]) -> bool:
    return problem.span is not None and problem.span.file in files


def problems_of(session: ProgramSession, opened: list[str]) -> list[Problem]:
    """All that is wrong with a program as it stands, and the remarks on its open files."""
    if session.left_out:
        return [left_out_note(name, session.left_out) for name in opened]
    program = session.analysis.program
    # What the worker found is about the last good version, whose lines may have moved.
    found = [] if session.obstacle else [p for p in session.problems if not key_of(session, p)]
    return [
        *dict.fromkeys([*program.problems, *_fact_file_problems(session, opened), *found]),
        *_withheld_code(session),
        *unchecked_parts(session.checked, opened),
    ]


def _withheld_code(session: ProgramSession) -> list[Problem]:
    if not session.code_withheld:
        return []
    first = next(iter(session.analysis.program.functors.values()))
    message = f"the functors that {FILE_NAME} names are not loaded, because {session.code_withheld}"
    return [FUNCTORS_NOT_LOADED.at(first.span, message)]


def _fact_file_problems(session: ProgramSession, opened: list[str]) -> list[Problem]:
    """A program that is opened away from its data gets one message, in a file that is open."""
    problems, nearby = session.files.problems, session.files.nearby
    missing = [each for each in errors(problems) if each.code == MISSING_FACTS.name]
    is_many = len(missing) > _MOST_MISSING_LISTED
    if not missing or not (is_many or nearby or not any(_is_in(p, opened) for p in missing)):
        return problems
    file = session.main if session.main in opened or not opened else opened[0]
    first = next((each for each in missing if _is_in(each, [file])), missing[0])
    rest = [each._replace(severity="hint") for each in missing if each is not first]
    names = [os.path.basename(path) for path in session.files.missing]
    listed = ", ".join(names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)
    lead = f"{len(missing)} inputs have no fact file, so nothing is evaluated: {listed}. "
    lead = lead if rest else Message(first.message, ". ")
    message: str
    if runs := session.files.runs_with_facts:
        message = Message(lead, FilePath(runs[0]), " holds a finished run; explain that as it is.")
    elif nearby:
        folder, found = next(iter(nearby.items()))
        part = "it" if not rest else "them all" if found >= len(missing) else f"{found} of them"
        message = Message(lead, "The folder ", FilePath(folder), f" has {part}; attach that.")
    else:
        message = Message(lead, "The first has ", first.message) if rest else first.message
    summary = first._replace(message=message, fix=None if rest else first.fix)
    if not _is_in(first, [file]):
        includes = [each for each in session.analysis.includes if each[0].file == file]
        includes.sort(key=lambda each: not _is_in(first, [each[1]]))
        summary = summary._replace(
            span=includes[0][0] if includes else Span(file), related=first.span
        )
        rest.append(first._replace(severity="hint"))
    if is_many and not session.files.attached:
        summary = summary._replace(severity="warning")
    return [*(each for each in problems if each.code != MISSING_FACTS.name), summary, *rest]


def _marks(session: ProgramSession) -> list[Problem]:
    level = session.settings.rule_marks
    marks = session.checked.marks if level != "off" and not session.left_out else []
    marks = without_ignored(marks, session.build)
    if level == "auto":
        listed = sum(mark.severity != "hint" for mark in marks)
        level = "information" if listed <= _MOST_MARKS_LISTED else "hint"
    if level == "information":
        return marks
    severity: Severity = "hint" if level == "hint" else "warning"
    return [mark if mark.severity == "hint" else mark._replace(severity=severity) for mark in marks]


def _by_file(workspace: Workspace, session: ProgramSession, problems: list[Problem]) -> ByFile:
    """A problem in a fact file is shown there, and on the `.input` that reads the file."""
    sources = session.analysis.program.sources
    lines = cache(workspace.lines)
    found: defaultdict[str, list[types.Diagnostic]] = defaultdict(list)

    def range_of(span: Span) -> types.Range:
        if span.file in sources or workspace.is_open(span.file):
            return shown_range(span, lines(span.file))
        # A closed fact file may be huge, and is not read just to count a line's code units.
        return types.Range(types.Position(span.line - 1, 0), types.Position(span.line, 0))

    def add(problem: Problem, span: Span, message: str, other: Span | None, remark: str) -> None:
        diagnostic = _diagnostic(problem, range_of(span), for_editor(message, session.root))
        if other:
            location = types.Location(workspace.uri(other.file), range_of(other))
            diagnostic.related_information = [types.DiagnosticRelatedInformation(location, remark)]
        found[span.file].append(diagnostic)

    for problem in problems:
        span, related = problem.span or Span(session.main), problem.related
        if span.file in sources:
            add(problem, span, problem.message, related, "see also")
            continue
        place = f"{os.path.basename(span.file)}:{span.line}"
        anchor = related if related and related.file in sources else Span(session.main)
        add(problem, anchor, Message(f"{place}: ", problem.message), span, "in this file")
        if workspace.is_open(span.file):
            add(problem, span, problem.message, related, "read here")
    return found


def _diagnostic(problem: Problem, range_: types.Range, message: str) -> types.Diagnostic:
    is_mark = problem.code in _RULE_MARKS
    return types.Diagnostic(
        range=range_,
        message=message,
        severity=_SEVERITIES[problem.severity],
        code=problem.code,
        code_description=types.CodeDescription(query_classes_uri()) if is_mark else None,
        source="whydl",
        # Editors dim what has this tag.
        tags=[types.DiagnosticTag.Unnecessary] if problem.code == SKIPPED_TEXT.name else None,
    )


def shown_range(span: Span, lines: Lines) -> types.Range:
    """An empty span at the start of a line stands for the line."""
    if span.column == 1 and (span.end_line, span.end_column) == (span.line, 1):
        span = span._replace(end_column=len(lines.line(span.line)) + 1)
    return lines.range(span)
