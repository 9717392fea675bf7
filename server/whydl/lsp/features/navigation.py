"""Definitions, references and highlights."""

from functools import cache

from lsprotocol import types

from whydl.lsp.client.positions import Lines, covers
from whydl.lsp.features.document_link import link_targets
from whydl.lsp.features.page_links import page_location
from whydl.lsp.server import Server
from whydl.lsp.state.workspace import View
from whydl.lsp.text.name_uses import name_at, name_by_spelling, name_in_program, uses_of, word_at
from whydl.lsp.text.text_change import TextChange
from whydl.lsp.text.unparsed_uses import unparsed_words
from whydl.lsp.text.views import current_view, last_view
from whydl.problems import Span
from whydl.program import Occurrence
from whydl.syntax.source import File

# Highlights are asked for at each move of the cursor, so a long file gets only those nearby.
_MOST_LINES_HIGHLIGHTED = 5000
_NEARBY = 200
_TOP = types.Range(types.Position(0, 0), types.Position(0, 0))


async def definition(server: Server, params: types.DefinitionParams) -> list[types.Location] | None:
    """A name's declaration or, where a directive names a file, that file."""
    if early := _early_definition(server, params):
        return early
    view = await current_view(server, params.text_document.uri)
    if view is None:
        return None
    place = view.lines.place(params.position)
    name = name_at(view, *place)
    spans = _definitions(view, name) if name else []
    is_only_use = (
        name and name.role == "use" and not view.analysis.program.dialect.declares_relations
    )
    if name is None or (is_only_use and name.kind == "relation" and spans == [name.span]):
        targets = link_targets(server, view, place[0])
        files = dict.fromkeys((t.path, t.rows) for t in targets if covers(t.whole, place))
        found = []
        for path, rows in files:
            page = rows and await page_location(server, view.analysis.program.path, rows, None)
            found.append(page or types.Location(server.files.uri(path), _TOP))
        if found:
            return found
    return _locations(server, spans) or None


def _early_definition(server: Server, params: types.DefinitionParams) -> list[types.Location]:
    """The definition by the last analysis, so as not to wait for that of the latest keys.

    It is empty where that analysis cannot tell, as for a declaration that has just been edited.
    """
    view = last_view(server, params.text_document.uri)
    if view is None or not view.analysis.program.dialect.declares_relations:
        return []

    @cache
    def change(file: str) -> TextChange:
        return TextChange(view.analysis.source.files[file], File(file, lines(file).text))

    lines = cache(server.files.lines)
    line, column = lines(view.file).place(params.position)
    word = word_at(view.file, lines(view.file), line, column)
    if word is None:
        return []
    if before := change(view.file).back(word):
        name = name_at(view, before.line, before.column + column - word.column)
    else:
        name = name_by_spelling(view._replace(lines=lines(view.file)), word)
    if name is None:
        return []
    found = _definitions(view, name) if before else list(filter(None, [name.definition]))
    moved = [change(span.file).forward(span) for span in found]
    return _locations(server, list(filter(None, moved))) if all(moved) else []


def _definitions(view: View, name: Occurrence) -> list[Span]:
    analysis = view.analysis
    if name.kind == "relation" and not analysis.program.dialect.declares_relations:
        return _defining_clauses(view, name)
    # In a component, one word may stand for something else in each instance.
    here = analysis.occurrences(view.file, name.span.line, name.span.line)
    same = [name, *(each for each in here if each.written and each.span == name.span)]
    return [each.definition for each in same if each.definition]


def _defining_clauses(view: View, name: Occurrence) -> list[Span]:
    """A textbook relation's `.input`, first fact and rules or, with none, its first use."""
    program = view.analysis.program
    if (relation := program.relations.get(name.name)) is None:
        return []
    spans = [directive.span for directive in relation.inputs]
    fact = next((fact for fact in program.facts if fact.relation == name.name), None)
    spans += [fact.span] if fact else []
    spans += [rule.head.span for rule in program.rules if rule.head.relation == name.name]
    words = []
    for span in spans:
        file = view.analysis.source.files[span.file]
        start = file.offset(span.line, span.column)
        start += len(".input") * file.text.startswith(".input", start)
        start = file.text.find(name.name, start)
        words.append(file.span(start, start + len(name.name)))
    return sorted(words) or [relation.span]


async def references(server: Server, params: types.ReferenceParams) -> list[types.Location] | None:
    view = await current_view(server, params.text_document.uri)
    name = view and name_in_program(server, view, *view.lines.place(params.position))
    if view is None or not name:
        return None
    wants_all, spans = params.context.include_declaration, []
    for analysis, uses in uses_of(server, view, name).items():
        spans += [each.span for each in uses if wants_all or each.role != "declaration"]
        if name.kind not in ("variable", "column"):
            words = unparsed_words(server.files, analysis, name.name)
            alike = (word for word in words if word.kind == name.kind)
            spans += [word.span for word in alike if wants_all or word.directive != ".decl"]
    return _locations(server, sorted(spans))


async def highlights(
    server: Server, params: types.DocumentHighlightParams
) -> list[types.DocumentHighlight]:
    view = await current_view(server, params.text_document.uri)
    name = view and name_at(view, *view.lines.place(params.position))
    if view is None or not name:
        return []
    if len(view.lines.lines) <= _MOST_LINES_HIGHLIGHTED:
        uses = view.analysis.references(name, view.file)
    else:
        line = name.span.line
        nearby = view.analysis.occurrences(view.file, line - _NEARBY, line + _NEARBY)
        uses = [each for each in nearby if each.key == name.key]
    kinds = types.DocumentHighlightKind
    found = {e.span: kinds.Read if e.role == "use" else kinds.Write for e in uses if e.written}
    return [types.DocumentHighlight(view.lines.range(span), kind) for span, kind in found.items()]


def _locations(server: Server, spans: list[Span]) -> list[types.Location]:
    files: dict[str, tuple[str, Lines]] = {
        file: (server.files.uri(file), server.files.lines(file))
        for file in {span.file for span in spans}
    }
    locations = {}
    for span in spans:
        uri, lines = files[span.file]
        locations[uri, span[1:]] = types.Location(uri, lines.range(span))
    return list(locations.values())
