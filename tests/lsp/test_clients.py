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
EMACS = os.environ.get("EMACS") or shutil.which("emacs")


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


def from_the_manual(language):
    manual = (Path(__file__).parents[2] / "docs" / "editors.md").read_text(encoding="utf-8")
    return manual.split(f"```{language}\n")[1].split("```")[0]


def run_editor(command, folder, home):
    """What the editor's script has seen."""
    homes = {f"XDG_{kind}_HOME": str(home) for kind in ("CONFIG", "DATA", "STATE", "CACHE")}
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    finished = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | homes | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=120,
    )
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


@pytest.mark.skipif(NEOVIM is None, reason="Neovim is not installed")
def test_neovim_gets_diagnostics_a_hover_and_an_explanation(tmp_path):
    """It is set up with the lines that the manual gives."""
    (tmp_path / "init.lua").write_text(from_the_manual("lua"))
    project = tmp_path / "mes données"
    (project / ".git").mkdir(parents=True)
    (project / "edge.facts").write_text(DIAMOND)
    text = REACH.replace("$0", "").replace("path(x, z) :-", "/* é😀 */ path(x, z) :-")
    (project / "reach.dl").write_text(text, encoding="utf-8")
    script = Path(__file__).with_name("neovim.lua")
    command = [NEOVIM, "--headless", "-n", "-u", tmp_path / "init.lua", "-l", script]
    seen = run_editor(command, project, tmp_path)
    assert seen["marks"] == [["recursive-rule", "path(x, y)"]]
    assert supports_in_hover(seen["hover"]) == BOTH_WAYS
    assert supports_on(Document("", seen["page"])) == BOTH_WAYS
    assert seen["read_only"]
    assert seen["followed"] == ["edge.facts", 3]
    assert seen["filtered"].splitlines()[2:] == ["path(1, 4)."]


@pytest.mark.skipif(EMACS is None, reason="Emacs is not installed, and EMACS names none")
def test_in_emacs_a_page_joins_the_server_of_its_program(tmp_path):
    """It is set up with the lines that the manual gives."""
    (tmp_path / "init.el").write_text(from_the_manual("elisp"))
    (tmp_path / "edge.facts").write_text(DIAMOND)
    (tmp_path / "reach.dl").write_text(REACH.replace("$0", ""))
    script = Path(__file__).with_name("emacs.el")
    seen = run_editor([EMACS, "-Q", "--batch", "-l", "init.el", "-l", script], tmp_path, tmp_path)
    assert seen["joins"] and seen["followed"] == ["edge.facts", 3]
    assert supports_on(Document("", seen["page"])) == BOTH_WAYS


@pytest.mark.filterwarnings("ignore::pytest_lsp.LspSpecificationWarning")
def test_in_helix_pages_open_and_each_choice_is_a_code_action(start_editor, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    editor = start_editor(capabilities={}, name="helix")
    editor.write("edge.facts", DIAMOND)
    editor.write("code.py", "def one():\n    return 1\n")
    editor.write("whydl.toml", '[[program]]\nmain = "reach.dl"\nfunctors = ["code.py"]\n')
    functor = ".functor one(): number\n.decl p(n: number)\np(@one()).\n//?- p(1).\n"
    program = editor.open("reach.dl", REACH + functor)
    page = editor.did_open(editor.act(program, "Why?"))
    assert editor.act(page, "Full form", page.at("Why")).uri != page.uri
    rule = program.at("path(x, y) :-")
    assert "No answer differs" in editor.act(program, "What changed since the files", rule).text
    assert "// Why path(1, 4)?" in editor.act(program, "Ask again: Why", rule).text

    editor.execute("whydl.allowFunctors", {"program": program.uri, "answer": "yes"})
    assert not (tmp_path / "state").exists()
    (load,) = (a for a in editor.actions(program, program.at("@one")) if a.title[:4] == "Load")
    editor.execute(load.command, *load.arguments)
    editor.hover(program, program.at("p(1)"), expecting="1 support")
