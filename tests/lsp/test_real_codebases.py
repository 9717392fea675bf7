"""Each file of the public analyses in $WHYDL_REAL, opened in the editor, has no error."""

import pytest
from lsprotocol import types

from tests.lsp.editor import CAPABLE, path_of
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
