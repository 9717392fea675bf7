"""Edits to program files: tried out in memory, and sent in the form that the client takes."""

import os
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from lsprotocol import types

from whydl.lsp.client.capabilities import capability
from whydl.lsp.server import Server
from whydl.lsp.state.include_index import identity
from whydl.problems import Span
from whydl.program import Analysis, analyse
from whydl.syntax.source import File


class Edit(NamedTuple):
    span: Span
    text: str


def _by_file(edits: Iterable[Edit]) -> dict[str, list[Edit]]:
    """In order and each once, though two programs may know one file by different paths."""
    by_name = defaultdict(list)
    for edit in edits:
        by_name[edit.span.file].append(edit)
    names: dict[str, str] = {}
    merged: defaultdict[str, set[Edit]] = defaultdict(set)
    for name, found in by_name.items():
        first = names.setdefault(identity(name), name)
        merged[first].update(Edit(span._replace(file=first), text) for span, text in found)
    return {name: sorted(found) for name, found in merged.items()}


def analyse_edited(server: Server, analysis: Analysis, edits: Iterable[Edit]) -> Analysis:
    """The program as it would be after the edits."""
    texts = {identity(name): text for name, text in analysis.program.sources.items()}
    for name, found in _by_file(edits).items():
        if (key := identity(name)) in texts:
            file, pieces, done = File(name, texts[key]), [], 0
            for span, text in found:
                pieces += [file.text[done : file.offset(span.line, span.column)], text]
                done = file.offset(span.end_line, span.end_column)
            texts[key] = "".join(pieces) + file.text[done:]
    main = analysis.program.path
    recipe = server.files.recipe_of(main)._replace(dialect=analysis.program.dialect)
    return analyse(main, read=lambda path: texts.get(identity(path)), **recipe._asdict())


def workspace_edit(server: Server, edits: Iterable[Edit]) -> types.WorkspaceEdit:
    changes = {}
    for name, found in _by_file(edits).items():
        lines = server.files.lines(name)
        line_end = _line_end(server, name) if any("\n" in e.text for e in found) else "\n"
        changes[server.files.uri(name)] = [
            types.TextEdit(lines.range(span), text.replace("\n", line_end)) for span, text in found
        ]
    if not server.supports("workspace.workspace_edit.document_changes"):
        return types.WorkspaceEdit(changes=changes)
    versioned = []
    for uri, text_edits in changes.items():
        document = server.files.document(uri)
        identifier = types.OptionalVersionedTextDocumentIdentifier(
            uri=uri, version=document.version if document else None
        )
        versioned.append(types.TextDocumentEdit(identifier, text_edits))
    return types.WorkspaceEdit(document_changes=versioned)


def inserting(server: Server, file: str, offset: int, text: str) -> types.WorkspaceEdit | None:
    """An edit that also creates the file if need be, or None if the client cannot do that."""
    if os.path.isfile(file):
        place = File(file, server.files.lines(file).text).span(offset, offset)
        return workspace_edit(server, [Edit(place, text)])
    operations = capability(server, "workspace.workspace_edit.resource_operations") or ()
    if types.ResourceOperationKind.Create not in operations:
        return None
    uri, top = server.files.uri(file), types.Position(0, 0)
    filling = types.TextDocumentEdit(
        types.OptionalVersionedTextDocumentIdentifier(uri=uri),
        [types.TextEdit(types.Range(top, top), text)],
    )
    return types.WorkspaceEdit(document_changes=[types.CreateFile(uri), filling])


def _line_end(server: Server, path: str) -> str:
    if server.files.is_open(path):
        has_crlf = "\r\n" in server.workspace.get_text_document(server.files.uri(path)).source
    else:
        with open(path, "rb") as file:
            has_crlf = file.readline(2**16).rstrip(b"\0").endswith((b"\r\n", b"\r\0\n"))
    return "\r\n" if has_crlf else "\n"
