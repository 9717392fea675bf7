"""What LSP requires of a server, whatever the client sends or answers."""

import json
import subprocess

import pytest
from lsprotocol import types

from tests.lsp.editor import SERVER
from tests.lsp.programs import open_reach


@pytest.fixture
def ask():
    """Sends a raw request, and gives its reply."""
    server = subprocess.Popen(SERVER, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def ask(method, params=None):
        body = json.dumps({"jsonrpc": "2.0", "id": method, "method": method, "params": params})
        server.stdin.write(f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
        server.stdin.flush()
        while True:
            length = int(server.stdout.readline().partition(b":")[2])
            while server.stdout.readline().strip():
                pass
            if (message := json.loads(server.stdout.read(length))).get("id") == method:
                return message

    with server:
        yield ask
        server.kill()


def test_every_request_gets_a_reply(ask):
    symbols = {"documentSymbol": {"symbolKind": {"valueSet": [1, 27]}}}
    hover = {"hover": {"contentFormat": ["asciidoc", "markdown"]}}
    started = ask(
        "initialize", {"processId": None, "capabilities": {"textDocument": symbols | hover}}
    )
    assert started["result"]["capabilities"]["hoverProvider"]
    assert ask("textDocument/hover", {"position": "here"})["error"]["code"] == -32602
    assert ask("shutdown")["result"] is None
    assert ask("workspace/symbol", {"query": ""})["error"]["code"] == -32600


def test_a_page_that_the_client_would_not_show_is_named(start_editor):
    editor = start_editor()
    features = editor.client.protocol.fm.features
    features[types.WINDOW_SHOW_DOCUMENT] = lambda params: types.ShowDocumentResult(success=False)
    editor.execute("whydl.why", {"program": open_reach(editor).uri, "fact": "path(1, 4)"})
    (message,) = editor.until(lambda: editor.client.messages)
    assert message.message.startswith("The explanation is in whydl:")


def test_only_a_new_page_takes_the_keyboard(editor):
    page = editor.act(open_reach(editor), "Why?")
    assert editor.client.shown_documents[-1].take_focus
    editor.choose(editor.lenses(page), "Smallest first")
    assert not editor.client.shown_documents[-1].take_focus


ENDLESS = "n(0). n(X + 1) :- n(X). quick(1).\n?- quick(X).\n"


@pytest.mark.parametrize("command", ["whydl.why", "whydl.proofs"])
def test_cancelling_a_request_stops_its_work(start_editor, command):
    editor = start_editor(settings={"timeLimit": 0})
    program = editor.open("p.dl", ENDLESS)
    editor.expect_lenses(program, "1 answer")
    editor.execute_and_cancel(command, {"program": program.uri, "fact": "n(5)"}, 0.3)
    # With no time limit, this would wait for ever behind the first question.
    page = editor.execute("whydl.why", {"program": program.uri, "fact": "quick(1)"})
    assert "1 support" in editor.read(page).text
