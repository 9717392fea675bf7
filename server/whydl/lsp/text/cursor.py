"""What a cursor or a selection is on, in a program or in one of the server's pages."""

from contextlib import suppress
from typing import NamedTuple

from lsprotocol import types

from whydl.base.values import format_atom
from whydl.lsp.server import Server
from whydl.lsp.state.include_index import FACT_SUFFIXES, identity
from whydl.lsp.state.program_session import FAILURES, ProgramSession
from whydl.lsp.state.workspace import View
from whydl.lsp.text.column_names import ColumnNames
from whydl.lsp.worker.protocol import FactsOnLines
from whydl.problems import Span, WhydlError
from whydl.program import parse_query
from whydl.program.ir.core import Query
from whydl.program.ir.variables import variables

_SECONDS_TO_READ_A_SELECTION = 1.0


class CursorTarget(NamedTuple):
    """A fact or a query. `has_answer` is None if that is not known yet."""

    text: str
    range: types.Range
    is_ground: bool
    has_answer: bool | None
    # True for a fact known to be in the input, and `query` is set for one of the program's.
    is_input: bool = False
    query: Query | None = None


def is_ground(query: Query) -> bool:
    return not variables(*query.atom.arguments)


def target_at(
    server: Server, session: ProgramSession, uri: str, at: types.Position
) -> CursorTarget | None:
    if page := server.pages.find(uri):
        mark = page.fact_at(at)
        if mark is None:
            return None
        holds = mark.kind != "missing"
        return CursorTarget(mark.fact, page.range(mark.at), True, holds, mark.kind == "input")
    view = server.files.view(uri)
    if view is None:
        return None
    line, column = view.lines.place(at)
    query = view.analysis.query_at(view.file, line, column) or _query_on_line(
        view.analysis.program.queries, view.file, line, column
    )
    if query:
        count = session.counts.get(query.text)
        has_answer = count > 0 if isinstance(count, int) else None
        range_ = view.lines.range(query.span)
        return CursorTarget(query.text, range_, is_ground(query), has_answer, query=query)
    atom = view.analysis.atom_at(view.file, line, column)
    if atom is None or not atom.ground or not atom.texts:
        return None
    is_input = atom.role == "fact"
    return CursorTarget(
        atom.texts[0], view.lines.range(atom.span), True, is_input or None, is_input
    )


def patterns_at(view: View, at: types.Position) -> dict[str, str]:
    """The relations under the cursor, one for each instance, each with a query about it.

    That is the atom as it is written if it can be asked by itself, and else has every column open.
    """
    program, place = view.analysis.program, (view.file, *view.lines.place(at))
    name, atom = view.analysis.occurrence_at(*place), view.analysis.atom_at(*place)
    written = dict(zip(atom.relations, atom.texts, strict=True)) if atom else {}
    relations = written or (name.targets if name and name.kind == "relation" else ())
    names, patterns = ColumnNames(view.analysis), {}
    for relation in filter(program.relations.__contains__, relations):
        columns = (column for column, _ in names.of(relation))
        patterns[relation] = format_atom(relation, columns, program.dialect)
        with suppress(WhydlError):
            if relation in written and not (query := parse_query(written[relation], program)).rule:
                patterns[relation] = query.text
    return patterns


def _query_on_line(queries: tuple[Query, ...], file: str, line: int, column: int) -> Query | None:
    """The first query of a line, for a cursor on its marker or on the word `.output`."""
    here = [query for query in queries if query.span[:2] == (file, line)]
    marker = {"query": len("//?- "), "output": len(".output ")}
    reach = (marker[q.origin] if q.expects is None else len("//expect not ") for q in here)
    return next(
        (q for q, most in zip(here, reach, strict=True) if 0 < q.span.column - column <= most), None
    )


async def facts_in(
    server: Server, session: ProgramSession, uri: str, selection: types.Range
) -> list[str]:
    """The input facts that a selection touches."""
    if page := server.pages.find(uri):
        start, end = page.lines.place(selection.start), page.lines.place(selection.end)
        found = [
            fact
            for (line, column, end_column), fact, kind in page.content.facts
            if kind == "input"
            and start < (line + page.top, end_column)
            and (line + page.top, column) < end
        ]
        return list(dict.fromkeys(found))
    path = server.files.path(uri) or ""
    lines = server.files.lines(path)
    start, end = lines.place(selection.start), lines.place(selection.end)
    if view := server.files.view(uri):
        return [
            atom.texts[0]
            for atom in view.analysis.atoms(view.file, start[0], end[0])
            if atom.role == "fact" and atom.ground and atom.texts
            if start < atom.span[3:5] and atom.span[1:3] < end
        ]
    attached = session.files.attached
    if attached and identity(attached) == identity(path) and not path.endswith(FACT_SUFFIXES):
        return [lines.slice(Span(path, *start, *end))]
    request = FactsOnLines(path, start[0], end[0] - (end[1] == 1))
    try:
        return await session.ask_briefly(request, _SECONDS_TO_READ_A_SELECTION)
    except FAILURES:
        return []
