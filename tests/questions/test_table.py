"""One entry in the table puts a question on the command line, in the shell and in the editor."""

import json
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

from tests.lsp.editor import Editor
from tests.lsp.programs import PATHS, open_reach

WHYDL = [sys.executable, str(Path(__file__).with_name("whydl_with_height.py"))]


def run(folder, *arguments, typed=""):
    (folder / "p.lp").write_text(f"edge(1, 2). edge(2, 3).\n{PATHS}")
    command = [*WHYDL, *arguments]
    return subprocess.run(command, input=typed, cwd=folder, capture_output=True, text=True)


def test_on_the_command_line(tmp_path):
    assert "how-high  " in run(tmp_path, "--help").stdout
    result = run(tmp_path, "how-high", "p.lp", "path(1, X)", "--most", "1", "--json")
    assert [json.loads(line)["levels"] for line in result.stdout.splitlines()] == [1, 2]
    assert result.returncode == 1


def test_in_the_shell(tmp_path):
    out = run(tmp_path, "shell", "p.lp", typed="how-high path(1, 3) --most 7\nhelp\n").stdout
    assert "path(1, 3) has a proof of 2 levels, of 7 allowed." in out and "lowest proof" in out


def test_in_the_editor(tmp_path):
    editor = Editor(tmp_path, command=[*WHYDL, "lsp"])
    try:
        page = editor.act(open_reach(editor), "How high is this?")
        assert "Height of path(1, 4)" in unquote(page.uri)
        assert "a proof of 2 levels, of 5 allowed." in page.text
        editor.execute("whydl.setView", {"page": page.uri, "most": 9})
        assert "of 9 allowed" in editor.read(page.uri).text
    finally:
        editor.stop()


def test_help_loads_neither_numpy_nor_a_page():
    script = "import sys, whydl.cli.arguments; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "whydl.questions.table" in loaded
    assert not {"numpy", "whydl.model", "whydl.render.page"} & set(loaded.split())
