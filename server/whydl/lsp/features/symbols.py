"""A file's outline, and the search for declarations in the whole workspace."""

import asyncio
import os
import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from lsprotocol import types
from lsprotocol.types import SymbolKind

from whydl.base.stamps import stamp_of
from whydl.lsp.features.page_outline import page_symbols
from whydl.lsp.server import Server
from whydl.lsp.state.workspace import View
from whydl.lsp.text.views import current_view
from whydl.program import Entry

# All are among the kinds that every client knows.
_KINDS = {
    "relation": SymbolKind.Function,
    "rule": SymbolKind.Method,
    "facts": SymbolKind.Array,
    "query": SymbolKind.Boolean,
    "type": SymbolKind.Interface,
    "component": SymbolKind.Class,
    "instance": SymbolKind.Namespace,
    "constant": SymbolKind.Constant,
    "macro": SymbolKind.Constant,
}
_MOST_FOUND = 500
# A closed file with more bytes than this is taken for data, and is not searched.
_LARGEST_READ = 2 * 2**20


def outline(view: View) -> list[Entry]:
    """The file's statements and macros, with each run of one relation's facts as one entry."""
    macros = dict.fromkeys(
        Entry("macro", name, "", span, span)
        for name, span, definition in view.analysis.source.macros
        if span == definition and span.file == view.file
    )
    entries = _merge_facts(view.analysis.outline(view.file))
    return sorted([*entries, *macros], key=lambda entry: entry.span)


def _merge_facts(entries: Iterable[Entry]) -> Iterator[Entry]:
    # A file that is included twice has each statement twice.
    for (kind, _), run in groupby(dict.fromkeys(entries), lambda entry: (entry.kind, entry.name)):
        first, *rest = run
        if kind == "facts" and rest:
            _, _, _, line, column = rest[-1].span
            span = first.span._replace(end_line=line, end_column=column)
            yield first._replace(span=span, detail="")
        else:
            for entry in first, *rest:
                yield entry._replace(children=tuple(_merge_facts(entry.children)))


async def document_symbols(
    server: Server, params: types.DocumentSymbolParams
) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
    if page := server.pages.find(params.text_document.uri):
        return await page_symbols(server, page)
    view = await current_view(server, params.text_document.uri)
    if view is None:
        return list[types.DocumentSymbol]()
    if server.supports("text_document.document_symbol.hierarchical_document_symbol_support"):
        return _nested(view, outline(view))
    return [
        types.SymbolInformation(
            types.Location(view.uri, view.lines.range(entry.span)),
            entry.name,
            _KINDS[entry.kind],
            container_name=container,
        )
        for entry, container in _flat(outline(view))
    ]


def _nested(view: View, entries: Iterable[Entry]) -> list[types.DocumentSymbol]:
    symbols = []
    for kind, name, detail, span, name_span, children in entries:
        if kind in _KINDS:
            # Clients reject a name that lies outside its symbol, as a macro's might.
            is_inside = span[:3] <= name_span[:3] and name_span[3:] <= span[3:]
            symbols.append(
                types.DocumentSymbol(
                    name,
                    _KINDS[kind],
                    view.lines.range(span),
                    view.lines.range(name_span if is_inside else span),
                    detail or None,
                    children=_nested(view, children) or None,
                )
            )
    return symbols


def _flat(
    entries: Iterable[Entry], container: str | None = None
) -> Iterator[tuple[Entry, str | None]]:
    for entry in entries:
        if entry.kind in _KINDS:
            yield entry, container
            yield from _flat(entry.children, ".".join(filter(None, [container, entry.name])))


class WorkspaceSymbols:
    """Each file's declarations are kept until it changes, as a search is made at every key."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._files: dict[str, tuple[object, list[types.SymbolInformation]]] = {}

    async def search(self, query: str) -> list[types.SymbolInformation]:
        await self._server.analysed()
        files = self._server.files
        paths = files.program_files()
        self._files = {path: self._files[path] for path in paths if path in self._files}
        found = []
        for path in paths:
            version = files.lines(path).text if files.is_open(path) else stamp_of(path)
            if path not in self._files or self._files[path][0] != version:
                view = None if self._is_data(path) else files.view(files.uri(path))
                self._files[path] = version, list(_declarations(view)) if view else []
                # Other requests are answered meanwhile, and this one can be cancelled.
                await asyncio.sleep(0.001)
            found += self._files.get(path, (None, []))[1]
        return _best(found, "".join(query.split()).casefold())

    def _is_data(self, path: str) -> bool:
        try:
            return not self._server.files.is_open(path) and os.path.getsize(path) > _LARGEST_READ
        except OSError:
            return True


def _declarations(view: View) -> Iterator[types.SymbolInformation]:
    """In the textbook dialect, a relation is declared by its first clause in a file."""
    program = view.analysis.program
    entries = list(_flat(outline(view)))
    declared = [each for each in entries if each[0].kind not in ("rule", "facts", "query")]
    if not program.dialect.declares_relations:
        spans = {name: r.span for name, r in program.relations.items() if r.span.file == view.file}
        for entry, _ in reversed(entries):
            if entry.kind in ("rule", "facts") and entry.name in program.relations:
                spans[entry.name] = entry.name_span
        declared += [(Entry("relation", name, "", at, at), None) for name, at in spans.items()]
    for entry, container in declared:
        location = types.Location(view.uri, view.lines.range(entry.name_span))
        kind = _KINDS[entry.kind]
        yield types.SymbolInformation(location, entry.name, kind, container_name=container)


def _best(symbols: list[types.SymbolInformation], query: str) -> list[types.SymbolInformation]:
    """Those that have the query's letters in order. With a dot, it is matched to the container."""
    pattern = re.compile("".join(f"[^{letter}]*+{letter}" for letter in map(re.escape, query)))

    def text(symbol: types.SymbolInformation) -> str:
        container = symbol.container_name if "." in query else None
        return ".".join(filter(None, [container, symbol.name])).casefold()

    def rank(symbol: types.SymbolInformation) -> tuple[bool, bool, int]:
        name = text(symbol)
        return not name.startswith(query), query not in name, len(name) if query else 0

    return sorted((s for s in symbols if pattern.match(text(s))), key=rank)[:_MOST_FOUND]
