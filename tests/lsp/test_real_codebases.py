"""Each file of the public analyses in $WHYDL_REAL, opened in the editor, has no error."""

import re

import pytest
from lsprotocol import types

from tests.lsp.editor import CAPABLE, path_of
from tests.lsp.features.asking import applied, references, rename
from tests.real.codebases import CODEBASES, working_copy
from whydl.program import load_program
from whydl.project import find_build


@pytest.mark.parametrize("name", CODEBASES)
def test_no_file_has_an_error(start_editor, tmp_path, name):
    main = working_copy(name, tmp_path)
    files = list(load_program(str(main), macros=find_build(main).macros).sources)
    assert len(files) > 1

    editor = start_editor(capabilities=CAPABLE | {"experimental": {"whydl": True}})
    last = None
    # Each file is the only one open, so it has to find its program by itself.
    for file in reversed(files):
        if last:
            editor.close(last.uri)
        last = editor.open(file)
        assert [
            each
            for each in editor.diagnostics(last)
            if each.code == "unchecked" and each.severity != types.DiagnosticSeverity.Hint
        ] == [], file
        editor.until(
            lambda: editor.statuses, lambda sent, uri=last.uri: sent and uri in sent[-1].documents
        )
        assert path_of(editor.statuses[-1].program) == main, file
        assert errors_shown(editor) == [], file
    editor.until(lambda: editor.statuses[-1].state, lambda state: state != "evaluating")
    editor.pause(0.6)
    assert errors_shown(editor) == []
    listed = [d for each in editor.published.values() for d in each.diagnostics if d.severity < 4]
    assert len(listed) < 100


def errors_shown(editor):
    return [
        f"{path_of(uri).name}:{each.range.start.line + 1}: {each.message}"
        for uri, published in editor.published.items()
        for each in published.diagnostics
        if each.severity == types.DiagnosticSeverity.Error
    ]


def test_a_rename_in_ddisasm_reaches_every_architecture(start_editor, tmp_path):
    main, editor = working_copy("ddisasm", tmp_path), start_editor()
    word = re.compile(r"^[^/*\n]*\bcode_in_block\(", re.MULTILINE)
    having = {path.as_uri() for path in main.parent.rglob("*.dl") if word.search(path.read_text())}
    document = editor.open(main.parent / "arch" / "mips_symbolization.dl")
    at = document.at("code_in_block(")
    edit = rename(editor, document, "instruction_of", at)
    assert {change.text_document.uri for change in edit.document_changes} == having
    assert {each.uri for each in references(editor, document, at)} == having
    assert not any(map(word.search, applied(edit).values()))
