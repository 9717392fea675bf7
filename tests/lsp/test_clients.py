"""Clients that can do less than VS Code, and Neovim as a real one."""

import json
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from lsprotocol import types

from tests.lsp.editor import Document, path_of
from tests.lsp.programs import BOTH_WAYS, DIAMOND, REACH, open_reach, supports_in_hover, supports_on
from whydl.lsp.state.result_documents import ResultDocuments
from whydl.lsp.worker.protocol import Topic

SHOWS = {"window": {"showDocument": {"support": True}}}
NEOVIM = shutil.which("nvim", path=os.path.dirname(sys.executable)) or shutil.which("nvim")


def test_the_scheme_is_registered_or_else_advertised(editor, start_editor):
    editor.until(lambda: editor.registered)
    options = {each.method: each.register_options for each in editor.registered}
    assert options[types.WORKSPACE_TEXT_DOCUMENT_CONTENT] == {"schemes": ["whydl"]}

    static = start_editor(capabilities=SHOWS | {"workspace": {"textDocumentContent": {}}})
    assert list(static.initialized.capabilities.workspace.text_document_content.schemes) == [
        "whydl"
    ]
    assert supports_on(static.act(open_reach(static), "Why?")) == BOTH_WAYS
    assert not static.registered


def test_without_virtual_documents_a_page_is_a_read_only_file_that_follows(start_editor):
    editor = start_editor(capabilities=SHOWS, options={"whydl": {"facts": {"reach.dl": "data"}}})
    editor.write("data/edge.facts", DIAMOND)
    page = editor.act(editor.open("reach.dl", REACH), "Why?")
    file = path_of(page.uri)
    assert supports_on(page) == BOTH_WAYS
    assert not file.stat().st_mode & stat.S_IWUSR
    assert not file.is_relative_to(editor.root)

    editor.did_open(page)
    editor.hover(page, page.at("path(1, 2)"), expecting="{ edge(1, 2) }")
    assert page.uri not in editor.published
    editor.write("data/edge.facts", "1\t4\n")
    assert supports_on(editor.read(page.uri, "1 support,")) == [{"edge(1, 4)"}]

    pushed = {"whydl.trees": "any"}
    editor.client.workspace_did_change_configuration(types.DidChangeConfigurationParams(pushed))
    editor.read(page.uri, "(any proof trees")
    editor.run(editor.client.shutdown_session())
    assert not file.parent.exists()


def test_pages_that_differ_only_in_case_are_two_files_even_on_macos():
    server = SimpleNamespace(workspace=SimpleNamespace(root_uri=None))
    pages = ResultDocuments(server, lambda page: None)
    uris = {pages.page("p.dl", Topic("why", f'pet("{n}")', ())).uri.lower() for n in ("Rex", "rex")}
    pages.close()
    assert len(uris) == 2


def test_a_client_that_can_do_nothing_is_told_where_the_page_is(start_editor):
    editor = start_editor(capabilities={})
    program = open_reach(editor)
    why = editor.lenses(program)[-1]
    uri = editor.execute(why.command, *why.arguments)
    assert supports_on(editor.read(uri)) == BOTH_WAYS
    assert str(path_of(uri)) in editor.client.messages[-1].message
    assert not (editor.client.shown_documents or editor.client.progress_reports or editor.refreshed)


def test_python_files_in_the_project_are_not_run(start_editor, tmp_path, monkeypatch):
    # `python -m` itself would import from the working folder, unlike the installed command.
    script = shutil.which("whydl", path=os.path.dirname(sys.executable))
    for module in "multiprocessing", "pickle", "numpy":
        (tmp_path / f"{module}.py").write_text("open('ran', 'w')\n")
    monkeypatch.chdir(tmp_path)
    editor = start_editor(command=[script, "lsp"])
    assert supports_on(editor.act(open_reach(editor), "Why?")) == BOTH_WAYS
    assert not (tmp_path / "ran").exists()


@pytest.mark.skipif(NEOVIM is None, reason="Neovim is not installed")
def test_neovim_gets_diagnostics_a_hover_and_an_explanation(tmp_path):
    """It is set up with the lines that the manual gives."""
    manual = (Path(__file__).parents[2] / "docs" / "editors.md").read_text(encoding="utf-8")
    (tmp_path / "init.lua").write_text(manual.split("```lua\n")[1].split("```")[0])
    project = tmp_path / "mes données"
    (project / ".git").mkdir(parents=True)
    (project / "edge.facts").write_text(DIAMOND)
    text = REACH.replace("$0", "").replace("path(x, z) :-", "/* é😀 */ path(x, z) :-")
    (project / "reach.dl").write_text(text, encoding="utf-8")
    homes = {f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CONFIG", "DATA", "STATE", "CACHE")}
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    script = Path(__file__).with_name("neovim.lua")
    finished = subprocess.run(
        [NEOVIM, "--headless", "-n", "-u", tmp_path / "init.lua", "-l", script],
        cwd=project,
        env=os.environ | homes | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=120,
    )
    assert finished.returncode == 0, finished.stderr
    seen = json.loads(finished.stdout)
    assert seen["marks"] == [["recursive-rule", "path(x, y)"]]
    assert supports_in_hover(seen["hover"]) == BOTH_WAYS
    assert supports_on(Document("", seen["page"])) == BOTH_WAYS
    assert seen["read_only"]
    assert seen["followed"] == ["edge.facts", 3]
    assert seen["filtered"].splitlines()[2:] == ["path(1, 4)."]
