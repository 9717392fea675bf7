"""Requests at a document's cursor, and the edits that they give, applied as an editor would."""

import re

from lsprotocol import types

from tests.lsp.editor import path_of


def definition(editor, document, position=None):
    params = types.DefinitionParams(document.id, position or document.cursor)
    return editor.request(types.TEXT_DOCUMENT_DEFINITION, params) or []


def references(editor, document, position=None, declaration=True):
    params = types.ReferenceParams(
        context=types.ReferenceContext(declaration),
        text_document=document.id,
        position=position or document.cursor,
    )
    return editor.request(types.TEXT_DOCUMENT_REFERENCES, params) or []


def highlights(editor, document, position=None):
    params = types.DocumentHighlightParams(document.id, position or document.cursor)
    return editor.request(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT, params) or []


def completion(editor, document, position=None):
    params = types.CompletionParams(document.id, position or document.cursor)
    return editor.request(types.TEXT_DOCUMENT_COMPLETION, params)


def signature(editor, document, position=None):
    params = types.SignatureHelpParams(document.id, position or document.cursor)
    return editor.request(types.TEXT_DOCUMENT_SIGNATURE_HELP, params)


def prepare_rename(editor, document, position=None):
    params = types.PrepareRenameParams(document.id, position or document.cursor)
    return editor.request(types.TEXT_DOCUMENT_PREPARE_RENAME, params)


def rename(editor, document, name, position=None):
    params = types.RenameParams(document.id, position or document.cursor, name)
    return editor.request(types.TEXT_DOCUMENT_RENAME, params)


def places(locations):
    """Each location as "file:line:character", both from 0."""
    return [
        f"{path_of(each.uri).name}:{each.range.start.line}:{each.range.start.character}"
        for each in locations
    ]


def edited(text, edits):
    """Raises if edits overlap."""
    starts = [0, *(found.end() for found in re.finditer("\r\n|\r|\n", text))]

    def offset(position):
        start = starts[position.line]
        units = text[start:].encode("utf-16-le")[: 2 * position.character]
        return start + len(units.decode("utf-16-le"))

    pieces, done = [], 0
    for edit in sorted(edits, key=lambda edit: offset(edit.range.start)):
        assert done <= offset(edit.range.start)
        pieces += [text[done : offset(edit.range.start)], edit.new_text]
        done = offset(edit.range.end)
    return "".join(pieces) + text[done:]


def applied(edit):
    """The new text of each saved file that a workspace edit changes, by its name."""
    changes = edit.changes or {c.text_document.uri: c.edits for c in edit.document_changes or ()}
    return {
        path_of(uri).name: edited(path_of(uri).read_bytes().decode(), edits)
        for uri, edits in changes.items()
    }
