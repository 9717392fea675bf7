"""What a hover says of a variable, of a row of a fact file, and of a relation's plain comment."""

import re
from collections.abc import Iterator
from contextlib import suppress

from lsprotocol import types

from whydl.lsp.client.capabilities import capability
from whydl.lsp.client.markdown import Markdown, PlainText
from whydl.lsp.client.positions import covers
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import FAILURES, ProgramSession
from whydl.lsp.state.workspace import View
from whydl.lsp.text.column_names import ColumnNames
from whydl.lsp.worker.protocol import RowOnLine
from whydl.program import Analysis, Occurrence
from whydl.program.ir import visit
from whydl.program.ir.core import Program, Record, Relation, Term, Type, Variable
from whydl.program.ir.variables import variable_kinds
from whydl.syntax.lexer import MARKER, tokenise

_SECONDS = 0.3
_MOST_PLACES = 4
# How far above a declaration its comment may start.
_MOST_COMMENT_LINES = 40
_MARKERS = re.compile(r"^\s*(?:/\*+|%\*|//+|%+|\*(?![/%]))? ?|\s*\*+[/%]\s*$")


async def hover(server: Server, params: types.HoverParams) -> types.Hover | None:
    """For a place that is on no relation, fact or query of a program."""
    uri, at = params.text_document.uri, params.position
    session, path = await server.session_of(uri), server.files.path(uri)
    if session is None or path is None or server.pages.is_page(uri):
        return None
    formats = capability(server, "text_document.hover.content_format")
    markup = Markdown() if not formats or types.MarkupKind.Markdown in formats else PlainText()
    if view := server.files.view(uri):
        name = view.analysis.occurrence_at(view.file, *view.lines.place(at))
        if name is None or name.kind != "variable":
            return None
        paragraphs, range_ = _variable(view, name, markup), view.lines.range(name.span)
    else:
        paragraphs, range_ = await _row(server, session, path, at, markup), None
    text = "\n\n".join(filter(None, paragraphs))
    return types.Hover(types.MarkupContent(markup.kind, text), range_) if text else None


def _variable(view: View, name: Occurrence, markup: PlainText) -> list[str]:
    """Its type, and the columns that it stands in. Those of the body come first: they bind it."""
    analysis, program = view.analysis, view.analysis.program
    uses = {each.span for each in analysis.references(name)} or {name.span}
    atoms = analysis.atoms(view.file, min(uses).line, max(uses).line)
    columns: dict[tuple[str, str], str] = {}
    for atom in sorted(atoms, key=lambda atom: atom.role == "head"):
        for relation in atom.relations[:1]:
            declared = analysis.columns(relation)
            for place, (span, column) in enumerate(zip(atom.arguments, declared, strict=False), 1):
                if span in uses:
                    columns[relation, column[0] if column[1] else str(place)] = column[1]
    if program.dialect.declares_relations:
        type_ = next(iter(columns.values()), None) or next(_inferred(program, name), None)
        if type_ is None:
            return []
        known = program.types.get(type_)
        kind = f"  // a {known.kind}" if known and known.kind not in (type_, "record") else ""
        title = markup.block(f"{name.name}: {type_}{kind}", "datalog-souffle")
    else:
        title = markup.block(f"{name.name}: a number or a symbol", "text")
    places = [
        f"{markup.code(column)} of {markup.code(relation)}"
        + (f" ({markup.text(each)})" if len(set(columns.values())) > 1 else "")
        for (relation, column), each in list(columns.items())[:_MOST_PLACES]
    ]
    rest = f" and {len(columns) - len(places)} more" if len(columns) > len(places) else ""
    return [
        title,
        f"In the column{'s' * (len(places) > 1)} {', '.join(places)}{rest}." * any(places),
    ]


def _inferred(program: Program, name: Occurrence) -> Iterator[str]:
    """For a variable in no column: the type of its field in a record, or else its kind."""
    rules = (*program.rules, *program.subsumptions, *(q.rule for q in program.queries if q.rule))
    for rule in rules:
        if rule.span.file == name.span.file and covers(rule.span, name.span[1:3]):
            atoms = [*(atom for atom, _ in visit.atoms(rule.body)), rule.head]
            pending: list[tuple[Term, Type]] = []
            for atom in reversed(atoms):
                if relation := program.relations.get(atom.relation):
                    pending += zip(atom.arguments, relation.types, strict=False)
            while pending:
                term, type_ = pending.pop()
                if isinstance(term, Variable) and term.stem == name.name:
                    yield type_.name
                elif isinstance(term, Record):
                    fields = program.layouts.get(type_.name, {}).get(term.branch, ())
                    pending += zip(term.fields, fields, strict=False)
            for own, kind in variable_kinds([rule.head, *rule.body]).items():
                if Variable(own, kind).stem == name.name:
                    yield kind


async def _row(
    server: Server, session: ProgramSession, path: str, at: types.Position, markup: PlainText
) -> list[str]:
    """The facts that a line of a fact file gives, with the name of each column."""
    found = []
    await session.settle(_SECONDS)
    with suppress(*FAILURES):
        found = await session.ask_briefly(RowOnLine(path, at.line + 1), _SECONDS)
    if found and session.obstacle:
        # The file may have changed since, so the line may hold another row by now.
        return [markup.text(f"This row is not read, because {session.obstacle}.")]
    program, names, paragraphs = server.files.uri(session.main), ColumnNames(session.analysis), []
    for fact, relation, values in found[:_MOST_PLACES]:
        rows = zip(names.labels(relation), values, strict=False)
        links = [
            markup.command("Why?", "whydl.why", program=program, fact=fact),
            markup.command("Uses", "whydl.uses", program=program, fact=fact),
            markup.command("Show facts", "whydl.answers", program=program, query=relation),
        ]
        paragraphs += [
            " · ".join(filter(None, [markup.code(fact), *links])),
            markup.block("\n".join(f"{name} = {value}" for name, value in rows), "datalog-souffle"),
        ]
    return paragraphs


def plain_comment(analysis: Analysis, relation: Relation) -> str:
    """The comments on the lines just above a declaration or, with none, the one after it."""
    file, line = analysis.source.files.get(relation.span.file), relation.span.line
    if file is None:
        return ""
    text, here = file.text, file.offset(line, 1)
    start = file.offset(max(line - _MOST_COMMENT_LINES, 1), 1)
    if (closing := text.find("*/", start, here)) >= 0 and text.find("/*", start, closing) < 0:
        start = max(text.rfind("/*", 0, start), 0)
    end = f"{text}\n".index("\n", here)
    _, comments = tokenise(text, analysis.program.dialect, start, end)
    comments = [each for each in comments if not MARKER.match(each.text)]
    above, edge = [], here
    for comment in reversed([each for each in comments if each.end <= here]):
        before = text[text.rfind("\n", 0, comment.start) + 1 : comment.start]
        gap = text[comment.end : edge]
        if before.strip() or gap.strip() or gap.count("\n") > 1:
            break
        above.append(comment)
        edge = comment.start
    chosen = above[::-1] or [each for each in comments if each.start >= here][-1:]
    lines = (_MARKERS.sub("", line) for each in chosen for line in each.text.split("\n"))
    # A line of dashes or stars only sets sections apart.
    return "\n".join(line for line in lines if not line or re.search(r"\w", line)).strip()
