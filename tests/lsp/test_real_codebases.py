"""Each file of the public analyses in $WHYDL_REAL, opened in the editor, has no error.

That folder holds a checkout of each repository under its own name. The tests work on copies.
"""

import os
import shutil
import tomllib
from pathlib import Path

import pytest
from lsprotocol import types

from tests.lsp.editor import CAPABLE, path_of
from whydl.program import load_program

REAL = os.environ.get("WHYDL_REAL")

pytestmark = pytest.mark.skipif(not REAL, reason="WHYDL_REAL names no folder of codebases")

# For each program: the folders to copy, each with its place in the workspace, and its [[program]].
PROGRAMS = {
    "vandal": (
        {"vandal/datalog": "datalog", "vandal-dao": "facts"},
        'main = "datalog/demo_analyses.dl"\nfacts = "facts"',
    ),
    "cclyzerpp-subset": (
        {"cclyzerpp": ".", "cclyzerpp-notes": "facts"},
        'main = "datalog/subset.project"\nfacts = "facts"',
    ),
    "cclyzerpp-unification": (
        {"cclyzerpp": ".", "cclyzerpp-notes": "facts"},
        'main = "datalog/unification.project"\nfacts = "facts"',
    ),
    "ddisasm": (
        {"ddisasm/src/datalog": "datalog"},
        'main = "datalog/main.dl"\nmacros = { ARCH_AMD64 = "1" }',
    ),
    "gigahorse": (
        {
            "gigahorse-toolchain/logic": "logic",
            "gigahorse-toolchain/clientlib": "clientlib",
            "souffle-addon": "souffle-addon",
        },
        'main = "logic/main.dl"',
    ),
    "doop": (
        {"doop/souffle-logic": "."},
        'main = "doop.dl"\nmacros = { CONFIGURATION = "ContextInsensitiveConfiguration" }',
    ),
}
# What Doop's driver strings together.
DOOP = ("facts/facts", "basic/basic", "analyses/context-insensitive/analysis")


@pytest.mark.parametrize("name", PROGRAMS)
def test_no_file_has_an_error(start_editor, tmp_path, name):
    folders, table = PROGRAMS[name]
    for source, target in folders.items():
        shutil.copytree(Path(REAL, source), tmp_path / target, dirs_exist_ok=True)
    if name == "doop":
        (tmp_path / "doop.dl").write_text("".join(f'#include "{part}.dl"\n' for part in DOOP))
    (tmp_path / "whydl.toml").write_text(f"[[program]]\n{table}\n")
    build = tomllib.loads(table)
    main = tmp_path / build["main"]
    files = list(load_program(str(main), macros=build.get("macros", {})).sources)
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
