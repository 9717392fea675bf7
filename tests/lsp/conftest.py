import shutil

import pytest
from lsprotocol import types

from tests.lsp.editor import Editor


@pytest.fixture(scope="session")
def shared_editor(tmp_path_factory):
    editor = Editor(tmp_path_factory.mktemp("workspace"))
    yield editor
    editor.stop()


@pytest.fixture
def editor(shared_editor):
    """A capable client. Tests share its server, and each starts with an empty workspace."""
    editor = shared_editor
    yield editor
    for uri in list(editor.versions):
        editor.close(uri)
    editor.configure()
    for path in editor.root.iterdir():
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    editor.pause()
    crashes = [m for m in editor.client.log_messages if m.type == types.MessageType.Error]
    for record in editor.client.messages, editor.client.log_messages, editor.refreshed:
        record.clear()
    assert not crashes


@pytest.fixture
def start_editor(tmp_path):
    """Starts a server of the test's own, with other capabilities, options or settings."""
    started = []

    def start(root=tmp_path, **arguments):
        started.append(Editor(root, **arguments))
        return started[-1]

    yield start
    for editor in started:
        editor.stop()
