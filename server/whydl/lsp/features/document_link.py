"""Links from a program to the files that it includes and to its fact files."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol import types

from whydl.facts import FactSource, find_sources
from whydl.lsp.client.wording import short_path
from whydl.lsp.server import Server
from whydl.lsp.state.result_documents import virtual_uri
from whydl.lsp.state.row_pages import is_text, rows_topic
from whydl.lsp.state.workspace import View
from whydl.lsp.text.views import current_view
from whydl.lsp.worker.protocol import Topic
from whydl.problems import Span
from whydl.program.ir.core import Program
from whydl.syntax.lexer import tokenise


class FileLink(NamedTuple):
    """`span` is the word that names the file, in the directive `whole`.

    A fact file that is not text is shown as the page `rows`.
    """

    span: Span
    whole: Span
    path: str
    rows: Topic | None = None


async def document_links(
    server: Server, params: types.DocumentLinkParams
) -> list[types.DocumentLink]:
    view = await current_view(server, params.text_document.uri)
    if view is None:
        return []
    root = server.files.root_of(view.analysis.program.path)
    has_tooltips = server.supports("text_document.document_link.tooltip_support")
    links: dict[Span, types.DocumentLink] = {}
    for span, _, path, rows in link_targets(server, view):
        if rows and not server.pages.virtual:
            continue
        uri = virtual_uri(view.analysis.program.path, rows) if rows else server.files.uri(path)
        tooltip = f"Open {short_path(path, root)}" if has_tooltips else None
        link = types.DocumentLink(view.lines.range(span), uri, tooltip)
        links.setdefault(span, link)
    return [links[span] for span in sorted(links)]


def link_targets(server: Server, view: View, line: int | None = None) -> Iterator[FileLink]:
    """The files that this file names, or those that one line of it may name."""
    for span, path in view.analysis.includes:
        if span.file == view.file:
            yield FileLink(span, span._replace(column=1), path)
    program = view.analysis.program
    for name, relation in program.relations.items():
        spans = [directive.span for directive in relation.inputs] or [relation.span]
        if any(s.file == view.file and s.line <= (line or s.line) <= s.end_line for s in spans):
            for source in fact_files(server, program, name):
                if source.span.file == view.file:
                    rows = None if is_text(source) else rows_topic(name, source.path, 1)
                    yield FileLink(_naming_word(view, source), source.span, source.path, rows)


def fact_files(server: Server, program: Program, relation: str) -> list[FactSource]:
    main = program.path
    if program.dialect.declares_relations and not program.relations[relation].inputs:
        return []
    attached, root = server.files.facts_of(main), server.files.root_of(main)
    sources, _ = find_sources(program, relation, attached, root)
    return [source._replace(path=os.path.join(root, source.path)) for source in sources]


def _naming_word(view: View, source: FactSource) -> Span:
    """The file's name if the directive has it, else the relation's."""
    file, span = view.analysis.source.files[view.file], source.span
    start, end = file.offset(span.line, span.column), file.offset(span.end_line, span.end_column)
    tokens, _ = tokenise(file.text, view.analysis.program.dialect, start, end)
    for key, value in zip(tokens, tokens[2:], strict=False):
        if key.text in ("filename", "dbname") and value.kind == "STRING":
            return file.span(value.start + 1, value.end - 1)
    if len(tokens) < 2 or tokens[0].kind != ".input":
        return span
    stop = next((n for n, token in enumerate(tokens) if token.kind in ("(", "/")), len(tokens))
    names = [token for token in tokens[:stop] if token.kind == "NAME"] or tokens
    return file.span(names[0].start, names[-1].end)
