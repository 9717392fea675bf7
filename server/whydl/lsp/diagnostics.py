"""Problems as diagnostics."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from lsprotocol import types

from whydl.lsp.client.positions import Lines
from whydl.lsp.client.wording import for_editor
from whydl.lsp.state.program_session import ProgramSession
from whydl.lsp.state.workspace import Workspace
from whydl.problems import Message, Problem, Span
from whydl.problems.language import NON_LINEAR_RULE, RECURSIVE_RULE
from whydl.program import rule_shapes

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
    "hint": types.DiagnosticSeverity.Hint,
}
_RULE_MARKS = (RECURSIVE_RULE.name, NON_LINEAR_RULE.name)


@cache
def query_classes_uri() -> str:
    """The manual's section on query classes. The page ships in the package."""
    package = Path(__file__).resolve().parent.parent
    page = package / "docs" / "provenance.md"
    checkout = package.parent.parent / "docs" / "provenance.md"
    return f"{(page if page.exists() else checkout).as_uri()}#query-classes"


def problems_of(session: ProgramSession) -> list[Problem]:
    """All that is wrong with a program as it stands, and its marks."""
    program = session.analysis.program
    # What the worker found is about the last good version, whose lines may have moved.
    found = () if session.obstacle else session.problems
    problems = dict.fromkeys([*program.problems, *session.files.problems, *found])
    return [*problems, *_marks(session)]


def _marks(session: ProgramSession) -> Iterator[Problem]:
    level = session.settings.rule_marks
    for mark in rule_shapes(session.analysis.program) if level != "off" else ():
        if mark.severity == "hint" or level == "information":
            yield mark
        else:
            yield mark._replace(severity="hint" if level == "hint" else "warning")


def diagnostics_by_file(
    workspace: Workspace, session: ProgramSession, problems: Iterable[Problem]
) -> dict[str, list[types.Diagnostic]]:
    """A problem in a fact file is shown there, and on the `.input` that reads the file."""
    sources = session.analysis.program.sources
    lines = cache(workspace.lines)
    manual = types.CodeDescription(query_classes_uri())
    found: defaultdict[str, list[types.Diagnostic]] = defaultdict(list)

    def range_of(span: Span) -> types.Range:
        if span.file in sources or workspace.is_open(span.file):
            return lines(span.file).range(_visible(span, lines(span.file)))
        # A closed fact file may be huge, and is not read just to count a line's code units.
        return types.Range(types.Position(span.line - 1, 0), types.Position(span.line, 0))

    def add(problem: Problem, span: Span, message: str, other: Span | None, remark: str) -> None:
        related = None
        if other:
            location = types.Location(workspace.uri(other.file), range_of(other))
            related = [types.DiagnosticRelatedInformation(location, remark)]
        found[span.file].append(
            types.Diagnostic(
                range=range_of(span),
                message=for_editor(message, session.root),
                severity=_SEVERITIES[problem.severity],
                code=problem.code,
                code_description=manual if problem.code in _RULE_MARKS else None,
                source="whydl",
                related_information=related,
            )
        )

    for problem in problems:
        span, related = problem.span or Span(session.main), problem.related
        if span.file in sources:
            add(problem, span, problem.message, related, "see also")
            continue
        place = f"{os.path.basename(span.file)}:{span.line}"
        anchor = related if related and related.file in sources else Span(session.main)
        add(problem, anchor, Message(f"{place}: ", problem.message), span, "in the fact file")
        if workspace.is_open(span.file):
            add(problem, span, problem.message, related, "read here")
    return found


def _visible(span: Span, lines: Lines) -> Span:
    """An empty span at the start of a line stands for the line."""
    if span.column == 1 and (span.end_line, span.end_column) == (span.line, 1):
        return span._replace(end_column=len(lines.line(span.line)) + 1)
    return span
